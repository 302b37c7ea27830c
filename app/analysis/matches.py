"""Rank the agents in a log of matches, with intervals."""

from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from sinkeq.analysis.exact import alpharank, long_run
from sinkeq.files.matches.reading import read_matches
from sinkeq.games.dynamics.parameters import chosen_seed, positive, whole
from sinkeq.games.matches.cycles import strongest_cycle
from sinkeq.games.matches.matches import Matches
from sinkeq.games.matches.ratings import elo_ratings
from sinkeq.games.matches.sampling import intervals, rank_samples
from sinkeq.games.matches.tournament import tournament_masses
from sinkeq.games.models.game import Game
from sinkeq.linsolve.dispatch.config import Config, SolverChoice, resolve
from sinkeq.linsolve.runtime.arrays import Floats, Mask
from sinkeq.linsolve.runtime.errors import InputError, suggest
from sinkeq.linsolve.runtime.memory import require_memory
from sinkeq.linsolve.runtime.threads import use_threads
from sinkeq.results.matches import MatchRanking

# Far below what sampling itself leaves uncertain.
_TOL = 1e-4
#: For each method: the most samples to take unasked, and the most pairs in all of them.
_BUDGETS = {"alpharank": (4000, 5e7), "long-run": (1000, 2e6)}
_FEWEST_SAMPLES = 200
# A sample's win rates are whole multiples of one over this.
_RATE_UNITS = 2**40


def rank_matches(
    matches: Any,
    method: str = "alpharank",
    *,
    confidence: float = 0.9,
    seed: int | np.random.Generator | None = None,
    samples: int | None = None,
    solver: SolverChoice = None,
) -> MatchRanking:
    """Rank agents by their mass in the symmetric game of their true win rates.

    The log leaves those rates uncertain, so many games that it allows are drawn and each is
    ranked. A pair that never met is unknown: it leans on the ratings, and widens the intervals.

    Parameters
    ----------
    matches
        `Matches`, or anything that `read_matches` takes.
    method
        ``"alpharank"``, for a single population at infinite α, or ``"long-run"``, for a player's
        long-run marginal, which takes far longer.
    confidence
        The probability that an agent's interval holds its true mass.
    seed
        The same seed gives the same result.
    samples
        The number of games to draw. The default is 4,000, or 1,000 for the long run, and falls to
        200 as the agents grow many.
    solver
        As for `limit_distribution`. With ``"auto"``, α-Rank takes a shortcut for tournaments.

    Examples
    --------
    >>> ranking = rank_matches(Matches(["ann", "bob"], [[0, 30], [2, 0]]), seed=1)
    >>> ranking.lower.tolist()
    [1.0, 0.0]
    """
    if not isinstance(method, str) or method not in _BUDGETS:
        raise InputError(f"unknown method {method!r} {suggest(str(method), _BUDGETS)}")
    confidence, seed = positive("confidence", confidence, 1), chosen_seed(seed)
    matches = matches if isinstance(matches, Matches) else read_matches(matches)
    agents, (most, pairs) = matches.agents, _BUDGETS[method]
    if samples is None:
        samples = int(np.clip(2 * pairs / len(agents) ** 2, _FEWEST_SAMPLES, most))
    if (samples := whole("samples", samples)) < 2:
        raise InputError("samples must be at least 2, and should be some hundreds")
    require_memory(
        len(agents) * (120 * len(agents) + 24 * samples),
        f"ranking {len(agents):,} agents in {samples:,} samples",
        "leave out the agents with the fewest matches, or take fewer samples",
    )
    rank = partial(_alpharank if method == "alpharank" else _long_run, resolve(solver))
    # Sums split among threads round differently, and a seed promises the same digits.
    with threadpool_limits(1), use_threads(1):
        ratings = elo_ratings(matches)
        sampled = rank_samples(matches, ratings, rank, samples, np.random.default_rng(seed))
    cycle = tuple(agents[k] for k in strongest_cycle(matches))
    next_pairs = tuple((agents[i], agents[j]) for i, j in sampled.next_pairs)
    numbers = *intervals(sampled, confidence), ratings
    settings = confidence, samples, seed, sampled.error
    return MatchRanking(matches, method, *numbers, cycle, next_pairs, *settings)


def _alpharank(config: Config, logits: Floats, beats: Mask) -> tuple[Floats, float]:
    if config.choice("stationary") == "auto":
        masses, error = tournament_masses(beats)
        if error <= _TOL:
            return masses, error
    result = alpharank(Game.symmetric(beats), single_population=True, solver=config, tol=_TOL)
    return result.probabilities, result.error_bound


def _long_run(config: Config, logits: Floats, beats: Mask) -> tuple[Floats, float]:
    # p − 1/2 is tanh(logit / 2) / 2, and a chain does not change with its payoffs' scale.
    margins = np.zeros(beats.shape, np.int64)
    margins[np.triu_indices(len(beats), 1)] = np.rint(_RATE_UNITS * np.tanh(logits / 2))
    size = len(beats)
    result = long_run(Game.symmetric(margins - margins.T), solver=config, tol=_TOL / size)
    return result.marginals[0], size * result.error_bound
