"""The long run of a game of any size, estimated by walking its response chain."""

import heapq
import time
from itertools import pairwise
from typing import Any

import numpy as np

from sinkeq.analysis.bar import progress as progress_bar
from sinkeq.analysis.ranks import in_step
from sinkeq.games.dynamics.pacing import Pacer
from sinkeq.games.dynamics.parameters import chosen_seed, positive, time_limit, whole
from sinkeq.games.dynamics.ranks import Ranks
from sinkeq.games.models.game import Game
from sinkeq.games.models.graphical import GraphicalGame
from sinkeq.games.models.symmetric import SymmetricGame
from sinkeq.games.sampling.atlas import Atlas
from sinkeq.games.sampling.counts import count_space
from sinkeq.games.sampling.intervals import Intervals
from sinkeq.games.sampling.network_runs import NetworkRuns
from sinkeq.games.sampling.priors import AnyGame, Cast, starts_of
from sinkeq.games.sampling.runs import Runs, WholeRuns
from sinkeq.games.sampling.sampler import Sampler
from sinkeq.games.sampling.table import TableSpace
from sinkeq.games.sampling.tally import Tally
from sinkeq.linsolve.dispatch.attempts import require_backends
from sinkeq.linsolve.dispatch.config import SolverChoice, resolve
from sinkeq.linsolve.runtime.errors import InputError
from sinkeq.linsolve.runtime.memory import require_memory
from sinkeq.linsolve.runtime.progress import announce
from sinkeq.linsolve.runtime.threads import thread_count
from sinkeq.linsolve.runtime.warning import warn
from sinkeq.results.sampled import Outcome, SampledLimit

# More runs than a smaller tolerance needs would overflow the tally.
_SMALLEST_TOL = 1e-4
_MOST_OUTCOMES, _FEWEST_OUTCOMES = 1000, 10


@in_step
def sample_limit(
    game: AnyGame,
    prior: Any = None,
    *,
    tol: float = 0.01,
    confidence: float = 0.95,
    seed: int | np.random.Generator | None = None,
    simultaneous: bool = False,
    max_states: int = 100_000,
    max_steps: int | None = None,
    max_seconds: float | None = None,
    progress: bool = True,
    solver: SolverChoice = None,
    comm: Any = None,
) -> SampledLimit:
    """Estimate ``long_run(game, prior).marginals`` and the welfare, for any number of players.

    Runs go on until each share's interval is within `tol` of its estimate. Ctrl-C ends them early
    and returns the estimate so far, whose wider intervals keep the same confidence.

    Parameters
    ----------
    game
        A `Game`, a `SymmetricGame` or a `GraphicalGame`.
    prior
        Where runs start. None is uniform over the profiles. Otherwise one profile or row of counts;
        a mapping from those to weights; or independent chances: a vector for everyone, such as
        ``[0.1, 0.9]`` or ``{"A": 0.1}``, or one for each player or role, in a list or by name.
    tol
        The largest distance to accept between a share's estimate and an end of its interval.
    confidence, simultaneous
        The probability that an interval holds; if `simultaneous`, that all hold together.
    seed
        The same seed gives the same result on any number of threads or ranks.
    max_states
        The most states of one pseudosink or sink to list and solve exactly.
    max_steps
        A run that takes this many steps without ending, or leaving a pseudosink, is unresolved.
        The default grows with the number of players.
    max_seconds
        Stop the runs after this long.
    progress
        Whether a long call shows a bar, on a terminal or in a notebook.
    solver
        For the listed states, as for `limit_distribution`.
    comm
        An mpi4py communicator. Its ranks all make this call, share the runs and get one result.

    Examples
    --------
    >>> stag_hunt = SymmetricGame.pairwise([[4, 0], [3, 2]], 10**6)
    >>> sample_limit(stag_hunt, [0.7, 0.3], seed=1).marginals
    (array([1., 0.]),)
    """
    if not isinstance(game, Game | SymmetricGame | GraphicalGame):
        raise InputError(
            "sampling needs a Game, a SymmetricGame or a GraphicalGame, not "
            f"{type(game).__name__}; for a chain or a revision process use long_run"
        )
    tol, confidence = positive("tol", tol, 1), positive("confidence", confidence, 1)
    if tol < _SMALLEST_TOL:
        raise InputError(f"tol must be at least {_SMALLEST_TOL:g}; runs grow as 1/tol²")
    max_states, seconds = whole("max_states", max_states), time_limit(max_seconds)
    max_steps = None if max_steps is None else whole("max_steps", max_steps)
    ranks, cast = Ranks(comm), Cast(game)
    seed = ranks.gather(lambda: chosen_seed(seed))[0]
    fewest = max(ranks.gather(thread_count))
    pacer = Pacer(ranks, fewest, max((1 << 22) // int(cast.first[-1]), 256))
    alike = isinstance(game, GraphicalGame) and len(set(cast.strategies)) == 1
    totals = 1 + alike * int(cast.counts[0])
    # One of two shares is the rest of the other, so their intervals hold or fail together.
    count = int(np.where(cast.counts > 2, cast.counts, cast.counts - 1).sum()) + totals
    intervals = Intervals(tol, confidence, count if simultaneous else 1)
    samplers: list[Sampler] = []

    def prepare() -> None:
        announce("preparing")
        require_backends(config := resolve(solver))
        require_memory(500 * min(max_states, game.size), "max_states", "lower it")
        atlas = Atlas(min(max_states, 2**31), config, pacer.halt)
        key = np.random.SeedSequence(seed).generate_state(1, np.uint64)[0]
        common = starts_of(game, cast, prior), atlas, key, max_steps
        samplers.append(Sampler(_runs(game, cast, alike, *common), pacer, intervals, tol))

    with progress_bar(progress and not ranks.rank), np.errstate(over="ignore", invalid="ignore"):
        ranks.gather(prepare)
        with pacer.catching_interrupt():
            stopped = samplers[0].sample(time.monotonic() + seconds)
        shares, tally = samplers[0].shares(), samplers[0].tally
        overall, bounded = samplers[0].totals(totals)
    _warn(tally, stopped, tol, max_states)
    spans = list(pairwise(cast.first.tolist()))
    parts: list[Any] = [tuple(part[low:high] for low, high in spans) for part in shares]
    parts += [part[1:] if alike else None for part in overall]
    parts += [*(float(part[0]) for part in overall), bounded]
    parts += [_outcomes(game, tally), len(tally.outcomes), confidence, bool(simultaneous)]
    parts += [tally.runs, tally.unresolved, stopped, seed]
    return SampledLimit(game, *parts)


def _runs(game: AnyGame, cast: Cast, alike: bool, *common: Any) -> Runs:
    if isinstance(game, GraphicalGame):
        return NetworkRuns(game.terms, game.unit, alike, *common)
    space = TableSpace(game.exact, game.payoffs) if isinstance(game, Game) else count_space(game)
    return WholeRuns(space, cast.first, *common)


def _outcomes(game: AnyGame, tally: Tally) -> tuple[Outcome, ...]:
    """The commonest sinks; of equally common ones, those reached first."""
    examples, found = tally.examples, []
    width = next((example.state.size for example in examples.values()), 1)
    count = min(max(10**6 // width, _FEWEST_OUTCOMES), _MOST_OUTCOMES)
    for key in heapq.nsmallest(count, examples, lambda k: (-tally.outcomes[k], examples[k].run)):
        row, runs = examples[key].state.astype(np.int64), tally.outcomes[key]
        state = (
            game.numbering.state(row)
            if isinstance(game, GraphicalGame)
            else game.state(row.tolist())
        )
        label = game.outline().brief(state)
        found.append(Outcome(label, row, examples[key].size, runs, runs / tally.runs))
    return tuple(found)


def _warn(tally: Tally, stopped: str, tol: float, max_states: int) -> None:
    if stopped == "unresolved":
        warn(
            f"{tally.unresolved:,} of {tally.runs:,} runs were unresolved, so some intervals are "
            f"wider than tol = {tol:g}: play kept moving among more than {max_states:,} states; "
            "raise max_states or max_steps"
        )
    elif stopped != "tol":
        cause = "interrupted" if stopped == "interrupt" else "max_seconds ran out"
        warn(
            f"{cause} after {tally.runs:,} runs; the intervals hold, but are wider than "
            f"tol = {tol:g}"
        )
