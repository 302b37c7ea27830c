"""What the reduction asks of a chain, and the chain whose edges are all listed."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from sinkeq.linsolve.runtime.arrays import Floats, Ints, Mask
from sinkeq.linsolve.systems.edges import Edges
from sinkeq.linsolve.systems.laplacian import Laplacian
from sinkeq.linsolve.systems.weights import Weights
from sinkeq.reduction.nesting import closed_classes
from sinkeq.reduction.sinks import Sinks


class Graph(NamedTuple):
    """Listed rows. Nodes past the chain's states are *relays*, and `spreads` has one a node.

    A relay takes no time and has only regular edges: it stands for a choice among many targets
    that several rows share. An edge between two relays leads to the later one.
    """

    regular: Edges
    epsilon: Edges
    spreads: Floats


class Chain(Protocol):
    """An ε-Markov chain, whose edges need not be listed."""

    @property
    def size(self) -> int:
        """The number of states."""

    @property
    def normalised(self) -> bool:
        """Whether a row's regular weights are divided by their sum. If not, they are rates."""

    @property
    def spread(self) -> float:
        """The spread of each row of `laplacian`."""

    @property
    def has_operator(self) -> bool:
        """Whether `laplacian` is much cheaper than `rows` for most of the states."""

    def closed_classes(self, *, epsilon: bool, skip: Mask | None = None) -> Sinks:
        """The strongly connected sets that no edge leaves, counting ε-edges or not.

        No edge may lead into `skip`, and classes there are left out.
        """

    def undecided(self, in_sink: Mask) -> Ints:
        """States outside the sinks, among them all whose order is 1 or more."""

    def rows(self, states: Ints) -> Graph:
        """The rows of `states`, at least."""

    def laplacian(self, absorbing: Mask, replaced: Mask | None, extra: Edges | None) -> Laplacian:
        """The regular edges, with the rows of `extra` for `replaced` states and added nodes."""


@dataclass(frozen=True)
class ListedChain:
    """A `Chain` on listed edges."""

    regular: Edges
    epsilon: Edges
    normalised: bool = True
    spread: float = 0.0
    has_operator = False

    @property
    def size(self) -> int:
        return self.regular.rows

    def closed_classes(self, *, epsilon: bool, skip: Mask | None = None) -> Sinks:
        edges = self.regular.joined(self.epsilon) if epsilon else self.regular
        return closed_classes(edges, np.zeros(self.size, bool) if skip is None else skip)

    def undecided(self, in_sink: Mask) -> Ints:
        return np.flatnonzero(~in_sink if self.epsilon.targets.size else in_sink[:0])

    def rows(self, states: Ints) -> Graph:
        return Graph(self.regular, self.epsilon, np.full(self.size, self.spread))

    def laplacian(self, absorbing: Mask, replaced: Mask | None, extra: Edges | None) -> Laplacian:
        if replaced is None or extra is None:
            return Laplacian(Weights(self.regular, absorbing))
        kept = self.regular.where(np.repeat(~replaced, np.diff(self.regular.starts)))
        return Laplacian(Weights(kept.joined(extra), absorbing))
