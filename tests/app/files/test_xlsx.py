import datetime
import zipfile

import openpyxl
import pytest

from sinkeq import InputError, read_chain, read_game


@pytest.fixture
def workbook(tmp_path):
    def workbook(**sheets):
        book = openpyxl.Workbook()
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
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
