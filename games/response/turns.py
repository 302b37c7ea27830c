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
from sinkeq.games.response.tiles import (
    Tiling,
    from_tile,
    new_tile,
    next_band,
    pieces,
    sum_to_tile,
    tiling,
    to_tile,
)
from sinkeq.games.response.vectors import LANES, copy_entries
from sinkeq.linsolve.certify.arithmetic import bitcast
from sinkeq.linsolve.runtime.arrays import Floats, Ints, Mask
from sinkeq.linsolve.runtime.compiled import fast_kernel, inner_kernel, kernel
from sinkeq.linsolve.runtime.loops import short
from sinkeq.linsolve.runtime.pointers import address_of, onwards, prefetch_address
from sinkeq.linsolve.runtime.threads import in_parallel

# A small tile has up to `_COLUMNS` lines and `_SMALL` entries; or up to `_WHOLE` entries, if its
# states then lie in one piece.
_COLUMNS, _SMALL, _WHOLE = 64, 2560, 12800
# While a small tile is scanned, all that the next one needs is asked for. A large one asks only
# for its own orders, gaps and rates, so many entries early.
_AHEAD = 1024
# A scan that branches asks for so many slots at once.
_BURST = 4
# A turn touches about so many arrays' entries for each state, and none of them is in cache.
_ARRAYS = 5


class _Streams(NamedTuple):
    """A player's lines, with the `rates` of `_sort_rates`."""

    order: Ints
    gaps: Floats
    rates: Floats


class _Wanted(NamedTuple):
    """Addresses to ask for, in *slots* of `LANES` entries. Those of `vectors` are at `places`."""

    order: int
    gaps: int
    rates: int
    vectors: tuple[int, int, int, int]
    places: Ints


class PlayerTurns:
    """`Turns` on lines that all have an order, and no near ties unless the weights are `unit`.

    For each player, `rates` are as `_sort_rates` makes them. Her turn serves her `chosen` lines.
    """

    def __init__(self, lines: Lines, unit: bool, rates: Floats, chosen: Sequence[Mask]) -> None:
        self.count, self._lines, self._unit, self._rates = lines.counts.size, lines, unit, rates
        self._bands = [_bands(lines, player, own) for player, own in enumerate(chosen)]

    def take(
        self, turn: int, others: Sequence[Floats], inflow: Floats, given: Floats | None = None
    ) -> None:
        # The last player goes first. Her lines are in one piece, so `given` costs her the least.
        player, lines, none = (turn - 1) % self.count, self._lines, inflow[:0]
        terms = *(*others, none)[:2], none if given is None else given
        bands, rates = self._bands[player], self._rates[player]
        arguments = bands, lines, player, self._unit, rates, terms, inflow
        entries = bands[-1, 2] * lines.counts[player]
        in_parallel(_take, len(bands), *arguments, work=_ARRAYS * entries)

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


@inner_kernel
def _shape(lines: Lines, player: int) -> Tiling:
    """Strided lines become the columns of a small tile, if that is a cache line wide."""
    count, stride = lines.counts[player], lines.strides[player]
    band = stride if count * stride <= _WHOLE else min(_SMALL // count, _COLUMNS) // LANES * LANES
    if stride == 1 or not band:
        return tiling(count, stride)
    return Tiling(count, stride, band, 1, band, band * count)


@kernel
def _bands(lines: Lines, player: int, chosen: Mask) -> Ints:
    """Tiles that hold the `chosen` lines. Each row: the first line, the number, the number so far.

    Strided lines are taken `LANES` at a time, since their states share cache lines.
    """
    shape = _shape(lines, player)
    group, bands = LANES if shape.stride > 1 else 2, np.empty((chosen.size, 3), np.int64)
    line = used = total = 0
    while line < chosen.size:
        room, width = next_band(shape, line, chosen.size)[1], 0
        if room > LANES and 0 < shape.stride - line % shape.stride - room < LANES:
            room -= LANES  # A band narrower than a vector is slow to copy.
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
    tile = new_tile(shape.entries)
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
    terms: tuple[Floats, Floats, Floats], inflow: Floats,
) -> None:  # fmt: skip
    """`Turns.take` for these bands; `terms` are two others, and what is given.

    In a tile, their sum gives way to the inflow.
    """
    shape, count, given = _shape(lines, player), lines.counts[player], terms[2]
    order, gaps = lines.order[lines.order_starts[player] :], lines.gaps[lines.gap_starts[player] :]
    streams, tile = _Streams(order, gaps, rates), new_tile(shape.entries)
    places = np.zeros((shape.band // LANES + 2) * count + _BURST, np.int64)
    small = shape.stride == 1 or shape.pitch == 1
    vectors = (
        address_of(terms[0], 0), address_of(terms[1] if terms[1].size else inflow, 0),
        address_of(given if given.size else inflow, 0), address_of(inflow, 0),
    )  # fmt: skip
    for band in range(start, stop):
        line, later = bands[band, 0], bands[min(band + 1, stop - 1)]
        first, width = next_band(shape, line, line + bands[band, 1])
        sum_to_tile(shape, terms, first, width, tile)
        slots = _list_places(shape, later[0], later[1], places) if small else 0
        target = later[0] if small else line + 2 + _AHEAD // count
        wanted = _Wanted(
            address_of(order, target * count), address_of(gaps, target * (count - 1)),
            address_of(rates, target * count), vectors, places,
        )  # fmt: skip
        for c in range(0, width, 1 if unit else 2):
            if unit:
                _counted(shape, line, c, streams, wanted, tile)
            else:
                _graded(shape, line, c, min(width - 1 - c, 1), streams, wanted, tile)
        for slot in range(width * count // LANES, slots):
            short()
            _fetch_states(wanted, slot)
        if given.size:
            copy_entries(given, first, tile, 0, width * count, True)
        from_tile(shape, tile, inflow, first, width, False)


@inner_kernel
def _list_places(shape: Tiling, line: int, width: int, places: Ints) -> int:
    """List the cache lines that hold these lines' states, in bytes. Returns their number.

    Each piece's first comes at the end, since the band before has often fetched it.
    """
    first, (rows, length), used = next_band(shape, line, line)[0], pieces(shape, width), 0
    for k in range(rows):
        for j in range(0, length, LANES):
            short()
            places[np.uint64(used)], used = 8 * (first + k * shape.stride + j + LANES - 1), used + 1
    for k in range(rows):
        places[np.uint64(used + k)] = 8 * (first + k * shape.stride)
    return used + rows


@inner_kernel
def _fetch_states(wanted: _Wanted, slot: int) -> None:
    place, (first, second, third, inflow) = wanted.places[np.uint64(slot)], wanted.vectors
    prefetch_address(first + place)
    prefetch_address(second + place)
    prefetch_address(third + place)
    prefetch_address(inflow + place)


@inner_kernel
def _fetch(wanted: _Wanted, slot: int, gaps: bool) -> None:
    prefetch_address(wanted.order + 2 * LANES * slot)
    prefetch_address(wanted.rates + 8 * LANES * slot)
    if gaps:
        prefetch_address(wanted.gaps + 8 * LANES * slot)
    _fetch_states(wanted, slot)


@inner_kernel
def _step(
    own: float, rate: float, gap: float, passed: float, weighted: float
) -> tuple[float, float]:
    """A += rate · (own + B) and then B += gap · A. Written out, neither waits for the other."""
    sent = passed + rate * own
    return sent + rate * weighted, weighted * (1 + gap * rate) + gap * sent


@inner_kernel
def _graded(
    shape: Tiling, begun: int, c: int, apart: int, streams: _Streams, wanted: _Wanted, tile: Floats
) -> None:
    """Scan line `c` of the band `begun` there, and with it the one that is 0 or 1 `apart`.

    B is the inflow.
    """
    count, step, line, line_too = shape.strategies, shape.step, begun + c, begun + c + apart
    at, at_too = line * count, line_too * count
    order, order_too = onwards(streams.order, at), onwards(streams.order, at_too)
    rates, rates_too = onwards(streams.rates, at), onwards(streams.rates, at_too)
    gaps, gaps_too = onwards(streams.gaps, at - line), onwards(streams.gaps, at_too - line_too)
    row, row_too = onwards(tile, c * shape.pitch), onwards(tile, (c + apart) * shape.pitch)
    passed = weighted = passed_too = weighted_too = 0.0
    for k in range(count - 1):
        short()
        if k & 3 == 0:
            _fetch(wanted, c * count // LANES + (k >> 2), True)
        i, j = step * order[k], step * order_too[k]
        own, own_too = row[i], row_too[j]
        row[i], row_too[j] = weighted, weighted_too
        passed, weighted = _step(own, rates[k], gaps[k], passed, weighted)
        passed_too, weighted_too = _step(
            own_too, rates_too[k], gaps_too[k], passed_too, weighted_too
        )
    row[step * order[count - 1]], row_too[step * order_too[count - 1]] = weighted, weighted_too


@inner_kernel
def _counted(
    shape: Tiling, begun: int, c: int, streams: _Streams, wanted: _Wanted, tile: Floats
) -> None:
    """As `_graded` for one line, with unit weights. A group of one or two needs no loop."""
    step, count, row = shape.step, shape.strategies, onwards(tile, c * shape.pitch)
    order, rates = onwards(streams.order, begun * count), onwards(streams.rates, begun * count)
    at, stop, passed = c * count, (c + 1) * count, 0.0
    slot = at // LANES
    while at < stop:
        while LANES * slot <= at:
            for _ in range(_BURST):
                _fetch(wanted, slot, False)
                slot += 1
        i, rate = step * order[at], rates[at]
        if bitcast(rate) >= 0:
            passed, row[i] = passed * (1 + rate) + rate * row[i], passed
            at += 1
        elif bitcast(rates[at + 1]) >= 0:
            j, other = step * order[at + 1], rates[at + 1]
            offered, passed = _group(other * row[j] - rate * row[i], other - rate, passed)
            row[i] = offered + 0.5 * rate * (row[i] + offered)
            row[j] = offered - 0.5 * other * (row[j] + offered)
            at += 2
        else:
            end, sent, shares, goes_on = at, 0.0, 0.0, True
            while goes_on:
                short()
                rate, goes_on = abs(rates[end]), bitcast(rates[end]) < 0
                sent, shares, end = sent + rate * row[step * order[end]], shares + rate, end + 1
            offered, passed = _group(sent, shares, passed)
            for k in range(at, end):
                short()
                i = step * order[k]
                row[i] = offered - 0.5 * abs(rates[k]) * (row[i] + offered)
            at = end


@inner_kernel
def _group(sent: float, shares: float, passed: float) -> tuple[float, float]:
    """(A + S/2, A + S) for a tied group; `shares` sums its rates, and `sent` rate · own."""
    factor = 1 / (1 - 0.5 * shares)
    after = passed * (1 + factor * shares) + factor * sent
    return 0.5 * (passed + after), after
