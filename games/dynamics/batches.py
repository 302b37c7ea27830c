"""Long sequences of runs, in batches, which a deadline or Ctrl-C can cut short."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import copy_context
from functools import partial
from typing import Any

import numpy as np

from sinkeq.games.dynamics.parameters import Dynamics
from sinkeq.games.dynamics.priors import Starts
from sinkeq.games.dynamics.ranks import Ranks
from sinkeq.games.dynamics.simulator import Simulator
from sinkeq.games.dynamics.steps import UNFINISHED
from sinkeq.linsolve.runtime.arrays import Ints
from sinkeq.linsolve.runtime.progress import announce

_BATCH_SECONDS = 0.25
_POLL_SECONDS = 0.05
_FIRST_BATCH = 64
# The most coordinates of starts that a rank holds at once.
_HELD = 1 << 22


class Batches:
    """Shares runs among ranks and threads, and hands their ends back in order to every rank.

    The clock decides only where one batch ends and the next begins, never what a run does.

    Attributes
    ----------
    interrupted
        Whether any rank has seen Ctrl-C. The ranks agree on it.
    """

    def __init__(self, simulator: Simulator, starts: Starts, ranks: Ranks) -> None:
        self._simulator, self._starts, self._ranks = simulator, starts, ranks
        self._size = _FIRST_BATCH
        self._halt = np.zeros(1, np.bool_)
        self._signalled = self.interrupted = False

    @contextmanager
    def catching_interrupt(self) -> Iterator[None]:
        """Let the first Ctrl-C end the runs, and only a second one raise."""

        def note(*_: Any) -> None:
            signal.signal(signal.SIGINT, signal.default_int_handler)
            self._signalled = self._halt[0] = True

        in_main = threading.current_thread() is threading.main_thread()
        if not in_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return
        signal.signal(signal.SIGINT, note)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    def ends(
        self,
        dynamics: Dynamics,
        runs: range,
        stage: str,
        expected: int,
        repeats: int = 1,
        deadline: float = math.inf,
    ) -> Iterator[Ints]:
        """The ends of `runs`, batch by batch; of only the first few if they are cut short.

        Progress is announced as `stage`, out of `expected` runs.
        """
        done = runs.start
        while done < runs.stop and not self.interrupted:
            batch = range(done, min(done + self._size * self._ranks.size, runs.stop))
            share, progress = self._ranks.share(batch), (stage, done / expected)
            work = partial(self._attempt, dynamics, share, repeats, deadline, progress)
            parts, seconds, signalled = zip(*self._ranks.gather(work), strict=True)
            self.interrupted = any(signalled)
            ends = np.concatenate(parts)
            if (gaps := np.flatnonzero(ends == UNFINISHED)).size:
                yield ends[: gaps[0]]
                return
            yield ends
            done = batch.stop
            fitting = len(batch) / self._ranks.size * _BATCH_SECONDS / max(*seconds, 1e-6)
            held = _HELD // self._simulator.strategies
            self._size = max(_FIRST_BATCH, int(min(fitting, 16 * self._size, held)))

    def _attempt(
        self,
        dynamics: Dynamics,
        runs: range,
        repeats: int,
        deadline: float,
        progress: tuple[str, float],
    ) -> tuple[Ints, float, bool]:
        """This rank's ends, the seconds that they took, and whether it has seen Ctrl-C."""
        began = time.monotonic()
        self._halt[0] = began >= deadline
        ends = np.full(len(runs), UNFINISHED)
        try:
            announce(*progress)
            if runs and not self._halt[0] and not self._signalled:
                starts = self._starts.between(runs[0] // repeats, runs[-1] // repeats + 1)
                arguments = dynamics, runs, repeats, starts, self._halt, ends
                self._watch(partial(self._simulator.fill, *arguments), deadline)
        except KeyboardInterrupt:  # From a handler that is not ours, or a second Ctrl-C.
            if self._signalled:
                raise
            self._signalled = True
        return ends, time.monotonic() - began, self._signalled

    def _watch(self, work: Any, deadline: float) -> None:
        """Do `work` on another thread, since a thread inside a kernel sees no signal or clock."""
        with ThreadPoolExecutor(1) as executor:
            try:
                future = executor.submit(copy_context().run, work)
                while not future.done() and (left := deadline - time.monotonic()) > 0:
                    wait([future], min(left, _POLL_SECONDS))
            finally:
                self._halt[0] = True
        future.result()
