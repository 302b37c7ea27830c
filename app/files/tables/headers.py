"""Decide whether a matrix's first row and first column hold names or payoffs."""

import re
from contextlib import suppress
from fractions import Fraction
from itertools import pairwise
from typing import cast

import numpy as np

from sinkeq.files.options import Options
from sinkeq.files.tables.pairs import is_pair, is_payoff
from sinkeq.files.tables.table import Table
from sinkeq.files.text.cells import Cells
from sinkeq.files.text.escaping import quoted
from sinkeq.files.text.names import counts_up, is_index_heading, keyword
from sinkeq.files.text.numbers import read_numbers
from sinkeq.files.text.spelling import is_number, spelled_value
from sinkeq.linsolve.runtime.errors import InputError
from sinkeq.linsolve.runtime.warning import warn

_MARK_THE_NAMES = "if the first row and column name the strategies, give --layout matrix"
#: This many cells of a row or a column show what it holds.
_ENOUGH = 5000


def named_sides(table: Table, options: Options) -> tuple[bool, bool]:
    """Whether the first row holds names, and whether the first column does."""
    grid = table.grid
    height, width = grid.shape
    if table.labelled is not None and table.headed is not None:
        return table.headed, table.labelled
    if table.headed:
        return True, table.holds_names(0)
    corner, across, down = grid.text(0), grid[0, 1:_ENOUGH].texts(), grid[1:_ENOUGH, 0].texts()
    if table.labelled:
        return not all(map(is_payoff, across)) or height == width, True
    if not corner:
        if not table.named:
            _require_names(grid, across, down, options)
        return True, True
    # Among pairs, a lone number is a name.
    inner = grid[-1, -1:].text(0)
    lone = is_pair(inner) and (options.layout == "bimatrix" or not options.flag)
    payoff = is_pair if lone else is_payoff
    if not across or not down:
        line = across or down
        named = bool(line) and not payoff(corner)
        return named and not across, named and not down
    names_across, names_down = (sum(not payoff(c) for c in line) for line in (across, down))

    # A symmetric game is square, so one line too many names the strategies, even NA and 1.
    if options.symmetric and abs(height - width) == 1:
        extra, other = (across, down) if height > width else (down, across)
        named = counts_up([corner, *extra]) or not all(map(payoff, [corner, *extra]))
        if named and all(map(payoff, other)):
            return height > width, height < width
        if all(map(is_number, other)) and _is_scale([corner, *extra], evenly=height < width):
            this = "row" if height > width else "column"
            warn(f"the first {this} is read as the strategies' names, which leaves a square matrix")
            return height > width, height < width
    if payoff(corner):
        return False, False

    if set(map(keyword, [corner, *across])) == set(map(keyword, down)) and names_down:
        raise grid[1].fault(0, "each row is one payoff short; is the diagonal blank?")
    same = sorted(map(str.casefold, across)) == sorted(map(str.casefold, down))
    if (same and len(set(across)) == len(across) > 1) or re.search(r"\w ?[\\/] ?\w{2}|\\", corner):
        return True, True
    shared = set(across) & set(down) - {corner}
    if not all(map(payoff, shared)) or (counts_up(across) and counts_up(down) and len(down) > 1):
        return True, True
    has_header = 2 * names_across > len(across)
    has_labels = 2 * names_down > len(down)
    if has_header and is_index_heading(corner) and len(down) > 2:
        has_labels |= counts_up(sorted(down, key=lambda rank: rank.zfill(9)))
    if options.symmetric and has_header != has_labels:
        return (True, True) if height == width else (has_header, has_labels)
    if has_header != has_labels and not lone and min(len(across), len(down)) > 1:
        _doubt_numbers(grid[1:, 0] if has_header else grid[0, 1:], has_header, options)
    if not has_header and not has_labels:
        if options.layout or (_is_scale(across, evenly=False) and _is_scale(down, evenly=False)):
            return True, True
        raise grid.fault(0, f"{quoted(corner)} is not a number; {_MARK_THE_NAMES}")
    return has_header, has_labels


def doubt_numbering(grid: Cells, options: Options) -> None:
    """Object to a first row or column of payoffs that looks like numbers used as names."""
    top, side = grid[0, :_ENOUGH].texts(), grid[:_ENOUGH, 0].texts()
    if _may_be_names(grid, top, side):
        warn(
            "the first row and column are read as payoffs, as --layout matrix would say; if they "
            "are names, empty the corner, or give the header's names with --columns"
        )
    elif options.opposed:
        for line, other, this, those in (
            (top, side, "row", "columns"),
            (side, top, "column", "rows"),
        ):
            if len(line) > 2 and counts_up(line):
                doubt = f"the first {this} may be payoffs or may number the {those}"
                if len(other) == len(line) + 1 or (line is top and line[0] == "0"):
                    remedy = "if it is payoffs, give --layout matrix, and otherwise delete it"
                    raise grid.fault(0, f"{doubt}; {remedy}")
                warn(f"{doubt}; it is read as payoffs, as --layout matrix would say")
            elif len(other) > 2 and _stands_out(line, _second(grid, line is top), len(other)):
                warn(
                    f"the first {this} is read as payoffs, as --layout matrix would say, though "
                    f"it may name the {those}"
                )


def _stands_out(line: list[str], following: list[str], lines: int) -> bool:
    """Whether the first of some `lines` ascends as names would, and the `following` does not."""
    if len(line) == 2:
        return counts_up(line) and lines == 3 and not {*following} & {"0", "1"}
    return _is_scale(line, evenly=len(line) < 4) and not _ascends(following)


def _second(grid: Cells, row: bool) -> list[str]:
    return (grid[1, :_ENOUGH] if row else grid[:_ENOUGH, 1]).texts()


def _may_be_names(grid: Cells, top: list[str], side: list[str]) -> bool:
    """Whether the first row and column, but for the corner, look like numbers used as names."""
    across, down = top[1:], side[1:]
    if min(len(across), len(down)) < 2 or len(set(across)) < len(across):
        return False
    inner = grid[1:30, 1:30]
    scales = _is_scale(across) and _is_scale(down) and not _is_scale(inner[0].texts())
    if sorted(across) != sorted(down):
        return scales
    if across == down and counts_up(across):
        return True
    # Where both players are paid alike, the matrix mirrors itself, its first row and column too.
    if across == down and inner.texts() == inner.arranged(np.transpose).texts():
        return scales or (_ascends(across) and top[0] in ("0", "0.0"))
    return len(across) > 2 or (across == down and _ascends(across))


def _values(line: list[str]) -> list[Fraction] | None:
    for mark in ".,":
        with suppress(InputError):
            values = [spelled_value(text, mark) for text in line[:30]]
            if None not in values:
                return cast(list[Fraction], values)
    return None


def _ascends(line: list[str]) -> bool:
    values = _values(line)
    return values is not None and all(a < b for a, b in pairwise(values))


def _is_scale(line: list[str], evenly: bool = True) -> bool:
    """Whether three numbers or more ascend, and if `evenly`, by one step or by one factor."""
    if len(line) < 3 or not _ascends(line):
        return False
    steps = list(pairwise(_values(line) or ()))
    factors = {b / a if a else None for a, b in steps}
    return not evenly or len({b - a for a, b in steps}) == 1 or len(factors) == 1


def _require_names(grid: Cells, across: list[str], down: list[str], options: Options) -> None:
    """Refuse an empty corner that may be only a missing payoff."""
    inner = grid[-1, -1:].text(0)
    like_inner = is_pair if is_pair(inner) and not options.flag else is_payoff
    if options.layout or not all(map(like_inner, across + down)):
        return
    whole = [[name.removesuffix(".0") for name in line] for line in (across, down)]
    if not all(map(counts_up, whole)) and (sorted(across) != sorted(down) or len(down) < 2):
        cause = "the first cell is empty: if that is a missing payoff, fill it in; if the first"
        raise grid.fault(0, f"{cause} row and column name the strategies, give --layout matrix")


def _doubt_numbers(line: Cells, is_column: bool, options: Options) -> None:
    """Object to a first row or column that ascends, as numbered strategies or prices would."""
    if options.layout or not options.flag or not all(map(is_number, line.texts())):
        return
    if (np.diff(read_numbers(line, options.decimal).exact()[0]) > 0).all():
        cause = (
            f"the first {'column' if is_column else 'row'} may be payoffs or names; for payoffs "
            "give --layout matrix, and for names also empty the corner cell"
        )
        # Two payoffs ascend half of the time, so that alone is too little to refuse a file for.
        if len(line) > 2 or counts_up(line.texts()):
            raise line.fault(0, cause)
        warn(f"{cause}; it is read as payoffs")
