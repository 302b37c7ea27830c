"""Running out of memory ends in one clear line and status 2."""

import platform
import subprocess
import sys

import pytest

import sinkeq
from sinkeq import gallery
from sinkeq.linsolve import Config

linux = pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="needs Linux and glibc")

# The limit falls as SuperLU starts, so that the test does not depend on the libraries' sizes.
LIMITED = """
import resource, sys, psutil, scipy.sparse.linalg as linalg
def splu(*arguments, real=linalg.splu, **options):
    limit = psutil.Process().memory_info().vms + int(sys.argv[1]) * 2**20
    resource.setrlimit(resource.RLIMIT_AS, (limit, resource.RLIM_INFINITY))
    return real(*arguments, **options)
linalg.splu = splu
from sinkeq.cli import run
sys.exit(run(["limit", "grid.npz", "--solver", "scipy", "--json"]))
"""


def failure(*command):
    done = subprocess.run(command, capture_output=True, text=True, timeout=600)
    lines = [line for line in done.stderr.splitlines() if "compiling kernels" not in line]
    assert (done.returncode, done.stdout, len(lines)) == (2, "", 1), done.stderr
    assert lines[0].startswith("sinkeq: error: ")
    return lines[0]


@linux
@pytest.mark.parametrize("megabytes", [1, 40, 100])
def test_superlu_under_a_limit(shell, megabytes):
    sinkeq.write_chain(gallery.grid(500), "grid.npz")
    assert "out of memory" in failure(sys.executable, "-c", LIMITED, str(megabytes))


@linux
@pytest.mark.parametrize("megabytes", [-80, 50])
def test_too_little_to_load_the_libraries(shell, megabytes, monkeypatch):
    # The limit is relative to what numba takes, which differs between its versions.
    with monkeypatch.context() as patch:
        patch.setenv("OPENBLAS_NUM_THREADS", "1")
        code = "import numba, psutil; print(psutil.Process().memory_info().vms)"
        limit = int(subprocess.check_output([sys.executable, "-c", code])) + megabytes * 2**20
    line = f'ulimit -v {limit // 1024}; exec "$0" -m sinkeq limit tie.nfg'
    assert "memory" in failure("sh", "-c", line, sys.executable)


class Failing:
    def __init__(self, error):
        self.error = error

    def prepare(self, system):
        raise self.error


@pytest.mark.parametrize(
    ("error", "lacked_memory"),
    [
        (MemoryError(), True),
        (RuntimeError("SUPERLU_MALLOC fails for buf in intCalloc() at line 173"), True),
        (RuntimeError("Factor is exactly singular"), False),
    ],
)
def test_in_python_it_is_a_solver_error_and_a_memory_error(error, lacked_memory):
    with pytest.raises(sinkeq.SolverError) as caught:
        sinkeq.limit_distribution(gallery.grid(9), solver=Config(solver=Failing(error)))
    assert isinstance(caught.value, MemoryError) == lacked_memory
    assert "SUPERLU" not in str(caught.value)


def test_a_refusal_in_advance_has_the_same_status(shell, monkeypatch):
    sinkeq.write_game(gallery.planted((400, 400)), "large.npz")
    monkeypatch.setattr("sinkeq.linsolve.runtime.memory.available_bytes", lambda: 10**9)
    assert "out of memory" in shell.error("limit large.npz --solver scipy")
