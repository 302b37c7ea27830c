"""What a backend is, and how one is found."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any, Protocol

from sinkeq.linsolve.runtime.arrays import Floats
from sinkeq.linsolve.runtime.errors import InputError, SolverError, suggest
from sinkeq.linsolve.systems.laplacian import Laplacian

_TRUTH = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False}


class Prepared(Protocol):
    """A backend's set-up for one system, reused for every right-hand side.

    If it has a true `takes_norm`, `solve` also gets `norm`: 1, 2 or infinity, the norm in which the
    residual will be judged. A backend that is accurate in every entry may add
    ``solve_positive(b, *, transpose)``, which solves (D - W) x = b in wide numbers for b ≥ 0.
    """

    def solve(
        self, b: Floats, *, transpose: bool, rtol: float, max_iterations: int
    ) -> tuple[Floats, int]:
        """An x with ‖b - A x‖₂ ≤ rtol·‖b‖₂ (Aᵀ if `transpose`), and the iterations used.

        Return the best x so far on falling short: the caller checks and refines every answer.
        `b` may be overwritten.
        """


class Backend(Protocol):
    """A way to solve Laplacian systems.

    Its constructor's keyword arguments are its configuration. It may have a `name`, and a method
    ``unavailable()`` that returns why it cannot run, or None.
    """

    def prepare(self, system: Laplacian) -> Prepared:
        """Do the work that does not depend on the right-hand side."""


@dataclass(frozen=True)
class BackendInfo:
    """Whether a backend can run; `detail` is what it is, or why not and how to install it."""

    name: str
    available: bool
    detail: str


@cache
def registered() -> dict[str, EntryPoint]:
    """The installed backends by name, none of them imported."""
    return {entry.name: entry for entry in entry_points(group="sinkeq.backends")}


def require_known(name: str) -> None:
    """Refuse a name that is neither ``auto`` nor a backend's."""
    if name != "auto" and name not in registered():
        raise InputError(f"unknown solver {name!r}; {suggest(name, ['auto', *registered()])}")


def backend_options(name: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """`given`, checked against the backend's constructor, with text turned into numbers."""
    known = inspect.signature(_load(name)).parameters
    open_ended = any(option.kind is option.VAR_KEYWORD for option in known.values())
    options = {}
    for key, value in given.items():
        if key not in known and not open_ended:
            raise InputError(f"the {name} backend has no option {key!r}; {suggest(key, known)}")
        options[key] = like(known[key].default if key in known else None, value, f"{name}.{key}")
    return options


def like(default: Any, value: Any, key: str) -> Any:
    """`value` as the type of `default`, since the environment holds only text."""
    try:
        if isinstance(default, bool):
            return _TRUTH[str(value).strip().lower()]
        if isinstance(default, int | float):
            number = float(str(value))
            if type(default)(number) != number:
                raise ValueError
            return type(default)(number)
        if isinstance(default, str) and not isinstance(value, str):
            raise ValueError
    except (KeyError, ValueError, OverflowError):
        kinds = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}
        raise InputError(f"{key} must be {kinds[type(default)]}, not {value!r}") from None
    return value


def create(name: str, options: Mapping[str, Any]) -> Backend:
    """The named backend, ready to run. Raises `SolverError` if it cannot."""
    require_known(name)
    factory, checked = _load(name), backend_options(name, options)
    try:
        backend: Backend = factory(**checked)
        why = getattr(backend, "unavailable", lambda: None)()
    except InputError:
        raise
    except Exception as error:
        why = f"{type(error).__name__}: {error}"
    if why:
        raise SolverError(f"the {name} backend cannot run: {why}")
    return backend


def list_backends() -> list[BackendInfo]:
    """Every installed backend, by name, and whether it can run."""
    found = []
    for name in sorted(registered()):
        try:
            about = (inspect.getdoc(create(name, {})) or "").partition("\n")[0]
            found.append(BackendInfo(name, True, about))
        except (SolverError, InputError) as error:
            found.append(BackendInfo(name, False, str(error).partition("cannot run: ")[2]))
    return found


def _load(name: str) -> Any:
    try:
        return registered()[name].load()
    except Exception as error:
        raise SolverError(
            f"the {name} backend cannot run: importing it failed ({type(error).__name__}: "
            f"{error}); reinstall the package that provides it"
        ) from None
