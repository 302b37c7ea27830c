"""The picture that suits a model's size."""

from typing import TYPE_CHECKING, Any

import sinkeq
from sinkeq.linsolve.certify.absorbing import checked_tolerance
from sinkeq.plot import bars, graph, maps
from sinkeq.plot.canvas import canvas, require_subject
from sinkeq.plot.colors import Palette
from sinkeq.reduction.model import Model
from sinkeq.results.exact import Hitting

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BARS = 8
_VISIBLE = 1e-5
_GAP_INCHES = 0.8


def overview(
    model: Model, *, solver: Any = None, tol: float = 1e-8, ax: "Axes | None" = None
) -> "Axes":
    """Draw the `response_graph` if it would be readable, and otherwise `basins` above `limit`.

    A single sink's probability says nothing, so then the bars are the long run's `ranking`.

    Parameters
    ----------
    model
        A game or chain of any size. Up to 40 states and 180 edges are drawn as a graph.
    solver, tol
        As for `limit_distribution`. The bars are those of the uniform prior.
    ax
        Where to draw. The default is a new figure.
    """
    require_subject(model, Model)
    if graph.fits(model, graph.READABLE):
        hitting = sinkeq.hitting_probabilities(model, solver=solver, tol=tol)
        Palette(model, hitting.sinks, solver=solver, tol=tol)
        return graph.response_graph(hitting, ax=ax)
    from matplotlib.transforms import Affine2D

    ends = sinkeq.limit_distribution(model, solver=solver, tol=tol)
    hitting = colored_hitting(Palette(model, ends.sinks, ends.probabilities), solver, tol)
    with canvas(ax, maps.SIDE_INCHES, maps.SIDE_INCHES) as ax:
        maps.basins(hitting, ax=ax)
        placing = Affine2D()
        below = ax.inset_axes((0, -1, 1, 1), transform=placing + ax.transAxes)
        if len(ends.sinks) > 1:
            bars.limit(ends, top=_BARS, ax=below)
        else:
            bars.ranking(sinkeq.long_run(model, solver=solver, tol=tol), top=_BARS, ax=below)
        last, first = below.get_ylim()
        placing.scale(1, (last - first) * bars.ROW_INCHES / maps.SIDE_INCHES)
        placing.translate(0, -_GAP_INCHES / maps.SIDE_INCHES)
    return ax


def colored_hitting(palette: Palette, solver: Any, tol: float) -> Hitting:
    """The hitting probabilities of just the sinks that have a colour, as exactly as shades show."""
    colored, tol = list(palette.colors), max(checked_tolerance(tol), _VISIBLE)
    return sinkeq.hitting_probabilities(palette.model, sinks=colored, solver=solver, tol=tol)
