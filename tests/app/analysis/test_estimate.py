import dataclasses
import json
import signal
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import sinkeq
from benchmarks.dynamics_baseline import end_states
from sinkeq import Game, InputError, estimate_limit, gallery
from sinkeq.linsolve.runtime.progress import watching
from sinkeq.linsolve.runtime.threads import use_threads
from sinkeq.reduction.absorption import Absorption

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
EXAMPLES = Path(__file__).parents[3] / "examples"
COORDINATION = Game.symmetric(np.eye(3))
ENDLESS = {"eta": 1e-200, "delta": 1e-200, "max_steps": 2**60}


def example(name):
    return sinkeq.read_game(EXAMPLES / f"{name}.nfg")


def covers(estimate, truth):
    return bool(np.all((estimate.lower <= truth) & (truth <= estimate.upper)))


def margin(estimate):
    return np.max(
        [estimate.upper - estimate.probabilities, estimate.probabilities - estimate.lower]
    )


def uniform_sampler(random):
    return random.dirichlet(np.ones(3), 2)


@pytest.mark.parametrize(
    ("name", "rule", "first"),
    [
        ("cycle", "best-response", 0.90),
        ("cycle", "mwu", 0.855),
        ("three_player", "best-response", 0.70),
        ("three_player", "mwu", 0.68),
    ],
)
def test_the_papers_games_agree_with_an_independent_simulation(name, rule, first):
    estimate = estimate_limit(example(name), rule=rule, tol=0.005, seed=0)
    assert abs(estimate.probabilities[0] - first) <= 0.015
    assert estimate.probabilities.sum() == pytest.approx(1, abs=1e-8)
    assert margin(estimate) <= 0.005 and (estimate.stopped, estimate.unresolved) == ("tol", 0)


@pytest.mark.parametrize("confidence", [0.5, 0.95])
def test_intervals_cover_a_symmetric_games_answer_as_often_as_promised(confidence):
    options = {"tol": 0.05, "confidence": confidence}
    estimates = [estimate_limit(COORDINATION, seed=seed, **options) for seed in range(200)]
    assert np.mean([covers(estimate, 1 / 3) for estimate in estimates]) >= confidence
    assert max(map(margin, estimates)) <= 0.05


def test_many_sinks_need_no_table_of_hitting_probabilities(monkeypatch):
    game = gallery.potential((3,) * 6, 0.1)
    theirs = np.bincount(end_states(game.payoffs, [], 1500), minlength=game.size)
    monkeypatch.delattr(Absorption, "hitting")
    estimate = estimate_limit(game, tol=0.02, seed=0)
    assert len(estimate.sinks) > 30 and margin(estimate) <= 0.02
    expected = sinkeq.limit_distribution(game, prior=theirs).probabilities
    np.testing.assert_allclose(estimate.probabilities, expected, atol=0.04)


@pytest.mark.parametrize(
    ("prior", "first"),
    [
        ({(0, 1): 1}, 0.6),
        ([[1, 0, 0], [0, 1, 0]], 0.6),
        ([[[1, 0, 0], [0, 1, 0]], [[0, 0, 1], [0, 0, 1]]], 0.8),
        (np.ones(9), 89 / 135),
        (np.ones((3, 3)), 89 / 135),
    ],
)
def test_a_pure_prior_gives_the_exact_answer(prior, first):
    estimate = estimate_limit(example("tie"), prior=prior)
    assert (estimate.runs, estimate.stopped) == (0, "exact")
    assert covers(estimate, np.array([first, 1 - first])) and margin(estimate) <= 1e-8


@pytest.mark.parametrize(
    "game",
    [gallery.zero_sum(30), Game([[1, 3, 3]]), Game([[[5]], [[5]]]), Game(np.ones((2, 2, 2)))],
)
def test_one_sink_needs_no_run(game):
    estimate = estimate_limit(game)
    assert estimate.runs == 0
    assert [*estimate.lower, *estimate.probabilities, *estimate.upper] == [1, 1, 1]


@pytest.mark.parametrize("prior", [sinkeq.Dirichlet(1), uniform_sampler])
def test_other_ways_to_say_uniform_agree(prior):
    plain = estimate_limit(example("cycle"), tol=0.004, seed=1)
    assert covers(
        estimate_limit(example("cycle"), prior=prior, tol=0.02, seed=2), plain.probabilities
    )


def test_the_prior_moves_the_limit():
    near, far = [[0.9, 0.1, 0]] * 2, [[0, 0.1, 0.9]] * 2
    assert estimate_limit(COORDINATION, near, seed=0).lower[0] > 0.98
    both = estimate_limit(COORDINATION, prior=[near, far, far, far], tol=0.03, seed=0)
    np.testing.assert_allclose(both.probabilities, [0.25, 0, 0.75], atol=0.03)


@pytest.mark.parametrize("max_steps", [1, 25, 70])
def test_unresolved_runs_widen_the_intervals_and_count_for_no_sink(max_steps):
    with pytest.warns(UserWarning, match="unresolved.*raise max_steps"):
        estimate = estimate_limit(COORDINATION, max_steps=max_steps, seed=0)
    share = estimate.unresolved / estimate.runs
    assert share > 0 and estimate.probabilities.sum() == pytest.approx(1 - share)
    assert covers(estimate, 1 / 3) and np.all(estimate.upper >= estimate.probabilities + share)
    assert estimate.stopped == ("tol" if margin(estimate) <= 0.01 else "unresolved")


def test_noise_above_a_typical_coordinate_warns_at_the_callers_line():
    game = gallery.planted((25, 25))
    with pytest.warns(UserWarning, match="typical starting coordinate, 0.04") as caught:
        estimate_limit(game, tol=0.2, seed=0)
    assert caught[0].filename == __file__
    estimate_limit(game, tol=0.2, delta=0.03, seed=0)
    estimate_limit(game, tol=0.2, prior=[np.repeat([0.5, 0], [2, 23])] * 2, seed=0)


@pytest.mark.parametrize("prior", [None, sinkeq.Dirichlet(0.5)])
def test_a_seed_gives_the_same_digits_on_any_number_of_threads(prior):
    game, documents = gallery.tied((4, 4, 4)), []
    for threads in 1, 2, 5:
        with use_threads(threads):
            documents.append(estimate_limit(game, prior=prior, tol=0.03, seed=7).to_dict())
    assert documents[0] == documents[1] == documents[2]
    assert estimate_limit(game, prior=prior, tol=0.03, seed=8).runs != documents[0]["runs"]


def test_a_fresh_seed_is_reported_and_global_state_is_left_alone():
    before = np.random.get_state()  # noqa: NPY002
    first = estimate_limit(COORDINATION, tol=0.1)
    assert estimate_limit(COORDINATION, tol=0.1, seed=first.seed).to_dict() == first.to_dict()
    np.testing.assert_equal(np.random.get_state(), before)  # noqa: NPY002


class ThreadRank:
    """As much of a communicator as the library uses, with threads for ranks."""

    def __init__(self, rank, board, barrier):
        self.rank, self.board, self.barrier = rank, board, barrier

    def Get_rank(self):
        return self.rank

    def Get_size(self):
        return len(self.board)

    def allgather(self, value):
        self.board[self.rank] = value
        self.barrier.wait()
        values = list(self.board)
        self.barrier.wait()
        return values


def on_ranks(count, work):
    board, barrier = [None] * count, threading.Barrier(count, timeout=120)
    with warnings.catch_warnings(action="ignore"), ThreadPoolExecutor(count) as pool:
        return [pool.submit(work, ThreadRank(rank, board, barrier)) for rank in range(count)]


@pytest.mark.parametrize("prior", [None, uniform_sampler])
@pytest.mark.parametrize("seed", [3, None])
def test_every_rank_gets_the_result_of_one_process(prior, seed):
    game, options = example("tie"), {"prior": prior, "tol": 0.04}
    futures = on_ranks(3, lambda comm: estimate_limit(game, seed=seed, comm=comm, **options))
    alone = estimate_limit(game, seed=futures[0].result().seed, **options).to_dict()
    assert [future.result().to_dict() for future in futures] == [alone] * 3


def test_ranks_stop_together_when_one_runs_out_of_time():
    def work(comm):
        return estimate_limit(
            COORDINATION, tol=1e-6, max_seconds=0.2 if comm.rank else None, comm=comm
        )

    first, second = (future.result() for future in on_ranks(2, work))
    assert first.stopped == "time" and first.to_dict() == second.to_dict()


def test_bad_input_on_one_rank_raises_on_all():
    def work(comm):
        calls = iter(range(10**9))

        def sampler(random):
            return uniform_sampler(random) * (2 if comm.rank and next(calls) > 300 else 1)

        return estimate_limit(COORDINATION, prior=sampler, comm=comm)

    for future in on_ranks(2, work):
        with pytest.raises(InputError, match="off the simplex"):
            future.result()


def test_a_time_budget_cuts_even_a_single_run_short():
    with pytest.warns(UserWarning, match="max_seconds ran out"):
        estimate = estimate_limit(COORDINATION, max_seconds=0.05, **ENDLESS)
    assert (estimate.stopped, estimate.runs) == ("time", 0)
    assert estimate.lower.tolist() == [0] * 3 and estimate.upper.tolist() == [1] * 3


def raise_interrupt():
    raise KeyboardInterrupt


@pytest.fixture
def ordinary_sigint():
    """A process started in the background inherits an ignored SIGINT."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


@pytest.mark.parametrize("press", [lambda: signal.raise_signal(signal.SIGINT), raise_interrupt])
def test_ctrl_c_gives_the_estimate_so_far(press, ordinary_sigint):
    def watcher(stage, fraction):
        if stage == "simulating" and fraction > 0.01:
            press()

    with watching(watcher), pytest.warns(UserWarning, match="interrupted"):
        estimate = estimate_limit(COORDINATION, seed=0)
    assert estimate.stopped == "interrupt" and estimate.runs > 0
    assert covers(estimate, 1 / 3) and margin(estimate) > 0.01


def test_a_second_ctrl_c_raises(ordinary_sigint):
    def watcher(stage, fraction):
        for _ in range(2 if stage == "simulating" else 0):
            signal.raise_signal(signal.SIGINT)

    with watching(watcher), pytest.raises(KeyboardInterrupt):
        estimate_limit(COORDINATION)


NOT_POSITIVE = [0, -1, np.nan, "0.1", True, 1j]
BAD = {
    "rule": ["replicator", None],
    "eta": [*NOT_POSITIVE, np.inf, None],
    "delta": [*NOT_POSITIVE, np.inf, [0.1]],
    "tol": [*NOT_POSITIVE, 1, 1e-300],
    "confidence": [*NOT_POSITIVE, 1, 95],
    "seed": [-1, 0.5, "x"],
    "max_steps": [0, 2.5, 10**30],
    "max_seconds": NOT_POSITIVE,
    "comm": ["world"],
    "prior": [np.ones(5), [[1, 1, 1]] * 2, "uniform", {(0, 0): -1}],
}


@pytest.mark.parametrize(("name", "value"), [(k, v) for k in BAD for v in BAD[k]])
def test_bad_parameters_are_named_even_where_no_run_is_needed(name, value):
    with pytest.raises(InputError, match=name):
        estimate_limit(Game(np.zeros((2, 3, 3))), **{name: value})


def test_a_chain_is_refused():
    with pytest.raises(InputError, match="Game"):
        estimate_limit(gallery.grid(3))


def test_an_estimate_is_frozen_and_prints_labels():
    game = Game.symmetric([[4, 0], [3, 2]], strategies=["Stag", "Hare"])
    estimate = estimate_limit(game, seed=1)
    with pytest.raises(dataclasses.FrozenInstanceError):
        estimate.runs = 0
    with pytest.raises(ValueError, match="read-only"):
        estimate.lower[0] = 0
    text = repr(estimate)
    assert text.index("(Hare, Hare)") < text.index("(Stag, Stag)") and "95% confidence" in text
    lower, upper = json.loads(text[text.index("[") : text.index("]") + 1])
    assert 0 <= estimate.lower[1] - lower < 1e-4 and 0 <= upper - estimate.upper[1] < 1e-4


def test_a_sweep_holds_the_estimate_of_each_pair():
    game, options = example("cycle"), {"rule": "mwu", "tol": 0.05, "seed": 4}
    swept = sinkeq.sweep(game, etas=np.array([0.05, 0.5]), deltas=[0.05, 0.1, 0.2], **options)
    alone = estimate_limit(game, eta=0.5, delta=0.05, **options)
    assert swept.probabilities.shape == (2, 3, 2)
    assert swept.estimates[1][0].to_dict() == alone.to_dict()
    np.testing.assert_array_equal(swept.upper[1, 0], alone.upper)
    assert len(swept.to_pandas()) == 12


@pytest.mark.parametrize("etas", [[], 0.1, [0.1, -1], "0.1"])
def test_a_sweep_needs_lists_of_good_numbers(etas):
    with pytest.raises(InputError, match="eta"):
        sinkeq.sweep(COORDINATION, etas=etas)
