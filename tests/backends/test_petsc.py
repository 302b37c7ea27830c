import signal
import subprocess
import sys

import numpy as np
import pytest

import sinkeq
from sinkeq import gallery
from sinkeq.backends.petsc import PETScKSP
from sinkeq.linsolve import Config, Laplacian
from sinkeq.linsolve.mpi.vectors import load_petsc

pytestmark = pytest.mark.petsc


def iterations(solver):
    result = sinkeq.limit_distribution(gallery.grid(40), solver=solver)
    assert result.probabilities == pytest.approx([0.5, 0.5], abs=1e-8)
    return result.report.systems[0].iterations


def test_method_preconditioner_and_options_take_effect(monkeypatch):
    assert iterations(PETScKSP("preonly", "lu")) == 1
    plain, incomplete = (iterations(PETScKSP("gmres", kind)) for kind in ("none", "ilu"))
    deeper = iterations(PETScKSP("gmres", "ilu", {"pc_factor_levels": 4}))
    assert plain > incomplete > deeper
    monkeypatch.setenv("SINKEQ_PETSC_OPTIONS", "-ksp_type gmres -pc_type ilu -pc_factor_levels 4")
    assert iterations("petsc") == deeper


def test_a_game_is_never_assembled(monkeypatch):
    game = gallery.planted((100, 100))
    expected = sinkeq.limit_distribution(game).probabilities
    monkeypatch.delattr(Laplacian, "matrix")
    result = sinkeq.limit_distribution(game, solver=Config(petsc_size=1000))
    assert result.report.systems[0].backend == "petsc"
    assert result.probabilities == pytest.approx(expected, abs=2e-8)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "gmers"}, "did you mean 'gmres'"),
        ({"preconditioner": "gamgg"}, "did you mean 'gamg'"),
        ({"options": "ksp_type gmres"}, "must look like"),
        ({"options": "-ksp_tpye gmres"}, "did not use the option -ksp_tpye"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(sinkeq.InputError, match=message):
        iterations(Config(solver="petsc", options={"petsc": options}))


@pytest.mark.parametrize("version", ["3.22", "3.25"])
def test_options_work_with_an_older_petsc4py(version, monkeypatch):
    petsc = load_petsc()
    unprefixed = petsc.Options()

    class Options(petsc.Options):
        @property
        def used(self):
            if version == "3.22":
                raise AttributeError("used")
            return unprefixed.used

    expected = iterations(solver := PETScKSP("gmres", "ilu", {"pc_factor_levels": 4}))
    monkeypatch.setattr(petsc, "Options", Options)
    assert iterations(solver) == expected


def test_an_iteration_limit_raises():
    with pytest.raises(sinkeq.SolverError, match="limit of 1 iterations"):
        iterations(Config(solver=PETScKSP(preconditioner="gamg"), max_iterations=1))


def test_signals_stay_with_the_program():
    code = (
        "import os, signal, sinkeq; "
        "sinkeq.limit_distribution(sinkeq.gallery.grid(3), solver='petsc'); "
        "os.kill(os.getpid(), signal.SIGTERM)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, timeout=300)
    assert (done.returncode, done.stderr) == (-signal.SIGTERM, b"")


def test_an_interrupt_inside_a_product_stays_an_interrupt(monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(Laplacian, "apply", interrupt)
    with pytest.raises(KeyboardInterrupt):
        sinkeq.limit_distribution(gallery.planted((30, 30)), solver="petsc")


@pytest.mark.parametrize("drift", [1, 2])
def test_multigrid_on_a_grid_that_is_not_symmetric(drift):
    weights = gallery.grid(120).regular.tocoo()
    weights.data *= np.random.default_rng(0).uniform(0.2, 1, weights.nnz)
    weights.data[weights.col == weights.row + 1] *= drift
    chain, brief = sinkeq.EpsilonChain(weights), Config(solver="petsc", max_iterations=150)
    for function in (sinkeq.limit_distribution, sinkeq.hitting_probabilities):
        expected = function(chain, solver="scipy").probabilities
        assert function(chain, solver=brief).probabilities == pytest.approx(expected, abs=2e-8)
