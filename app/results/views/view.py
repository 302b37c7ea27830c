"""The interface between a result and the forms that it takes."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from os import PathLike
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sinkeq.games.models.game import Game
from sinkeq.reduction.epsilon_chain import EpsilonChain
from sinkeq.results.views.tables import Block, as_html, as_text

Model: TypeAlias = Game | EpsilonChain
Escape: TypeAlias = Callable[[str], str]
#: Some rows of a table, as a name and an array for each column. Text has dtype object.
Columns: TypeAlias = list[tuple[str, NDArray[Any]]]

_CELLS_A_BATCH = 1 << 19


class View(ABC):
    """One result, ready to be shown or written.

    `top` keeps only that many rows. Without it, `blocks` picks a short length of its own and the
    other forms keep everything. `arrays` always does.
    """

    #: The JSON and npz ``format`` is ``sinkeq-<kind>``.
    kind: str

    def __init__(self, model: Model, top: int | None = None) -> None:
        self.model = model
        self.top = top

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


def batches(rows: NDArray[Any] | range, width: int) -> Iterator[NDArray[Any]]:
    """`rows` in parts small enough to format at once; one empty part if there are none."""
    step = max(_CELLS_A_BATCH // width, 1)
    for start in range(0, max(len(rows), 1), step):
        part = rows[start : start + step]
        yield np.arange(part.start, part.stop) if isinstance(part, range) else part


class Presented(ABC):
    """A result that prints, shows as tables in Jupyter and can be exported."""

    @abstractmethod
    def _view(self) -> View: ...

    def to_dict(self) -> dict[str, Any]:
        """The document that ``--json`` prints, in plain Python values."""
        from sinkeq.results.views.export import full_document

        return full_document(self._view())

    def to_pandas(self) -> Any:
        """The table that CSV holds, as a ``pandas.DataFrame`` with labels."""
        from sinkeq.results.views.export import data_frame

        return data_frame(self._view())

    def save(self, path: str | PathLike[str]) -> None:
        """Write a ``.csv``, ``.json`` or ``.npz`` file, completely or not at all."""
        from sinkeq.results.views.export import save

        save(self._view(), path)

    def __repr__(self) -> str:
        return as_text(self._view().blocks())

    def _repr_html_(self) -> str:
        return as_html(self._view().blocks())
