"""What the readers of chains share: weights, marked states and absorbing states."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import scipy.sparse

from sinkeq.files.text.cells import Cells
from sinkeq.files.text.escaping import quoted
from sinkeq.files.text.numbers import read_numbers
from sinkeq.linsolve.runtime.arrays import Floats, Ints
from sinkeq.linsolve.runtime.errors import InputError, suggest
from sinkeq.reduction.epsilon_chain import EpsilonChain
from sinkeq.reduction.model import Outline


class MarkedChain(EpsilonChain):
    """A model checker's chain, whose numbered states each carry any number of `marks`.

    State 7 with two marks reads ``7 (one, done)``. It answers to its number, to that label, and
    to a mark that no other state carries.
    """

    def __init__(self, regular: Any, epsilon: Any, marks: Mapping[str, Ints]) -> None:
        carried: dict[int, list[str]] = {}
        for mark, states in marks.items():
            for state in states.tolist():
                carried.setdefault(state, []).append(mark)
        labels = list(map(str, range(regular.shape[0])))
        for state, names in carried.items():
            labels[state] += f" ({', '.join(names)})"
        super().__init__(regular, epsilon, labels=labels)
        self._marks = dict(marks)

    def state(self, name: int | str) -> int:
        """The state with this number or label, or the only one with this mark."""
        if not isinstance(name, str):
            return super().state(name)
        if name.isdecimal() and len(name) < 20:
            return super().state(int(name))
        if name in self._marks:
            if (count := len(self._marks[name])) != 1:
                raise InputError(f"{count:,} states are labelled {name!r}; give one state's number")
            return int(self._marks[name][0])
        if name not in (self.labels or ()):
            raise InputError(f"no state is labelled {name!r} {suggest(name, self._marks)}")
        return super().state(name)

    def outline(self) -> Outline:
        return Outline(self, self.labels, self._marks)


def marks_of(chain: EpsilonChain) -> dict[str, Ints]:
    """The states that carry each mark; empty unless the chain came with a ``.lab`` file."""
    return dict(chain.outline().marks)


def with_absorbing(chain: EpsilonChain, names: Iterable[int | str]) -> EpsilonChain:
    """`chain` without the edges that leave the named states."""
    marks, leaves = marks_of(chain), np.ones(chain.size)
    for name in names:
        marked = isinstance(name, str) and name in marks
        leaves[marks[str(name)] if marked else chain.state(name)] = 0
    keep = scipy.sparse.diags_array(leaves, format="csr")
    regular, epsilon = keep @ chain.regular, keep @ chain.epsilon
    if marks:
        return MarkedChain(regular, epsilon, marks)
    return EpsilonChain(regular, epsilon, labels=chain.labels)


def read_weights(cells: Cells, decimal: str | None, *, semicolons: bool = False) -> Floats:
    """The weights in `cells`, as doubles; none may be negative or vanish in rounding."""
    numbers = read_numbers(cells, decimal, semicolons=semicolons)
    weights = numbers.doubles()
    if (bad := (weights <= 0) & (numbers.mantissas != 0)).any():
        k = int(np.argmax(bad))
        negative = numbers.mantissas.flat[k] < 0
        cause = "is negative; weights must be at least 0" if negative else "is below 5e-324"
        raise cells.fault(k, f"the weight {quoted(cells.text(k))} {cause}")
    return weights


def edge_matrix(size: int, sources: Ints, targets: Ints, weights: Floats) -> Any:
    """The square sparse matrix with these entries."""
    return scipy.sparse.coo_array((weights, (sources, targets)), shape=(size, size))
