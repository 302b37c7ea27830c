"""Printed tables, whose columns are two spaces or more apart and whose names may hold one."""

import re

from sinkeq.files.tables.pairs import is_payoff
from sinkeq.files.text.names import counts_up

# pandas prints a minus sign in the gap, which leaves one space.
_GAP = re.compile(rb" {2,}|(?<=[^ ,;]) (?=-[0-9])")


def gaps_as_tabs(data: bytes) -> bytes:
    """`data` with a tab between each two columns, and no indentation."""
    return _GAP.sub(b"\t", re.sub(rb"(?m)^ +", b"", data))


def has_spaced_names(lines: list[bytes]) -> bool:
    """Whether `lines` have names such as "Tit for Tat", and cannot be read a cell a word."""
    rows = [gaps_as_tabs(line.strip()).decode(errors="replace").split("\t") for line in lines]
    body = [row for row in rows if len(row) > 1 and is_payoff(row[-1])]
    if len(body) < 2 or len(set(map(len, body))) > 1 or any(b'"' in line for line in lines):
        return False
    header = [row for row in [[], *rows] if not row or not is_payoff(row[-1])][-1]
    spaced = {cell for row in body for cell in row if " " in cell and not is_payoff(cell)}
    # "A 3" may be a name and a payoff, unless it heads a column too or is one of "A 1", "A 2", …
    if doubtful := [cell.rpartition(" ") for cell in spaced - set(header) if _ends_in_payoff(cell)]:
        numbers = sorted((number for *_, number in doubtful), key=lambda number: number.zfill(9))
        series = len(numbers) > 1 and counts_up(numbers)
        return series and len({stem for stem, *_ in doubtful}) == 1
    if not spaced or spaced & set(header):
        return bool(spaced)
    widths = {len(" ".join(row).split()) for row in body}
    return len(widths) > 1 or (bool(header) and len(" ".join(header).split()) not in widths)


def _ends_in_payoff(cell: str) -> bool:
    return any(is_payoff(cell[space.end() :]) for space in re.finditer(" ", cell))
