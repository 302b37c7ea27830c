"""Sorting a block of lines of numbers that a double holds exactly."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sinkeq.games.response.vectors import LANES, filled, if_less, load_at, store
from sinkeq.linsolve.runtime.arrays import Floats, Ints, int64
from sinkeq.linsolve.runtime.compiled import kernel
from sinkeq.linsolve.runtime.loops import short

# Lines of up to `_SHORT` are ranked side by side, if there are `_MANY` entries.
_SHORT, _MANY = 32, 8192
# Merging is the quicker sort where payoffs keep their direction for so many strategies on average.
_RUN = 16


def sort_block(block: NDArray[Any], order: Ints) -> tuple[Floats, Floats]:
    """Sort the lines of `block` (outer, count, stride) into `order`, with `count` entries each.

    Returns the payoffs below and above each of their gaps.
    """
    count = block.shape[1]
    lines = block.size // count
    below, above = np.empty((2, lines * (count - 1)))
    if count <= _SHORT and block.size >= _MANY:
        values = np.array(block.transpose(1, 0, 2), np.float64, order="C").ravel()
        _rank(values, count, order)
        _neighbours(values, order, count, 1, lines, below, above)
    else:
        rows = np.array(block.transpose(0, 2, 1), np.float64, order="C").reshape(lines, count)
        order[:] = np.argsort(rows, kind="stable" if _has_long_runs(rows) else None).ravel()
        _neighbours(rows.ravel(), order, count, count, 1, below, above)
    return below, above


def _has_long_runs(rows: Floats) -> bool:
    """Whether a few of the `rows` mostly rise or fall, as where strategies are amounts."""
    if rows.size < _MANY:
        return False
    sample = rows[:: len(rows) // 4 + 1]
    falls = sample[:, 1:] < sample[:, :-1]
    return _RUN * int(np.count_nonzero(falls[:, 1:] != falls[:, :-1])) < sample.size


@kernel
def _rank(values: Floats, count: int, order: Ints) -> None:
    """Fill in `order` for the lines that are the columns of `values`, which has `count` rows.

    An entry's rank is the number of others that are less, or equal and earlier. There must be at
    least `LANES` lines.
    """
    lines, ranks = values.size // count, np.empty(count * LANES)
    for begin in range(0, lines, LANES):
        first = min(begin, lines - LANES)  # The last vector may overlap the one before.
        for i in range(count):
            own, rank = load_at(values, i * lines + first), filled(float(i))
            for j in range(i):
                short()
                rank = rank - if_less(own, load_at(values, j * lines + first), 1.0, 0.0)
            for j in range(i + 1, count):
                short()
                rank = rank + if_less(load_at(values, j * lines + first), own, 1.0, 0.0)
            store(ranks, i, rank)
        for i in range(count):
            for c in range(LANES):
                order[np.uint64((first + c) * count + int64(ranks[i * LANES + c]))] = i


@kernel
def _neighbours(
    values: Floats, order: Ints, count: int, step: int, stride: int, below: Floats, above: Floats
) -> None:
    """Strategy k of a line is at ``line * step + k * stride`` in `values`."""
    for line in range(order.size // count):
        high = values[np.uint64(line * step + stride * order[np.uint64(line * count)])]
        for k in range(1, count):
            at = np.uint64(line * (count - 1) + k - 1)
            below[at] = high
            high = values[np.uint64(line * step + stride * order[np.uint64(line * count + k)])]
            above[at] = high
