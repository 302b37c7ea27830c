"""Every choice that a player of a symmetric game can face.

A *line* is what all the others do, as one player of a role sees it. Each of her strategies takes
it to a state. Adding a player to a strategy keeps rows in their order, so the n-th state in which
a strategy is played is the one that completes the n-th line.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sinkeq.games.response.counts.kernels import find_levels
from sinkeq.games.response.counts.space import SAMPLE_INSTEAD, CountSpace
from sinkeq.games.response.differences import Differences, differences
from sinkeq.games.response.payoffs import Payoffs
from sinkeq.linsolve.runtime.arrays import Floats, Ints
from sinkeq.linsolve.runtime.memory import require_memory
from sinkeq.linsolve.runtime.progress import announce
from sinkeq.linsolve.runtime.threads import in_parallel

NO_PAYOFFS = np.empty((0, 0))
# Sums and differences of a few whole numbers of this many bits are exact in a double.
_BITS = 50
# The kernel sorts by insertion, which is slow on longer lines.
_SHORT_LINE = 200


@dataclass(frozen=True)
class RoleLines:
    """One role's lines. Each array is (strategies, lines).

    Attributes
    ----------
    states, movers
        The state that a strategy completes the line to, and how many play the strategy there.
    high, low
        The payoff is exactly ``(high + low) / denominator``. `low` is empty where `high` alone
        holds it, as doubles or as Python's numbers.
    tolerance
        In the unit of `high`, and split likewise.
    """

    role: int
    states: Ints
    movers: Ints
    high: NDArray[Any]
    low: Floats
    tolerance: tuple[Any, Any]
    denominator: int

    @property
    def levels(self) -> Ints:
        """Tied strategies share a level, and a better one has a higher level."""
        return self._ranked[0]

    @property
    def least_gap(self) -> Any:
        """The smallest gain that is not a tie, in the unit of `high`."""
        return self._ranked[1]

    @cached_property
    def _ranked(self) -> tuple[Ints, Any]:
        levels = np.zeros(self.states.shape, np.int32)
        if self.high.dtype != object and (self.low.size or len(levels) <= _SHORT_LINE):
            arguments = (self.high, self.low, self.tolerance, levels)
            gaps = in_parallel(find_levels, len(levels[0]), *arguments, work=levels.size)
            return levels, min(gaps)
        order = np.argsort(self.high, axis=0)
        with np.errstate(over="ignore"):
            steps = np.diff(np.take_along_axis(self.high, order, 0), axis=0)
        apart = steps > self.tolerance[0]
        np.put_along_axis(levels, order[1:], np.cumsum(apart, axis=0), 0)
        return levels, steps[apart].min(initial=math.inf)

    @cached_property
    def in_range(self) -> bool:
        """Whether the payoffs are doubles, and no gain times a count can overflow."""
        return self.high.dtype != object and max(self.high.max(), -self.high.min()) < 2.0**980

    def gains(self, new: Ints, old: Ints) -> Differences:
        """The payoffs at the flat places `new`, less those at `old`."""
        high, low = self.high.ravel(), self.low.ravel()
        if low.size:
            return differences(high[new] - high[old], low[old] - low[new])
        if high.dtype == object and set(map(type, high)) == {int} and abs(high).max() < 2**1000:
            steps = high[new] - high[old]
            first = steps.astype(np.float64)
            return differences(first, (np.frompyfunc(int, 1, 1)(first) - steps).astype(np.float64))
        return differences(high[new], high[old])


def slot_count(space: CountSpace, power: int = 1) -> int:
    """The strategies of all lines, or with `power` 2 their ordered pairs."""
    roles = enumerate(space.widths)
    return sum(space.without_one(role).size * math.perm(k, power) for role, k in roles)


def closest_lines(lines: list[RoleLines]) -> list[RoleLines]:
    """For each role, those of its `lines` in which two payoffs come closest without a tie."""
    return list({own.role: own for own in sorted(lines, key=lambda own: -own.least_gap)}.values())


def lines_from(space: CountSpace, rows: Ints) -> Iterator[tuple[int, Ints, Ints]]:
    """The choices at `rows`: each role, what the others do in each line, and the lines' states.

    The mover's own strategy j has her row's place in `rows`. Another, i, has the number of the
    move, j · width + i, plus the number of rows.
    """
    for role, own in enumerate(space.slices):
        if space.widths[role] > 1:
            sources, played = np.nonzero(rows[:, own])
            others, line = rows[sources], np.arange(sources.size)
            others[line, own.start + played] -= 1
            moves = (
                np.arange(own.start, own.stop)[:, np.newaxis] + (own.start + played) * space.width
            )
            states = (moves + len(rows)).astype(np.int32)
            states[played, line] = sources
            yield role, others, states


def table_lines(space: CountSpace, payoffs: Callable[[Ints], Payoffs]) -> list[RoleLines]:
    """The lines of the roles that have a choice, from the `payoffs` of rows of counts."""
    last = Payoffs(NO_PAYOFFS)

    def values(rows: Ints) -> NDArray[Any]:
        nonlocal last
        last = payoffs(rows)
        return last.values

    found = []
    for role, (states, movers, own) in enumerate(_gathered(space, values)):
        if len(own) > 1:
            found.append(paid_lines(role, states, movers, replace(last, values=own)))
    return found


def paid_lines(role: int, states: Ints, movers: Ints, payoffs: Payoffs) -> RoleLines:
    """Lines whose `payoffs` have the shape of `states`."""
    high, tolerance = payoffs.comparable()
    if high.dtype != object:
        high = np.ascontiguousarray(high, np.float64)
    return RoleLines(role, states, movers, high, NO_PAYOFFS, (tolerance, 0.0), payoffs.denominator)


def pairwise_lines(space: CountSpace, matrix: Payoffs, tie_tolerance: float) -> list[RoleLines]:
    """The lines of a `matrix` of Python's integers. A payoff is its sum against the others."""
    ((states, movers, _),) = _gathered(space, None)
    return [matrix_lines(space, states, movers, matrix, tie_tolerance)]


def matrix_lines(
    space: CountSpace, states: Ints, movers: Ints, matrix: Payoffs, tie_tolerance: float
) -> RoleLines:
    """Some of `pairwise_lines`: those with these `states` and `movers`."""
    others, entries = space.players[0] - 1, matrix.values
    denominator, largest = matrix.denominator * others, abs(entries).max() * others
    tolerance = min(math.floor(Fraction(repr(tie_tolerance)) * denominator), 2 * largest)
    shift = min(_BITS, 62 - others.bit_length())
    high: NDArray[Any]
    low: Floats = NO_PAYOFFS
    split: tuple[Any, Any] = tolerance, 0.0
    if largest < 2**_BITS:
        high, split = entries.astype(np.float64) @ (movers - 1.0), (float(tolerance), 0.0)
    elif largest < 2 ** (_BITS + shift):
        mask, high, low = 2**shift - 1, np.empty(movers.shape), np.empty(movers.shape)
        halves = (entries >> shift).astype(np.int64), (entries & mask).astype(np.int64)
        for part in space.parts(movers.shape[1]):
            upper, lower = (np.einsum("ij,jl->il", half, movers[:, part] - 1) for half in halves)
            high[:, part], low[:, part] = (upper + (lower >> shift)) * 2.0**shift, lower & mask
        split = float(tolerance & ~mask), float(tolerance & mask)
    else:
        require_memory(250 * movers.size, space.subject, SAMPLE_INSTEAD)
        high = entries @ (movers - 1).astype(object)
    return RoleLines(0, states, movers, high, low, split, denominator)


def _gathered(
    space: CountSpace, values: Callable[[Ints], NDArray[Any]] | None
) -> list[tuple[Ints, Ints, NDArray[Any]]]:
    """Each role's `states`, `movers` and `values`, line by line."""
    space.require_room(0)
    space.require_room(32 * slot_count(space) / space.size)
    shapes = [(k, space.without_one(role).size) for role, k in enumerate(space.widths)]
    states, movers = ([np.empty(shape, np.int32) for shape in shapes] for _ in range(2))
    payoffs: list[NDArray[Any]] = []
    filled = np.zeros(space.width, np.int64)
    for part, rows in space.chunks():
        announce("listing payoffs", part.start / space.size)
        given = None if values is None else values(rows)
        if given is not None:
            payoffs = payoffs or [np.zeros(shape, given.dtype) for shape in shapes]
            payoffs = [own.astype(_holding(own, given), copy=False) for own in payoffs]
        for role, columns in enumerate(space.slices):
            for i, column in enumerate(range(columns.start, columns.stop)):
                played = np.flatnonzero(rows[:, column])
                lines = slice(filled[column], filled[column] + played.size)
                filled[column] = lines.stop
                states[role][i, lines] = played + part.start
                movers[role][i, lines] = rows[played, column]
                if given is not None:
                    payoffs[role][i, lines] = given[played, column]
    exact = [own.dtype == object and float in set(map(type, own.ravel())) for own in payoffs]
    payoffs = [np.frompyfunc(Fraction, 1, 1)(own) if any(exact) else own for own in payoffs]
    return list(zip(states, movers, payoffs or [NO_PAYOFFS] * len(shapes), strict=True))


def _holding(kept: NDArray[Any], new: NDArray[Any]) -> Any:
    """A type that rounds neither array: a function may answer in another for other rows."""
    common = np.result_type(kept, new)
    whole = [array for array in (kept, new) if array.dtype.kind in "iu" and common.kind == "f"]
    return object if any(max(a.max(), -int(a.min())) > 2**53 for a in whole) else common
