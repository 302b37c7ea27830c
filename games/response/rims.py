"""Kernels for the flows that cross the rims of wells, along one player's sorted lines.

On a line, the flow from profile j up to k is a_j·(u_k - u_j)·b_k. So the flow out of j, and that
into k from the profiles of one layer, follow from running sums as any product does.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from sinkeq.games.response.flows import line_sums
from sinkeq.games.response.lines import Lines, read_line
from sinkeq.linsolve.certify.arithmetic import add_to_entry, pair_scale
from sinkeq.linsolve.runtime.arrays import Floats, Ints
from sinkeq.linsolve.runtime.compiled import kernel
from sinkeq.linsolve.systems.operator import Rims


@kernel
def add_net_flows(chosen: Ints, lines: Lines, player: int, rims: Rims, sums: Floats) -> None:
    """Add to `sums` what `rims` asks of the `chosen` lines: sorted ones, with no near tie."""
    count, stride = lines.counts[player], lines.strides[player]
    order, gaps = lines.order[lines.order_starts[player] :], lines.gaps[lines.gap_starts[player] :]
    a, b, outflows = np.empty(count), np.ones(count), np.empty(count)
    marks, slots, one = np.empty(count, np.int64), np.empty(count, np.int64), np.uint64(1)
    all_a, all_b, all_marks, all_slots = rims
    for line in chosen:
        first = line + line // stride * stride * (count - 1)
        order_at, gaps_at = np.uint64(line * count), np.uint64(line * (count - 1))
        present, passed, weighted = 0, 0.0, 0.0
        for step in range(np.uint64(count)):
            k = np.uint64(count - 1) - step
            state = np.uint64(first + stride * order[order_at + k])
            if step:
                weighted += gaps[gaps_at + k] * passed
            if all_b.size:
                b[k] = all_b[state]
            own, mark = all_a[state], all_marks[state]
            a[k], marks[k], slots[k], outflows[k] = own, mark, all_slots[state], own * weighted
            passed, present = passed + b[k], present | 1 << mark
        present = present >> 2 << 2
        while present:
            mark, present = trailing_zeros(present), present & (present - 1)
            passed = weighted = 0.0
            for j in range(np.uint64(count)):
                if j:
                    weighted += gaps[gaps_at + j - one] * passed
                in_layer = marks[j] == mark
                if slots[j] >= 0:
                    net = weighted * b[j] - (outflows[j] if in_layer else 0.0)
                    sums[np.uint64(slots[j] + mark - 1)] += net
                passed += a[j] if in_layer else 0.0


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
        present = 0
        for k, state in enumerate(states):
            a[k], b[k] = rims.a[state], rims.b[state] if rims.b.size else 1.0
            layers[k], slots[k] = rims.layers[state] - 1, rims.slots[state]
            present |= 1 << max(layers[k], 0)
        present &= ~1
        line_sums(b, gaps, no, onward, onward_low)
        for k in range(count):
            if layers[k] > 0 and slots[k] >= 0:
                high, low = pair_scale(onward[k], onward_low[k], -a[k])
                add_to_entry(sums, slots[k] + layers[k], high, low)
        while present:
            layer = trailing_zeros(present)
            present &= present - 1
            for k in range(count):
                own[k] = a[k] if layers[k] == layer else 0.0
            line_sums(own, gaps, yes, arriving, arriving_low)
            for k in range(count):
                if arriving[k] and slots[k] >= 0:
                    high, low = pair_scale(arriving[k], arriving_low[k], b[k])
                    add_to_entry(sums, slots[k] + layer, high, low)


@kernel
def sweep_lines(
    start: int, stop: int, lines: Lines, player: int, y: Floats, scale: Floats, transpose: bool
) -> None:
    """y ← (I - P)⁻¹ y, or its transpose, for P = diag(scale) W on these sorted lines."""
    count, stride = lines.counts[player], lines.strides[player]
    order, gaps = lines.order[lines.order_starts[player] :], lines.gaps[lines.gap_starts[player] :]
    way = 1 if transpose else -1
    for line in range(start, stop):
        first = line + line // stride * stride * (count - 1)
        order_at = line * count + (count - 1) * (way < 0)
        gaps_at = line * (count - 1) + (count - 2) * (way < 0) - way
        passed = weighted = 0.0
        for k in range(count):
            state = np.uint64(first + stride * order[np.uint64(order_at + way * k)])
            if k:
                weighted += max(gaps[np.uint64(gaps_at + way * k)], 0.0) * passed
            value = y[state] + (weighted if transpose else weighted * scale[state])
            y[state] = value
            passed += value * scale[state] if transpose else value
