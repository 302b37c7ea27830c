"""Refuse a request that cannot fit, before allocating it."""

import re
from pathlib import Path

import psutil

from sinkeq.linsolve.runtime.errors import InputError, OutOfMemory, SolverError

_ALWAYS_FITS = 1 << 24
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
# How SuperLU, PETSc, C++ and the system's loader say that an allocation failed.
_FAILED_ALLOCATION = re.compile(
    r"[mc]alloc fail|not enough memory|out of memory|bad_alloc|cannot allocate memory"
    r"|failed to map segment|can't start new thread",
    re.IGNORECASE,
)


def available_bytes() -> int:
    """Memory that this process can still take, within a container's or `ulimit`'s limit."""
    free = int(psutil.virtual_memory().available)
    process = psutil.Process()
    used = process.memory_info()
    for name in _CONTAINER_LIMITS:
        try:
            free = min(free, int(Path(name).read_text()) - used.rss)
        except (OSError, ValueError):
            continue
    if hasattr(psutil, "RLIMIT_AS") and (limit := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        free = min(free, limit - used.vms)
    return max(free, 0)


def require_memory(
    needed: float, what: str, remedy: str, error: type[Exception] = InputError
) -> None:
    """Raise `error` unless `needed` more bytes are free; `what` is the subject of the message.

    A `SolverError` is raised as `OutOfMemory`.
    """
    if needed > _ALWAYS_FITS and needed > (free := available_bytes()):
        gigabytes = min(needed, 1e300) / 1e9
        error = OutOfMemory if error is SolverError else error
        raise error(f"{what} needs {gigabytes:.3g} GB but {free / 1e9:.3g} GB is free; {remedy}")


def ran_out(error: BaseException) -> bool:
    """Whether `error` means that memory ran out, whatever class a library gave it."""
    if isinstance(error, InputError | SolverError):
        return isinstance(error, OutOfMemory)
    return isinstance(error, MemoryError) or bool(_FAILED_ALLOCATION.search(str(error)))
