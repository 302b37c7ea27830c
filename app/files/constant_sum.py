"""Complete a square matrix A in which A[i, j] + A[j, i] is one constant, as win rates have.

A matrix is given exactly, as ``values / denominator``.
"""

import math
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sinkeq.linsolve.runtime.arrays import Floats, Mask
from sinkeq.linsolve.runtime.errors import InputError
from sinkeq.linsolve.runtime.warning import warn

Exact: TypeAlias = tuple[NDArray[Any], int]

#: The sums of win rates, of margins and of percentages.
_USUAL = (1, 0, 100)
_SINGLE_PRECISION = 1e-6
#: How far, as a share of the payoffs' size, noise may take a typical pair from a stated sum.
_NOISE = 0.2


def filled(
    values: NDArray[Any], denominator: int, missing: Mask, stated: Fraction | None
) -> Exact | None:
    """The matrix with its `missing` entries, and a warning that says so; None if any stays open.

    The constant is the `stated` one, or else the one that the other entries show.
    """
    if not could_fill(missing):
        return None
    entries = _doubles(values, denominator)
    if stated is not None:
        constant, reason = stated, "as --constant-sum says"
        _require_near(_pair_sums(entries, missing), entries[~missing], stated)
    elif (shown := _shown_sum(values, denominator, missing)) is not None:
        constant, reason = shown, "as the others do; --constant-sum gives another sum"
    elif (usual := _usual_sum(entries, missing)) is not None:
        constant, reason = usual, "which is a guess from their range; --constant-sum settles it"
    else:
        return None
    warn(
        f"filled in {_described(missing, constant)}, so that a payoff and its opposite add up to "
        f"{_spelled(constant)}, {reason}"
    )
    return _completed(values, denominator, missing, constant)


def could_fill(missing: Mask) -> bool:
    """Whether each pair of different strategies has a payoff one way round or the other."""
    if missing.shape[0] != missing.shape[1] or missing.all():
        return False
    return bool(np.count_nonzero(missing & missing.T) == np.count_nonzero(missing.diagonal()))


def how_to_fill(missing: Mask) -> str:
    """The end of a message that refuses the `missing` entries."""
    remedy = "; if a payoff and its opposite have a constant sum, give it with --constant-sum"
    return "a missing match-up is never taken as zero" + (remedy if could_fill(missing) else "")


def without_placeholders(values: NDArray[Any], denominator: int, stated: Fraction | None) -> Exact:
    """Deal with zeros that only stand for the diagonal, or a triangle, of a symmetric game.

    They are replaced if a constant sum is `stated`, and otherwise kept, with a warning.
    """
    size = len(values)
    if stated is None and (size < 3 or values.diagonal().any()):
        return values, denominator
    zeros = np.eye(size, dtype=bool)
    for triangle in (np.tri(size, dtype=bool), np.tri(size, dtype=bool).T):
        if not values[triangle].any():
            zeros = triangle
    if stated is not None:
        if not values.diagonal().any() and (stated or zeros.sum() > size):
            return filled(values, denominator, zeros, stated) or (values, denominator)
        entries = _doubles(values, denominator)
        _require_near(_pair_sums(entries, np.zeros_like(zeros)), entries, stated)
        return values, denominator
    given = _doubles(values[:30, :30], denominator)[~zeros[:30, :30]]
    if zeros.sum() > size:
        constant = Fraction(1) if ((given > 0) & (given < 1)).all() else None
    else:
        constant = _shown_sum(values[:30, :30], denominator, zeros[:30, :30])
    if constant in (1, 100) and given.min() >= 0:
        where = "diagonal and one triangle" if zeros.sum() > size else "diagonal"
        warn(
            f"the zeros on the {where} are read as payoffs; if the others are win rates and the "
            f"zeros only hold a place, give --constant-sum {constant}"
        )
    return values, denominator


def with_complement(values: NDArray[Any], denominator: int, constant: Fraction) -> Exact:
    """``[values, constant - values]``, over one denominator."""
    values, denominator, total = _with_room(values, denominator, constant)
    return np.stack((values, total - values)), denominator


def _completed(values: NDArray[Any], denominator: int, missing: Mask, constant: Fraction) -> Exact:
    values, denominator, half = _with_room(np.where(missing, 0, values), denominator, constant / 2)
    values = np.where(missing, 2 * half - values.T, values)
    own = np.flatnonzero(missing.diagonal())
    values[own, own] = half
    return values, denominator


def _with_room(
    values: NDArray[Any], denominator: int, number: Fraction
) -> tuple[NDArray[Any], int, int | float]:
    """`values` and `number` over one denominator, in a type in which their sums cannot overflow."""
    if values.dtype.kind == "f":
        return values, denominator, float(number * denominator)
    common = math.lcm(denominator, number.denominator)
    factor, numerator = common // denominator, int(number * common)
    largest = max(int(values.max()), -int(values.min()), 1) * factor + 2 * abs(numerator)
    fits = values.dtype != object and largest < 2**62
    return values.astype(np.int64 if fits else object) * factor, common, numerator


def _doubles(values: NDArray[Any], denominator: int) -> Floats:
    exact = values if denominator < 2**62 else values.astype(object)
    return np.asarray(exact / denominator, np.float64)


def _pair_sums(entries: Floats, missing: Mask) -> Floats:
    both = np.triu(~missing & ~missing.T)
    with np.errstate(over="ignore"):
        return entries[both] + entries.T[both]


def _tolerance(given: Floats) -> float:
    """How far rounding may move a sum: a unit in the last place, if that is 1% or less."""
    scale = float(abs(given).max())
    for places in range(7):
        if 10.0**-places <= scale / 50 and np.array_equal(given.round(places), given):
            return 1.001 * 10.0**-places
    return _SINGLE_PRECISION * scale


def _shown_sum(values: NDArray[Any], denominator: int, missing: Mask) -> Fraction | None:
    """The sum on which the pairs that are given both ways round agree."""
    entries = _doubles(values, denominator)
    pairs = np.argwhere(np.triu(~missing & ~missing.T, 1))
    sums, given = _pair_sums(entries, missing), entries[~missing]
    # Equal payoffs, as off the diagonal of a coordination game, have a constant sum by accident.
    if not len(pairs) or (given.min() == given.max() and given[0] not in (0.5, 50)):
        return None
    for usual in _USUAL:
        off = abs(sums - usual)
        # Rounding moves a few sums, but never all of them.
        if off.max() <= _tolerance(given) and off.min() <= _SINGLE_PRECISION * abs(given).max():
            return Fraction(usual)
    if len(sums) < 2 or sums.max() - sums.min() > 1e-12 * abs(given).max():
        return None
    i, j = pairs[0]
    return sum(map(Fraction, values[[i, j], [j, i]].tolist()), Fraction(0)) / denominator


def _usual_sum(entries: Floats, missing: Mask) -> Fraction | None:
    """The sum that a lone triangle suggests: its diagonal's, or that of rates or of margins."""
    if np.triu(~missing & ~missing.T, 1).any():
        return None
    low, high = entries[~missing].min(), entries[~missing].max()
    own = set(entries.diagonal()[~missing.diagonal()].tolist())
    if low < 0 and own <= {0}:
        return Fraction(0)
    if low >= 0 and high <= 1 and own <= {0.5}:
        return Fraction(1)
    if low >= 0 and high <= 100 and own <= {50} and high >= 50:
        return Fraction(100)
    return None


def _require_near(sums: Floats, given: Floats, stated: Fraction) -> None:
    if not len(sums) or (off := abs(sums - float(stated))).max() <= _tolerance(given):
        return
    worst = f"a payoff and its opposite add up to {sums[np.argmax(off)]:.6g}"
    doubt = f"--constant-sum is {_spelled(stated)}, but {worst}"
    if np.median(off) > _NOISE * max(abs(float(stated)), given.max() - given.min()):
        raise InputError(f"{doubt}, and most other pairs miss it too")
    warn(f"{doubt}; the payoffs that are given are kept")


def _described(missing: Mask, constant: Fraction) -> str:
    own = np.count_nonzero(missing.diagonal())
    others = np.count_nonzero(missing) - own
    diagonal = "the diagonal" if own == len(missing) else f"{own:,} of the diagonal's payoffs"
    mirrored = "1 payoff from its" if others == 1 else f"{others:,} payoffs from their"
    parts = {f"{diagonal} (self-play) with {_spelled(constant / 2)}": own}
    parts[f"{mirrored} opposite across the diagonal"] = others
    return " and ".join(part for part, count in parts.items() if count)


def _spelled(number: Fraction) -> str:
    return f"{float(number):.12g}"
