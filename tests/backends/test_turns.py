"""Solves in turns must be solves of the system itself: refinement would hide a wrong one."""

import numpy as np
import pytest

from sinkeq import Game
from sinkeq.backends.krylov import Krylov
from sinkeq.games.response.alpharank import InfiniteAlphaChain
from sinkeq.linsolve import Laplacian
from sinkeq.linsolve.systems.edges import listed_edges
from sinkeq.linsolve.systems.turns import turns_of


@pytest.mark.parametrize("listed", [0, 9, 300])
@pytest.mark.parametrize("unit", [False, True])
@pytest.mark.parametrize("shape", [(70, 45), (3, 200), (9, 5, 40), (3, 51, 11)], ids=str)
def test_one_solve_leaves_the_residual_asked_for(shape, unit, listed):
    random = np.random.default_rng(0)
    chain = Game(random.integers(0, 30, (len(shape), *shape))).chain()
    chain = InfiniteAlphaChain(chain.payoffs) if unit else chain
    size, replaced, extra = chain.size + listed, None, None
    if listed:
        replaced = random.random(chain.size) < 0.01
        sources = np.append(np.flatnonzero(replaced), np.arange(chain.size, size)).repeat(50)
        targets = random.integers(0, size, sources.size)
        extra = listed_edges(size, sources, targets, 0.1 + random.random(sources.size))
    ends = np.zeros(size, bool)
    ends[chain.closed_classes(epsilon=False).states[::7]] = True
    weights = chain.laplacian(ends, replaced, extra).weights.stopped_at(np.array([5]))
    system, b = Laplacian(weights), random.random(size)
    assert turns_of(weights) is not None
    x, _ = Krylov().prepare(system).solve(b.copy(), transpose=True, rtol=1e-10, max_iterations=300)
    assert np.linalg.norm(system.apply(x, transpose=True) - b) <= 1e-9 * np.linalg.norm(b)
