"""The limit distribution: a row a sink."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from sinkeq.linsolve.arrays import Ints
from sinkeq.views.exact import ExactView
from sinkeq.views.largest import largest
from sinkeq.views.states import members_text, model_text, sink_columns, sink_documents, state_noun
from sinkeq.views.tables import Block, Table, counted, probability_text
from sinkeq.views.view import Columns, Escape

if TYPE_CHECKING:
    from sinkeq.results import Limit  # noqa: F401

_ROWS = 20


class LimitView(ExactView["Limit"]):
    """Tables put the likeliest sink first; data keeps the sinks' own order."""

    kind = "limit"

    def blocks(self) -> list[Block]:
        return [self.table(), self.certificate()]

    def table(self) -> Table:
        """The likeliest sinks."""
        sinks, chances = self.result.sinks, self.result.probabilities
        rows = [
            (
                str(k + 1),
                probability_text(chances[k]),
                f"{sinks[k].size:,}",
                members_text(self.model, sinks[k]),
            )
            for k in largest(chances, self.top or _ROWS).tolist()
        ]
        title = f"Where play ends: {model_text(self.model)}, {counted(len(sinks), 'sink')}"
        header = ("sink", "probability", "size", f"{state_noun(self.model)}s")
        return Table(header, ">>><", rows, title, len(sinks) - len(rows))

    def document(self) -> dict[str, Any]:
        sinks, chances = self.result.sinks, self.result.probabilities
        listed = sink_documents(self.model, sinks, self._kept(), probability=chances)
        return {"sink_count": len(sinks), "sinks": listed, **super().document()}

    def records(self, escape: Escape) -> Iterator[Columns]:
        kept = self._kept()
        columns = sink_columns(self.model, self.result.sinks, kept, escape)
        yield [*columns, ("probability", self.result.probabilities[kept])]

    def _kept(self) -> Ints:
        return np.sort(largest(self.result.probabilities, self.top))
