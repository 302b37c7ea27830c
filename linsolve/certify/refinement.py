"""Iterative refinement around a residual that is kept to twice a double's digits.

Nothing that a backend says is believed. Whatever vector it returns is pushed through the graph's
own weights, and every bound is read off what is left.
"""

import math
from collections.abc import Callable

import numpy as np

from sinkeq.linsolve.certify.arithmetic import UNDERFLOW, UNIT, pair_add
from sinkeq.linsolve.dispatch.attempts import Attempts
from sinkeq.linsolve.runtime.aligned import aligned
from sinkeq.linsolve.runtime.arrays import Floats
from sinkeq.linsolve.runtime.compiled import fast_kernel, kernel
from sinkeq.linsolve.runtime.errors import SolverError
from sinkeq.linsolve.runtime.threads import in_parallel

_MOST_PASSES = 24
_TIGHTEST, _LOOSEST = 1e-13, 0.05


class Residual:
    """What the corrections so far leave of a right-hand side.

    Transposed, `high` + `low` is mass: each correction z sends z_i·w_ij along every edge.
    Forward, it is the residual of each row times that row's sum.

    Attributes
    ----------
    solution
        The sum of the corrections, if kept. Transposed, these are visits over row sums.
    magnitude
        The sum of their absolute values, if kept.
    moved
        The summed norms of the corrections: L1 of the visits if transposed, else the largest.
    sum, length, largest
        The L1, L2 and maximum norms of the residual over the nodes that are not absorbing.
    """

    def __init__(self, attempts: Attempts, start: Floats, transpose: bool, keep: bool) -> None:
        self._attempts, self._transpose = attempts, transpose
        self._weights = attempts.system.weights
        self.high, self.low = start, np.zeros(start.size)
        self.solution = np.zeros(start.size if keep else 0)
        self.magnitude = np.zeros(start.size if keep else 0)
        self.moved, self.passes, self._handled, self._spent = 0.0, 0, 0.0, 0
        self._measure()

    @property
    def slack(self) -> float:
        """A bound on the residual's own rounding: in L1 if transposed, else in each entry."""
        return (self._weights.flow_error + UNDERFLOW) * (self._handled + 2 * self.moved)

    @property
    def rounding(self) -> Floats:
        """A bound on the rounding in each entry of `solution`."""
        return self.passes * UNIT * self.magnitude

    def push(self, z: Floats, norm: float) -> None:
        """Apply the correction `z`, whose contribution to `moved` is `norm`."""
        self._handled += self._whole if self._transpose else self.largest
        self._weights.flow(z, self.high, self.low, self._transpose)
        self.moved, self.passes = self.moved + norm, self.passes + 1
        if self.solution.size:
            self.solution += z
            self.magnitude += np.abs(z)
        self._measure()

    def refine(
        self, excess: Callable[[], float], factor: Callable[[], float], norm: float = 2
    ) -> None:
        """Correct until `excess()`, a bound over what it may be, is at most 1.

        `factor()` is how much smaller the residual's L2 norm should be, as far as is known, and
        `norm` is the one that `excess` reads.
        """
        setbacks = 0
        while not (over := excess()) <= 1:
            left = self._attempts.budget - self._spent
            if left <= 0:
                raise SolverError(
                    f"after its limit of {self._attempts.budget:,} iterations {_shortfall(over)}"
                )
            if not self.largest > 0 or self.passes >= _MOST_PASSES or setbacks > 1:
                raise SolverError(
                    f"it stalled and {_shortfall(over)}, as happens when the system is "
                    "ill-conditioned or tol is near a double's rounding"
                )
            before = self.sum
            self._correct(min(max(factor(), _TIGHTEST), _LOOSEST), left, norm)
            setbacks += not self.sum < before / 2

    def _correct(self, rtol: float, budget: int, norm: float) -> None:
        scale = self._weights.scale
        # Backends see a right-hand side of order 1, whose squares cannot underflow.
        unit = math.ldexp(1, max(math.frexp(self.largest)[1], -1000) - 1)
        b = aligned(scale.size)
        in_parallel(_right_side, b.size, self.high, scale, self._transpose, 1 / unit, b)
        x, used = self._attempts.solve(b, self._transpose, rtol, budget, norm)
        self._spent += used
        parts = in_parallel(_correction, b.size, x, scale, self._transpose, unit, b)
        norms = self._weights.span.joined(parts)
        if not np.isfinite(norms).all():
            raise SolverError("its answer holds NaN or infinity")
        del x
        self.push(b, float(norms[:, 0].sum() if self._transpose else norms[:, 1].max()))

    def _measure(self) -> None:
        arrays = (self.high, self.low, self._weights.scale, self._transpose)
        parts = self._weights.span.joined(in_parallel(_normalise, self.high.size, *arrays))
        self._whole, self.sum, squares = map(float, parts[:, :3].sum(axis=0))
        if not math.isfinite(self._whole):
            raise SolverError("its answer overflows")
        self.largest = float(parts[:, 3].max())
        self.length = max(math.sqrt(squares), self.largest)


def _shortfall(over: float) -> str:
    if over < 1e8:
        return f"the error bound is {over:.2g} times too large"
    return "no digit of its answer is certain"


@kernel
def _normalise(
    start: int, stop: int, high: Floats, low: Floats, scale: Floats, transpose: bool
) -> tuple[float, float, float, float]:
    """Round each pair into `high`; return Σ|high| and the residual's Σ|r|, Σr², max."""
    whole, total, squares, largest = 0.0, 0.0, 0.0, 0.0
    for i in range(start, stop):
        high[i], low[i] = pair_add(high[i], 0.0, low[i], 0.0)
        whole += abs(high[i])
        size = abs(high[i]) * (1.0 if transpose and scale[i] != 0.0 else scale[i])
        total, squares, largest = total + size, squares + size * size, max(largest, size)
    return whole, total, squares, largest


@fast_kernel
def _right_side(
    start: int, stop: int, high: Floats, scale: Floats, transpose: bool, factor: float, b: Floats
) -> None:
    """b = factor · the residual, and zero where the walk stops."""
    for i in range(start, stop):
        size = high[i] if transpose else high[i] * scale[i]
        b[i] = size * factor if scale[i] != 0.0 else 0.0


@kernel
def _correction(
    start: int, stop: int, x: Floats, scale: Floats, transpose: bool, unit: float, z: Floats
) -> tuple[float, float]:
    """z = the correction that a backend's x stands for; return Σ|unit·x| and its largest term."""
    total, largest = 0.0, 0.0
    for i in range(start, stop):
        value = x[i] * unit if scale[i] != 0.0 else 0.0
        z[i] = value * scale[i] if transpose else value
        total, largest = total + abs(value), max(largest, abs(value))
    return total, largest
