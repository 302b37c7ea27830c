"""A certificate for any positive x on listed edges, whatever the conditioning.

The *flow* on an edge is x_i·w_ij. The absorbing nodes count as one root, from which the source
flows in. If x were exact, as much would flow into each set of nodes as out of it.

Take a spanning tree of the largest flows. Removing one of its edges cuts the nodes in two, and
changing that edge's weight by δ = (the net flow across the cut) / (its own flow) balances the cut.
With all of them changed, x is exact. By the matrix-tree theorem each entry of the true solution is
a ratio of two sums of products of distinct weights, so its logarithm is within about Σδ of x's.

Flows inside a well may be 10**1000 times those that leave it. They cancel exactly, because each
flow is cut into whole-number digits, and a cut's digits are added up place by place.
"""

import math
from typing import NamedTuple

import numpy as np

from sinkeq.linsolve.certify.arithmetic import SAFETY, pair_scale
from sinkeq.linsolve.certify.wide import Wide
from sinkeq.linsolve.runtime.arrays import Floats, Ints, Mask, int64
from sinkeq.linsolve.runtime.compiled import kernel
from sinkeq.linsolve.systems.disjoint import leader_of
from sinkeq.linsolve.systems.edges import Edges

_BITS = 32
_BASE = 2.0**_BITS
# A flow keeps three digits, and a cut's sum four.
_KEPT, _SUMMED = 3, 4


class _Flows(NamedTuple):
    """Flow k is ``(digits[k] · (1, 2**-32, 2**-64)) * 2**(32 * places[k])``, to a relative 2**-64.

    `ranks` grow with the flows, and never fall as `places` grow.
    """

    tails: Ints
    heads: Ints
    digits: Ints
    places: Ints
    ranks: Ints


def cut_errors(edges: Edges, absorbing: Mask, source: Wide, x: Wide, rest: Floats) -> Floats:
    """For each node its part of a bound on |log(x / the solution of (D - W)ᵀ x = source)|.

    The parts add up, over all nodes or over a block that no edge joins to another. x is
    ``(x.mantissas + rest) * 2**x.exponents``, where `rest` is far smaller, or empty.
    """
    flows = _flows(edges, absorbing, source, x, rest)
    if flows is None:
        return np.full(absorbing.size, np.inf)
    ranks = flows.ranks.max(initial=0) - flows.ranks
    ranks -= ranks.min(initial=2**62)
    few = ranks.max(initial=0) < 2**16  # NumPy sorts these by counting.
    descending = np.argsort(ranks.astype(np.uint16), kind="stable") if few else np.argsort(ranks)
    in_tree, places = _largest_tree(flows, descending, absorbing.size + 1)
    changes = _changes(flows, in_tree, places, absorbing.size)
    # The digits that a flow drops change its row, and those that a sum drops change its cut.
    rounding = 2.0**-62 + flows.tails.size * 2.0**-90
    return as_logarithms(changes) + rounding


def as_logarithms(changes: Floats) -> Floats:
    """A bound on |log(1 ± δ)| for each of the relative `changes` δ."""
    bounds = np.full(changes.size, np.inf)
    np.divide(SAFETY * changes, 1 - changes, out=bounds, where=changes < 0.5)
    return bounds


@kernel
def _flows(edges: Edges, absorbing: Mask, source: Wide, x: Wide, rest: Floats) -> _Flows | None:
    """Every flow that is not zero, or None if x is not a vector of non-negative numbers."""
    starts, targets, weights, exponents = edges
    root, most, count = absorbing.size, targets.size + absorbing.size, 0
    tails, heads = np.empty(most, np.int32), np.empty(most, np.int32)
    digits, places = np.empty((most, _KEPT), np.int64), np.empty(most, np.int64)
    ranks = np.empty(most, np.int64)
    for i in range(root):
        if absorbing[i]:
            continue
        own, own_rest = x.mantissas[i], rest[i] if rest.size else 0.0
        if not (own == own_rest == 0.0 or (1e-150 < own < 1e150 and abs(own_rest) < own / 2**50)):
            return None
        for k in range(starts[i] - 1, starts[i + 1]):
            if k < starts[i]:
                tail, head, low = root, i, 0.0
                high, power = math.frexp(source.mantissas[i])
                power += source.exponents[i]
            else:
                tail, head = i, root if absorbing[targets[k]] else targets[k]
                weight, power = math.frexp(weights[k])
                high, low = pair_scale(own, own_rest, weight)
                power += x.exponents[i] + (exponents[k] if exponents.size else 0)
            if high == 0.0 or tail == head:
                continue
            fraction, shift = math.frexp(high)
            power += shift - 1
            tails[count], heads[count], places[count] = tail, head, power >> 5
            ranks[count] = 2 * power + (fraction >= 0.7)
            factor = fraction / high * (2 << (power & (_BITS - 1)))
            digits[count, 0], digits[count, 1], digits[count, 2] = _cut_up(high, low, factor)
            count += 1
    return _Flows(tails[:count], heads[:count], digits[:count], places[:count], ranks[:count])


@kernel
def _cut_up(high: float, low: float, factor: float) -> tuple[int, int, int]:
    """The digits of (high + low) · factor, where `factor` is a power of two."""
    first = np.floor(high * factor)
    left = (high * factor - first) * _BASE
    second = np.floor(left)
    third = int64(np.rint((left - second) * _BASE + low * factor * _BASE**2))
    return int64(first), int64(second) + (third >> _BITS), third & (2**_BITS - 1)


@kernel
def _largest_tree(flows: _Flows, descending: Ints, nodes: int) -> tuple[Mask, int]:
    """Kruskal's tree, so that no flow across a cut has a higher place than the tree's own.

    `flows.places` are numbered anew, downwards from 0 and without their long gaps. Also returns
    how many there then are.
    """
    tails, heads, _, places, _ = flows
    in_tree, leader = np.zeros(tails.size, np.bool_), np.arange(nodes, dtype=np.int32)
    missing, place, previous = nodes - 1, 0, places[descending[0]] if descending.size else 0
    for k in descending:
        place += min(previous - places[k], _SUMMED)
        previous, places[k] = places[k], place
        if not missing:
            continue
        a, b = leader_of(leader, int64(tails[k])), leader_of(leader, int64(heads[k]))
        if a != b:
            leader[min(a, b)], in_tree[k], missing = max(a, b), True, missing - 1
    return in_tree, place + _SUMMED


@kernel
def _changes(flows: _Flows, in_tree: Mask, places: int, root: int) -> Floats:
    """Each node's δ for the tree edge above it, or infinity if its flows never meet the root.

    A walk round the tree adds each node's flows to one running sum. What that gains between
    entering a node and leaving it is the net flow into the node's subtree.
    """
    tails, heads, digits, place_of, _ = flows
    starts = np.zeros(root + 3, np.int64)
    for k in range(tails.size):
        starts[tails[k] + 2] += 1
        starts[heads[k] + 2] += 1
    for node in range(root + 1):
        starts[node + 2] += starts[node + 1]
    touching = np.empty(2 * tails.size, np.uint32)
    for k in range(tails.size):
        for node in (tails[k], heads[k]):
            touching[starts[node + 1]] = k
            starts[node + 1] += 1

    changes = np.zeros(root + 1)
    for node in range(root):
        changes[node] = np.inf if starts[node + 1] > starts[node] else 0.0
    running, on_entry = np.zeros(places, np.int64), np.empty((root + 1, _SUMMED), np.int64)
    path, above = np.empty(root + 1, np.int32), np.empty(root + 1, np.int64)
    cursors = starts.copy()
    depth, path[0], above[0] = 0, root, -1
    while True:
        node = path[depth]
        if cursors[node] < starts[node + 1]:
            k = int64(touching[cursors[node]])
            cursors[node] += 1
            sign, place = 1 if heads[k] == node else -1, place_of[k]
            for digit in range(_KEPT):
                running[place + digit] += sign * digits[k, digit]
            if in_tree[k] and k != above[depth]:
                depth += 1
                path[depth], above[depth] = tails[k] if sign > 0 else heads[k], k
                for digit in range(_SUMMED):
                    on_entry[depth, digit] = running[place + digit]
            continue
        if depth == 0:
            return changes[:root]
        k, net, carry = above[depth], 0.0, 0
        for digit in range(_SUMMED):
            on_entry[depth, digit] = running[place_of[k] + digit] - on_entry[depth, digit]
        for digit in range(_SUMMED - 1, 0, -1):
            total = on_entry[depth, digit] + carry
            on_entry[depth, digit], carry = total & (2**_BITS - 1), total >> _BITS
        on_entry[depth, 0] += carry
        for digit in range(_SUMMED):
            net = net * _BASE + on_entry[depth, digit]
        changes[node] = abs(net) / ((digits[k, 0] * _BASE + digits[k, 1]) * _BASE ** (_SUMMED - 2))
        depth -= 1
