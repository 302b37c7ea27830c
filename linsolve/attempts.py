"""Run backends on a system, one after another, until an answer is certified."""

import time
import warnings
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, TypeVar

import numpy as np

from sinkeq.linsolve.arrays import Floats
from sinkeq.linsolve.auto import Pick, picks
from sinkeq.linsolve.backend import Backend, Prepared, create
from sinkeq.linsolve.config import Config
from sinkeq.linsolve.errors import InputError, SolverError
from sinkeq.linsolve.laplacian import Laplacian
from sinkeq.linsolve.progress import announce
from sinkeq.linsolve.report import SystemReport

T = TypeVar("T")


def require_backends(config: Config) -> None:
    """Raise now if a named backend cannot run, whether or not a solve will need it."""
    for choice in (config.choice("stationary"), config.choice("absorbing")):
        if isinstance(choice, str) and choice != "auto":
            create(choice, config.options.get(choice, {}))


@cache
def _thread_pools() -> Any:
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
        self._picks = self._all_picks(largest or self._unknowns)
        self._pick: Pick | None = None
        self._prepared: Prepared | None = None
        self._abandoned: list[str] = []
        self._iterations, self._seconds = 0, 0.0

    def _all_picks(self, largest: int) -> Iterator[Pick]:
        if self._choice == "auto":
            yield from picks(self.system, self._config, largest)
            return
        name = self._choice
        if not isinstance(name, str):
            name = str(getattr(name, "name", type(name).__name__))
        yield Pick(name, "named by the user", self._config.max_iterations)

    def run(self, task: Callable[[], T]) -> T:
        """`task()` with the first backend under which it raises no `SolverError`."""
        began = time.perf_counter()
        try:
            while True:
                self._pick = self._pick or next(self._picks, None)
                if self._pick is None:
                    raise SolverError(self._failure())
                try:
                    # Idle BLAS threads spin, and take the cores from the kernels' threads.
                    with _thread_pools().limit(limits=1), np.errstate(all="ignore"):
                        return task()
                except SolverError as error:
                    self._abandoned.append(f"{self._pick.name}: {error}")
                    self._pick = self._prepared = None
                    self._iterations = 0
        finally:
            self._seconds += time.perf_counter() - began

    def _failure(self) -> str:
        remedy = "ask for a larger tol, raise max_iterations, or name the gth solver"
        if self._abandoned[-1].startswith("gth"):
            remedy = "ask for a larger tol"
        if self._choice != "auto":
            remedy = "try the auto solver, which moves on to other backends, or a larger tol"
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
    def prepared(self) -> Prepared:
        """The backend's set-up, made on first use."""
        if self._prepared is None:
            assert self._pick is not None
            announce(f"preparing {self._pick.name}")
            backend: str | Backend = self._choice
            if isinstance(backend, str):
                backend = create(self._pick.name, self._config.options.get(self._pick.name, {}))
            self._prepared = _guarded(backend.prepare, self.system)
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
        )


def _guarded(call: Callable[[Any], T], argument: Any) -> T:
    """However a backend fails, it is a `SolverError`; its warnings tell nothing that we need."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return call(argument)
    except (SolverError, InputError):
        raise
    except Exception as error:
        raise SolverError(f"it failed with {type(error).__name__}: {error}") from error
