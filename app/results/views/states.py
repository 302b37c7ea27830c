"""Models, states and sinks by name."""

from collections.abc import Callable
from typing import Any

import numpy as np

from sinkeq.games.models.game import Game
from sinkeq.linsolve.runtime.arrays import Ints
from sinkeq.linsolve.runtime.memory import require_memory
from sinkeq.reduction.sinks import Sinks
from sinkeq.results.views.tables import counted
from sinkeq.results.views.view import Columns, Escape, Model

_MEMBERS_WIDTH = 56


def state_noun(model: Model) -> str:
    """The word for one of the model's states."""
    return "profile" if isinstance(model, Game) else "state"


def model_text(model: Model) -> str:
    """``"3×3 game"``, ``"chain of 13 states"``."""
    if not isinstance(model, Game):
        return f"chain of {counted(model.size, 'state')}"
    if not 2 <= len(model.shape) <= 6:
        return f"{len(model.shape)}-player game of {counted(model.size, 'profile')}"
    return f"{'×'.join(map(str, model.shape))} game"


def model_document(model: Model) -> dict[str, Any]:
    """The model's outline as JSON values."""
    if not isinstance(model, Game):
        return {"kind": "chain", "size": model.size}
    return {
        "kind": "game",
        "size": model.size,
        "shape": list(model.shape),
        "players": list(model.players),
        "strategies": [list(names) for names in model.strategies],
        "tie_tolerance": model.tie_tolerance,
    }


def state_columns(model: Model, escape: Escape) -> Callable[[Ints], Columns]:
    """A function from states to their names: a column a player, or one for a chain."""
    if isinstance(model, Game):
        names = [np.array(list(map(escape, own)), object) for own in model.strategies]
        players, strides = model.players, np.cumprod((1, *model.shape[:0:-1]))[::-1]
        return lambda states: [
            (player, own[states // stride % own.size])
            for player, own, stride in zip(players, names, strides, strict=True)
        ]
    label = model.label
    return lambda states: [("state", np.array([escape(label(s)) for s in states.tolist()], object))]


def state_values(model: Model, states: Ints, numbers_each: int = 0) -> list[Any]:
    """States as JSON values: a profile is a list of strategy names, a chain's state its label.

    The caller is about to list `numbers_each` more values with each state.
    """
    width = len(model.shape) if isinstance(model, Game) else 1
    require_memory(
        states.size * (200 + 40 * width + 100 * numbers_each),
        f"JSON for {states.size:,} {state_noun(model)}s",
        "write .npz or CSV instead, or keep fewer with --top",
    )
    columns = [values for _, values in state_columns(model, str)(states)]
    values: list[Any] = (np.stack(columns, 1) if isinstance(model, Game) else columns[0]).tolist()
    return values


def members_text(model: Model, states: Ints) -> str:
    """As many of the states' labels as fit in a table's cell, and at least one."""
    text = model.label(int(states[0]))
    for state in states[1:_MEMBERS_WIDTH].tolist():
        longer = f"{text}, {model.label(state)}"
        if len(longer) > _MEMBERS_WIDTH:
            return f"{text}, …"
        text = longer
    return text


def sink_documents(
    model: Model, sinks: Sinks, kept: Ints, numbers: Ints | None = None, **more: Any
) -> list[dict[str, Any]]:
    """JSON for the `kept` sinks. Each array in `more` has a value for every one of `sinks`."""
    fields = {
        "number": (kept + 1 if numbers is None else numbers[kept]).tolist(),
        "size": sinks.sizes[kept].tolist(),
        "first": state_values(model, sinks.states[sinks.starts[kept]], 3 + len(more)),
    } | {key: values[kept].tolist() for key, values in more.items()}
    return [dict(zip(fields, row, strict=True)) for row in zip(*fields.values(), strict=True)]


def sink_columns(model: Model, sinks: Sinks, kept: Ints, escape: Escape) -> Columns:
    """The number, size and first state of the `kept` sinks."""
    first = [escape(model.label(state)) for state in sinks.states[sinks.starts[kept]].tolist()]
    return [("sink", kept + 1), ("size", sinks.sizes[kept]), ("first", np.array(first, object))]


def sink_arrays(sinks: Sinks) -> dict[str, Any]:
    """Sink k is ``sink_states[sink_starts[k]:sink_starts[k + 1]]``."""
    return {"sink_states": sinks.states, "sink_starts": sinks.starts}
