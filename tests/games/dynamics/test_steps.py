from fractions import Fraction

import numpy as np
import pytest
import scipy.stats
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import dynamics_baseline as reference
from sinkeq import Game, gallery
from sinkeq.games.dynamics.parameters import RULES, Dynamics
from sinkeq.games.dynamics.simulator import Simulator
from sinkeq.games.dynamics.steps import UNFINISHED, UNRESOLVED
from sinkeq.reduction.sinks import Sinks

QUIET = 1e-300
both_rules = pytest.mark.parametrize("rule", RULES)


def path(game, start=None, rule="best-response", eta=0.05, delta=0.05, steps=300, seed=0):
    """For each player, (steps + 1, strategies)."""
    rows = np.empty((0, sum(game.shape))) if start is None else np.hstack(start)[None] * 1.0
    flat, _ = Simulator(game, seed).path(Dynamics(rule, eta, delta, steps), 0, rows)
    return np.split(flat, np.cumsum(game.shape)[:-1], axis=1)


def ends(game, runs, sinks=None, start=None, halted=False, steps=100_000):
    out = np.full(runs, UNFINISHED)
    rows = np.empty((0, sum(game.shape))) if start is None else np.hstack(start)[None]
    dynamics = Dynamics("best-response", 0.05, 0.05, steps)
    repeats = 1 if start is None else runs
    Simulator(game, 0, sinks).fill(dynamics, range(runs), repeats, rows, np.array([halted]), out)
    return out


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(
    shape=st.lists(st.integers(1, 11), min_size=1, max_size=4),
    rule=st.sampled_from(RULES),
    eta=st.sampled_from([1e-9, 0.01, 0.05, 0.7, 2000.0]),
    delta=st.sampled_from([QUIET, 0.003, 0.05, 4.0]),
    scale=st.sampled_from([0.0, 5e-324, 1e-300, 1.0, 5000.0, 8e307]),
    seed=st.integers(0, 2**32),
)
def test_steps_stay_on_the_simplex_and_supports_never_grow(shape, rule, eta, delta, scale, seed):
    payoffs = np.random.default_rng(seed).integers(-2, 3, (len(shape), *shape)) * scale
    for own in path(Game(payoffs), None, rule, eta, delta, seed=seed):
        assert own.min() >= 0
        np.testing.assert_allclose(own.sum(axis=1), 1, rtol=0, atol=1e-12 * max(1, eta))
        assert not np.any((own[:-1] == 0) & (own[1:] > 0))


@both_rules
@pytest.mark.parametrize("make", [gallery.planted, gallery.tied])
@pytest.mark.parametrize(
    "shape", [(3, 3), (19, 9), (4, 1, 5, 2), (2, 3, 2, 3, 2), (2,) * 9, (9, 2, 2, 3, 2, 2, 5, 2)]
)
def test_without_noise_each_step_is_the_definition(rule, make, shape):
    game = make(shape)
    mixes = path(game, None, rule, 0.1, QUIET, steps=40)
    matrices = [np.moveaxis(own, i, 0) for i, own in enumerate(game.payoffs)]
    expected = reference.expected_payoffs(matrices, [own[:-1] for own in mixes])
    for own, payoff, table in zip(mixes, expected, game.payoffs, strict=True):
        aimed = reference.aim(own[:-1], payoff, rule, 0.1, np.ptp(table))
        np.testing.assert_allclose(own[1:], reference.project(aimed, own[:-1] > 0), atol=1e-13)


@pytest.mark.parametrize("count", [2, 3, 5])
def test_noise_has_the_stated_size(count):
    own = path(Game(np.zeros((1, count))), [np.full(count, 1 / count)], delta=1e-4, steps=20_000)[0]
    spread = 1e-4 * np.sqrt(1 - 1 / count)
    assert scipy.stats.kstest(np.diff(own[:, 0]) / spread, "norm").pvalue > 0.001


@both_rules
@pytest.mark.parametrize("make", [gallery.planted, gallery.tied])
@pytest.mark.parametrize(("factor", "shift"), [(7000, 0), (0.1, -3), (1e300, 0), (1e-300, 0)])
def test_rescaling_one_player_leaves_trajectories_alone(rule, make, factor, shift):
    game, centre = make((3, 4, 3)), [np.full(s, 1 / s) for s in (3, 4, 3)]
    payoffs = game.payoffs.copy()
    payoffs[1] = payoffs[1] * factor + shift
    for seed in range(5):
        before, after = (path(g, centre, rule, seed=seed) for g in (game, Game(payoffs)))
        np.testing.assert_allclose(np.hstack(after), np.hstack(before), atol=1e-10)


@both_rules
@pytest.mark.parametrize(
    "convert",
    [
        lambda whole: whole + 2.0**52,
        lambda whole: whole - 2.0**52,
        lambda whole: whole + 2**62,
        lambda whole: whole.astype(np.uint8),
        lambda whole: whole.astype(np.float32),
        lambda whole: whole.astype(object) + 10**400,
        lambda whole: whole.astype(object) * Fraction(1, 3 * 10**400),
    ],
)
@pytest.mark.filterwarnings("ignore:.*differ only by rounding")
def test_offsets_and_number_types_lose_no_difference(rule, convert):
    whole = gallery.tied((4, 3)).payoffs.astype(np.int64)
    before, after = (np.hstack(path(Game(p), None, rule)) for p in (whole, convert(whole)))
    np.testing.assert_allclose(after, before, atol=1e-10)


def first_move(rows, other, **options):
    """The row player's first step from the centre, in units of η, without noise."""
    game = Game([rows, np.zeros(np.shape(rows))], **options)
    own = path(game, [np.full(len(rows), 1 / len(rows)), other], eta=0.01, delta=QUIET, steps=1)[0]
    return np.round((own[1] - own[0]) / 0.01 + 1 / len(rows), 9).tolist()


def test_equal_best_strategies_share_the_step():
    rows = [[0.1, 0.2, 0.7], [0, 0, 0], [0.7, 0.1, 0.2], [0.2, 0.7, 0.1], [0.7, 0.2, 0.1]]
    assert first_move(rows, np.full(3, 1 / 3)) == [0.25, 0, 0.25, 0.25, 0.25]


def test_a_small_lead_counts_beside_huge_payoffs():
    assert first_move([[1e200, 0], [1e200, 1e-200], [1e200, 0]], [0.5, 0.5]) == [0, 1, 0]
    assert first_move([[-1e30], [2], [1]], [1]) == [0, 1, 0]


@pytest.mark.parametrize("columns", [2, 6, 7, 3000])
def test_a_lead_below_single_precision_still_decides(columns):
    random = np.random.default_rng(columns)
    for _ in range(20):
        rows, mix = random.uniform(-1, 1, (2, columns)), random.dirichlet(np.ones(columns))
        rows[1] += (rows[0] - rows[1]) @ mix + 1e-9
        assert first_move(rows, mix) == [0, 1]


def test_payoffs_within_the_tie_tolerance_are_equal():
    rows = [[1.0], [1.008], [1.016], [0.5]]
    assert first_move(rows, [1]) == [0, 0, 1, 0]
    assert first_move(rows, [1], tie_tolerance=0.01) == pytest.approx([1 / 3, 1 / 3, 1 / 3, 0])


def test_an_extinct_best_strategy_stays_extinct():
    own = path(Game([[9.0, 1, 2]]), [[0, 0.5, 0.5]], delta=QUIET)[0]
    assert not own[:, 0].any() and own[-1].tolist() == [0, 0, 1]


def test_a_run_ends_as_soon_as_its_whole_support_lies_in_one_sink():
    game, half = Game(np.zeros((2, 3, 3))), np.array([0.5, 0.5, 0])
    square = Sinks(np.array([0, 1, 3, 4, 8]), np.array([0, 4, 5]))
    lacking_a_corner = Sinks(np.array([0, 1, 2, 3, 8]), np.array([0, 4, 5]))
    assert ends(game, 1, square, [half, half], steps=1).tolist() == [0]
    assert ends(game, 1, lacking_a_corner, [half, half], steps=1).tolist() == [UNRESOLVED]


def test_ends_are_distributed_as_in_numpy():
    game = gallery.planted((3, 4, 2), sinks=2)
    theirs = reference.end_states(game.payoffs, [], 4000)
    table = np.array([np.bincount(e, minlength=game.size) for e in (ends(game, 40_000), theirs)])
    common = table.sum(axis=0) > 100
    assert scipy.stats.chi2_contingency(table[:, common]).pvalue > 0.001


def test_halted_runs_are_left_unfinished():
    assert set(ends(gallery.planted((3, 3)), 5, halted=True)) == {UNFINISHED}
