"""A log as JSON Lines, as a JSON list of objects, or as a data frame."""

import itertools
import json
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from sinkeq.files.matches.log import Column, Log, fault_at
from sinkeq.linsolve.runtime.errors import InputError

_LIST = re.compile(rb"\s*\[\s*\{")
_LINES = re.compile(rb"(?:[^\n{\[]*\n){0,30}[ \t]*\{ *\"[^\"\n]*\" *:[^\n]*\}[ \t]*\n\s*\{")
_SAMPLE = 100


def is_json_log(data: bytes) -> bool:
    """Whether `data` holds a list of objects, or one on each line."""
    return bool(_LIST.match(data) or _LINES.match(data, 0, 2**22))


def json_logs(data: bytes) -> tuple[Log, Log]:
    """The first rows, and all of them. A field with an object or a pair is several columns."""
    records, place = _list(data) if _LIST.match(data) else _lines(data)
    if (odd := next((k for k, r in enumerate(records) if type(r) is not dict), None)) is not None:
        raise InputError(f"{place(odd)}: expected an object, such as one with a winner and a loser")
    paths: dict[str, tuple[Any, ...]] = {}
    for name in dict.fromkeys(itertools.chain.from_iterable(records)):
        value = next((r[name] for r in records[:_SAMPLE] if r.get(name) is not None), None)
        if isinstance(value, dict):
            paths |= {f"{name}.{inner}": (name, inner) for inner in value}
        elif isinstance(value, list) and len(value) in (2, 3):
            stem = name.removesuffix("s")
            paths |= {f"{stem} {k + 1}": (name, k) for k in range(len(value))}
        else:
            paths[name] = (name,)

    def log(rows: list[dict[str, Any]]) -> Log:
        def column(k: int) -> Column:
            name, *inner = paths[list(paths)[k]]
            values = [row.get(name) for row in rows]
            return Column.listed([_part(v, *inner) for v in values] if inner else values, place)

        return Log(list(paths), column, fault_at(place))

    return log(records[:_SAMPLE]), log(records)


def _part(value: Any, inner: Any) -> Any:
    try:
        return value[inner] if isinstance(value, dict | list) else value
    except (LookupError, TypeError):
        return None


def _list(data: bytes) -> tuple[list[Any], Callable[[int], str]]:
    return _parsed(data, 0), lambda row: f"entry {row + 1}"


def _lines(data: bytes) -> tuple[list[Any], Callable[[int], str]]:
    lines = data.split(b"\n")
    # Lines above the first object are a title.
    top = next((k for k, line in enumerate(lines) if line.lstrip().startswith(b"{")), 0)
    filled = [k for k in range(top, len(lines)) if lines[k].strip()]
    try:
        records = json.loads(b"[%b]" % b",".join([lines[k] for k in filled]))
    except (ValueError, RecursionError):
        records = []
    if len(records) != len(filled):
        records = [_parsed(lines[k], k) for k in filled]
    return records, lambda row: f"line {filled[row] + 1}"


def _parsed(text: bytes, lines_before: int) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"line {lines_before + error.lineno}: not JSON: {error.msg}") from None
    except (ValueError, RecursionError):
        raise InputError(f"line {lines_before + 1}: this JSON is too deep or too long") from None


def frame_logs(frame: Any) -> tuple[Log, Log]:
    """The first rows of a `pandas.DataFrame`, and all of them. A named index counts as columns."""
    labels = frame.index
    if any(name is not None and name not in frame.columns for name in labels.names):
        frame = frame.reset_index(allow_duplicates=True)

    def place(row: int) -> str:
        return f"the frame's row {labels[row : row + 1].tolist()[0]!r}"

    def log(rows: Any) -> Log:
        def column(k: int) -> Column:
            try:
                codes, values = rows.iloc[:, k].factorize()
            except TypeError:  # Lists and the like cannot be hashed.
                return Column.listed(rows.iloc[:, k].tolist(), place)
            missing = [None] * int((codes < 0).any())
            return Column.of([*values, *missing], np.where(codes < 0, len(values), codes), place)

        return Log(list(map(str, frame.columns)), column, fault_at(place))

    return log(frame.iloc[:_SAMPLE]), log(frame)
