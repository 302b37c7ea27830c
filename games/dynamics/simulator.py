"""Runs of one game, on all threads."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sinkeq.games.dynamics.parameters import Dynamics
from sinkeq.games.dynamics.payoffs import LANES, payoff_table
from sinkeq.games.dynamics.steps import run_many
from sinkeq.games.models.game import Game
from sinkeq.linsolve.runtime.arrays import Floats, Ints, Mask
from sinkeq.linsolve.runtime.memory import require_memory
from sinkeq.linsolve.runtime.threads import in_parallel
from sinkeq.reduction.sinks import Sinks

# Entries left unused around each scratch array, so that no two threads write to one cache line.
_PADDING = 16
# What the steps of a run cost even in a tiny game, in array entries.
_STEPS_WORK = 2000


def _private(size: int, dtype: type) -> NDArray[Any]:
    """An array of 8-byte entries that starts a cache line."""
    room: NDArray[Any] = np.empty(size + 3 * _PADDING, dtype)
    return room[_PADDING + -room.ctypes.data % 64 // 8 :][:size]


class Simulator:
    """Does numbered runs of `game`. Given `sinks`, a run ends once its support lies in one."""

    def __init__(self, game: Game, seed: int, sinks: Sinks | None = None) -> None:
        self._game = game
        self._key = np.random.SeedSequence(seed).generate_state(1, np.uint64)[0]
        self._table = tuple(payoff_table(game))
        self._first = np.cumsum([0, *game.shape])
        membership = np.empty(0, np.int32) if sinks is None else sinks.membership(game.size)
        sizes = np.empty(0, np.int64) if sinks is None else sinks.sizes
        self._sinks = membership, sizes, game.size // np.cumprod(game.shape)
        self.strategies = sum(game.shape)
        # Three lists of joint play, each of at most a third of the other mixing players.
        widest = sorted(game.shape)[::-1][: (sum(count > 1 for count in game.shape) + 1) // 3]
        self._slots = self.strategies + 1 + 3 * math.prod(widest)
        self._no_rows = np.empty((0, self.strategies))

    def compile(self, dynamics: Dynamics) -> None:
        """Compile the kernel now, so that no time budget pays for it."""
        self.fill(dynamics, range(0), 1, self._no_rows, np.zeros(1, bool), np.empty(0, np.int64))

    def fill(
        self, dynamics: Dynamics, runs: range, repeats: int, starts: Floats, halt: Mask, ends: Ints
    ) -> None:
        """Write into `ends` where each of `runs` ends, until another thread sets `halt[0]`.

        Run n begins at start ``n // repeats``; `starts` holds those of `runs`, in order.
        """

        def some(low: int, high: int) -> None:
            first = runs.start + low
            rows = starts[first // repeats - runs.start // repeats :]
            self._call(dynamics, first, repeats, rows, halt, self._no_rows, ends[low:high])

        in_parallel(some, len(runs), work=len(runs) * (_STEPS_WORK + self._game.size))

    def path(self, dynamics: Dynamics, run: int, start: Floats) -> tuple[Floats, int]:
        """The mixed profiles along one run, (steps + 1, strategies), and its end."""
        halt, end = np.zeros(1, bool), np.empty(1, np.int64)
        # The run is done twice, first to learn how much room it needs.
        rows = 1 + self._call(dynamics, run, 1, start, halt, self._no_rows, end)
        require_memory(8 * rows * self.strategies, "this trajectory", "lower max_steps")
        path = np.zeros((rows, self.strategies))
        self._call(dynamics, run, 1, start, halt, path, end)
        return path, int(end[0])

    def _call(self, dynamics: Dynamics, first: int, repeats: int, starts: Floats, *out: Any) -> int:
        players = len(self._game.shape)
        x, support = _private(self._slots, np.float64), _private(self._slots, np.int64)
        count, bases, mixing, digits = (_private(players, np.int64) for _ in range(4))
        push, sums = _private(self.strategies, np.float64), _private(LANES, np.float64)
        mix, scratch = (x, support, self._first, count), (push, bases, mixing, sums, digits)
        rule = dynamics.rule == "mwu", dynamics.eta, dynamics.delta, dynamics.max_steps
        runs = self._key, first, repeats
        return run_many(self._table, self._sinks, rule, runs, starts, mix, scratch, *out)
