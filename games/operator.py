"""The regular edges of a game as an operator, at a cost of O(payoff entries) a product.

On a sorted line u_1 ≤ … ≤ u_s, the sums B_k = Σ_{j>k} (u_j - u_k) x_j follow from
A_k = A_{k+1} + x_k and B_k = B_{k+1} + (u_{k+1} - u_k) A_{k+1}. The transpose runs upwards.
"""

import numpy as np

from sinkeq.games.lines import Lines, Sorted, read_line
from sinkeq.linsolve.arithmetic import pair_add, pair_scale
from sinkeq.linsolve.arrays import Floats, Ints
from sinkeq.linsolve.compiled import fast_kernel, in_parallel, kernel

# Trailing players whose lines fit in this many states take their turns while those are in cache.
_BLOCK = 1 << 15
# Long strided lines are copied out this many at a time, so that each cache line is fetched once.
_TILE, _LONG = 8, 48


class LineOperator:
    """`Products` whose weights are the gains or, if `unit`, 1 for a gain and 1/2 for a tie."""

    def __init__(self, size: int, found: Sorted, unit: bool) -> None:
        self.size, self._found, self._unit = size, found, unit
        self._lines = lines = found.lines
        spans = lines.counts * lines.strides
        self._leading = int(np.count_nonzero(spans > min(_BLOCK, max(size // 8, 1024))))
        self._block = int(spans[self._leading]) if self._leading < spans.size else size

    def multiply(self, x: Floats, out: Floats, transpose: bool) -> None:
        """out += W x, or Wᵀ x."""
        lines, size = self._lines, self.size
        if self._unit or self._found.blurred:
            self._precisely(x, out, np.empty(0), transpose)
            return
        for player in range(self._leading):
            count = size // lines.counts[player]
            in_parallel(_multiply, count, lines, player, x, out, transpose, work=size)
        if trailing := lines.counts.size - self._leading:
            arguments = (lines, self._leading, self._block, x, out, transpose)
            in_parallel(_multiply_blocks, size // self._block, *arguments, work=size * trailing)

    def flow(self, x: Floats, high: Floats, low: Floats, transpose: bool) -> None:
        """(high, low) += W x - D x, or Wᵀ x - D x, in pairs."""
        self._precisely(x, high, low, transpose)

    def _precisely(self, x: Floats, high: Floats, low: Floats, transpose: bool) -> None:
        lines = self._lines
        for player, count in enumerate(lines.counts):
            task = _flow_binary if lines.order_starts[player] < 0 else _flow
            arguments = (lines, player, self._unit, x, high, low, transpose)
            in_parallel(task, self.size // count, *arguments, work=4 * self.size)


@fast_kernel
def _line(
    order: Ints, gaps: Floats, x: Floats, out: Floats, first: int, stride: int, transpose: bool
) -> None:
    """One line, whose strategy k is at ``first + k * stride``."""
    last, start, step = np.uint64(gaps.size), np.uint64(first), np.uint64(stride)
    weighted = 0.0
    if transpose:
        passed = x[start + order[0] * step]
        for k in range(last):
            at = start + order[np.uint64(k + 1)] * step
            weighted += gaps[k] * passed
            out[at] += weighted
            passed += x[at]
    else:
        passed = x[start + order[last] * step]
        for back in range(last):
            k = np.uint64(last - np.uint64(back + 1))
            at = start + order[k] * step
            weighted += gaps[k] * passed
            out[at] += weighted
            passed += x[at]


@fast_kernel
def _pairs(gains: Floats, x0: Floats, x1: Floats, out0: Floats, out1: Floats, sign: float) -> None:
    """Adjacent binary lines; `sign` is -1 for the transpose."""
    for i in range(gains.size):
        gain = sign * gains[i]
        out0[i] += max(gain, 0.0) * x1[i]
        out1[i] += max(-gain, 0.0) * x0[i]


@fast_kernel
def _multiply(
    start: int, stop: int, lines: Lines, player: int, x: Floats, out: Floats, transpose: bool
) -> None:
    """out += W x, or Wᵀ x, for these lines of one player."""
    count, stride = lines.counts[player], lines.strides[player]
    gaps = lines.gaps[lines.gap_starts[player] :]
    order = lines.order[max(lines.order_starts[player], 0) :]
    binary, tiled = lines.order_starts[player] < 0, count >= _LONG and stride >= _TILE
    sign = -1.0 if transpose else 1.0
    if binary and stride < _TILE and stride & (stride - 1) == 0:
        for line in range(start, stop):
            low = np.uint64(line + (line & -stride))
            high, gain = np.uint64(low + np.uint64(stride)), sign * gaps[np.uint64(line)]
            out[low] += max(gain, 0.0) * x[high]
            out[high] += max(-gain, 0.0) * x[low]
        return
    x_tile, out_tile = np.empty(count * _TILE * tiled), np.empty(count * _TILE * tiled)
    outer, inner = divmod(start, stride)
    line = start
    while line < stop:
        first = outer * count * stride + inner
        run = min(stride - inner, stop - line, _TILE if tiled else stride)
        if binary:
            second = first + stride
            _pairs(gaps[line : line + run], x[first:], x[second:], out[first:], out[second:], sign)
        else:
            if tiled:
                for k in range(count):
                    for c in range(run):
                        x_tile[np.uint64(c * count + k)] = x[np.uint64(first + k * stride + c)]
                out_tile[:] = 0.0
            for c in range(run):
                own = order[(line + c) * count : (line + c + 1) * count]
                steps = gaps[(line + c) * (count - 1) : (line + c + 1) * (count - 1)]
                if tiled:
                    _line(own, steps, x_tile, out_tile, c * count, 1, transpose)
                else:
                    _line(own, steps, x, out, first + c, stride, transpose)
            if tiled:
                for k in range(count):
                    for c in range(run):
                        out[np.uint64(first + k * stride + c)] += out_tile[np.uint64(c * count + k)]
        line, inner = line + run, inner + run
        if inner == stride:
            outer, inner = outer + 1, 0


@fast_kernel
def _multiply_blocks(
    start: int,
    stop: int,
    lines: Lines,
    leading: int,
    block: int,
    x: Floats,
    out: Floats,
    transpose: bool,
) -> None:
    """`_multiply` for the players after the `leading` ones, on these blocks of states."""
    group = max(_BLOCK // block, 1)
    for first in range(start, stop, group):
        for player in range(leading, lines.counts.size):
            each = block // lines.counts[player]
            _multiply(
                first * each, min(first + group, stop) * each, lines, player, x, out, transpose
            )


@kernel
def _flow_binary(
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
    """As `_flow`, for a binary player."""
    stride, gains = lines.strides[player], lines.gaps[lines.gap_starts[player] :]
    first, inner = start + start // stride * stride, start % stride
    for line in range(start, stop):
        a, b, gain = np.uint64(first), np.uint64(first + stride), gains[np.uint64(line)]
        up, down = max(gain, 0.0), max(-gain, 0.0)
        if unit:
            up = 0.5 + 0.5 * np.sign(gain)
            down = 1.0 - up
        if not low.size:
            high[a] += (down if transpose else up) * x[b]
            high[b] += (up if transpose else down) * x[a]
        else:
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


@kernel
def _sums(x: Floats, gaps: Floats, unit: bool, upwards: bool, high: Floats, low: Floats) -> None:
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
def _flow(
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
        _sums(own, gaps, unit, transpose, gained, gained_low)
        if not low.size:
            for k in range(count):
                high[states[k]] += gained[k] + gained_low[k]
            continue
        _sums(ones, gaps, unit, np.bool_(False), total, total_low)
        for k in range(count):
            part, rest = pair_scale(total[k], total_low[k], -own[k])
            part, rest = pair_add(gained[k], gained_low[k], part, rest)
            high[states[k]], low[states[k]] = pair_add(high[states[k]], low[states[k]], part, rest)
