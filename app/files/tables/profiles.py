"""Put the rows of a long table at their profiles, and fill in or name those that have no row."""

import math
from collections.abc import Sequence

import numpy as np

from sinkeq.files.constant_sum import Exact, filled, how_to_fill
from sinkeq.files.options import Options
from sinkeq.files.tables.averages import averages
from sinkeq.files.text.escaping import quoted
from sinkeq.files.text.names import (
    by_words,
)
from sinkeq.files.text.numbers import Numbers
from sinkeq.linsolve.runtime.arrays import Ints, Mask
from sinkeq.linsolve.runtime.errors import InputError
from sinkeq.linsolve.runtime.warning import warn

_NAMED_AT_MOST = 5
_NEVER_ZERO = "a missing match-up is never taken as zero"


def flat_profiles(
    choices: Sequence[Ints], strategies: Sequence[Sequence[str]], options: Options
) -> Ints:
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
    gaps = []
    for state in np.flatnonzero(~seen[:cap])[:_NAMED_AT_MOST].tolist():
        profile = []
        for names in reversed(strategies):
            state, choice = divmod(state, len(names))
            profile.append(choice)
        gaps.append(profile[::-1])
    missing = size - len(np.unique(np.stack(choices, axis=1), axis=0))
    alike = len(strategies) > 1 and all(names == strategies[0] for names in strategies)
    hint = (
        "; if one order of the players stands for all, give --symmetric"
        if alike and not options.flag
        else ""
    )
    raise _no_rows(gaps, missing, strategies, _NEVER_ZERO + hint)


def _no_rows(
    gaps: list[list[int]], count: int, strategies: Sequence[Sequence[str]], ending: str
) -> InputError:
    """The error for `count` profiles with no row, of which `gaps` are the first."""
    named = [
        f"({', '.join(quoted(names[k]) for names, k in zip(strategies, gap, strict=True))})"
        for gap in gaps
    ]
    more = f" and {count - len(named):,} more" if count > len(named) else ""
    return InputError(f"no row gives the payoffs of {', '.join(named)}{more}; {ending}")


def only_gaps(choices: Sequence[Ints], given: Mask) -> bool:
    """Whether the rows that are not `given` are of match-ups that no other row has."""
    states = choices[0] * (int(choices[1].max()) + 1) + choices[1]
    return bool(given.any()) and not np.isin(states[~given], states[given]).any()


def first_players_matrix(
    numbers: Numbers, choices: Sequence[Ints], strategies: list[list[str]], options: Options
) -> Exact:
    """The first of two players' payoffs; a constant sum may stand in for rows that are missing."""
    height, width = map(len, strategies)
    for name in {*strategies[0]} & {*strategies[1]} & {"All", "Total", "Grand Total"}:
        _doubt_margin(name, numbers, choices, strategies)
    if options.opposed and strategies[0] != strategies[1] and height * width > len(choices[0]):
        # One triangle has no row for the last name, and no column for the first.
        names = sorted({*strategies[0], *strategies[1]}, key=by_words)
        if len(names) <= min(height, width) + 1:
            places = [np.array([names.index(name) for name in own]) for own in strategies]
            choices = [place[codes] for place, codes in zip(places, choices, strict=True)]
            strategies[:] = names, names
            height = width = len(names)
    if strategies[0] != strategies[1] or height * (height - 1) > 2 * len(choices[0]):
        states = flat_profiles(choices, strategies, options)
    else:
        states = choices[0] * width + choices[1]
    repeats = np.bincount(states, minlength=height * width).reshape(height, width)
    values, denominator = averages(numbers, states, repeats.size)
    matrix = values.reshape(height, width), denominator
    return completed(matrix, repeats == 0, strategies, options)


def _doubt_margin(
    name: str, numbers: Numbers, choices: Sequence[Ints], strategies: list[list[str]]
) -> None:
    """Warn if the rows of the strategy `name` add up or average the others, as a margin's do."""
    values = numbers.doubles()[:, 0]
    own = choices[0] == strategies[0].index(name)
    for other in range(min(len(strategies[1]), 12)):
        against = choices[1] == other
        line, parts = values[own & against], values[~own & against]
        if len(line) != 1 or len(parts) < 2:
            return
        if not (np.isclose(line[0], parts.sum()) or parts.min() < line[0] < parts.max()):
            return
    warn(f"{quoted(name)} is read as a strategy; if it sums up the others, delete its rows")


def completed(matrix: Exact, missing: Mask, strategies: list[list[str]], options: Options) -> Exact:
    if not missing.any():
        return matrix
    square = strategies[0] == strategies[1]
    if square and (whole := filled(*matrix, missing, options.constant_sum)):
        return whole
    gaps = np.argwhere(missing)
    ending = how_to_fill(missing) if square else _NEVER_ZERO
    raise _no_rows(gaps[:_NAMED_AT_MOST].tolist(), len(gaps), strategies, ending)
