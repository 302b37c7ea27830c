"""Transposed solves by block Gauss–Seidel over an operator's parts, with BiCGStab around it.

Let y_i = P_iᵀ x be the inflow along part i, so that x = b + Σ y_i. A part's *turn* solves exactly
for its own inflow, given the others'. That costs about as much as its product, and follows the
walk for as long as it keeps to that part. The listed rows go first, and take one step.

A *cycle* of all the turns is an affine map, whose fixed point BiCGStab finds. Its unknowns are the
inflows of all parts but the first, and the visits to the listed rows.

Where the walk lingers on a few nodes, as among the highest bids of an auction, each cycle is
followed by cheap ones on those nodes alone. That leaves the fixed point where it was.
"""

from collections.abc import Callable

import numpy as np

from sinkeq.backends.krylov.bicgstab import bicgstab
from sinkeq.backends.krylov.rays import Rays
from sinkeq.linsolve import Laplacian
from sinkeq.linsolve.toolkit import (
    Edges,
    Floats,
    Ints,
    Turns,
    fast_kernel,
    grid_of,
    in_parallel,
    listed_edges,
    multiply,
    short,
)

# Past this many listed edges for each state, it pays to set a whole vector from them.
_MANY_EDGES = 1 / 8
# The cheap cycles are on these shares of the nodes, if the first has `_LINGERS` of the visits.
_BUSY_SHARES, _LINGERS = (0.3, 0.1, 0.03), 0.7
# The visits are those of the walks that are left after so many cycles.
_LOOKS = 4


class InTurns:
    """Solves Aᵀ x = b for a system whose operator has these `turns`."""

    def __init__(self, system: Laplacian, turns: Turns, states: int) -> None:
        self._system, self._turns, self._states = system, turns, states
        weights = system.weights
        self._listed = np.append(weights.replaced, np.arange(states, system.size))
        if (rows := weights.scaled) is not None:  # The other rows are empty.
            rows = rows._replace(starts=np.append(rows.starts[self._listed], rows.starts[-1]))
        self._rows = rows
        # For many edges: what sets a vector to one step from the listed rows.
        self._step: Callable[[Floats, Floats], object] | None = None
        if rows is not None and rows.targets.size > _MANY_EDGES * states:
            self._rows, self._step = None, _whole_step(system, rows, self._listed)
        self._fed = (
            self._listed[:0]
            if self._rows is None
            else np.unique(self._rows.targets).astype(np.intp)
        )
        self._busy: list[Turns] | None = None

    def solve(self, b: Floats, rtol: float, max_cycles: int, norm: float) -> tuple[Floats, int]:
        """x and the cycles that it took."""
        first, given = np.empty(self._states), np.zeros(b.size)

        def apply(y: Floats, out: Floats) -> None:
            self._run(None, y, out, first, given)

        y, left = np.zeros((2, (self._turns.count - 1) * self._states + self._listed.size))
        self._run(b, y, left, first, given)
        given[:], spent = 0, 1
        if self._busy is None and max_cycles > 4 * _LOOKS:
            spent += self._look(b, y, left, first, given)
        used, budget = 0, max_cycles - spent - 1
        if budget > 0 and (length := np.linalg.norm(left)) > (goal := rtol * np.linalg.norm(b)):
            y, used = bicgstab(apply, left, float(goal / length), budget, norm, y, fixed_point=True)
        else:
            y += left
        self._run(b, y, y, first, x := given)
        x[: self._states] = first
        for inflow in self._inflows(y):
            x[: self._states] += inflow
        np.copyto(x, b, where=self._system.absorbing)
        return x, spent + used + 1

    def _look(self, b: Floats, y: Floats, left: Floats, first: Floats, given: Floats) -> int:
        """Take plain cycles, to see where the walk lingers. Returns their number.

        `left` is and remains the residual of `y`.
        """
        for _ in range(_LOOKS - 1):
            y += left
            self._run(None, left, left, first, given)
        visits, self._busy = np.abs(sum(self._inflows(left), first)), []
        for turns, held in self._turns.busiest(visits, _BUSY_SHARES):
            if not self._busy and not held > _LINGERS * visits.sum():
                return _LOOKS - 1
            self._busy.append(turns)
        y += left
        self._run(b, y, left, first, given)
        left -= y
        given[:] = 0
        return _LOOKS

    def _inflows(self, y: Floats) -> list[Floats]:
        return list(y[: y.size - self._listed.size].reshape(-1, self._states))

    def _run(self, b: Floats | None, y: Floats, out: Floats, first: Floats, given: Floats) -> None:
        """Take `y` through a cycle, and the cheap ones after it, into `out`, which may be `y`.

        `given` is left holding b with the inflow from listed rows, and `first` that with the first
        part's inflow.
        """
        states, listed = self._states, self._listed
        inflows, visits = [first, *self._inflows(y)], y[y.size - listed.size :]
        extra = None if b is None and self._system.weights.scaled is None else given[:states]
        if b is not None:
            given[:] = b
        for turns in self._turns, *(self._busy or ()):
            if turns is self._turns or self._step is None:  # Many rows are not worth it.
                self._send(visits, b, given)
            for turn, inflow in enumerate((first, *self._inflows(out))):
                others = inflows[:turn] + inflows[turn + 1 :]
                turns.take(turn, others, inflow, None if turn else extra)
                inflows[turn] = inflow
            visits, replaced = given[listed], self._system.weights.replaced
            visits[: replaced.size] = sum(inflow[replaced] for inflow in inflows)
        out[out.size - listed.size :] = visits

    def _send(self, visits: Floats, b: Floats | None, given: Floats) -> None:
        """given = b + one step from these `visits` to the listed rows.

        Where no listed row leads, it must be b already, or zero if there is no b.
        """
        sent = visits * self._system.weights.scale[self._listed]
        if self._step is not None:
            self._step(sent, given)
            if b is not None:
                given += b
        elif self._rows is not None:
            given[self._fed] = 0 if b is None else b[self._fed]
            multiply(self._rows, sent, given, True)


def _whole_step(system: Laplacian, rows: Edges, nodes: Ints) -> Callable[[Floats, Floats], object]:
    """A function that, given x and `out`, sets out = Wᵀ x for the `rows` of these `nodes`."""
    grid = grid_of(system)
    if grid and system.size == grid.counts.prod() and (rays := Rays(grid.counts, nodes)).are(rows):
        return rays.send
    columns = listed_edges(system.size, rows.targets, rows.sources(), rows.weights)
    return lambda x, out: in_parallel(_gather, out.size, columns, x, out)


@fast_kernel
def _gather(start: int, stop: int, columns: Edges, x: Floats, out: Floats) -> None:
    """These rows of out = W x."""
    starts, targets, weights, _ = columns
    for i in range(np.uint64(start), np.uint64(stop)):
        total = 0.0
        for k in range(np.uint64(starts[i]), np.uint64(starts[i + np.uint64(1)])):
            short()
            total += weights[k] * x[np.uint32(targets[k])]
        out[i] = total
