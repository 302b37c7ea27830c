"""The response chain and the α-Rank chains of a graphical game, with no table of payoffs."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from sinkeq.games.response.alpharank import InfiniteAlphaChain
from sinkeq.games.response.chain import Moves, ResponseChain
from sinkeq.games.response.differences import Differences
from sinkeq.games.response.lines import Sorted
from sinkeq.games.response.network.lines import MadeLines, PlayerLines, as_sorted, player_lines
from sinkeq.games.response.network.shares import NetworkRecipe
from sinkeq.games.response.network.terms import Terms, sum_terms, wide_difference
from sinkeq.games.response.network.tiles import TiledOperator, can_tile, neighbour_places
from sinkeq.games.response.operator import LineOperator
from sinkeq.games.response.ranks.lines import OwnLines
from sinkeq.games.response.ranks.split import Split
from sinkeq.linsolve.certify.arithmetic import UNIT
from sinkeq.linsolve.runtime.compiled import kernel
from sinkeq.linsolve.runtime.threads import in_parallel
from sinkeq.linsolve.systems.edges import Edges
from sinkeq.linsolve.systems.operator import Operator
from sinkeq.linsolve.systems.span import Span


class NetworkChain(ResponseChain):
    """A `ResponseChain` whose lines are made as they are needed. Its gains must be `in_range`."""

    has_operator = True

    def __init__(self, terms: Terms, denominator: int) -> None:
        self.terms, self.denominator = terms, denominator
        self.shape = tuple(terms.counts.tolist())
        self.size = math.prod(self.shape)
        self.span = Span(0, self.size)
        #: The players who have a choice.
        self.movers: list[int] = np.flatnonzero(terms.counts > 1).tolist()
        self.spread = 0.0 if self.unit or self.sorted.exact else 1.01 * UNIT

    @cached_property
    def players(self) -> list[PlayerLines]:
        """What each mover's lines are made from."""
        return [player_lines(self.terms, player) for player in self.movers]

    @cached_property
    def sorted(self) -> Sorted:
        return as_sorted(self.terms, MadeLines(self.shape, self.movers, self.players))

    def moves(self) -> Operator:
        return _NetworkMoves(self)


class NetworkAlphaChain(NetworkChain, InfiniteAlphaChain):
    """The chain of α-Rank at an infinite α."""

    def gains(self, edges: Edges) -> Differences:
        moves = edges.targets.size
        gains = Differences(np.empty(moves), np.empty(moves), np.empty(moves, np.int64))
        in_parallel(_gains_along, self.size, self.terms, edges, gains, work=8 * moves)
        return gains


class _NetworkMoves(Moves):
    """The chain's regular edges, as an `Operator`."""

    def __init__(self, chain: NetworkChain) -> None:
        super().__init__(chain)
        self._network = chain

    @cached_property
    def products(self) -> LineOperator:
        chain = self._network
        if not can_tile(chain.players):
            return LineOperator(self.size, chain.sorted, chain.unit)
        near = neighbour_places(chain.terms, chain.movers)
        return TiledOperator(chain.sorted, chain.players, near, range(self.size), 0, chain.unit)

    def _recipe(self, split: Split, rank: int) -> Callable[[Any], OwnLines]:
        return NetworkRecipe(self._network.terms, split, rank)


@kernel
def _gains_along(start: int, stop: int, terms: Terms, edges: Edges, gains: Differences) -> None:
    """Fill in what the mover gains, in whole units, on the edges of these states."""
    counts, (highs, lows, exponents) = terms.counts, gains
    profile, strides = np.empty_like(counts), np.ones_like(counts)
    for player in range(counts.size - 1, 0, -1):
        strides[player - 1] = strides[player] * counts[player]
    sums = np.empty((counts.max(), terms.values.shape[1]), np.int64)
    for state in range(start, stop):
        for player in range(counts.size):
            profile[player] = state // strides[player] % counts[player]
        summed = -1
        for k in range(edges.starts[state], edges.starts[state + 1]):
            step, player = edges.targets[k] - state, 0
            while strides[player] > abs(step):
                player += 1
            if player != summed:
                sum_terms(terms, player, profile, sums)
                summed = player
            old = profile[player]
            new = old + step // strides[player]
            high, low, exponent = wide_difference(sums, new, old, terms.bits)
            highs[k], shift = math.frexp(high)
            lows[k], exponents[k] = math.ldexp(low, -shift), exponent + shift
