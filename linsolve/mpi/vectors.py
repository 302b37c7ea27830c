"""PETSc, loaded late, and its scatters between NumPy arrays."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from sinkeq.linsolve.runtime.arrays import Floats, Ints
from sinkeq.linsolve.runtime.errors import SolverError

INSTALL = "run `make petsc` in sinkeq's checkout, or install petsc4py and mpi4py"


def load_petsc(comm: Any = None) -> Any:
    """petsc4py's ``PETSc``. The first call is collective over `comm`, or else over all ranks."""
    try:
        if "petsc4py.PETSc" not in sys.modules:
            import petsc4py

            # Its signal handlers would take over Ctrl-C and closed pipes from the host program.
            petsc4py.init(["sinkeq", "-no_signal_handler"], comm=comm)
        from petsc4py import PETSc

        if PETSc.ScalarType is not np.float64:
            raise ImportError("this PETSc was not built for real doubles")
    except Exception as error:
        absent = isinstance(error, ModuleNotFoundError) and error.name == "petsc4py"
        why = "is not installed" if absent else f"fails to load ({type(error).__name__}: {error})"
        raise SolverError(f"petsc4py {why}; {INSTALL}") from None
    return PETSc


def vector(size: int, total: int, comm: Any) -> Any:
    """A PETSc vector to be `placed` on arrays. Its own is never touched, and takes no memory."""
    return load_petsc().Vec().createWithArray(np.empty(size), (size, total), comm=comm)


@contextmanager
def placed(*pairs: tuple[Any, Floats]) -> Iterator[None]:
    """Let each vector use its array's memory."""
    for holder, array in pairs:
        holder.placeArray(array)
    try:
        yield
    finally:
        for holder, _ in pairs:
            holder.resetArray()


class Gather:
    """Copies the `wanted` runs of `run` entries from a vector of which this rank has `size`."""

    def __init__(self, comm: Any, size: int, wanted: Ints, run: int = 1) -> None:
        petsc, self.size = load_petsc(), wanted.size * run
        self._own = vector(size, comm.allreduce(size), comm)
        self._copy = vector(self.size, self.size, petsc.COMM_SELF)
        sources, targets = (
            petsc.IS().createBlock(run, indices.astype(petsc.IntType), comm=petsc.COMM_SELF)
            for indices in (wanted, np.arange(wanted.size))
        )
        self._scatter = petsc.Scatter().create(self._own, sources, self._copy, targets)

    def fetch(self, own: Floats, copy: Floats) -> None:
        """Fill `copy` from every rank's `own`."""
        with placed((self._own, own), (self._copy, copy)):
            self._scatter.scatter(self._own, self._copy)

    def restore(self, own: Floats, copy: Floats, *, add: bool = False) -> None:
        """Put every rank's `copy` back, or add it."""
        with placed((self._own, own), (self._copy, copy)):
            self._scatter.scatter(self._copy, self._own, addv=add, mode=True)
