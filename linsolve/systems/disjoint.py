"""Disjoint sets of nodes, for kernels that merge them."""

from sinkeq.linsolve.runtime.arrays import Ints
from sinkeq.linsolve.runtime.compiled import kernel


@kernel
def leader_of(parent: Ints, node: int) -> int:
    """The node that stands for `node`'s set, and is its own parent. It halves the path there."""
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node
