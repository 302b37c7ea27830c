"""The pool, before and after its threads begin to stay awake between jobs."""

import os
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from sinkeq.linsolve.runtime import threads, watching

MUCH = 10**9


@pytest.fixture(params=[2, 3])
def pool(request, monkeypatch):
    """A fresh pool of one or two workers, on a machine with two cores."""
    monkeypatch.setenv("SINKEQ_THREADS", str(request.param))
    monkeypatch.setattr(threads, "core_count", lambda: 2)
    threads._pool.cache_clear()
    yield threads._pool(os.getpid(), request.param - 1), request.param
    threads._pool.cache_clear()


def test_every_part_is_done_once_and_threads_watch_only_if_each_has_a_core(pool):
    def caller(seed):
        for count in np.random.default_rng(seed).integers(3, 50, 100):
            parts = threads.in_parallel(lambda *ends: np.arange(*ends), count, work=MUCH)
            assert len(parts) == pool[1]
            assert np.array_equal(np.concatenate(parts), np.arange(count))

    assert not pool[0].watches
    with ThreadPoolExecutor(3) as callers:
        list(callers.map(caller, range(3)))
    assert pool[0].watches == (pool[1] == 2)


def test_a_late_part_is_awaited_and_its_failure_raised(pool):
    def task(start, stop):
        time.sleep(0.05 if start else 0.01)
        return 1 / (6 - stop)

    for _ in range(2 * threads._JOBS_BEFORE_WATCHING):
        threads.in_parallel(range, 6, work=MUCH)
    with pytest.raises(ZeroDivisionError):
        threads.in_parallel(task, 6, work=MUCH)


def test_a_watch_is_compiled_and_gives_up():
    assert watching.can_watch()
    watching.watch(np.zeros(1, np.int64), 1, True)
    assert len(watching._watch.signatures) == 1
