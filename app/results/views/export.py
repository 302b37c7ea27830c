"""Results as JSON, CSV, NumPy archives and data frames."""

import csv
import io
import json
from collections.abc import Callable
from typing import IO, Any

import numpy as np

from sinkeq.files.atomic import FilePath, as_path, atomic_write
from sinkeq.files.text.escaping import csv_text
from sinkeq.linsolve.runtime.errors import InputError
from sinkeq.results.views.view import View

#: Raised only when a key changes its meaning or goes; new keys may come at any time.
FORMAT_VERSION = 1


def full_document(view: View) -> dict[str, Any]:
    """The view's JSON values, after what identifies them."""
    return {**stamp(view.kind), "model": view.subject(), **view.document()}


def write_json(view: View, file: IO[bytes]) -> None:
    """One document on one line, in ASCII, with every digit of every number."""
    file.write(json.dumps(full_document(view), allow_nan=False).encode())
    file.write(b"\n")


def write_csv(view: View, file: IO[bytes]) -> None:
    """A header and the rows, in UTF-8, with every digit of every number."""
    for batch, columns in enumerate(view.records(csv_text)):
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        if not batch:
            writer.writerow(csv_text(name) for name, _ in columns)
        writer.writerows(zip(*(values.tolist() for _, values in columns), strict=True))
        file.write(text.getvalue().encode())


def write_npz(view: View, file: IO[bytes]) -> None:
    """The arrays, uncompressed and never pickled; the model's outline is JSON text."""
    model = json.dumps(view.subject(stored=True))
    entries: dict[str, Any] = {**stamp(view.kind), "model": model, **view.arrays()}
    np.savez(file, **entries)


_WRITERS: dict[str, Callable[[View, IO[bytes]], None]] = {
    ".csv": write_csv,
    ".json": write_json,
    ".npz": write_npz,
}


def file_kind(path: FilePath) -> str:
    """The extension of a file that a result can be saved to."""
    if (kind := as_path(path).suffix.lower()) not in _WRITERS:
        raise InputError(f"cannot write {path}: a result's file ends in .csv, .json or .npz")
    return kind


def save(view: View, path: FilePath) -> None:
    """Write the file that the extension of `path` names, atomically."""
    write = _WRITERS[file_kind(path)]
    with atomic_write(path) as file:
        write(view, file)


def data_frame(view: View) -> Any:
    """The view's records, with labels exactly as given."""
    try:
        import pandas
    except ImportError:
        raise ModuleNotFoundError("to_pandas needs pandas: run `pip install pandas`") from None
    frames = []
    for columns in view.records(str):
        # Columns go in by position, since two players may share a name.
        frame = pandas.DataFrame(dict(enumerate(values for _, values in columns)))
        frames.append(frame.set_axis([name for name, _ in columns], axis="columns"))
    return pandas.concat(frames, ignore_index=True)


def stamp(kind: str) -> dict[str, Any]:
    """The keys that say what a document is."""
    return {"format": f"sinkeq-{kind}", "version": FORMAT_VERSION}
