"""Certified solves of a system in which every walk ends."""

import math
import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np

from sinkeq.linsolve.certify.arithmetic import UNDERFLOW, UNIT
from sinkeq.linsolve.certify.elimination import Elimination
from sinkeq.linsolve.certify.refinement import SAFETY, Residual
from sinkeq.linsolve.dispatch.attempts import Attempts
from sinkeq.linsolve.dispatch.config import SolverChoice, resolve
from sinkeq.linsolve.dispatch.report import SystemReport
from sinkeq.linsolve.runtime.arrays import Floats
from sinkeq.linsolve.runtime.errors import InputError, SolverError
from sinkeq.linsolve.systems.laplacian import Laplacian

# Aim below the goal, since a backend's own residual drifts from the true one.
_MARGIN = 0.7


@dataclass(frozen=True, eq=False)
class Solution:
    """One value a node, none further than `error_bound` from the truth."""

    values: Floats
    error_bound: float
    report: SystemReport


def checked_tolerance(tol: Any) -> float:
    """`tol`, if it is a positive number."""
    if isinstance(tol, bool) or not isinstance(tol, numbers.Real) or not 0 < float(tol) < math.inf:
        raise InputError(f"tol must be a positive number, not {tol!r}")
    return float(tol)


class AbsorbingSolver:
    """Solves one system for any number of right-hand sides, setting a backend up once.

    Parameters
    ----------
    system
        Every node must lead to an absorbing one.
    solver
        A name, a backend object or a `Config`. None reads the configuration.
    """

    def __init__(self, system: Laplacian, *, solver: SolverChoice = None) -> None:
        if not isinstance(system, Laplacian):
            raise InputError(f"expected a Laplacian, not {type(system).__name__}")
        if not system._checked:
            _require_absorption(system)
        self._system = system
        self._attempts = Attempts(system, "absorbing", resolve(solver))
        self._longest = math.inf

    @property
    def report(self) -> SystemReport:
        """The work done so far."""
        return self._attempts.report

    def absorb(self, mass: Any, *, tol: float = 1e-8) -> Solution:
        """Where `mass`, one amount a node, ends up. It takes one transposed solve.

        The error bound holds for the sum of all errors, and is at most `tol` times the total mass.
        """
        mass, tol = self._vector(mass), checked_tolerance(tol)
        if mass.min() < 0:
            raise InputError("mass must not be negative")
        values, error, _ = self._absorb(mass, tol * float(mass.sum()))
        return Solution(values, error, self.report)

    def solve(self, b: Any, *, transpose: bool = False, tol: float = 1e-8) -> Solution:
        """Solve x = b + P x, or x = b + Pᵀ x; here P keeps the steps into absorbing nodes.

        Forward, x is the expected sum of b over the nodes that a walk visits, its last included.
        Transposed, x is the expected number of visits from the start b. The error bound is at most
        `tol` times the largest entry of x or b.
        """
        values, error, _ = self._solve(self._vector(b), transpose, checked_tolerance(tol))
        return Solution(values, error, self.report)

    def _vector(self, given: Any) -> Floats:
        try:
            vector = np.array(given, np.float64)
        except (TypeError, ValueError):
            vector = np.empty(0)
        if vector.shape != (self._system.size,) or not np.isfinite(vector).all():
            raise InputError(f"expected one finite number for each of {self._system.size:,} nodes")
        return vector

    def _absorb(self, mass: Floats, allowed: float) -> tuple[Floats, float, float]:
        """(absorbed mass, L1 error, steps taken by all the mass)."""
        if not (total := float(mass.sum())):
            return np.zeros(mass.size), 0.0, 0.0
        values, (error, steps) = self._attempts.run(_absorbed, (mass,), total, allowed)
        return values, error, steps

    def _solve(self, b: Floats, transpose: bool, tol: float) -> tuple[Floats, float, float]:
        """(x, the largest error, a bound on the expected steps from any node)."""
        if not b.any():
            return b, 0.0, 0.0
        x, (error, self._longest) = self._attempts.run(_solved, (b,), transpose, tol, self._longest)
        return x, error, self._longest


def _exactly(
    attempts: Attempts, b: Floats, transpose: bool, tol: float
) -> tuple[Floats, float] | None:
    """(x, relative error), if the backend needs no residual to meet the relative `tol`."""
    prepared = attempts.prepared
    if type(prepared) is not Elimination or 2 * prepared.error > tol or b.min() < 0:
        return None
    attempts.count(1)
    return prepared.exactly(np.array(b), transpose), prepared.error * SAFETY + UNDERFLOW


def _absorbed(
    attempts: Attempts, mass: Floats, total: float, allowed: float
) -> tuple[Floats, tuple[float, float]]:
    """The error is at most the mass that is still on its way."""
    system = attempts.system
    if exact := _exactly(attempts, mass, True, allowed / total):
        steps = float(exact[0][~system.absorbing].sum()) * (1 + exact[1])
        return np.where(system.absorbing, exact[0], 0), (exact[1] * total, steps)
    left = Residual(attempts, np.array(mass), transpose=True, keep=False)

    def error() -> float:
        return SAFETY * (left.sum + left.slack + UNIT * (total + left.sum))

    root = math.sqrt(system._span.total)
    left.refine(lambda: error() / allowed, lambda: _MARGIN * allowed / (root * left.length), 1)
    # The true values are not negative, so this only moves towards them.
    np.maximum(left.high, 0, out=left.high)
    left.high *= system.absorbing
    return left.high, (error(), SAFETY * left.moved)


def _solved(
    attempts: Attempts, b: Floats, transpose: bool, tol: float, steps: float
) -> tuple[Floats, tuple[float, float]]:
    """The error is at most the residual times `steps`, which is found if it is infinite."""
    system, span = attempts.system, attempts.system._span
    if exact := _exactly(attempts, b, transpose, tol):
        if not np.isfinite(exact[0]).all():
            raise SolverError("the answer is too large for a double")
        return exact[0], (exact[1] * (1 + exact[1]) * float(exact[0].max()), steps)
    sums = np.divide(1, system._scale, out=np.zeros(b.size), where=~system.absorbing)
    steps = _most_steps(attempts, sums.copy()) if math.isinf(steps) else steps
    given = span.max(np.abs(b))
    # The row sums are rounded, which matters only where they multiply b or x.
    blur = system._depth * UNIT
    left = Residual(attempts, b.copy() if transpose else b * sums, transpose, True)
    fixed = 0.0 if transpose else blur * left.largest * steps
    if not transpose:
        left.push(np.where(system.absorbing, b, 0), given)

    def values() -> Floats:
        if transpose:
            return np.where(system.absorbing, left.high, left.solution * sums)
        return left.solution

    def error() -> float:
        norm = left.sum if transpose else left.largest
        rounding = (left.passes * UNIT + transpose * blur) * (left.moved + given)
        return SAFETY * ((norm + left.slack) * max(steps, 1) + rounding + fixed)

    def allowed() -> float:
        return tol * max(given, span.max(np.abs(values())))

    reach = steps * (math.sqrt(span.total) if transpose else 1.0)
    left.refine(
        lambda: error() / allowed(),
        lambda: _MARGIN * allowed() / (reach * left.length + 1e-300),
        1 if transpose else math.inf,
    )
    return values(), (error(), steps)


def _most_steps(attempts: Attempts, sums: Floats) -> float:
    """A bound on ‖A⁻¹‖∞, from a t for which A t ≥ c > 0 has been verified."""
    left = Residual(attempts, sums, transpose=False, keep=True)
    left.refine(lambda: 2 * (left.largest + left.slack), lambda: 0.2 / left.length, math.inf)
    longest = attempts.system._span.max(left.solution + left.rounding)
    return SAFETY**3 * longest / (1 - left.largest - left.slack)


def _require_absorption(system: Laplacian) -> None:
    from scipy.sparse.csgraph import dijkstra

    edges = system._exact_edges()
    stuck = np.ones(system.size, bool)
    if system.absorbing.any():
        ends = np.flatnonzero(system.absorbing)
        stuck = np.isinf(dijkstra(edges.pattern().T, indices=ends, unweighted=True, min_only=True))
    if stuck.any():
        raise InputError(
            f"node {np.argmax(stuck)} leads to no absorbing node, so the system is singular; make "
            "a node of each closed class absorbing"
        )
