"""Keep the ranks of an MPI communicator in step. One process alone needs no MPI."""

from collections.abc import Callable
from typing import Any, TypeVar

from sinkeq.linsolve.runtime.errors import InputError, OutOfMemory, SolverError

T = TypeVar("T")


class Ranks:
    """The ranks of an mpi4py communicator, or for `None` this process."""

    def __init__(self, comm: Any = None) -> None:
        needed = ("Get_rank", "Get_size", "allgather")
        if comm is not None and not all(hasattr(comm, name) for name in needed):
            raise InputError(f"comm must be an mpi4py communicator or None, not {comm!r}")
        self._comm = comm
        self.rank: int = 0 if comm is None else comm.Get_rank()
        self.size: int = 1 if comm is None else comm.Get_size()

    def share(self, runs: range) -> range:
        """This rank's part of `runs`. The parts are consecutive, in the order of the ranks."""
        return runs[len(runs) * self.rank // self.size : len(runs) * (self.rank + 1) // self.size]

    def gather(self, work: Callable[[], T]) -> list[T]:
        """Every rank's ``work()``. If it raises on one rank it raises on all, so none hangs."""
        if self.size == 1:
            return [work()]
        try:
            value = work()
        except BaseException as error:
            # Only the class and the text travel, since the error itself may not pickle.
            known = type(error) in (
                InputError,
                SolverError,
                OutOfMemory,
                KeyboardInterrupt,
                MemoryError,
            )
            text = str(error) if known else f"rank {self.rank} failed with {error!r}"
            self._comm.allgather((type(error) if known else RuntimeError, text))
            raise
        outcomes = self._comm.allgather((None, value))
        for kind, text in outcomes:
            if kind is not None:
                raise kind(text)
        return [value for _, value in outcomes]
