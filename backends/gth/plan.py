"""Which nodes are eliminated together, and with which others they share a dense matrix.

Eliminating a node links all its remaining neighbours. Its *parent* is the first of those to go, and
the parents form the elimination tree. A *front* is a run of nodes, its *pivots*, with a dense
matrix over them and over its *border*: the later nodes that they are linked to by then.
"""

from typing import Any, NamedTuple

import numpy as np

from sinkeq.linsolve import SolverError
from sinkeq.linsolve.toolkit import Ints, kernel, require_memory

# A subtree of up to this many nodes is one front, since a front has a fixed cost.
_LEAF = 12
# A front takes in its parent while it has so few pivots, or so small a share of needless zeros.
_FEW, _ZEROS = 6, 0.12
# Progress is reported between fronts, so none may take long.
_MOST_PIVOTS = 1024


class Plan(NamedTuple):
    """Nodes are numbered by their place in `order`; every front comes after its children.

    Attributes
    ----------
    pivot_starts
        Front f's pivots are ``pivot_starts[f]:pivot_starts[f + 1]``.
    border_starts, borders
        Its border is ``borders[border_starts[f]:border_starts[f + 1]]``, in ascending order.
    parents
        The front that takes over what is left of it, or -1.
    first_children, next_siblings
        Its children, as a list that -1 ends.
    """

    order: Ints
    pivot_starts: Ints
    border_starts: Ints
    borders: Ints
    parents: Ints
    first_children: Ints
    next_siblings: Ints


def plan_fronts(pattern: Any, order: Ints, remedy: str) -> Plan:
    """The fronts for eliminating a CSR `pattern` in `order`, or in an order that fills alike."""
    linked = pattern + pattern.T
    graph = linked.indptr.astype(np.int64), linked.indices.astype(np.int32)
    order, parent, sizes = _in_postorder(*graph, order.astype(np.int64))
    counts = _later_neighbours(*graph, order, parent)
    entries = 2.0 * counts.sum() + 2.0 * float(counts.max(initial=0)) ** 2
    require_memory(9 * entries, "elimination", remedy, SolverError)
    return _with_borders(*graph, order, parent, counts, _pivot_starts(parent, sizes, counts))


@kernel
def _places(order: Ints) -> Ints:
    place = np.empty(order.size, np.int32)
    for k, node in enumerate(order):
        place[node] = k
    return place


@kernel
def _in_postorder(starts: Ints, neighbours: Ints, order: Ints) -> tuple[Ints, Ints, Ints]:
    """(an order in which every subtree is a run, each place's parent, its subtree's size).

    The tree is found by Liu's method: a node adopts the roots above its earlier neighbours.
    """
    n, place = order.size, _places(order)
    parent, above = np.full(n, -1), np.full(n, -1, np.int32)
    for j, node in enumerate(order):
        for k in range(starts[node], starts[node + 1]):
            i = place[neighbours[k]]
            while 0 <= i < j:
                higher, above[i] = above[i], j
                if higher < 0:
                    parent[i] = j
                i = higher
    sizes = np.ones(n, np.int64)
    for j in range(n):
        if parent[j] >= 0:
            sizes[parent[j]] += sizes[j]

    # From the roots down, each subtree takes the end of what is left of its parent's run.
    new, room = np.empty(n, np.int64), np.empty(n + 1, np.int64)
    new_order, new_parent, new_sizes = np.empty_like(new), np.empty_like(new), np.empty_like(new)
    room[n] = n
    for j in range(n - 1, -1, -1):
        holder = parent[j] if parent[j] >= 0 else n
        new[j] = room[holder] - 1
        room[j] = new[j]
        room[holder] -= sizes[j]
        new_order[new[j]], new_sizes[new[j]] = order[j], sizes[j]
        new_parent[new[j]] = new[holder] if holder < n else -1
    return new_order, new_parent, new_sizes


@kernel
def _later_neighbours(starts: Ints, neighbours: Ints, order: Ints, parent: Ints) -> Ints:
    """How many later nodes each is linked to at its turn (Gilbert, Ng and Peyton, 1994).

    Node i is linked to the nodes on the paths from its earlier neighbours up to itself. So count
    +1 at each such neighbour, -1 where it joins the path of the one before, -1 at i, and sum over
    subtrees.
    """
    n, place = order.size, _places(order)
    counts, last_seen, top = np.zeros(n, np.int64), np.full(n, -1), np.arange(n)
    for j, node in enumerate(order):
        for k in range(starts[node], starts[node + 1]):
            i = place[neighbours[k]]
            if i <= j:
                continue
            meeting, last_seen[i] = last_seen[i], j
            if meeting < 0:
                meeting = i
            else:
                while top[meeting] != meeting:
                    top[meeting] = top[top[meeting]]
                    meeting = top[meeting]
            counts[j] += 1
            counts[meeting] -= 1
        if parent[j] >= 0:
            top[j] = parent[j]
    for j in range(n):
        if parent[j] >= 0:
            counts[parent[j]] += counts[j]
    return counts


@kernel
def _pivot_starts(parent: Ints, sizes: Ints, counts: Ints) -> Ints:
    """Cut the nodes into runs, each a small subtree or a path up the tree."""
    n = parent.size
    starts, fronts, j = np.empty(n + 1, np.int64), 0, 0
    while j < n:
        starts[fronts], first, zeros = j, j, 0
        fronts += 1
        while sizes[j] == j - first + 1 and parent[j] >= 0:
            up = parent[j]
            if sizes[up] > _LEAF or sizes[up] != up - first + 1:
                break
            j = up
        while parent[j] == j + 1 and j - first + 1 < _MOST_PIVOTS:
            pivots = j - first + 1
            zeros += pivots * (counts[j + 1] + 1 - counts[j])
            if pivots >= _FEW and zeros > _ZEROS * pivots * (counts[j + 1] + pivots / 2):
                break
            j += 1
        j += 1
    starts[fronts] = n
    return starts[: fronts + 1].copy()


@kernel
def _with_borders(
    starts: Ints, neighbours: Ints, order: Ints, parent: Ints, counts: Ints, pivot_starts: Ints
) -> Plan:
    """A border is the later nodes among the pivots' neighbours and the children's borders."""
    fronts, place = pivot_starts.size - 1, _places(order)
    front_of, border_starts = np.empty(order.size, np.int64), np.zeros(fronts + 1, np.int64)
    for f in range(fronts):
        front_of[pivot_starts[f] : pivot_starts[f + 1]] = f
        border_starts[f + 1] = border_starts[f] + counts[pivot_starts[f + 1] - 1]
    borders, seen_by = np.empty(border_starts[-1], np.int32), np.full(order.size, -1, np.int32)
    parents, first_children = np.full(fronts, -1), np.full(fronts, -1)
    next_siblings = np.empty(fronts, np.int64)
    for f in range(fronts):
        end, filled = pivot_starts[f + 1], border_starts[f]
        for node in order[pivot_starts[f] : end]:
            for k in range(starts[node], starts[node + 1]):
                i = place[neighbours[k]]
                if i >= end and seen_by[i] != f:
                    borders[filled], seen_by[i], filled = i, f, filled + 1
        child = first_children[f]
        while child >= 0:
            for k in range(border_starts[child], border_starts[child + 1]):
                i = borders[k]
                if i >= end and seen_by[i] != f:
                    borders[filled], seen_by[i], filled = i, f, filled + 1
            child = next_siblings[child]
        borders[border_starts[f] : filled].sort()
        if parent[end - 1] >= 0:
            up = front_of[parent[end - 1]]
            parents[f], next_siblings[f], first_children[up] = up, first_children[up], f
    return Plan(order, pivot_starts, border_starts, borders, parents, first_children, next_siblings)
