"""What the caller says about a file, and the game that follows from it."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sinkeq.games.models.game import Game, exact_game
from sinkeq.games.models.rounding import warn_of_rounding
from sinkeq.linsolve.runtime.errors import InputError, suggest
from sinkeq.linsolve.runtime.memory import require_memory

LAYOUTS = ("matrix", "bimatrix", "long", "edges")
#: numpy's arrays have at most 64 axes, and one of them counts the players.
MAX_PLAYERS = 63
WHICH_GAME = (
    "one matrix is ambiguous: say whether the game is symmetric, (A, Aᵀ), with --symmetric "
    "(symmetric=True), or zero-sum, (A, −A), with --zero-sum (zero_sum=True)"
)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Options:
    """The options of `read_game` and `read_chain`."""

    symmetric: bool = False
    zero_sum: bool = False
    tie_tolerance: float | None = None
    absorbing: Sequence[int | str] = ()
    layout: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        if self.symmetric and self.zero_sum:
            raise InputError("give --symmetric or --zero-sum, not both")
        if self.layout not in (None, *LAYOUTS):
            raise InputError(f"unknown layout {self.layout!r} {suggest(str(self.layout), LAYOUTS)}")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"the decimal mark is '.' or ',', not {self.decimal!r}")

    @property
    def flag(self) -> str | None:
        """The flag that turns one matrix into a game, if one was given."""
        return "--symmetric" if self.symmetric else "--zero-sum" if self.zero_sum else None

    def game(
        self,
        values: NDArray[Any],
        denominator: int = 1,
        players: Sequence[str] | None = None,
        strategies: Sequence[Sequence[str]] | None = None,
    ) -> Game:
        """The game with payoffs ``values / denominator``, for all players or in one matrix."""
        # A single row is also the payoffs of a one-player game.
        matrix = values.ndim == 2 and (self.flag is not None or len(values) != 1)
        if matrix:
            if self.symmetric and strategies and len(strategies) == 2:
                rows, columns = map(list, strategies)
                if rows != columns and sorted(rows) == sorted(columns):
                    raise InputError("--symmetric needs both players' strategies in one order")
            values = self._both_players(values)
        tolerance = self.tie_tolerance or 0.0
        game = exact_game(
            values, denominator, players=players, strategies=strategies, tie_tolerance=tolerance
        )
        if self.flag and not matrix and not self._describes(values):
            raise InputError(
                f"{self.flag} is for one matrix, but here every player's payoffs are given and "
                f"the game is not {self.flag[2:]}; leave the flag out"
            )
        if denominator != 1:
            warn_of_rounding(values, denominator, game.players, game.tie_tolerance)
        return game

    def _both_players(self, matrix: NDArray[Any]) -> NDArray[Any]:
        if not self.flag:
            raise InputError(WHICH_GAME)
        rows, columns = matrix.shape
        if self.symmetric and rows != columns:
            raise InputError(f"--symmetric needs a square matrix, but this is {rows}×{columns}")
        require_memory(2 * matrix.nbytes, "this game", "store both players' payoffs in one .npy")
        other = matrix.T if self.symmetric else _negated(matrix)
        return np.stack((matrix.astype(other.dtype, copy=False), other))

    def _describes(self, values: NDArray[Any]) -> bool:
        if len(values) != 2:
            return False
        return np.array_equal(values[1], values[0].T if self.symmetric else _negated(values[0]))


def _negated(matrix: NDArray[Any]) -> NDArray[Any]:
    if matrix.dtype.kind in "biu" and matrix.size:
        # Unsigned integers, and the least signed one, wrap round when negated.
        fits = max(int(matrix.max()), -int(matrix.min())) < 2**63
        matrix = matrix.astype(np.int64 if fits else object)
    return -matrix
