"""What the headings of a long table say of its columns: strategies, payoffs or neither."""

import re
from collections.abc import Sequence

from sinkeq.files.options import MAX_PLAYERS, Options
from sinkeq.files.tables.pairs import is_payoff
from sinkeq.files.tables.table import Table
from sinkeq.files.text.escaping import quoted
from sinkeq.files.text.names import (
    is_index_heading,
    keyword,
)
from sinkeq.linsolve.runtime.warning import warn

_PAYOFF = re.compile(r"pay ?off|utilit|reward|score|profit|\b(value|result|return|u ?\d+)\b")
_BOOKKEEPING = re.compile(
    r"(match|game|round|run|trial|episode|rep|repetition|iteration|session)( ?(id|no|number))?"
    r"|id|index|unnamed 0|seed|date|time|timestamp|season|week"
)
_COUNT = re.compile(
    r"n|count|weight|frequency|(n|num|number of)? ?(games|matches|samples|runs|rounds|turns)"
)
_MEASURE = re.compile(
    r"\b(seconds?|secs?|ms|minutes|duration|elapsed|runtime|time|latency|length|steps|moves|plies"
    r"|tokens|elo|rating|rank|seed|year|id|wins|losses|draws|ties)\b"
)
_CHOOSE = "choose the columns with --columns"
_SPREAD = re.compile(r"\b(sd|se|sem|std|stdev|stddev|stderr|error|deviation|variance|ci ?\d*)\b")


def fits_long_form(width: int, options: Options) -> bool:
    return bool(options.flag) if width == 3 else width % 2 == 0 and 0 < width <= 2 * MAX_PLAYERS


def names_payoffs(header: Sequence[str]) -> bool:
    """Whether as many columns are headed as payoffs as long form would have."""
    return sum(bool(_PAYOFF.search(keyword(name))) for name in header) == len(header) // 2


def without_bookkeeping(table: Table, options: Options) -> Table:
    """Drop an unnamed column of row numbers, and columns such as ``match_id`` and ``date``."""
    header = table.first_row()
    if table.picked or is_payoff(header[-1]):
        return table
    kept = list(range(len(header)))
    first = table.column_sample(0)
    if len(header) > 2 and all(map(str.isdecimal, first)):
        numbering = is_index_heading(header[0]) and len(set(first)) == len(first) > 2
        if not header[0] or (numbering and any(map(table.holds_names, (1, 2)))):
            kept = kept[1:]
    fewer = [c for c in kept if not _BOOKKEEPING.fullmatch(keyword(header[c]))]
    return table.columns(fewer if len(fewer) > 2 and fits_long_form(len(fewer), options) else kept)


def column_order(table: Table, count: int, options: Options) -> list[int]:
    """Strategy columns, then payoff columns in the same order of players, by their headings."""
    header = list(map(keyword, table.first_row()))
    paid = [c for c, name in enumerate(header) if _PAYOFF.search(name)]
    if len(paid) != len(header) - count or any(map(table.holds_names, paid)):
        paid = list(range(count, len(header)))
    if not table.picked:
        _require_payoffs(table, [header[c] for c in paid])
        _doubt_payoffs(table, paid, options)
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
        cause = f"the column {quoted(heading)} would be a player's payoff; {_CHOOSE}"
        if _COUNT.fullmatch(heading):
            raise table.grid.fault(0, f"{cause}, and give a repeated match a row each time")
        if _SPREAD.search(heading) and not all(map(_SPREAD.search, headings)):
            raise table.grid.fault(0, cause)


def _doubt_payoffs(table: Table, paid: list[int], options: Options) -> None:
    """Warn of a column that is unlike the other payoffs, by its heading or by its numbers."""
    header = table.first_row()
    words = [keyword(header[c]) for c in paid]
    if words[0] in ("wins", "won") and {*words[1:]} <= {"draws", "ties"}:
        warn(
            f"the counts in {quoted(header[paid[0]])} are read as payoffs, which is right only if "
            "all match-ups had as many games; a column of losses or of games would give win rates"
        )
    odd = [c for c, word in zip(paid, words, strict=True) if not _PAYOFF.search(word)]
    if len(odd) == len(paid):
        odd = [c for c, word in zip(paid, words, strict=True) if _MEASURE.search(word)]
    if not odd and options.symmetric and len(paid) == 2 and _are_unlike(table, paid):
        odd = paid[1:]
    if 0 < len(odd) < len(paid):
        warn(
            f"the column {quoted(header[odd[0]])} is read as a player's payoff; "
            f"if it is not, {_CHOOSE}"
        )


def _are_unlike(table: Table, paid: list[int]) -> bool:
    """Whether two columns have unrelated headings, and do not pay the two seats alike."""
    header = list(map(keyword, table.first_row()))
    first, second = (header[c] for c in paid)
    seats = [header[c] for c in range(len(header)) if c not in paid]
    related = (
        first[:3] == second[:3] or first[-3:] == second[-3:] or {*first.split()} & {*second.split()}
    )
    if (
        related
        or min(len(first), len(second)) < 3
        or any(len(s) > 2 and s in second for s in seats)
    ):
        return False
    played = [c for c in range(len(header)) if c not in paid]
    rows = [table.grid[k, played + paid].texts() for k in range(1, min(len(table.grid), 1000))]
    if len({(a, b) for a, b, *_ in rows}) < len(rows):
        # Repeated matches differ by chance, so only the kinds of numbers can be compared.
        own, other = ({row[k] for row in rows} for k in (2, 3))
        return max(len(own), len(other)) > 4 * min(len(own), len(other))
    earned = {(a, b): own for a, b, own, _ in rows}
    return any(earned.get((b, a), other) != other for a, b, _, other in rows)
