"""Levelling on listed edges, whose weights and visits may have any exponents."""

from typing import NamedTuple

import numpy as np

from sinkeq.linsolve.certify.arithmetic import (
    pair_add,
    pair_scale,
    scale_pairs,
    two_to,
    wide_add,
)
from sinkeq.linsolve.certify.cuts import cut_errors
from sinkeq.linsolve.certify.relative import Listed, Reversal
from sinkeq.linsolve.certify.wide import Wide, row_totals, times, wide_zeros, widened
from sinkeq.linsolve.runtime.arrays import Floats, Ints, Mask, int64
from sinkeq.linsolve.runtime.compiled import fast_kernel, inner_kernel, kernel
from sinkeq.linsolve.systems.edges import Edges
from sinkeq.linsolve.systems.laplacian import Laplacian
from sinkeq.linsolve.wells.levelled import InnerSolver, Linearised, refine
from sinkeq.linsolve.wells.listed_search import find_wells, first_estimate, nest_by_flows
from sinkeq.linsolve.wells.nest import NOWHERE
from sinkeq.linsolve.wells.outflows import Leaks, Outflows

# A flow with less than this share of a balance is left out of the matrix, though not of the bound.
_NEGLIGIBLE = 1e-13


class ListedWells(Listed):
    """Solves across the wells of a system whose edges are listed."""

    def __init__(self, system: Laplacian, solver: InnerSolver) -> None:
        super().__init__(system)
        self._solver, self._onward = solver, _Graph(self.edges, self.absorbing)
        self._backward: tuple[_Graph, Reversal] | None = None
        self.finding = str(self._onward.landscape.nest)

    def visits(self, source: Wide, goal: float) -> tuple[Wide, Floats]:
        estimate = _Estimate(self._onward, source)
        errors = refine(estimate, self._solver, goal)
        return estimate.x, errors + self.listing

    def values(self, reward: Wide, goal: float) -> tuple[Wide, float]:
        if self._backward is None or self._backward[1].error > goal:
            reversal = self.reversal(goal / 2)
            self._backward = _Graph(reversal.edges, self.absorbing), reversal
        graph, (_, z, error) = self._backward
        estimate = _Estimate(graph, times(z, reward))
        errors = refine(estimate, self._solver, goal / 2)
        return estimate.x, error + float(errors.sum())


class _Graph:
    """What every solve on these edges needs."""

    def __init__(self, edges: Edges, absorbing: Mask) -> None:
        self.absorbing, self.landscape = absorbing, find_wells(edges, absorbing)
        weights = widened(edges.weights, edges.exponents if edges.exponents.size else 0)
        self.edges = Edges(edges.starts, edges.targets, *weights)
        self.totals = row_totals(edges)


class _Rows(NamedTuple):
    """The balances of x·e, each over what leaves its node or well, as linear functions of e.

    `ahead` and `behind` hold the shares of a node's flux that arrive from earlier and later nodes,
    by source. ``nodes[k]`` sends ``inflows[k]`` into ``wells[k]``, and ``outflows[k]`` out of it.
    """

    ahead: Edges
    behind: Edges
    wells: Ints
    nodes: Ints
    inflows: Floats
    outflows: Floats


class _Estimate:
    """x is ``(x.mantissas + rest) * 2**x.exponents``, and zero where the source never leads."""

    def __init__(self, graph: _Graph, source: Wide) -> None:
        self._graph, self._source = graph, widened(*source)
        given = np.add(np.log2(self._source.mantissas), self._source.exponents)
        logs = first_estimate(graph.landscape, graph.absorbing, given)
        self._idle = graph.absorbing | np.isinf(logs)
        whole = np.floor(np.where(self._idle, 0, logs))
        self.x = widened(np.where(self._idle, 0, np.exp2(logs - whole)), whole.astype(np.int64))
        self._rest, self._nest = np.zeros(logs.size), graph.landscape.nest
        self.crowding = graph.edges.targets.size / logs.size

    def linearised(self) -> Linearised:
        graph, nest = self._graph, self._nest
        flux, tree = times(self.x, graph.totals), (nest.innermost, nest.parents)
        leaving, entries = _leaving(graph.edges, self.x, *tree)
        # Nodes and then wells, each with what leaves it.
        both = widened(
            np.append(flux.mantissas, leaving.mantissas),
            np.append(flux.exponents, leaving.exponents),
        )
        rows, *self._surpluses = _linearise(
            graph.edges, self._source, self.x, self._rest, both, *tree, entries
        )
        self._ahead, out = rows.ahead, np.flatnonzero(rows.outflows > _NEGLIGIBLE)
        births = nest.births[rows.wells[out]]
        out = out[np.argsort(births, kind="stable")]
        starts = np.append(0, np.cumsum(np.bincount(births, minlength=nest.rounds)))
        leaks = Leaks(starts, rows.nodes[out], rows.wells[out], rows.outflows[out])

        def surplus(e: Floats, out: Floats) -> Floats:
            wells = _surplus(rows, e, out, nest.parents.size)
            out[self._idle] = 0
            return wells

        return Linearised(surplus, Outflows(nest, leaks, np.ones(nest.size)), self._idle)

    def surplus(self, precise: bool) -> tuple[Floats, Floats]:
        nodes, wells = np.split(self._surpluses[precise].copy(), [self._idle.size])
        _sweep(self._ahead, nodes)
        return nodes, wells

    def regroup(self) -> None:
        logs = np.add(np.log2(self.x.mantissas), self.x.exponents)
        self._nest = nest_by_flows(self._graph.landscape, logs)

    def scale(self, e: Floats) -> None:
        self.x, self._rest[:] = widened(self.x.mantissas * e, self.x.exponents), 0

    def correct(self, change: Floats) -> None:
        mantissas = self.x.mantissas
        scale_pairs(0, mantissas.size, mantissas, self._rest, change)
        fractions, shifts = np.frexp(mantissas)
        self.x = Wide(fractions, self.x.exponents + shifts)
        self._rest = np.ldexp(self._rest, -shifts)

    def errors(self) -> Floats:
        graph = self._graph
        errors = cut_errors(graph.edges, graph.absorbing, self._source, self.x, self._rest)
        errors[0] += 2.0**-52  # The answer leaves out `rest`.
        return errors


@kernel
def _leaving(edges: Edges, x: Wide, innermost: Ints, parents: Ints) -> tuple[Wide, int]:
    """What leaves each well, and a bound on the entries of the wells' rows."""
    starts, targets, weights, exponents = edges
    out, out_powers = wide_zeros(parents.size)
    last, entries = np.full(parents.size, -1), 0
    for i in range(innermost.size):
        if x.mantissas[i] == 0.0:
            continue
        for k in range(starts[i], starts[i + 1]):
            flow, power = x.mantissas[i] * weights[k], x.exponents[i] + exponents[k]
            left, entered = innermost[i], innermost[targets[k]]
            while left != entered:
                well = min(left, entered)
                entries += last[well] != i
                last[well] = i
                if well == entered:
                    entered = parents[well]
                else:
                    out[well], out_powers[well] = wide_add(out[well], out_powers[well], flow, power)
                    left = parents[well]
    return Wide(out, out_powers), entries


@kernel
def _linearise(
    edges: Edges,
    source: Wide,
    x: Wide,
    rest: Floats,
    leaving: Wide,
    innermost: Ints,
    parents: Ints,
    entries: int,
) -> tuple[_Rows, Floats, Floats]:
    """The rows; and for each node and then each well, the surplus of the source, and of all."""
    starts, targets, weights, exponents = edges
    n, (units, unit_powers) = innermost.size, leaving
    high, low = np.zeros(units.size), np.zeros(units.size)
    ahead, behind = _no_entries(n, targets.size), _no_entries(n, targets.size)
    wells, nodes = np.empty(entries, np.int32), np.empty(entries, np.int32)
    inflows, outflows, sourced = np.zeros(entries), np.zeros(entries), np.zeros(units.size)
    last, count = np.full(parents.size, -1), 0
    for i in range(n):
        earlier, later = behind.starts[i], ahead.starts[i]
        for k in range(starts[i] - 1, starts[i + 1] if units[i] else starts[i] - 1):
            from_source = k < starts[i]
            if from_source:
                j, left = i, NOWHERE
                flow, flow_rest, power = source.mantissas[i], 0.0, source.exponents[i]
            else:
                j, left, power = int64(targets[k]), innermost[i], x.exponents[i] + exponents[k]
                flow, flow_rest = pair_scale(x.mantissas[i], rest[i], weights[k])
                _add(high, low, i, -flow, -flow_rest, power - unit_powers[i])
            if units[j]:
                share = _add(high, low, j, flow, flow_rest, power - unit_powers[j]) / units[j]
                sourced[j] += share * from_source
                if share > _NEGLIGIBLE and j > i:
                    ahead.targets[later], ahead.weights[later], later = j, share, later + 1
                elif share > _NEGLIGIBLE and j < i:
                    behind.targets[earlier], behind.weights[earlier], earlier = (
                        j,
                        share,
                        earlier + 1,
                    )
            entered = innermost[j]
            while left != entered:
                well = min(left, entered)
                sign = 1.0 if well == entered else -1.0
                left, entered = (left, parents[well]) if sign > 0 else (parents[well], entered)
                shift = power - unit_powers[n + well]
                share = _add(high, low, n + well, sign * flow, sign * flow_rest, shift)
                if from_source and share:
                    sourced[n + well] += share / units[n + well]
                if from_source or abs(share) < _NEGLIGIBLE:
                    continue
                if last[well] < 0 or nodes[last[well]] != i:
                    wells[count], nodes[count], last[well], count = well, i, count, count + 1
                (inflows if sign > 0 else outflows)[last[well]] += abs(share) / units[n + well]
        behind.starts[i + 1], ahead.starts[i + 1] = earlier, later
    for k in range(units.size):
        high[k] = (high[k] + low[k]) / units[k] if units[k] else 0.0
    rows = _Rows(ahead, behind, wells[:count], nodes[:count], inflows[:count], outflows[:count])
    return rows, sourced, high


@kernel
def _no_entries(rows: int, room: int) -> Edges:
    starts = np.zeros(rows + 1, np.int64)
    return Edges(starts, np.empty(room, np.int32), np.empty(room), starts[:0])


@inner_kernel
def _add(high: Floats, low: Floats, at: int, flow: float, rest: float, power: int) -> float:
    """Add (flow + rest) · 2**power to a pair, and return about that."""
    factor = two_to(min(power, 300)) if power > -200 else 0.0
    high[at], low[at] = pair_add(high[at], low[at], flow * factor, rest * factor)
    return flow * factor


@fast_kernel
def _sweep(ahead: Edges, y: Floats) -> None:
    """Pass y on along the edges that lead to later nodes: one sweep of Gauss and Seidel."""
    starts, targets, shares, _ = ahead
    for i in range(y.size):
        own = y[i]
        for k in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
            y[np.uint32(targets[k])] += shares[k] * own


@fast_kernel
def _surplus(rows: _Rows, e: Floats, out: Floats, count: int) -> Floats:
    """out = the change that a sweep makes to e. Returns the surpluses of the `count` wells."""
    starts, targets, shares, _ = rows.behind
    out[:] = 0.0
    for i in range(e.size):
        own = e[i]
        for k in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
            out[np.uint32(targets[k])] += shares[k] * own
    _sweep(rows.ahead, out)
    out -= e
    wells = np.zeros(count)
    for k in range(rows.wells.size):
        wells[rows.wells[k]] += (rows.inflows[k] - rows.outflows[k]) * e[rows.nodes[k]]
    return wells
