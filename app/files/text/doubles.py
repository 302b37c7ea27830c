"""Round many decimals to doubles, and tell whether they were printed from doubles."""

from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sinkeq.linsolve.certify.arithmetic import pair_scale
from sinkeq.linsolve.runtime.arrays import Floats, Ints, Mask
from sinkeq.linsolve.runtime.compiled import kernel
from sinkeq.linsolve.runtime.threads import in_parallel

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
    return Rounded._make(array.reshape(mantissas.shape) for array in result)


def merges_any(doubles: Floats, mantissas: NDArray[Any], exponents: Ints) -> bool:
    """Whether two different decimals have become one double."""
    sizes = abs(mantissas).astype(np.uint64).ravel()
    small = sizes.size < 2**31 - 1
    slots: Ints = np.zeros(1 << (2 * sizes.size).bit_length(), np.int32 if small else np.int64)
    return _any_merge(doubles.ravel().view(np.int64), sizes, exponents.ravel(), slots)


@kernel
def _any_merge(bits: Ints, sizes: Ints, exponents: Ints, slots: Ints) -> bool:
    """Whether two doubles with equal `bits` differ in `sizes` or `exponents`.

    `slots` is a zeroed hash table, a power of two in length, that holds an index plus one.
    """
    mask = len(slots) - 1
    for k in range(len(bits)):
        folded = (bits[k] ^ (bits[k] >> 32)) & 0xFFFFFFFF
        slot = (((folded * 0x61C88647) >> 30) ^ (folded >> 7)) & mask
        while slots[slot] and bits[slots[slot] - 1] != bits[k]:
            slot = (slot + 1) & mask
        other = slots[slot] - 1
        if other < 0:
            slots[slot] = k + 1
        elif sizes[other] != sizes[k] or exponents[other] != exponents[k]:
            return True
    return False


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
