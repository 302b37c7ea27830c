"""The rules by which ``auto`` picks backends, best first."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sinkeq.linsolve import ranks, structure
from sinkeq.linsolve.config import Config
from sinkeq.linsolve.edges import Edges
from sinkeq.linsolve.laplacian import Laplacian

# A ball of 20,000 nodes takes about 10 levels in a random graph, 25 in a cube and 100 in a square.
_BALL, _DEEP = 20_000, 20
# Levels this narrow leave elimination little to fill in.
_NARROW = 40
# A walk with this chance of absorption a step is over before it needs to mix.
_LEAKY = 0.02
# Past these a fallback would take hours, so that raising is the better answer.
_MOST_ENTRIES, _WIDEST_FOR_LU, _WIDEST_FOR_GTH = 30_000_000, 6_000, 4_000


class Pick(NamedTuple):
    """A backend's name, the reason for it, and the iterations it may spend."""

    name: str
    reason: str
    budget: int


def picks(system: Laplacian, config: Config, largest: int) -> Iterator[Pick]:
    """The backends to try in turn; `largest` is the size of the largest independent block."""
    first, reason = _first_choice(system, config, largest)
    assembles = system.listed or system.entries <= _MOST_ENTRIES
    full = config.max_iterations
    brief = min(full, config.patience) if assembles else full
    if ranks.count() > 1 and largest >= config.mpi_size:
        yield Pick("petsc", f"large, and there are {ranks.count()} ranks", full)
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
    if width <= _WIDEST_FOR_GTH:
        yield Pick("gth", f"{later}, and it is accurate at any conditioning", full)


def _first_choice(system: Laplacian, config: Config, largest: int) -> tuple[str, str]:
    if largest <= config.direct_size:
        return "scipy", f"small: at most {config.direct_size:,} unknowns"
    if not system.listed or system._edges is None:
        return "krylov", "large, and an operator whose edges need not be listed"
    if system._ordered:
        return "krylov", "large and fast-mixing once a sweep has passed its relays"
    edges = system._edges
    back, absorbed = structure.step_shares(
        edges, system._scale, structure.downstream_order(edges, system.absorbing)
    )
    if back == 0:
        return "krylov", "acyclic: one sweep solves it"
    nodes, levels = _deepest_ball(edges, system)
    if absorbed >= _LEAKY or levels < _DEEP:
        return "krylov", "large and fast-mixing"
    if nodes <= _NARROW * levels:
        return "scipy", "long and narrow: elimination fills in little"
    return "pyamg", "large and slowly mixing"


def _deepest_ball(edges: Edges, system: Laplacian) -> tuple[int, int]:
    transient = np.flatnonzero(~system.absorbing)
    seeds = transient[(transient.size * np.array([0.13, 0.47, 0.81])).astype(int)]
    balls = [structure.ball(edges, system.absorbing, int(seed), _BALL) for seed in seeds]
    return max(balls, key=lambda found: found[1])
