"""The response graph of a game, or the graph of a chain, as GraphML and as DOT."""

from collections.abc import Iterator
from html import escape
from typing import Any, BinaryIO

import numpy as np

from sinkeq.files.formats.document import VERSION
from sinkeq.files.text.escaping import dot_text, terminal_text
from sinkeq.games.models.play import play_of
from sinkeq.reduction.listing import ListedEdges
from sinkeq.reduction.model import Model, checked_model

_FORMAT = "sinkeq-graph"
_KEYS = (
    ("format", "graph", "string"),
    ("version", "graph", "int"),
    ("label", "node", "string"),
    ("weight", "edge", "double"),
    ("epsilon", "edge", "double"),
    ("player", "edge", "string"),
)


def write_graphml(model: Model, file: BinaryIO) -> None:
    """Write a node for each state and an edge for each better response or tie."""
    edges = checked_model(model).outline().edges()

    def data(**values: Any) -> str:
        return "".join(
            f'<data key="{key}">{escape(terminal_text(str(value)))}</data>'
            for key, value in values.items()
        )

    def lines() -> Iterator[str]:
        yield '<?xml version="1.0" encoding="UTF-8"?>'
        yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
        for name, owner, kind in _KEYS:
            yield f'  <key id="{name}" for="{owner}" attr.name="{name}" attr.type="{kind}"/>'
        yield f'  <graph edgedefault="directed">{data(format=_FORMAT, version=VERSION)}'
        for state in range(model.size):
            yield f'    <node id="{state}">{data(label=model.label(state))}</node>'
        for source, target, attributes in edge_attributes(model, edges):
            yield f'    <edge source="{source}" target="{target}">{data(**attributes)}</edge>'
        yield "  </graph>\n</graphml>"

    file.writelines(f"{line}\n".encode() for line in lines())


def write_dot(model: Model, file: BinaryIO) -> None:
    """Write the same graph for Graphviz, with ε-edges dashed."""
    edges = checked_model(model).outline().edges()

    def lines() -> Iterator[str]:
        yield f'digraph {{\n  comment="{_FORMAT} {VERSION}";'
        for state in range(model.size):
            yield f"  {state} [label={dot_text(model.label(state))}];"
        for source, target, attributes in edge_attributes(model, edges):
            # Graphviz takes `weight` for a hint on layout, which must be a whole number.
            weight, epsilon = attributes["weight"], attributes["epsilon"]
            shown = f'label="{weight:.3g}", regular="{weight!r}"'
            if epsilon:
                factor = "" if epsilon == 1 else f"{epsilon:.3g}"
                shown = f'label="{factor}ε", epsilon="{epsilon!r}", style=dashed'
            if "player" in attributes:
                shown += f", player={dot_text(attributes['player'])}"
            yield f"  {source} -> {target} [{shown}];"
        yield "}"

    file.writelines(f"{line}\n".encode() for line in lines())


def edge_attributes(model: Model, edges: ListedEdges) -> Iterator[tuple[int, int, dict[str, Any]]]:
    """Each edge's source, target, and `weight`, `epsilon` and, in a game, `player`."""
    play = play_of(model) if edges.players.size else None
    columns = map(np.ndarray.tolist, edges[:4])
    for k, (source, target, weight, epsilon) in enumerate(zip(*columns, strict=True)):
        attributes = {"weight": weight, "epsilon": epsilon}
        if play is not None:
            attributes["player"] = play.players[edges.players[k]]
        yield source, target, attributes
