"""The exact functions: the paper's games, edge cases and bad input."""

import json
import multiprocessing
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse

import sinkeq
from sinkeq import EpsilonChain, Game, gallery, limit_distribution
from tests import oracle
from tests.oracle import assert_within_bound
from tests.shared_data import shared_path

EXAMPLES = Path(__file__).resolve().parents[3] / "examples"
STAG = Game.symmetric([[4, 0], [3, 2]])


@pytest.mark.parametrize("name", ["cycle", "tie", "three_player"])
def test_the_papers_games_match_the_oracle(name):
    game = sinkeq.read_game(EXAMPLES / f"{name}.nfg")
    oracle.assert_agrees(game, oracle.of_game(game.payoffs), np.random.default_rng(0))


@pytest.mark.parametrize("name", ["cycle", "tie", "three_player"])
def test_the_papers_answers(name):
    facts = json.loads(shared_path("paper_games.json").read_text())[name]
    game = Game(facts["payoffs"])
    assert [sink[0] for sink in sinkeq.sink_equilibria(game)] == facts["sink_first"]
    assert_within_bound(sinkeq.hitting_probabilities(game), facts["hitting"])
    assert_within_bound(limit_distribution(game), facts["uniform_pure_limit"])
    assert_within_bound(sinkeq.long_run(game), facts["long_run"])


def test_the_papers_orders():
    tie = sinkeq.read_game(EXAMPLES / "tie.nfg")
    assert sinkeq.orders(tie)[tie.state(("3", "3"))] == 1
    assert sinkeq.orders(sinkeq.read_game(EXAMPLES / "three_player.nfg")).max() == 4


@pytest.mark.parametrize(
    "payoffs",
    [
        [[7]],
        [[1, 3, 3, 2]],
        [[[5]], [[2]]],
        [[[1, 2, 2]], [[0, 4, 4]]],
        np.zeros((3, 2, 3, 2)),
        np.asfortranarray(gallery.tied((3, 4)).payoffs),
        gallery.planted((4, 6)).payoffs[:, ::-1, ::2].astype(">f8"),
        [[[1.7e308, -1.7e308], [-1.7e308, 1e308]]] * 2,
    ],
)
def test_edge_cases(payoffs):
    oracle.assert_agrees(Game(payoffs), oracle.of_game(payoffs), np.random.default_rng(0))


def test_one_sink_needs_no_solve():
    result = limit_distribution(gallery.zero_sum(50))
    assert (result.probabilities.tolist(), result.report.systems) == ([1], ())


def test_many_sinks_need_one_solve():
    result = limit_distribution(gallery.potential((6,) * 6))
    assert len(result.sinks) > 500 and len(result.report.systems) == 1
    assert abs(result.probabilities.sum() - 1) <= result.error_bound


@pytest.mark.parametrize(
    ("chain", "collapses"),
    [
        (gallery.ladder(20_000), 20_001),
        (gallery.many_exits(2_000), 2_001),
        (gallery.small_pseudosinks(2_000), 2_000),
    ],
)
def test_many_collapses(chain, collapses):
    result = limit_distribution(chain, prior={0: 1})
    assert_within_bound(result, [0.25, 0.75])
    assert result.report.collapses == collapses


def test_priors_in_every_form():
    forms = [[0, 2, 0, 0], [[0, 1e308], [0, 0]], {(0, 1): 1e-320}, {("1", "2"): Fraction(1, 3)}]
    for prior in forms:
        assert_within_bound(limit_distribution(STAG, prior=prior), [1 / 3, 2 / 3])


def test_chosen_sinks_come_in_the_order_asked():
    game = gallery.potential((8, 8))
    whole, part = sinkeq.hitting_probabilities(game), sinkeq.hitting_probabilities(game, [2, 0])
    assert part.sinks == [whole.sinks[2], whole.sinks[0]]
    assert part.probabilities == pytest.approx(whole.probabilities[:, [2, 0]], abs=2e-8)


def test_the_callers_arrays_and_random_state_are_untouched():
    weights = scipy.sparse.csr_array(([1.0, 0, 2, 1], [2, 1, 2, 1], [0, 4, 4, 4]))
    given = [weights.data, weights.indices, np.array([3.0, 1, 0]), gallery.tied((9, 9)).payoffs + 0]
    copies, state = [array.copy() for array in given], np.random.get_state()[1].copy()  # noqa: NPY002
    for solver in ("auto", "pyamg"):
        result = limit_distribution(EpsilonChain(weights), prior=given[2], solver=solver)
        assert_within_bound(result, [7 / 16, 9 / 16])
        sinkeq.long_run(Game(given[3]), solver=solver)
    assert all(map(np.array_equal, given, copies))
    assert np.array_equal(state, np.random.get_state()[1])  # noqa: NPY002


def first_probability(seed):
    return limit_distribution(gallery.planted((400, 400), seed=seed)).probabilities[0]


def test_threads_and_forks_may_call():
    expected = [first_probability(seed) for seed in range(2)]
    with ThreadPoolExecutor(2) as threads:
        assert list(threads.map(first_probability, range(2))) == pytest.approx(expected, abs=2e-8)
    with multiprocessing.get_context("fork").Pool(2) as processes:
        forked = processes.map_async(first_probability, range(2)).get(120)
    assert forked == pytest.approx(expected, abs=2e-8)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Game([[1.0, np.nan]]), r"payoffs\[0\]\[1\] is nan"),
        (lambda: Game([[1.0, -np.inf]]), "finite"),
        (lambda: Game([[[1, 2]], [[1], [2]]]), "mismatched shapes"),
        (lambda: Game(np.zeros((3, 2, 2))), "shape"),
        (lambda: EpsilonChain([[0, -1], [0, 0]]), "negative weight, -1.0, at row 0, column 1"),
        (lambda: EpsilonChain(np.eye(2), np.eye(3)), "shapes must match"),
        (lambda: limit_distribution(np.eye(2)), "wrap payoffs in"),
        (lambda: limit_distribution(STAG, prior=[1, 2]), "there are 4 states"),
        (lambda: limit_distribution(STAG, prior=[0, 0, 0, 0]), "no mass"),
        (lambda: limit_distribution(STAG, prior={}), "no mass"),
        (lambda: limit_distribution(STAG, prior=[1, -1, 1, 1]), r"negative .* at \(1, 2\)"),
        (lambda: limit_distribution(STAG, prior={(0, 2): 1}), "no strategy 2"),
        (lambda: limit_distribution(STAG, tol=0), "tol must be"),
        (lambda: limit_distribution(STAG, solver="krilov"), "did you mean 'krylov'"),
        (lambda: limit_distribution(STAG, comm="world"), "mpi4py communicator"),
        (lambda: sinkeq.hitting_probabilities(STAG, sinks=[2]), "from 0 to 1"),
        (lambda: sinkeq.alpharank(STAG, alpha=-1), "at least 0"),
        (lambda: sinkeq.alpharank(STAG, alpha=1, m=0), "population size"),
        (lambda: sinkeq.alpharank(gallery.grid(2)), "use long_run"),
        (lambda: sinkeq.alpharank(gallery.zero_sum(3), single_population=True), "symmetric"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(sinkeq.InputError, match=message):
        call()


def test_a_table_that_cannot_fit_is_refused():
    states = np.arange(50_000, 1_000_000)
    steps = scipy.sparse.coo_array((np.ones(states.size), (states, states % 50_000)), (10**6,) * 2)
    with pytest.raises(sinkeq.InputError, match=r"50,000 sinks needs 400 GB.*fewer sinks"):
        sinkeq.hitting_probabilities(EpsilonChain(steps))
