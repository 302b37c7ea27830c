"""Asking for memory before a scan needs it, at an even pace and in few instructions.

A cache line holds `BUNDLE` doubles. So for each bundle of that many lines, an array must supply
about one cache line for each strategy. A bundle is scanned in four pairs. Each pair serves one of
four *streams*, and asks for its next cache line at every step.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from sinkeq.linsolve.runtime.arrays import Ints
from sinkeq.linsolve.runtime.compiled import inner_kernel, kernel

BUNDLE = 8
_STREAMS = 4
#: Each stream's next address, and then each one's step.
Wishes: TypeAlias = Ints


class Stream(NamedTuple):
    """In bytes: a bundle's wishes begin at ``base + per_line · line + per_first · first state``."""

    base: int
    per_line: int
    per_first: int
    step: int


@kernel
def wish_list() -> Wishes:
    """Room for the streams."""
    return np.zeros(2 * _STREAMS, np.int64)


@inner_kernel
def renew(wishes: Wishes, place: int, stream: Stream, line: int, first: int) -> None:
    """Put the `stream` at this `place` on the list, for the bundle that begins with `line`."""
    wishes[place] = stream.base + stream.per_line * line + stream.per_first * first
    wishes[_STREAMS + place] = stream.step


@inner_kernel
def granted(wishes: Wishes, turn: int, steps: int) -> tuple[int, int]:
    """The address and step of the stream whose `turn` it is, which moves on so many `steps`."""
    place = turn & _STREAMS - 1
    address, step = wishes[place], wishes[_STREAMS + place]
    if steps:
        wishes[place] = address + steps * step
    return address, step
