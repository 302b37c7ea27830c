"""Listed rows beside an operator, as one more of its parts."""

import numpy as np

from sinkeq.linsolve.runtime.arrays import Floats, Ints, Mask
from sinkeq.linsolve.systems import products
from sinkeq.linsolve.systems.edges import Edges
from sinkeq.linsolve.systems.operator import Exits


class ListedPart:
    """A `Part` on `edges` whose weights are plain doubles."""

    def __init__(self, edges: Edges) -> None:
        self._edges, self._sources, self.size = edges, edges.sources(), edges.rows
        self.strength = float(edges.weights.sum()) / edges.rows

    def multiply(self, x: Floats, out: Floats, transpose: bool) -> None:
        """out += W x, or Wᵀ x."""
        products.multiply(self._edges, x, out, transpose)

    def flow(self, x: Floats, high: Floats, low: Floats, transpose: bool) -> None:
        """(high, low) += W x - D x, or Wᵀ x - D x, in pairs."""
        products.flow(self._edges, x, high, low, transpose)

    def among(self, nodes: Ints) -> "ListedPart":
        """The rows of `nodes` alone."""
        return ListedPart(self._edges.where(np.isin(self._sources, nodes, kind="table")))

    def exits(self, labels: Ints, live: Ints, out: Exits) -> None:
        """Fill in each node's edges to other labels."""
        sources, (_, targets, weights, _) = self._sources, self._edges
        weights = weights * ((labels[sources] != labels[targets]) & (live[sources] > 0))
        out.total[:], out.largest[:] = np.bincount(sources, weights, self.size), 0
        np.maximum.at(out.largest, sources, weights)
        heaviest = weights == out.largest[sources]
        out.target[sources[heaviest]] = targets[heaviest]

    def links(self, strong: Mask, labels: Ints, nodes: int) -> tuple[Ints, Ints, int]:
        """The `strong` nodes' own edges."""
        kept = strong[self._sources]
        return labels[self._sources[kept]], labels[self._edges.targets[kept]], nodes
