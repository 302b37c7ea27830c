"""The levelled system that a backend solves, and the passes that refine an estimate with it."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
import scipy.sparse

from sinkeq.linsolve.runtime.arrays import Floats, Mask
from sinkeq.linsolve.runtime.compiled import fast_kernel
from sinkeq.linsolve.runtime.errors import SolverError
from sinkeq.linsolve.runtime.progress import announce
from sinkeq.linsolve.runtime.threads import streamed
from sinkeq.linsolve.systems.character import OPERATOR
from sinkeq.linsolve.systems.span import Span
from sinkeq.linsolve.wells.outflows import Outflows

#: ``solver(system, b, rtol, iterations so far)`` returns a backend's x and its iterations.
InnerSolver: TypeAlias = Callable[["Levelled", Floats, float, int], tuple[Floats, int]]

_MOST_PASSES = 30
# A wide system has no sparse factors, so a backend that wants its matrix gets a dense one.
_MOST_ASSEMBLED = 4000
# While the estimate is rough, so is the levelling, and a tight solve would be wasted on it.
_ROUGH, _TIGHTEST, _LOOSEST = 1e-4, 1e-9, 0.03
# One pass lowers an estimate by at most this factor, since it must stay positive.
_LOWEST, _FAR = 1e-3, 100
# Settling ends once every inflow is within this factor of its outflow.
_SETTLED = 2.0
_MOST_RESCALINGS, _STEPS_A_RESCALING = 8, 16


class Linearised(NamedTuple):
    """The balances of x·e, as functions of e, for an estimate x.

    A *surplus* is inflow less outflow, over what flows out for x itself: a vector for the nodes,
    and one for the wells. ``surplus(e, out)`` leaves the source out, and returns the wells'. The
    nodes' surpluses may have been passed on along some edges. `idle` nodes take no part.
    """

    surplus: Callable[[Floats, Floats], Floats]
    outflows: Outflows
    idle: Mask


class Levelled:
    """Offers a backend what a `Laplacian` does, for a matrix whose eigenvalues lie near 1."""

    listed, character = False, OPERATOR

    def __init__(self, balances: Linearised) -> None:
        self._balances, self.absorbing, self.size = balances, balances.idle, balances.idle.size
        self.span, self.entries = Span(0, self.size), self.size**2
        self._stops = np.flatnonzero(self.absorbing)

    def apply(self, x: Floats, *, transpose: bool = False, out: Floats | None = None) -> Floats:
        """The product with x."""
        if transpose:
            raise SolverError("a levelled system has no transposed product")
        out = np.empty(self.size) if out is None else out
        self._balances.outflows.add(
            out, self._balances.surplus(np.require(x, np.float64, ("C", "W")), out)
        )
        np.negative(out, out=out)
        out[self._stops] = x[self._stops]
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

    def linearised(self) -> Linearised:
        """The balances about x as it now is."""

    def surplus(self, precise: bool) -> tuple[Floats, Floats]:
        """The nodes' and wells' surpluses for x; or, unless `precise`, the source's alone."""

    def regroup(self) -> None:
        """Choose the wells again, if knowing x helps with that."""

    def scale(self, e: Floats) -> None:
        """x ← x·e, in doubles."""

    def correct(self, change: Floats) -> None:
        """x ← x·(1 + change), in pairs."""

    def errors(self) -> Floats:
        """Each node's part of a bound on |log(x / the solution)|. Needs a precise `surplus`."""


def refine(estimate: Estimate, solver: InnerSolver, goal: float) -> Floats:
    """Correct `estimate` until its errors sum to `goal`, or fall no further. Returns them."""
    # The bound is about `cost` times the right-hand side's L1 norm, and is dear to compute.
    cost, moved, spent, best, setbacks = estimate.crowding, math.inf, 0, math.inf, 0
    _settle(estimate)
    for _ in range(_MOST_PASSES):
        if rough := moved > _FAR:
            estimate.regroup()
        balances = estimate.linearised()
        b, of_wells = estimate.surplus(precise=True)
        balances.outflows.add(b, of_wells)
        size, unit = float(np.abs(b).sum()), float(np.abs(b).max())
        if not math.isfinite(size):
            raise SolverError("its answer holds NaN or infinity")
        setbacks += moved < 1 and not size < best / 2
        best = math.inf if rough else min(best, size)
        if cost * size <= 3 * goal or setbacks > 1:
            del b, balances
            errors = estimate.errors()
            if (bound := float(errors.sum())) <= goal or setbacks > 1 or not size:
                return errors
            cost, best = min(max(bound, 4 * goal) / size, 1e6 * cost), math.inf
            setbacks += math.isinf(bound)
            continue
        announce("crossing wells", min(max(math.log(size) / math.log(goal / cost), 0), 1))
        rtol = min(max(0.3 * goal / (cost * size), _ROUGH if rough else _TIGHTEST), _LOOSEST)
        b /= unit
        change, used = solver(Levelled(balances), b, rtol, spent)
        del b, balances
        change *= unit
        lowest, spent = float(change.min()), spent + used
        np.maximum(change, _LOWEST - 1, out=change)
        moved = max(float(change.max()), 1 / (1 + float(change.min())) - 1)
        estimate.correct(change)
        del change
        if lowest < _LOWEST - 1:
            _settle(estimate)
    raise SolverError("its estimate did not settle")


def _settle(estimate: Estimate) -> None:
    """Scale each node and each well towards its inflow, until every step is small.

    Levelling needs the wells' real shapes, and unlike a linear solve this keeps x positive.
    """
    announce("estimating")
    before = math.inf
    for _ in range(_MOST_RESCALINGS):
        surplus, outflows, idle = estimate.linearised()
        into_nodes, into_wells = estimate.surplus(precise=False)
        e, gains, far = np.ones(idle.size), np.empty(idle.size), 1
        for _ in range(_STEPS_A_RESCALING):
            leaving = outflows.shares(e)
            entering = surplus(e, gains) + into_wells
            far = sum(streamed(_relax, e.size, e, gains, into_nodes))
            far += _relax(0, leaving.size, leaving, entering, np.zeros(leaving.size))
            outflows.scale(e, leaving)
            if not far:
                break
        del surplus, outflows, gains, into_nodes
        estimate.scale(e)
        # A few nodes may go on circling, and are better left to the linear solves.
        if not far or 0.7 * before < far < e.size / 100:
            return
        before = far


@fast_kernel
def _relax(start: int, stop: int, e: Floats, surplus: Floats, source: Floats) -> int:
    """Go halfway, in logarithms, from e to e + surplus + source. Counts the large steps."""
    e, surplus, source, far = e[start:stop], surplus[start:stop], source[start:stop], 0
    for i in range(e.size):
        ratio = max(1 + (surplus[i] + source[i]) / e[i], 1e-12)
        far += (ratio < 1 / _SETTLED) | (ratio > _SETTLED)
        e[i] *= np.sqrt(ratio)
    return far
