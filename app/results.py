"""What the exact functions return."""

from dataclasses import dataclass

from sinkeq.games.game import Game
from sinkeq.linsolve.arrays import Floats, Ints
from sinkeq.reduction.epsilon_chain import EpsilonChain
from sinkeq.reduction.report import Report
from sinkeq.reduction.sinks import Sinks


@dataclass(frozen=True, eq=False)
class ExactResult:
    """Probabilities of which none is further than `error_bound` from the true limit."""

    model: Game | EpsilonChain
    sinks: Sinks
    probabilities: Floats
    error_bound: float
    report: Report


@dataclass(frozen=True, eq=False)
class Limit(ExactResult):
    """`probabilities[k]` is the chance that play ends in `sinks[k]`."""


@dataclass(frozen=True, eq=False)
class Hitting(ExactResult):
    """`probabilities[state, k]` is the chance that play from `state` ends in `sinks[k]`.

    `sink_indices[k]` is that sink's place among all the model's sinks.
    """

    sink_indices: Ints


@dataclass(frozen=True, eq=False)
class LongRun(ExactResult):
    """`probabilities[state]` is the share of steps spent at `state`.

    `limit[k]` is the probability of `sinks[k]`. `within_sinks[state]` is the state's share of its
    own sink. `stable_states` are those whose share of their sink is positive, however small.
    """

    limit: Floats
    within_sinks: Floats
    stable_states: Ints


@dataclass(frozen=True, eq=False)
class AlphaRank(ExactResult):
    """`probabilities[state]` is the α-Rank mass of a profile, or of a strategy if single-population."""

    alpha: float
    m: int
    single_population: bool
