"""The weights of collapsed pseudosinks, innermost first.

Within a pseudosink, z balances the members' rows. A member's share of time is z times its *clock*:
its row's sum for a state, nothing for a relay. An exit weighs its coefficient times its source's
time. The collapsed node's clock is its members' summed time, and carries one more power of 1/ε.
"""

from typing import NamedTuple

import numpy as np

from sinkeq.linsolve.certify.arithmetic import UNIT, narrow, wide, wide_sum
from sinkeq.linsolve.certify.balance import Needs, balance
from sinkeq.linsolve.certify.tiny import tiny_balance
from sinkeq.linsolve.certify.wide import Wide, wide_zeros
from sinkeq.linsolve.dispatch.config import Config
from sinkeq.linsolve.dispatch.report import SystemReport
from sinkeq.linsolve.runtime.arrays import Floats, Ints, Mask
from sinkeq.linsolve.runtime.compiled import kernel
from sinkeq.linsolve.runtime.progress import announce
from sinkeq.linsolve.systems.edges import NO_EXPONENTS, Edges
from sinkeq.linsolve.systems.laplacian import Laplacian
from sinkeq.linsolve.systems.weights import Weights
from sinkeq.reduction.chain import Chain, Graph
from sinkeq.reduction.nesting import Nesting
from sinkeq.reduction.report import Report

# Up to this size, calling any backend costs more than eliminating on the spot.
_TINY = 64
# From this size a pseudosink is a system of its own; smaller ones of one round share a system.
_ALONE = 20_000
_STATE_POWER, _RELAY_POWER = 0, -1


class Collapsed(NamedTuple):
    """The numbers that belong to a `Nesting`.

    Attributes
    ----------
    exits
        The weight of each exit.
    spreads, clocks, powers
        For each collapse: the spread of its exits and clock; its clock; the clock's power of 1/ε.
    shares
        For each entry of ``members``, its share of the collapse's time, or -1 if that vanishes
        with ε. Clocks and shares are filled in only if `timed`.
    local
        Scratch: each node's row in the system at hand.
    """

    exits: Wide
    spreads: Floats
    clocks: Wide
    powers: Ints
    shares: Floats
    local: Ints
    states: int
    normalised: bool
    timed: bool


def collapse(
    chain: Chain, graph: Graph, nesting: Nesting, config: Config, tol: float, *, timed: bool
) -> tuple[Collapsed, Report]:
    """Weigh every collapse, aiming at spreads that sum to `tol`."""
    count, sizes = nesting.rounds.size, np.diff(nesting.member_starts)
    out = Collapsed(
        wide_zeros(nesting.exit_edges.size),
        np.zeros(count),
        wide_zeros(count),
        np.zeros(count, np.int64),
        np.zeros(nesting.members.size if timed else 0),
        np.empty(graph.regular.rows + count, np.int32),
        chain.size,
        chain.normalised,
        timed,
    )
    solved = sizes > 1
    if not timed:  # Where all exits leave from one member, their coefficients are their weights.
        firsts, lasts = nesting.exit_starts[:-1], nesting.exit_starts[1:] - 1
        solved &= nesting.exit_sources[firsts] != nesting.exit_sources[lasts]
    outside = solved & (sizes > (_TINY if config.choice("stationary") == "auto" else 0))
    each = max(tol / max(int(np.count_nonzero(outside)), 1), min(tol, 1e-13))

    # One stretch on the spot, then the systems of the round in which it ends, and so on.
    keys = 2 * nesting.rounds.astype(np.int64) + outside
    order = np.argsort(keys, kind="stable")
    keys, systems, done = keys[order], [], 0
    for key in np.unique(keys[outside[order]]):
        announce("collapsing pseudosinks", done / count)
        first, last = np.searchsorted(keys, [key, key + 1])
        _on_the_spot(graph, nesting, out, order[done:first], solved)
        batch, done = order[first:last], int(last)
        small = sizes[batch] < _ALONE
        for part in (batch[small], *batch[~small, None]):
            if part.size:
                systems.append(_emit(graph, nesting, out, part, config, each))
    _on_the_spot(graph, nesting, out, order[done:], solved)

    if (tiny := sizes[solved & ~outside]).size:
        reason = f"tiny: at most {_TINY} states each"
        systems.append(
            SystemReport("stationary", int(tiny.sum()), "gth", reason, 1, 0.0, tiny.size)
        )
    rounds = nesting.rounds[np.diff(nesting.exit_starts) > 0]
    return out, Report(rounds.size, int(rounds.max(initial=0)), tuple(systems))


def _emit(
    graph: Graph, nesting: Nesting, out: Collapsed, batch: Ints, config: Config, tol: float
) -> SystemReport:
    """Hand the pseudosinks `batch` to a backend, as the blocks of one system."""
    nodes, relays = graph.regular.rows, False
    spans = nesting.member_starts[batch], nesting.member_starts[batch + 1]
    for first, last in zip(*spans, strict=True):
        if last - first > _TINY:  # Collapses, states, relays: a sweep then passes every relay.
            members = np.sort(nesting.members[first:last])
            plain = int(np.searchsorted(members, nodes))
            nesting.members[first:last] = np.roll(members, -plain)
            relays |= bool(plain and members[plain - 1] >= out.states)
    edges = _system(graph, nesting, out, batch)
    if not edges.exponents.any():
        edges = edges._replace(exponents=NO_EXPONENTS)
    starts = np.concatenate(([0], np.cumsum(spans[1] - spans[0])))
    needs = _needs(graph, nesting, out, batch, starts)
    needs = needs if out.timed else needs._replace(log_clock=None)
    system = Laplacian(Weights(edges, np.zeros(edges.rows, bool), ordered=relays))
    z, errors, report = balance(system, needs, config, tol)
    _weigh_all(graph, nesting, out, batch, z, errors)
    return report


@kernel
def _system(graph: Graph, nesting: Nesting, out: Collapsed, batch: Ints) -> Edges:
    """The rows of the members of `batch`, numbered in turn; `out.local` gets their numbers."""
    starts, _, weights, exponents = graph.regular
    members, member_starts, exit_starts = (
        nesting.members,
        nesting.member_starts,
        nesting.exit_starts,
    )
    regular_ends, exit_ends, local = nesting.regular_ends, nesting.exit_ends, out.local
    exits, exit_exponents = out.exits
    nodes, rows, count = starts.size - 1, 0, 0
    for c in batch:
        for node in members[member_starts[c] : member_starts[c + 1]]:
            local[node], rows = rows, rows + 1
            if node < nodes:
                count += starts[node + 1] - starts[node]
            else:
                count += exit_starts[node - nodes + 1] - exit_starts[node - nodes]
    new_starts, new_targets = np.zeros(rows + 1, np.int64), np.empty(count, np.int32)
    new_weights, new_exponents = wide_zeros(count)
    at = 0
    for c in batch:
        for node in members[member_starts[c] : member_starts[c + 1]]:
            if node < nodes:
                for k in range(starts[node], starts[node + 1]):
                    new_targets[at], new_weights[at] = local[regular_ends[k]], weights[k]
                    if exponents.size:
                        new_exponents[at] = exponents[k]
                    at += 1
            else:
                for k in range(exit_starts[node - nodes], exit_starts[node - nodes + 1]):
                    new_targets[at], new_weights[at] = local[exit_ends[k]], exits[k]
                    new_exponents[at] = exit_exponents[k]
                    at += 1
            new_starts[local[node] + 1] = at
    return Edges(new_starts, new_targets, new_weights, new_exponents)


@kernel
def _clocks(graph: Graph, nesting: Nesting, out: Collapsed, c: int) -> tuple[Wide, Ints]:
    """The clock of each member of collapse `c`, and its power of 1/ε."""
    starts, _, weights, exponents = graph.regular
    members = nesting.members[nesting.member_starts[c] : nesting.member_starts[c + 1]]
    clocks, powers = wide_zeros(members.size), np.empty(members.size, np.int64)
    mantissas, shifts = clocks
    for i, node in enumerate(members):
        inner = node - (starts.size - 1)
        if inner >= 0:
            mantissas[i], shifts[i] = out.clocks.mantissas[inner], out.clocks.exponents[inner]
            powers[i] = out.powers[inner]
        elif node >= out.states:
            powers[i] = _RELAY_POWER
        else:
            mantissas[i], powers[i] = 1.0, _STATE_POWER
            if out.normalised:
                mantissas[i], shifts[i] = wide_sum(
                    weights, exponents, starts[node], starts[node + 1]
                )
    return clocks, powers


@kernel
def _needs(graph: Graph, nesting: Nesting, out: Collapsed, batch: Ints, starts: Ints) -> Needs:
    """Exits need their sources' z to relative accuracy, and a clock its leading members' sum."""
    relative, logs = np.zeros(starts[-1], np.bool_), np.full(starts[-1], -np.inf)
    for block, c in enumerate(batch):
        for source in nesting.exit_sources[nesting.exit_starts[c] : nesting.exit_starts[c + 1]]:
            relative[out.local[source]] = True
        (mantissas, shifts), powers = _clocks(graph, nesting, out, c)
        leading = powers.max()
        for i in range(powers.size):
            if powers[i] == leading:
                logs[starts[block] + i] = np.log2(mantissas[i]) + shifts[i]
    return Needs(starts, relative, logs)


@kernel
def _weigh(graph: Graph, nesting: Nesting, out: Collapsed, c: int, z: Wide, error: float) -> None:
    """Fill in collapse `c` from its members' z, whose rows are in `out.local`."""
    first, nodes = nesting.member_starts[c], graph.spreads.size
    members = nesting.members[first : nesting.member_starts[c + 1]]
    (times, shifts), powers = _clocks(graph, nesting, out, c)
    offset, spread, leading = out.local[members[0]], error + 12 * UNIT, powers.max()
    for i, node in enumerate(members):
        mantissa, shift = wide(z.mantissas[offset + i], z.exponents[offset + i])
        times[i], shifts[i] = wide(times[i] * mantissa, shifts[i] + shift)
        spread += graph.spreads[node] if node < nodes else out.spreads[node - nodes]
    out.spreads[c] = spread
    _, _, coefficients, exponents = graph.epsilon
    exits, exit_exponents = out.exits
    for k in range(nesting.exit_starts[c], nesting.exit_starts[c + 1]):
        edge, i = nesting.exit_edges[k], out.local[nesting.exit_sources[k]] - offset
        mantissa, shift = wide(coefficients[edge], exponents[edge] if exponents.size else 0)
        exits[k], exit_exponents[k] = wide(mantissa * times[i], shift + shifts[i])
    if not out.timed:
        return
    for i in range(members.size):
        times[i] *= powers[i] == leading
    total, shift = wide_sum(times, shifts, 0, members.size)
    out.clocks.mantissas[c], out.clocks.exponents[c], out.powers[c] = total, shift, leading + 1
    for i in range(members.size):
        share = narrow(times[i] / total, shifts[i] - shift)
        out.shares[first + i] = share if powers[i] == leading else -1.0


@kernel
def _weigh_all(
    graph: Graph, nesting: Nesting, out: Collapsed, batch: Ints, z: Wide, errors: Floats
) -> None:
    for block, c in enumerate(batch):
        _weigh(graph, nesting, out, c, z, errors[block])


@kernel
def _on_the_spot(graph: Graph, nesting: Nesting, out: Collapsed, batch: Ints, solved: Mask) -> None:
    """Weigh, one after another, collapses that are tiny or need no system."""
    _, _, coefficients, exponents = graph.epsilon
    exits, exit_exponents = out.exits
    exit_starts, exit_edges = nesting.exit_starts, nesting.exit_edges
    for step, c in enumerate(batch):
        if solved[c]:
            z, error = tiny_balance(_system(graph, nesting, out, batch[step : step + 1]))
            _weigh(graph, nesting, out, c, z, error)
            continue
        for k in range(exit_starts[c], exit_starts[c + 1]):
            exits[k] = coefficients[exit_edges[k]]
            exit_exponents[k] = exponents[exit_edges[k]] if exponents.size else 0
        if out.timed:  # A single state.
            out.clocks.mantissas[c], out.powers[c] = 1.0, _STATE_POWER + 1
            out.shares[nesting.member_starts[c]] = 1.0
