"""Products for a game in which every player has two strategies, several players at a time.

A state's bits are the players' strategies. States are taken in *rows* of `LANES`, one vector each.
A *pass* over memory serves a range of the bits of a row's number. It works on *tiles* that stay in
cache: the rows that differ only in those bits and in the lowest few.
"""

from collections.abc import Callable
from itertools import pairwise

from sinkeq.games.response.vectors import (
    LANES,
    Vector,
    if_less,
    load,
    multiply_add,
    on_vectors,
    shuffle,
    store,
)
from sinkeq.linsolve.runtime.arrays import Floats
from sinkeq.linsolve.runtime.compiled import kernel, prefetch_far
from sinkeq.linsolve.runtime.threads import in_parallel

# A tile has at most 2**_TILE rows, and a pass after the first serves at most `_PASS` bits.
_TILE, _PASS = 12, 6
# Rows are asked for this many turns of a loop before they are needed.
_AHEAD = 12


def passes(players: int) -> list[tuple[int, int]]:
    """The bits that each pass serves, as ranges of even length.

    The first pass also serves the three players within a row, and the bit below its range, if any.
    """
    bits = players - 3
    cuts = [bits % 2, min(bits, _TILE - (_TILE - bits) % 2)]
    for left in range(-((cuts[-1] - bits) // _PASS), 0, -1):
        cuts.append(cuts[-1] + (bits - cuts[-1]) // (2 * left) * 2)
    return list(pairwise(cuts))


def multiply_binary(
    gains: Floats, y: Floats, scale: Floats, unit: bool, x: Floats, out: Floats, transpose: bool
) -> None:
    """out += W x, or Wᵀ x, where `gains` is `Lines.gaps` for at least four players.

    Unless `scale` is empty, out = y and x = -scale · y are set first.
    """
    players = x.size.bit_length() - 1
    for low, high in passes(players):
        lowest = low if low < 2 else min(_TILE - (high - low), low)
        mask = (1 << high) - (1 << low) | (1 << lowest) - 1
        arguments = gains, low, high, mask, y, scale, unit, 1.0 if transpose else -1.0, x, out
        tiles = x.size // LANES >> mask.bit_count()
        in_parallel(_pass, tiles, *arguments, work=x.size)


@kernel
def _pass(
    start: int, stop: int, gains: Floats, low: int, high: int, mask: int, y: Floats, scale: Floats,
    unit: bool, way: float, x: Floats, out: Floats,
) -> None:  # fmt: skip
    """Serve the bits from `low` to `high` on these tiles, whose rows differ in the bits of `mask`.

    Each player has `each` rows of `gains`, and the last player's come last.
    """
    each, first = x.size // (2 * LANES), 0
    last = gains.size // LANES - each
    for tile in range(stop):
        if tile >= start:
            if low < 2:
                _last_players(gains, last, each, first, mask + 1, low, y, scale, unit, way, x, out)
            for bit in range(low, high, 2):
                own, cold = last - (3 + bit) * each, bit == low >= 2
                _two_players(gains, own, own - each, first, mask, 1 << bit, cold, unit, way, x, out)
        first = (first | mask) + 1 & ~mask


@on_vectors
def _weights(gain: Vector, unit: bool) -> tuple[Vector, Vector]:
    """As `binary_weights`."""
    if unit:
        up = if_less(0.0, gain, 1.0, if_less(gain, 0.0, 0.0, 0.5))
        return up, 1.0 - up
    up = if_less(0.0, gain, gain, 0.0)
    return up, up - gain


@on_vectors
def exchange(
    gain: Vector, unit: bool, x0: Vector, x1: Vector, out0: Vector, out1: Vector
) -> tuple[Vector, Vector]:
    """`out0` and `out1` with their part of Wᵀ x, for two states with this `gain` from 0 to 1."""
    up, down = _weights(gain, unit)
    return multiply_add(down, x1, out0), multiply_add(up, x0, out1)


@on_vectors
def _two_players(
    gains: Floats, lower: int, upper: int, first: int, mask: int, stride: int, cold: bool,
    unit: bool, way: float, x: Floats, out: Floats,
) -> None:  # fmt: skip
    """The players with this `stride` and twice it, whose gains start at `lower` and `upper`.

    A `cold` tile is not in cache yet.
    """
    mask, row, later = mask & ~(3 * stride), 0, 0
    for _ in range(_AHEAD):
        later = later - mask & mask  # The next number that has only the bits of `mask`.
    while True:
        a = first + later
        line = (a >> 1 & -stride) + (a & stride - 1)
        for k in range(4 * cold):
            prefetch_far(x, LANES * (a + k * stride))
            prefetch_far(out, LANES * (a + k * stride))
        for k in (line, line + stride):
            prefetch_far(gains, LANES * (lower + k))
            prefetch_far(gains, LANES * (upper + k))
        a = first + row
        b, c, d = a + stride, a + 2 * stride, a + 3 * stride
        line = (a >> 1 & -stride) + (a & stride - 1)
        xa, xb, xc, xd = load(x, a), load(x, b), load(x, c), load(x, d)
        ya, yb, yc, yd = load(out, a), load(out, b), load(out, c), load(out, d)
        ya, yb = exchange(way * load(gains, lower + line), unit, xa, xb, ya, yb)
        yc, yd = exchange(way * load(gains, lower + line + stride), unit, xc, xd, yc, yd)
        ya, yc = exchange(way * load(gains, upper + line), unit, xa, xc, ya, yc)
        yb, yd = exchange(way * load(gains, upper + line + stride), unit, xb, xd, yb, yd)
        store(out, a, ya)
        store(out, b, yb)
        store(out, c, yc)
        store(out, d, yd)
        row, later = row - mask & mask, later - mask & mask
        if not row:
            break


def _within_rows(stride: int) -> Callable[..., tuple[Vector, Vector]]:
    """`exchange` on two adjacent rows, for the player with this `stride` between lanes."""
    sides = [[k for k in range(2 * LANES) if k & stride == side] for side in (0, stride)]
    back = [(sides[0] + sides[1]).index(k) for k in range(2 * LANES)]
    firsts, seconds, lower, upper = map(shuffle, (*sides, back[:LANES], back[LANES:]))

    @on_vectors
    def shuffled(
        gain: Vector, unit: bool, x0: Vector, x1: Vector, out0: Vector, out1: Vector
    ) -> tuple[Vector, Vector]:
        up, down = _weights(gain, unit)
        to_firsts, to_seconds = down * seconds(x0, x1), up * firsts(x0, x1)
        return out0 + lower(to_firsts, to_seconds), out1 + upper(to_firsts, to_seconds)

    return shuffled


_exchange_1, _exchange_2, _exchange_4 = map(_within_rows, (1, 2, 4))


@on_vectors
def _last_players(
    gains: Floats, last: int, each: int, first: int, rows: int, fourth: int,
    y: Floats, scale: Floats, unit: bool, way: float, x: Floats, out: Floats,
) -> None:  # fmt: skip
    """The last three players, and the one before them if `fourth` is 1, on these `rows`."""
    for a in range(first, first + rows, 2):
        line = last + (a >> 1)
        for k in range(2):
            if scale.size:
                prefetch_far(y, LANES * (a + 2 * _AHEAD + k))
                prefetch_far(scale, LANES * (a + 2 * _AHEAD + k))
                store(out, a + k, load(y, a + k))
                store(x, a + k, 0.0 - load(y, a + k) * load(scale, a + k))
            prefetch_far(x, LANES * (a + 2 * _AHEAD + k))
            prefetch_far(out, LANES * (a + 2 * _AHEAD + k))
        for k in range(3 + fourth):
            prefetch_far(gains, LANES * (line - k * each + _AHEAD))
        xa, xb, ya, yb = load(x, a), load(x, a + 1), load(out, a), load(out, a + 1)
        ya, yb = _exchange_1(way * load(gains, line), unit, xa, xb, ya, yb)
        ya, yb = _exchange_2(way * load(gains, line - each), unit, xa, xb, ya, yb)
        ya, yb = _exchange_4(way * load(gains, line - 2 * each), unit, xa, xb, ya, yb)
        if fourth:
            ya, yb = exchange(way * load(gains, line - 3 * each), unit, xa, xb, ya, yb)
        store(out, a, ya)
        store(out, a + 1, yb)
