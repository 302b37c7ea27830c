"""Compare games without rounding."""

from fractions import Fraction

import numpy as np

from sinkeq.games.models.game import exact_payoffs


def fractions(game):
    """The payoffs as nested lists of fractions."""
    values, denominator = exact_payoffs(game)
    exact = [Fraction(value) / denominator for value in values.ravel().tolist()]
    return np.array(exact, object).reshape(values.shape).tolist()


def described(game):
    return fractions(game), game.players, game.strategies, game.tie_tolerance
