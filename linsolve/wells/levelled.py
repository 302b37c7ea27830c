"""The levelled system that a backend solves, and the passes that refine an estimate with it."""

import math
from collections.abc import Callable
from typing import Any, Protocol, TypeAlias

import numpy as np
import scipy.sparse

from sinkeq.linsolve.runtime.arrays import Floats, Mask
from sinkeq.linsolve.runtime.errors import SolverError
from sinkeq.linsolve.runtime.progress import announce
from sinkeq.linsolve.systems.character import OPERATOR
from sinkeq.linsolve.systems.span import Span

#: ``solver(system, b, rtol, iterations so far)`` returns a backend's x and its iterations.
InnerSolver: TypeAlias = Callable[["Levelled", Floats, float, int], tuple[Floats, int]]

_MOST_PASSES = 30
# A wide system has no sparse factors, so a backend that wants its matrix gets a dense one.
_MOST_ASSEMBLED = 4000
# While the estimate is rough, so is the levelling, and a tight solve would be wasted on it.
_ROUGH, _TIGHTEST, _LOOSEST = 1e-4, 1e-9, 0.03
# One pass lowers an estimate by at most this factor, since it must stay positive.
_LOWEST = 1e-3


class Levelled:
    """Offers a backend what a `Laplacian` does, for a matrix whose eigenvalues lie near 1."""

    listed, character = False, OPERATOR

    def __init__(self, absorbing: Mask, product: Callable[[Floats, Floats], None]) -> None:
        self.size, self.absorbing, self._product = absorbing.size, absorbing, product
        self.span, self.entries = Span(0, self.size), self.size**2

    def apply(self, x: Floats, *, transpose: bool = False, out: Floats | None = None) -> Floats:
        """The product with x."""
        if transpose:
            raise SolverError("a levelled system has no transposed product")
        out = np.empty(self.size) if out is None else out
        self._product(np.require(x, np.float64, ("C", "W")), out)
        return out

    def matrix(self) -> Any:
        """The matrix as a CSR array, column by column."""
        if self.size > _MOST_ASSEMBLED:
            raise SolverError(f"a levelled system is assembled up to {_MOST_ASSEMBLED:,} unknowns")
        columns = [self.apply(unit) for unit in np.eye(self.size)]
        return scipy.sparse.csr_array(np.column_stack(columns))


class Estimate(Protocol):
    """A positive estimate x of a transposed system's solution, kept in pairs.

    `crowding` guesses how many times a node's flux exceeds the flow on its largest edge.
    """

    crowding: float

    def linearised(self, rescale: bool) -> tuple[Levelled, Floats]:
        """The system and right-hand side for the change e that makes x·(1 + e) exact.

        Unless asked to `rescale`, x has hardly changed since it last was.
        """

    def correct(self, change: Floats) -> None:
        """x ← x·(1 + change)."""

    def errors(self) -> Floats:
        """Each node's part of a bound on |log(x / the solution)|, as x was last linearised."""


def refine(estimate: Estimate, solver: InnerSolver, goal: float) -> Floats:
    """Correct `estimate` until its errors sum to `goal`, or fall no further. Returns them."""
    # The bound is about `cost` times the right-hand side's L1 norm, and is dear to compute.
    cost, moved, spent, best, setbacks = estimate.crowding, math.inf, 0, math.inf, 0
    for _ in range(_MOST_PASSES):
        system, b = estimate.linearised(rescale=moved > 0.01)
        size = float(np.abs(b).sum())
        if not math.isfinite(size):
            raise SolverError("its answer holds NaN or infinity")
        setbacks += moved < 1 and not size < best / 2
        best = min(best, size)
        if cost * size <= 10 * goal or setbacks > 1:
            errors = estimate.errors()
            bound = float(errors.sum())
            if bound <= goal or setbacks > 1 or not size:
                return errors
            cost = min(bound / size, 1e6 * cost)
        announce("crossing wells", min(max(math.log(size) / math.log(goal / cost), 0), 1))
        rtol = min(max(0.3 * goal / (cost * size), _TIGHTEST if moved < 100 else _ROUGH), _LOOSEST)
        if moved == math.inf or moved >= 100:
            best = math.inf
        change, used = solver(system, b / (unit := float(np.abs(b).max())), rtol, spent)
        del system, b
        change *= unit
        np.maximum(change, _LOWEST - 1, out=change)
        moved, spent = max(float(change.max()), 1 / (1 + float(change.min())) - 1), spent + used
        estimate.correct(change)
        del change
    raise SolverError("its estimate did not settle")


def damping(leaving: Floats, passing: Floats) -> Floats:
    """How much of its balance each well adds: none, if its flux is no less than its members'."""
    return np.maximum(1 - leaving / passing, 0)
