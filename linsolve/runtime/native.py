"""Calls into C libraries that behave badly when memory runs out."""

import ctypes
import os
import platform
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np
from scipy.linalg import blas

from sinkeq.linsolve.runtime.errors import SolverError
from sinkeq.linsolve.runtime.memory import require_memory

_BLAS_BUFFER_BYTES = 40 << 20
_silenced = threading.Lock()


@cache
def reserve_blas_buffer() -> None:
    """Have SciPy's BLAS take its work space now, before a factorisation takes all the memory.

    OpenBLAS allocates it on first use and keeps it. If that fails, it tries again for ever.
    """
    require_memory(_BLAS_BUFFER_BYTES, "BLAS", "raise the limit on memory", SolverError)
    blas.dtrsv(np.eye(2), np.ones(2))


@contextmanager
def c_output_discarded() -> Iterator[None]:
    """Discard what C code prints in the block. Python's own output is not affected.

    SuperLU prints its allocator's complaints, some to standard output, and then raises as well.
    This needs glibc, which lets a program replace C's two streams; elsewhere it does nothing.
    """
    if (nowhere := _nowhere()) is None or not _silenced.acquire(blocking=False):
        yield
        return
    streams = [ctypes.c_void_p.in_dll(_libc(), name) for name in ("stdout", "stderr")]
    before = [stream.value for stream in streams]
    try:
        for stream in streams:
            stream.value = nowhere
        yield
    finally:
        for stream, value in zip(streams, before, strict=True):
            stream.value = value
        _silenced.release()


@cache
def _libc() -> ctypes.CDLL:
    return ctypes.CDLL(None)


@cache
def _nowhere() -> int | None:
    """A C stream that leads to the null device."""
    if platform.system() != "Linux" or not hasattr(_libc(), "gnu_get_libc_version"):
        return None
    _libc().fopen.restype = ctypes.c_void_p
    stream: int | None = _libc().fopen(os.devnull.encode(), b"we")
    return stream
