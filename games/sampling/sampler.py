"""Do runs until the intervals are narrow enough."""

import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from sinkeq.games.dynamics.pacing import Pacer
from sinkeq.games.sampling.intervals import Intervals, Moments
from sinkeq.games.sampling.runs import Runs
from sinkeq.games.sampling.tally import DOUBTS, GUESSES, ONE, SQUARES, SUMS, SURE, Tally
from sinkeq.linsolve.runtime.arrays import Floats
from sinkeq.linsolve.runtime.threads import in_parallel

_FIRST_LOOK, _GROWTH = 8, 4
# Unresolved runs are the slowest. Once this many are wholly so, or the like in parts, runs stop.
_MOST_LOST = 100


class Bounded(NamedTuple):
    """Estimates and their intervals."""

    values: Floats
    lower: Floats
    upper: Floats


class Sampler:
    """Adds runs to `tally`. When it looks at them, and when it stops, depends on them alone."""

    def __init__(self, runs: Runs, pacer: Pacer, intervals: Intervals, tol: float) -> None:
        self._runs, self._pacer, self._intervals, self._tol = runs, pacer, intervals, tol
        self.tally = Tally(int(runs.first[-1]))
        self._seconds_a_run = 1.0

    def sample(self, deadline: float) -> str:
        """Run until there is a reason to stop, and return it."""
        tally, target = self.tally, _FIRST_LOOK
        expected = self._intervals.runs_needed(0.25, self._tol)
        while True:
            wanted = range(tally.runs, target)
            for part in self._pacer.values(self._plan, wanted, "sampling", expected, deadline):
                tally.add(part)
            values, lower, upper = self.shares()
            if max(np.max(values - lower), np.max(upper - values)) <= self._tol:
                return "tol"
            if tally.runs < target:
                return "interrupt" if self._pacer.interrupted else "time"
            if (needed := self._runs_needed(lower, upper)) is None:
                return "unresolved"
            expected = max(needed, tally.runs + tally.runs // 50 + 1)
            target = min(expected, _GROWTH * tally.runs)

    def _plan(self, runs: range) -> Callable[[], tuple[int, Tally]]:
        return partial(self._work, runs)

    def _work(self, runs: range) -> tuple[int, Tally]:
        def part(low: int, high: int) -> tuple[bool, float, Tally]:
            began = time.thread_time()
            with np.errstate(over="ignore", invalid="ignore"):  # The welfare may overflow.
                tally = self._runs.tally(runs[low:high], self._pacer.halt)
            return tally.runs == high - low, time.thread_time() - began, tally

        threaded = self._seconds_a_run > self._runs.threads_from
        whole, seconds, tallies = zip(
            *in_parallel(part, len(runs), work=threaded << 60), strict=True
        )
        self._seconds_a_run = sum(seconds) / len(runs)
        for finished, tally in zip(whole, tallies[1:], strict=False):
            if not finished:
                break
            tallies[0].add(tally)
        return tallies[0].runs, tallies[0]

    def _moments(self) -> Moments:
        sums, runs = self.tally.sums, self.tally.runs
        low, squares = ((sums[SURE] + sums[row] / ONE) / runs for row in (SUMS, SQUARES))
        return Moments(low, squares, low + sums[DOUBTS] / runs, squares + sums[DOUBTS] / runs)

    def shares(self) -> Bounded:
        """Each entry's share. An unresolved run guesses the strategy where it stopped."""
        counts, runs = np.diff(self._runs.first), self.tally.runs
        values = np.repeat(1 / counts, counts)
        lower, upper = np.zeros(values.size), np.ones(values.size)
        if runs:
            moments = self._moments()
            values = np.minimum(moments.low + self.tally.sums[GUESSES] / ONE / runs, 1)
            lower, upper = self._intervals.bounds(moments, runs)
        lower[self._runs.first[:-1][counts == 1]] = 1
        return Bounded(values, np.minimum(lower, values), upper)

    def _runs_needed(self, lower: Floats, upper: Floats) -> int | None:
        """How many runs would do if the moments stayed; None if more runs would gain little."""
        (low, low_squares, high, high_squares), runs = self._moments(), self.tally.runs
        doubts, margin = high - low, self._tol
        if doubts.max() <= self._tol / 4:
            margin -= float(doubts.max())
        else:
            # More runs narrow only the margins outside [low, high].
            margin = max(margin, float(doubts.mean()) / 2)
            if max(np.max(low - lower), np.max(upper - high)) <= margin:
                return None
        if (lost := float(doubts.mean()) * runs) >= _MOST_LOST:
            return None
        variance = max(np.max(low_squares - low**2), np.max(high_squares - high**2), 0)
        needed = self._intervals.runs_needed(float(variance), margin)
        return min(needed, int(_MOST_LOST * runs / lost) + 1) if lost else needed

    def totals(self, count: int) -> tuple[Bounded, bool]:
        """The `count` totals, and whether the range of the first, the welfare, is known.

        If it is not, the range of the values seen stands in for it.
        """
        least, most, known = self._runs.welfare_range()
        rows = sorted(self.tally.totals.items())
        seen = np.array([row for row, _ in rows]).reshape(-1, count, 3)
        times = np.array([times for _, times in rows]).reshape(-1, 1) / max(self.tally.runs, 1)
        if not known:
            least, most = seen[:, 0, 1].min(initial=least), seen[:, 0, 1].max(initial=most)
        floors, ceilings = np.zeros(count), np.ones(count)
        floors[0], ceilings[0] = least, most
        if not rows:
            return Bounded(floors / 2 + ceilings / 2, floors, ceilings), known
        spans = ceilings - floors
        low, high = (
            np.clip((seen[:, :, k] - floors) / np.where(spans > 0, spans, 1), 0, 1) for k in (0, 2)
        )
        moments = Moments(*((part * times).sum(axis=0) for part in (low, low**2, high, high**2)))
        lower, upper = self._intervals.bounds(moments, self.tally.runs)
        values = np.clip((seen[:, :, 1] * times).sum(axis=0), floors, ceilings)
        # The payoffs and their sums are rounded.
        slack = np.zeros(count)
        slack[0] = 1e-12 * max(abs(least), abs(most))
        return Bounded(
            values, floors + lower * spans - slack, floors + upper * spans + slack
        ), known
