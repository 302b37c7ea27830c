"""Redraw the manual's pictures of games: ``make figures``.

The figures of measurements are drawn by the benchmarks that take them.
"""

from pathlib import Path

import sinkeq
from sinkeq import gallery, plot
from sinkeq.plot.canvas import draw_without_screen, rendered

DOCS = Path(__file__).resolve().parent


def example(name):
    return sinkeq.read_game(DOCS.parent / "examples" / f"{name}.nfg")


def trajectories():
    game = example("cycle")
    return plot.trajectories(sinkeq.trajectory(game, delta=0.02, seed=seed) for seed in range(12))


FIGURES = {
    "three-player": lambda: plot.response_graph(example("three_player")),
    "tie": lambda: plot.response_graph(example("tie"), gains=True),
    "orders": lambda: plot.order_graph(example("three_player")),
    "planted": lambda: plot.overview(gallery.planted((300, 300))),
    "trajectories": trajectories,
}


def main(folder=DOCS / "figures"):
    draw_without_screen()
    folder.mkdir(exist_ok=True)
    for name, draw in FIGURES.items():
        (folder / f"{name}.png").write_bytes(rendered(draw(), "png"))


if __name__ == "__main__":
    main()
