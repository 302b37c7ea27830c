import itertools
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.colors import to_hex, to_rgb
from matplotlib.transforms import Bbox

import sinkeq
from sinkeq import gallery, plot
from sinkeq.plot import maps
from sinkeq.plot.canvas import rendered
from sinkeq.plot.colors import OTHER_SINKS, SINK_COLORS

LABELS = ["<script>", "$x$", "_a_b"]
CYCLE = sinkeq.read_game(Path(__file__).parents[3] / "examples" / "cycle.nfg")
GAME = sinkeq.Game(CYCLE.payoffs, [r"$\p$", "&q"], [LABELS, LABELS])
SUBJECTS = {
    "basins": lambda: GAME,
    "convergence": lambda: sinkeq.convergence_trace(GAME, starts=200, seed=0),
    "estimate": lambda: sinkeq.estimate_limit(GAME, tol=0.05, seed=0),
    "limit": lambda: sinkeq.limit_distribution(GAME),
    "order_graph": lambda: GAME,
    "order_map": lambda: GAME,
    "overview": lambda: GAME,
    "ranking": lambda: sinkeq.long_run(GAME),
    "response_graph": lambda: GAME,
    "trajectories": lambda: [sinkeq.trajectory(GAME, seed=seed) for seed in range(3)],
}


def key(ax):
    """The legend's colour for each of its entries that is an area."""
    legend = ax.get_legend()
    pairs = zip(legend.get_texts(), legend.legend_handles, strict=True)
    return {
        t.get_text(): to_hex(h.get_facecolor()).upper()
        for t, h in pairs
        if hasattr(h, "get_facecolor")
    }


def assert_legible(ax):
    """No text is cut off or lies on another."""
    ax.figure.draw_without_rendering()
    texts = []
    for part in [ax, *ax.child_axes]:
        texts += [part.title, *part.texts]
        if part.axison:
            for axis in part.xaxis, part.yaxis:
                texts += [
                    axis.label,
                    *(axis.get_ticklabels() if axis.get_scale() == "linear" else []),
                ]
        texts += part.get_legend().get_texts() if part.get_legend() else []
    boxes = [(t.get_window_extent(), t.get_text()) for t in texts if t.get_text()]
    whole = ax.figure.get_tightbbox()
    assert Bbox.union([whole, ax.figure.bbox_inches]).bounds == ax.figure.bbox_inches.bounds
    assert [(a, b) for (p, a), (q, b) in itertools.combinations(boxes, 2) if p.overlaps(q)] == []


@pytest.mark.parametrize("name", plot.__all__)
def test_each_picture_is_legible_with_labels_as_typed(name):
    subject, draw = SUBJECTS[name](), getattr(plot, name)
    _, own = pyplot.subplots()
    assert draw(subject, ax=own) is own
    assert len(pyplot.get_fignums()) == 1
    ax = draw(subject)
    assert ax.get_legend().get_texts()
    assert_legible(ax)
    words = set(ElementTree.fromstring(rendered(ax, "svg")).itertext())
    if name in ("limit", "estimate"):
        assert "sink 2: (_a_b, _a_b)" in words
    elif name != "convergence":
        assert {*LABELS, *GAME.players} <= set(map(str.strip, words))


@pytest.mark.filterwarnings("error")
def test_a_label_falls_back_on_a_font_that_has_it():
    ax = plot.overview(sinkeq.Game.symmetric(np.eye(2), strategies=["\u210a", "b"]))
    assert_legible(ax)
    assert [len(label.get_fontfamily()) for label in ax.get_xticklabels()] == [2, 1]


def test_a_large_game_gets_basins_and_bars():
    game = gallery.planted((30, 40))
    ax = plot.overview(game)
    assert_legible(ax)
    chances = sinkeq.hitting_probabilities(game).probabilities
    hues = np.array([to_rgb(color) for color in SINK_COLORS])[chances.argmax(axis=1)]
    best = chances.max(axis=1, keepdims=True)
    # The median profile's colour has six tenths of its full strength.
    expected = 1 - best ** (np.log(0.6) / np.log(np.median(best))) * (1 - hues)
    assert np.asarray(ax.images[0].get_array()) == pytest.approx(expected.reshape(30, 40, 3))
    widths = [bar.get_width() for bar in ax.child_axes[0].patches]
    assert widths == pytest.approx(sorted(chances.mean(axis=0), reverse=True))


def test_a_large_game_with_one_sink_gets_its_ranking():
    game = gallery.zero_sum(8)
    ax = plot.overview(game)
    assert_legible(ax)
    widths = [bar.get_width() for bar in ax.child_axes[0].patches]
    shares = [sorted(own, reverse=True) for own in sinkeq.long_run(game).marginals]
    assert widths == pytest.approx(np.ravel(shares))


@pytest.mark.parametrize("first", [0, 100, 193])
def test_the_numbers_of_neighbouring_sinks_do_not_hide_each_other(first):
    matrix = np.diag([float(first <= k < first + 7) for k in range(200)])
    ax = plot.basins(sinkeq.Game.symmetric(matrix))
    assert [text.get_text() for text in ax.texts] == list("1234567")
    assert_legible(ax)


@pytest.mark.parametrize("shape", [(2, 3, 4, 1), (24, 25), (47, 300)])
def test_the_corners_names_do_not_collide(shape):
    assert_legible(plot.trajectories(sinkeq.trajectory(gallery.planted(shape), seed=0)))


def test_cells_merge_when_states_outnumber_pixels(monkeypatch):
    monkeypatch.setattr(maps, "_MOST_CELLS", 4)
    sheet = maps.Sheet(gallery.grid(7))
    assert sheet.counts().tolist() == [[4, 4, 4, 2]] * 3 + [[4, 2, 2, 1]]
    assert sheet.merged(np.arange(51), np.maximum)[-1].tolist() == [50, 45, 47, 48]
    assert "a cell is the mean of 2×2 states" in key(plot.basins(gallery.grid(7)))


def test_a_sink_keeps_its_colour_among_many():
    game = sinkeq.Game.symmetric(np.diag(np.arange(1, 11)))
    elsewhere = {(0, 0): 5, (9, 9): 1}
    keys = [
        key(plot.limit(sinkeq.limit_distribution(game, elsewhere))),
        key(plot.ranking(sinkeq.long_run(game, elsewhere))),
        key(plot.response_graph(game)),
    ]
    expected = {f"sink {k}: ({k}, {k})": color for k, color in enumerate(SINK_COLORS, 4)}
    assert keys == [expected | {"other sinks": OTHER_SINKS}] * 3
    assert expected.items() <= key(plot.basins(game)).items()


def test_bars_for_the_rest_keep_the_total():
    ax = plot.limit(sinkeq.limit_distribution(gallery.potential((20, 20))), top=3)
    assert len(ax.patches) == 4
    assert sum(bar.get_width() for bar in ax.patches) == pytest.approx(1)


def test_a_rest_that_would_dwarf_the_bars_is_given_in_words():
    ax = plot.limit(sinkeq.limit_distribution(sinkeq.Game.symmetric(np.eye(20))), top=2)
    assert [bar.get_width() for bar in ax.patches] == pytest.approx([0.05, 0.05])
    assert "18 other sinks share 0.9" in ax.get_title()


def test_a_cut_ranking_names_no_strategy_that_is_never_played():
    shares = sinkeq.long_run(sinkeq.Game.symmetric(np.diag([1.0] * 2 + [0] * 10)))
    assert [label.get_text() for label in plot.ranking(shares).get_yticklabels()] == ["1", "2"] * 2
    assert "… and 10 more" in repr(shares)


def test_ranking_divides_bars_among_sinks():
    ax = plot.ranking(sinkeq.long_run(GAME))
    bars = [(bar.get_width(), to_hex(bar.get_facecolor()).upper()) for bar in ax.patches]
    assert [width for width, _ in bars] == pytest.approx([7 / 18, 7 / 18, 0, 0, 0, 2 / 9] * 2)
    assert [color for width, color in bars if width] == [SINK_COLORS[k] for k in (0, 0, 1)] * 2


def test_ranking_of_alpharank_and_of_a_chain():
    masses = sinkeq.alpharank(GAME, alpha=0.1, m=5)
    widths = [bar.get_width() for bar in plot.ranking(masses, top=1).patches]
    assert widths[0] == pytest.approx(masses.marginals[0].max())
    ax = plot.ranking(sinkeq.long_run(gallery.ladder(2), {0: 1}))
    assert sorted(bar.get_width() for bar in ax.patches) == pytest.approx([0, 0, 1 / 4, 3 / 4])


def test_estimate_shows_its_intervals():
    found = SUBJECTS["estimate"]()
    whiskers = np.array(plot.estimate(found).collections[0].get_segments())[:, :, 0]
    order = np.argsort(-found.probabilities)
    assert whiskers == pytest.approx(np.column_stack((found.lower, found.upper))[order])


def test_a_trajectory_is_drawn_in_barycentric_coordinates():
    run = sinkeq.trajectory(GAME, seed=1)
    ax = plot.trajectories(run)
    for path, simplex, mixed in zip(ax.lines, ax.patches, run.strategies, strict=True):
        assert path.get_xydata() == pytest.approx(mixed @ simplex.get_xy()[:3])
        assert path.get_color() == SINK_COLORS[run.probabilities.argmax()]
