"""Certified solves of directed Laplacian systems, by backends that can be swapped.

A `Laplacian` is A = I - P for the random walk P on a weighted graph. `AbsorbingSolver` and
`stationary` hand it to a backend, judge the answer themselves, and return it with an error bound
or raise `SolverError`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sinkeq.linsolve.absorbing import AbsorbingSolver as AbsorbingSolver
    from sinkeq.linsolve.absorbing import Solution as Solution
    from sinkeq.linsolve.backend import Backend as Backend
    from sinkeq.linsolve.backend import BackendInfo as BackendInfo
    from sinkeq.linsolve.backend import Prepared as Prepared
    from sinkeq.linsolve.backend import list_backends as list_backends
    from sinkeq.linsolve.balance import stationary as stationary
    from sinkeq.linsolve.config import Config as Config
    from sinkeq.linsolve.config import load_config as load_config
    from sinkeq.linsolve.conformance import check_backend as check_backend
    from sinkeq.linsolve.errors import InputError as InputError
    from sinkeq.linsolve.errors import SolverError as SolverError
    from sinkeq.linsolve.laplacian import Laplacian as Laplacian
    from sinkeq.linsolve.report import SystemReport as SystemReport

# Names load on first use, so that importing the errors does not wait for numba and SciPy.
_HOMES = {
    "AbsorbingSolver": "absorbing",
    "Backend": "backend",
    "BackendInfo": "backend",
    "Config": "config",
    "InputError": "errors",
    "Laplacian": "laplacian",
    "Prepared": "backend",
    "Solution": "absorbing",
    "SolverError": "errors",
    "SystemReport": "report",
    "check_backend": "conformance",
    "list_backends": "backend",
    "load_config": "config",
    "stationary": "balance",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'sinkeq.linsolve' has no attribute {name!r}")
    return getattr(import_module(f"sinkeq.linsolve.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
