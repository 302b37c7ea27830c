"""Preconditioners for games. One solve must be right, since refinement would hide a wrong one."""

import numpy as np
import pytest
import scipy.sparse

from sinkeq import Game, GraphicalGame, gallery, limit_distribution
from sinkeq.backends.krylov import Krylov, margins, operators
from sinkeq.games.response.alpharank import InfiniteAlphaChain
from sinkeq.linsolve.systems import grid
from sinkeq.linsolve.systems.edges import listed_edges


def system_of(game, unit=False, listed=0):
    random, chain = np.random.default_rng(0), game.chain()
    chain = InfiniteAlphaChain(chain.payoffs) if unit else chain
    size, replaced, extra = chain.size + listed, None, None
    ends = np.zeros(size, bool)
    ends[chain.closed_classes(epsilon=False).states] = True
    if listed:
        replaced = random.random(chain.size) < 0.02
        sources = np.append(np.flatnonzero(replaced), np.arange(chain.size, size)).repeat(20)
        targets = random.integers(0, size, sources.size)
        extra = listed_edges(size, sources, targets, 0.1 + random.random(sources.size))
    return chain.laplacian(ends, replaced, extra)


@pytest.mark.parametrize("listed", [0, 9])
@pytest.mark.parametrize(("unit", "tolerance"), [(False, 0), (False, 1), (True, 0), (True, 1)])
def test_the_busy_part_has_the_systems_own_steps(unit, tolerance, listed, monkeypatch):
    monkeypatch.setattr(grid, "_LEAST_VISITS", 0)
    monkeypatch.setattr(grid, "_MOST_EDGES", 0.15)
    payoffs = np.round(40 * gallery.potential((5, 2, 9, 2, 6)).payoffs)
    system = system_of(Game(payoffs, tie_tolerance=tolerance), unit, listed)
    nodes, edges = grid.busy_part(system, grid.grid_of(system))
    assert 20 < edges.targets.size < system.size / 5
    weights = scipy.sparse.csr_array(edges[2::-1], shape=(nodes.size,) * 2).toarray()
    steps = np.eye(nodes.size) - system.matrix()[nodes][:, nodes].toarray()
    assert weights * system.weights.scale[nodes, None] == pytest.approx(steps, abs=1e-14)


@pytest.mark.parametrize("transpose", [False, True])
@pytest.mark.parametrize(
    ("make", "shape", "listed", "share"),
    [
        (gallery.potential, (7,) * 5, 0, 0.6),
        (gallery.potential, (9, 4, 12, 2, 11), 9, 0.7),
        (gallery.planted, (2,) * 14, 0, 0.85),
        (gallery.planted, (2,) * 16, 0, 0.7),
        (gallery.planted, (3, 4, 3, 5, 3, 2, 3, 4), 9, 0.95),
    ],
)
def test_one_solve_is_right_and_takes_fewer_products(
    make, shape, listed, share, transpose, monkeypatch
):
    system, products = system_of(make(shape), listed=listed), []
    b = np.random.default_rng(0).random(system.size)
    for large in 0, np.inf:
        monkeypatch.setattr(operators, "_LARGE", large)
        solver = Krylov().prepare(system)
        x, used = solver.solve(b.copy(), transpose=transpose, rtol=1e-9, max_iterations=300)
        assert np.linalg.norm(system.apply(x, transpose=transpose) - b) <= 2e-9 * np.linalg.norm(b)
        products.append(used)
    assert products[0] <= share * products[1]


@pytest.mark.parametrize(
    ("shape", "axes"),
    [((2,) * 16, (0, 15)), ((2,) * 16, (6, 7)), ((2,) * 16, (14,)), ((9, 3, 12, 2, 7), (1,))]
    + [((3, 4, 2, 5, 3, 2, 3, 4, 3, 4), axes) for axes in [(0,), (3,), (1, 4), (3, 9), (0, 7)]],
)
def test_margins_raise_a_slow_functions_eigenvalue_to_the_goal(shape, axes):
    random, counts = np.random.default_rng(0), np.array(shape)
    shares, x = (counts - 1) / (counts - 1).sum(), np.ones(shape)
    for axis in axes:
        own = random.normal(size=shape[axis])
        x *= (own - own.mean())[np.indices(shape)[axis]]
    walked = sum(
        share * count / (count - 1) * (x - x.mean(axis, keepdims=True))
        for axis, (share, count) in enumerate(zip(shares, counts, strict=True))
    ).ravel()
    margins.Margins(counts, shares).apply(walked)
    assert walked == pytest.approx(margins._GOAL * x.ravel(), abs=1e-12)


@pytest.mark.parametrize("misled", [False, True])
def test_margins_do_not_hold_up_coordination(misled, monkeypatch):
    ring = [(player, (player + step) % 15) for player in range(15) for step in (1, 4)]
    game = GraphicalGame.on_network(ring, np.diag([3.1, 2])).to_game()
    plain = limit_distribution(game, solver="krylov")
    monkeypatch.setattr(operators, "has_even_rows", lambda *_: True)
    if misled:
        monkeypatch.setattr(margins.Margins, "fits", lambda *_: True)
    result = limit_distribution(game, solver="krylov")
    assert result.probabilities == pytest.approx(plain.probabilities, abs=2e-8)
    assert (result.report.systems[0].iterations - misled * operators._PATIENCE) in range(1, 50)
