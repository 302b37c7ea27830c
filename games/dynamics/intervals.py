"""Confidence intervals that hold for all sinks and all numbers of runs at once.

A run gives each sink a number X in [0, 1], its hitting probability from the run's end. If X has
mean μ then, by convexity, E exp(λX) ≤ 1 − μ + μe^λ for any λ > 0. So after n runs with sum S,

    exp(λS) / (1 − μ + μe^λ)^n

is a supermartingale, and by Ville's inequality it *ever* exceeds 1/α with probability at most α.
Solving for μ gives a lower bound that no stopping rule can spoil. The same for 1 − X gives an
upper bound. The risk α is shared among the sinks, the two sides and a few values of λ.
"""

import math

import numpy as np

from sinkeq.linsolve.arrays import Floats

# The best λ is tol / (μ(1 − μ)). The main rate, in units of tol, suits μ near 1/2, which needs most
# runs. Its doublings suit small probabilities and early stops; its half suits the further runs
# that make up for a few unresolved ones.
_MAIN_RATE, _LAST_RATE = 4.4, 8.0
_GROWTH = 1.02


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
        lower, upper = self.bounds(means, doubt, runs, error)
        return bool(np.max(means - lower) <= self._tol and np.max(upper - means) <= self._tol)

    def enough(self, means: Floats, doubt: float, runs: int, error: float) -> bool:
        """Whether the tolerance is met, or unresolved runs put it out of reach."""
        if doubt <= self._tol / 2:
            return self.met(means, doubt, runs, error)
        lower, upper = self.bounds(means, doubt, runs, error)
        # More runs narrow only the margins outside [mean, mean + doubt].
        margin = max(np.max(means - lower), np.max(upper - means) - doubt)
        return bool(margin <= max(self._tol / 2, doubt / 4))

    def runs_needed(self, means: Floats, doubt: float, runs: int) -> int:
        """About the least number of runs beyond `runs` that would be `enough` for these means."""
        # Near-equal means need near-equal runs, so a million sinks cost no more than a few.
        means = np.unique(np.round(means * (64 / self._tol))) * (self._tol / 64)
        means = np.minimum(means, 1 - doubt)
        low = high = math.ceil(_GROWTH * runs) + 1
        while not self.enough(means, doubt, high, self._tol / 64):
            low, high = high, 2 * high
        while high > _GROWTH * low + 1:
            middle = (low + high) // 2
            enough = self.enough(means, doubt, middle, self._tol / 64)
            low, high = (low, middle) if enough else (middle, high)
        return high
