"""Imports flow one way, and the package works once it is installed."""

import ast
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
MAY_IMPORT = {
    "linsolve": {"linsolve"},
    "backends": {"backends", "linsolve"},
    "reduction": {"reduction", "linsolve"},
    "games": {"games", "reduction", "linsolve"},
}
SOLVER_LIBRARIES = ("scipy.sparse.linalg", "scipy.linalg", "numpy.linalg", "pyamg", "petsc4py")


def imported(folder):
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                yield from (prefix + alias.name for alias in node.names)


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_flow_one_way(folder):
    ours = {[*name.split("."), ""][1] for name in imported(folder) if name.startswith("sinkeq")}
    assert ours and ours <= MAY_IMPORT[folder]


def test_the_reduction_knows_no_solver():
    assert not [name for name in imported("reduction") if name.startswith(SOLVER_LIBRARIES)]


@pytest.mark.parametrize("form", ["wheel", "git"])
def test_an_installed_copy_solves_beside_the_users_own_modules(form, tmp_path):
    def run(*command, **options):
        done = subprocess.run(command, capture_output=True, text=True, **options)
        assert done.returncode == 0, done.stderr
        return done.stdout

    source, site, work = (tmp_path / name for name in ("source", "site", "work"))
    for folder in ("app", *MAY_IMPORT):
        shutil.copytree(
            ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__")
        )
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    pip, quick = (sys.executable, "-m", "pip"), ("--no-deps", "--no-build-isolation")
    if form == "wheel":
        run(*pip, "wheel", *quick, "-w", tmp_path, source)
        (package,) = tmp_path.glob("*.whl")
    else:
        git = "git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.invalid"
        for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Add all"]):
            run(*git, *step)
        package = f"git+{source.as_uri()}"
    run(*pip, "install", *quick, "--target", site, package)
    assert {path.name.partition("-")[0] for path in site.iterdir()} == {"bin", "sinkeq"}
    assert len(list(site.rglob("*.py"))) == len(list(source.glob("[agrl]*/**/*.py"))) + len(
        list(source.glob("backends/*.py"))
    )

    work.mkdir()
    for name in ("games", "linsolve", "app"):
        (work / f"{name}.py").write_text("raise SystemExit('the wrong module')")
    options = {"cwd": work, "env": os.environ | {"PYTHONPATH": str(site)}}
    where = run(sys.executable, "-c", "import sinkeq.games as g; print(g.__file__)", **options)
    assert where.startswith(str(site))
    example = ROOT / "examples" / "cycle.nfg"
    printed = run(sys.executable, "-m", "sinkeq", "limit", example, "--json", **options)
    assert json.loads(printed)["sinks"][0]["probability"] == pytest.approx(7 / 9)
