"""Arrays that begin on a cache line, so that no vector of eight doubles lies across two."""

import numpy as np

from sinkeq.linsolve.runtime.arrays import Floats

_DOUBLES_A_LINE = 8
# Smaller arrays stay in cache, where finding an array's address costs more than it saves.
_WORTH_ALIGNING = 4096
# The doubles in a large page. To touch one first is far quicker than to touch its 512 small ones.
_LARGE_PAGE = 1 << 18


def aligned(size: int) -> Floats:
    """`size` doubles that hold nothing yet."""
    if size < _WORTH_ALIGNING:
        return np.empty(size)
    if _LARGE_PAGE // 2 < size < 8 * _LARGE_PAGE:
        # NumPy asks for large pages once an array spans two, and gets those that lie wholly in it.
        # The spare page is never touched, so it takes no memory, though tracemalloc counts it.
        room = np.empty(size + -size % _LARGE_PAGE + _LARGE_PAGE)
        return room[-room.ctypes.data // 8 % _LARGE_PAGE :][:size]
    return aligned_rows(-(-size // _DOUBLES_A_LINE)).ravel()[:size]


def aligned_rows(rows: int) -> Floats:
    """The same in `rows` of eight, however few."""
    room = np.empty((rows + 1) * _DOUBLES_A_LINE)
    first = -room.ctypes.data // 8 % _DOUBLES_A_LINE
    return room[first : first + rows * _DOUBLES_A_LINE].reshape(rows, _DOUBLES_A_LINE)
