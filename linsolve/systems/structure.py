"""Cheap looks at a graph's shape, for choosing a backend and an order."""

from typing import Any

import numpy as np
import scipy.sparse

from sinkeq.linsolve.runtime.arrays import Floats, Ints, Mask
from sinkeq.linsolve.runtime.compiled import kernel
from sinkeq.linsolve.systems.edges import Edges


@kernel
def ball(edges: Edges, absorbing: Mask, seed: int, most: int) -> tuple[int, int]:
    """Search breadth first from `seed` for about `most` nodes; return (nodes, levels)."""
    starts, targets, _, _ = edges
    seen, queue = absorbing.copy(), np.empty(absorbing.size, np.int32)
    queue[0], seen[seed] = seed, True
    head, tail, levels = 0, 1, 0
    while head < tail < most:
        level, head, levels = queue[head:tail], tail, levels + 1
        for node in level:
            for target in targets[starts[node] : starts[node + 1]]:
                if not seen[target]:
                    queue[tail], seen[target] = target, True
                    tail += 1
    return tail, levels


@kernel
def downstream_order(edges: Edges, absorbing: Mask) -> Ints:
    """Each node's place in reverse depth-first postorder: only an edge on a cycle leads back."""
    starts, targets, _, _ = edges
    size = absorbing.size
    place, path, cursor = np.full(size, -1, np.int32), np.empty(size, np.int32), starts[:-1].copy()
    free = size
    for root in range(size):
        if place[root] >= 0:
            continue
        path[0], place[root], top = root, 0, 0
        while top >= 0:
            node = path[top]
            if cursor[node] == starts[node + 1] or absorbing[node]:
                free, top = free - 1, top - 1
                place[node] = free
            else:
                target = targets[cursor[node]]
                cursor[node] += 1
                if place[target] < 0:
                    top += 1
                    path[top], place[target] = target, 0
    return place


@kernel
def step_shares(edges: Edges, scale: Floats, place: Ints) -> tuple[float, float]:
    """The mean chance that a step leads back in the order `place`, and that it is absorbed."""
    starts, targets, weights, _ = edges
    back, absorbed, rows = 0.0, 0.0, 0
    for i in range(scale.size):
        rows += scale[i] != 0.0
        for k in range(starts[i], starts[i + 1]):
            if scale[targets[k]] == 0.0:
                absorbed += weights[k] * scale[i]
            elif place[targets[k]] < place[i]:
                back += weights[k] * scale[i]
    return back / max(rows, 1), absorbed / max(rows, 1)


@kernel
def retreat(backwards: Edges, scale: Floats) -> float:
    """The mean rise, in one step, of the distance to absorption; `backwards` are reversed edges."""
    starts, sources, weights, _ = backwards
    distance, queue, tail = np.full(scale.size, -1, np.int32), np.empty(scale.size, np.int32), 0
    for node in range(scale.size):
        if scale[node] == 0.0:
            distance[node], queue[tail], tail = 0, node, tail + 1
    rise, head, stops = 0.0, 0, tail
    while head < tail:
        node, head = queue[head], head + 1
        for k in range(starts[node], starts[node + 1]):
            source = sources[k]
            if distance[source] < 0:
                distance[source], queue[tail], tail = distance[node] + 1, source, tail + 1
            rise += weights[k] * scale[source] * (distance[node] - distance[source])
    return rise / max(tail - stops, 1)


def undirected(matrix: Any) -> tuple[Any, Mask]:
    """The symmetric pattern of a CSR `matrix` among its sparse nodes, and which those are.

    A few nodes that touch very many others are best eliminated last, and slow every ordering.
    """
    pattern = scipy.sparse.csr_array(
        (np.ones(matrix.nnz, bool), matrix.indices, matrix.indptr), shape=matrix.shape
    )
    pattern = pattern + pattern.T + scipy.sparse.eye_array(matrix.shape[0], dtype=bool)
    sparse: Mask = np.diff(pattern.indptr) <= 16 + 10 * np.sqrt(matrix.shape[0])
    return (pattern if sparse.all() else pattern[sparse][:, sparse]), sparse


def front_width(matrix: Any) -> int:
    """An estimate of the side of the dense block that eliminating `matrix` ends in."""
    pattern, sparse = undirected(matrix)
    core = _without_trees(pattern.indptr.astype(np.int64), pattern.indices.astype(np.int32))
    dense = int(np.count_nonzero(~sparse))
    if not core.any():
        return dense
    return dense + banded_order(pattern[core][:, core])[1]


def banded_order(pattern: Any) -> tuple[Ints, int]:
    """The reverse Cuthill–McKee order of an `undirected` pattern, and its widest front."""
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    order = reverse_cuthill_mckee(pattern, symmetric_mode=True)
    place = np.argsort(order)
    # A node is in the front from its first neighbour's turn until its own.
    enters = np.minimum.reduceat(place[pattern.indices], pattern.indptr[:-1])
    return order, int(np.cumsum(np.bincount(enters, minlength=place.size) - 1).max())


@kernel
def _without_trees(starts: Ints, neighbours: Ints) -> Mask:
    """The nodes left after plucking leaves, which fill nothing; rows include the diagonal."""
    degree = starts[1:] - starts[:-1] - 1
    kept = np.ones(degree.size, np.bool_)
    for first in range(degree.size):
        node = first
        while kept[node] and degree[node] <= 1:
            kept[node] = False
            for other in neighbours[starts[node] : starts[node + 1]]:
                if kept[other]:
                    degree[other] -= 1
                    node = other
    return kept
