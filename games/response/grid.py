"""The moves between a few chosen profiles, found from the lines that hold two or more of them."""

import numpy as np

from sinkeq.games.response.lines import Lines, Sorted, read_line
from sinkeq.games.response.parts import PlayerPart
from sinkeq.linsolve.runtime.arrays import Floats, Ints
from sinkeq.linsolve.runtime.compiled import kernel
from sinkeq.linsolve.runtime.threads import in_parallel


class Profiles:
    """A `Grid` whose weights are the gains or, if `unit`, 1 for a gain and 1/2 for a tie."""

    def __init__(self, found: Sorted, unit: bool) -> None:
        self._found, self._lines, self._unit = found, found.lines, unit
        self.counts = found.lines.counts
        self._size, self._ways = int(self.counts.prod()), 1 + (unit and found.tied)

    def shares(self) -> Floats:
        parts = (PlayerPart(self._size, self._found, k) for k in range(self.counts.size))
        # A strength counts c·(c - 1)/6 gaps, which is too few on a short line.
        gains = np.array([part.strength for part in parts]) * (1 + 1 / self.counts)
        weights = self.counts - 1 if self._unit else gains
        return np.asarray(weights / (weights.sum() or 1))

    def count_edges(self, nodes: Ints) -> int:
        crowds = (self._crowds(nodes, player) for player in range(self.counts.size))
        return sum(self._room(crowd) for crowd in crowds)

    def edges_among(self, nodes: Ints) -> tuple[Ints, Ints, Floats]:
        place = np.full(self._size, -1, np.int32)
        place[nodes] = np.arange(nodes.size)

        def listed(
            start: int, stop: int, lines: Lines, player: int, crowds: Ints
        ) -> tuple[Ints, Ints, Floats]:
            room = self._room(crowds[start:stop])
            return _list(start, stop, lines, player, crowds, place, self._unit, room)

        found = []
        for player in range(self.counts.size):
            crowds, lines = self._crowds(nodes, player), self._lines.of(player)
            found += in_parallel(listed, crowds.size, lines, player, crowds, work=self._size)
        sources, targets, weights = map(np.concatenate, zip(*found, strict=True))
        return sources, targets, weights

    def _crowds(self, nodes: Ints, player: int) -> Ints:
        """How many of the `nodes` each of her lines holds."""
        crowds = np.zeros(self._size // self.counts[player], np.int32)
        _count(nodes, self.counts[player], self._lines.strides[player], crowds)
        return crowds

    def _room(self, crowds: Ints) -> int:
        pairs = np.einsum("i,i", crowds, crowds - 1, dtype=np.int64) // 2
        return self._ways * int(pairs)


@kernel
def _count(nodes: Ints, count: int, stride: int, crowds: Ints) -> None:
    for node in nodes:
        crowds[node // (count * stride) * stride + node % stride] += 1


@kernel
def _list(
    start: int, stop: int, lines: Lines, player: int, crowds: Ints, place: Ints,
    unit: bool, room: int,
) -> tuple[Ints, Ints, Floats]:  # fmt: skip
    """The edges on these lines between states that have a `place`; there are at most `room`."""
    count, used = lines.counts[player], 0
    sources, targets, weights = np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room)
    states, gaps = np.empty(count, np.int64), np.empty(count)
    members, groups, rises = np.empty(count, np.int32), np.empty(count, np.int64), np.empty(count)
    for line in range(start, stop):
        if crowds[line] < 2:
            continue
        read_line(lines, player, line, states, gaps)
        found, group, rise = 0, 0, 0.0
        for k in range(count):
            members[found], groups[found], rises[found] = place[states[k]], group, rise
            chosen = members[found] >= 0
            found, group = found + chosen, group + (gaps[k] > 0)
            rise = abs(gaps[k]) + (0.0 if chosen else rise)
        for i in range(found):
            gain = 0.0
            for j in range(i + 1, found):
                gain += rises[j]
                tied = groups[i] == groups[j]
                for back in range(2 * unit if tied else 1):
                    sources[used] = members[j if back else i]
                    targets[used] = members[i if back else j]
                    weights[used] = 0.5 if tied else 1.0 if unit else gain
                    used += 1
    return sources[:used], targets[:used], weights[:used]
