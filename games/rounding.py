"""Notice payoffs that would be tied but for rounding, such as 0.1 + 0.2 and 0.3."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sinkeq.games.warning import warn

# Payoffs looked at, so that the check costs milliseconds however large the game is.
_BUDGET, _BUDGET_OF_OBJECTS = 2**20, 2**16
_ROUNDINGS = 4
# Chance puts about this many gaps just above the rounding level for each one below it.
_WIDER = 1024


def warn_of_rounding(
    values: NDArray[Any], denominator: int, players: Sequence[str], tolerance: float
) -> None:
    """Warn if neighbours in a line of ``values / denominator`` differ only in their last bits."""
    if values.dtype.kind in "iu" and max(int(values.max()), -int(values.min())) < 2**49:
        return
    unit = _ROUNDINGS * float(np.finfo(values.dtype if values.dtype.kind == "f" else float).eps)
    budget = (_BUDGET_OF_OBJECTS if values.dtype == object else _BUDGET) // len(values)
    close, by_chance, widest, example = 0, 0, 0.0, ""
    for player, name in enumerate(players):
        lines = _some_lines(values[player], player, budget)
        if values.dtype.kind != "f":
            lines = (lines.astype(object) / denominator).astype(np.float64)
        lines.sort()
        low, high = lines[:, :-1], lines[:, 1:]
        with np.errstate(over="ignore", under="ignore"):
            gaps = high - low
            # Nothing further apart than this can be rounding, and as a rule that is every pair.
            scale = np.maximum(abs(lines[:, :1]), abs(lines[:, -1:]))
            near = np.nonzero((gaps > tolerance) & (gaps <= _WIDER * unit * scale))
            low, high, gaps, scale = low[near], high[near], gaps[near], scale[near[0], 0]
            level = unit * np.maximum(abs(low), abs(high))
            # What cancellation leaves in place of a zero has the rounding of the line's scale.
            residue = (low <= 0) & (high >= 0) & (gaps * _WIDER >= unit * scale) & (gaps < 1e-4)
            level[residue] = unit * scale[residue]
        by_chance += int(np.count_nonzero((gaps > level) & (gaps <= _WIDER * level)))
        if (found := np.flatnonzero(gaps <= level)).size:
            k = found[np.argmax(gaps[found])]
            close += found.size
            if gaps[k] > widest:
                widest, example = float(gaps[k]), f"{low[k]!s} and {high[k]!s} of {name!r}"
    if close * 100 > by_chance:
        enough = f"1e{math.ceil(math.log10(widest)) + 1}"
        warn(
            f"the payoffs {example} differ only by rounding, which decides that they are not "
            f"tied; to tie them, use --tie-tolerance {enough} (tie_tolerance={enough})"
        )


def _some_lines(payoffs: NDArray[Any], axis: int, budget: int) -> NDArray[Any]:
    """A copy, one to a row, of all the lines along `axis` or of a fixed sample of them."""
    lines = np.moveaxis(payoffs, axis, -1)[np.newaxis, ..., :budget]
    if lines.size <= budget:
        return lines.copy().reshape(-1, lines.shape[-1])
    # Runs of adjacent lines share their pages of memory, which matters for a mapped file.
    total, wanted = math.prod(lines.shape[:-1]), budget // lines.shape[-1]
    runs = min(wanted, 8)
    firsts = np.arange(runs) * (total // runs)
    chosen = (firsts[:, np.newaxis] + np.arange(wanted // runs)).ravel()
    sample: NDArray[Any] = lines[np.unravel_index(chosen, lines.shape[:-1])]
    return sample
