import warnings

import numpy as np
import pytest

from sinkeq import Game, read_game


def warnings_of(*args, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        Game(*args, **options)
    return [str(warning.message) for warning in caught]


@pytest.mark.parametrize(
    "line",
    [
        [0.1 + 0.2, 0.3, 1],
        [0.1 + 0.2 - 0.3, 0, 1],
        [-1e300 * (0.1 + 0.2), -1e300 * 0.3 * (1 + 4e-16), 1e308],
        np.array([0.7, np.nextafter(np.float32(0.7), 1), 0], np.float32),
    ],
)
def test_rounding_that_decides_a_tie_is_pointed_out(line):
    (message,) = warnings_of([line])
    enough = float(message.split("--tie-tolerance ")[1].split()[0])
    assert not warnings_of([line], tie_tolerance=enough)


@pytest.mark.parametrize(
    "payoffs",
    [
        [[1, 1 + 1e-10, 1]],
        [[2**53, 2**53 + 1]],
        [[-1e18, 0.0, 1.0, 2.0]],
        [[0, 1e-300, 1]],
        [[-1.7e308, 1.7e308]],
        # The two are in different lines.
        [[[0.1 + 0.2, 0.3]], [[0, 1]]],
        # Close neighbours are bound to occur by chance here.
        np.random.default_rng(0).random((2, 700, 700), np.float32),
    ],
)
def test_real_differences_pass_in_silence(payoffs):
    assert not warnings_of(payoffs)


def test_what_is_left_of_a_zero_is_judged_by_the_players_other_payoffs():
    assert warnings_of([[[0, 1], [0.1 + 0.2 - 0.3, 2]], [[1, 2], [3, 4]]])
    assert not warnings_of([[[0, 1e-17], [5e-17, 2e-17]], [[1, 2], [3, 4]]])


def test_a_large_game_is_sampled():
    tenths = np.random.default_rng(0).integers(0, 5, (2, 2, 900, 900)) / 10
    assert warnings_of(tenths.sum(axis=0))


def test_common_rounding_is_found_away_from_short_decimals():
    sevenths = np.random.default_rng(0).integers(1, 6, (3, 2, 300, 300)) / 7 + np.pi
    assert warnings_of(sevenths.sum(axis=0))


@pytest.mark.parametrize("shape", [(100_000,), (500, 300), (30, 40, 50), (2,) * 14])
@pytest.mark.parametrize("pair", [(0.1 + 0.2, 0.3), (0, 0.1 + 0.2 - 0.3)])
def test_one_case_in_a_large_game_is_found(shape, pair):
    random = np.random.default_rng(0)
    for player in {0, len(shape) // 2, len(shape) - 1}:
        payoffs = random.integers(1, 1000, (len(shape), *shape)) / 10
        assert not warnings_of(payoffs)
        line = [random.integers(count) for count in shape]
        line[player] = [0, -1]
        payoffs[player][tuple(line)] = pair
        (message,) = warnings_of(payoffs)
        assert f"'Player {player + 1}'" in message


def test_a_file_warns_at_the_callers_line(tmp_path):
    (tmp_path / "a.csv").write_text("0.30000000000000004,1\n0.3,0\n")
    with pytest.warns(
        UserWarning, match=r"0\.3 and 0\.30000000000000004.*--tie-tolerance"
    ) as found:
        read_game(tmp_path / "a.csv", symmetric=True)
    assert [warning.filename for warning in found] == [__file__]
