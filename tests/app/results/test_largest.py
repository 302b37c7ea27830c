import numpy as np
import pytest

from sinkeq.results.views import largest as module
from sinkeq.results.views.largest import largest, places


@pytest.mark.parametrize("count", [None, 1, 3, 20, 400, 5000])
@pytest.mark.parametrize("levels", [1, 4, 10**6])
def test_equals_a_stable_sort_across_chunks(count, levels, monkeypatch):
    monkeypatch.setattr(module, "_CHUNK", 16)
    values = np.random.default_rng(levels).integers(0, levels, 1000) / levels
    for arranged in (values, np.sort(values), np.sort(values)[::-1]):
        expected = np.argsort(-arranged, kind="stable")[:count]
        assert largest(arranged, count).tolist() == expected.tolist()


def test_rounding_noise_does_not_decide_a_rank():
    values = np.array([0.1, np.nextafter(0.25, 0), 0.25, np.nextafter(0.25, 1), 0.3, 1e-300, 0])
    order = largest(values)
    assert order.tolist() == [4, 1, 2, 3, 0, 5, 6]
    assert places(values[order]).tolist() == [1, 2, 2, 2, 5, 6, 7]
