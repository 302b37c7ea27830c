"""The first model of the true win rates: ratings, and a departure from them for each pair.

logit_ij = r_i − r_j + e_ij, where r ~ N(0, σ²) and e ~ N(0, τ²). The log itself says how large
σ and τ are: a small τ is a game of pure skill, and a small σ one of cycles alone. A few
pairs may depart much further, so that one clear upset is believed among many orderly results.
"""

import heapq
from collections.abc import Iterator

import numpy as np
import scipy.linalg
from numpy.typing import NDArray
from scipy.special import logit

from sinkeq.games.matches.matches import Matches
from sinkeq.games.matches.ratings import Mode, Records, fit
from sinkeq.linsolve.runtime.arrays import Floats
from sinkeq.linsolve.runtime.compiled import kernel
from sinkeq.linsolve.runtime.progress import announce

# Every pair of these values is equally likely beforehand.
_SIGMAS, _TAUS = 0.05 * 1.6 ** np.arange(11), 0.03 * 1.6 ** np.arange(11)
_FIRST_TRIED = 6, 4
# The search goes no further from values that are e^this times less likely than the best.
_NEGLIGIBLE = 5.0
_TOL = 1e-2
# Real games depart from their ratings unevenly, and Laplace's method finds τ too small. On Kuhn
# poker the intervals cover too seldom with the likeliest τ, and are no wider with twice that.
_CAUTION = 2
# This share of the pairs have a τ that is wider by this much.
_ODD_SHARE, _ODD_TAU = 0.02, 1.5


def sample_logits(matches: Matches, count: int, random: np.random.Generator) -> Iterator[Floats]:
    """`count` independent samples of every pair's logit."""
    records, groups = Records.of(matches), matches.groups
    first, second = np.triu_indices(records.size, 1)
    met = np.flatnonzero(matches.played[first, second])
    leaning, departures = np.ones(first.size), np.zeros(first.size)
    for sigma, tau, share, mode in _likely_scales(records, count, random):
        taus = np.full(first.size, tau)
        taus[met] = _own_taus(records, mode[0], tau)
        found = fit(records, sigma, taus[met], mode, _TOL)
        # Given the ratings, a logit is normal around its departure plus leaning × their gap.
        leaning[met] = found.leaning
        departures[met] = found.departures + (1 - found.leaning) * records.gaps(found.ratings)
        spreads = taus * np.sqrt(leaning)
        for _ in range(share):
            noise = random.standard_normal(records.size)
            ratings = found.ratings + scipy.linalg.blas.dtrsv(found.factor, noise)
            # Nothing says that groups which never met are of one standard.
            ratings += (1 + 2 * sigma) * random.standard_normal(groups.max() + 1)[groups]
            luck = random.standard_normal(first.size, np.float32)
            yield _logits(ratings, departures, leaning, spreads, luck)


@kernel
def _logits(
    ratings: Floats,
    departures: Floats,
    leaning: Floats,
    spreads: Floats,
    noise: NDArray[np.float32],
) -> Floats:
    """For each pair, departure + leaning · (r_i − r_j) + spread · noise."""
    logits, pair = np.empty(noise.size), 0
    for i in range(ratings.size):
        for j in range(i + 1, ratings.size):
            centre = departures[pair] + leaning[pair] * (ratings[i] - ratings[j])
            logits[pair] = centre + spreads[pair] * noise[pair]
            pair += 1
    return logits


def _own_taus(records: Records, ratings: Floats, tau: float) -> Floats:
    """Each pair's τ: wider if its own record makes it more likely odd than not."""
    won, lost = records.won + 0.5, records.lost + 0.5
    surprise = np.log(won / lost) - records.gaps(ratings)
    usual = 1 / won + 1 / lost + tau**2
    odd = usual + _ODD_TAU**2
    odds = surprise**2 * (1 / usual - 1 / odd) / 2 - np.log(odd / usual) / 2 + logit(_ODD_SHARE)
    return np.where(odds > 0, np.hypot(tau, _ODD_TAU), tau)


def _likely_scales(
    records: Records, count: int, random: np.random.Generator
) -> Iterator[tuple[float, float, int, Mode]]:
    """(σ, τ, its share of `count` samples, its mode), in proportion to the evidence."""
    modes, evidence = _search(records)
    weights = np.exp(np.array(evidence) - max(evidence))
    ends = np.floor(count * np.cumsum(weights) / weights.sum() + random.random())
    shares = np.diff(np.minimum(ends, count)[:-1], prepend=0, append=count).astype(int)
    for ((row, column), mode), share in zip(modes.items(), shares.tolist(), strict=True):
        if share:
            yield _SIGMAS[row], _CAUTION * _TAUS[column], share, mode


def _search(records: Records) -> tuple[dict[tuple[int, int], Mode], list[float]]:
    """Climb to the likeliest (σ, τ) and spread out from it: each one's mode, and its evidence."""
    modes: dict[tuple[int, int], Mode] = {}
    evidence: list[float] = []
    waiting = [(-np.inf, _FIRST_TRIED, _FIRST_TRIED)]
    while waiting:
        doubt, (row, column), source = heapq.heappop(waiting)
        inside = 0 <= row < len(_SIGMAS) and 0 <= column < len(_TAUS)
        if not inside or (row, column) in modes:
            continue
        if evidence and -doubt < max(evidence) - _NEGLIGIBLE:
            break
        announce("fitting ratings", len(modes) / (len(modes) + len(waiting) + 1))
        found = fit(records, _SIGMAS[row], _TAUS[column], modes.get(source), _TOL)
        modes[row, column] = found.ratings, found.departures
        evidence.append(found.evidence)
        for near in (row - 1, column), (row + 1, column), (row, column - 1), (row, column + 1):
            heapq.heappush(waiting, (-found.evidence, near, (row, column)))
    return modes, evidence
