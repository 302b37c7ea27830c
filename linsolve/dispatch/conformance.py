"""The checks that every backend should pass, ours and anyone's."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse

from sinkeq.linsolve.certify.absorbing import AbsorbingSolver, Solution
from sinkeq.linsolve.certify.balance import stationary
from sinkeq.linsolve.dispatch.backend import Backend
from sinkeq.linsolve.dispatch.config import Config
from sinkeq.linsolve.runtime.arrays import Floats
from sinkeq.linsolve.runtime.errors import SolverError
from sinkeq.linsolve.systems.laplacian import Laplacian

# The dense references are themselves good to about this, relative to their largest entry.
_REFERENCE = 1e-11


def check_backend(backend: str | Backend) -> list[str]:
    """Solve a set of systems of both kinds, in both directions, and compare with dense algebra.

    Returns the names of the cases. Raises `SolverError`, naming every case that failed.
    """
    config, names, failures = Config(solver=backend), [], []
    for name, weights, absorbing in _cases():
        names.append(name)
        try:
            _check(weights, absorbing, config)
        except SolverError as error:
            failures.append(f"{name}: {error}")
    if failures:
        raise SolverError(f"{len(failures)} of {len(names)} cases failed\n" + "\n".join(failures))
    return names


def _check(weights: Any, absorbing: list[int], config: Config) -> None:
    walk = weights.toarray()
    walk /= walk.sum(axis=1, keepdims=True)
    identity, b = np.eye(len(walk)), np.random.default_rng(0).random(len(walk))
    _compare("stationary", stationary(Laplacian(weights), solver=config), _shares(walk.copy()))

    np.fill_diagonal(walk, 0)
    walk /= walk.sum(axis=1, keepdims=True)
    walk[absorbing] = 0
    inverse = np.linalg.inv(identity - walk)
    solver = AbsorbingSolver(Laplacian(weights, absorbing=absorbing), solver=config)
    ends, point = identity[absorbing].sum(axis=0), identity[len(walk) // 2]
    _compare("forward", solver.solve(b), inverse @ b)
    _compare("transposed", solver.solve(b - 0.3, transpose=True), (b - 0.3) @ inverse)
    _compare("hitting", solver.solve(identity[absorbing[0]]), inverse[:, absorbing[0]])
    _compare("from one node", solver.absorb(point), point @ inverse * ends)


def _shares(walk: Floats) -> Floats:
    """The stationary distribution, by dense elimination that never subtracts."""
    for last in range(len(walk) - 1, 0, -1):
        walk[:last, last] /= walk[last, :last].sum()
        walk[:last, :last] += np.outer(walk[:last, last], walk[last, :last])
    shares = np.ones(len(walk))
    for node in range(1, len(walk)):
        shares[node] = shares[:node] @ walk[:node, node]
    return np.asarray(shares / shares.sum())


def _compare(what: str, solution: Solution, truth: Floats) -> None:
    error = np.abs(solution.values - truth).max()
    if not error <= solution.error_bound + _REFERENCE * np.abs(truth).max():
        raise SolverError(f"{what}: the error is {error:.2g}, above {solution.error_bound:.2g}")


def _cases() -> Iterator[tuple[str, Any, list[int]]]:
    """(name, the weights of a strongly connected graph, nodes to make absorbing)."""
    random, size = np.random.default_rng(1), 400
    nodes = np.arange(size)

    def graph(sources: Any, targets: Any, weights: Any, size: int = size) -> Any:
        return scipy.sparse.coo_array((weights, (sources, targets)), shape=(size, size))

    yield "two nodes", graph([0, 1], [1, 0], [1.0, 2.0], 2), [0]
    sources = np.tile(nodes, 6)
    targets = np.concatenate(((nodes + 1) % size, random.integers(0, size, 5 * size)))
    weights = random.random(sources.size)
    mixing = graph(sources, targets, weights)
    yield "fast mixing, with self-loops", mixing, [0, 7, 399]
    yield "weights scaled by 1e-15", mixing * 1e-15, [0, 7]
    yield "rows of many scales", graph(sources, targets, weights * 100.0 ** (sources % 19)), [3, 4]

    wide = mixing.tocsr()
    wide.indices, wide.indptr = wide.indices.astype(np.int64), wide.indptr.astype(np.int64)
    yield "64-bit indices", wide, [0, 7]
    twice = np.tile(targets.reshape(6, size).T, 2).ravel()
    stored = random.random((size, 12)) * (np.arange(12) % 4 < 3)
    repeated = scipy.sparse.csr_array((stored.ravel(), twice, 12 * np.arange(size + 1)))
    yield "duplicates and stored zeros", repeated, [5, 6]

    ring = np.arange(40)
    leaks = [*ring, 9, 29, 40, 41], [*(ring + 1) % 40, 40, 41, 0, 0], [1] * 40 + [0.01, 0.03, 1, 1]
    yield "a directed cycle with a leak", graph(*leaks, 42), [40, 41]
    steps = np.concatenate((nodes[:-1], nodes[1:])), np.concatenate((nodes[1:], nodes[:-1]))
    yield "a long path", graph(*steps, np.ones(2 * size - 2)), [0, size - 1]

    cells = nodes.reshape(20, 20)
    moves = [np.roll(cells, step, axis).ravel() for axis in (0, 1) for step in (1, -1)]
    drift = np.repeat([1.0, 1.0, 3.0, 1.0], size) * random.uniform(0.8, 1.2, 4 * size)
    yield "a torus with drift", graph(np.tile(nodes, 4), np.concatenate(moves), drift), [0, 210]
