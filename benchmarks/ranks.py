"""Two MPI ranks against one single-threaded rank, both on PETSc.

``python -m benchmarks.ranks`` prints the table of docs/mpi.md. Private memory is read from Linux's
``/proc``: it is the resident memory that maps no file.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import sinkeq
from sinkeq import gallery
from sinkeq.linsolve import Config
from sinkeq.linsolve.certify import refinement

from .measure import by_size, print_header, print_row
from .workloads import Workload

NAMES = by_size(["planted 2^10"], ["planted 2^17"], ["planted 2^22", "grid 1000"])
MPIEXEC = shutil.which("mpiexec", path=f"{Path(sys.executable).parent}:{os.environ['PATH']}")


class Job(NamedTuple):
    """Seconds for the solve, dealing included, and for the whole call; each rank's peak GB."""

    solve: float
    whole: float
    private: list[float]
    probabilities: list[float]


def compare(name: str) -> tuple[Job, Job]:
    """The quickest of a few jobs on one rank and on two, which take turns."""
    workload = Workload(name, reference=False)
    expected = workload.solve().probabilities
    with tempfile.TemporaryDirectory() as folder:
        source = name.split()[1]
        if workload.payoffs is not None:
            np.save(source := f"{folder}/game.npy", workload.payoffs)
        del workload
        jobs = [[_job(ranks, source) for ranks in (1, 2)] for _ in range(by_size(1, 1, 3))]
    assert all(np.abs(job.probabilities - expected).max() <= 2e-8 for pair in jobs for job in pair)
    one, two = map(min, zip(*jobs, strict=True))
    return one, two


def _job(ranks: int, source: str) -> Job:
    command = [str(MPIEXEC), "-n", str(ranks), sys.executable, "-m", "benchmarks.ranks", source]
    single = dict.fromkeys(("SINKEQ_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    printed = subprocess.check_output(
        command, cwd=Path(__file__).parents[1], env=os.environ | single
    )
    return Job(*json.loads(printed))


def _rank(source: str) -> None:
    """What each rank runs, on a game's file or a grid's side."""
    from mpi4py import MPI

    world, config = MPI.COMM_WORLD, Config(solver="petsc", mpi_size=0)
    small = gallery.grid(100) if source.isdecimal() else gallery.planted((2,) * 10)
    sinkeq.limit_distribution(small, solver=config, comm=world)
    model: Any = None
    if world.rank == 0:
        model = gallery.grid(int(source)) if source.isdecimal() else sinkeq.read_game(source)

    # The solve runs from the first residual to the last, and so holds PETSc's set-up.
    peaks, measure = [], refinement.Residual._measure

    def watched(residual: refinement.Residual) -> None:
        if not peaks:
            Path("/proc/self/clear_refs").write_text("5")  # Forget the peak so far.
        status = Path("/proc/self/status").read_text()
        peak, files = map(int, re.findall(r"(?:VmHWM|RssFile):\s*(\d+)", status))
        peaks.append((peak - files) * 1024 / 1e9)
        measure(residual)

    refinement.Residual._measure = watched
    world.Barrier()
    start = time.perf_counter()
    result = sinkeq.limit_distribution(model, solver=config, comm=world)
    whole, (system,) = time.perf_counter() - start, result.report.systems
    private = world.allgather(max(peaks))
    assert system.ranks == world.size
    if world.rank == 0:
        print(json.dumps(Job(system.seconds, whole, private, result.probabilities.tolist())))


class TwoRanks:
    """The targets are at least 1.5 and at most 0.65."""

    params = (NAMES,)
    param_names = ("workload",)

    def setup(self, name: str) -> None:
        if not MPIEXEC:
            raise NotImplementedError  # How asv is told to skip.

    def track_speedup(self, name: str) -> float:
        one, two = compare(name)
        return one.solve / two.solve

    def track_private_memory(self, name: str) -> float:
        one, two = compare(name)
        return max(two.private) / one.private[0]

    track_speedup.unit = track_private_memory.unit = "ratio"


def main() -> None:
    print_header("workload", "measure", "one rank", "two ranks", "ratio")
    for name in NAMES:
        one, two = compare(name)
        print_row(name, "solve, s", one.solve, two.solve, one.solve / two.solve)
        print_row(name, "whole call, s", one.whole, two.whole, one.whole / two.whole)
        for rank, own in enumerate(two.private):
            print_row(name, f"rank {rank}'s private GB", *one.private, own, own / one.private[0])


if __name__ == "__main__":
    _rank(sys.argv[1]) if sys.argv[1:] else main()
