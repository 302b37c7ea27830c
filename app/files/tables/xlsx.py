"""The rows of an Excel worksheet."""

import datetime
import warnings
from pathlib import Path
from typing import Any

from sinkeq.files.formats.archive import open_archive
from sinkeq.files.tables.rows import Rows
from sinkeq.linsolve.runtime.errors import InputError, suggest

_ALLOWANCE = 2**24
#: Cells in the sheet's rows, each counted up to its last one, and the blank rows between them.
MAX_CELLS = 20_000_000
_MAX_ROWS = 2**20


def read_sheet(path: Path, sheet: str | None) -> Rows:
    """The named worksheet, or the only visible one that holds anything."""
    try:
        import openpyxl
    except ImportError:
        raise InputError("reading .xlsx needs openpyxl: pip install 'sinkeq[xlsx]'") from None

    with (
        open_archive(path, _ALLOWANCE, "save the sheet as CSV"),
        path.open("rb") as file,
        warnings.catch_warnings(action="ignore"),  # openpyxl remarks on styles that it drops.
    ):
        # A formula gives the value that was saved with it, and is never evaluated.
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        sheets = {found.title: found for found in book.worksheets}
        if sheet is None:
            filled = {
                name: rows
                for name, found in sheets.items()
                if found.sheet_state == "visible" and len(rows := _rows(found))
            }
        elif sheet in sheets:
            filled = {sheet: _rows(sheets[sheet])}
        else:
            raise InputError(f"there is no sheet {sheet!r} {suggest(str(sheet), sheets)}")
    if not filled:
        raise InputError("the workbook is empty")
    # A sheet without a row of several cells holds only notes.
    tables = {name: rows for name, rows in filled.items() if (rows.lengths() > 1).any()} or filled
    if len(tables) > 1:
        names = ", ".join(map(repr, tables))
        raise InputError(f"several sheets hold tables ({names}); choose one with --sheet")
    return next(iter(tables.values()))


def _rows(sheet: Any) -> Rows:
    sheet.reset_dimensions()  # The recorded ones may be too small, or the whole grid.
    rows: list[list[str]] = []
    cells = 0
    for row in sheet.iter_rows(values_only=True):
        cells += len(row) + 1
        if cells > MAX_CELLS or len(rows) == _MAX_ROWS:
            raise InputError(f"the sheet spans more than {MAX_CELLS:,} cells; save it as CSV")
        end = len(row)
        if row.count(None) == end:
            end = 0
        rows.append([_text(value) for value in row[:end]])
    return Rows.of(rows, lambda k: f"sheet {sheet.title!r}, row {k + 1}")


def _text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, datetime.datetime):
        # Excel turns a typed 1/2 into a date; spelled so, it is refused as a payoff.
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)
