"""One player's turn: follow her moves to their end, in one pass up each sorted line.

With P = diag(scale) W for her moves, x = own + Pᵀ x is triangular in the line's order, but for
ties at unit weights. The states of a tied group send each other half of z = scale · x. So if the
worse groups send A, and the group's z sums to S, then x = (own + A + S/2) / (1 + scale/2), which
gives one equation for S.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np

from sinkeq.games.response.lines import Lines
from sinkeq.games.response.tiles import Tiling, from_tile, next_band, tiling, to_tile
from sinkeq.games.response.vectors import LANES
from sinkeq.linsolve.certify.arithmetic import bitcast
from sinkeq.linsolve.runtime.arrays import Floats, Ints, Mask, int64
from sinkeq.linsolve.runtime.compiled import fast_kernel, inner_kernel, kernel, prefetch_far
from sinkeq.linsolve.runtime.loops import short
from sinkeq.linsolve.runtime.threads import in_parallel

# A scan stops after each `_PIECE` of a line, to ask for the entries that lie `_AHEAD`.
_PIECE, _AHEAD = 64, 512


class _Streams(NamedTuple):
    """What a turn reads from end to end. The last four are empty if the lines are strided."""

    order: Ints
    gaps: Floats
    rates: Floats
    first: Floats
    second: Floats
    third: Floats
    inflow: Floats


class PlayerTurns:
    """`Turns` on lines that all have an order, and no near ties unless the weights are `unit`.

    For each player, `rates` are as `_sort_rates` makes them. Her turn serves her `chosen` lines.
    """

    def __init__(self, lines: Lines, unit: bool, rates: Floats, chosen: Sequence[Mask]) -> None:
        self.count, self._lines, self._unit, self._rates = lines.counts.size, lines, unit, rates
        self._bands = [_bands(lines, player, own) for player, own in enumerate(chosen)]

    def take(self, turn: int, others: Sequence[Floats], inflow: Floats) -> None:
        first, second, third, *_ = *others, inflow[:0], inflow[:0]
        lines, bands, terms = self._lines, self._bands[turn], (first, second, third)
        arguments = bands, lines, turn, self._unit, self._rates[turn], terms, inflow
        in_parallel(_take, len(bands), *arguments, work=bands[-1, 2] * lines.counts[turn])

    def busiest(self, visits: Floats, shares: Sequence[float]) -> Iterator[tuple[Self, float]]:
        cubes = zip(self._lines.counts, self._lines.strides, strict=True)
        sums = [np.einsum("ijk->ik", visits.reshape(-1, *cube)).ravel() for cube in cubes]
        for share in shares:
            chosen = [_highest(own, share) for own in sums]
            held = sum(float(own[mask].sum()) for own, mask in zip(sums, chosen, strict=True))
            yield type(self)(self._lines, self._unit, self._rates, chosen), held / self.count


def player_turns(lines: Lines, unit: bool, scale: Floats) -> PlayerTurns:
    """The turns on all lines."""
    rates, counts = np.empty((lines.counts.size, scale.size)), scale.size // lines.counts
    for player, count in enumerate(counts):
        in_parallel(_sort_rates, count, lines, player, unit, scale, rates[player], work=scale.size)
    return PlayerTurns(lines, unit, rates, [np.ones(count, bool) for count in counts])


def _highest(values: Floats, share: float) -> Mask:
    chosen, cut = np.zeros(values.size, bool), int((1 - share) * values.size)
    chosen[np.argpartition(values, cut)[cut:]] = True
    return chosen


@kernel
def _bands(lines: Lines, player: int, chosen: Mask) -> Ints:
    """Tiles that hold the `chosen` lines. Each row: the first line, the number, the number so far.

    Strided lines are taken `LANES` at a time, since their states share cache lines.
    """
    shape = tiling(lines.counts[player], lines.strides[player])
    group, bands = LANES if shape.stride > 1 else 2, np.empty((chosen.size, 3), np.int64)
    line = used = total = 0
    while line < chosen.size:
        room, width = next_band(shape, line, chosen.size)[1], 0
        while chosen[line] and width < room and chosen[line + width : line + width + group].any():
            width = min(width + group, room)
        if width:
            total += width
            bands[used, 0], bands[used, 1], bands[used, 2] = line, width, total
            used += 1
        line += max(width, 1)
    return bands[:used].copy()


@kernel
def _sort_rates(
    start: int, stop: int, lines: Lines, player: int, unit: bool, scale: Floats, rates: Floats
) -> None:
    """`rates` = `scale` in each line's order, so that a turn reads it straight through.

    At unit weights a tied state's is scale / (1 + scale/2), negated unless it ends its group.
    """
    count, shape = lines.counts[player], tiling(lines.counts[player], lines.strides[player])
    order, gaps = lines.order[lines.order_starts[player] :], lines.gaps[lines.gap_starts[player] :]
    tile = np.empty(shape.entries)
    while start < stop:
        first, width = next_band(shape, start, stop)
        to_tile(shape, scale, first, width, tile, False)
        for line in range(start, start + width):
            row, joined = (line - start) * shape.pitch, False
            for k in range(count):
                at = np.uint64(line * count + k)
                rate = tile[np.uint64(row + shape.step * order[at])]
                goes_on = unit and k < count - 1 and gaps[np.uint64(line * (count - 1) + k)] <= 0
                if joined or goes_on:
                    rate /= 1 + 0.5 * rate
                rates[at], joined = -rate if goes_on else rate, goes_on
        start += width


@fast_kernel
def _take(
    start: int, stop: int, bands: Ints, lines: Lines, player: int, unit: bool, rates: Floats,
    others: tuple[Floats, Floats, Floats], inflow: Floats,
) -> None:  # fmt: skip
    """`Turns.take` for these bands. In a tile, the sum of the `others` gives way to the inflow."""
    shape = tiling(lines.counts[player], lines.strides[player])
    order, gaps = lines.order[lines.order_starts[player] :], lines.gaps[lines.gap_starts[player] :]
    tile, end = np.empty(shape.entries), inflow.size * (shape.stride == 1)
    streams = _Streams(
        order, gaps, rates, others[0][:end], others[1][:end], others[2][:end], inflow[:end]
    )
    for band in range(start, stop):
        line = bands[band, 0]
        first, width = next_band(shape, line, line + bands[band, 1])
        for k in range(3):
            if others[k].size:
                to_tile(shape, others[k], first, width, tile, k > 0)
        for c in range(0, width, 1 if unit else 2):
            if unit:
                _counted(shape, line + c, c * shape.pitch, streams, tile)
            else:
                apart = min(width - 1 - c, 1)
                _graded(shape, line + c, c * shape.pitch, apart, streams, tile)
        from_tile(shape, tile, inflow, first, width, False)


@inner_kernel
def _fetch(shape: Tiling, streams: _Streams, begin: int, length: int, gaps_offset: int) -> None:
    """Ask for what the next lines need. A positive `gaps_offset` says that they need no gaps."""
    order, gaps, rates, first, second, third, inflow = streams
    begin += 2 * shape.strategies + _AHEAD
    for at in range(begin, begin + length, 8):
        short()
        prefetch_far(rates, at)
        if at & 24 == 0:
            prefetch_far(order, at)
        if gaps_offset <= 0:
            prefetch_far(gaps, at + gaps_offset)
        if inflow.size:
            prefetch_far(first, at)
            prefetch_far(inflow, at - 2 * shape.strategies)
            if second.size:
                prefetch_far(second, at)
            if third.size:
                prefetch_far(third, at)


@inner_kernel
def _step(
    own: float, rate: float, gap: float, passed: float, weighted: float
) -> tuple[float, float]:
    """A += rate · (own + B) and then B += gap · A. Written out, neither waits for the other."""
    sent = passed + rate * own
    return sent + rate * weighted, weighted * (1 + gap * rate) + gap * sent


@inner_kernel
def _graded(
    shape: Tiling, line: int, row: int, apart: int, streams: _Streams, tile: Floats
) -> None:
    """Scan the `line` at this `row` of the tile, and with it the one that is 0 or 1 `apart`.

    B is the inflow.
    """
    count, step, (order, gaps, rates) = shape.strategies, shape.step, streams[:3]
    at, gaps_at, row_too = line * count, line * (count - 1), row + apart * shape.pitch
    at_too, gaps_at_too = at + apart * count, gaps_at + apart * (count - 1)
    passed = weighted = passed_too = weighted_too = 0.0
    for begin in range(0, count - 1, _PIECE):
        end = min(begin + _PIECE, count - 1)
        _fetch(shape, streams, at + 2 * begin, 2 * (end - begin) + 2, -line)
        for k in range(begin, end):
            short()
            here, there = np.uint64(at + k), np.uint64(at_too + k)
            i, j = np.uint64(row + step * order[here]), np.uint64(row_too + step * order[there])
            gap, gap_too = gaps[np.uint64(gaps_at + k)], gaps[np.uint64(gaps_at_too + k)]
            own, own_too = tile[i], tile[j]
            tile[i], tile[j] = weighted, weighted_too
            passed, weighted = _step(own, rates[here], gap, passed, weighted)
            passed_too, weighted_too = _step(
                own_too, rates[there], gap_too, passed_too, weighted_too
            )
    tile[np.uint64(row + step * order[np.uint64(at + count - 1)])] = weighted
    tile[np.uint64(row_too + step * order[np.uint64(at_too + count - 1)])] = weighted_too


@inner_kernel
def _counted(shape: Tiling, line: int, row: int, streams: _Streams, tile: Floats) -> None:
    """As `_graded` for one line, with unit weights. A group of one or two needs no loop."""
    step, order, rates, one = shape.step, streams.order, streams.rates, np.uint64(1)
    at, stop = np.uint64(line * shape.strategies), np.uint64((line + 1) * shape.strategies)
    fetched, passed = at, 0.0
    while at < stop:
        while fetched <= at:
            _fetch(shape, streams, int64(fetched), min(_PIECE, int64(stop - fetched)), 1)
            fetched += np.uint64(_PIECE)
        i, rate = np.uint64(row + step * order[at]), rates[at]
        if bitcast(rate) >= 0:
            passed, tile[i] = passed * (1 + rate) + rate * tile[i], passed
            at += one
        elif bitcast(rates[at + one]) >= 0:
            j, other = np.uint64(row + step * order[at + one]), rates[at + one]
            offered, passed = _group(other * tile[j] - rate * tile[i], other - rate, passed)
            tile[i] = offered + 0.5 * rate * (tile[i] + offered)
            tile[j] = offered - 0.5 * other * (tile[j] + offered)
            at += one + one
        else:
            end, sent, shares, goes_on = at, 0.0, 0.0, True
            while goes_on:
                short()
                rate, goes_on = abs(rates[end]), bitcast(rates[end]) < 0
                sent, shares = sent + rate * tile[np.uint64(row + step * order[end])], shares + rate
                end += one
            offered, passed = _group(sent, shares, passed)
            for k in range(at, end):
                short()
                i = np.uint64(row + step * order[k])
                tile[i] = offered - 0.5 * abs(rates[k]) * (tile[i] + offered)
            at = end


@inner_kernel
def _group(sent: float, shares: float, passed: float) -> tuple[float, float]:
    """(A + S/2, A + S) for a tied group; `shares` sums its rates, and `sent` rate · own."""
    factor = 1 / (1 - 0.5 * shares)
    after = passed * (1 + factor * shares) + factor * sent
    return 0.5 * (passed + after), after
