"""Bradley–Terry ratings, with or without a departure from them for each pair."""

import math
from typing import NamedTuple, TypeAlias

import numpy as np
import scipy.linalg
import scipy.sparse.csgraph
from scipy.special import expit, log_expit

from sinkeq.games.matches.matches import Matches
from sinkeq.linsolve.runtime.arrays import Floats, Ints
from sinkeq.linsolve.runtime.errors import SolverError

_ELO_MEAN, _ELO_SCALE = 1500, 400 / math.log(10)
_MOST_STEPS = 300
# No step moves a logit further, so that none lands where the likelihood has no curvature.
_LONGEST_STEP = 4.0

#: The likeliest ratings and departures.
Mode: TypeAlias = tuple[Floats, Floats]


class Records(NamedTuple):
    """The pairs that met, among `size` agents: each one's two agents, and the wins of either."""

    size: int
    first: Ints
    second: Ints
    won: Floats
    lost: Floats

    @classmethod
    def of(cls, matches: Matches) -> "Records":
        """The pairs of `matches` that met, in order."""
        first, second = np.nonzero(np.triu(matches.played))
        wins = matches.wins
        return cls(len(wins), first, second, wins[first, second], wins[second, first])

    def gaps(self, ratings: Floats) -> Floats:
        """For each pair, the first agent's rating less the second's."""
        return ratings[self.first] - ratings[self.second]

    def totals(self, of_first: Floats, of_second: Floats) -> Floats:
        """For each agent, the sum over its pairs."""
        firsts = np.bincount(self.first, of_first, self.size).astype(np.float64)
        return firsts + np.bincount(self.second, of_second, self.size)


class Fit(NamedTuple):
    """The likeliest ratings and departures, and the normal approximation around them.

    Attributes
    ----------
    leaning
        For each pair that met, how much of a change in the ratings' gap its logit follows: 1 if
        its own matches say nothing, and 0 if they settle it.
    factor
        The upper Cholesky factor of the ratings' precision.
    evidence
        The logarithm of the log's probability, less a constant, by Laplace's method.
    """

    ratings: Floats
    departures: Floats
    leaning: Floats
    factor: Floats
    evidence: float


def fit(records: Records, sigma: float, tau: float | Floats, start: Mode | None, tol: float) -> Fit:
    """Newton's method for logit = r_i − r_j + e_ij, with r ~ N(0, sigma²) and e ~ N(0, tau²).

    It starts from the given (r, e), and stops once no logit would move by `tol`. With an infinite
    `sigma` and no `tau`, r is Bradley and Terry's maximum-likelihood estimate. Each pair may
    have a `tau` of its own.
    """
    size, _, _, won, lost = records
    r, e = start or (np.zeros(size), np.zeros(won.size))

    def log_density(r: Floats, e: Floats) -> float:
        logits = records.gaps(r) + e
        likelihood = won @ log_expit(logits) + lost @ log_expit(-logits)
        departing = np.sum((e / tau) ** 2) / 2 if np.any(tau) else 0
        return float(likelihood - r @ r / (2 * sigma**2) - departing)

    density = log_density(r, e)
    for _ in range(_MOST_STEPS):
        logits = records.gaps(r) + e
        p, q = expit(logits), expit(-logits)
        slope, curvature = won * q - lost * p, (won + lost) * p * q
        # Each e is eliminated, which leaves a weighted Laplacian on the agents.
        leaning = 1 / (1 + tau**2 * curvature)
        pull = leaning * (slope + curvature * e)
        factor = _factor(records, leaning * curvature, 1 / sigma**2)
        gradient = records.totals(pull, -pull) - r / sigma**2
        r_step = scipy.linalg.cho_solve((factor, False), gradient, check_finite=False)
        e_step = tau**2 * (pull - leaning * curvature * records.gaps(r_step)) - e
        longest = max(abs(records.gaps(r_step)).max(initial=0), abs(e_step).max(initial=0))
        if longest < tol:
            volume = np.log(leaning).sum() / 2 - np.log(factor.diagonal() * sigma).sum()
            return Fit(r + r_step, e + e_step, leaning, factor, density + volume)
        share, floor = min(1, _LONGEST_STEP / longest), density - 1e-12 * abs(density)
        while (density := log_density(r + share * r_step, e + share * e_step)) < floor:
            share /= 2
        r, e = r + share * r_step, e + share * e_step
    raise SolverError(f"the ratings did not settle in {_MOST_STEPS} steps")


def _factor(records: Records, weights: Floats, ridge: float) -> Floats:
    matrix = np.zeros((records.size, records.size), order="F")
    matrix[records.first, records.second] = -weights
    # A Laplacian is singular. The slight excess only shortens the steps, and moves no optimum.
    degrees = records.totals(weights, weights)
    np.fill_diagonal(matrix, degrees * (1 + 1e-12) + max(ridge, 1e-100))
    return np.asarray(scipy.linalg.cholesky(matrix, overwrite_a=True, check_finite=False))


def elo_ratings(matches: Matches) -> Floats:
    """Bradley–Terry ratings on the Elo scale; each group that met has a mean of 1500.

    The likelihood has no maximum if some agents never lost to the others, or never beat them. Such
    a set is then given one more drawn match, spread over the opponents that it met outside.
    """
    records = Records.of(matches)
    scored = scipy.sparse.csr_array(matches.wins > 0)
    count, tiers = scipy.sparse.csgraph.connected_components(scored, connection="strong")
    ends = np.stack((tiers[records.first], tiers[records.second]))
    across = ends[0] != ends[1]
    opponents = np.bincount(ends[:, across].ravel(), minlength=count)
    half = across / (2 * np.maximum(opponents[ends].min(axis=0), 1))
    records = records._replace(won=records.won + half, lost=records.lost + half)
    ratings, groups = fit(records, math.inf, 0, None, 1e-6).ratings, matches.groups
    centred = ratings - (np.bincount(groups, ratings) / np.bincount(groups))[groups]
    return np.asarray(_ELO_MEAN + _ELO_SCALE * centred)
