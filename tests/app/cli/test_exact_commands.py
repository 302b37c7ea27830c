import csv
import io
import json
from pathlib import Path

import numpy as np
import pytest

import sinkeq
from sinkeq import gallery
from tests.app.cli.commands import ROOT

DATA = ROOT.parent / "shared" / "data"


def chances(document):
    return [sink["probability"] for sink in document["sinks"]]


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_limit_of_the_tie_game(shell):
    document = shell.json("limit tie.nfg --tol 1e-12")
    assert chances(document) == pytest.approx([89 / 135, 46 / 135], abs=1e-12)
    assert [sink["size"] for sink in document["sinks"]] == [1, 1]
    assert document["error_bound"] <= 1e-12
    assert shell.notices == []
    assert "0.659259     1  (1, 1)" in shell("limit tie.nfg")
    assert [float(row["probability"]) for row in rows(shell("limit tie.nfg --csv"))] == (
        chances(shell.json("limit tie.nfg"))
    )


def test_limit_points_to_rank_only_for_a_large_sink(shell):
    assert "sinkeq rank" in shell("limit win_rates.csv --symmetric")
    assert "sinkeq rank" not in shell("limit tie.nfg")
    assert chances(shell.json("limit win_rates.csv --symmetric")) == pytest.approx([1])


def test_sinks_marks_nash_equilibria(shell):
    tie, cycle = shell.json("sinks tie.nfg"), shell.json("sinks cycle.nfg")
    assert [sink["nash"] for sink in tie["sinks"]] == [True, True]
    assert tie["nash_outside_sinks"] == [["3", "3"]]
    assert [(s["nash"], s["nash_count"]) for s in cycle["sinks"]] == [(False, 0), (True, 1)]
    assert cycle["sinks"][0]["states"] == [["1", "1"], ["1", "2"], ["2", "1"], ["2", "2"]]
    assert shell("sinks tie.nfg").endswith("(3, 3)\n")
    assert shell("sinks tie.nfg --csv").splitlines()[1:] == [
        "1,1,1,True",
        "2,2,2,True",
        ",3,3,True",
    ]
    (cut,) = shell.json("sinks cycle.nfg --top 1")["sinks"]
    assert (cut["size"], cut["states"]) == (4, [["1", "1"]])


def test_tie_tolerance_changes_sinks_and_equilibria(shell):
    (sink,) = shell.json("sinks stag_hunt.csv --tie-tolerance 2")["sinks"]
    assert (sink["size"], sink["nash_count"]) == (4, 4)


def test_hitting_for_chosen_sinks(shell):
    document = shell.json("hitting tie.nfg --sink 2")
    assert [sink["number"] for sink in document["sinks"]] == [2]
    assert document["states"][1] == ["1", "2"]
    assert document["probabilities"][1] == pytest.approx([0.4])
    assert len(rows(shell("hitting tie.nfg --csv --top 4"))) == 4
    assert "from 1 to 2" in shell.error("hitting tie.nfg --sink 3")


def test_rank_by_each_method(shell):
    game = sinkeq.read_game("win_rates.csv", symmetric=True)
    methods = {
        "": sinkeq.long_run(game),
        "--method alpharank": sinkeq.alpharank(game),
        "--method alpharank --alpha 2 --m 7": sinkeq.alpharank(game, alpha=2, m=7),
        "--method alpharank --single-population": sinkeq.alpharank(game, single_population=True),
    }
    for flags, result in methods.items():
        line = f"rank win_rates.csv --symmetric {flags}"
        board = shell.json(line)["leaderboard"][:4]
        expected = dict(zip(game.strategies[0], result.marginals[0], strict=True))
        assert {row["strategy"]: row["probability"] for row in board} == pytest.approx(expected)
        assert (board[0]["rank"], board[3]["strategy"]) == (1, "Novice")
        assert rows(shell(f"{line} --csv --top 1"))[0]["strategy"] == board[0]["strategy"]
        assert "Novice" not in shell(f"{line} --top 2")
    assert len(rows(shell("rank win_rates.csv --symmetric --csv --profiles"))) == 16


def test_every_exact_command_takes_a_chain(shell):
    assert [s["states"] for s in shell.json("sinks leak.csv")["sinks"]] == [["left"], ["right"]]
    assert chances(shell.json("limit leak.csv --start here")) == pytest.approx([1 / 4, 3 / 4])
    assert shell.json("hitting ruin.tra")["probabilities"][2] == pytest.approx([9 / 13, 4 / 13])
    assert rows(shell("rank leak.csv --start there --csv --top 1"))[0]["state"] == "right"


def test_limit_totals_a_model_checkers_labels(shell):
    line = "limit ruin.tra --start init --absorbing ahead"
    assert shell.json(line)["labels"] == pytest.approx(
        {"broke": 9 / 19, "ahead": 10 / 19, "rich": 0}
    )
    assert "ahead     0.526316" in shell(line)


@pytest.mark.skipif(not DATA.is_dir(), reason="../shared/data is absent")
def test_crowds(shell):
    line = f"limit {DATA}/storm/crowds5_5.tra --start 0 --absorbing observe0Greater1"
    found = shell.json(line)["labels"]["observe0Greater1"]
    # By SciPy's spsolve on the file's matrix. Storm's published 0.33288004 is 3e-7 from it.
    assert found == pytest.approx(0.33287974146714217, abs=1e-8)


def test_output_files_beside_the_table(shell):
    assert "0.659259" in shell("limit tie.nfg -o r.npz")
    assert np.load("r.npz")["probabilities"] == pytest.approx([89 / 135, 46 / 135])
    assert shell.json("rank tie.nfg -o r.json") == json.loads(Path("r.json").read_text())


def test_solver_and_config_choose_the_backend(shell):
    np.save("g.npy", gallery.planted((20, 20)).payoffs)
    Path("other.toml").write_text('solver = "gth"\n')
    for flags, backend in (
        ("--config other.toml", "gth"),
        ("--config other.toml --solver scipy", "scipy"),
    ):
        systems = shell.json(f"limit g.npy {flags}")["report"]["systems"]
        assert {system["backend"] for system in systems} == {backend}
    Path("short.toml").write_text("max_iterations = 1\n")
    assert "krylov" in shell.error("limit g.npy --config short.toml --solver krylov", status=3)


def test_convert_keeps_the_answer(shell):
    assert shell("convert stag_hunt.csv -o hunt.nfg") == "Wrote hunt.nfg: 2×2 game.\n"
    assert shell.json("limit hunt.nfg")["sinks"] == shell.json("limit stag_hunt.csv")["sinks"]
    assert shell.json("convert leak.csv -o leak.dot")["output"] == "leak.dot"
    assert Path("leak.dot").read_text().count("->") == 4


def test_backends_lists_every_solver(shell):
    listed = {backend["name"]: backend for backend in shell.json("backends")["backends"]}
    assert {"gth", "krylov", "petsc", "pyamg", "scipy"} <= set(listed)
    assert listed["scipy"]["available"] is True
    assert listed["petsc"]["detail"] in shell("backends")
