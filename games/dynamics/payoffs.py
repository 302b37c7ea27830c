"""A game's payoffs, laid out and scaled for the dynamics."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sinkeq.games.models.game import Game
from sinkeq.linsolve.runtime.arrays import Floats, Ints
from sinkeq.linsolve.runtime.memory import require_memory

#: Each player's largest payoff is scaled to just under 2**TOP. No sum then overflows, and small
#: payoffs beside huge ones keep their digits.
TOP = 960
#: This many of a player's strategies lie side by side, and are summed at once.
LANES = 8


class PayoffTable(NamedTuple):
    """Player i's payoff at profile a is `values` at

        origins[i] + strides[i, i] * (a_i // LANES) + a_i % LANES + Σ_{j ≠ i} strides[i, j] * a_j.

    So a group of strategies' expected payoffs read one contiguous block. `LANES` entries from any
    payoff on may be read. `ranges[i]` is player i's payoff range in the units of `values`.
    `rough` is ``values / 2**TOP`` in single precision, which is usually enough to tell the best.
    """

    values: Floats
    strides: Ints
    ranges: Floats
    origins: Ints
    rough: NDArray[np.float32]


def payoff_table(game: Game) -> PayoffTable:
    """Shift and scale each player's payoffs in ways that neither step rule can see."""
    players = len(game.shape)
    layouts = [(-(-count // LANES), game.size // count, min(count, LANES)) for count in game.shape]
    origins = np.cumsum([0, *map(math.prod, layouts)])
    require_memory(
        12 * origins[-1] + 24 * game.size, "simulating this game", "use a larger machine"
    )
    exact, tolerance = game.exact.comparable()
    values = np.zeros(origins[-1] + LANES)
    strides, ranges = np.empty((players, players), np.int64), np.empty(players)
    for player, (groups, profiles, width) in enumerate(layouts):
        count, others = game.shape[player], [j for j in range(players) if j != player]
        axes = [player, *others]
        strides[player, axes] = (
            profiles * width // np.cumprod([1, *(game.shape[j] for j in others)])
        )
        lines = exact[player].transpose(axes).reshape(count, -1)
        if lines.dtype != object:
            lines = lines.astype(np.float64, copy=False)
        extremes = lines.min(), lines.max()
        if tolerance:
            lines = _level_ties(lines, tolerance)
        scale = _scale_exact if lines.dtype == object else _scale_doubles
        scaled = np.zeros((groups * width, profiles))
        ranges[player] = scale(lines, *extremes, scaled[:count]) or 1.0
        own = values[origins[player] : origins[player + 1]].reshape(layouts[player])
        own[...] = scaled.reshape(groups, width, profiles).transpose(0, 2, 1)
    rough = np.empty(values.size, np.float32)
    with np.errstate(under="ignore"):
        np.ldexp(values, -TOP, out=rough, casting="same_kind")
    return PayoffTable(values, strides, ranges, origins, rough)


def _level_ties(lines: NDArray[Any], tolerance: Any) -> NDArray[Any]:
    """Give tied strategies in each column one payoff, their smallest."""
    order = np.argsort(lines, axis=0)
    ascending = np.take_along_axis(lines, order, axis=0)
    with np.errstate(over="ignore"):
        rises = np.diff(ascending, axis=0, prepend=ascending[:1]) > tolerance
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
