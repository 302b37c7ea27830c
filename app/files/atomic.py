"""Write a file wholly or not at all."""

import os
import secrets
import shutil
import signal
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeAlias

from sinkeq.files.text.escaping import terminal_text
from sinkeq.linsolve.runtime.errors import InputError

FilePath: TypeAlias = str | os.PathLike[str]

# These end a process at once, with no exception for a `finally` to see. Windows has no SIGHUP.
_FATAL = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
_drafts: set[Path] = set()


def as_path(path: FilePath) -> Path:
    """`path` as a `Path`, or an `InputError` if it is none."""
    if not isinstance(path, str | os.PathLike) or "\0" in os.fsdecode(path):
        raise InputError(f"expected the path of a file, not this {type(path).__name__}")
    return Path(os.path.expanduser(os.fsdecode(path)))


def check_output(path: FilePath, *, inputs: Iterable[FilePath] = ()) -> Path:
    """The file that writing to `path` would replace; refuse early if that must not be done."""
    shown = terminal_text(str(as_path(path)))
    target = Path(os.path.realpath(as_path(path)))
    if not os.path.isdir(target.parent):
        raise InputError(f"cannot write {shown}: its folder does not exist")
    if os.path.exists(target):
        if not target.is_file():
            raise InputError(f"cannot write {shown}: it is a folder or a device; name a file")
        for source in map(as_path, inputs):
            if os.path.exists(source) and target.samefile(source):
                raise InputError(f"{shown} is the input, which is never replaced; use another name")
    return target


@contextmanager
def atomic_write(path: FilePath, *, inputs: Iterable[FilePath] = ()) -> Iterator[BinaryIO]:
    """A binary file that takes the place of `path` only if the enclosed block succeeds.

    A `path` that is one of `inputs`, under any name or link, is refused.
    """
    target = check_output(path, inputs=inputs)
    # Not `tempfile`, whose files ignore the umask and are readable by their owner alone.
    draft = target.with_name(f".sinkeq-{secrets.token_hex(8)}.tmp")
    try:
        with _never_left_behind(draft):
            with open(draft, "xb") as file:
                if target.exists():
                    shutil.copymode(target, draft)
                yield file
                file.flush()
                os.fsync(file.fileno())
            os.replace(draft, target)
    except OSError as error:
        shown = terminal_text(os.fsdecode(path))
        raise InputError(f"cannot write {shown}: {error.strerror or error}") from None


@contextmanager
def _never_left_behind(draft: Path) -> Iterator[None]:
    """Delete `draft` after the block, or when a signal ends the process during it.

    A program's own signal handlers are left alone, and only the main thread may set ours.
    """
    in_main = threading.current_thread() is threading.main_thread()
    taken = [number for number in _FATAL if in_main and signal.getsignal(number) is signal.SIG_DFL]
    _drafts.add(draft)
    try:
        for number in taken:
            signal.signal(number, _delete_drafts_and_end)
        yield
    finally:
        with suppress(OSError):
            draft.unlink()
        _drafts.discard(draft)
        for number in taken:
            signal.signal(number, signal.SIG_DFL)


def _delete_drafts_and_end(number: int, _frame: object) -> None:
    for draft in list(_drafts):
        with suppress(OSError):
            draft.unlink()
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
    # A container's first process outlives a signal that it sends itself.
    raise SystemExit(128 + number)
