"""Cheap looks for wells, so that no time is spent on a backend that they would defeat."""

import math

import numpy as np

from sinkeq.linsolve.runtime.arrays import Floats, Ints
from sinkeq.linsolve.runtime.compiled import fast_kernel, kernel
from sinkeq.linsolve.runtime.words import counted
from sinkeq.linsolve.systems.character import ACYCLIC, FAST
from sinkeq.linsolve.systems.edges import Edges
from sinkeq.linsolve.systems.laplacian import Laplacian
from sinkeq.linsolve.systems.operator import tiers
from sinkeq.linsolve.wells.nest import strong_sets

# Below this ratio between players, plain iterations cost less than levelling does.
_UNEQUAL = 150
# An iterative solver crosses one well whose exits have the chance `_SEALED`, or a few at `_RARE`.
_RARE, _SEALED = 1e-3, 1e-10
# A barrier that is crossed once in this many tries costs LU and multigrid most of their digits.
_HIGH = 1e4
# Past this ratio between shares, the bounds that come from residuals are out of a double's range.
_STEEP = 1e100
_LONGEST_ROW = 64


def signs_of_wells(system: Laplacian, stationary: bool) -> str:
    """What suggests that the system has wells, or nothing."""
    weights = system.weights
    if weights.operator is not None:
        parts = weights.operator.parts()
        found = tiers(parts, _UNEQUAL) if len(parts) > 2 else []
        return f"wells: {len(found[0])} of {len(parts)} players outweigh the rest" if found else ""
    if weights.scaled is None or system.character == ACYCLIC:
        return ""
    edges, scale = weights.scaled, weights.scale
    weakest = _weakest(edges)
    if system.character == FAST:
        if stationary and weakest < 1 / _STEEP:
            return "some steps are over 1e100 times rarer than others"
        count = _closed_sets(edges, scale, _RARE) if weakest < _SEALED else 0
        if count > 1 or (count and _closed_sets(edges, scale, _SEALED)):
            return f"wells: {counted(count, 'set')} of nodes that the walk rarely leaves"
    elif weakest < 1:
        barrier, descent = _barriers(edges, scale)
        if barrier > _HIGH:
            return f"wells: a barrier is crossed about once in 1e{math.log10(barrier):.0f} tries"
        if stationary and descent > _STEEP:
            return "some nodes are over 1e100 times rarer than others"
    return ""


def _closed_sets(edges: Edges, scale: Floats, chance: float) -> int:
    sources, targets = _likely(edges, scale, chance)
    return int(strong_sets(sources, targets, scale.size, scale == 0, True)[0].max()) + 1


@fast_kernel
def _weakest(edges: Edges) -> float:
    """The least ratio between two weights of one row."""
    starts, _, weights, _ = edges
    weakest = 1.0
    for i in range(starts.size - 1):
        least, most = 1e300, 0.0
        for k in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
            least, most = min(least, weights[k]), max(most, weights[k])
        if least < weakest * most:
            weakest = least / most
    return weakest


@kernel
def _likely(edges: Edges, scale: Floats, chance: float) -> tuple[Ints, Ints]:
    """The ends of the edges with at least `chance` of their row's mean weight."""
    starts, targets, weights, _ = edges
    tails, heads, count = np.empty(targets.size, np.int32), np.empty(targets.size, np.int32), 0
    for i in range(scale.size):
        factor = scale[i] * (starts[i + 1] - starts[i])
        for k in range(starts[i], starts[i + 1]):
            tails[count], heads[count] = i, targets[k]
            count += weights[k] * factor >= chance
    return tails[:count], heads[:count]


@kernel
def _barriers(edges: Edges, scale: Floats) -> tuple[float, float]:
    """Search outwards from the absorbing nodes, along edges that run both ways.

    If the walk were reversible, a step from j to i would multiply the flux by p_ji / p_ij. Returns
    the most that a node's flux exceeds the least on its way back, and the most that it falls short
    of that at the start.
    """
    starts, targets, weights, _ = edges
    n, tail = scale.size, 0
    depths, drops, queue = np.zeros(n), np.ones(n), np.empty(n, np.int32)
    for i in range(n):
        for k in range(starts[i], starts[i + 1]):
            if scale[i] != 0.0 and scale[targets[k]] == 0.0 and depths[i] == 0.0:
                depths[i], queue[tail], tail = 1.0, i, tail + 1
    barrier, descent, head = 1.0, 1.0, 0
    while head < tail:
        j, head = queue[head], head + 1
        barrier, descent = max(barrier, depths[j]), max(descent, drops[j])
        depth, depths[j] = depths[j], -1.0
        for k in range(starts[j], starts[j + 1]):
            i = targets[k]
            if depths[i] < 0 or scale[i] == 0.0 or starts[i + 1] - starts[i] > _LONGEST_ROW:
                continue
            for back in range(starts[i], starts[i + 1]):
                if targets[back] == j:
                    rise = (weights[k] * scale[j] + 1e-300) / (weights[back] * scale[i] + 1e-300)
                    own = min(max(depth * rise, 1.0), 1e300)
                    if depths[i] == 0.0:
                        queue[tail], tail = i, tail + 1
                    if depths[i] == 0.0 or own < depths[i]:
                        depths[i], drops[i] = own, min(max(drops[j] / rise, 1.0), 1e300)
    return barrier, descent
