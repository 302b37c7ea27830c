"""Products on the sorted lines, at a cost of O(payoff entries).

On a sorted line u_1 ≤ … ≤ u_s, the sums B_k = Σ_{j>k} (u_j - u_k) x_j follow from
A_k = A_{k+1} + x_k and B_k = B_{k+1} + (u_{k+1} - u_k) A_{k+1}. The transpose runs upwards.

Each step waits for the one before, so short lines are scanned in pairs, and long ones two steps at
a time. A line is read in its sorted order, which the processor cannot foresee, so each step also
asks for something on a `Wishes` list.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from sinkeq.games.response.lines import Lines, binary_weights
from sinkeq.games.response.tiles import LONG, new_tile, next_band, swap_bands, tiling
from sinkeq.games.response.wishes import BUNDLE, Stream, Wishes, granted, renew, wish_list
from sinkeq.linsolve.certify.arithmetic import bitcast, fma
from sinkeq.linsolve.runtime.arrays import Floats, Ints, int64
from sinkeq.linsolve.runtime.compiled import inner_kernel, kernel
from sinkeq.linsolve.runtime.loops import short
from sinkeq.linsolve.runtime.pointers import address_of, onwards, prefetch_address
from sinkeq.linsolve.systems.products import begin_product

#: Trailing players whose lines fit in this many states take their turns while those are in cache.
BLOCK = 1 << 15
# Smaller blocks are taken several at a time, up to this many states.
_GROUP = 1 << 13
# Lines are scanned where they lie if their states take up at most `_ROOM` places in the first cache
# that compete with each other; or, if they are in one piece, up to `_WHOLE` strategies.
_ROOM, _WHOLE = 200, 700
# Strided states are asked for this many lines early, and the rest this many entries.
_LINES_AHEAD, _AHEAD = 128, 1024
# A long line goes on to another stream of wishes after about so many steps.
_PIECE = 64
_Two: TypeAlias = tuple[int, int]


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
    """The streams to ask for, and room for a list of them."""

    order: Stream
    gaps: Stream
    x: Stream
    out: Stream
    wishes: Wishes


@inner_kernel
def _wish(wanted: _Wanted, line: int, first: int) -> None:
    renew(wanted.wishes, 0, wanted.gaps, line, first)
    renew(wanted.wishes, 1, wanted.x, line, first)
    renew(wanted.wishes, 2, wanted.order, line, first)
    renew(wanted.wishes, 3, wanted.out, line, first)


@inner_kernel
def _next_line(run: _Run, first: int, inner: int) -> tuple[int, int]:
    if inner + 1 == run.stride:
        return first + 1 + run.skip, 0
    return first + 1, inner + 1


@inner_kernel
def _follow(
    run: _Run, lines: _Two, firsts: _Two, stride: int, way: int, piece: int,
    wishes: Wishes, turn: int, x: Floats, out: Floats, add: bool,
) -> int:  # fmt: skip
    """Scan two lines. Each `piece` of their steps, or all if it is 0, takes a `turn` at the wishes.

    Returns the next turn. `passed` is A and `weighted` is B.
    """
    count = run.strategies
    order, order_too = onwards(run.order, lines[0] * count), onwards(run.order, lines[1] * count)
    gaps = onwards(run.gaps, lines[0] * (count - 1))
    gaps_too = onwards(run.gaps, lines[1] * (count - 1))
    own, own_too = onwards(x, firsts[0]), onwards(x, firsts[1])
    sent, sent_too = onwards(out, firsts[0]), onwards(out, firsts[1])
    k, last = (0, count - 1) if way > 0 else (count - 1, 0)
    i, j = stride * order[k], stride * order_too[k]
    passed, passed_too, weighted, weighted_too = own[i], own_too[j], 0.0, 0.0
    if not add:
        sent[i] = sent_too[j] = 0.0
    while True:
        end = (min(k + piece, last) if way > 0 else max(k - piece, last)) if piece else last
        address, step = granted(wishes, turn, abs(end - k) * (piece > 0))
        prefetch_address(address)
        while True:
            short()
            address += step
            prefetch_address(address)
            i, j = stride * order[k + way], stride * order_too[k + way]
            weighted = fma(gaps[k - (way < 0)], passed, weighted)
            weighted_too = fma(gaps_too[k - (way < 0)], passed_too, weighted_too)
            passed, passed_too = passed + own[i], passed_too + own_too[j]
            if add:
                sent[i], sent_too[j] = sent[i] + weighted, sent_too[j] + weighted_too
            else:
                sent[i], sent_too[j] = weighted, weighted_too
            k += way
            if k == end:
                break
        turn += 1
        if end == last:
            return turn


@inner_kernel
def _pairs(
    run: _Run, wanted: _Wanted, stride: int, way: int, piece: int, x: Floats, out: Floats, add: bool
) -> None:
    """`_follow` for an even number of lines."""
    first, inner, wishes = run.first, run.inner, wanted.wishes
    for bundle in range(run.start, run.stop - 1, BUNDLE):
        _wish(wanted, bundle, first)
        turn = 0
        for line in range(bundle, min(bundle + BUNDLE, run.stop - 1), 2):
            second, inner = _next_line(run, first, inner)
            lines, firsts = (line, line + 1), (first, second)
            turn = _follow(run, lines, firsts, stride, way, piece, wishes, turn, x, out, add)
            first, inner = _next_line(run, second, inner)


@inner_kernel
def _both_ways(
    run: _Run, wanted: _Wanted, stride: int, way: int, piece: int, x: Floats, out: Floats, add: bool
) -> None:
    if way > 0:
        _pairs(run, wanted, stride, 1, piece, x, out, add)
    else:
        _pairs(run, wanted, stride, -1, piece, x, out, add)


@inner_kernel
def _singly(run: _Run, wanted: _Wanted, way: int, tile: Floats) -> None:
    """Put B in place of x on the rows of a `tile`, one by one: two might not fit in cache."""
    count, wishes = run.strategies, wanted.wishes
    for line in range(run.start, run.stop):
        first = run.first + (line - run.start) * (run.skip + 1)
        _wish(wanted, line, first)
        (a, a_step), (b, b_step) = granted(wishes, 0, 0), granted(wishes, 1, 0)
        (c, c_step), (d, d_step) = granted(wishes, 2, 0), granted(wishes, 3, 0)
        order, row = onwards(run.order, line * count), onwards(tile, first)
        gaps = onwards(run.gaps, line * (count - 1))
        k, below = (0, 0) if way > 0 else (count - 1, 1)
        passed, weighted = row[order[k]], 0.0
        row[order[k]] = 0.0
        for _ in range((count - 1) // BUNDLE):
            short()
            prefetch_address(a)
            prefetch_address(b)
            prefetch_address(c)
            prefetch_address(d)
            a, b, c, d = a + a_step, b + b_step, c + c_step, d + d_step
            for _ in range(BUNDLE // 2):
                i, j, gain = order[k + way], order[k + 2 * way], gaps[k - below] * passed
                own, second = row[i], row[j]
                row[i] = weighted + gain
                row[j] = weighted = weighted + fma(gaps[k + way - below], passed + own, gain)
                passed, k = passed + (own + second), k + 2 * way
        for _ in range((count - 1) % BUNDLE):
            short()
            i, weighted = order[k + way], fma(gaps[k - below], passed, weighted)
            passed, row[i], k = passed + row[i], weighted, k + way


@kernel
def _graded(run: _Run, wanted: _Wanted, way: int, x: Floats, out: Floats, add: bool) -> None:
    """Set `out` to B, or `add` B; `out` is `x` unless it adds. `way` is 1 for the transpose, or -1.

    Each call with constants compiles to a tighter loop of its own.
    """
    steps, stride = run.strategies - 1, run.stride
    if stride == 1 and not add:
        if way > 0:
            _singly(run, wanted, 1, x)
        else:
            _singly(run, wanted, -1, x)
        return
    piece = -(-steps // -(-steps // _PIECE))
    if add and steps <= 2 * _PIECE:
        _both_ways(run, wanted, stride, way, 0, x, out, True)
    elif add:
        _both_ways(run, wanted, stride, way, piece, x, out, True)
    else:
        _both_ways(run, wanted, stride, way, 0, x, x, False)
    if (run.stop - run.start) % 2:  # The odd line is paired with itself.
        before = run.stop - 1 - run.start
        line, first = run.stop - 1, run.first + before + (run.inner + before) // stride * run.skip
        _follow(run, (line, line), (first, first), stride, way, 0, wanted.wishes, 0, x, out, add)


@inner_kernel
def _count_line(
    run: _Run, line: int, first: int, way: int, address: int, step: int, behind: Floats,
    x: Floats, out: Floats, add: bool,
) -> None:  # fmt: skip
    """A state gets all of x from the groups that are `passed`, and half from the rest of its own.

    A group is summed from both ends, since to subtract a state's own x would cancel digits.
    """
    count, stride = run.strategies, run.stride
    order, gaps = onwards(run.order, line * count), onwards(run.gaps, line * (count - 1))
    own, sent, partial = onwards(x, first), onwards(out, first), onwards(behind, 0)
    k, last, passed = (0, count - 1, 0.0) if way > 0 else (count - 1, 0, 0.0)
    while True:
        short()
        prefetch_address(address)
        address += step
        i = stride * order[k]
        group = own[i]
        if k == last or bitcast(gaps[k - (way < 0)]) > 0:
            sent[i] = sent[i] + passed if add else passed
        else:
            begun, partial[k], ahead = k, 0.0, 0.0
            while True:
                short()
                prefetch_address(address)
                address, k = address + step, k + way
                partial[k], group = group, group + own[stride * order[k]]
                if k == last or bitcast(gaps[k - (way < 0)]) > 0:
                    break
            j = k
            while True:
                short()
                i = stride * order[j]
                inflow, ahead = fma(0.5, partial[j] + ahead, passed), ahead + own[i]
                sent[i] = sent[i] + inflow if add else inflow
                if j == begun:
                    break
                j -= way
        if k == last:
            return
        k, passed = k + way, passed + group


@inner_kernel
def _count_lines(
    run: _Run, wanted: _Wanted, way: int, behind: Floats, x: Floats, out: Floats, add: bool
) -> None:
    first, inner = run.first, run.inner
    for bundle in range(run.start, run.stop, BUNDLE):
        _wish(wanted, bundle, first)
        for place in range(min(BUNDLE, run.stop - bundle)):
            address, step = granted(wanted.wishes, place >> 1, 0)
            step *= place & 1
            _count_line(run, bundle + place, first, way, address, step, behind, x, out, add)
            first, inner = _next_line(run, first, inner)


@kernel
def _counted(run: _Run, wanted: _Wanted, way: int, x: Floats, out: Floats, add: bool) -> None:
    """As `_graded`, with unit weights."""
    behind = np.empty(run.strategies)
    if add and way > 0:
        _count_lines(run, wanted, 1, behind, x, out, True)
    elif add:
        _count_lines(run, wanted, -1, behind, x, out, True)
    elif way > 0:
        _count_lines(run, wanted, 1, behind, x, x, False)
    else:
        _count_lines(run, wanted, -1, behind, x, x, False)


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
def _scan(
    run: _Run, x_stream: Stream, out_stream: Stream, way: int, unit: bool,
    x: Floats, out: Floats, add: bool,
) -> None:  # fmt: skip
    count, size = run.strategies, run.order.itemsize
    ahead = _AHEAD + (BUNDLE if unit else 2) * count
    order = Stream(address_of(run.order, ahead), size * count, int64(0), size * BUNDLE)
    gaps = Stream(address_of(run.gaps, ahead), 8 * (count - 1), int64(0), int64(8 * BUNDLE))
    wanted = _Wanted(order, gaps, x_stream, out_stream, wish_list())
    if unit:
        _counted(run, wanted, way, x, out, add)
    else:
        _graded(run, wanted, way, x, out, add)


@inner_kernel
def _states(values: Floats, later: tuple[int, int, int, int, bool]) -> Stream:
    """A `Stream` from its parts in units of states. It stands still unless they are cold."""
    at, per_line, per_first, step, cold = later
    size = 8 * cold
    return Stream(address_of(values, at * cold), size * per_line, size * per_first, size * step)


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
        later = max(count * stride, _AHEAD), count, 0, BUNDLE, cold
        if stride > BUNDLE * _LINES_AHEAD:
            later = _LINES_AHEAD, 0, 1, stride, cold
        _scan(run, _states(x, later), _states(out, later), way, unit, x, out, direct)
        return
    shape, zero = tiling(count, stride), int64(0)
    tile, skip = new_tile(shape.entries), shape.pitch - 1
    # Long strided lines are asked for as they are copied.
    apart, step = (count, BUNDLE) if stride == 1 else (1, stride)
    pace = apart, zero, step, cold and (stride == 1 or count < LONG)
    band = zero, zero
    while True:
        done, band = band, next_band(shape, start, stop)
        swap_bands(shape, tile, out, done, x, band)
        if start == stop:
            return
        first, width = band
        run = _Run(order, gaps, start, start + width, count, zero, zero, shape.step, skip)
        at = first - start * apart
        wanted = _states(x, (at + width * apart, *pace)), _states(out, (at, *pace))
        _scan(run, wanted[0], wanted[1], way, unit, tile, tile, direct)
        start += width


@kernel
def scan_blocks(
    start: int, stop: int, lines: Lines, leading: int, block: int, y: Floats, scale: Floats,
    unit: bool, x: Floats, out: Floats, transpose: bool,
) -> None:  # fmt: skip
    """`scan_lines` for the players after the `leading` ones, on these blocks of states.

    Unless `scale` is empty, out = y and x = -scale · y are set first. The last player begins, since
    she reads a block in the order in which memory best supplies it.
    """
    group, opener = max(_GROUP // block, 1), lines.counts.size - 1
    for first in range(start, stop, group):
        last = min(first + group, stop)
        if scale.size:
            begin_product(first * block, last * block, y, scale, True, x, out)
        for player in range(opener, leading - 1, -1):
            each = block // lines.counts[player]
            cold = player == opener and not scale.size
            scan_lines(first * each, last * each, lines, player, cold, unit, x, out, transpose)
