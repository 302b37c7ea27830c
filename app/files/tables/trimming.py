"""Cut away what people put round a table: footnotes, players' names and a repeated header."""

import re
from dataclasses import replace

import numpy as np

from sinkeq.files.tables.pairs import is_payoff
from sinkeq.files.tables.rows import SPACES, Rows
from sinkeq.files.text.cells import Cells

_FOOTNOTE = re.compile(
    r"(source|note|remark|comment)s? ?:.*|[*†] ?[^\W\d]+ .*"
    r"|\[\d+ rows x \d+ columns\]|\(\d+ rows\)",
    re.I | re.S,
)
_RULE = re.compile(r"[-:=+]+")
_LOOKED_AT = 10_000
_MOST_FOOTNOTES = 10


def trimmed(rows: Rows) -> Rows:
    """`rows` without rules and footnotes."""
    return without_footnotes(without_rules(rows))


def without_rules(rows: Rows) -> Rows:
    """Drop the lines of dashes that Markdown and printed tables have."""
    count = len(rows)
    near = np.arange(count) if count < _LOOKED_AT else np.array([*range(50), count - 1])
    ends = np.frombuffer(rows.cells.data, np.uint8)[rows.cells.stops[rows.firsts[near + 1] - 1] - 1]
    rules = [k for k in near[np.isin(ends, list(b"-:=+"))].tolist() if _is_rule(rows, k)]
    if not rules or len(rules) == count:
        return rows
    lengths = rows.lengths()
    kept = np.ones(count, bool)
    kept[rules] = False
    cells = rows.cells[rows.firsts[0] : rows.firsts[-1]][np.repeat(kept, lengths)]
    return replace(rows, cells=cells, firsts=np.append(0, np.cumsum(lengths[kept])))


def _is_rule(rows: Rows, k: int) -> bool:
    cells = [cell for cell in rows.row(k)[:100].texts() if cell]
    if not all(map(_RULE.fullmatch, cells)):
        return False
    # Single dashes are gaps in a row of payoffs, except right under the header of a Markdown table.
    first = k > 0 and rows.delimiter == "|" and (k == 1 or len(rows.row(k - 2)) < len(cells))
    return first or min(map(len, cells)) > 2 or any(":" in cell for cell in cells)


def without_footnotes(rows: Rows) -> Rows:
    """Drop last rows such as ``Source: …``. Any other odd row may be a damaged one, and stays."""
    for _ in range(min(len(rows) - 1, _MOST_FOOTNOTES)):
        cells = [cell for cell in rows.row(len(rows) - 1)[:100].texts() if cell]
        spaced = rows.delimiter == SPACES
        if not _FOOTNOTE.fullmatch(" ".join(cells if spaced else cells[:1])):
            break
        fits = len(rows.row(len(rows) - 1)) == len(rows.row(len(rows) - 2))
        if fits and len(cells) > 1 and all(map(is_payoff, cells[1:] if spaced else cells[-1:])):
            break
        rows = replace(rows, firsts=rows.firsts[:-1])
    return rows


def without_row_player(grid: Cells) -> Cells:
    """Drop a first column that only names the row player, beside a matrix with an empty corner."""
    if min(grid.shape) < 3 or grid[0, 1:].text(0) or grid[1:, 1].empty().any():
        return grid
    filled = grid[:, 0][~grid[:, 0].empty()]
    # A merged cell repeats the name in every row.
    alone = len(filled) > 0 and len(set(filled[:100].texts())) == 1
    return grid[:, 1:] if alone and not is_payoff(filled.text(0)) else grid


def without_repeats(header: Cells, body: Cells) -> Cells:
    """The rows of `body` but for copies of `header`, which files that were joined have."""
    names, text = header.texts(), np.frombuffer(body.data, np.uint8)
    last = body[:, -1]
    alike = np.flatnonzero(last.stops - last.starts == header.stops[-1] - header.starts[-1])
    for offset, byte in enumerate(text[header.starts[-1] : header.stops[-1]][:40]):
        alike = alike[text[last.starts[alike] + offset] == byte]
    repeats = [k for k in alike.tolist() if body[k].texts() == names]
    return body.arranged(lambda array: np.delete(array, repeats, axis=0)) if repeats else body
