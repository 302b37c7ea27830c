"""Solves in turns must be solves of the system itself: refinement would hide a wrong one."""

import numpy as np
import pytest

from sinkeq import Game, alpharank, gallery, long_run
from sinkeq.backends.krylov import Krylov, rays, turns
from sinkeq.games.response.alpharank import InfiniteAlphaChain
from sinkeq.linsolve import Laplacian
from sinkeq.linsolve.systems.edges import listed_edges
from sinkeq.linsolve.systems.turns import turns_of


@pytest.mark.parametrize("listed", [0, 9, 300])
@pytest.mark.parametrize("unit", [False, True])
@pytest.mark.parametrize("shape", [(70, 45), (3, 200), (9, 5, 40), (3, 51, 11)], ids=str)
@pytest.mark.parametrize("lingers", [0, 1], ids=["busy lines", "all lines"])
def test_one_solve_leaves_the_residual_asked_for(shape, unit, listed, lingers, monkeypatch):
    monkeypatch.setattr(turns, "_LINGERS", lingers)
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


def test_an_auction_takes_fewer_cycles_for_those_on_its_busy_lines(monkeypatch):
    quick = long_run(game := gallery.first_price(40, 3))
    monkeypatch.setattr(turns, "_LINGERS", 1)
    plain = long_run(game)
    cycles = [max(system.iterations for system in r.report.systems) for r in (quick, plain)]
    assert cycles[0] <= 0.7 * cycles[1]
    difference = np.abs(quick.probabilities - plain.probabilities).max()
    assert difference <= quick.error_bound + plain.error_bound


@pytest.mark.parametrize("shape", [(7, 5), (4, 6, 3)], ids=str)
def test_rays_stand_only_for_rows_that_lead_equally_along_the_axes(shape):
    places, nodes = np.indices(shape).reshape(len(shape), -1), np.array([2, 3, 17, 30])
    in_line = (places[:, nodes, None] != places[:, None]).sum(axis=0) == 1
    rows = listed_edges(nodes.size, *np.nonzero(in_line), np.ones(in_line.sum()))
    own, amounts = rays.Rays(np.array(shape), nodes), np.array([1.0, 10, 100, 1000])
    own.send(amounts, sent := np.empty(places.shape[1]))
    assert np.array_equal(sent, amounts @ in_line)
    assert own.are(rows)
    rows.weights[5] = 0.5
    assert not own.are(rows)


@pytest.mark.parametrize(("count", "players"), [(80, 2), (20, 3)])
def test_bargaining_is_ranked_alike_with_rays_and_with_edges(count, players, monkeypatch):
    game, used, send = gallery.nash_demand(count, players), [], rays.Rays.send
    monkeypatch.setattr(rays.Rays, "send", lambda *arguments: used.append(send(*arguments)))
    quick = alpharank(game)
    assert len(used) > 10
    monkeypatch.setattr(rays.Rays, "are", lambda *_: False)
    plain = alpharank(game)
    assert quick.report.systems[-1].iterations <= plain.report.systems[-1].iterations + 4
    difference = np.abs(quick.probabilities - plain.probabilities).max()
    assert difference <= quick.error_bound + plain.error_bound
