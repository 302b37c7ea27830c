"""What runs have listed and solved so far. Forgetting any of it would change no answer."""

import hashlib
import math
import threading
import time
from collections.abc import Callable, Hashable
from functools import wraps
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from sinkeq.games.sampling.regions import Exits, Region, Sink, absorbed, explore, occupied
from sinkeq.games.sampling.space import Space, key_of
from sinkeq.linsolve.dispatch.config import Config
from sinkeq.linsolve.runtime.arrays import Ints, Mask
from sinkeq.linsolve.runtime.compiled import F
from sinkeq.linsolve.runtime.progress import watching
from sinkeq.linsolve.runtime.threads import use_threads

T = TypeVar("T")
# Everything is forgotten once it takes about this much memory.
_MOST_BYTES, _ENTRY_BYTES = 1 << 29, 200
_UNKNOWN: Any = object()


class Halted(Exception):
    """Time ran out, or Ctrl-C was pressed, in the middle of a run."""


class Trap(NamedTuple):
    """A set that walks never leave: its state of least key, and whether it has only ties."""

    state: Ints
    key: int
    size: int
    flat: bool


def _in_turn(method: F) -> F:
    @wraps(method)
    def locked(atlas: "Atlas", *arguments: Any, **options: Any) -> Any:
        with atlas.lock:
            return method(atlas, *arguments, **options)

    return cast(F, locked)


class Atlas:
    """Traps, solved regions and sinks, each of up to `max_states` states. Threads share it."""

    def __init__(self, max_states: int, config: Config, halt: Mask) -> None:
        self.max_states, self._config, self._halt = max_states, config, halt
        self._known: dict[Hashable, Any] = {}
        # Listing is mostly Python, and two threads would often list the same states.
        self._bytes, self.lock = 0, threading.RLock()

    def knows(self, space: Space, key: int) -> bool:
        """Whether `trap` would answer with no search."""
        return ("trap", space.name, key) in self._known

    @_in_turn
    def trap(
        self, space: Space, state: Ints, key: int, budget: int, seconds: float = math.inf
    ) -> Trap | None:
        """The trap that holds `state`, if that is known or is found in `budget` and `seconds`."""
        known: Trap | None = self._known.get(("trap", space.name, key), _UNKNOWN)
        if known is not _UNKNOWN or not seconds:
            return None if known is _UNKNOWN else known
        if (region := self._explore(space, state, budget, False, True, seconds)) is None:
            return None
        found: list[Trap | None] = [None] * len(region.states)
        gaining = np.bincount(region.sources, region.weights > 0, len(found)) > 0
        for members in region.chain().closed_classes(epsilon=True):
            least, flat = members[np.argmin(region.keys[members])], not gaining[members].any()
            trap = Trap(region.states[least].copy(), int(region.keys[least]), members.size, flat)
            for member in members.tolist():
                found[member] = trap
        names = (("trap", space.name, key) for key in region.keys.tolist())
        self._remember(dict(zip(names, found, strict=True)))
        return found[0]

    @_in_turn
    def exits(
        self, space: Space, state: Ints, budget: int, *, all_ties: bool, closed: bool = False
    ) -> Exits | None:
        """The region that `explore` lists, solved; or None if it must be `closed` and is not."""
        name = "exits", space.name, key_of(state), budget, all_ties, closed
        exits: Exits | None = self._known.get(name, _UNKNOWN)
        if exits is _UNKNOWN:
            if (region := self._explore(space, state, budget, all_ties, closed)) is None:
                self._remember({name: None})
                return None
            exits = Exits(space, region, self._solved(absorbed, region))
            self._remember({name: exits}, 2 * region.states.nbytes + 4 * region.arrivals.nbytes)
        return exits

    def known_sink(self, space: Space, key: int) -> Sink | None:
        """The sink that holds the state with this `key`, if it has been solved."""
        return self._known.get(("sink", space.name, key))

    @_in_turn
    def sink(self, space: Space, least: Ints) -> Sink:
        """The sink whose state of least key is `least`. Starting there fixes how sums round."""
        if (sink := self.known_sink(space, key_of(least))) is None:
            region = self._explore(space, least, self.max_states, True, True)
            assert region is not None
            sink = Sink(region, self._solved(occupied, region))
            names = (("sink", space.name, key) for key in region.keys.tolist())
            self._remember(dict.fromkeys(names, sink), 2 * sink.states.nbytes)
        return sink

    def _explore(
        self,
        space: Space,
        state: Ints,
        budget: int,
        all_ties: bool,
        closed: bool,
        seconds: float = math.inf,
    ) -> Region | None:
        deadline = time.monotonic() + seconds

        def late() -> bool:
            if self._halt[0]:
                raise Halted
            return time.monotonic() > deadline

        return explore(space, state, budget, late, all_ties, closed)

    def _solved(self, solve: Callable[[Region, Config], T], region: Region) -> T:
        """A network repeats one small chain in many places, so a solution goes by the edges."""
        digest = hashlib.blake2b()
        for part in region.sources, region.targets, region.weights:
            digest.update(part.data)
        name = solve, len(region.states), digest.digest()
        solution: T = self._known.get(name, _UNKNOWN)
        if solution is _UNKNOWN:
            # Sums split among threads round differently, and a seed promises the same digits.
            with use_threads(1), watching(lambda *_: None):
                solution = solve(region, self._config)
            self._remember({name: solution}, 32 * len(region.states))
        return solution

    def _remember(self, entries: dict[Any, Any], held: int = 0) -> None:
        if self._bytes > _MOST_BYTES:
            self._known, self._bytes = {}, 0
        self._bytes += held + _ENTRY_BYTES * len(entries)
        self._known.update(entries)
