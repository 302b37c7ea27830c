"""A normal-form game."""

import math
import numbers
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sinkeq.games.models.normal_form import TableOutline, TablePlay
from sinkeq.games.models.play import Play
from sinkeq.games.models.rounding import warn_of_rounding
from sinkeq.games.response.chain import ResponseChain
from sinkeq.games.response.payoffs import Payoffs
from sinkeq.linsolve.runtime.arrays import Floats
from sinkeq.linsolve.runtime.compiled import in_parallel
from sinkeq.linsolve.runtime.errors import InputError
from sinkeq.linsolve.runtime.words import printable
from sinkeq.reduction.chain import Chain
from sinkeq.reduction.model import Grid, Outline, uniform_prior

_SHAPE_RULE = "payoffs[i][a1, ..., ap] is player i's payoff, so the shape is (p, s1, ..., sp)"


class Game:
    """A normal-form game.

    Parameters
    ----------
    payoffs
        ``payoffs[i][a1, ..., ap]`` is player i's payoff. Integers of any size, fractions and
        decimals are kept exact. An array is used in place and never changed.
    players, strategies
        A name for each player, and a list of names for each player's strategies. The defaults
        count from 1.
    tie_tolerance
        Neighbours in a line's sorted order within this distance are tied, transitively.

    Warns
    -----
    UserWarning
        If floating-point payoffs differ only by rounding, so that it decides a tie.
    """

    def __init__(
        self,
        payoffs: Any,
        players: Sequence[str] | None = None,
        strategies: Sequence[Sequence[str]] | None = None,
        tie_tolerance: float = 0.0,
    ) -> None:
        exact = isinstance(payoffs, Payoffs)
        values = _as_numbers(payoffs.values if exact else payoffs)
        full = values.shape
        if len(full) < 2 or full[0] != len(full) - 1:
            hint = "; for one square matrix use Game.symmetric" if len(full) == 2 else ""
            if len(full) > 2 and full[-1] == len(full) - 1:
                hint = "; if the last axis is the players, move it first (numpy.moveaxis)"
            raise InputError(f"payoffs have shape {full}, but {_SHAPE_RULE}{hint}")
        if not values.size:
            raise InputError(f"payoffs have shape {full}: every player needs a strategy")
        _require_finite(values)
        if not isinstance(tie_tolerance, numbers.Real) or not 0 <= float(tie_tolerance) < math.inf:
            raise InputError(f"tie_tolerance must be finite and at least 0, not {tie_tolerance!r}")
        denominator = payoffs.denominator if exact else 1
        self._exact: Payoffs = Payoffs(values, denominator, float(tie_tolerance))
        self._players: tuple[str, ...] = tuple(f"Player {i + 1}" for i in range(full[0]))
        if players is not None:
            self._players = _names(players, full[0], "player names")
        self._strategies: tuple[tuple[str, ...], ...] | None = None
        if strategies is not None:
            _names(strategies, full[0], "lists of strategy names (one a player)")
            self._strategies = tuple(
                _names(names, count, f"strategy names for {player!r}")
                for names, count, player in zip(strategies, self.shape, self._players, strict=True)
            )
        if values.dtype.kind == "f":
            warn_of_rounding(values, 1, self._players, self.tie_tolerance)

    @classmethod
    def symmetric(
        cls,
        matrix: Any,
        *,
        players: Sequence[str] | None = None,
        strategies: Sequence[str] | None = None,
        tie_tolerance: float = 0.0,
    ) -> "Game":
        """The two-player game (A, Aᵀ); both players share the `strategies`."""
        values = _as_numbers(matrix)
        if values.ndim != 2 or values.shape[0] != values.shape[1]:
            raise InputError(f"a symmetric game needs one square matrix, not shape {values.shape}")
        if hasattr(matrix, "columns") and hasattr(matrix, "index"):
            rows, columns = list(matrix.index), list(matrix.columns)
            if rows != columns and set(rows) == set(columns):
                raise InputError(
                    "the frame's columns are not in the order of its rows; "
                    "sinkeq.interop.from_pandas matches them by name"
                )
        both = None if strategies is None else (strategies, strategies)
        return cls(np.stack((values, values.T)), players, both, tie_tolerance)

    @property
    def shape(self) -> tuple[int, ...]:
        """Each player's number of strategies."""
        return self._exact.shape

    @property
    def size(self) -> int:
        """The number of profiles."""
        return self._exact.size

    @cached_property
    def payoffs(self) -> Floats:
        """The payoffs as read-only doubles, of shape (players, *shape)."""
        values, denominator = exact_payoffs(self)
        if denominator != 1:
            small = values.dtype != object and max(values.max(), -int(values.min())) <= 2**53
            exact = values if small and denominator <= 2**53 else values.astype(object)
            values = exact / denominator
        rounded: Floats = values.astype(np.float64, copy=False).view()
        rounded.flags.writeable = False
        return rounded

    @property
    def exact(self) -> Payoffs:
        """The payoffs before any rounding: `.values` over `.denominator`."""
        return self._exact

    @property
    def players(self) -> tuple[str, ...]:
        """The players' names."""
        return self._players

    @property
    def strategies(self) -> tuple[tuple[str, ...], ...]:
        """The names of each player's strategies."""
        if self._strategies is None:
            self._strategies = tuple(tuple(map(str, range(1, s + 1))) for s in self.shape)
        return self._strategies

    @property
    def tie_tolerance(self) -> float:
        """The distance within which neighbouring payoffs are tied."""
        return self._exact.tie_tolerance

    def profile(self, state: int) -> tuple[str, ...]:
        """The names of the strategies played at `state`."""
        return Grid(self._players, self.strategies).names(state)

    def label(self, state: int) -> str:
        """What people read for `state`."""
        return f"({', '.join(self.profile(state))})"

    def state(self, profile: Sequence[int | str]) -> int:
        """The flat index of a profile, given by strategy names or by indices from 0."""
        if not isinstance(profile, tuple | list | np.ndarray) or len(profile) != len(self.shape):
            raise InputError(f"{profile!r} is no profile: give one strategy for each player")
        state = 0
        for player, (choice, count) in enumerate(zip(profile, self.shape, strict=True)):
            state = state * count + self._strategy_index(player, choice)
        return state

    def _strategy_index(self, player: int, choice: int | str) -> int:
        name = self._players[player]
        if isinstance(choice, str):
            matches = self.strategies[player].count(choice)
            if matches != 1:
                fault = "several strategies" if matches else "no strategy"
                raise InputError(f"{name!r} has {fault} named {choice!r}")
            return self.strategies[player].index(choice)
        if not isinstance(choice, int | np.integer) or not 0 <= choice < self.shape[player]:
            last = self.shape[player] - 1
            raise InputError(f"{name!r} has no strategy {choice!r}: indices run from 0 to {last}")
        return int(choice)

    def default_prior(self) -> Floats:
        """Uniform over the profiles."""
        return uniform_prior(self.size)

    def chain(self) -> Chain:
        """The response chain, as the reduction takes it."""
        return ResponseChain(self._exact)

    def outline(self) -> Outline:
        """How the game appears in tables, documents and pictures."""
        return TableOutline(self)

    def play(self) -> Play:
        """What results ask about the players and their payoffs."""
        return TablePlay(self)

    def __repr__(self) -> str:
        return printable(f"Game({'×'.join(map(str, self.shape))}, {self.size:,} profiles)")


def exact_game(numerators: NDArray[Any], denominator: int, **options: Any) -> Game:
    """The game whose payoffs are exactly ``numerators / denominator``; options as for `Game`."""
    return Game(Payoffs(numerators, denominator), **options)


def exact_payoffs(game: Game) -> tuple[NDArray[Any], int]:
    """`(values, denominator)`, whose quotient is exactly the game's payoffs."""
    return game.exact.values, game.exact.denominator


def stack_payoffs(each: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """One array of the players' equally shaped ones, with no large integer rounded."""
    stacked = np.stack(each)
    integers = [array for array in each if array.dtype.kind in "iu" and array.size]
    if stacked.dtype.kind == "f" and any(max(a.max(), -int(a.min())) > 2**53 for a in integers):
        return np.stack([array.astype(object) for array in each])
    return stacked


def _names(given: Any, count: int, what: str) -> tuple[str, ...]:
    if isinstance(given, str) or not hasattr(given, "__len__") or len(given) != count:
        found = len(given) if isinstance(given, list | tuple) else repr(given)
        raise InputError(f"expected {count} {what}, but got {found}")
    return tuple(str(name) for name in given)


def _as_numbers(payoffs: Any) -> NDArray[Any]:
    """An array that holds the given numbers without rounding any."""
    if np.ma.is_masked(payoffs):
        raise InputError("payoffs have masked entries; every profile needs a payoff")
    try:
        values = np.asarray(payoffs)
        # numpy rounds large integers when a list mixes them with floats.
        listed = values.dtype.kind == "f" and isinstance(payoffs, list | tuple)
        if listed and values.size and 2**53 <= np.abs(values).max() < math.inf:
            whole = np.array(payoffs, dtype=object)
            if any(isinstance(v, int) and float(v) != v for v in whole.flat):
                values = whole
    except ValueError:
        raise InputError(f"payoffs have mismatched shapes; {_SHAPE_RULE}") from None
    if values.dtype.kind == "b":
        return values.astype(np.int8)
    if values.dtype.kind == "O" and set(map(type, values.ravel())) <= {int, Fraction}:
        return values
    if values.dtype.kind == "O" or (values.dtype.kind == "f" and values.dtype.itemsize > 8):
        return np.array([_exact(v) for v in values.flat], dtype=object).reshape(values.shape)
    if values.dtype.kind not in "iuf":
        raise InputError(f"payoffs must be real numbers, not {values.dtype}")
    # Kernels take neither half precision nor the other byte order.
    half = values.dtype.kind == "f" and values.dtype.itemsize == 2
    return values.astype(np.float32 if half else values.dtype.newbyteorder("="), copy=False)


def _exact(value: Any) -> int | Fraction:
    if isinstance(value, numbers.Integral):
        return int(value)
    if not isinstance(value, Fraction | Decimal | float | np.floating):
        raise InputError(f"payoffs must be real numbers, but one is {value!r}")
    if isinstance(value, Decimal) and value and abs(value.adjusted()) > 5000:
        raise InputError(f"the payoff {value} is far outside a double's range")
    try:
        return Fraction(*value.as_integer_ratio())
    except (ValueError, OverflowError):
        raise InputError(f"a payoff is {value}; payoffs must be finite, not NaN or inf") from None


def _require_finite(values: NDArray[Any]) -> None:
    def finite(start: int, stop: int) -> bool:
        part = values[start:stop]
        # A sum takes one pass, and settles it unless finite payoffs overflow.
        with np.errstate(over="ignore", invalid="ignore"):
            return bool(np.isfinite(part.sum()) or np.isfinite([part.min(), part.max()]).all())

    if values.dtype.kind == "f" and not all(in_parallel(finite, len(values), work=values.size)):
        player, *profile = np.unravel_index(np.argmin(np.isfinite(values)), values.shape)
        raise InputError(
            f"payoffs[{player}][{', '.join(map(str, profile))}] is {values[player][tuple(profile)]}"
            "; payoffs must be finite, not NaN or infinite"
        )
