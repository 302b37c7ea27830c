"""Refuse a request that cannot fit, before allocating it."""

from pathlib import Path

import psutil

from sinkeq.linsolve.runtime.errors import InputError

_ALWAYS_FITS = 1 << 24
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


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
    """Raise `error` unless `needed` more bytes are free; `what` is the subject of the message."""
    if needed > _ALWAYS_FITS and needed > (free := available_bytes()):
        gigabytes = min(needed, 1e300) / 1e9
        raise error(f"{what} needs {gigabytes:.3g} GB but {free / 1e9:.3g} GB is free; {remedy}")
