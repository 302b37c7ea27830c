"""Notice payoffs that would be tied but for rounding, such as 0.1 + 0.2 and 0.3."""

import math
import operator
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sinkeq.games.response.mapped import in_parts, magnitude
from sinkeq.linsolve.runtime.arrays import Floats, Ints
from sinkeq.linsolve.runtime.compiled import kernel
from sinkeq.linsolve.runtime.threads import in_parallel
from sinkeq.linsolve.runtime.warning import warn

# A game of up to this many payoffs is checked in full. Exact ones were slow to make anyway.
_ALL_FLOATS, _ALL_EXACT = 2**15, 2**17
# Of a larger game, the check sorts a sample of about this many payoffs.
_SAMPLE = 2**13
_BLOCK = 512
_ROUNDINGS = 4
# Chance puts about this many gaps just above the rounding level for each one below it.
_WIDER = 1024
_FEW = 200


def warn_of_rounding(
    values: NDArray[Any], denominator: int, players: Sequence[str], tolerance: float
) -> None:
    """Warn if neighbours in a line of ``values / denominator`` differ only in their last bits.

    In a large game, rounding that is common shows in a sample of the lines. A rare case is found
    if one of the two is a double that just misses a short decimal, as 0.1 + 0.2 does.
    """
    if values.dtype.kind in "iu" and magnitude(values) < 2**49:
        return
    unit = _ROUNDINGS * float(np.finfo(values.dtype if values.dtype.kind == "f" else float).eps)
    floats = values.dtype.kind == "f"
    if floats and values.size <= _FEW and _far_apart(values, _WIDER * unit):
        return
    sampled = values.size > (_ALL_FLOATS if floats else _ALL_EXACT)
    budget = (_SAMPLE if floats else _ALL_EXACT) // len(values)
    suspects = _near_misses(values) if sampled else []
    close, by_chance, widest, example = 0, 0, 0.0, ""
    for player, name in enumerate(players):
        lines = np.moveaxis(values[player], player, -1)
        lines = _some_lines(lines, player, suspects[player], budget) if sampled else lines.copy()
        lines = lines.reshape(-1, lines.shape[-1])
        if not floats:
            lines = (lines.astype(object) / denominator).astype(np.float64)
        lines.sort()
        low, high = lines[:, :-1], lines[:, 1:]
        with np.errstate(over="ignore", under="ignore"):
            gaps = high - low
            # Nothing further apart than this can be rounding, and as a rule that is every pair.
            scale = max(-lines.min(), lines.max())
            near = np.nonzero((gaps > tolerance) & (gaps <= _WIDER * unit * scale))
            if not near[0].size:
                continue
            low, high, gaps = low[near], high[near], gaps[near]
            level = unit * np.maximum(abs(low), abs(high))
            # What cancellation leaves in place of a zero has the rounding of the payoffs' scale.
            residue = (low <= 0) & (high >= 0) & (gaps * _WIDER**2 >= unit * scale) & (gaps < 1e-4)
            level[residue] = unit * scale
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


def _far_apart(values: NDArray[Any], share: float) -> bool:
    """Whether any two unequal payoffs differ by more than this `share` of the largest."""
    ordered = sorted(set(values.ravel().tolist()))
    least = min(map(operator.sub, ordered[1:], ordered), default=math.inf)
    return bool(least > share * max(-ordered[0], ordered[-1]))


def _some_lines(lines: NDArray[Any], player: int, suspects: Ints, budget: int) -> NDArray[Any]:
    """A copy of a fixed sample of the player's `lines`, and of some that hold `suspects`."""
    *others, length = lines.shape
    total, wanted = math.prod(others), max(budget // length, 4)
    # Runs of adjacent lines share their pages of memory, which matters for a mapped file.
    runs = min(wanted, total, 8)
    firsts = np.arange(runs) * (total // runs)
    chosen = (firsts[:, np.newaxis] + np.arange(min(wanted, total) // runs)).ravel()
    if suspects.size:
        suspects, stride = suspects[:: 1 + len(suspects) // wanted], math.prod(others[player:])
        chosen = np.union1d(chosen, suspects // (stride * length) * stride + suspects % stride)
    else:
        lines = lines[..., :budget]
    sample: NDArray[Any] = lines[np.newaxis][np.unravel_index(chosen, (1, *others))]
    return sample


def _near_misses(values: NDArray[Any]) -> list[Ints]:
    """For each player, some profiles whose payoff is a short decimal but for rounding."""
    found = np.empty(0, np.int64)
    if values.dtype == np.float64 and values.flags.c_contiguous:
        parts, sizes = zip(*in_parts(_first_misses, values), strict=True)
        found = np.concatenate([*map(np.add, parts, np.cumsum(sizes) - sizes)])
    players, profiles = np.divmod(found, values[0].size)
    return np.split(profiles, np.searchsorted(players, range(1, len(values))))


def _first_misses(values: NDArray[Any]) -> tuple[Ints, int]:
    """The flat place of the first near miss in each block that has one, and the size."""
    flat = np.asarray(values).reshape(-1)
    flat.flags.writeable = False  # One compiled kernel then serves mapped files too.
    firsts = np.full(-(-flat.size // _BLOCK), -1)
    in_parallel(_scan, len(firsts), flat, firsts, work=flat.size)
    return firsts[firsts >= 0], flat.size


@kernel
def _scan(start: int, stop: int, payoffs: Floats, firsts: Ints) -> None:
    """Set ``firsts[b]`` to the first near miss in block b of the flat `payoffs`, if it has one."""
    for b in range(start, stop):
        block = payoffs[b * _BLOCK : (b + 1) * _BLOCK]
        count = 0
        for k in range(len(block)):  # Counting, unlike searching, runs on vectors.
            count += _just_misses(block[k])
        if count:
            k = 0
            while not _just_misses(block[k]):
                k += 1
            firsts[b] = b * _BLOCK + k


@kernel
def _just_misses(payoff: float) -> bool:
    """Whether `payoff` is within rounding of a decimal of six places, and is not that decimal."""
    miss = abs(np.rint(payoff * 1e6) / 1e6 - payoff)
    return bool((miss > 0) & (miss <= 1e-15 * (abs(payoff) + 8)))
