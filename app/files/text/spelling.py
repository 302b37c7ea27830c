"""How people spell one number."""

import re
import sys
import unicodedata
from fractions import Fraction

from sinkeq.files.text.escaping import quoted
from sinkeq.linsolve.runtime.errors import InputError

MAX_LENGTH = 2000
_SMALLEST, _LARGEST = Fraction(1, 10**400), int(sys.float_info.max)

_PLAIN = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\ufe63\uff0d", "-")
    | dict.fromkeys("\u00a0\u2007\u2009\u202f", " ")
    | dict.fromkeys("\u200b\u200e\u200f\ufeff\u0332", "")
    | {"\u2044": "/", "\u2019": "'", "\uff0b": "+", "\uff05": "%", "\uff0e": "."}
    | {chr(0xFF10 + digit): str(digit) for digit in range(10)}
    | {
        sign: f" {unicodedata.normalize('NFKC', sign)} ".replace("\u2044", "/")
        for sign in "½⅓⅔¼¾⅛⅜⅝⅞"
    }
)
_SIMPLE = re.compile(r"-?[0-9]{1,20}(\.[0-9]{1,20})?")
# Stars and daggers mark best replies, and ± gives the error of a mean.
_MARKED = re.compile(r"[*†‡★∗]* ?(.+?) ?(?:(?:±|\+/-) ?[0-9.,]+(?:[eE][-+]?[0-9]+)?%?)? ?[*†‡★∗]*")
_ACCOUNTED = re.compile(r"([$€£¥]?) ?\( ?([$€£¥]? ?[0-9.][0-9.,']* ?[$€£¥%]?) ?\)( ?[$€£¥%]?)")
_BRACKETED = re.compile(r"\(([0-9]{1,2}|[^,]*,[^,]*)\)")
_GAP = re.compile(r"[-—_=]{0,4}|[x×✕✗*·•.?/\\]|xx+|#?n/?a|<na>|n\.a\.|nan|null|none|self", re.I)
_CURRENCY = re.compile(r"([-+]?) ?[$€£¥] ?(.+)|(.+?) ?[$€£¥]")
_FRACTION = re.compile(r"([-+]?)(?:([0-9]+) +)?([0-9]+) */ *([0-9]+)")
_DECIMAL = {
    mark: re.compile(
        rf"([-+]?)([0-9]*|[1-9][0-9]{{0,2}}([{group} '])[0-9]{{3}}(?:\3[0-9]{{3}})*)"
        rf"(?:[{mark}]([0-9]*))?(?:[eE]([-+]?[0-9]+))? ?(%?)"
    )
    for mark, group in (".,", ",.")
}
_NOT_FINITE = re.compile(r"[-+]?(nan|inf|infinity|∞)", re.IGNORECASE)


def spelled_value(text: str, mark: str) -> Fraction | None:
    """The number that `text` spells with the decimal `mark`, if any; one past a limit raises."""
    text = text.translate(_PLAIN).strip()
    if len(text) > MAX_LENGTH:
        raise InputError(f"{quoted(text)} is longer than a number may be, {MAX_LENGTH} characters")
    if marked := _MARKED.fullmatch(text):
        text = marked[1]
    if loss := _ACCOUNTED.fullmatch(text):
        text = "-" + "".join(loss.groups())
    if money := _CURRENCY.fullmatch(text):
        text = money[3] or money[1] + money[2]
    if found := _FRACTION.fullmatch(text):
        sign, whole, above, below = found.groups("0")
        if not int(below):
            raise InputError(f"{quoted(text)} divides by zero")
        value = int(whole) + Fraction(int(above), int(below))
    elif (found := _DECIMAL[mark].fullmatch(text)) and (found[2] or found[4]):
        sign, whole, group, places, exponent, percent = found.groups("")
        digits = int(whole.replace(group, "") + places)
        power = int(exponent or 0) - len(places) - 2 * len(percent)
        # Clamping keeps the power cheap, and leaves the value out of range if it was.
        value = digits * Fraction(10) ** max(-2 * MAX_LENGTH, min(power, MAX_LENGTH))
    else:
        return None
    if value and not _SMALLEST <= value <= _LARGEST:
        raise InputError(f"{quoted(text)} is out of range: sizes run from 1e-400 to 1.79e308")
    return -value if sign == "-" else value


def is_number(text: str) -> bool:
    """Whether `text` is meant as a number, with either decimal mark and whatever its size."""
    if _SIMPLE.fullmatch(text):
        return True
    if len(text) > MAX_LENGTH:
        return text[-20:].isdigit()
    if _BRACKETED.fullmatch(text):
        return False  # (3,1) is a pair and (1) a name, unless they stand among numbers.
    try:
        return any(spelled_value(text, mark) is not None for mark in ".,")
    except InputError:
        return True


def is_gap(text: str) -> bool:
    """Whether `text` is empty, or says that there is no number, as ``-`` and ``NA`` do."""
    return len(text) < 9 and bool(_GAP.fullmatch(text.translate(_PLAIN).strip()))


def why_no_number(text: str) -> str:
    """The cause, for a message, of `text` being refused."""
    if not text.strip():
        return "a cell is empty where a number belongs; a missing value is never taken as zero"
    if _NOT_FINITE.fullmatch(text.translate(_PLAIN).strip()):
        return f"{quoted(text)} is not a finite number; NaN and infinite values are refused"
    return f"{quoted(text)} is not a number"
