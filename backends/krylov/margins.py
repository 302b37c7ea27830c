"""Speeding up the slow spread of a walk on a grid with many axes.

Each step changes one of p coordinates, so a function of one coordinate takes about p steps to
fade. If steps along an axis of c places are a share s of all, and land anywhere, then A multiplies
such a function, if its mean is zero, by the axis's *rate* s·c/(c - 1). It multiplies a product of
several by the sum of their rates. Dividing by that brings these eigenvalues near 1.

Where one coordinate draws the others after it, as in coordination, this is false and does harm.
"""

from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np

from sinkeq.linsolve import Laplacian
from sinkeq.linsolve.toolkit import Floats, Ints, fast_kernel, in_parallel, inner_kernel

# An axis that is hardly ever taken makes wells, which this cannot cross.
_LEAST_RATE = 0.015
# Rates are raised to this. A walk that favours some places fades sooner than is assumed.
_GOAL = 0.75
# The share of a function that A may get wrong.
_MISFIT = 0.3
# Products of any two axes are served from so many axes on, if their tables are this small a share.
_MANY_AXES, _MOST_SHARE = 9, 0.1
# The groups that each table keeps.
_PAIRS = (0, 1), (1, 2), (0, 2)


class Margins:
    """A preconditioner for a grid with these `counts`, whose axes take these `shares` of steps.

    The axes form three groups, so that a vector is a box. Its three *tables* are its sums over one
    group each. If those are not worth it, the middle group is empty and so is the last table.
    """

    def __init__(self, counts: Ints, shares: Floats) -> None:
        self._counts, self._size = counts, int(counts.prod())
        self._arrange(_PAIRS, 0.3, 0.62)
        if counts.size < _MANY_AXES or sum(1 / n for n in self._shape) > _MOST_SHARE:
            self._arrange(_PAIRS[:2], 0.5, 0.5)
        self._rates = np.maximum(shares * counts / (counts - 1), _LEAST_RATE)
        self._boosts = self._factors(lambda rate, _: np.maximum(_GOAL / rate - 1, 0))

    def fits(self, system: Laplacian) -> bool:
        """Whether A does what is assumed here to a random sum of functions of one coordinate."""
        random, x = np.random.default_rng(0), np.zeros(system.size)
        tables = [random.normal(size=own.shape[::-1]) for own in self._boosts]
        given = self._filtered(tables, self._factors(lambda _, axes: 1.0 * (axes == 1)))
        self._add(x, given)
        undone = self._factors(lambda rate, axes: (axes == 1) / rate)
        found = self._filtered(self._sums(system.apply(x)), undone)
        misfit = sum(np.mean((a - b) ** 2) for a, b in zip(given, found, strict=True))
        return bool(misfit <= _MISFIT**2 * sum(np.mean(a**2) for a in given))

    def apply(self, x: Floats) -> None:
        """Precondition the start of `x`, in place."""
        self._add(x, self._filtered(self._sums(x), self._boosts))

    def _arrange(self, pairs: Sequence[tuple[int, int]], *powers: float) -> None:
        """End the first two groups where the places so far reach these powers of the size."""
        counts, self._pairs = self._counts, pairs
        ends = np.searchsorted(np.cumprod(counts), np.power(self._size, powers)) + 1
        self._groups = np.split(np.arange(counts.size), np.minimum(ends, counts.size - 1))
        self._lengths = [counts[group] for group in self._groups]
        self._shape = [int(lengths.prod()) for lengths in self._lengths]

    def _factors(self, rule: Callable[[Floats, Floats], Floats]) -> list[Floats]:
        """For each table, transposed and as `_split` leaves it, ``rule(rate, number of axes)``.

        A function that two tables hold is left to the first.
        """

        def summed(values: Floats, axes: Ints) -> Floats:
            along = (values[axis] * (np.arange(self._counts[axis]) > 0) for axis in axes)
            return reduce(np.add.outer, along, np.zeros(())).ravel()

        tables = []
        for place, pair in enumerate(self._pairs):
            rate, axes = (
                np.add.outer(*(summed(values, self._groups[g]) for g in pair[::-1]))
                for values in (self._rates, np.ones(self._counts.size))
            )
            rate[0, 0] = np.inf
            tables.append(own := rule(rate, axes) * rate.size / self._size)
            own[0] *= place < 1
            own[:, 0] *= place < 2
        return tables

    def _sums(self, x: Floats) -> list[Floats]:
        a, b, c = (box := x[: self._size].reshape(self._shape)).shape
        ab, ac = np.empty((a, b)), np.zeros((a * (len(self._pairs) - 2), c))
        parts = in_parallel(_sums, a, box, ab, ac, work=self._size // 4)
        return [ab, np.add.reduce(parts), ac][: len(self._pairs)]

    def _filtered(self, tables: Sequence[Floats], factors: Sequence[Floats]) -> list[Floats]:
        """The functions that these sums show, each times its factor."""
        return [
            _filter(table, self._lengths[g], self._lengths[h], own)
            for table, (g, h), own in zip(tables, self._pairs, factors, strict=True)
        ]

    def _add(self, x: Floats, tables: Sequence[Floats]) -> None:
        box, (ab, bc, ac, *_) = x[: self._size].reshape(self._shape), (*tables, tables[0][:0])
        in_parallel(_add, len(box), box, ab, bc, ac, work=self._size // 4)


@fast_kernel
def _sums(start: int, stop: int, box: Floats, ab: Floats, ac: Floats) -> Floats:
    """Fill in these rows of `ab`, and of `ac` unless it is empty. Returns their part of bc."""
    bc = np.zeros(box.shape[1:])
    for a in range(np.uint64(start), np.uint64(stop)):
        for b in range(np.uint64(box.shape[1])):
            total = 0.0
            for c in range(np.uint64(box.shape[2])):
                own = box[a, b, c]
                total += own
                bc[b, c] += own
                if ac.size:
                    ac[a, c] += own
            ab[a, b] = total
    return bc


@fast_kernel
def _add(start: int, stop: int, box: Floats, ab: Floats, bc: Floats, ac: Floats) -> None:
    for a in range(np.uint64(start), np.uint64(stop)):
        for b in range(np.uint64(box.shape[1])):
            own = ab[a, b]
            for c in range(np.uint64(box.shape[2])):
                box[a, b, c] += own + bc[b, c] + (ac[a, c] if ac.size else 0.0)


@fast_kernel
def _filter(table: Floats, down: Ints, across: Ints, factors: Floats) -> Floats:
    """Overwrites a `table` whose rows and columns have axes of these counts."""
    _split(table.ravel(), down, True)
    turned = table.T.copy()
    _split(turned.ravel(), across, True)
    turned *= factors
    _split(turned.ravel(), across, False)
    table = turned.T.copy()
    _split(table.ravel(), down, False)
    return table


@fast_kernel
def _split(x: Floats, counts: Ints, forwards: bool) -> None:
    """On each leading axis, put the mean first and take it from the other places; or undo that."""
    stride = x.size
    for count in counts:
        stride //= count
        for first in range(0, x.size, count * stride):
            mean, last = np.uint64(first), np.uint64(first + (count - 1) * stride)
            for k in range(1, count - 1):
                other = np.uint64(first + k * stride)
                _add_to(x, mean if forwards else other, other if forwards else mean, stride, 1.0)
            for i in range(np.uint64(stride)):
                u, v = x[mean + i], x[last + i]
                x[mean + i] = (u + v) * (1 / count) if forwards else (count - 1) * u - v
                x[last + i] = v - (u + v) * (1 / count) if forwards else u + v
            for k in range(1, count - 1):
                other = np.uint64(first + k * stride)
                _add_to(x, other if forwards else mean, mean if forwards else other, stride, -1.0)


@inner_kernel
def _add_to(x: Floats, target: np.uint64, source: np.uint64, length: int, sign: float) -> None:
    for i in range(np.uint64(length)):
        x[target + i] += sign * x[source + i]
