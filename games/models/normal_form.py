"""The outline and the play of a game that is held as a table of payoffs."""

import math
from typing import Any, Protocol

import numpy as np

from sinkeq.games.models.nash import pure_nash
from sinkeq.games.models.welfare import Welfare, marginals, welfare
from sinkeq.games.response.alpharank import InfiniteAlphaChain, single_population_chain
from sinkeq.games.response.chain import ResponseChain
from sinkeq.games.response.edges import deviations
from sinkeq.games.response.payoffs import Payoffs
from sinkeq.linsolve.runtime.arrays import Floats, Mask
from sinkeq.linsolve.runtime.words import counted
from sinkeq.reduction.chain import Chain
from sinkeq.reduction.listing import ListedEdges
from sinkeq.reduction.model import Grid, Model, Outline
from sinkeq.reduction.sinks import Sinks


class NormalForm(Model, Protocol):
    """The parts of a `Game` that are used here."""

    @property
    def players(self) -> tuple[str, ...]: ...
    @property
    def strategies(self) -> tuple[tuple[str, ...], ...]: ...
    @property
    def shown_strategies(self) -> tuple[tuple[str, ...], ...]: ...
    @property
    def payoffs(self) -> Floats: ...
    @property
    def exact(self) -> Payoffs: ...


class TableOutline(Outline):
    """States are profiles, with an axis for each player."""

    kind, noun = "game", "profile"
    responses = True

    def __init__(self, game: NormalForm) -> None:
        super().__init__(game)
        self._game, self._shape = game, game.exact.shape

    def text(self) -> str:
        if 2 <= len(self._shape) <= 6:
            return f"{'×'.join(map(str, self._shape))} game"
        return f"{len(self._shape)}-player game of {counted(self.model.size, self.noun)}"

    def document(self) -> dict[str, Any]:
        return super().document() | {
            "shape": list(self._shape),
            "players": list(self._game.players),
            "strategies": [list(names) for names in self._game.strategies],
            "tie_tolerance": self._game.exact.tie_tolerance,
        }

    def grid(self) -> Grid:
        return Grid(self._game.players, self._game.shown_strategies)

    def edge_count(self) -> int:
        return self.model.size * sum(count - 1 for count in self._shape) // 2

    def edges(self) -> ListedEdges:
        return deviations(self._game.exact)

    def drawn_edges(self) -> ListedEdges:
        return ResponseChain(self._game.exact).listed().outline().edges()


class TablePlay:
    """A `Play` that reads the table."""

    def __init__(self, game: NormalForm) -> None:
        self._game = game

    @property
    def players(self) -> tuple[str, ...]:
        return self._game.players

    @property
    def strategies(self) -> tuple[tuple[str, ...], ...]:
        return self._game.shown_strategies

    def marginals(self, weights: Floats) -> tuple[Floats, ...]:
        return marginals(self._game.exact.shape, weights)

    def expected_payoffs(self, probabilities: Floats, single_population: bool = False) -> Floats:
        if single_population:
            return np.diagonal(self._game.payoffs, axis1=1, axis2=2) @ probabilities
        return np.array([payoffs.ravel() @ probabilities for payoffs in self._game.payoffs])

    def welfare(self, sinks: Sinks, within_sinks: Floats, error_bound: float) -> Welfare:
        payoffs = self._game.payoffs.reshape(len(self.players), -1)
        stored = self._game.exact.values.dtype
        rounding = max(float(np.finfo(stored).eps) if stored.kind == "f" else 0, 2.0**-52)
        return welfare(payoffs, rounding, sinks, within_sinks, error_bound)

    def pure_nash(self) -> Mask:
        return pure_nash(self._game.exact)

    def alpharank_chain(self, alpha: float, m: int, single_population: bool) -> tuple[Chain, Sinks]:
        if single_population:
            return single_population_chain(self._game.exact, alpha, m)
        chain = InfiniteAlphaChain(self._game.exact)
        sinks = chain.closed_classes(epsilon=False)
        return chain.at(alpha, m) if alpha < math.inf else chain, sinks
