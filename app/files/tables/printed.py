"""Arrays as NumPy, Python, PyTorch, MATLAB and Mathematica print or take them."""

import re
from collections.abc import Iterator

from sinkeq.linsolve.runtime.errors import InputError

_BEFORE = r"(?m)^[ \t]*(?:Out\[\d+\]: *)?(?:[\w.]+ *(?:=|<-) *)?(?:[\w.]+\( *)?"
_FIRST = r"\s*(?:[-+−.0-9(]|nan\b|np\.|Fraction)"
_NUMBER = r"[-+.0-9e/]+"
_OPENING = re.compile(
    rf"{_BEFORE}(?:(?:\[\s*){{2,3}}{_FIRST}|\{{\s*\{{{_FIRST}"
    # Rows within one pair of brackets, or in a pair each. [3, 1] and [1,5; 2,5] are cells.
    rf"|\[\s*{_NUMBER}(?:,? +{_NUMBER})+ *[;\n]|\[ *{_NUMBER}(?:,{_NUMBER}){{2,}} *;"
    rf"|\[ *{_NUMBER}(?:(?: +{_NUMBER})+|(?:, *{_NUMBER}){{2,}}) *\],?$)"
)
_WRAPPED = re.compile(r"np\.\w+\(([^()]*)\)|Fraction\((-?\d+), *(\d+)\)")
_CELL = re.compile(r"\([^()]*\)|[^\s,]+")
_CLOSING = re.compile(r"^(?:,\s*\w+=(?:\([^()]*\)|[^,()]*))*\s*[,;)]*")


def is_printed_array(data: bytes) -> bool:
    """Whether `data` starts, after any title, as a matrix in brackets does."""
    start = data[: 2**16]
    return (b"[" in start or b"{" in start) and bool(
        _OPENING.search(start.decode(errors="replace"))
    )


def printed_rows(data: bytes) -> Iterator[tuple[int, list[str]]]:
    """Each row's line and cells. Text outside the brackets is a title; one parts two matrices."""
    text = re.sub(r"(?m)#.*|Out\[\d+\]:", "", data.decode())
    text = _WRAPPED.sub(lambda found: found[1] or f"{found[2]}/{found[3]}", text)
    line, depth, closed, previous = 1, 0, 0, ""
    pieces = re.split(r"([\[\]{}])", text)
    for piece, bracket in zip(pieces[::2], [*pieces[1::2], ""], strict=True):
        opens = bracket in ("[", "{")
        if not depth:
            outside = _CLOSING.sub("", piece) if previous else piece
            for offset, words in enumerate(re.sub(r"[\w.]+\(\s*$", "", outside).split("\n")):
                yield line + offset, [words.strip(" \t=<-")]
        elif previous in "[{" and not opens:
            # NumPy wraps a long row, but a line or a semicolon ends one of MATLAB's.
            at = line
            for row in re.split(r"(?<=[;\n])", piece) if depth == 1 else [piece]:
                yield at, _CELL.findall(row.rstrip(";"))
                at += row.count("\n")
        elif piece.strip(", \t\n"):
            yield line, _CELL.findall(piece)
        line += piece.count("\n")
        if opens and closed == 2 and (depth or not re.search(r"\w\s*(=|<-|:)", piece)):
            yield line, ["matrix"]
        closed = closed + 1 if bracket and not opens else 0
        depth += 1 if opens else -bool(bracket)
        if not 0 <= depth <= 3:
            cause = "a bracket closes nothing" if depth < 0 else "save this array with numpy.save"
            raise InputError(f"line {line}: {cause}")
        previous = bracket
    if depth:
        raise InputError(f"line {line}: a bracket is never closed; is the file truncated?")
