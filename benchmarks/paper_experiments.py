"""Repeat the paper's experiments on random games, and draw the figures of docs/dynamics.md.

Run from the top of the repository: ``python -m benchmarks.paper_experiments``.
"""

import argparse
import math
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

import sinkeq

ROOT = Path(__file__).parents[1]
FAMILIES = {
    "2 players, n strategies": lambda n: (n,) * 2,
    "3 players, n strategies": lambda n: (n,) * 3,
    "n players, 2 strategies": lambda n: (2,) * n,
    "n players, 3 strategies": lambda n: (3,) * n,
}
SIMULATED_A_SIZE = 3
UNFILLED = {"linestyle": "", "fillstyle": "none"}


class Size(NamedTuple):
    """What the games of one shape showed. The lists have an entry for each game simulated."""

    n: int
    profiles: int
    several: int
    runs: list
    seconds: list
    trace: object


def settled_after(trace, tol):
    """The paper's criterion: the starts after which the distance stays below `tol`."""
    above = np.flatnonzero(trace.distances >= tol)
    return int(trace.starts[above[-1] + 1 if above.size else 0])


def study(n, shape, options):
    several, runs, seconds, trace = 0, [], [], None
    for number in range(options.games):
        game = sinkeq.Game(np.random.default_rng([number, *shape]).random((len(shape), *shape)))
        if len(sinkeq.sink_equilibria(game)) == 1:
            continue
        several += 1
        if len(runs) < SIMULATED_A_SIZE and sum(seconds) < options.patience / 2:
            start = time.process_time()
            estimate = sinkeq.estimate_limit(game, tol=options.tol, seed=number)
            seconds.append(time.process_time() - start)
            runs.append(estimate.runs)
            assert estimate.stopped == "tol"
            if trace is None:
                trace = sinkeq.convergence_trace(game, starts=options.starts, seed=number)
    return Size(n, math.prod(shape), several, runs, seconds, trace)


def family(name, options):
    """Sizes in turn, until one game takes longer than the patience allows."""
    sizes = []
    for n in range(2, options.largest + 1):
        sizes.append(size := study(n, FAMILIES[name](n), options))
        line = f"{name}, n = {n:2}: {size.several:3} of {options.games} games have several sinks"
        if size.runs:
            line += (
                f"; {np.median(size.runs):6,.0f} runs in {np.median(size.seconds):.2f} CPU s; "
                f"the trace settles after {settled_after(size.trace, options.tol):,}"
            )
        print(line, flush=True)
        if max(size.seconds, default=0) > options.patience:
            break
    return sizes


def draw_traces(pyplot, results, options):
    from matplotlib.colors import LinearSegmentedColormap

    figure, axes = pyplot.subplots(2, 2, figsize=(8, 5.4), sharex=True, sharey=True)
    # The yellow end of the scale is too faint for a line on white.
    shades = LinearSegmentedColormap.from_list("shades", pyplot.cm.viridis(np.linspace(0, 0.85, 8)))
    colors = pyplot.cm.ScalarMappable(pyplot.Normalize(2, options.largest), shades)
    for ax, (name, sizes) in zip(axes.flat, results.items(), strict=True):
        for size in sizes:
            if trace := size.trace:
                ax.plot(trace.starts, trace.distances, color=colors.to_rgba(size.n), linewidth=1)
        level = ax.axhline(options.tol, color="black", linestyle=":", linewidth=1)
        ax.set(title=name, xscale="log", yscale="log", ylim=(options.tol / 20, 1))
    axes[0, 0].legend([level], [f"{options.tol:.0%}"], frameon=False)
    figure.supxlabel("runs")
    figure.supylabel("total variation to the final average")
    figure.colorbar(colors, ax=axes, label="n", aspect=40, ticks=range(2, options.largest + 1))
    return figure


def draw_scaling(pyplot, results, options):
    figure, (by_runs, by_time) = pyplot.subplots(1, 2, figsize=(8, 4))
    for index, (name, sizes) in enumerate(results.items()):
        sizes = [size for size in sizes if size.runs]
        profiles = [size.profiles for size in sizes]
        style = {"color": pyplot.cm.viridis(0.28 * index), "marker": "os^D"[index], "markersize": 4}
        by_runs.plot(profiles, [np.median(size.runs) for size in sizes], **style)
        settled = [settled_after(size.trace, options.tol) for size in sizes]
        by_runs.plot(profiles, settled, **UNFILLED, **style)
        by_time.plot(profiles, [np.median(s.seconds) for s in sizes], label=name, **style)
    by_runs.plot([], [], "o-", color="black", markersize=4, label="intervals hold")
    by_runs.plot([], [], marker="o", color="black", ms=4, label="trace settles", **UNFILLED)
    for ax, unit in (by_runs, "runs"), (by_time, "CPU seconds"):
        ax.set(xscale="log", yscale="log", xlabel="profiles", ylabel=f"{unit} to {options.tol:.0%}")
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure


def draw_example(pyplot, options):
    game = sinkeq.read_game(ROOT / "examples" / "three_player.nfg")
    trace = sinkeq.convergence_trace(game, starts=options.starts // 5, repeats=40, seed=0)
    return sinkeq.plot.convergence(trace, ax=pyplot.subplots(figsize=(7, 3.2))[1]).figure


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--games", type=int, default=100, help="random games of each size")
    parser.add_argument("--largest", type=int, default=12, help="the most players or strategies")
    parser.add_argument("--starts", type=int, default=10_000, help="the length of each trace")
    parser.add_argument("--tol", type=float, default=0.01)
    parser.add_argument(
        "--patience", type=float, default=15, help="end a family once a game takes this CPU time"
    )
    parser.add_argument("--figures", type=Path, default=ROOT / "docs" / "figures")
    options = parser.parse_args(arguments)

    from matplotlib import pyplot

    # Compile and load the kernels before anything is timed.
    sinkeq.estimate_limit(sinkeq.gallery.planted((6,) * 4), tol=0.2, seed=0)
    results = {name: family(name, options) for name in FAMILIES}
    for name, sizes in results.items():
        several, games = sum(size.several for size in sizes), options.games * len(sizes)
        print(f"{name}, n up to {sizes[-1].n}: {several} of {games} games have several sinks")

    options.figures.mkdir(parents=True, exist_ok=True)
    with pyplot.rc_context({"figure.constrained_layout.use": True, "font.size": 9}):
        figures = {
            "traces": draw_traces(pyplot, results, options),
            "scaling": draw_scaling(pyplot, results, options),
            "example": draw_example(pyplot, options),
        }
        for name, figure in figures.items():
            figure.savefig(options.figures / f"dynamics-{name}.png", dpi=90)
            pyplot.close(figure)


if __name__ == "__main__":
    main()
