"""What leaves each well, and how corrections to nested wells combine.

Corrections go from the inside out. Those to a well's members change only its shape: the well as a
whole is then corrected so that what leaves it matches what enters. Otherwise every level would
make up for the same shortfall, and deep nests would overshoot.
"""

from typing import NamedTuple

import numpy as np

from sinkeq.linsolve.runtime.arrays import Floats, Ints
from sinkeq.linsolve.runtime.compiled import fast_kernel, kernel
from sinkeq.linsolve.runtime.threads import streamed
from sinkeq.linsolve.wells.nest import NOWHERE, Nest

_FAINT = 1e-9


class Leaks(NamedTuple):
    """Entry k says that `nodes[k]` has about `weights[k]` on edges out of `wells[k]`.

    Entries come in the order of their wells' rounds; round r's are ``starts[r]:starts[r + 1]``.
    """

    starts: Ints
    nodes: Ints
    wells: Ints
    weights: Floats

    def with_round(self, nodes: Ints, wells: Ints, weights: Floats) -> "Leaks":
        """These and one more round's."""
        return Leaks(
            np.append(self.starts, self.nodes.size + nodes.size),
            np.append(self.nodes, nodes),
            np.append(self.wells, wells),
            np.append(self.weights, weights),
        )


def no_leaks() -> Leaks:
    """Those of no round."""
    return Leaks(np.zeros(1, np.int64), np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0))


class Outflows:
    """The flows out of the wells of `nest` for an estimate x. `totals` has each well's."""

    def __init__(self, nest: Nest, leaks: Leaks, x: Floats) -> None:
        self._nest, self._leaks, self._x = nest, leaks, x
        self._firsts = np.searchsorted(nest.births, np.arange(nest.rounds + 1))
        self.totals = self._of(np.ones(nest.size))
        self._reached = self.totals > 0
        # Deep in a nest most leaks are far too small to matter, and are not worth their time.
        if nest.rounds > 1:
            self._leaks = _without_faint(leaks, x, self.totals)

    def shares(self, e: Floats) -> Floats:
        """What leaves each well for x·e, over what leaves it for x."""
        return np.divide(
            self._of(e), self.totals, out=np.ones(self.totals.size), where=self._reached
        )

    def add(self, changes: Floats, wanted: Floats) -> None:
        """Add to `changes` a constant for each well, so that their `shares` are those `wanted`."""
        self._level(changes, wanted, False)

    def scale(self, e: Floats, wanted: Floats) -> None:
        """Multiply `e` by a constant for each well, so that its `shares` are those `wanted`."""
        self._level(e, wanted, True)

    def _of(self, e: Floats) -> Floats:
        _, nodes, wells, weights = self._leaks
        arguments = nodes, wells, weights, self._x, e, self._nest.parents.size
        return np.asarray(sum(streamed(_totals, nodes.size, *arguments)))

    def _level(self, e: Floats, wanted: Floats, scaling: bool) -> None:
        nest = self._nest
        if nest.rounds:
            tree = self._firsts, nest.innermost, nest.parents
            amounts = _amounts(self._leaks, *tree, self._x, e, wanted, self.totals, scaling)
            streamed(_apply, nest.size, nest.innermost, amounts, e, scaling)


@kernel
def _without_faint(leaks: Leaks, x: Floats, totals: Floats) -> Leaks:
    starts, nodes, wells, weights = leaks
    kept, new_starts, count = np.empty(nodes.size, np.uint32), np.zeros_like(starts), 0
    for birth in range(starts.size - 1):
        for k in range(starts[birth], starts[birth + 1]):
            kept[count] = k
            count += weights[k] * x[nodes[k]] > _FAINT * totals[wells[k]]
        new_starts[birth + 1] = count
    return Leaks(new_starts, nodes[kept[:count]], wells[kept[:count]], weights[kept[:count]])


@fast_kernel
def _totals(
    start: int,
    stop: int,
    nodes: Ints,
    wells: Ints,
    weights: Floats,
    x: Floats,
    e: Floats,
    count: int,
) -> Floats:
    totals = np.zeros(count)
    for k in range(np.uint64(start), np.uint64(stop)):
        node = np.uint32(nodes[k])
        totals[np.uint32(wells[k])] += weights[k] * x[node] * e[node]
    return totals


@fast_kernel
def _amounts(
    leaks: Leaks,
    firsts: Ints,
    innermost: Ints,
    parents: Ints,
    x: Floats,
    e: Floats,
    wanted: Floats,
    totals: Floats,
    scaling: bool,
) -> Floats:
    """For each well, its constant combined with those of all the wells around it.

    Round r's wells are ``firsts[r]:firsts[r + 1]``.
    """
    starts, nodes, wells, weights = leaks
    amounts, leaving = np.full(parents.size, 1.0 * scaling), np.zeros(parents.size)
    # For each well, the constants combined from it up to, but without, the well `reached`.
    combined, reached = np.full(parents.size, 1.0 * scaling), np.arange(parents.size)
    for birth in range(firsts.size - 1):
        for k in range(np.uint64(starts[birth]), np.uint64(starts[birth + 1])):
            node, left = np.uint32(nodes[k]), np.uint32(wells[k])
            value = e[node]
            if birth:
                inner = np.uint32(innermost[node])
                while reached[inner] < left:
                    own = amounts[reached[inner]]
                    combined[inner] = combined[inner] * own if scaling else combined[inner] + own
                    reached[inner] = parents[reached[inner]]
                value = value * combined[inner] if scaling else value + combined[inner]
            leaving[left] += weights[k] * x[node] * value
        for well in range(firsts[birth], firsts[birth + 1]):
            if totals[well] > 0:
                share = leaving[well] / totals[well]
                amounts[well] = wanted[well] / share if scaling else wanted[well] - share
    for well in range(parents.size - 1, -1, -1):
        if parents[well] != NOWHERE:
            outer = amounts[parents[well]]
            amounts[well] = amounts[well] * outer if scaling else amounts[well] + outer
    return amounts


@fast_kernel
def _apply(start: int, stop: int, wells: Ints, amounts: Floats, e: Floats, scaling: bool) -> None:
    wells, e = wells[start:stop], e[start:stop]
    for i in range(e.size):
        if wells[i] != NOWHERE:
            amount = amounts[np.uint32(wells[i])]
            e[i] = e[i] * amount if scaling else e[i] + amount
