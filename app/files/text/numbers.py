"""Read many numbers at once, exactly as they are written.

A scanner takes the plain spellings, and leaves every other cell to `spelling`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sinkeq.files.text.cells import Cells, scanner
from sinkeq.files.text.doubles import merges_any, rounded
from sinkeq.files.text.escaping import quoted
from sinkeq.files.text.spelling import is_gap, spelled_value, why_no_number
from sinkeq.linsolve.runtime.arrays import Floats, Ints, Mask
from sinkeq.linsolve.runtime.compiled import kernel
from sinkeq.linsolve.runtime.errors import InputError
from sinkeq.linsolve.runtime.memory import require_memory
from sinkeq.linsolve.runtime.threads import in_parallel
from sinkeq.linsolve.runtime.warning import warn

# What a cell says of the decimal mark. In `1,234` and `1.234` it may group thousands instead.
_NO_MARK, _POINT, _COMMA, _POINT_OR_GROUP, _COMMA_OR_GROUP, _UNREAD = range(6)
# Numerators stay below this in an int64 array, so that their differences fit too.
_INT64_ROOM = 2**62
#: Up to this many numbers, Python's integers are fast enough for anything.
MANY = 100_000
_LARGEST_COMMON_DENOMINATOR = 2**512


@dataclass(frozen=True)
class Numbers:
    """The array ``mantissas * 10**exponents / divisors``; large integers are Python objects."""

    mantissas: NDArray[Any]
    exponents: Ints
    divisors: NDArray[Any] | None

    def arranged(self, arrange: Callable[[NDArray[Any]], NDArray[Any]]) -> "Numbers":
        """The numbers that `arrange` picks, in the shape that it gives them."""
        divisors = None if self.divisors is None else arrange(self.divisors)
        mantissas, exponents = arrange(self.mantissas), arrange(self.exponents)
        return Numbers(np.ascontiguousarray(mantissas), np.ascontiguousarray(exponents), divisors)

    def payoffs(self) -> tuple[NDArray[Any], int]:
        """As `exact`, except that a large array of printed doubles becomes those doubles again.

        Their 17 digits would need Python's integers, with which all later work is slow too.
        """
        if self.mantissas.size > MANY and self.divisors is None and self._has_many_digits():
            found = rounded(self.mantissas, self.exponents)
            if found and found.faithful.all():
                doubles = self._completed(found.doubles, found.certain)
                if not merges_any(doubles, self.mantissas, self.exponents):
                    return doubles, 1
        return self.exact()

    def declared(self, kind: object) -> tuple[NDArray[Any], int]:
        """The payoffs of a file that may say that its numbers are "double" or "exact"."""
        # A fraction such as 1/3 was put in after we wrote the file, and is meant exactly.
        divisors = [] if self.divisors is None else np.unique(self.divisors).tolist()
        if kind == "double" and not any(10**400 % divisor for divisor in divisors):
            return self.doubles(), 1
        return self.exact() if kind == "exact" else self.payoffs()

    def exact(self) -> tuple[NDArray[Any], int]:
        """`(values, denominator)` whose quotient is exactly these numbers."""
        low, high = int(self.exponents.min(initial=0)), int(self.exponents.max(initial=0))
        values = self.mantissas
        if high > low:
            values = _scaled(values, [10**k for k in range(high - low + 1)], self.exponents - low)
        if self.divisors is None:
            return values, 10**-low
        values, denominator = divided(values, self.divisors)
        return values, denominator * 10**-low

    def doubles(self) -> Floats:
        """The nearest doubles."""
        if self.mantissas.size > MANY and (found := rounded(self.mantissas, self.exponents)):
            whole = True if self.divisors is None else self.divisors == 1
            return self._completed(found.doubles, found.certain & whole)
        return self._completed(np.empty(self.mantissas.shape), np.zeros(self.mantissas.shape, bool))

    def _completed(self, doubles: Floats, known: Mask) -> Floats:
        """Fill in the other `doubles` by dividing Python's integers, which rounds correctly."""
        if not known.all():
            exponents = self.exponents[~known]
            powers = np.array([10**k for k in range(abs(exponents).max() + 1)], object)
            below = powers[np.maximum(-exponents, 0)]
            if self.divisors is not None:
                below *= self.divisors[~known]
            doubles[~known] = self.mantissas[~known] * powers[np.maximum(exponents, 0)] / below
        return doubles

    def _has_many_digits(self) -> bool:
        """Whether some number has decimal places and 16 digits or more."""
        return bool((abs(self.mantissas) >= 10**15).any(where=self.exponents < 0))


def divided(values: NDArray[Any], divisors: NDArray[Any]) -> tuple[NDArray[Any], int]:
    """`(numerators, denominator)` whose quotient is exactly ``values / divisors``."""
    distinct, index = np.unique(divisors, return_inverse=True)
    common = 1
    for divisor in distinct.tolist():
        common = math.lcm(common, divisor)
        if common > _LARGEST_COMMON_DENOMINATOR:
            return np.frompyfunc(Fraction, 2, 1)(values.astype(object), divisors.astype(object)), 1
    factors = [common // divisor for divisor in distinct.tolist()]
    return _scaled(values, factors, index.reshape(divisors.shape)), common


def _scaled(values: NDArray[Any], factors: list[int], index: Ints) -> NDArray[Any]:
    """``values * factors[index]``, in int64 where that holds it."""
    if values.dtype != object:
        capped = np.array([min(factor, _INT64_ROOM) for factor in factors])
        if (abs(values) <= ((_INT64_ROOM - 1) // capped)[index]).all():
            return np.asarray(values * capped[index])
    needed = values.size * (64 + max(factors).bit_length() // 7)
    require_memory(needed, "keeping numbers of such unlike sizes exact", "store them as .npy")
    # numpy converts an int64 operand piece by piece, so only the products are held as objects.
    return np.asarray(values * np.array(factors, object)[index])


def read_numbers(cells: Cells, decimal: str | None = None, *, semicolons: bool = False) -> Numbers:
    """The numbers in `cells`, in their shape; any other cell is refused with its line.

    Unless `decimal` gives the decimal mark, the numbers themselves must settle it. `semicolons`
    says that those separate the cells, as they do where commas are decimal.
    """
    flat = cells.flat()
    mantissas, exponents, divisors, marks = _scanned(flat)
    unread = np.flatnonzero(marks == _UNREAD)
    readings: dict[str, tuple[Fraction | None, Fraction | None]] = {}
    for k in unread.tolist():
        if (text := flat.text(k)) not in readings:
            readings[text] = _both_readings(flat, k)
        marks[k] = _mark_of(text, *readings[text])
    if len(cells.shape) == 2 and len(unread) > 1:
        _doubt_brackets(cells, unread)
    comma = _decimal_is_comma(flat, marks, decimal, semicolons)
    grouped = np.flatnonzero(marks == (_POINT_OR_GROUP if comma else _COMMA_OR_GROUP))
    if (left := np.union1d(unread, grouped)).size:
        texts = flat[left].texts()
        for k, text in zip(left.tolist(), texts, strict=True):
            if text not in readings:
                readings[text] = _both_readings(flat, k)
        values: list[Any] = [readings[text][comma] for text in texts]
        mantissas = _patched(mantissas, left, [value.numerator for value in values])
        divisors = _patched(divisors, left, [value.denominator for value in values])
        exponents[left] = 0
    fractions = np.maximum(divisors, 1) if divisors.any() else None
    return Numbers(mantissas, exponents, fractions).arranged(lambda a: a.reshape(cells.shape))


def gaps_in(cells: Cells) -> Mask:
    """Which `cells` are empty, or hold a mark such as ``-`` or ``NA`` in place of a number."""
    gaps = cells.empty()
    text = np.frombuffer(cells.data, np.uint8)
    last = text[cells.stops - 1]
    odd = (last - 48 > 9) & (last != ord("%")) & ~gaps
    if odd.any() and (odd := odd & (cells.stops - cells.starts <= 8)).any():
        # Eight bytes make one integer, so that each distinct mark is looked at only once.
        marks, packed = cells[odd], np.zeros(np.count_nonzero(odd), np.int64)
        for offset in range(int((marks.stops - marks.starts).max())):
            at = marks.starts + offset
            packed = packed << 8 | np.where(at < marks.stops, text.take(at, mode="clip"), 0)
        _, firsts, kinds = np.unique(packed, return_index=True, return_inverse=True)
        gaps[odd] = np.array(list(map(is_gap, marks[firsts].texts())))[kinds]
    return gaps


def read_counts(cells: Cells, what: str, *, least: int = 0, most: int = 10**18) -> Ints:
    """The whole numbers in `cells`; `what` names one of them in a message."""
    mantissas, exponents, divisors, marks = _scanned(cells.flat())
    tens = 10 ** np.clip(exponents, 0, 18).astype(np.int64)
    good: Mask = (marks == _NO_MARK) | (marks == _POINT)
    good &= (exponents >= 0) & (exponents <= 18) & (divisors == 0)
    good &= (mantissas >= least) | (exponents > 0)
    good &= (mantissas >= 0) & (mantissas <= most // tens)
    if not good.all():
        k = int(np.argmin(good))
        span = f"from {least} to {most:,}" if most < 10**18 else f"from {least}, below 10^18"
        raise cells.fault(k, f"{what} must be a whole number {span}, not {quoted(cells.text(k))}")
    counts: Ints = (mantissas * tens).astype(np.int64).reshape(cells.shape)
    return counts


def _doubt_brackets(cells: Cells, unread: Ints) -> None:
    """Warn if every second row or column is in brackets, as standard errors are."""
    bracketed = np.zeros(cells.shape, bool)
    bracketed.flat[unread] = np.frombuffer(cells.data, np.uint8)[cells.starts.flat[unread]] == 40
    for lines in (bracketed, bracketed.T):
        if len(lines) % 2 == 0 and lines[1::2].all() and not lines[::2].any():
            text = quoted(cells.text(int(np.argmax(bracketed))))
            warn(f"{text} is read as a negative payoff; if it is a standard error, leave it out")
            return


def _patched(array: NDArray[Any], where: Ints, values: list[int]) -> NDArray[Any]:
    if max(map(abs, values)) >= _INT64_ROOM:
        array = array.astype(object)
    array[where] = values
    return array


def _both_readings(cells: Cells, k: int) -> tuple[Fraction | None, Fraction | None]:
    text = cells.text(k)
    try:
        readings = spelled_value(text, "."), spelled_value(text, ",")
    except InputError as error:
        raise cells.fault(k, str(error)) from None
    if readings == (None, None):
        raise cells.fault(k, why_no_number(text))
    return readings


def _mark_of(text: str, with_point: Fraction | None, with_comma: Fraction | None) -> int:
    if with_point is None or with_comma is None:
        return _COMMA if with_point is None else _POINT
    if with_point == with_comma:
        return _NO_MARK
    return _COMMA_OR_GROUP if "," in text else _POINT_OR_GROUP


def _decimal_is_comma(cells: Cells, marks: Ints, decimal: str | None, semicolons: bool) -> bool:
    point, comma, maybe_point, maybe_comma = (
        int(np.argmax(found)) if (found := marks == mark).any() else None
        for mark in (_POINT, _COMMA, _POINT_OR_GROUP, _COMMA_OR_GROUP)
    )
    if decimal:
        if (other := point if decimal == "," else comma) is not None:
            cause = f"{quoted(cells.text(other))} is not a number with the decimal mark {decimal!r}"
            raise cells.fault(other, cause)
        return decimal == ","
    if point is not None and comma is not None:
        both = f"{quoted(cells.text(point))} and {quoted(cells.text(comma))}"
        raise cells.fault(max(point, comma), f"{both} use different decimal marks; keep to one")
    doubtful = maybe_point if semicolons or comma is not None else maybe_comma
    if point is not None:
        doubtful = maybe_comma if semicolons else None
    elif comma is not None and semicolons:
        doubtful = None
    if doubtful is not None:
        raise cells.fault(
            doubtful,
            f"{quoted(cells.text(doubtful))} is ambiguous: its mark may be decimal or may group "
            "thousands; give the decimal mark with --decimal . or --decimal ,",
        )
    return comma is not None or (semicolons and point is None)


def _scanned(cells: Cells) -> tuple[NDArray[Any], Ints, NDArray[Any], Ints]:
    """Mantissas, exponents, divisors (0 for none) and marks of a row of cells."""
    count = len(cells)
    heads, tails, divisors = (np.zeros(count, np.int64) for _ in range(3))
    exponents = np.zeros(count, np.int16)
    tail_digits, marks = np.zeros(count, np.int8), np.zeros(count, np.int8)
    results = heads, tails, tail_digits, exponents, divisors, marks
    in_parallel(scanner(_scan, cells.data), count, cells.data, cells.starts, cells.stops, *results)
    mantissas: NDArray[Any] = heads
    if (long := np.flatnonzero(tail_digits)).size:
        mantissas = heads.astype(object)
        mantissas[long] *= 10 ** tail_digits[long].astype(np.int64)
        mantissas[long] += tails[long]
    return mantissas, exponents, divisors, marks


@kernel
def _scan(
    first: int,
    last: int,
    data: bytes,
    starts: Ints,
    stops: Ints,
    heads: Ints,
    tails: Ints,
    tail_digits: Ints,
    exponents: Ints,
    divisors: Ints,
    marks: Ints,
) -> None:
    """Cell k is ``(heads[k]·10^tail_digits[k] + tails[k])·10^exponents[k] / divisors[k]``.

    A head and a tail hold up to 18 digits each. The results start as zeros, and a cell in any
    other spelling keeps them and is marked unread.
    """
    for k in range(first, last):
        at, stop = int(starts[k]), int(stops[k])
        marks[k] = _UNREAD
        if not 0 < stop - at < 400:
            continue
        sign = 1
        if data[at] == 45 or data[at] == 43:  # - +
            sign = -1 if data[at] == 45 else 1
            at += 1
        elif stop - at > 3 and data[at] == 0xE2 and data[at + 1] == 0x88 and data[at + 2] == 0x92:
            sign = -1
            at += 3

        begin, mark, mark_at = at, _NO_MARK, 0
        head = tail = extra = 0
        while at < stop:
            digit = data[at] - 48
            if 0 <= digit <= 9:
                if head < 10**17:
                    head = head * 10 + digit
                elif extra < 18:
                    tail = tail * 10 + digit
                    extra += 1
                else:
                    break
            elif mark == _NO_MARK and (data[at] == 46 or data[at] == 44):  # . ,
                mark, mark_at = (_POINT if data[at] == 46 else _COMMA), at
            else:
                break
            at += 1
        if at - begin == (0 if mark == _NO_MARK else 1):
            continue
        exponent = 0 if mark == _NO_MARK else mark_at + 1 - at
        may_group = exponent == -3 and 1 <= mark_at - begin <= 3 and data[begin] != 48

        divisor = 0
        if at + 1 < stop and (data[at] | 32 == 101 or data[at] == 47):  # e E /
            fraction, negative = data[at] == 47, data[at + 1] == 45
            at += 2 if not fraction and (negative or data[at + 1] == 43) else 1
            begin, second = at, 0
            while at < stop and at - begin < 18 and 48 <= data[at] <= 57:
                second = second * 10 + (data[at] - 48)
                at += 1
            if at == begin or (fraction and (second == 0 or mark != _NO_MARK or at < stop)):
                continue
            if fraction:
                divisor = second
            else:
                exponent += -second if negative else second
            may_group = False
        if at + 1 == stop and data[at] == 37:  # %
            exponent -= 2
            at += 1
        if at < stop or not -360 <= exponent <= 290 - extra:
            continue

        if tail == 0:
            exponent, extra = (exponent + extra if head else 0), 0
            while exponent < 0 and head % 10 == 0:
                head //= 10
                exponent += 1
        else:
            tails[k], tail_digits[k] = sign * tail, extra
        if divisor:
            divisors[k] = divisor
        heads[k], exponents[k] = sign * head, exponent
        marks[k] = mark + 2 if may_group else mark
