"""Solve with the factors, for a right-hand side of wide numbers.

With a panel's N, U and L, and the rest R of its front, (D - W) x = b is solved by

    going up:    b_K ← N b_K,  b_R += L b_K;        coming down:  x_K = b_K + U x_R;

and the transposed system by

    going up:    b_R += Uᵀ b_K;                     coming down:  x_K = Nᵀ (b_K + Lᵀ x_R).
"""

import numpy as np

from sinkeq.backends.gth.dense import (
    NO_POWER,
    Block,
    block_of,
    clear,
    copy,
    corner,
    normal,
    part,
    plus,
    row,
)
from sinkeq.backends.gth.factors import Factors
from sinkeq.backends.gth.front import PANEL, panel_blocks
from sinkeq.backends.gth.plan import Plan
from sinkeq.linsolve.toolkit import Floats, Wide, fast_kernel, kernel, two_to

# A vector whose entries lie within this many powers of two can be multiplied as doubles.
_NARROW_RANGE = 500


def substitute(plan: Plan, factors: Factors, x: Wide, transpose: bool) -> None:
    """Replace the right-hand side `x`, in the plan's order, by the solution."""
    room = int((np.diff(plan.pivot_starts) + np.diff(plan.border_starts)).max(initial=0)) + PANEL
    _substitute(
        plan, factors, x, transpose, Wide(np.empty(room), np.empty(room, np.int64)), np.empty(room)
    )


@kernel
def _substitute(
    plan: Plan, factors: Factors, x: Wide, transpose: bool, room: Wide, scratch: Floats
) -> None:
    values, powers = x
    for i in range(values.size):
        values[i], powers[i] = normal(values[i], powers[i])
    fronts, local = plan.parents.size, block_of(room.mantissas, room.exponents)
    for turn in range(2 * fronts):
        up = turn < fronts
        f = turn if up else 2 * fronts - 1 - turn
        first, pivots = plan.pivot_starts[f], plan.pivot_starts[f + 1] - plan.pivot_starts[f]
        border = plan.borders[plan.border_starts[f] : plan.border_starts[f + 1]]
        own = part(block_of(values, powers), first, 0)
        copy(own, local, 1, pivots, True)
        for i, node in enumerate(border):
            local.values[pivots + i], local.powers[pivots + i] = values[node], powers[node]
        _through_front(factors, f, pivots, pivots + border.size, local, scratch, up, transpose)
        copy(local, own, 1, pivots, True)
        for i, node in enumerate(border):
            values[node], powers[node] = local.values[pivots + i], local.powers[pivots + i]


@kernel
def _through_front(
    factors: Factors,
    f: int,
    pivots: int,
    size: int,
    x: Block,
    scratch: Floats,
    up: bool,
    transpose: bool,
) -> None:
    """One pass over front f's panels. `x` has an entry a node, and a panel's room to spare."""
    panels, spare = -(-pivots // PANEL), corner(x, 0, size)
    for turn in range(panels):
        first = PANEL * (turn if up else panels - 1 - turn)
        k, wide = min(PANEL, pivots - first), first >= factors.narrow_pivots[f]
        rest, at = size - first - k, factors.starts[f] + first * (2 * size - first + 2)
        store = part(block_of(factors.values, factors.powers), at, 0)
        visits, onward, entering, _ = panel_blocks(store, k, rest)
        own, others = corner(x, 0, first), corner(x, 0, first + k)
        if not up:
            _add(entering if transpose else onward, wide, transpose, others, rest, own, k, scratch)
        if up != transpose:
            copy(own, spare, 1, k, True)
            clear(own, 1, k, True)
            _add(visits, wide, transpose, spare, k, own, k, scratch)
        if up:
            _add(onward if transpose else entering, wide, transpose, own, k, others, rest, scratch)


@fast_kernel
def _add(
    a: Block, wide: bool, transpose: bool, x: Block, n: int, y: Block, m: int, scratch: Floats
) -> None:
    """y (m,) += A x, or Aᵀ x, for wide vectors x (n,) and y."""
    top, bottom = NO_POWER, -NO_POWER
    for j in range(x.at, x.at + n):
        if x.values[j]:
            top, bottom = max(top, x.powers[j]), min(bottom, x.powers[j])
    if top == NO_POWER:
        return
    if wide or top - bottom > _NARROW_RANGE:
        for i in range(n if transpose else m):
            for j in range(m if transpose else n):
                at = a.at + i * a.pitch + j
                given, changed = x.at + (i if transpose else j), y.at + (j if transpose else i)
                entry, power = normal(a.values[at], a.powers[at] if wide else 0)
                y.values[changed], y.powers[changed] = plus(
                    y.values[changed],
                    y.powers[changed],
                    entry * x.values[given],
                    power + x.powers[given],
                )
        return

    sums = scratch[n:]
    for j in range(n):
        scratch[j] = x.values[x.at + j] * two_to(x.powers[x.at + j] - top)
    for i in range(m):
        sums[i] = 0.0
    for i in range(n if transpose else m):
        start, factor, total = row(a, i), scratch[i], 0.0
        if transpose:
            for column in range(m):
                sums[column] += factor * a.values[start + column]
        else:
            for column in range(n):
                total += a.values[start + column] * scratch[column]
            sums[i] = total
    for i in range(m):
        term, power = normal(sums[i], top)
        y.values[y.at + i], y.powers[y.at + i] = plus(
            y.values[y.at + i], y.powers[y.at + i], term, power
        )
