import itertools
from pathlib import Path

import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.patches import Circle

import sinkeq
from sinkeq import gallery, plot
from sinkeq.plot.colors import SINK_COLORS
from sinkeq.plot.layout import RADIUS, points_on

EXAMPLES = Path(__file__).parents[3] / "examples"
GAMES = {
    name: sinkeq.read_game(EXAMPLES / f"{name}.nfg") for name in ("cycle", "tie", "three_player")
}
GAMES |= {
    str(shape): gallery.tied(shape, sinks=1) for shape in [(5,), (1, 1), (6, 5), (2, 3, 2, 2)]
}


def drawn(ax, kind):
    """The patches of one kind, by the two numbers in their id."""
    found = [(patch.get_gid().split("-"), patch) for patch in ax.patches if patch.get_gid()]
    return {(int(a), int(b)): patch for (name, a, b), patch in found if name == kind}


def deviations(game):
    """(from, to, gain) for every deviation."""
    profiles = list(np.ndindex(game.shape))
    for (i, a), (j, b) in itertools.permutations(enumerate(profiles), 2):
        if len(movers := np.flatnonzero(np.not_equal(a, b))) == 1:
            yield i, j, game.payoffs[movers[0]][b] - game.payoffs[movers[0]][a]


@pytest.mark.parametrize("game", GAMES.values(), ids=GAMES)
def test_pies_and_edges(game):
    hitting = sinkeq.hitting_probabilities(game)
    ax = plot.response_graph(game)
    angles = np.zeros_like(hitting.probabilities)
    centres = [disc.center for disc in ax.patches if type(disc) is Circle]
    assert len(centres) == hitting.sinks.states.size
    for (state, sink), wedge in drawn(ax, "wedge").items():
        angles[state, sink] = wedge.theta2 - wedge.theta1
        assert to_hex(wedge.get_facecolor()).upper() == SINK_COLORS[sink]
        centres.append(wedge.center)
    expected = 360 * hitting.probabilities
    expected[hitting.sinks.states] = 0
    assert angles == pytest.approx(expected, abs=1e-9)

    better, ties = drawn(ax, "regular"), drawn(ax, "tie")
    assert set(better) == {(i, j) for i, j, gain in deviations(game) if gain > 0}
    assert set(ties) == {(i, j) for i, j, gain in deviations(game) if gain == 0 and i < j}
    assert all(tie.get_arrowstyle().arrow == "<|-|>" for tie in ties.values())
    centres = np.unique(centres, axis=0)
    assert len(centres) == game.size
    for arrow in (better | ties).values():
        points = points_on(arrow._path_original.vertices, np.linspace(0, 1, 60))
        assert np.hypot(*(points[:, None] - centres).T).min() > RADIUS


def test_an_arrow_points_at_the_better_profile():
    ax = plot.response_graph(sinkeq.Game([[0, 1]]))
    start, *_, end = drawn(ax, "regular")[0, 1]._path_original.vertices
    assert [label.get_text() for label in ax.get_xticklabels()] == ["1", "2"]
    assert 0 < start[0] < end[0] < 1


def test_gains_are_written_on_request():
    game = GAMES["tie"]
    plain, written = (plot.response_graph(game, gains=gains).texts for gains in (False, True))
    gains = [f"{gain:g}" for *_, gain in deviations(game) if gain > 0]
    assert sorted(text.get_text() for text in plain) == ["1", "2"]
    assert sorted(text.get_text() for text in written) == sorted([*gains, "1", "2"])


def test_orders_are_written_and_coloured():
    game = GAMES["three_player"]
    ax, orders = plot.order_graph(game), sinkeq.orders(game)
    assert [int(text.get_text()) for text in ax.texts] == orders.tolist()
    assert orders.max() == 4
    lightness = [sum(disc.get_facecolor()[:3]) for disc in ax.patches if type(disc) is Circle]
    assert np.array_equal(np.unique(np.negative(lightness), return_inverse=True)[1], orders)


def test_a_chain_has_one_way_epsilon_edges_and_loops():
    regular = [[1, 2, 0, 0], [1, 0, 0, 0], [0, 0, 1, 0], [0, 0, 0, 0]]
    epsilon = [[0, 1, 1, 0], [0, 0, 0, 3], [0] * 4, [0] * 4]
    ax = plot.response_graph(sinkeq.EpsilonChain(regular, epsilon), gains=True)
    assert set(drawn(ax, "regular")) == {(0, 0), (0, 1), (1, 0)}
    assert set(drawn(ax, "epsilon")) == {(0, 1), (0, 2), (1, 3)}
    assert "3ε" in [text.get_text() for text in ax.texts]


def test_refusals():
    with pytest.raises(sinkeq.InputError, match="draw the basins"):
        plot.response_graph(gallery.planted((300, 300)))
    with pytest.raises(sinkeq.InputError, match="every sink"):
        plot.response_graph(sinkeq.hitting_probabilities(GAMES["tie"], sinks=[1]))
    with pytest.raises(sinkeq.InputError, match="takes Limit, not Game"):
        plot.limit(GAMES["tie"])
