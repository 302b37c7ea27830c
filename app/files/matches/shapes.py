"""Find which columns of a log hold the two sides, and which say how the match ended."""

import itertools
import re
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Literal, NamedTuple

import numpy as np

from sinkeq.files.matches import headings as says
from sinkeq.files.matches.headings import Twins, key
from sinkeq.files.matches.log import NO_RESULT, Coded, Log
from sinkeq.files.matches.verdicts import UNKNOWN, verdicts
from sinkeq.files.tables.pairs import is_payoff
from sinkeq.files.text.escaping import quoted
from sinkeq.linsolve.runtime.errors import InputError, suggest

# Columns past this many are looked at only if their headings say what they are.
_MOST_UNNAMED = 20
_SEATED = ("home", "white")
_OUTCOMES = says.WINNER, says.RESULT, says.SCORE, says.WINS


class Shape(NamedTuple):
    """The columns to read. Those that the log lacks are None.

    Attributes
    ----------
    kind
        ``decisive``: the first side won, unless `draws` is true. ``verdict``: that column says
        who won, or where it is blank the `scores` do. ``scores``: the higher one wins.
        ``counts``: `scores` are the two sides' wins, or the first's wins and the matches `played`.
    repeats
        How many times each row counts.
    """

    kind: Literal["decisive", "verdict", "scores", "counts"]
    sides: Twins
    verdict: int | None = None
    scores: tuple[int, ...] = ()
    draws: int | None = None
    played: int | None = None
    repeats: int | None = None

    @property
    def columns(self) -> list[int]:
        """All the columns that are used."""
        rest = self.verdict, *self.scores, self.draws, self.played, self.repeats
        return [*self.sides[:2], *(column for column in rest if column is not None)]


def names_an_outcome(headings: Sequence[str]) -> bool:
    """Whether a row of these headings could head a log. It is quick, and errs towards yes."""
    keys = list(map(key, headings))
    stems = [twins.stem for twins in says.side_twins(keys)]
    named = any(kind.fullmatch(text) for text in keys + stems for kind in _OUTCOMES)
    return (
        named
        or bool(says.decisive_twins(keys))
        or any(t.endswith(("won", "win", "wins")) for t in keys)
    )


class Sample:
    """The first rows of a log, from which its shape is judged.

    Parameters
    ----------
    chosen
        The columns that the user named, by heading or position from 1. No other is then read.
    sure
        Whether this is known to be a log, so that unfamiliar headings are read by position.
    """

    def __init__(self, log: Log, chosen: Sequence[str], sure: bool) -> None:
        self.chosen = [_place(name, log.headings) for name in chosen]
        if len(set(self.chosen)) < len(self.chosen):
            raise InputError("--columns names one column twice")
        self.columns = self.chosen or list(range(len(log.headings)))
        self.keys = [key(text) * (k in self.columns) for k, text in enumerate(log.headings)]
        self.sure, self.twins = sure or bool(chosen), says.side_twins(self.keys)
        self.coded = cache(lambda column: log.column(column).coded())

    def shape(self) -> Shape | None:
        """The shape of the log, if it is one."""
        shape = next(self._shapes(), None)
        if shape is None or says.has_third(self.keys, shape.sides):
            return None
        # A row of a log that has no header is not one.
        if not shape.sides.marks[1]:
            names = {key(name) for k in shape.sides[:2] for name in self.coded(k).texts}
            if any(self.keys[k] in names and not self.keys[k].isdecimal() for k in shape.sides[:2]):
                return None
        if shape.kind != "counts" and (repeats := self._numeric(says.REPEATS)) is not None:
            return shape if repeats in shape.columns else shape._replace(repeats=repeats)
        return shape

    def could_be_payoffs(self, shape: Shape) -> bool:
        """Whether the outcomes are numbers, as in a game's long form."""
        if shape.verdict is None:
            return shape.kind != "decisive"
        return self._is_numeric(shape.verdict) and not self._says(says.WINNER, shape.verdict)

    def share_agents(self, sides: Twins) -> bool:
        """Whether both sides are drawn from one set of agents, unlike two players' strategies."""
        first, second = (len(self.coded(column).texts) for column in sides[:2])
        sparse = 2 * self._pairs(sides) <= first * second
        return sides.marks[0] in _SEATED or self._overlap(*sides[:2]) > 0 or sparse

    def has_rematches(self, sides: Twins) -> bool:
        """Whether agents who take either seat meet more than once in the same seats."""
        repeats = self._pairs(sides) < self.coded(sides.first).codes.size
        return bool(repeats and self._overlap(*sides[:2]))

    def has_self_play(self, sides: Twins) -> bool:
        """Whether an agent meets itself, as in a symmetric game's table."""
        first, second = (np.array(c.texts, object)[c.codes] for c in map(self.coded, sides[:2]))
        return bool((first == second).any())

    def _shapes(self) -> Iterator[Shape]:
        """The readings that fit, best first."""
        named = sorted(filter(self._holds_agents, self.twins), key=self._merit, reverse=True)
        yield from self._verdicts(named, self._headed(says.WINNER), 0.5)
        decisive = filter(self._holds_agents, says.decisive_twins(self.keys))
        for sides in sorted(decisive, key=self._merit, reverse=True):
            flags = [k for k in self._headed(says.DRAWS) if len(self.keys[k]) > 1]
            yield Shape("decisive", sides, draws=next(iter(flags), None))
        yield from self._by_headings(named)
        unnamed = self._unnamed_sides()
        yield from self._verdicts(unnamed, self._headed(says.WINNER), 0.5)
        yield from self._by_headings(unnamed[:1])
        # Rows that make no sense under a plain heading are then refused with their lines.
        for column in self._headed(says.WINNER) + self._headed(says.RESULT):
            if named and (self.sure or not self._is_numeric(column)):
                yield Shape("verdict", named[0], column)
        if self.sure:
            yield from self._by_position(named or unnamed)

    def _by_headings(self, candidates: list[Twins]) -> Iterator[Shape]:
        if not candidates:
            return
        results = self._headed(says.RESULT)
        yield from self._verdicts(candidates, [k for k in results if not self._is_numeric(k)], 0.5)
        sides, draws = candidates[0], self._numeric(says.DRAWS)
        wins, losses = self._numeric(says.WINS), self._numeric(says.LOSSES)
        if both := self._pair_of(says.WINS, sides):
            yield Shape("counts", sides, scores=both, draws=draws)
        if (own := self._wins_of(sides, 0) if wins is None else wins) is not None:
            if losses is not None:
                yield Shape("counts", sides, scores=(own, losses), draws=draws)
            if (played := self._numeric(says.PLAYED)) is not None:
                yield Shape("counts", sides, scores=(own,), draws=draws, played=played)
        if both := self._pair_of(says.SCORE, sides):
            yield Shape("scores", sides, scores=both)
        flags = [*self._headed(says.WINS), self._wins_of(sides, 0), self._wins_of(sides, 1)]
        results += [k for k in flags if k is not None and self._is_flag(k)]
        yield from self._verdicts(candidates, results, 0.9)

    def _by_position(self, candidates: list[Twins]) -> Iterator[Shape]:
        """With unfamiliar headings: two sides, and then a verdict, two scores or three counts."""
        columns = [k for k in self.columns if self.keys[k]]
        if len(self.chosen) == 2:
            yield Shape("decisive", Twins(self.chosen[0], self.chosen[1]))
        if len(self.chosen) > 2:
            columns = self.chosen
            textual = [k for k in columns if not self._is_numeric(k)]
            first, second = (textual if len(textual) == 2 else columns)[:2]
            alike = [twins for twins in candidates if set(twins[:2]) == {first, second}]
            candidates = [*(twins for twins in alike if twins.marks[1]), Twins(first, second)]
        for sides in candidates[:1]:
            rest = [k for k in columns if k not in sides[:2]]
            if both := self._pair_of(says.PAYOFF, sides):
                yield Shape("scores", sides, scores=both)
            if len(rest) == 1:
                yield Shape("verdict", sides, rest[0])
            if self.chosen and len(rest) == 2:
                yield Shape("scores", sides, scores=tuple(rest))
            if self.chosen and len(rest) == 3:
                yield Shape("counts", sides, scores=tuple(rest[:2]), draws=rest[2])

    def _verdicts(self, candidates: list[Twins], columns: list[int], least: float) -> list[Shape]:
        """The verdict column and sides under which most rows make sense, if `least` of them do."""
        fits = {}
        for column, sides in itertools.product(columns, candidates):
            if column not in sides[:2]:
                names = self.coded(sides.first), self.coded(sides.second)
                found = verdicts(self.coded(column), names, self.keys, column, sides)
                spoken = set(map(key, self.coded(column).texts))
                confirmed = bool(spoken & {self.keys[sides.first], self.keys[sides.second]})
                if (share := 1 - np.count_nonzero(found == UNKNOWN) / max(found.size, 1)) >= least:
                    scores = self._pair_of(says.SCORE, sides)
                    fits[Shape("verdict", sides, column, scores)] = round(share, 1), confirmed
        shapes = sorted(fits, key=fits.__getitem__, reverse=True)[:1]
        # The scores are needed only where the verdict is blank, as it often is for a draw.
        return [s if "" in self.coded(s.verdict).texts else s._replace(scores=()) for s in shapes]

    def _pair_of(self, kind: re.Pattern[str], sides: Twins) -> tuple[int, ...]:
        """The two numeric columns of this kind, the first side's first."""
        twins = [t for t in self.twins if kind.fullmatch(t.stem) and t[:2] != sides[:2]]
        loose = [k for k in self._headed(kind) if len(self.keys[k]) > 1]
        for first, second, marks, _ in twins + (
            [Twins(loose[0], loose[1])] if len(loose) == 2 else []
        ):
            if self._is_numeric(first) and self._is_numeric(second):
                alike = marks[0][:1] == sides.marks[0][:1] and marks[1][:1] == sides.marks[1][:1]
                in_step = (first < second) == (sides.first < sides.second)
                return (first, second) if alike or in_step else (second, first)
        return ()

    def _wins_of(self, sides: Twins, side: int) -> int | None:
        """The column headed as this side's wins, such as ``home_win``."""
        mark = sides.marks[side]
        own = (k for k, text in enumerate(self.keys) if mark and mark in text)
        return next(
            (k for k in own if says.WINS.fullmatch(self.keys[k].replace(mark, "", 1))), None
        )

    def _unnamed_sides(self) -> list[Twins]:
        """Pairs of columns of names, those that share most names first."""
        textual = [
            k
            for k in self.columns[:_MOST_UNNAMED]
            if self.keys[k] and not self._is_numeric(k)
            if not any(self._says(kind, k) for kind in (*_OUTCOMES, says.OCCASION))
        ]
        pairs = [Twins(*pair) for pair in itertools.combinations(textual, 2)]
        shared = {pair: self._overlap(*pair[:2]) for pair in pairs}
        pairs = [pair for pair in pairs if shared[pair] or len(textual) == 2]
        # Three columns that share names are three players.
        if len({k for pair in pairs for k in pair[:2] if shared[pair] > 0.5}) > 2 and all(
            shared[pair] > 0.5 for pair in pairs
        ):
            return []
        return sorted(pairs, key=shared.__getitem__, reverse=True)[:10]

    def _holds_agents(self, twins: Twins) -> bool:
        if says.IDENTIFIER.fullmatch(twins.stem):
            return True
        if says.NAME.fullmatch(twins.stem):
            return twins.marks[0] not in ("won", "win", "for") or not self._is_numeric(twins.first)
        outcome = any(kind.fullmatch(twins.stem) for kind in _OUTCOMES)
        return not outcome and not self._is_numeric(twins.first)

    def _merit(self, twins: Twins) -> tuple[bool, bool, bool]:
        """Names are better than numbers, and ``team`` than ``coach``."""
        named = bool(says.NAME.fullmatch(twins.stem))
        known = named or bool(says.IDENTIFIER.fullmatch(twins.stem))
        return known, not self._is_numeric(twins.first), named

    def _pairs(self, sides: Twins) -> int:
        first, second = (self.coded(column).codes.tolist() for column in sides[:2])
        return len(set(zip(first, second, strict=True)))

    def _overlap(self, first: int, second: int) -> float:
        one, other = (set(self.coded(k).texts) - {""} for k in (first, second))
        return len(one & other) / max(len(one | other), 1)

    def _says(self, kind: re.Pattern[str], column: int) -> bool:
        return bool(kind.fullmatch(self.keys[column]))

    def _headed(self, kind: re.Pattern[str]) -> list[int]:
        return [column for column in self.columns if self._says(kind, column)]

    def _numeric(self, kind: re.Pattern[str]) -> int | None:
        return next(filter(self._is_numeric, self._headed(kind)), None)

    def _is_flag(self, column: int) -> bool:
        words = {text.lower() for text in self.coded(column).texts}
        return self._is_numeric(column) or words <= {"", "true", "false", "yes", "no"}

    def _is_numeric(self, column: int) -> bool:
        """Whether at least half of the column's filled cells are numbers."""
        coded: Coded = self.coded(column)
        counts = np.bincount(coded.codes, minlength=len(coded.texts))
        numbers = counts @ np.array(list(map(is_payoff, coded.texts)), bool)
        blanks = counts @ np.array(
            [bool(NO_RESULT.fullmatch(t.lower())) for t in coded.texts], bool
        )
        return bool(2 * numbers >= counts.sum() - blanks)


def _place(name: str, headings: list[str]) -> int:
    if name in headings:
        return headings.index(name)
    if key(name) in (keys := list(map(key, headings))):
        return keys.index(key(name))
    if name.isdecimal() and 0 < int(name) <= len(headings):
        return int(name) - 1
    raise InputError(f"no column is headed {quoted(name)} {suggest(name, headings[:40])}")
