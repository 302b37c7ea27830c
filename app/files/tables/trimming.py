"""Cut away what people put round a table: footnotes, players' names and a repeated header."""

import re
from dataclasses import replace

import numpy as np

from sinkeq.files.tables.pairs import is_payoff
from sinkeq.files.tables.rows import SPACES, Rows
from sinkeq.files.text.cells import Cells

_FOOTNOTE = re.compile(r"(source|note|remark|comment)s? ?:.*|[*†] ?[^\W\d]+ .*", re.I | re.S)
_MOST_FOOTNOTES = 10


def without_footnotes(rows: Rows) -> Rows:
    """Drop last rows such as ``Source: …``. Any other odd row may be a damaged one, and stays."""
    for _ in range(min(len(rows) - 1, _MOST_FOOTNOTES)):
        cells = [cell for cell in rows.row(len(rows) - 1)[:100].texts() if cell]
        spaced = rows.delimiter == SPACES
        if not _FOOTNOTE.fullmatch(" ".join(cells if spaced else cells[:1])):
            break
        fits = len(rows.row(len(rows) - 1)) == len(rows.row(len(rows) - 2))
        if fits and all(map(is_payoff, cells[1:] if spaced else cells[-1:])):
            break
        rows = replace(rows, firsts=rows.firsts[:-1])
    return rows


def without_row_player(grid: Cells) -> Cells:
    """Drop a first column that only names the row player, beside a matrix with an empty corner."""
    if min(grid.shape) < 3 or grid[0, 1:].text(0) or grid[1:, 1].empty().any():
        return grid
    filled = grid[:, 0][~grid[:, 0].empty()]
    return grid[:, 1:] if len(filled) == 1 and not is_payoff(filled.text(0)) else grid


def without_repeats(header: Cells, body: Cells) -> Cells:
    """The rows of `body` but for copies of `header`, which files that were joined have."""
    names, text = header.texts(), np.frombuffer(body.data, np.uint8)
    last = body[:, -1]
    alike = np.flatnonzero(last.stops - last.starts == header.stops[-1] - header.starts[-1])
    for offset, byte in enumerate(text[header.starts[-1] : header.stops[-1]][:40]):
        alike = alike[text[last.starts[alike] + offset] == byte]
    repeats = [k for k in alike.tolist() if body[k].texts() == names]
    return body.arranged(lambda array: np.delete(array, repeats, axis=0)) if repeats else body
