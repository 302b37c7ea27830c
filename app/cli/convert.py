"""The command that writes a game or chain in another format."""

from pathlib import Path

import click

from sinkeq.cli.feedback import progress
from sinkeq.cli.output import destination_option, json_option, show_written
from sinkeq.cli.source import Source, model_options


@click.command(short_help="Write a game, a chain or its graph in another format.")
@model_options
@destination_option
@json_option
def convert(source: Source, destination: Path, as_json: bool) -> None:
    """Write the game or chain in FILE in the format that the output's extension names.

    A game goes to .nfg, .npz or .json, a chain to .npz, .csv or .mtx, and the graph of either to
    .graphml or .dot.
    """
    from sinkeq.games.files import write_model

    with progress():
        model = source.model()
        write_model(model, destination)
    show_written(model, destination, as_json)
