import random
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from sinkeq import InputError
from sinkeq.files.text import numbers
from sinkeq.files.text.cells import Cells
from sinkeq.files.text.numbers import read_counts, read_numbers
from sinkeq.files.text.spelling import spelled_value

pytestmark = pytest.mark.usefixtures("both_scanners")


def cells(texts):
    return Cells.of(texts, lambda k: f"cell {k}")


def exact(texts, *args, **options):
    values, denominator = read_numbers(cells(texts), *args, **options).exact()
    return [Fraction(value) / denominator for value in values.tolist()]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *((text, text) for text in ["0.1", ".2", "+4", "8E-2", "1e3", "5.", "-1/3", "1e-400"]),
        *((text, text) for text in ["9007199254740993", "1" + "0" * 300, "0." + "3" * 60, "1e308"]),
        ("−2.5", "-2.5"),
        ("–1/2", "-1/2"),
        ("12.5%", "1/8"),
        ("50 %", "1/2"),
        ("-1 1/2", "-3/2"),
        ("1,5", "3/2"),
        ("1,234.5", "1234.5"),
        ("1.234,5", "1234.5"),
        ("1\u202f234,5", "1234.5"),
        ("1'234.5", "1234.5"),
        ("1,234,567", "1234567"),
        ("-$3", "-3"),
        ("2,50 €", "5/2"),
        ("１２", "12"),
        ("0e999999999", "0"),
    ],
)
def test_spellings(text, value):
    assert exact([text]) == [Fraction(value)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        *((text, "not a number") for text in ["x", "-", ".", "1e", "1.2.3", "1_0", "0x10", "--1"]),
        *(
            (text, "not a number")
            for text in ["½1", "10²", "1/2/3", "1.5/2", "12 34", "(-3)", "1/"]
        ),
        *((text, "out of range") for text in ["1e999999999", "1e-999999999", "2e308", "9" * 400]),
        ("1e" + "9" * 1900, "out of range"),
        ("1" * 3000, "longer than"),
        ("1/0", "divides by zero"),
        ("NaN", "not a finite"),
        ("-inf", "not a finite"),
        ("", "never taken as zero"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(text, cause):
    with pytest.raises(InputError, match=f"cell 1: .*{cause}"):
        exact(["1", text, "2"])


def test_the_numbers_settle_the_decimal_mark():
    assert exact(["1,234", "0,5"], semicolons=True) == [Fraction("1.234"), Fraction("0.5")]
    assert exact(["1.234", "0,5"], semicolons=True) == [1234, Fraction("0.5")]
    assert exact(["1,234", "0.5"]) == [1234, Fraction("0.5")]
    assert exact(["1.234", "2"]) == exact(["1,234", "2"], ",") == [Fraction("1.234"), 2]


@pytest.mark.parametrize(
    ("texts", "semicolons", "cause"),
    [
        (["1,234", "2"], False, "ambiguous.*--decimal"),
        (["1.234", "2"], True, "ambiguous.*--decimal"),
        (["1.234", "0,5"], False, "ambiguous.*--decimal"),
        (["1.5", "2,5"], True, "different decimal marks"),
    ],
)
def test_an_unsettled_decimal_mark_is_refused(texts, semicolons, cause):
    with pytest.raises(InputError, match=cause):
        exact(texts, semicolons=semicolons)


def test_the_scanner_agrees_with_the_rules_on_any_text():
    chance = random.Random(0)
    for _ in range(2500):
        text = "".join(chance.choices("0001234599..,-+eE/%−", k=chance.choice([1, 2, 3, 5, 8])))
        text = "7" * chance.choice([0, 0, 0, 17, 35]) + text
        mark = chance.choice(".,")
        try:
            expected = spelled_value(text, mark)
        except InputError:
            expected = None
        try:
            (found,) = exact([text], mark)
        except InputError:
            found = None
        assert found == expected, text


def test_unlike_denominators_stay_exact():
    texts = [f"1/{k}" for k in range(1, 900)] + ["0.25"]
    assert exact(texts) == list(map(Fraction, texts))


def test_counts():
    assert read_counts(cells(["0", "30", "2.0", "1e2"]), "it").tolist() == [0, 30, 2, 100]
    for text in ["-1", "1.5", "1/2", "x", "", "1e30", "9" * 25, "1,000", "101"]:
        with pytest.raises(InputError, match="cell 0: it must be a whole number"):
            read_counts(cells([text]), "it", most=100)


@pytest.mark.parametrize("many", [0, 10**9])
def test_doubles_are_correctly_rounded(many, monkeypatch):
    monkeypatch.setattr(numbers, "MANY", many)
    chance = random.Random(1)
    texts = [
        f"{chance.randrange(-(10**digits), 10**digits)}e{chance.randrange(-330, 285)}"
        for digits in chance.choices(range(1, 20), k=3000)
    ]
    halfway = [str(2**53 + 1), str(2**53 + 3), str(Decimal(2**53 + 1) / 2), str(2**62 + 2**9)]
    found = read_numbers(cells([*texts, *halfway, "1e23", "1/3"])).doubles()
    assert found.tolist() == [*map(float, texts + halfway), 1e23, 1 / 3]


@pytest.mark.parametrize("style", ["{!r}", "{:.17g}", "{:.18e}"])
def test_many_printed_doubles_are_doubles_again(style, monkeypatch):
    monkeypatch.setattr(numbers, "MANY", 100)
    doubles = np.tile(np.random.default_rng(2).normal(size=300), 2).tolist()
    values, denominator = read_numbers(cells(list(map(style.format, doubles)))).payoffs()
    assert (values.dtype, denominator, values.tolist()) == (np.float64, 1, doubles)


@pytest.mark.parametrize(
    "others", [["0.1", "0.10000000000000001"], ["9007199254740993"], ["1.00000000000000011"]]
)
def test_many_numbers_stay_exact_if_a_double_would_lose_a_digit(others, monkeypatch):
    monkeypatch.setattr(numbers, "MANY", 100)
    texts = [*map(repr, np.random.default_rng(3).random(200).tolist()), *others]
    values, denominator = read_numbers(cells(texts)).payoffs()
    assert [Fraction(value, denominator) for value in values] == list(map(Fraction, texts))
