"""Ratings, the masses of one sample, and what the intervals promise."""

import itertools
from fractions import Fraction

import choix
import numpy as np
import pytest

import sinkeq
from benchmarks import tournaments
from sinkeq import Matches, rank_matches
from sinkeq.games.matches import tournament, upsets
from sinkeq.games.matches.cycles import strongest_cycle
from sinkeq.games.matches.ratings import elo_ratings


def named(wins):
    return Matches([chr(ord("a") + k) for k in range(len(wins))], wins)


@pytest.mark.parametrize("game", [tournaments.skill, tournaments.disc])
def test_ratings_agree_with_choix(game):
    random = np.random.default_rng(0)
    matches = tournaments.simulated(game(15, random), 20, 0.4, random)
    theirs = choix.ilsr_pairwise_dense(np.array(matches.wins), tol=1e-12, max_iter=1000)
    assert elo_ratings(matches) == pytest.approx(1500 + theirs * 400 / np.log(10), abs=1e-6)


def test_an_unbeaten_agent_is_rated_as_if_it_had_drawn_once():
    ratings = elo_ratings(named([[0, 10, 0], [0, 0, 3], [0, 1, 0]]))
    assert -np.diff(ratings) == pytest.approx(400 * np.log10([10.5 / 0.5, 3]))


@pytest.mark.parametrize("count", [1, 1e6, 1e15])
def test_a_strict_ladder_has_finite_ratings_at_any_count(count):
    ranking = rank_matches(named(count * np.eye(12, k=1)), seed=0, samples=20)
    assert np.isfinite(ranking.ratings).all() and (np.diff(ranking.ratings) < 0).all()


@pytest.mark.parametrize("size", [2, 3, 4, 7, 40])
def test_a_tournaments_masses_are_alpharank_within_the_bound(size):
    random = np.random.default_rng(size)
    for upset in [0, 0.01, 0.1, 0.5] * 5:
        beats = tournament.who_beats_whom(size, random.random(size * (size - 1) // 2) - upset)
        exact = sinkeq.alpharank(sinkeq.Game.symmetric(beats), single_population=True, tol=1e-11)
        masses, bound = tournament.tournament_masses(beats)
        assert abs(masses - exact.probabilities).max() <= bound + exact.error_bound <= 1e-9
        assert np.array_equal(masses > 0, exact.probabilities > 0)


def test_the_bound_holds_for_a_wrong_answer():
    random = np.random.default_rng(0)
    beats = tournament.who_beats_whom(9, random.random(36) - 0.5)
    exact, _ = tournament.tournament_masses(beats)
    assert exact.all()
    for noise in 1e-1, 1e-4, 1e-9:
        wrong = exact * (1 + noise * random.random(9))
        wrong /= wrong.sum()
        bound = tournament._error_bound(beats.view(np.uint8), beats.sum(axis=0) * 1.0, wrong)
        assert abs(wrong - exact).max() <= bound <= 100 * noise


def test_a_named_solver_gives_the_same_ranking():
    matches = named([[0, 3, 1, 0], [1, 0, 3, 2], [3, 1, 0, 2], [0, 2, 1, 0]])
    quick, general = (rank_matches(matches, seed=1, samples=60, solver=s) for s in ("auto", "gth"))
    assert quick.probabilities == pytest.approx(general.probabilities, abs=1e-10)
    assert quick.upper == pytest.approx(general.upper, abs=1e-10)


def test_orders_are_drawn_by_their_likelihood():
    random, gains = np.random.default_rng(0), np.array([-1.5, -0.5, 0, 0.5, 1.5])
    levels = np.array([[2, 4, 1], [0, 2, 3], [3, 1, 2]], np.uint16)
    orders = list(itertools.permutations(range(3)))
    exact = np.exp(
        [sum(gains[levels[p]] for p in itertools.combinations(o, 2)) / 2 for o in orders]
    )
    order, counts = np.arange(3), np.zeros(6)
    for _ in range(20_000):
        upsets._reorder(order, levels, gains, random.random(3))
        counts[orders.index(tuple(order))] += 1
    assert counts / counts.sum() == pytest.approx(exact / exact.sum(), abs=0.015)


@pytest.mark.parametrize(
    ("game", "size"),
    [(tournaments.skill, 8), (tournaments.steps, 20), (tournaments.ring, 7), (tournaments.disc, 8)],
)
def test_intervals_cover_and_narrow(game, size):
    few, many = (
        tournaments.coverage(game, size, *log, 8, samples=300) for log in ((5, 0.5), (100, 0))
    )
    assert min(few[0], many[0]) >= 0.85
    assert many[2] < 0.6 * few[2]


@pytest.mark.parametrize("method", ["alpharank", "long-run"])
def test_endless_matches_give_the_exact_masses(method):
    rates = tournaments.disc(5, np.random.default_rng(3))
    ranking = rank_matches(named(np.rint(1e9 * rates)), method, seed=0, samples=20)
    truth = tournaments.true_masses(rates, method)
    assert np.count_nonzero(truth) >= 3
    for found in ranking.probabilities, ranking.lower, ranking.upper:
        assert found == pytest.approx(truth, abs=1e-3)


def test_one_clear_upset_among_orderly_results_is_believed():
    rates = 1 / (1 + np.exp(np.subtract.outer(np.arange(25), np.arange(25)) * 0.4))
    rates[0, 2], rates[2, 0] = 0.3, 0.7
    ranking = rank_matches(named(np.rint(200 * rates)), seed=0, samples=400)
    assert ranking.probabilities[:3] == pytest.approx([1 / 3] * 3, abs=0.03)
    assert set(ranking.cycle) == set("abc")


def test_an_unplayed_pair_leans_on_the_ratings_and_is_the_one_to_play():
    wins = np.rint(1000 / (1 + np.exp(np.subtract.outer([0, 0.05, 1, 2, 3], [0, 0.05, 1, 2, 3]))))
    wins[0, 1] = wins[1, 0] = 0
    ranking = rank_matches(named(wins), seed=0)
    assert 0.5 < ranking.probabilities[0] < 0.95
    assert (ranking.lower[:2].tolist(), ranking.upper[:2].tolist()) == ([0, 0], [1, 1])
    assert (ranking.next_pairs[0], ranking.cycle) == (("a", "b"), ())


def test_groups_that_never_met_are_named_and_left_open():
    wins = np.zeros((5, 5))
    wins[0, 1], wins[1, 0], wins[2, 3], wins[2, 4], wins[3, 4] = 60, 40, 90, 90, 70
    ranking = rank_matches(named(wins), seed=0)
    assert ranking.groups == (("c", "d", "e"), ("a", "b"))
    assert ranking.upper[[0, 2]].tolist() == [1, 1] and not ranking.lower.any()
    assert "never met, so ratings compare only within each" in str(ranking)


def test_the_strongest_cycle_has_the_strongest_weakest_lead():
    wins = np.zeros((6, 6))
    wins[[0, 1, 2], [1, 2, 0]] = 50, 50, 2
    wins[[2, 3, 4, 5], [3, 4, 5, 2]] = 9
    assert strongest_cycle(named(wins)) == (2, 3, 4, 5)


def test_a_seed_fixes_the_result():
    matches = named([[0, 3, 1], [1, 0, 3], [2, 1, 0]])
    first = rank_matches(matches, samples=200)
    assert rank_matches(matches, samples=200, seed=first.seed).to_dict() == first.to_dict()
    assert rank_matches(matches, samples=200).to_dict() != first.to_dict()
    assert first.probabilities.sum() == pytest.approx(1)
    assert (first.lower <= first.probabilities).all() and (first.probabilities <= first.upper).all()


def test_the_game_of_win_rates_is_exact():
    primes = [[0, 1, 1], [10**9 + 6, 0, 1], [10**9 + 8, 2, 0]]
    for wins in [[0, 1, 2], [2, 0, 1], [4, 0.5, 0]], primes:
        exact = named(wins).to_game().exact
        rate = Fraction(exact.values.tolist()[0][0][1]) / exact.denominator
        assert rate == Fraction(1, 1 + wins[1][0])


@pytest.mark.parametrize(
    "options",
    [{"method": "elo"}, {"confidence": 90}, {"seed": -1}, {"samples": 1}, {"samples": 2.5}],
)
def test_bad_options_are_refused(options):
    with pytest.raises(sinkeq.InputError, match=next(iter(options))):
        rank_matches(named([[0, 1], [1, 0]]), **options)


@pytest.mark.parametrize(
    "wins", [[[0, -1], [1, 0]], [[0, np.nan], [1, 0]], [[0, 1, 2]] * 2, ["ab"] * 2]
)
def test_bad_counts_are_refused(wins):
    with pytest.raises(sinkeq.InputError, match="wins"):
        named(wins)
