"""What every result can be turned into. A result is data: its view registers itself here."""

from functools import singledispatch
from os import PathLike
from typing import Any, Protocol

import numpy as np


class Forms(Protocol):
    """The forms of one result."""

    def text(self) -> str: ...
    def html(self) -> str: ...
    def document(self) -> dict[str, Any]: ...
    def frame(self) -> Any: ...
    def save(self, path: str | PathLike[str]) -> None: ...


@singledispatch
def forms_of(result: object) -> Forms:
    """The forms that were registered for the result's class."""
    raise TypeError(f"no view is registered for {type(result).__name__}")


def freeze_arrays(result: object) -> None:
    """Make the arrays among a result's fields read-only."""
    for value in vars(result).values():
        for part in value if isinstance(value, tuple) else (value,):
            if isinstance(part, np.ndarray):
                part.flags.writeable = False


class Presented:
    """A result that prints, shows as tables in Jupyter and can be exported."""

    def to_dict(self) -> dict[str, Any]:
        """The document that ``--json`` prints, in plain Python values."""
        return forms_of(self).document()

    def to_pandas(self) -> Any:
        """The table that CSV holds, as a ``pandas.DataFrame`` with labels."""
        return forms_of(self).frame()

    def save(self, path: str | PathLike[str]) -> None:
        """Write a ``.csv``, ``.json`` or ``.npz`` file, completely or not at all."""
        forms_of(self).save(path)

    def __repr__(self) -> str:
        return forms_of(self).text()

    def _repr_html_(self) -> str:
        return forms_of(self).html()
