"""Rank many samples of the true game, and sum up how their masses vary."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from sinkeq.games.matches.matches import Matches
from sinkeq.games.matches.strengths import sample_logits
from sinkeq.games.matches.tournament import who_beats_whom
from sinkeq.games.matches.upsets import sample_winners
from sinkeq.linsolve.runtime.arrays import Floats, Ints, Mask
from sinkeq.linsolve.runtime.compiled import kernel
from sinkeq.linsolve.runtime.progress import announce

#: From a sample's logits and who beats whom in it, to the agents' masses and their error bound.
Ranker: TypeAlias = Callable[[Floats, Mask], tuple[Floats, float]]

_NEXT_PAIRS = 5
# A pair is named only if it would remove this much variance of mass, and this share of the best's.
_LEAST_GAIN, _LEAST_SHARE = 1e-6, 0.02
_FURTHER_MATCHES = 10


class Sampled(NamedTuple):
    """(samples, agents) masses; the largest error of any; the pairs to play next, as (k, 2)."""

    masses: Floats
    error: float
    next_pairs: Ints


def sample_games(
    matches: Matches, ratings: Floats, count: int, random: np.random.Generator
) -> Iterator[Floats]:
    """`count` samples of the logits, from each of the two models in turn.

    The first makes the better estimate, but is too sure of itself in games that the second fits.
    The second says only who beats whom, and borrows its margins from the first.
    """
    winners = sample_winners(matches, ratings, random)
    for k, logits in enumerate(sample_logits(matches, -(-count // 2), random)):
        yield logits
        if 2 * k + 1 < count:
            yield np.copysign(logits, next(winners) - 0.5)


def rank_samples(
    matches: Matches, ratings: Floats, rank: Ranker, count: int, random: np.random.Generator
) -> Sampled:
    """The masses that `rank` gives in each of `count` samples."""
    size, error = len(matches.agents), 0.0
    masses, leads, joint = np.empty((count, size)), np.zeros((size, size)), np.zeros((size, size))
    for k, logits in enumerate(sample_games(matches, ratings, count, random)):
        announce("ranking samples", k / count)
        beats = who_beats_whom(size, logits)
        masses[k], bound = rank(logits, beats)
        error = max(error, bound)
        _accumulate(beats.view(np.uint8), masses[k], leads, joint)
    gains = _gains(matches, masses.mean(axis=0), leads / count, joint / count)
    return Sampled(masses, error, _best_pairs(gains))


@kernel
def _accumulate(beats: Ints, masses: Floats, leads: Floats, joint: Floats) -> None:
    """leads[i, j] += beats[i, j], and joint[i, j] += beats[i, j] · masses[i]."""
    for i, mass in enumerate(masses):
        for j in range(masses.size):
            leads[i, j] += beats[i, j]
            joint[i, j] += beats[i, j] * mass


def _gains(matches: Matches, means: Floats, leads: Floats, joint: Floats) -> Floats:
    """For each pair, the variance of its agents' masses that further matches would remove.

    Knowing who leads would remove Cov(lead, mass)² / Var(lead). A pair that has met often and is
    still in doubt is nearly even, so further matches reveal only a share of that.
    """
    covariances, doubts = joint - leads * means[:, np.newaxis], leads * leads.T
    explained = np.divide(covariances**2, doubts, out=np.zeros_like(doubts), where=doubts > 0)
    further = max(_FURTHER_MATCHES, matches.count / max(matches.pairs_played, 1))
    gains: Floats = (explained + explained.T) * further / (further + matches.played)
    return np.triu(gains)


def _best_pairs(gains: Floats) -> Ints:
    pairs = np.argwhere(gains > max(_LEAST_GAIN, _LEAST_SHARE * gains.max()))
    return pairs[np.argsort(-gains[*pairs.T], kind="stable")[:_NEXT_PAIRS]]


def intervals(sampled: Sampled, confidence: float) -> tuple[Floats, Floats, Floats]:
    """The first model's mean masses, and intervals that hold them and each model's central one.

    So an interval keeps its promise if either model is right. But that promise is an average over
    games, and a game with several near-ties falls short of it. Each model therefore gets only half
    of the misses that `confidence` allows.
    """
    masses, tail = sampled.masses, (1 - confidence) / 4
    means, each = masses[0::2].mean(axis=0), (masses[0::2], masses[1::2])
    lower = np.min([np.quantile(own, tail, axis=0, method="lower") for own in each], axis=0)
    upper = np.max([np.quantile(own, 1 - tail, axis=0, method="higher") for own in each], axis=0)
    # A mass of 0 or 1 follows from the sinks alone, and has no error.
    lower[lower < 1] -= sampled.error
    upper[upper > 0] += sampled.error
    return means, np.clip(lower, 0, means), np.clip(upper, means, 1)
