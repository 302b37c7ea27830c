"""Games and priors from what people have in Python: cells, matrices and pandas objects."""

import warnings
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import sinkeq
from sinkeq import EpsilonChain, Game, InputError
from sinkeq.games.dynamics.priors import Starts, is_over_states
from sinkeq.games.models.priors import pure_prior

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
CELLS = [[(3, 3), (0, 5)], [(5, 0), (1, 1)]]
A, B = [[3, 0], [5, 1]], [[3, 5], [0, 1]]
NAMES = ["gpt-x", "big bot", "3-ply"]
FRAME = pd.DataFrame([[6, 0, 1], [5, 7, 3], [0, 4, 9]], NAMES, NAMES)
OBLONG = Game(np.arange(12).reshape(2, 2, 3), ["Ann", "Bob"], [["U", "D"], ["L", "M", "R"]])
WEIGHTS = pd.DataFrame([[1, 2, 3], [4, 5, 5]], ["U", "D"], ["L", "M", "R"]) / 20


def test_from_cells():
    assert Game.from_cells(CELLS).payoffs.tolist() == [A, B]
    three = np.arange(36).reshape(2, 3, 2, 3)
    assert np.array_equal(Game.from_cells(three.tolist()).payoffs[1], three[..., 1])
    framed = Game.from_cells(pd.DataFrame(CELLS, ["C", "D"], ["c", "d"]))
    assert (framed.payoffs.tolist(), framed.strategies) == ([A, B], (("C", "D"), ("c", "d")))
    assert Game.from_cells([[(Fraction(1, 3), 2**70)]]).exact.values[1, 0, 0] == 2**70


def test_zero_sum():
    game = Game.zero_sum(np.array([[1, 2, 255]], np.uint8))
    assert game.payoffs.tolist() == [[[1, 2, 255]], [[-1, -2, -255]]]
    assert Game.zero_sum(WEIGHTS).strategies == OBLONG.strategies


@pytest.mark.parametrize("cells", [CELLS, np.array(CELLS), np.array(CELLS).tolist()])
def test_cells_keep_their_meaning_but_warn(cells):
    with pytest.warns(UserWarning, match="Game.from_cells"):
        assert np.array_equal(Game(cells).payoffs, CELLS)
    assert Game([A, B]).payoffs.tolist() == [A, B]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Game(np.zeros((3, 3, 2))), r"Game\.from_cells"),
        (lambda: Game(pd.DataFrame(CELLS)), r"Game\.from_cells"),
        (lambda: Game(A, B), r"Game\(\[A, B\]\)"),
        (lambda: Game(FRAME, FRAME), r"Game\(\[A, B\]\)"),
        (lambda: Game(*np.zeros((3, 2, 2, 2))), r"Game\(\[A, B\]\)"),
        (lambda: Game(A), r"Game\.symmetric.*Game\.zero_sum"),
        (lambda: Game.from_cells(np.zeros((2, 3, 3))), r"use Game\(payoffs\)"),
        (lambda: Game.from_cells([[(1, 2), (3,)]]), "mismatched shapes; cells"),
        (lambda: Game.zero_sum([A, B]), "one matrix"),
        (lambda: Game.symmetric(FRAME.set_axis(["x", *NAMES[:2]], axis=1)), "'3-ply', but no"),
    ],
)
def test_the_message_gives_the_call_that_works(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize("header", [["3-ply", "gpt-x", "big bot"], ["X3.ply", "gpt.x", "big.bot"]])
def test_a_symmetric_frame_goes_by_its_labels(header):
    game = Game.symmetric(FRAME.iloc[:, [2, 0, 1]].set_axis(header, axis=1))
    assert (game.payoffs[0].tolist(), game.strategies[1]) == (FRAME.values.tolist(), tuple(NAMES))


def test_other_frames():
    assert Game.symmetric(pd.DataFrame(A)).strategies[0] == ("1", "2")
    assert Game.symmetric(FRAME, strategies=NAMES[::-1]).payoffs[0, 0].tolist() == [9, 4, 0]
    with pytest.warns(UserWarning, match="by position"):
        Game.symmetric(FRAME.set_axis(["p", "q", "r"], axis=1))
    totals = FRAME.assign(All=FRAME.sum(axis=1))
    totals.loc["All"] = totals.sum()
    with pytest.warns(UserWarning, match="'All' is read as a strategy"):
        Game.symmetric(totals)
    for second in (WEIGHTS.iloc[::-1, ::-1], WEIGHTS.T):
        game = Game([WEIGHTS, second])
        assert np.array_equal(*game.payoffs) and game.strategies == OBLONG.strategies


@pytest.mark.parametrize(
    "prior",
    [
        WEIGHTS.iloc[::-1, ::-1],
        WEIGHTS.T,
        WEIGHTS.stack().iloc[::-1],
        WEIGHTS.stack().rename_axis(["Ann", "Bob"]).swaplevel(),
        WEIGHTS.stack().rename_axis(["Ann", "Bob"]).rename("weight").reset_index().iloc[::-1],
        pd.Series(WEIGHTS.values.ravel(), map(OBLONG.label, range(6))).sort_values(),
        pd.Series(WEIGHTS.values.ravel()).iloc[::-1],
        pd.DataFrame(WEIGHTS.values),
    ],
)
def test_a_pandas_prior_goes_by_its_labels(prior):
    assert is_over_states(OBLONG, prior)
    assert pure_prior(OBLONG, prior) == pytest.approx(WEIGHTS.values.ravel())


def test_priors_with_other_labels():
    assert pure_prior(OBLONG, WEIGHTS.loc[["D"], ["R", "M"]]).tolist() == [0, 0, 0, 0, 0.5, 0.5]
    chain = EpsilonChain(np.eye(3), labels=["30", "20", "10"])
    assert pure_prior(chain, pd.Series({10: 3, 30: 1})).tolist() == [0.25, 0, 0.75]
    with pytest.raises(InputError, match="unknown label 'X'"):
        pure_prior(OBLONG, WEIGHTS.rename({"U": "X"}))
    with pytest.warns(UserWarning, match="read in order"):
        assert pure_prior(chain, pd.Series([1, 0, 0], list("abc"))).tolist() == [1, 0, 0]


def test_mixed_strategies_go_by_their_labels():
    profile = [pd.Series({"D": 0.25, "U": 0.75}), pd.Series({"R": 1.0})]
    assert Starts(OBLONG, profile, 0).between(0, 1).tolist() == [[0.75, 0.25, 0, 0, 1]]


def test_a_prior_with_two_meanings_says_which_it_has():
    game = Game.symmetric([[4, 0], [3, 2]])
    with pytest.warns(UserWarning, match="weights on profiles.*estimate_limit"):
        assert sinkeq.limit_distribution(game, [[1, 0], [0, 1]]).probabilities.tolist() == [0.5] * 2
    with pytest.warns(UserWarning, match="mixed strategy.*limit_distribution"):
        assert not is_over_states(game, [[1, 0], [0, 1]])
    with warnings.catch_warnings(action="error"):
        assert pure_prior(game, [[0.5, 0], [0, 0.5]]).tolist() == [0.5, 0, 0, 0.5]
        assert not is_over_states(game, [[[1, 0], [0, 1]]])


def test_a_strategy_with_no_name_goes_by_its_number():
    game = Game([A, B], strategies=[["", " "], ["", "1"]])
    assert [game.label(state) for state in (0, 3)] == ["(1, #1)", "(2, 1)"]
    assert game.state(("2", "#1")) == 2
    assert "(2, 1)" in str(sinkeq.limit_distribution(game))
    assert game.strategies[0] == ("", " ")
