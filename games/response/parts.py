"""Each player's moves by themselves, which is how `linsolve` finds a game's wells."""

from collections.abc import Callable

import numpy as np

from sinkeq.games.response.lines import Lines, Sorted, read_line
from sinkeq.games.response.rims import add_net_flows, add_precise_net_flows, sweep_lines
from sinkeq.linsolve.certify.arithmetic import add_table
from sinkeq.linsolve.runtime.arrays import Floats, Ints, Mask, int64
from sinkeq.linsolve.runtime.compiled import inner_kernel, kernel
from sinkeq.linsolve.runtime.threads import in_parallel
from sinkeq.linsolve.systems.operator import Exits, Rims

# A player's strength is judged on about this many gaps.
_SAMPLE = 256


class PlayerPart:
    """A `Part` whose weights are one player's gains. Its flows are those of the `chosen` lines."""

    def __init__(self, size: int, found: Sorted, player: int, chosen: Ints | None = None) -> None:
        self.size, self._found, self._player = size, found, player
        self._count, self._chosen = int(found.lines.counts[player]), chosen

    @property
    def _lines(self) -> Lines:
        return self._found.lines.of(self._player)

    @property
    def _binary(self) -> bool:
        return bool(self._lines.order_starts[self._player] < 0)

    @property
    def strength(self) -> float:
        """About the mean of her weight out of a profile."""
        first = int(self._lines.gap_starts[self._player])
        total = self.size // self._count * (self._count - 1)
        # An odd step does not keep landing at one place on the lines.
        sample = self._lines.gaps[first : first + total : total // _SAMPLE | 1]
        return float(np.abs(sample).sum()) / sample.size * self._count * (self._count - 1) / 6

    def among(self, nodes: Mask) -> "PlayerPart":
        """Her moves on the lines through `nodes`."""
        touched = nodes.reshape(-1, self._count, self._lines.strides[self._player]).any(axis=1)
        return PlayerPart(self.size, self._found, self._player, np.flatnonzero(touched))

    def add_net_flows(self, rims: Rims, table: Floats) -> None:
        """Add what `rims` asks for to `table`."""
        if self._found.blurred or self._binary:
            self.add_precise_net_flows(rims, precise := np.zeros((3, table.size)))
            table += precise[0]
        else:
            for other in self._on_chosen(add_net_flows, rims, table):
                table += other

    def add_precise_net_flows(self, rims: Rims, table: Floats) -> None:
        """The same in pairs."""
        for other in self._on_chosen(add_precise_net_flows, rims, table):
            add_table(table, other)

    def _on_chosen(self, add: Callable[..., None], rims: Rims, table: Floats) -> list[Floats]:
        """The first thread adds to `table`. Returns the tables that the others filled."""
        chosen = np.arange(self.size // self._count) if self._chosen is None else self._chosen
        lines = self._lines

        def task(start: int, stop: int) -> Floats:
            own = np.zeros_like(table) if start else table
            add(chosen[start:stop], lines, self._player, rims, own)
            return own

        work = 2 * self._count * chosen.size - table.size
        return in_parallel(task, chosen.size, work=work)[1:]

    def sweep(self, y: Floats, scale: Floats, transpose: bool) -> None:
        """Follow her moves to their end, in one pass along each line."""
        if not self._binary:
            arguments = self._lines, self._player, y, scale, transpose
            in_parallel(sweep_lines, self.size // self._count, *arguments, work=self.size)

    def exits(self, labels: Ints, live: Ints, out: Exits) -> None:
        """Fill in each profile's moves to other labels."""
        arguments = self._lines, self._player, labels, live, out
        in_parallel(_exits, self.size // self._count, *arguments, work=3 * self.size)

    def links(self, strong: Mask, labels: Ints, nodes: int) -> tuple[Ints, Ints, int]:
        """A few edges along which the `strong` profiles reach what their moves reach."""
        return _links(self._lines, self._player, strong, labels, nodes)


@kernel
def _exits(
    start: int, stop: int, lines: Lines, player: int, labels: Ints, live: Ints, out: Exits
) -> None:
    """Go down each line, summing the gains to all the better profiles, and to two subsets.

    One subset leaves out the best profile's label, and one the commonest of the others. As a rule
    no third label repeats on a line.
    """
    count, (totals, largest, targets) = lines.counts[player], out
    states, gaps, own = np.empty(count, np.int64), np.empty(count), np.empty(count, np.int32)
    for line in range(start, stop):
        read_line(lines, player, line, states, gaps)
        for k in range(count):
            own[k] = labels[states[k]]
        first, common = own[count - 1], _commonest(own, own[count - 1])
        if common == first:  # The whole line has one label.
            for state in states:
                totals[state], largest[state] = 0.0, 0.0
            continue
        best, runner_up = states[count - 1], int64(-1)  # The latter is the best of the others.
        to_best = to_runner_up = to_all = but_first = but_common = 0.0
        # `seen` counts the profiles passed, and `better` those among them in higher groups.
        seen = seen_but_first = seen_but_common = 0.0
        better = better_but_first = better_but_common = 0.0
        for k in range(count - 1, -1, -1):
            if gaps[k] > 0:
                better, better_but_first, better_but_common = seen, seen_but_first, seen_but_common
            gap, state = abs(gaps[k]), states[k]
            to_best += gap * (seen > 0)
            to_runner_up += gap * (runner_up >= 0)
            to_all += gap * better
            but_first += gap * better_but_first
            but_common += gap * better_but_common

            if own[k] == first:
                total, gain, target = but_first, to_runner_up, runner_up
            else:
                total, gain, target = but_common if own[k] == common else to_all, to_best, best
                runner_up = state if runner_up < 0 else runner_up
            leaves = total > 0 and live[state] > 0
            totals[state], largest[state], targets[state] = total * leaves, gain * leaves, target
            seen += 1
            seen_but_first += own[k] != first
            seen_but_common += own[k] != common


@inner_kernel
def _commonest(labels: Ints, skipped: int) -> int:
    """The label that most of those not `skipped` have, if one does (Boyer and Moore's vote)."""
    leader, lead = skipped, 0
    for label in labels:
        if label != skipped:
            leader = leader if lead else label
            lead += 1 if label == leader else -1
    return leader


@kernel
def _links(
    lines: Lines, player: int, strong: Mask, labels: Ints, nodes: int
) -> tuple[Ints, Ints, int]:
    """Link each strong profile to the better ones, as far as the next group with a strong one.

    That group's own links go on from there. Tied strong profiles share one new node.
    """
    count, size = lines.counts[player], strong.size
    states, gaps = np.empty(count, np.int64), np.empty(count)
    sources, targets, found = np.empty(3 * size, np.int32), np.empty(3 * size, np.int32), 0
    for line in range(size // count):
        read_line(lines, player, line, states, gaps)
        below, here, shared = -1, -1, False  # Who speaks for the groups below, and for this one.
        for k in range(count):
            label = int64(labels[states[k]])
            if below >= 0 and below != label:
                sources[found], targets[found], found = below, label, found + 1
            if strong[states[k]] and here < 0:
                here = label
            elif strong[states[k]] and here != label:
                if not shared:
                    sources[found], targets[found], found = here, nodes, found + 1
                    here, nodes, shared = nodes, nodes + 1, True
                sources[found], targets[found], found = label, here, found + 1
            if gaps[k] > 0 and here >= 0:
                below, here, shared = here, -1, False
    return sources[:found].copy(), targets[:found].copy(), nodes
