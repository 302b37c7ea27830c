"""The largest entries of an array that may be too long to sort or to copy."""

import numpy as np

from sinkeq.linsolve.runtime.arrays import Floats, Ints

_CHUNK = 1 << 20
# Rounding noise sits in a double's last bits. Without them, entries that are equal in exact
# arithmetic nearly always keep the model's order, whichever solver ran.
_NOISY_BITS = 22


def largest(values: Floats, count: int | None = None) -> Ints:
    """Indices of the `count` largest of non-negative `values`, largest first, equals in order."""
    if count is None or 4 * count >= values.size:
        return np.argsort(-_keys(values), kind="stable")[:count]
    best: Ints = np.empty(0, np.int64)
    found: Ints
    for start in range(0, values.size, _CHUNK):
        keys = _keys(values[start : start + _CHUNK])
        if best.size == count:
            better = np.flatnonzero(keys > _keys(values[best[-1:]]))
            found = better[_first_largest(keys[better], count)]
        else:
            found = _first_largest(keys, count)
        best = np.sort(np.concatenate((best, start + found)))
        best = best[np.argsort(-_keys(values[best]), kind="stable")[:count]]
    return best


def places(descending: Floats) -> Ints:
    """Competition ranks (1, 2, 2, 4) of values in the order that `largest` gives."""
    keys = -_keys(descending)
    return np.searchsorted(keys, keys) + 1


def _keys(values: Floats) -> Ints:
    bits = np.abs(values, dtype=np.float64).view(np.int64)
    return (bits + (1 << (_NOISY_BITS - 1))) >> _NOISY_BITS


def _first_largest(keys: Ints, count: int) -> Ints:
    if keys.size <= count:
        return np.arange(keys.size)
    cut = np.partition(keys, -count)[-count]
    above = np.flatnonzero(keys > cut)
    return np.concatenate((above, np.flatnonzero(keys == cut)[: count - above.size]))
