"""What the reduction asks of a chain, and the chain whose edges are all listed."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from sinkeq.linsolve.runtime.arrays import Floats, Ints, Mask
from sinkeq.linsolve.systems.edges import Edges, listed_edges
from sinkeq.linsolve.systems.laplacian import Laplacian
from sinkeq.linsolve.systems.weights import Weights
from sinkeq.reduction.nesting import closed_classes
from sinkeq.reduction.paths import leading_along
from sinkeq.reduction.powers import FIRST_POWERS, Powers
from sinkeq.reduction.sinks import Sinks


class Graph(NamedTuple):
    """Listed rows. Nodes past the chain's states are *relays*, and `spreads` has one a node.

    A relay takes no time: it stands for a choice among many targets that several rows share. It
    has a regular edge, and its ε-coefficients are on the scale of its weights. An edge between two
    relays leads to the later one. `powers` are those of the ε-edges.
    """

    regular: Edges
    epsilon: Edges
    spreads: Floats
    powers: Powers = FIRST_POWERS


def signed_graph(sources: Ints, targets: Ints, weights: Floats, spreads: Floats) -> Graph:
    """The graph of edges in any order, among which an ε-edge has its weight negated."""

    def of_kind(kind: Mask) -> Edges:
        own = slice(None) if kind.all() else kind
        return listed_edges(spreads.size, sources[own], targets[own], np.abs(weights[own]))

    return Graph(of_kind(weights > 0), of_kind(weights < 0), spreads)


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

    def leading_to(self, goal: Mask, stops: Mask, *, epsilon: bool) -> Mask:
        """The states with a path to `goal`, counting ε-edges or not, that leaves no `stops`."""

    def undecided(self, in_sink: Mask) -> Ints:
        """States outside `in_sink`, among them all with no regular path to it.

        It holds a state of every sink.
        """

    def rows(self, states: Ints) -> Graph:
        """The rows of `states`, at least."""

    def laplacian(self, absorbing: Mask, replaced: Mask | None, extra: Edges | None) -> Laplacian:
        """The regular edges, with the rows of `extra` for `replaced` states and added nodes.

        It may have further nodes after those.
        """


@runtime_checkable
class Sweeping(Protocol):
    """A `Chain` that can search its graph without listing it, and so spare most of its rows."""

    def trapped(self, in_sink: Mask) -> Ints:
        """Some of `undecided`: at least the pseudosinks, and the others that these lead to."""

    def orders(self, in_sink: Mask) -> Ints | None:
        """Each state's order, or None if listing is the quicker way."""


@dataclass(frozen=True)
class ListedChain:
    """A `Chain` on listed edges, whose last `relays` rows are relays."""

    regular: Edges
    epsilon: Edges
    normalised: bool = True
    spread: float = 0.0
    powers: Powers = FIRST_POWERS
    relays: int = 0
    has_operator = False

    @property
    def size(self) -> int:
        return self.regular.rows - self.relays

    def closed_classes(self, *, epsilon: bool, skip: Mask | None = None) -> Sinks:
        edges = self.regular.joined(self.epsilon) if epsilon else self.regular
        return closed_classes(edges, np.zeros(self.size, bool) if skip is None else skip)

    def leading_to(self, goal: Mask, stops: Mask, *, epsilon: bool) -> Mask:
        edges = self.regular.joined(self.epsilon) if epsilon else self.regular
        return leading_along(edges, goal, stops)

    def undecided(self, in_sink: Mask) -> Ints:
        return np.flatnonzero(~in_sink) if self.epsilon.targets.size else np.empty(0, np.int64)

    def rows(self, states: Ints) -> Graph:
        spreads = np.full(self.regular.rows, self.spread)
        return Graph(self.regular, self.epsilon, spreads, self.powers)

    def laplacian(self, absorbing: Mask, replaced: Mask | None, extra: Edges | None) -> Laplacian:
        edges, absorbing = self.regular, np.concatenate((absorbing, np.zeros(self.relays, bool)))
        if replaced is not None and extra is not None:
            kept = np.pad(~replaced, (0, self.relays), constant_values=True)
            edges = edges.where(np.repeat(kept, np.diff(edges.starts)))
            if self.relays:  # They make way for the added nodes.
                added, (starts, targets, _, _) = extra.rows - self.size, edges
                edges = edges._replace(
                    starts=np.insert(starts, np.full(added, self.size), starts[self.size]),
                    targets=np.where(targets < self.size, targets, targets + np.int32(added)),
                )
            edges = edges.joined(extra)
        return Laplacian(Weights(edges, absorbing))
