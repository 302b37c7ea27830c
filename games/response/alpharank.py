"""The chains of α-Rank (Omidshafiei and others, 2019), as OpenSpiel defines them.

Every deviation is proposed equally often, so the weights are rates and rows are not normalised.
"""

import math
from fractions import Fraction
from functools import cached_property

import numpy as np

from sinkeq.games.response.chain import ResponseChain
from sinkeq.games.response.differences import Differences, differences, gains_along, split
from sinkeq.games.response.exponentials import Scale, in_bits, power_of_two, require_range, scaled
from sinkeq.games.response.payoffs import Payoffs
from sinkeq.games.response.rows import list_rows
from sinkeq.linsolve.certify.arithmetic import UNIT, narrow
from sinkeq.linsolve.runtime.arrays import Floats, Ints, Mask
from sinkeq.linsolve.runtime.compiled import kernel
from sinkeq.linsolve.runtime.errors import InputError
from sinkeq.linsolve.runtime.memory import require_memory
from sinkeq.linsolve.systems.edges import NO_EXPONENTS, Edges, listed_edges, no_edges
from sinkeq.reduction.chain import Chain, ListedChain
from sinkeq.reduction.sinks import Sinks

# A fixation probability takes about a dozen roundings, and three calls that are within one ulp.
# The operator's own weights are within 21 roundings.
_FIXATION_SPREAD = 24 * UNIT
# The most memory that listing takes, with the solve.
_BYTES_PER_MOVE = 160
#: Up to this many deviations are listed: it takes a moment, and needs fewer kernels compiled.
FEW_MOVES = 100_000


class InfiniteAlphaChain(ResponseChain):
    """A better move weighs 1 and a tie 1/2; a worse move is an ε-edge."""

    normalised = False
    unit = True

    def closed_classes(self, *, epsilon: bool, skip: Mask | None = None) -> Sinks:
        if epsilon:
            return Sinks(np.arange(self.size), np.array([0, self.size]))
        if skip is not None and self.span.count(skip):
            return super().closed_classes(epsilon=True, skip=skip)
        return self._sinks

    @cached_property
    def _sinks(self) -> Sinks:
        """The game's own. α-Rank reports them, and its reduction starts from them."""
        return super().closed_classes(epsilon=True)

    @cached_property
    def denominator(self) -> int:
        """The units of `gains` in one unit of payoff."""
        return self.payoffs.denominator

    def gains(self, edges: Edges) -> Differences:
        """What the player who moves gains on each edge."""
        return gains_along(edges, self.payoffs.comparable()[0])

    def at(self, alpha: float, m: int) -> Chain:
        """The same game's chain at a finite α, listed only if that is the better way."""
        rate = Fraction(alpha) / self.denominator
        if (moves := self.size * int((self.lines.counts - 1).sum())) <= FEW_MOVES:
            return self.listed_at(rate, m)
        from sinkeq.games.response.fixation.choice import large_chain

        return large_chain(self, rate, m, _FIXATION_SPREAD, _BYTES_PER_MOVE * moves)

    def listed_at(self, rate: Fraction, m: int, states: Ints | None = None) -> ListedChain:
        """That chain with the rows of `states`, or of all. `rate` is α for each unit of `gains`."""
        moves = (self.size if states is None else states.size) * int((self.lines.counts - 1).sum())
        what = f"α-Rank at a finite alpha, which here lists {moves:,} deviations,"
        require_memory(_BYTES_PER_MOVE * moves, what, "an infinite alpha lists none")
        regular, worse, *_ = list_rows(self.size, self.lines, states, True, relays=False)
        edges = regular.joined(worse)
        gains = self.gains(edges)
        gains.high[edges.weights == 0.5] = 0
        return finite_chain(edges, gains, rate, m)


def single_population_chain(payoffs: Payoffs, alpha: float, m: int) -> tuple[ListedChain, Sinks]:
    """The chain on a symmetric game's strategies, and the closed classes of its moves that gain.

    A mutant r among residents s gains A[r, s] - A[s, r].
    """
    values, tolerance = payoffs.comparable()
    if len(values) != 2 or not np.array_equal(values[0], values[1].T):
        raise InputError(
            "the single-population form needs a symmetric two-player game, (A, Aᵀ); "
            "build it with Game.symmetric or --symmetric"
        )
    size = payoffs.shape[0]
    require_memory(
        _BYTES_PER_MOVE * size**2, f"α-Rank on {size:,} strategies", "use fewer strategies"
    )
    residents, mutants = np.nonzero(~np.eye(size, dtype=bool))
    edges = listed_edges(size, residents, mutants, np.ones(mutants.size))
    new, old = values[0][mutants, residents], values[0][residents, mutants]
    gains = differences(new, old)
    if tolerance:
        with np.errstate(over="ignore"):
            distances = abs(new - old) if new.dtype == object else abs(new.astype(float) - old)
        gains.high[distances <= tolerance] = 0
    edges = edges._replace(weights=np.where(gains.high == 0, 0.5, 1.0))
    chain = ListedChain(edges.where(gains.high >= 0), edges.where(gains.high < 0), normalised=False)
    sinks = chain.closed_classes(epsilon=False)
    if alpha < math.inf:
        chain = finite_chain(edges, gains, Fraction(alpha) / payoffs.denominator, m)
    return chain, sinks


def finite_chain(edges: Edges, gains: Differences, alpha: Fraction, m: int) -> ListedChain:
    """`edges`, each weighing the chance that a mutant with its gain takes over m residents."""
    weights, exponents = _fixation(gains, split(alpha), in_bits(alpha * (m - 1)), m)
    require_range(least := int(exponents.min(initial=0)), edges.rows, "alpha")
    edges = edges._replace(weights=weights, exponents=exponents if least else NO_EXPONENTS)
    return ListedChain(edges, no_edges(edges.rows), normalised=False, spread=_FIXATION_SPREAD)


@kernel
def _fixation(gains: Differences, alpha: Scale, decay: Scale, m: int) -> tuple[Floats, Ints]:
    """(1 - e^(-αΔ)) / (1 - e^(-mαΔ)) as wide numbers: for a loss, the gain's times 2^(decay·Δ)."""
    highs, lows, shifts = gains
    weights, exponents = np.empty(highs.size), np.zeros(highs.size, np.int64)
    for k in range(highs.size):
        x = narrow(abs(highs[k]) * alpha[0], shifts[k] + alpha[2])
        weights[k] = math.expm1(-x) / math.expm1(-m * x) if m * x > 1e-20 else 1 / m
        if highs[k] < 0:
            power, rest = scaled(highs[k], lows[k], shifts[k], decay)
            factor, exponents[k] = power_of_two(power, rest)
            weights[k] *= factor
    return weights, exponents
