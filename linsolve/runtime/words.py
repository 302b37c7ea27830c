"""Text for people: counts with their nouns, and signs that not every terminal has."""

import sys
import unicodedata

_STAND_INS = {"×": "x", "…": "...", "∞": "inf", "−": "-", "–": "-", "≤": "<=", "≥": ">="}
_STAND_INS |= {"→": "->", "½": "1/2", "·": "*", "ᵀ": "^T", "“": '"', "”": '"', "’": "'"}
_GREEK = "GREEK SMALL LETTER "


def counted(count: int, noun: str, plural: str = "") -> str:
    """``"1 sink"``, ``"2,000 sinks"``."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def printable(text: str) -> str:
    r"""`text`, with a stand-in for each character that standard output cannot encode.

    In ASCII ``3×3`` reads ``3x3`` and ``α`` reads ``alpha``. A character with no such stand-in is
    escaped, as in ``\u68cb``, so that different names stay different.
    """
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    if text.isascii() or _encodes(text, encoding):
        return text
    return "".join(c if _encodes(c, encoding) else _stand_in(c) for c in text)


def _encodes(text: str, encoding: str) -> bool:
    try:
        text.encode(encoding)
    except UnicodeEncodeError:
        return False
    return True


def _stand_in(character: str) -> str:
    name = unicodedata.name(character, "")
    if name.startswith(_GREEK) and name.removeprefix(_GREEK).isalpha():
        return name.removeprefix(_GREEK).lower()
    return _STAND_INS.get(character) or ascii(character)[1:-1]
