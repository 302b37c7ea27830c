import datetime
import itertools
import zipfile

import openpyxl
import pytest

from sinkeq import InputError, read_chain, read_game


@pytest.fixture
def workbook(tmp_path):
    def workbook(merged=(), **sheets):
        book = openpyxl.Workbook()
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
            for span in merged:
                sheet.merge_cells(span)
        book.save(tmp_path / "game.XLSX")
        return tmp_path / "game.XLSX"

    return workbook


def test_layouts(workbook):
    matrix = [["Season 3"], [], [None, None, "NA", 1], [None, "NA", 0.1, "1/4"], [None, 1, -2, 0]]
    game = read_game(workbook(data=matrix, notes=[["Read me"]]), symmetric=True)
    assert (game.payoffs[0].tolist(), game.strategies[0]) == ([[0.1, 0.25], [-2, 0]], ("NA", "1"))
    pairs = read_game(workbook(data=[[None, "L", "R"], ["U", "3,1", "(0, 2)"]]))
    assert pairs.payoffs.tolist() == [[[3, 0]], [[1, 2]]]
    long = read_game(workbook(data=[["a", "b", "c", "d"], ["x", "l", 1, 2], ["x", "l", 2, 2]]))
    assert long.payoffs.tolist() == [[[1.5]], [[2]]]
    edges = [["source", "target", "weight", "epsilon"], [0, 1, 2, True], [1, 0, 3, False]]
    assert read_chain(workbook(data=edges)).epsilon.toarray().tolist() == [[0, 2], [0, 0]]


def test_several_sheets_need_a_choice(workbook):
    path = workbook(first=[[1, 2]], second=[[3, 4]])
    with pytest.raises(InputError, match=r"'first', 'second'.*--sheet"):
        read_game(path, zero_sum=True)
    with pytest.raises(InputError, match="did you mean 'second'"):
        read_game(path, zero_sum=True, sheet="secnd")
    assert read_game(path, zero_sum=True, sheet="second").payoffs[0].tolist() == [[3, 4]]


def test_merged_cells(workbook):
    both = [[[3, 0], [5, 1]], [[3, 5], [0, 1]]]
    long = [["Results"], ["a", "b", "c", "d"], ["C", "C", 3, 3], [None, "D", 0, 5]]
    long += [["D", "C", 5, 0], [None, "D", 1]]
    assert (
        read_game(workbook(["A1:D1", "A3:A4", "A5:A6", "C6:D6"], data=long)).payoffs.tolist()
        == both
    )
    textbook = [[None, None, "Bob"], [None, None, 1, None, 2], ["Ann", 1, 3, 3, 0, 5]]
    textbook += [[None, 2, 5, 0, 1, 1]]
    game = read_game(workbook(["A1:B2", "C1:F1", "C2:D2", "E2:F2", "A3:A4"], data=textbook))
    assert game.payoffs.tolist() == both
    equal = [[None, "L", "R"], ["U", 7], ["D", 1, 2]]
    assert read_game(workbook(["B2:C2"], data=equal), zero_sum=True).payoffs[0, 0].tolist() == [
        7,
        7,
    ]


def test_a_sheet_for_each_player(workbook):
    row = [[None, "L", "R"], ["U", 3, 0], ["D", 5, 0.5]]
    column = [[None, "R", "L"], ["U", 5, 3], ["D", 1, 0]]
    expected = [[[3, 0], [5, 0.5]], [[3, 5], [0, 1]]]
    game = read_game(workbook(About=[["by", "us"]], Column=column, Row=row))
    assert (game.payoffs.tolist(), game.players) == (expected, ("Row", "Column"))
    with pytest.warns(UserWarning, match="the 'Ann' one pays the player who picks a row"):
        assert read_game(workbook(Ann=row, Bob=column)).payoffs.tolist() == expected
    with pytest.raises(InputError, match="choose one with --sheet"):
        read_game(workbook(Ann=row, Bob=[[None, "x", "y"], ["p", 1, 2], ["q", 3, 4]]))

    def listed(factor):
        profiles = itertools.product("xy", repeat=3)
        return [["A", "B", "C", "payoff"], *([*p, factor * k] for k, p in enumerate(profiles))]

    three = read_game(workbook(C=listed(3), A=listed(1), B=listed(2)))
    assert three.payoffs[:, 1, 1, 1].tolist() == [7, 14, 21]


@pytest.mark.parametrize("cell", [datetime.datetime(2024, 1, 2), "=1+1", "#DIV/0!", True])
def test_a_cell_that_is_no_number_is_refused_with_its_row(workbook, cell):
    with pytest.raises(InputError, match="sheet 'data', row 3"):
        read_game(workbook(data=[[1, 2, 3], [], [4, cell, 6]]), zero_sum=True)


def test_damaged_and_swollen_workbooks(workbook, save):
    path = workbook(data=[[1, 2]])
    with pytest.raises(InputError, match=r"not a valid \.xlsx file"):
        read_game(save(path.read_bytes()[:900], "cut.xlsx"))
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(2**25))
    with pytest.raises(InputError, match="expands from"):
        read_game(path)
