"""Exact flows along every move of a line, for weights within 21 roundings of the true ones.

With x = α|Δ|, a gain weighs a/b and a loss c·a/b, where a = 1 - e^-x, b = 1 - e^-mx and
c = e^-(m-1)x. A line is halved again and again, and a move is taken where its two ends part. Each
end has an a, b and c for its distance to that point, and the move's own are

    a = a₁ + (1 - a₁)·a₂        b = b₁ + (1 - b₁)·b₂        c = c₁·c₂

so a move needs no exponential, and nothing cancels. An end's a and b are within 4 roundings and its
c within 2.7. A move's a and b are then within 6, a gain's weight within 13, and a loss's within 21.
The weights do not depend on the vector, so every pass sees the same matrix.
"""

import math

import numpy as np

from sinkeq.games.response.fixation.bands import FAR, Bands
from sinkeq.games.response.vectors import (
    LANES,
    Vector,
    filled,
    fma,
    if_less,
    load,
    negated,
    on_vectors,
    rounded,
    store,
    two_to,
)
from sinkeq.linsolve.certify.arithmetic import pair_add
from sinkeq.linsolve.runtime.aligned import aligned_rows
from sinkeq.linsolve.runtime.arrays import Floats
from sinkeq.linsolve.runtime.compiled import kernel
from sinkeq.linsolve.runtime.threads import in_parallel

_LN2, _LN2_REST = 0.6931471805599453, 2.3190468138462996e-17
# (e^s - 1 - s) / s², from the highest power down. For |s| ≤ (ln 2)/2 the rest is below 1e-18.
_TAYLOR = np.array([1 / math.factorial(k) for k in range(14, 1, -1)])
# Below this b, a/b is 1/m to a ten-thousandth of a rounding.
_LEVEL = 1e-20
# Each place on the lines of a band has `_ROWS` rows of work. `_GROUP` numbers its group of ties.
_X, _HIGH, _LOW, _A, _B, _C, _GROUP, _ROWS = range(8)
# So many places stay in the first cache while the other half of the line goes by.
_TILE = 48


def flow(bands: Bands, m: int, x: Floats, high: Floats, low: Floats, transpose: bool) -> None:
    """(high, low) += W x - D x, or Wᵀ x - D x, in pairs, for one player's moves."""
    count = bands.states.shape[1]

    def task(start: int, stop: int) -> None:
        _flow(start, stop, bands, float(m), x, high, low, transpose, aligned_rows(count * _ROWS))

    in_parallel(task, len(bands.states), work=bands.states.size * count)


@on_vectors
def _scaled(high: Vector, low: Vector, factor: Vector) -> tuple[Vector, Vector]:
    """As `pair_scale`."""
    product = high * factor
    return product, fma(low, factor, fma(high, factor, negated(product)))


@on_vectors
def _decayed(length: Vector, rest: Vector) -> tuple[Vector, Vector]:
    """2^-p within 2.7 roundings, and 1 - 2^-p within 4, for the pair p ≥ 0.

    With p = k - s/ln 2 for a whole k, s is within 2 roundings and e^s - 1 within 3.9.
    """
    length, rest = if_less(length, FAR, length, FAR), if_less(length, FAR, rest, 0.0)
    whole = rounded(length)
    part = (whole - length) - rest
    s, series = fma(part, _LN2, part * _LN2_REST), filled(0.0)
    for k in range(_TAYLOR.size):
        series = fma(series, s, _TAYLOR[k])
    growth = fma(s * s, series, s)
    power = two_to(100.0 - whole) * 2.0**-100  # In two steps, for gradual underflow.
    return fma(power, growth, power), fma(negated(power), growth, 1.0 - power)


_sum = on_vectors(pair_add.py_func)  # type: ignore[attr-defined]


@on_vectors
def _measure(
    work: Floats,
    highs: Floats,
    lows: Floats,
    first: int,
    middle: int,
    last: int,
    m: float,
    offset: int,
) -> None:
    """Set a, b and c at the places ``first:last``, for their distances from `middle`.

    The step up to place k is row ``offset + k`` of `highs` and `lows`.
    """
    length, rest = filled(0.0), filled(0.0)
    for turn in range(last - first):
        # Outwards: first down, and then from the middle itself up.
        k = middle - 1 - turn if turn < middle - first else first + turn
        if k == middle:
            length, rest = filled(0.0), filled(0.0)
        else:
            step = offset + k + (k < middle)
            length, rest = _sum(length, rest, load(highs, step), load(lows, step))
        for row in range(_A, _C + 1):
            high, low = _scaled(length, rest, 1.0 if row == _A else m if row == _B else m - 1)
            left, gone = _decayed(high, low)
            store(work, k * _ROWS + row, left if row == _C else gone)


@on_vectors
def _exchange(work: Floats, i: int, first: int, last: int, tie: float, transpose: bool) -> None:
    """Add the flows both ways between the place at row `i` and the higher places ``first:last``."""
    a, b, c = load(work, i + _A), load(work, i + _B), load(work, i + _C)
    below, group = load(work, i + _X), load(work, i + _GROUP)
    high, low = load(work, i + _HIGH), load(work, i + _LOW)
    for k in range(first, last):
        j = k * _ROWS
        above, other = load(work, j + _X), load(work, j + _GROUP)
        whole = fma(1.0 - b, load(work, j + _B), b)
        up = if_less(whole, _LEVEL, tie, fma(1.0 - a, load(work, j + _A), a) / whole)
        down = if_less(group, other, up * (c * load(work, j + _C)), tie)
        up = if_less(group, other, up, tie)
        if transpose:
            rising, falling = below * up, above * down
            rests = fma(below, up, negated(rising)), fma(negated(above), down, falling)
            gained = _sum(rising, rests[0], negated(falling), rests[1])
            lost = negated(gained[0]), negated(gained[1])
        else:
            change, rest = _sum(above, filled(0.0), negated(below), filled(0.0))
            lost, gained = _scaled(change, rest, up), _scaled(change, rest, negated(down))
        high, low = _sum(high, low, lost[0], lost[1])
        total = _sum(load(work, j + _HIGH), load(work, j + _LOW), gained[0], gained[1])
        store(work, j + _HIGH, total[0])
        store(work, j + _LOW, total[1])
    store(work, i + _HIGH, high)
    store(work, i + _LOW, low)


@kernel
def _flow(
    start: int, stop: int, bands: Bands, m: float,
    x: Floats, high: Floats, low: Floats, transpose: bool, work: Floats,
) -> None:  # fmt: skip
    """`flow`, for these bands."""
    states, highs, lows, tied, lines = bands
    count = states.shape[1]
    for band in range(start, stop):
        for k in range(count):
            i = k * _ROWS
            for lane in range(LANES):
                work[i + _X, lane] = x[states[band, k, lane]]
                work[i + _HIGH, lane] = work[i + _LOW, lane] = 0.0
                work[i + _GROUP, lane] = (
                    work[i - _ROWS + _GROUP, lane] if tied[band, k, lane] else k
                )
        half = 1
        while half < count:
            for middle in range(half, count, 2 * half):
                last = min(middle + half, count)
                _measure(work, highs, lows, middle - half, middle, last, m, band * count)
                for tile in range(middle, last, _TILE):
                    for k in range(middle - half, middle):
                        _exchange(work, k * _ROWS, tile, min(tile + _TILE, last), 1 / m, transpose)
            half *= 2
        for k in range(count):
            for lane in range(min(LANES, lines - band * LANES)):
                i, state = k * _ROWS, states[band, k, lane]
                high[state], low[state] = pair_add(
                    high[state], low[state], work[i + _HIGH, lane], work[i + _LOW, lane]
                )
