"""A table with a row for each profile or match: the strategies played, then the payoffs."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sinkeq.files.options import MAX_PLAYERS, Options
from sinkeq.files.tables.pairs import is_pair, is_payoff, split_pairs
from sinkeq.files.tables.table import Table
from sinkeq.files.tables.trimming import without_repeats
from sinkeq.files.text.escaping import quoted
from sinkeq.files.text.names import keyword, number_names, tidy_name
from sinkeq.files.text.numbers import Numbers, divided, read_numbers
from sinkeq.files.text.spelling import is_number
from sinkeq.games.models.game import Game
from sinkeq.linsolve.runtime.arrays import Ints
from sinkeq.linsolve.runtime.errors import InputError
from sinkeq.linsolve.runtime.warning import warn

_PAYOFF = re.compile(r"pay ?off|utilit|reward|score|profit|\b(value|result|return|u ?\d+)\b")
_BOOKKEEPING = re.compile(
    r"(match|game|round|run|trial|episode|rep|repetition|iteration|session)( ?(id|no|number))?"
    r"|id|index|unnamed 0|seed|date|time|timestamp|season|week"
)
_COUNT = re.compile(
    r"n|count|weight|frequency|(n|num|number of)? ?(games|matches|samples|runs|rounds|turns)"
)
_SPREAD = re.compile(r"\b(sd|se|sem|std|stdev|stddev|stderr|error|deviation|variance|ci ?\d*)\b")
_NAMED_AT_MOST = 5


def is_long_form(table: Table, options: Options) -> bool:
    """Whether `table` is in long form rather than a matrix; refuse one that could be either."""
    if options.layout:
        return options.layout == "long"
    if table.grid.shape[1] > 2 * MAX_PLAYERS + 4:
        return False
    table = _without_bookkeeping(table, options)
    header, (height, width) = table.first_row(), table.grid.shape
    if width > 2 and table.holds_names(1):
        return True
    inner = table.column_sample(min(1, width - 1))
    if width < 2 or not header[0] or any(is_pair(c) and not is_number(c) for c in inner):
        return False
    has_header = not is_payoff(header[-1])
    named_rows = set(table.column_sample(0)) <= set(header)
    if has_header and _names_payoffs(header) and not named_rows and (width > 2 or not options.flag):
        return True
    if table.holds_names(0):
        labels = table.column_sample(0)
        if width == 2:
            return not options.flag and not all(map(is_pair, inner))
        return len(set(labels)) < len(labels) and not named_rows

    # Mostly numbers, so only the pattern of the first columns can tell.
    count = height - has_header
    if width % 2 and width != 3:
        return False
    share = _share_of_profiles(table, has_header)
    if share == 1 and not all(map(is_payoff, table.column_sample(0) + inner)):
        return True
    if share <= 0.5:
        return False
    if options.symmetric and count not in (width, width - has_header):
        return True
    if options.symmetric or (options.opposed and count == width and not has_header):
        if share == 1:
            warn("each row is read as a strategy; if each is a profile, give --layout long")
        return False
    if options.opposed and (count > width or (has_header and share == 1)):
        raise InputError(
            "ambiguous: each row may be a strategy or a profile; "
            "say which with --layout matrix or --layout long"
        )
    return not options.flag and (count > width or (has_header and share == 1))


def read_long_form(table: Table, options: Options) -> Game:
    """The game in `table`; the payoffs of a repeated profile are averaged."""
    table = _without_bookkeeping(table, options)
    width = table.grid.shape[1]
    if table.cornerless:
        cause = f"the header has {width - 1} cells but the rows have {width}"
        raise table.grid.fault(0, f"{cause}; does a decimal comma need quotes?")
    sample = table.column_sample(-1)
    paired = width == 3 and all(is_pair(cell) and not is_number(cell) for cell in sample)
    if not paired and not _fits(width, options):
        raise table.grid.fault(0, _wrong_width(width))
    count = (width + 1) // 2
    has_header = not any(map(is_payoff, table.first_row()[count:]))
    if has_header:
        table = table.columns(_column_order(table, count))
    header = table.first_row()
    body = without_repeats(table.grid[0], table.grid[1:]) if has_header else table.grid
    if not len(body):
        raise table.grid.fault(0, "the table has a header but no rows")

    shared = options.symmetric and count == 2
    if shared:
        names, both = number_names(body[:, :2])
        strategies, choices = [names, names], list(both.T)
    else:
        columns = [number_names(body[:, player]) for player in range(count)]
        strategies, choices = [names for names, _ in columns], [codes for _, codes in columns]
    players = list(map(tidy_name, header[:count])) if has_header else None
    if players and all(name in names for name, names in zip(players, strategies, strict=True)):
        raise table.grid.fault(0, f"{quoted(header[-1])} is not a number")
    paid = split_pairs(body[:, 2]).arranged(np.transpose) if paired else body[:, count:]
    numbers = read_numbers(paid, options.decimal, semicolons=table.delimiter == ";")
    if shared and paid.shape[1] == 2:
        # Each match tells of both seats.
        choices = [np.concatenate(choices), np.concatenate(choices[::-1])]
        numbers = numbers.arranged(lambda array: array.T.reshape(-1, 1))

    shape = [len(names) for names in strategies]
    values, denominator = _averages(numbers, _profiles(choices, strategies), math.prod(shape))
    one_matrix = len(values) < count
    values = values.reshape(shape if one_matrix else (count, *shape))
    return options.game(values, denominator, players, strategies)


def _fits(width: int, options: Options) -> bool:
    return bool(options.flag) if width == 3 else width % 2 == 0 and 0 < width <= 2 * MAX_PLAYERS


def _wrong_width(width: int) -> str:
    if width == 3:
        return (
            "one payoff for two players is ambiguous: say whether the game is symmetric, with "
            "--symmetric (symmetric=True), or zero-sum, with --zero-sum (zero_sum=True); "
            "if the rows are a chain's edges, give --layout edges"
        )
    return (
        f"long form has a strategy column for each player (at most {MAX_PLAYERS}) and then a "
        f"payoff column for each, but this table has {width} columns"
    )


def _names_payoffs(header: Sequence[str]) -> bool:
    """Whether as many columns are headed as payoffs as long form would have."""
    return sum(bool(_PAYOFF.search(keyword(name))) for name in header) == len(header) // 2


def _without_bookkeeping(table: Table, options: Options) -> Table:
    """Drop an unnamed column of row numbers, and columns such as ``match_id`` and ``date``."""
    header = table.first_row()
    if table.picked or is_payoff(header[-1]):
        return table
    kept = list(range(len(header)))
    if not header[0] and len(header) > 2 and all(map(str.isdecimal, table.column_sample(0))):
        kept = kept[1:]
    fewer = [c for c in kept if not _BOOKKEEPING.fullmatch(keyword(header[c]))]
    return table.columns(fewer if len(fewer) > 2 and _fits(len(fewer), options) else kept)


def _share_of_profiles(table: Table, has_header: bool) -> float:
    """The share of all profiles that the rows would cover in long form, or 0 if that is absurd."""
    count = (table.grid.shape[1] + 1) // 2
    played = table.grid[int(has_header) :, :count]
    if count < 2 or len(played) < 2 ** (count - 1) or played.empty().any():
        return 0.0
    columns = [number_names(played[:, player]) for player in range(count)]
    shape = [len(names) for names, _ in columns]
    if min(shape) < 2 or math.prod(shape) > 2 * len(played):
        return 0.0
    states = np.ravel_multi_index([codes for _, codes in columns], shape)
    return np.count_nonzero(np.bincount(states)) / math.prod(shape)


def _column_order(table: Table, count: int) -> list[int]:
    """Strategy columns, then payoff columns in the same order of players, by their headings."""
    header = list(map(keyword, table.first_row()))
    paid = [c for c, name in enumerate(header) if _PAYOFF.search(name)]
    if len(paid) != len(header) - count or any(map(table.holds_names, paid)):
        paid = list(range(count, len(header)))
    _require_payoffs(table, [header[c] for c in paid])
    played = [c for c in range(len(header)) if c not in paid]
    spelled = (re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name) for name in table.first_row())
    words = [set(re.findall(r"[^\W\d]+|\d+", keyword(name))) for name in spelled]
    matches = []
    for player in played:
        own = words[player].difference(*(words[other] for other in played if other != player))
        matches.append([c for c in paid if own & words[c]])
    if all(len(found) == 1 for found in matches) and sorted(m[0] for m in matches) == paid:
        paid = [found[0] for found in matches]
    return played + paid


def _require_payoffs(table: Table, headings: Sequence[str]) -> None:
    """Object to a column of counts or of standard errors in the place of a player's payoffs."""
    for heading in headings if len(headings) > 1 else ():
        cause = f"the column {quoted(heading)} would be a player's payoff; rename or delete it"
        if _COUNT.fullmatch(heading):
            raise table.grid.fault(0, f"{cause}, and give a repeated match a row each time")
        if _SPREAD.search(heading) and not all(map(_SPREAD.search, headings)):
            raise table.grid.fault(0, cause)
    if 0 < len(odd := [h for h in headings if not _PAYOFF.search(h)]) < len(headings):
        warn(f"the column {quoted(odd[0])} is read as a player's payoff; if it is not, delete it")


def _profiles(choices: Sequence[Ints], strategies: Sequence[Sequence[str]]) -> Ints:
    """Each row's flat profile; if some profile has no row, name the first few."""
    size = math.prod(map(len, strategies))
    # With fewer rows than profiles, the first gaps lie below this cap, and nothing overflows.
    cap = min(size, len(choices[0]) + _NAMED_AT_MOST)
    states = np.zeros(len(choices[0]), np.int64)
    for codes, names in zip(choices, strategies, strict=True):
        states *= len(names)
        states += codes
        np.minimum(states, cap, out=states)
    seen = np.zeros(cap + 1, bool)
    seen[states] = True
    if seen[:cap].all():
        return states
    named = []
    for state in np.flatnonzero(~seen[:cap])[:_NAMED_AT_MOST].tolist():
        profile = []
        for names in reversed(strategies):
            state, choice = divmod(state, len(names))
            profile.append(quoted(names[choice]))
        named.append(f"({', '.join(reversed(profile))})")
    missing = size - len(np.unique(np.stack(choices, axis=1), axis=0))
    more = f" and {missing - len(named):,} more" if missing > len(named) else ""
    raise InputError(
        f"no row gives the payoffs of {', '.join(named)}{more}; "
        "a missing match-up is never taken as zero"
    )


def _averages(numbers: Numbers, states: Ints, size: int) -> tuple[NDArray[Any], int]:
    """Exact (columns, profiles) means of the (rows, columns) `numbers`, and their denominator."""
    if len(states) == size:
        rows = np.empty(size, np.int64)
        rows[states] = np.arange(size)
        return numbers.arranged(lambda array: array.take(rows, axis=0).T).payoffs()
    values, denominator = numbers.exact()
    repeats = np.bincount(states)
    if values.dtype != object and int(abs(values).max()) * int(repeats.max()) >= 2**62:
        values = values.astype(object)
    sums = np.zeros((values.shape[1], size), values.dtype)
    for total, column in zip(sums, values.T, strict=True):
        np.add.at(total, states, column)
    means, common = divided(sums, repeats)
    return means, denominator * common
