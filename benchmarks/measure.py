"""Clocks and child processes for the benchmarks."""

import multiprocessing
import os
import resource
import statistics
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

T = TypeVar("T")
SIZE = os.environ.get("BENCH_SIZE", "full")
#: Published figures are over these seeds, which nothing was tuned on. ``BENCH_SEEDS`` names others.
SEEDS = [int(word) for word in os.environ.get("BENCH_SEEDS", "11 12 13").split()]
_seeds = [0]
# After a turn of so many seconds, the next waits for idle threads. A nap would upset shorter ones.
_LONG_TURN = 0.1
# A nap outlasts a tick of the clock that counts other threads' time.
_NAP, _MOST_NAPS = 0.02, 25


def by_size(smallest: T, quick: T, full: T) -> T:
    """The one that ``BENCH_SIZE`` names."""
    return {"smallest": smallest, "quick": quick, "full": full}[SIZE]


def best_seconds(
    *tasks: Callable[[], object], repeats: int = 15, budget: float = 12
) -> list[float]:
    """Each task's least time. They take turns, and one that has used `budget` seconds drops out."""
    times: list[list[float]] = [[] for _ in tasks]
    for _ in range(min(repeats, by_size(1, 3, repeats))):
        for task, own in zip(tasks, times, strict=True):
            if sum(own) < budget:
                start = time.perf_counter()
                task()
                own.append(time.perf_counter() - start)
                if len(tasks) > 1 and own[-1] > _LONG_TURN:
                    _wait_until_idle()
    return [min(own) for own in times]


def _wait_until_idle() -> None:
    """BLAS threads spin for about 0.1 s after their work, and would slow the next task."""
    for _ in range(_MOST_NAPS):
        before = time.process_time()
        time.sleep(_NAP)
        if time.process_time() - before < _NAP / 10:
            return


def peak_gigabytes() -> float:
    """The most memory that this process has held."""
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9


def in_child(task: Callable[[], T], limit: float) -> T | None:
    """The task's value from a forked process, or None if that outlasts `limit` seconds."""
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe(duplex=False)
    child = context.Process(target=lambda: theirs.send(task()))
    child.start()
    theirs.close()
    try:
        value: T | None = ours.recv() if ours.poll(limit) else None
    finally:
        child.kill()
        child.join()
    return value


def current_seed() -> int:
    """The seed of random workloads: 0, unless `seeded` has set another."""
    return _seeds[-1]


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Make that the `current_seed`."""
    _seeds.append(seed)
    try:
        yield
    finally:
        _seeds.pop()


def over_seeds(task: Callable[[], T], limit: float = 900) -> list[T]:
    """The task's value for each of `SEEDS`, each from a process of its own."""

    values = []
    for seed in SEEDS:
        with seeded(seed):
            values.append(in_child(task, limit))
    if any(value is None for value in values):
        raise TimeoutError(f"a run took over {limit} seconds")
    return values


def measured(suite: type, track: str, *arguments: Any) -> Any:
    """What an asv `suite` gives for this `track` and these parameters."""
    if hasattr(own := suite(), "setup"):
        own.setup(*arguments)
    try:
        return getattr(own, track)(*arguments)
    finally:
        getattr(own, "teardown", lambda *_: None)(*arguments)


def with_range(values: Iterable[float]) -> str:
    """The median, and in brackets the least and the most."""
    ordered = sorted(values)
    return f"{statistics.median(ordered):.3g} ({ordered[0]:.3g} to {ordered[-1]:.3g})"


def print_row(*cells: Any) -> None:
    """One row of a Markdown table, with numbers to three digits."""
    texts = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells)
    print("|", " | ".join(texts), "|", flush=True)


def print_header(*titles: str) -> None:
    """The head of a Markdown table."""
    print_row(*titles)
    print_row(*["---"] * len(titles))
