"""Which wells there are, and how they nest."""

import numpy as np

from sinkeq.linsolve.runtime.arrays import Floats, Ints, Mask
from sinkeq.linsolve.runtime.compiled import kernel
from sinkeq.linsolve.runtime.words import counted

#: Stands for no well. It is above every well's number, as a parent's is above its children's.
NOWHERE = 2**31 - 1
_DONE, _SETTLED = NOWHERE - 1, NOWHERE


class Nest:
    """Wells among `size` nodes, found in rounds.

    Attributes
    ----------
    labels
        For each node, ``size + w`` if w is the outermost well around it, or else its own number.
    innermost, parents
        The innermost well around each node, and around each well; or `NOWHERE`.
    births
        The round in which each well was found, from 0.
    """

    def __init__(self, size: int) -> None:
        self.size, self.rounds = size, 0
        self.labels = np.arange(size, dtype=np.int32)
        self.innermost = np.full(size, NOWHERE, np.int32)
        self.parents, self.births = np.empty(0, np.int32), np.empty(0, np.int32)

    @property
    def label_count(self) -> int:
        """One more than the largest label."""
        return self.size + self.parents.size

    def merge(self, groups: Ints) -> Ints:
        """Make a well of each group of labels; `groups` counts from 0, with -1 for no group.

        Returns each node's new well, or `NOWHERE`.
        """
        wells = np.where(groups >= 0, groups + self.parents.size, NOWHERE).astype(np.int32)
        np.minimum(self.innermost, wells[: self.size], out=self.innermost)
        added = np.full(groups.max() + 1, NOWHERE, np.int32)
        self.parents = np.append(np.minimum(self.parents, wells[self.size :]), added)
        self.births = np.append(self.births, np.full(added.size, self.rounds, np.int32))
        new = wells[self.labels]
        np.add(new, self.size, out=self.labels, where=new != NOWHERE)
        self.rounds += 1
        return new

    def summed(self, values: Floats) -> Floats:
        """For each well, the sum of its nodes' `values`."""
        sums = np.zeros(self.parents.size)
        _add_by_well(self.innermost, values, sums)
        _add_by_well(self.parents, sums, sums)
        return sums

    def __str__(self) -> str:
        depth = _depths(self.parents)
        nesting = f", {depth.max()} deep" if depth.max(initial=0) > 1 else ""
        return f"{counted(self.parents.size, 'well')} levelled{nesting}"


@kernel
def _add_by_well(wells: Ints, values: Floats, sums: Floats) -> None:
    """sums[wells[i]] += values[i], in order, wherever there is a well."""
    for i, well in enumerate(wells):
        if well != NOWHERE:
            sums[well] += values[i]


@kernel
def _depths(parents: Ints) -> Ints:
    depths = np.ones(parents.size, np.int64)
    for well in range(parents.size - 1, -1, -1):
        if parents[well] != NOWHERE:
            depths[well] += depths[parents[well]]
    return depths


@kernel
def strong_sets(
    sources: Ints, targets: Ints, nodes: int, ends: Mask, closed_only: bool
) -> tuple[Ints, Mask]:
    """Number the strongly connected sets of several labels, and mark the labels that reach `ends`.

    `ends` has an entry a label; the later `nodes` only pass edges on. A label in no such set gets
    -1, as does one in a set that an edge leaves, if `closed_only`. The search is Tarjan's.
    """
    starts = np.zeros(nodes + 2, np.int64)
    for source in sources:
        starts[source + 2] += 1
    for node in range(nodes):
        starts[node + 2] += starts[node + 1]
    heads = np.empty(targets.size, np.int32)
    for k, source in enumerate(sources):
        heads[starts[source + 1]] = targets[k]
        starts[source + 1] += 1

    # `earliest` is 0 before the search meets a node. Once its set is complete it is `_SETTLED` if
    # that reaches an end, and else `_DONE`. A node with no edge is complete from the start.
    earliest, groups, count = np.zeros(nodes, np.int32), np.full(ends.size, -1, np.int32), 0
    for node in range(ends.size):
        if ends[node] or starts[node] == starts[node + 1]:
            earliest[node] = _SETTLED if ends[node] else _DONE
    # For each waiting node, the most that its edges to complete sets reach: 0, done or settled.
    waiting, reaches = np.empty(nodes + 1, np.int32), np.empty(nodes + 1, np.int32)
    path, cursors = np.empty(nodes, np.int32), np.empty(nodes, np.int64)
    for root in range(ends.size):
        if earliest[root]:
            continue
        depth, height = 0, 1
        path[0], cursors[0], waiting[1], reaches[1], earliest[root] = 1, starts[root], root, 0, 1
        while depth >= 0:
            place = path[depth]
            node = waiting[place]
            if cursors[depth] < starts[node + 1]:
                head = heads[cursors[depth]]
                if earliest[head] == 0:
                    depth, height = depth + 1, height + 1
                    path[depth], cursors[depth] = height, starts[head]
                    waiting[height], reaches[height], earliest[head] = head, 0, height
                    continue
                cursors[depth] += 1
                if earliest[head] >= _DONE:
                    reaches[place] = max(reaches[place], earliest[head])
                else:
                    earliest[node] = min(earliest[node], earliest[head])
                continue
            depth -= 1
            if earliest[node] != place:
                continue
            labels, reached = 0, 0
            for k in range(place, height + 1):
                labels, reached = labels + (waiting[k] < ends.size), max(reached, reaches[k])
            chosen = labels > 1 and not (closed_only and reached > 0)
            for k in range(place, height + 1):
                earliest[waiting[k]] = max(reached, _DONE)
                if chosen and waiting[k] < ends.size:
                    groups[waiting[k]] = count
            count, height = count + chosen, place - 1
    return groups, earliest[: ends.size] == _SETTLED
