"""The names in a column, in an order that does not depend on the order of the rows."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from sinkeq.files.text.cells import Cells, scanner
from sinkeq.files.text.escaping import quoted
from sinkeq.linsolve.runtime.arrays import Ints
from sinkeq.linsolve.runtime.compiled import kernel
from sinkeq.linsolve.runtime.warning import warn

_DECIMAL = re.compile(r"[-+]?[0-9]+([.,][0-9]+)?([eE][-+]?[0-9]{1,3})?")
_WHOLE = re.compile(r"-?[0-9]+(\.0)?")
_INDEX = re.compile(
    r"no|nr|num|number|id|idx|index|unnamed 0|rank|ranking|rk|pos|position|place|seed"
    r"|row ?(id|no|number|names?)"
)
_DIGITS = re.compile(r"[0-9]+")


def tidy_name(text: str) -> str:
    """`text` without the differences that cannot be seen: outer spaces, and accents' encoding."""
    return unicodedata.normalize("NFC", text.strip().strip("\ufeff\u200b"))


def keyword(text: str) -> str:
    """A column's heading in lower case, with one space between its words."""
    return " ".join(re.findall(r"[^\W_]+", text.casefold()))


def counts_up(names: Sequence[str]) -> bool:
    """Whether `names` are 0, 1, 2, … or 1, 2, 3, …"""
    return any(all(name == str(k) for k, name in enumerate(names, first)) for first in (0, 1))


def is_index_heading(text: str) -> bool:
    """Whether `text` heads a column that only numbers or ranks the rows."""
    return text.strip() in ("#", "№") or bool(_INDEX.fullmatch(keyword(text)))


def number_names(cells: Cells) -> tuple[list[str], Ints]:
    """The distinct names in `cells`, sorted, and each cell's place among them.

    Numbers sort by value, and so do the numbers within names: s2 comes before s10.
    """
    flat = cells.flat()
    codes, firsts = np.empty((2, len(flat)), np.int64)
    slots = np.zeros(1 << (2 * len(flat)).bit_length(), flat.starts.dtype)
    count = scanner(_number, flat.data)(flat.data, flat.starts, flat.stops, slots, codes, firsts)
    found = list(map(tidy_name, flat[firsts[:count]].texts()))
    if "" in found:
        raise flat.fault(int(firsts[found.index("")]), "a cell is empty where a name belongs")
    if any(name.endswith(".0") for name in found) and all(map(_WHOLE.fullmatch, found)):
        # pandas writes a column of whole numbers as 1.0, 2.0, … once it has held a gap.
        found = [name.removesuffix(".0") for name in found]
    distinct = set(found)
    if all(map(_DECIMAL.fullmatch, distinct)):
        names = sorted(sorted(distinct), key=lambda name: float(name.replace(",", ".")))
    else:
        names = sorted(distinct, key=by_words)
    place = dict(zip(names, range(len(names)), strict=True))
    return names, np.array([place[name] for name in found], np.int64)[codes].reshape(cells.shape)


def warn_of_lookalikes(names: Sequence[str]) -> None:
    """Warn of two names that differ only in case, in width or by a final full stop."""
    seen: dict[str, str] = {}
    for name in names:
        other = seen.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)
        if other != name:
            warn(f"{quoted(other)} and {quoted(name)} are read as different states")
            return


def by_words(name: str) -> tuple[str, str]:
    """A key that sorts s2 before s10."""
    return _DIGITS.sub(lambda digits: digits[0].zfill(20), name), name


@kernel
def _number(data: bytes, starts: Ints, stops: Ints, slots: Ints, codes: Ints, firsts: Ints) -> int:
    """Give equal cells one code, note each code's first cell, and count the codes.

    `slots` is a zeroed hash table, a power of two in length, that holds a code plus one.
    """
    count, mask = 0, len(slots) - 1
    for k in range(len(starts)):
        start, length = int(starts[k]), int(stops[k] - starts[k])
        slot = length
        for at in range(start, start + length):
            slot = ((slot ^ data[at]) * 16777619) & 0xFFFFFFFF
        slot ^= slot >> 15
        while True:
            slot &= mask
            if slots[slot] == 0:
                firsts[count] = k
                count += 1
                slots[slot] = count
                break
            known = firsts[slots[slot] - 1]
            other, same = int(starts[known]), 0
            if stops[known] - other == length:
                while same < length and data[start + same] == data[other + same]:
                    same += 1
                if same == length:
                    break
            slot += 1
        codes[k] = slots[slot] - 1
    return count
