"""The rows of an Excel worksheet."""

import datetime
import re
import warnings
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from zipfile import ZipFile

from sinkeq.files.formats.archive import open_archive
from sinkeq.files.tables.pairs import is_payoff
from sinkeq.files.tables.rows import Rows
from sinkeq.linsolve.runtime.errors import InputError, suggest

_ALLOWANCE = 2**24
#: Cells in the sheet's rows, each counted up to its last one, and the blank rows between them.
MAX_CELLS = 20_000_000
_MAX_ROWS = 2**20
_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]{1,3}[0-9]+:[A-Z]{1,3}[0-9]+)""")


def only_sheet(sheets: dict[str, Rows]) -> Rows:
    """The one of `sheets`; several are refused."""
    if len(sheets) > 1:
        names = ", ".join(map(repr, sheets))
        raise InputError(f"several sheets hold tables ({names}); choose one with --sheet")
    return next(iter(sheets.values()))


def read_sheets(path: Path, sheet: str | None) -> dict[str, Rows]:
    """The named worksheet, or all the visible ones that hold tables, by their names."""
    try:
        import openpyxl
    except ImportError:
        raise InputError("reading .xlsx needs openpyxl: pip install 'sinkeq[xlsx]'") from None

    with (
        open_archive(path, _ALLOWANCE, "save the sheet as CSV") as archive,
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
                if found.sheet_state == "visible" and len(rows := _rows(found, archive))
            }
        elif sheet in sheets:
            filled = {sheet: _rows(sheets[sheet], archive)}
        else:
            raise InputError(f"there is no sheet {sheet!r} {suggest(str(sheet), sheets)}")
    if not filled:
        raise InputError("the workbook is empty")
    # A sheet without a row of several cells holds only notes.
    return {name: rows for name, rows in filled.items() if (rows.lengths() > 1).any()} or filled


def _rows(sheet: Any, archive: ZipFile) -> Rows:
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
    _unmerge(rows, _merged_ranges(sheet.title, archive))
    return Rows.of(rows, lambda k: f"sheet {sheet.title!r}, row {k + 1}")


def _merged_ranges(title: str, archive: ZipFile) -> list[tuple[int, int, int, int]]:
    """Each merged range's first column and row, and its last ones, from 1.

    openpyxl gives them only if it holds the whole workbook, with every cell that a range spans.
    """
    from openpyxl.utils import range_boundaries

    if "xl/workbook.xml" not in archive.namelist():
        return []
    book, links = (
        ElementTree.fromstring(archive.read(name))
        for name in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
    )
    entry = next(found for found in book.iterfind(".//{*}sheet") if found.get("name") == title)
    link = next(value for key, value in entry.attrib.items() if key.endswith("}id"))
    target = next(found.attrib["Target"] for found in links if found.get("Id") == link)
    text = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
    return [range_boundaries(span.decode()) for span in _MERGED.findall(text)]


def _unmerge(rows: list[list[str]], ranges: list[tuple[int, int, int, int]]) -> None:
    """Repeat a merged cell down its rows, and a payoff along its columns too.

    A name or title that spans columns stays in the first, where the readers expect it.
    """
    #: The first row in which each column holds anything.
    opened: dict[int, int] = {}
    for k, row in enumerate(rows if ranges else ()):
        opened |= {c: k for c, text in enumerate(row) if text and c not in opened}
    written = 0
    for left, top, right, bottom in ranges:
        if top > len(rows) or left > len(rows[top - 1]) or not (text := rows[top - 1][left - 1]):
            continue
        headed = all(opened.get(c, len(rows)) < top - 1 for c in range(left, right))
        if right > left and not (is_payoff(text) and headed):
            continue
        for row in rows[top - 1 : bottom]:
            if (written := written + right) > MAX_CELLS:
                raise InputError(f"merged cells span more than {MAX_CELLS:,} cells; save as CSV")
            if any(row):
                row += [""] * (right - len(row))
                row[left - 1 : right] = [text] * (right - left + 1)


def _text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, datetime.datetime):
        # Excel turns a typed 1/2 into a date; spelled so, it is refused as a payoff.
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)
