"""Print sinkeq beside the SciPy baseline, sparse LU and Storm: seconds from payoffs to the limit.

``python -m benchmarks.side_by_side``; workloads' names after it choose others.
"""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from .baseline import scipy_baseline, sparse_lu, storm
from .measure import best_seconds, by_size, in_child, print_header, print_row
from .targets import AGAINST_BASELINE
from .workloads import warmed

NAMES = by_size([], [], ["planted 40^2", "planted 70^2", "planted 2^12"]) + AGAINST_BASELINE
#: Each peer, and the seconds after which it is stopped.
PEERS = {"SciPy baseline": (scipy_baseline, 90), "sparse LU": (sparse_lu, 20), "Storm": (storm, 20)}


def _peer(solve: Callable[[Any], Any], limit: int, payoffs: Any, expected: Any) -> float | str:
    """Its seconds, with a word if its answer is wrong; or why there is no answer."""

    def timed() -> tuple[float, float]:
        errors = []

        def run() -> None:
            errors.append(float(np.abs(solve(payoffs) - expected).max()))

        return best_seconds(run, budget=limit / 6)[0], max(errors)

    try:
        found = in_child(timed, limit)
    except EOFError:
        return "failed"
    if found is None:
        return f"> {limit}"
    return found[0] if found[1] <= 2e-8 else f"{found[0]:.3g}, off by {found[1]:.0e}"


def main() -> None:
    print_header("workload", "sinkeq", *PEERS, "baseline / sinkeq")
    for name in sys.argv[1:] or NAMES:
        workload = warmed(name)
        expected = workload.solve().probabilities
        (ours,) = best_seconds(workload.solve)
        cells = [_peer(*peer, workload.payoffs, expected) for peer in PEERS.values()]
        print_row(name, ours, *cells, cells[0] / ours if isinstance(cells[0], float) else "")


if __name__ == "__main__":
    main()
