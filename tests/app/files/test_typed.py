"""Each way of writing a game down gives that game, in every style of text."""

import warnings

import numpy as np
import pytest

from sinkeq import read_game
from tests.app.files import typed

FORMS = [
    pytest.param(form, make, symmetric, id=name)
    for forms, make, symmetric in (
        (typed.SYMMETRIC, typed.payoffs, True),
        (typed.BOTH, typed.payoffs, False),
        (typed.RATES, typed.win_rates, True),
    )
    for name, form in forms.items()
]
SURROUNDINGS = [
    str,
    "Results of season 2024\n\n{}".format,
    "Table 1: payoffs, by agent\n{}\nSource: our runs\n".format,
    lambda text: text.replace("\n", "\n\n"),
]
#: Spaces alone do not show where these forms' empty cells are.
NOT_ALIGNED = (typed.side_by_side, typed.trimmed_triangle, typed.RATES["no header"])


@pytest.mark.parametrize(("form", "make", "symmetric"), FORMS)
def test_a_form_gives_its_game(save, form, make, symmetric):
    warnings.simplefilter("ignore", UserWarning)
    for offset, style in enumerate(typed.STYLES.values()):
        if style is typed.aligned and form in NOT_ALIGNED:
            continue
        for seed, names in enumerate(typed.NAMES, offset):
            matrix = make(len(names), seed)
            text = SURROUNDINGS[seed % 4](style(form(names, matrix)))
            game = read_game(save(text, "game.txt"), symmetric=symmetric)
            order = [names.index(name) for name in game.strategies[0]]
            assert sorted(order) == list(range(len(names))), text
            expected = matrix[np.ix_(order, order)]
            assert np.allclose(game.payoffs, [expected, expected.T], rtol=0, atol=1e-15), text
