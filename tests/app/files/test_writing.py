import os
import random
import re
from fractions import Fraction

import networkx
import numpy as np
import pytest

import sinkeq
from sinkeq import EpsilonChain, Game, InputError, read_chain, read_game, write_chain, write_game
from sinkeq.files import atomic_write, csv_text, dot_text, terminal_text, write_model
from tests.app.files.exactly import described, fractions

LABELS = [
    "",
    " a ",
    "a",
    "a",
    'q"q',
    "it's",
    "b\\",
    '\\"',
    "x\r\ny",
    "é🎲",
    "\0",
    "%41",
    "{ }",
    "\ud800",
]
NUMBERS = {
    "doubles": lambda c: c.choice([1.0, 1 + 1e-10, c.random(), 5e-324, -1.7e308, 1e22, -0.0]),
    "integers": lambda c: c.choice([0, -5, 2**53 + 1, 2**63 - 1]),
    "huge": lambda c: c.choice([7, 2**64 + 1, -(10**300) - 1]),
    "fractions": lambda c: Fraction(c.randint(-99, 99), c.choice([1, 3, 8, 10**30, 7**40])),
}


def random_game(seed, numbers):
    chance = random.Random(seed)
    shape = [chance.randint(1, 3) for _ in range(chance.randint(1, 3))]
    flat = [NUMBERS[numbers](chance) for _ in range(len(shape) * np.prod(shape))]
    payoffs = np.array(flat, object if numbers == "huge" else None).reshape(-1, *shape)
    strategies = [chance.choices(LABELS, k=count) for count in shape]
    return Game(payoffs, chance.choices(LABELS, k=len(shape)), strategies, chance.choice([0, 0.1]))


@pytest.mark.parametrize("numbers", NUMBERS)
@pytest.mark.parametrize("name", ["a.nfg", "a.npz", "a.JSON"])
def test_a_game_loses_nothing(tmp_path, name, numbers):
    for seed in range(25):
        game = random_game(seed, numbers)
        write_game(game, tmp_path / name)
        assert described(read_game(tmp_path / name)) == described(game)


@pytest.mark.parametrize("numbers", NUMBERS)
@pytest.mark.peer("pygambit")
def test_pygambit_reads_what_we_write(tmp_path, numbers):
    import pygambit

    for seed in range(15):
        game = random_game(seed, numbers)
        write_game(game, tmp_path / "a.nfg")
        arrays = pygambit.read_nfg(str(tmp_path / "a.nfg")).to_arrays()
        found = np.array(arrays, float if numbers == "doubles" else object).tolist()
        assert found == (game.payoffs.tolist() if numbers == "doubles" else fractions(game))


def test_a_name_edited_in_the_nfg_wins_over_the_comment(tmp_path):
    path = tmp_path / "a.nfg"
    write_game(Game([[1, 2]], ["Zoë"], [["é", "b"]]), path)
    path.write_text(path.read_text().replace('"e"', '"new"'))
    assert described(read_game(path))[1:3] == (("Zoë",), (("new", "b"),))


def test_other_programs_can_use_our_npz(tmp_path):
    write_game(Game([[Fraction(1, 4), Fraction(1, 3)]]), tmp_path / "a.npz")
    with np.load(tmp_path / "a.npz") as archive:
        arrays = dict(archive)
    assert arrays["payoffs"].tolist() == [[0.25, 1 / 3]]
    np.savez(tmp_path / "a.npz", **arrays | {"payoffs": arrays["payoffs"] + 1})
    with pytest.raises(InputError, match="disagree"):
        read_game(tmp_path / "a.npz")


@pytest.mark.parametrize("name", ["a.npz", "a.csv", "a.mtx"])
def test_a_chain_loses_no_weight(tmp_path, name):
    for seed in range(20):
        chance = np.random.default_rng(seed)
        size = chance.integers(1, 7)
        weights = 10 ** chance.uniform(-300, 300, (2, size, size)) * (
            chance.random((2, size, size)) < 0.3
        )
        weights[1] *= name != "a.mtx"
        labels = [f'# "s{k}",' for k in range(size)] if seed % 2 and name != "a.mtx" else None
        write_chain(EpsilonChain(*weights, labels=labels), tmp_path / name)
        chain = read_chain(tmp_path / name)
        assert np.array_equal([chain.regular.toarray(), chain.epsilon.toarray()], weights)
        assert chain.labels == (labels and tuple(labels))


@pytest.mark.parametrize(
    ("model", "name", "message"),
    [
        (EpsilonChain([[0]], [[1]]), "a.mtx", "cannot hold ε-edges"),
        (EpsilonChain(np.eye(2), labels="aa"), "a.csv", "distinct name"),
        (Game([[Fraction(1, 3**5000)]]), "a.json", "limit"),
        (Game([[10**400]]), "a.nfg", "out of range"),
        (Game([[1]]), "a.mtx", r"use one of \.nfg"),
        (Game([[1]]), "missing/a.nfg", "folder does not exist"),
        (Game(np.zeros((2, 300, 300))), "a.dot", "limit for listing"),
    ],
)
def test_a_refused_write_leaves_nothing(tmp_path, model, name, message):
    with pytest.raises(InputError, match=message):
        write_model(model, tmp_path / name)
    assert not os.listdir(tmp_path)


def test_a_failed_write_keeps_the_old_file(save, tmp_path):
    path = save("old")
    path.chmod(0o640)
    with pytest.raises(KeyboardInterrupt), atomic_write(path) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert (path.read_text(), os.listdir(tmp_path)) == ("old", [path.name])
    with atomic_write(path) as file:
        file.write(b"new")
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", 0o640)


def test_the_input_is_never_replaced_under_any_name(save, tmp_path):
    source = save("old", "a.nfg")
    (tmp_path / "soft.nfg").symlink_to(source)
    (tmp_path / "hard.nfg").hardlink_to(source)
    for name in ("a.nfg", f"../{tmp_path.name}/a.nfg", "soft.nfg", "hard.nfg"):
        with pytest.raises(InputError, match="is the input"):
            write_model(Game([[1]]), tmp_path / name, inputs=[source])
    assert source.read_text() == "old"


def test_labels_stay_text():
    for label in ("=1+1", "+A1", "-2+3", "@x", "  =x"):
        assert csv_text(label) == "'" + label
    assert [csv_text(label) for label in ("-1.5", "a=b", "\t=x")] == ["-1.5", "a=b", r"\t=x"]
    assert terminal_text("é\x1b[2J\n\x9b\u202e") == r"é\x1b[2J\n\x9b\u202e"
    assert dot_text('a"];\\N\n&lt;') == r'"a\"];\\N\\n&amp;lt;"'


def test_the_response_graph(tmp_path):
    names = [["<a>&\x07", 'b"\\'], ["l", "r"]]
    game = Game([[[0, 5], [3, 5]], [[0, 1], [2, 2]]], ["Ann", "Bob"], names)
    sinkeq.write_graph(game, tmp_path / "a.graphml")
    graph = networkx.read_graphml(tmp_path / "a.graphml", node_type=int)
    assert (graph.graph["version"], graph.nodes[0]["label"]) == (1, r"(<a>&\x07, l)")
    edges = {(a, b): tuple(data.values()) for a, b, data in graph.edges(data=True)}
    ties = dict.fromkeys([(1, 3), (3, 1)], (0, 1, "Ann")) | dict.fromkeys(
        [(2, 3), (3, 2)], (0, 1, "Bob")
    )
    assert edges == {(0, 1): (0.25, 0, "Bob"), (0, 2): (0.75, 0, "Ann")} | ties

    sinkeq.write_graph(game, tmp_path / "a.dot")
    bare = re.sub(r'"(\\.|[^"\\])*"', "S", (tmp_path / "a.dot").read_text())
    assert bare.count(" [label=S];") == 4 and '"' not in bare
    dashed = re.findall(r"(\d) -> (\d) .*dashed", bare)
    assert {(int(a), int(b)) for a, b in dashed} == ties.keys() and bare.count("->") == 6
