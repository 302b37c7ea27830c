"""Find several matrices in one file: a matrix for each player, or a wide one printed in parts."""

from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from sinkeq.files.tables.pairs import is_payoff
from sinkeq.files.tables.rows import SPACES, Rows
from sinkeq.files.tables.table import Table, find_table
from sinkeq.files.text.names import counts_up
from sinkeq.files.text.spelling import is_gap
from sinkeq.linsolve.runtime.errors import InputError

_SAMPLE = 4
#: More rows than this, beyond two for each column, are a log.
_TALLEST = 400
_MOST_CELLS_BESIDE = 200_000
_TITLE_WORDS = ("player", "payoff", "payoffs", "matrix", "table", "row", "column", "#", "##")


@dataclass(frozen=True)
class Block:
    """A table with the title above it, or the name of its sheet."""

    title: str
    rows: Rows


def find_blocks(rows: Rows) -> list[Block]:
    """The matrices that stand below or beside each other, or none if there seems to be one."""
    if not 2 <= len(rows) <= _TALLEST + 2 * len(rows.row(len(rows) - 1)):
        return []
    runs = _runs(rows)
    if len(runs) == 1:
        return _beside(rows, *runs[0]) or _parted_by_a_blank_line(rows, *runs[0])
    tops = [0, *(stop for _, stop in runs)]
    if tops[-1] < len(rows):
        return []
    return [
        _titled(_between(rows, top, stop), start - top)
        for top, (start, stop) in zip(tops, runs, strict=False)
    ]


def joined(blocks: list[Block]) -> Rows | None:
    """One table of `blocks` that have the same rows and other columns, as R and pandas wrap it."""
    if len(blocks) < 2 or blocks[0].rows.delimiter != SPACES:
        return None
    try:
        tables = [find_table(block.rows) for block in blocks]
    except InputError:
        return None
    labels = {tuple(table.grid[1:, 0].texts()) for table in tables}
    headings = [name for table in tables for name in table.first_row()[1:]]
    if len(labels) > 1 or len(set(headings)) < len(headings) or not all(map(_has_names, tables)):
        return None
    grids = [tables[0].grid, *(table.grid[:, 1:] for table in tables[1:])]
    starts, stops = np.hstack([g.starts for g in grids]), np.hstack([g.stops for g in grids])
    return Rows.of_grid(replace(grids[0], starts=starts, stops=stops), "\t")


def _has_names(table: Table) -> bool:
    labelled = table.holds_names(0) or counts_up(table.column_sample(0))
    return table.cornerless or (labelled and not is_payoff(table.grid.text(0)))


def _between(rows: Rows, start: int, stop: int) -> Rows:
    return replace(rows, firsts=rows.firsts[start : stop + 1])


def _runs(rows: Rows) -> list[tuple[int, int]]:
    """Where two or more rows of payoffs, all of one kind, start and stop."""
    runs, start = [], 0
    for kind, group in groupby(_kind(rows, k) for k in range(len(rows))):
        count = len(list(group))
        if kind and count > 1:
            runs.append((start, start + count))
        start += count
    return runs


def _kind(rows: Rows, k: int) -> tuple[int, int, bool] | None:
    """A row of payoffs' length and indentation, and whether it starts with a name."""
    first, stop = rows.firsts[k : k + 2].tolist()
    start = [rows.cells.text(at) for at in range(first, min(stop, first + _SAMPLE))]
    indent = next((c for c, cell in enumerate(start) if cell), 0)
    last = rows.cells.text(stop - 1)
    if stop - first > 2 and rows.delimiter != SPACES and not is_payoff(last) and not is_gap(last):
        last = rows.cells.text(stop - 2)  # A name or a remark may end the row.
    cells = [*start[indent + 1 : indent + 2], last]
    if stop - first < indent + 2 or not all(is_payoff(c) or (c and is_gap(c)) for c in cells):
        return None
    # A numbered row is like a named one, since "1" may be the only number among the names.
    numbered = is_payoff(start[indent]) and indent == 0
    return stop - first, indent, numbered and rows.delimiter == SPACES and stop - first == 2


def _titled(rows: Rows, above: int) -> Block:
    """The block in `rows`, whose first `above` rows are titles or a header."""
    width = len(rows.row(len(rows) - 1))
    lines = [[cell for cell in rows.row(k)[:50].texts() if cell] for k in range(above)]
    header = rows.row(above - 1) if above else None
    # "Player 1" above a matrix with no names is no header, though spaces make it two cells.
    prose = rows.delimiter == SPACES and bool(lines) and lines[-1][0].casefold() in _TITLE_WORDS
    if header is None or len(header) < max(width - 1, 2) or prose:
        return Block(" ".join(lines[-1]) if lines else "", rows.after(above))
    corner = header.text(0) if len(header) == width else ""
    return Block(" ".join(lines[-2]) if above > 1 else corner, rows.after(above - 1))


def _parted_by_a_blank_line(rows: Rows, start: int, stop: int) -> list[Block]:
    """Two halves, if a blank line parts them and no other rows."""
    cells, half = rows.cells, (start + stop) // 2
    if stop < len(rows) or (stop - start) % 2 or stop - start < 4 or cells.locate:
        return []

    def lines(first: int, last: int) -> int:
        ends = cells.starts[rows.firsts[[first, last]]]
        return cells.data.count(b"\n", *ends.tolist())

    if (
        lines(half - 1, half) < 2
        or lines(start, half - 1) + lines(half, stop - 1) > stop - start - 2
    ):
        return []
    return [_titled(_between(rows, 0, half), start), Block("", rows.after(half))]


def _beside(rows: Rows, start: int, stop: int) -> list[Block]:
    """Two matrices with an empty column between them."""
    last = rows.row(stop - 1)
    if stop < len(rows) or len(rows) * len(last) > _MOST_CELLS_BESIDE or rows.delimiter == SPACES:
        return []
    grid = rows.grid(max(int(rows.lengths().max()), 1))
    used = ~grid[start:].empty().all(axis=0)
    edges = np.flatnonzero(np.diff(used, prepend=False, append=False))
    if len(edges) != 4 or min(edges[1] - edges[0], edges[3] - edges[2]) < 2:
        return []
    blocks = []
    for half in (grid[:, edges[0] : edges[1]], grid[:, edges[2] : edges[3]]):
        own = Rows.of_grid(half, rows.delimiter)
        blocks.append(_titled(own, len(own) - (stop - start)))
    return blocks
