"""Vectors of `LANES` doubles, for use inside kernels, with strict IEEE arithmetic in each lane.

numba vectorises only long, plain loops. The four operators and the functions here also take a
double, which stands for itself in each lane.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import (
    intrinsic,
    lower_builtin,
    models,
    register_jitable,
    register_model,
    type_callable,
)

from sinkeq.linsolve.runtime.arrays import Floats
from sinkeq.linsolve.runtime.compiled import F, inner_kernel, instruction
from sinkeq.linsolve.runtime.loops import short

LANES = 8
Vector: TypeAlias = Any

_DOUBLES, _WHOLES = ir.VectorType(ir.DoubleType(), LANES), ir.VectorType(ir.IntType(64), LANES)


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("sinkeq.Vector")


_VECTOR = _VectorType()
register_model(_VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _DOUBLES))


def on_vectors(function: F) -> F:
    """Compile `function`, which takes or returns vectors, into each kernel that calls it."""
    return cast(F, register_jitable(forceinline=True, error_model="numpy", _nrt=False)(function))


def _lanewise(emit: Callable[..., Any], *kinds: Any) -> Any:
    """The typing of an intrinsic whose vector is ``emit(builder, *vectors)``."""

    def spread(builder: Any, value: Any) -> Any:
        if value.type == _DOUBLES:
            return value
        first = builder.insert_element(_DOUBLES(None), value, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit(builder, *(spread(builder, value) for value in arguments))

    return _VECTOR(*(kind if kind == _VECTOR else types.float64 for kind in kinds)), generate


def _call(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *vectors: Any) -> Any:
        kind = ir.FunctionType(_DOUBLES, [_DOUBLES] * len(vectors))
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64")
        return builder.call(function, vectors)

    return emit


def _define(symbol: Callable[..., Any], instruction: Callable[..., Any]) -> None:
    pairs = (_VECTOR, _VECTOR), (_VECTOR, types.float64), (types.float64, _VECTOR)
    type_callable(symbol)(lambda context: lambda a, b: _VECTOR if (a, b) in pairs else None)
    for pair in pairs:
        lower_builtin(symbol, *pair)(_lanewise(instruction, *pair)[1])


def _if_less(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), then, otherwise)


def _two_to(builder: Any, power: Any) -> Any:
    biased = builder.add(builder.fptosi(power, _WHOLES), _WHOLES([1023] * LANES))
    return builder.bitcast(builder.shl(biased, _WHOLES([52] * LANES)), _DOUBLES)


def _address(context: Any, builder: Any, array: Any, arguments: Any, step: int) -> Any:
    data = context.make_array(array)(context, builder, arguments[0]).data
    first = builder.gep(data, [builder.mul(arguments[1], arguments[1].type(step))])
    return builder.bitcast(first, _DOUBLES.as_pointer())


def _holds_doubles(array: Any) -> bool:
    return bool(array.layout == "C" and array.dtype == types.float64)


def _loader(step: int) -> Any:
    """The intrinsic that reads a vector from entry ``step * index`` of an array."""

    def typed(context: Any, array: Any, index: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.load(_address(context, builder, array, arguments, step), align=8)

        return (_VECTOR(array, types.int64), generate) if _holds_doubles(array) else None

    return instruction(typed, lambda array, index: array.ravel()[step * index :][:LANES].copy())


def _type_load_bytes(context: Any, array: Any, first: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.VectorType(ir.IntType(8), LANES).as_pointer()
        address = builder.bitcast(_address(context, builder, array, arguments, 1), kind)
        return builder.uitofp(builder.load(address, align=1), _DOUBLES)

    holds_bytes = array.layout == "C" and array.dtype == types.uint8
    return (_VECTOR(array, types.int64), generate) if holds_bytes else None


def _storer(step: int) -> Any:
    def typed(context: Any, array: Any, index: Any, vector: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            builder.store(arguments[2], _address(context, builder, array, arguments, step), align=8)

        signature = types.void(array, types.int64, _VECTOR)
        return (signature, generate) if _holds_doubles(array) else None

    def in_python(array: Floats, index: int, vector: Floats) -> None:
        array.ravel()[step * index :][:LANES] = vector

    return instruction(typed, in_python)


def shuffle(lanes: Sequence[int]) -> Any:
    """The intrinsic that picks these `lanes` from two vectors laid end to end."""

    def emit(builder: Any, a: Any, b: Any) -> Any:
        return builder.shuffle_vector(a, b, ir.VectorType(ir.IntType(32), LANES)(list(lanes)))

    return intrinsic(lambda context, a, b: _lanewise(emit, a, b))


_define(operator.add, ir.IRBuilder.fadd)
_define(operator.sub, ir.IRBuilder.fsub)
_define(operator.mul, ir.IRBuilder.fmul)
_define(operator.truediv, ir.IRBuilder.fdiv)

#: ``load(array, row)`` and ``store(array, row, vector)`` see an array as rows of `LANES` doubles.
load, store = _loader(LANES), _storer(LANES)
#: These count in doubles.
load_at, store_at = _loader(1), _storer(1)
#: ``load_bytes(array, first)`` takes `LANES` unsigned bytes as doubles.
load_bytes = intrinsic(_type_load_bytes)
#: The same double in each lane.
filled = intrinsic(lambda context, a: _lanewise(lambda builder, vector: vector, a))
negated = intrinsic(lambda context, a: _lanewise(ir.IRBuilder.fneg, a))
#: a·b + c, rounded once.
fma = intrinsic(lambda context, a, b, c: _lanewise(_call("fma"), a, b, c))
#: a·b + c, rounded once or twice, whichever is quicker.
multiply_add = intrinsic(lambda context, a, b, c: _lanewise(_call("fmuladd"), a, b, c))
#: The nearest whole number.
rounded = intrinsic(lambda context, a: _lanewise(_call("rint"), a))
#: 2 to a whole power from -1022 to 1023.
two_to = intrinsic(lambda context, a: _lanewise(_two_to, a))
#: ``if_less(a, b, c, d)`` is c where a < b, and else d.
if_less = intrinsic(lambda context, a, b, c, d: _lanewise(_if_less, a, b, c, d))


@inner_kernel
def copy_entries(
    source: Floats, first: int, target: Floats, at: int, length: int, add: bool
) -> None:
    """Copy, or `add`, `length` entries. A plain loop is slow to start, and these are short."""
    whole = length // LANES * LANES
    for j in range(0, whole, LANES):
        short()
        moved = load_at(source, first + j)
        store_at(target, at + j, load_at(target, at + j) + moved if add else moved)
    for j in range(whole, length):
        short()
        i, copy = np.uint64(first + j), np.uint64(at + j)
        target[copy] = target[copy] + source[i] if add else source[i]
