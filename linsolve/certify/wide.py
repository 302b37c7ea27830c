"""Arrays of wide numbers, and their products with listed edges."""

from typing import NamedTuple

import numpy as np

from sinkeq.linsolve.certify.arithmetic import narrow, wide, wide_add, wide_sum
from sinkeq.linsolve.runtime.arrays import Floats, Ints
from sinkeq.linsolve.runtime.compiled import kernel
from sinkeq.linsolve.systems.edges import Edges


class Wide(NamedTuple):
    """The numbers ``mantissas * 2**exponents``, none of them negative."""

    mantissas: Floats
    exponents: Ints


def widened(values: Floats, exponents: Ints | int = 0) -> Wide:
    """``values * 2**exponents``, with each mantissa 0 or in [1/2, 1)."""
    mantissas, own = np.frexp(values)
    return Wide(mantissas, np.add(own, exponents, dtype=np.int64))


def times(a: Wide, b: Wide) -> Wide:
    """The products, entry by entry."""
    return widened(a.mantissas * b.mantissas, a.exponents + b.exponents)


@kernel
def added(a: Wide, b: Wide) -> Wide:
    """The sums, entry by entry."""
    sums, powers = a.mantissas.copy(), a.exponents.copy()
    for i in range(sums.size):
        sums[i], powers[i] = wide_add(sums[i], powers[i], b.mantissas[i], b.exponents[i])
    return Wide(sums, powers)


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
def row_totals(edges: Edges) -> Wide:
    """Each row's sum, self-loops included, to two roundings."""
    starts, _, weights, exponents = edges
    totals = wide_zeros(starts.size - 1)
    for i in range(starts.size - 1):
        total, power = wide_sum(weights, exponents, starts[i], starts[i + 1])
        totals.mantissas[i], totals.exponents[i] = total, power
    return totals


@kernel
def add_product(edges: Edges, x: Wide, out: Wide, transpose: bool) -> None:
    """out += W x, or Wᵀ x, with two roundings an edge."""
    starts, targets, weights, exponents = edges
    (factors, factor_powers), (sums, sum_powers) = x, out
    for i in range(starts.size - 1):
        for k in range(starts[i], starts[i + 1]):
            given, changed = (i, np.int64(targets[k])) if transpose else (np.int64(targets[k]), i)
            if factors[given] != 0.0:
                weight, power = wide(weights[k], exponents[k] if exponents.size else 0)
                term, power = wide(weight * factors[given], power + factor_powers[given])
                sums[changed], sum_powers[changed] = wide_add(
                    sums[changed], sum_powers[changed], term, power
                )
