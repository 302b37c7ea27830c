"""Priors as the command line gives them: one state by name, or a file of weights."""

from pathlib import Path
from typing import Any

from sinkeq.games.files.npy import map_npy
from sinkeq.games.game import Game
from sinkeq.linsolve.errors import InputError
from sinkeq.views.view import Model


def named_state(model: Model, text: str) -> tuple[int, ...] | int:
    """The key, in a prior's mapping, of a chain's state or of a profile such as ``(Up, Left)``."""
    if not isinstance(model, Game):
        return model.state(text)
    text = text.strip()
    inner = text[1:-1] if text.startswith("(") and text.endswith(")") else text
    # Names may hold commas and brackets themselves, so the text is matched and not split.
    found = _profiles(model, text, 0) or _profiles(model, inner, 0)
    if len(found) == 1:
        return found[0]
    if not found and len(names := inner.split(",")) == len(model.shape):
        model.state([name.strip() for name in names])  # Names the strategy at fault.
    if found:
        raise InputError(f"{text!r} names several profiles, because strategies' names repeat")
    example = ",".join(model.profile(0))
    raise InputError(f"{text!r} is no profile: name a strategy for each player, as in {example!r}")


def _profiles(game: Game, text: str, player: int) -> list[tuple[int, ...]]:
    """Up to two ways of reading `text` as the strategies of `player` and those after."""
    text, names = text.strip(), [name.strip() for name in game.strategies[player]]
    if player == len(game.shape) - 1:
        return [(k,) for k, name in enumerate(names) if name == text][:2]
    found: list[tuple[int, ...]] = []
    for k, name in enumerate(names):
        if len(found) < 2 and text.startswith(name):
            before, comma, rest = text[len(name) :].partition(",")
            if comma and not before.strip():
                found += [(k, *later) for later in _profiles(game, rest, player + 1)]
    return found


def read_prior(path: Path, model: Model) -> Any:
    """The weights in a ``.npy`` file."""
    return map_npy(path)
