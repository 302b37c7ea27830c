"""Tell a table of cells, as textbooks write a game, from an array for each player."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sinkeq.linsolve.runtime.warning import warn

#: Larger games are not typed by hand.
_MOST_TYPED = 10_000


def doubt_cells(given: Any, values: NDArray[Any], remedy: str) -> None:
    """Warn if `values`, whose shape fits both readings, were probably meant as cells.

    They were if `given` is a list of lists of tuples, or if only as cells are they a symmetric or
    a constant-sum game.
    """
    if values.ndim < 3 or values.shape[-1] != len(values) or values.size > _MOST_TYPED:
        return
    cells = np.moveaxis(values, -1, 0)
    if np.array_equal(cells, values):
        return
    inner = given
    for _ in range(values.ndim - 1):
        inner = inner[0] if isinstance(inner, list | tuple) else None
    textbook = isinstance(given, list) and isinstance(inner, tuple)
    varied = len(set(values.ravel().tolist())) > 2 or values.min() < 0
    if textbook or (varied and _is_regular(cells) and not _is_regular(values)):
        warn(
            "these payoffs are read as a table for each player, so the first item is all of the "
            "first player's payoffs; if each innermost item is a cell with a payoff for each "
            f"player, {remedy}"
        )


def _is_regular(payoffs: NDArray[Any]) -> bool:
    """Whether a game of two players is symmetric, or has a constant sum."""
    if len(payoffs) != 2:
        return False
    first, second = payoffs.astype(object)
    with np.errstate(over="ignore"):
        return np.array_equal(first, second.T) or len(set((first + second).ravel())) == 1
