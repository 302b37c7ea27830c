"""Differences of payoffs, however large or small, to twice a double's digits."""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sinkeq.linsolve.runtime.arrays import Floats, Ints
from sinkeq.linsolve.systems.edges import Edges


class Differences(NamedTuple):
    """Each is ``(high + low) * 2**exponents``, where `high` is 0 or about 1 in size."""

    high: Floats
    low: Floats
    exponents: Ints


def split(number: int | Fraction) -> tuple[float, float, int]:
    """An exact number as one entry of `Differences`."""
    exponent = number.numerator.bit_length() - number.denominator.bit_length()
    scaled = number / Fraction(2) ** exponent
    return float(scaled), float(scaled - Fraction(float(scaled))), exponent


def differences(new: NDArray[Any], old: NDArray[Any]) -> Differences:
    """`new` - `old`, for entries of `Payoffs.comparable`."""
    if new.dtype == object:
        high, low, exponents = np.array([split(d) for d in new - old]).reshape(-1, 3).T
        return Differences(high.copy(), low.copy(), exponents.astype(np.int64))
    new, old = new.astype(np.float64), old.astype(np.float64)
    huge = np.maximum(np.abs(new), np.abs(old)) > 2.0**1021
    new[huge] /= 4
    old[huge] /= 4
    high = new - old
    shared = high - new
    low = (new - (high - shared)) - (old + shared)
    high, exponents = np.frexp(high)
    return Differences(high, np.ldexp(low, -exponents), exponents.astype(np.int64) + 2 * huge)


def gains_along(edges: Edges, values: NDArray[Any]) -> Differences:
    """What the player who moves gains on each edge; `values` has shape (players, *shape)."""
    sources, targets = edges.sources(), edges.targets
    movers, stride = np.zeros(sources.size, np.int8), 1
    for player in range(len(values) - 1, -1, -1):
        movers[sources // stride != targets // stride] = player
        stride *= values.shape[player + 1]
    flat = values.reshape(len(values), -1)
    return differences(flat[movers, targets], flat[movers, sources])
