"""Where does play in this game end up?

A *state* is a profile's flat C-order index. A *sink* is a sorted array of states, and sinks are
ordered by their smallest state. A *model* is a `Game` or an `EpsilonChain`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sinkeq.estimate import estimate_limit as estimate_limit
    from sinkeq.estimate import sweep as sweep
    from sinkeq.estimate_results import Estimate as Estimate
    from sinkeq.estimate_results import Sweep as Sweep
    from sinkeq.estimate_results import Trace as Trace
    from sinkeq.estimate_results import Trajectory as Trajectory
    from sinkeq.exact import alpharank as alpharank
    from sinkeq.exact import hitting_probabilities as hitting_probabilities
    from sinkeq.exact import limit_distribution as limit_distribution
    from sinkeq.exact import long_run as long_run
    from sinkeq.exact import orders as orders
    from sinkeq.exact import sink_equilibria as sink_equilibria
    from sinkeq.games.dynamics.priors import Dirichlet as Dirichlet
    from sinkeq.games.files import read_chain as read_chain
    from sinkeq.games.files import read_game as read_game
    from sinkeq.games.files import write_chain as write_chain
    from sinkeq.games.files import write_game as write_game
    from sinkeq.games.files import write_graph as write_graph
    from sinkeq.games.game import Game as Game
    from sinkeq.linsolve.errors import InputError as InputError
    from sinkeq.linsolve.errors import SolverError as SolverError
    from sinkeq.reduction.epsilon_chain import EpsilonChain as EpsilonChain
    from sinkeq.reduction.report import Report as Report
    from sinkeq.reduction.sinks import Sinks as Sinks
    from sinkeq.results import AlphaRank as AlphaRank
    from sinkeq.results import Hitting as Hitting
    from sinkeq.results import Limit as Limit
    from sinkeq.results import LongRun as LongRun
    from sinkeq.traces import convergence_trace as convergence_trace
    from sinkeq.traces import trajectory as trajectory

__version__ = "0.1.0"

# Names load on first use, so that `sinkeq --help` does not wait for numba and SciPy.
_HOMES = {
    "AlphaRank": "results",
    "Dirichlet": "games.dynamics.priors",
    "EpsilonChain": "reduction.epsilon_chain",
    "Estimate": "estimate_results",
    "Game": "games.game",
    "Hitting": "results",
    "InputError": "linsolve.errors",
    "Limit": "results",
    "LongRun": "results",
    "Report": "reduction.report",
    "Sinks": "reduction.sinks",
    "SolverError": "linsolve.errors",
    "Sweep": "estimate_results",
    "Trace": "estimate_results",
    "Trajectory": "estimate_results",
    "alpharank": "exact",
    "convergence_trace": "traces",
    "estimate_limit": "estimate",
    "hitting_probabilities": "exact",
    "limit_distribution": "exact",
    "long_run": "exact",
    "orders": "exact",
    "read_chain": "games.files",
    "read_game": "games.files",
    "sink_equilibria": "exact",
    "sweep": "estimate",
    "trajectory": "traces",
    "write_chain": "games.files",
    "write_game": "games.files",
    "write_graph": "games.files",
}
_SUBMODULES = ("gallery", "interop", "linsolve", "plot")
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return import_module(f"sinkeq.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'sinkeq' has no attribute {name!r}")
    return getattr(import_module(f"sinkeq.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted((*_HOMES, *_SUBMODULES))
