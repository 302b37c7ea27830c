import csv
import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import sinkeq
from sinkeq import gallery
from sinkeq.games.models import welfare
from sinkeq.reduction.report import Report
from sinkeq.results.views import export, view

EXAMPLES = Path(__file__).parents[3] / "examples"
SOLVERS = ["limit_distribution", "hitting_probabilities", "long_run", "alpharank"]
DILEMMA = np.array([[3, 0], [5, 1]])


@pytest.fixture(scope="module")
def cycle():
    return sinkeq.read_game(EXAMPLES / "cycle.nfg")


def test_summaries_of_the_cycle_game(cycle):
    shares = sinkeq.long_run(cycle)
    assert shares.sink_distribution(0) == pytest.approx([1 / 4] * 4)
    assert shares.sink_distribution(-1) == pytest.approx([1])
    assert np.array(shares.marginals) == pytest.approx(np.array([[7 / 18, 7 / 18, 2 / 9]] * 2))
    assert shares.expected_payoffs == pytest.approx([25 / 18] * 2)
    assert shares.sink_welfare == pytest.approx([3, 2])
    assert (shares.optimal_welfare, shares.price_of_sinking) == pytest.approx((3, 1.5))


@pytest.mark.parametrize("shape", [(6,), (5, 4), (3, 1, 4), (2, 3, 2, 2)])
@pytest.mark.parametrize("seed", range(4))
def test_summaries_agree_with_their_definitions(shape, seed, monkeypatch):
    monkeypatch.setattr(welfare, "_CHUNK", 3)
    payoffs = np.random.default_rng(seed).integers(1, 5, (len(shape), *shape))
    shares = sinkeq.long_run(sinkeq.Game(payoffs))
    joint, total = shares.probabilities.reshape(shape), payoffs.sum(axis=0).ravel()
    for player in range(len(shape)):
        others = tuple(set(range(len(shape))) - {player})
        assert shares.marginals[player] == pytest.approx(joint.sum(axis=others))
        assert shares.expected_payoffs[player] == pytest.approx((joint * payoffs[player]).sum())
    means = [total[sink] @ shares.within_sinks[sink] for sink in shares.sinks]
    assert shares.sink_welfare == pytest.approx(means)
    assert shares.price_of_sinking == pytest.approx(total.max() / min(means))


def test_price_counts_a_sink_that_the_prior_never_reaches(cycle):
    shares = sinkeq.long_run(cycle, {(0, 0): 1})
    assert shares.limit.tolist() == pytest.approx([1, 0])
    assert shares.price_of_sinking == pytest.approx(1.5)


@pytest.mark.parametrize(
    ("game", "words"),
    [
        (sinkeq.Game.symmetric(DILEMMA - 1), "not positive"),
        (sinkeq.Game.symmetric(DILEMMA - 9), "not positive"),
        (gallery.zero_sum(4), "not positive"),
        (sinkeq.Game([[[0.1 + 0.2, 0.0]], [[-0.3, -9.0]]]), "zero to within rounding"),
    ],
)
def test_a_meaningless_price_is_named_and_not_given(game, words):
    shares = sinkeq.long_run(game)
    assert shares.price_of_sinking is None
    assert shares.to_dict()["price_of_sinking"] is None
    assert f"undefined, as a sink's welfare is {words}" in str(shares)


@pytest.mark.parametrize("scale", [3.5e307, 1e-300])
def test_price_does_not_depend_on_the_unit(scale, tmp_path):
    shares = sinkeq.long_run(sinkeq.Game.symmetric(DILEMMA * scale))
    assert shares.price_of_sinking == pytest.approx(3)
    shares.save(tmp_path / "r.json")
    assert "Infinity" not in (tmp_path / "r.json").read_text()


def test_a_chain_has_no_payoffs_but_prints_and_exports():
    shares = sinkeq.long_run(gallery.ladder(2), {0: 1})
    for name in ("marginals", "expected_payoffs", "sink_welfare", "price_of_sinking"):
        with pytest.raises(sinkeq.InputError, match="only a game"):
            getattr(shares, name)
    assert "0.750000" in str(shares)
    assert [row["state"] for row in shares.to_dict()["states"]] == ["4", "3"]


def test_single_population_ranks_strategies():
    game = sinkeq.Game.symmetric(DILEMMA, strategies=["cooperate", "defect"])
    masses = sinkeq.alpharank(game, single_population=True)
    assert masses.expected_payoffs == pytest.approx([1, 1])
    assert masses.to_pandas().strategy.tolist() == ["defect", "cooperate"]
    assert "profile" not in str(masses)
    assert masses.to_dict()["alpha"] is None


@pytest.mark.parametrize("name", SOLVERS)
def test_every_form_holds_every_digit(name, cycle, tmp_path, monkeypatch):
    monkeypatch.setattr(view, "_CELLS_A_BATCH", 16)
    result = getattr(sinkeq, name)(cycle)
    for suffix in ("csv", "JSON", "npz"):
        result.save(tmp_path / f"r.{suffix}")
    document = json.loads((tmp_path / "r.JSON").read_text())
    assert document == result.to_dict()
    assert (document["version"], document["error_bound"]) == (1, result.error_bound)
    with np.load(tmp_path / "r.npz", allow_pickle=False) as arrays:
        assert (arrays["format"], arrays["version"]) == (document["format"], 1)
        assert np.array_equal(arrays["probabilities"], result.probabilities)
        assert np.array_equal(arrays["sink_states"], result.sinks.states)
        assert json.loads(str(arrays["model"])) == document["model"]
        assert json.loads(str(arrays["report"])) == document["report"]
    frame, table = result.to_pandas(), pd.read_csv(tmp_path / "r.csv", dtype=str)
    table = table.astype(dict.fromkeys(frame.select_dtypes(float), float))
    assert list(frame.columns) == list(table.columns)
    for form in frame, table:
        numbers = form.select_dtypes(float).to_numpy()
        assert np.array_equal(numbers.reshape(result.probabilities.shape), result.probabilities)


@pytest.mark.parametrize("name", SOLVERS)
def test_labels_are_kept_and_harmless(name, tmp_path):
    labels = ["=1+1", '<i>,"\x1b']
    game = sinkeq.Game(np.stack([np.eye(2)] * 2), ["p", "p"], [labels, labels])
    result = getattr(sinkeq, name)(game)
    result.save(tmp_path / "r.csv")
    with (tmp_path / "r.csv").open() as file:
        cells = [cell for row in csv.reader(file) for cell in row]
    assert not any(cell.startswith("=") or "\x1b" in cell for cell in cells)
    assert any("=1+1" in cell for cell in cells)
    assert "\x1b" not in str(result)
    assert "<table>" in result._repr_html_()
    assert "<i>" not in result._repr_html_()
    assert result.to_dict()["model"]["strategies"] == [labels, labels]
    if name != "limit_distribution":
        assert result.to_pandas().iloc[1, :2].tolist() == labels


def test_hitting_names_the_chosen_sinks_by_their_own_numbers(cycle):
    hitting = sinkeq.hitting_probabilities(cycle, sinks=[1])
    assert list(hitting.to_pandas().columns)[2:] == ["sink 2"]
    assert hitting.to_dict()["sinks"] == [{"number": 2, "size": 1, "first": ["3", "3"]}]


def test_printing_stays_short_with_many_sinks():
    count = 50_000
    chain = sinkeq.EpsilonChain(scipy.sparse.eye_array(count))
    sinks = sinkeq.Sinks(np.arange(count), np.arange(count + 1))
    chances = np.arange(count) / math.comb(count, 2)
    lines = str(sinkeq.Limit(chain, sinks, chances, 0.0, Report())).split("\n")
    assert len(lines) < 30
    assert lines[3].split()[0] == "50000"
    assert "… and 49,980 more" in lines
    wide = str(sinkeq.hitting_probabilities(sinkeq.Game.symmetric(np.eye(12))))
    assert "1: 0.500000, 2: 0.500000" in wide
    assert max(map(len, wide.split("\n"))) < 80


def test_a_failed_save_leaves_the_old_file(cycle, tmp_path, monkeypatch):
    def fail(_view, file):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    result, path = sinkeq.limit_distribution(cycle), tmp_path / "r.csv"
    path.write_text("old")
    monkeypatch.setitem(export._WRITERS, ".csv", fail)
    with pytest.raises(sinkeq.InputError, match="No space"):
        result.save(path)
    with pytest.raises(sinkeq.InputError, match=r"\.csv, \.json or \.npz"):
        result.save(tmp_path / "r.xlsx")
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("r.csv", "old")]
