"""Confidence intervals that hold for all sinks and all numbers of runs at once.

A run gives each sink a number X in [0, 1], its hitting probability from the run's end. If X has
mean μ then, by convexity, E exp(λX) ≤ 1 − μ + μe^λ for any λ > 0. So after n runs with sum S,

    exp(λS) / (1 − μ + μe^λ)^n

is a supermartingale, and by Ville's inequality it *ever* exceeds 1/α with probability at most α.
Solving for μ gives a lower bound that no stopping rule can spoil. The same for 1 − X gives an
upper bound. The risk α is shared among the sinks, the two sides and a few values of λ.
"""

import math
from typing import Any

import numpy as np

from sinkeq.linsolve.runtime.arrays import Floats

# The best λ is tol / (μ(1 − μ)). The main rate, in units of tol, suits μ near 1/2, which needs most
# runs. Its doublings suit small probabilities and early stops; its half suits the further runs
# that make up for a few unresolved ones.
_MAIN_RATE, _LAST_RATE = 4.4, 8.0
# Each look costs a solve, so plan for slightly more than seems needed.
_GROWTH, _CUSHION = 1.02, 1 / 64


class Intervals:
    """The intervals for a number of `sinks`, and the rule that stops at half-width `tol`."""

    def __init__(self, sinks: int, tol: float, confidence: float) -> None:
        self._tol, self.confidence = tol, confidence
        doublings = math.ceil(math.log2(_LAST_RATE / (_MAIN_RATE * tol)))
        self._rates = _MAIN_RATE * tol * 2.0 ** np.arange(-1, doublings + 1)
        shares = 1 / np.array([4, *range(1, doublings + 2)]) ** 2
        # With two sinks, one's upper bound is the other's lower bound.
        bounds = 2 if sinks <= 2 else 2 * sinks
        self._thresholds = np.log(bounds * shares.sum() / (shares * (1 - confidence)))

    def _floor(self, means: Floats, runs: int) -> Floats:
        floor = np.zeros_like(means)
        for rate, threshold in zip(self._rates, self._thresholds, strict=True):
            floor = np.maximum(floor, np.expm1(rate * means - threshold / runs) / math.expm1(rate))
        return floor

    def bounds(self, means: Floats, doubt: float, runs: int, error: float) -> tuple[Floats, Floats]:
        """`(lower, upper)` from the `means` of `runs` runs, each known to within `error`.

        `doubt` is the share of unresolved runs. They count against a sink in its lower bound, and
        for it in its upper bound.
        """
        if not runs:
            return np.zeros_like(means), np.ones_like(means)
        return self._floor(means - error, runs), 1 - self._floor(1 - means - doubt - error, runs)

    def met(self, means: Floats, doubt: float, runs: int, error: float) -> bool:
        """Whether both ends of every interval are within the tolerance of its mean."""
        return self._within(self._tol, self._tol, means, doubt, runs, error)

    def enough(self, means: Floats, doubt: float, runs: int, error: float) -> bool:
        """Whether the tolerance is met, or is out of reach and more runs would gain little."""
        return self._within(*self._goals(doubt), means, doubt, runs, error)

    def runs_needed(self, means: Floats, doubt: float, runs: int) -> int:
        """A number of runs beyond `runs` that would be just `enough`, if these means stayed."""
        below, above = self._goals(doubt)
        seen = np.concatenate((means, 1 - means - doubt)) - _CUSHION * self._tol
        floors = np.concatenate((means - below, 1 - means - above))
        seen, floors = seen[floors > 0], floors[floors > 0]
        # `_floor`, solved for 1 / runs.
        speeds = np.zeros_like(seen)
        for rate, threshold in zip(self._rates, self._thresholds, strict=True):
            evidence = rate * seen - np.log1p(floors * math.expm1(rate))
            speeds = np.maximum(speeds, evidence / threshold)
        return math.ceil(max(1 / speeds.min(initial=1), _GROWTH * runs + 1))

    def _goals(self, doubt: float) -> tuple[float, float]:
        """How far below and above its mean an interval may end."""
        if doubt <= self._tol / 2:
            return self._tol, self._tol
        # More runs narrow only the margins outside [mean, mean + doubt].
        margin = max(self._tol / 2, doubt / 4)
        return margin, doubt + margin

    def _within(self, below: float, above: float, means: Floats, *rest: Any) -> bool:
        lower, upper = self.bounds(means, *rest)
        return bool(np.max(means - lower) <= below and np.max(upper - means) <= above)
