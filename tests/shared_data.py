"""Other people's games and chains, which are kept beside the checkout and never inside it."""

import json
import warnings
from pathlib import Path

import pytest

import sinkeq

FOLDER = Path(__file__).resolve().parents[2] / "shared" / "data"
_ABSENT = "the reference data (../shared/data) is not beside this checkout"


def shared_path(name):
    """The path of a reference file; skips the test if there is none."""
    if not FOLDER.is_dir():
        pytest.skip(_ABSENT)
    return FOLDER / name


def expected_games():
    """Each game's file name, to parametrize a test with."""
    if not FOLDER.is_dir():
        return [pytest.param(None, marks=pytest.mark.skip(reason=_ABSENT))]
    return list(_expected())


def load_expected(name):
    """`(game, facts)`: the game, and its entry in ``expected.json``."""
    facts = _expected()[name]
    with warnings.catch_warnings():
        # Kuhn poker, in single precision, has payoffs that differ only by rounding.
        warnings.filterwarnings("ignore", ".*differ only by rounding")
        return sinkeq.read_game(shared_path(name), symmetric=facts.get("symmetric", False)), facts


def _expected():
    return json.loads(shared_path("expected.json").read_text())
