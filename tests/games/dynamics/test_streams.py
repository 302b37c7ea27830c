import numba
import numpy as np
import scipy.stats

from sinkeq.games.dynamics.streams import normal, stream_of


@numba.njit
def normals(key, runs, each):
    out = np.empty((runs, each))
    for run in range(runs):
        stream = stream_of(key, run)
        for k in range(each):
            out[run, k], stream = normal(stream)
    return out


def test_variates_are_normal_far_into_both_tails():
    values = normals(np.uint64(1), 1000, 4000).ravel()
    tail = np.geomspace(5e-6, 2e-3, 12)
    levels = np.concatenate(([0], tail, np.linspace(0.005, 0.995, 199), 1 - tail[::-1], [1]))
    counts = np.bincount(np.searchsorted(scipy.stats.norm.ppf(levels[1:-1]), values))
    assert scipy.stats.chisquare(counts, np.diff(levels) * values.size).pvalue > 0.001


def test_neighbouring_runs_steps_and_keys_are_uncorrelated():
    a, b = (normals(np.uint64(key), 100_000, 2) for key in (0, 1))
    columns = [a[1:, 0], a[1:, 1], a[:-1, 0], a[:-1, 1], b[1:, 0], b[:-1, 0]]
    assert abs(np.corrcoef(columns) - np.eye(6)).max() < 4 / np.sqrt(len(a))
