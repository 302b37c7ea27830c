"""The noisy dynamics: how an average settles, and the paths of single runs."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from sinkeq.linsolve.runtime.arrays import Floats
from sinkeq.linsolve.runtime.errors import InputError
from sinkeq.linsolve.runtime.words import counted
from sinkeq.plot.canvas import AS_TYPED, FONT_SIZE, canvas, caption, require_subject, shown, stroke
from sinkeq.plot.colors import INK, NEUTRAL, Palette
from sinkeq.results.simulated import Trace, Trajectory

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SETTLED = 0.01
_PLAYERS_A_ROW = 3
_MOST_PLAYERS = 9
_MOST_CORNERS = 24
_MOST_POINTS = 2000
_INCHES_A_UNIT = 1.3
_START: dict[str, Any] = {"marker": "o", "markersize": 4, "markerfacecolor": "white"}


def convergence(trace: Trace, *, ax: "Axes | None" = None) -> "Axes":
    """Draw the distance of a `convergence_trace`'s running average from its final one."""
    require_subject(trace, Trace)
    line: dict[str, Any] = {"color": NEUTRAL, "linewidth": 1.6}
    level: dict[str, Any] = {"color": INK, "linewidth": 0.9, "linestyle": "--"}
    with canvas(ax, 4.8, 3.0) as ax:
        ax.plot(trace.starts, trace.distances, **line)
        ax.axhline(_SETTLED, **level)
        ax.set(xscale="log", xlabel="starts averaged", ylabel="total variation", ylim=(0, None))
        ax.spines[["top", "right"]].set_visible(False)
        key = [stroke("distance from the final average", **line), stroke(f"{_SETTLED}", **level)]
        title = f"Convergence over {counted(trace.runs, 'run')}"
        caption(ax, title if len(trace.sinks) > 1 else "One sink, so no run was needed", key)
    return ax


def trajectories(runs: Trajectory | Iterable[Trajectory], *, ax: "Axes | None" = None) -> "Axes":
    """Draw runs of one game on each player's simplex, in the colour of their likeliest sink.

    Three strategies are a triangle, and more are projected on a polygon. Two are the sides of a
    square, in which time runs downwards. Of more than nine players, the first nine are drawn.
    """
    listed = list(runs) if isinstance(runs, Iterable) else [runs]
    for run in listed:
        require_subject(run, Trajectory)
    if not listed or any(run.model is not listed[0].model for run in listed):
        raise InputError("give at least one trajectory, and all of the same game")
    game, palette = listed[0].model, Palette(listed[0].model, listed[0].sinks)
    ends = [None if run.end is None else int(run.probabilities.argmax()) for run in listed]
    players = range(min(len(game.shape), _MOST_PLAYERS))
    longest = max(len(shown(name)) for i in players for name in game.shown_strategies[i])
    # Room for the corners' names, at about 15 letters to a unit.
    cell = np.array([2.4 + longest / 7.5, 2.5 if set(game.shape) == {3} else 3.0])
    size = cell * (min(len(players), _PLAYERS_A_ROW), -(-len(players) // _PLAYERS_A_ROW))
    steps = max(max(run.steps for run in listed), 1)
    with canvas(ax, *size * _INCHES_A_UNIT) as ax:
        for player in players:
            centre = cell * divmod(player, _PLAYERS_A_ROW)[::-1] + (cell[0] / 2, 1.65)
            corners = _outline(ax, centre, game.players[player], game.shown_strategies[player])
            for run, end in zip(listed, ends, strict=True):
                kept = np.unique(np.linspace(0, run.steps, _MOST_POINTS).round().astype(int))
                path = run.strategies[player][kept] @ corners
                path[:, 1] += (len(corners) == 2) * 1.8 * kept / steps
                color = NEUTRAL if end is None else palette.color(end)
                style = ":" if end is None else "-"
                ax.plot(*path.T, color=color, linestyle=style, linewidth=1, markevery=[0], **_START)
        ax.set(xlim=(0, size[0]), ylim=(size[1], 0), aspect="equal")
        ax.set_axis_off()
        key = palette.key(end for end in ends if end is not None)
        key += [stroke("unresolved", color=NEUTRAL, linestyle=":")] * (None in ends)
        key.append(stroke("start", color=INK, linestyle="", **_START))
        caption(ax, f"Noisy dynamics: {counted(len(listed), 'run')}", key)
    return ax


def _outline(ax: "Axes", centre: Floats, player: str, strategies: tuple[str, ...]) -> Floats:
    """Draw one player's simplex, and return its corners (strategies, 2)."""
    from matplotlib.patches import Polygon

    count = len(strategies)
    angles = 2 * np.pi * np.arange(count) / count
    corners = border = np.column_stack((np.sin(angles), -np.cos(angles)))
    if count == 2:
        border = 0.9 * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
        corners = border[:2]
        ax.text(centre[0], centre[1] + 1.05, "time runs down", ha="center", va="center", size=8)
    ax.add_patch(Polygon(centre + border, facecolor="#F7F7F7", edgecolor="#999999"))
    ax.text(centre[0], centre[1] - 1.42, shown(player), ha="center", weight="bold", **AS_TYPED)
    # Names that lie flat collide near the top and bottom of a polygon with many corners.
    crowded = count > 12 and max(map(len, strategies)) > 3
    named = min(count, 10 if crowded else _MOST_CORNERS if count < 2 * _MOST_CORNERS else 12)
    for k in (np.arange(named) * count // named).tolist():
        side = "center" if abs(corners[k, 0]) < 0.2 else "left" if corners[k, 0] > 0 else "right"
        x, y = centre + 1.11 * corners[k]
        ax.text(x, y, shown(strategies[k]), ha=side, va="center", size=FONT_SIZE, **AS_TYPED)
    placed: Floats = centre + corners
    return placed
