"""The explicit chains of the model checkers Storm and PRISM: ``.tra``, with ``.lab`` beside it."""

import re
from pathlib import Path

import numpy as np

from sinkeq.files.chains import MarkedChain, edge_matrix, read_weights
from sinkeq.files.options import Options
from sinkeq.files.tables.rows import SPACES, Rows, split_rows
from sinkeq.files.text.cells import Cells, last_line, read_text
from sinkeq.files.text.escaping import quoted
from sinkeq.files.text.numbers import read_counts
from sinkeq.linsolve.runtime.arrays import Floats, Ints
from sinkeq.linsolve.runtime.errors import InputError
from sinkeq.linsolve.systems.edges import MAX_NODES
from sinkeq.reduction.epsilon_chain import EpsilonChain

#: Storm prints six digits, so a row's sum may miss 1 by several millionths.
ROW_SUM_TOLERANCE = 1e-5
_OTHER_MODEL = re.compile(rb"\s*(?:# Transitions \()?(ctmc|mdp|pomdp|ma|imdp|idtmc)\b", re.I)


def read_tra(path: Path, options: Options) -> EpsilonChain:
    """The discrete-time chain in a ``.tra`` file."""
    data = read_text(path, options.encoding)
    if other := _OTHER_MODEL.match(data):
        kind = other[1].decode().upper()
        raise InputError(f"line 1: this model's type is {kind}; only a DTMC can be read")
    rows = split_rows(re.sub(rb"(?m)^#.*", b"", data) if b"#" in data else data, SPACES)
    if len(rows) < 2:
        raise InputError(f"line {last_line(data)}: there are no transitions; is it truncated?")
    header, body = rows.row(0), rows.after(1)
    size = _declared_size(header, body)
    # PRISM may end a row with the name of an action.
    body.require_lengths(3, 4, "a transition is: source target probability")
    actions = body.cells[body.firsts[1:][body.lengths() == 4] - 1]
    if (numeric := np.frombuffer(actions.data, np.uint8)[actions.starts] < ord("A")).any():
        cause = "a transition is: source target probability; is this an MDP?"
        raise actions.fault(int(np.argmax(numeric)), cause)
    grid = body.grid(3)
    ends = read_counts(grid[:, :2], "a state", most=(size or MAX_NODES) - 1)
    weights = read_weights(grid[:, 2], options.decimal)
    size = size or int(ends.max()) + 1

    _require_sums_of_one(grid, ends[:, 0], weights)
    marks = _marks_beside(path, size, options.encoding)
    known = np.union1d(ends[:, 0], marks.get("deadlock", ends[:0, 0]))
    if len(known) < size:
        idle = int(np.argmin(np.append(known == np.arange(len(known)), False)))
        cause = f"state {idle} has no transitions; is the file truncated?"
        raise grid[-1].fault(0, cause)
    regular = edge_matrix(size, ends[:, 0], ends[:, 1], weights)
    return MarkedChain(regular, None, marks) if marks else EpsilonChain(regular)


def _declared_size(header: Cells, body: Rows) -> int | None:
    """The number of states, which PRISM's header gives and Storm's does not."""
    if [word.lower() for word in header.texts()] == ["dtmc"]:
        return None
    if len(header) != 2:
        cause = "expected dtmc (Storm) or the numbers of states and transitions (PRISM)"
        raise header.fault(0, f"{cause}; only a DTMC can be read")
    size, count = read_counts(header, "each count in the header", least=1).tolist()
    if size > MAX_NODES:
        raise header.fault(0, f"{size:,} states are more than the limit, {MAX_NODES:,}")
    if count != len(body):
        doubt = "; is the file truncated?" if len(body) < count else ""
        cause = f"the header promises {count:,} transitions but there are {len(body):,}{doubt}"
        raise body.row(min(count, len(body) - 1)).fault(0, cause)
    return int(size)


def _require_sums_of_one(grid: Cells, sources: Ints, weights: Floats) -> None:
    _, first, index = np.unique(sources, return_index=True, return_inverse=True)
    sums = np.bincount(index, weights)
    if (wrong := abs(sums - 1) > ROW_SUM_TOLERANCE).any():
        row = int(first[wrong].min())
        cause = (
            f"the probabilities out of state {sources[row]} sum to {sums[index[row]]:.9g}, not 1"
        )
        doubt = "; is the file truncated?" if sources[row] == sources[-1] else ""
        raise grid[row].fault(0, cause + doubt)


def _marks_beside(path: Path, size: int, encoding: str | None) -> dict[str, Ints]:
    for suffix in (".lab", ".LAB", ".Lab"):
        if (beside := path.with_suffix(suffix)).is_file():
            try:
                return _read_lab(read_text(beside, encoding), size)
            except InputError as error:
                raise InputError(f"in {beside.name}: {error}") from None
    return {}


def _read_lab(data: bytes, size: int) -> dict[str, Ints]:
    """The states that carry each label."""
    declared: dict[str, str] = {}  # What a row writes, and the label that it stands for.
    states: dict[str, list[int]] = {}
    declaring = False
    for number, line in enumerate(data.decode().split("\n"), 1):
        words = line.replace(":", " ", 1).split()
        if not words:
            continue
        if words[0].startswith("#"):
            declaring = {"#DECLARATION": True, "#END": False}.get(words[0].upper(), declaring)
        elif declaring or (not declared and "=" in line):
            found = [(w, w) for w in words] if declaring else re.findall(r'(\d+)="([^"]*)"', line)
            declared.update(found)
            states.update((label, []) for _, label in found)
        elif not (words[0].isdecimal() and len(words[0]) < 20 and int(words[0]) < size):
            cause = f"{quoted(words[0])} is no state: they are numbered 0 to {size - 1}"
            raise InputError(f"line {number}: {cause}")
        else:
            for word in words[1:]:
                if word not in declared:
                    raise InputError(f"line {number}: the label {quoted(word)} was not declared")
                states[declared[word]].append(int(words[0]))
    if declaring:
        raise InputError(f"line {last_line(data)}: #END is missing; is the file truncated?")
    return {label: np.unique(np.array(found, np.int64)) for label, found in states.items()}
