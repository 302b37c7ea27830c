import math

import numpy as np
import pytest
from open_spiel.python.egt import alpharank as open_spiel

import sinkeq
from sinkeq import Game, alpharank
from tests import oracle
from tests.oracle import assert_within_bound
from tests.shared_data import load_expected

# OpenSpiel has no exact limit: it takes an eigenvector at this ε, and so is off by its order.
EPSILON = 1e-7


def theirs(tables, alpha, m=50):
    infinite = math.isinf(alpha)
    options = {"use_inf_alpha": True, "inf_alpha_eps": EPSILON} if infinite else {"alpha": alpha}
    return open_spiel.compute(list(tables), m=m, **options)[2]


def agrees(result, tables):
    allowed = 300 * EPSILON if math.isinf(result.alpha) else 1e-8
    return np.abs(result.probabilities - theirs(tables, result.alpha, result.m)).max() <= allowed


@pytest.mark.parametrize("alpha", [0.01, 0.1, math.inf])
@pytest.mark.parametrize("seed", range(8))
def test_open_spiel_on_random_games(alpha, seed):
    shape = [(3, 4), (2, 3, 2)][seed % 2]
    payoffs = np.random.default_rng(seed).integers(0, 4, (len(shape), *shape)).astype(float)
    assert agrees(alpharank(Game(payoffs), alpha=alpha, m=20 + seed), payoffs)


@pytest.mark.parametrize("alpha", [0.1, 2, math.inf])
def test_open_spiel_on_soccer(alpha):
    game, _ = load_expected("open_spiel/soccer.txt")
    assert agrees(alpharank(game, alpha=alpha), game.payoffs)
    assert agrees(alpharank(game, alpha=alpha, single_population=True), game.payoffs[:1])


@pytest.mark.parametrize("alpha", [1e-4, 1e-3, math.inf])
def test_open_spiel_on_the_bots(alpha):
    game, _ = load_expected("open_spiel/bot_table_file.txt")
    assert agrees(alpharank(game, alpha=alpha, single_population=True), game.payoffs[:1])


@pytest.mark.parametrize("alpha", [0, 1e-9, 0.3, 100, 1e6])
@pytest.mark.parametrize("seed", range(6))
def test_finite_alpha_against_the_oracle(alpha, seed):
    shape = [(4, 4), (3, 2, 3), (9, 9)][seed % 3]
    payoffs = np.random.default_rng(seed).integers(0, 9, (len(shape), *shape)) / 7
    assert_within_bound(alpharank(Game(payoffs), alpha=alpha), oracle.alpharank(payoffs, alpha))


@pytest.mark.parametrize("alpha", [100, math.inf])
def test_games_that_open_spiel_cannot_rank(alpha):
    assert_within_bound(alpharank(Game.symmetric(np.eye(2)), alpha=alpha), [0.5, 0, 0, 0.5])
    dilemma = Game.symmetric([[30, 0], [50, 10]])
    assert_within_bound(alpharank(dilemma, alpha=alpha), [0, 0, 0, 1])
    assert_within_bound(alpharank(dilemma, alpha=alpha, single_population=True), [0, 1])


def test_close_large_payoffs_are_no_tie():
    game = Game([[1e6, 1e6 + 1]])
    assert_within_bound(alpharank(game), [0, 1])
    assert sinkeq.sink_equilibria(game) == [[1]]
