"""The command that runs the noisy dynamics."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import sinkeq
from sinkeq.cli.feedback import progress
from sinkeq.cli.launch import on_all_ranks
from sinkeq.cli.options import (
    PATH,
    Decorator,
    at_most_one,
    bundle,
    config_option,
    refuse,
    solver_option,
)
from sinkeq.cli.output import Output, output_options
from sinkeq.cli.source import Source, Start, game_options, start_options

if TYPE_CHECKING:
    from sinkeq.games.models.game import Game
    from sinkeq.results.views.view import View


@dataclass(frozen=True)
class MixedStart:
    """``--dirichlet``, ``--mixed`` and ``--samples``."""

    dirichlet: float | None
    mixed: str | None
    samples: Path | None

    def __post_init__(self) -> None:
        at_most_one("dirichlet", "mixed", "samples", "prior_file", "start_state")

    def prior(self, game: "Game") -> Any:
        """A prior over mixed profiles, or None if no option gave one."""
        if self.dirichlet is not None:
            return sinkeq.Dirichlet(self.dirichlet)
        if self.mixed is not None:
            return [_mixed_profile(self.mixed)]
        return None if self.samples is None else _read_samples(self.samples, game)


def _mixed_profile(text: str) -> list[list[float]]:
    def number(word: str) -> float:
        above, slash, below = word.partition("/")
        return float(above) / (float(below) if slash else 1)

    try:
        return [[number(word) for word in part.split(",")] for part in text.split(";")]
    except (ValueError, ZeroDivisionError):
        raise click.UsageError(
            f"--mixed {text!r} is no mixed profile: put commas between a player's probabilities "
            "and semicolons between players, as in '0.2,0.8;1/3,2/3'"
        ) from None


def _read_samples(path: Path, game: "Game") -> list[Any]:
    import numpy as np

    from sinkeq.files.formats.npy import map_npy

    if path.suffix.lower() == ".json":
        try:
            listed = json.loads(path.read_bytes())
        except (ValueError, RecursionError) as error:
            raise click.UsageError(f"{path} is not JSON: {error}") from None
        if not isinstance(listed, list) or not all(isinstance(one, list) for one in listed):
            raise click.UsageError(f"{path} must hold a list of mixed profiles")
        return listed
    if path.suffix.lower() != ".npy":
        raise click.UsageError(f"cannot read {path}: a file of samples ends in .npy or .json")
    rows, width = map_npy(path), sum(game.shape)
    if rows.ndim == 3:
        return list(rows)
    if rows.ndim != 2 or rows.shape[1] != width:
        raise click.UsageError(
            f"{path} has shape {rows.shape}, but needs a row of {width} numbers for each sample: "
            "the players' mixed strategies one after another"
        )
    cuts = np.cumsum(game.shape)[:-1]
    return list(zip(*np.split(np.asarray(rows), cuts, axis=1), strict=True))


def _step_option(name: str, meaning: str) -> Decorator:
    words = f"{meaning}. Repeat it to sweep."
    return click.option(name, default=[0.05], multiple=True, show_default=True, help=words)


_mixed_options = bundle(
    "mixed",
    MixedStart,
    click.option(
        "--dirichlet", type=float, metavar="A", help="Start Dirichlet(A) on each simplex."
    ),
    click.option("--mixed", metavar="PROFILE", help="Start here, such as '0.2,0.8;1/3,2/3'."),
    click.option("--samples", type=PATH, metavar="FILE", help="Start at these (.npy or .json)."),
)


@click.command(short_help="Estimate where noisy replicator dynamics end, from mixed profiles.")
@game_options
@_mixed_options
@start_options
@click.option("--rule", default="best-response", show_default=True, help="Or mwu.")
@_step_option("--eta", "The step size")
@_step_option("--delta", "The noise's standard deviation")
@click.option("--tol", default=0.01, show_default=True, help="The largest half-width to accept.")
@click.option("--confidence", default=0.95, show_default=True, help="That all intervals hold.")
@click.option("--seed", type=int, help="Repeat a simulation. Default: fresh, and printed.")
@click.option("--max-steps", default=100_000, show_default=True, help="Then a run is unresolved.")
@click.option("--max-seconds", type=float, help="Then print the estimate so far, as Ctrl-C does.")
@click.option("--trace", type=int, metavar="STARTS", help="Print the convergence trace instead.")
@click.option("--repeats", default=1, show_default=True, help="--trace: runs from each start.")
@click.option("--trajectory", is_flag=True, help="Print the steps of one run instead.")
@solver_option
@config_option
@output_options
def simulate(
    source: Source,
    mixed: MixedStart,
    start: Start,
    solver: str | None,
    config: Path | None,
    output: Output,
    **options: Any,
) -> None:
    """Estimate the probability that noisy replicator dynamics on the game in FILE end in each sink.

    By default runs start uniformly on each player's simplex. --prior and --start give pure
    profiles, for which the answer is exact.
    """
    from sinkeq.linsolve import load_config

    at_most_one("trace", "trajectory")
    if options["trace"] is None:
        refuse("needs --trace", "repeats")
    with progress():
        options["solver"], game = load_config(path=config, solver=solver), source.game()
        prior = mixed.prior(game)
        view = _simulated(
            game, output.top, prior=start.prior(game) if prior is None else prior, **options
        )
    output.deliver(view)


def _simulated(
    game: "Game",
    top: int | None,
    eta: tuple[float, ...],
    delta: tuple[float, ...],
    trace: int | None,
    repeats: int,
    trajectory: bool,
    **options: Any,
) -> "View":
    from sinkeq.results.views import simulation

    swept = len(eta) > 1 or len(delta) > 1
    if trace is not None or trajectory:
        mode = "--trajectory" if trajectory else "--trace"
        refuse(
            f"does not go with {mode}, which has no intervals", "tol", "confidence", "max_seconds"
        )
        if swept:
            raise click.UsageError(f"{mode} takes one --eta and one --delta")
        del options["tol"], options["confidence"], options["max_seconds"]
    if swept:
        cells = on_all_ranks(sinkeq.sweep, game, etas=eta, deltas=delta, **options)
        return simulation.SweepView(cells, top)
    options |= {"eta": eta[0], "delta": delta[0]}
    if trajectory:
        return simulation.TrajectoryView(sinkeq.trajectory(game, **options), top)
    if trace is not None:
        traced = on_all_ranks(
            sinkeq.convergence_trace, game, starts=trace, repeats=repeats, **options
        )
        return simulation.TraceView(traced, top)
    return simulation.EstimateView(on_all_ranks(sinkeq.estimate_limit, game, **options), top)
