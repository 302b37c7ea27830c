"""Options that commands share, bundled so that a command receives one object for each group."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import wraps
from pathlib import Path
from typing import Any, TypeAlias

import click
from click.core import ParameterSource

Callback: TypeAlias = Callable[..., None]
Decorator: TypeAlias = Callable[[Callback], Callback]

# Readers and writers word their own complaints about a path.
PATH = click.Path(path_type=Path, readable=False)


def bundle(name: str, group: type, *parameters: Decorator) -> Decorator:
    """Add `parameters` to a command, and pass their values as one dataclass `group`, as `name`."""

    def decorate(command: Callback) -> Callback:
        @wraps(command)
        def gathered(**values: Any) -> None:
            own = {f.name: values.pop(f.name) for f in fields(group) if f.name in values}
            command(**values, **{name: group(**own)})

        decorated: Callback = gathered
        for parameter in reversed(parameters):
            decorated = parameter(decorated)
        return decorated

    return decorate


def given(*names: str) -> list[str]:
    """The flags of those parameters in `names` that were typed on the command line."""
    context = click.get_current_context()
    return [
        parameter.opts[-1]
        for parameter in context.command.params
        if parameter.name in names
        and context.get_parameter_source(parameter.name) is ParameterSource.COMMANDLINE
    ]


def refuse(reason: str, *names: str) -> None:
    """Fail if any of these parameters was typed: an option is never silently ignored."""
    if flags := given(*names):
        raise click.UsageError(f"{flags[0]} {reason}")


def at_most_one(*names: str) -> None:
    """Fail if several of these parameters were typed."""
    if len(flags := given(*names)) > 1:
        raise click.UsageError(f"give {flags[0]} or {flags[1]}, not both")


@dataclass(frozen=True)
class Solving:
    """``--solver``, ``--config`` and ``--tol``."""

    solver: str | None
    config: Path | None
    tol: float

    def keywords(self) -> dict[str, Any]:
        """The `solver` and `tol` arguments of an exact function."""
        from sinkeq.linsolve import load_config

        return {"solver": load_config(path=self.config, solver=self.solver), "tol": self.tol}


solver_option = click.option(
    "--solver", metavar="NAME", help="auto, or a name from `sinkeq backends`."
)
config_option = click.option(
    "--config", type=PATH, metavar="FILE", help="Solver settings, in place of sinkeq.toml."
)
solving_options = bundle(
    "solving",
    Solving,
    solver_option,
    config_option,
    click.option("--tol", default=1e-8, show_default=True, help="The largest error to accept."),
)
