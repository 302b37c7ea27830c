"""The one place where bytes become text, and positions in that text become line numbers."""

import codecs
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from sinkeq.linsolve.runtime.arrays import Ints, Mask
from sinkeq.linsolve.runtime.errors import InputError
from sinkeq.linsolve.runtime.memory import require_memory
from sinkeq.linsolve.runtime.warning import warn

F = TypeVar("F", bound=Callable[..., Any])

#: Up to this many bytes, interpreting a scanner is quicker than compiling or loading it.
INTERPRETED_BYTES = 150_000
_BYTES_HELD_PER_BYTE_READ = 12
# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def scanner(compiled: F, data: bytes) -> F:
    """A kernel that scans `data`, or for a small file the same function uncompiled."""
    if len(data) > INTERPRETED_BYTES:
        return compiled
    return cast(F, getattr(compiled, "py_func", compiled))


def positions(count: int, data: bytes) -> Ints:
    """Room for `count` positions in `data`."""
    return np.empty(count, np.int32 if len(data) < 2**31 - 1 else np.int64)


def count_bytes(data: bytes, wanted: bytes) -> int:
    """How many bytes of `data` are among `wanted`; in pieces, this is faster than `bytes.count`."""
    text = np.frombuffer(data, np.uint8)
    pieces = (text[start : start + 2**18] for start in range(0, len(text), 2**18))
    return sum(int(np.count_nonzero(piece == byte)) for piece in pieces for byte in wanted)


def line_at(data: bytes, position: int) -> int:
    """The number, from 1, of the line that holds `position`."""
    return data.count(b"\n", 0, position) + 1


def last_line(data: bytes) -> int:
    """The number of the last line that is not blank."""
    return line_at(data, len(data.rstrip()))


@dataclass(frozen=True)
class Cells:
    """An array, of any shape, of pieces ``data[start:stop]`` of UTF-8 text."""

    data: bytes
    starts: Ints
    stops: Ints
    #: Words for a position, where the lines of `data` are not the user's.
    locate: Callable[[int], str] | None = None
    #: Whether a cell that follows a quote doubles the quotes within it, as in CSV.
    quoting: bool = False

    @classmethod
    def of(cls, texts: Sequence[str], place: Callable[[int], str]) -> "Cells":
        """The given texts; ``place(k)`` says where the k-th came from."""
        pieces = [text.encode(errors="replace") for text in texts]
        data = b"\n".join(pieces)
        lengths = np.fromiter(map(len, pieces), np.int64, len(pieces))
        starts, stops = positions(len(pieces), data), positions(len(pieces), data)
        stops[:] = np.cumsum(lengths + 1) - 1
        starts[:] = stops - lengths
        return cls(data, starts, stops, lambda at: place(int(np.searchsorted(stops, at))))

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.starts.shape)

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, index: Any) -> "Cells":
        return self.arranged(lambda array: array[index])

    def arranged(self, arrange: Callable[[Ints], Ints]) -> "Cells":
        """The cells that `arrange` picks, in the shape that it gives them."""
        return replace(self, starts=arrange(self.starts), stops=arrange(self.stops))

    def flat(self) -> "Cells":
        """The cells in one contiguous row, as the scanners take them."""
        return self.arranged(np.ravel)

    def text(self, k: int) -> str:
        """The k-th cell in C order."""
        return self._between(int(self.starts.flat[k]), int(self.stops.flat[k]))

    def texts(self) -> list[str]:
        """All the cells in C order."""
        return list(map(self._between, self.starts.ravel().tolist(), self.stops.ravel().tolist()))

    def _between(self, start: int, stop: int) -> str:
        text = self.data[start:stop].decode(errors="replace")
        in_quotes = self.quoting and self.data[start - 1 : start] == b'"'
        return text.replace('""', '"') if in_quotes else text

    def empty(self) -> Mask:
        """Which cells hold nothing."""
        return np.equal(self.starts, self.stops)

    def fault(self, k: int, cause: str) -> InputError:
        """An error that names the line of the k-th cell in C order."""
        at = int(self.starts.flat[k])
        place = self.locate(at) if self.locate else f"line {line_at(self.data, at)}"
        return InputError(f"{place}: {cause}")


def read_text(path: Path, encoding: str | None = None) -> bytes:
    """A text file as UTF-8, with no byte-order mark and with ``\\n`` ending each line."""
    needed = path.stat().st_size * _BYTES_HELD_PER_BYTE_READ
    require_memory(needed, "reading this text", "store it as .npy or .npz")
    data = _as_utf8(path.read_bytes(), encoding).rstrip(b"\x1a")
    while data.startswith(codecs.BOM_UTF8):
        data = data.removeprefix(codecs.BOM_UTF8)
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if (zero := data.find(b"\0")) >= 0:
        raise InputError(f"line {line_at(data, zero)}: a zero byte; this is no text, or is damaged")
    if data.startswith(b"```"):  # Pasted from Markdown with its fence.
        data = re.sub(rb"(?m)^```.*", b"", data)
    if not data or data.isspace():
        raise InputError("the file is empty")
    return data


def _as_utf8(raw: bytes, encoding: str | None) -> bytes:
    marked = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if chosen := marked or encoding or _unmarked_utf16(raw):
        try:
            return raw.decode(chosen).encode()
        except LookupError:
            raise InputError(f"{chosen!r} is no known text encoding") from None
        except UnicodeError as error:
            line = line_at(raw, getattr(error, "start", 0))
            raise InputError(f"line {line}: not valid {chosen}; is the file damaged?") from None
    try:
        if not raw.isascii() and b"\0" not in raw:
            raw.decode()
    except UnicodeDecodeError as error:
        # Digits and punctuation are the same in every Windows code page: only names are at stake.
        warn(
            f"line {line_at(raw, error.start)} is not UTF-8, so the file is read as Windows-1252; "
            "if names look wrong, give its code page with --encoding"
        )
        # Byte by byte, since a log that was appended to may mix the two.
        windows = {0xDC00 + b: bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(256)}
        return raw.decode(errors="surrogateescape").translate(windows).encode()
    return raw


def _unmarked_utf16(raw: bytes) -> str | None:
    head = raw[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if len(raw) % 2 or max(even, odd) <= len(head) // 8 + 4 * min(even, odd):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"
