"""Assemble and eliminate the fronts in turn, on every core.

A front is made of the edges that first meet one of its pivots, and of what its children left: their
*remainders*, the weights between their borders' nodes. Separate subtrees go to separate threads.
The few large fronts above them take their turns, and there BLAS uses the threads.
"""

import math
from typing import NamedTuple

import numpy as np

from sinkeq.backends.gth.dense import (
    NO_POWER,
    ROWS_AT_ONCE,
    Block,
    block_of,
    clear,
    copy,
    corner,
    part,
    plus,
    row,
    widen,
)
from sinkeq.backends.gth.front import PANEL, eliminate_front
from sinkeq.backends.gth.plan import Plan
from sinkeq.linsolve.toolkit import (
    Edges,
    Floats,
    Ints,
    Mask,
    announce,
    blas_threads,
    in_parallel,
    kernel,
    thread_count,
    two_to,
)

# Work is counted in multiplications. A front's copies and checks cost this many an entry.
_COST_OF_AN_ENTRY = 40
_LEAST_POWER = -400
_WORTH_THREADS, _BETWEEN_REPORTS = 3e7, 1e10


class Factors(NamedTuple):
    """Front f's panels start at ``starts[f]``; those of its first `narrow_pivots` are doubles.

    Memory for `powers` is taken only where a panel is wide.
    """

    values: Floats
    powers: Ints
    starts: Ints
    narrow_pivots: Ints


class _Entries(NamedTuple):
    """Front f's own edges are ``starts[f]:starts[f + 1]``. One last node absorbs."""

    starts: Ints
    rows: Ints
    columns: Ints
    values: Floats
    powers: Ints


class _Remainders(NamedTuple):
    """Front f's waits at ``starts[f]``, until its parent takes it."""

    values: Floats
    powers: Ints
    starts: Ints
    wide: Mask


class _Scratch(NamedTuple):
    """One thread's room: `spare` entries and then a front; the rows of all nodes and of a child."""

    values: Floats
    powers: Ints
    spare: int
    local: Ints
    spots: Ints


def factorise(edges: Edges, nodes: Ints, plan: Plan) -> tuple[Factors, Ints]:
    """Eliminate `nodes`, in that order, each row divided by 2**shift. Returns (factors, shift)."""
    entries, shift = _by_front(edges, nodes, plan.pivot_starts)
    pivots, borders = np.diff(plan.pivot_starts), np.diff(plan.border_starts)
    starts = np.concatenate(([0], np.cumsum(pivots * (pivots + 2 * borders + 2))))
    factors = Factors(np.empty(starts[-1]), np.empty(starts[-1], np.int64), starts, pivots.copy())

    sizes = (pivots + borders).astype(np.float64)
    work = (sizes**3 - borders.astype(np.float64) ** 3) / 3 + _COST_OF_AN_ENTRY * sizes**2
    total = float(work.sum())
    threads = thread_count() if total > _WORTH_THREADS else 1
    owners = _owners(plan.parents, work, threads)
    places, room = _remainder_places(plan, owners, threads + 1)
    remainders = _Remainders(
        np.empty(room), np.empty(room, np.int64), places, np.zeros(pivots.size, bool)
    )

    def run(fronts: Ints, done: float, pace: float) -> None:
        """Eliminate `fronts`, during which the share of all work `done` rises by `pace` a unit."""
        largest = int(sizes[fronts].max(initial=0)) + 1
        room = largest**2 + (spare := (PANEL + ROWS_AT_ONCE) * (largest + PANEL))
        numbers = np.empty(nodes.size + 1, np.int32), np.empty(largest, np.uint32)
        scratch = _Scratch(np.empty(room), np.empty(room, np.int64), spare, *numbers)
        before = np.cumsum(work[fronts]) - work[fronts]
        cuts = np.flatnonzero(np.diff(before // _BETWEEN_REPORTS, prepend=-1))
        for cut, batch in zip(cuts, np.split(fronts, cuts[1:]), strict=False):
            announce("eliminating", min(done + pace * before[cut], 1))
            _eliminate(batch, plan, entries, remainders, factors, scratch)

    def run_subtrees(start: int, stop: int) -> None:
        for thread in range(start, stop):
            run(np.flatnonzero(owners == thread), 0, threads / max(total, 1))

    in_parallel(run_subtrees, threads, work=int(total))
    if (top := np.flatnonzero(owners == threads)).size:
        with blas_threads(threads):
            run(top, 1 - work[top].sum() / total, 1 / total)
    return factors, shift


@kernel
def _by_front(edges: Edges, nodes: Ints, pivot_starts: Ints) -> tuple[_Entries, Ints]:
    """The rows of `nodes` as wide entries, each in the front of its earlier end; and the shifts."""
    starts, targets, weights, exponents = edges
    n, fronts = nodes.size, pivot_starts.size - 1
    place, front_of = np.full(starts.size - 1, n, np.int32), np.empty(n, np.int32)
    for f in range(fronts):
        for i in range(pivot_starts[f], pivot_starts[f + 1]):
            place[nodes[i]], front_of[i] = i, f
    cursors, shift = np.zeros(fronts + 2, np.int64), np.full(n, NO_POWER)
    for i, node in enumerate(nodes):
        for k in range(starts[node], starts[node + 1]):
            cursors[front_of[min(i, place[targets[k]])] + 2] += 1
            power = math.frexp(weights[k])[1] + (exponents[k] if exponents.size else 0)
            shift[i] = max(shift[i], power)
    for f in range(fronts):
        cursors[f + 2] += cursors[f + 1]
    count = cursors[-1]
    rows, columns = np.empty(count, np.int32), np.empty(count, np.int32)
    values, powers = np.empty(count), np.empty(count, np.int64)
    for i, node in enumerate(nodes):
        for k in range(starts[node], starts[node + 1]):
            j = place[targets[k]]
            at = cursors[front_of[min(i, j)] + 1]
            cursors[front_of[min(i, j)] + 1] += 1
            value, power = math.frexp(weights[k])
            power += (exponents[k] if exponents.size else 0) - shift[i]
            rows[at], columns[at], values[at], powers[at] = i, j, 2 * value, power - 1
    return _Entries(cursors[:-1], rows, columns, values, powers), shift


@kernel
def _owners(parents: Ints, work: Floats, threads: int) -> Ints:
    """The thread of each front, or `threads` for one whose subtree is too large for one of them."""
    below, owners = work.copy(), np.zeros(parents.size, np.int64)
    if threads == 1:
        return owners
    for f, parent in enumerate(parents):
        if parent >= 0:
            below[parent] += below[f]
    most, loads = work.sum() / (5 * threads), np.zeros(threads)
    for f in range(parents.size - 1, -1, -1):
        if below[f] > most:
            owners[f] = threads
        elif parents[f] >= 0 and owners[parents[f]] < threads:
            owners[f] = owners[parents[f]]
        else:
            owners[f] = loads.argmin()
            loads[owners[f]] += below[f]
    return owners


@kernel
def _remainder_places(plan: Plan, owners: Ints, stacks: int) -> tuple[Ints, int]:
    """Each owner keeps its remainders on a stack. Returns their places, and the room for all."""
    places = np.empty(owners.size, np.int64)
    heights, peaks = np.zeros(stacks, np.int64), np.zeros(stacks + 1, np.int64)
    for f, owner in enumerate(owners):
        child = plan.first_children[f]
        while child >= 0:
            if owners[child] == owner:
                heights[owner] = min(heights[owner], places[child])
            child = plan.next_siblings[child]
        border = plan.border_starts[f + 1] - plan.border_starts[f]
        places[f] = heights[owner]
        heights[owner] += border * (border + 1)
        peaks[owner + 1] = max(peaks[owner + 1], heights[owner])
    for owner in range(stacks):
        peaks[owner + 1] += peaks[owner]
    for f, owner in enumerate(owners):
        places[f] += peaks[owner]
    return places, peaks[-1]


@kernel
def _eliminate(
    fronts: Ints,
    plan: Plan,
    entries: _Entries,
    remainders: _Remainders,
    factors: Factors,
    scratch: _Scratch,
) -> None:
    """Eliminate `fronts` in turn."""
    room, local, spots = block_of(scratch.values, scratch.powers), scratch.local, scratch.spots
    stored, waiting = (
        block_of(factors.values, factors.powers),
        block_of(remainders.values, remainders.powers),
    )
    for f in fronts:
        first, pivots = plan.pivot_starts[f], plan.pivot_starts[f + 1] - plan.pivot_starts[f]
        border = plan.border_starts[f + 1] - plan.border_starts[f]
        size = pivots + border
        for i in range(pivots):
            local[first + i] = i
        for i in range(border):
            local[plan.borders[plan.border_starts[f] + i]] = pivots + i
        local[-1] = size

        front = part(room, scratch.spare, size + 1)
        wide = _assemble(f, front, size, plan, entries, remainders, local, spots)
        narrow_pivots = eliminate_front(
            front, size, pivots, wide, part(stored, factors.starts[f], 0), room
        )
        wide = narrow_pivots < pivots
        factors.narrow_pivots[f], remainders.wide[f] = narrow_pivots, wide
        remainder = part(waiting, remainders.starts[f], border + 1)
        copy(corner(front, pivots, pivots), remainder, border, border + 1, wide)


@kernel
def _assemble(
    f: int,
    front: Block,
    size: int,
    plan: Plan,
    entries: _Entries,
    remainders: _Remainders,
    local: Ints,
    spots: Ints,
) -> bool:
    """Fill in front f, and return whether it is wide."""
    wide, child = False, plan.first_children[f]
    for k in range(entries.starts[f], entries.starts[f + 1]):
        wide |= entries.powers[k] < _LEAST_POWER
    while child >= 0:
        wide |= remainders.wide[child]
        child = plan.next_siblings[child]
    values, powers = front.values, front.powers
    waiting = block_of(remainders.values, remainders.powers)
    clear(front, 1, size * (size + 1), wide)

    for k in range(entries.starts[f], entries.starts[f + 1]):
        at = row(front, local[entries.rows[k]]) + local[entries.columns[k]]
        if wide:
            term = entries.values[k], entries.powers[k]
            values[at], powers[at] = plus(values[at], powers[at], term[0], term[1])
        else:
            values[at] += entries.values[k] * two_to(entries.powers[k])

    child = plan.first_children[f]
    while child >= 0:
        border = plan.border_starts[child + 1] - plan.border_starts[child]
        for i in range(border):
            spots[i] = local[plan.borders[plan.border_starts[child] + i]]
        spots[border] = size
        left = part(waiting, remainders.starts[child], border + 1)
        if wide and not remainders.wide[child]:
            widen(left, border, border + 1)
        for i in range(border):
            old, new = row(left, i), row(front, spots[i])
            if wide:
                for j in range(border + 1):
                    to = new + spots[j]
                    values[to], powers[to] = plus(
                        values[to], powers[to], left.values[old + j], left.powers[old + j]
                    )
            else:
                for j in range(border + 1):
                    values[new + spots[j]] += left.values[old + j]
        child = plan.next_siblings[child]
    return wide
