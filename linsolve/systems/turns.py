"""An operator whose parts can each be solved exactly, at about the cost of a product."""

from collections.abc import Iterator, Sequence
from typing import Protocol, runtime_checkable

from sinkeq.linsolve.runtime.arrays import Floats
from sinkeq.linsolve.systems.weights import Weights


class Turns(Protocol):
    """`count` parts, two or three, that add up to an operator's weights, with its rows' scale."""

    count: int

    def take(
        self, turn: int, others: Sequence[Floats], inflow: Floats, given: Floats | None = None
    ) -> None:
        """Solve inflow = given + Wᵀ (scale · (inflow + Σ others)), for the part W of this `turn`.

        The `others` are the other parts' inflows. Only turn 0 may be `given` anything.
        """

    def busiest(self, visits: Floats, shares: Sequence[float]) -> Iterator[tuple["Turns", float]]:
        """For each of the `shares`, turns that update only the most visited such share of nodes.

        With each comes the sum of the `visits` to those nodes, as a mean over the parts.
        """


@runtime_checkable
class _TakesTurns(Protocol):
    def turns(self, scale: Floats) -> Turns | None:
        """None if plain products are likely to be quicker."""


def turns_of(weights: Weights) -> Turns | None:
    """Those of the operator in `weights`, if it offers any and the walk is long enough to gain."""
    operator = weights.operator
    if operator is None or not weights.pinned or not isinstance(operator, _TakesTurns):
        return None
    scale = weights.scale[: operator.size].copy()
    scale[weights.replaced] = 0
    return operator.turns(scale)
