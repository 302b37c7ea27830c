"""What the exact functions return."""

from dataclasses import dataclass
from functools import cached_property

from sinkeq.games.models.play import Play, play_of
from sinkeq.games.models.welfare import Welfare
from sinkeq.linsolve.runtime.arrays import Floats, Ints
from sinkeq.linsolve.runtime.errors import InputError
from sinkeq.reduction.model import Model
from sinkeq.reduction.report import Report
from sinkeq.reduction.sinks import Sinks
from sinkeq.results.presented import Presented


@dataclass(frozen=True, eq=False, repr=False)
class ExactResult(Presented):
    """Probabilities of which none is further than `error_bound` from the true limit.

    Attributes
    ----------
    model
        The game or chain that was solved.
    sinks
        Its sinks, each a sorted array of states.
    report
        The collapses made and the systems solved.
    """

    model: Model
    sinks: Sinks
    probabilities: Floats
    error_bound: float
    report: Report


@dataclass(frozen=True, eq=False, repr=False)
class Limit(ExactResult):
    """`probabilities[k]` is the chance that play ends in `sinks[k]`."""


@dataclass(frozen=True, eq=False, repr=False)
class Hitting(ExactResult):
    """`probabilities[state, k]` is the chance that play from `state` ends in `sinks[k]`.

    Attributes
    ----------
    sink_indices
        `sink_indices[k]` is the place of `sinks[k]` among all the model's sinks.
    """

    sink_indices: Ints


@dataclass(frozen=True, eq=False, repr=False)
class Shares(ExactResult):
    """A distribution over states, and what it means for each player of a game."""

    @cached_property
    def marginals(self) -> tuple[Floats, ...]:
        """`marginals[i][a]` is the share in which player i plays strategy a."""
        return self._marginals()

    @cached_property
    def expected_payoffs(self) -> Floats:
        """Each player's mean payoff."""
        return self._expected_payoffs()

    def _marginals(self) -> tuple[Floats, ...]:
        return self._play().marginals(self.probabilities)

    def _expected_payoffs(self) -> Floats:
        return self._play().expected_payoffs(self.probabilities)

    def _play(self) -> Play:
        if (play := play_of(self.model)) is None:
            raise InputError("a chain has no players or payoffs; only a game has this summary")
        return play


@dataclass(frozen=True, eq=False, repr=False)
class LongRun(Shares):
    """`probabilities[state]` is the share of steps spent at `state`.

    Attributes
    ----------
    limit
        `limit[k]` is the probability of `sinks[k]`.
    within_sinks
        `within_sinks[state]` is the state's share of its own sink.
    stable_states
        The states whose share of their sink is positive, however small.
    """

    limit: Floats
    within_sinks: Floats
    stable_states: Ints

    def sink_distribution(self, index: int) -> Floats:
        """The share of each state of `sinks[index]`, once play is in that sink."""
        return self.within_sinks[self.sinks[index]]

    @property
    def sink_welfare(self) -> Floats:
        """For each sink, the mean sum of the players' payoffs once play is in it."""
        return self._welfare.of_sinks

    @property
    def optimal_welfare(self) -> float:
        """The highest sum of the players' payoffs at any profile."""
        return self._welfare.optimal

    @property
    def price_of_sinking(self) -> float | None:
        """`optimal_welfare` over the lowest `sink_welfare`, so at least 1.

        It is None where the ratio means nothing: where some sink's welfare is negative, or zero to
        within rounding, as in a zero-sum game.
        """
        return self._welfare.price

    @cached_property
    def _welfare(self) -> Welfare:
        return self._play().welfare(self.sinks, self.within_sinks, self.error_bound)


@dataclass(frozen=True, eq=False, repr=False)
class AlphaRank(Shares):
    """`probabilities[state]` is a profile's α-Rank mass.

    Attributes
    ----------
    alpha, m
        The ranking intensity and the population's size.
    single_population
        If true, `probabilities` is over strategies, and both players always play the same one.
    """

    alpha: float
    m: int
    single_population: bool

    def _marginals(self) -> tuple[Floats, ...]:
        if self.single_population:
            return (self.probabilities,) * len(self._play().players)
        return super()._marginals()

    def _expected_payoffs(self) -> Floats:
        return self._play().expected_payoffs(self.probabilities, self.single_population)
