"""Copying adjacent lines to a *tile*, which stays in cache while they are scanned, and back.

A line's states may lie far apart. Adjacent lines' states are neighbours, so a tile takes a band of
lines, and fetches each piece of memory once. Short lines become its columns. Long ones become its
rows, since a scan jumps about in its line, which is quick only if the line is in one piece.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types

from sinkeq.games.response.vectors import LANES, copy_entries, load_at, store_at
from sinkeq.linsolve.runtime.arrays import Floats
from sinkeq.linsolve.runtime.compiled import inner_kernel, instruction, kernel, prefetch_far
from sinkeq.linsolve.runtime.loops import short

#: Lines of so many strategies are long.
LONG = 48
# A band has `_COLUMNS` short lines. Of long ones it has `_ROWS`, or half if they exceed `_ENTRIES`.
_COLUMNS, _ROWS, _ENTRIES = 256, 32, 1 << 18
# Lines that are in one piece already are taken about this many entries at a time.
_PIECE = 512
# The states of a band are asked for this many strategies before they are copied.
_AHEAD = 24
_ROW = ir.VectorType(ir.DoubleType(), LANES)


def _transposed(builder: Any, rows: list[Any]) -> list[Any]:
    """Each round swaps one bit of the row's number with that bit of the lane's."""
    for bit in (1 << k for k in range(LANES.bit_length() - 1)):
        picks = [
            [k & ~bit | side | LANES * bool(k & bit) for k in range(LANES)] for side in (0, bit)
        ]
        masks = [ir.VectorType(ir.IntType(32), LANES)(lanes) for lanes in picks]
        rows = [
            builder.shuffle_vector(rows[k & ~bit], rows[k | bit], masks[bool(k & bit)])
            for k in range(LANES)
        ]
    return rows


def _square(add: bool) -> Any:
    """The intrinsic that does `_transpose` on `LANES` rows and columns."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def addresses(place: int) -> list[Any]:
            array, first, stride = arguments[place : place + 3]
            data = context.make_array(signature.args[place])(context, builder, array).data
            starts = (builder.add(first, builder.mul(stride, first.type(k))) for k in range(LANES))
            return [builder.bitcast(builder.gep(data, [at]), _ROW.as_pointer()) for at in starts]

        rows = _transposed(builder, [builder.load(at, align=8) for at in addresses(0)])
        for at, row in zip(addresses(3), rows, strict=True):
            builder.store(builder.fadd(builder.load(at, align=8), row) if add else row, at, align=8)

    def typed(
        context: Any, source: Any, first: Any, stride: Any, target: Any, at: Any, pitch: Any
    ) -> Any:
        whole = types.int64
        return types.void(source, whole, whole, target, whole, whole), generate

    def in_python(
        source: Floats, first: int, stride: int, target: Floats, at: int, pitch: int
    ) -> None:
        rows, columns = np.indices((LANES, LANES))
        moved, places = source[first + rows * stride + columns], at + columns * pitch + rows
        target[places] = target[places] + moved if add else moved

    return instruction(typed, in_python)


_copy_square, _add_square = _square(False), _square(True)


class Tiling(NamedTuple):
    """Strategy k of a tile's line c is at ``c * pitch + k * step``. It holds up to `band` lines.

    In the game, each line's `strategies` are `stride` apart.
    """

    strategies: int
    stride: int
    band: int
    pitch: int
    step: int
    entries: int


@inner_kernel
def tiling(count: int, stride: int) -> Tiling:
    """Rows are an odd number of cache lines apart, or they would evict each other."""
    if stride == 1:
        band, pitch, step = max(_PIECE // count // 2 * 2, 2), count, 1
    elif count < LONG:
        band, pitch, step = _COLUMNS, 1, _COLUMNS + 8
    else:
        band = _ROWS if _ROWS * count <= _ENTRIES else _ROWS // 2
        pitch, step = (count + 7) // 16 * 16 + 8, 1
    return Tiling(count, stride, band, pitch, step, max(band * pitch, count * step))


@kernel
def new_tile(entries: int) -> Floats:
    """Room that begins on a cache line, so that no vector lies across two."""
    room = np.empty(entries + LANES)
    return room[-(room.ctypes.data // 8) % LANES :][:entries]


@inner_kernel
def next_band(shape: Tiling, line: int, stop: int) -> tuple[int, int]:
    """The first state of `line`, and how many lines before `stop` join it in a tile."""
    count, stride, width = shape.strategies, shape.stride, min(shape.band, stop - line)
    first = line + line // stride * stride * (count - 1)
    return first, width if stride == 1 else min(width, stride - line % stride)


@inner_kernel
def pieces(shape: Tiling, width: int) -> tuple[int, int]:
    """In how many pieces the states of `width` adjacent lines lie, and the length of each."""
    if shape.stride == 1 or (shape.pitch == 1 and width == shape.stride == shape.step):
        return 1, width * shape.strategies
    return shape.strategies, width


@inner_kernel
def _fetch(shape: Tiling, states: Floats, first: int, width: int, begin: int) -> None:
    """Ask for `LANES` later strategies, which past the band's end are the next band's."""
    for k in range(begin + _AHEAD, begin + _AHEAD + LANES):
        row = first + k * shape.stride
        row += (width - shape.strategies * shape.stride) * (k >= shape.strategies)
        for c in range(0, width + LANES - 1, LANES):
            short()
            prefetch_far(states, row + c)


@inner_kernel
def _transpose(
    source: Floats, first: int, stride: int, target: Floats, at: int, pitch: int,
    rows: int, columns: int, add: bool,
) -> None:  # fmt: skip
    """Copy, or `add`, ``source[first + i * stride + j]`` to ``target[at + j * pitch + i]``."""
    tall, wide = rows // LANES * LANES, columns // LANES * LANES
    for i in range(0, tall, LANES):
        for j in range(0, wide, LANES):
            short()
            here, there = first + i * stride + j, at + j * pitch + i
            if add:
                _add_square(source, here, stride, target, there, pitch)
            else:
                _copy_square(source, here, stride, target, there, pitch)
    for i in range(tall if wide == columns else 0, rows):
        for j in range(wide if i < tall else 0, columns):
            short()
            entry, copy = np.uint64(first + i * stride + j), np.uint64(at + j * pitch + i)
            target[copy] = target[copy] + source[entry] if add else source[entry]


@inner_kernel
def to_tile(shape: Tiling, states: Floats, first: int, width: int, tile: Floats, add: bool) -> None:
    """Copy, or `add`, to `tile` the values of these `states` on `width` lines from `first`."""
    count, stride = shape.strategies, shape.stride
    if stride == 1 or shape.pitch == 1:
        rows, length = pieces(shape, width)
        for k in range(rows):
            copy_entries(states, first + k * stride, tile, k * shape.step, length, add)
    else:
        for k in range(0, count, LANES):
            _fetch(shape, states, first, width, k)
            rows = min(LANES, count - k)
            _transpose(states, first + k * stride, stride, tile, k, shape.pitch, rows, width, add)


@inner_kernel
def sum_to_tile(
    shape: Tiling, terms: tuple[Floats, Floats, Floats], first: int, width: int, tile: Floats
) -> None:
    """`to_tile` for the sum of the `terms`, of which the last two may be empty."""
    (a, b, c), (rows, length), stride = terms, pieces(shape, width), shape.stride
    if length < LANES or (stride > 1 and shape.pitch > 1):
        for k in range(3):
            if terms[k].size:
                to_tile(shape, terms[k], first, width, tile, k > 0)
        return
    for k in range(rows):
        for begin in range(0, length, LANES):
            short()
            j = min(begin, length - LANES)  # The last vector may overlap the one before.
            at = first + k * stride + j
            total = load_at(a, at) + load_at(b, at) if b.size else load_at(a, at)
            store_at(tile, k * shape.step + j, total + load_at(c, at) if c.size else total)


@inner_kernel
def from_tile(
    shape: Tiling, tile: Floats, states: Floats, first: int, width: int, add: bool
) -> None:
    """The way back."""
    count, stride = shape.strategies, shape.stride
    if stride == 1 or shape.pitch == 1:
        rows, length = pieces(shape, width)
        for k in range(rows):
            copy_entries(tile, k * shape.step, states, first + k * stride, length, add)
    else:
        for k in range(0, count, LANES):
            _fetch(shape, states, first, width, k)
            rows = min(LANES, count - k)
            _transpose(tile, k, shape.pitch, states, first + k * stride, stride, width, rows, add)


@inner_kernel
def swap_bands(
    shape: Tiling,
    tile: Floats,
    out: Floats,
    done: tuple[int, int],
    x: Floats,
    band: tuple[int, int],
) -> None:
    """Add `tile` to `out` on the band that is `done`, and fill it from `x` on the next `band`.

    Each is as `next_band` gives it, and may be empty. Rows do both in one pass over the tile.
    """
    count, stride, pitch = shape.strategies, shape.stride, shape.pitch
    if stride == 1 or pitch == 1:
        from_tile(shape, tile, out, done[0], done[1], True)
        to_tile(shape, x, band[0], band[1], tile, False)
        return
    for k in range(0, count, LANES):
        rows = min(LANES, count - k)
        if done[1]:
            _fetch(shape, out, done[0], done[1], k)
            _transpose(tile, k, pitch, out, done[0] + k * stride, stride, done[1], rows, True)
        if band[1]:
            _fetch(shape, x, band[0], band[1], k)
            _transpose(x, band[0] + k * stride, stride, tile, k, pitch, rows, band[1], False)
