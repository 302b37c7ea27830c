"""Elimination on lattices and populations with wells, against closed forms."""

import numpy as np
import pytest
import scipy.sparse
import scipy.special

import sinkeq
from sinkeq import gallery
from sinkeq.backends.gth import factors
from tests import oracle
from tests.oracle import assert_within_bound


def metropolis(random, shape, depth):
    """Whole powers of two for energies, so that the Gibbs distribution is exact."""
    waves = [np.cos(np.linspace(0, 6 * np.pi, n) + random.uniform(0, 7)) for n in shape]
    energy = np.rint(depth / 2 * sum(np.meshgrid(*waves, indexing="ij")))
    energy = (energy + random.integers(0, 3, shape)).astype(int).ravel()
    states, parts = np.arange(energy.size).reshape(shape), []
    for axis in range(len(shape)):
        line = np.moveaxis(states, axis, 0)
        parts += [(line[:-1].ravel(), line[1:].ravel()), (line[1:].ravel(), line[:-1].ravel())]
    old, new = map(np.concatenate, zip(*parts, strict=True))
    rates = np.ldexp(1.0, np.minimum(energy[old] - energy[new], 0))
    weights = scipy.sparse.coo_array((rates, (old, new))).tocsr()
    # Rows are divided by their sums, so a state's share is its Gibbs weight times that sum.
    shares = np.ldexp(weights.sum(axis=1), energy.min() - energy)
    return weights, shares / shares.sum()


@pytest.mark.parametrize("seed", range(24))
def test_gibbs_distributions_at_any_depth(seed):
    random = np.random.default_rng(seed)
    shape = [(3000,), (70, 60), (16, 17, 15), (400, 6)][seed % 4]
    weights, truth = metropolis(random, shape, 10 ** random.uniform(1.3, 2.9 + (seed % 4 < 2)))
    result = sinkeq.long_run(sinkeq.EpsilonChain(weights))
    assert_within_bound(result, truth)
    seen = truth > 1e-290
    if result.report.systems[0].backend == "gth":
        assert np.abs(result.probabilities[seen] / truth[seen] - 1).max() <= result.error_bound


def test_wide_numbers_are_used_only_where_a_front_needs_them(monkeypatch):
    made, factorise = [], factors.factorise
    monkeypatch.setattr(factors, "_WORTH_THREADS", 0)
    monkeypatch.setattr(
        "sinkeq.backends.gth.factorise", lambda *given: made.append(factorise(*given)) or made[-1]
    )
    for depth in (50, 1500):
        weights, truth = metropolis(np.random.default_rng(0), (80, 80), depth)
        assert_within_bound(sinkeq.long_run(sinkeq.EpsilonChain(weights), solver="gth"), truth)
    shallow, deep = (own.narrow_pivots.sum() for own, _ in made)
    assert shallow == 80 * 80 - 1 and 0 < deep < shallow


@pytest.mark.parametrize("seed", range(6))
def test_hitting_probabilities_across_wells(seed):
    random = np.random.default_rng(seed)
    weights = metropolis(random, (7, 8), 10 ** random.uniform(1, 2.7))[0].toarray()
    weights[[0, -1]] = 0
    oracle.assert_agrees(
        sinkeq.EpsilonChain(weights), oracle.of_chain(weights, 0 * weights), random
    )


@pytest.mark.parametrize("chain", [gallery.wells((120, 120)), gallery.population(3, 150)])
def test_auto_sees_wells_and_eliminates_at_once(chain):
    (system,) = sinkeq.long_run(chain).report.systems
    assert (system.backend, system.abandoned) == ("gth", ())
    assert system.reason.startswith("wells")


def test_the_gallerys_wells_are_in_detailed_balance():
    chain = gallery.wells((20, 9, 8), seed=3)
    flows = chain.regular * sinkeq.long_run(chain).probabilities[:, None]
    assert chain.regular.sum(axis=1) == pytest.approx(1, abs=1e-15)
    np.testing.assert_allclose(flows.toarray(), flows.T.toarray(), rtol=1e-9)


def test_a_population_of_two_strategies_is_a_birth_and_death_chain():
    players, (first, second) = 200, 1 + np.random.default_rng(0).random(2)
    counts = np.arange(players + 1)
    lead = (first * (counts - 1) - second * (players - counts - 1)) / (players - 1)

    def switching(own, lead):
        copies = (players - own) / (players - 1) * scipy.special.expit(2 * lead)
        return own / players * (0.999 * copies + 0.001)

    ratios = switching(players - counts, lead)[:-1] / switching(counts, -lead)[1:]
    truth = scipy.special.softmax(np.append(0, np.log(ratios).cumsum()))
    result = sinkeq.long_run(gallery.population(2, players))
    assert result.probabilities == pytest.approx(truth, rel=1e-9)


def test_a_tolerance_that_elimination_cannot_meet_is_refused_at_once():
    with pytest.raises(sinkeq.SolverError, match=r"unknowns \(gth: [^;]*\); ask for a larger tol"):
        sinkeq.long_run(gallery.wells((100, 100), 80), tol=1e-17)
