"""Every edge of a model, listed for export. Solving never does this: see the response chain."""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sinkeq.games.game import Game, exact_payoffs
from sinkeq.linsolve.arrays import Floats, Ints
from sinkeq.linsolve.errors import InputError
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
    values, denominator = exact_payoffs(game)
    values = _subtractable(values)
    states = np.arange(game.size).reshape(game.shape)
    parts = []
    for player, count in enumerate(game.shape):
        lines = np.moveaxis(values[player], player, -1).reshape(-1, count)
        at = np.moveaxis(states, player, -1).reshape(-1, count)
        ranks = _ranks(lines, denominator, game.tie_tolerance)
        no_worse = ranks[:, :, np.newaxis] <= ranks[:, np.newaxis, :]
        line, old, new = np.nonzero(no_worse & ~np.eye(count, dtype=bool))
        tied = ranks[line, old] == ranks[line, new]
        gains = np.where(tied, 0, lines[line, new] - lines[line, old])
        parts.append((at[line, old], at[line, new], gains, tied, np.full(len(line), player)))
    sources, targets, gains, tied, players = map(np.concatenate, zip(*parts, strict=True))
    totals = np.zeros(game.size, gains.dtype)
    np.add.at(totals, sources, gains)
    weights = (gains / np.where(tied, 1, totals[sources])).astype(np.float64)
    order = np.lexsort((targets, sources))
    columns = sources, targets, weights, tied.astype(np.float64), players
    return ListedEdges(*(column[order] for column in columns))


def _subtractable(values: NDArray[Any]) -> NDArray[Any]:
    """`values` as doubles where their differences, and sums of those, are safe; else exact."""
    limit = 2**52 if values.dtype.kind in "iu" else 1e300
    if values.dtype != object and max(float(values.max()), -float(values.min())) < limit:
        return values.astype(np.float64)
    exact: NDArray[Any] = np.frompyfunc(Fraction, 1, 1)(values.astype(object))
    return exact


def _ranks(lines: NDArray[Any], denominator: int, tolerance: float) -> Ints:
    """Each payoff's place in its line, where tied payoffs share a place."""
    order = np.argsort(lines, axis=1)
    gaps = np.diff(np.take_along_axis(lines, order, axis=1), axis=1)
    # The tolerance is meant as typed, so that 0.3 ties payoffs written 0.3 apart.
    scaled = Fraction(repr(tolerance)) * denominator
    steps = gaps > (scaled if lines.dtype == object else float(min(scaled, 10**308)))
    ranks = np.zeros(lines.shape, np.int64)
    np.put_along_axis(ranks, order[:, 1:], np.cumsum(steps, axis=1), axis=1)
    return ranks
