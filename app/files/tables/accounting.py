"""Read a table in which ``(5)`` may be an accountant's −5 or a strategy's name."""

import re
import warnings
from collections.abc import Callable
from typing import NamedTuple

from sinkeq.files.options import Options
from sinkeq.files.text.escaping import quoted
from sinkeq.games.models.game import Game, exact_payoffs
from sinkeq.linsolve.runtime.errors import InputError
from sinkeq.linsolve.runtime.warning import warn

_HEAD = 2**16
_BRACKETED = re.compile(rb"\(([0-9]{1,2})\)")
_SMALL_LOSS = re.compile(rb"\((?<![^\s,;|\"]\()(?<![^\s0-9,;|)] \()([0-9]{1,2})\)(?![^\s,;|\"])")


class _Reading(NamedTuple):
    """A game, and the warnings that reading it gave."""

    game: Game
    doubts: list[str]

    def accepted(self) -> Game:
        for doubt in self.doubts:
            warn(doubt)
        return self.game


def read_with_losses(data: bytes, read: Callable[[bytes], Game], options: Options) -> Game:
    """``read(data)``, in which (5) is −5 among the payoffs and stays (5) among the names."""
    signed = _with_minus_signs(data)
    if signed == data:
        return read(data)
    try:
        written = _reading(read, data)
    except InputError:
        return _with_brackets(read(signed), data)
    try:
        losses = _reading(read, signed)
    except InputError:
        return written.accepted()
    if written.game.shape == losses.game.shape:
        return written.accepted()
    for names in () if options.symmetric else written.game.strategies:
        if all(_BRACKETED.fullmatch(name.encode()) for name in names):
            warn(f"{quoted(names[0])} is read as a name; if it is a payoff, give it a minus sign")
            return written.accepted()
    return _with_brackets(losses.accepted(), data)


def _reading(read: Callable[[bytes], Game], data: bytes) -> _Reading:
    with warnings.catch_warnings(record=True, action="always") as caught:
        game = read(data)
    return _Reading(game, [str(warning.message) for warning in caught])


def _with_minus_signs(data: bytes) -> bytes:
    """Spell (3) as -3, unless such cells count (1), (2), (3), as names do."""
    found = sorted(set(map(int, _BRACKETED.findall(data[:_HEAD]))))
    if not found or (found == list(range(found[0], found[-1] + 1)) and (found[1:] or found == [1])):
        return data
    return _SMALL_LOSS.sub(rb"-\1", data)


def _with_brackets(game: Game, data: bytes) -> Game:
    """`game`, with the names that were given minus signs spelled as in `data` again."""
    spelled = {f"-{n.decode()}": f"({n.decode()})" for n in set(_SMALL_LOSS.findall(data))}
    spelled = {
        name: original
        for name, original in spelled.items()
        if any(name in names for names in game.strategies)
        and not re.search(rf"{name}(?![0-9.])".encode(), data)
    }
    if not spelled:
        return game
    strategies = [[spelled.get(name, name) for name in names] for names in game.strategies]
    return Options(tie_tolerance=game.tie_tolerance).game(
        *exact_payoffs(game), game.players, strategies
    )
