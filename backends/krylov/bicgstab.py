"""BiCGStab (van der Vorst, 1992) with fused vector updates on every core."""

import math
from collections.abc import Callable

import numpy as np

from sinkeq.linsolve.toolkit import Floats, announce, fast_kernel, streamed

_DIVERGED = 1e14
_MOST_RESTARTS = 20


def bicgstab(
    apply: Callable[[Floats, Floats], object],
    r: Floats,
    rtol: float,
    max_products: int,
    norm: float = 2,
) -> tuple[Floats, int]:
    """Solve A x = r, overwriting `r`; ``apply(x, out)`` sets out = A x. Returns x and the products.

    It stops once the residual's `norm`, 1, 2 or infinite, is as small as an L2 norm of rtol·‖r‖₂
    would guarantee. It holds five vectors: the shadow residual is a hash of the index, and is
    never stored.
    """
    size = r.size
    x, p, v, t = np.zeros(size), r.copy(), np.empty(size), np.empty(size)

    def summed(task: Callable[..., tuple[float, ...]], *args: object) -> list[float]:
        return [math.fsum(part) for part in zip(*streamed(task, size, *args), strict=True)]

    seed = products = 0
    rho, first, _ = summed(_dots, r, r, seed)
    goal, squares = rtol**2 * first, first

    def done() -> bool:
        if norm == 2 or not goal < squares <= goal * size:
            return squares <= goal
        total, largest = zip(*streamed(_norms, size, r), strict=True)
        return sum(total) ** 2 <= goal * size if norm == 1 else max(largest) ** 2 <= goal

    while products < max_products and goal < squares < _DIVERGED**2 * first:
        announce("solving", max(0.0, math.log(squares / first) / math.log(rtol**2)))
        apply(p, v)
        products += 1
        along = summed(_dots, v, v, seed)[0]
        alpha, omega, previous = rho / along if along else 0.0, 0.0, rho
        (squares,) = summed(_subtract, r, alpha, v)
        if done() or products == max_products:
            x += np.multiply(p, alpha, out=p)
            break
        apply(r, t)
        products += 1
        _, length, overlap = summed(_dots, t, r, seed)
        omega = overlap / length if length else 0.0
        rho, squares = summed(_advance, x, r, p, t, alpha, omega, seed)
        if done():
            break
        if abs(rho) > 1e-15 * math.sqrt(squares) and alpha and omega:
            streamed(_redirect, size, p, r, v, rho / previous * alpha / omega, omega)
        elif (seed := seed + 1) > _MOST_RESTARTS:
            break
        else:  # The recurrence broke down: start again from here, with another shadow.
            p[:] = r
            rho = summed(_dots, r, r, seed)[0]
    return x, products


@fast_kernel
def _shadow(i: int, seed: int) -> float:
    """A fixed pseudo-random number in [0, 1)."""
    mixed = np.uint32(np.uint32(i + 7919 * seed + 1) * np.uint32(0x9E3779B1))
    mixed = np.uint32(np.uint32(mixed ^ (mixed >> np.uint32(15))) * np.uint32(0x85EBCA6B))
    return float(np.int32(mixed >> np.uint32(1))) * 2.0**-31


@fast_kernel
def _dots(start: int, stop: int, a: Floats, b: Floats, seed: int) -> tuple[float, float, float]:
    """(shadow·a, a·a, a·b)."""
    a, b = a[start:stop], b[start:stop]
    shadowed = squares = overlap = 0.0
    for i in range(a.size):
        shadowed += _shadow(start + i, seed) * a[i]
        squares += a[i] * a[i]
        overlap += a[i] * b[i]
    return shadowed, squares, overlap


@fast_kernel
def _norms(start: int, stop: int, r: Floats) -> tuple[float, float]:
    """(Σ|r|, max|r|)."""
    r, total, largest = r[start:stop], 0.0, np.int64(0)
    # The bits of a double's absolute value sort as it does, and integer maxima vectorise.
    bits = r.view(np.int64)
    for i in range(r.size):
        total += abs(r[i])
        largest = max(largest, bits[i] & np.int64(2**63 - 1))
    return total, np.array([largest]).view(np.float64)[0]


@fast_kernel
def _subtract(start: int, stop: int, r: Floats, alpha: float, v: Floats) -> tuple[float]:
    """r -= alpha·v; return (r·r,)."""
    r, v = r[start:stop], v[start:stop]
    squares = 0.0
    for i in range(r.size):
        r[i] -= alpha * v[i]
        squares += r[i] * r[i]
    return (squares,)


@fast_kernel
def _advance(
    start: int,
    stop: int,
    x: Floats,
    r: Floats,
    p: Floats,
    t: Floats,
    alpha: float,
    omega: float,
    seed: int,
) -> tuple[float, float]:
    """x += alpha·p + omega·r, then r -= omega·t; return (shadow·r, r·r)."""
    x, r, p, t = x[start:stop], r[start:stop], p[start:stop], t[start:stop]
    shadowed = squares = 0.0
    for i in range(x.size):
        x[i] += alpha * p[i] + omega * r[i]
        r[i] -= omega * t[i]
        shadowed += _shadow(start + i, seed) * r[i]
        squares += r[i] * r[i]
    return shadowed, squares


@fast_kernel
def _redirect(
    start: int, stop: int, p: Floats, r: Floats, v: Floats, beta: float, omega: float
) -> None:
    """p = r + beta·(p - omega·v)."""
    p, r, v = p[start:stop], r[start:stop], v[start:stop]
    for i in range(p.size):
        p[i] = r[i] + beta * (p[i] - omega * v[i])
