"""Products with unit weights on short lines with ties, for many lines at once.

A scan must branch at every tie, which on a short line costs more than the sums. Here every pair of
strategies is taken instead, with one line in each lane of a vector. If r numbers a line's groups
from the worst, the weight from j to k is r_k - r_j + 1/2, held between 0 and 1.
"""

from typing import NamedTuple

import numpy as np

from sinkeq.games.response.lines import Lines
from sinkeq.games.response.tiles import new_tile
from sinkeq.games.response.vectors import (
    LANES,
    Vector,
    copy_entries,
    filled,
    if_less,
    load,
    load_bytes,
    multiply_add,
    on_vectors,
    store,
)
from sinkeq.linsolve.runtime.arrays import Floats, Ints
from sinkeq.linsolve.runtime.compiled import inner_kernel, kernel, prefetch_far
from sinkeq.linsolve.runtime.loops import short
from sinkeq.linsolve.runtime.pointers import onwards
from sinkeq.linsolve.runtime.threads import in_parallel
from sinkeq.linsolve.systems.products import begin_product

# A tile holds `_BAND` lines, and for each strategy `_PITCH` rows of `LANES`.
_BAND, _PITCH = 32, 4


class Ranks(NamedTuple):
    """From ``player * size``, `groups` holds r in the shape (count, lines). A vector is spare."""

    counts: Ints
    strides: Ints
    groups: Ints


def rank_lines(size: int, lines: Lines) -> Ranks:
    """Number the groups on every line."""
    groups = np.zeros(lines.counts.size * size + LANES, np.uint8)
    for player, count in enumerate(lines.counts):
        own = groups[player * size :][:size].reshape(count, -1)
        in_parallel(_number_groups, size // count, lines, player, own, work=size)
    return Ranks(lines.counts, lines.strides, groups)


@kernel
def _number_groups(start: int, stop: int, lines: Lines, player: int, groups: Ints) -> None:
    count, gaps = lines.counts[player], lines.gaps[lines.gap_starts[player] :]
    if lines.order_starts[player] < 0:
        for line in range(start, stop):
            groups[0, line], groups[1, line] = gaps[line] < 0, gaps[line] > 0
        return
    for line in range(start, stop):
        order, group = onwards(lines.order, lines.order_starts[player] + line * count), 0
        for k in range(1, count):
            short()
            group += gaps[np.uint64(line * (count - 1) + k - 1)] > 0
            groups[order[k], np.uint64(line)] = group


@on_vectors
def _exchange(
    lead: Vector, x0: Vector, x1: Vector, y0: Vector, y1: Vector
) -> tuple[Vector, Vector]:
    """`y0` and `y1` with their part of Wᵀ x, where `lead` is r_1 - r_0 + 1/2."""
    up = if_less(0.0, lead, lead, 0.0)
    up = if_less(up, 1.0, up, 1.0)
    return multiply_add(1.0 - up, x1, y0), multiply_add(up, x0, y1)


@on_vectors
def _all_pairs(
    groups: Ints, at: int, lines: int, count: int, way: float, x: Floats, y: Floats, row: int
) -> None:
    """y = Wᵀ x, or W x if `way` is -1, on the `LANES` lines at this `row` of the tiles.

    Strategies meet all the earlier ones four at a time, while their sums stay in registers.
    """
    zero = filled(0.0)
    for k in range(count & 3):
        short()
        a = row + k * _PITCH
        ra, xa, ya = way * load_bytes(groups, at + k * lines) + 0.5, load(x, a), zero
        for j in range(k):
            short()
            r, i = way * load_bytes(groups, at + j * lines), row + j * _PITCH
            sums, ya = _exchange(ra - r, load(x, i), xa, load(y, i), ya)
            store(y, i, sums)
        store(y, a, ya)
    for k in range(count & 3, count, 4):
        short()
        a, place = row + k * _PITCH, at + k * lines
        b, c, d = a + _PITCH, a + 2 * _PITCH, a + 3 * _PITCH
        ra, rb = way * load_bytes(groups, place), way * load_bytes(groups, place + lines)
        rc = way * load_bytes(groups, place + 2 * lines)
        rd = way * load_bytes(groups, place + 3 * lines) + 0.5
        xa, xb, xc, xd = load(x, a), load(x, b), load(x, c), load(x, d)
        yc, yd = _exchange(rd - rc, xc, xd, zero, zero)
        yb, yd = _exchange(rd - rb, xb, xd, zero, yd)
        ya, yd = _exchange(rd - ra, xa, xd, zero, yd)
        rc = rc + 0.5
        yb, yc = _exchange(rc - rb, xb, xc, yb, yc)
        ya, yc = _exchange(rc - ra, xa, xc, ya, yc)
        rb = rb + 0.5
        ya, yb = _exchange(rb - ra, xa, xb, ya, yb)
        ra = ra + 0.5
        for j in range(k):
            short()
            r, i = way * load_bytes(groups, at + j * lines), row + j * _PITCH
            own, sums = load(x, i), load(y, i)
            sums, ya = _exchange(ra - r, own, xa, sums, ya)
            sums, yb = _exchange(rb - r, own, xb, sums, yb)
            sums, yc = _exchange(rc - r, own, xc, sums, yc)
            sums, yd = _exchange(rd - r, own, xd, sums, yd)
            store(y, i, sums)
        store(y, a, ya)
        store(y, b, yb)
        store(y, c, yc)
        store(y, d, yd)


@inner_kernel
def _carry(
    states: Floats, line: int, width: int, count: int, stride: int, tile: Floats, back: bool
) -> None:
    """Copy `width` lines of `states` to the columns of `tile`, or add those `back`."""
    first, inner, column = line + line // stride * stride * (count - 1), line % stride, 0
    while column < width:
        run = min(stride - inner, width - column) if stride >= LANES else 1
        if stride >= LANES:
            for k in range(count):
                short()
                i, copy = first + k * stride, column + k * _PITCH * LANES
                if back:
                    copy_entries(tile, copy, states, i, run, True)
                else:
                    copy_entries(states, i, tile, copy, run, False)
        else:
            own, copies = onwards(states, first), onwards(tile, column)
            for k in range(count):
                short()
                if back:
                    own[k * stride] += copies[k * _PITCH * LANES]
                else:
                    copies[k * _PITCH * LANES] = own[k * stride]
        column, first, inner = column + run, first + run, inner + run
        if inner == stride:
            first, inner = first + stride * (count - 1), 0


@kernel
def pair_lines(
    start: int, stop: int, ranks: Ranks, player: int, cold: bool, unit: bool,
    x: Floats, out: Floats, transpose: bool,
) -> None:  # fmt: skip
    """As `scan_lines`, where the weights are `unit`."""
    count, stride, groups = ranks.counts[player], ranks.strides[player], ranks.groups
    lines, way, entries = x.size // count, 1.0 if transpose else -1.0, count * _PITCH * LANES
    own, sums = new_tile(entries), new_tile(entries)
    own[:] = 0.0
    for line in range(start, stop, _BAND):
        width, at = min(_BAND, stop - line), player * x.size + line
        later = line + _BAND + (line + _BAND) // stride * stride * (count - 1)
        _carry(x, line, width, count, stride, own, False)
        for row in range(-(-width // LANES)):
            for k in range(count * cold):
                short()
                prefetch_far(x, later + LANES * row + k * stride)
                prefetch_far(out, later + LANES * row + k * stride)
            for k in range(row, count, _PITCH):
                short()
                prefetch_far(groups, at + 4 * _BAND + k * lines)
            _all_pairs(groups, at + LANES * row, lines, count, way, own, sums, row)
        _carry(out, line, width, count, stride, sums, True)


@kernel
def pair_blocks(
    start: int, stop: int, ranks: Ranks, leading: int, block: int, y: Floats, scale: Floats,
    unit: bool, x: Floats, out: Floats, transpose: bool,
) -> None:  # fmt: skip
    """As `scan_blocks`."""
    for first in range(start, stop):
        if scale.size:
            begin_product(first * block, (first + 1) * block, y, scale, True, x, out)
        for player in range(leading, ranks.counts.size):
            each, cold = block // ranks.counts[player], player == leading and not scale.size
            lines = first * each, (first + 1) * each
            pair_lines(lines[0], lines[1], ranks, player, cold, unit, x, out, transpose)
