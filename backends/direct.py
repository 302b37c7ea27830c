"""The ``scipy`` backend."""

from dataclasses import dataclass
from typing import Any, ClassVar

from scipy.sparse.linalg import splu

from sinkeq.backends.ordering import fill_reducing_order
from sinkeq.linsolve import Laplacian, SolverError
from sinkeq.linsolve.toolkit import (
    Floats,
    available_bytes,
    c_output_discarded,
    front_width,
    require_memory,
    reserve_blas_buffer,
    undirected,
)


@dataclass(frozen=True)
class SparseLU:
    """Sparse LU (SciPy's SuperLU): for small systems, and long narrow ones."""

    name: ClassVar[str] = "scipy"

    def prepare(self, system: Laplacian) -> "_Factors":
        """Factorise, unless the factors cannot fit."""
        if system.entries >= 2**31:
            system.weights.require_room()
            raise SolverError(f"SuperLU cannot index {system.entries:,} entries")
        matrix = system.matrix()
        if system.size > 2000 and 24 * system.size**2 > available_bytes():
            remedy = "the krylov, pyamg and petsc backends do not fill in"
            require_memory(24 * front_width(matrix) ** 2, "sparse LU", remedy, SolverError)
        return _Factors(matrix)


class _Factors:
    def __init__(self, matrix: Any) -> None:
        self._order: Any = slice(None)
        ordering = "MMD_AT_PLUS_A"
        if matrix.shape[0] > 2000 and not undirected(matrix)[1].all():
            self._order, ordering = fill_reducing_order(matrix), "NATURAL"
            matrix = matrix[self._order][:, self._order]
        # An M-matrix needs no pivoting, so a symmetric order survives. CSR of A is CSC of Aᵀ.
        options = {"SymmetricMode": True}
        reserve_blas_buffer()
        with c_output_discarded():
            self._lu = splu(matrix.T, permc_spec=ordering, diag_pivot_thresh=0, options=options)

    def solve(
        self, b: Floats, *, transpose: bool, rtol: float, max_iterations: int
    ) -> tuple[Floats, int]:
        b[self._order] = self._lu.solve(b[self._order], trans="N" if transpose else "T")
        return b, 1
