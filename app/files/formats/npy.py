"""NumPy's ``.npy`` format: one array, mapped into memory."""

import math
import warnings
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from sinkeq.linsolve.runtime.errors import InputError


def map_npy(path: Path) -> NDArray[Any]:
    """The real numbers in a ``.npy`` file, read only as they are used."""
    with path.open("rb") as file:
        check_header(file, path.stat().st_size)
    return require_real(np.load(path, mmap_mode="r", allow_pickle=False), "the array")


def check_header(file: IO[bytes], size: int) -> None:
    """Refuse an array that is pickled, or whose header does not match its `size` in bytes."""
    try:
        major, _ = npy.read_magic(file)
        read_header = {1: npy.read_array_header_1_0, 2: npy.read_array_header_2_0}[major]
        with warnings.catch_warnings(action="ignore"):
            shape, _, dtype = read_header(file)
    except (ValueError, KeyError, TypeError, IndexError, SyntaxError, TokenError, RecursionError):
        raise InputError("not a NumPy array of numbers, or its header is damaged") from None
    if dtype.hasobject:
        raise InputError("the array holds pickled objects, which are never loaded; save numbers")
    if not dtype.itemsize or any(not 0 <= length < 2**48 for length in shape):
        raise InputError("the array's header is damaged: its shape or type is impossible")
    needed, found = math.prod(shape) * dtype.itemsize, size - file.tell()
    if needed != found:
        doubt = "is the file truncated?" if found < needed else "does it hold several arrays?"
        raise InputError(f"shape {shape} needs {needed:,} bytes but there are {found:,}; {doubt}")


def require_real(array: NDArray[Any], what: str) -> NDArray[Any]:
    """`array`, if it holds real numbers."""
    if array.dtype.kind not in "biuf":
        raise InputError(f"{what} must hold real numbers, not {array.dtype}")
    return array
