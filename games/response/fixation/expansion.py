"""Quick products with the fixation probabilities, to about ten digits in every weight.

With x = α|Δ|, a gain weighs φ = (1 - e^-x) / (1 - e^-mx), and a loss weighs e^-(m-1)x · φ. Now
φ = (1 - e^-x) + e^-mx · φ, and the last term is fitted by a short sum Σ cₖ e^(-λₖmx) that holds for
all x ≥ 0. An exponential of a distance is the product of those of its steps, so each term is a
running sum along the sorted line. No bound rests on the fit: `flows` judges the answer.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sinkeq.games.response.fixation.bands import Bands
from sinkeq.games.response.vectors import (
    LANES,
    filled,
    load,
    multiply_add,
    store,
)
from sinkeq.linsolve.runtime.aligned import aligned_rows
from sinkeq.linsolve.runtime.arrays import Floats, Ints
from sinkeq.linsolve.runtime.compiled import kernel
from sinkeq.linsolve.runtime.threads import in_parallel

# The λₖ are 6, 7, 8, 9, 10, 12, 14, … eighths: `_CLOSE` steps of one, and then steps of two.
_TERMS, _CLOSE, _FIRST = 14, 4, 6
# A step across which e^(-mx/8) is below this ends the fitted terms, before they become subnormal.
_NEGLIGIBLE = 2.0**-12


class Terms(NamedTuple):
    """Weights `sign`·d·(r + Σ cₖ t^(8λₖ)), for a distance that is made of steps.

    1 - r and t are products over the steps, of 1 - `rise` and of `fading`. So is d: of `decay` for
    a loss, and for a gain of `carry`, which is empty for all ones. These have the shape of `Bands`.
    """

    rise: Floats
    fading: Floats
    decay: Floats
    carry: Floats
    coefficients: Floats
    sign: float


def terms_of(bands: Bands, m: int) -> list[Terms]:
    """Terms that add up to the weights."""
    x = bands.high * math.log(2)
    with np.errstate(under="ignore"):
        rise, decay, fading = -np.expm1(-x), np.exp(-(m - 1) * x), np.exp(-m / 8 * x)
    fading[fading < _NEGLIGIBLE] = 0
    smooth = Terms(rise, fading, decay, np.empty((0, 0, 0)), _coefficients(m), 1.0)
    if not (bands.tied & (x > 0)).any():
        return [smooth]
    # Between payoffs that differ but are tied, take the smooth weights back and put in 1/m.
    tied = bands.tied.astype(np.float64)
    taken_back = smooth._replace(decay=decay * tied, carry=tied, sign=-1.0)
    return [smooth, taken_back, Terms(tied, tied, tied, tied, np.zeros(_TERMS), 1 / m)]


def multiply(bands: Bands, terms: list[Terms], x: Floats, out: Floats, transpose: bool) -> None:
    """out += W x, or Wᵀ x, for one player's moves."""

    def task(start: int, stop: int) -> None:
        count = bands.states.shape[1]
        given, found, sums = aligned_rows(count), aligned_rows(count), aligned_rows(_TERMS)
        for own in terms:
            _multiply(
                start, stop, bands.states, bands.lines, own, x, out, transpose, given, found, sums
            )

    in_parallel(task, len(bands.states), work=2 * bands.states.size)


@lru_cache(maxsize=16)
def _coefficients(m: int) -> Floats:
    """The cₖ with the least squared error, relative to φ."""
    y = 45 * np.linspace(1e-9, 1, 600) ** 2
    powers = _FIRST + np.arange(_TERMS) + np.maximum(np.arange(_TERMS) - _CLOSE, 0)
    terms = np.exp(-np.outer(y, powers / 8)) * (np.expm1(-y) / np.expm1(-y / m))[:, np.newaxis]
    return np.array(np.linalg.lstsq(terms, np.exp(-y), rcond=1e-15)[0], np.float64)


@kernel
def _multiply(
    start: int, stop: int, states: Ints, lines: int, terms: Terms, x: Floats, out: Floats,
    transpose: bool, given: Floats, found: Floats, sums: Floats,
) -> None:  # fmt: skip
    """Go up each line of these bands and then down, taking in one state and one step at a time.

    Over the states passed, `plain` sums d·x, `risen` d·r·x, and row k of `sums` d·t^(8λₖ)·x.
    """
    count, (rise, fading, decay, carry, c, sign) = states.shape[1], terms
    for band in range(start, stop):
        for k in range(count):
            store(found, k, filled(0.0))
            for lane in range(LANES):
                given[k, lane] = x[np.uint32(states[band, k, lane])]
        for way in range(2):
            upwards, plain, risen = way == 0, filled(0.0), filled(0.0)
            for term in range(_TERMS):
                store(sums, term, filled(0.0))
            for k in range(1, count):
                old, new = (k - 1, k) if upwards else (count - k, count - k - 1)
                step, d = band * count + max(old, new), filled(1.0)
                if upwards != transpose:
                    d = load(decay, step)
                elif carry.size:
                    d = load(carry, step)
                value, r, t = load(given, old), load(rise, step), load(fading, step)
                plain = (plain + value) * d
                risen = multiply_add(risen, d * (1.0 - r), r * plain)
                square = t * t
                total, factor = risen, d * square * (square * square)
                for term in range(_TERMS):
                    running = (load(sums, term) + value) * factor
                    store(sums, term, running)
                    total = multiply_add(c[term], running, total)
                    factor = factor * (t if term < _CLOSE else square)
                store(found, new, load(found, new) + total)
        for k in range(count):
            for lane in range(min(LANES, lines - band * LANES)):
                out[np.uint32(states[band, k, lane])] += sign * found[k, lane]
