"""Keep a label plain text wherever it is shown."""

import re

# Controls, line separators, bidirectional overrides, lone surrogates and XML's two non-characters.
_ACTIVE = re.compile(
    "[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)
_NUMBER = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_FORMULA_STARTS = tuple("=+-@＝＋－＠")


def terminal_text(label: str) -> str:
    r"""`label` on one line, with each control character spelled out, as in ``\x1b``."""
    return _ACTIVE.sub(lambda found: ascii(found[0])[1:-1], label)


def csv_text(label: str) -> str:
    """`label` for `csv.writer`; an apostrophe in front stops a spreadsheet from evaluating it."""
    text = terminal_text(label)
    formula = text.lstrip().startswith(_FORMULA_STARTS) and not _NUMBER.fullmatch(text)
    return f"'{text}" if formula else text


def dot_text(label: str) -> str:
    """`label` as a DOT string, quotes included."""
    text = terminal_text(label).replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
    return f'"{text}"'


def quoted(text: str) -> str:
    """A piece of a file, cut short and made safe for a one-line message."""
    return repr(text if len(text) <= 40 else f"{text[:37]}…")
