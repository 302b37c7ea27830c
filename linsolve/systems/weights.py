"""The weights W behind a Laplacian: listed edges, an operator, or both."""

from copy import copy
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy.sparse

from sinkeq.linsolve.certify.arithmetic import UNIT
from sinkeq.linsolve.runtime.arrays import Floats, Ints, Mask
from sinkeq.linsolve.runtime.errors import OutOfMemory
from sinkeq.linsolve.runtime.memory import require_memory
from sinkeq.linsolve.runtime.threads import in_parallel
from sinkeq.linsolve.systems import products
from sinkeq.linsolve.systems.edges import Edges, no_edges
from sinkeq.linsolve.systems.operator import Operator, Products
from sinkeq.linsolve.systems.span import Span

# Listing, normalising and converting to CSR hold about this much at once.
_BYTES_PER_ENTRY = 64


class Weights:
    """W, with each listed row multiplied by a power of two that brings it within a double's range.

    Parameters
    ----------
    edges
        A row for every node, or None if `operator` has them all.
    absorbing
        Nodes at which the walk stops, besides those with no edge to another node.
    operator, live
        A node's row is the operator's where `live`, by default everywhere.
    ordered
        Long acyclic parts run in node order, so that one sweep resolves them.

    Attributes
    ----------
    scaled, shift
        The listed edges without self-loops. Row i has been divided by ``2**shift[i]``.
    scale
        One over each scaled row's sum, and zero where the walk stops.
    replaced
        The operator's rows that listed edges replace.
    depth
        A bound on the terms in any one sum of a product.
    span
        Which of all the nodes this process holds.
    pinned
        Whether the walk stops only because `stopped_at` says so, which makes it a long one.
    """

    pinned = False

    def __init__(
        self,
        edges: Edges | None,
        absorbing: Mask,
        operator: Operator | None = None,
        live: Mask | None = None,
        *,
        ordered: bool = False,
    ) -> None:
        self.size, self.span, self.ordered = absorbing.size, Span(0, absorbing.size), ordered
        self.operator, self._given = operator, edges
        self._products: Products | None = operator
        self.replaced: Ints = np.empty(0, np.int64) if live is None else np.flatnonzero(~live)
        self.scaled: Edges | None = None
        self.shift: Ints | int = 0
        self.depth = 4
        totals = np.zeros(self.size)
        if operator is not None:
            operator.multiply(np.ones(operator.size), totals[: operator.size], False)
            self.depth += operator.depth
        if edges is not None:
            self.scaled, self.shift, listed, degree = products.scale_rows(edges, absorbing)
            totals[self.replaced] = 0
            totals += listed
            self.depth += 2 * degree
        totals[absorbing | (totals == 0)] = np.inf
        self.scale: Floats = np.reciprocal(totals, out=totals)

    @property
    def listed(self) -> bool:
        """Whether every edge is in memory."""
        return self._products is None

    @property
    def only_products(self) -> Products | None:
        """The operator's products, if no listed edge adds to them or replaces them."""
        return self._products if self.scaled is None and not self.replaced.size else None

    @property
    def entries(self) -> int:
        """A bound on the number of nodes and edges."""
        listed = 0 if self.scaled is None else self.scaled.targets.size
        return self.size + listed + (0 if self.operator is None else self.operator.edge_count)

    @property
    def flow_error(self) -> float:
        """A bound on the rounding in `flow`, for each unit of flux through a node."""
        return (4 * self.depth * UNIT) ** 2

    def stopped_at(self, nodes: Ints) -> Self:
        """The same weights, with `nodes` absorbing too."""
        other = copy(self)
        other.scale = self.scale.copy()
        other.scale[nodes], other.pinned = 0, True
        return other

    def multiply(self, z: Floats, out: Floats, transpose: bool) -> None:
        """out += Wᵀ z; or out = W z, for `out` that is zero on entry."""
        if (operator := self._products) is not None:
            kept = z[self.replaced]
            if transpose:
                z[self.replaced] = 0
            operator.multiply(z[: operator.size], out[: operator.size], transpose)
            z[self.replaced] = kept
            if not transpose:
                out[self.replaced] = 0
        if (edges := self.scaled) is not None and operator is not None:
            rows = self._listed_rows
            work = 0 if transpose else edges.targets.size  # Rows may share their targets.
            in_parallel(
                products.multiply_rows, rows.size, rows, edges, z, out, transpose, work=work
            )
        elif edges is not None:
            products.multiply(edges, z, out, transpose)

    def flow(self, z: Floats, high: Floats, low: Floats, transpose: bool) -> None:
        """(high, low) += W z - D z, or Wᵀ z - D z, in pairs; D holds W's exact row sums."""
        if (operator := self._products) is not None:
            n, rows = operator.size, self.replaced
            kept = z[rows], high[rows], low[rows]
            if transpose:
                z[rows] = 0
            operator.flow(z[:n], high[:n], low[:n], transpose)
            z[rows] = kept[0]
            if not transpose:
                high[rows], low[rows] = kept[1:]
        if self.scaled is not None:
            products.flow(self.scaled, z, high, low, transpose)

    def edges(self) -> Edges:
        """Every edge with its unscaled weight, self-loops and absorbing rows included.

        An operator's weights are rounded once. Raises `SolverError` if they cannot fit in memory.
        """
        self.require_room()
        return self._with_operator(self._given)

    def steps(self) -> Any:
        """P as a new CSR array, with no row or column where the walk stops."""
        self.require_room()
        edges = self._with_operator(self.scaled)
        chances = edges.weights * self.scale[edges.sources()]
        if edges.exponents.size:  # An operator's own; scaled rows have none.
            chances = np.ldexp(chances, np.maximum(edges.exponents, -4000).astype(np.int32))
        chances[(self.scale == 0)[edges.targets]] = 0
        return self._as_csr(chances, edges.targets, edges.starts)

    def require_room(self) -> None:
        """Raise `SolverError` unless all the edges can be listed."""
        require_memory(
            _BYTES_PER_ENTRY * self.entries,
            f"assembling a matrix of up to {self.entries:,} entries",
            "the krylov and petsc backends run without assembling",
            OutOfMemory,
        )

    @cached_property
    def _listed_rows(self) -> Ints:
        assert self.scaled is not None
        return np.flatnonzero(self.scaled.starts[1:] > self.scaled.starts[:-1])

    def _as_csr(self, values: Floats, columns: Ints, starts: Ints) -> Any:
        index = np.int32 if self.entries < 2**31 else np.int64
        parts = (values, columns.astype(index), starts.astype(index))
        matrix = scipy.sparse.csr_array(parts, shape=(self.size, self.span.total))
        matrix.sum_duplicates()
        return matrix

    def _with_operator(self, edges: Edges | None) -> Edges:
        edges = no_edges(self.size) if edges is None else edges
        if self.operator is None:
            return edges
        own = self.operator.edges()
        if self.replaced.size:
            own = own.where(~np.isin(own.sources(), self.replaced, kind="table"))
        return own.joined(edges)
