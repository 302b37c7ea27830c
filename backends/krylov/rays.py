"""Listed rows that lead, each at weight 1, to all the nodes in line with theirs on a grid.

A strict equilibrium's row is such once it is collapsed at an infinite α. A step from them puts one
number on each line, so it takes no edge to be read.
"""

import numpy as np

from sinkeq.linsolve.toolkit import Edges, Floats, Ints, fast_kernel, in_parallel, multiply


class Rays:
    """The rows of these `nodes` of a grid with two or three axes of these `counts`."""

    def __init__(self, counts: Ints, nodes: Ints) -> None:
        self._shape = tuple(counts) if counts.size == 3 else (counts[0], 1, counts[1])
        self._nodes, self._places = nodes, np.unravel_index(nodes, self._shape)

    def are(self, rows: Edges) -> bool:
        """Whether `rows` do just the same to a random vector of whole numbers."""
        size = int(np.prod(self._shape))
        amounts = np.random.default_rng(0).integers(1, 2**30, self._nodes.size).astype(np.float64)
        expected, found = np.zeros(size), np.empty(size)
        multiply(rows, amounts, expected, True)
        self.send(amounts, found)
        return np.array_equal(found, expected)

    def send(self, amounts: Floats, out: Floats) -> None:
        """out = Wᵀ amounts."""
        tables = []
        for axis, count in enumerate(self._shape):
            others = self._shape[:axis] + self._shape[axis + 1 :]
            tables.append(np.zeros(others if count > 1 else (0, 0)))
            if count > 1:
                np.add.at(tables[-1], self._places[:axis] + self._places[axis + 1 :], amounts)
        box = out.reshape(self._shape)
        in_parallel(_fill, len(box), box, *tables, work=out.size // 2)
        out[self._nodes] -= sum(count > 1 for count in self._shape) * amounts


@fast_kernel
def _fill(start: int, stop: int, box: Floats, bc: Floats, ac: Floats, ab: Floats) -> None:
    for a in range(np.uint64(start), np.uint64(stop)):
        for b in range(np.uint64(box.shape[1])):
            own = ab[a, b]
            for c in range(np.uint64(box.shape[2])):
                box[a, b, c] = own + bc[b, c] + (ac[a, c] if ac.size else 0.0)
