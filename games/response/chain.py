"""The response chain of a game."""

from collections.abc import Callable
from copy import copy
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
import scipy.sparse

from sinkeq.games.response.differences import gains_along
from sinkeq.games.response.grid import Profiles
from sinkeq.games.response.lines import Lines, LineSource, Sorted, sort_lines
from sinkeq.games.response.operator import LineOperator
from sinkeq.games.response.parts import PlayerPart
from sinkeq.games.response.payoffs import Payoffs
from sinkeq.games.response.ranks.lines import OwnLines, shared_operator
from sinkeq.games.response.ranks.split import Split
from sinkeq.games.response.ranks.tables import TableRecipe
from sinkeq.games.response.reach import Search, line_search
from sinkeq.games.response.rows import ROUNDING, list_rows
from sinkeq.games.response.searched import Searched
from sinkeq.games.response.turns import PlayerTurns, player_turns
from sinkeq.games.response.waiting import WaitingMoves
from sinkeq.linsolve.runtime.arrays import Floats, Ints, Mask
from sinkeq.linsolve.systems.edges import Edges
from sinkeq.linsolve.systems.laplacian import Laplacian
from sinkeq.linsolve.systems.operator import Operator, Products, tiers
from sinkeq.linsolve.systems.span import Span
from sinkeq.linsolve.systems.weights import Weights
from sinkeq.reduction.chain import Graph, ListedChain
from sinkeq.reduction.epsilon_chain import EpsilonChain
from sinkeq.reduction.part import Part

#: Players whose gains differ by this factor may make wells, which only `Moves` can find.
UNEQUAL = 150
# With more players than this, taking turns costs more than the products that it saves.
_MOST_TURNS = 3
# Exits are listed one by one up to this many for each of the game's states.
_PLAIN_EXITS = 5


def plain_exits(states: int, counts: Ints, room: float) -> bool:
    """Whether to list the losses of so many `states` one by one, in a process with `room` states.

    A tie passes one relay at most, but a loss passes one for each payoff on its way down.
    """
    return bool(states * int((counts - 1).sum()) <= _PLAIN_EXITS * room)


class ResponseChain(Searched):
    """A `Chain` whose regular edges are better moves, weighted by gain; ties are its ε-edges."""

    normalised = True
    #: The states whose ties `laplacian` takes for regular edges.
    waiting: Mask | None = None

    def __init__(self, payoffs: Payoffs) -> None:
        self.payoffs, self.size, self.span = payoffs, payoffs.size, Span(0, payoffs.size)
        self.shape = payoffs.shape
        # Gains that span more than a double's range are listed, with exponents of their own.
        self.has_operator = self.unit or bool(self.sorted.in_range)
        exact = self.unit or (self.sorted.exact and self.has_operator)
        self.spread = 0.0 if exact else ROUNDING

    @cached_property
    def sorted(self) -> Sorted:
        """The sorted lines."""
        return sort_lines(self.payoffs)

    @property
    def lines(self) -> LineSource:
        """Each line's order and gaps."""
        return self.sorted.lines

    def release(self) -> None:
        """Free the sorted lines, until they are next needed."""
        vars(self).pop("sorted", None)

    @property
    def search(self) -> Search:
        return line_search(self.size, self.lines)

    @property
    def tied(self) -> bool:
        return self.sorted.tied

    def listing(self, states: Ints, *, unit: bool, rare: bool = True, relays: bool = True) -> Part:
        spread = self.spread
        graph = list_rows(
            self.size, self.lines, states, unit, relays=relays, rare=rare, spread=spread
        )
        return Part(self, states, graph)

    def exit_rows(self, states: Ints) -> Part:
        if self.unit and plain_exits(states.size, self.lines.counts, self.size):
            return self.listing(states, unit=True, relays=False)
        return Part(self, states, self.rows(states))

    def with_waiting(self, waiting: Mask) -> Self | None:
        # At infinite α a line has one such state at most, so that their edges are few.
        if self.unit or tiers(self.moves().parts(), UNEQUAL):
            return None
        other = copy(self)
        other.waiting = waiting
        return other

    def rows(self, states: Ints) -> Graph:
        if not self.has_operator:
            return self._wide.rows(states)
        return list_rows(self.size, self.lines, states, self.unit, spread=self.spread)

    def laplacian(self, absorbing: Mask, replaced: Mask | None, extra: Edges | None) -> Laplacian:
        if not self.has_operator:
            return self._wide.laplacian(absorbing, replaced, extra)
        live, moves = None if replaced is None else ~replaced, self.moves()
        if self.waiting is not None:
            counted = copy(self)
            counted.unit = True
            moves = WaitingMoves(moves, counted.moves(), self.waiting)
        return Laplacian(Weights(extra, absorbing, moves, live))

    def moves(self) -> Operator:
        """The regular edges, none of them listed."""
        return Moves(self)

    @cached_property
    def _wide(self) -> ListedChain:
        regular, epsilon, *_ = list_rows(self.size, self.lines, None, False, relays=False)
        high, _, exponents = gains_along(regular, self.payoffs.comparable()[0])
        regular = regular._replace(weights=high, exponents=exponents)
        return ListedChain(regular, epsilon, spread=ROUNDING)

    def listed(self) -> EpsilonChain:
        """Every edge, for drawing: the weights are the gains, kept within a double's range."""
        regular, epsilon = self._wide.regular, self._wide.epsilon
        denominator = self.payoffs.denominator
        shift = denominator.bit_length()
        with np.errstate(over="ignore", under="ignore"):
            gains = np.ldexp(regular.weights / (denominator / 2**shift), regular.exponents - shift)
        gains = np.clip(gains, np.finfo(float).smallest_subnormal, np.finfo(float).max)
        matrices = (
            scipy.sparse.csr_array((weights, edges.targets, edges.starts), (self.size, self.size))
            for weights, edges in ((gains, regular), (epsilon.weights, epsilon))
        )
        return EpsilonChain(*matrices)


class Moves:
    """The chain's regular edges, as an `Operator`."""

    def __init__(self, chain: ResponseChain) -> None:
        self._chain, self.size, self._power = chain, chain.size, chain.sorted.power
        counts = chain.lines.counts
        both_ways = chain.unit and chain.sorted.tied
        self.edge_count = self.size * int((counts - 1).sum()) // (1 if both_ways else 2)
        self.depth = 4 * int(counts.sum())

    @cached_property
    def products(self) -> LineOperator:
        return LineOperator(self.size, self._chain.sorted, self._chain.unit)

    def multiply(self, x: Floats, out: Floats, transpose: bool) -> None:
        self.products.multiply(x, out, transpose)

    def step_back(self, x: Floats, scale: Floats, z: Floats, out: Floats) -> None:
        self.products.step_back(x, scale, z, out)

    def flow(self, x: Floats, high: Floats, low: Floats, transpose: bool) -> None:
        self.products.flow(x, high, low, transpose)

    def edges(self) -> Edges:
        lines, unit = self._chain.lines, self._chain.unit
        return list_rows(self.size, lines, None, unit, relays=False, rare=False).regular

    def parts(self) -> list[PlayerPart]:
        # Unit weights make no well that a backend cannot cross by itself.
        players = 0 if self._chain.unit else self._chain.lines.counts.size
        return [PlayerPart(self.size, self._chain.sorted, player) for player in range(players)]

    def grid(self) -> Profiles | None:
        # Making a network's lines once more would cost all that this saves.
        found = self._chain.sorted
        return Profiles(found, self._chain.unit) if isinstance(found.lines, Lines) else None

    def turns(self, scale: Floats) -> PlayerTurns | None:
        found, unit = self._chain.sorted, self._chain.unit
        if not isinstance(lines := found.lines, Lines) or (found.blurred and not unit):
            return None
        few = 2 <= lines.counts.size <= _MOST_TURNS and lines.order_starts.min() >= 0
        return player_turns(lines, unit, scale) if few else None

    def cuts(self, ranks: int) -> Ints:
        return Split(self._chain.shape, ranks).cuts()

    def share(self, rank: int, ranks: int) -> Callable[[Any], Products]:
        split = Split(self._chain.shape, ranks)
        return partial(shared_operator, split, self._recipe(split, rank), self._chain.unit)

    def _recipe(self, split: Split, rank: int) -> Callable[[Any], OwnLines]:
        return TableRecipe(*self._chain.payoffs.comparable(), self._power, True, split, rank)

    def release(self) -> None:
        vars(self).pop("products", None)
        self._chain.release()
