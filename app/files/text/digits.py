"""Spell payoffs so that reading them back loses no digit."""

from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any

from numpy.typing import NDArray

from sinkeq.files.text.spelling import MAX_LENGTH, spelled_value
from sinkeq.linsolve.runtime.errors import InputError


def spell_payoffs(values: NDArray[Any], denominator: int) -> list[str]:
    """``values / denominator`` in C order, as decimals without exponents or else as fractions.

    A double gets the shortest decimal that rounds back to it.
    """
    numbers = values.ravel().tolist()
    if values.dtype.kind == "f":
        return [
            format(Decimal(text), "f") if "e" in text else text.removesuffix(".0")
            for text in map(repr, numbers)
        ]
    if values.dtype != object and denominator == 1:
        return list(map(str, numbers))
    return [_spell(Fraction(number, denominator)) for number in numbers]


def _spell(value: Fraction) -> str:
    above, below = value.as_integer_ratio()
    if max(above.bit_length(), below.bit_length()) > 3 * MAX_LENGTH:
        raise InputError(f"a payoff needs more than {MAX_LENGTH} characters, the limit in a file")
    if below == 1:
        text = str(above)
    elif (places := _places(below)) is None:
        text = f"{above}/{below}"
    else:
        digits = str(abs(above) * 10**places // below).zfill(places + 1)
        text = f"{'-' * (above < 0)}{digits[:-places]}.{digits[-places:]}"
    if len(text) > 300:
        spelled_value(text, ".")  # Never write what would be refused on reading.
    return text


@lru_cache(maxsize=4096)
def _places(denominator: int) -> int | None:
    """The decimal places of a reduced fraction, if they end soon enough."""
    twos = (denominator & -denominator).bit_length() - 1
    rest, fives = denominator >> twos, 0
    while rest % 5 == 0:
        rest, fives = rest // 5, fives + 1
    return max(twos, fives) if rest == 1 and max(twos, fives) < MAX_LENGTH - 400 else None
