"""The picture that suits a model's size."""

from typing import TYPE_CHECKING, Any

import sinkeq
from sinkeq.games.game import Game
from sinkeq.plot import bars, graph, maps
from sinkeq.plot.canvas import canvas, require_subject
from sinkeq.plot.colors import Palette
from sinkeq.reduction.epsilon_chain import EpsilonChain
from sinkeq.results import Hitting
from sinkeq.views.view import Model

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BARS = 8
_GAP_INCHES = 0.65


def overview(
    model: Model, *, solver: Any = None, tol: float = 1e-8, ax: "Axes | None" = None
) -> "Axes":
    """Draw the `response_graph` if it would be readable, and otherwise `basins` above `limit`.

    Parameters
    ----------
    model
        A game or chain of any size. Up to 40 states and 180 edges are drawn as a graph.
    solver, tol
        As for `limit_distribution`. The bars are those of the uniform prior.
    ax
        Where to draw. The default is a new figure.
    """
    require_subject(model, Game, EpsilonChain)
    if graph.fits(model, graph.READABLE):
        hitting = sinkeq.hitting_probabilities(model, solver=solver, tol=tol)
        Palette(model, hitting.sinks, solver=solver, tol=tol)
        return graph.response_graph(hitting, ax=ax)
    ends = sinkeq.limit_distribution(model, solver=solver, tol=tol)
    hitting = colored_hitting(Palette(model, ends.sinks, solver=solver, tol=tol), solver, tol)
    height = bars.height_for(min(len(ends.sinks), _BARS + 1)) / maps.SIDE_INCHES
    with canvas(ax, maps.SIDE_INCHES, maps.SIDE_INCHES) as ax:
        maps.basins(hitting, ax=ax)
        below = ax.inset_axes((0, -height - _GAP_INCHES / maps.SIDE_INCHES, 1, height))
        bars.limit(ends, top=_BARS, ax=below)
    return ax


def colored_hitting(palette: Palette, solver: Any, tol: float) -> Hitting:
    """The hitting probabilities of just the sinks that have a colour."""
    colored = list(palette.colors)
    return sinkeq.hitting_probabilities(palette.model, sinks=colored, solver=solver, tol=tol)
