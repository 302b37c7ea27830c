import csv
import io
import itertools
import random
from fractions import Fraction

import numpy as np
import pytest

from sinkeq import InputError, read_game
from sinkeq.files.tables.rows import split_rows
from tests.app.files.exactly import described, fractions

pytestmark = pytest.mark.usefixtures("both_scanners")
SYMMETRIC, ZERO_SUM = {"symmetric": True}, {"zero_sum": True}
MATRIX = [[0.5, -1.25], [2, 0]]
BIMATRIX = [[[3, 0], [-1, 1]], [[1, 0], [2, 4]]]
LONG = "a,b,pay a,pay b\nx,l,3,1\nx,r,0,0\ny,l,-1,2\ny,r,1,4\n"


@pytest.mark.parametrize("flag", [SYMMETRIC, ZERO_SUM], ids=str)
@pytest.mark.parametrize(
    "text",
    [
        "0.5,-1.25\n2,0",
        "0.5\t-1.25\n2\t0\n",
        "  0.5   -1.25\n  2 \t 0\n",
        "0.5 , -1.25 ,\n\n,,\n2 , 0 ,\n",
        "0,5;-1,25\n2;0\n",
        "sep=;\n0,5;-1,25\n2;0\n",
        '"0,5","-1,25"\n2,0\n',
        "0,5 -1,25\n2 0\n",
        "50%,−5/4\n200 %,0\n",
        "# saved by numpy\n5e-1 -1.25e0\n2 0\n",
        "My game\n0.5,-1.25\n2,0\n",
        "Payoffs of the 2024 season\n\n0.5 -1.25\n2 0\n",
        "Payoffs, as measured, 2024\n0.5,-1.25\n2,0\n",
        ",A,B\nA,0.5,-1.25\nB,2,0\n",
        "Title,,\n,,\nName,A,B\nA,0.5,-1.25\nB,2,0\n",
        "Title\n,,Column player,\n,,A,B\n,A,0.5,-1.25\n,B,2,0\n",
        ",NA,1\nNA,0.5,-1.25\n1,2,0\n",
        "who,NA,1\nNA,0.5,-1.25\n1,2,0\n",
        ",0,1\n0,0.5,-1.25\n1,2,0\n",
        "price,10,20\n10,0.5,-1.25\n20,2,0\n",
        "Table 1: payoffs\nname 0 1\n0 0.5 -1.25\n1 2 0\n",
        "A,B\n0.5,-1.25\n2,0\n",
        "A,0.5,-1.25\nB,2,0\n",
        '"A" "B b"\n"A" 0.5 -1.25\n"B b" 2 0\n',
        "     0     1\n0  0.5 -1.25\n1  2.0  0.00\n",
        "\tTeam 1\tTeam 2\nTeam 1\t0.5\t-1.25\nTeam 2\t2\t0\n",
        "| | A | B |\n|---|--:|--:|\n| A | 0.5 | -1.25 |\n| B | 2 | 0 |\n",
        "Player,Serve,Return\nServe,0.5,-1.25\nReturn,2,0\n",
        ",A,B,Notes\nA,0.5,-1.25,checked\nB,2,0,\n",
        ",A,B\nA,0.5,-1.25\nB,2,0\n\nSource: a poll, 2024\n* in points\n",
        "  A B\nA 0.5 -1.25\nB 2 0\nSource: poll 2024\n",
        ",,Bob,\n,,A,B\nAnn,A,0.5,-1.25\n,B,2,0\n",
        ",,Player 2,\n,,A,B\n,A,0.5,-1.25\nPlayer 1,B,2,0\n",
        "             Tit for Tat  Always D\nTit for Tat  0.5 -1.25\nAlways D     2.0  0.00\n",
        "       Col 1  Col 2\nRow 1    0.5  -1.25\nRow 2    2.0   0.00\n",
        "         Go up  Go down\nGo up    0.5  -1.25\nGo down  2  0\n",
        "   A    B\nA 0.5  -1.25\nB 2.0   0\n",
        "[[0.5, -1.25],\n [2, 0]]\n",
    ],
)
def test_one_matrix(save, text, flag):
    game = read_game(save(text), **flag)
    other = np.transpose(MATRIX) if flag is SYMMETRIC else np.negative(MATRIX)
    assert game.payoffs.tolist() == [MATRIX, other.tolist()]


@pytest.mark.parametrize(
    "text",
    [
        '"3,1","0,0"\n"-1,2","1,4"\n',
        "(3, 1),(0, 0)\n(-1, 2),(1, 4)\n",
        "(3,1) (0,0)\n(-1,2) (1,4)\n",
        "3, 1   0, 0\n-1, 2   1, 4\n",
        "3;1,0;0\n-1;2,1;4\n".replace(",", "\t"),
        ";L;R\nU;(3,0; 1);(0; 0)\nD;(−1; 2);(1; 4,0)\n",
        ',1,2\n1,"3,1","0,0"\n2,"-1,2","1,4"\n',
        'Ann \\ Bob,10,30\n5,"[3, 1]","[0, 0]"\n7,"[-1, 2]","[1, 4]"\n',
        "   L      R\nU  (3, 1) (0, 0)\nD  (-1, 2) (1, 4)\n",
        "   L      R\nU (3, 1)  (0, 0)\nD (-1, 2)  (1, 4)\n",
        ",L,,R,\nU,3,1,0,0\nD,-1,2,1,4\n",
        ",,Bob,,,\n,,L,,R,\nAnn,U,3,1,0,0\n,D,-1,2,1,4\n",
    ],
)
def test_a_bimatrix(save, text):
    assert read_game(save(text)).payoffs.tolist() == BIMATRIX


@pytest.mark.parametrize(
    "text",
    [
        LONG,
        LONG.upper(),
        LONG.replace(",", " ; "),
        LONG.replace(",", "\t"),
        LONG.replace("pay ", "p").replace(",", "   "),
        LONG.split("\n", 1)[1],
        "Results\nExported,today\n\n" + LONG.replace("\n", "\n\n"),
        "Players,,Payoffs,\n" + LONG,
        LONG.replace("x", "1").replace("y", "NA").replace("l", "2").replace(",r", ",10"),
        "a,b,c,d\n1,1,0,0\n0,0,3,1\n0,1,0,0\n1,0,-1,2\n1,1,2,8\n",
        "1,1,3,1\n1,NA,0,0\nNA,1,-1,2\nNA,NA,1,4\n",
        "s 1,t 1,3,1\ns 1,t 2,0,0\ns 2,t 1,-1,2\ns 2,t 2,1,4\n",
        "a,b,c,d\n0,0,3,1\n0,1,0,0\n1,0,-1,2\n1,1,1,4\n",
        "ann,bob,bob payoff,ann payoff\nx,l,1,3\nx,r,0,0\ny,l,2,-1\ny,r,4,1\n",
        "A,B,payoffB,payoffA\nx,l,1,3\nx,r,0,0\ny,l,2,-1\ny,r,4,1\n",
        LONG + LONG,
        "a b  c  d\nx l  3  1\nx r  0  0\ny l -1  2\ny r  1  4\n",
        "a,b,payoffs\nx,l,(3, 1)\nx,r,(0, 0)\ny,l,(-1, 2)\ny,r,(1, 4)\n",
        "s1,u1,s2,u2\n0,3,0,1\n0,0,1,0\n1,-1,0,2\n1,1,1,4\n",
        ",a,b,c,d\n0,x,l,3,1\n1,x,r,0,0\n2,y,l,-1,2\n3,y,r,1,4\n",
        "match_id,a,b,c,d\n7,x,l,3,1\n8,x,r,0,0\n9,y,l,-1,2\n5,y,r,1,4\n",
        "('x', 'l', 3, 1)\n('x', 'r', 0, 0)\n('y', 'l', -1, 2)\n('y', 'r', 1, 4)\n",
    ],
)
def test_long_form(save, text):
    assert read_game(save(text)).payoffs.tolist() == BIMATRIX


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_encodings_and_line_ends(save, encoding, ending):
    text = LONG.replace("x", "René").replace("\n", ending)
    game = read_game(save(text, "GAME.CSV", encoding))
    assert (game.payoffs.tolist(), game.strategies) == (BIMATRIX, (("René", "y"), ("l", "r")))


def test_code_pages(save):
    western = save(LONG.replace("x", "René’s").replace("-", "–"), encoding="cp1252")
    with pytest.warns(UserWarning, match="line 2 is not UTF-8.*--encoding"):
        game = read_game(western)
    assert (game.payoffs.tolist(), game.strategies[0]) == (BIMATRIX, ("René’s", "y"))
    cyrillic = save(LONG.replace("y,", "да,"), encoding="cp1251")
    assert read_game(cyrillic, encoding="cp1251").strategies[0] == ("x", "да")


def test_names(save):
    game = read_game(save('Ann \\ Bob, L ,"a ""b"", c"\nU,"1,-1","2,2"\n'))
    assert (game.players, game.strategies) == (("Ann", "Bob"), (("U",), ("L", 'a "b", c')))
    assert read_game(save("who,score\ns10,1\ns2,2\n")).strategies == (("s2", "s10"),)


def test_a_symmetric_matrix_is_matched_by_name(save):
    game = read_game(save(",B,A\na,-1.25,0.5\nb,0,2\n"), symmetric=True)
    assert (game.payoffs[0].tolist(), game.strategies) == (MATRIX, (("a", "b"),) * 2)


def test_averages_are_exact_in_any_row_order(save):
    rows = ["x,l,0.1", "x,l,0.2", "x,l,0.3", "y,l,0.2", "x,r,1/3", "x,r,0", "y,r,1/6"]
    expected = [[Fraction(1, 5), Fraction(1, 6)]] * 2
    for seed in range(10):
        random.Random(seed).shuffle(rows)
        assert fractions(read_game(save("\n".join(rows)), zero_sum=True))[0] == expected


def test_averages_do_not_overflow(save):
    big = 2**62 - 1
    assert fractions(read_game(save(f"s,payoff\nx,{big}\nx,{big}\nx,{big}\ny,1\n"))) == [[big, 1]]


def test_a_symmetric_log_pools_both_seats(save):
    game = read_game(save("a,b,c,d\nx,y,1,5\nx,x,2,4\ny,y,0,0\nx,y,2,6\n"), symmetric=True)
    assert game.payoffs[0].tolist() == [[3, 1.5], [5.5, 0]]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("1,2\n3,4\n", {}, "--symmetric.*--zero-sum"),
        (",A,B\nA,1,2\nB,3,4\n", {}, "--symmetric.*--zero-sum"),
        ("a,b,c\nx,x,1\n", {}, "--symmetric.*--zero-sum"),
        ("0,0,3,1\n0,1,0,0\n1,0,5,2\n1,1,1,4\n", {}, "--symmetric.*--layout long"),
        ("0,0,3\n0,1,0\n1,0,5\n1,1,1\n", ZERO_SUM, "--layout matrix or --layout long"),
        ("1,5;2,5\n0,5;3,5\n", {}, "line 1: ambiguous.*--layout bimatrix.*--symmetric"),
        ("0,5\t0,7\n0,3\t0,5\n", {}, "ambiguous.*--layout bimatrix"),
        ("3,3;0,5\n5,0;1,1\n", SYMMETRIC, "ambiguous.*--layout bimatrix"),
        ("0,1,2\n5,6,7\n8,9,4\n", ZERO_SUM, "may number the columns.*--layout matrix"),
        ("1,2,3\n1,0,-1\n-1,0,1\n0,1,-1\n", ZERO_SUM, "may number the columns.*--layout matrix"),
        ("1,0,5,6\n2,4,0,7\n3,9,8,0\n", ZERO_SUM, "may number the rows.*--layout matrix"),
        (",C,D\nC,3 3,0 5\nD,5 0,1 1\n", ZERO_SUM, "line 2: '. .' is not a number"),
        (",C,D\nC,3,5,0,5\nD,5,5,1,5\n", SYMMETRIC, "line 1: a strategy has no name"),
        ("a,b,mean,std\nx,x,1,0.5\n", SYMMETRIC, "'std' would be a player's payoff"),
        (LONG + "y", {}, "line 6: this row has 1 cell.*truncated"),
        (LONG, {"sheet": "Games"}, "--sheet is for .xlsx"),
        ("[[1, 2], [3, 4]]", {"layout": "long"}, "--layout is for tables"),
        (
            '{"payoffs": [[1, 2], [3, 4]], "strategies": [["a", "b"], ["b", "a"]]}',
            SYMMETRIC,
            "order",
        ),
        ("n,L,R\n1,5,6\n2,8,4\n", ZERO_SUM, "line 2: the first column may be.*--layout"),
        (",2,3\n4,5,6\n7,8,9\n", ZERO_SUM, "line 1: the first cell is empty.*--layout"),
        ("oops,2,3\n4,5,6\n7,8,9\n", ZERO_SUM, "line 1: 'oops' is not a number"),
        ("1,oops,3\n4,5,6\n7,8,9\n", ZERO_SUM, "line 1: 'oops' is not a number"),
        ("1,2,3\n\n4,5,oops\n", ZERO_SUM, "line 3: 'oops' is not a number"),
        ("1,,3\n4,,6\n", ZERO_SUM, "line 1: a cell is empty"),
        ("1,2\n3,4,5\n6,7,8\n", ZERO_SUM, "line 1: this row has 2 cells"),
        ("1,2,3\n4,5,6\n7,8", ZERO_SUM, "line 3: this row has 2 cells.*truncated"),
        ('1,2\n3,"4\n', ZERO_SUM, "line 2: a quote is never closed"),
        (",A,B\nA,,2\nB,3,\n", ZERO_SUM, r"line 2: no payoff for 'A' against 'A' \(2 missing"),
        (",A,B,C\nA,1,2,\nB,3,4,\n", ZERO_SUM, "no payoff for 'A' against 'C'"),
        ("A B C\nA 1 2\nB 3 4\nC 5 6\n", ZERO_SUM, "no payoff for 'A' against 'A'.*--constant-sum"),
        (",A,B\nB,1,2\nC,3,4\n", SYMMETRIC, "line 3: .*no column is named 'C'"),
        (",A,A\nx,1,2\ny,3,4\n", ZERO_SUM, "'A'.*repeated"),
        ("1,2,3\n4,5,6\n", SYMMETRIC, "square matrix, but this is 2×3"),
        ("(3, 1),(0, 0)\n(1, 2),7\n", {}, "line 2: '7' is not a pair"),
        ("(3, 1),(0, 0)\n(1, 2),(1, 1)\n", ZERO_SUM, "not zero-sum; leave the flag out"),
        (LONG.replace("x,r,0,0\n", ""), {}, r"no row gives the payoffs of \('x', 'r'\); a missing"),
        ("a,b,c\nx,y,1\ny,x,2\n", SYMMETRIC, r"\('x', 'x'\), \('y', 'y'\)"),
        (LONG.replace("3,1", "NA,NA") + "x,l,1,1\n", {}, "line 2: 'NA' is not a number"),
        (LONG.replace("x,l,3,1", "x,l") + "x,l,1,1\n", {}, "line 2: this row has 2 cells"),
        ("x,l,?,?\n" + LONG.split("\n", 1)[1], {}, r"line 1: '\?' is not a number"),
        ("a,b,score\nx,x,1,5\nx,y,2,5\n", {}, "line 1"),
        ("a,b,score,count\nx,x,1,5\n", {}, "'count' would be a player's payoff"),
        ("Title\nx x\nx x 1\n", SYMMETRIC, "line 2: this row has 2 cells"),
        ("a,b,c,d\n", {}, "header but no rows"),
        ("\n \n", {}, "empty"),
        (LONG, {"layout": "lung"}, "did you mean 'long'"),
        (LONG, SYMMETRIC | ZERO_SUM, "not both"),
        (LONG, {"encoding": "nope"}, "no known text encoding"),
    ],
)
def test_refusals(save, text, options, message):
    with pytest.raises(InputError, match=message):
        read_game(save(text), **options)


def test_flags_settle_what_is_ambiguous(save):
    commas = save("1,5;2,5\n0,5;3,5\n")
    assert read_game(commas, symmetric=True).payoffs[0].tolist() == [[1.5, 2.5], [0.5, 3.5]]
    assert read_game(commas, layout="bimatrix").payoffs[0].tolist() == [[1, 2], [0, 3]]
    numbers = save("0,0,3\n0,1,0\n1,0,5\n1,1,1\n")
    assert read_game(numbers, zero_sum=True, layout="matrix").shape == (4, 3)
    assert read_game(numbers, zero_sum=True, layout="long").payoffs[0].tolist() == [[3, 0], [5, 1]]


def test_doubts_are_voiced(save):
    spaced = save("         L  R\nGo up    0.5  -1.25\nGo down  2  0\n", "spaced.txt")
    with pytest.warns(UserWarning, match="by position: the row 'Go up' is taken to be.*'L'"):
        assert read_game(spaced, symmetric=True).payoffs[0].tolist() == MATRIX
    with pytest.warns(UserWarning, match="read as a pair"):
        assert read_game(save("3,1\t0,0\n-1,2\t1,4\n")).payoffs.tolist() == BIMATRIX
    with pytest.warns(UserWarning, match="'Total' is read as a strategy"):
        read_game(save(",L,R\nU,1,2\nD,3,4\nTotal,4,7\n"), zero_sum=True)


@pytest.mark.parametrize(
    ("text", "options", "shape", "doubt"),
    [
        (",L,R\nU,3,1,0,0\nD,-1,2,1,4\n", {}, (2, 2), "each two cells are read as a pair"),
        ("1,1,3,3\n1,2,0,5\n2,1,5,0\n2,2,1,1\n", SYMMETRIC, (4, 4), "--layout long"),
        ("0,1,2\n1,3,0\n2,5,1\n", SYMMETRIC, (3, 3), "if they are names, empty the corner"),
        ("1,2,3\n5,0,4\n", ZERO_SUM, (2, 3), "may number the columns"),
        ("a,b,score,length\nx,x,1,5\n", {}, (1, 1), "'length' is read as a player's payoff"),
    ],
)
def test_a_guess_is_never_silent(save, text, options, shape, doubt):
    with pytest.warns(UserWarning, match=doubt):
        assert read_game(save(text), **options).shape == shape


@pytest.mark.parametrize("text", ["NA,1\n0.5,-1.25\n2,0\n", "NA,0.5,-1.25\n1,2,0\n"])
def test_the_extra_line_of_a_symmetric_matrix_holds_its_names(save, text):
    game = read_game(save(text), symmetric=True)
    assert (game.payoffs[0].tolist(), game.strategies[0]) == (MATRIX, ("NA", "1"))


def test_a_sparse_log_of_many_players_is_refused_without_a_table_of_profiles(save):
    rows = [",".join([f"s{k}"] * 30 + ["1"] * 30) for k in range(10)]
    with pytest.raises(InputError, match=r"and 999,999,999,999,999,999,999,999,999,985 more"):
        read_game(save("\n".join(rows)))


def test_a_wide_matrix(save):
    matrix = np.random.default_rng(0).integers(-999, 999, (3, 400)) / 8
    for delimiter, mark in [",.", ";,", " .", "\t,"]:
        text = "\n".join(delimiter.join(str(x).replace(".", mark) for x in row) for row in matrix)
        assert np.array_equal(read_game(save(text), zero_sum=True).payoffs[0], matrix)


def test_splitting_agrees_with_the_csv_module():
    chance = random.Random(0)
    for _ in range(300):
        rows = [
            ["a" + "".join(chance.choices('ab,;"\n é(', k=3)) + "z" for _ in range(3)]
            for _ in range(3)
        ]
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(rows)
        found = split_rows(text.getvalue().encode(), ",")
        assert [found.row(k).texts() for k in range(len(found))] == rows


@pytest.mark.parametrize("seed", range(25))
def test_long_form_written_by_the_csv_module(save, seed):
    chance = random.Random(seed)
    pool = ["NA", "1", "2", "null", "a b", "x,y", 'q"q', "é", "=1+1", "(t", "#h", "True", "a;b"]
    names = [sorted(chance.sample(pool, chance.randint(2, 3))) for _ in range(chance.randint(1, 4))]
    payoffs = {
        profile: [Fraction(chance.randint(-9, 9), chance.choice([1, 4, 3])) for _ in names]
        for profile in itertools.product(*names)
    }
    rows = [[*profile, *values] for profile, values in payoffs.items()] * chance.randint(1, 2)
    chance.shuffle(rows)
    text = io.StringIO()
    header = [f"{word} {k}" for word in ("player", "payoff") for k in range(len(names))]
    csv.writer(text, delimiter=chance.choice(",;\t")).writerows([header, *rows])
    values, _, strategies, _ = described(read_game(save(text.getvalue())))
    for index in np.ndindex(*map(len, strategies)):
        profile = tuple(own[k] for own, k in zip(strategies, index, strict=True))
        assert np.array(values)[:, *index].tolist() == payoffs.pop(profile)
    assert not payoffs
