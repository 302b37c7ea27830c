"""Elimination that never subtracts (Grassmann, Taksar and Heyman), in wide numbers.

It is the one method whose answer needs no residual: every entry has a small *relative* error at
any conditioning, and the bound follows from counting operations. So it lives with the bounds.
"""

import math
from typing import NamedTuple

import numpy as np

from sinkeq.linsolve.certify.arithmetic import UNIT, narrow, wide, wide_add, wide_sum
from sinkeq.linsolve.runtime.arrays import Floats, Ints
from sinkeq.linsolve.runtime.compiled import kernel
from sinkeq.linsolve.runtime.errors import SolverError
from sinkeq.linsolve.runtime.memory import available_bytes
from sinkeq.linsolve.systems.edges import Edges
from sinkeq.linsolve.systems.laplacian import Laplacian


class Wide(NamedTuple):
    """An array of wide numbers."""

    mantissas: Floats
    exponents: Ints


class Factors(NamedTuple):
    """D - W = (diag(pivots) - lower)(I - upper), in elimination order.

    `error` bounds the logarithm of the ratio of any computed entry of a solution to the true one.
    It is infinite if the factors were cut short.
    """

    lower: Edges
    upper: Edges
    pivots: Wide
    error: float


@kernel
def wide_zeros(size: int) -> Wide:
    """`size` zeros."""
    return Wide(np.zeros(size), np.zeros(size, np.int64))


@kernel
def narrowed(numbers: Wide) -> Floats:
    """The nearest doubles."""
    values = np.empty(numbers.mantissas.size)
    for i in range(values.size):
        values[i] = narrow(numbers.mantissas[i], numbers.exponents[i])
    return values


@kernel
def _gather(edges: Edges, row: int, x: Wide, total: float, power: int) -> tuple[float, int]:
    """(total, power) + Σ_j w[row, j] · x_j."""
    starts, targets, weights, exponents = edges
    mantissas, powers = x
    for k in range(starts[row], starts[row + 1]):
        weight, shift = wide(weights[k], exponents[k] if exponents.size else 0)
        j = targets[k]
        total, power = wide_add(total, power, weight * mantissas[j], shift + powers[j])
    return wide(total, power)


@kernel
def _scatter(edges: Edges, row: int, factor: float, power: int, out: Wide) -> None:
    """out_j += (factor, power) · w[row, j]."""
    starts, targets, weights, exponents = edges
    mantissas, powers = out
    for k in range(starts[row], starts[row + 1]):
        weight, shift = wide(weights[k], exponents[k] if exponents.size else 0)
        weight, shift = wide(weight * factor, shift + power)
        j = targets[k]
        mantissas[j], powers[j] = wide_add(mantissas[j], powers[j], weight, shift)


@kernel
def _with_room(edges: Edges, needed: int) -> Edges:
    starts, targets, weights, exponents = edges
    if needed <= targets.size:
        return edges
    room = needed + needed // 2
    grown = Edges(starts, np.empty(room, np.int32), np.empty(room), np.empty(room, np.int64))
    for k in range(targets.size):
        grown.targets[k], grown.weights[k], grown.exponents[k] = (
            targets[k],
            weights[k],
            exponents[k],
        )
    return grown


@kernel
def _heap_push(heap: Ints, count: int, value: int) -> None:
    while count and heap[(count - 1) // 2] > value:
        heap[count], count = heap[(count - 1) // 2], (count - 1) // 2
    heap[count] = value


@kernel
def _heap_pop(heap: Ints, count: int) -> int:
    """Remove the least of ``count + 1`` values."""
    least, last, at = heap[0], heap[count], 0
    while 2 * at + 1 < count:
        child = 2 * at + 1
        if child + 1 < count and heap[child + 1] < heap[child]:
            child += 1
        if heap[child] >= last:
            break
        heap[at], at = heap[child], child
    heap[at] = last
    return int(least)


@kernel
def factorise(edges: Edges, order: Ints, place: Ints, most: int) -> Factors:
    """Eliminate the nodes `order`, row by row, storing at most `most` entries.

    ``place[node]`` is the node's position in `order`, or ``order.size`` if it is absorbing: the
    absorbing nodes share one last column. A pivot is the sum of what leaves its row.
    """
    starts, targets, weights, exponents = edges
    size = order.size
    nothing = np.empty(0, np.int32), np.empty(0), np.empty(0, np.int64)
    lower = Edges(np.zeros(size + 1, np.int64), nothing[0], nothing[1], nothing[2])
    upper = Edges(np.zeros(size + 1, np.int64), nothing[0], nothing[1], nothing[2])
    pivots = wide_zeros(size)
    row, powers = wide_zeros(size + 1)
    seen, heap, later = np.full(size + 1, -1), np.empty(size, np.int32), np.empty(size, np.int32)
    lowers = uppers = 0
    for i in range(size):
        if lowers + uppers > most:
            return Factors(lower, upper, pivots, math.inf)
        lower, upper = _with_room(lower, lowers + i), _with_room(upper, uppers + size)
        upper_starts, upper_targets, upper_weights, upper_exponents = upper
        waiting = leaving = 0
        seen[i] = i  # What returns to i is a self-loop, and is never read.
        pivot, first, last, factor, power = -1, starts[order[i]], starts[order[i] + 1], 1.0, 0
        while True:
            for k in range(first, last):
                if pivot < 0:
                    j = place[targets[k]]
                    weight, shift = wide(weights[k], exponents[k] if exponents.size else 0)
                else:
                    j = upper_targets[k]
                    weight, shift = wide(factor * upper_weights[k], power + upper_exponents[k])
                if seen[j] == i:
                    row[j], powers[j] = wide_add(row[j], powers[j], weight, shift)
                    continue
                seen[j], row[j], powers[j] = i, weight, shift
                if j < i:
                    _heap_push(heap, waiting, j)
                    waiting += 1
                else:
                    later[leaving] = j
                    leaving += 1
            if not waiting:
                break
            waiting -= 1
            pivot = _heap_pop(heap, waiting)
            first, last = upper_starts[pivot], upper_starts[pivot + 1]
            factor, power = row[pivot], powers[pivot]
            lower.targets[lowers], lower.weights[lowers] = pivot, factor
            lower.exponents[lowers] = power
            lowers += 1
        for j in later[:leaving]:
            upper_targets[uppers], upper_weights[uppers] = j, row[j]
            upper_exponents[uppers] = powers[j]
            uppers += 1
        total, power = wide_sum(upper_weights, upper_exponents, uppers - leaving, uppers)
        for k in range(uppers - leaving, uppers):
            upper_weights[k], upper_exponents[k] = wide(
                upper_weights[k] / total, upper_exponents[k] - power
            )
        pivots.mantissas[i], pivots.exponents[i] = total, power
        lower.starts[i + 1], upper_starts[i + 1] = lowers, uppers
    return Factors(lower, upper, pivots, UNIT * (11 * lowers + uppers + 12 * size + 3 * starts[-1]))


@kernel
def _substitute(factors: Factors, order: Ints, b: Wide, transpose: bool | np.bool_) -> Wide:
    """Solve (D - W) x = b, or its transpose, for b ≥ 0; x is zero at the absorbing nodes."""
    lower, upper, (pivots, pivot_powers), _ = factors
    x = wide_zeros(order.size + 1)
    values, powers = x
    for i, node in enumerate(order):
        values[i], powers[i] = wide(b.mantissas[node], b.exponents[node])
    for i in range(order.size):
        if transpose:
            _scatter(upper, i, values[i], powers[i], x)
        else:
            total, power = _gather(lower, i, x, values[i], powers[i])
            values[i], powers[i] = wide(total / pivots[i], power - pivot_powers[i])
    solution = wide_zeros(b.mantissas.size)
    for i in range(order.size - 1, -1, -1):
        if transpose:
            values[i], powers[i] = wide(values[i] / pivots[i], powers[i] - pivot_powers[i])
            _scatter(lower, i, values[i], powers[i], x)
        else:
            values[i], powers[i] = _gather(upper, i, x, values[i], powers[i])
        solution.mantissas[order[i]], solution.exponents[order[i]] = values[i], powers[i]
    return solution


@kernel
def pinned_balance(edges: Edges, factors: Factors, order: Ints, pins: Ints) -> Wide:
    """The z with z (D - W) = 0 that is 1 at the `pins`, which `factors` treat as absorbing."""
    b = wide_zeros(edges.starts.size - 1)
    for pin in pins:
        _scatter(edges, pin, 1.0, 0, b)
    z = _substitute(factors, order, b, np.bool_(True))
    for pin in pins:
        z.mantissas[pin] = 1.0
    return z


@kernel
def small_balance(edges: Edges) -> tuple[Wide, float]:
    """z with z (D - W) = 0 on a small strongly connected graph, and its `Factors.error`.

    For kernels that meet one tiny system after another, each depending on the last.
    """
    nodes = np.arange(edges.starts.size - 1)
    factors = factorise(edges, nodes[:-1], nodes, nodes.size**2)
    return pinned_balance(edges, factors, nodes[:-1], nodes[-1:]), factors.error


@kernel
def _solve(edges: Edges, factors: Factors, order: Ints, b: Floats, transpose: bool) -> Floats:
    """x = b + P x, or b + Pᵀ x, for b ≥ 0, where P has columns but no rows for absorbing nodes."""
    starts, _, weights, exponents = edges
    given, ends, totals = wide_zeros(b.size), wide_zeros(b.size), wide_zeros(b.size)
    for i in range(b.size):
        given.mantissas[i], given.exponents[i] = wide(b[i], 0)
        ends.mantissas[i], ends.exponents[i] = wide(b[i], 0)
    for i in order:
        ends.mantissas[i] = 0.0
        total, power = wide_sum(weights, exponents, starts[i], starts[i + 1])
        totals.mantissas[i], totals.exponents[i] = total, power
    for i in order[: 0 if transpose else order.size]:
        total, power = wide(given.mantissas[i] * totals.mantissas[i], given.exponents[i])
        power += totals.exponents[i]
        given.mantissas[i], given.exponents[i] = _gather(edges, i, ends, total, power)
    values, powers = _substitute(factors, order, given, transpose)
    for i in order[: order.size if transpose else 0]:
        _scatter(edges, i, values[i], powers[i], ends)
        values[i], powers[i] = values[i] * totals.mantissas[i], powers[i] + totals.exponents[i]
    x = narrowed(ends)
    for i in order:
        x[i] = narrow(values[i], powers[i])
    return x


class Elimination:
    """The factors of `system`, with its nodes eliminated in the given `order`."""

    def __init__(self, system: Laplacian, order: Ints) -> None:
        edges = system._exact_edges()
        self._edges = edges.where(edges.targets != edges.sources())
        self._absorbing = system.absorbing
        self._order = order[~system.absorbing[order]].astype(np.int64)
        place = np.full(system.size, self._order.size)
        place[self._order] = np.arange(self._order.size)
        # An entry takes 20 bytes, and two and a half times that while its array grows.
        most = available_bytes() // 64
        self._factors = factorise(self._edges, self._order, place, most)
        if math.isinf(self._factors.error):
            raise SolverError(f"its factors pass {most:,} entries and cannot fit in memory")
        if not self._factors.pivots.mantissas.all():
            raise SolverError("some nodes lead to no absorbing node")
        # Listing an operator's edges rounds each weight once.
        self._listing = 0 if system.listed else 3
        #: A bound on the relative error of every entry that `exactly` and `balance` return.
        self.error = math.expm1(self._factors.error + UNIT * (4 + self._listing * system.size))

    def exactly(self, b: Floats, transpose: bool) -> Floats:
        """x = b + P x or b + Pᵀ x, for b ≥ 0, where P keeps its columns of absorbing nodes."""
        return _solve(self._edges, self._factors, self._order, b, transpose)

    def errors(self, starts: Ints) -> Floats:
        """`error` for each independent block of nodes ``starts[k]:starts[k + 1]``."""
        lower, upper, _, _ = self._factors
        counts = 3.0 * np.diff(self._edges.starts) + self._listing
        counts[self._order] += 11 * np.diff(lower.starts) + np.diff(upper.starts) + 12
        return np.asarray(np.expm1(UNIT * (np.add.reduceat(counts, starts[:-1]) + 4)))

    def balance(self, pins: Ints) -> Wide:
        """The z with z (D - W) = 0 that is 1 at the absorbing nodes `pins`."""
        return pinned_balance(self._edges, self._factors, self._order, pins)

    def solve(
        self, b: Floats, *, transpose: bool, rtol: float, max_iterations: int
    ) -> tuple[Floats, int]:
        """As any backend's, for a right-hand side of either sign."""
        inner = np.where(self._absorbing, 0, b)
        gained, lost = (self.exactly(np.maximum(part, 0), transpose) for part in (inner, -inner))
        return np.where(self._absorbing, b, gained - lost), 1
