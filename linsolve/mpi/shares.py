"""One rank's share of a Laplacian."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from sinkeq.linsolve.mpi.vectors import Gather
from sinkeq.linsolve.runtime.arrays import Floats, Ints
from sinkeq.linsolve.runtime.compiled import kernel
from sinkeq.linsolve.runtime.errors import SolverError
from sinkeq.linsolve.systems import products
from sinkeq.linsolve.systems.edges import Edges
from sinkeq.linsolve.systems.laplacian import Laplacian
from sinkeq.linsolve.systems.operator import Products
from sinkeq.linsolve.systems.span import Span
from sinkeq.linsolve.systems.weights import Weights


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
    if (operator := system.weights.operator) is None:
        return np.arange(ranks + 1) * system.size // ranks
    return np.append(operator.cuts(ranks)[:-1], system.size)


def parcel(system: Laplacian, cuts: Ints, rank: int) -> Parcel:
    """The parcel for `rank`."""
    weights, (first, last) = system.weights, map(int, cuts[rank : rank + 2])
    edges: Edges | None = None
    ghosts: Ints = np.empty(0, np.int64)
    if weights.scaled is not None:
        edges, ghosts = _touching(weights.scaled, first, last)
    replaced = weights.replaced[slice(*np.searchsorted(weights.replaced, [first, last]))] - first
    operator = None if weights.operator is None else weights.operator.share(rank, cuts.size - 1)
    facts = weights.scale[first:last], replaced, weights.depth, system.character
    return Parcel(first, system.size, *facts, edges, ghosts, operator)


class Share(Laplacian):
    """A run of a Laplacian's nodes. Vectors hold only these, and every method is collective."""

    def __init__(self, comm: Any, given: Parcel) -> None:
        super().__init__(_SharedWeights(comm, given))
        self.character = given.character


class _SharedWeights(Weights):
    def __init__(self, comm: Any, given: Parcel) -> None:
        self.size, self.span = given.scale.size, Span(given.first, given.total, comm)
        self.scale, self.replaced, self.depth = given.scale, given.replaced, given.depth
        self.scaled, self.operator = None, None
        self._near, self._ghosts = given.edges, given.ghosts
        if given.edges is not None:
            self._gather = Gather(comm, self.size, given.ghosts)
        self._products = None if given.operator is None else given.operator(comm)
        totals = np.zeros(self.size)
        self.multiply(np.ones(self.size), totals, False)
        if self.span.max(np.abs(totals * self.scale - (self.scale != 0))) > 1e-6:
            raise SolverError("the ranks read different payoffs; has the file changed?")

    @property
    def entries(self) -> int:
        return self.size + (0 if self._near is None else self._near.targets.size)

    def steps(self) -> Any:
        """This rank's rows of P, with the columns of all nodes."""
        if self._near is None or not self.listed:
            raise SolverError("under MPI a game's edges are never listed; use no preconditioner")
        self.require_room()
        starts = self._near.starts[: self.size + 1]
        targets, scale = self._near.targets[: starts[-1]], self._with_ghosts(self.scale)
        chances = self._near.weights[: starts[-1]] * self.scale.repeat(np.diff(starts))
        chances[(scale == 0)[targets]] = 0
        nodes = np.concatenate((self.span.first + np.arange(self.size), self._ghosts))
        return self._as_csr(chances, nodes.astype(np.int32)[targets], starts)

    def _with_ghosts(self, own: Floats) -> Floats:
        both = np.concatenate((own, np.empty(self._ghosts.size)))
        self._gather.fetch(own, both[self.size :])
        return both

    def multiply(self, z: Floats, out: Floats, transpose: bool) -> None:
        super().multiply(z, out, transpose)
        if self._near is not None:
            both = np.zeros(self._near.rows)
            products.multiply(self._near, self._with_ghosts(z), both, transpose)
            out += both[: self.size]

    def flow(self, z: Floats, high: Floats, low: Floats, transpose: bool) -> None:
        super().flow(z, high, low, transpose)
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
