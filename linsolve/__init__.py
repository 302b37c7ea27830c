"""Certified solves of directed Laplacian systems, by backends that can be swapped.

A `Laplacian` is A = I - P for the random walk P on a weighted graph. `AbsorbingSolver` and
`stationary` hand it to a backend, judge the answer themselves, and return it with an error bound
or raise `SolverError`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sinkeq.linsolve.certify.absorbing import AbsorbingSolver as AbsorbingSolver
    from sinkeq.linsolve.certify.absorbing import Solution as Solution
    from sinkeq.linsolve.certify.balance import stationary as stationary
    from sinkeq.linsolve.dispatch.backend import Backend as Backend
    from sinkeq.linsolve.dispatch.backend import BackendInfo as BackendInfo
    from sinkeq.linsolve.dispatch.backend import Prepared as Prepared
    from sinkeq.linsolve.dispatch.backend import list_backends as list_backends
    from sinkeq.linsolve.dispatch.config import Config as Config
    from sinkeq.linsolve.dispatch.config import load_config as load_config
    from sinkeq.linsolve.dispatch.conformance import check_backend as check_backend
    from sinkeq.linsolve.dispatch.report import SystemReport as SystemReport
    from sinkeq.linsolve.runtime.errors import InputError as InputError
    from sinkeq.linsolve.runtime.errors import SolverError as SolverError
    from sinkeq.linsolve.systems.laplacian import Laplacian as Laplacian

# Names load on first use, so that importing the errors does not wait for numba and SciPy.
_HOMES = {
    "AbsorbingSolver": "certify.absorbing",
    "Backend": "dispatch.backend",
    "BackendInfo": "dispatch.backend",
    "Config": "dispatch.config",
    "InputError": "runtime.errors",
    "Laplacian": "systems.laplacian",
    "Prepared": "dispatch.backend",
    "Solution": "certify.absorbing",
    "SolverError": "runtime.errors",
    "SystemReport": "dispatch.report",
    "check_backend": "dispatch.conformance",
    "list_backends": "dispatch.backend",
    "load_config": "dispatch.config",
    "stationary": "certify.balance",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'sinkeq.linsolve' has no attribute {name!r}")
    return getattr(import_module(f"sinkeq.linsolve.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
