"""Read a column that says who won: by name, by side, by a word, or by a score such as 1-0."""

import re
from collections.abc import Sequence

import numpy as np

from sinkeq.files.matches.headings import WINNER, WINS, Twins, key
from sinkeq.files.matches.log import NO_RESULT, Coded, loose
from sinkeq.linsolve.runtime.arrays import Ints

FIRST, DRAW, SECOND, PENDING, UNKNOWN = range(5)

_DRAW = re.compile(
    r"(tie|tied|draw|drawn)( ?[(:_-].*| game| match)?|both[ _]?(bad|good)?|neither|equal|even"
    r"|stalemate|remis|[dtx=]|1/2"
)
_NUMBER = r"(\d+(?:[.,]\d+)?|1/2|\d+ ?1/2)"
_SCORES = re.compile(rf"{_NUMBER} ?[-–—−:] ?{_NUMBER}( ?\(.*\)| a\.?e\.?t| ot)?")
_FORFEITS = {"+/-": FIRST, "+-": FIRST, "+:-": FIRST, "-/+": SECOND, "-+": SECOND, "-:+": SECOND}
_DECORATION = re.compile("^(model|player|team|agent|side|p)(?=.)|(?<=.)(wins?|won|(is)?better)$")
# Words for the sides that are understood whatever their columns are called.
_SEATS = (("left", "right"), ("first", "second"), ("a", "b"), ("home", "away"), ("white", "black"))


def verdicts(
    said: Coded, names: tuple[Coded, Coded], keys: Sequence[str], column: int, sides: Twins
) -> Ints:
    """Each row's verdict, from `FIRST` to `UNKNOWN`. `said` is the column under `keys[column]`.

    The whole column is read in the one way that fits most rows. ``A`` may be an agent, the first
    side or the away team, and ``L`` a loss or the left side, but never both in one log.
    """
    lowered = [loose(text) for text in said.texts]
    counts = np.bincount(said.codes, minlength=len(lowered))
    agents = {loose(text) for side in names for text in side.texts}
    # Scores are written in the order of the columns, except in chess.
    swapped = sides.first > sides.second and sides.marks[0] != "white"
    plain = np.array([_plain_verdict(text, swapped) for text in lowered], np.int8)
    words = list(map(_word, lowered))
    tables = [
        np.array([known.get(word, other) for word, other in zip(words, plain, strict=True)])
        for known in _vocabularies(keys, column, sides, set(words))
    ]
    best = int(np.argmax([counts @ (table != UNKNOWN) for table in tables]))
    table, by_name = tables[best].astype(np.int8), _by_name(said, lowered, names)
    is_agent = np.array([bool(text) and text in agents for text in lowered], bool)
    if says_winner := bool(WINNER.fullmatch(keys[column])):
        table[is_agent & (plain == DRAW)] = UNKNOWN
    as_words, named = table[said.codes], by_name != UNKNOWN
    # Where the column holds names, an agent's name is never a word for something else, and a lone
    # letter or digit is no side.
    is_short = np.array([len(text) == 1 for text in lowered], bool)
    table[is_agent | (is_short & (plain == UNKNOWN))] = UNKNOWN
    as_names = np.where(named, by_name, table[said.codes])
    lead = np.count_nonzero(as_words == UNKNOWN) - np.count_nonzero(as_names == UNKNOWN)
    # A result of 1 or 0 is a score, even among agents who are numbered.
    scored = not says_winner and set(words) <= {"", "0", "0.5", "1", "-1"}
    return as_names if lead > 0 or (lead == 0 and not scored) else as_words


def _by_name(said: Coded, lowered: list[str], names: tuple[Coded, Coded]) -> Ints:
    found = np.full(said.codes.size, UNKNOWN, np.int8)
    # An exact match is tried last, so that it wins over one in another case.
    for spell, texts in (loose, lowered), (str, said.texts):
        numbers = {text: k for k, text in enumerate(texts) if text}
        spoken = np.array([numbers.get(text, -2) for text in texts], np.int32)
        for side, verdict in (names[1], SECOND), (names[0], FIRST):
            own = np.array([numbers.get(spell(text), -1) for text in side.texts], np.int32)
            if (own >= 0).any():
                found[own[side.codes] == spoken[said.codes]] = verdict
    return found


def _plain_verdict(text: str, swapped: bool) -> int:
    """The verdict of a text that means the same in every log."""
    if _DRAW.fullmatch(text):
        return DRAW
    if scores := _SCORES.fullmatch(text):
        first, second = (_score(scores[k]) for k in ((2, 1) if swapped else (1, 2)))
        return FIRST if first > second else SECOND if first < second else DRAW
    if text in _FORFEITS:
        return FIRST + SECOND - _FORFEITS[text] if swapped else _FORFEITS[text]
    return PENDING if NO_RESULT.fullmatch(text) else UNKNOWN


def _score(text: str) -> float:
    return float(text.replace(" ", "").replace("1/2", ".5").replace(",", "."))


def _word(text: str) -> str:
    """``Model A wins`` is ``a``, and ``0,50`` is ``0.5``."""
    if re.fullmatch(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)", text):
        return f"{_score(text.replace('−', '-')):g}"
    return _DECORATION.sub("", key(text))


def _vocabularies(
    keys: Sequence[str], column: int, sides: Twins, words: set[str]
) -> list[dict[str, int]]:
    """The ways in which words may name the winner, the likeliest first."""
    first, second = sides.marks
    own = {_word(keys[sides.first]): FIRST, _word(keys[sides.second]): SECOND}
    own |= {first[:1]: FIRST, second[:1]: SECOND, first: FIRST, second: SECOND}
    own |= {"away": SECOND, "a": SECOND} if first == "home" else {}
    own.pop("", None)
    found = [own, *({one: FIRST, other: SECOND} for one, other in _SEATS)]
    # Of 0 and 1 alone, either could be the first side.
    if "2" in words or "0" not in words:
        found.append({"1": FIRST, "2": SECOND, "0": DRAW})
    if WINNER.fullmatch(keys[column]):
        return found
    # A heading such as ``black_won`` speaks for the second side.
    flipped = second in keys[column] and WINS.fullmatch(keys[column].replace(second, "", 1))
    good, bad = (SECOND, FIRST) if second and flipped else (FIRST, SECOND)
    scored = dict.fromkeys(("w", "win", "won", "victory", "1", "true", "yes"), good)
    scored |= dict.fromkeys(("l", "loss", "lose", "lost", "defeat", "0", "false", "no"), bad)
    return [scored | {"0.5": DRAW}, *found, {"1": good, "0": DRAW, "-1": bad}]
