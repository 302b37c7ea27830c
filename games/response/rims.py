"""Kernels for the flows that cross the rims of wells, along one player's sorted lines.

On a line, the flow from profile j up to k is a_j·(u_k - u_j)·b_k. So the flow out of j, and that
into k from the profiles of one layer, follow from running sums as any product does.
"""

import numpy as np

from sinkeq.games.response.flows import line_sums
from sinkeq.games.response.lines import Lines, read_line
from sinkeq.linsolve.certify.arithmetic import add_to_entry, pair_scale
from sinkeq.linsolve.runtime.arrays import Floats, Ints
from sinkeq.linsolve.runtime.compiled import fast_kernel, inner_kernel, kernel
from sinkeq.linsolve.systems.operator import Rims


@inner_kernel
def _gather(rims: Rims, states: Ints, a: Floats, b: Floats, layers: Ints, slots: Ints) -> int:
    """Copy a line's entries of `rims`. Returns a bit for each layer above 0 that it has."""
    present = 0
    for k in range(states.size):
        state = np.uint64(states[k])
        a[k], layers[k], slots[k] = rims.a[state], rims.layers[state] - 1, rims.slots[state]
        present |= 1 << rims.layers[state]
    for k in range(states.size if rims.b.size else 0):
        b[k] = rims.b[np.uint64(states[k])]
    return present >> 2 << 1


@fast_kernel
def add_net_flows(chosen: Ints, lines: Lines, player: int, rims: Rims, sums: Floats) -> None:
    """Add to `sums` what `rims` asks of the `chosen` lines, which have no near tie."""
    count = lines.counts[player]
    states, layers, slots = (
        np.empty(count, np.int64),
        np.empty(count, np.int64),
        np.empty(count, np.int64),
    )
    gaps, a, b, outflows = np.empty(count), np.empty(count), np.ones(count), np.empty(count)
    for line in chosen:
        read_line(lines, player, line, states, gaps)
        present, layer = _gather(rims, states, a, b, layers, slots), 0
        passed = weighted = 0.0
        for k in range(count - 1, -1, -1):
            weighted += gaps[np.uint64(k)] * passed
            passed += b[np.uint64(k)]
            outflows[np.uint64(k)] = a[np.uint64(k)] * weighted
        while present >> layer > 1:
            layer += 1
            if not present >> layer & 1:
                continue
            passed = weighted = 0.0
            for k in range(count):
                own = layers[k] == layer
                if slots[k] >= 0:
                    sums[np.uint64(slots[k] + layer)] += weighted * b[k] - own * outflows[k]
                passed += own * a[k]
                weighted += gaps[k] * passed


@kernel
def add_precise_net_flows(
    chosen: Ints, lines: Lines, player: int, rims: Rims, sums: Floats
) -> None:
    """As `add_net_flows`, in pairs and for any lines."""
    count = lines.counts[player]
    states, layers, slots = (
        np.empty(count, np.int64),
        np.empty(count, np.int64),
        np.empty(count, np.int64),
    )
    gaps, a, b, own = np.empty(count), np.empty(count), np.ones(count), np.empty(count)
    onward, onward_low = np.empty(count), np.empty(count)
    arriving, arriving_low = np.empty(count), np.empty(count)
    no, yes = np.bool_(False), np.bool_(True)
    for line in chosen:
        read_line(lines, player, line, states, gaps)
        present, layer = _gather(rims, states, a, b, layers, slots), 0
        line_sums(b, gaps, False, no, onward, onward_low)
        for k in range(count):
            if layers[k] > 0 and slots[k] >= 0:
                high, low = pair_scale(onward[k], onward_low[k], -a[k])
                add_to_entry(sums, slots[k] + layers[k], high, low)
        while present >> layer > 1:
            layer += 1
            if not present >> layer & 1:
                continue
            for k in range(count):
                own[k] = a[k] if layers[k] == layer else 0.0
            line_sums(own, gaps, False, yes, arriving, arriving_low)
            for k in range(count):
                if arriving[k] and slots[k] >= 0:
                    high, low = pair_scale(arriving[k], arriving_low[k], b[k])
                    add_to_entry(sums, slots[k] + layer, high, low)


@fast_kernel
def sweep_lines(
    start: int, stop: int, lines: Lines, player: int, y: Floats, scale: Floats, transpose: bool
) -> None:
    """y ← (I - P)⁻¹ y, or its transpose, for P = diag(scale) W on these lines."""
    count = lines.counts[player]
    states, gaps = np.empty(count, np.int64), np.empty(count)
    for line in range(start, stop):
        read_line(lines, player, line, states, gaps)
        passed = weighted = 0.0
        if transpose:
            for k in range(count):
                state = np.uint64(states[k])
                y[state] += weighted
                passed += y[state] * scale[state]
                weighted += max(gaps[k], 0.0) * passed
        else:
            for k in range(count - 1, -1, -1):
                state = np.uint64(states[k])
                weighted += max(gaps[k], 0.0) * passed
                y[state] += weighted * scale[state]
                passed += y[state]
