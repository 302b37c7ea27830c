"""Weighted edges by source row: the one explicit form of a graph."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from sinkeq.linsolve.runtime.arrays import Floats, Ints, Mask
from sinkeq.linsolve.runtime.compiled import kernel
from sinkeq.linsolve.runtime.errors import InputError
from sinkeq.linsolve.runtime.memory import require_memory

#: Nodes are numbered with 32-bit integers.
MAX_NODES = 2**31 - 1
NO_EXPONENTS = np.empty(0, np.int64)
_KINDS = np.int32, np.int32, np.float64, np.int64


class Edges(NamedTuple):
    """Row i's edges are ``starts[i]:starts[i + 1]``; a target may repeat within a row.

    Edge k weighs ``weights[k] * 2**exponents[k]``, which is positive. `exponents` is empty when
    all are zero.
    """

    starts: Ints  # int64
    targets: Ints  # int32
    weights: Floats
    exponents: Ints  # int64

    @property
    def rows(self) -> int:
        return self.starts.size - 1

    def sources(self) -> Ints:
        """The row of each edge."""
        return np.repeat(np.arange(self.rows, dtype=np.int32), np.diff(self.starts))

    def all_exponents(self) -> Ints:
        """`exponents`, one for every edge."""
        return self.exponents if self.exponents.size else np.zeros(self.targets.size, np.int64)

    def pattern(self) -> Any:
        """Which edges exist, as a square CSR array with no repeated entry."""
        parts = (np.ones(self.targets.size, bool), self.targets, self.starts)
        matrix = scipy.sparse.csr_array(parts, shape=(self.rows, self.rows), copy=True)
        matrix.sum_duplicates()
        return matrix

    def reversed(self) -> "Edges":
        """The same edges, each turned round."""
        return listed_edges(self.rows, self.targets, self.sources(), self.weights, self.exponents)

    def take(self, rows: Ints) -> "Edges":
        """The given rows, in that order; targets keep their numbers."""
        return _take(self, rows.astype(np.int64, copy=False))

    def where(self, keep: Mask) -> "Edges":
        """The edges marked in `keep`."""
        if keep.all():
            return self
        before = np.concatenate(([0], np.cumsum(keep)))
        exponents = self.exponents[keep] if self.exponents.size else self.exponents
        return Edges(before[self.starts], self.targets[keep], self.weights[keep], exponents)

    def padded(self, rows: int) -> "Edges":
        """The same edges with empty rows added, to make `rows` in all."""
        if rows == self.rows:
            return self
        return self._replace(starts=np.pad(self.starts, (0, rows - self.rows), mode="edge"))

    def joined(self, other: "Edges") -> "Edges":
        """Each row's edges followed by the same row of `other`."""
        rows = max(self.rows, other.rows)
        if not other.targets.size or not self.targets.size:
            return (self if self.targets.size else other).padded(rows)
        return _join(self.padded(rows), other.padded(rows))


def no_edges(rows: int) -> Edges:
    """`rows` empty rows."""
    return Edges(np.zeros(rows + 1, np.int64), np.empty(0, np.int32), np.empty(0), NO_EXPONENTS)


def listed_edges(
    rows: int, sources: Ints, targets: Ints, weights: Floats, exponents: Ints = NO_EXPONENTS
) -> Edges:
    """Edges from parallel arrays in any order."""
    if sources.size and not 0 <= sources.min() <= sources.max() < rows:
        raise IndexError(f"an edge starts outside the {rows:,} rows")
    exponents = exponents if exponents.any() else NO_EXPONENTS
    parts = zip((sources, targets, weights, exponents), _KINDS, strict=True)
    # NumPy asks for large pages, as a kernel does not, and they are much quicker to scatter into.
    starts, count = np.zeros(rows + 2, np.int64), sources.size
    room = np.empty(count, np.int32), np.empty(count), np.empty(exponents.size, np.int64)
    _by_row(starts, *room, *(np.require(part, kind, ("C", "W", "E")) for part, kind in parts))
    return Edges(starts[:-1], *room)


def matrix_edges(matrix: Any, name: str) -> Edges:
    """Copy and check a caller's square matrix of weights, sparse or dense.

    A stored zero is no edge. Repeated entries stay apart, so no sum is rounded or overflows.
    """
    if not scipy.sparse.issparse(matrix):
        try:
            matrix = np.asarray(matrix)
            if matrix.dtype.kind in "Of":
                matrix = matrix.astype(np.float64, copy=False)
        except (TypeError, ValueError, OverflowError) as error:
            raise InputError(f"{name} must be a square matrix of numbers: {error}") from None
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.shape[0]:
        raise InputError(f"{name} must be a non-empty square matrix, not of shape {matrix.shape}")
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold real numbers, not {matrix.dtype}")
    size = matrix.shape[0]
    if size > MAX_NODES:
        raise InputError(f"{name} has {size:,} states; the limit is {MAX_NODES:,}")
    require_memory(24 * size, f"a chain of {size:,} states", "number the states without gaps")
    if getattr(matrix, "format", None) == "csr":
        used = matrix.indptr[-1]
        edges = Edges(
            matrix.indptr.astype(np.int64),
            matrix.indices[:used].astype(np.int32),
            matrix.data[:used].astype(np.float64),
            NO_EXPONENTS,
        )
        inside = not used or 0 <= matrix.indices[:used].min() <= matrix.indices[:used].max() < size
        if not inside or (np.diff(edges.starts) < 0).any():
            raise InputError(f"{name} is not a valid CSR matrix: its indices are out of range")
    else:
        listed = scipy.sparse.coo_array(matrix)
        edges = listed_edges(size, listed.row, listed.col, listed.data.astype(np.float64))
    valid = (edges.weights >= 0) & (edges.weights < np.inf)
    if not valid.all():
        k = int(np.argmin(valid))
        fault = "negative" if edges.weights[k] < 0 else "NaN or infinite"
        raise InputError(
            f"{name} has a {fault} weight, {edges.weights[k]}, at row {edges.sources()[k]}, "
            f"column {edges.targets[k]}; weights must be finite and at least 0"
        )
    return edges.where(edges.weights > 0)


@kernel
def _by_row(
    starts: Ints, new_targets: Ints, new_weights: Floats, new_exponents: Ints,
    sources: Ints, targets: Ints, weights: Floats, exponents: Ints,
) -> None:  # fmt: skip
    """A stable sort by counting. Row i's next free place is kept where its end will be."""
    for source in sources:
        starts[source + 2] += 1
    for i in range(2, starts.size):
        starts[i] += starts[i - 1]
    for k, source in enumerate(sources):
        at = starts[source + 1]
        new_targets[at], new_weights[at], starts[source + 1] = targets[k], weights[k], at + 1
        if exponents.size:
            new_exponents[at] = exponents[k]


@kernel
def _allocate(starts: Ints, is_wide: bool) -> Edges:
    count = starts[-1]
    exponents = np.zeros(count if is_wide else 0, np.int64)
    return Edges(starts, np.empty(count, np.int32), np.empty(count), exponents)


@kernel
def _take(edges: Edges, rows: Ints) -> Edges:
    starts = np.zeros(rows.size + 1, np.int64)
    for i in range(rows.size):
        starts[i + 1] = starts[i] + edges.starts[rows[i] + 1] - edges.starts[rows[i]]
    taken = _allocate(starts, edges.exponents.size > 0)
    old_starts, old_targets, old_weights, old_exponents = edges
    _, targets, weights, exponents = taken
    at = 0
    for row in rows:
        for k in range(old_starts[row], old_starts[row + 1]):
            targets[at], weights[at] = old_targets[k], old_weights[k]
            if exponents.size:
                exponents[at] = old_exponents[k]
            at += 1
    return taken


@kernel
def _join(first: Edges, second: Edges) -> Edges:
    both = _allocate(first.starts + second.starts, first.exponents.size + second.exponents.size > 0)
    _, targets, weights, exponents = both
    for side in range(2):
        starts, old_targets, old_weights, old_exponents = second if side else first
        offsets = first.starts[1:] if side else second.starts[:-1]
        for row in range(starts.size - 1):
            for k in range(starts[row], starts[row + 1]):
                at = k + offsets[row]
                targets[at], weights[at] = old_targets[k], old_weights[k]
                if old_exponents.size:
                    exponents[at] = old_exponents[k]
    return both
