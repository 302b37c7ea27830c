"""Which pseudosinks there are and how they nest, found in one depth-first search.

The search follows regular edges and keeps the strongly connected components on its path (Gabow,
2000). An edge to a node that is known to lead to a sink settles the whole path. A component that
runs out of edges is a pseudosink: it becomes one node, its ε-exits become that node's regular
edges, and the search goes on from there. So each edge is looked at a fixed number of times,
however many rounds of collapse the paper's method would take.

Where ε-edges have different powers, only the exits of least power become regular edges. The others
stay ε-edges, with that much less power. They wait in heaps, as in Tarjan's (1977) way of finding a
cheapest arborescence.
"""

from typing import NamedTuple

import numpy as np

from sinkeq.linsolve.runtime.arrays import Ints, Mask
from sinkeq.linsolve.runtime.compiled import kernel
from sinkeq.linsolve.runtime.errors import InputError
from sinkeq.linsolve.systems.disjoint import leader_of
from sinkeq.linsolve.systems.edges import MAX_NODES, Edges, no_edges
from sinkeq.reduction.exits import Waiting, all_exits, least_exits, waiting_room
from sinkeq.reduction.powers import FIRST_POWERS, Powers
from sinkeq.reduction.sinks import Sinks, grouped_sinks

_NEW, _SETTLED = -1, -2


class Nesting(NamedTuple):
    """Collapse c made node ``nodes + c``, after every collapse inside it.

    Attributes
    ----------
    member_starts, members
        The nodes that each collapse merged.
    exit_starts, exit_edges, exit_sources
        The ε-edges of least power that leave each, and their sources.
        A collapse with none is a whole sink's.
    regular_ends, exit_ends
        For each regular edge or exit of a member, the fellow member that holds its target.
    rounds
        The round of each collapse: one more than that of any inside it.
    outermost
        For each of the graph's nodes, the last collapse that holds it, or -1.
    drops
        That least power for each collapse, less the drops of those inside that hold the source.
    """

    member_starts: Ints
    members: Ints
    exit_starts: Ints
    exit_edges: Ints
    exit_sources: Ints
    regular_ends: Ints
    exit_ends: Ints
    rounds: Ints
    outermost: Ints
    drops: Ints


def find_nesting(
    regular: Edges,
    epsilon: Edges,
    settled: Mask,
    roots: Ints,
    goals: Ints | None = None,
    powers: Powers = FIRST_POWERS,
) -> Nesting:
    """Collapse every pseudosink that `roots` lead to; `settled` states lead to a sink.

    A collapse that holds ``goals[root]`` of the roots, its own among them, is left with no exits.
    """
    if 3 * regular.rows > MAX_NODES:
        raise InputError(f"{regular.rows:,} nodes are too many; the limit is {MAX_NODES // 3:,}")
    counted = np.zeros(0 if goals is None else regular.rows, np.int32)
    if goals is not None:
        counted[roots] = goals
    waiting = waiting_room(epsilon, powers) if len(powers.digits) else None
    drops = np.empty((2 * regular.rows, powers.one.shape[1]), np.int64)
    roots = roots.astype(np.int64, copy=False)
    return _search(regular, epsilon, settled, roots, counted, waiting, drops)


def closed_classes(edges: Edges, skip: Mask) -> Sinks:
    """The strongly connected sets that no edge leaves, among the states not in `skip`.

    `skip` has one entry a state; later nodes are relays.
    """
    found = find_nesting(edges, no_edges(edges.rows), skip, (~skip).nonzero()[0])
    states = (found.outermost[: skip.size] >= 0).nonzero()[0]
    return grouped_sinks(states, found.outermost[states])


@kernel
def _search(
    regular: Edges,
    epsilon: Edges,
    settled: Mask,
    roots: Ints,
    goals: Ints,
    waiting: Waiting | None,
    drops: Ints,
) -> Nesting:
    starts, targets, _, _ = regular
    rare_targets = epsilon.targets
    size = starts.size - 1
    # Room for the worst case; pages that are never touched cost nothing.
    parent, place = np.empty(3 * size, np.int32), np.empty(3 * size, np.int32)
    for node in range(size):
        parent[node] = node
        place[node] = _SETTLED if node < settled.size and settled[node] else _NEW
    stack, bounds = np.empty(size + 1, np.int32), np.empty(size + 1, np.int32)
    path, cursors = np.empty(size + 1, np.int32), np.empty(size + 1, np.int64)
    member_starts, exit_starts = np.empty(2 * size + 1, np.int64), np.empty(2 * size + 1, np.int64)
    member_starts[0] = exit_starts[0] = 0
    members, exit_edges = np.empty(3 * size, np.int32), np.empty(rare_targets.size, np.int64)
    exit_sources, exit_ends = (
        np.empty(exit_edges.size, np.int32),
        np.empty(exit_edges.size, np.int32),
    )
    regular_ends = np.empty(targets.size, np.int32)
    rounds, missing = np.empty(2 * size, np.int32), np.empty(2 * size, np.int32)
    held = np.empty(2 * size, np.int32)
    count = 0
    for root in roots:
        if place[root] != _NEW:
            continue
        entering, height, depth, components = root, 0, 0, 0
        if waiting is not None:
            waiting.end[0] = 0
        while True:
            if entering >= 0:
                stack[height], place[entering], bounds[components] = entering, height, height
                path[depth] = entering
                cursors[depth] = (
                    starts[entering] if entering < size else exit_starts[entering - size]
                )
                entering, height, depth, components = -1, height + 1, depth + 1, components + 1
            node, k = path[depth - 1], cursors[depth - 1]
            if k < (starts[node + 1] if node < size else exit_starts[node - size + 1]):
                cursors[depth - 1] += 1
                target = leader_of(
                    parent, targets[k] if node < size else rare_targets[exit_edges[k]]
                )
                if place[target] == _SETTLED:
                    break
                if place[target] == _NEW:
                    entering = target
                while 0 <= place[target] < bounds[components - 1]:
                    components -= 1
                continue
            depth -= 1
            if place[node] != bounds[components - 1]:
                continue

            group, made = stack[place[node] : height], size + count
            height, components = place[node], components - 1
            at, rounds[count], held[count], goal = member_starts[count], 1, 0, 0
            for member in group:
                members[at], at = member, at + 1
                if member < size:
                    for k in range(starts[member], starts[member + 1]):
                        regular_ends[k] = leader_of(parent, targets[k])
                    if goals.size and goals[member]:
                        held[count], goal = held[count] + 1, goals[member]
                else:
                    inner = member - size
                    for k in range(exit_starts[inner], exit_starts[inner + 1]):
                        exit_ends[k] = leader_of(parent, rare_targets[exit_edges[k]])
                    rounds[count] = max(rounds[count], rounds[inner] + 1)
                    held[count], goal = held[count] + held[inner], held[inner] + missing[inner]
            member_starts[count + 1], missing[count], parent[made] = at, goal - held[count], made
            for member in group:
                parent[member] = made
            at, drops[count] = exit_starts[count], 0
            if missing[count] or not goals.size:
                exits = exit_edges, exit_sources
                if waiting is None:
                    at, drops[count, 0] = all_exits(epsilon, parent, group, exits, at), 1
                else:
                    at = least_exits(epsilon, parent, group, exits, at, waiting, drops)
            count += 1
            exit_starts[count] = at
            if at == exit_starts[count - 1]:
                place[made] = _SETTLED
                break
            entering = made
        for node in stack[:height]:
            place[node] = _SETTLED
    outermost = np.empty(size, np.int32)
    for node in range(size):
        outermost[node] = max(leader_of(parent, node) - size, -1)
    at = exit_starts[count]
    return Nesting(
        member_starts[: count + 1],
        members[: member_starts[count]],
        exit_starts[: count + 1],
        exit_edges[:at],
        exit_sources[:at],
        regular_ends,
        exit_ends[:at],
        rounds[:count],
        outermost,
        drops[:count],
    )
