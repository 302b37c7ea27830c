"""Plug-ins, found through real entry points in a new process."""

import json
import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).resolve().parents[3] / "examples"


@pytest.fixture
def run(tmp_path):
    """Run Python beside the example plug-in, a broken one, and a petsc4py that fails to import."""
    project = tomllib.loads((EXAMPLES / "plugin" / "pyproject.toml").read_text())["project"]
    entries = project["entry-points"]["sinkeq.backends"] | {"broken": "no_such_module:Solver"}
    (info := tmp_path / "plugins-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: plugins\nVersion: 1\n")
    lines = [f"{name} = {target}\n" for name, target in entries.items()]
    (info / "entry_points.txt").write_text("[sinkeq.backends]\n" + "".join(lines))
    (tmp_path / "petsc4py.py").write_text("raise ValueError('numpy.dtype size changed')")
    path = os.pathsep.join(map(str, (tmp_path, EXAMPLES / "plugin")))

    def run(*arguments, **variables):
        environment = os.environ | {"PYTHONPATH": path} | variables
        command = [sys.executable, *map(str, arguments)]
        return subprocess.run(
            command, env=environment, capture_output=True, text=True, cwd=tmp_path
        )

    return run


def test_the_example_conforms_and_takes_settings(run):
    code = """if True:
        import sinkeq
        sinkeq.linsolve.check_backend("ilu")
        limit = sinkeq.limit_distribution(sinkeq.gallery.grid(20))
        print(limit.report.systems[0].backend, sinkeq.linsolve.load_config().options)
    """
    done = run("-c", code, SINKEQ_SOLVER="ilu", SINKEQ_ILU_DROP="0.01")
    assert done.stdout == "ilu {'ilu': {'drop': '0.01'}}\n", done.stderr


def test_backends_that_cannot_run_say_why_and_harm_nothing(run):
    listed = json.loads(run("-m", "sinkeq", "backends", "--json").stdout)["backends"]
    missing = {entry["name"]: entry["detail"] for entry in listed if not entry["available"]}
    assert len(listed) == 7 and set(missing) == {"broken", "petsc"}
    assert "no_such_module" in missing["broken"]
    assert "size changed" in missing["petsc"] and "make petsc" in missing["petsc"]

    limit = "-m", "sinkeq", "limit", EXAMPLES / "tie.nfg"
    assert run(*limit, SINKEQ_PETSC_SIZE="0", SINKEQ_DIRECT_SIZE="0").returncode == 0
    named = run(*limit, "--solver", "petsc")
    assert named.returncode == 3 and "make petsc" in named.stderr
