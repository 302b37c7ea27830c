"""Run backends on a system, one after another, until an answer is certified."""

import itertools
import time
import warnings
import weakref
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias, TypeVar

import numpy as np

from sinkeq.linsolve.certify.relative import Direct, Relative
from sinkeq.linsolve.certify.wide import Wide
from sinkeq.linsolve.dispatch.auto import Pick, picks
from sinkeq.linsolve.dispatch.backend import Backend, Prepared, create
from sinkeq.linsolve.dispatch.config import Config
from sinkeq.linsolve.dispatch.report import SystemReport
from sinkeq.linsolve.dispatch.stepwise import Stepwise
from sinkeq.linsolve.mpi.crew import Crew, on_duty
from sinkeq.linsolve.mpi.shares import Parcel, dealt_share, node_cuts, parcel
from sinkeq.linsolve.runtime.arrays import Floats, Ints
from sinkeq.linsolve.runtime.errors import InputError, OutOfMemory, SolverError
from sinkeq.linsolve.runtime.memory import ran_out
from sinkeq.linsolve.runtime.progress import announce
from sinkeq.linsolve.runtime.threads import blas_threads, thread_count, use_threads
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
        self._unknowns = system.span.total - system.span.count(system.absorbing)
        self._largest = largest or self._unknowns
        self._picks = picks(system, kind, config, self._largest)
        self._backend: Backend | None = None
        self._dealt: tuple[int, Ints] | None = None
        self._pick: Pick | None = None
        self._prepared: Prepared | None = None
        self._relative: Relative | None = None
        self._abandoned: list[str] = []
        self._lacked_memory = False
        self._iterations, self._seconds = 0, 0.0

    def run(self, task: Task[T], vectors: tuple[Any, ...], *others: Any) -> tuple[Floats, T]:
        """The task's answer with the first backend under which it raises no `SolverError`."""
        began = time.perf_counter()
        try:
            while True:
                pick = self.pick
                try:
                    crew, large = on_duty(), self._largest >= self._config.mpi_size
                    if (
                        crew
                        and large
                        and not (pick.levelling or pick.steps)
                        and getattr(self.backend, "spans_ranks", False)
                    ):
                        return self._across(crew, task, vectors, others)
                    with np.errstate(all="ignore"):
                        return task(self, *vectors, *others)
                except SolverError as error:
                    # A last resort that declines to start does not make memory the cause.
                    if ran_out(error) and (error.__cause__ or not self._abandoned):
                        self._lacked_memory = True
                    how = " across wells" if pick.levelling else " in parts" * bool(pick.steps)
                    self._abandoned.append(f"{pick.name}{how}: {error}")
                    if pick.final and not ran_out(error):
                        self._picks = iter(())
                    self._pick = self._backend = self._prepared = None
                    self._relative = self._dealt = None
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
            system.release()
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
        remedy = "ask for a larger tol, raise patience, or name the gth solver"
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
    def pick(self) -> Pick:
        """The attempt now being made. Raises `SolverError` if none is left."""
        self._pick = self._pick or next(self._picks, None)
        if self._pick is None:
            raise (OutOfMemory if self._lacked_memory else SolverError)(self._failure())
        return self._pick

    @property
    def budget(self) -> int:
        """The iterations that the backend may spend on one right-hand side."""
        return self.pick.budget

    @property
    def backend(self) -> Backend:
        """The backend in charge."""
        if self._backend is None:
            name, choice = self.pick.name, self._choice
            options = self._config.options.get(name, {})
            self._backend = create(name, options) if isinstance(choice, str) else choice
        return self._backend

    @property
    def prepared(self) -> Prepared:
        """The backend's set-up, made on first use."""
        if self._prepared is None:
            announce("preparing the solver")
            self._prepared = _guarded(self._prepare, self.system)
        return self._prepared

    def _prepare(self, system: Laplacian) -> Prepared:
        if (steps := self.pick.steps) is None:
            return self.backend.prepare(system)
        return Stepwise(steps, lambda part: self.backend.prepare(part))

    @property
    def relative(self) -> Relative | None:
        """Solves that their flows certify, if this attempt offers them."""
        # With a strong reference back, the factors would stay until the cycle collector ran.
        weak: Attempts = weakref.proxy(self)
        if self._relative is None and self.pick.levelling:
            self._relative = self.pick.levelling(self.system, partial(Attempts._inner_solver, weak))
        elif self._relative is None and hasattr(self.prepared, "solve_positive"):
            self._relative = Direct(self.system, partial(Attempts._solve_positive, weak))
        return self._relative

    def accepts(self, bound: float, allowed: float) -> bool:
        """Whether a `relative` solve's bound will do. If not, residuals may yet do better."""
        if not bound <= allowed and self.pick.levelling:
            raise SolverError(f"it stalled with an error bound of {bound:.2g}")
        return bound <= allowed

    def solve(
        self, b: Floats, transpose: bool, rtol: float, budget: int, norm: float
    ) -> tuple[Floats, int]:
        """The backend's answer, of which only the shape has been checked."""
        return self._ask(self.prepared, b, transpose, rtol, budget, norm)

    def _ask(
        self, prepared: Any, b: Floats, transpose: bool, rtol: float, budget: int, norm: float
    ) -> tuple[Floats, int]:
        options = {"norm": norm} if getattr(prepared, "takes_norm", False) else {}

        def ask(b: Floats) -> tuple[Floats, int]:
            x, used = prepared.solve(
                b, transpose=transpose, rtol=rtol, max_iterations=budget, **options
            )
            return np.require(x, np.float64, ("C", "W", "E")), max(int(used), 1)

        x, used = _guarded(ask, b)
        if x.shape != b.shape:
            raise SolverError(f"it returned shape {x.shape} for {b.size:,} nodes")
        self._iterations += used
        return x, used

    def _solve_positive(self, b: Wide, transpose: bool) -> Wide:
        def ask(prepared: Any) -> Wide:
            # It gets a copy, since its answer is judged against b.
            given = Wide(b.mantissas.copy(), b.exponents.copy())
            mantissas, exponents = prepared.solve_positive(given, transpose=transpose)
            x = Wide(np.array(mantissas, np.float64), np.array(exponents, np.int64))
            if not x.mantissas.shape == x.exponents.shape == (self.system.size,):
                raise SolverError(f"it did not return one number for each of {b[0].size:,} nodes")
            x.mantissas[self.system.absorbing] = 0
            return x

        self._iterations += 1
        return _guarded(ask, self.prepared)

    def _inner_solver(self, system: Any, b: Floats, rtol: float, spent: int) -> tuple[Floats, int]:
        """The backend's answer to a system whose wells have been levelled."""
        if spent >= self.budget:
            raise SolverError(f"it passed its limit of {self.budget:,} iterations")
        prepared = _guarded(self.backend.prepare, system)
        return self._ask(prepared, b, False, rtol, self.budget - spent, 2)

    @property
    def report(self) -> SystemReport:
        """What has been done so far."""
        name, reason, *_ = self._pick or Pick("none", "nothing was solved", 0)
        if self._relative and self._relative.finding:
            reason = f"{reason}; {self._relative.finding}"
        return SystemReport(
            self._kind,
            self._unknowns,
            name,
            reason,
            self._iterations,
            self._seconds,
            self._blocks,
            tuple(self._abandoned),
            self.system.span.ranks if self._dealt is None else self._dealt[1].size - 1,
        )


def _receive(crew: Crew, given: Parcel, key: int, kind: str, config: Config) -> None:
    crew.held[key] = Attempts(dealt_share(crew.comm, given), kind, config)


def _work(crew: Crew, key: int, task: Task[T], *arguments: Any) -> tuple[Floats, T, int]:
    attempts = crew.held[key]
    with np.errstate(all="ignore"):
        return *task(attempts, *arguments), attempts.report.iterations


def _guarded(call: Callable[[Any], T], argument: Any) -> T:
    """However a backend fails, it is a `SolverError`; its warnings tell nothing that we need."""
    try:
        # Idle BLAS threads spin, and take the cores from the kernels' threads.
        # Those are counted once here, since a solve shares out hundreds of jobs.
        with blas_threads(1), use_threads(thread_count()), warnings.catch_warnings(action="ignore"):
            return call(argument)
    except (SolverError, InputError):
        raise
    except Exception as error:
        if ran_out(error):
            raise OutOfMemory("it ran out of memory") from error
        raise SolverError(f"it failed with {type(error).__name__}: {error}") from error
