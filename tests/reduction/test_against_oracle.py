"""Random ε-chains, with self-loops and nested pseudosinks, against the oracle."""

import numpy as np
import pytest

import sinkeq
from sinkeq.reduction import collapse
from tests import oracle


def random_chain(random, size):
    """Few regular edges, which may lead mostly away from the sinks, so that pseudosinks nest."""
    regular, epsilon = np.zeros((2, size, size))
    ahead, scattered = random.integers(1, 4), random.random() < 0.3
    for matrix, degree, reach in ((regular, 1.5, ahead), (epsilon, 3, 4)):
        sources = random.integers(0, size, int(random.uniform(0.5, 1.5) * degree * size))
        targets = (sources + random.integers(-2, reach, sources.size)).clip(0, size - 1)
        matrix[sources, targets] = random.integers(1, 9, sources.size)
    sinks = random.integers(0 if scattered else max(size - 4, 0), size, random.integers(0, 5))
    regular[sinks] = epsilon[sinks] = 0
    order = random.permutation(size)
    return regular[order][:, order], epsilon[order][:, order]


@pytest.mark.parametrize("seed", range(150))
def test_random_chains(seed):
    random = np.random.default_rng(seed)
    matrices = random_chain(random, random.integers(2, 12 if seed % 2 else 40))
    oracle.assert_agrees(sinkeq.EpsilonChain(*matrices), oracle.of_chain(*matrices), random)


@pytest.mark.parametrize("solver", ["scipy", "krylov", "pyamg", "gth"])
@pytest.mark.parametrize("seed", range(15))
def test_each_backend_weighs_the_pseudosinks(seed, solver):
    random = np.random.default_rng(1000 + seed)
    matrices = random_chain(random, 30)
    chain = sinkeq.EpsilonChain(*matrices)
    oracle.assert_agrees(chain, oracle.of_chain(*matrices), random, solver=solver)
    assert {s.backend for s in sinkeq.long_run(chain, solver=solver).report.systems} <= {solver}


@pytest.mark.parametrize("seed", range(40))
def test_weights_of_every_magnitude(seed, monkeypatch):
    monkeypatch.setattr(collapse, "_TINY", 64 if seed % 2 else 1)
    random = np.random.default_rng(2000 + seed)
    span = (8, 40, 300)[seed % 3]
    matrices = [m * 10.0 ** random.uniform(-span, span, m.shape) for m in random_chain(random, 20)]
    oracle.assert_agrees(sinkeq.EpsilonChain(*matrices), oracle.of_chain(*matrices), random)


def test_the_random_chains_do_nest():
    chains = (random_chain(np.random.default_rng(seed), 30) for seed in range(30))
    assert max(sinkeq.long_run(sinkeq.EpsilonChain(*c)).report.rounds for c in chains) >= 4


def test_a_self_loop_raises_a_states_share_of_the_exits():
    regular, epsilon = np.zeros((2, 4, 4))
    regular[0, :2], regular[1, 0] = (2, 1), 1
    epsilon[0, 2] = epsilon[1, 3] = 1
    result = sinkeq.limit_distribution(sinkeq.EpsilonChain(regular, epsilon), prior={1: 1})
    oracle.assert_within_bound(result, [3 / 4, 1 / 4])
