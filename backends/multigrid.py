"""The ``pyamg`` backend."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pyamg
import scipy.sparse
from pyamg.relaxation.relaxation import gauss_seidel
from scipy.sparse.linalg import splu

from sinkeq.backends.krylov.bicgstab import bicgstab
from sinkeq.linsolve import InputError, Laplacian, SolverError
from sinkeq.linsolve.toolkit import Floats, require_memory

_COARSEST = 300
# Coarsening stops once the levels together hold this many times the matrix's entries.
_MOST_GROWTH = 5
_BYTES_PER_ENTRY = 200


@dataclass(frozen=True)
class Multigrid:
    """Ruge–Stuben multigrid (pyamg) inside BiCGStab: for large slowly mixing systems.

    Parameters
    ----------
    strength
        A step is strong if its chance is at least this share of its row's largest.
    """

    name: ClassVar[str] = "pyamg"
    strength: float = 0.25

    def __post_init__(self) -> None:
        if not 0 <= self.strength <= 1:
            raise InputError(f"pyamg.strength must be between 0 and 1, not {self.strength}")

    def prepare(self, system: Laplacian) -> "_Hierarchy":
        """Build the coarse levels."""
        what = f"multigrid on a matrix of up to {system.entries:,} entries"
        remedy = "the krylov and petsc backends run without assembling"
        require_memory(_BYTES_PER_ENTRY * system.entries, what, remedy, SolverError)
        if system.entries >= 2**31 // _MOST_GROWTH:
            raise SolverError(f"{what} overflows pyamg's indices; {remedy}")
        return _Hierarchy(system, self.strength)


class _Hierarchy:
    """Levels built from A, whose slow modes are nearly constant, as interpolation assumes.

    The slow modes of Aᵀ follow the stationary distribution instead, so a transposed solve does not
    coarsen Aᵀ: it runs the transpose of the same cycle.
    """

    takes_norm = True

    def __init__(self, system: Laplacian, strength: float) -> None:
        matrix = system.matrix()
        self._matrices, self._interpolations = [matrix], []
        room = _MOST_GROWTH * matrix.nnz
        while matrix.shape[0] > _COARSEST and (room := room - matrix.nnz) > 0:
            interpolation = _interpolation(matrix, strength)
            if interpolation is None:
                break
            matrix = interpolation.T.tocsr() @ (matrix @ interpolation)
            self._interpolations.append(interpolation)
            self._matrices.append(matrix)
        self._transposes: list[Any] = []
        # Where coarsening stopped early, the last level is smoothed and not solved.
        self._lu = splu(matrix.tocsc()) if matrix.shape[0] <= 4 * _COARSEST else None

    def solve(
        self, b: Floats, *, transpose: bool, rtol: float, max_iterations: int, norm: float = 2
    ) -> tuple[Floats, int]:
        if transpose and not self._transposes:
            self._transposes = [matrix.T.tocsr() for matrix in self._matrices]
        matrices = self._transposes if transpose else self._matrices

        def cycle(level: int, residual: Floats) -> Floats:
            matrix, last = matrices[level], level == len(self._interpolations)
            if last and self._lu is not None:
                return np.asarray(self._lu.solve(residual, trans="T" if transpose else "N"))
            x = np.zeros(residual.size)
            gauss_seidel(matrix, x, residual, sweep="forward")
            if not last:
                interpolation = self._interpolations[level]
                x += interpolation @ cycle(level + 1, interpolation.T @ (residual - matrix @ x))
            gauss_seidel(matrix, x, residual, sweep="backward")
            return x

        def apply(u: Floats, out: Floats) -> None:
            out[:] = matrices[0] @ cycle(0, u)

        u, cycles = bicgstab(apply, b, rtol, max_iterations, norm)
        return cycle(0, u), cycles


def _interpolation(matrix: Any, strength: float) -> Any:
    """Classical interpolation from a coarser level, or None if there is none worth having."""
    strong = pyamg.strength.classical_strength_of_connection(matrix, theta=strength, norm="min")
    splitting = pyamg.classical.split.RS(strong)
    if not 0 < splitting.sum() <= 0.9 * splitting.size:
        return None
    interpolation = pyamg.classical.interpolate.classical_interpolation(matrix, strong, splitting)
    return scipy.sparse.csr_array(interpolation) if np.isfinite(interpolation.data).all() else None
