"""Wide systems with wells, against the oracle and against closed forms."""

import numpy as np
import pytest
import scipy.sparse

import sinkeq
from sinkeq import Game, gallery
from sinkeq.games.response import chain as response
from sinkeq.linsolve import Config
from sinkeq.linsolve.dispatch import attempts, auto
from sinkeq.linsolve.runtime.progress import watching
from sinkeq.linsolve.wells.listed import ListedWells
from sinkeq.linsolve.wells.unlisted import UnlistedWells
from tests import oracle
from tests.oracle import assert_within_bound
from tests.workloads import BACKENDS

pytestmark = pytest.mark.filterwarnings("ignore:.*differ only by rounding")
SHAPES = [(4, 4, 3), (3, 5, 2), (2, 2, 2, 2, 2), (3, 3, 2, 2), (2, 2, 9), (6, 6)]


def random_scales(random, players):
    kinds = (
        random.uniform(-40, 12, players),
        random.uniform(-6, 0, players),
        random.choice(random.uniform(-40, 12, 2), players),
    )
    return 10.0 ** kinds[random.integers(3)]


def random_game(random, shape):
    """Planted, tied, or with few sinks and those large; each player in her own unit."""
    seed, kind = random.integers(2**32), random.integers(3)
    payoffs = (gallery.tied if kind == 1 else gallery.planted)(shape, sinks=2, seed=seed).payoffs
    if kind == 2:
        payoffs = payoffs % 1 - (payoffs % 1).mean(axis=0)
    return payoffs * random_scales(random, len(shape)).reshape(-1, *[1] * len(shape))


@pytest.fixture(params=["listed", "unlisted"])
def only_levelling(request, monkeypatch):
    """Every system is levelled, with nothing to fall back on."""

    def picks(system, kind, config, largest):
        listed = system.listed or request.param == "listed"
        yield auto.Pick("krylov", "forced", 2000, ListedWells if listed else UnlistedWells)

    monkeypatch.setattr(attempts, "picks", picks)
    monkeypatch.setattr("sinkeq.reduction.occupation._OPERATOR_STATES", 2)
    monkeypatch.setattr("sinkeq.reduction.collapse._TINY", 4)


@pytest.mark.parametrize("seed", range(48))
def test_scaled_games_against_the_oracle(seed, only_levelling):
    random = np.random.default_rng(seed)
    payoffs = random_game(random, SHAPES[seed % len(SHAPES)])
    oracle.assert_agrees(Game(payoffs), oracle.of_game(payoffs), random)


@pytest.mark.parametrize("seed", range(6))
def test_ties_within_a_tolerance_beside_wells(seed, only_levelling):
    random = np.random.default_rng(seed)
    payoffs = gallery.scaled((4, 4, 3), (1e12, 1e12, 1), sinks=2, seed=seed).payoffs
    oracle.assert_agrees(Game(payoffs, tie_tolerance=0.2), oracle.of_game(payoffs, 0.2), random)


@pytest.mark.parametrize("seed", range(12))
def test_auto_never_refuses_a_scaled_game(seed):
    random = np.random.default_rng(100 + seed)
    game = Game(random_game(random, [(9, 9, 9), (5, 5, 5, 5), (2,) * 9, (14, 14, 3)][seed % 4]))
    for function in (sinkeq.limit_distribution, sinkeq.long_run):
        ours, direct = function(game), function(game, solver="gth")
        assert ours.error_bound <= 1e-8
        difference = np.abs(ours.probabilities - direct.probabilities).max()
        assert difference <= ours.error_bound + direct.error_bound


@pytest.mark.parametrize(
    ("shape", "scales", "most_products"),
    [
        ((30, 30, 30), (1e6, 1e-3, 1e6), 90),
        ((30, 30, 30), (1e12, 1e-10, 1e-40), 90),
        ((10, 10, 10, 10), (1, 1, 1e-5, 1e-10), 150),
    ],
)
def test_a_game_with_wells_is_levelled_at_once_and_never_listed(
    shape, scales, most_products, monkeypatch
):
    monkeypatch.delattr(response, "list_rows")
    stages = set()
    with watching(lambda stage, done: stages.add(stage)):
        result = sinkeq.limit_distribution(gallery.scaled(shape, scales))
    (system,) = result.report.systems
    assert system.abandoned == () and "wells levelled" in system.reason
    assert system.iterations <= most_products
    assert abs(result.probabilities.sum() - 1) <= result.error_bound <= 1e-8
    assert {"finding wells", "crossing wells"} <= stages


@pytest.mark.parametrize("solver", [name for name in BACKENDS if name != "gth"])
def test_other_backends_do_the_inner_solves(solver):
    game = gallery.scaled((7, 7, 7), (1, 1, 1e-25), seed=3)
    result = sinkeq.limit_distribution(game, solver=solver)
    assert [(s.backend, "levelled" in s.reason) for s in result.report.systems] == [(solver, True)]
    assert_within_bound(result, sinkeq.limit_distribution(game, solver="gth").probabilities)


def test_a_lying_backend_is_found_out_across_wells():
    class Idle:
        def prepare(self, system):
            return self

        def solve(self, b, **options):
            return np.zeros(b.size), 1

    with pytest.raises(sinkeq.SolverError, match="Idle across wells"):
        sinkeq.limit_distribution(gallery.scaled((7, 7, 7), (1, 1, 1e-25)), solver=Idle())


@pytest.mark.parametrize("alpha", [1e-3, 1, 10, 100, 1e4, 1e6])
@pytest.mark.parametrize("shape", [(36, 40), (11, 12, 11)])
def test_alpharank_with_identical_interests_is_gibbs(shape, alpha):
    common = np.random.default_rng(int(alpha)).integers(0, 2**20, shape) / 2**20
    gibbs = np.exp(alpha * 49 * (common - common.max())).ravel()
    assert_within_bound(sinkeq.alpharank(Game([common] * len(shape)), alpha), gibbs / gibbs.sum())


@pytest.mark.parametrize("seed", range(12))
def test_alpharank_against_the_oracle(seed, only_levelling):
    random = np.random.default_rng(seed)
    payoffs = gallery.potential(SHAPES[seed % len(SHAPES)], 0.3, seed=seed).payoffs
    alpha = 10.0 ** random.uniform(0, 6)
    assert_within_bound(sinkeq.alpharank(Game(payoffs), alpha), oracle.alpharank(payoffs, alpha))


def test_a_listed_chain_of_expanders_that_rarely_meet():
    """Each cluster is left at its own rate, towards any node of the next."""
    random, size, rates = np.random.default_rng(0), 500, np.array([1e-200, 3e-200, 2e-199, 1e-30])
    nodes = np.arange(4 * size).reshape(4, size)
    inside = [random.permuted(nodes, axis=1).ravel() for _ in range(6)]
    targets = np.concatenate([*inside, np.roll(nodes, -1, axis=0).ravel()])
    weights = np.append(np.ones(24 * size), rates.repeat(size))
    matrix = scipy.sparse.coo_array((weights, (np.tile(nodes.ravel(), 7), targets)))
    result = sinkeq.long_run(sinkeq.EpsilonChain(matrix))
    assert_within_bound(result, (1 / rates / (1 / rates).sum() / size).repeat(size))
    (system,) = result.report.systems
    assert (system.backend, system.abandoned) == ("krylov", ())


def test_wells_that_no_look_finds_are_still_crossed():
    """Two players circle, and the third's gains are tiny beside her payoffs' usual spread."""
    payoffs = gallery.planted((11, 11, 11), seed=2).payoffs.copy()
    payoffs[2, :, :, 1:] *= 1e-30
    payoffs[2, :, :, 0] = -1
    result = sinkeq.limit_distribution(Game(payoffs), solver=Config(patience=100))
    assert result.report.systems[0].abandoned
    truth = sinkeq.limit_distribution(Game(payoffs), solver="gth").probabilities
    assert_within_bound(result, truth)
