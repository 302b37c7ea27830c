"""Run backends on a system, one after another, until an answer is certified."""

import itertools
import sys
import time
import warnings
import weakref
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any, TypeAlias, TypeVar

import numpy as np

from sinkeq.linsolve.dispatch.auto import Pick, picks
from sinkeq.linsolve.dispatch.backend import Backend, Prepared, create
from sinkeq.linsolve.dispatch.config import Config
from sinkeq.linsolve.dispatch.report import SystemReport
from sinkeq.linsolve.mpi.crew import Crew, on_duty
from sinkeq.linsolve.mpi.shares import Parcel, Share, node_cuts, parcel
from sinkeq.linsolve.runtime.arrays import Floats, Ints
from sinkeq.linsolve.runtime.errors import InputError, OutOfMemory, SolverError
from sinkeq.linsolve.runtime.memory import ran_out
from sinkeq.linsolve.runtime.progress import announce
from sinkeq.linsolve.systems.laplacian import Laplacian

T = TypeVar("T")
#: ``task(attempts, *vectors, *others)`` returns a vector and the rest. Vectors are by node.
Task: TypeAlias = Callable[..., tuple[Floats, T]]
_keys = itertools.count()


def require_backends(config: Config) -> None:
    """Raise now if a named backend cannot run, whether or not a solve will need it."""
    for choice in (config.choice("stationary"), config.choice("absorbing")):
        if isinstance(choice, str) and choice != "auto":
            create(choice, config.options.get(choice, {}))


@lru_cache(maxsize=1)
def _thread_pools(modules: int) -> Any:
    """The loaded BLAS libraries; any new module may have brought another."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


class Attempts:
    """The backend now in charge of `system`, and those that may follow it.

    `blocks` is the number of independent blocks in the system, and `largest` the size of the
    largest. A backend that the user named has no successor.
    """

    def __init__(
        self, system: Laplacian, kind: str, config: Config, blocks: int = 1, largest: int = 0
    ) -> None:
        self.system, self._kind, self._config, self._blocks = system, kind, config, blocks
        self._choice = config.choice(kind)
        self._unknowns = system.size - int(np.count_nonzero(system.absorbing))
        self._largest = largest or self._unknowns
        self._picks = _all_picks(system, kind, config, self._largest)
        self._backend: Backend | None = None
        self._dealt: tuple[int, Ints] | None = None
        self._pick: Pick | None = None
        self._prepared: Prepared | None = None
        self._abandoned: list[str] = []
        self._lacked_memory = False
        self._iterations, self._seconds = 0, 0.0

    def run(self, task: Task[T], vectors: tuple[Any, ...], *others: Any) -> tuple[Floats, T]:
        """The task's answer with the first backend under which it raises no `SolverError`."""
        began = time.perf_counter()
        try:
            while True:
                self._pick = self._pick or next(self._picks, None)
                if self._pick is None:
                    raise (OutOfMemory if self._lacked_memory else SolverError)(self._failure())
                try:
                    crew, large = on_duty(), self._largest >= self._config.mpi_size
                    if crew and large and getattr(self.backend, "spans_ranks", False):
                        return self._across(crew, task, vectors, others)
                    with np.errstate(all="ignore"):
                        return task(self, *vectors, *others)
                except SolverError as error:
                    # A last resort that declines to start does not make memory the cause.
                    if ran_out(error) and (error.__cause__ or not self._abandoned):
                        self._lacked_memory = True
                    self._abandoned.append(f"{self._pick.name}: {error}")
                    self._pick = self._backend = self._prepared = self._dealt = None
                    self._iterations = 0
        finally:
            self._seconds += time.perf_counter() - began

    def _across(
        self, crew: Crew, task: Task[T], vectors: tuple[Any, ...], others: tuple[Any, ...]
    ) -> tuple[Floats, T]:
        """Run the task on every rank's share, which the first one deals out."""
        system = self.system
        if self._dealt is None:
            announce("dealing shares to the ranks")
            key, cuts = next(_keys), node_cuts(system, crew.size)
            if system._operator is not None:
                system._operator.release()
            system._work = np.empty(0)
            weakref.finalize(self, crew.forget, key)
            facts = key, self._kind, Config(solver=self.backend, max_iterations=self.budget)
            crew.everywhere(_receive, lambda rank: (parcel(system, cuts, rank), *facts))
            self._dealt = key, cuts
        key, cuts = self._dealt

        def arguments(rank: int) -> tuple[Any, ...]:
            own = slice(cuts[rank], cuts[rank + 1])
            return key, task, *(None if v is None else v[own] for v in vectors), *others

        parts, rests, iterations = zip(*crew.everywhere(_work, arguments), strict=True)
        self._iterations = iterations[0]
        return np.concatenate(parts), rests[0]

    def _failure(self) -> str:
        remedy = "ask for a larger tol, raise max_iterations, or name the gth solver"
        if self._abandoned[-1].startswith("gth"):
            remedy = "ask for a larger tol"
        if self._choice != "auto":
            remedy = "try the auto solver, which moves on to other backends, or a larger tol"
        if self._lacked_memory:
            other = "" if self._choice == "auto" else ", or try the auto solver"
            remedy = f"give the process more memory{other}"
        return (
            f"no certified answer for the {self._kind} system of {self._unknowns:,} unknowns "
            f"({'; '.join(self._abandoned)}); {remedy}"
        )

    @property
    def budget(self) -> int:
        """The iterations that the backend may spend on one right-hand side."""
        assert self._pick is not None
        return self._pick.budget

    @property
    def backend(self) -> Backend:
        """The backend in charge."""
        if self._backend is None:
            assert self._pick is not None
            name, choice = self._pick.name, self._choice
            options = self._config.options.get(name, {})
            self._backend = create(name, options) if isinstance(choice, str) else choice
        return self._backend

    @property
    def prepared(self) -> Prepared:
        """The backend's set-up, made on first use."""
        if self._prepared is None:
            announce("preparing the solver")
            self._prepared = _guarded(self.backend.prepare, self.system)
        return self._prepared

    def solve(self, b: Floats, transpose: bool, rtol: float, budget: int) -> tuple[Floats, int]:
        """The backend's answer, of which only the shape has been checked."""

        def ask(prepared: Prepared) -> tuple[Floats, int]:
            x, used = prepared.solve(b, transpose=transpose, rtol=rtol, max_iterations=budget)
            return np.require(x, np.float64, ("C", "W", "E")), max(int(used), 1)

        x, used = _guarded(ask, self.prepared)
        if x.shape != (self.system.size,):
            raise SolverError(f"it returned shape {x.shape} for {self.system.size:,} nodes")
        self.count(used)
        return x, used

    def count(self, iterations: int) -> None:
        """Add to the iterations reported."""
        self._iterations += iterations

    @property
    def report(self) -> SystemReport:
        """What has been done so far."""
        name, reason, _ = self._pick or ("none", "nothing was solved", 0)
        return SystemReport(
            self._kind,
            self._unknowns,
            name,
            reason,
            self._iterations,
            self._seconds,
            self._blocks,
            tuple(self._abandoned),
            1 if self._dealt is None else self._dealt[1].size - 1,
        )


def _all_picks(system: Laplacian, kind: str, config: Config, largest: int) -> Iterator[Pick]:
    if (choice := config.choice(kind)) == "auto":
        yield from picks(system, kind, config, largest)
    else:
        name = choice if isinstance(choice, str) else getattr(choice, "name", type(choice).__name__)
        yield Pick(str(name), "named by the user", config.max_iterations)


def _receive(crew: Crew, given: Parcel, key: int, kind: str, config: Config) -> None:
    attempts = crew.held[key] = Attempts(Share(crew.comm, given), kind, config)
    attempts._pick = next(attempts._picks)


def _work(crew: Crew, key: int, task: Task[T], *arguments: Any) -> tuple[Floats, T, int]:
    attempts = crew.held[key]
    with np.errstate(all="ignore"):
        return *task(attempts, *arguments), attempts._iterations


def _guarded(call: Callable[[Any], T], argument: Any) -> T:
    """However a backend fails, it is a `SolverError`; its warnings tell nothing that we need."""
    try:
        # Idle BLAS threads spin, and take the cores from the kernels' threads.
        pools = _thread_pools(len(sys.modules))
        with pools.limit(limits=1), warnings.catch_warnings(action="ignore"):
            return call(argument)
    except (SolverError, InputError):
        raise
    except Exception as error:
        if ran_out(error):
            raise OutOfMemory("it ran out of memory") from error
        raise SolverError(f"it failed with {type(error).__name__}: {error}") from error
