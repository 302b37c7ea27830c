"""Products on the sorted lines to twice a double's digits, for certificates.

Each kernel adds W x - D x, or Wᵀ x - D x, to the pair (high, low) for some lines of one player.
"""

import numpy as np

from sinkeq.games.response.lines import Lines, binary_weights, read_line
from sinkeq.linsolve.certify.arithmetic import pair_add, pair_scale
from sinkeq.linsolve.runtime.arrays import Floats
from sinkeq.linsolve.runtime.compiled import inner_kernel, kernel

# Lines are worked on this many at a time, one in each lane of the processor's vectors.
_LANES = 8


@kernel
def flow_graded(
    start: int,
    stop: int,
    lines: Lines,
    player: int,
    unit: bool,
    x: Floats,
    high: Floats,
    low: Floats,
    transpose: bool,
) -> None:
    """As `flow_grouped`, where weights are gains and only equal payoffs are tied."""
    count, stride, order = lines.counts[player], lines.strides[player], lines.order
    order_at, all_gaps = lines.order_starts[player], lines.gaps[lines.gap_starts[player] :]
    places = np.empty((count, _LANES), np.uint32)
    own, gaps, flux, rest = np.zeros((4, count, _LANES))
    running = np.empty((4, _LANES))
    first, inner = start + start // stride * stride * (count - 1), start % stride
    for line in range(start, stop, _LANES):
        lanes = min(_LANES, stop - line)
        for c in range(lanes):
            at, gaps_at = order_at + (line + c) * count, (line + c) * (count - 1)
            for k in range(count):
                places[k, c] = first + stride * order[np.uint64(at + k)]
                own[k, c] = x[places[k, c]]
            for k in range(count - 1):
                gaps[k, c] = all_gaps[np.uint64(gaps_at + k)]
            first, inner = first + 1, inner + 1
            if inner == stride:
                first, inner = first + stride * (count - 1), 0
        _net_flux(own, gaps, transpose, running, flux, rest, lanes)
        for c in range(lanes):
            for k in range(count):
                i = places[k, c]
                high[i], low[i] = pair_add(high[i], low[i], flux[k, c], rest[k, c])


@inner_kernel
def _net_flux(
    x: Floats,
    gaps: Floats,
    transpose: bool,
    running: Floats,
    high: Floats,
    low: Floats,
    lanes: int,
) -> None:
    """Set (high, low) for the sorted lines that are x's columns; `running` is scratch."""
    count = x.shape[0]
    running[:] = 0.0
    for k in range(count - 1, -1, -1):
        for c in range(lanes):
            part, rest = pair_scale(gaps[k, c], 0.0, float(count - 1 - k))
            total, total_low = pair_add(running[0, c], running[1, c], part, rest)
            running[0, c], running[1, c] = total, total_low
            high[k, c], low[k, c] = pair_scale(total, total_low, -x[k, c])
    running[:] = 0.0
    for step in range(1, count):
        k = step if transpose else count - 1 - step
        passed = k - 1 if transpose else k + 1
        gap = min(k, passed)
        for c in range(lanes):
            a, a_low = pair_add(running[0, c], running[1, c], x[passed, c], 0.0)
            part, rest = pair_scale(a, a_low, gaps[gap, c])
            b, b_low = pair_add(running[2, c], running[3, c], part, rest)
            running[0, c], running[1, c], running[2, c], running[3, c] = a, a_low, b, b_low
            high[k, c], low[k, c] = pair_add(high[k, c], low[k, c], b, b_low)


@kernel
def flow_binary(
    start: int,
    stop: int,
    lines: Lines,
    player: int,
    unit: bool,
    x: Floats,
    high: Floats,
    low: Floats,
    transpose: bool,
) -> None:
    """As `flow_grouped`, for a binary player."""
    stride, gains = lines.strides[player], lines.gaps[lines.gap_starts[player] :]
    first, inner = start + start // stride * stride, start % stride
    for line in range(start, stop):
        a, b = np.uint64(first), np.uint64(first + stride)
        up, down = binary_weights(gains[np.uint64(line)], unit)
        if transpose:
            (p, q), (r, s) = pair_scale(x[b], 0.0, down), pair_scale(x[a], 0.0, up)
            p, q = pair_add(p, q, -r, -s)
            r, s = -p, -q
        else:
            r, s = pair_add(x[b], 0.0, -x[a], 0.0)
            (p, q), (r, s) = pair_scale(r, s, up), pair_scale(r, s, -down)
        high[a], low[a] = pair_add(high[a], low[a], p, q)
        high[b], low[b] = pair_add(high[b], low[b], r, s)
        first, inner = first + 1, inner + 1
        if inner == stride:
            first, inner = first + stride, 0


@inner_kernel
def line_sums(
    x: Floats, gaps: Floats, unit: bool, upwards: bool | np.bool_, high: Floats, low: Floats
) -> None:
    """(high, low)[k] = Σ_j w · x_j in pairs, over the j above k or, `upwards`, below it.

    The current group waits in sums of its own, and joins the others where the group ends.
    """
    count = x.size
    a = a_low = b = b_low = own_a = own_a_low = own_b = own_b_low = 0.0
    begun = 0
    for step in range(count + unit):
        k = step if upwards else count - 1 - step
        gap = 1.0 if step == 0 or step == count else gaps[k - 1 if upwards else k]
        if unit and gap > 0:
            for tied in range(begun, step):
                j = tied if upwards else count - 1 - tied
                others, rest = pair_add(own_a, own_a_low, -x[j], 0.0)
                high[j], low[j] = pair_add(a, a_low, 0.5 * others, 0.5 * rest)
            begun = step
            if step == count:
                break
        if gap > 0:
            a, a_low = pair_add(a, a_low, own_a, own_a_low)
            if own_b != 0.0 or own_b_low != 0.0:
                b, b_low = pair_add(b, b_low, own_b, own_b_low)
            own_a = own_a_low = own_b = own_b_low = 0.0
        elif gap < 0:
            part, rest = pair_scale(own_a, own_a_low, -gap)
            own_b, own_b_low = pair_add(own_b, own_b_low, part, rest)
        if not unit:
            part, rest = pair_scale(a, a_low, abs(gap))
            b, b_low = pair_add(b, b_low, part, rest)
            high[k], low[k] = b, b_low
        own_a, own_a_low = pair_add(own_a, own_a_low, x[k], 0.0)


@kernel
def flow_grouped(
    start: int,
    stop: int,
    lines: Lines,
    player: int,
    unit: bool,
    x: Floats,
    high: Floats,
    low: Floats,
    transpose: bool,
) -> None:
    """(high, low) += W x - D x or its transpose for these lines; if `low` is empty, high += W x."""
    count = lines.counts[player]
    states, ones = np.empty(count, np.int64), np.ones(count)
    gaps, own = np.empty(count), np.empty(count)
    gained, gained_low = np.empty(count), np.empty(count)
    total, total_low = np.empty(count), np.empty(count)
    for line in range(start, stop):
        read_line(lines, player, line, states, gaps)
        for k in range(count):
            own[k] = x[states[k]]
        line_sums(own, gaps, unit, transpose, gained, gained_low)
        if not low.size:
            for k in range(count):
                high[states[k]] += gained[k] + gained_low[k]
            continue
        line_sums(ones, gaps, unit, np.bool_(False), total, total_low)
        for k in range(count):
            part, rest = pair_scale(total[k], total_low[k], -own[k])
            part, rest = pair_add(gained[k], gained_low[k], part, rest)
            high[states[k]], low[states[k]] = pair_add(high[states[k]], low[states[k]], part, rest)
