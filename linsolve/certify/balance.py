"""Certified stationary distributions, to relative accuracy where it is asked for.

Fixing one node of each block, its *pin*, leaves an absorbing system: the walk from the pin until
it returns. So a backend needs to know only one kind of matrix.
"""

import math
from typing import NamedTuple

import numpy as np

from sinkeq.linsolve.certify.absorbing import Solution, checked_tolerance
from sinkeq.linsolve.certify.arithmetic import SAFETY, UNDERFLOW, UNIT, wide_sum
from sinkeq.linsolve.certify.reaching import steps_to_stop
from sinkeq.linsolve.certify.refinement import Residual
from sinkeq.linsolve.certify.wide import Wide, narrowed, row_totals, widened
from sinkeq.linsolve.dispatch.attempts import Attempts
from sinkeq.linsolve.dispatch.config import Config, SolverChoice, resolve
from sinkeq.linsolve.dispatch.report import SystemReport
from sinkeq.linsolve.runtime.arrays import Floats, Ints, Mask
from sinkeq.linsolve.runtime.errors import InputError, SolverError
from sinkeq.linsolve.systems.laplacian import Laplacian
from sinkeq.linsolve.systems.span import Blocks

_PIN_STEPS = 6
# Callers aim well below what they need. So many times their aim is enough, or may still do.
_ENOUGH, _STILL_USEFUL = 1.9, 1e4
# A bound that would need a residual more than so many times smaller is not pursued.
_MOST_SHORTFALL = 1e4


class Needs(NamedTuple):
    """Which errors in z count, for blocks ``starts[k]:starts[k + 1]``.

    Each node marked `relative` needs its own relative error small. So does each block's weighted
    sum Σ 2**log_clock·|error|, against Σ 2**log_clock·z, unless `log_clock` is None.
    """

    starts: Ints
    relative: Mask
    log_clock: Floats | None


class Balance(NamedTuple):
    """z ≥ 0 with z (D - W) = 0, and for each block a bound on the errors that count."""

    z: Wide
    errors: Floats
    report: SystemReport


def balance(system: Laplacian, needs: Needs, config: Config, tol: float) -> Balance:
    """Balance each strongly connected block, aiming at `tol`; absorbing nodes take no part."""
    pins = choose_pins(system, needs.starts)
    own = system.span.places(pins, system.size)
    pinned = Laplacian(system.weights.stopped_at(own))
    active = Blocks(needs.starts, system.span, system.size).sum(np.where(system.absorbing, 0, 1.0))
    attempts = Attempts(pinned, "stationary", config, pins.size, int(active.max()))

    start = np.zeros(system.size)
    start[own] = system.weights.scale[own]
    vectors = start, needs.relative, _clock(needs, system)
    z, (errors, wide) = attempts.run(_balanced, vectors, needs.starts, pins, tol)
    return Balance(wide or widened(z, -system.weights.shift), errors, attempts.report)


def _balanced(
    attempts: Attempts,
    start: Floats,
    relative: Mask,
    clock: Floats | None,
    starts: Ints,
    pins: Ints,
    tol: float,
) -> tuple[Floats, tuple[Floats, Wide | None]]:
    """z for the scaled rows, or else a wide one that its flows certify, and each block's error."""
    if not (solver := attempts.relative):
        return _refined(attempts, start, relative, clock, starts, tol)
    at_pins = np.zeros(start.size)
    at_pins[pins] = 1
    z, parts = solver.visits(solver.multiply(widened(at_pins), True), tol / 2)
    z.mantissas[pins], z.exponents[pins] = 1, 0
    logs = np.add.reduceat(parts, starts[:-1]) + solver.rounding
    errors = SAFETY * np.expm1(np.minimum(logs, 700))
    if not attempts.accepts(float(errors.max()), _ENOUGH * tol):
        try:
            return _refined(attempts, start, relative, clock, starts, tol)
        except SolverError:
            if errors.max() > _STILL_USEFUL * tol:
                raise
    return start, (errors, z)


def choose_pins(system: Laplacian, starts: Ints) -> Ints:
    """A well-visited node of each block: a rare pin would make the system ill-conditioned."""
    visits = (~system.absorbing).astype(np.float64)
    for _ in range(_PIN_STEPS):
        visits -= 0.7 * system.apply(visits, transpose=True)
    blocks = Blocks(starts, system.span, system.size)
    return blocks.first(visits == blocks.repeat(blocks.max(visits)))


def _refined(
    attempts: Attempts,
    start: Floats,
    relative: Mask,
    clock: Floats | None,
    starts: Ints,
    tol: float,
) -> tuple[Floats, tuple[Floats, None]]:
    """z by residuals, and each block's error."""
    system, sizes = attempts.system, np.diff(starts)
    left = Residual(attempts, np.zeros(system.size), transpose=True, keep=True)
    left.push(start, sizes.size)
    rough = min(tol, 1e-6) * left.length / min(sizes.max(), 1e4)
    left.refine(lambda: left.length / (100 * rough) if rough else 0, lambda: rough / left.length)
    errors = None
    # On listed edges a second solve may cost no more than a few products do.
    if clock is not None and sizes.size == 1 and not (system.listed or system.span.count(relative)):
        errors = _in_sum(attempts, left, clock, tol)
    if errors is None:
        errors = _by_node(attempts, left, relative, clock, starts, tol)
    return np.maximum(left.solution, 0), (errors, None)


def _in_sum(attempts: Attempts, left: Residual, clock: Floats, tol: float) -> Floats | None:
    """Refine until the weighted sum of the errors is small; None if no quick bound shows that.

    Each unit of the residual would make at most `steps` more visits.
    """
    system, span = attempts.system, attempts.system.span
    heaviest = span.max((clock + UNDERFLOW) * system.weights.scale)

    def errors() -> tuple[float, float]:
        """The error for each step, and that from rounding, as shares of the weighted sum of z."""
        total = np.float64(span.sum(_dot(clock, np.maximum(left.solution, 0)))) / SAFETY
        rounding = left.passes * UNIT * span.sum(_dot(clock + UNDERFLOW, left.magnitude))
        return heaviest * (left.sum + left.slack) / total, rounding / total

    each, rounding = errors()
    enough = (tol - rounding) / (2 * each)
    if not enough * _MOST_SHORTFALL > 1:
        return None
    steps = steps_to_stop(attempts, enough, enough * _MOST_SHORTFALL)
    # No correction can remove the residual's own rounding.
    if not steps * left.slack < enough * (left.sum + left.slack):
        return None
    worst = math.inf

    def excess() -> float:
        nonlocal worst
        each, rounding = errors()
        share = float(each * steps + rounding)
        return (worst := SAFETY * share / (1 - share) if share < 1 else math.inf) / tol

    left.refine(excess, lambda: 0.03 * tol / worst)
    return np.array([worst])


def _dot(a: Floats, b: Floats) -> float:
    """Without BLAS, whose threads would go on spinning."""
    return float(np.einsum("i,i", a, b))


def _by_node(
    attempts: Attempts,
    left: Residual,
    relative: Mask,
    clock: Floats | None,
    starts: Ints,
    tol: float,
) -> Floats:
    """Refine until each block's errors are small, by a bound on every node's.

    If the flux left by g is verified to be at least f/2 > 0, then |error| ≤ max(2|r|/f) · g.
    """
    system, sizes = attempts.system, np.diff(starts)
    scale, free = system.weights.scale, ~system.absorbing
    blocks = Blocks(starts, system.span, system.size)
    visits = np.divide(np.abs(left.solution), scale, out=np.ones(system.size), where=free)
    floors = np.minimum(
        blocks.sum(visits) / sizes, -blocks.max(np.where(relative, -visits, -np.inf))
    )
    f = visits + blocks.repeat(np.maximum(floors, 1e-250))
    test = Residual(attempts, f * free, transpose=True, keep=True)

    def ratios(residual: Residual, given: Floats | float) -> Floats:
        """For each block, the largest 2|r|/f, with r's own rounding."""
        flux = np.zeros(system.size)
        system.weights.multiply(residual.magnitude, flux, True)
        flux += np.divide(residual.magnitude, scale, out=np.zeros(system.size), where=free) + given
        slack = residual.passes * system.weights.flow_error * flux
        slack += UNDERFLOW * (residual.moved + 1)
        return 2 * SAFETY * blocks.max((np.abs(residual.high) + slack) * free / f)

    worst, least = math.inf, -system.span.max(-f[free])

    def test_excess() -> float:
        nonlocal worst
        return (worst := float(ratios(test, f).max()))

    test.refine(test_excess, lambda: 0.3 * min(1 / worst, least / test.length))
    g = np.abs(test.solution) + test.rounding
    errors = np.zeros(sizes.size)

    def excess() -> float:
        nonlocal worst
        error = blocks.repeat(ratios(left, 0.0)) * g + left.rounding
        z = np.maximum(left.solution - error, 0)
        errors[:] = blocks.max(np.where(relative, error / z, 0))
        if clock is not None:
            weighted = blocks.sum((clock + UNDERFLOW) * error)
            np.maximum(errors, weighted / blocks.sum(clock * z), out=errors)
        errors[:] = SAFETY * np.nan_to_num(errors, nan=np.inf, posinf=np.inf)
        return (worst := float(errors.max()) / tol)

    left.refine(excess, lambda: 0.03 / worst)
    return errors


def _clock(needs: Needs, system: Laplacian) -> Floats | None:
    """The weights of the scaled rows' z, the largest of each block being 1."""
    if needs.log_clock is None:
        return None
    logs = needs.log_clock - system.weights.shift
    blocks = Blocks(needs.starts, system.span, system.size)
    logs -= blocks.repeat(blocks.max(logs))
    return np.asarray(np.exp2(logs))


def shares(
    system: Laplacian, clock: Wide, config: Config, tol: float
) -> tuple[Floats, float, SystemReport]:
    """The distribution proportional to z·clock on one block, its largest error, and the report."""
    with np.errstate(divide="ignore"):
        logs = np.where(system.absorbing, -np.inf, np.log2(clock.mantissas) + clock.exponents)
    needs = Needs(np.array([0, system.span.total]), np.zeros(system.size, bool), logs)
    z, errors, report = balance(system, needs, config, tol / 4)
    mantissas, exponents = z.mantissas * clock.mantissas, z.exponents + clock.exponents
    total, power = wide_sum(mantissas, exponents, 0, system.size)
    rounding = 8 * UNIT
    if system.span.comm is not None:
        totals, powers = map(np.array, zip(*system.span.each((total, power)), strict=True))
        (total, power), rounding = wide_sum(totals, powers, 0, totals.size), 10 * UNIT
    values = narrowed(Wide(mantissas / total, exponents - power))
    return values, 2 * float(errors[0]) / (1 - min(float(errors[0]), 0.5)) + rounding, report


def stationary(system: Laplacian, *, solver: SolverChoice = None, tol: float = 1e-8) -> Solution:
    """The share of steps that the walk spends at each node, self-loops included.

    The graph must be strongly connected. `solver` is as for `AbsorbingSolver`.
    """
    from scipy.sparse.csgraph import connected_components

    if not isinstance(system, Laplacian):
        raise InputError(f"expected a Laplacian, not {type(system).__name__}")
    config, tol, edges = resolve(solver), min(checked_tolerance(tol), 1), system.weights.edges()
    if system.size == 1:
        return Solution(np.ones(1), 0.0, Attempts(system, "stationary", config).report)
    if system.absorbing.any() or connected_components(edges.pattern(), connection="strong")[0] > 1:
        raise InputError(
            "a stationary distribution needs a strongly connected graph with no absorbing node; "
            "sinkeq.long_run takes any chain"
        )
    values, error, report = shares(system, row_totals(edges), config, tol)
    if error > tol:
        raise SolverError(f"rounding alone makes the error bound {error:.2g}; ask for a larger tol")
    return Solution(values, error, report)
