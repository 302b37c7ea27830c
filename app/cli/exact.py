"""The commands that give exact answers: sinks, limit, hitting and rank."""

import math

import click

import sinkeq
from sinkeq.cli.feedback import progress
from sinkeq.cli.options import Solving, refuse, solving_options
from sinkeq.cli.output import Output, output_options
from sinkeq.cli.source import Source, Start, model_options, start_options


@click.command(short_help="List the sinks, and the pure Nash equilibria.")
@model_options
@output_options
def sinks(source: Source, output: Output) -> None:
    """List the sinks of the game or chain in FILE, and any pure Nash equilibria in no sink."""
    from sinkeq.results.views.equilibria import SinksView

    with progress():
        model = source.model()
        view = SinksView(model, sinkeq.sink_equilibria(model), output.top)
    output.deliver(view)


@click.command(short_help="The probability that play ends in each sink.")
@model_options
@start_options
@solving_options
@output_options
def limit(source: Source, start: Start, solving: Solving, output: Output) -> None:
    """Print the probability that play in the game or chain in FILE ends in each sink."""
    from sinkeq.results.views.limit import LimitView

    with progress():
        options, model = solving.keywords(), source.model()
        result = sinkeq.limit_distribution(model, prior=start.prior(model), **options)
    likeliest = int(result.probabilities.argmax())
    size, hints = result.sinks[likeliest].size, []
    if size > 1 and (len(result.sinks) == 1 or 2 * size > model.size):
        hints.append(
            f"To see where play spends its time within sink {likeliest + 1}, run `sinkeq rank`."
        )
    output.deliver(LimitView(result, output.top), *hints)


@click.command(short_help="Where play ends from each profile or state.")
@model_options
@click.option(
    "--sink",
    "numbers",
    type=click.IntRange(min=1),
    multiple=True,
    metavar="N",
    help="Solve only for this sink, numbered as by `sinkeq sinks`. Repeatable.",
)
@solving_options
@output_options
def hitting(source: Source, numbers: tuple[int, ...], solving: Solving, output: Output) -> None:
    """Print the probability of each sink from each profile or state of FILE."""
    from sinkeq.results.views.hitting import HittingView

    with progress():
        options, model = solving.keywords(), source.model()
        if numbers and max(numbers) > (count := len(sinkeq.sink_equilibria(model))):
            raise click.UsageError(f"there is no sink {max(numbers)}: they run from 1 to {count}")
        indices = [number - 1 for number in dict.fromkeys(numbers)] or None
        result = sinkeq.hitting_probabilities(model, sinks=indices, **options)
    output.deliver(HittingView(result, output.top))


@click.command(short_help="Rank strategies and profiles by long-run play or alpha-Rank.")
@model_options
@click.option(
    "--method",
    type=click.Choice(["long-run", "alpharank"], case_sensitive=False),
    default="long-run",
    show_default=True,
    help="How to rank.",
)
@click.option("--alpha", default=math.inf, show_default=True, help="alpharank: the intensity.")
@click.option("--m", default=50, show_default=True, help="alpharank: the population's size.")
@click.option(
    "--single-population", is_flag=True, help="alpharank: one population, in a symmetric game."
)
@start_options
@solving_options
@output_options
@click.option("--profiles", is_flag=True, help="CSV lists the profiles, not the leaderboard.")
def rank(
    source: Source,
    method: str,
    alpha: float,
    m: int,
    single_population: bool,
    start: Start,
    solving: Solving,
    output: Output,
    profiles: bool,
) -> None:
    """Print a leaderboard of strategies, and the profiles or states where play spends its time."""
    from sinkeq.results.views.ranking import AlphaRankView, LongRunView
    from sinkeq.results.views.view import View

    view: View
    with progress():
        options = solving.keywords()
        if method == "long-run":
            refuse("needs --method alpharank", "alpha", "m", "single_population")
            model = source.model()
            shares = sinkeq.long_run(model, prior=start.prior(model), **options)
            view = LongRunView(shares, output.top, by_strategy=not profiles)
        else:
            refuse("means nothing to alpharank, which has no prior", "prior_file", "start_state")
            if single_population:
                refuse("does not go with --single-population, which has no profiles", "profiles")
            masses = sinkeq.alpharank(
                source.played(), alpha=alpha, m=m, single_population=single_population, **options
            )
            view = AlphaRankView(masses, output.top, by_strategy=not profiles)
    output.deliver(view)
