"""Round many decimals to doubles, and tell whether they were printed from doubles."""

from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sinkeq.linsolve.arithmetic import pair_scale
from sinkeq.linsolve.arrays import Floats, Ints, Mask
from sinkeq.linsolve.compiled import in_parallel, kernel

# Within this range of powers of ten, both halves of every product are normal doubles.
_REACH = 250


class Rounded(NamedTuple):
    """Doubles; where each is certainly the nearest; and where it has all the digits written."""

    doubles: Floats
    certain: Mask
    faithful: Mask


def rounded(mantissas: NDArray[Any], exponents: Ints) -> Rounded | None:
    """``mantissas * 10**exponents`` as doubles, or None if a mantissa has over 19 digits."""
    if mantissas.dtype == object and abs(mantissas).max() >= 10**19:
        return None
    sizes = abs(mantissas).astype(np.uint64).ravel()
    result = Rounded(np.empty(sizes.size), *np.zeros((2, sizes.size), bool))
    in_parallel(_round, sizes.size, sizes, exponents.ravel(), _powers_of_ten(), *result)
    np.negative(result.doubles, out=result.doubles, where=mantissas.ravel() < 0)
    doubles, certain, faithful = (array.reshape(mantissas.shape) for array in result)
    return Rounded(doubles, certain, faithful)


def merges_any(doubles: Floats, mantissas: NDArray[Any], exponents: Ints) -> bool:
    """Whether two different decimals have become one double."""
    ordered = np.sort(doubles, axis=None)
    repeats = np.count_nonzero(ordered[1:] == ordered[:-1])
    if not repeats:
        return False
    # Decimals that round alike differ in these 64 bits, and others do so all but certainly.
    keys = abs(mantissas).astype(np.uint64)
    keys += (2 * exponents + (doubles < 0)).astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    keys = np.sort(keys, axis=None)
    return bool(np.count_nonzero(keys[1:] == keys[:-1]) != repeats)


@cache
def _powers_of_ten() -> Floats:
    """Row k is 10^(k − reach) as a pair."""
    powers = [Fraction(10) ** k for k in range(-_REACH, _REACH + 1)]
    return np.array([(float(power), float(power - Fraction(float(power)))) for power in powers])


@kernel
def _round(
    first: int,
    last: int,
    sizes: Ints,
    exponents: Ints,
    powers: Floats,
    doubles: Floats,
    certain: Mask,
    faithful: Mask,
) -> None:
    """Form ``sizes * 10**exponents`` to about 100 bits, and round that to 53."""
    for k in range(first, last):
        doubles[k] = 0.0
        if abs(exponents[k]) > _REACH:
            continue
        unit, unit_low = powers[exponents[k] + _REACH]
        last_bits = sizes[k] & np.uint64(2047)  # What is left has at most 53.
        high, low = pair_scale(unit, unit_low, float(sizes[k] - last_bits))
        other, other_low = pair_scale(unit, unit_low, float(last_bits))
        total = high + other
        low = (other - (total - high)) + (low + other_low)
        doubles[k] = nearest = total + low
        rest = low - (nearest - total)
        # In doubt only if the exact value is all but halfway to a neighbouring double.
        certain[k] = nearest + rest * (1 + 1e-9) == nearest
        faithful[k] = abs(rest) <= unit * (0.5 + 1e-9)
