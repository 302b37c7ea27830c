import json
import pickle
import zipfile
from fractions import Fraction

import numpy as np
import pytest

from sinkeq import InputError, read_game
from tests.app.files.exactly import fractions

HEAD = 'NFG 1 R "t" { "A" "B" } { 3 2 }\n'
OUTCOMES = 'NFG 1 D "t" { "A" "B" }\n{ { "u" "d" } { "l" } } "note"\n{\n{ "" 1/3, .2 }\n}\n'
PAYOFFS = np.arange(12).reshape(2, 3, 2)


@pytest.mark.usefixtures("both_scanners")
class TestText:
    def test_the_first_players_strategy_varies_fastest(self, save):
        nfg = save(HEAD + "0 6 2 8 4 10 1 7 3 9 5 11", "a.nfg")
        gam = save("2\n3 2\n0 2 4 1 3 5\n6 8 1e1 7 9 11", "a.GAM")
        assert (
            read_game(nfg).payoffs.tolist() == read_game(gam).payoffs.tolist() == PAYOFFS.tolist()
        )

    def test_outcomes(self, save):
        game = read_game(save(OUTCOMES + "0 1", "a.nfg.txt"))
        assert fractions(game) == [[[0], [Fraction(1, 3)]], [[0], [Fraction(1, 5)]]]
        assert (game.players, game.strategies) == (("A", "B"), (("u", "d"), ("l",)))

    def test_numbers_are_as_written(self, save):
        text = 'NFG 1 R "" { "A" } { 4 } 0.1 1/10 9007199254740992 9007199254740993'
        assert fractions(read_game(save(text, "a.nfg"))) == [
            [*[Fraction(1, 10)] * 2, 2**53, 2**53 + 1]
        ]

    @pytest.mark.parametrize(
        ("name", "text", "message"),
        [
            ("a.nfg", HEAD + "1 2\n3\n\n", "line 3: too few numbers: a 3×2 game needs 12.* has 3"),
            ("a.nfg", HEAD + "1 " * 12 + "\n1", "line 3: too many numbers"),
            ("a.nfg", HEAD + "1 2\nnan", "line 3: 'nan' is not a finite"),
            ("a.nfg", HEAD + "1e999999999", "line 2: .*out of range"),
            ("a.nfg", HEAD.replace("3 2", "100000000 10000000") + "1 1", "2,000,000,000,000,000"),
            ("a.nfg", HEAD.replace("3 2", "3 0"), "whole number from 1"),
            ("a.nfg", HEAD.replace("3 2", "3 2 2"), "after the strategies of 2 players"),
            ("a.nfg", HEAD[:19], "truncated"),
            ("a.nfg", 'NFG 1 R "" {' + ' "p"' * 64 + " }", "1 to 63 players"),
            ("a.nfg", "EFG 2 R", "starts with NFG 1 R"),
            ("a.nfg", OUTCOMES + "1 2", "line 6: an outcome's number must be .* 0 to 1"),
            ("a.nfg", OUTCOMES.replace(", .2", "") + "1 1", "line 4: an outcome is a name"),
            ("a.gam", "2\n2 2\n1 2 3\n", "line 3: too few numbers"),
            ("a.gam", "3\n100000 100000 100000\n1", "too few numbers"),
            ("a.gam", "2\n2", "header ends early"),
            ("a.gam", "1\n2\n1\nx", "line 4: 'x' is not a number"),
            ("a.json", '{"payoffs":\n[[1, 2]', "line 2: not valid JSON.*truncated"),
            ("a.json", '{"payoffs": [[[1, 2], [3]], [[1, 2], [3, 4]]]}', r"payoffs\[0\]\[1\] is"),
            ("a.json", '{"payoffs": [[1, null]]}', r"payoffs\[0\]\[1\]: null is not a number"),
            ("a.json", '{"payoffs": [[1, true]]}', "true is not a number"),
            ("a.json", '{"payoffs": [[1, NaN]]}', "not a finite number"),
            ("a.json", '{"payoffs": [[1e999999999]]}', "out of range"),
            ("a.json", '{"payoffs": [[1]], "Payoffs": [[2]]}', "given twice"),
            ("a.json", '{"payoffs": [[1]], "players": "Ann"}', "list of names"),
            ("a.json", '{"payoffs": [[1]], "strategies": [["a", "b"]]}', "expected 1 strategy"),
            ("a.json", '{"format": "sinkeq-game", "version": 2, "payoffs": [[1]]}', "upgrade"),
            ("a.json", "[" * 100 + "1" + "]" * 100, "nested more than 64"),
            ("a.json", "[" * 100_000, "nested more than 64"),
            ("a.pkl", "", "never loaded"),
            ("a.doc", "", r"must be \.nfg"),
        ],
        ids=lambda value: value[:30],
    )
    def test_refusals(self, save, name, text, message):
        with pytest.raises(InputError, match=message) as caught:
            read_game(save(text, name))
        assert name in str(caught.value) and "\n" not in str(caught.value)


def test_json(save):
    fields = {"payoffs": [[0.1, "1/3"], [2, 3]], "strategies": ["x", 7], "title": "ignored"}
    game = read_game(save(json.dumps(fields), "a.json"), symmetric=True)
    assert fractions(game)[0] == [[Fraction(1, 10), Fraction(1, 3)], [2, 3]]
    assert game.strategies == (("x", "7"),) * 2
    with pytest.warns(UserWarning, match="did you mean 'players'"):
        read_game(save('{"payoffs": [[1]], "player": ["Ann"]}', "a.json"))


def test_what_is_no_file(tmp_path):
    for path, message in [(tmp_path / "no.nfg", "No such file"), (tmp_path, "folder"), (3, "path")]:
        with pytest.raises(InputError, match=message):
            read_game(path)


def test_npy_is_mapped_and_not_copied(tmp_path):
    np.save(tmp_path / "a.npy", PAYOFFS / 2)
    owner = read_game(tmp_path / "a.npy").payoffs
    assert owner.tolist() == (PAYOFFS / 2).tolist()
    while not isinstance(owner, np.memmap):
        owner = owner.base
    assert owner.filename == tmp_path / "a.npy"


@pytest.mark.parametrize("dtype", [">f8", "<f2", "f4", "u1", "i1", ">i4", "u8", "?"])
def test_npy_of_any_real_type(tmp_path, dtype):
    least = -128 if dtype == "i1" else 0
    np.save(tmp_path / "a.npy", np.array([[1, least], [1, 1]], dtype, order="F"))
    game = read_game(tmp_path / "a.npy", zero_sum=True)
    assert game.payoffs.tolist() == [[[1, least], [1, 1]], [[-1, -least], [-1, -1]]]


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.eye(3), "--symmetric.*--zero-sum"),
        (np.zeros((3, 3, 2)), r"shape \(3, 3, 2\)"),
        (np.zeros((2, 0, 2)), "needs a strategy"),
        (np.array([[1, np.nan]]), "NaN"),
        (np.array([[1j]]), "real numbers"),
        (np.array([["1"]]), "real numbers"),
    ],
)
def test_arrays_that_are_no_game(tmp_path, array, message):
    np.save(tmp_path / "a.npy", array)
    np.savez(tmp_path / "a.npz", array)
    for name in ("a.npy", "a.npz"):
        with pytest.raises(InputError, match=message):
            read_game(tmp_path / name)


class Trap:
    """Unpickling this makes a file."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


def test_nothing_is_unpickled(tmp_path, save):
    trap = np.array([[Trap(tmp_path / "sprung")]])
    np.save(tmp_path / "a.npy", trap)
    np.savez(tmp_path / "a.npz", payoffs=trap)
    disguised = [save(pickle.dumps(trap), name) for name in ("b.npy", "b.npz")]
    for path in [tmp_path / "a.npy", tmp_path / "a.npz", *disguised]:
        with pytest.raises(InputError):
            read_game(path)
    assert not (tmp_path / "sprung").exists()


def test_npz_as_people_save_it(tmp_path):
    path = tmp_path / "a.npz"
    np.savez_compressed(
        path, payoffs=PAYOFFS, players=["Ann", "Bob"], strategies_0=[*"xyz"], strategies_1=[1, 2]
    )
    game = read_game(path)
    assert (game.players, game.strategies) == (("Ann", "Bob"), (("x", "y", "z"), ("1", "2")))
    np.savez(path, B=PAYOFFS[1] / 1, A=PAYOFFS[0] + 2**53)
    assert fractions(read_game(path)) == [(PAYOFFS[0] + 2**53).tolist(), PAYOFFS[1].tolist()]
    np.savez(path, x=PAYOFFS, y=PAYOFFS)
    with pytest.raises(InputError, match='expected an array named "payoffs"'):
        read_game(path)


def test_huge_claims_are_refused_before_allocating(tmp_path):
    with open(tmp_path / "a.npy", "wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (2, 10**8, 10**7)}
        np.lib.format.write_array_header_1_0(file, header)
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive:
        archive.write(tmp_path / "a.npy", "payoffs.npy")
    for name in ("a.npy", "a.npz"):
        with pytest.raises(InputError, match="needs 16,000,000,000,000,000 bytes"):
            read_game(tmp_path / name)
    np.savez_compressed(tmp_path / "b.npz", payoffs=np.zeros((1, 2**26), np.int8))
    with pytest.raises(InputError, match="expands from"):
        read_game(tmp_path / "b.npz")
