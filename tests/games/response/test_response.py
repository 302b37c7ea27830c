"""Random games against the oracle, down each path that a large game can take."""

from fractions import Fraction

import numpy as np
import pytest

import sinkeq
from sinkeq.games.response import binary, operator, rows, scans, searched, sorting
from sinkeq.games.response.chain import ResponseChain
from sinkeq.games.response.lines import sort_lines
from sinkeq.linsolve.runtime import threads
from sinkeq.reduction import collapse, occupation
from tests import oracle

SHAPES = [
    (2, 2),
    (3, 3),
    (3, 4),
    (2, 2, 2),
    (2, 3, 2),
    (5, 6),
    (3, 3, 3),
    (2,) * 5,
    (12, 3),
    (1, 7),
]


@pytest.fixture(params=["small", "large"])
def paths(request, monkeypatch):
    """`large` lowers every threshold, so that small games take the large games' paths."""
    if request.param == "large":
        monkeypatch.setenv("SINKEQ_THREADS", "3")
        monkeypatch.setenv("SINKEQ_DIRECT_SIZE", "0")
        monkeypatch.setattr(threads, "_WORTH_A_THREAD", 8)
        monkeypatch.setattr(searched, "_LISTED_STATES", 0)
        monkeypatch.setattr(rows, "_PLAIN", 0)
        monkeypatch.setattr(collapse, "_TINY", 2)
        monkeypatch.setattr(occupation, "_OPERATOR_STATES", 2)


def random_payoffs(random, shape, levels):
    """Few levels, and some common interest, so that ties and sinks are many."""
    own = random.integers(0, levels, (len(shape), *shape))
    return np.where(random.random(own.shape) < random.random(), own[0], own)


@pytest.mark.parametrize("seed", range(120))
def test_tie_heavy_games(seed, paths):
    random = np.random.default_rng(seed)
    payoffs = random_payoffs(random, SHAPES[seed % len(SHAPES)], (2, 3, 5, 50)[seed // 10 % 4])
    oracle.assert_agrees(sinkeq.Game(payoffs), oracle.of_game(payoffs), random)
    oracle.assert_within_bound(sinkeq.alpharank(sinkeq.Game(payoffs)), oracle.alpharank(payoffs))


@pytest.mark.parametrize("seed", range(30))
def test_ties_within_a_tolerance(seed, paths):
    random = np.random.default_rng(seed)
    payoffs = random_payoffs(random, SHAPES[seed % len(SHAPES)], 12) / 7
    game = sinkeq.Game(payoffs, tie_tolerance=0.2)
    oracle.assert_agrees(game, oracle.of_game(payoffs, 0.2), random)


@pytest.mark.parametrize(
    "stretch",
    [
        lambda u: (u - 2.0) * 8.9e307,
        lambda u: u * 1e-300,
        lambda u: u * 5e-324,
        lambda u: np.array([0, 1e-300, 1e-100, 1, 1e308])[u],
        lambda u: np.array([0, 1e-12, 1e-6, 1, 1e6])[u],
        lambda u: (u / 3).astype(np.float32),
        lambda u: (60 * u - 128).astype(np.int8),
        lambda u: u + 2**62,
        lambda u: u.astype(np.uint64) * np.uint64(2**62 - 1),
        lambda u: u.astype(object) + 10**400,
        lambda u: u.astype(object) * Fraction(1, 3),
        lambda u: u > 1,
    ],
)
@pytest.mark.parametrize("seed", [2, 4, 5, 7])
@pytest.mark.filterwarnings("ignore:.*differ only by rounding")
def test_payoffs_of_every_kind(seed, stretch, paths):
    random = np.random.default_rng(seed)
    payoffs = stretch(random_payoffs(random, SHAPES[seed], 5))
    oracle.assert_agrees(sinkeq.Game(payoffs), oracle.of_game(payoffs), random)


@pytest.mark.parametrize("seed", range(20))
def test_relabelling_and_shifting_change_nothing(seed):
    random = np.random.default_rng(seed)
    shape = (6, 9, 4)
    payoffs, index = random_payoffs(random, shape, 6), np.arange(216).reshape(shape)
    before = sinkeq.long_run(sinkeq.Game(payoffs))
    for axis, count in enumerate(shape):
        order = random.permutation(count)
        payoffs, index = payoffs.take(order, axis + 1), index.take(order, axis)
    players = random.permutation(3)
    payoffs, index = payoffs[players].transpose(0, *players + 1), index.transpose(players).ravel()
    payoffs[1] += 1000
    after = sinkeq.long_run(sinkeq.Game(payoffs))
    assert sorted(sorted(index[sink]) for sink in after.sinks) == [list(s) for s in before.sinks]
    difference = np.abs(after.probabilities - before.probabilities[index]).max()
    assert difference <= before.error_bound + after.error_bound


@pytest.mark.parametrize(
    "shape", [(70, 50), (50, 3, 9), (2,) * 12, (3,) * 7, (2, 60, 2, 5), (13, 2, 7, 2), (200, 1, 17)]
)
@pytest.mark.parametrize("levels", [3, 10**6])
def test_the_operator_is_the_listed_matrix(shape, levels, paths, monkeypatch):
    monkeypatch.setattr(scans, "BLOCK", 64)
    monkeypatch.setattr(operator, "_VECTOR_STATES", 4096)
    random = np.random.default_rng(0)
    payoffs = random_payoffs(random, shape, levels) / 7
    index = np.arange(payoffs[0].size).reshape(shape)
    x, forward, backward, totals = random.random(index.size), *np.zeros((3, index.size))
    moves = []
    for player, own in enumerate(payoffs):
        for shift in range(1, shape[player]):
            gains = np.maximum(np.roll(own, shift, player) - own, 0).ravel()
            moves.append((np.roll(index, shift, player).ravel(), gains))
            totals += gains
    for targets, gains in moves:
        steps = gains / np.maximum(totals, 1e-300) * (totals[targets] > 0)
        forward += steps * x[targets]
        backward[targets] += steps * x
    chain = ResponseChain(sinkeq.Game(payoffs).exact)
    system = chain.laplacian(np.zeros(index.size, bool), None, None)
    assert not system.listed
    assert system.apply(x) == pytest.approx(x - forward, abs=1e-11)
    assert system.apply(x, transpose=True) == pytest.approx(x - backward, abs=1e-11)
    assert system.matrix() @ x == pytest.approx(x - forward, abs=1e-11)


def test_a_long_improvement_path_outlasts_the_sweeps():
    side = 300
    payoffs = np.zeros((side, side))
    payoffs[np.arange(side), np.arange(side)] = 2 * np.arange(side) + 1
    payoffs[np.arange(side - 1), np.arange(1, side)] = 2 * np.arange(side - 1) + 2
    game = sinkeq.Game([payoffs, payoffs])
    assert sinkeq.sink_equilibria(game) == [[side * side - 1]]
    assert not sinkeq.orders(game).any()


LONG_LINES = [(50, 37), (3, 49, 17), (210, 19), (5, 8, 64), (3, 53, 64), (3, 705), (7, 256)]
LONG_LINES += [(203, 37), (5, 708)]
# From 8,192 profiles, unit weights on these are taken pair by pair.
SHORT_LINES = [(2, 5, 2, 9), (7, 6, 5, 9, 5), (16, 2, 13, 3, 2, 4), (3, 2, 3, 11, 14, 3)]


@pytest.mark.parametrize("shape", LONG_LINES + SHORT_LINES)
@pytest.mark.parametrize("unit", [False, True])
@pytest.mark.parametrize("transpose", [False, True])
@pytest.mark.parametrize("density", [1, 0.002])
def test_products_and_flows_against_whole_numbers(shape, unit, transpose, density):
    random = np.random.default_rng(0)
    payoffs = random_payoffs(random, shape, 20) * (2**30 + 1)
    whole = (random.integers(0, 2**52, shape) * (random.random(shape) < density)).astype(object)
    whole.flat[-1] = 2**52 - 1
    doubled, net = np.zeros((2, *shape), object)
    for player, own in enumerate(payoffs):
        for shift in range(1, shape[player]):
            gains = np.roll(own, shift, player) - own
            weights = (1 + np.sign(gains) if unit else 2 * np.maximum(gains, 0)).astype(object)
            forward = weights * np.roll(whole, shift, player)
            doubled += np.roll(weights * whole, -shift, player) if transpose else forward
            net -= weights * whole
    products = operator.LineOperator(whole.size, sort_lines(sinkeq.Game(payoffs).exact), unit)
    x, (out, high, low) = whole.ravel().astype(float), np.zeros((3, whole.size))
    products.multiply(x, out, transpose)
    products.flow(x, high, low, transpose)
    assert 2 * out == pytest.approx(doubled.ravel().astype(float), rel=1e-13)
    z, left = np.empty((2, x.size))
    products.step_back(x, np.full(x.size, 0.25), z, left)
    if transpose:
        assert np.array_equal(z, -x / 4)
        assert np.abs(left - (x - out / 4)).max() <= 1e-13 * out.max()
    pairs = [int(2 * a) + int(2 * b) for a, b in zip(high, low, strict=True)]
    assert pairs == (doubled + net).ravel().tolist()


@pytest.mark.parametrize("players", [4, 7, 8, 13, 14])
@pytest.mark.parametrize("unit", [False, True])
@pytest.mark.parametrize("transpose", [False, True])
def test_binary_players_together_and_one_by_one(players, unit, transpose, paths, monkeypatch):
    monkeypatch.setattr(binary, "_TILE", 5)
    monkeypatch.setattr(binary, "_PASS", 4)
    random = np.random.default_rng(0)
    found = sort_lines(sinkeq.Game(random_payoffs(random, (2,) * players, 5)).exact)
    x, together = random.integers(0, 1000, (2, 2**players)).astype(float)
    alone = together.copy()
    for states, out in (0, together), (np.inf, alone):
        monkeypatch.setattr(operator, "_VECTOR_STATES", states)
        operator.LineOperator(x.size, found, unit).multiply(x, out, transpose)
    assert np.array_equal(together, alone)


@pytest.mark.parametrize("count", [3, 12, 32, 33, 90])
@pytest.mark.parametrize("levels", [4, 2**50])
@pytest.mark.parametrize("peaked", [False, True])
def test_blocks_of_lines_are_sorted(count, levels, peaked):
    block = np.random.default_rng(0).integers(-levels, levels, (37, count, 101))
    block = -np.abs(np.sort(block, axis=1)) if peaked else block
    order, rows = np.empty(block.size, np.uint16), block.transpose(0, 2, 1).reshape(-1, count)
    below, above = sorting.sort_block(block, order)
    order, expected = order.reshape(rows.shape), np.sort(rows)
    assert (np.sort(order) == np.arange(count)).all()
    assert np.array_equal(np.take_along_axis(rows, order, 1), expected)
    assert np.array_equal(below, expected[:, :-1].ravel())
    assert np.array_equal(above, expected[:, 1:].ravel())


@pytest.mark.parametrize("shape", [(2,) * 9, (2, 2, 3, 2, 35)])
@pytest.mark.parametrize("seed", range(3))
def test_sweeps_of_binary_players_find_what_listing_does(shape, seed, paths):
    game = sinkeq.Game(random_payoffs(np.random.default_rng(seed), shape, 6))
    listed = ResponseChain(game.exact).listed()
    assert sinkeq.sink_equilibria(game) == sinkeq.sink_equilibria(listed)
    assert np.array_equal(sinkeq.orders(game), sinkeq.orders(listed))
