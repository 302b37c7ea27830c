"""A directed Laplacian: an operator that can also assemble itself."""

from collections.abc import Callable
from copy import copy
from functools import cached_property
from typing import Any, Protocol

import numpy as np
import scipy.sparse

from sinkeq.linsolve.certify.arithmetic import UNIT
from sinkeq.linsolve.runtime.arrays import Floats, Ints, Mask
from sinkeq.linsolve.runtime.compiled import streamed
from sinkeq.linsolve.runtime.errors import InputError, SolverError
from sinkeq.linsolve.runtime.memory import require_memory
from sinkeq.linsolve.systems import products
from sinkeq.linsolve.systems.edges import Edges, matrix_edges, no_edges
from sinkeq.linsolve.systems.span import Span

# Listing, normalising and converting to CSR hold about this much at once.
_BYTES_PER_ENTRY = 64


class Products(Protocol):
    """Products with weights W between `size` nodes, which have no self-loops."""

    size: int

    def multiply(self, x: Floats, out: Floats, transpose: bool) -> None:
        """out += W x, or Wᵀ x."""

    def flow(self, x: Floats, high: Floats, low: Floats, transpose: bool) -> None:
        """(high, low) += W x - D x, or Wᵀ x - D x, in pairs; D holds W's exact row sums."""


class Operator(Products, Protocol):
    """Weights that need not be listed.

    `edge_count` bounds the number of edges, and `depth` the terms in any one sum of a product.
    """

    edge_count: int
    depth: int

    def edges(self) -> Edges:
        """Every edge, its weight rounded once."""

    def cuts(self, ranks: int) -> Ints:
        """Under MPI, rank k holds the nodes ``cuts[k]:cuts[k + 1]``."""

    def share(self, rank: int, ranks: int) -> Callable[[Any], Products]:
        """What travels to `rank` and, called with the communicator, builds its share."""

    def release(self) -> None:
        """Free whatever can be built again."""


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
    """

    #: The norm in which the solve in progress will be judged; our own backends stop by it.
    _norm: float = 2

    def __init__(self, weights: Any, *, absorbing: Any = ()) -> None:
        edges = matrix_edges(weights, "weights")
        stops = np.zeros(edges.rows, bool)
        try:
            stops[np.asarray(absorbing) if np.size(absorbing) else []] = True
        except (IndexError, ValueError):
            raise InputError(f"absorbing must list nodes from 0 to {edges.rows - 1}") from None
        self._build(edges, stops, None, None)
        self._checked = False

    def _build(
        self, edges: Edges | None, absorbing: Mask, operator: Operator | None, live: Mask | None
    ) -> None:
        self.size, self._span = absorbing.size, Span(0, absorbing.size)
        self._products: Products | None = operator
        #: What `character` found, once it has looked.
        self._character: str | None = None
        self._given, self._operator, self._checked = edges, operator, True
        #: Set by whoever knows that a sweep in node order runs through long acyclic parts.
        self._ordered = False
        self._edges: Edges | None = None
        self._shift: Ints | int = 0
        self._depth = 4
        self._work = np.empty(0)
        totals = np.zeros(self.size)
        if operator is not None:
            operator.multiply(np.ones(operator.size), totals[: operator.size], False)
            self._depth += operator.depth
        #: The operator's rows that listed edges replace.
        self._replaced: Ints = np.empty(0, np.int64) if live is None else np.flatnonzero(~live)
        if edges is not None:
            self._edges, self._shift, listed, degree = products.scale_rows(edges, absorbing)
            totals[self._replaced] = 0
            totals += listed
            self._depth += 2 * degree
        self.absorbing: Mask = absorbing | (totals == 0)
        totals[self.absorbing] = np.inf
        #: One over each row's sum, and zero where the walk stops.
        self._scale: Floats = np.reciprocal(totals, out=totals)

    @property
    def listed(self) -> bool:
        """Whether the edges are already in memory, so that assembling is cheap."""
        return self._products is None

    @property
    def entries(self) -> int:
        """A bound on the entries that `matrix` would store."""
        listed = 0 if self._edges is None else self._edges.targets.size
        return self.size + listed + (0 if self._operator is None else self._operator.edge_count)

    def apply(self, x: Floats, *, transpose: bool = False, out: Floats | None = None) -> Floats:
        """A x, or Aᵀ x, without assembling. `out` must not be `x`."""
        x = np.ascontiguousarray(x, np.float64)
        out = np.empty(self.size) if out is None else out
        if x.shape != (self.size,) or out.shape != x.shape:
            raise InputError(f"expected a vector of {self.size:,} entries, not shape {x.shape}")
        if self._work.size != self.size:
            self._work = np.empty(self.size)
        z = self._work
        streamed(products.begin_product, self.size, x, self._scale, transpose, z, out)
        self._multiply(z, out, transpose)
        if transpose:
            out[self._stops] = x[self._stops]
        else:
            streamed(products.end_product, self.size, x, self._scale, out)
        return out

    @cached_property
    def _stops(self) -> Ints:
        return np.flatnonzero(self.absorbing)

    @cached_property
    def _sources(self) -> Ints:
        assert self._edges is not None
        return self._edges.sources()

    def matrix(self) -> Any:
        """A as a new CSR array. Raises `SolverError` if that cannot fit in memory."""
        self._require_room()
        edges = self._edges
        if self._operator is not None or edges is None:
            edges = self._with_operator(edges)
        sources = edges.sources()
        steps = edges.weights * self._scale[sources]
        steps[self.absorbing[edges.targets]] = 0
        index = np.int32 if self.entries < 2**31 else np.int64
        parts = (steps, edges.targets.astype(index), edges.starts.astype(index))
        walk = scipy.sparse.csr_array(parts, shape=(self.size, self.size))
        walk.sum_duplicates()
        return scipy.sparse.eye_array(self.size, format="csr") - walk

    def _require_room(self) -> None:
        require_memory(
            _BYTES_PER_ENTRY * self.entries,
            f"assembling a matrix of up to {self.entries:,} entries",
            "the krylov and petsc backends run without assembling",
            SolverError,
        )

    def _with_operator(self, edges: Edges | None) -> Edges:
        edges = no_edges(self.size) if edges is None else edges
        if self._operator is None:
            return edges
        own = self._operator.edges()
        if self._replaced.size:
            own = own.where(~np.isin(own.sources(), self._replaced, kind="table"))
        return own.joined(edges)

    def _exact_edges(self) -> Edges:
        """Every edge with its unscaled weight, self-loops and absorbing rows included."""
        self._require_room()
        return self._with_operator(self._given)

    def _multiply(self, z: Floats, out: Floats, transpose: bool) -> None:
        """out += Wᵀ z; or out = W z, for `out` that is zero on entry."""
        if (operator := self._products) is not None:
            kept = z[self._replaced]
            if transpose:
                z[self._replaced] = 0
            operator.multiply(z[: operator.size], out[: operator.size], transpose)
            z[self._replaced] = kept
            if not transpose:
                out[self._replaced] = 0
        if (edges := self._edges) is not None and operator is not None:
            ends = (edges.targets, self._sources) if transpose else (self._sources, edges.targets)
            products.multiply_scattered(*ends, edges.weights, z, out)
        elif edges is not None:
            products.multiply(edges, z, out, transpose)

    def _flow(self, z: Floats, high: Floats, low: Floats, transpose: bool) -> None:
        """(high, low) += W z - D z, or Wᵀ z - D z, to within `_flow_error` a unit of flux."""
        if (operator := self._products) is not None:
            n, rows = operator.size, self._replaced
            kept = z[rows], high[rows], low[rows]
            if transpose:
                z[rows] = 0
            operator.flow(z[:n], high[:n], low[:n], transpose)
            z[rows] = kept[0]
            if not transpose:
                high[rows], low[rows] = kept[1:]
        if self._edges is not None:
            products.flow(self._edges, z, high, low, transpose)

    @property
    def _flow_error(self) -> float:
        return (4 * self._depth * UNIT) ** 2

    def _stopped_at(self, nodes: Ints) -> "Laplacian":
        """The same graph with `nodes` absorbing too."""
        other = copy(self)
        vars(other).pop("_stops", None)
        other.absorbing, other._scale = self.absorbing.copy(), self._scale.copy()
        other.absorbing[nodes], other._scale[nodes], other._character = True, 0, None
        return other

    def __repr__(self) -> str:
        return f"Laplacian({self.size:,} nodes, {np.count_nonzero(self.absorbing):,} absorbing)"


def emitted(
    edges: Edges | None,
    absorbing: Mask,
    operator: Operator | None = None,
    live: Mask | None = None,
    *,
    ordered: bool = False,
) -> Laplacian:
    """A system whose structure the caller vouches for.

    A node's row is the `operator`'s where `live` (by default everywhere), and otherwise is in
    `edges`, which has a row for every node. `ordered` says that long acyclic parts run in node
    order, so that one sweep resolves them.
    """
    system = Laplacian.__new__(Laplacian)
    system._build(edges, absorbing, operator, live)
    system._ordered = ordered
    return system
