"""The ``gth`` backend."""

from dataclasses import dataclass
from typing import ClassVar

from sinkeq.linsolve.certify.elimination import Elimination
from sinkeq.linsolve.runtime.errors import SolverError
from sinkeq.linsolve.runtime.memory import require_memory
from sinkeq.linsolve.systems.laplacian import Laplacian
from sinkeq.linsolve.systems.structure import fill_reducing_order, front_width


@dataclass(frozen=True)
class GTH:
    """Sparse elimination that never subtracts: slow, but accurate at any conditioning."""

    name: ClassVar[str] = "gth"

    def prepare(self, system: Laplacian) -> Elimination:
        """Eliminate in minimum-degree order, unless the factors cannot fit."""
        matrix = system.matrix()
        if system.size > 2000:
            remedy = "no other backend is accurate at any conditioning"
            require_memory(50 * front_width(matrix) ** 2, "elimination", remedy, SolverError)
        return Elimination(system, fill_reducing_order(matrix))
