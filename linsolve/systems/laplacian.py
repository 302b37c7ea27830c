"""A directed Laplacian: what every backend is given."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse

from sinkeq.linsolve.runtime.aligned import aligned
from sinkeq.linsolve.runtime.arrays import Floats, Ints, Mask
from sinkeq.linsolve.runtime.errors import InputError
from sinkeq.linsolve.runtime.threads import streamed
from sinkeq.linsolve.systems import products
from sinkeq.linsolve.systems.character import examine
from sinkeq.linsolve.systems.components import Components, strong_components
from sinkeq.linsolve.systems.edges import matrix_edges
from sinkeq.linsolve.systems.operator import Stepping
from sinkeq.linsolve.systems.span import Span
from sinkeq.linsolve.systems.weights import Weights


class Laplacian:
    """The matrix A = I - P of a random walk on a weighted directed graph.

    P holds the weights off the diagonal, each row divided by its sum. An absorbing node has
    neither a row nor a column in P, so A is a nonsingular M-matrix if every node leads to one.

    Parameters
    ----------
    weights
        Square matrix of non-negative weights, sparse or dense. Repeated entries add up, and a
        stored zero is no edge. For a Laplacian L = D - W, pass W.
    absorbing
        Nodes at which the walk stops, besides those with no edge to another node.

    Attributes
    ----------
    size
        The number of nodes, absorbing ones included.
    absorbing
        Whether the walk stops, for each node.
    weights
        The edges and their weights, for a backend that works on the graph itself.
    """

    def __init__(self, weights: Any, *, absorbing: Any = ()) -> None:
        if not isinstance(weights, Weights):
            edges = matrix_edges(weights, "weights")
            weights = Weights(edges, _marked(absorbing, edges.rows))
        self.weights: Weights = weights
        self.size: int = weights.size
        self.absorbing: Mask = weights.scale == 0

    @property
    def listed(self) -> bool:
        """Whether the edges are already in memory, so that assembling is cheap."""
        return self.weights.listed

    @property
    def entries(self) -> int:
        """A bound on the entries that `matrix` would store."""
        return self.weights.entries

    @property
    def span(self) -> Span:
        """Under MPI, which of all the nodes this rank holds."""
        return self.weights.span

    @cached_property
    def character(self) -> str:
        """The graph's shape in a few words, from searches that cost less than any solve."""
        return examine(self.weights, lambda: self.components)

    @cached_property
    def components(self) -> Components:
        """The strongly connected components of a listed system."""
        assert self.weights.scaled is not None
        return strong_components(self.weights.scaled, self.absorbing)

    def apply(self, x: Floats, *, transpose: bool = False, out: Floats | None = None) -> Floats:
        """A x, or Aᵀ x, without assembling. `out` must not be `x`."""
        x = np.ascontiguousarray(x, np.float64)
        out = aligned(self.size) if out is None else out
        if x.shape != (self.size,) or out.shape != x.shape:
            raise InputError(f"expected a vector of {self.size:,} entries, not shape {x.shape}")
        z, scale = self._scratch, self.weights.scale
        if transpose and self._stepping:
            self._stepping.step_back(x, scale, z, out)
        else:
            streamed(products.begin_product, self.size, x, scale, transpose, z, out)
            self.weights.multiply(z, out, transpose)
        if transpose:
            out[self._stops] = x[self._stops]
        else:
            streamed(products.end_product, self.size, x, scale, out)
        return out

    def matrix(self) -> Any:
        """A as a new CSR array. Raises `SolverError` if that cannot fit in memory."""
        steps = self.weights.steps()
        return scipy.sparse.eye_array(*steps.shape, k=self.span.first, format="csr") - steps

    def release(self) -> None:
        """Free whatever can be built again."""
        vars(self).pop("_scratch", None)
        if self.weights.operator is not None:
            self.weights.operator.release()

    @cached_property
    def _scratch(self) -> Floats:
        return aligned(self.size)

    @cached_property
    def _stepping(self) -> Stepping | None:
        only = self.weights.only_products
        return only if isinstance(only, Stepping) else None

    @cached_property
    def _stops(self) -> Ints:
        return np.flatnonzero(self.absorbing)

    def __repr__(self) -> str:
        return f"Laplacian({self.size:,} nodes, {np.count_nonzero(self.absorbing):,} absorbing)"


def _marked(nodes: Any, size: int) -> Mask:
    marks = np.zeros(size, bool)
    try:
        marks[np.asarray(nodes) if np.size(nodes) else []] = True
    except (IndexError, ValueError):
        raise InputError(f"absorbing must list nodes from 0 to {size - 1}") from None
    return marks
