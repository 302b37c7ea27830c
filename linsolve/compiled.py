"""Compiled kernels, and the threads that run them.

Kernels release the GIL and run on an ordinary thread pool. numba's own threading layers abort
after a fork or under concurrent callers; this does neither.
"""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeVar, cast

import numba

from sinkeq.linsolve.errors import InputError

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")

# Below this many array entries, handing work to another thread costs more than it saves.
_WORTH_A_THREAD = 60_000
_threads: ContextVar[int | None] = ContextVar("threads", default=None)


def _compile(function: F, **options: Any) -> F:
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # No cache folder is writable.
        return cast(F, numba.njit(**options)(function))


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
    return _compile(function, _nrt=False, forceinline=True)


def core_count() -> int:
    """The cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def thread_count() -> int:
    """Threads to use: `use_threads`, else ``SINKEQ_THREADS``, else one a core."""
    if chosen := _threads.get():
        return chosen
    text = os.environ.get("SINKEQ_THREADS", "").strip()
    if not text:
        return core_count()
    if not text.isdecimal() or int(text) < 1:
        raise InputError(f"SINKEQ_THREADS must be a positive whole number, not {text!r}")
    return int(text)


@contextmanager
def use_threads(count: int | None) -> Iterator[None]:
    """Run the enclosed work on `count` threads; None is the default."""
    token = _threads.set(count)
    try:
        yield
    finally:
        _threads.reset(token)


@cache
def _pool(process: int, workers: int) -> ThreadPoolExecutor:
    # Keyed by process, because a forked child inherits the pool but not its threads.
    return ThreadPoolExecutor(workers, thread_name_prefix=f"sinkeq-{process}")


def in_parallel(task: Callable[..., T], count: int, *args: Any, work: int | None = None) -> list[T]:
    """Split ``range(count)`` over the threads, calling ``task(start, stop, *args)`` on each part.

    `work` is the number of array entries touched in all, if that differs from `count`.
    """
    parts = min(thread_count(), count, (count if work is None else work) // _WORTH_A_THREAD)
    if parts <= 1:
        return [task(0, count, *args)]
    pool = _pool(os.getpid(), thread_count() - 1)
    cuts = [count * part // parts for part in range(parts + 1)]
    others = [pool.submit(task, cuts[part], cuts[part + 1], *args) for part in range(1, parts)]
    try:
        first = task(0, cuts[1], *args)
    except BaseException:
        wait(others)
        raise
    return [first, *(other.result() for other in others)]
