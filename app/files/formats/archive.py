"""Open the zip archive of a ``.npz`` or ``.xlsx`` file, unless it expands enormously."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sinkeq.linsolve.runtime.errors import InputError
from sinkeq.linsolve.runtime.memory import require_memory

#: An archive may expand to this many times its size, or to its reader's allowance if that is more.
MAX_EXPANSION = 100


@contextmanager
def open_archive(path: Path, allowance: int, remedy: str) -> Iterator[zipfile.ZipFile]:
    """The archive at `path`; any failure to decode it in the enclosed block is an `InputError`."""
    with path.open("rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                _require_modest(archive, path.stat().st_size, allowance, remedy)
                yield archive
        except (InputError, Warning):
            raise
        except MemoryError as error:
            raise InputError(f"unpacking it runs out of memory ({error})") from None
        except Exception as error:  # zipfile, numpy and openpyxl raise a dozen kinds between them.
            cause = f"{type(error).__name__}: {str(error)[:100]}"
            raise InputError(f"not a valid {path.suffix} file, or truncated ({cause})") from None


def _require_modest(archive: zipfile.ZipFile, size: int, allowance: int, remedy: str) -> None:
    members = archive.infolist()
    # zipfile stops at a member's declared size, but only these two methods stop as they go.
    if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
        raise InputError(f"the archive is compressed in an unusual way; {remedy}")
    expanded = sum(member.file_size for member in members)
    if expanded > max(allowance, MAX_EXPANSION * size):
        raise InputError(
            f"the archive expands from {size:,} to {expanded:,} bytes, more than the limit of "
            f"{MAX_EXPANSION} times; {remedy}"
        )
    require_memory(2 * expanded, "unpacking the archive", remedy)
