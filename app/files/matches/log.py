"""The columns of a log, whichever kind of file they came from."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sinkeq.files.text.cells import Cells
from sinkeq.files.text.names import number_names, tidy_name
from sinkeq.files.text.numbers import read_numbers
from sinkeq.linsolve.runtime.arrays import Floats, Ints
from sinkeq.linsolve.runtime.errors import InputError

#: What stands, in lower case, where a fixture has no result yet.
NO_RESULT = re.compile(
    r"[-–—*?:. ]*|#?n/?a|<na>|nan|null|nil|vs?\.?|tb[acd]|pending|scheduled|upcoming|postponed|ppd"
    r"|cancell?ed|abandoned|unplayed|not (yet )?played|in progress|ongoing|no result"
)
_MARKUP = re.compile(r"\x1b\[[0-9;]*m|^\*\*(?=.)|(?<=.)\*\*$|</?(b|i|strong|em)>|&nbsp;")


class Coded(NamedTuple):
    """A column whose row k reads ``texts[codes[k]]``."""

    texts: list[str]
    codes: Ints


class Column(NamedTuple):
    """Row k is ``cells[codes[k]]``, or ``cells[k]`` if there are no codes."""

    cells: Cells
    codes: Ints | None = None

    @classmethod
    def of(cls, values: Sequence[Any], codes: Ints, place: Callable[[int], str]) -> "Column":
        """The column whose row k is ``values[codes[k]]``, and is found at ``place(k)``."""
        texts = [cell_text(value) for value in values]
        return cls(Cells.of(texts, lambda code: place(int(np.argmax(codes == code)))), codes)

    @classmethod
    def listed(cls, values: Sequence[Any], place: Callable[[int], str]) -> "Column":
        """The column of these values."""
        seen: dict[str, int] = {}
        texts = (value if type(value) is str else cell_text(value) for value in values)
        codes = np.array([seen.setdefault(text, len(seen)) for text in texts], np.int64)
        return cls.of(list(seen), codes, place)

    def coded(self) -> Coded:
        """The distinct texts, and each row's."""
        texts, codes = _distinct(self.cells)
        return Coded(texts, self._by_row(codes))

    def numbers(self, decimal: str | None, semicolons: bool) -> Floats:
        """Each row's number, or NaN where it has none yet. Any other text is refused."""
        cells, data = self.cells, np.frombuffer(self.cells.data or b" ", np.uint8)
        last = data.take(cells.stops - 1, mode="clip")
        doubtful = np.flatnonzero(cells.empty() | (last < ord("0")) | (last > ord("9")))
        texts, codes = _distinct(cells[doubtful])
        given = np.ones(len(cells), bool)
        given[doubtful] = np.array([not NO_RESULT.fullmatch(t.lower()) for t in texts], bool)[codes]
        values = np.full(len(cells), np.nan)
        if given.any():
            cells = cells if given.all() else cells[given]
            values[given] = read_numbers(cells, decimal, semicolons=semicolons).doubles()
        return np.asarray(self._by_row(values))

    def _by_row(self, values: Any) -> Any:
        return values if self.codes is None else values[self.codes]


@dataclass(frozen=True)
class Log:
    """Rows under headings. ``column(k)`` builds only the column that it is asked for."""

    headings: list[str]
    column: Callable[[int], Column]
    #: ``fault(row, cause)`` is an error that says where the row is.
    fault: Callable[[int, str], InputError]
    semicolons: bool = False


def fault_at(place: Callable[[int], str]) -> Callable[[int, str], InputError]:
    """A `Log.fault` for rows that `place` locates."""
    return lambda row, cause: InputError(f"{place(row)}: {cause}")


def cell_text(value: Any) -> str:
    """A value from JSON or a data frame, as a table would spell it."""
    if value is None:
        return ""
    if isinstance(value, float | np.floating):
        return str(value).removesuffix(".0")
    return tidy_name(str(value))


def loose(text: str) -> str:
    """`text` without what is seldom meant: case, spacing, width, colour, bold, a last full stop."""
    plain = _MARKUP.sub("", unicodedata.normalize("NFKC", text).replace("⁄", "/"))
    return " ".join(plain.casefold().split()).removesuffix(".")


def _distinct(cells: Cells) -> Coded:
    """Like `number_names`, but an empty cell is the last text."""
    if not (empty := cells.empty()).any():
        return Coded(*number_names(cells))
    codes = np.empty(len(cells), np.int64)
    texts, codes[~empty] = number_names(cells[~empty])
    codes[empty] = len(texts)
    return Coded([*texts, ""], codes)
