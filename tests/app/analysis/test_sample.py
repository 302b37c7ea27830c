"""What a caller of `sample_limit` is promised beyond the numbers."""

import json
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from sinkeq import EpsilonChain, GraphicalGame, InputError, SymmetricGame, sample_limit
from sinkeq.games.dynamics import pacing
from sinkeq.games.sampling import atlas, network_runs, traps
from sinkeq.linsolve.runtime.progress import watching
from sinkeq.linsolve.runtime.threads import use_threads
from tests import sampled_games as games
from tests.sampled_games import ring

ROOT = Path(__file__).parents[3]
MPIEXEC = Path(sys.executable).parent / "mpiexec"
KINDS = "table", "pairwise", "roles", "local_tables", "polymatrix", "couples"


def documents(**options):
    made = (getattr(games, kind)(np.random.default_rng(k)) for kind in KINDS for k in range(3))
    return [sample_limit(game, tol=0.15, seed=3, **options).to_dict() for game in made]


def test_a_seed_gives_one_answer_whatever_the_threads_the_clock_and_the_memory(monkeypatch):
    with use_threads(1):
        expected = documents()
    monkeypatch.setattr(network_runs.NetworkRuns, "threads_from", 0)
    monkeypatch.setattr(pacing, "_BATCH_SECONDS", 1e-3)
    monkeypatch.setattr(traps, "_SEARCH_SHARE", 1e9)
    monkeypatch.setattr(atlas, "_MOST_BYTES", 100_000)
    with use_threads(3):
        assert documents() == expected


@pytest.mark.skipif(not MPIEXEC.exists(), reason="needs the MPI that `make petsc` installs")
def test_ranks_share_the_runs_and_agree():
    code = (
        "import json; from mpi4py import MPI; from tests.app.analysis.test_sample import documents;"
        "found = MPI.COMM_WORLD.gather(documents(comm=MPI.COMM_WORLD));"
        "found and print(json.dumps(found))"
    )
    expected, launch = documents(), [MPIEXEC, "-n", "3", sys.executable]
    done = subprocess.run([*launch, "-c", code], capture_output=True, cwd=ROOT, timeout=300)
    assert json.loads(done.stdout) == [expected] * 3, done.stderr
    command = "-m sinkeq sample examples/convention.csv --network examples/villages.csv"
    arguments = [*command.split(), "--seed", "1", "--tol", "0.1", "--json"]
    alone, shared = (
        subprocess.run([*start, *arguments], capture_output=True, cwd=ROOT, timeout=300, check=True)
        for start in ([sys.executable], launch)
    )
    assert json.loads(alone.stdout) == json.loads(shared.stdout)


@pytest.mark.parametrize(
    "game", [SymmetricGame.pairwise(np.eye(2), 9), GraphicalGame.on_network(ring(9), np.eye(2))]
)
def test_ctrl_c_returns_the_runs_so_far(game):
    fractions = []

    def watch(stage, fraction):
        if stage == "sampling":
            fractions.append(fraction)
            if len(fractions) == 6:
                signal.raise_signal(signal.SIGINT)

    with watching(watch), pytest.warns(UserWarning, match="interrupted after"):
        result = sample_limit(game, seed=0)
    assert result.stopped == "interrupt" and result.runs >= 8 and 0 < fractions[-1] < 1
    assert result.lower[0][0] <= 0.5 <= result.upper[0][0]


def test_a_deadline_ends_even_one_endless_run():
    game = GraphicalGame.on_network(ring(3001), games.RPS, directed=True)
    with pytest.warns(UserWarning, match="max_seconds ran out after 0 runs"):
        result = sample_limit(game, max_steps=2**60, max_seconds=0.2)
    assert (result.lower[0].max(), result.upper[0].min()) == (0, 1)
    assert "Time ran out" in repr(result) and result.to_dict()["outcomes"] == []


def test_forms_of_a_result_with_many_players(tmp_path):
    game = GraphicalGame.on_network(ring(20_000), np.zeros((2, 2)), strategies=["A", "B"])
    result = sample_limit(game, tol=0.3, seed=0)
    lines = repr(result).splitlines()
    assert len(lines) < 40 and max(map(len, lines)) < 140 and "Mean over the 20,000" in repr(result)
    assert result.outcomes[0].size == 2**20_000 and "runs=" in repr(result.outcomes[0])
    frame = result.to_pandas()
    assert list(frame.columns) == ["player", "strategy", "probability", "lower", "upper"]
    assert len(frame) == 40_000 and (frame.probability == 0.5).all()
    for suffix in ".json", ".npz":
        result.save(tmp_path / f"result{suffix}")
    document = json.loads((tmp_path / "result.json").read_text())
    assert document == result.to_dict()
    assert (document["format"], document["version"]) == ("sinkeq-sampled-limit", 1)
    assert document["outcomes"][0]["size"] is None
    with np.load(tmp_path / "result.npz") as arrays:
        assert np.array_equal(arrays["lower"], frame.lower)


@pytest.mark.parametrize(
    "options",
    [
        {"tol": 0},
        {"tol": 1e-6},
        {"confidence": 1},
        {"max_states": 0},
        {"max_steps": 1.5},
        {"seed": -1},
    ],
)
def test_bad_options(options):
    with pytest.raises(InputError, match=next(iter(options))):
        sample_limit(SymmetricGame.pairwise(np.eye(2), 3), **options)


def test_gains_that_no_double_can_compare_are_refused():
    matrix = np.diag([1e300, 1e-300])
    for game in SymmetricGame.pairwise(matrix, 3), GraphicalGame.on_network(ring(3), matrix):
        with pytest.raises(InputError, match="orders of magnitude"):
            sample_limit(game)


def test_a_chain_is_refused():
    with pytest.raises(InputError, match="use long_run"):
        sample_limit(EpsilonChain(np.eye(2)))
