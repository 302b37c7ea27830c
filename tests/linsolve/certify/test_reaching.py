"""The bound on a stationary distribution that takes a few products in place of a second solve."""

import numpy as np
import pytest

from sinkeq import Game, gallery
from sinkeq.games.response.alpharank import InfiniteAlphaChain
from sinkeq.linsolve import Config, Laplacian
from sinkeq.linsolve.certify import balance
from sinkeq.linsolve.certify.reaching import steps_to_stop
from sinkeq.linsolve.dispatch.attempts import Attempts

GAMES = {
    "zero-sum": lambda: gallery.zero_sum(20, seed=1),
    "three players": lambda: Game(np.random.default_rng(2).integers(0, 4, (3, 7, 6, 5))),
    "auction": lambda: gallery.first_price(25),
}


def largest_class(name):
    """The walk at unit weights, which stops outside its largest closed class."""
    chain = InfiniteAlphaChain(GAMES[name]().exact)
    outside = np.ones(chain.size, bool)
    outside[max(chain.closed_classes(epsilon=False), key=len)] = False
    assert np.count_nonzero(~outside) > 100
    return chain.laplacian(outside, None, None)


def bound_and_truth(system, enough=1.0, useless=1e12):
    truth = np.linalg.solve(system.matrix().toarray(), 1.0 * ~system.absorbing).max()
    return steps_to_stop(Attempts(system, "absorbing", Config()), enough, useless), truth


def pinned(name):
    system = largest_class(name)
    pins = balance.choose_pins(system, np.array([0, system.size]))
    return Laplacian(system.weights.stopped_at(pins))


@pytest.mark.parametrize("name", GAMES)
def test_the_steps_are_bounded_from_above_and_not_by_far(name):
    bound, truth = bound_and_truth(pinned(name))
    assert truth <= bound <= 30 * truth
    assert bound <= bound_and_truth(pinned(name), enough=1e7)[0] <= 1e7
    assert bound_and_truth(pinned(name), useless=truth)[0] == np.inf


@pytest.mark.parametrize("factor", [0.9, 1.01, 2])
def test_a_wrong_product_cannot_lower_the_bound(factor, monkeypatch):
    system = pinned("zero-sum")
    multiply = system.weights.multiply

    def wrong(x, out, transpose):
        multiply(x, out, transpose)
        out *= factor

    monkeypatch.setattr(system.weights, "multiply", wrong)
    bound, truth = bound_and_truth(system)
    assert bound >= truth


def test_a_long_path_gets_no_bound():
    path = Laplacian(np.eye(40, k=1) + np.eye(40, k=-1), absorbing=[0])
    assert bound_and_truth(path)[0] == np.inf


class Short:
    """A backend whose answers fall short by a thousandth, the error that lingers longest."""

    name = "short"

    def prepare(self, system):
        self.matrix = system.matrix().toarray()
        return self

    def solve(self, b, *, transpose, rtol, max_iterations):
        return 0.999 * np.linalg.solve(self.matrix.T if transpose else self.matrix, b), 1


@pytest.mark.parametrize("name", GAMES)
@pytest.mark.parametrize("tol", [1e-4, 1e-10])
@pytest.mark.parametrize("timed", [1, 0.1])
def test_the_summed_error_is_within_its_bound(name, tol, timed, monkeypatch):
    monkeypatch.delattr(balance, "_by_node")
    system, random = largest_class(name), np.random.default_rng(0)
    clock = (0.5 + random.random(system.size)) * (random.random(system.size) < timed)
    clock[system.absorbing] = 0
    with np.errstate(divide="ignore"):
        needs = balance.Needs(np.array([0, system.size]), clock < 0, np.log2(clock))
    z, (bound,), _ = balance.balance(system, needs, Config(solver=Short()), tol)

    (pin,) = balance.choose_pins(system, needs.starts)
    matrix = system.matrix().toarray().T
    matrix[pin] = np.arange(system.size) == pin
    exact = np.linalg.solve(matrix, matrix[pin]) * system.weights.scale
    error = clock @ np.abs(np.ldexp(z.mantissas, z.exponents) - exact) / (clock @ exact)
    assert error - 1e-13 <= bound <= tol
    assert tol < 1e-4 or bound < 1000 * error
