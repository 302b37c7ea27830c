"""The examples and other people's files give their known answers."""

import json
from pathlib import Path

import numpy as np
import pytest

import sinkeq
from tests.shared_data import expected_games, load_expected, shared_path

EXAMPLES = Path(__file__).resolve().parents[3] / "examples"


@pytest.mark.parametrize("name", expected_games())
def test_sinks_and_limit(name):
    game, facts = load_expected(name)
    assert list(game.shape) == facts["shape"]
    limit = sinkeq.limit_distribution(game)
    assert [len(sink) for sink in limit.sinks] == facts["sink_sizes"]
    assert [sink[0] for sink in limit.sinks] == facts["sink_first"]
    assert abs(limit.probabilities - facts["uniform_pure_limit"]).max() <= limit.error_bound + 1e-15
    if "long_run" in facts:
        shares = sinkeq.long_run(game)
        assert abs(shares.probabilities - facts["long_run"]).max() <= shares.error_bound + 1e-15


@pytest.mark.parametrize("name", ["storm/die.tra", "prism/dice.tra", "prism/dice.exact.tra"])
def test_a_die_is_fair(name):
    chain = sinkeq.read_chain(shared_path(name))
    limit = sinkeq.limit_distribution(chain, prior={chain.state("init"): 1})
    assert limit.probabilities == pytest.approx([1 / 6] * 6, abs=1e-8)
    assert limit.sinks[-1].tolist() == [chain.state("six")] == [12]


def test_crowds():
    chain = sinkeq.read_chain(shared_path("storm/crowds5_5.tra"), absorbing="observe0Greater1")
    limit = sinkeq.limit_distribution(chain, prior={0: 1})
    observed = ["observe0Greater1" in chain.label(sink[0]) for sink in limit.sinks]
    transitions = np.loadtxt(shared_path("storm/crowds5_5.tra"), skiprows=1)
    sources, targets = transitions[:, :2].T.astype(int)
    goal = np.array(["observe0Greater1" in label for label in chain.labels])
    chance = goal.astype(float)
    for _ in range(2000):
        chance = np.maximum(np.bincount(sources, transitions[:, 2] * chance[targets]), goal)
    assert limit.probabilities[observed].sum() == pytest.approx(chance[0], abs=1e-8)
    # The published figure has only Storm's default precision.
    assert chance[0] == pytest.approx(0.3328800375801578, abs=1e-6)


def test_ugly_labels():
    game = sinkeq.read_game(shared_path("gameanalysis/ugly.nfg"))
    assert game.players == ('player\n "1"', "a", "a")
    assert game.strategies == (("1", "2"), ("1", '"2"\n'), ("1", "1"))


def test_every_line_of_the_tournament_is_read():
    path = shared_path("open_spiel/bot_table_file.txt")
    game = sinkeq.read_game(path, symmetric=True)
    assert list(game.strategies[0]) == sorted(game.strategies[0])
    for line in path.read_text().splitlines():
        _, row, _, column, rest = line.split("'")
        assert game.payoffs[0].flat[game.state((row, column))] == float(rest.strip(", )"))


@pytest.mark.parametrize("name", ["cycle", "tie", "three_player"])
def test_examples_are_the_papers_games(name):
    paper = json.loads(shared_path("paper_games.json").read_text())
    assert sinkeq.read_game(EXAMPLES / f"{name}.nfg").payoffs.tolist() == paper[name]["payoffs"]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("cycle.nfg", [7 / 9, 2 / 9]),
        ("tie.nfg", [89 / 135, 46 / 135]),
        ("three_player.nfg", [0.675373552554991, 0.324626447445009]),
        ("stag_hunt.csv", [5 / 12, 7 / 12]),
        ("matches.csv", [1 / 2, 1 / 2]),
    ],
)
def test_example_games(name, expected):
    limit = sinkeq.limit_distribution(sinkeq.read_game(EXAMPLES / name))
    assert limit.probabilities == pytest.approx(expected, abs=1e-8)


def test_nobody_ends_as_the_novice():
    game = sinkeq.read_game(EXAMPLES / "win_rates.csv", symmetric=True)
    (sink,) = sinkeq.sink_equilibria(game)
    assert set(np.ravel([game.profile(state) for state in sink])) == {"Rusher", "Turtle", "Scout"}


@pytest.mark.parametrize(
    ("name", "start", "expected"),
    [("leak.csv", "here", [1 / 4, 3 / 4]), ("ruin.tra", "init", [9 / 13, 4 / 13])],
)
def test_example_chains(name, start, expected):
    chain = sinkeq.read_chain(EXAMPLES / name)
    limit = sinkeq.limit_distribution(chain, prior={chain.state(start): 1})
    assert limit.probabilities == pytest.approx(expected, abs=1e-8)
