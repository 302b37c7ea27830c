"""The tally of a log of matches."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sinkeq.games.models.game import Game, exact_game
from sinkeq.linsolve.runtime.arrays import Floats, Ints
from sinkeq.linsolve.runtime.errors import InputError
from sinkeq.linsolve.runtime.words import counted

#: Counts above this are no longer exact in halves.
MOST_MATCHES = 1e15


class Reading(NamedTuple):
    """How a log was read: the `columns` used, and the rows that were left out."""

    columns: tuple[str, ...] = ()
    #: Fixtures with no result yet.
    skipped: int = 0
    #: Rows in which an agent meets itself.
    self_play: int = 0

    def sentences(self) -> list[str]:
        """The same, for people."""
        notes = {
            f"Columns used: {', '.join(self.columns)}.": self.columns,
            f"Skipped {counted(self.skipped, 'fixture')} with no result.": self.skipped,
            f"Skipped {counted(self.self_play, 'row')} of self-play.": self.self_play,
        }
        return [note for note, applies in notes.items() if applies]


class Matches:
    """Who beat whom how often, with the seats pooled. `read_matches` makes one from a log.

    Parameters
    ----------
    agents
        The agents' names.
    wins
        ``wins[i, j]`` counts i's wins over j, a draw as half to each. The diagonal is ignored.
    draws
        How many of each pair's matches were drawn. It is only shown, and by default none.
    reading
        The columns that were used, and the numbers of rows skipped.
    """

    def __init__(
        self,
        agents: Sequence[str],
        wins: Any,
        *,
        draws: Any = None,
        reading: Reading | None = None,
    ) -> None:
        self.agents = tuple(map(str, agents))
        size = len(self.agents)
        if size < 2 or len(set(self.agents)) < size:
            raise InputError("matches need at least two agents, each with a name of its own")
        self.wins = _counts(wins, size, "wins")
        self.draws = _counts(np.zeros((size, size)) if draws is None else draws, size, "draws")
        if (self.draws != self.draws.T).any() or (self.draws > 2 * self.wins).any():
            raise InputError("draws must be symmetric, and each counted in wins as half to each")
        self.reading = reading or Reading()

    @cached_property
    def played(self) -> Floats:
        """`played[i, j]` counts the matches between i and j."""
        played: Floats = self.wins + self.wins.T
        played.flags.writeable = False
        return played

    @cached_property
    def groups(self) -> Ints:
        """For each agent, the number of its group. Agents of different groups never met."""
        # Every reader imports this module, and should not wait for SciPy's graphs.
        from scipy.sparse.csgraph import connected_components

        return np.asarray(connected_components(self.played > 0, directed=False)[1])

    @property
    def count(self) -> float:
        """The number of matches."""
        return float(self.wins.sum())

    @property
    def pairs_played(self) -> int:
        """The number of pairs that met."""
        return int(np.count_nonzero(self.played)) // 2

    def to_game(self, *, tie_tolerance: float = 0.0) -> Game:
        """The symmetric game of the exact win rates, with 1/2 for self-play.

        Raises
        ------
        InputError
            If some pair never met. `rank_matches` needs no complete log.
        """
        size = len(self.agents)
        if missing := math.comb(size, 2) - self.pairs_played:
            i, j = np.argwhere(np.triu(self.played == 0, 1))[0]
            others = f", nor did {counted(missing - 1, 'other pair')}" if missing > 1 else ""
            raise InputError(
                f"{self.agents[i]!r} and {self.agents[j]!r} never met{others}, so the log is no "
                "complete game; `sinkeq rank` without --symmetric (rank_matches) ranks any log"
            )
        wins = self.wins + np.eye(size)
        # A record is held as one complex number, so that each distinct one is divided only once.
        records, places = np.unique(wins + 1j * wins.T, return_inverse=True)
        rates = [Fraction(r.real) / (Fraction(r.real) + Fraction(r.imag)) for r in records]
        common = math.lcm(*{rate.denominator for rate in rates})
        if common < 2**49:
            values = np.array([int(rate * common) for rate in rates])
        else:
            values, common = np.array(rates, object), 1
        matrix = values[places].reshape(size, size)
        return exact_game(
            np.stack((matrix, matrix.T)),
            common,
            strategies=(self.agents, self.agents),
            tie_tolerance=tie_tolerance,
        )

    def text(self) -> str:
        """``"40 matches among 5 agents"``."""
        noun = "match" if self.count == 1 else "matches"
        return f"{count_text(self.count)} {noun} among {counted(len(self.agents), 'agent')}"

    def __repr__(self) -> str:
        return f"Matches({self.text()}, {counted(self.pairs_played, 'pair')} played)"


def count_text(count: float) -> str:
    """A number of matches, which may have a fraction."""
    return f"{count:,.2f}".rstrip("0").rstrip(".")


def _counts(given: Any, size: int, name: str) -> Floats:
    try:
        counts = np.array(given, np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a square matrix of numbers") from None
    if counts.shape != (size, size):
        raise InputError(f"{name} has shape {counts.shape}, but there are {size} agents")
    np.fill_diagonal(counts, 0)
    if not ((counts >= 0) & (counts <= MOST_MATCHES)).all():
        raise InputError(f"{name} must be counts from 0 to {MOST_MATCHES:g}")
    counts.flags.writeable = False
    return counts
