"""Where a small model's states stand, and how edges bend around them. Neighbours are 1 apart."""

import itertools
import math
from typing import NamedTuple

import numpy as np
import scipy.sparse.csgraph

from sinkeq.linsolve.runtime.arrays import Floats
from sinkeq.reduction.listing import ListedEdges
from sinkeq.reduction.model import Grid
from sinkeq.reduction.sinks import Sinks

#: The radius of a state.
RADIUS = 0.2
#: The distance along each axis between profiles that share a cell.
DIAGONAL_STEP = 0.56
_CELL_GAP = 0.5
_LAYER_GAP = 1.5
_CLEARANCE = RADIUS + 0.07
_BENDS = (0.0, 0.16, 0.32, 0.4, 0.48, 0.58, 0.7, 0.9)


class GridLayout(NamedTuple):
    """A game as a table: a player for the rows, and one for the columns.

    Each cell holds the other players' joint choices along its diagonal. A deviation by the first
    two is then vertical or horizontal, and by any other diagonal, and no two lines coincide.
    """

    row_player: int | None
    column_player: int
    others: tuple[int, ...]
    #: The others' joint choices, by name, in the order of the diagonal.
    joint: list[str]
    #: The distance between cells.
    pitch: float
    #: (states, 2); y grows downwards.
    places: Floats


def grid_layout(grid: Grid) -> GridLayout:
    """The two players with most strategies get the rows and columns."""
    shape, size = grid.shape, math.prod(grid.shape)
    *row, column = sorted(np.argsort(np.negative(shape), kind="stable")[:2].tolist())
    others = tuple(i for i in range(len(shape)) if i not in (*row, column))
    joint = [", ".join(names) for names in itertools.product(*(grid.values[i] for i in others))]
    pitch = len(joint) * DIAGONAL_STEP + _CELL_GAP if len(joint) > 1 else 1.0
    choices = np.unravel_index(np.arange(size), shape)
    along = np.zeros(size)
    for player in others:
        along = along * shape[player] + choices[player]
    offset = (along - (len(joint) - 1) / 2) * DIAGONAL_STEP
    down = choices[row[0]] * pitch if row else 0
    places = np.column_stack((choices[column] * pitch + offset, down + offset))
    return GridLayout(row[0] if row else None, column, others, joint, pitch, places)


def chain_places(size: int, edges: ListedEdges, sinks: Sinks) -> Floats:
    """Columns by distance to a sink's first state, so that play flows to the right."""
    adjacent = np.zeros((size, size))
    adjacent[edges.sources, edges.targets] = 1
    linked = scipy.sparse.csr_array(adjacent)
    ends = sinks.states[sinks.starts[:-1]]
    depth = scipy.sparse.csgraph.dijkstra(linked.T, indices=ends, unweighted=True, min_only=True)
    layers = [np.flatnonzero(depth == d) for d in range(int(depth.max()) + 1)]
    near = adjacent + adjacent.T + 1e-3 * np.eye(size)
    height = np.zeros(size)
    for layer in layers:
        height[layer] = np.arange(layer.size) - (layer.size - 1) / 2
    # Moving each state towards its neighbours' mean height removes most crossings.
    for layer in (layers[1:] + layers[-2::-1]) * 3:
        wanted = near[layer] @ height / near[layer].sum(axis=1)
        height[layer[np.argsort(wanted, kind="stable")]] = np.sort(height[layer])
    return np.column_stack((-depth * _LAYER_GAP, height))


def points_on(curve: Floats, times: Floats) -> Floats:
    """Points of the cubic Bézier `curve` (4, 2) at `times` in [0, 1]."""
    weights = [math.comb(3, k) * times**k * (1 - times) ** (3 - k) for k in range(4)]
    return np.column_stack(weights) @ curve


class Router:
    """Finds for each edge the flattest curve that misses every state and every earlier edge."""

    def __init__(self, places: Floats, obstacles: Floats | None = None) -> None:
        self._places = places
        self._obstacles = np.empty((0, 2)) if obstacles is None else obstacles
        self._taken: set[tuple[int, int, float]] = set()

    def route(self, source: int, target: int, *, shared: bool = False) -> Floats:
        """Control points (4, 2), from rim to rim. `shared`: another edge joins the same pair."""
        start, end = self._places[source], self._places[target]
        if source == target:
            reach = 0.75 if (source, source, 0.0) in self._taken else 0.55
            self._taken.add((source, source, 0.0))
            loop = [(0, 0), (-0.7 * reach, -reach), (0.7 * reach, -reach), (0, 0)]
            return _trimmed(start + np.array(loop))
        avoided = np.delete(self._places, [source, target], axis=0)
        avoided = np.concatenate((avoided, self._obstacles))
        best = (-1.0, 0.0, np.empty(0))
        for bend in (side * size for size in _BENDS[shared:] for side in (1, -1)):
            if (source, target, bend) in self._taken:
                continue
            curve = _trimmed(_arc(start, end, bend))
            gaps = points_on(curve, np.linspace(0, 1, 48))[:, None] - avoided
            room = float(np.hypot(*gaps.T).min(initial=_CLEARANCE))
            best = max(best, (room, bend, curve), key=lambda found: found[0])
            if room >= _CLEARANCE:
                break
        self._taken |= {(source, target, best[1]), (target, source, -best[1])}
        return best[2]


def _arc(start: Floats, end: Floats, bend: float) -> Floats:
    """A curve whose middle is `bend` to one side. A long one turns early, to clear its line."""
    length = math.dist(start, end)
    ahead = (end - start) / length
    side = np.array([ahead[1], -ahead[0]]) * bend * 4 / 3
    lead = ahead * min(length / 3, 0.7)
    return np.array([start, start + lead + side, end - lead + side, end])


def _trimmed(curve: Floats) -> Floats:
    """The part of `curve` outside the circles at its ends."""
    times = np.linspace(0, 1, 400)
    points = points_on(curve, times)
    outside = (np.hypot(*(points - end).T) > RADIUS + 0.015 for end in curve[[0, 3]])
    first, last = times[np.logical_and(*outside)][[0, -1]]
    # A cubic is fixed by four of its points.
    thirds = np.linspace(0, 1, 4)
    kept = points_on(curve, first + (last - first) * thirds)
    return np.linalg.solve(points_on(np.eye(4), thirds), kept).astype(np.float64)
