"""Sums and extremes over the nodes of all ranks."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sinkeq.linsolve.runtime.arrays import Floats, Ints


@dataclass(frozen=True)
class Span:
    """This process holds the nodes from `first`, of `total`; with no `comm` it holds them all."""

    first: int
    total: int
    comm: Any = None

    def joined(self, rows: Any) -> Floats:
        """Every rank's `rows`, stacked. All ranks get the same bits, and so decide alike."""
        if self.comm is None:
            return np.asarray(rows, np.float64)
        return np.concatenate(self.comm.allgather(np.asarray(rows, np.float64)))

    def max(self, values: Floats) -> float:
        """The largest of any rank's `values`."""
        return float(self.joined([values.max(initial=-np.inf)]).max())


class Blocks:
    """The blocks of nodes ``starts[k]:starts[k + 1]``, seen from a rank that holds `size` nodes."""

    def __init__(self, starts: Ints, span: Span, size: int) -> None:
        own = np.clip(starts - span.first, 0, size)
        self._span, self._sizes = span, np.diff(own)
        self._firsts = own[:-1][self._sizes > 0]

    def sum(self, values: Floats) -> Floats:
        """Each block's sum."""
        return self._reduce(np.add, values, 0.0)

    def max(self, values: Floats) -> Floats:
        """Each block's largest value."""
        return self._reduce(np.maximum, values, -np.inf)

    def repeat(self, values: Floats) -> Floats:
        """For each node here, its block's value."""
        return values.repeat(self._sizes)

    def _reduce(self, operation: np.ufunc, values: Floats, identity: float) -> Floats:
        own = np.full(self._sizes.size, identity)
        own[self._sizes > 0] = operation.reduceat(values, self._firsts)
        return np.asarray(operation.reduce(self._span.joined([own])))
