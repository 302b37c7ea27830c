"""The interface between a result and the forms that it takes."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sinkeq.games.models.play import play_of
from sinkeq.reduction.model import Columns, Escape, Model
from sinkeq.results.views.tables import Block

_CELLS_A_BATCH = 1 << 19


class View(ABC):
    """One result, ready to be shown or written.

    `top` keeps only that many rows. Without it, `blocks` picks a short length of its own and the
    other forms keep everything. `arrays` always does.
    """

    #: The JSON and npz ``format`` is ``sinkeq-<kind>``.
    kind: str
    top: int | None

    @abstractmethod
    def subject(self, *, stored: bool = False) -> dict[str, Any]:
        """The JSON values under ``model``. If `stored` beside arrays, they name the states too."""

    @abstractmethod
    def blocks(self) -> list[Block]:
        """Tables and sentences for people."""

    @abstractmethod
    def document(self) -> dict[str, Any]:
        """JSON values, to which the format, its version and the model are added."""

    @abstractmethod
    def records(self, escape: Escape) -> Iterator[Columns]:
        """The main table in one or more batches of rows, each label passed through `escape`."""

    @abstractmethod
    def arrays(self) -> dict[str, Any]:
        """The entries of an ``.npz`` file: arrays, numbers and strings."""


class ModelView(View):
    """A view of a result about a model."""

    def __init__(self, model: Model, top: int | None = None) -> None:
        self.model, self.outline, self.play = model, model.outline(), play_of(model)
        self.top = top

    def subject(self, *, stored: bool = False) -> dict[str, Any]:
        labels = self.outline.labels if stored else None
        return self.outline.document() | ({} if labels is None else {"labels": labels})


def batches(rows: NDArray[Any] | range, width: int) -> Iterator[NDArray[Any]]:
    """`rows` in parts small enough to format at once; one empty part if there are none."""
    step = max(_CELLS_A_BATCH // width, 1)
    for start in range(0, max(len(rows), 1), step):
        part = rows[start : start + step]
        yield np.arange(part.start, part.stop) if isinstance(part, range) else part
