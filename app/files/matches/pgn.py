"""A log in the headers of chess games, as Portable Game Notation has them."""

import re

from sinkeq.files.matches.log import Column, Log, fault_at
from sinkeq.files.text.cells import line_at
from sinkeq.linsolve.runtime.errors import InputError
from sinkeq.linsolve.runtime.warning import warn
from sinkeq.linsolve.runtime.words import counted

_HEADINGS = ["White", "Black", "Result"]
_TAG = re.compile(rb'\[[ \t]*(?i:(event|white|black|result))[ \t]+"([^\n]*?)"[ \t]*\]')
_OPENING = re.compile(rb'(?im)^[ \t]*\[(event|white)[ \t]+"')
# Neither player scored: both were absent.
_DOUBLE_FORFEITS = ("0-0", "-/-", "--")


def is_pgn(data: bytes) -> bool:
    """Whether `data` opens with a game's tags."""
    return bool(_OPENING.search(data[:2000]))


def pgn_log(data: bytes) -> Log:
    """The players and result of each game. The moves are not read."""
    games: list[dict[bytes, bytes]] = []
    starts: list[int] = []
    for found in _TAG.finditer(data):
        if (tag := found[1].title()) in (games[-1] if games else (tag,)):
            games.append({})
            starts.append(found.start())
        games[-1][tag] = found[2]
    if not games:
        raise InputError('no game has the tags [White "…"], [Black "…"] and [Result "…"]')
    rows, kept = [], []
    for game, start in zip(games, starts, strict=True):
        try:
            white, black, result = (_unescaped(game[tag.encode()]) for tag in _HEADINGS)
        except KeyError as error:
            tag = error.args[0].decode()
            raise InputError(f"line {line_at(data, start)}: this game has no {tag} tag") from None
        if "?" not in (white, black):
            rows.append((white, black, "*" if result in _DOUBLE_FORFEITS else result))
            kept.append(start)
    if unknown := len(games) - len(rows):
        warn(f"skipped {counted(unknown, 'game')} in which a player is unknown ('?')")

    def place(row: int) -> str:
        return f"line {line_at(data, kept[row])}"

    return Log(_HEADINGS, lambda k: Column.listed([row[k] for row in rows], place), fault_at(place))


def _unescaped(value: bytes) -> str:
    return (re.sub(rb'\\(["\\])', rb"\1", value) if b"\\" in value else value).decode().strip()
