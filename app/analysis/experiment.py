"""A game and a prior, joined to the runs and to the exact chain that finishes them."""

from functools import cached_property
from typing import Any

import numpy as np

from sinkeq.games.dynamics.batches import Batches
from sinkeq.games.dynamics.parameters import Dynamics, chosen_seed
from sinkeq.games.dynamics.priors import Starts, is_over_states
from sinkeq.games.dynamics.ranks import Ranks
from sinkeq.games.dynamics.simulator import Simulator
from sinkeq.games.models.game import Game
from sinkeq.games.models.priors import pure_prior
from sinkeq.linsolve.runtime.arrays import Floats, Ints
from sinkeq.linsolve.runtime.errors import InputError
from sinkeq.linsolve.runtime.threads import use_threads
from sinkeq.linsolve.runtime.warning import warn
from sinkeq.reduction.absorption import Absorption


class Experiment:
    """What every simulation needs. With a communicator, every rank must make the same calls.

    `accuracy` is the error allowed to the exact part.
    """

    def __init__(
        self, game: Any, prior: Any, seed: Any, solver: Any, comm: Any, accuracy: float = 1e-8
    ) -> None:
        if not isinstance(game, Game):
            raise InputError(
                f"the dynamics need a sinkeq.Game, not a {type(game).__name__}; build one with "
                "Game(payoffs) or read_game(path). A chain has no mixed profiles"
            )
        self.game, self._ranks = game, Ranks(comm)
        self.seed = self._ranks.gather(lambda: chosen_seed(seed))[0]
        self._ranks.gather(lambda: self._prepare(prior, solver, accuracy))

    def _prepare(self, prior: Any, solver: Any, accuracy: float) -> None:
        if is_over_states(self.game, prior):
            self.starts = Starts.at_states(self.game, pure_prior(self.game, prior), self.seed)
        else:
            self.starts = Starts(self.game, prior, self.seed)
        self._typical = self.starts.typical_coordinate()
        self._absorption = Absorption(self.game.chain(), solver=solver, tol=accuracy)
        self.sinks = self._absorption.sinks

    def batches(self, dynamics: Dynamics) -> Batches:
        """A source of runs, compiled and ready."""
        self._ranks.gather(lambda: self._simulator.compile(dynamics))
        return Batches(self._simulator, self.starts, self._ranks)

    @cached_property
    def _simulator(self) -> Simulator:
        return Simulator(self.game, self.seed, self.sinks)

    def limit(self, weights: Floats | Ints) -> tuple[Floats, float]:
        """Σ weights[state] · (hitting probabilities from the state), and a bound on its error."""
        inside = np.add.reduceat(weights[self.sinks.states], self.sinks.starts[:-1], dtype=float)
        outside = weights.astype(float)
        outside[self.sinks.states] = 0
        total = float(outside.sum())
        if not total or len(self.sinks) == 1:
            return inside + total, 0.0
        chances, error = self._solve(self._absorption.limit, outside / total)
        return inside + total * chances, total * error

    def hitting(self, indices: Ints) -> Floats:
        """(states, indices), the hitting probabilities of some sinks."""
        return self._solve(self._absorption.hitting, indices)[0]

    def _solve(self, method: Any, argument: Any) -> tuple[Floats, float]:
        # Sums split among threads round differently, and a seed promises the same digits on any
        # number of them. Likewise all ranks take the first one's answer.
        def solve() -> Any:
            with use_threads(1):
                answer = method(argument)
            return None if self._ranks.rank else answer

        chances, error = self._ranks.gather(solve)[0]
        return chances, error

    def warn_of_noise(self, delta: float) -> None:
        """Warn if noise of size `delta` would swamp the starts."""
        if delta > self._typical:
            warn(
                f"delta = {delta:g} exceeds a typical starting coordinate, {self._typical:.3g}, so "
                "noise rather than payoffs decides which strategies die out first; lower delta"
            )


def warn_of_unresolved(unresolved: int, runs: int, max_steps: int) -> None:
    """Warn if any run reached the step limit."""
    if unresolved:
        warn(
            f"{unresolved:,} of {runs:,} runs were unresolved after {max_steps:,} steps and count "
            "for no sink; raise max_steps, or raise delta or eta so that runs end sooner"
        )
