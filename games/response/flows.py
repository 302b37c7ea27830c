"""Products on the sorted lines to twice a double's digits, for certificates.

Each kernel adds W x - D x, or Wᵀ x - D x, to the pair (high, low) for some lines of one player.
"""

from typing import TypeAlias

import numpy as np

from sinkeq.games.response.lines import Lines, binary_weights, read_line
from sinkeq.linsolve.certify.arithmetic import pair_add, pair_scale
from sinkeq.linsolve.runtime.arrays import Floats
from sinkeq.linsolve.runtime.compiled import inner_kernel, kernel, prefetch_far
from sinkeq.linsolve.runtime.loops import short

# Lines are worked on side by side, in the lanes of the processor's vectors: `_LANES` at a time,
# `_MANY_LANES` up to `_SHORT` strategies, and a multiple of that while they fit in `_ENTRIES`.
_LANES, _MANY_LANES, _SHORT, _ENTRIES = 8, 32, 256, 768

# An unsigned index needs no check for a negative one.
_State: TypeAlias = np.uint64


@kernel
def flow_sorted(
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
    """Where the weights are `unit`, or else only equal payoffs are tied."""
    count, stride, order = lines.counts[player], lines.strides[player], lines.order
    order_at, all_gaps = lines.order_starts[player], lines.gaps[lines.gap_starts[player] :]
    width = _LANES if count > _SHORT else _MANY_LANES * max(_ENTRIES // count // _MANY_LANES, 1)
    places = np.empty(count * width, np.uint32)
    own, gaps = np.empty(count * width), np.empty(count * width)
    flux, rest = np.empty(count * width), np.empty(count * width)
    running = np.empty(5 * width)
    first, inner = start + start // stride * stride * (count - 1), start % stride
    ahead = 2 * width if stride > 8 * width else count * max(stride, width)
    for line in range(start, stop, width):
        lanes = min(width, stop - line)
        if _all_zero(x, first, inner, lanes, count, stride):
            first += lanes + (inner + lanes) // stride * stride * (count - 1)
            inner = (inner + lanes) % stride
            continue
        for c in range(lanes):
            at, gaps_at = order_at + (line + c) * count, (line + c) * (count - 1)
            for k in range(c & 7, count, 8):
                short()
                prefetch_far(x, first + ahead + k * stride)
                prefetch_far(high, first + k * stride)
                prefetch_far(low, first + k * stride)
            for k in range(count):
                short()
                i, copy = first + stride * order[np.uint64(at + k)], np.uint64(k * width + c)
                places[copy], own[copy] = i, x[np.uint64(i)]
                gaps[copy] = all_gaps[np.uint64(gaps_at + k)] if k < count - 1 else 0.0
            first, inner = first + 1, inner + 1
            if inner == stride:
                first, inner = first + stride * (count - 1), 0
        if unit:
            _net_count(own, gaps, transpose, running, flux, rest, count, lanes)
        else:
            _net_flux(own, gaps, transpose, running, flux, rest, count, lanes)
        for k in range(count):
            for j in range(np.uint64(k * width), np.uint64(k * width + lanes)):
                short()
                i = places[j]
                high[i], low[i] = pair_add(high[i], low[i], flux[j], rest[j])


@inner_kernel
def _all_zero(x: Floats, first: int, inner: int, lanes: int, count: int, stride: int) -> bool:
    """Whether x is zero on so many lines, as on nearly all when a walk starts from one state."""
    for _ in range(lanes):
        for k in range(count):
            if x[np.uint64(first + k * stride)] != 0.0:
                return False
        first, inner = first + 1, inner + 1
        if inner == stride:
            first, inner = first + stride * (count - 1), 0
    return True


@inner_kernel
def _net_flux(
    x: Floats, gaps: Floats, transpose: bool, running: Floats, high: Floats, low: Floats,
    count: int, lanes: int,
) -> None:  # fmt: skip
    """Set (high, low) for the first `lanes` sorted lines, which are columns of `count` rows.

    `running` is scratch, with five such rows.
    """
    width = x.size // count
    a, a_low = running[:width], running[width : 2 * width]
    b, b_low = running[2 * width : 3 * width], running[3 * width : 4 * width]
    running[:] = 0.0
    for k in range(count - 1, -1, -1):
        row = np.uint64(k * width)
        for c in range(np.uint64(lanes)):
            part, rest = pair_scale(gaps[row + c], 0.0, float(count - 1 - k))
            total, total_low = pair_add(a[c], a_low[c], part, rest)
            a[c], a_low[c] = total, total_low
            high[row + c], low[row + c] = pair_scale(total, total_low, -x[row + c])
    running[:] = 0.0
    for step in range(1, count):
        k = step if transpose else count - 1 - step
        before = k - 1 if transpose else k + 1
        row, passed = np.uint64(k * width), np.uint64(before * width)
        gap = min(row, passed)
        for c in range(np.uint64(lanes)):
            total, total_low = pair_add(a[c], a_low[c], x[passed + c], 0.0)
            part, rest = pair_scale(total, total_low, gaps[gap + c])
            part, rest = pair_add(b[c], b_low[c], part, rest)
            a[c], a_low[c], b[c], b_low[c] = total, total_low, part, rest
            high[row + c], low[row + c] = pair_add(high[row + c], low[row + c], part, rest)


@inner_kernel
def _net_count(
    x: Floats, gaps: Floats, transpose: bool, running: Floats, high: Floats, low: Floats,
    count: int, lanes: int,
) -> None:  # fmt: skip
    """As `_net_flux`, with unit weights. It passes along the lines once each way.

    From the states passed, `a` sums x, `b` the weighted x that arrives, and `d` the weights back.
    """
    width = x.size // count
    a, a_low = running[:width], running[width : 2 * width]
    b, b_low = running[2 * width : 3 * width], running[3 * width : 4 * width]
    d = running[4 * width :]
    high[:], low[:] = 0.0, 0.0
    for upwards in (False, True):
        running[:], arrives = 0.0, 1.0 if upwards == transpose else 0.0
        for step in range(1, count):
            k = step if upwards else count - 1 - step
            row, passed = np.uint64(k * width), np.uint64((k - 1 if upwards else k + 1) * width)
            gap, better = min(row, passed), 0.0 if upwards else float(step)
            for c in range(np.uint64(lanes)):
                a[c], a_low[c] = total, total_low = pair_add(a[c], a_low[c], x[passed + c], 0.0)
                part, rest = pair_add(b[c], b_low[c], 0.5 * x[passed + c], 0.0)
                tied = gaps[gap + c] <= 0
                b[c] = part if tied else arrives * total
                b_low[c] = rest if tied else arrives * total_low
                d[c] = d[c] + 0.5 if tied else better
            for c in range(np.uint64(lanes)):
                part, rest = pair_scale(d[c], 0.0, -x[row + c])
                part, rest = pair_add(b[c], b_low[c], part, rest)
                high[row + c], low[row + c] = pair_add(high[row + c], low[row + c], part, rest)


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
    """For a binary player."""
    stride, gains = lines.strides[player], lines.gaps[lines.gap_starts[player] :]
    if stride < 8 and stride & (stride - 1) == 0:
        for line in range(start, stop):
            a, gain = np.uint64(line + (line & -stride)), gains[np.uint64(line)]
            _binary_flux(gain, unit, transpose, x, high, low, a, a + np.uint64(stride))
        return
    first, inner = start + start // stride * stride, start % stride
    while start < stop:
        run, at = min(stride - inner, stop - start), np.uint64(start)
        a, b = np.uint64(first), np.uint64(first + stride)
        if transpose and not unit:  # The commonest case gets a loop that vectorises.
            for i in range(np.uint64(run)):
                _binary_flux(gains[at + i], False, True, x, high, low, a + i, b + i)
        else:
            for i in range(np.uint64(run)):
                _binary_flux(gains[at + i], unit, transpose, x, high, low, a + i, b + i)
        start, first, inner = start + run, first + run + stride, 0


@inner_kernel
def _binary_flux(
    gain: float,
    unit: bool,
    transpose: bool,
    x: Floats,
    high: Floats,
    low: Floats,
    a: _State,
    b: _State,
) -> None:
    """On the line of the states `a` and `b`."""
    (up, down), x_a, x_b = binary_weights(gain, unit), x[a], x[b]
    if transpose:
        (p, q), (r, s) = pair_scale(x_b, 0.0, down), pair_scale(x_a, 0.0, up)
        p, q = pair_add(p, q, -r, -s)
        r, s = -p, -q
    else:
        r, s = pair_add(x_b, 0.0, -x_a, 0.0)
        (p, q), (r, s) = pair_scale(r, s, up), pair_scale(r, s, -down)
    (p, q), (r, s) = pair_add(high[a], low[a], p, q), pair_add(high[b], low[b], r, s)
    high[a], low[a], high[b], low[b] = p, q, r, s


@inner_kernel
def line_sums(x: Floats, gaps: Floats, upwards: bool | np.bool_, high: Floats, low: Floats) -> None:
    """(high, low)[k] = Σ_j w · x_j in pairs, over the j above k or, `upwards`, below it.

    The current group waits in sums of its own, and joins the others where the group ends.
    """
    count = x.size
    a = a_low = b = b_low = own_a = own_a_low = own_b = own_b_low = 0.0
    for step in range(count):
        k = step if upwards else count - 1 - step
        gap = 1.0 if step == 0 else gaps[k - 1 if upwards else k]
        if gap > 0:
            a, a_low = pair_add(a, a_low, own_a, own_a_low)
            if own_b != 0.0 or own_b_low != 0.0:
                b, b_low = pair_add(b, b_low, own_b, own_b_low)
            own_a = own_a_low = own_b = own_b_low = 0.0
        elif gap < 0:
            part, rest = pair_scale(own_a, own_a_low, -gap)
            own_b, own_b_low = pair_add(own_b, own_b_low, part, rest)
        part, rest = pair_scale(a, a_low, abs(gap))
        b, b_low = pair_add(b, b_low, part, rest)
        high[k], low[k] = b, b_low
        own_a, own_a_low = pair_add(own_a, own_a_low, x[k], 0.0)


@kernel
def flow_blurred(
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
    """Where weights are gains and unequal payoffs may be tied. If `low` is empty, high += W x."""
    count = lines.counts[player]
    states, ones = np.empty(count, np.int64), np.ones(count)
    gaps, own = np.empty(count), np.empty(count)
    gained, gained_low = np.empty(count), np.empty(count)
    total, total_low = np.empty(count), np.empty(count)
    for line in range(start, stop):
        read_line(lines, player, line, states, gaps)
        for k in range(count):
            own[k] = x[states[k]]
        line_sums(own, gaps, transpose, gained, gained_low)
        if not low.size:
            for k in range(count):
                high[states[k]] += gained[k] + gained_low[k]
            continue
        line_sums(ones, gaps, np.bool_(False), total, total_low)
        for k in range(count):
            part, rest = pair_scale(total[k], total_low[k], -own[k])
            part, rest = pair_add(gained[k], gained_low[k], part, rest)
            high[states[k]], low[states[k]] = pair_add(high[states[k]], low[states[k]], part, rest)
