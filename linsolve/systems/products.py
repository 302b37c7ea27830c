"""Kernels on listed edges: scaling the rows, and fast and precise products."""

import math

import numpy as np

from sinkeq.linsolve.certify.arithmetic import narrow, pair_add, pair_scale
from sinkeq.linsolve.runtime.arrays import Floats, Ints, Mask
from sinkeq.linsolve.runtime.compiled import fast_kernel, kernel
from sinkeq.linsolve.runtime.loops import short
from sinkeq.linsolve.systems.edges import Edges


@kernel
def scale_rows(edges: Edges, skip: Mask) -> tuple[Edges, Ints, Floats, int]:
    """Drop self-loops and the rows in `skip`, and bring every weight within a double's range.

    Returns the edges, `shift` and `totals` (rows,), and the most edges that meet at a node.
    Row i has been divided by ``2**shift[i]``, and then sums to ``totals[i]``.
    """
    starts, targets, weights, exponents = edges
    rows = starts.size - 1
    shift, totals, degree = np.zeros(rows, np.int64), np.zeros(rows), np.zeros(rows, np.int32)
    changed = exponents.size > 0
    for i in range(rows):
        plain = exponents.size == 0
        for k in range(starts[i], starts[i + 1]):
            plain &= 1e-30 < weights[k] < 1e30
            changed |= skip[i] | (targets[k] == i)
        if not plain:
            changed, found = True, False
            for k in range(starts[i], starts[i + 1]):
                power = math.frexp(weights[k])[1] + (exponents[k] if exponents.size else 0)
                if targets[k] != i and (not found or power > shift[i]):
                    shift[i], found = power, True
    new_starts, new_targets, new_weights, at = starts, targets, weights, 0
    if changed:
        new_starts = np.zeros(rows + 1, np.int64)
        new_targets, new_weights = np.empty(targets.size, np.int32), np.empty(targets.size)
    for i in range(rows):
        for k in range(starts[i], starts[i] if skip[i] else starts[i + 1]):
            if targets[k] != i:
                weight = narrow(weights[k], (exponents[k] if exponents.size else 0) - shift[i])
                if changed:
                    new_targets[at], new_weights[at] = targets[k], weight
                totals[i] += weight
                degree[i] += 1
                degree[targets[k]] += 1
                at += 1
        if changed:
            new_starts[i + 1] = at
    scaled = Edges(new_starts, new_targets[:at], new_weights[:at], np.empty(0, np.int64))
    return scaled, shift, totals, degree.max()


@fast_kernel
def multiply(edges: Edges, x: Floats, out: Floats, transpose: bool) -> None:
    """out += W x, or Wᵀ x."""
    starts, targets, weights, _ = edges
    for i in range(starts.size - 1):
        for k in range(starts[i], starts[i + 1]):
            if transpose:
                out[np.uint32(targets[k])] += weights[k] * x[i]
            else:
                out[i] += weights[k] * x[np.uint32(targets[k])]


@fast_kernel
def multiply_rows(
    start: int, stop: int, rows: Ints, edges: Edges, x: Floats, out: Floats, transpose: bool
) -> None:
    """`multiply` with only these of the `rows`, which is quicker where most are empty."""
    starts, targets, weights, _ = edges
    for i in rows[start:stop]:
        own, total = x[i], 0.0
        for k in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
            short()
            if transpose:
                out[np.uint32(targets[k])] += weights[k] * own
            else:
                total += weights[k] * x[np.uint32(targets[k])]
        out[i] += total


@kernel
def flow(edges: Edges, x: Floats, high: Floats, low: Floats, transpose: bool) -> None:
    """(high, low) += W x - D x, or Wᵀ x - D x, in pairs; D holds W's exact row sums.

    There must be no self-loop.
    """
    starts, targets, weights, _ = edges
    for i in range(starts.size - 1):
        if starts[i] == starts[i + 1] or (transpose and x[i] == 0.0):
            continue
        own, total, total_low = x[i], high[i], low[i]
        for k in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
            j = np.uint32(targets[k])
            part, rest = pair_scale(own, 0.0, weights[k])
            total, total_low = pair_add(total, total_low, -part, -rest)
            if transpose:
                high[j], low[j] = pair_add(high[j], low[j], part, rest)
            else:
                part, rest = pair_scale(x[j], 0.0, weights[k])
                total, total_low = pair_add(total, total_low, part, rest)
        high[i], low[i] = total, total_low


@fast_kernel
def begin_product(
    start: int, stop: int, x: Floats, scale: Floats, transpose: bool, z: Floats, out: Floats
) -> None:
    """z = the vector that W or Wᵀ acts on, negated and zero where `scale` is; out = 0, or x."""
    x, scale, z, out = x[start:stop], scale[start:stop], z[start:stop], out[start:stop]
    if transpose:
        for i in range(x.size):
            z[i], out[i] = -x[i] * scale[i], x[i]
    else:
        for i in range(x.size):
            z[i], out[i] = -x[i] * (scale[i] != 0.0), 0.0


@fast_kernel
def end_product(start: int, stop: int, x: Floats, scale: Floats, out: Floats) -> None:
    """Turn out = W z into (I - P) x."""
    x, scale, out = x[start:stop], scale[start:stop], out[start:stop]
    for i in range(x.size):
        out[i] = x[i] + out[i] * scale[i]


@kernel
def segment_sums(values: Floats, members: Ints, starts: Ints) -> Floats:
    """The sum of `values` over ``members[starts[k]:starts[k + 1]]``, to two roundings each."""
    sums = np.empty(starts.size - 1)
    for k in range(sums.size):
        high, low = 0.0, 0.0
        for member in members[starts[k] : starts[k + 1]]:
            high, low = pair_add(high, low, values[member], 0.0)
        sums[k] = high + low
    return sums
