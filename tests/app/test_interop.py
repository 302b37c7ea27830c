"""Each conversion, against the real package."""

import sys
from fractions import Fraction
from types import ModuleType

import nashpy
import networkx
import numpy as np
import pandas
import pyspiel
import pytest
from quantecon import game_theory

import sinkeq
from sinkeq import EpsilonChain, Game, InputError, interop
from tests.app.files.exactly import described, fractions


def random_game(*shape):
    payoffs = np.random.default_rng(0).random((len(shape), *shape))
    strategies = [["zeta", "NA", "1", "é"][:count] for count in shape]
    return Game(payoffs, ["Ann", "Bob", "Cy"][: len(shape)], strategies)


@pytest.mark.peer("pygambit")
def test_pygambit():
    import pygambit

    game = random_game(2, 3, 4)
    theirs = interop.to_pygambit(game)
    assert float(theirs[1, 2, 0]["Bob"]) == game.payoffs[1, 1, 2, 0]
    assert described(interop.from_pygambit(theirs)) == described(game)
    thirds = [[[Fraction(1, 3), 2, 0]], [[2**53 + 1, 0, Fraction(1, 10)]]]
    assert fractions(interop.from_pygambit(pygambit.Game.from_arrays(*thirds))) == thirds


@pytest.mark.peer("pygambit")
def test_a_pygambit_game_that_was_edited_stays_exact():
    theirs = interop.to_pygambit(random_game(2, 2))
    theirs[0, 0]["Ann"] = Fraction(1, 3)
    assert fractions(interop.from_pygambit(theirs))[0][0][0] == Fraction(1, 3)


def test_an_old_pygambit_is_named_as_the_cause(monkeypatch):
    # Before 16.3 it had neither `read_nfg` nor `Game.to_nfg`.
    old = ModuleType("pygambit")
    old.Game = type("Game", (), {"__module__": "pygambit.gambit"})
    monkeypatch.setitem(sys.modules, "pygambit", old)
    with pytest.raises(ImportError, match=r"pygambit 16\.3 or later"):
        interop.to_pygambit(random_game(2, 2))
    with pytest.raises(ImportError, match=r"pygambit 16\.3 or later"):
        interop.from_pygambit(old.Game())


def test_nashpy():
    game = random_game(2, 3)
    assert interop.to_nashpy(game)[[0, 1], [0, 0, 1]].tolist() == game.payoffs[:, 1, 2].tolist()
    assert interop.from_nashpy(nashpy.Game([[1, 2]])).payoffs.tolist() == [[[1, 2]], [[-1, -2]]]
    with pytest.raises(InputError, match="two players"):
        interop.to_nashpy(random_game(2, 2, 2))


@pytest.mark.parametrize("shape", [(3,), (2, 3), (2, 3, 4)])
def test_quantecon(shape):
    game = random_game(*shape)
    theirs = interop.to_quantecon(game)
    for profile in np.ndindex(shape):
        payoffs = theirs[profile if len(shape) > 1 else profile[0]]
        assert np.ravel(payoffs).tolist() == game.payoffs[:, *profile].tolist()
    assert np.array_equal(interop.from_quantecon(theirs).payoffs, game.payoffs)


def test_quantecon_puts_each_players_own_action_first():
    players = game_theory.Player([[1, 2, 3]]), game_theory.Player([[4], [5], [6]])
    game = interop.from_quantecon(game_theory.NormalFormGame(players))
    assert game.payoffs.tolist() == [[[1, 2, 3]], [[4, 5, 6]]]


@pytest.mark.parametrize("shape", [(2, 3), (2, 3, 4)])
def test_openspiel(shape):
    game = random_game(*shape)
    theirs = interop.to_openspiel(game)
    assert np.array_equal(
        theirs.player_utilities(1) if len(shape) > 2 else theirs.col_utilities(), game.payoffs[1]
    )
    back = interop.from_openspiel(theirs)
    assert (fractions(back), back.strategies) == (fractions(game), game.strategies)


def test_openspiels_own_games():
    game = interop.from_openspiel(pyspiel.load_game("matrix_rps"))
    assert game.payoffs[0].flat[game.state(("Paper", "Rock"))] == 1
    assert interop.from_openspiel(pyspiel.load_game("blotto(coins=3,fields=2)")).shape == (4, 4)
    for name in ("kuhn_poker", "oshi_zumo(coins=3)"):
        with pytest.raises(InputError, match="not one simultaneous move"):
            interop.from_openspiel(pyspiel.load_game(name))


@pytest.mark.parametrize("shape", [(3,), (2, 2), (2, 3, 4)])
def test_pandas_long_form(shape):
    game = random_game(*shape)
    frame = interop.to_pandas(game)
    assert frame.iloc[-1].tolist() == [
        *game.profile(game.size - 1),
        *game.payoffs[:, *[-1] * len(shape)],
    ]
    for given in (frame, frame.sample(frac=1, random_state=0), frame.set_index(list(game.players))):
        back = interop.from_pandas(given)
        assert np.array_equal(back.payoffs, game.payoffs)
        assert (back.players, back.strategies) == (game.players, game.strategies)


def test_pandas_matrices():
    frame = pandas.DataFrame([[1, 2], [3, 4]], index=["a", "b"], columns=["b", "a"])
    assert interop.from_pandas(frame, symmetric=True).payoffs[0].tolist() == [[2, 1], [4, 3]]
    assert described(Game.symmetric(frame)) == described(interop.from_pandas(frame, symmetric=True))
    prices = pandas.DataFrame([[1, 2], [3, 4]], index=[10, 20], columns=[15, 5])
    assert interop.from_pandas(prices, zero_sum=True).strategies == (("10", "20"), ("15", "5"))
    pairs = pandas.DataFrame({"L": [(1, np.float64(2))], "R": [(3, Fraction(1, 2))]})
    assert interop.from_pandas(pairs).payoffs.tolist() == [[[1, 3]], [[2, 0.5]]]
    with pytest.raises(InputError, match=r"row 'b'.*no payoff for"):
        interop.from_pandas(frame.where(frame < 3), zero_sum=True)
    with pytest.raises(InputError, match="symmetric=True"):
        interop.from_pandas(frame)


def test_a_missing_strategy_in_a_frame_is_no_name():
    frame = pandas.DataFrame({"a": ["x", None], "b": ["l", "l"], "score": [1, 2]})
    with pytest.raises(InputError, match="row '1'"):
        interop.from_pandas(frame, zero_sum=True)


@pytest.mark.parametrize("scale", [1, 8e307, Fraction(1, 3)])
@pytest.mark.parametrize("seed", range(4))
def test_the_networkx_graph_has_the_games_limit(seed, scale):
    payoffs = np.random.default_rng(seed).integers(-2, 3, (4, 3, 1, 2, 3))
    game = Game(payoffs * scale)
    graph = interop.to_networkx(game)
    limit = sinkeq.limit_distribution(game)
    assert sorted(map(sorted, networkx.attracting_components(graph))) == [
        s.tolist() for s in limit.sinks
    ]
    again = sinkeq.limit_distribution(interop.from_networkx(graph))
    assert again.probabilities == pytest.approx(limit.probabilities, abs=2e-8)
    for source, target, player in graph.edges(data="player"):
        moved = np.not_equal(game.profile(source), game.profile(target))
        assert np.array(game.players)[moved].tolist() == [player]


def test_networkx_graphs_of_every_kind():
    graph = networkx.MultiGraph([("b", "a"), ("b", "a", {"weight": 2}), ("a", "a")])
    graph.add_edge("a", "c", epsilon=5)
    chain = interop.from_networkx(graph)
    assert chain.labels == ("b", "a", "c")
    assert chain.regular.toarray().tolist() == [[0, 3, 0], [3, 1, 0], [0, 0, 0]]
    assert chain.epsilon.toarray().tolist() == [[0, 0, 0], [0, 0, 5], [0, 5, 0]]
    both = interop.to_networkx(EpsilonChain([[0, 2], [0, 0]], [[0, 3], [0, 0]]))
    assert list(both.edges(data=True)) == [(0, 1, {"weight": 2, "epsilon": 3})]


@pytest.mark.parametrize("name", interop.__all__)
def test_the_wrong_kind_of_object_is_refused(name):
    with pytest.raises(InputError, match="expected a"):
        getattr(interop, name)([[1, 2], [3, 4]])


def test_a_missing_package_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyspiel", None)
    with pytest.raises(ImportError, match="pip install open_spiel"):
        interop.to_openspiel(random_game(2, 2))
