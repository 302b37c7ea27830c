"""A symmetric game of three or more players, from rows that give each line-up in any one order."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from sinkeq.files.constant_sum import Exact
from sinkeq.files.tables.averages import averages
from sinkeq.files.text.escaping import quoted
from sinkeq.files.text.numbers import Numbers
from sinkeq.linsolve.runtime.arrays import Ints
from sinkeq.linsolve.runtime.errors import InputError
from sinkeq.linsolve.runtime.memory import require_memory


def symmetric_payoffs(choices: Ints, numbers: Numbers, names: Sequence[str]) -> Exact:
    """Every player's payoff at every profile, as (players, names, …, names).

    `choices` is (rows, players). `numbers` has a column for each player, or for the first alone.
    A strategy's payoff against some others is its mean over all the seats in which it met them.
    """
    players, count = choices.shape[1], len(names)
    seats = numbers.mantissas.shape[1]
    own = choices[:, :seats].T.ravel()
    others = np.concatenate([np.sort(np.delete(choices, seat, axis=1)) for seat in range(seats)])
    crowds = math.comb(count + players - 2, players - 1)
    if count * crowds > len(own):
        raise _missing(own, others, names, crowds)
    states = own * crowds + _ranks(others, count)
    if not np.bincount(states, minlength=count * crowds).all():
        raise _missing(own, others, names, crowds)
    needed = 8 * 3 * players * count**players
    require_memory(needed, "listing every profile of this game", "use fewer players")
    observed = numbers.arranged(lambda array: array.T.reshape(-1, 1))
    means, denominator = averages(observed, states, count * crowds)
    every = np.sort(np.indices((count,) * (players - 1)).reshape(players - 1, -1).T)
    first = means.reshape(count, crowds)[:, _ranks(every, count)].reshape((count,) * players)
    return np.stack([first.swapaxes(0, seat) for seat in range(players)]), denominator


def _ranks(crowds: Ints, count: int) -> Ints:
    """Number the sorted rows of `crowds` from 0, with no gaps, as Σ C(row[k] + k, k + 1)."""
    ranks = np.zeros(len(crowds), np.int64)
    for k, column in enumerate(crowds.T):
        ranks += np.array([math.comb(choice + k, k + 1) for choice in range(count)])[column]
    return ranks


def _missing(own: Ints, others: Ints, names: Sequence[str], crowds: int) -> InputError:
    seen = set(map(tuple, np.column_stack((own, others)).tolist()))
    every = (
        (choice, *crowd)
        for crowd in itertools.combinations_with_replacement(range(len(names)), others.shape[1])
        for choice in range(len(names))
    )
    first, *rest = (quoted(names[k]) for k in next(key for key in every if key not in seen))
    return InputError(
        f"no row, in any order, gives the payoff of {first} against {', '.join(rest)} "
        f"({len(names) * crowds - len(seen):,} missing in all); "
        "a missing match-up is never taken as zero"
    )
