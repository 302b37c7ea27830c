"""The second model of who truly beats whom: a pecking order, with upsets.

The agents stand in some order, and in each pair the later one is truly the better with chance ρ.
The log itself says how large ρ is. Margins are free, so unlike ratings this fits a game in which
everyone beats everyone below by the same margin, and then expects no upset in an unplayed pair.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import betainc, betaln, expit

from sinkeq.games.matches.matches import Matches
from sinkeq.games.matches.ratings import Records
from sinkeq.linsolve.runtime.arrays import Floats, Ints, Mask
from sinkeq.linsolve.runtime.compiled import kernel

# A pair's own evidence is a logarithm of odds, kept as the index of the nearest of these levels.
_STEP, _EVEN = 1 / 16, 400
_LEVELS = _STEP * np.arange(-_EVEN, _EVEN + 1)
# Win rates are Beta(a, a) beforehand, with the a among these that fits the log best.
_SHAPES = 0.5 * 2 ** (np.arange(11) / 2)
_WARM_UP = 30
# A place that is e^this times less likely than the best is never taken.
_NEGLIGIBLE = 30.0


def sample_winners(
    matches: Matches, ratings: Floats, random: np.random.Generator
) -> Iterator[Mask]:
    """Endless samples of whether each pair's first agent is truly the better, by Gibbs sampling."""
    records = Records.of(matches)
    size, (first, second) = records.size, np.triu_indices(records.size, 1)
    own = _own_evidence(records)
    levels = np.full((size, size), _EVEN, np.uint16)
    levels[records.first, records.second] = own
    levels[records.second, records.first] = 2 * _EVEN - own
    pair_levels = levels[first, second]

    # Each ρ is equally likely beforehand, down to a chance of 1/8 that there is any upset at all.
    rhos = 0.5 ** np.arange(1, math.log2(8 * first.size) + 1, 0.5)[:, np.newaxis]
    # [ρ, level]: a pair's likelihood if its first agent stands earlier, and if it stands later.
    earlier = (1 - rhos) * expit(_LEVELS) + rhos * expit(-_LEVELS)
    later = earlier[:, ::-1]
    # [ρ, stands earlier, level]: the chance that the first agent is the better.
    chances = np.stack((rhos / later, (1 - rhos) / earlier), 1) * expit(_LEVELS)
    likelihoods, gains = np.log(earlier), np.log(earlier / later)

    order, warming = np.argsort(-ratings, kind="stable"), _WARM_UP
    while True:
        fits = likelihoods @ _count_levels(order, levels)
        rho = int(np.argmax(fits + random.gumbel(size=fits.size)))
        _reorder(order, levels, gains[rho], random.random(size))
        if (warming := warming - 1) < 0:
            uniforms = random.random(first.size)
            yield _winners(np.argsort(order), pair_levels, chances[rho], uniforms)


def _own_evidence(records: Records) -> Ints:
    """For each pair that met, the level of the odds that its first agent is the better."""
    distinct, places, counts = np.unique(
        records.won + 1j * records.lost, return_inverse=True, return_counts=True
    )
    won, lost = distinct.real, distinct.imag
    a = max(_SHAPES, key=lambda a: counts @ (betaln(a + won, a + lost) - betaln(a, a)))
    with np.errstate(divide="ignore"):
        odds = np.log(betainc(a + lost, a + won, 0.5)) - np.log(betainc(a + won, a + lost, 0.5))
    return np.asarray(_EVEN + np.clip(np.rint(odds / _STEP), -_EVEN, _EVEN).astype(int))[places]


@kernel
def _count_levels(order: Ints, levels: Ints) -> Floats:
    """How many pairs have each level of evidence for the agent that stands earlier."""
    counts = np.zeros(2 * _EVEN + 1, np.int64)
    for place, agent in enumerate(order):
        for later in order[place + 1 :]:
            counts[levels[agent, later]] += 1
    return counts.astype(np.float64)


@kernel
def _reorder(order: Ints, levels: Ints, gains: Floats, uniforms: Floats) -> None:
    """Take each agent out of `order`, and put it back at a place drawn by its likelihood.

    ``gains[levels[i, j]]`` is the logarithm of the odds that i stands before j.
    """
    last, weights = order.size - 1, np.empty(order.size)
    for agent in range(order.size):
        place = 0
        while order[place] != agent:
            place += 1
        for k in range(place, last):
            order[k] = order[k + 1]
        weights[0] = best = running = 0.0
        for k in range(last):
            running -= gains[levels[agent, order[k]]]
            weights[k + 1], best = running, max(best, running)
        total = 0.0
        for k in range(order.size):
            if weights[k] > best - _NEGLIGIBLE:
                total += math.exp(weights[k] - best)
            weights[k] = total
        place = min(int(np.searchsorted(weights, uniforms[agent] * total, "right")), last)
        for k in range(last, place, -1):
            order[k] = order[k - 1]
        order[place] = agent


@kernel
def _winners(places: Ints, levels: Ints, chances: Floats, uniforms: Floats) -> Mask:
    """For each pair, true with the chance ``chances[its first agent stands earlier, level]``."""
    winners, pair = np.empty(levels.size, np.bool_), 0
    for i in range(places.size):
        for j in range(i + 1, places.size):
            winners[pair] = uniforms[pair] < chances[int(places[i] < places[j]), levels[pair]]
            pair += 1
    return winners
