"""The threads that run kernels.

They are an ordinary pool. numba's own threading layers abort after a fork or under concurrent
callers; this does neither.
"""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from functools import cache, lru_cache
from queue import SimpleQueue
from threading import Thread
from typing import Any, TypeVar

import numpy as np

from sinkeq.linsolve.runtime.cores import core_count
from sinkeq.linsolve.runtime.errors import InputError
from sinkeq.linsolve.runtime.watching import can_watch, watch

T = TypeVar("T")

# Below this many array entries, handing work to another thread costs more than it saves.
_WORTH_A_THREAD = 60_000
# Until so many jobs have been shared, compiling `watch` would cost more than it saves.
_JOBS_BEFORE_WATCHING = 40
_threads: ContextVar[int | None] = ContextVar("threads", default=None)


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


def blas_threads(count: int) -> AbstractContextManager[Any]:
    """Let BLAS use `count` threads for the enclosed work."""
    return _thread_pools(len(sys.modules)).limit(limits=count)  # type: ignore[no-any-return]


@lru_cache(maxsize=1)
def _thread_pools(modules: int) -> Any:
    """The loaded BLAS libraries; any new module may have brought another."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


class _Pool:
    """Threads that serve `jobs`. Once they `watch`, they stay awake for a moment between two."""

    def __init__(self, workers: int) -> None:
        self._jobs: SimpleQueue[Callable[[], bool]] = SimpleQueue()
        self._posted = np.zeros(1, np.int64)
        self._has_cores, self.watches = workers < core_count(), False
        for _ in range(workers):
            Thread(target=self._serve, name="sinkeq", daemon=True).start()

    def post(self, job: Callable[[], bool], copies: int) -> None:
        """Offer `job` to so many threads. It returns whether there was anything left to do."""
        if self._has_cores and not self.watches and self._posted[0] >= _JOBS_BEFORE_WATCHING:
            self._has_cores = self.watches = can_watch()
        for _ in range(copies):
            self._jobs.put(job)
        self._posted[0] += 1

    def _serve(self) -> None:
        while True:
            # A thread that came too late has no core of its own, and should not hold on to one.
            if self._jobs.get()() and self.watches and self._jobs.empty():
                watch(self._posted, self._posted[0] + 1, True)


@cache
def _pool(process: int, workers: int) -> _Pool:
    """It is keyed by process, because a forked child inherits a pool but not its threads."""
    return _Pool(workers)


def in_parallel(task: Callable[..., T], count: int, *args: Any, work: int | None = None) -> list[T]:
    """Split ``range(count)`` over the threads, calling ``task(start, stop, *args)`` on each part.

    `work` is the number of array entries touched in all, if that differs from `count`.
    """
    worth = min(count, (count if work is None else work) // _WORTH_A_THREAD)
    threads = thread_count() if worth > 1 else 1
    if (parts := int(min(threads, worth))) <= 1:
        return [task(0, count, *args)]
    waiting, values, done = iter(range(parts)), {}, np.zeros(1, np.int64)
    failures: SimpleQueue[BaseException | None] = SimpleQueue()

    def take_parts() -> bool:  # Whoever is free takes the next, so a late thread delays nobody.
        part = None
        for part in waiting:
            try:
                values[part] = task(count * part // parts, count * (part + 1) // parts, *args)
                failures.put(None)
            except BaseException as error:
                failures.put(error)
            done[0] += 1
        return part is not None

    (pool := _pool(os.getpid(), threads - 1)).post(take_parts, parts - 1)
    take_parts()
    if pool.watches and done[0] < parts:
        watch(done, parts, False)
    for failure in [failures.get() for _ in range(parts)]:
        if failure is not None:
            raise failure
    return [values[part] for part in range(parts)]


def streamed(task: Callable[..., T], count: int, *args: Any) -> list[T]:
    """`in_parallel` for plain vector arithmetic, which is worth a thread only at larger sizes."""
    return in_parallel(task, count, *args, work=count * 2 // 3)
