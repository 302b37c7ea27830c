import numpy as np
import pytest

from sinkeq import Dirichlet, Game, InputError
from sinkeq.games.dynamics.priors import Starts, is_over_states

GAME = Game(np.zeros((2, 2, 3)))
CENTRE = [[0.5, 0.5], [0.25, 0.25, 0.5]]


def sampler(random):
    return [random.dirichlet(np.ones(count)) for count in GAME.shape]


@pytest.mark.parametrize("prior", [Dirichlet(0.3), sampler, [CENTRE, [[0, 1], [0, 0.5, 0.5]]]])
def test_a_start_depends_only_on_the_seed_and_its_number(prior):
    whole, starts = Starts(GAME, prior, 5).between(0, 300), Starts(GAME, prior, 5)
    for low, high in (200, 300), (63, 65), (0, 1), (64, 128):
        np.testing.assert_array_equal(starts.between(low, high), whole[low:high])
    assert not np.array_equal(Starts(GAME, prior, 6).between(0, 300), whole)


@pytest.mark.parametrize(
    ("prior", "mean"),
    [
        (Dirichlet([2, [1, 2, 5]]), [0.5, 0.5, 1 / 8, 2 / 8, 5 / 8]),
        (Dirichlet(1e-9), [0.5, 0.5, 1 / 3, 1 / 3, 1 / 3]),
        (CENTRE, [0.5, 0.5, 0.25, 0.25, 0.5]),
        ([CENTRE, [[0, 1], [1, 0, 0]]], [0.25, 0.75, 0.625, 0.125, 0.25]),
    ],
)
def test_starts_have_the_priors_mean(prior, mean):
    np.testing.assert_allclose(Starts(GAME, prior, 0).between(0, 8000).mean(0), mean, atol=0.02)


def test_pure_samples_become_weights_on_states_and_back():
    pure = Starts(GAME, [[[0, 1], [1, 0, 0]]] * 3 + [[[1, 0], [0, 0, 1]]], 0).pure
    assert pure.tolist() == [0, 0, 0.25, 0.75, 0, 0]
    drawn = Starts.at_states(GAME, pure, 0).between(0, 8000)
    np.testing.assert_allclose(drawn.mean(axis=0), [0.25, 0.75, 0.75, 0, 0.25], atol=0.02)
    assert Starts(GAME, CENTRE, 0).pure is None


def test_no_samples_are_no_weights_either():
    assert not is_over_states(GAME, [])
    with pytest.raises(InputError, match="empty"):
        Starts(GAME, [], 0)


def test_a_sampler_may_reuse_its_arrays():
    profile = [np.zeros(2), np.array([1.0, 0, 0])]

    def reusing(random):
        profile[0][:] = random.dirichlet([1, 1])
        return profile

    assert np.unique(Starts(GAME, reusing, 0).between(0, 10)[:, 0]).size == 10


def test_a_square_array_is_pure_only_if_it_sums_to_one():
    square = Game(np.zeros((2, 2, 2)))
    assert is_over_states(square, np.full((2, 2), 0.25))
    assert not is_over_states(square, np.full((2, 2), 0.5))
    assert is_over_states(square, np.ones(4)) and is_over_states(GAME, np.ones((2, 3)))
    assert not any(is_over_states(GAME, prior) for prior in (None, CENTRE, sampler, Dirichlet(1)))


@pytest.mark.parametrize(
    ("point", "words"),
    [
        ([[0.5, 0.6], [1, 0, 0]], "off the simplex: 'Player 1'"),
        ([[0.5, 0.5], [1.1, -0.1, 0]], "off the simplex: 'Player 2'"),
        ([[np.nan, 1], [1, 0, 0]], "off the simplex"),
        ([[np.inf, -np.inf], [1, 0, 0]], "off the simplex"),
        ([[0.5, 0.5], [1, 0]], "shapes"),
        ([[0.5, 0.5]], "shapes"),
        ([["a", "b"], [1, 0, 0]], "real numbers"),
        ([[1j, 1], [1, 0, 0]], "real numbers"),
    ],
)
def test_bad_points_are_refused_however_they_come(point, words):
    for prior in point, [CENTRE, point], lambda random: point:
        with pytest.raises(InputError, match=words):
            Starts(GAME, prior, 0).between(0, 1)


@pytest.mark.parametrize(
    "prior",
    [3, "uniform", [], [[]], lambda random: None, lambda: CENTRE, Dirichlet]
    + [Dirichlet(bad) for bad in (0, -1, np.nan, np.inf, None, "x", [1, 1, 1], [1, [1, 1]])],
)
def test_bad_priors_are_refused(prior):
    with pytest.raises(InputError):
        Starts(GAME, prior, 0).between(0, 1)
