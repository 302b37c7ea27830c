"""Single-population α-Rank, at infinite α, of a game in which no pair is tied.

The chain then depends only on who beats whom: play moves from an agent, at rate 1, to each one
that beats it. A ranking takes thousands of these, and the general reduction spends several times
as long setting one up as this takes to solve it. `sinkeq.alpharank` gives the same masses.
"""

import numpy as np

from sinkeq.linsolve.certify.arithmetic import UNIT
from sinkeq.linsolve.runtime.arrays import Floats, Ints, Mask
from sinkeq.linsolve.runtime.compiled import fast_kernel, kernel

_PLAIN_SWEEPS, _MOST_SWEEPS = 30, 400


@kernel
def who_beats_whom(size: int, logits: Floats) -> Mask:
    """(size, size), whether the row's agent beats the column's."""
    beats, pair = np.zeros((size, size), np.bool_), 0
    for i in range(size):
        for j in range(i + 1, size):
            beats[i, j], beats[j, i] = logits[pair] > 0, logits[pair] <= 0
            pair += 1
    return beats


def tournament_masses(beats: Mask) -> tuple[Floats, float]:
    """Each agent's mass, and a bound on the error of any of them."""
    masses, sink = np.zeros(len(beats)), _sink(beats)
    if sink.size == 1:
        masses[sink] = 1
        return masses, 0.0
    inside = beats[sink].take(sink, axis=1).view(np.uint8)
    defeats = sink.size - 1.0 - inside.sum(axis=1, dtype=np.int32)
    masses[sink] = shares = _balance(inside, defeats)
    return masses, _error_bound(inside, defeats, shares)


def _sink(beats: Mask) -> Ints:
    """The fewest agents who beat all the others, from the weakest of them to the strongest.

    They are the k with most wins, for the least k at which those wins are C(k, 2) + k (n − k).
    """
    wins, k = beats.view(np.uint8).sum(axis=1, dtype=np.int32), np.arange(1, len(beats) + 1)
    order = np.argsort(-wins, kind="stable")
    closed = np.cumsum(wins[order]) == k * (k - 1) // 2 + k * (len(beats) - k)
    return order[int(np.argmax(closed)) :: -1]


@fast_kernel
def _balance(beats: Ints, defeats: Floats) -> Floats:
    """x with x_i · defeats_i = Σ_j beats[i, j] · x_j and Σ x = 1, by Gauss–Seidel sweeps."""
    size = defeats.size
    x = np.full(size, 1 / size)
    for sweep in range(_MOST_SWEEPS):
        # Whole steps can circle for ever, and shorter ones cannot.
        share, moved = 1.0 if sweep < _PLAIN_SWEEPS else 0.75, 0.0
        for i in range(size):
            inflow = 0.0
            for j in range(size):
                inflow += beats[i, j] * x[j]
            moved += abs(inflow - x[i] * defeats[i])
            x[i] = (1 - share) * x[i] + share * inflow / defeats[i]
        x /= x.sum()
        if moved < 1e-13 * size:
            break
    return x


@kernel
def _error_bound(beats: Ints, defeats: Floats, x: Floats) -> float:
    """(n + 2) · Σ |imbalance of x|, with its rounding, which no entry's error exceeds.

    An entry's error is at most the summed imbalance times the longest mean time to reach any one
    agent. Take the one with most wins. Each agent that it beats moves to it at rate 1 and elsewhere
    at under n, and each other agent moves to one of those at rate 1 or more: that takes n + 2.
    """
    size, imbalance, flux = defeats.size, 0.0, 0.0
    for i in range(size):
        inflow = 0.0
        for j in range(size):
            inflow += beats[i, j] * x[j]
        imbalance += abs(inflow - x[i] * defeats[i])
        flux += inflow + x[i] * defeats[i]
    rounding = (size + 2) * UNIT
    return float(1.01 * ((size + 2) * (imbalance + rounding * flux) + 2 * rounding))
