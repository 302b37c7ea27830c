"""Addresses in arrays, for loops in which every instruction counts."""

from typing import Any

from llvmlite import ir
from numba import types

from sinkeq.linsolve.runtime.compiled import emit_prefetch, instruction


def _entry(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.gep(data, [arguments[1]])


def _type_onwards(typing: Any, array: Any, first: Any) -> Any:
    signature = types.CPointer(array.dtype)(array, types.int64)
    return (signature, _entry) if array.is_c_contig else None


def _type_address(typing: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ptrtoint(_entry(context, builder, signature, arguments), ir.IntType(64))

    return types.int64(array, types.int64), generate


def _type_prefetch(typing: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        emit_prefetch(builder, builder.inttoptr(arguments[0], ir.IntType(8).as_pointer()), 2)

    return types.void(types.int64), generate


#: ``onwards(array, first)`` is ``array[first:]`` with no length. Its index is used as it stands,
#: so an entry is reached with no addition, and with no check for a negative index.
onwards = instruction(_type_onwards, lambda array, first: array[first:])
#: ``address_of(array, index)`` is a whole number of bytes. It is good only for `prefetch_address`.
address_of = instruction(_type_address, lambda _array, _index: 0)
#: `prefetch_far` for an address, which need not be that of anything.
prefetch_address = instruction(_type_prefetch, lambda _address: None)
