"""Eliminate the pivots of one front, a *panel* of them at a time.

A front is the weights W between its nodes, with one more column for the weight that leads to an
absorbing node. For a panel K and the rest R of the front, elimination stores

- the visits N = (D - W_KK)⁻¹, where D holds the sums of K's rows;
- the onward chances U = N W_KR, with that last column;
- the entering weights L = W_RK;

and then sends R's walks straight through the panel: W_RR += L U. What returns to a node lands on
the diagonal, which is never read.
"""

from sinkeq.backends.gth.dense import (
    LEAST,
    NO_POWER,
    Block,
    add_product,
    add_wide_product,
    add_wide_row,
    clear,
    copy,
    corner,
    in_range,
    normal,
    part,
    plus,
    row,
    widen,
)
from sinkeq.linsolve.toolkit import inner_kernel, kernel

PANEL = 64


@inner_kernel
def panel_blocks(store: Block, k: int, rest: int) -> tuple[Block, Block, Block, Block]:
    """Where a panel of k pivots keeps N, U and L in `store`; and what is left of that."""
    onward = part(store, k * (k + 1), rest + 1)
    entering = part(onward, k * (rest + 1), k)
    return part(store, 0, k + 1), onward, entering, part(entering, rest * k, 0)


@kernel
def eliminate_front(
    front: Block, size: int, pivots: int, wide: bool, store: Block, spare: Block
) -> int:
    """Put the panels in `store`. Returns how many pivots stayed doubles.

    The front turns wide, if it is not, at the first panel in which a product might underflow.
    """
    narrow_pivots = 0
    for first in range(0, pivots, PANEL):
        k = min(PANEL, pivots - first)
        rest, left = size - first - k, corner(front, first, first)
        visits, onward, entering, store = panel_blocks(store, k, rest)
        if not wide and _narrow_panel(left, k, rest, visits, onward, entering):
            narrow_pivots += k
            continue
        if not wide:
            widen(left, k + rest, k + rest + 1)
            wide = True
        _wide_panel(left, k, rest, visits, onward, entering, spare)
    return narrow_pivots


@kernel
def _narrow_panel(
    front: Block, k: int, rest: int, visits: Block, onward: Block, entering: Block
) -> bool:
    """Eliminate the first k nodes in doubles; or leave `front` as it is, and return False."""
    copy(corner(front, k, 0), entering, rest, k, False)
    leaving = corner(front, 0, k)
    if not (in_range(entering, 1, rest * k) and in_range(leaving, k, rest + 1)):
        return False
    copy(front, visits, k, k, False)
    for i in range(k):
        visits.values[visits.at + i * (k + 1) + k] = _sum(corner(leaving, i, 0), rest + 1)
    if not _invert(visits, k):
        return False
    clear(onward, 1, k * (rest + 1), False)
    add_product(visits, leaving, onward, k, rest + 1, k)
    if not in_range(onward, 1, k * (rest + 1)):
        return False
    add_product(entering, onward, corner(front, k, k), rest, rest + 1, k)
    return True


@inner_kernel
def _sum(a: Block, count: int) -> float:
    """A compensated sum: an error in a pivot is an error in the balance of its node."""
    total = lost = 0.0
    for j in range(count):
        term = a.values[a.at + j]
        new = total + term
        lost += min(total, term) - (new - max(total, term))
        total = new
    return total + lost


@kernel
def _invert(a: Block, k: int) -> bool:
    """Turn W_KK, with each row's weight out of K in column k, into N. False if out of range.

    This is Gauss–Jordan elimination in place: step t replaces column t of W by that of N.
    """
    values = a.values
    for t in range(k):
        own = row(a, t)
        pivot = _sum(corner(a, t, t + 1), k - t)
        if pivot < LEAST:
            return False
        values[own + t] = 1.0
        for j in range(k + 1):
            values[own + j] /= pivot
        if not in_range(corner(a, t, 0), 1, k + 1):
            return False
        for i in range(k):
            other = row(a, i)
            factor = values[other + t]
            if i == t or not factor:
                continue
            if factor < LEAST:
                return False
            values[other + t] = 0.0
            for j in range(k + 1):
                values[other + j] += factor * values[own + j]
    return in_range(a, k, k)


@kernel
def _wide_panel(
    front: Block, k: int, rest: int, visits: Block, onward: Block, entering: Block, spare: Block
) -> None:
    """As `_narrow_panel`, for a wide front."""
    copy(corner(front, k, 0), entering, rest, k, True)
    leaving = corner(front, 0, k)
    copy(front, visits, k, k, True)
    for i in range(k):
        last = visits.at + i * (k + 1) + k
        visits.values[last], visits.powers[last] = _wide_sum(corner(leaving, i, 0), rest + 1)
    _invert_wide(visits, k)
    clear(onward, 1, k * (rest + 1), True)
    add_wide_product(visits, leaving, onward, k, rest + 1, k, spare)
    if rest:
        add_wide_product(entering, onward, corner(front, k, k), rest, rest + 1, k, spare)


@inner_kernel
def _wide_sum(a: Block, count: int) -> tuple[float, int]:
    total, power = 0.0, NO_POWER
    for at in range(a.at, a.at + count):
        total, power = plus(total, power, a.values[at], a.powers[at])
    return total, power


@kernel
def _invert_wide(a: Block, k: int) -> None:
    """As `_invert`, for a wide block."""
    values, powers = a.values, a.powers
    for t in range(k):
        own = corner(a, t, 0)
        pivot, pivot_power = _wide_sum(corner(a, t, t + 1), k - t)
        values[own.at + t], powers[own.at + t] = 1.0, 0
        for at in range(own.at, own.at + k + 1):
            values[at], powers[at] = normal(values[at] / pivot, powers[at] - pivot_power)
        for i in range(k):
            other = corner(a, i, 0)
            factor, power = values[other.at + t], powers[other.at + t]
            if i != t and factor:
                values[other.at + t], powers[other.at + t] = 0.0, NO_POWER
                add_wide_row(factor, power, own, other, k + 1)
