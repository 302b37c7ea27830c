"""The chains, the outline and the play of a graphical game."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from sinkeq.games.models.graphical_profiles import Numbering
from sinkeq.games.models.graphical_reach import Reach
from sinkeq.games.models.graphical_table import full_table
from sinkeq.games.models.welfare import Terms as WelfareTerms
from sinkeq.games.models.welfare import Welfare, marginals, summed_welfare
from sinkeq.games.response.alpharank import InfiniteAlphaChain, single_population_chain
from sinkeq.games.response.chain import ResponseChain
from sinkeq.games.response.edges import deviations
from sinkeq.games.response.network.chain import NetworkAlphaChain, NetworkChain
from sinkeq.games.response.network.lines import bit_span, in_range
from sinkeq.games.response.network.optimum import optimal_welfare
from sinkeq.games.response.network.tallies import fill_payoffs, strategy_weights
from sinkeq.games.response.network.terms import Terms
from sinkeq.games.response.payoffs import Payoffs
from sinkeq.games.response.reach import line_search
from sinkeq.linsolve.runtime.arrays import Floats, Ints, Mask
from sinkeq.linsolve.runtime.errors import InputError
from sinkeq.linsolve.runtime.memory import require_memory
from sinkeq.linsolve.runtime.threads import in_parallel
from sinkeq.linsolve.systems.edges import MAX_NODES
from sinkeq.reduction.chain import Chain
from sinkeq.reduction.listing import ListedEdges, require_listable
from sinkeq.reduction.model import Columns, Escape, Grid, Model, Outline, count_text
from sinkeq.reduction.sinks import Sinks

#: About the memory that a solve takes.
PROFILE_BYTES = 96
SAMPLE_INSTEAD = "estimate the limit with sample_limit (`sinkeq sample`)"
_CELLS = 1 << 21
_LONGEST_LABEL, _FEW = 100, 6


class Graphical(Model, Protocol):
    """The parts of a `GraphicalGame` that are used here."""

    terms: Terms
    denominator: int
    numbering: Numbering

    @property
    def shape(self) -> tuple[int, ...]: ...
    @property
    def players(self) -> tuple[str, ...]: ...
    @property
    def strategies(self) -> tuple[tuple[str, ...], ...]: ...
    @property
    def shown_strategies(self) -> tuple[tuple[str, ...], ...]: ...
    def profile(self, state: int) -> tuple[str, ...]: ...


def require_enumerable(game: Graphical) -> None:
    """Refuse a game whose profiles cannot all be visited."""
    profiles = count_text(game.size, "profile")
    remedy = (
        f"{SAMPLE_INSTEAD}, or give limit_distribution or long_run a prior on a few profiles "
        "(--start), so that only those they reach are visited"
    )
    if game.size > MAX_NODES:
        raise InputError(f"the game has {profiles}, too many to visit them all; {remedy}")
    require_memory(PROFILE_BYTES * game.size, f"visiting all {profiles}", remedy)


def response_chain(game: Graphical) -> ResponseChain:
    """The chain on every profile. Gains beyond one double's range are listed, from a table."""
    require_enumerable(game)
    if in_range(game.terms):
        return NetworkChain(game.terms, game.denominator)
    return ResponseChain(_table(game))


def _table(game: Graphical) -> Payoffs:
    return full_table(game.terms, game.denominator, rounding=False)


class GraphicalOutline(Outline):
    """As the outline of `to_game()`, for any number of players."""

    kind, noun = "game", "profile"
    responses = True

    def __init__(self, game: Graphical) -> None:
        super().__init__(game)
        self._game = game

    def text(self) -> str:
        if 2 <= len(shape := self._game.shape) <= 6:
            return f"{'×'.join(map(str, shape))} game"
        return f"{len(shape):,}-player game of {count_text(self.model.size, self.noun)}"

    def brief(self, state: int) -> str:
        """A long label becomes ``9,998 A, 2 B (ann, bob)``, or the counts and the label's start."""
        profile = self._game.profile(state)
        if len(label := f"({', '.join(profile)})") <= _LONGEST_LABEL or len(profile) <= _FEW:
            return label
        counts = Counter(profile).most_common()
        parts = [f"{count:,} × {name}" for name, count in counts[:_FEW]] + ["…"] * (
            len(counts) > _FEW
        )
        if len(counts) == 1:
            return f"all {parts[0]}"
        others = (p for p, s in zip(self._game.players, profile, strict=True) if s != counts[0][0])
        named = [player for player, _ in zip(others, range(_FEW + 1), strict=False)]
        players = ", ".join(named[:_FEW]) + ", …" * (len(named) > _FEW)
        return f"{', '.join(parts)} (not {counts[0][0]}: {players})"

    def document(self) -> dict[str, Any]:
        game = self._game
        names = {"players": list(game.players), "strategies": list(map(list, game.strategies))}
        return super().document() | {"shape": list(game.shape), **names, "tie_tolerance": 0.0}

    def grid(self) -> Grid:
        return Grid(self._game.players, self._game.shown_strategies)

    def columns(self, escape: Escape) -> Callable[[Ints], Columns]:
        game = self._game
        names = {own: np.array([*map(escape, own)], object) for own in set(game.shown_strategies)}

        def named(states: Ints) -> Columns:
            choices = game.numbering.profiles(states).T
            each = zip(game.players, game.shown_strategies, choices, strict=True)
            return [(player, names[own][chosen]) for player, own, chosen in each]

        return named

    def edge_count(self) -> int:
        return self.model.size * (sum(self._game.shape) - len(self._game.shape)) // 2

    def edges(self) -> ListedEdges:
        return deviations(self._listable())

    def drawn_edges(self) -> ListedEdges:
        return ResponseChain(self._listable()).listed().outline().edges()

    def _listable(self) -> Payoffs:
        require_enumerable(self._game)
        require_listable(self.edge_count())
        return _table(self._game)


class GraphicalPlay:
    """A `Play` on all the profiles, or on only those of `reach`."""

    def __init__(self, game: Graphical, reach: Reach | None = None) -> None:
        self._game, self._reach = game, reach

    @property
    def players(self) -> tuple[str, ...]:
        return self._game.players

    @property
    def strategies(self) -> tuple[tuple[str, ...], ...]:
        return self._game.shown_strategies

    def links(self) -> tuple[Ints, Ints]:
        terms = self._game.terms
        return terms.owners[terms.argument_terms], terms.arguments

    def marginals(self, weights: Floats) -> tuple[Floats, ...]:
        if self._reach is None:
            return marginals(self._game.shape, weights)
        counts, used = self._game.terms.counts, np.flatnonzero(weights)
        arguments = counts, self._game.numbering.packing, self._packed(used), weights[used]
        parts = in_parallel(strategy_weights, used.size, *arguments, work=used.size * counts.size)
        return tuple(np.split(np.sum(parts, axis=0), np.cumsum(counts)[:-1]))

    def expected_payoffs(self, probabilities: Floats, single_population: bool = False) -> Floats:
        if single_population:
            states = np.arange(probabilities.size) * (probabilities.size + 1)
        else:
            states = np.flatnonzero(probabilities)
            probabilities = probabilities[states]
        step = _CELLS // len(self.players) + 1
        parts = (slice(start, start + step) for start in range(0, states.size, step))
        total = sum(self._payoffs(states[part]) @ probabilities[part] for part in parts)
        return self._true(np.asarray(total))

    def welfare(self, sinks: Sinks, within_sinks: Floats, error_bound: float) -> Welfare:
        work = max(2**26, 2 * self._game.size if self._reach is None else 0)
        optimal = optimal_welfare(self._game.terms, self._power, work)
        terms = WelfareTerms(self._payoffs, len(self.players), 1.0, 2.0**-52)
        found = summed_welfare(terms, optimal, sinks, within_sinks, error_bound)
        return replace(
            found,
            of_sinks=self._true(found.of_sinks),
            optimal=float(self._true(np.array(optimal))),
            price=None if math.isnan(optimal) else found.price,
        )

    def pure_nash(self) -> Mask:
        if self._reach is not None:
            return np.asarray(np.diff(self._reach.chain.regular.starts) == 0)
        lines = response_chain(self._game).lines
        return np.asarray(line_search(self._game.size, lines).content(False) == lines.counts.size)

    def alpharank_chain(self, alpha: float, m: int, single_population: bool) -> tuple[Chain, Sinks]:
        game = self._game
        if self._reach is not None:
            raise InputError("α-Rank needs every profile of the game, not only those reached")
        if single_population and len(game.shape) != 2:
            raise InputError("the single-population form needs a symmetric two-player game")
        if single_population:
            return single_population_chain(_table(game), alpha, m)
        require_enumerable(game)
        chain = (
            NetworkAlphaChain(game.terms, game.denominator)
            if in_range(game.terms)
            else InfiniteAlphaChain(_table(game))
        )
        sinks = chain.closed_classes(epsilon=False)
        return chain.at(alpha, m) if alpha < math.inf else chain, sinks

    def _packed(self, states: Ints) -> Ints:
        return states[:, np.newaxis].copy() if self._reach is None else self._reach.packed[states]

    @property
    def _power(self) -> int:
        """Times 2 to this power, no whole payoff and no sum of them overflows."""
        return min(900 - bit_span(self._game.terms)[1], 0)

    def _payoffs(self, states: Ints) -> Floats:
        """(players, states), in whole units times 2 to `_power`."""
        terms, out = self._game.terms, np.empty((states.size, len(self.players)))
        arguments = terms, self._game.numbering.packing, self._packed(states), self._power, out
        in_parallel(fill_payoffs, states.size, *arguments, work=8 * out.size)
        return out.T

    def _true(self, scaled: Floats) -> Floats:
        """The payoffs for which those of `_payoffs` stand."""
        shift = (denominator := self._game.denominator).bit_length()
        with np.errstate(over="ignore", under="ignore"):
            return np.asarray(np.ldexp(scaled / (denominator / 2**shift), -self._power - shift))
