"""What ranking a log of matches returns."""

from dataclasses import dataclass

from sinkeq.games.matches.matches import Matches
from sinkeq.linsolve.runtime.arrays import Floats
from sinkeq.results.presented import Presented, freeze_arrays


@dataclass(frozen=True, eq=False, repr=False)
class MatchRanking(Presented):
    """The agents' masses in the game of true win rates, as far as a log of matches shows it.

    Attributes
    ----------
    probabilities, lower, upper
        (agents,). Each agent's mean mass, and an interval that holds its true mass with
        probability `confidence`.
    ratings
        (agents,). Bradley–Terry ratings on the Elo scale, with a mean of 1500.
    cycle
        The agents of the strongest cycle, each leading the next; empty if the log has none.
    next_pairs
        The pairs whose further matches would settle most, best first.
    samples, seed
        How many possible games were ranked, and the seed that repeats them.
    sample_error_bound
        No mass in any one of those games is off by more than this.
    """

    matches: Matches
    method: str
    probabilities: Floats
    lower: Floats
    upper: Floats
    ratings: Floats
    cycle: tuple[str, ...]
    next_pairs: tuple[tuple[str, str], ...]
    confidence: float
    samples: int
    seed: int
    sample_error_bound: float

    def __post_init__(self) -> None:
        freeze_arrays(self)

    @property
    def agents(self) -> tuple[str, ...]:
        """The agents' names, in the order of the arrays."""
        return self.matches.agents

    @property
    def groups(self) -> tuple[tuple[str, ...], ...]:
        """The agents, in groups that never met each other, largest first. Usually there is one."""
        members: dict[int, list[str]] = {}
        for agent, group in zip(self.agents, self.matches.groups.tolist(), strict=True):
            members.setdefault(group, []).append(agent)
        return tuple(sorted(map(tuple, members.values()), key=len, reverse=True))
