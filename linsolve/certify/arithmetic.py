"""Two extensions of a double, for use inside kernels.

A *pair* ``(high, low)`` is an unevaluated sum with about twice the digits. A *wide* number
``(mantissa, exponent)`` is ``mantissa * 2**exponent`` with an integer exponent of its own, so it
neither overflows nor underflows. Wide numbers are never negative.
"""

import math
import struct
from typing import Any

from numba import types

from sinkeq.linsolve.runtime.compiled import inner_kernel, instruction, kernel

#: Relative error of one rounding.
UNIT = 2.0**-53
#: More than everything that underflow can cost, relative to the largest term.
UNDERFLOW = 2.0**-960

#: Covers the rounding in the sums and row totals from which a bound itself is computed.
SAFETY = 1 + 2.0**-16

_SMALL, _LARGE = 2.0**-250, 2.0**250


def _type_fma(context: Any, a: Any, b: Any, c: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fma(*arguments)

    return types.float64(types.float64, types.float64, types.float64), generate


def _type_bitcast(context: Any, value: Any) -> Any:
    other = types.int64 if value == types.float64 else types.float64

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(other))

    return other(value), generate


def _exact_fma(a: float, b: float, c: float) -> float:
    """a·b + c with one rounding, which is what dividing whole numbers takes."""
    if not (a and b and math.isfinite(a * b + c)):
        return a * b + c
    (p, q), (r, s), (t, u) = a.as_integer_ratio(), b.as_integer_ratio(), c.as_integer_ratio()
    return (p * r * u + t * q * s) / (q * s * u)


def _same_bits(value: Any) -> Any:
    given, other = ("d", "q") if isinstance(value, float) else ("q", "d")
    return struct.unpack(other, struct.pack(given, value))[0]


#: In a kernel, a·b + c with one rounding.
fma = instruction(_type_fma, _exact_fma)
#: In a kernel, the bits of a double as a 64-bit integer, or the other way round.
bitcast = instruction(_type_bitcast, _same_bits)


@kernel
def two_to(power: int) -> float:
    """2**power for a power below 1024, and 0 where that would underflow."""
    return bitcast(max(power + 1023, 0) << 52)  # type: ignore[no-any-return]


@kernel
def pair_add(high: float, low: float, other_high: float, other_low: float) -> tuple[float, float]:
    """The sum of two pairs; the rounding of the high parts goes, exactly, to the low part."""
    total = high + other_high
    shared = total - high
    return total, (low + other_low) + ((high - (total - shared)) + (other_high - shared))


@kernel
def pair_scale(high: float, low: float, factor: float) -> tuple[float, float]:
    """A pair times a double."""
    product = high * factor
    return product, fma(low, factor, fma(high, factor, -product))


@inner_kernel
def add_to_entry(sums: Any, at: int, high: float, low: float) -> None:
    """Add a pair to the pair ``sums[:2, at]``, and its size to ``sums[2, at]``.

    However many are added, each costs only a few u² of the sizes so far.
    """
    total, rest = pair_add(sums[0, at], sums[1, at], high, low)
    sums[0, at], sums[1, at] = pair_add(total, 0.0, rest, 0.0)
    sums[2, at] += abs(high)


@kernel
def add_table(sums: Any, other: Any) -> None:
    """Add one table that `add_to_entry` filled to another."""
    for at in range(sums.shape[1]):
        add_to_entry(sums, at, other[0, at], other[1, at])
        sums[2, at] += other[2, at]


@kernel
def scale_pairs(start: int, stop: int, high: Any, low: Any, change: Any) -> None:
    """Multiply these pairs by about 1 + `change`."""
    for i in range(start, stop):
        total, rest = pair_add(high[i], low[i], high[i] * change[i], 0.0)
        high[i], low[i] = pair_add(total, 0.0, rest, 0.0)


@kernel
def wide(mantissa: float, exponent: int) -> tuple[float, int]:
    """The same number with a mantissa that is safe to multiply."""
    if _SMALL < mantissa < _LARGE:
        return mantissa, exponent
    fraction, shift = math.frexp(mantissa)
    return fraction, exponent + shift


@kernel
def narrow(mantissa: float, exponent: int) -> float:
    """The nearest double: zero or infinity beyond a double's range."""
    if exponent == 0:
        return mantissa
    return math.ldexp(mantissa, max(-4000, min(4000, exponent)))


@kernel
def wide_add(a: float, a_exponent: int, b: float, b_exponent: int) -> tuple[float, int]:
    """a + b, with one rounding."""
    if a_exponent == b_exponent:
        return wide(a + b, a_exponent)
    if b == 0.0:
        return a, a_exponent
    if a == 0.0:
        return b, b_exponent
    if a_exponent > b_exponent:
        return wide(a + narrow(b, b_exponent - a_exponent), a_exponent)
    return wide(b + narrow(a, a_exponent - b_exponent), b_exponent)


@kernel
def wide_sum(mantissas: Any, exponents: Any, start: int, stop: int) -> tuple[float, int]:
    """The sum of a slice of wide numbers, to two roundings; empty `exponents` are all zero."""
    top, found = 0, False
    for k in range(start, stop):
        mantissa, exponent = wide(mantissas[k], exponents[k] if exponents.size else 0)
        if mantissa != 0.0 and (not found or exponent > top):
            top, found = exponent, True
    high, low = 0.0, 0.0
    for k in range(start, stop):
        term = narrow(mantissas[k], (exponents[k] if exponents.size else 0) - top)
        high, low = pair_add(high, low, term, 0.0)
    return wide(high + low, top)
