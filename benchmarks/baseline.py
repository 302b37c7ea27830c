"""What sinkeq is measured against. Each takes payoffs without ties to the uniform limit."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import bicgstab, splu


def listed_chain(payoffs: np.ndarray) -> tuple[Any, np.ndarray]:
    """(the transition matrix, each state's sink or -1), from every better-response edge."""
    shape = payoffs.shape[1:]
    index = np.arange(payoffs[0].size, dtype=np.int32).reshape(shape)
    parts = []
    for player, own in enumerate(payoffs):
        lines, states = (
            np.moveaxis(a, player, -1).reshape(-1, shape[player]) for a in (own, index)
        )
        line, here, there = np.nonzero(lines[:, None, :] > lines[:, :, None])
        parts.append(
            (lines[line, there] - lines[line, here], states[line, here], states[line, there])
        )
    gains, sources, targets = map(np.concatenate, zip(*parts, strict=True))
    del parts, line, here, there
    gains /= np.bincount(sources, gains, index.size)[sources]
    steps = scipy.sparse.csr_array((gains, (sources, targets)), shape=(index.size,) * 2)
    count, component = connected_components(steps, connection="strong")
    closed = np.ones(count, bool)
    closed[component[sources[component[sources] != component[targets]]]] = False
    inside = np.flatnonzero(closed[component])
    _, first, group = np.unique(component[inside], return_index=True, return_inverse=True)
    sink = np.full(index.size, -1)
    sink[inside] = np.argsort(np.argsort(first))[group]
    return steps, sink


def _limit(payoffs: np.ndarray, solve: Callable[[Any, np.ndarray], np.ndarray]) -> np.ndarray:
    steps, sink = listed_chain(payoffs)
    transient, prior = sink < 0, np.full(sink.size, 1 / sink.size)
    rows = steps[transient]
    system = scipy.sparse.eye_array(rows.shape[0], format="csr") - rows[:, transient]
    ended = prior + rows.T @ solve(system.T, prior[transient])
    return np.bincount(sink[~transient], ended[~transient])


def scipy_baseline(payoffs: np.ndarray) -> np.ndarray:
    """BiCGStab, to the residual that bounds the limit's error by 1e-8."""
    return _limit(payoffs, lambda matrix, b: bicgstab(matrix, b, rtol=1e-8)[0])


def sparse_lu(payoffs: np.ndarray) -> np.ndarray:
    """SuperLU, with the settings that suit an M-matrix."""
    settings = {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
    return _limit(payoffs, lambda matrix, b: splu(matrix, "MMD_AT_PLUS_A", **settings).solve(b))


def storm(payoffs: np.ndarray) -> np.ndarray:
    """The Storm model checker with its default solver, on the listed edges, a query a sink."""
    import stormpy
    from stormpy.datastructures import BitVector, SparseMatrixBuilder
    from stormpy.models import SparseDtmc, SparseModelComponents, StateLabeling

    steps, sink = listed_chain(payoffs)
    steps = (steps + scipy.sparse.diags_array(1.0 * (np.diff(steps.indptr) == 0))).tocoo()
    builder = SparseMatrixBuilder[float](sink.size, sink.size, steps.nnz)
    builder.add_next_values(steps.row.tolist(), steps.col.tolist(), steps.data.tolist())
    labels = StateLabeling(sink.size)
    members = {f"sink{k}": np.flatnonzero(sink == k).tolist() for k in range(sink.max() + 1)}
    for name, states in (members | {"init": [0]}).items():
        labels.add_label(name)
        labels.set_states(name, BitVector(sink.size, states))
    chain = SparseDtmc[float](SparseModelComponents[float](builder.build(), labels))
    queries = (stormpy.parse_properties(f'P=? [F "{name}"]')[0] for name in members)
    return np.array([stormpy.model_checking(chain, q).average() for q in queries])


def hand_multigrid(chain: Any) -> Callable[[], np.ndarray]:
    """A call that does one Ruge–Stuben set-up and solve on `gallery.grid`, assembled beforehand."""
    import pyamg

    weights = chain.regular[:-2]
    system = scipy.sparse.csr_matrix(
        scipy.sparse.diags_array(weights.sum(axis=1)) - weights[:, :-2]
    )
    system.indices, system.indptr = system.indices.astype(np.int32), system.indptr.astype(np.int32)
    b = np.full(system.shape[0], 1 / chain.size)

    def solve() -> np.ndarray:
        visits = pyamg.ruge_stuben_solver(system).solve(b, tol=1e-8, accel="bicgstab")
        return weights[:, -2:].T @ visits + 1 / chain.size

    return solve
