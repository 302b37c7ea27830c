"""Listed rows beside an operator, as one more of its parts."""

import numpy as np

from sinkeq.linsolve.certify.arithmetic import add_to_entry, pair_scale
from sinkeq.linsolve.runtime.arrays import Floats, Ints, Mask
from sinkeq.linsolve.runtime.compiled import kernel
from sinkeq.linsolve.systems.edges import Edges
from sinkeq.linsolve.systems.operator import Exits, Rims


class ListedPart:
    """A `Part` on `edges` whose weights are plain doubles."""

    def __init__(self, edges: Edges) -> None:
        self._edges, self._sources, self.size = edges, edges.sources(), edges.rows
        self.strength = float(edges.weights.sum()) / edges.rows

    def among(self, nodes: Mask) -> "ListedPart":
        """The rows of `nodes` alone."""
        return ListedPart(self._edges.where(nodes[self._sources]))

    def add_net_flows(self, rims: Rims, table: Floats) -> None:
        """Add what `rims` asks for to `table`."""
        self.add_precise_net_flows(rims, precise := np.zeros((3, table.size)))
        table += precise[0]

    def add_precise_net_flows(self, rims: Rims, table: Floats) -> None:
        """The same in pairs."""
        _add_net_flows(self._sources, self._edges.targets, self._edges.weights, rims, table)

    def sweep(self, y: Floats, scale: Floats, transpose: bool) -> None:
        """Nothing, since these edges may form cycles."""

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


@kernel
def _add_net_flows(tails: Ints, heads: Ints, weights: Floats, rims: Rims, sums: Floats) -> None:
    a, b, layers, slots = rims
    for k, tail in enumerate(tails):
        if layers[tail] > 1:
            high, low = pair_scale(a[tail], 0.0, weights[k])
            high, low = pair_scale(high, low, b[heads[k]] if b.size else 1.0)
            for node, sign in ((heads[k], 1.0), (tail, -1.0)):
                if slots[node] >= 0:
                    add_to_entry(sums, slots[node] + layers[tail] - 1, sign * high, sign * low)
