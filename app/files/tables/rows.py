"""Split text into rows of cells, finding out which delimiter it uses."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

import numpy as np

from sinkeq.files.tables.aligned import gaps_as_tabs, has_spaced_names
from sinkeq.files.tables.latex import is_latex, latex_rows
from sinkeq.files.tables.markup import without_markup
from sinkeq.files.tables.pairs import is_payoff
from sinkeq.files.tables.printed import is_printed_array, printed_rows
from sinkeq.files.text.cells import Cells, count_bytes, line_at, positions, scanner
from sinkeq.files.text.spelling import is_gap, is_number
from sinkeq.linsolve.runtime.arrays import Ints
from sinkeq.linsolve.runtime.compiled import kernel
from sinkeq.linsolve.runtime.errors import InputError

#: The delimiter of text whose cells are parted by any run of spaces and tabs.
SPACES = " "
NO_BREAK_SPACE = "\u00a0".encode()
_SAMPLE_LINES, _SAMPLE_WIDTH = 30, 600
_EXCEL_HINT = re.compile(rb'"?sep=([,;|\t])"?[,;\t ]*(?=\n)', re.IGNORECASE)
# A printed Python tuple: ('rock', 'paper', -1.0). A pair of payoffs has only one comma.
_TUPLE = re.compile(
    rb"""^[ \t]*\((['"].*|[^(),\n]*,[^(),;\n]*,[^();\n]*)\),?[ \t]*$""", re.MULTILINE
)


@dataclass(frozen=True)
class Rows:
    """The rows that are not blank: row k is ``cells[firsts[k]:firsts[k + 1]]``.

    Empty cells at the end of a row are left out. A worksheet's `delimiter` is empty.
    """

    cells: Cells
    firsts: Ints
    delimiter: str

    @classmethod
    def of(cls, rows: Sequence[Sequence[str]], place: Callable[[int], str]) -> "Rows":
        """Rows that are already split; ``place(k)`` says where the k-th came from."""
        texts: list[str] = []
        firsts, origins = [0], []
        for origin, row in enumerate(rows):
            cells = [cell.strip() for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                texts += cells
                firsts.append(len(texts))
                origins.append(origin)

        def place_of_cell(k: int) -> str:
            return place(origins[int(np.searchsorted(firsts, k, "right")) - 1])

        return cls(Cells.of(texts, place_of_cell), np.array(firsts), "")

    @classmethod
    def of_grid(cls, grid: Cells, delimiter: str) -> "Rows":
        """The rows of a (rows, columns) `grid`."""
        filled = ~grid.empty()
        lengths = np.where(filled.any(axis=1), grid.shape[1] - np.argmax(filled[:, ::-1], 1), 0)
        cells = grid[np.arange(grid.shape[1]) < lengths[:, np.newaxis]]
        return cls(cells, np.append(0, np.cumsum(lengths[lengths > 0])), delimiter)

    def __len__(self) -> int:
        return len(self.firsts) - 1

    def row(self, k: int) -> Cells:
        """The cells of row k."""
        return self.cells[self.firsts[k] : self.firsts[k + 1]]

    def after(self, count: int) -> "Rows":
        """All but the first `count` rows."""
        return replace(self, firsts=self.firsts[count:])

    def lengths(self) -> Ints:
        """The number of cells in each row."""
        return np.diff(self.firsts)

    def require_lengths(self, least: int, most: int, expected: str) -> None:
        """Refuse a row with another number of cells; `expected` says what a row should have."""
        lengths = self.lengths()
        if (wrong := (lengths < least) | (lengths > most)).any():
            k = int(np.argmax(wrong))
            found = "1 cell" if lengths[k] == 1 else f"{lengths[k]:,} cells"
            doubt = "; is the file truncated?" if k == len(self) - 1 and lengths[k] < least else ""
            raise self.row(k).fault(0, f"this row has {found}, but {expected}{doubt}")

    def grid(self, width: int) -> Cells:
        """The first `width` cells of each row, as (rows, width); a short row gets empty ones."""
        lengths = self.lengths()
        if (lengths == width).all():
            return self.cells[self.firsts[0] : self.firsts[-1]].arranged(
                lambda array: array.reshape(-1, width)
            )
        columns = np.minimum(np.arange(width), lengths[:, np.newaxis] - 1)
        grid = self.cells[self.firsts[:-1, np.newaxis] + columns]
        np.copyto(grid.starts, grid.stops, where=columns != np.arange(width))
        return grid


def split_rows(data: bytes, delimiter: str | None = None) -> Rows:
    """The rows of `data`, without its comments: the lines that start with ``# `` and a word."""
    if hint := _EXCEL_HINT.match(data):
        data, delimiter = data[hint.end() :], hint[1].decode()
    if delimiter == SPACES:
        data = data.replace(NO_BREAK_SPACE, b" ")
    if delimiter is not None:
        return _split(data, delimiter, b'"')
    for applies, reader in ((is_latex, latex_rows), (is_printed_array, printed_rows)):
        if applies(data):
            return numbered_rows(reader(data))
    data = without_markup(data)
    sample = _sample(data)
    if 2 * sum(map(bool, map(_TUPLE.match, sample))) >= max(len(sample), 1):
        return _split(_TUPLE.sub(rb"\1", data), ",", b"'")
    delimiter = _delimiter(sample)
    if delimiter == SPACES and has_spaced_names(sample):
        return replace(_split(gaps_as_tabs(data), "\t", b'"'), delimiter=SPACES)
    return _split(data, delimiter, b'"')


def numbered_rows(found: Iterable[tuple[int, list[str]]]) -> Rows:
    """Rows that are already split, each given after the number of its line."""
    listed = list(found)
    return Rows.of([cells for _, cells in listed], lambda k: f"line {listed[k][0]}")


def _sample(data: bytes) -> list[bytes]:
    lines: list[bytes] = []
    for found in re.finditer(rb"[^\n]+", data):
        line = found[0]
        if len(line) > _SAMPLE_WIDTH:
            # Cut after a whole cell, so that the line still ends in a payoff.
            whole = re.match(rb"(?s).*[0-9%][\"')\]]*(?=[,;|\t ])", line[:_SAMPLE_WIDTH])
            line = whole[0] if whole else line[:_SAMPLE_WIDTH]
        if line.strip(b" \t,;|"):
            lines.append(line)
        if len(lines) == _SAMPLE_LINES:
            break
    return lines


def _delimiter(sample: list[bytes]) -> str:
    """The delimiter under which the sample's rows end in payoffs."""
    splits = {delimiter: _sampled_rows(sample, delimiter) for delimiter in "\t;|, "}
    if any(map(_several_numbers, (cell for row in splits["\t"] for cell in row))):
        splits["\t"] = []
    sound = {d: sum(_ends_in_payoffs(row, d) for row in rows) for d, rows in splits.items()}
    if not any(sound.values()):
        return max(splits, key=lambda delimiter: len(splits[delimiter]) - (delimiter == SPACES))
    # Commas and spaces also occur within cells, so the other delimiters come first.
    for delimiter in "\t;|":
        if 2 * sound[delimiter] > max(sound.values()):
            return delimiter
    commas = splits[","]
    named = len(commas) > 1 and len(commas[0]) == len(commas[1]) and not is_payoff(commas[0][-1])
    if named and sound[","] >= sound[SPACES] and not any(" " in name for name in commas[0]):
        return ","
    spaced = (cell for row in splits[SPACES] if is_payoff(row[-1]) for cell in row)
    count, alike = Counter(line.count(b",") for line in sample).most_common(1)[0]
    even = alike == len(sample) or (count > 0 and alike >= max(len(sample) - 2, 3))
    if sound[","] >= max(2, 2 * sound[SPACES] + 1):
        return ","
    if (even or sound[","] >= sound[SPACES]) and any("," in c and not is_payoff(c) for c in spaced):
        return ","
    return max(", ", key=lambda d: (sum(map(_payoff_digits, splits[d])), bool(sound[d])))


def _ends_in_payoffs(row: list[str], delimiter: str) -> bool:
    """Whether `row` does so, perhaps but for a name, a remark or a gap after them."""
    if is_payoff(row[-1]) or (len(row) > 2 and is_gap(row[-1])):
        return True
    return delimiter != SPACES and len(row) > 2 and any(map(is_payoff, row[1:][-3:]))


def _sampled_rows(sample: list[bytes], delimiter: str) -> list[list[str]]:
    """The sample's rows of two cells or more, without the empty cells."""
    found = []
    for line in sample:
        if delimiter == SPACES or delimiter.encode() in line:
            balanced = line + b'"' if line.count(b'"') % 2 else line
            try:
                cells = _split(balanced, delimiter, b'"').cells.texts()
            except InputError:
                continue
            if len(cells) > 1 and any(cells):
                found.append([cell for cell in cells if cell])
    return found


def _several_numbers(cell: str) -> bool:
    return len(words := cell.split()) > 1 and all(map(is_number, words)) and not is_payoff(cell)


def _payoff_digits(row: list[str]) -> int:
    """The digits in the run of payoffs that ends `row`."""
    # A space may group thousands, but here it is more likely to part two cells.
    run = takewhile(lambda cell: is_payoff(cell) and not re.search(r"\d \d{3}", cell), row[::-1])
    return sum(map(str.isdigit, "".join(run)))


def _split(data: bytes, delimiter: str, other_quote: bytes) -> Rows:
    lines = count_bytes(data, b"\n") + 1
    parts = len(data) // 2 if delimiter == SPACES else count_bytes(data, delimiter.encode())
    starts, stops = (positions(parts + lines + 1, data) for _ in range(2))
    firsts = positions(lines + 1, data)
    rows = scanner(_scan, data)(data, ord(delimiter), other_quote[0], starts, stops, firsts)
    if rows < 0:
        line = line_at(data, -rows - 1)
        raise InputError(f"line {line}: a quote is never closed; is the file truncated?")
    count = firsts[rows]
    cells = Cells(data, starts[:count], stops[:count], quoting=True)
    return Rows(cells, firsts[: rows + 1], delimiter)


@kernel
def _scan(
    data: bytes, delimiter: int, other_quote: int, starts: Ints, stops: Ints, firsts: Ints
) -> int:
    """Fill in the cells' spans, less quotes and outer spaces, and each row's first cell.

    Returns the number of rows, or -1 less the position of a quote that is never closed. The `csv`
    module would do for small files, but it is ten times slower and splits ``(3, 1)``.
    """
    at, size, rows, count = 0, len(data), 0, 0
    spaced = delimiter == 32
    tab = 32 if delimiter == 9 else 9  # A tab is padding unless it is the delimiter.
    other_delimiter = 9 if spaced else delimiter
    while at < size:
        firsts[rows] = filled = count
        if data[at] == 35 and at + 2 < size and data[at + 1] == 32 and data[at + 2] >= 65:
            while at < size and data[at] != 10:
                at += 1
        while at < size and data[at] != 10:
            while at < size and (data[at] == 32 or data[at] == tab):
                at += 1
            if at == size or data[at] == 10:
                break
            start, stop, opening = at, -1, data[at]
            if opening == 34 or opening == other_quote:
                at += 1
                while at < size:
                    if data[at] == opening:
                        if at + 1 == size or data[at + 1] != opening:
                            break
                        at += 1
                    at += 1
                if at >= size:
                    return -1 - start
                stop = at
                at += 1
                while not spaced and at < size and (data[at] == 32 or data[at] == tab):
                    at += 1
                if at < size and data[at] not in (10, delimiter, other_delimiter):
                    at, stop = start, -1  # The quotes were only part of the cell.
                else:
                    start += 1
            elif opening == 40 or opening == 91:  # ( [
                ahead, limit = at + 1, min(size, at + 200)
                while ahead < limit and data[ahead] not in (41, 93, 40, 91, 10):
                    ahead += 1
                # "[0" and "(a" may be whole names, but then another opens before one closes.
                if ahead < limit and data[ahead] == (41 if opening == 40 else 93):
                    at = ahead
            while stop < 0:
                while at < size:
                    byte = data[at]
                    if (byte == delimiter) | (byte == 10) | (byte == other_delimiter):
                        break
                    at += 1
                if spaced and at < size and data[at] == 32 and data[at - 1] == 44:
                    at += 1  # "3, 1" is one cell.
                else:
                    stop = at
            while start < stop and (data[stop - 1] == 32 or data[stop - 1] == 9):
                stop -= 1
            while start < stop and data[start] == 32:
                start += 1
            if stop - start == 2 and data[start] == 0xC2 and data[start + 1] == 0xA0:
                stop = start  # A lone no-break space.
            starts[count], stops[count] = start, stop
            count += 1
            if stop > start:
                filled = count
            if at < size and data[at] == delimiter:
                at += 1
        at += 1
        count = filled
        if count > firsts[rows]:
            rows += 1
    firsts[rows] = count
    return rows
