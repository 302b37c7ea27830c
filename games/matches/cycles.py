"""The cycle of wins that the log supports best."""

import bisect
from typing import Any

import numpy as np
import scipy.sparse.csgraph

from sinkeq.games.matches.matches import Matches


def strongest_cycle(matches: Matches) -> tuple[int, ...]:
    """Agents of whom each leads the next and the last the first; none if the log has no cycle.

    A lead's strength is (wins − losses) / √matches. The cycle's weakest lead is as strong as can
    be, and the cycle is a shortest one through that lead.
    """
    size, wins = len(matches.agents), matches.wins
    winners, losers = np.nonzero(wins > wins.T)
    won, lost = wins[winners, losers], wins[losers, winners]
    order = np.argsort((lost - won) / np.sqrt(won + lost), kind="stable")
    winners, losers = winners[order], losers[order]

    def graph(count: int) -> Any:
        leads = np.ones(count), (winners[:count], losers[:count])
        return scipy.sparse.csr_array(leads, (size, size))

    def has_cycle(count: int) -> bool:
        parts = scipy.sparse.csgraph.connected_components(graph(count), connection="strong")[0]
        return bool(parts < size)

    # The strongest leads are added until one of them closes a cycle.
    count = bisect.bisect_left(range(order.size + 1), True, key=has_cycle)
    if count > order.size:
        return ()
    before = scipy.sparse.csgraph.breadth_first_order(graph(count), losers[count - 1])[1]
    cycle = [int(winners[count - 1])]
    while cycle[-1] != losers[count - 1]:
        cycle.append(int(before[cycle[-1]]))
    return tuple(cycle[::-1])
