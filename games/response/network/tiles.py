"""Products for players with two strategies and few neighbours, in one pass over the vectors.

A state's bits are the players' strategies. On a *tile* of consecutive states, a player's gains
follow one of a few patterns, picked by the higher bits that are hers or her neighbours'.
"""

from collections.abc import Sequence

import numpy as np

from sinkeq.games.response.lines import Sorted, binary_weights
from sinkeq.games.response.network.lines import PlayerLines
from sinkeq.games.response.network.tables import neighbours_of
from sinkeq.games.response.network.terms import Terms
from sinkeq.games.response.operator import LineOperator
from sinkeq.linsolve.runtime.arrays import Floats, Ints
from sinkeq.linsolve.runtime.compiled import fast_kernel
from sinkeq.linsolve.runtime.threads import in_parallel

_TILE_BITS = 7
_TILE = 1 << _TILE_BITS
# Past this many neighbours the patterns would not stay in cache.
_MOST_NEIGHBOURS = 10


def can_tile(players: Sequence[PlayerLines], leading: int = 0) -> bool:
    """Whether `TiledOperator` suits the game of these players."""
    small = (own.gaps.shape[1] == 1 and 0 < len(own.gaps) <= 2**_MOST_NEIGHBOURS for own in players)
    return len(players) - leading >= _TILE_BITS and all(small)


def neighbour_places(terms: Terms, movers: Sequence[int]) -> list[Ints]:
    """For each of the `movers`, the places of her neighbours among them."""
    return [np.flatnonzero(np.isin(movers, neighbours_of(terms, i))) for i in movers]


class TiledOperator(LineOperator):
    """A `LineOperator` with quicker products. `neighbours` are places among the `players`.

    It has the moves of all but the `leading` players, on the `held` states.
    """

    def __init__(
        self,
        found: Sorted,
        players: Sequence[PlayerLines],
        neighbours: Sequence[Ints],
        held: range,
        leading: int,
        unit: bool,
    ) -> None:
        super().__init__(len(held), found, unit)
        gains, masks, self._origin = [], [], held.start
        for player in range(leading, len(players)):
            own, others = players[player], neighbours[player]
            bit, bits = len(players) - 1 - player, (len(players) - 1 - others).tolist()
            higher = sorted(b for b in (bit, *bits) if b >= _TILE_BITS)
            states = np.arange(_TILE)
            for b in higher:
                states = np.append(states, states + (1 << b))
            rows = np.zeros_like(states)
            for b in bits:
                rows = 2 * rows + (states >> b & 1)
            gains.append(own.gaps[rows, 0] * (1 - 2 * (states >> bit & 1)))
            masks.append(sum(1 << b for b in higher))
        self._masks, self._starts = np.array(masks), np.cumsum([0, *map(len, gains)])
        self._weights = _both_ways(np.concatenate(gains), unit)

    def multiply(self, x: Floats, out: Floats, transpose: bool) -> None:
        """out += W x, or Wᵀ x."""
        arguments = self._weights[int(transpose)], self._starts, self._masks, self._origin, x, out
        in_parallel(_multiply, self.size // _TILE, *arguments, work=self.size * self._masks.size)


@fast_kernel
def _both_ways(gains: Floats, unit: bool) -> Floats:
    """(2, gains): the weight of each move, and that of the move back."""
    weights = np.empty((2, gains.size))
    for k, gain in enumerate(gains):
        weights[0, k], weights[1, k] = binary_weights(gain, unit)
    return weights


@fast_kernel
def _multiply(
    start: int,
    stop: int,
    weights: Floats,
    starts: Ints,
    masks: Ints,
    origin: int,
    x: Floats,
    out: Floats,
) -> None:
    """out[s] += Σ_i weight_i(s) · x[s with i's bit flipped], for these tiles after `origin`."""
    for tile in range(start, stop):
        first = tile * _TILE
        own = out[first : first + _TILE]
        for player in range(masks.size):
            at, step, mask = starts[player], _TILE, masks[player]
            while mask:
                at += step * ((origin + first) & mask & -mask != 0)
                step, mask = 2 * step, mask & (mask - 1)
            pattern, flip = weights[at : at + _TILE], 1 << (masks.size - 1 - player)
            if flip >= _TILE:
                other = x[first ^ flip :]
                for k in range(own.size):
                    own[k] += pattern[k] * other[k]
            else:
                other = x[first:]
                for k in range(own.size):
                    own[k] += pattern[k] * other[np.uint64(k ^ flip)]
