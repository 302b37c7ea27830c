"""Waiting a moment for another thread without going to sleep.

Waking a thread takes as long as a pass over 100,000 numbers, and a solve hands work over hundreds
of times. Nothing depends on how a watch ends: a wait on a queue always follows it.
"""

from typing import Any

from numba import types

from sinkeq.linsolve.runtime.arrays import Ints
from sinkeq.linsolve.runtime.compiled import instruction, kernel
from sinkeq.linsolve.runtime.loops import short

# These count turns of a loop, of which about 3,000 make a microsecond.
_PATIENCE = 800_000
# The other thread still holds the GIL when it counts, and to ask for that too soon is to sleep.
# It lets go once it has called its next kernel, which takes longer if it has posted a job.
_AFTER_POSTING, _AFTER_FINISHING = 60_000, 15_000


def _type_first(typing: Any, array: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        return builder.load_atomic(data, "monotonic", 8)

    return types.int64(array), generate


#: An array's first entry, read afresh from memory.
_first = instruction(_type_first, lambda array: array[0])


@kernel
def _watch(counter: Ints, goal: int, grace: int) -> None:
    for _ in range(_PATIENCE):
        if _first(counter) >= goal:
            for _ in range(grace):
                short()
            return


def watch(counter: Ints, goal: int, for_job: bool) -> None:
    """Return once ``counter[0]`` reaches `goal`, or after about a quarter of a millisecond."""
    _watch(counter, goal, _AFTER_POSTING if for_job else _AFTER_FINISHING)


def can_watch() -> bool:
    """Get `watch` ready. It must not be interpreted, for it would then hold the GIL."""
    if (compile_for := getattr(_watch, "compile", None)) is not None:
        compile_for((types.int64[::1], types.int64, types.int64))
    return compile_for is not None
