"""One rank's share of a Laplacian."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from sinkeq.linsolve.mpi.vectors import Gather
from sinkeq.linsolve.runtime.arrays import Floats, Ints
from sinkeq.linsolve.runtime.compiled import kernel
from sinkeq.linsolve.runtime.errors import SolverError
from sinkeq.linsolve.systems import products
from sinkeq.linsolve.systems.character import character
from sinkeq.linsolve.systems.edges import Edges
from sinkeq.linsolve.systems.laplacian import Laplacian, Products
from sinkeq.linsolve.systems.span import Span


class Parcel(NamedTuple):
    """What a rank needs to build its share.

    `edges` are those that start or end at its nodes. Their other ends are the `ghosts`, numbered
    after its own nodes. `operator` builds its share of the operator, given the communicator.
    """

    first: int
    total: int
    scale: Floats
    replaced: Ints
    depth: int
    character: str
    edges: Edges | None
    ghosts: Ints
    operator: Callable[[Any], Products] | None


def node_cuts(system: Laplacian, ranks: int) -> Ints:
    """Rank k holds the nodes ``cuts[k]:cuts[k + 1]``."""
    if system._operator is None:
        return np.arange(ranks + 1) * system.size // ranks
    return np.append(system._operator.cuts(ranks)[:-1], system.size)


def parcel(system: Laplacian, cuts: Ints, rank: int) -> Parcel:
    """The parcel for `rank`."""
    first, last = map(int, cuts[rank : rank + 2])
    edges: Edges | None = None
    ghosts: Ints = np.empty(0, np.int64)
    if system._edges is not None:
        edges, ghosts = _touching(system._edges, first, last)
    replaced = system._replaced[slice(*np.searchsorted(system._replaced, [first, last]))] - first
    operator = None if system._operator is None else system._operator.share(rank, cuts.size - 1)
    facts = system._scale[first:last], replaced, system._depth, character(system)
    return Parcel(first, system.size, *facts, edges, ghosts, operator)


class Share(Laplacian):
    """A run of a Laplacian's nodes. Vectors hold only these, and every method is collective."""

    def __init__(self, comm: Any, given: Parcel) -> None:
        self._span, self._scale = Span(given.first, given.total, comm), given.scale
        self.size, self.absorbing = given.scale.size, given.scale == 0
        self._replaced, self._depth, self._work = given.replaced, given.depth, np.empty(0)
        self._character = given.character
        self._edges, self._near, self._ghosts = None, given.edges, given.ghosts
        if given.edges is not None:
            self._gather = Gather(comm, self.size, given.ghosts)
        self._products = None if given.operator is None else given.operator(comm)
        totals = np.zeros(self.size)
        self._multiply(np.ones(self.size), totals, False)
        if self._span.max(np.abs(totals * self._scale - ~self.absorbing)) > 1e-6:
            raise SolverError("the ranks read different payoffs; has the file changed?")

    @property
    def entries(self) -> int:
        return self.size + (0 if self._near is None else self._near.targets.size)

    def matrix(self) -> Any:
        """This rank's rows of A, with the columns of all nodes."""
        if self._near is None or not self.listed:
            raise SolverError("under MPI a game's edges are never listed; use no preconditioner")
        self._require_room()
        starts, shape = self._near.starts[: self.size + 1], (self.size, self._span.total)
        targets, scale = self._near.targets[: starts[-1]], self._with_ghosts(self._scale)
        steps = self._near.weights[: starts[-1]] * self._scale.repeat(np.diff(starts))
        steps[(scale == 0)[targets]] = 0
        nodes = np.concatenate((self._span.first + np.arange(self.size), self._ghosts))
        index = np.int32 if self.entries < 2**31 else np.int64
        parts = (steps, nodes.astype(index)[targets], starts.astype(index))
        walk = scipy.sparse.csr_array(parts, shape=shape)
        walk.sum_duplicates()
        return scipy.sparse.eye_array(*shape, k=self._span.first, format="csr") - walk

    def _with_ghosts(self, own: Floats) -> Floats:
        both = np.concatenate((own, np.empty(self._ghosts.size)))
        self._gather.fetch(own, both[self.size :])
        return both

    def _multiply(self, z: Floats, out: Floats, transpose: bool) -> None:
        super()._multiply(z, out, transpose)
        if self._near is not None:
            both = np.zeros(self._near.rows)
            products.multiply(self._near, self._with_ghosts(z), both, transpose)
            out += both[: self.size]

    def _flow(self, z: Floats, high: Floats, low: Floats, transpose: bool) -> None:
        super()._flow(z, high, low, transpose)
        if self._near is not None:
            pair = [np.pad(part, (0, self._ghosts.size)) for part in (high, low)]
            products.flow(self._near, self._with_ghosts(z), pair[0], pair[1], transpose)
            high[:], low[:] = (part[: self.size] for part in pair)


@kernel
def _touching(edges: Edges, first: int, last: int) -> tuple[Edges, Ints]:
    """The `edges` and `ghosts` of a `Parcel` for the nodes ``first:last``."""
    starts, targets, weights, exponents = edges
    number, count = np.full(starts.size - 1, -1, np.int32), 0
    for i in range(number.size):
        for j in targets[starts[i] : starts[i + 1]]:
            if first <= i < last or first <= j < last:
                number[i], number[j], count = 0, 0, count + 1
    number[first:last] = -1
    ghosts = np.flatnonzero(number == 0)
    nodes = np.concatenate((np.arange(first, last), ghosts))
    for place, node in enumerate(nodes):
        number[node] = place
    new_starts = np.zeros(nodes.size + 1, np.int64)
    new_targets, new_weights, at = np.empty(count, np.int32), np.empty(count), 0
    for place, i in enumerate(nodes):
        for k in range(starts[i], starts[i + 1]):
            if first <= i < last or first <= targets[k] < last:
                new_targets[at], new_weights[at], at = number[targets[k]], weights[k], at + 1
        new_starts[place + 1] = at
    return Edges(new_starts, new_targets, new_weights, exponents), ghosts
