"""What the ranks of the MPI tests run: ``programs.py NAME``. Each fails by raising."""

import os
import sys

import numpy as np
from mpi4py import MPI

import sinkeq
from sinkeq import gallery
from sinkeq.linsolve import Config, Laplacian
from sinkeq.linsolve.dispatch import attempts
from sinkeq.linsolve.mpi.crew import lead
from sinkeq.linsolve.runtime.cores import core_count
from sinkeq.linsolve.runtime.threads import thread_count

WORLD = MPI.COMM_WORLD
SPREAD = Config(solver="petsc", mpi_size=0)
EXACT = (sinkeq.limit_distribution, sinkeq.hitting_probabilities, sinkeq.long_run)


def compare(function, model, solver=SPREAD, comm=WORLD):
    """The kinds of system that were shared; the result must be the one-process result."""
    shared, alone = function(model, solver=solver, comm=comm), function(model)
    assert shared.model is model and shared.sinks == alone.sinks and shared.error_bound <= 1e-8
    difference = np.abs(shared.probabilities - alone.probabilities).max()
    assert difference <= shared.error_bound + alone.error_bound, (function, model)
    return {system.kind for system in shared.report.systems if system.ranks == comm.size}


def workloads():
    ties = gallery.tied((6, 5, 4), seed=3).payoffs
    for model in [
        gallery.planted((41, 70)),
        gallery.planted((2,) * 9),
        gallery.tied((30, 30)),
        gallery.potential((5, 1, 4, 3)),
        sinkeq.Game(ties.astype(int).astype(object) + 10**30),
        sinkeq.Game(ties * 1e-305),
        sinkeq.Game(gallery.potential((9, 9)).payoffs, tie_tolerance=0.01),
        gallery.grid(40),
    ]:
        for function in EXACT:
            assert "absorbing" in compare(function, model), (function, model)
    for function in (sinkeq.long_run, sinkeq.alpharank):
        assert compare(function, gallery.zero_sum(30)) == {"stationary"}
    for model in gallery.planted((41, 70)), gallery.tied((30, 30)), gallery.grid(40):
        shared, alone = (sinkeq.passage_times(model, solver=SPREAD, comm=c) for c in (WORLD, None))
        assert WORLD.size in {system.ranks for system in shared.report.systems}
        assert np.allclose(shared.values, alone.values, shared.error_bound + alone.error_bound, 0)
    # Sinks of several classes: with listed exits, and with many states that have only ties.
    assert "stationary" in compare(sinkeq.alpharank, gallery.min_effort(70))
    assert "stationary" in compare(sinkeq.long_run, gallery.tied((70, 70), sinks=0))
    assert compare(EXACT[0], gallery.slow_pseudosink(30)) == {"stationary", "absorbing"}
    assert compare(EXACT[0], gallery.small_pseudosinks(7)) == {"stationary", "absorbing"}
    # These have fewer rows than there are ranks.
    assert compare(EXACT[2], sinkeq.EpsilonChain([[1, 2], [3, 0]])) == {"stationary"}
    assert compare(EXACT[1], sinkeq.EpsilonChain([[0, 1, 3], [0] * 3, [0] * 3])) == {"absorbing"}
    assert compare(EXACT[0], sinkeq.Game.symmetric([[4, 0], [3, 2]])) == {"absorbing"}


def behaviour():
    assert compare(EXACT[0], gallery.planted((300, 300)), "auto") == {"absorbing"}
    assert not compare(EXACT[0], gallery.planted((30, 30)), "auto")
    assert not compare(EXACT[0], gallery.metastable(100), Config(mpi_size=0))
    part = WORLD.Split(WORLD.rank // 2)
    compare(EXACT[0], gallery.planted((20, 20), seed=WORLD.rank // 2), comm=part)
    assert lead(WORLD, thread_count) == max(core_count() // WORLD.size, 1)
    stalled = Config(solver="petsc", mpi_size=0, max_iterations=1)
    for error, options in (
        (sinkeq.InputError, {"tol": -1}),
        (sinkeq.SolverError, {"solver": stalled}),
    ):
        try:
            sinkeq.limit_distribution(gallery.grid(30), comm=WORLD, **options)
        except error:
            continue
        raise AssertionError(f"rank {WORLD.rank} saw no {error}")


def command(sabotage):
    """The command line, with the last rank doing `sabotage` in the middle of a solve."""
    from sinkeq.cli import main

    if WORLD.rank == WORLD.size - 1:
        Laplacian.apply = lambda *_, **__: sabotage()
        attempts._guarded = lambda call, argument: call(argument)
    del sys.argv[1]
    main()


def killed():
    command(lambda: os.kill(os.getpid(), 9))


def failing():
    def fail():
        raise MemoryError("no room")

    command(fail)


if __name__ == "__main__":
    globals()[sys.argv[1]]()
