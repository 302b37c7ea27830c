"""Send memory-mapped payoffs to another rank by the file's name."""

import os
from typing import Any

import numpy as np
from numpy.typing import NDArray


def portable(array: NDArray[Any]) -> Any:
    """Something that unpickles as `array`, and that `numpy.asarray` turns into it here."""
    root: Any = array
    while isinstance(root.base, np.ndarray):
        root = root.base
    # A map that can be written may hold what its file does not.
    if not isinstance(root, np.memmap) or root.mode != "r" or not root.filename or not array.size:
        return array
    offset = root.offset + array.ctypes.data - root.ctypes.data
    return _Mapped(array, os.fspath(root.filename), offset)


class _Mapped:
    def __init__(self, array: NDArray[Any], path: str, offset: int) -> None:
        self._array, self._place = array, (path, offset)

    def __array__(self, dtype: Any = None, copy: Any = None) -> NDArray[Any]:
        return self._array

    def __reduce__(self) -> tuple[Any, ...]:
        return _map, (*self._place, self._array.shape, self._array.dtype, self._array.strides)


def _map(
    path: str, offset: int, shape: tuple[int, ...], dtype: Any, strides: tuple[int, ...]
) -> NDArray[Any]:
    return np.ndarray(shape, dtype, np.memmap(path, mode="r"), offset, strides)
