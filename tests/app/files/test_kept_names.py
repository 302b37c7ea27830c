"""Strategies keep their names and their places, whatever those resemble."""

import warnings

import pytest

from sinkeq import Game, read_game
from sinkeq.files.reading import read_log_or_model

SYMMETRIC, ZERO_SUM = {"symmetric": True}, {"zero_sum": True}
A = [[1, 2], [3, 4]]


def markdown(text):
    header, *rows = (line.split(";") for line in text.split("\n"))
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))


@pytest.mark.parametrize(
    ("text", "options", "rows", "columns"),
    [
        (",(5),b\n(5),1,2\nb,3,4", SYMMETRIC, "(5) b", "(5) b"),
        (",(5),(10)\n(5),1,2\n(10),3,4", ZERO_SUM, "(5) (10)", "(5) (10)"),
        ("x,1,2\n(5),3,4", ZERO_SUM, "x (5)", "1 2"),
        ("a,b,u\nx,(5),1\nx,(7),2\ny,(5),3\ny,(7),4", ZERO_SUM, "x y", "(5) (7)"),
        (",**a**,b\n**a**,1,2\nb,3,4", SYMMETRIC, "**a** b", "**a** b"),
        (markdown(";a;_c_\na;1;**2**\n_c_;3;4"), SYMMETRIC, "a _c_", "a _c_"),
        (markdown(";c;_c_\nc;1;2\n_c_;3;4"), SYMMETRIC, "c _c_", "c _c_"),
        (markdown(";`a`;*b*\nx;1;2\n__y__;3;4"), ZERO_SUM, "x __y__", "a b"),
        (markdown(";a;b\n**a**;1;2\n**b**;3;4"), SYMMETRIC, "a b", "a b"),
        (markdown(";a;**b**\na;1;2\nb;3;4"), SYMMETRIC, "a b", "a b"),
        (markdown("a;b;u\n_c_;x;1\n_c_;y;2\nk;x;3\nk;y;4"), ZERO_SUM, "_c_ k", "x y"),
        (markdown("a;b;u\nc;x;1\nc;y;2\n**k**;x;3\nk;y;4"), ZERO_SUM, "c k", "x y"),
        ("bid,0,1\n0,1,2\n1,3,4", SYMMETRIC, "0 1", "0 1"),
        (",wins,score\nx,1,2\ny,3,4", ZERO_SUM, "x y", "wins score"),
    ],
)
def test_names_stay_as_written_unless_they_are_styled(save, text, options, rows, columns):
    game = read_game(save(text), **options)
    assert game.payoffs[0].tolist() == A
    assert list(map(list, game.strategies)) == [rows.split(), columns.split()]


def test_brackets_on_both_names_and_payoffs(save):
    with pytest.warns(UserWarning, match="is read as a name"):
        game = read_game(save("(5),1,2\n(7),3,4"), **ZERO_SUM)
    assert (list(game.strategies[0]), game.payoffs[0].tolist()) == (["(5)", "(7)"], A)
    with pytest.warns(UserWarning, match="is read as a name"):
        game = read_game(save(",(5),b\n(5),(3),2\nb,3,(5)"), **SYMMETRIC)
    assert list(game.strategies[0]) == ["(5)", "b"]
    assert game.payoffs.tolist() == [[[-3, 2], [3, -5]], [[-3, 3], [2, -5]]]
    game = read_game(save("(3),1,2\n(1),0,4\n(7),2,2"), **SYMMETRIC)
    assert game.payoffs[0, :, 0].tolist() == [-3, -1, -7]


@pytest.mark.parametrize("name", ["All", "Mean", "Total"])
@pytest.mark.parametrize(
    ("text", "options"),
    [
        (",a,?\na,1,1\n?,1,1", SYMMETRIC),
        (",a,b\nx,1,2\n?,1,2", ZERO_SUM),
        (",a,b,?\na,0,0,0\nb,0,0,0\n?,0,0,0", SYMMETRIC),
        (",a,b,?\na,0,0,0\nb,0,1,1\n?,0,1,2", SYMMETRIC),
        (",a,b,?\na,0,-1,-1\nb,1,0,1\n?,1,-1,0", SYMMETRIC),
        (",a,b,?\na,.5,.1,.35\nb,.9,.5,.8\n?,.65,.2,.5", SYMMETRIC),
        (",a,b,?\na,.5,.6,.5\nb,.4,.5,.4\n?,.5,.6,.5", SYMMETRIC),
        (",a,b,?\nx,1,2,3", ZERO_SUM),
        (",a,b,?\na,0,1,7\nb,2,5,1", ZERO_SUM),
        (",a,b\nx,1,-1\ny,-1,1\n?,0,0", ZERO_SUM),
    ],
)
def test_a_slight_coincidence_costs_no_strategy(save, text, options, name):
    warnings.filterwarnings("ignore", ".* is read as a strategy")
    payoffs = [list(map(float, line.split(",")[1:])) for line in text.split("\n")[1:]]
    assert read_game(save(text.replace("?", name)), **options).payoffs[0].tolist() == payoffs


@pytest.mark.parametrize("options", [SYMMETRIC, ZERO_SUM])
@pytest.mark.parametrize("names", ["winner loser", "home away", "left right", "white black"])
def test_a_markdown_matrix_is_no_log(save, names, options):
    text = markdown(";{0};{1}\n{0};1;0\n{1};0;1".format(*names.split()))
    game = read_log_or_model(save(text, "game.md"), **options)
    assert isinstance(game, Game)
    assert game.payoffs[0].tolist() == [[1, 0], [0, 1]]
