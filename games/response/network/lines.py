"""The sorted lines of a graphical game, made for one player at a time.

A player's line depends only on what her neighbours play, so as a rule it is copied from a small
table. Line ``h * width + l`` is given by the choices h of the leading players and l of the trailing
ones, and its row in that table is ``upper[h] + lower[l]``. A hub's table would be as large as the
game. Her payoffs are instead the sum of a part for h and a part for l, sorted on the spot.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from sinkeq.games.response.lines import Lines, Sorted
from sinkeq.games.response.network.tables import local_sums, neighbours_of, rounded_sums
from sinkeq.games.response.network.terms import Terms, wide_difference
from sinkeq.linsolve.certify.arithmetic import pair_add, two_to
from sinkeq.linsolve.runtime.arrays import Floats, Ints
from sinkeq.linsolve.runtime.compiled import inner_kernel, kernel
from sinkeq.linsolve.runtime.memory import require_memory
from sinkeq.linsolve.runtime.threads import in_parallel

_WIDTH, _SMALL_TABLE = 1024, 2**16
# With more strategies than this, sorting a line costs too much to repeat.
_SORTED_ON_THE_SPOT = 8
# Gaps are scaled to lie below 1, and `Lines` needs them above 2**-700.
_MOST_BITS = 690


class PlayerLines(NamedTuple):
    """What one player's lines are made from.

    `order` and `gaps` have a row for each choice of her neighbours, as `Lines` has them. They have
    none for a hub, and `upper` and `lower` are then rows of `upper_sums` and `lower_sums`.
    """

    upper: Ints
    lower: Ints
    order: Ints
    gaps: Floats
    upper_sums: Ints
    lower_sums: Ints
    bits: int
    power: int


def bit_span(terms: Terms) -> tuple[int, int]:
    """(a, b) such that every difference of two payoffs is a multiple of 2**a, and below 2**b."""
    unions = np.bitwise_or.reduce(np.abs(terms.values), axis=0).tolist()
    every = sum(union << terms.bits * limb for limb, union in enumerate(unions))
    return max((every & -every).bit_length() - 1, 0), every.bit_length() + 61 - terms.bits


def in_range(terms: Terms) -> bool:
    """Whether all gains surely fit in one double's range."""
    lowest, highest = bit_span(terms)
    return highest - lowest < _MOST_BITS


def player_lines(terms: Terms, player: int, ranks: int = 1) -> PlayerLines:
    """Tabulate what `player`'s lines are made from, in little room beside one of `ranks` shares."""
    counts, count = terms.counts, int(terms.counts[player])
    others, neighbours = np.delete(np.arange(counts.size), player), neighbours_of(terms, player)
    trailing = int(np.searchsorted(np.cumprod(counts[others][::-1]), _WIDTH * ranks)) + 1
    halves = np.split(others, [max(others.size - trailing, 0)])
    rows = int(counts[neighbours].prod())
    arities = np.diff(terms.argument_starts[terms.starts[player] : terms.starts[player + 1] + 1])
    large = rows * count > max(_SMALL_TABLE, int(counts.prod()) // (2 * counts.size * ranks))
    scale = terms.bits, -bit_span(terms)[1]
    no_sums = np.empty((0, count, terms.values.shape[1]), np.int64)
    if large and count <= _SORTED_ON_THE_SPOT and arities.max() <= 1:
        near = [np.intersect1d(half, neighbours) for half in halves]
        upper, lower = (_rows(counts, *pair) for pair in zip(halves, near, strict=True))
        first, second = (local_sums(terms, player, part) for part in near)
        tables = np.empty((0, count), np.uint32), np.empty((0, count - 1))
        return PlayerLines(upper, lower, *tables, first, second - second[0], *scale)

    what = f"sorting the payoffs of a player with {neighbours.size} neighbours"
    require_memory(rows * count * (36 + 8 * no_sums.shape[2]), what, "use a smaller game")
    sums = local_sums(terms, player, neighbours)
    rough = rounded_sums(sums.reshape(-1, sums.shape[2]), terms.bits).reshape(rows, count)
    order, gaps = np.argsort(rough, axis=1).astype(np.uint32), np.empty((rows, count - 1))
    _sort_all(sums, *scale, order, gaps)
    upper, lower = (_rows(counts, half, neighbours) for half in halves)
    return PlayerLines(upper, lower, order, gaps, no_sums, no_sums, *scale)


def _rows(counts: Ints, players: Ints, axes: Ints) -> Ints:
    """For each choice of `players`, its offset in a C-ordered table with an axis for `axes`."""
    rows = np.zeros(1, np.int64)
    for player in players:
        stride = int(counts[axes[axes > player]].prod()) * (player in axes)
        rows = np.add.outer(rows, stride * np.arange(counts[player])).ravel()
    return rows


class MadeLines:
    """A `LineSource` for a block of this `shape`, along whose `axes` the `players` move.

    ``runs(axis)`` gives, as ranges, which of that player's lines in the whole game are the block's.
    By default the block is the whole game.
    """

    def __init__(
        self,
        shape: Sequence[int],
        axes: Sequence[int],
        players: Sequence[PlayerLines],
        runs: Callable[[int], list[range]] | None = None,
    ) -> None:
        self.counts = np.array([shape[axis] for axis in axes], np.int64)
        self.strides = np.array([math.prod(shape[axis + 1 :]) for axis in axes], np.int64)
        self.size, self.players, self._made = math.prod(shape), players, -1
        self._runs = [runs(axis) if runs else [range(self.size // shape[axis])] for axis in axes]
        most = int(self.counts.max(initial=2))
        self._lines = Lines(
            self.counts,
            self.strides,
            np.where(self.counts == 2, -1, 0),
            np.zeros_like(self.counts),
            np.empty(self.size * (most > 2), np.uint16 if most <= 2**16 else np.uint32),
            np.empty(self.size // most * (most - 1)),
        )

    def of(self, player: int) -> Lines:
        """Lines in which only this player's are right."""
        if player != self._made:
            own, at, self._made = self.players[player], 0, -1
            _, count, limbs = own.upper_sums.shape
            make = _copy if len(own.gaps) else _sum_gains if count == 2 >= limbs else _sum_and_sort
            for run in self._runs[player]:
                arguments = own, run.start, at, self._lines.order, self._lines.gaps
                in_parallel(make, len(run), *arguments, work=len(run) * int(self.counts[player]))
                at += len(run)
            self._made = player
        return self._lines


def as_sorted(terms: Terms, lines: MadeLines) -> Sorted:
    """`lines`, with what is known of them. A hub may have ties, for all that we know."""
    lowest, highest = bit_span(terms)
    tied = any(not (own.gaps.size and own.gaps.all()) for own in lines.players)
    return Sorted(lines, -highest, tied, False, highest - lowest <= 53, True)


@inner_kernel
def _gap(sums: Ints, new: int, old: int, bits: int, power: int) -> float:
    if sums.shape[1] == 1:
        return float(sums[new, 0] - sums[old, 0]) * two_to(power)
    high, _, exponent = wide_difference(sums, new, old, bits)
    return high * two_to(exponent + power)


@inner_kernel
def _sort(sums: Ints, bits: int, power: int, order: Ints, gaps: Floats) -> None:
    """Sort a line's `order` by insertion, which is quick if it is nearly right; fill in `gaps`."""
    if order.size == 2:
        gaps[0] = _gap(sums, 1, 0, bits, power)
        return
    for k in range(1, order.size):
        moved, j = order[k], k
        while j and _gap(sums, moved, order[j - 1], bits, power) < 0:
            order[j], j = order[j - 1], j - 1
        order[j] = moved
    for k in range(gaps.size):
        gaps[k] = _gap(sums, order[k + 1], order[k], bits, power)


@kernel
def _sort_all(sums: Ints, bits: int, power: int, order: Ints, gaps: Floats) -> None:
    for row in range(len(sums)):
        _sort(sums[row], bits, power, order[row], gaps[row])


@kernel
def _copy(
    start: int, stop: int, own: PlayerLines, first: int, at: int, order: Ints, gaps: Floats
) -> None:
    """Make the player's lines from ``first + start``, and put them at lines from ``at + start``."""
    count, lower, table = own.order.shape[1], own.lower, own.gaps.ravel()
    while start < stop:
        h, low = divmod(first + start, lower.size)
        run, upper = min(lower.size - low, stop - start), own.upper[h]
        rows, line = lower[low : low + run], at + start
        if count == 2:
            source, out = table[upper:], gaps[line : line + run]
            for k in range(run):
                out[k] = source[np.uint64(rows[k])]
        else:
            for k in range(run):
                row = np.uint64(upper + rows[k])
                for a in range(count):
                    order[np.uint64((line + k) * count + a)] = own.order[row, a]
                for a in range(count - 1):
                    gaps[np.uint64((line + k) * (count - 1) + a)] = own.gaps[row, a]
        start += run


@kernel
def _sum_gains(
    start: int, stop: int, own: PlayerLines, first: int, at: int, order: Ints, gaps: Floats
) -> None:
    """As `_sum_and_sort` for two strategies and up to two limbs, in a loop that runs on vectors."""
    bits, width, limbs = own.bits, own.lower.size, own.upper_sums.shape[2]
    base, factor = two_to(bits), two_to(own.power)
    lower, upper = np.zeros((2, width), np.int64), np.zeros(2, np.int64)
    for limb in range(limbs):
        for k, row in enumerate(own.lower):
            lower[limb, k] = own.lower_sums[row, 1, limb] - own.lower_sums[row, 0, limb]
    while start < stop:
        h, low = divmod(first + start, width)
        run, sums = min(width - low, stop - start), own.upper_sums[own.upper[h]]
        for limb in range(limbs):
            upper[limb] = sums[1, limb] - sums[0, limb]
        small, large, out = lower[0, low:], lower[1, low:], gaps[at + start : at + start + run]
        upper_small, upper_large = upper[0], upper[1]
        for k in range(run):
            carry = (small[k] + upper_small + (1 << (bits - 1))) >> bits
            a, b = small[k] + upper_small - (carry << bits), large[k] + upper_large + carry
            x, y = float(a), float(b)
            high, rest = pair_add(y * base, float(b - int(y)) * base, x, float(a - int(x)))
            out[k] = (high + rest) * factor
        start += run


@kernel
def _sum_and_sort(
    start: int, stop: int, own: PlayerLines, first: int, at: int, order: Ints, gaps: Floats
) -> None:
    """As `_copy`, for a hub."""
    _, count, limbs = own.upper_sums.shape
    lower, upper_sums, lower_sums = own.lower, own.upper_sums, own.lower_sums
    sums, steps = np.empty((count, limbs), np.int64), np.empty(count - 1)
    ranking = np.arange(count).astype(np.uint32)
    h, low = divmod(first + start, lower.size)
    for line in range(at + start, at + stop):
        upper_row, lower_row = np.uint64(own.upper[h]), np.uint64(lower[low])
        for a in range(count):
            for limb in range(limbs):
                sums[a, limb] = upper_sums[upper_row, a, limb] + lower_sums[lower_row, a, limb]
        _sort(sums, own.bits, own.power, ranking, steps)
        for a in range(count * (count > 2)):
            order[line * count + a] = ranking[a]
        for a in range(count - 1):
            gaps[line * (count - 1) + a] = steps[a]
        h, low = (h, low + 1) if low + 1 < lower.size else (h + 1, 0)
