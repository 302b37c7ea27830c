"""Every line of a game, sorted once.

A *line* is the profiles that differ in one player's strategy. With `count` strategies and a
`stride` between them, line ``a * stride + c`` starts at state ``a * count * stride + c``.
"""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from sinkeq.games.response.payoffs import Payoffs
from sinkeq.games.response.sorting import sort_block
from sinkeq.linsolve.certify.arithmetic import bitcast, pair_add
from sinkeq.linsolve.runtime.aligned import aligned
from sinkeq.linsolve.runtime.arrays import Floats, Ints, int64
from sinkeq.linsolve.runtime.compiled import inner_kernel, kernel
from sinkeq.linsolve.runtime.errors import InputError
from sinkeq.linsolve.runtime.memory import require_memory
from sinkeq.linsolve.runtime.progress import announce
from sinkeq.linsolve.runtime.threads import in_parallel
from sinkeq.linsolve.systems.edges import MAX_NODES

# Gaps are scaled to lie between these, which leaves products room on both sides.
_LEAST_GAP, _MOST_GAP = 2.0**-700, 2.0**60
_CHUNK = 1 << 15


class Lines(NamedTuple):
    """The lines of the players who have a choice; the first four arrays have one entry each.

    Attributes
    ----------
    order
        From `order_starts`, `count` entries a line: its strategies from worst to best. A *binary*
        player has none, and a start of -1.
    gaps
        From `gap_starts`, ``count - 1`` entries a line: each payoff's step up to the next, all
        scaled by one power of two. A tie is 0, and a tie within the tolerance is negated. A binary
        player's one gap is instead the gain from the first strategy to the second.
    """

    counts: Ints
    strides: Ints
    order_starts: Ints
    gap_starts: Ints
    order: Ints
    gaps: Floats

    def of(self, player: int) -> "Lines":
        """As a `LineSource`."""
        return self


class LineSource(Protocol):
    """`Lines`, or something that makes them for one player at a time."""

    @property
    def counts(self) -> Ints: ...
    @property
    def strides(self) -> Ints: ...

    def of(self, player: int) -> Lines:
        """Lines among which this player's are right, until another's are asked for."""


class Sorted(NamedTuple):
    """`Lines`, and what sorting found out.

    Attributes
    ----------
    power
        The gaps have been multiplied by 2 to this power.
    tied, blurred
        Whether there is any tie, and any between payoffs that differ.
    exact
        Whether no gap was rounded.
    in_range
        Whether the gaps fit in one double's range. If not, only their signs are right.
    """

    lines: LineSource
    power: int
    tied: bool
    blurred: bool
    exact: bool
    in_range: bool


def sort_lines(payoffs: Payoffs) -> Sorted:
    """Sort each line, on every core."""
    if payoffs.size > MAX_NODES:
        raise InputError(f"the game has {payoffs.size:,} profiles; the limit is {MAX_NODES:,}")
    (values, tolerance), shape = payoffs.comparable(), payoffs.shape
    players = tuple(i for i, count in enumerate(shape) if count > 1)

    def cubes() -> Iterator[NDArray[Any]]:
        return (values[i].reshape(-1, shape[i], math.prod(shape[i + 1 :])) for i in players)

    exact = values.dtype == object
    return sort_cubes(shape, players, cubes, exact, tolerance, first_power(values), final=exact)


def first_power(values: NDArray[Any]) -> int:
    """The power of two by which to scale gaps: for good if the payoffs are Python's numbers."""
    if values.dtype == object and (span := Fraction(values.max() - values.min())):
        return span.denominator.bit_length() - span.numerator.bit_length()
    return 0


def rescaling(in_range: bool, most: float) -> int | None:
    """A better power than 0 for gaps of up to `most`, if they need one."""
    if in_range and most < _MOST_GAP:
        return None
    return min(-math.frexp(most)[1], 1023) if most < math.inf else -1025


def sort_cubes(
    shape: tuple[int, ...],
    players: tuple[int, ...],
    cubes: Callable[[], Iterator[NDArray[Any]]],
    exact: bool,
    tolerance: Any,
    power: int,
    *,
    final: bool,
) -> Sorted:
    """Sort the payoffs of `players`, which `cubes` yields in the shape (outer, count, stride).

    They are Python numbers if `exact`. Gaps are scaled by ``2**power``, or unless that is `final`,
    by another power if they need it.
    """
    size = math.prod(shape)
    counts = np.array([shape[i] for i in players], np.int64)
    strides = np.array([math.prod(shape[i + 1 :]) for i in players], np.int64)
    binary = (counts == 2) & (not exact and not tolerance)
    orders, gaps = np.where(binary, 0, size), size // counts * (counts - 1)
    require_memory(
        2 * int(orders.sum()) + 8 * int(gaps.sum()) + 8 * size,
        f"sorting a game of {size:,} profiles",
        "use a machine with more memory",
    )
    lines = Lines(
        counts,
        strides,
        np.where(binary, -1, np.cumsum(orders) - orders),
        np.cumsum(gaps) - gaps,
        np.empty(orders.sum(), np.uint16 if counts.max(initial=0) <= 2**16 else np.uint32),
        aligned(int(gaps.sum())),
    )

    def fill(power: int) -> Floats:
        found = [[math.inf, 0.0, 0.0, 0.0, 0.0]]
        for player, cube in enumerate(cubes()):
            announce("sorting", player / len(players))
            arguments = (lines, player, cube, tolerance, power)
            for part in in_parallel(_sort, size // counts[player], *arguments, work=2 * size):
                found += part
        return np.array([np.min(found, axis=0)[0], *np.max(found, axis=0)[1:]])

    least, most, tied, blurred, rounded = fill(power)
    if not final and (better := rescaling(least > _LEAST_GAP, most)) is not None:
        least, most, tied, blurred, rounded = fill(power := better)
    return Sorted(lines, power, bool(tied), bool(blurred), not rounded, bool(least > _LEAST_GAP))


def _sort(
    start: int, stop: int, lines: Lines, player: int, cube: Any, tolerance: Any, power: int
) -> list[Any]:
    """Fill in these lines of `cube` (outer, count, stride); return each chunk's `_gaps`."""
    _, count, stride = cube.shape
    step, found = max(_CHUNK // count, 32), []
    while start < stop:
        outer, inner = divmod(start, stride)
        if inner == 0 and (whole := min(step, stop - start) // stride):
            block = cube[outer : outer + whole]
        else:
            block = cube[outer : outer + 1, :, inner : inner + min(step, stop - start)]
        taken = block.size // count
        gaps = lines.gaps[lines.gap_starts[player] + start * (count - 1) :][: taken * (count - 1)]
        if lines.order_starts[player] < 0:
            a, b = (np.require(block[:, k], np.float64, ("C", "W")).ravel() for k in (0, 1))
            found.append(_gaps(a, b, 0.0, 2.0**power, gaps))
        else:
            order = lines.order[lines.order_starts[player] + start * count :][: block.size]
            if cube.dtype == object:
                rows = block.transpose(0, 2, 1).reshape(taken, count)
                order[:] = (ranking := np.argsort(rows)).ravel()
                rows = np.take_along_axis(rows, ranking, 1)
                found.append(_exact_gaps(rows, tolerance, power, gaps))
            else:
                found.append(_gaps(*sort_block(block, order), tolerance, 2.0**power, gaps))
        start += taken
    return found


@kernel
def _gaps(
    first: Floats, second: Floats, tolerance: float, factor: float, gaps: Floats
) -> tuple[float, float, bool, bool, bool]:
    """Fill in `gaps` with (second - first) · factor, at least `_LEAST_GAP` in size unless 0.

    Returns the least and largest size, and whether any is a tie, a near tie, or rounded.
    """
    # The bits of positive doubles sort as they do, and integer extremes vectorise.
    none = bitcast(math.inf)
    least, most, tied, blurred, rounded = none, 0, 0, 0, 0
    for i in range(gaps.size):
        falls = second[i] < first[i]
        low, high = (second[i], first[i]) if falls else (first[i], second[i])
        step, rest = pair_add(high, 0.0, -low, 0.0)
        scaled = step * factor if step < math.inf else high * factor - low * factor
        gap = (scaled if scaled > _LEAST_GAP else _LEAST_GAP) if step > 0.0 else 0.0
        near = step <= tolerance
        gaps[i] = -gap if near | falls else gap
        least, most = min(least, bitcast(gap) if step > 0.0 else none), max(most, bitcast(gap))
        tied, blurred = tied | int64(near), blurred | int64(near & (step > 0.0))
        rounded |= int64(rest != 0.0)
    return bitcast(least), bitcast(most), tied > 0, blurred > 0, rounded > 0


def _exact_gaps(
    rows: NDArray[Any], tolerance: Fraction, power: int, gaps: Floats
) -> tuple[float, float, bool, bool, bool]:
    """As `_gaps`, for sorted rows of Python numbers."""
    steps = np.diff(rows).ravel()
    positive, near = steps > 0, steps <= tolerance
    scaled = steps * 2**power if power >= 0 else steps / 2**-power
    gaps[:] = np.where(positive, np.maximum(scaled.astype(np.float64), _LEAST_GAP), 0)
    least, most = gaps.min(where=positive, initial=math.inf), gaps.max()
    gaps[near] *= -1
    return least, most, bool(near.any()), bool((near & positive).any()), True


@inner_kernel
def binary_weights(gain: float, unit: bool) -> tuple[float, float]:
    """The weights from a binary player's first strategy to the second, and back."""
    if unit:
        up = 1.0 if gain > 0 else 0.0 if gain < 0 else 0.5
        return up, 1.0 - up
    return max(gain, 0.0), max(-gain, 0.0)


@inner_kernel
def read_line(lines: Lines, player: int, line: int, states: Ints, gaps: Floats) -> None:
    """Put the line's states, worst first, in `states`, and the gap above each in `gaps`.

    A gap is positive exactly where a group of tied states ends; the last is 1.
    """
    count, stride = lines.counts[player], lines.strides[player]
    first = line + line // stride * stride * (count - 1)
    order_at, gaps_at = lines.order_starts[player], lines.gap_starts[player] + line * (count - 1)
    order, all_gaps = lines.order, lines.gaps
    if order_at < 0:
        gain = all_gaps[gaps_at]
        states[0], states[1] = first + stride * (gain < 0), first + stride * (gain >= 0)
        gaps[0] = abs(gain)
    else:
        for k in range(count):
            states[k] = first + stride * order[order_at + line * count + k]
        for k in range(count - 1):
            gaps[k] = all_gaps[gaps_at + k]
    gaps[count - 1] = 1.0
