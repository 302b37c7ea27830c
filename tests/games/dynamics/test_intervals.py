import numpy as np
import pytest

from sinkeq.games.dynamics.intervals import Intervals


@pytest.mark.parametrize("truth", [[0.5, 0.5], [0.999, 0.001], [0.6, 0.3, 0.09, 0.01, 0.0]])
def test_intervals_hold_for_someone_who_stops_whenever_they_miss(truth):
    random, intervals = np.random.default_rng(0), Intervals(len(truth), 0.05, 0.8)
    counts, missed = np.zeros((2000, len(truth))), np.zeros(2000, bool)
    for runs in range(10, 2001, 10):
        counts += random.multinomial(10, truth, len(counts))
        lower, upper = intervals.bounds(counts / runs, 0, runs, 0)
        missed |= np.any((lower > truth) | (upper < truth), axis=1)
    assert missed.mean() <= 0.2
    assert np.mean(upper - lower) < 0.1


def test_unresolved_runs_and_solver_error_widen_the_intervals():
    intervals, means = Intervals(2, 0.01, 0.95), np.array([0.5, 0.3])
    lower, upper = intervals.bounds(means, 0.2, 10**9, 0.05)
    assert np.all(lower < means - 0.05) and np.all(upper > means + 0.25)


@pytest.mark.parametrize("sinks", [2, 3, 100_000])
@pytest.mark.parametrize("tol", [1e-9, 0.001, 0.01, 0.3, 0.99])
@pytest.mark.parametrize("doubt_in_tols", [0, 0.3, 0.5, 0.51, 1])
@pytest.mark.parametrize("share", [0, 0.02, 0.5])
def test_the_rule_always_stops_and_not_much_too_late(sinks, tol, doubt_in_tols, share):
    intervals, doubt = Intervals(sinks, tol, 0.95), doubt_in_tols * tol
    means = np.array([share, 1 - share]) * (1 - doubt)
    runs = intervals.runs_needed(means, doubt, 0)
    assert intervals.enough(means, doubt, runs, 0)
    assert intervals.met(means, doubt, runs, 0) or doubt > tol / 2
    assert runs < 10 or not intervals.enough(means, doubt, runs // 2, 0)
