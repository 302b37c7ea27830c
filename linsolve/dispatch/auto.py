"""The rules by which ``auto`` picks backends, best first."""

from collections.abc import Iterator
from typing import NamedTuple

from sinkeq.linsolve.dispatch.config import Config
from sinkeq.linsolve.mpi.crew import on_duty
from sinkeq.linsolve.systems import structure
from sinkeq.linsolve.systems.character import NARROW, SLOW, character
from sinkeq.linsolve.systems.laplacian import Laplacian

# Past these a fallback would take hours, so that raising is the better answer.
_MOST_ENTRIES, _WIDEST_FOR_LU, _WIDEST_FOR_GTH = 30_000_000, 6_000, 4_000

# Walks that lose this much ground a step take exponentially long to end.
_RETREAT = 0.25


class Pick(NamedTuple):
    """A backend's name, the reason for it, and the iterations it may spend."""

    name: str
    reason: str
    budget: int


def picks(system: Laplacian, kind: str, config: Config, largest: int) -> Iterator[Pick]:
    """The backends to try in turn; `largest` is the size of the largest independent block."""
    first, reason = _first_choice(system, kind, config, largest)
    assembles = system.listed or system.entries <= _MOST_ENTRIES
    full = config.max_iterations
    brief = min(full, config.patience) if assembles else full
    if on_duty() and largest >= config.mpi_size:
        yield Pick("petsc", f"at least {config.mpi_size:,} unknowns", brief)
    elif first == "krylov" and largest >= config.petsc_size:
        yield Pick("petsc", f"{reason}; at least {config.petsc_size:,} unknowns", brief)
    yield Pick(first, reason, brief)
    if not assembles:
        return
    later = "the backends before it failed"
    width = largest if largest <= _WIDEST_FOR_GTH else structure.front_width(system.matrix())
    if first == "krylov" and width > config.direct_size:
        yield Pick("pyamg", later, brief)
    if first != "scipy" and width <= _WIDEST_FOR_LU:
        yield Pick("scipy", later, full)
    if width > _WIDEST_FOR_LU and (first != "krylov" or brief < full):
        yield Pick("krylov", later, full)
    if first != "gth" and width <= _WIDEST_FOR_GTH:
        yield Pick("gth", f"{later}, and it is accurate at any conditioning", full)


def _first_choice(system: Laplacian, kind: str, config: Config, largest: int) -> tuple[str, str]:
    if largest <= config.direct_size:
        return "scipy", f"small: at most {config.direct_size:,} unknowns"
    found = character(system)
    if found == NARROW and system._edges is not None:
        drift = structure.retreat(system._edges.reversed(), system._scale)
        # A drift towards the pinned node leaves far nodes a share too small for a double.
        if (abs(drift) if kind == "stationary" else drift) > _RETREAT:
            return "gth", "narrow, with a drift that makes it too ill-conditioned for LU"
    return {NARROW: "scipy", SLOW: "pyamg"}.get(found, "krylov"), found
