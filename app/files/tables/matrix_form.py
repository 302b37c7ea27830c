"""A table with a row and a column for each strategy: one matrix, or a bimatrix."""

import re
from collections import Counter

import numpy as np

from sinkeq.files.options import WHICH_GAME, Options
from sinkeq.files.tables.pairs import is_pair, is_payoff, split_pairs
from sinkeq.files.tables.table import Table
from sinkeq.files.text.cells import Cells
from sinkeq.files.text.escaping import quoted
from sinkeq.files.text.names import counts_up, keyword, tidy_name
from sinkeq.files.text.numbers import read_numbers
from sinkeq.files.text.spelling import is_number
from sinkeq.games.models.game import Game
from sinkeq.linsolve.runtime.errors import InputError
from sinkeq.linsolve.runtime.warning import warn

_TOTALS = {"total", "totals", "grand total", "sum", "mean", "average", "avg"}
_MARK_THE_NAMES = "if it holds names, give both a header and a name column, with an empty corner"


def read_matrix_form(table: Table, options: Options) -> Game:
    """The two-player game in `table`."""
    grid = table.grid
    has_header, has_labels = _margins(table, options)
    body = grid[int(has_header) :, int(has_labels) :]
    if not body.starts.size:
        raise grid.fault(grid.starts.size - 1, "the table has names but no payoffs")
    rows = _names(grid[int(has_header) :, 0]) if has_labels else None
    header = grid[0, int(has_labels) :]
    halves = None
    if has_header and (doubled := _names_of_two_columns(header, options)) is not None:
        header, halves = doubled, body.arranged(lambda a: np.stack((a[:, ::2], a[:, 1::2])))
        body = halves[0]
    columns = _names(header) if has_header else None
    if rows and columns and (empty := body.empty()).any():
        row, column = np.argwhere(empty)[0]
        raise body[row].fault(
            0,
            f"no payoff for {quoted(rows[row])} against {quoted(columns[column])} "
            f"({empty.sum():,} missing in all); a missing match-up is never taken as zero",
        )
    if halves is not None:
        numbers = read_numbers(halves, options.decimal, semicolons=table.delimiter == ";")
    elif _is_bimatrix(body, table.delimiter, options):
        hint = "" if options.flag else "; for one matrix give --symmetric or --zero-sum"
        numbers = read_numbers(split_pairs(body, hint), options.decimal)
    else:
        if options.symmetric and rows and columns and len(rows) == len(columns):
            body, columns = _aligned(body, rows, columns)
        numbers = read_numbers(body, options.decimal, semicolons=table.delimiter == ";")
        if not options.flag:
            raise InputError(f"{WHICH_GAME}; if each row is a profile, give --layout long")
        if not (has_header or has_labels or options.layout):
            _doubt_numbering(grid, options)
        if options.symmetric:
            rows, columns = rows or columns, columns or rows
    strategies = [
        names or [str(k + 1) for k in range(count)]
        for names, count in zip((rows, columns), body.shape, strict=True)
    ]
    corner = grid.text(0).split("\\") if has_header and has_labels else []
    players = list(map(tidy_name, corner)) if len(corner) == 2 and all(corner) else None
    return options.game(*numbers.payoffs(), players, strategies)


def _margins(table: Table, options: Options) -> tuple[bool, bool]:
    """Whether the first row holds names, and whether the first column does."""
    grid = table.grid
    height, width = grid.shape
    corner, across, down = grid.text(0), grid[0, 1:].texts(), grid[1:, 0].texts()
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
    if options.symmetric and has_header != has_labels:
        return (True, True) if height == width else (has_header, has_labels)
    if has_header != has_labels and not lone and min(len(across), len(down)) > 1:
        _doubt_numbers(grid[1:, 0] if has_header else grid[0, 1:], has_header, options)
    if not has_header and not has_labels:
        raise grid.fault(0, f"{quoted(corner)} is not a number; {_MARK_THE_NAMES}")
    return has_header, has_labels


def _names_of_two_columns(header: Cells, options: Options) -> Cells | None:
    """The names, if each stands over two columns: the row player's payoff, then the other's."""
    empty = header.empty()
    if 2 * empty.sum() != len(header) or options.layout == "matrix":
        return None
    if empty[1::2].all() and len(header) > 2:
        return header[::2]
    # Pairs typed as 3,1 without quotes; with a flag they would be decimal commas.
    if empty[len(header) // 2 :].all() and len(header) > 2 and not options.flag:
        if not options.layout:
            warn("each two cells are read as a pair of payoffs; to say so, give --layout bimatrix")
        return header[~empty]
    return None


def _doubt_numbering(grid: Cells, options: Options) -> None:
    """Object to a first row or column of payoffs that counts 1, 2, 3 as names would."""
    top, side = grid[0].texts(), grid[:, 0].texts()
    if top[1:] == side[1:] and counts_up(top[1:]) and len(top) > 2:
        warn("the first row and column are read as payoffs; if they are names, empty the corner")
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


def _names(cells: Cells) -> list[str]:
    names = list(map(tidy_name, cells.texts()))
    if "" in names:
        raise cells.fault(names.index(""), "a strategy has no name, or a payoff is missing")
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        again = names.index(name, names.index(name) + 1)
        raise cells.fault(again, f"{quoted(name)} is not a number, and as a name it is repeated")
    if len(names) > 1 and keyword(names[-1]) in _TOTALS:
        warn(f"{quoted(names[-1])} is read as a strategy; if it sums up the others, delete it")
    return names


def _aligned(body: Cells, rows: list[str], columns: list[str]) -> tuple[Cells, list[str]]:
    """A symmetric game's matrix with its columns in the order of its rows."""
    for fold in (str, str.casefold):
        place = {fold(name): k for k, name in enumerate(columns)}
        if len(place) == len(columns) and place.keys() == set(map(fold, rows)):
            return body[:, [place[fold(name)] for name in rows]], rows
    for k, name in enumerate(rows):
        if name in columns and columns[k] != name:
            odd = next(other for other in rows if other not in columns)
            cause = "in a symmetric game both players have the same strategies"
            raise body[rows.index(odd)].fault(0, f"{cause}, but no column is named {quoted(odd)}")
    return body, columns


def _is_bimatrix(body: Cells, delimiter: str, options: Options) -> bool:
    """Whether the cells are pairs. ``3,1`` alone may be a pair or have a decimal comma."""
    if options.layout:
        return options.layout == "bimatrix"
    sample = body[:30, :30].texts()
    pairs = [cell for cell in sample if is_pair(cell)]
    if not all(map(is_number, pairs)):
        return 2 * len(pairs) >= len(sample)
    if len(pairs) < len(sample):
        return not options.flag and 2 * len(pairs) > len(sample)
    if options.decimal:
        return options.decimal == "."

    firsts, seconds = np.array([cell.split(",") for cell in sample]).T.reshape(
        2, *body[:30, :30].shape
    )
    symmetric = np.array_equal(firsts, seconds.T)
    like_decimals = any(re.search(r",0\d", cell) for cell in sample) or set(firsts.flat) == {"0"}
    doubt = f"{quoted(sample[0])} may be a pair of payoffs or one number with a decimal comma"
    for_pairs, for_one = "for pairs give --layout bimatrix", "for one matrix give --layout matrix"
    if options.flag:
        if symmetric and options.symmetric:
            raise body.fault(0, f"ambiguous: {doubt}; {for_pairs}, and {for_one}")
        if delimiter in (",", "") and not like_decimals:
            warn(f"{doubt}; it is read as one number, but {for_pairs}")
        return False
    for_one = "for one matrix give --symmetric or --zero-sum"
    if not symmetric and (like_decimals or delimiter == ";"):
        raise body.fault(0, f"ambiguous: {doubt}; {for_pairs}, and {for_one}")
    if not symmetric and delimiter not in (",", ""):
        warn(f"{doubt}; it is read as a pair, but {for_one}")
    return True
