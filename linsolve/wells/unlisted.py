"""Levelling on an operator, at the cost of a few of its own products a step."""

import numpy as np

from sinkeq.linsolve.certify.arithmetic import UNIT
from sinkeq.linsolve.certify.relative import Relative
from sinkeq.linsolve.certify.wide import Wide, narrowed, widened
from sinkeq.linsolve.runtime.arrays import Floats, Ints
from sinkeq.linsolve.runtime.errors import SolverError
from sinkeq.linsolve.systems.laplacian import Laplacian
from sinkeq.linsolve.wells.estimates import Backward, Onward
from sinkeq.linsolve.wells.layers import Layers
from sinkeq.linsolve.wells.levelled import InnerSolver, refine


class UnlistedWells(Relative):
    """Solves across the wells of an operator. It works in doubles, on the scaled rows."""

    needs_positive = True

    def __init__(self, system: Laplacian, solver: InnerSolver) -> None:
        super().__init__(system)
        self._weights, self._solver = system.weights, solver
        if not (self._weights.operator and self._weights.operator.parts()):
            raise SolverError("its wells cannot be found without listing its edges")
        scaled = self._weights.scaled
        if scaled is not None and scaled.weights.min(initial=1) < 2.0**-700:
            raise SolverError("its weights span more than a double's range")
        self._layers = Layers(self._weights)
        self._reversal: tuple[Onward, float] | None = None
        self.finding = str(self._layers.nest)

    @property
    def totals(self) -> Wide:
        return widened(self._layers.totals(), self._weights.shift)

    def multiply(self, x: Wide, transpose: bool) -> Wide:
        shift, out = self._weights.shift, np.zeros(self.absorbing.size)
        values, power = _as_doubles(x, shift if transpose else 0)
        self._weights.multiply(values, out, transpose)
        return widened(out, power + (0 if transpose else shift))

    def visits(self, source: Wide, goal: float) -> tuple[Wide, Floats]:
        values, power = _as_doubles(source, 0)
        del source
        estimate, errors = self._refined(values, goal)
        x = estimate.x
        del estimate, values
        return widened(x, power - self._weights.shift), errors

    def values(self, reward: Wide, goal: float) -> tuple[Wide, float]:
        if self._reversal is None or self._reversal[1] > goal:
            onward, errors = self._refined(np.ones(self.absorbing.size), goal / 4)
            # As for a `Reversal`, whose weights leave out the low parts of z.
            self._reversal = onward, 2 * float(errors.sum()) + 2 * UNIT * errors.size
        onward, error = self._reversal
        values, power = _as_doubles(reward, -self._weights.shift)
        estimate = Backward(onward, values)
        error += float(refine(estimate, self._solver, goal / 2).sum())
        return widened(estimate.x, power), error

    def _refined(self, source: Floats, goal: float) -> tuple[Onward, Floats]:
        source[self.absorbing] = 0
        estimate = Onward(self._layers, source)
        return estimate, refine(estimate, self._solver, goal)


def _as_doubles(x: Wide, shift: Ints | int) -> tuple[Floats, int]:
    """(values, power) with x · 2**shift = values · 2**power, and the largest value near 1."""
    exponents, used = x.exponents + shift, x.mantissas > 0
    power = int(exponents.max(where=used, initial=-(2**62))) if used.any() else 0
    values = narrowed(Wide(x.mantissas, exponents - power))
    if values.min(where=used, initial=1) < 2.0**-700:
        raise SolverError("its right-hand side spans more than a double's range")
    return values, power
