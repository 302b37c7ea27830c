"""A game's payoffs, laid out and scaled for the dynamics."""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sinkeq.games.game import Game, exact_payoffs
from sinkeq.linsolve.arrays import Floats, Ints
from sinkeq.linsolve.memory import require_memory

#: Each player's largest payoff is scaled to just under 2**TOP. No sum then overflows, and small
#: payoffs beside huge ones keep their digits.
TOP = 960


class PayoffTable(NamedTuple):
    """Player i's payoff at profile a is ``values[i * states + Σ_j strides[i, j] * a_j]``.

    A player's own strategy varies slowest, so an expected payoff reads one contiguous block.
    `ranges[i]` is player i's payoff range in the units of `values`.
    """

    values: Floats
    strides: Ints
    ranges: Floats


def payoff_table(game: Game) -> PayoffTable:
    """Shift and scale each player's payoffs in ways that neither step rule can see."""
    players = len(game.shape)
    require_memory(8 * (players + 2) * game.size, "simulating this game", "use a larger machine")
    exact, denominator = exact_payoffs(game)
    values = np.empty((players, game.size))
    strides = np.empty((players, players), np.int64)
    ranges = np.empty(players)
    for player, count in enumerate(game.shape):
        axes = [player, *(j for j in range(players) if j != player)]
        strides[player, axes] = game.size // np.cumprod([game.shape[j] for j in axes])
        lines = exact[player].transpose(axes).reshape(count, -1)
        if lines.dtype.kind == "f" or _fits_doubles(lines):
            lines = lines.astype(np.float64, copy=False)
        else:
            lines = lines.astype(object)
        extremes = lines.min(), lines.max()
        if game.tie_tolerance:
            lines = _level_ties(lines, Fraction(game.tie_tolerance) * denominator)
        scale = _scale_exact if lines.dtype == object else _scale_doubles
        ranges[player] = scale(lines, *extremes, values[player].reshape(count, -1)) or 1.0
    return PayoffTable(values.reshape(-1), strides, ranges)


def _fits_doubles(lines: NDArray[Any]) -> bool:
    return lines.dtype != object and max(int(lines.max()), -int(lines.min())) <= 2**52


def _level_ties(lines: NDArray[Any], tolerance: Fraction) -> NDArray[Any]:
    """Give tied strategies in each column one payoff, their smallest."""
    order = np.argsort(lines, axis=0)
    ascending = np.take_along_axis(lines, order, axis=0)
    reach = tolerance if lines.dtype == object else float(min(tolerance, Fraction(2) ** 1023))
    with np.errstate(over="ignore"):
        rises = np.diff(ascending, axis=0, prepend=ascending[:1]) > reach
    leaders = np.maximum.accumulate(rises * np.arange(len(lines))[:, None], axis=0)
    levelled = np.empty_like(lines)
    np.put_along_axis(levelled, order, np.take_along_axis(ascending, leaders, axis=0), axis=0)
    return levelled


def _scale_doubles(lines: Floats, low: float, high: float, out: Floats) -> float:
    """Scale by a power of two, which rounds nothing; return the scaled range."""
    # A large common offset would swamp the differences. Exactly then, subtracting it is exact.
    offset = low if 0 < high / 2 <= low or high <= low / 2 < 0 else 0.0
    low, high = low - offset, high - offset
    power = TOP - math.frexp(max(high, -low))[1]
    np.ldexp(np.subtract(lines, offset, out=out), power, out=out)
    return math.ldexp(high, power) - math.ldexp(low, power)


def _scale_exact(lines: NDArray[Any], low: Any, high: Any, out: Floats) -> float:
    """Centre each column on its median before rounding; return the scaled range."""
    centred = lines - np.sort(lines, axis=0)[len(lines) // 2]
    out[...] = centred * 2**TOP / ((high - low) or 1)
    return 2.0**TOP
