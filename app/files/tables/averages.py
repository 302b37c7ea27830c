"""Exact sums and means of the rows that share a state."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sinkeq.files.constant_sum import Exact
from sinkeq.files.text.numbers import Numbers, divided
from sinkeq.linsolve.runtime.arrays import Ints


def averages(numbers: Numbers, states: Ints, size: int) -> Exact:
    """The (columns, states) means of the (rows, columns) `numbers`; a state with no row gets 0."""
    if len(states) == size:
        rows = np.full(size, -1)
        rows[states] = np.arange(size)
        if rows.min() >= 0:
            return numbers.arranged(lambda array: array.take(rows, axis=0).T).payoffs()
    values, denominator = numbers.exact()
    repeats = np.maximum(np.bincount(states, minlength=size), 1)
    means, common = divided(sums(values, states, size), repeats)
    return means, denominator * common


def sums(values: NDArray[Any], states: Ints, size: int) -> NDArray[Any]:
    """The (columns, states) sums of the (rows, columns) integers `values`."""
    most = int(np.bincount(states).max())
    if values.dtype != object and int(abs(values).max()) * most >= 2**62:
        values = values.astype(object)
    totals = np.zeros((values.shape[1], size), values.dtype)
    for total, column in zip(totals, values.T, strict=True):
        np.add.at(total, states, column)
    return totals
