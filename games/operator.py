"""The regular edges of a game as an operator, at a cost of O(payoff entries) a product.

On a sorted line u_1 ≤ … ≤ u_s, the sums B_k = Σ_{j>k} (u_j - u_k) x_j follow from
A_k = A_{k+1} + x_k and B_k = B_{k+1} + (u_{k+1} - u_k) A_{k+1}. The transpose runs upwards.
"""

import numpy as np

from sinkeq.games.flows import flow_binary, flow_graded, flow_grouped
from sinkeq.games.lines import Lines, Sorted
from sinkeq.linsolve.arrays import Floats, Ints
from sinkeq.linsolve.compiled import in_parallel, inner_kernel, kernel

# Trailing players whose lines fit in this many states take their turns while those are in cache.
_BLOCK = 1 << 15
# Long strided lines are copied out this many at a time, so that each cache line is fetched once.
_TILE, _LONG = 16, 48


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
        lines, size, rest = self._lines, self.size, (self._unit, x, out, transpose)
        if self._found.blurred and not self._unit:
            self.flow(x, out, np.empty(0), transpose)
            return
        for player in range(self._leading):
            in_parallel(_multiply, size // lines.counts[player], lines, player, *rest, work=size)
        if trailing := lines.counts.size - self._leading:
            arguments = (lines, self._leading, self._block, *rest)
            in_parallel(_multiply_blocks, size // self._block, *arguments, work=size * trailing)

    def flow(self, x: Floats, high: Floats, low: Floats, transpose: bool) -> None:
        """(high, low) += W x - D x, or Wᵀ x - D x, in pairs."""
        lines = self._lines
        wide = flow_grouped if self._unit or self._found.blurred else flow_graded
        for player, count in enumerate(lines.counts):
            task = flow_binary if lines.order_starts[player] < 0 else wide
            arguments = (lines, player, self._unit, x, high, low, transpose)
            in_parallel(task, self.size // count, *arguments, work=4 * self.size)


@inner_kernel
def _graded(
    order: Ints, gaps: Floats, at: int, gaps_at: int, count: int, way: int,
    x: Floats, out: Floats, first: int, stride: int, add: bool,
) -> None:  # fmt: skip
    """Set `out` to B, or `add` B, for one line whose strategy k is at ``first + k * stride``.

    It starts from ``order[at]`` and ``gaps[gaps_at]`` and steps by `way`. `out` may be `x`.
    """
    i = np.uint64(first + stride * order[np.uint64(at)])
    passed, weighted = x[i], 0.0
    if not add:
        out[i] = 0.0
    for k in range(count - 1):
        i = np.uint64(first + stride * order[np.uint64(at + way * (k + 1))])
        weighted += gaps[np.uint64(gaps_at + way * k)] * passed
        passed += x[i]
        out[i] = out[i] + weighted if add else weighted


@inner_kernel
def _counted(
    order: Ints, gaps: Floats, at: int, gaps_at: int, count: int, way: int,
    x: Floats, out: Floats, first: int, stride: int, add: bool, halves: Floats,
) -> None:  # fmt: skip
    """As `_graded` with unit weights; `halves` is scratch for the ties further along the line."""
    tied = 0.0
    for k in range(count - 1, 0, -1):
        halves[k] = tied
        own = x[np.uint64(first + stride * order[np.uint64(at + way * k)])]
        tied = 0.0 if gaps[np.uint64(gaps_at + way * (k - 1))] > 0 else tied + own
    halves[0], passed, beyond = tied, 0.0, 0.0
    for k in range(count):
        if k and gaps[np.uint64(gaps_at + way * (k - 1))] > 0:
            beyond = passed
        i = np.uint64(first + stride * order[np.uint64(at + way * k)])
        own = x[i]
        out[i] = (out[i] if add else 0.0) + 0.5 * (beyond + passed + halves[k])
        passed += own


@inner_kernel
def _weights(gain: float, unit: bool) -> tuple[float, float]:
    """The weights from a binary player's first strategy to the second, and back."""
    if unit:
        up = 1.0 if gain > 0 else 0.0 if gain < 0 else 0.5
        return up, 1.0 - up
    return max(gain, 0.0), max(-gain, 0.0)


@inner_kernel
def _binary(
    start: int, stop: int, gains: Floats, stride: int, unit: bool, x: Floats, out: Floats, way: int
) -> None:
    """`_multiply` for a binary player; `way` is 1 for the transpose and else -1."""
    if stride < 8 and stride & (stride - 1) == 0:
        for line in range(start, stop):
            a = np.uint64(line + (line & -stride))
            b, (up, down) = (
                np.uint64(a + np.uint64(stride)),
                _weights(-way * gains[np.uint64(line)], unit),
            )
            out[a] += up * x[b]
            out[b] += down * x[a]
        return
    line, first, inner = start, start + start // stride * stride, start % stride
    while line < stop:
        run = min(stride - inner, stop - line)
        own, x0, x1 = gains[line : line + run], x[first:], x[first + stride :]
        out0, out1 = out[first:], out[first + stride :]
        for i in range(run):
            up, down = _weights(-way * own[i], unit)
            out0[i] += up * x1[i]
            out1[i] += down * x0[i]
        line, first, inner = line + run, first + run + stride, 0


@kernel
def _multiply(
    start: int,
    stop: int,
    lines: Lines,
    player: int,
    unit: bool,
    x: Floats,
    out: Floats,
    transpose: bool,
) -> None:
    """out += W x, or Wᵀ x, for these lines of one player."""
    count, stride, order = lines.counts[player], lines.strides[player], lines.order
    gaps, way = lines.gaps[lines.gap_starts[player] :], 1 if transpose else -1
    if lines.order_starts[player] < 0:
        _binary(start, stop, gaps, stride, unit, x, out, way)
        return
    order_at = lines.order_starts[player] + (0 if transpose else count - 1)
    gaps_at = 0 if transpose else count - 2
    wide = count >= _LONG and stride >= _TILE
    # An odd number of cache lines a row keeps the rows from evicting each other.
    width = (count + 15) // 16 * 16 + 8
    tile, halves = np.empty(width * _TILE * wide), np.empty(count * unit)
    line, first, inner = start, start + start // stride * stride * (count - 1), start % stride
    while line < stop:
        run = min(stride - inner, stop - line, _TILE if wide else stride)
        at, steps = order_at + line * count, gaps_at + line * (count - 1)
        if wide and run == _TILE:
            for k in range(count):
                for c in range(_TILE):
                    tile[np.uint64(c * width + k)] = x[np.uint64(first + k * stride + c)]
            for row in range(0, _TILE * width, width):
                if unit:
                    _counted(order, gaps, at, steps, count, way, tile, tile, row, 1, False, halves)
                else:
                    _graded(order, gaps, at, steps, count, way, tile, tile, row, 1, False)
                at, steps = at + count, steps + count - 1
            for k in range(count):
                for c in range(_TILE):
                    out[np.uint64(first + k * stride + c)] += tile[np.uint64(c * width + k)]
        else:
            for own in range(first, first + run):
                if unit:
                    _counted(order, gaps, at, steps, count, way, x, out, own, stride, True, halves)
                else:
                    _graded(order, gaps, at, steps, count, way, x, out, own, stride, True)
                at, steps = at + count, steps + count - 1
        line, first, inner = line + run, first + run, inner + run
        if inner == stride:
            first, inner = first + stride * (count - 1), 0


@kernel
def _multiply_blocks(
    start: int,
    stop: int,
    lines: Lines,
    leading: int,
    block: int,
    unit: bool,
    x: Floats,
    out: Floats,
    transpose: bool,
) -> None:
    """`_multiply` for the players after the `leading` ones, on these blocks of states."""
    group = max(_BLOCK // block, 1)
    for first in range(start, stop, group):
        last = min(first + group, stop)
        for player in range(leading, lines.counts.size):
            each = block // lines.counts[player]
            _multiply(first * each, last * each, lines, player, unit, x, out, transpose)
