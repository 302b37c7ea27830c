"""A log in a table of text or in a worksheet."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from sinkeq.files.matches.headings import key
from sinkeq.files.matches.log import Column, Log
from sinkeq.files.matches.shapes import names_an_outcome
from sinkeq.files.tables.aligned import has_spaced_names
from sinkeq.files.tables.latex import is_latex
from sinkeq.files.tables.pairs import is_payoff
from sinkeq.files.tables.rows import SPACES, Rows, split_rows
from sinkeq.files.tables.trimming import trimmed, without_footnotes, without_repeats
from sinkeq.files.text.names import tidy_name
from sinkeq.linsolve.runtime.errors import InputError

_HEAD_BYTES, _HEAD_ROWS, _TITLE_ROWS, _WIDEST = 60_000, 130, 30, 1000
_RULE = re.compile(r"[-:=+ ]*")
# A log that is not known to be one has one of these in its header.
_HINT = re.compile(
    rb"(?i)win|won|vict|res|outcome|verdict|decision|prefer|choice|vote|score|goal|point|pts|runs"
    rb"|\b(ft[rh]?g?|w|wl|[ghp][fg])\b"
)


def table_logs(
    content: bytes | Rows, chosen: Sequence[str], sure: bool
) -> Iterator[tuple[Log, Callable[[], Log]]]:
    """For each row that could be the header: the first rows below it, and a way to get them all.

    A log may hold no number at all, so its delimiter is the one under which a header is found.
    """
    if isinstance(content, Rows):
        splits: list[tuple[Rows, Callable[[], Rows]]] = [(content, lambda: content)]
    else:
        splits = list(_splits(content, sure or bool(chosen)))
    for plain in (True, False) if sure or chosen else (True,):
        for head, whole in splits:
            for top in range(min(len(head), _TITLE_ROWS)):
                if _could_head(head, top, chosen, plain):
                    sample = replace(head, firsts=head.firsts[: top + _HEAD_ROWS])
                    yield _log(sample, top, strict=False), partial(_whole_log, whole, top)
                    if not plain:  # Only its place makes this row the header.
                        break


def _splits(data: bytes, sure: bool) -> Iterator[tuple[Rows, Callable[[], Rows]]]:
    head = data[:_HEAD_BYTES]
    lines = head.split(b"\n", 4 * _HEAD_ROWS)
    if len(head) < len(data) or len(lines) > 4 * _HEAD_ROWS:
        head = b"\n".join(lines[:-1])
    if not sure and not _HINT.search(head[:5000]):
        return
    if is_latex(head) or has_spaced_names([line for line in lines[:30] if line.strip()]):
        table = trimmed(split_rows(data))
        yield table, lambda: table
    for delimiter in "\t;|, ":
        if delimiter.encode() in head:
            # The head may end within a quoted cell of many lines.
            for ending in b"", b'"':
                try:
                    rows = split_rows(head + ending, delimiter)
                except InputError:
                    continue
                yield rows, partial(split_rows, data, delimiter)
                break


def _could_head(rows: Rows, top: int, chosen: Sequence[str], plain: bool) -> bool:
    """Whether row `top` is as wide as those below and, if `plain`, names what a log has."""
    lengths = rows.lengths()[top : top + _HEAD_ROWS]
    width, below = int(lengths[0]), lengths[1:]
    if not 2 <= width <= _WIDEST or (below.size and np.median(below) > width + 1):
        return False
    if below.size and below.max() < 2:
        return False
    if rows.delimiter == SPACES and below.size and np.median(below) < width - 2:
        return False
    headings = rows.row(top).texts()
    if not chosen and 2 * sum(map(is_payoff, headings)) >= sum(map(bool, headings)):
        return False
    if not plain:
        worded = all(any(map(str.isalpha, heading)) for heading in headings if heading)
        return worded and (not below.size or below.max() <= width)
    if chosen and not all(map(str.isdecimal, chosen)):
        return set(map(key, chosen)) <= set(map(key, headings))
    return names_an_outcome(headings)


def _whole_log(rows: Callable[[], Rows], top: int) -> Log:
    return _log(without_footnotes(rows()), top, strict=True)


def _log(rows: Rows, top: int, *, strict: bool) -> Log:
    header, body = rows.row(top), rows.after(top + 1)
    headings = list(map(tidy_name, header.texts()))
    if len(body) and all(map(_RULE.fullmatch, body.row(0).texts())):
        body = body.after(1)
    # R and pandas print no heading above the rows' numbers.
    lengths = body.lengths()[:_HEAD_ROWS]
    firsts = [body.row(k).text(0) for k in range(lengths.size)]
    numbered = bool(firsts) and all(map(str.isdecimal, firsts)) and len(set(firsts)) == len(firsts)
    if cornerless := numbered and 2 * np.count_nonzero(lengths == len(header) + 1) > lengths.size:
        headings.insert(0, "")
    if strict:
        hint = "put quotes round a name that has " + (
            "spaces" if rows.delimiter == SPACES else "the separator in it"
        )
        body.require_lengths(1, len(headings), f"the header has {len(headings):,} ({hint})")
    grid = body.grid(len(headings))
    if not cornerless:
        grid = without_repeats(header, grid)
    return Log(
        headings,
        lambda column: Column(grid[:, column]),
        grid[:, 0].fault,
        semicolons=rows.delimiter == ";",
    )
