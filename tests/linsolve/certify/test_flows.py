"""The certificates that judge an answer by its flows must reject a wrong one."""

from fractions import Fraction

import numpy as np
import pytest

import sinkeq
from sinkeq import gallery
from sinkeq.backends.gth import GTH
from sinkeq.linsolve import AbsorbingSolver, Laplacian, SolverError
from sinkeq.linsolve.certify.cuts import cut_errors
from sinkeq.linsolve.certify.wide import widened
from sinkeq.linsolve.wells import estimates, listed
from sinkeq.linsolve.wells.layers import Layers
from sinkeq.linsolve.wells.nest import NOWHERE


def two_wells(leak):
    """Two triangles that rarely meet. Each leaks, more rarely still, to a sink of its own."""
    weights = np.zeros((8, 8))
    weights[:3, :3] = weights[3:6, 3:6] = [[0, 2, 1], [1, 0, 3], [5, 1, 0]]
    weights[0, 3], weights[4, 1], weights[2, 6], weights[5, 7] = leak, 3 * leak, leak, leak / 7
    return weights


def exact_visits(weights, source):
    """Rational elimination of (D - W)ᵀ z = source, for the first nodes."""
    n, w = len(source), [[Fraction(entry) for entry in row] for row in weights]
    rows = [
        [*(sum(w[i]) if i == j else -w[j][i] for j in range(n)), Fraction(source[i])]
        for i in range(n)
    ]
    for i in range(n):
        rows[i] = [entry / rows[i][i] for entry in rows[i]]
        for j in set(range(n)) - {i}:
            rows[j] = [a - rows[j][i] * b for a, b in zip(rows[j], rows[i], strict=True)]
    return np.array([float(row[-1]) for row in rows])


@pytest.mark.parametrize("leak", [1e-3, 1e-20, 1e-250])
@pytest.mark.parametrize("seed", range(10))
def test_the_bound_covers_any_error_and_is_tight_without_one(leak, seed):
    random, system = np.random.default_rng(seed), Laplacian(two_wells(leak))
    source = np.append(random.random(6) * (random.random(6) < 0.5) + np.eye(6)[0], [0, 0])
    truth = np.append(exact_visits(two_wells(leak), source[:6]), [0, 0])

    def bound(x):
        edges = system.weights.edges()
        return cut_errors(edges, system.absorbing, widened(source), widened(x), np.empty(0)).sum()

    assert bound(truth) < 1e-14
    one_well, one_node = np.repeat([1, 0, 0], [3, 3, 2]), np.eye(8)[random.integers(6)]
    for logs in (one_well, one_node, np.ones(8), random.normal(size=8)):
        logs = logs * 10.0 ** random.uniform(-13, -1)
        assert bound(truth * np.exp(logs)) >= np.abs(logs[:6]).max() - 3e-16
    for broken in (0 * truth, truth * (1 - one_node), -truth, truth * np.nan):
        assert bound(broken) == np.inf


class Tilted:
    """`gth`, but with one well's part of each answer too large. Its residual stays at rounding."""

    def __init__(self, directions):
        self.directions = directions

    def prepare(self, system):
        self.honest = GTH().prepare(system)
        return self

    def solve_positive(self, b, *, transpose):
        x = self.honest.solve_positive(b, transpose=transpose)
        if transpose in self.directions:
            x.mantissas[3:6] *= 1 + 1e-6
        return x

    def solve(self, b, **options):
        return np.zeros(b.size), 1


@pytest.mark.parametrize(
    ("function", "transpose"),
    [
        (sinkeq.limit_distribution, True),
        (sinkeq.hitting_probabilities, True),
        (sinkeq.hitting_probabilities, False),
    ],
)
def test_a_tilted_well_is_rejected(function, transpose):
    chain = sinkeq.EpsilonChain(two_wells(1e-40))
    assert function(chain, solver=Tilted([])).error_bound <= 1e-13
    with pytest.raises(SolverError, match="Tilted"):
        function(chain, solver=Tilted([transpose]))


def test_a_tilted_long_run_is_rejected_though_it_sums_to_one():
    chain = sinkeq.EpsilonChain(two_wells(1e-40)[:6, :6])
    assert sinkeq.long_run(chain, solver=Tilted([])).error_bound <= 1e-13
    with pytest.raises(SolverError):
        sinkeq.long_run(chain, solver=Tilted([True]))


@pytest.mark.parametrize("kind", [estimates.Onward, estimates.Backward, listed._Estimate])
def test_levelled_answers_are_judged_by_their_flows(kind, monkeypatch):
    """Whenever an answer is judged, so is the same one with its deepest well tilted."""
    game, honest, verdicts = gallery.scaled((11, 11, 11), (1, 1, 1e-35), seed=1), kind.errors, []
    system = game.chain().laplacian(sinkeq.sink_equilibria(game).membership(1331) >= 0, None, None)
    layers = Layers(system.weights)
    wells = layers.nest.innermost
    deepest = wells == wells[np.argmax(layers.shapes / np.maximum(system.weights.scale, 1e-300))]
    assert NOWHERE not in wells[deepest]

    def errors(estimate):
        for change in (1e-6, -1e-6 / (1 + 1e-6)):
            estimate.correct(change * deepest)
            estimate.linearised()
            estimate.surplus(precise=True)
            verdicts.append(honest(estimate).sum())
        return honest(estimate)

    monkeypatch.setattr(kind, "errors", errors)
    if kind is listed._Estimate:
        monkeypatch.setattr("sinkeq.linsolve.dispatch.auto._FEW_EDGES", 1000)
    sinkeq.hitting_probabilities(game, [0])
    assert verdicts and min(verdicts[::2]) >= 0.99e-6 and min(verdicts[1::2]) < 1e-8


@pytest.mark.parametrize("solver", ["scipy", "gth"])
@pytest.mark.parametrize("transpose", [False, True])
@pytest.mark.parametrize("size", [1e-300, 1e-308, 1e-312])
def test_bounds_cover_underflow(size, transpose, solver):
    path = AbsorbingSolver(Laplacian(two_wells(0.125)), solver=solver)
    b = np.array([3, 1, 4, 1, 5, 9, 0, 0]) * size
    lifted = path.solve(np.ldexp(b, 1000), transpose=transpose, tol=1e-13)
    faint = path.solve(b, transpose=transpose)
    error = np.abs(np.ldexp(faint.values, 1000) - lifted.values).max()
    assert error <= np.ldexp(faint.error_bound, 1000) + lifted.error_bound
    assert 0 < faint.error_bound <= 1e-8 * faint.values.max()
    ends = path.absorb(b)
    assert abs(np.ldexp(ends.values, 1000).sum() - np.ldexp(b, 1000).sum()) <= np.ldexp(
        ends.error_bound, 1000
    )


def test_an_answer_that_no_double_holds_is_refused():
    with pytest.raises(SolverError, match="too small for a double"):
        AbsorbingSolver(Laplacian(two_wells(0.125))).solve(np.eye(8)[0] * 5e-324)


@pytest.mark.parametrize("transpose", [False, True])
@pytest.mark.parametrize("size", [60, 400])
def test_both_signs_on_a_banded_chain_with_drift(size, transpose):
    weights = 3 * np.eye(size, k=1) + np.eye(size, k=-1) + np.eye(size, k=2)
    solver = AbsorbingSolver(Laplacian(weights, absorbing=[0]))
    b = np.random.default_rng(size).normal(size=size)
    both = solver.solve(b, transpose=transpose)
    gained, lost = (solver.solve(np.maximum(part, 0), transpose=transpose) for part in (b, -b))
    error = np.abs(both.values - (gained.values - lost.values)).max()
    assert error <= both.error_bound + gained.error_bound + lost.error_bound
    assert both.error_bound <= 1e-8 * np.abs(both.values).max()
