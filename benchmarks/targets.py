"""The headline ratios, each taken within one run, and the largest games.

``python -m benchmarks.targets`` prints the largest games' table of docs/performance.md.
"""

from functools import partial

import numpy as np

from . import scaling
from .baseline import hand_multigrid, scipy_baseline
from .measure import (
    best_seconds,
    by_size,
    over_seeds,
    peak_gigabytes,
    print_header,
    print_row,
    with_range,
)
from .workloads import warmed

AGAINST_BASELINE = by_size(
    ["planted 40^2"],
    ["planted 200^2", "planted 8^5", "potential 7^6", "planted 2^16"],
    ["planted 400^2", "planted 12^5", "potential 10^6", "planted 2^20"],
)


class Baseline:
    """The targets at full size are 100, 15, 15 and 8."""

    params = (AGAINST_BASELINE,)
    param_names = ("workload",)

    def track_speedup(self, name: str) -> float:
        workload = warmed(name, reference=False)
        expected = workload.solve().probabilities

        def baseline() -> None:
            assert np.abs(scipy_baseline(workload.payoffs) - expected).max() <= 2e-8

        ours, theirs = best_seconds(workload.solve, baseline)
        return theirs / ours

    track_speedup.unit = "times the baseline"


class Ratios:
    """Times over other times."""

    def track_tied_over_planted(self) -> float:
        """The target is at most 3."""
        side = by_size(100, 400, 1000)
        tied, planted = best_seconds(*(warmed(f"{k} {side}^2").solve for k in ("tied", "planted")))
        return tied / planted

    def track_grid_over_hand_called_multigrid(self) -> float:
        """The target is at most 2."""
        workload = warmed(f"grid {by_size(100, 300, 1000)}")
        solve = hand_multigrid(workload.model)

        def by_hand() -> None:
            assert np.abs(solve() - 0.5).max() <= 1e-7

        ours, theirs = best_seconds(workload.solve, by_hand)
        return ours / theirs

    def track_tenfold_ladder(self) -> float:
        """ladder(100,000) over ladder(10,000). The target is at most 16."""
        long, short = best_seconds(*(warmed(f"ladder {n}").solve for n in (100_000, 10_000)))
        return long / short

    track_tied_over_planted.unit = "ratio"
    track_grid_over_hand_called_multigrid.unit = "ratio"
    track_tenfold_ladder.unit = "ratio"


class Largest(scaling.Limit):
    """The whole process should stay within 1, 1.5, 14 and 14 GB."""

    params = (
        by_size(
            ["planted 300^2"],
            ["tied 1000^2", "planted 3000^2"],
            ["tied 1000^2", "planted 3000^2", "planted 10000^2", "planted 2^24"],
        ),
    )
    number = repeat = rounds = 1
    warmup_time = 0


def _seconds_and_gigabytes(name: str) -> tuple[float, float]:
    warmed(name.split()[0] + (" 2^18" if " 2^" in name else " 500^2"), reference=False).solve()
    return best_seconds(warmed(name, reference=False).solve, repeats=1)[0], peak_gigabytes()


if __name__ == "__main__":
    print_header("workload", "seconds", "GB")
    for game in Largest.params[0]:
        runs = over_seeds(partial(_seconds_and_gigabytes, game))
        print_row(game, *map(with_range, zip(*runs, strict=True)))
