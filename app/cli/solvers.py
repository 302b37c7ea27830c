"""The command that lists the solvers."""

import json

import click

from sinkeq.cli.output import json_option, show


@click.command(short_help="List the solvers, and how to install any that are missing.")
@json_option
def backends(as_json: bool) -> None:
    """List the names that --solver takes, besides auto."""
    from sinkeq.linsolve import list_backends
    from sinkeq.results.views.export import stamp
    from sinkeq.results.views.tables import Table, as_text

    found = list_backends()
    if as_json:
        listed = [{"name": b.name, "available": b.available, "detail": b.detail} for b in found]
        show(json.dumps(stamp("backends") | {"backends": listed}))
    else:
        rows = [(b.name, "yes" if b.available else "no", b.detail) for b in found]
        show(as_text([Table(("backend", "available", "detail"), "<<<", rows)]))
