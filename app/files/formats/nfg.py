"""Gambit's ``.nfg`` format, with either body: a list of payoffs, or of outcomes."""

import json
import math
import re
import unicodedata
from collections.abc import Sequence
from typing import Any, BinaryIO
from urllib.parse import quote, unquote

import numpy as np
from numpy.typing import NDArray

from sinkeq.files.formats.document import (
    GAME_FORMAT,
    described_game,
    game_fields,
    is_names,
    parse_json,
    require_format,
)
from sinkeq.files.options import MAX_PLAYERS, Options
from sinkeq.files.text.cells import Cells, count_bytes, last_line, line_at, positions, scanner
from sinkeq.files.text.digits import spell_payoffs
from sinkeq.files.text.escaping import quoted
from sinkeq.files.text.numbers import read_counts, read_numbers
from sinkeq.games.models.game import Game, exact_payoffs
from sinkeq.linsolve.runtime.arrays import Ints
from sinkeq.linsolve.runtime.compiled import kernel
from sinkeq.linsolve.runtime.errors import InputError

_OPEN, _CLOSE, _QUOTE = b'{}"'
# Our comment is this word and then JSON, percent-encoded and in single quotes to suit Gambit.
_NOTE = "sinkeq "


def read_nfg(data: bytes, options: Options) -> Game:
    """The game in the text of a ``.nfg`` file."""
    tokens = _Tokens(data)
    if [word.upper() for word in tokens.cells[:3].texts()] not in (
        ["NFG", "1", "R"],
        ["NFG", "1", "D"],
    ):
        raise InputError("line 1: a .nfg file starts with NFG 1 R")
    tokens.next = 3
    tokens.string("the title, in quotes")
    players = tokens.names("the players")
    if not 1 <= len(players) <= MAX_PLAYERS:
        cause = f"a game has 1 to {MAX_PLAYERS} players, not {len(players)}"
        raise tokens.cells.fault(tokens.next - 1, cause)
    shape, strategies = _strategies(tokens, len(players))
    comment = tokens.string("the comment") if tokens.peek() == _QUOTE else ""
    fields = _with_note(comment, players, strategies)

    def by_player(array: NDArray[Any]) -> NDArray[Any]:
        return array.reshape(*shape[::-1], len(shape)).T

    if tokens.peek() == _OPEN:
        outcomes = read_numbers(_outcomes(tokens, len(players)), ".")
        body = tokens.cells[tokens.next :]
        require_count(body, shape, 1, "outcome numbers")
        chosen = read_counts(body, "an outcome's number", most=len(outcomes.mantissas))
        values, denominator = outcomes.declared(fields.get("numbers"))
        values = np.concatenate((np.zeros((1, len(players)), values.dtype), values))
        values = np.ascontiguousarray(by_player(values[chosen]))
    else:
        body = tokens.cells[tokens.next :]
        numbers = read_numbers(body, ".")
        require_count(body, shape, len(shape), "payoffs")
        values, denominator = numbers.arranged(by_player).declared(fields.get("numbers"))
    return described_game(values, denominator, fields, options)


def write_nfg(game: Game, file: BinaryIO) -> None:
    """Write `game` so that Gambit reads it. What Gambit cannot take is kept in the comment."""
    values, denominator = exact_payoffs(game)
    players, *strategies = map(gambit_names, (game.players, *game.strategies))
    note = game_fields(game) | {"numbers": "double" if values.dtype.kind == "f" else "exact"}
    if tuple(players) == game.players:
        del note["players"]
    if tuple(map(tuple, strategies)) == game.strategies:
        del note["strategies"]
    comment = _NOTE + quote(json.dumps(note), safe=' {}[]:,"').replace('"', "'")

    def braced(names: list[str]) -> str:
        return "{ " + "".join('"' + name.replace('"', '\\"') + '" ' for name in names) + "}"

    lists = "\n  ".join(map(braced, strategies))
    file.write(f'NFG 1 R "" {braced(players)}\n\n{{ {lists}\n}}\n"{comment}"\n\n'.encode())
    count, payoffs = len(players), values.T.flat
    for start in range(0, values.size, step := count * 2**16):
        texts = iter(spell_payoffs(payoffs[start : start + step], denominator))
        file.write(("\n".join(map(" ".join, zip(*[texts] * count, strict=True))) + "\n").encode())


def gambit_names(names: Sequence[str]) -> list[str]:
    """`names` as Gambit wants them: distinct, not empty, and printable ASCII with single spaces."""
    taken: dict[str, None] = {}
    for k, name in enumerate(names, 1):
        letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
        plain = " ".join(re.sub(r"[^ -~]|\\", " ", letters).split()) or str(k)
        while plain in taken:
            plain += f"_{k}"
        taken[plain] = None
    return list(taken)


def _with_note(
    comment: str, players: list[str], strategies: list[list[str]] | None
) -> dict[str, Any]:
    """The fields that describe the game: the header's names, and what our comment adds."""
    fields: dict[str, Any] = {}
    if comment.startswith(_NOTE + "{"):
        try:
            fields = parse_json(unquote(comment.removeprefix(_NOTE).replace("'", '"')))
            require_format(fields, GAME_FORMAT)
        except InputError as error:
            raise InputError(f"in the comment that sinkeq wrote: {error}") from None

    def original(noted: Any, written: list[str]) -> list[str]:
        # Names edited since we wrote them are the user's, and stay.
        return list(noted) if is_names(noted) and gambit_names(noted) == written else written

    noted = fields.get("strategies")
    if strategies and isinstance(noted, list) and len(noted) == len(strategies):
        strategies = list(map(original, noted, strategies))
    return fields | {"players": original(fields.get("players"), players), "strategies": strategies}


def require_count(body: Cells, shape: Sequence[int], each: int, what: str) -> None:
    """Refuse a `body` that does not have `each` cells for every profile of `shape`."""
    needed = each * math.prod(shape)
    if len(body) == needed:
        return
    size = "×".join(map(str, shape)) if len(shape) <= 8 else f"{len(shape)}-player"
    amount = f"{needed:,}" if needed < 10**24 else "over 10^24"
    counts = f"a {size} game needs {amount} {what} but the file has {len(body):,}"
    if len(body) > needed:
        raise body.fault(needed, f"too many numbers: {counts}")
    raise InputError(
        f"line {last_line(body.data)}: too few numbers: {counts}; "
        "is the file truncated, or its header wrong?"
    )


class _Tokens:
    """Braces, strings and words, and a place among them."""

    def __init__(self, data: bytes) -> None:
        room = len(data) // 2 + 2 + 2 * count_bytes(data, b'{}"')
        starts, stops = positions(room, data), positions(room, data)
        count = scanner(_tokenize, data)(data, starts, stops)
        if count < 0:
            line = line_at(data, starts[-count - 1])
            raise InputError(f"line {line}: a quote is never closed; is the file truncated?")
        self.cells = Cells(data, starts[:count], stops[:count])
        self.kinds = np.frombuffer(data, np.uint8)[self.cells.starts]
        self.next = 0

    def peek(self) -> int | None:
        return int(self.kinds[self.next]) if self.next < len(self.kinds) else None

    def unexpected(self, wanted: str) -> InputError:
        if self.peek() is None:
            line = last_line(self.cells.data)
            return InputError(
                f"line {line}: expected {wanted}, but the file ends; is it truncated?"
            )
        found = quoted(self.cells.text(self.next))
        return self.cells.fault(self.next, f"expected {wanted}, but found {found}")

    def take(self, kind: int, wanted: str) -> str:
        if self.peek() != kind:
            raise self.unexpected(wanted)
        self.next += 1
        return self.cells.text(self.next - 1)

    def string(self, wanted: str) -> str:
        return re.sub(r'\\(["\\])', r"\1", self.take(_QUOTE, wanted)[1:-1])

    def names(self, what: str) -> list[str]:
        self.take(_OPEN, f"{{ and the names of {what}")
        names = []
        while self.peek() != _CLOSE:
            names.append(self.string("a name in quotes, or }"))
        self.next += 1
        return names


def _strategies(tokens: _Tokens, players: int) -> tuple[list[int], list[list[str]] | None]:
    tokens.take(_OPEN, "{ and the strategies")
    names = None
    if tokens.peek() == _OPEN:
        names = [tokens.names(f"player {k + 1}'s strategies") for k in range(players)]
        shape = list(map(len, names))
        if 0 in shape:
            raise tokens.cells.fault(tokens.next - 1, "every player needs a strategy")
    else:
        counts = tokens.cells[tokens.next : tokens.next + players]
        what = f"the strategy count of each of the {players} players"
        shape = read_counts(counts, what, least=1).tolist()
        tokens.next += len(shape)
    tokens.take(_CLOSE, f"}} after the strategies of {players} players")
    return shape, names


def _outcomes(tokens: _Tokens, players: int) -> Cells:
    """The payoffs of each ``{ "name" payoffs }``, as (outcomes, players) cells."""
    first, width = tokens.next + 1, players + 3
    rows = tokens.kinds[first:][: (len(tokens.kinds) - first) // width * width].reshape(-1, width)
    good = (rows[:, 0] == _OPEN) & (rows[:, 1] == _QUOTE) & (rows[:, -1] == _CLOSE)
    good &= (rows[:, 2:-1] != _CLOSE).all(axis=1)
    count = len(good) if good.all() else int(np.argmin(good))
    tokens.next = first + count * width
    if tokens.peek() == _OPEN:
        cause = f"an outcome is a name in quotes and {players} payoffs, in braces; this one is not"
        raise tokens.cells.fault(tokens.next, cause)
    payoffs = tokens.cells[first : tokens.next].arranged(lambda a: a.reshape(-1, width)[:, 2:-1])
    tokens.take(_CLOSE, "another outcome, or }")
    return payoffs


@kernel
def _tokenize(data: bytes, starts: Ints, stops: Ints) -> int:
    """Fill in each token's span and count them; the count is negated if a string never ends."""
    at, count, size = 0, 0, len(data)
    while at < size:
        byte = data[at]
        if byte <= 32 or byte == 44:  # Commas between payoffs are optional.
            at += 1
            continue
        if byte == 0xC2 and data[at + 1] == 0xA0:  # A no-break space.
            at += 2
            continue
        starts[count] = at
        at += 1
        if byte == _QUOTE:
            while at < size and data[at] != _QUOTE:
                at += 2 if data[at] == 92 else 1
            if at >= size:
                return -count - 1
            at += 1
        elif byte != _OPEN and byte != _CLOSE:
            while at < size:
                byte = data[at]
                if byte <= _QUOTE or byte == 44 or (byte == _OPEN) | (byte == _CLOSE):
                    break
                if byte == 0xC2 and data[at + 1] == 0xA0:
                    break
                at += 1
        stops[count] = at
        count += 1
    return count
