"""`sinkeq.linsolve` as someone with only a directed Laplacian uses it."""

import numpy as np
import pytest

from sinkeq.linsolve import AbsorbingSolver, InputError, Laplacian, stationary

PATH = np.eye(11, k=1) + np.eye(11, k=-1)


def test_gamblers_ruin():
    solver = AbsorbingSolver(Laplacian(PATH, absorbing=[0, 10]))
    steps = solver.solve(np.arange(11) % 10 > 0)
    assert np.abs(steps.values - np.arange(11) * np.arange(11)[::-1]).max() <= steps.error_bound
    ends = solver.absorb(5 * np.eye(11)[2])
    assert np.abs(ends.values - [4, *[0] * 9, 1]).sum() <= ends.error_bound <= 5e-8


def test_stationary_counts_self_loops():
    shares = stationary(Laplacian([[3, 1], [1, 0]]))
    assert np.abs(shares.values - [0.8, 0.2]).max() <= shares.error_bound


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: AbsorbingSolver(Laplacian(PATH)), "leads to no absorbing node"),
        (lambda: AbsorbingSolver(PATH), "expected a Laplacian"),
        (lambda: Laplacian(np.eye(11) - PATH), "negative weight"),
        (lambda: Laplacian(PATH, absorbing=[11]), "from 0 to 10"),
        (lambda: stationary(Laplacian(np.triu(PATH))), "strongly connected"),
        (lambda: AbsorbingSolver(Laplacian(PATH, absorbing=[0])).solve([1]), "each of 11 nodes"),
        (lambda: AbsorbingSolver(Laplacian(PATH, absorbing=[0])).absorb(-PATH[0]), "negative"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()
