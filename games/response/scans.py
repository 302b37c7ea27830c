"""Products on the sorted lines, at a cost of O(payoff entries).

On a sorted line u_1 ≤ … ≤ u_s, the sums B_k = Σ_{j>k} (u_j - u_k) x_j follow from
A_k = A_{k+1} + x_k and B_k = B_{k+1} + (u_{k+1} - u_k) A_{k+1}. The transpose runs upwards.

A line is read in its sorted order, which the processor cannot foresee. So each scan asks, a little
at a time, for what later ones will read. Each step waits for the one before, so lines are scanned
in pairs.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from sinkeq.games.response.lines import Lines, binary_weights
from sinkeq.games.response.tiles import LONG, from_tile, next_band, tiling, to_tile
from sinkeq.linsolve.runtime.arrays import Floats, Ints, int64
from sinkeq.linsolve.runtime.compiled import inner_kernel, kernel, prefetch_far
from sinkeq.linsolve.runtime.loops import short
from sinkeq.linsolve.systems.products import begin_product

#: Trailing players whose lines fit in this many states take their turns while those are in cache.
BLOCK = 1 << 15
# Lines are scanned where they lie if their states take up at most `_ROOM` places in the first cache
# that compete with each other; or, if they are in one piece, up to `_WHOLE` strategies.
_ROOM, _WHOLE = 200, 700
# States are asked for this many lines before they are needed, and gaps this many entries.
_LINES_AHEAD, _GAPS_AHEAD = 32, 512
# Lines of up to `_FEW` strategies ask once for eight of them, and others after every `_PIECE`.
_FEW, _PIECE = 16, 64
_Two: TypeAlias = tuple[int, int]
_Sums: TypeAlias = tuple[float, float, float, float]


class _Run(NamedTuple):
    """Lines from `start` to `stop`, whose `strategies` are `stride` apart from `first`.

    After every `stride` lines, the next begins `skip` further on. `inner` lines came before the
    first since the last such jump.
    """

    order: Ints
    gaps: Floats
    start: int
    stop: int
    strategies: int
    first: int
    inner: int
    stride: int
    skip: int


class _Wanted(NamedTuple):
    """What to ask for: the states of `x` and `out` that are so far ahead of a line's own."""

    x: Floats
    out: Floats
    x_ahead: int
    out_ahead: int
    stride: int


@inner_kernel
def _fetch(run: _Run, wanted: _Wanted, line: int, first: int, begin: int, end: int) -> None:
    """Ask for what later lines need at these strategies. Eight lines share that between them."""
    count = run.strategies
    for k in range(begin + (line & 7), end, 8):
        short()
        prefetch_far(run.order, (line + 1) * count + k + _GAPS_AHEAD)
        prefetch_far(run.gaps, (line + 1) * (count - 1) + k + _GAPS_AHEAD)
        if wanted.stride:
            prefetch_far(wanted.x, first + wanted.x_ahead + k * wanted.stride)
            prefetch_far(wanted.out, first + wanted.out_ahead + k * wanted.stride)


@inner_kernel
def _next_line(run: _Run, first: int, inner: int) -> tuple[int, int]:
    if inner + 1 == run.stride:
        return first + 1 + run.skip, 0
    return first + 1, inner + 1


@inner_kernel
def _pair(run: _Run, line: int, first: int, inner: int) -> tuple[_Two, _Two, int, int]:
    """Two lines, their first states, and the next `first` and `inner`. An odd one goes twice."""
    if line + 1 == run.stop:
        return (line, line), (first, first), first, inner
    second, inner = _next_line(run, first, inner)
    third, inner = _next_line(run, second, inner)
    return (line, line + 1), (first, second), third, inner


@inner_kernel
def _follow(
    run: _Run, lines: _Two, firsts: _Two, way: int, begin: int, end: int, sums: _Sums,
    x: Floats, out: Floats, add: bool,
) -> _Sums:  # fmt: skip
    """Take the steps from `begin` to `end` along two lines, from `sums` (A, B) for each."""
    order, gaps, count, stride = run.order, run.gaps, run.strategies, run.stride
    passed, weighted, passed_too, weighted_too = sums
    at = lines[0] * count + (count - 1) * (way < 0)
    gaps_at = lines[0] * (count - 1) + (count - 2) * (way < 0)
    apart = lines[1] - lines[0]
    at_too, gaps_at_too = at + apart * count, gaps_at + apart * (count - 1)
    if not begin:
        i = np.uint64(firsts[0] + stride * order[np.uint64(at)])
        j = np.uint64(firsts[1] + stride * order[np.uint64(at_too)])
        passed, passed_too = x[i], x[j]
        if not add:
            out[i] = out[j] = 0.0
    for k in range(begin, end):
        short()
        i = np.uint64(firsts[0] + stride * order[np.uint64(at + way * (k + 1))])
        j = np.uint64(firsts[1] + stride * order[np.uint64(at_too + way * (k + 1))])
        weighted += gaps[np.uint64(gaps_at + way * k)] * passed
        weighted_too += gaps[np.uint64(gaps_at_too + way * k)] * passed_too
        passed, passed_too = passed + x[i], passed_too + x[j]
        if add:
            out[i], out[j] = out[i] + weighted, out[j] + weighted_too
        else:
            out[i], out[j] = weighted, weighted_too
    return passed, weighted, passed_too, weighted_too


@inner_kernel
def _graded(run: _Run, wanted: _Wanted, way: int, x: Floats, out: Floats, add: bool) -> None:
    """Set `out` to B, or `add` B; `out` may be `x`. `way` is 1 for the transpose, and else -1."""
    count, first, inner = run.strategies, run.first, run.inner
    for line in range(run.start, run.stop, 2):
        lines, firsts, first, inner = _pair(run, line, first, inner)
        sums = 0.0, 0.0, 0.0, 0.0
        for begin in range(0, count - 1, _PIECE):
            _fetch(run, wanted, lines[0], firsts[0], begin, min(begin + _PIECE, count))
            _fetch(run, wanted, lines[1], firsts[1], begin, min(begin + _PIECE, count))
            end = min(begin + _PIECE, count - 1)
            sums = _follow(run, lines, firsts, way, begin, end, sums, x, out, add)


@inner_kernel
def _graded_few(run: _Run, wanted: _Wanted, way: int, x: Floats, out: Floats, add: bool) -> None:
    """As `_graded`, for lines that are too short to stop and ask on each."""
    count, first, inner = run.strategies, run.first, run.inner
    for bundle in range(run.start, run.stop, 8):
        for k in range(count):
            short()
            prefetch_far(run.gaps, bundle * (count - 1) + 8 * k + _GAPS_AHEAD)
            if k & 3 == 0:
                prefetch_far(run.order, bundle * count + 8 * k + _GAPS_AHEAD)
            if wanted.stride:
                prefetch_far(wanted.x, first + wanted.x_ahead + k * wanted.stride)
                prefetch_far(wanted.out, first + wanted.out_ahead + k * wanted.stride)
        for line in range(bundle, min(bundle + 8, run.stop), 2):
            lines, firsts, first, inner = _pair(run, line, first, inner)
            _follow(run, lines, firsts, way, 0, count - 1, (0.0, 0.0, 0.0, 0.0), x, out, add)


@kernel
def _counted(run: _Run, wanted: _Wanted, way: int, x: Floats, out: Floats, add: bool) -> None:
    """As `_graded`, with unit weights."""
    order, gaps, start, stop, count, first, inner, stride, _ = run
    ahead = np.empty(count)  # The sum over the ties that are further along the line.
    for line in range(start, stop):
        at = line * count + (count - 1) * (way < 0)
        gaps_at = line * (count - 1) + (count - 2) * (way < 0)
        tied = 0.0
        for k in range(count - 1, 0, -1):
            ahead[k] = tied
            own = x[np.uint64(first + stride * order[np.uint64(at + way * k)])]
            tied = 0.0 if gaps[np.uint64(gaps_at + way * (k - 1))] > 0 else tied + own
        ahead[0], passed, beyond = tied, 0.0, 0.0
        for k in range(count):
            if k % _PIECE == 0:
                _fetch(run, wanted, line, first, k, min(k + _PIECE, count))
            if k and gaps[np.uint64(gaps_at + way * (k - 1))] > 0:
                beyond = passed
            i = np.uint64(first + stride * order[np.uint64(at + way * k)])
            own = x[i]
            out[i] = (out[i] if add else 0.0) + 0.5 * (beyond + passed + ahead[k])
            passed += own
        first, inner = _next_line(run, first, inner)


@kernel
def _scan(
    run: _Run, wanted: _Wanted, way: int, unit: bool, x: Floats, out: Floats, add: bool
) -> None:
    """`_graded` or `_counted`. Each call with constants compiles to a tighter loop of its own."""
    if unit:
        _counted(run, wanted, way, x, out, add)
    elif add and run.strategies <= _FEW and way > 0:
        _graded_few(run, wanted, 1, x, out, True)
    elif add and run.strategies <= _FEW:
        _graded_few(run, wanted, -1, x, out, True)
    elif run.strategies <= _FEW:
        _graded_few(run, wanted, way, x, x, False)
    elif add and way > 0:
        _graded(run, wanted, 1, x, out, True)
    elif add:
        _graded(run, wanted, -1, x, out, True)
    elif way > 0:
        _graded(run, wanted, 1, x, x, False)
    else:
        _graded(run, wanted, -1, x, x, False)


@inner_kernel
def _binary(
    start: int, stop: int, gains: Floats, stride: int, unit: bool, x: Floats, out: Floats, way: int
) -> None:
    """`scan_lines` for a binary player; `way` is 1 for the transpose and else -1."""
    if stride < 8 and stride & (stride - 1) == 0:
        for line in range(start, stop):
            a = np.uint64(line + (line & -stride))
            b = np.uint64(a + np.uint64(stride))
            up, down = binary_weights(-way * gains[np.uint64(line)], unit)
            out[a] += up * x[b]
            out[b] += down * x[a]
        return
    line, first, inner = start, start + start // stride * stride, start % stride
    while line < stop:
        run = min(stride - inner, stop - line)
        own, x0, x1 = gains[line : line + run], x[first:], x[first + stride :]
        out0, out1 = out[first:], out[first + stride :]
        for i in range(run):
            up, down = binary_weights(-way * own[i], unit)
            out0[i] += up * x1[i]
            out1[i] += down * x0[i]
        line, first, inner = line + run, first + run + stride, 0


@kernel
def scan_lines(
    start: int, stop: int, lines: Lines, player: int, cold: bool, unit: bool,
    x: Floats, out: Floats, transpose: bool,
) -> None:  # fmt: skip
    """out += W x, or Wᵀ x, for these lines of one player. If `cold`, they are not in cache."""
    count, stride = lines.counts[player], lines.strides[player]
    gaps, way = lines.gaps[lines.gap_starts[player] :], 1 if transpose else -1
    if lines.order_starts[player] < 0:
        _binary(start, stop, gaps, stride, unit, x, out, way)
        return
    order = lines.order[lines.order_starts[player] :]
    # States that are a multiple of a large power of two apart compete for a few places in cache.
    crowding = min(max(stride & -stride, 8), 512) // 8
    direct = count <= _WHOLE if stride == 1 else stride < 16 or count * crowding <= _ROOM
    if direct:
        skip = stride * (count - 1)
        first = start + start // stride * skip
        run = _Run(order, gaps, start, stop, count, first, start % stride, stride, skip)
        ahead = _LINES_AHEAD if stride > 8 * _LINES_AHEAD else max(2 * count * stride, _GAPS_AHEAD)
        _scan(run, _Wanted(x, out, ahead, ahead, stride * cold), way, unit, x, out, direct)
        return
    shape, zero = tiling(count, stride), int64(0)
    tile, skip = np.empty(shape.entries), shape.pitch - 1
    # Long strided lines are asked for as they are copied.
    asked = stride * (cold and (stride == 1 or count < LONG))
    while start < stop:
        first, width = next_band(shape, start, stop)
        run = _Run(order, gaps, start, start + width, count, zero, zero, shape.step, skip)
        wanted = _Wanted(x, out, first + width * (count if stride == 1 else 1), first, asked)
        to_tile(shape, x, first, width, tile, False)
        _scan(run, wanted, way, unit, tile, tile, direct)
        from_tile(shape, tile, out, first, width, True)
        start += width


@kernel
def scan_blocks(
    start: int, stop: int, lines: Lines, leading: int, block: int, y: Floats, scale: Floats,
    unit: bool, x: Floats, out: Floats, transpose: bool,
) -> None:  # fmt: skip
    """`scan_lines` for the players after the `leading` ones, on these blocks of states.

    Unless `scale` is empty, out = y and x = -scale · y are set first.
    """
    group = max(BLOCK // block, 1)
    for first in range(start, stop, group):
        last = min(first + group, stop)
        if scale.size:
            begin_product(first * block, last * block, y, scale, True, x, out)
        for player in range(leading, lines.counts.size):
            each = block // lines.counts[player]
            cold = player == leading and not scale.size
            scan_lines(first * each, last * each, lines, player, cold, unit, x, out, transpose)
