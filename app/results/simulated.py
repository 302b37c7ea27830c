"""What the simulations return."""

from dataclasses import dataclass

from sinkeq.games.models.game import Game
from sinkeq.linsolve.runtime.arrays import Floats, Ints
from sinkeq.reduction.sinks import Sinks
from sinkeq.results.presented import Presented, freeze_arrays


@dataclass(frozen=True, eq=False, repr=False)
class Simulated(Presented):
    """The game, its sinks, and the step rule and seed that repeat a simulation."""

    model: Game
    sinks: Sinks
    rule: str
    seed: int

    def __post_init__(self) -> None:
        freeze_arrays(self)


@dataclass(frozen=True, eq=False, repr=False)
class Estimate(Simulated):
    """The limit of the noisy dynamics, with simultaneous confidence intervals.

    Attributes
    ----------
    probabilities, lower, upper
        (sinks,). With probability `confidence`, every sink's true probability lies between its
        `lower` and `upper`. `probabilities` sums to the share of runs that were resolved.
    runs, unresolved
        The number of runs, and of those among them that reached the step limit.
    stopped
        ``"exact"`` if no run was needed and ``"tol"`` if the tolerance was met. Otherwise
        ``"unresolved"``, ``"time"`` or ``"interrupt"``, and the intervals are wider.
    """

    eta: float
    delta: float
    probabilities: Floats
    lower: Floats
    upper: Floats
    confidence: float
    runs: int
    unresolved: int
    stopped: str


@dataclass(frozen=True, eq=False, repr=False)
class Trace(Simulated):
    """How the running average over starts approaches the final one.

    Attributes
    ----------
    starts, distances
        (points,). `distances[j]` is the total variation between the average over the first
        `starts[j]` starts and the final average. Unresolved runs are an outcome of their own.
    probabilities
        (sinks,), the final average.
    repeats, runs, unresolved
        Runs from each start, runs in all, and those that reached the step limit.
    """

    eta: float
    delta: float
    starts: Ints
    distances: Floats
    probabilities: Floats
    repeats: int
    runs: int
    unresolved: int


@dataclass(frozen=True, eq=False, repr=False)
class Trajectory(Simulated):
    """One run, followed until it reaches a pure profile.

    Attributes
    ----------
    strategies
        For each player an array (steps + 1, strategies): the mixed strategy after each step.
    end
        The state reached, or `None` if the step limit came first.
    probabilities
        (sinks,), the hitting probabilities from `end`; zeros if there is none.
    """

    eta: float
    delta: float
    strategies: tuple[Floats, ...]
    end: int | None
    probabilities: Floats

    @property
    def steps(self) -> int:
        """The number of steps taken."""
        return len(self.strategies[0]) - 1


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Simulated):
    """An estimate for every pair of a step size and a noise level.

    Attributes
    ----------
    etas, deltas
        The values tried.
    estimates
        `estimates[i][j]` is the `Estimate` at `etas[i]` and `deltas[j]`.
    probabilities, lower, upper
        (etas, deltas, sinks), gathered from `estimates`.
    """

    etas: Floats
    deltas: Floats
    estimates: tuple[tuple[Estimate, ...], ...]
    probabilities: Floats
    lower: Floats
    upper: Floats
