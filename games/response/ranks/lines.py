"""One rank's sorted lines, and the products and sweeps that all ranks make on theirs together."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sinkeq.games.response.lines import LineSource, Sorted
from sinkeq.games.response.operator import LineOperator
from sinkeq.games.response.ranks.columns import Columns
from sinkeq.games.response.ranks.split import Split
from sinkeq.games.response.reach import Along
from sinkeq.linsolve.runtime.arrays import Floats, Ints, Mask
from sinkeq.linsolve.runtime.threads import streamed
from sinkeq.linsolve.systems.operator import Products
from sinkeq.linsolve.systems.products import begin_product


class OwnLines(NamedTuple):
    """The lines `within` a rank's rows, and those `across` each piece that it borrows.

    A block with no profile has no players. ``quicker(unit)`` may give better products for the rows.
    """

    within: Sorted
    across: list[Sorted]
    quicker: Callable[[bool], Products] | None = None


class Marked(NamedTuple):
    """Some `places` in a block of `size` profiles, and what numbers any place in the game."""

    lines: LineSource
    size: int
    places: Ints
    numbers: Callable[[Ints], Ints]


class SharedLines:
    """Every rank's `OwnLines`. The players who have a choice are numbered as in the whole game."""

    def __init__(self, split: Split, comm: Any, own: OwnLines) -> None:
        self._split, self._own, self._columns = split, own, Columns(split, comm)
        self._pieces, self._rows = split.pieces(comm.rank), split.rows(comm.rank)
        self.size: int = (self._rows.stop - self._rows.start) * split.width
        self._leading = sum(count > 1 for count in split.shape[: split.leading])
        self.counts = np.array([count for count in split.shape if count > 1], np.int64)
        self.blocks = [own.within, *own.across]

    def operator(self, unit: bool) -> "SharedOperator":
        """The products of the better moves."""
        (within, across, quicker), sizes = self._own, self._columns.sizes
        return SharedOperator(
            quicker(unit) if quicker else LineOperator(self.size, within, unit),
            [LineOperator(size, found, unit) for size, found in zip(sizes, across, strict=True)],
            self._columns,
        )

    def along(self, player: int, values: NDArray[Any], work: Along) -> None:
        """Do `work` on all the player's lines."""
        if player >= self._leading:
            if self.size:
                work(self._own.within.lines, player - self._leading, values)
            return
        for piece, borrowed in enumerate(self._borrowed(values)):
            if borrowed.size:
                work(self._own.across[piece].lines, player, borrowed)
            self._columns.give_back(piece, values, borrowed)

    def marked(self, marks: Mask) -> list[Marked]:
        """The blocks that have any of the `marks`."""
        split, (within, across, _) = self._split, self._own
        numbers = partial(split.numbers, self._rows, slice(0, split.width))
        blocks = [Marked(within.lines, self.size, np.flatnonzero(marks), numbers)]
        for piece, own in enumerate(self._borrowed(marks)):
            numbers = partial(split.numbers, slice(0, split.height), self._pieces[piece])
            blocks.append(Marked(across[piece].lines, own.size, np.flatnonzero(own), numbers))
        return [block for block in blocks if block.places.size]

    def of_players(self) -> Iterator[tuple[int, Sorted, int, int]]:
        """For each player with lines here: her number, a block, its size, and her place in it."""
        first = self._own.across[0], self._columns.sizes[0], 0
        for found, size, before in (first, (self._own.within, self.size, self._leading)):
            for place in range(found.lines.counts.size):
                yield before + place, found, size, place

    def _borrowed(self, values: NDArray[Any]) -> Iterator[NDArray[Any]]:
        room = np.empty(max(self._columns.sizes), values.dtype)
        for piece, size in enumerate(self._columns.sizes):
            self._columns.borrow(piece, values, room[:size])
            yield room[:size]


class SharedOperator:
    """The products of a rank's rows. Every rank must ask for them together."""

    def __init__(self, within: Products, across: Sequence[Products], columns: Columns) -> None:
        self.size, self._within, self._across, self._columns = within.size, within, across, columns
        self._room = np.empty((3, max(columns.sizes)))

    def multiply(self, x: Floats, out: Floats, transpose: bool) -> None:
        """out += W x, or Wᵀ x."""
        self._add_across(x, out, transpose)
        self._within.multiply(x, out, transpose)

    def step_back(self, x: Floats, scale: Floats, z: Floats, out: Floats) -> None:
        """As a `Stepping`."""
        if isinstance(self._within, LineOperator):
            self._within.step_back(x, scale, z, out)
        else:
            streamed(begin_product, self.size, x, scale, True, z, out)
            self._within.multiply(z, out, True)
        self._add_across(z, out, True)

    def _add_across(self, x: Floats, out: Floats, transpose: bool) -> None:
        for piece, across in enumerate(self._across):
            borrowed, product, _ = self._room[:, : across.size]
            self._columns.borrow(piece, x, borrowed)
            product[:] = 0
            across.multiply(borrowed, product, transpose)
            self._columns.give_back(piece, out, product, add=True)

    def flow(self, x: Floats, high: Floats, low: Floats, transpose: bool) -> None:
        """(high, low) += W x - D x, or Wᵀ x - D x. The pairs travel whole, so nothing rounds."""
        for piece, across in enumerate(self._across):
            borrowed = self._room[:, : across.size]
            for own, copy in zip((x, high, low), borrowed, strict=True):
                self._columns.borrow(piece, own, copy)
            across.flow(borrowed[0], borrowed[1], borrowed[2], transpose)
            for own, copy in zip((high, low), borrowed[1:], strict=True):
                self._columns.give_back(piece, own, copy)
        self._within.flow(x, high, low, transpose)


def shared_operator(
    split: Split, recipe: Callable[[Any], OwnLines], unit: bool, comm: Any
) -> SharedOperator:
    """One rank's share of an operator that rank 0 deals out."""
    return SharedLines(split, comm, recipe(comm)).operator(unit)
