"""BiCGStab (van der Vorst, 1992) with fused vector updates on every core."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from sinkeq.linsolve.toolkit import (
    Floats,
    aligned,
    announce,
    bitcast,
    fast_kernel,
    streamed,
)

_DIVERGED = 1e14
_MOST_RESTARTS = 20
# A prime, so that the shadow's blocks do not line up with a grid's axes.
_BLOCK = 1021
_NOISE = np.random.default_rng(0).random(_BLOCK + _MOST_RESTARTS)
#: The residual's Σr², Σ|r| and largest |r|.
_Norms: TypeAlias = tuple[float, float, float]


def bicgstab(
    apply: Callable[[Floats, Floats], object],
    r: Floats,
    rtol: float,
    max_products: int,
    norm: float = 2,
    x: Floats | None = None,
    *,
    fixed_point: bool = False,
) -> tuple[Floats, int]:
    """Solve A x = r, overwriting `r`; ``apply(x, out)`` sets out = A x. Returns x and the products.

    It stops once the residual's `norm`, 1, 2 or infinite, is as small as an L2 norm of rtol·‖r‖₂
    would guarantee. It holds five vectors: the shadow residual is made from one short block of
    noise. If an `x` is given, the solution is added to it. For a `fixed_point`, `apply` sets
    out = (I - A) x instead.
    """
    size = r.size
    # One large array is given large pages, and so is quicker to touch first. Its rows start at
    # different places in a page, or their entries would compete for the same places in cache.
    pitch = size + -size % 512 + 136
    p, v, t = aligned(3 * pitch).reshape(3, pitch)[:, :size]
    p[:] = r
    if x is None:
        (x := aligned(size)).fill(0)

    def summed(task: Callable[..., tuple[float, ...]], *args: object) -> list[float]:
        return [math.fsum(part) for part in zip(*streamed(task, size, *args), strict=True)]

    restarts, products, noise = 0, 0, _NOISE
    rho, first, _, _ = summed(_dots, r, r, noise, False)
    goal, squares = rtol**2 * first, first

    def done(parts: list[_Norms]) -> bool:
        nonlocal squares
        each, total, largest = zip(*parts, strict=True)
        squares = math.fsum(each)
        if norm == 1:
            return sum(total) ** 2 <= goal * size
        return (squares if norm == 2 else max(largest) ** 2) <= goal

    while products < max_products and goal < squares < _DIVERGED**2 * first:
        announce("solving", max(0.0, math.log(squares / first) / math.log(rtol**2)))
        apply(p, v)
        products += 1
        along = summed(_dots, v, p if fixed_point else v, noise, fixed_point)[0]
        alpha, previous = rho / along if along else 0.0, rho
        if done(streamed(_subtract, size, r, alpha, v)) or products == max_products:
            x += np.multiply(p, alpha, out=p)
            break
        apply(r, t)
        products += 1
        along, length, overlap, rho = summed(_dots, t, r, noise, fixed_point)
        omega = overlap / length if length else 0.0
        rho -= omega * along
        beta = rho / previous * alpha / omega if omega and previous else 0.0
        if done(streamed(_advance, size, x, r, p, v, t, alpha, omega, beta)):
            break
        if not (abs(rho) > 1e-15 * math.sqrt(squares) and beta):
            if (restarts := restarts + 1) > _MOST_RESTARTS:
                break
            p[:] = r  # The recurrence broke down: start again from here, with another shadow.
            noise = _NOISE[restarts:]
            rho = summed(_dots, r, r, noise, False)[0]
    return x, products


@fast_kernel
def _dots(
    start: int, stop: int, a: Floats, b: Floats, noise: Floats, subtract: bool
) -> tuple[float, float, float, float]:
    """(shadow·a, a·a, a·b, shadow·b). Each block of the shadow is a multiple of `noise`.

    To `subtract` is to set a = b - a first, which saves a pass over both.
    """
    shadowed = squares = overlap = other = 0.0
    for block in range(start // _BLOCK, -(-stop // _BLOCK)):
        first, last = max(start, block * _BLOCK), min(stop, (block + 1) * _BLOCK)
        own, theirs, shadow = a[first:last], b[first:last], noise[first - block * _BLOCK :]
        for i in range(own.size * subtract):
            own[i] = theirs[i] - own[i]
        with_a = with_b = 0.0
        for i in range(own.size):
            with_a += shadow[i] * own[i]
            squares += own[i] * own[i]
            overlap += own[i] * theirs[i]
            with_b += shadow[i] * theirs[i]
        factor = 1 + noise[block % _BLOCK]
        shadowed, other = shadowed + factor * with_a, other + factor * with_b
    return shadowed, squares, overlap, other


@fast_kernel
def _subtract(start: int, stop: int, r: Floats, alpha: float, v: Floats) -> _Norms:
    """r -= alpha·v."""
    r, v = r[start:stop], v[start:stop]
    squares, total, largest = 0.0, 0.0, 0
    for i in range(r.size):
        own = r[i] - alpha * v[i]
        r[i] = own
        # The bits of a double's absolute value sort as it does, and integer maxima vectorise.
        squares, total = squares + own * own, total + abs(own)
        largest = max(largest, bitcast(abs(own)))
    return squares, total, bitcast(largest)


@fast_kernel
def _advance(
    start: int, stop: int, x: Floats, r: Floats, p: Floats, v: Floats, t: Floats,
    alpha: float, omega: float, beta: float,
) -> _Norms:  # fmt: skip
    """x += alpha·p + omega·r, then r -= omega·t, then p = r + beta·(p - omega·v)."""
    x, r, p, v, t = x[start:stop], r[start:stop], p[start:stop], v[start:stop], t[start:stop]
    squares, total, largest = 0.0, 0.0, 0
    for i in range(x.size):
        own, direction = r[i] - omega * t[i], p[i] - omega * v[i]
        x[i] += alpha * p[i] + omega * r[i]
        r[i], p[i] = own, own + beta * direction
        squares, total = squares + own * own, total + abs(own)
        largest = max(largest, bitcast(abs(own)))
    return squares, total, bitcast(largest)
