"""Which backend to use and how: from arguments, the environment and files."""

import os
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeAlias

from sinkeq.linsolve.dispatch.backend import (
    Backend,
    backend_options,
    like,
    registered,
    require_known,
)
from sinkeq.linsolve.runtime.errors import InputError, suggest
from sinkeq.linsolve.runtime.threads import thread_count

_CHOICES = ("solver", "stationary", "absorbing")
_OTHER_VARIABLES = ("SINKEQ_CONFIG", "SINKEQ_KERNELS", "SINKEQ_MPI", "SINKEQ_THREADS")


@dataclass(frozen=True, kw_only=True)
class Config:
    """How to solve. Passing one as `solver` ignores the environment and files.

    Attributes
    ----------
    solver
        ``"auto"``, a backend's name, or a backend object.
    stationary, absorbing
        The same for one kind of system; None follows `solver`.
    max_iterations
        The most that one backend may spend on one right-hand side.
    direct_size
        ``auto`` solves directly up to this many unknowns.
    petsc_size
        ``auto`` prefers PETSc to the embedded Krylov solver from this many, in one process.
    mpi_size
        Under MPI, PETSc spreads a system over the ranks from this many, and ``auto`` picks it.
    patience
        Iterations after which ``auto`` gives up on its first choice, if it has another.
    options
        For each backend's name, the arguments of its constructor.
    """

    solver: str | Backend = "auto"
    stationary: str | Backend | None = None
    absorbing: str | Backend | None = None
    max_iterations: int = 20_000
    direct_size: int = 150
    petsc_size: int = 200_000_000
    mpi_size: int = 50_000
    patience: int = 600
    options: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for key in _CHOICES:
            choice = getattr(self, key)
            if isinstance(choice, str):
                require_known(choice)
            elif (choice is not None or key == "solver") and (
                isinstance(choice, type) or not hasattr(choice, "prepare")
            ):
                raise InputError(f"{key} must be a name or a backend object, not {choice!r}")
        for key in _NUMBERS:
            number, least = like(0, getattr(self, key), key), 0 if key.endswith("size") else 1
            if number < least:
                raise InputError(f"{key} must be at least {least}, not {number}")
            object.__setattr__(self, key, number)
        for name, options in self.options.items():
            if name not in registered() or not isinstance(options, Mapping):
                raise InputError(f"{name!r} is no backend's table; {suggest(name, registered())}")
            backend_options(name, options)

    def choice(self, kind: str) -> str | Backend:
        """What solves systems of this `kind`."""
        own: str | Backend | None = getattr(self, kind)
        return self.solver if own is None else own


SolverChoice: TypeAlias = str | Backend | Config | None
_NUMBERS = tuple(entry.name for entry in fields(Config) if isinstance(entry.default, int))
_resolved: dict[str | None, tuple[tuple[Any, ...], Config]] = {}


def load_config(
    path: str | os.PathLike[str] | None = None, solver: str | Backend | None = None
) -> Config:
    """The configuration in force.

    Strongest first: `solver`; ``SINKEQ_*`` variables; `path`, else ``SINKEQ_CONFIG``, else the
    nearest ``sinkeq.toml``; ``[tool.sinkeq]`` in the nearest ``pyproject.toml``. *Nearest* looks
    in the working folder and then its parents.
    """
    thread_count()  # A bad SINKEQ_THREADS is refused even if the model needs no thread.
    settings: dict[str, Any] = {}
    options: dict[str, dict[str, Any]] = {}
    for source, layer in _layers(path, solver):
        try:
            plain, tables = _checked(layer)
        except InputError as error:
            raise InputError(f"{source}{error}") from None
        if "solver" in plain:  # It also overrides a weaker layer's choice for one kind.
            settings |= {"stationary": None, "absorbing": None}
        settings |= plain
        for name, table in tables.items():
            options[name] = options.get(name, {}) | table
    return Config(**settings, options=options)


def resolve(solver: SolverChoice) -> Config:
    """The configuration that a `solver` argument stands for."""
    if isinstance(solver, Config):
        return solver
    if not (solver is None or isinstance(solver, str)):
        return load_config(solver=solver)
    # A small game is solved sooner than the files are parsed, so that is done only after a change.
    variables = getattr(os.environ, "_data", os.environ)
    files = (_nearest("pyproject.toml"), os.environ.get("SINKEQ_CONFIG") or _nearest("sinkeq.toml"))
    sources = variables, files, [_content(file) for file in files if file]
    if (known := _resolved.get(solver)) is None or known[0] != sources:
        known = _resolved[solver] = (dict(variables), *sources[1:]), load_config(solver=solver)
    return known[1]


def _content(path: str) -> bytes | None:
    try:
        with open(path, "rb", buffering=0) as file:
            return file.read()
    except OSError:
        return None


def _checked(layer: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    known = (*_CHOICES, *_NUMBERS, *registered())
    for key in layer:
        if key not in known:
            raise InputError(f"unknown setting {key!r}; {suggest(key, known)}")
    plain = {key: value for key, value in layer.items() if key not in registered()}
    tables = {key: value for key, value in layer.items() if key in registered()}
    Config(**plain, options=tables)
    return plain, tables


def _layers(
    path: str | os.PathLike[str] | None, solver: str | Backend | None
) -> Iterator[tuple[str, Mapping[str, Any]]]:
    """(prefix for messages, settings), weakest first."""
    if project := _nearest("pyproject.toml"):
        yield f"{project}: ", _read(Path(project))
    if own := path or os.environ.get("SINKEQ_CONFIG") or _nearest("sinkeq.toml"):
        yield f"{own}: ", _read(Path(own))
    # SINKEQ_SOLVER first, so that the variables for one kind of system refine it.
    for variable in sorted(os.environ, key=lambda name: name != "SINKEQ_SOLVER"):
        text = os.environ[variable].strip()
        if variable.startswith("SINKEQ_") and variable not in _OTHER_VARIABLES and text:
            yield f"{variable}: ", _variable(variable, text)
    if solver is not None:
        yield "", {"solver": solver}


def _variable(variable: str, text: str) -> dict[str, Any]:
    key = variable.removeprefix("SINKEQ_").lower()
    if key in (*_CHOICES, *_NUMBERS):
        return {key: text}
    for name in sorted(registered(), key=len, reverse=True):
        if key.startswith(prefix := name.lower().replace("-", "_") + "_"):
            return {name: {key.removeprefix(prefix): text}}
    known = [f"SINKEQ_{key.upper()}" for key in (*_CHOICES, *_NUMBERS)] + list(_OTHER_VARIABLES)
    raise InputError(f"unknown variable {variable}; {suggest(variable, known)}")


def _nearest(name: str) -> str | None:
    try:
        paths = _upwards(os.getcwd(), name)
    except OSError:
        return None
    return next((path for path in paths if os.access(path, os.F_OK) and os.path.isfile(path)), None)


@lru_cache(maxsize=16)
def _upwards(here: str, name: str) -> list[str]:
    return [str(folder / name) for folder in (Path(here), *Path(here).parents)]


def _read(path: Path) -> Mapping[str, Any]:
    shared = path.name == "pyproject.toml"
    try:
        data = path.read_bytes()
        # Another tool's broken settings are not our concern.
        if shared and b"sinkeq" not in data:
            return {}
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        table = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except OSError as error:
        raise InputError(f"cannot read the configuration {path}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML in UTF-8: {error}") from None
    if shared or list(table) == ["tool"]:
        tools = table.get("tool", {})
        table = tools.get("sinkeq", {}) if isinstance(tools, dict) else {}
    if not isinstance(table, dict):
        raise InputError(f"{path}: tool.sinkeq must be a table")
    return table
