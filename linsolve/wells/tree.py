"""The certificate of `certify.cuts`, for an operator whose edges are never listed.

The spanning tree is grown by Borůvka's method. A cut's net flow is the sum of its nodes' balances,
except that a well's own balance, taken at its rim, stands in for those of all its nodes.
"""

from typing import NamedTuple

import numpy as np

from sinkeq.linsolve.certify.arithmetic import UNIT
from sinkeq.linsolve.certify.cuts import as_logarithms
from sinkeq.linsolve.runtime.arrays import Floats, Ints, int64
from sinkeq.linsolve.runtime.compiled import kernel
from sinkeq.linsolve.runtime.errors import SolverError
from sinkeq.linsolve.systems.disjoint import leader_of
from sinkeq.linsolve.wells.layers import Layers
from sinkeq.linsolve.wells.nest import NOWHERE, Nest


class Balances(NamedTuple):
    """Inflow less outflow at each node and each well, and bounds on the rounding of each."""

    nodes: Floats
    node_slack: Floats
    wells: Floats
    well_slack: Floats


class Tree(NamedTuple):
    """A tree whose root, numbered after all the nodes, stands for the absorbing ones.

    `order` lists the other nodes, each after the node `above` it. The edge between the two runs
    from `tails` to `heads`, in either direction, with about the weight `weights`.
    """

    order: Ints
    above: Ints
    tails: Ints
    heads: Ints
    weights: Floats


def heavy_tree(layers: Layers, x: Floats) -> Tree:
    """Join each piece to another by its largest outflow, until all have reached the root."""
    n, free = layers.size, layers.size - int(np.count_nonzero(layers.absorbing))
    pieces = np.where(layers.absorbing, n, np.arange(n)).astype(np.int32)
    tails, heads, weights = np.empty(free, np.int32), np.empty(free, np.int32), np.empty(free)
    count, joined = n, 0
    while joined < free:
        flows, best = (
            np.zeros(count + 1),
            (np.empty(count + 1, np.int32), np.empty(count + 1, np.int32)),
        )
        for found in layers.exits(pieces):
            _keep_largest(pieces, x, found.largest, found.target, flows, *best)
        before = joined
        count, joined = _join(pieces, x, flows, *best, tails, heads, weights, joined)
        if joined == before:
            raise SolverError("some flows are too small for a double")
    order, above, edges = _rooted(tails, np.where(layers.absorbing[heads], n, heads), n)
    return Tree(order, above, tails[edges], heads[edges], weights[edges])


def tree_errors(tree: Tree, flows: Floats, nest: Nest, balances: Balances) -> Floats:
    """Each node's part of the bound, if the tree's edges carry `flows`. Overwrites `balances`."""
    _sum_cuts(tree.order, tree.above, nest.innermost, nest.parents, balances)
    changes = (np.abs(balances.nodes) + balances.node_slack)[tree.order] / flows
    errors = np.zeros(nest.size)
    errors[tree.order] = as_logarithms(changes)
    return errors


@kernel
def _keep_largest(
    pieces: Ints, x: Floats, weights: Floats, targets: Ints, flows: Floats, tails: Ints, heads: Ints
) -> None:
    for i, weight in enumerate(weights):
        if x[i] * weight > flows[pieces[i]]:
            flows[pieces[i]], tails[pieces[i]], heads[pieces[i]] = x[i] * weight, i, targets[i]


@kernel
def _join(
    pieces: Ints,
    x: Floats,
    flows: Floats,
    best_tails: Ints,
    best_heads: Ints,
    tails: Ints,
    heads: Ints,
    weights: Floats,
    joined: int,
) -> tuple[int, int]:
    """Add each piece's best edge unless it closes a cycle, and number the new pieces.

    The root's piece is always the last. Returns its number, and the tree's edges so far.
    """
    root, leaders = flows.size - 1, np.arange(flows.size, dtype=np.int32)
    for piece in range(root):
        if flows[piece] > 0.0:
            tail, head = best_tails[piece], best_heads[piece]
            a, b = leader_of(leaders, piece), leader_of(leaders, int64(pieces[head]))
            if a != b:
                leaders[min(a, b)] = max(a, b)
                tails[joined], heads[joined], weights[joined] = tail, head, flows[piece] / x[tail]
                joined += 1
    numbers, count = np.empty(flows.size, np.int32), 0
    for piece in range(flows.size):
        numbers[piece] = count
        count += leaders[piece] == piece and (flows[piece] > 0.0 or piece == root)
    for i in range(pieces.size):
        pieces[i] = numbers[leader_of(leaders, int64(pieces[i]))]
    return count - 1, joined


@kernel
def _rooted(tails: Ints, heads: Ints, root: int) -> tuple[Ints, Ints, Ints]:
    """The nodes from the root down, and for each in turn the node and the edge above it.

    Leaves are plucked one by one. A node keeps the exclusive-or of its edges' numbers, which is
    the number of its last edge once the others are gone.
    """
    degrees, links = np.zeros(root + 1, np.int32), np.zeros(root + 1, np.int32)
    for k in range(tails.size):
        for node in (int64(tails[k]), int64(heads[k])):
            degrees[node] += 1
            links[node] ^= k
    order, above = np.empty(tails.size, np.int32), np.empty(tails.size, np.int32)
    edges, left = np.empty(tails.size, np.int32), tails.size
    for first in range(root):
        node = first
        while node != root and degrees[node] == 1:
            k = links[node]
            other = int64(tails[k]) + heads[k] - node
            left -= 1
            order[left], above[left], edges[left] = node, other, k
            degrees[node], degrees[other], links[other] = 0, degrees[other] - 1, links[other] ^ k
            node = other
    return order, above, edges


@kernel
def _sum_cuts(order: Ints, above: Ints, innermost: Ints, parents: Ints, balances: Balances) -> None:
    """Turn each node's balance into that of its subtree.

    If only one tree edge leads up out of a well, the subtree below that edge is the well and the
    subtrees that hang from it.
    """
    net, slack, well_net, well_slack = balances
    root, ways_up = innermost.size, np.zeros(parents.size, np.int64)
    for summing in (False, True):
        for k in range(order.size - 1, -1, -1):
            node, parent = order[k], above[k]
            own, other = innermost[node], innermost[parent] if parent < root else np.int32(NOWHERE)
            left, entered = own, other
            while left != entered:
                if left > entered:
                    entered = parents[entered]
                    continue
                if not summing:
                    ways_up[left] += 1
                elif ways_up[left] == 1:
                    net[node], slack[node] = well_net[left], well_slack[left]
                left = parents[left]
            if not summing or parent == root:
                continue
            net[parent] += net[node]
            slack[parent] += slack[node] + UNIT * abs(net[parent])
            while other != left:
                well_net[other] += net[node]
                well_slack[other] += slack[node] + UNIT * abs(well_net[other])
                other = parents[other]
