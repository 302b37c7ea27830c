"""Games and chains with known structure, shared by users, tests and benchmarks."""

from collections.abc import Sequence

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from sinkeq.games.models.game import Game
from sinkeq.linsolve.runtime.errors import InputError
from sinkeq.reduction.epsilon_chain import EpsilonChain

__all__ = [
    "grid",
    "ladder",
    "many_exits",
    "metastable",
    "planted",
    "potential",
    "rare_exits",
    "slow_pseudosink",
    "small_pseudosinks",
    "tied",
    "zero_sum",
]


def planted(shape: Sequence[int], *, sinks: int = 4, seed: int = 0) -> Game:
    """Payoffs uniform in [0, 1); at `sinks` random profiles every player gets a value in [1, 2)."""
    random = np.random.default_rng(seed)
    payoffs = random.random((len(shape), *shape))
    flat = payoffs.reshape(len(shape), -1)
    flat[:, random.choice(flat.shape[1], min(sinks, flat.shape[1]), replace=False)] += 1
    return Game(payoffs)


def tied(shape: Sequence[int], *, sinks: int = 4, seed: int = 0) -> Game:
    """Payoffs uniform in {0, 1, 2, 3}; at `sinks` random profiles every player gets 4."""
    random = np.random.default_rng(seed)
    payoffs = random.integers(0, 4, (len(shape), *shape), dtype=np.int8).astype(np.float64)
    flat = payoffs.reshape(len(shape), -1)
    flat[:, random.choice(flat.shape[1], min(sinks, flat.shape[1]), replace=False)] = 4
    return Game(payoffs)


def potential(shape: Sequence[int], noise: float = 0.2, *, seed: int = 0) -> Game:
    """One uniform tensor for all players, plus `noise` times one each. It has many sinks."""
    random = np.random.default_rng(seed)
    payoffs = random.random((len(shape), *shape))
    payoffs *= noise
    payoffs += random.random(tuple(shape))
    return Game(payoffs)


def zero_sum(side: int, *, seed: int = 0) -> Game:
    """A random two-player zero-sum game. As a rule one sink covers nearly every profile."""
    matrix = np.random.default_rng(seed).random((side, side))
    return Game(np.stack((matrix, -matrix)))


def _matrix(size: int, *parts: tuple[ArrayLike, ArrayLike, ArrayLike]) -> scipy.sparse.csr_array:
    """A matrix from (sources, targets, weights) parts, each broadcast to one shape."""
    columns = zip(*(np.broadcast_arrays(*part) for part in parts), strict=True)
    sources, targets, weights = (np.concatenate([a.ravel() for a in c]) for c in columns)
    return scipy.sparse.csr_array((weights, (sources, targets)), shape=(size, size), dtype=float)


def _require_positive(value: int) -> None:
    if value < 1:
        raise InputError(f"the size must be at least 1, not {value}")


def grid(side: int) -> EpsilonChain:
    """A fair walk on a square grid between two absorbing walls, the last two states.

    From a state in `column`, the right wall has probability (column + 1) / (side + 1).
    """
    _require_positive(side)
    cell, left, right = np.arange(side * side).reshape(side, side), side * side, side * side + 1
    pairs = [(cell[:, :-1], cell[:, 1:]), (cell[:-1], cell[1:])]
    steps = [(a, b, 1) for a, b in pairs] + [(b, a, 1) for a, b in pairs]
    return EpsilonChain(_matrix(right + 1, *steps, (cell[:, 0], left, 1), (cell[:, -1], right, 1)))


def ladder(depth: int) -> EpsilonChain:
    """Regular edges lead down and ε-edges up, so `depth` pseudosinks nest.

    From any rung the two sinks have probabilities 1/4 and 3/4.
    """
    _require_positive(depth)
    rung, size = np.arange(depth), depth + 3
    epsilon = _matrix(size, (rung, rung + 1, 1), (depth, [depth + 1, depth + 2], [1, 3]))
    return EpsilonChain(_matrix(size, (rung + 1, rung, 1)), epsilon)


def metastable(length: int) -> EpsilonChain:
    """Haddad and Monmege's chain: two arms, each step of which goes on or back to state 0.

    From state 0 the sinks at the arms' ends have probabilities 0.7 and 0.3, and take about
    2**length steps to reach.
    """
    _require_positive(length)
    arms = 1 + np.arange(2 * length).reshape(2, length)
    entries = (0, arms[:, 0], [0.7, 0.3])
    steps = (arms[:, :-1], arms[:, 1:], 0.5), (arms[:, :-1], 0, 0.5)
    return EpsilonChain(_matrix(2 * length + 1, entries, *steps))


def rare_exits(length: int) -> EpsilonChain:
    """A path of 2·length + 1 states drifting 2:1 to its middle, with ε-exits at its ends.

    From the path the two sinks have probabilities 1/4 and 3/4.
    """
    _require_positive(length)
    last = 2 * length
    lower, size = np.arange(last), last + 3
    inward = np.where(lower < length, 2, 1)
    regular = _matrix(size, (lower, lower + 1, inward), (lower + 1, lower, 3 - inward))
    return EpsilonChain(regular, _matrix(size, ([0, last], [last + 1, last + 2], [1, 3])))


def slow_pseudosink(side: int) -> EpsilonChain:
    """A fair walk on a square grid, with ε-exits at two opposite corners.

    From the grid the two sinks have probabilities 1/4 and 3/4.
    """
    _require_positive(side)
    cell, size = np.arange(side * side).reshape(side, side), side * side + 2
    pairs = [(cell[:, :-1], cell[:, 1:]), (cell[:-1], cell[1:])]
    steps = [(a, b, 1) for a, b in pairs] + [(b, a, 1) for a, b in pairs]
    exits = ([0, size - 3], [size - 2, size - 1], [1, 3])
    return EpsilonChain(_matrix(size, *steps), _matrix(size, exits))


def many_exits(depth: int) -> EpsilonChain:
    """A `ladder` whose foot has an ε-exit to each of `depth` states that lead straight back.

    From any rung the two sinks have probabilities 1/4 and 3/4.
    """
    _require_positive(depth)
    rung, size = np.arange(depth), 2 * depth + 3
    side = depth + 1 + rung
    regular = _matrix(size, (rung + 1, rung, 1), (side, 0, 1))
    exits = (depth, [size - 2, size - 1], [1, 3])
    return EpsilonChain(regular, _matrix(size, (rung, rung + 1, 1), (0, side, 1), exits))


def small_pseudosinks(count: int) -> EpsilonChain:
    """A row of `count` 3-cycles, each with ε-exits to the next and to two sinks.

    From any cycle the sinks have probabilities 1/4 and 3/4.
    """
    _require_positive(count)
    cycles, size = np.arange(3 * count).reshape(count, 3), 3 * count + 2
    regular = _matrix(size, (cycles, np.roll(cycles, 1, axis=1), 1))
    exits = (cycles[:, :2], [size - 2, size - 1], [1, 3]), (cycles[:-1, 2], cycles[1:, 0], 1)
    return EpsilonChain(regular, _matrix(size, *exits))
