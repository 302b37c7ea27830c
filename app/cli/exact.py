"""The commands that give exact answers: sinks, limit and hitting."""

import click

import sinkeq
from sinkeq.cli.feedback import progress
from sinkeq.cli.options import Solving, solving_options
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
