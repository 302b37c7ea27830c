"""Every edge of a model, listed for export. Solving never does this: see the response chain."""

from typing import NamedTuple

import numpy as np

from sinkeq.games.models.game import Game
from sinkeq.games.response.differences import gains_along
from sinkeq.games.response.lines import comparable_payoffs, sort_lines
from sinkeq.games.response.rows import list_rows
from sinkeq.linsolve.runtime.arrays import Floats, Ints
from sinkeq.linsolve.runtime.errors import InputError
from sinkeq.reduction.epsilon_chain import EpsilonChain

#: No graph tool copes with more, and their text alone would be a gigabyte.
MAX_LISTED_EDGES = 10_000_000


class ListedEdges(NamedTuple):
    """Parallel arrays. An edge has a regular weight or an ε-coefficient, and 0 for the other."""

    sources: Ints
    targets: Ints
    weights: Floats
    epsilons: Floats
    #: Who deviates; empty for a chain.
    players: Ints


def list_edges(model: Game | EpsilonChain) -> ListedEdges:
    """A chain's edges as given, or a game's with each profile's regular weights summing to one."""
    if isinstance(model, Game):
        return _deviations(model)
    if not isinstance(model, EpsilonChain):
        raise InputError(f"expected a Game or an EpsilonChain, not {type(model).__name__}")
    regular, epsilon = model.regular.tocoo(), model.epsilon.tocoo()
    _require_listable(regular.nnz + epsilon.nnz)
    return ListedEdges(
        np.append(regular.row, epsilon.row),
        np.append(regular.col, epsilon.col),
        np.append(regular.data, np.zeros(epsilon.nnz)),
        np.append(np.zeros(regular.nnz), epsilon.data),
        np.empty(0, np.int64),
    )


def _require_listable(count: int) -> None:
    if count > MAX_LISTED_EDGES:
        raise InputError(
            f"the graph has at least {count:,} edges and the limit for listing them is "
            f"{MAX_LISTED_EDGES:,}; ask for its sinks or its limit, which list none"
        )


def _deviations(game: Game) -> ListedEdges:
    _require_listable(game.size * sum(count - 1 for count in game.shape) // 2)
    better, ties, _ = list_rows(game.size, sort_lines(game).lines, None, False, relays=False)
    gains, _, exponents = gains_along(better, comparable_payoffs(game)[0])
    origins = better.sources()
    # A gain need not fit in a double, but its ratio to its profile's largest does.
    largest = np.full(game.size, exponents.min(initial=0))
    np.maximum.at(largest, origins, exponents)
    gains = np.ldexp(gains, exponents - largest[origins])
    weights = np.append(gains / np.bincount(origins, gains)[origins], np.zeros(ties.targets.size))
    sources, targets = np.append(origins, ties.sources()), np.append(better.targets, ties.targets)
    order = np.lexsort((targets, sources))
    sources, targets = sources[order], targets[order]
    # The mover is the first player whose stride is no longer than the step.
    strides = game.size // np.cumprod(game.shape)
    players = np.searchsorted(-strides, -abs(targets - sources))
    epsilons = (order >= len(origins)).astype(np.float64)
    return ListedEdges(sources, targets, weights[order], epsilons, players)
