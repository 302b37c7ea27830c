"""One pass over a player's sorted lines, for the searches of a game's graph."""

from typing import TypeAlias

import numpy as np

from sinkeq.games.response.lines import Lines
from sinkeq.linsolve.runtime.arrays import Floats, Ints, Mask, int64
from sinkeq.linsolve.runtime.compiled import inner_kernel, kernel

# An unsigned index needs no check for a negative one.
_State: TypeAlias = np.uint64
# Lines are surveyed `_BAND` at a time, if at least `_WIDE` of their states lie side by side.
_BAND, _WIDE = 256, 32


@inner_kernel
def _on_line(gain: float, ties: bool, values: Ints, a: _State, b: _State, counts: bool) -> None:
    """Add 1 to the better of a line's two states if it `counts`, or else pass it the other's mark.

    If `ties`, each of two tied states is the better.
    """
    level, was_a, was_b = (gain == 0) & ties, values[a], values[b]
    a_wins, b_wins = int64((gain < 0) | level), int64((gain > 0) | level)
    values[a] = was_a + a_wins if counts else was_a | (was_b & a_wins)
    values[b] = was_b + b_wins if counts else was_b | (was_a & b_wins)


@inner_kernel
def _binary(
    start: int, stop: int, gains: Floats, stride: int, way: float, ties: bool,
    values: Ints, counts: bool,
) -> None:  # fmt: skip
    """`_on_line` for these lines of a binary player, with her gains times `way`."""
    if stride < 32 and stride & (stride - 1) == 0:
        for line in range(start, stop):
            a, gain = np.uint64(line + (line & -stride)), way * gains[np.uint64(line)]
            _on_line(gain, ties, values, a, a + np.uint64(stride), counts)
        return
    first, inner = start + start // stride * stride, start % stride
    while start < stop:
        run, at = min(stride - inner, stop - start), np.uint64(start)
        a, b = np.uint64(first), np.uint64(first + stride)
        for i in range(np.uint64(run)):
            _on_line(way * gains[at + i], ties, values, a + i, b + i, counts)
        start, first, inner = start + run, first + run + stride, 0


@kernel
def count_best(start: int, stop: int, lines: Lines, player: int, ties: bool, best: Ints) -> None:
    """Add 1 to `best` at each state that has no edge along its line."""
    count, stride, order = lines.counts[player], lines.strides[player], lines.order
    order_at, gaps = lines.order_starts[player], lines.gaps[lines.gap_starts[player] :]
    first, inner = start + start // stride * stride * (count - 1), start % stride
    if order_at < 0:
        _binary(start, stop, gaps, stride, 1.0, not ties, best, True)
        return
    for line in range(start, stop):
        for k in range(count - 1, -1, -1):
            tied = k > 0 and gaps[line * (count - 1) + k - 1] <= 0
            if not (tied and ties):
                best[first + stride * order[order_at + line * count + k]] += 1
            if ties or not tied:
                break
        first, inner = first + 1, inner + 1
        if inner == stride:
            first, inner = first + stride * (count - 1), 0


@inner_kernel
def _survey(marks: Ints, first: int, count: int, stride: int, some: Ints, every: Ints) -> None:
    """Whether `some` state and `every` state is marked, on adjacent lines from the state `first`.

    This reads memory in its own order, many states at once. Where it cannot, it says 1 and 0.
    """
    if (count if stride == 1 else stride) < _WIDE:
        some[:], every[:] = 1, 0
    elif stride == 1:
        for c in range(some.size):
            line, any_marked, all_marked = marks[first + c * count :], np.uint8(0), np.uint8(1)
            for k in range(count):
                any_marked, all_marked = (
                    np.uint8(any_marked | line[k]),
                    np.uint8(all_marked & line[k]),
                )
            some[c], every[c] = any_marked, all_marked
    else:
        some[:], every[:] = 0, 1
        for k in range(count):
            row = marks[first + k * stride :]
            for c in range(some.size):
                some[c] |= row[c]
                every[c] &= row[c]


@kernel
def sweep(
    start: int, stop: int, lines: Lines, player: int, marked: Mask, forwards: bool, ties: bool
) -> None:
    """Spread the marks along these lines: upwards if `forwards`, else downwards.

    A line on which none or all are marked is passed over.
    """
    count, stride, order = lines.counts[player], lines.strides[player], lines.order
    order_at, gaps = lines.order_starts[player], lines.gaps[lines.gap_starts[player] :]
    first, inner = start + start // stride * stride * (count - 1), start % stride
    step = 1 if forwards else -1
    if order_at < 0:
        _binary(start, stop, gaps, stride, float(step), ties, marked.view(np.uint8), False)
        return
    some, every = np.empty((2, _BAND), np.uint8)
    place = width = 0
    for line in range(start, stop):
        place += 1
        if place >= width:
            place, width = 0, min(_BAND, stop - line, stride - inner if stride > 1 else _BAND)
            _survey(marked.view(np.uint8), first, count, stride, some[:width], every[:width])
        at, gaps_at = order_at + line * count, line * (count - 1)
        k = -1 if some[place] == every[place] else 0 if forwards else count - 1
        while 0 <= k < count and not marked[first + stride * order[at + k]]:
            k += step
        if 0 <= k < count:
            # Move to the near end of the group to take it in, or else to its far end.
            way = -step if ties else step
            while 0 <= k + way < count and gaps[gaps_at + min(k, k + way)] <= 0:
                k += way
            k += 0 if ties else step
            for j in range(k if forwards else 0, count if forwards else k + 1):
                marked[np.uint64(first + stride * order[np.uint64(at + j)])] = True
        first, inner = first + 1, inner + 1
        if inner == stride:
            first, inner = first + stride * (count - 1), 0
