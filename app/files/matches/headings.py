"""What the headings of a log say: which columns are twins, and what each may hold."""

import re
from typing import NamedTuple

from sinkeq.files.text.names import keyword

#: What tells the first side's column from the second's, as in ``home_team`` and ``away_team``.
MARKS = (
    *(("home", away) for away in ("away", "visitor", "visiting", "road", "guest")),
    ("white", "black"),
    ("left", "right"),
    ("first", "second"),
    ("one", "two"),
    ("red", "blue"),
    ("row", "column"),
    ("row", "col"),
    ("for", "against"),
    *map(tuple, ("ab", "12", "01", "xy", "ij", "ha", "rb", "fa")),
)
_DECISIVE = (("winner", "loser"), ("winning", "losing"), ("won", "lost"), ("win", "lose"))
_OPPONENT = re.compile("opponent|opposition|opp|rival|enemy|versus|against|vs")
_THIRD = {"b": "c", "2": "3", "1": "2", "y": "z", "second": "third", "two": "three"}

_AGENT = "(player|team|agent|model|bot|engine|strategy|policy|side|fighter|system|item|deck|p)"
#: Each of these is matched against a whole `key`, or the stem of two twins.
NAME = re.compile(f"{_AGENT}?(name)?|name{_AGENT}|{_AGENT}?(neutral|tie)")
IDENTIFIER = re.compile(f"{_AGENT}?(id|idx|index|number|no)|id{_AGENT}")
SCORE = re.compile(f"{_AGENT}?(ft|final|total)?(scores?|goals?|points?|pts|runs|g|p)1?{_AGENT}?")
PAYOFF = re.compile(f"{_AGENT}?(payoff|reward|return|utility|result){_AGENT}?")
WINS = re.compile(f"(n|num)?{_AGENT}?(wins?|won|w|victories|winner)(count)?{_AGENT}?")
LOSSES = re.compile("(n|num)?(loss|losses|lost|l|defeats)(count)?")
DRAWS = re.compile("(n|num|is|winner)?(draws?|drawn|ties?|tied|d|t)(count)?")
PLAYED = re.compile("(n|num|total)?(games|matches|played)(played)?|total|n")
OCCASION = re.compile(".*(date|time|day|round|event|venue|site|season|stage|league|prompt).*")
REPEATS = re.compile("counts?|times|frequency")
WINNER = re.compile(
    f"(match|game)?(winner|victor|wonby|whowon|preferred|preference|choice|vote){_AGENT}?"
    f"(name|id)?|winning{_AGENT}"
)
RESULT = re.compile("(match|game|final|ft)?(result|outcome|verdict|decision|res|score)|ftr?|wl")


class Twins(NamedTuple):
    """Two columns, one for each side; the `marks` that tell them apart; their common `stem`."""

    first: int
    second: int
    marks: tuple[str, ...] = ("", "")
    stem: str = ""


def key(text: str) -> str:
    """`text` without case, spaces or punctuation: ``HomeTeam`` and ``home_team`` are one."""
    return keyword(text).replace(" ", "")


def side_twins(keys: list[str]) -> list[Twins]:
    """The columns whose keys differ only by one of the `MARKS`, or by a word for an opponent."""
    found = _twins(keys, MARKS)
    for second, text in enumerate(keys):
        if _OPPONENT.search(text):
            stem = _OPPONENT.sub("", text, 1)
            own = re.compile(f"(my|own|{_AGENT})?{stem}") if not NAME.fullmatch(stem) else NAME
            firsts = [k for k, other in enumerate(keys) if other and own.fullmatch(other)]
            found += [Twins(first, second, ("", "opponent"), stem) for first in firsts]
    return found


def decisive_twins(keys: list[str]) -> list[Twins]:
    """The columns whose keys differ only as *winner* and *loser* do."""
    return _twins(keys, _DECISIVE)


def has_third(keys: list[str], twins: Twins) -> bool:
    """Whether a third column goes with the twins, as ``player3`` does."""
    mark = twins.marks[1]
    return mark in _THIRD and keys[twins.second].replace(mark, _THIRD[mark], 1) in keys


def _twins(keys: list[str], marks: tuple[tuple[str, ...], ...]) -> list[Twins]:
    places = {text: k for k, text in reversed(list(enumerate(keys)))}
    found = []
    for pair in marks:
        for text, first in places.items():
            for mark in re.finditer(pair[0], text):
                before, after = text[: mark.start()], text[mark.end() :]
                if (second := places.get(before + pair[1] + after)) is not None:
                    found.append(Twins(first, second, pair, before + after))
    return sorted(found)
