"""`sinkeq rank` on a log of matches."""

import csv
import io
from pathlib import Path

import numpy as np
import pytest

import sinkeq
from tests.shared_data import shared_path


def test_every_form_holds_what_python_returns(shell):
    ranking = sinkeq.rank_matches("league.csv", seed=0)
    assert shell("rank league.csv -o out.npz") == f"{ranking}\n"
    document = shell.json("rank league.csv")
    assert document == ranking.to_dict()
    rows = list(csv.DictReader(io.StringIO(shell("rank league.csv --csv"))))
    assert rows == [{key: str(v) for key, v in row.items()} for row in document["leaderboard"]]
    assert ranking.to_pandas().to_dict("records") == document["leaderboard"]
    stored = np.load("out.npz")
    assert tuple(stored["agents"]) == ranking.agents
    assert np.array_equal(stored["upper"], ranking.upper)
    assert tuple(stored["agents"][stored["cycle"]]) == ranking.cycle
    assert "<table>" in ranking._repr_html_()


def test_options(shell):
    line = "rank league.csv --method long-run --samples 10 --seed 3 --confidence 0.5 --top 2"
    document = shell.json(line)
    settings = [document[key] for key in ("method", "samples", "seed", "confidence")]
    assert (settings, len(document["leaderboard"])) == (["long-run", 10, 3, 0.5], 2)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("rank league.csv --alpha 2", "--alpha is for a game"),
        ("rank league.csv --start a", "--start is for a game"),
        ("rank league.csv --symmetric", "'boomer' and 'random' never met"),
        ("rank tie.nfg --seed 1", "--seed is for a log"),
        ("rank tie.nfg --layout matches", "found no columns of matches"),
        ("limit log.csv", "this is a log of matches"),
        ("rank log.csv --zero-sum", "this is a log of matches"),
    ],
)
def test_what_does_not_apply_is_refused(shell, line, words):
    Path("log.csv").write_text("winner,loser\na,b\n")
    assert words in shell.error(line)


def test_any_command_takes_a_complete_log_as_a_game(shell):
    Path("log.csv").write_text("winner,loser\na,b\na,b\nb,a\nb,c\nc,a\n")
    Path("rates.csv").write_text(",a,b,c\na,1/2,2/3,0\nb,1/3,1/2,1\nc,1,0,1/2\n")
    for command in "sinks", "limit", "hitting", "rank":
        assert shell(f"{command} rates.csv --symmetric") == shell(f"{command} log.csv --symmetric")
        assert "Columns used: winner, loser" in shell.notices[0]


def test_a_game_in_long_form_is_still_ranked_as_a_game(shell):
    Path("game.csv").write_text("a,b,score_a,score_b\nC,C,3,3\nC,D,0,5\nD,C,5,0\nD,D,1,1\n")
    assert shell.json("rank game.csv")["format"] == "sinkeq-long-run"
    assert shell.json("rank game.csv --layout matches")["self_play"] == 2


def test_llmfao(shell):
    document = shell.json(f"rank {shared_path('llmfao/crowd-comparisons.csv')}")
    assert (document["matches"], document["pairs_played"]) == (8931, 927)
    best = document["leaderboard"][0]
    assert [best[key] for key in ("agent", "won", "drawn", "matches")] == ["GPT 4", 110, 28, 158]
