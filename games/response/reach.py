"""Reachability straight from the sorted lines.

On a line, a marked state is reached by everything below it and reaches everything above it. So a
*sweep* of all lines costs O(payoff entries), and a random game's closure takes a few.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sinkeq.games.response.lines import LineSource
from sinkeq.games.response.sweeps import count_best, sweep
from sinkeq.linsolve.runtime.arrays import Ints, Mask
from sinkeq.linsolve.runtime.threads import in_parallel
from sinkeq.linsolve.systems.span import Span

# Past this, listing the remaining rows is the surer way: it is linear whatever the game.
_MOST_SWEEPS = 40
#: ``work(lines, player, values)`` changes the `values` at the states of these lines.
Along: TypeAlias = Callable[[LineSource, int, NDArray[Any]], None]


class Opened(NamedTuple):
    """States whose ties are edges too and, if `losses`, whose worse moves are."""

    states: Mask
    losses: bool


class Search(Protocol):
    """Searches of a game's graph that list no edge. Under MPI, masks hold one rank's states."""

    #: What `content` gives at a state with no edge.
    players: int

    def close(
        self,
        marked: Mask,
        *,
        forwards: bool,
        ties: bool,
        allowed: Mask | None = None,
        opened: Opened | None = None,
    ) -> bool:
        """Mark what the `marked` states reach, or are reached from. Returns whether it finished.

        A tie is an edge if `ties`. Only `allowed` states, by default all, are marked or passed.
        """

    def one_step(self, marked: Mask, *, forwards: bool) -> Mask:
        """The `marked` states, and those that are one better move or tie after them, or before."""

    def content(self, ties: bool) -> Ints:
        """For each state, in a byte, the players who have no edge there. A tie is one if `ties`."""


class LineSearch:
    """A `Search` by sweeps. ``along(player, values, work)`` does `work` on all her lines."""

    def __init__(
        self, size: int, span: Span, players: int, along: Callable[[int, Any, Along], None]
    ) -> None:
        self.players, self._size, self._span, self._along = players, size, span, along

    def close(
        self,
        marked: Mask,
        *,
        forwards: bool,
        ties: bool,
        allowed: Mask | None = None,
        opened: Opened | None = None,
    ) -> bool:
        count, quiet = self._span.count(marked), 0
        for turn in range(_MOST_SWEEPS * self.players):
            if quiet >= self.players or count in (0, self._span.total):
                return True
            self._sweep(player := turn % self.players, marked, forwards, ties)
            if opened is not None:
                near = marked & opened.states if forwards else marked.copy()
                self._sweep(player, near, forwards != opened.losses, True)
                marked |= near if forwards else near & opened.states
            if allowed is not None:
                marked &= allowed
            before, count = count, self._span.count(marked)
            # An opened state's edges may have led to more along the same line.
            quiet = quiet + 1 if count == before else int(opened is None)
        return not self.players

    def one_step(self, marked: Mask, *, forwards: bool) -> Mask:
        near = marked.copy()
        for player in range(self.players):
            self._sweep(player, own := marked.copy(), forwards, True)
            near |= own
        return near

    def content(self, ties: bool) -> Ints:
        def work(lines: LineSource, player: int, best: Ints) -> None:
            along = best.size // lines.counts[player], lines.of(player), player
            in_parallel(count_best, *along, ties, best, work=best.size)

        best = np.zeros(self._size, np.uint8)
        for player in range(self.players):
            self._along(player, best, work)
        return best

    def _sweep(self, player: int, marked: Mask, forwards: bool, ties: bool) -> None:
        def work(lines: LineSource, player: int, marked: Mask) -> None:
            along = marked.size // lines.counts[player], lines.of(player), player
            in_parallel(sweep, *along, marked, forwards, ties, work=marked.size)

        self._along(player, marked, work)


def line_search(size: int, lines: LineSource) -> LineSearch:
    """The search of a game whose `lines` are all in this process."""

    def along(player: int, values: NDArray[Any], work: Along) -> None:
        work(lines, player, values)

    return LineSearch(size, Span(0, size), lines.counts.size, along)
