"""What steps of a hundred nanoseconds need beyond an ordinary kernel.

At that scale calls, and counting references to their arrays, cost more than the arithmetic. And
numba vectorises a loop along its index, whereas these short, gathered sums want to be vectorised
across a player's strategies.
"""

from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, register_jitable

from sinkeq.linsolve.compiled import F


def inlined(function: F) -> F:
    """Compile `function` into each kernel that calls it."""
    return cast(F, register_jitable(forceinline=True, error_model="numpy")(function))


def _type_pointer(typing: Any, array: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.make_array(array)(context, builder, arguments[0]).data

    return (types.CPointer(array.dtype)(array), generate) if array.layout == "C" else None


#: ``pointer(array)`` can be indexed like the flattened array, and is passed with no bookkeeping.
pointer = intrinsic(_type_pointer)


def _weighted_sum(lanes: int) -> Any:
    vector = ir.VectorType(ir.DoubleType(), lanes)
    zeros, first_lane = ir.Constant(vector, None), ir.Constant(ir.IntType(32), 0)
    everywhere = ir.Constant(ir.VectorType(ir.IntType(32), lanes), None)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values, offset, support, x, factors, out = arguments

        def nested(line: Any, levels: list[Any]) -> Any:
            if not levels:
                return builder.load(builder.bitcast(line, vector.as_pointer()), align=8)
            start, stop, stride = cgutils.unpack_tuple(builder, levels[0])
            total = cgutils.alloca_once_value(builder, zeros)
            with cgutils.for_range(builder, stop, start=start) as loop:
                place, weight = (builder.load(builder.gep(a, [loop.index])) for a in (support, x))
                term = nested(builder.gep(line, [builder.mul(place, stride)]), levels[1:])
                weight = builder.insert_element(zeros, weight, first_lane)
                term = builder.fmul(builder.shuffle_vector(weight, zeros, everywhere), term)
                builder.store(builder.fadd(builder.load(total), term), total)
            return builder.load(total)

        sums = nested(builder.gep(values, [offset]), cgutils.unpack_tuple(builder, factors))
        builder.store(sums, builder.bitcast(out, vector.as_pointer()), align=8)
        return context.get_dummy_value()

    def typed(
        typing: Any, values: Any, offset: Any, support: Any, x: Any, factors: Any, out: Any
    ) -> Any:
        return types.void(values, types.int64, support, x, factors, out), generate

    return intrinsic(typed)


#: ``sum_of_4(values, offset, support, x, factors, out)``. Each factor is `(start, stop, stride)`.
#: Summing over every choice of one slot in ``[start, stop)`` for each factor, and for k below 4,
#:
#:     out[k] = Σ (Π x[slot]) · values[offset + k + Σ stride · support[slot]].
sum_of_4, sum_of_8 = _weighted_sum(4), _weighted_sum(8)
