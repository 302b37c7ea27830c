"""Columns that count wins, losses and draws, from which the payoffs are win rates."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sinkeq.files.constant_sum import Exact
from sinkeq.files.options import Options
from sinkeq.files.tables.averages import sums
from sinkeq.files.text.cells import Cells
from sinkeq.files.text.escaping import quoted
from sinkeq.files.text.names import keyword
from sinkeq.files.text.numbers import divided, read_numbers
from sinkeq.linsolve.runtime.arrays import Ints, Mask

_FILLER = (
    r"(?:(?:n|no|num|number|total|count|games|matches)(?: of)? ?)?(?:{})(?: ?(?:count|games))?"
)
_ROLES = {
    "wins": re.compile(_FILLER.format("wins?|won|victories|w")),
    "losses": re.compile(_FILLER.format("loss|losses|lost|loses|defeats|l")),
    "draws": re.compile(_FILLER.format("draws?|drawn|drew|ties?|tied|d|t")),
    "games": re.compile(_FILLER.format("games|matches|played|total|n|trials|rounds|episodes")),
}
_SIDED = re.compile(r"(?:(.+?) ?)?(wins?|won|loss|losses|lost)(?: ?(.+))?")
_NO_COUNT = re.compile(r"\b(rate|pct|percent\w*|prob\w*|share|ratio|frac\w*|margin|payoff)")
_SECOND = re.compile(r"b|2|p ?2|player (2|b)|opp\w*|away|col\w*|right|black|second")


def count_columns(header: Sequence[str]) -> dict[str, int] | None:
    """The columns of "wins", and of "losses", "draws" or "games", after two that name the sides."""
    words = [keyword(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)) for name in header]
    found: dict[str, int] = {}
    for column, word in enumerate(words[2:], 2):
        role = next((role for role, pattern in _ROLES.items() if pattern.fullmatch(word)), None)
        if not role and (sided := _SIDED.fullmatch(word)) and not _NO_COUNT.search(word):
            # The second side's wins are the first one's losses.
            side = sided[1] or sided[3]
            own = [side == name or side in name.split() for name in words[:2]]
            second = own[1] if own[0] != own[1] else bool(_SECOND.fullmatch(side))
            role = "wins" if sided[2].startswith("w") != second else "losses"
        if role in found:
            return None
        if role:
            found[role] = column
    letters = [header[column] for column in found.values() if len(words[column]) == 1]
    if len(found) < 3 and any(map(str.islower, letters)):
        return None  # w and l may as well be a worker's and a landlord's payoffs.
    return found if "wins" in found and {"losses", "games"} & found.keys() else None


def win_rates(
    table: Cells,
    roles: Sequence[str],
    choices: Sequence[Ints],
    shape: Sequence[int],
    options: Options,
) -> tuple[Exact, Mask]:
    """The first side's share of the games of each match-up, and those with no games, at ½.

    `table` has a column for each of the `roles`. A draw is half a win. In a symmetric game a row
    also tells of the opposite match-up.
    """
    values, _ = read_numbers(table, options.decimal).exact()
    if (values < 0).any():
        k = int(np.argmax(values < 0))
        raise table.fault(k, f"{quoted(table.text(k))} is no count of games")
    if values.dtype != object and int(values.max()) >= 2**58:
        values = values.astype(object)
    given: dict[str, NDArray[Any]] = dict(zip(roles, values.T, strict=True))
    wins, draws = given["wins"], given.get("draws", 0)
    decided = wins + given.get("losses", 0) + draws
    games = given.get("games", decided)
    if (games < decided).any():
        raise table[:, 0].fault(
            int(np.argmax(games < decided)), "there are more results than games"
        )
    # Games that were neither won nor lost were drawn.
    halves = games + wins - given.get("losses", games - decided)
    states, tallies = choices[0] * shape[1] + choices[1], np.stack((halves, 2 * games), 1)
    if options.symmetric:
        states = np.concatenate((states, choices[1] * shape[1] + choices[0]))
        tallies = np.concatenate((tallies, np.stack((2 * games - halves, 2 * games), 1)))
    won, played = sums(tallies, states, shape[0] * shape[1]).reshape(2, *shape)
    missing = played == 0
    return divided(np.where(missing, 1, won), np.where(missing, 2, played)), missing
