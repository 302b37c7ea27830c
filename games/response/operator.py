"""The regular edges of a game as an operator, which picks the kernels that suit its shape."""

from functools import cached_property
from typing import Any

import numpy as np

from sinkeq.games.response import scans
from sinkeq.games.response.flows import flow_binary, flow_blurred, flow_sorted
from sinkeq.games.response.lines import Lines, Sorted
from sinkeq.linsolve.runtime.arrays import Floats
from sinkeq.linsolve.runtime.threads import in_parallel, streamed
from sinkeq.linsolve.systems.products import begin_product

# Smaller games do not repay compiling the kernels that work on vectors.
_VECTOR_STATES = 1 << 13
# With unit weights and ties, it is quicker to take every pair on lines of up to this length.
_PAIRED = 16


class LineOperator:
    """`Products` whose weights are the gains or, if `unit`, 1 for a gain and 1/2 for a tie."""

    def __init__(self, size: int, found: Sorted, unit: bool) -> None:
        self.size, self._found, self._unit = size, found, unit
        self._lines = lines = found.lines
        spans = lines.counts * lines.strides
        self._leading = int(np.count_nonzero(spans > min(scans.BLOCK, max(size // 8, 1024))))
        self._binary = False
        if not isinstance(lines, Lines):  # Only one player's lines are at hand at a time.
            self._leading = spans.size
        elif size >= _VECTOR_STATES and spans.size > 3:
            self._binary = size == 2**spans.size and not lines.order.size
        self._block = int(spans[self._leading]) if self._leading < spans.size else size

    @property
    def least_traffic(self) -> int:
        """The bytes that a product must move, if only a block of states stays in cache.

        It reads each weight once, and in each of its passes reads x and updates `out`.
        """
        lines = self._lines
        assert isinstance(lines, Lines)
        passes = self._leading + (self._leading < lines.counts.size)
        if self._binary:
            from sinkeq.games.response import binary

            passes = len(binary.passes(lines.counts.size))
        return lines.order.nbytes + lines.gaps.nbytes + 3 * 8 * self.size * passes

    def multiply(self, x: Floats, out: Floats, transpose: bool) -> None:
        """out += W x, or Wᵀ x."""
        if self._found.blurred and not self._unit:
            self.flow(x, out, np.empty(0), transpose)
        else:
            self._passes((x, x[:0]), x, out, transpose)

    def step_back(self, x: Floats, scale: Floats, z: Floats, out: Floats) -> None:
        """out = x - Wᵀ (scale · x); `z` is left holding -scale · x."""
        if self._leading < self._lines.counts.size and (self._unit or not self._found.blurred):
            self._passes((x, scale), z, out, True)
        else:
            streamed(begin_product, self.size, x, scale, True, z, out)
            self.multiply(z, out, True)

    def _passes(
        self, source: tuple[Floats, Floats], x: Floats, out: Floats, transpose: bool
    ) -> None:
        """`multiply`. A `source` (y, scale) with a scale first sets out = y and x = -scale · y."""
        lines, size, rest = self._lines, self.size, (self._unit, x, out, transpose)
        if self._binary:
            from sinkeq.games.response.binary import multiply_binary

            multiply_binary(lines.of(0).gaps, source[0], source[1], *rest)
            return
        on_blocks, on_lines, ranks = self._kernels
        if trailing := lines.counts.size - self._leading:
            arguments = (ranks or lines, self._leading, self._block, *source, *rest)
            in_parallel(on_blocks, size // self._block, *arguments, work=size * trailing)
        for player in range(self._leading):
            count, own = size // lines.counts[player], ranks or lines.of(player)
            in_parallel(on_lines, count, own, player, True, *rest, work=size)

    @cached_property
    def _kernels(self) -> tuple[Any, Any, Any]:
        """The kernels for blocks and for lines, and what they read in place of the lines."""
        lines, tied = self._lines, self._unit and self._found.tied and self.size >= _VECTOR_STATES
        if tied and isinstance(lines, Lines) and lines.counts.max(initial=0) <= _PAIRED:
            from sinkeq.games.response import pairs

            return pairs.pair_blocks, pairs.pair_lines, pairs.rank_lines(self.size, lines)
        return scans.scan_blocks, scans.scan_lines, None

    def flow(self, x: Floats, high: Floats, low: Floats, transpose: bool) -> None:
        """(high, low) += W x - D x, or Wᵀ x - D x, in pairs."""
        wide = flow_blurred if self._found.blurred and not self._unit else flow_sorted
        for player, count in enumerate(self._lines.counts):
            lines = self._lines.of(player)
            task = flow_binary if lines.order_starts[player] < 0 else wide
            arguments = (lines, player, self._unit, x, high, low, transpose)
            in_parallel(task, self.size // count, *arguments, work=4 * self.size)
