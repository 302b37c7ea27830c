"""Kernels: inner loops that numba compiles, and that release the GIL."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.extending import intrinsic

from sinkeq.linsolve.runtime.cache import cache_on_disk
from sinkeq.linsolve.runtime.tiers import interpret_while_small

F = TypeVar("F", bound=Callable[..., Any])


def _compile(function: F, **options: Any) -> F:
    options |= {"nogil": True, "error_model": "numpy"}
    dispatcher = numba.njit(**options)(function)
    cache_on_disk(dispatcher, options)
    interpret_while_small(dispatcher)
    return cast(F, dispatcher)


def kernel(function: F) -> F:
    """Compile `function` on first use, with strict IEEE arithmetic, and cache it on disk."""
    return _compile(function)


def fast_kernel(function: F) -> F:
    """Like `kernel`, but sums may be reordered and fused. Never for a certificate."""
    return _compile(function, fastmath={"reassoc", "contract", "nsz"})


def inner_kernel(function: F) -> F:
    """Like `kernel`, for one that is called in a hot loop and allocates nothing.

    It counts no references to its arrays, which would cost more than a short line's arithmetic.
    """
    dispatcher: Any = _compile(function, _nrt=False, forceinline=True)
    if (template := getattr(dispatcher, "get_call_template", None)) is not None:
        # numba would compile it anew for each constant argument. Inlining puts those in anyway.
        dispatcher.get_call_template = lambda kinds, named: template(
            tuple(map(numba.types.unliteral, kinds)), named
        )
    return cast(F, dispatcher)


def instruction(typed: Callable[..., Any], in_python: Callable[..., Any]) -> Any:
    """A numba intrinsic, and the function that does the same in an interpreted kernel."""
    made = intrinsic(typed)
    made.in_python = in_python
    return made


def emit_prefetch(builder: Any, pointer: Any, nearness: int) -> None:
    """The instruction that starts loading into the first cache (3) or the second (2)."""
    address = builder.bitcast(pointer, ir.IntType(8).as_pointer())
    flags = [ir.IntType(32)(flag) for flag in (0, nearness, 1)]  # To be read, as data.
    kind = ir.FunctionType(ir.VoidType(), [part.type for part in (address, *flags)])
    builder.call(builder.module.declare_intrinsic("llvm.prefetch", fnty=kind), [address, *flags])


def _prefetching(nearness: int) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        emit_prefetch(builder, builder.gep(data, [arguments[1]]), nearness)

    def typed(context: Any, array: Any, index: Any) -> Any:
        return numba.void(array, numba.int64), generate

    return instruction(typed, lambda _array, _index: None)


#: In a kernel, ``prefetch(array, index)`` starts loading that entry. It may be out of bounds.
prefetch = _prefetching(3)
#: The same, but only as far as the second cache, which can await many more entries at once.
prefetch_far = _prefetching(2)
