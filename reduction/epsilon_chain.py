"""A general ε-Markov chain, as users give it."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from sinkeq.linsolve.runtime.arrays import Floats
from sinkeq.linsolve.runtime.errors import InputError
from sinkeq.linsolve.runtime.words import printable
from sinkeq.linsolve.systems.edges import matrix_edges, no_edges
from sinkeq.reduction.chain import Chain, ListedChain
from sinkeq.reduction.listing import as_matrix
from sinkeq.reduction.model import Outline, uniform_prior


class EpsilonChain:
    """A Markov chain with regular edges, and ε-edges whose probability vanishes.

    Parameters
    ----------
    regular
        Square matrix of weights, sparse or dense. Each row is normalised by its sum, self-loops
        included. A stored zero is no edge, and repeated entries add up.
    epsilon
        Coefficients of the ε-edges, of the same shape.
    labels
        A name for each state. The default is its number.
    """

    def __init__(
        self, regular: Any, epsilon: Any = None, *, labels: Sequence[str] | None = None
    ) -> None:
        self._regular = matrix_edges(regular, "regular")
        size = self._regular.rows
        self._epsilon = no_edges(size) if epsilon is None else matrix_edges(epsilon, "epsilon")
        if (other := self._epsilon.rows) != size:
            raise InputError(
                f"regular is {size}×{size} but epsilon is {other}×{other}; the shapes must match"
            )
        self._labels = None if labels is None else tuple(str(label) for label in labels)
        if self._labels is not None and len(self._labels) != size:
            raise InputError(f"{len(self._labels)} labels were given for {size} states")

    @property
    def size(self) -> int:
        """The number of states."""
        return self._regular.rows

    @property
    def regular(self) -> Any:
        """The regular weights, as a new CSR array."""
        return as_matrix(self._regular)

    @property
    def epsilon(self) -> Any:
        """The ε-coefficients, as a new CSR array."""
        return as_matrix(self._epsilon)

    @property
    def labels(self) -> tuple[str, ...] | None:
        """The states' names, if any were given."""
        return self._labels

    def label(self, state: int) -> str:
        """What people read for `state`."""
        return str(state) if self._labels is None else self._labels[state]

    def state(self, name: int | str) -> int:
        """The state with this number or label."""
        if isinstance(name, str):
            if self._labels is None and name.isdecimal() and len(name) < 20:
                return self.state(int(name))
            if (found := self._by_label.get(name)) is None:
                raise InputError(f"the chain has no state labelled {name!r}")
            if found < 0:
                raise InputError(f"several states are labelled {name!r}; give the state's number")
            return found
        if not isinstance(name, int | np.integer) or not 0 <= name < self.size:
            raise InputError(f"{name!r} is no state: they are numbered 0 to {self.size - 1}")
        return int(name)

    @cached_property
    def _by_label(self) -> dict[str, int]:
        states: dict[str, int] = {}
        for state, label in enumerate(self._labels or ()):
            states[label] = -1 if label in states else state
        return states

    def default_prior(self) -> Floats:
        """Uniform over the states."""
        return uniform_prior(self.size)

    def chain(self) -> Chain:
        """The edges, as the reduction takes them."""
        return ListedChain(self._regular, self._epsilon)

    def outline(self) -> Outline:
        """How the chain appears in tables, documents and pictures."""
        return Outline(self, self._labels)

    def __repr__(self) -> str:
        return printable(
            f"EpsilonChain({self.size:,} states, {self._regular.targets.size:,} regular edges, "
            f"{self._epsilon.targets.size:,} ε-edges)"
        )
