import numpy as np
import pytest

import sinkeq
from sinkeq import Game, InputError, convergence_trace, gallery, trajectory
from sinkeq.analysis import traces
from sinkeq.linsolve.runtime.progress import watching
from sinkeq.linsolve.runtime.threads import use_threads

GAME = gallery.tied((4, 3, 3))
COORDINATION = Game.symmetric(np.eye(2))


def test_a_trajectory_goes_from_its_start_to_a_pure_profile():
    start = [[0.1, 0.2, 0.3, 0.4], [0.5, 0, 0.5], [0.2, 0.3, 0.5]]
    run = trajectory(GAME, prior=start, seed=0)
    for own, first in zip(run.strategies, start, strict=True):
        assert len(own) == run.steps + 1 and own[0] == pytest.approx(first) and own[-1].max() == 1
    assert run.end == GAME.state([own[-1].argmax() for own in run.strategies])
    exact = sinkeq.hitting_probabilities(GAME).probabilities[run.end]
    np.testing.assert_allclose(run.probabilities, exact, atol=1e-8)


def test_a_trajectory_at_the_step_limit_has_no_end():
    run = trajectory(gallery.zero_sum(4), max_steps=3, seed=0)
    assert (run.steps, run.end, run.probabilities.tolist()) == (3, None, [0])
    assert "No pure profile after 3 steps" in repr(run)


def test_a_trajectory_from_a_pure_profile_takes_no_step():
    run = trajectory(GAME, prior={(3, 0, 1): 1})
    assert (run.steps, run.end) == (0, GAME.state((3, 0, 1)))


def test_a_trace_is_the_distance_between_a_shorter_average_and_the_final_one():
    trace = convergence_trace(GAME, starts=400, repeats=3, seed=1)
    assert (trace.starts[0], trace.starts[-1], trace.runs, trace.distances[-1]) == (1, 400, 1200, 0)
    for point in 0, 20, 50:
        shorter = convergence_trace(GAME, starts=int(trace.starts[point]), repeats=3, seed=1)
        distance = abs(shorter.probabilities - trace.probabilities).sum() / 2
        assert trace.distances[point] == pytest.approx(distance, abs=1e-7)


def test_a_trace_is_the_same_without_a_table_and_on_any_threads(monkeypatch):
    options = {"starts": 300, "repeats": 7, "prior": sinkeq.Dirichlet(2), "seed": 1}
    with use_threads(1):
        tabled = convergence_trace(GAME, **options)
    monkeypatch.setattr(traces, "_TABLE", 0)
    with use_threads(3):
        solved = convergence_trace(GAME, **options)
    np.testing.assert_allclose(solved.distances, tabled.distances, atol=1e-7)


def test_repeats_share_their_start_but_not_their_noise():
    quiet = convergence_trace(COORDINATION, starts=1, repeats=200, delta=1e-9, seed=0)
    assert sorted(quiet.probabilities) == [0, 1]
    noisy = convergence_trace(COORDINATION, starts=1, repeats=200, prior=[[0.5, 0.5]] * 2, seed=0)
    assert noisy.probabilities == pytest.approx([0.5, 0.5], abs=0.12)


def test_unresolved_runs_are_an_outcome_of_their_own():
    with pytest.warns(UserWarning, match="unresolved"):
        trace = convergence_trace(COORDINATION, starts=500, max_steps=15, seed=0)
    shares = np.append(trace.probabilities, trace.unresolved / 500)
    assert shares.sum() == pytest.approx(1) and np.isclose(trace.distances[0], 1 - shares).any()


@pytest.mark.parametrize(("after", "some"), [(0, False), (0.001, True)])
def test_ctrl_c_keeps_the_finished_starts(after, some):
    def watcher(stage, fraction):
        if stage == "simulating" and fraction >= after:
            raise KeyboardInterrupt

    with watching(watcher), pytest.warns(UserWarning, match="interrupted"):
        trace = convergence_trace(GAME, starts=1000, repeats=5, seed=0)
    assert trace.runs == 5 * trace.starts.max(initial=0) < 5000 and bool(trace.runs) == some
    assert f"{trace.runs} runs" in repr(trace)


def test_a_trace_of_one_sink_needs_no_run():
    trace = convergence_trace(gallery.zero_sum(5))
    assert trace.runs == 0 and not trace.distances.any() and trace.probabilities.tolist() == [1]


@pytest.mark.parametrize("options", [{"starts": 0}, {"repeats": 1.5}, {"starts": 10**15}])
def test_bad_counts_are_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        convergence_trace(GAME, **options)
