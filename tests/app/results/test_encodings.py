"""Printing works wherever standard output goes, as on Windows or in a bare container."""

import io
import pickle
import subprocess
import sys

import pytest

import sinkeq
from sinkeq import gallery


def printed(monkeypatch, encoding, *things):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding, write_through=True))
        print(*things)
        return sys.stdout.buffer.getvalue().decode(encoding)


@pytest.fixture
def game():
    return sinkeq.Game.symmetric([[4, 0], [3, 2]], strategies=["鹿", "Lièvre"])


@pytest.mark.parametrize("encoding", ["ascii", "cp1252", "cp437", "utf-8"])
def test_every_public_object_prints(monkeypatch, encoding, game):
    many = sinkeq.EpsilonChain([[0] * 30] * 30)
    things = [game, gallery.ladder(2), sinkeq.sink_equilibria(many), sinkeq.Dirichlet(2)]
    for function in sinkeq.limit_distribution, sinkeq.hitting_probabilities, sinkeq.long_run:
        things += [function(game), function(many), function(game).report]
    things += [sinkeq.alpharank(game), sinkeq.alpharank(game, 2.0)]
    things.append(sinkeq.sweep(game, etas=[0.1], deltas=[0.1], prior={(0, 1): 1}))
    for thing in things:
        assert printed(monkeypatch, encoding, thing).strip()
    assert printed(monkeypatch, encoding, things).startswith("[Game(2")


def test_stand_ins_read_well_and_keep_columns_in_line(monkeypatch, game):
    text = printed(monkeypatch, "ascii", sinkeq.alpharank(game))
    assert text.startswith("alpha-Rank (alpha = inf): 2x2 game")
    table = text.split("\n\n")[1].splitlines()[1:]
    assert r"\u9e7f" in text and len(set(map(len, table))) == 1
    text = printed(monkeypatch, "cp1252", sinkeq.alpharank(game))
    assert "2×2 game" in text and "Lièvre" in text


def test_an_unpickled_result_prints_in_a_fresh_process(game):
    result = sinkeq.limit_distribution(game)
    program = "import pickle, sys; print(pickle.load(sys.stdin.buffer))"
    command = sys.executable, "-X", "utf8", "-c", program
    done = subprocess.run(command, input=pickle.dumps(result), capture_output=True, check=True)
    assert done.stdout.decode().startswith("Where play ends: 2×2 game")
