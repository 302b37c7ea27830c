"""Where the chain spends its time once it is in a sink."""

import math
from typing import NamedTuple

import numpy as np

from sinkeq.linsolve.certify.arithmetic import UNIT
from sinkeq.linsolve.certify.balance import shares
from sinkeq.linsolve.certify.wide import widened
from sinkeq.linsolve.dispatch.config import Config
from sinkeq.linsolve.runtime.arrays import Floats, Ints, Mask
from sinkeq.linsolve.runtime.compiled import kernel
from sinkeq.linsolve.runtime.progress import announce
from sinkeq.reduction.chain import Chain
from sinkeq.reduction.collapse import collapse
from sinkeq.reduction.nesting import Nesting, find_nesting
from sinkeq.reduction.report import Report
from sinkeq.reduction.sinks import Sinks

# A class with this share of the states, and at least this many, is solved on the operator.
_OPERATOR_SHARE, _OPERATOR_STATES = 1 / 16, 65


class Occupation(NamedTuple):
    """Each state's share of its sink's time, whether that is positive, and any share's error."""

    shares: Floats
    stable: Mask
    error: float
    report: Report


def occupation(chain: Chain, sinks: Sinks, config: Config, tol: float) -> Occupation:
    """The limit ε → 0 of each sink's stationary distribution, aiming at `tol`.

    Time is spent only in the closed classes of the regular edges. Where a sink has several, they
    are pseudosinks, and collapse until one set holds them all.
    """
    values, stable = np.zeros(chain.size), np.zeros(chain.size, bool)
    alone = sinks.states[sinks.starts[:-1][sinks.sizes == 1]]
    values[alone], stable[alone] = 1, True
    error, report = 0.0, Report()
    if alone.size == sinks.states.size:
        return Occupation(values, stable, error, report)

    announce("finding where time is spent")
    sink_of = sinks.membership(chain.size)
    sink_of[alone] = -1
    classes = chain.closed_classes(epsilon=False, skip=sink_of < 0)
    homes = sink_of[classes.states[classes.starts[:-1]]]
    shared = np.bincount(homes, minlength=len(sinks)) > 1
    large = classes.sizes >= max(_OPERATOR_SHARE * chain.size, _OPERATOR_STATES)
    direct = large & ~shared[homes] & chain.has_operator

    for index in np.flatnonzero(direct).tolist():
        part, bound, work = _on_operator(chain, classes[index], config, tol)
        values += part
        stable[classes[index]], error, report = True, max(error, bound), report + work

    if (roots := classes.states[np.repeat(~direct, classes.sizes)]).size:
        listed = shared[sink_of] & (sink_of >= 0)
        listed[roots] = True
        graph = chain.rows(np.flatnonzero(listed))
        goals = np.bincount(sink_of[roots])[sink_of[roots]]
        nesting = find_nesting(graph.regular, graph.epsilon, ~listed, roots, goals)
        weighed, work = collapse(chain, graph, nesting, config, tol / 4, timed=True)
        _hand_down(nesting, weighed.shares, values, stable)
        error = max(error, math.expm1(2 * min(weighed.spreads.max(), 1)))
        report += work
    return Occupation(values, stable, error, report)


def _on_operator(
    chain: Chain, states: Ints, config: Config, tol: float
) -> tuple[Floats, float, Report]:
    outside = np.ones(chain.size, bool)
    outside[states] = False
    system = chain.laplacian(outside, None, None)
    clock = (~outside).astype(np.float64)
    if chain.normalised:
        clock[states] /= system.weights.scale[states]
    values, error, report = shares(system, widened(clock), config, tol)
    spread = chain.spread * states.size + system.weights.depth * UNIT
    return values, error + math.expm1(2 * spread) * (values.max() + error), Report(0, 0, (report,))


@kernel
def _hand_down(nesting: Nesting, member_shares: Floats, values: Floats, stable: Mask) -> None:
    """Multiply the shares from each outermost collapse down to the states."""
    members, starts, nodes = nesting.members, nesting.member_starts, nesting.outermost.size
    totals = np.ones(starts.size - 1)
    for c in range(totals.size - 1, -1, -1):
        for k in range(starts[c], starts[c + 1]):
            vanishes = totals[c] < 0 or member_shares[k] < 0
            share = -1.0 if vanishes else totals[c] * member_shares[k]
            if members[k] >= nodes:
                totals[members[k] - nodes] = share
            elif not vanishes:
                values[members[k]], stable[members[k]] = share, True
