"""Arrays that hold the payoffs that a user gives, with none of them rounded."""

import math
import numbers
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sinkeq.games.response.mapped import in_parts
from sinkeq.linsolve.runtime.errors import InputError
from sinkeq.linsolve.runtime.threads import in_parallel

SHAPE_RULE = "payoffs[i][a1, ..., ap] is player i's payoff, so the shape is (p, s1, ..., sp)"


def as_numbers(payoffs: Any, rule: str = SHAPE_RULE) -> NDArray[Any]:
    """An array that holds the given numbers without rounding any."""
    if np.ma.is_masked(payoffs):
        raise InputError("payoffs have masked entries; every profile needs a payoff")
    try:
        values = np.asarray(payoffs)
        # numpy rounds large integers when a list mixes them with floats.
        listed = values.dtype.kind == "f" and isinstance(payoffs, list | tuple)
        if listed and values.size and 2**53 <= np.abs(values).max() < math.inf:
            whole = np.array(payoffs, dtype=object)
            if any(isinstance(v, int) and float(v) != v for v in whole.flat):
                values = whole
    except ValueError:
        raise InputError(f"payoffs have mismatched shapes; {rule}") from None
    if values.dtype.kind == "b":
        return values.astype(np.int8)
    if values.dtype.kind == "O" and set(map(type, values.ravel())) <= {int, Fraction}:
        return values
    if values.dtype.kind == "O" or (values.dtype.kind == "f" and values.dtype.itemsize > 8):
        return np.array([_exact(v) for v in values.flat], dtype=object).reshape(values.shape)
    if values.dtype.kind not in "iuf":
        raise InputError(f"payoffs must be real numbers, not {values.dtype}")
    # Kernels take neither half precision nor the other byte order.
    half = values.dtype.kind == "f" and values.dtype.itemsize == 2
    return values.astype(np.float32 if half else values.dtype.newbyteorder("="), copy=False)


def _exact(value: Any) -> int | Fraction:
    if isinstance(value, numbers.Integral):
        return int(value)
    if not isinstance(value, Fraction | Decimal | float | np.floating):
        raise InputError(f"payoffs must be real numbers, but one is {value!r}")
    if isinstance(value, Decimal) and value and abs(value.adjusted()) > 5000:
        raise InputError(f"the payoff {value} is far outside a double's range")
    try:
        return Fraction(*value.as_integer_ratio())
    except (ValueError, OverflowError):
        raise InputError(f"a payoff is {value}; payoffs must be finite, not NaN or inf") from None


def require_finite(values: NDArray[Any]) -> None:
    """Refuse the first payoff that is NaN or infinite."""
    if values.dtype.kind == "f" and not all(in_parts(_all_finite, values)):
        player, *profile = np.unravel_index(np.argmin(np.isfinite(values)), values.shape)
        raise InputError(
            f"payoffs[{player}][{', '.join(map(str, profile))}] is {values[player][tuple(profile)]}"
            "; payoffs must be finite, not NaN or infinite"
        )


def _all_finite(values: NDArray[Any]) -> bool:
    def finite(start: int, stop: int) -> bool:
        part = values[start:stop]
        # A sum takes one pass, and settles it unless finite payoffs overflow.
        with np.errstate(over="ignore", invalid="ignore"):
            return bool(np.isfinite(part.sum()) or np.isfinite([part.min(), part.max()]).all())

    return all(in_parallel(finite, len(values), work=values.size))
