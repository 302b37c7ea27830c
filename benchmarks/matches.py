"""Logs of matches: what the intervals cover, the cost of a sample, and reading.

``python -m benchmarks.matches`` prints the table of the manual.
"""

import tempfile
import timeit
from pathlib import Path

import numpy as np
import pandas

import sinkeq
from benchmarks import tournaments
from benchmarks.measure import best_seconds, by_size, print_header, print_row

#: Each game of `tournaments`, and its number of agents.
GAMES = {"skill": 10, "steps": 20, "ring": 9, "disc": 10, "crown": 12, "styles": 20}
#: Those that are read from the reference data.
REAL = {"soccer": 10, "kuhn": 64} if tournaments.DATA.is_dir() else {}
LOGS = [(each, unplayed) for unplayed in (0, 0.5) for each in (5, 20, 100)]


def coverage(name, each, unplayed, method="alpharank"):
    """`tournaments.coverage` of one of the games."""
    game, size = getattr(tournaments, name), (GAMES | REAL)[name]
    logs, samples = (by_size(1, 10, 50), 1000) if method == "alpharank" else (10, 200)
    options = {"method": method, "samples": samples}
    return tournaments.coverage(game, size, each, unplayed, logs, seed=2026, **options)


class Coverage:
    """The 90% intervals must hold the true mass at least 85% of the time."""

    params = ([*GAMES, *REAL], by_size(LOGS[:1], LOGS, LOGS))
    param_names = ("game", "matches a pair, share unplayed")
    timeout = 600

    def setup(self, name, log):
        self.held, _, self.width = coverage(name, *log)

    def track_coverage(self, *_):
        return self.held

    def track_width(self, *_):
        return self.width


class Sampling:
    """A sample must cost at most 3 dense solves. The whole call is timed, with its fitting."""

    params = (["skill", "disc", "styles"], [0, 0.5])
    param_names = ("game", "share unplayed")
    timeout = 600

    def setup(self, name, unplayed):
        size, random = by_size(30, 300, 300), np.random.default_rng(0)
        rates = getattr(tournaments, name)(size, random)
        self.matches = tournaments.simulated(rates, 10, unplayed, random)
        self.system = random.random((size, size)), random.random(size)
        self.samples = sinkeq.rank_matches(self.matches, seed=0).samples

    def track_sample_over_solve(self, *_):
        (ours,) = best_seconds(lambda: sinkeq.rank_matches(self.matches, seed=0), repeats=5)
        solves = timeit.repeat(lambda: np.linalg.solve(*self.system), number=1, repeat=100)
        return ours / self.samples / min(solves)


class Reading:
    """A million matches must be read in at most 3 times what `pandas.read_csv` takes."""

    params = (["winner and loser", "winner's name", "winner's side", "scores"],)
    param_names = ("shape",)
    timeout = 600

    def setup(self, shape):
        count, random = by_size(10**3, 10**5, 10**6), np.random.default_rng(0)
        first = random.integers(0, 300, count)
        names = np.array([f"agent {k}" for k in range(300)], object)
        a, b = names[first], names[(first + random.integers(1, 300, count)) % 300]
        picks, scores = random.integers(0, 3, count), random.integers(0, 9, (2, count))
        columns = {
            "winner and loser": {"winner": a, "loser": b},
            "winner's name": {"a": a, "b": b, "winner": np.choose(picks, [a, b, "draw"])},
            "winner's side": {
                "left": a,
                "right": b,
                "winner": np.take(["left", "right", "tie"], picks),
            },
            "scores": {"home": a, "away": b, "home_score": scores[0], "away_score": scores[1]},
        }
        self.folder = tempfile.TemporaryDirectory()
        self.path = Path(self.folder.name, "log.csv")
        pandas.DataFrame(columns[shape]).to_csv(self.path, index=False)
        assert sinkeq.read_matches(self.path).count == count

    def teardown(self, _):
        self.folder.cleanup()

    def track_time_over_pandas(self, _):
        ours, theirs = best_seconds(
            lambda: sinkeq.read_matches(self.path), lambda: pandas.read_csv(self.path), repeats=7
        )
        return ours / theirs


def main():
    print_header("game", *(f"{each} a pair, {unplayed:.0%} unplayed" for each, unplayed in LOGS))
    rows = [(name, "alpharank") for name in GAMES | REAL]
    for name, method in rows + [(name, "long-run") for name in ("disc", *REAL)[:2]]:
        found = (coverage(name, *log, method) for log in LOGS)
        title = f"`{name}`" + ", long run" * (method == "long-run")
        print_row(title, *("{:.2f} ({:.2f}), {:.2f}".format(*cell) for cell in found))


if __name__ == "__main__":
    main()
