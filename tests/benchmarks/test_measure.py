"""Tasks that take turns do not pay for each other's leftover threads."""

import math

import pytest

from benchmarks import measure


class Machine:
    """A clock on which work takes twice as long while a leftover thread spins."""

    now = busy = spins_until = 0.0

    def perf_counter(self):
        return self.now

    def process_time(self):
        return self.busy

    def sleep(self, seconds):
        self.busy += min(seconds, max(0.0, self.spins_until - self.now))
        self.now += seconds

    def work(self, seconds, spin=0.0):
        self.now += seconds * (2 if self.now < self.spins_until else 1)
        self.spins_until = max(self.spins_until, self.now + spin)


@pytest.mark.parametrize(("spin", "expected"), [(0.0, 0.08), (0.15, 0.08), (math.inf, 0.16)])
def test_a_turn_waits_for_threads_that_will_stop(monkeypatch, spin, expected):
    monkeypatch.setattr(measure, "time", machine := Machine())
    tasks = lambda: machine.work(1.5, spin), lambda: machine.work(0.08)
    assert measure.best_seconds(*tasks, repeats=3) == pytest.approx([1.5, expected])
