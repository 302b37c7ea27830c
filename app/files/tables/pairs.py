"""The cells of a bimatrix, such as ``3,1``, ``(3, 1)`` and ``(1,5; 2,5)``."""

import re
from functools import lru_cache

import numpy as np

from sinkeq.files.text.cells import Cells, scanner
from sinkeq.files.text.escaping import quoted
from sinkeq.files.text.spelling import MAX_LENGTH, is_number
from sinkeq.linsolve.runtime.arrays import Ints
from sinkeq.linsolve.runtime.compiled import kernel


def split_pairs(cells: Cells, hint: str = "") -> Cells:
    """Both halves of each cell, along a new first axis; `hint` ends the message for a non-pair."""
    flat = cells.flat()
    starts, stops = np.empty((2, 2, len(flat)), flat.starts.dtype)
    bad = scanner(_halve, flat.data)(flat.data, flat.starts, flat.stops, starts, stops)
    if bad >= 0:
        cause = f"{quoted(flat.text(bad))} is not a pair of payoffs like 3,1 or (3, 1){hint}"
        raise flat.fault(bad, cause)
    return Cells(flat.data, starts, stops, flat.locate).arranged(
        lambda array: array.reshape(2, *cells.shape)
    )


@lru_cache(maxsize=1024)
def is_pair(text: str) -> bool:
    """Whether `text` can be read as two numbers."""
    if len(text) > 2 * MAX_LENGTH + 10 or not re.search("[,;|]", text):
        return False
    data = text.encode(errors="replace")
    starts, stops = np.empty((2, 2, 1), np.int64)
    if scanner(_halve, b"")(data, np.array([0]), np.array([len(data)]), starts, stops) >= 0:
        return False
    return all(map(is_number, Cells(data, starts, stops).texts()))


def is_payoff(text: str) -> bool:
    """Whether `text` is a number or a pair, rather than a name."""
    return is_number(text) or is_pair(text)


@kernel
def _halve(data: bytes, starts: Ints, stops: Ints, half_starts: Ints, half_stops: Ints) -> int:
    """Fill in the (2, cells) spans of the halves; return the first cell that has none, or -1.

    A semicolon or bar parts a cell; failing that a comma and a space; failing that a comma.
    """
    for k in range(len(starts)):
        start, stop = int(starts[k]), int(stops[k])
        if stop - start > 2 and (
            (data[start] == 40 and data[stop - 1] == 41)
            or (data[start] == 91 and data[stop - 1] == 93)
        ):
            start, stop = start + 1, stop - 1
        strongest, cuts, cut = 1, 0, 0
        for at in range(start, stop):
            strength = 0
            if data[at] == 59 or data[at] == 124:
                strength = 3
            elif data[at] == 44:
                strength = 2 if at + 1 < stop and data[at + 1] == 32 else 1
            if strength >= strongest:
                cuts = cuts + 1 if strength == strongest else 1
                strongest, cut = strength, at
        if cuts != 1:
            return k
        for half in range(2):
            left, right = (cut + 1, stop) if half else (start, cut)
            while left < right and data[left] == 32:
                left += 1
            while left < right and data[right - 1] == 32:
                right -= 1
            half_starts[half, k], half_stops[half, k] = left, right
    return -1
