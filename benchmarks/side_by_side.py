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
_LIMIT = 40


def _peer(solve: Callable[[Any], Any], payoffs: Any, expected: Any) -> tuple[float, float] | None:
    """(seconds, the largest error), or None past the time limit."""

    def timed() -> tuple[float, float]:
        errors = []

        def run() -> None:
            errors.append(float(np.abs(solve(payoffs) - expected).max()))

        return best_seconds(run, budget=12)[0], max(errors)

    try:
        return in_child(timed, _LIMIT)
    except EOFError:  # It ran out of memory.
        return None


def main() -> None:
    print_header("workload", "sinkeq", "SciPy baseline", "sparse LU", "Storm", "baseline / sinkeq")
    for name in sys.argv[1:] or NAMES:
        workload = warmed(name)
        expected = workload.solve().probabilities
        (ours,) = best_seconds(workload.solve, repeats=9)
        peers = [_peer(f, workload.payoffs, expected) for f in (scipy_baseline, sparse_lu, storm)]
        cells = [f"> {_LIMIT}" if peer is None else f"{peer[0]:.3g}" for peer in peers]
        for k, peer in enumerate(peers):
            if peer is not None and peer[1] > 2e-8:
                cells[k] += f" (off by {peer[1]:.0e})"
        print_row(name, ours, *cells, peers[0][0] / ours if peers[0] else "")


if __name__ == "__main__":
    main()
