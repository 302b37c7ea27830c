"""Pure Nash equilibria, with ties as the response chain has them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sinkeq.games.response.payoffs import Payoffs
from sinkeq.linsolve.runtime.arrays import Mask


def pure_nash(table: Payoffs) -> Mask:
    """For each profile, whether no player has a strictly better deviation: no regular edge."""
    values, tolerance = table.comparable()
    stable = np.ones(table.shape, bool)
    for player, payoffs in enumerate(values):
        stable &= payoffs >= _least_best(payoffs, player, tolerance)
    return stable.ravel()


def _least_best(payoffs: NDArray[Any], axis: int, tolerance: Any) -> NDArray[Any]:
    """For each line along `axis`, the lowest payoff that is tied with its highest."""
    if not tolerance or payoffs.shape[axis] == 1:
        return np.asarray(payoffs.max(axis=axis, keepdims=True))
    ranked = payoffs.astype(object if payoffs.dtype == object else np.float64)
    ranked.sort(axis=axis)
    ranked = np.flip(ranked, axis)
    with np.errstate(over="ignore"):
        near = -np.diff(ranked, axis=axis) <= tolerance
    tied = np.logical_and.accumulate(near, axis=axis).sum(axis=axis, keepdims=True)
    return np.take_along_axis(ranked, tied, axis)
