"""One grid: every backend, both kinds of system, every workload."""

from functools import cache

import numpy as np
import pytest

import sinkeq
from sinkeq import gallery
from sinkeq.linsolve import check_backend
from tests.oracle import assert_within_bound
from tests.workloads import BACKENDS, leaky_cycle

WORKLOADS = {
    "planted": lambda: gallery.planted((18, 20)),
    "planted binary": lambda: gallery.planted((2,) * 9),
    "tied": lambda: gallery.tied((7, 7, 7)),
    "potential": lambda: gallery.potential((7, 7, 7)),
    "zero-sum": lambda: gallery.zero_sum(20),
    "grid": lambda: gallery.grid(40),
    "pseudosink": lambda: gallery.slow_pseudosink(30),
    "ladder": lambda: gallery.ladder(30),
    "metastable": lambda: gallery.metastable(12),
    "rare exits": lambda: gallery.rare_exits(8),
}
HARD = {
    **{f"metastable({n})": (gallery.metastable(n), [0.7, 0.3]) for n in (20, 60, 100, 2000)},
    "rare_exits(60)": (gallery.rare_exits(60), [0.25, 0.75]),
    "rare_exits(2000)": (gallery.rare_exits(2000), [0.25, 0.75]),
    "1e-130": (leaky_cycle(1e-130), [0.25, 0.75]),
    "1e-320": (leaky_cycle(2.0**-1070), [0.25, 0.75]),
}


@cache
def answers(workload, solver):
    model = WORKLOADS[workload]()
    functions = (sinkeq.limit_distribution, sinkeq.hitting_probabilities, sinkeq.long_run)
    return [function(model, solver=solver) for function in functions]


@pytest.mark.parametrize("solver", ["auto", *BACKENDS])
def test_the_suite_for_backend_authors(solver):
    assert "64-bit indices" in check_backend(solver)


@pytest.mark.parametrize("workload", WORKLOADS)
@pytest.mark.parametrize("solver", BACKENDS)
def test_backends_agree(workload, solver):
    for result, other in zip(answers(workload, solver), answers(workload, "auto"), strict=True):
        assert {system.backend for system in result.report.systems} <= {solver}
        assert result.error_bound <= 1e-8
        difference = np.abs(result.probabilities - other.probabilities).max()
        assert difference <= result.error_bound + other.error_bound


def test_the_grid_has_both_kinds_of_system():
    reports = [result.report for name in WORKLOADS for result in answers(name, "auto")]
    large = {s.kind for report in reports for s in report.systems if s.size > 300}
    assert large == {"absorbing", "stationary"}


@pytest.mark.parametrize("name", HARD)
@pytest.mark.parametrize("solver", ["auto", *BACKENDS])
def test_ill_conditioned_chains_are_right_or_raise(name, solver):
    chain, truth = HARD[name]
    for function in (sinkeq.limit_distribution, sinkeq.hitting_probabilities):
        options = {"prior": {0: 1}} if function is sinkeq.limit_distribution else {}
        try:
            result = function(chain, solver=solver, **options)
        except sinkeq.SolverError as error:
            assert solver not in ("auto", "gth") and "auto solver" in str(error)
        else:
            assert result.error_bound <= 1e-8
            error = np.abs(np.atleast_2d(result.probabilities)[0] - truth).max()
            assert error <= result.error_bound + 1e-16


@pytest.mark.parametrize("solver", BACKENDS)
def test_the_grids_known_answer(solver):
    right = np.append(np.tile(np.arange(1, 31) / 31, 30), [0, 1])
    result = sinkeq.hitting_probabilities(gallery.grid(30), solver=solver)
    assert_within_bound(result, np.column_stack((1 - right, right)))


@pytest.mark.parametrize("solver", ["scipy", "pyamg", "gth"])
def test_a_matrix_that_cannot_fit_is_refused(solver, monkeypatch):
    game = gallery.planted((400, 400))
    monkeypatch.setattr("sinkeq.linsolve.runtime.memory.available_bytes", lambda: 10**9)
    with pytest.raises(sinkeq.SolverError, match=r"needs .* GB.*without assembling"):
        sinkeq.limit_distribution(game, solver=solver)


def test_multigrid_converges_at_any_size():
    for side in (60, 240):
        (system,) = sinkeq.limit_distribution(gallery.grid(side), solver="pyamg").report.systems
        assert system.iterations <= 20
