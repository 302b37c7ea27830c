"""Games of known win rates, and logs simulated from them."""

from pathlib import Path

import numpy as np
from scipy.special import expit

import sinkeq

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def _rates(logits):
    upper = np.triu(logits, 1)
    return expit(upper - upper.T)


def _gaps(values):
    return values[:, np.newaxis] - values


def skill(size, random):
    """Transitive: Bradley–Terry with standard normal ratings."""
    return _rates(_gaps(random.standard_normal(size)))


def steps(size, random):
    """Transitive, but far from Bradley–Terry: everyone beats everyone below 65% of the time."""
    return 0.5 + 0.15 * np.sign(_gaps(random.permutation(size)))


def ring(size, random):
    """Cyclic: each of an odd number of agents beats the next half of the ring 70% of the time."""
    ahead = _gaps(np.arange(size)) % size
    return 0.5 + 0.2 * np.sign(ahead - size / 2) * (ahead > 0)


def disc(size, random):
    """Cyclic: agents are normal points in a plane, and a logit is their cross product."""
    x, y = random.standard_normal((2, size))
    return _rates(np.outer(x, y) - np.outer(y, x))


def crown(size, random):
    """`steps`, but the best three play rock, paper, scissors."""
    rates = 0.5 - 0.25 * np.sign(_gaps(np.arange(size)))
    rates[0, 2], rates[2, 0] = 0.25, 0.75
    return rates


def styles(size, random):
    """Skill, and a normal departure half as large for each pair."""
    return _rates(_gaps(random.standard_normal(size)) + random.normal(0, 0.5, (size, size)))


def soccer(size, random):
    """OpenSpiel's ten soccer agents."""
    return np.loadtxt(DATA / "open_spiel" / "soccer.txt")


def kuhn(size, random):
    """The 64 pure strategies of Kuhn poker, with payoffs scaled to win rates from 0 to 1."""
    payoffs = np.load(DATA / "spinning_top" / "Kuhn-poker.npy").astype(float)
    margins = payoffs - payoffs.T
    return 0.5 + margins / (2 * margins.max())


def simulated(rates, each, unplayed, random):
    """A log with `each` matches a pair, but none for a random share `unplayed` of the pairs."""
    first, second = np.triu_indices(len(rates), 1)
    counts = each * (random.permutation(first.size) >= int(unplayed * first.size))
    wins = np.zeros(rates.shape)
    wins[first, second] = random.binomial(counts, rates[first, second])
    wins[second, first] = counts - wins[first, second]
    return sinkeq.Matches([f"agent {k}" for k in range(len(rates))], wins)


def true_masses(rates, method="alpharank"):
    """What `rank_matches` estimates, by the exact functions."""
    game = sinkeq.Game.symmetric(np.rint(rates * 2**40).astype(int))
    if method == "alpharank":
        return sinkeq.alpharank(game, single_population=True).probabilities
    return sinkeq.long_run(game).marginals[0]


def coverage(game, size, each, unplayed, logs, seed=0, **options):
    """The share of 90% intervals that hold the truth; that share by true mass; the mean width."""
    random, found = np.random.default_rng(seed), []
    for _ in range(logs):
        rates = game(size, random)
        truth = true_masses(rates, options.get("method", "alpharank"))
        log = simulated(rates, each, unplayed, random)
        ranking = sinkeq.rank_matches(log, seed=random, **options)
        held = (ranking.lower <= truth + 1e-12) & (truth - 1e-12 <= ranking.upper)
        found.append((held.mean(), held @ truth, np.mean(ranking.upper - ranking.lower)))
    return tuple(np.mean(found, axis=0).tolist())
