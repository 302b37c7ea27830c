import itertools
from fractions import Fraction

import numpy as np
import pytest

from sinkeq import Game
from sinkeq.games.models.nash import pure_nash
from sinkeq.games.response.chain import ResponseChain


def by_definition(payoffs, tolerance):
    """A profile is Nash if, in each of its lines, small steps lead from it to the best payoff."""
    found = []
    for profile in itertools.product(*map(range, payoffs.shape[1:])):
        content = True
        for player, own in enumerate(payoffs):
            line = own[(*profile[:player], slice(None), *profile[player + 1 :])]
            above = sorted(value for value in line if value >= own[profile])
            content &= all(b - a <= tolerance for a, b in itertools.pairwise(above))
        found.append(content)
    return found


@pytest.mark.parametrize("shape", [(5,), (1, 1), (4, 3), (2, 1, 4), (2, 2, 2, 2)])
@pytest.mark.parametrize("tolerance", [0, 1, 2.5])
@pytest.mark.parametrize("kind", [np.int8, np.uint64, np.float32, object])
def test_agrees_with_the_definition(shape, tolerance, kind):
    for seed in range(5):
        payoffs = np.random.default_rng(seed).integers(0, 8, (len(shape), *shape))
        game = Game(payoffs.astype(kind), tie_tolerance=tolerance)
        assert pure_nash(game.exact).tolist() == by_definition(payoffs, tolerance)


@pytest.mark.parametrize("tolerance", [0.0, 0.1, 0.2])
def test_nash_profiles_are_those_without_a_regular_edge(tolerance):
    # Tenths as doubles put many gaps within rounding of the tolerance.
    payoffs = np.random.default_rng(1).integers(0, 6, (3, 4, 3, 3)) * 0.1
    payoffs[:, 1, 1, 1] = 0.5
    game = Game(payoffs, tie_tolerance=tolerance)
    stuck = np.diff(ResponseChain(game.exact).listed().regular.indptr) == 0
    assert stuck.any()
    assert pure_nash(game.exact).tolist() == stuck.tolist()


@pytest.mark.parametrize(
    ("line", "tolerance", "expected"),
    [
        ([2**60, 2**60 + 1], 0, [False, True]),
        ([10**30, 10**30 + 2, 10**30 + 3], 1, [False, True, True]),
        ([Fraction(1, 10), Fraction(4, 10)], 0.3, [True, True]),
        ([-1.7e308, 1.7e308], 1.0, [False, True]),
    ],
)
def test_exact_at_any_size(line, tolerance, expected):
    assert pure_nash(Game([line], tie_tolerance=tolerance).exact).tolist() == expected
