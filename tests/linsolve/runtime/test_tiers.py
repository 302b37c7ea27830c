"""Small models are solved without the compiler, and get the answers that it would give."""

import os
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from sinkeq.linsolve.certify import arithmetic
from sinkeq.linsolve.runtime import interpreter
from sinkeq.linsolve.runtime.compiled import kernel

ROOT = Path(__file__).resolve().parents[3]


def started(*arguments, cache, **variables):
    variables = {
        **os.environ,
        "NUMBA_CACHE_DIR": str(cache),
        "XDG_CACHE_HOME": str(cache),
        "SINKEQ_KERNELS": "auto",
        **variables,
    }
    command = [sys.executable, *arguments]
    return subprocess.run(command, env=variables, cwd=ROOT, capture_output=True, text=True)


@kernel
def _widened(small, flags, x):
    total = small[0] * small[0] + (flags[0] + flags[0]) + ((x > 0) + (x > 1))
    for value in small:
        total += value << 9
    return total, x / (total - total), ~flags[0]


@kernel
def _wrapping(out, factor):
    out[0] += 1
    return out[0] * factor * factor


def test_arithmetic_is_that_of_compiled_code(monkeypatch):
    monkeypatch.setattr(interpreter.Steps, "most", np.inf)
    arguments = np.array([200, 7], np.uint8), np.array([True]), np.float64(3)
    assert (
        interpreter.interpret(_widened, arguments)
        == _widened(*arguments)
        == (145_988, np.inf, False)
    )
    with pytest.raises(interpreter.NeedsCompilerError):
        interpreter.interpret(_wrapping, (np.zeros(1, np.int64), 2**40))


def test_a_fused_product_is_rounded_once():
    for a, b in np.random.default_rng(0).normal(size=(200, 2)).tolist():
        assert arithmetic._exact_fma(a, b, -a * b) == Fraction(a) * Fraction(b) - Fraction(a * b)


@pytest.mark.parametrize(
    "line",
    [
        "limit examples/tie.nfg",
        "rank examples/three_player.nfg",
        "rank examples/win_rates.csv --symmetric --method alpharank --alpha 5",
        "hitting examples/cycle.nfg",
        "time examples/ruin.tra",
        "rank {}/doubles.csv --symmetric",
        "limit examples/convention.csv --network examples/villages.csv",
        "plot examples/three_player.nfg -o {}/graph.png",
    ],
)
def test_a_first_run_compiles_nothing(line, tmp_path):
    np.savetxt(tmp_path / "doubles.csv", np.random.default_rng(0).normal(size=(9, 9)), "%.17g", ",")
    done = started("-m", "sinkeq", *line.format(tmp_path).split(), cache=tmp_path)
    assert done.returncode == 0
    assert "compiling" not in done.stderr
    assert not list(tmp_path.rglob("*.nbc"))


def test_a_kernel_that_runs_long_starts_again_compiled(tmp_path):
    code = """
import numpy as np
from sinkeq.linsolve.runtime import tiers
from sinkeq.linsolve.systems.products import end_product as add
tiers._STEPS_BEFORE_COMPILING = 345
for count in 30, 30:
    out = np.zeros(count)
    add(0, count, np.ones(count), np.ones(count), out)
    print(out.min(), out.max(), len(add.signatures))
"""
    assert started("-c", code, cache=tmp_path).stdout == "1.0 1.0 0\n1.0 1.0 1\n"


def test_interpreted_kernels_agree_with_the_oracle(tmp_path):
    code = """
import numpy as np, sinkeq
from sinkeq.linsolve.runtime import tiers
from tests import oracle
from tests.reduction.test_against_oracle import random_chain
from tests.reduction.test_terms import POWERS, assert_right, random_terms
for seed, shape in enumerate([(3, 4), (2, 2, 2, 2), (9, 8), (3, 2, 12)]):
    random = np.random.default_rng(seed)
    for payoffs in random.integers(0, 3, (len(shape), *shape)), random.random((len(shape), *shape)):
        oracle.assert_agrees(game := sinkeq.Game(payoffs), oracle.of_game(payoffs), random)
        oracle.assert_within_bound(sinkeq.alpharank(game), oracle.alpharank(payoffs))
    parts = [m * 10.0 ** random.uniform(-300, 300, m.shape) for m in random_chain(random, 15)]
    oracle.assert_agrees(sinkeq.EpsilonChain(*parts), oracle.of_chain(*parts), random)
    assert_right(15, random_terms(random, 15, list(POWERS)[seed]), random)
print(tiers.refused)
"""
    done = started("-c", code, cache=tmp_path, SINKEQ_KERNELS="interpreted")
    assert (done.stdout, done.stderr) == ("{}\n", "")
    assert not list(tmp_path.rglob("*.nbc"))


def test_long_lines_are_interpreted_in_both_directions(tmp_path):
    code = """
import numpy as np, sinkeq
from sinkeq.games.response.lines import sort_lines
from sinkeq.games.response.operator import LineOperator
from sinkeq.linsolve.runtime import tiers
for shape in (51, 64), (3, 708):
    u, v, x = np.random.default_rng(0).random((3, *shape))
    products = LineOperator(x.size, sort_lines(sinkeq.Game([u, v]).exact), False)
    for sign in 1, -1:
        products.multiply(x.ravel(), out := np.zeros(x.size), sign < 0)
        down = (np.maximum(sign * (u - u[:, None]), 0) * x).sum(axis=1)
        across = (np.maximum(sign * (v[:, None] - v[..., None]), 0) * x[:, None]).sum(axis=2)
        assert np.allclose(out, (down + across).ravel(), rtol=1e-12, atol=0)
print(tiers.refused)
"""
    done = started("-c", code, cache=tmp_path, SINKEQ_KERNELS="interpreted")
    assert (done.stdout, done.stderr) == ("{}\n", "")


def test_an_unknown_mode_is_refused(tmp_path):
    done = started("-m", "sinkeq", "limit", "examples/tie.nfg", cache=tmp_path, SINKEQ_KERNELS="x")
    assert done.returncode == 2
    assert "SINKEQ_KERNELS must be one of auto, compiled, interpreted" in done.stderr
