"""Levelling on an operator, at the cost of a few of its own products a step."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from sinkeq.linsolve.certify.arithmetic import UNDERFLOW, UNIT, pair_add, pair_scale, scale_pairs
from sinkeq.linsolve.certify.relative import Relative
from sinkeq.linsolve.certify.wide import Wide, narrowed, widened
from sinkeq.linsolve.runtime.arrays import Floats, Ints
from sinkeq.linsolve.runtime.compiled import fast_kernel, kernel, streamed
from sinkeq.linsolve.runtime.errors import SolverError
from sinkeq.linsolve.systems.laplacian import Laplacian
from sinkeq.linsolve.wells.layers import Layers
from sinkeq.linsolve.wells.levelled import InnerSolver, Levelled, damping, refine
from sinkeq.linsolve.wells.nest import NOWHERE
from sinkeq.linsolve.wells.tree import Balances, Tree, heavy_tree, tree_errors

_MOST_SWEEPS, _MOST_SETTLING = 200, 30
# Settling takes this share of each step, so that it does not circle, and ends at steps this small.
_PACE, _SETTLED = 0.8, 0.25


class UnlistedWells(Relative):
    """Solves across the wells of an operator. It works in doubles, on the scaled rows."""

    needs_positive = True

    def __init__(self, system: Laplacian, solver: InnerSolver) -> None:
        super().__init__(system)
        self._weights, self._solver = system.weights, solver
        if not (self._weights.operator and self._weights.operator.parts()):
            raise SolverError("its wells cannot be found without listing its edges")
        scaled = self._weights.scaled
        if scaled is not None and scaled.weights.min(initial=1) < 2.0**-700:
            raise SolverError("its weights span more than a double's range")
        self._layers = Layers(self._weights)
        self._reversal: tuple[_Onward, float] | None = None
        self.finding = str(self._layers.nest)

    @cached_property
    def totals(self) -> Wide:
        return widened(sum(self._layers.totals, np.zeros(1)), self._weights.shift)

    def multiply(self, x: Wide, transpose: bool) -> Wide:
        shift, out = self._weights.shift, np.zeros(self.absorbing.size)
        values, power = _as_doubles(x, shift if transpose else 0)
        self._weights.multiply(values, out, transpose)
        return widened(out, power + (0 if transpose else shift))

    def visits(self, source: Wide, goal: float) -> tuple[Wide, Floats]:
        values, power = _as_doubles(source, 0)
        estimate, errors = self._refined(values, goal)
        x = estimate.x
        del estimate, values
        return widened(x, power - self._weights.shift), errors

    def values(self, reward: Wide, goal: float) -> tuple[Wide, float]:
        if self._reversal is None or self._reversal[1] > goal:
            onward, errors = self._refined(np.ones(self.absorbing.size), goal / 4)
            # As for a `Reversal`, whose weights leave out the low parts of z.
            self._reversal = onward, 2 * float(errors.sum()) + 2 * UNIT * errors.size
        onward, error = self._reversal
        values, power = _as_doubles(reward, -self._weights.shift)
        estimate = _Backward(onward, values)
        error += float(refine(estimate, self._solver, goal / 2).sum())
        return widened(estimate.x, power), error

    def _refined(self, source: Floats, goal: float) -> tuple["_Onward", Floats]:
        source[self.absorbing] = 0
        estimate = _Onward(self._layers, source, self._weights.flow_error)
        return estimate, refine(estimate, self._solver, goal)


def _as_doubles(x: Wide, shift: Ints | int) -> tuple[Floats, int]:
    """(values, power) with x · 2**shift = values · 2**power, and the largest value near 1."""
    exponents, used = x.exponents + shift, x.mantissas > 0
    power = int(exponents.max(where=used, initial=-(2**62))) if used.any() else 0
    values = narrowed(Wide(x.mantissas, exponents - power))
    if values.min(where=used, initial=1) < 2.0**-700:
        raise SolverError("its right-hand side spans more than a double's range")
    return values, power


class _Estimate(ABC):
    """x + rest, for a transposed system whose edges lie in `layers`, in either direction.

    `outward` has each node's weight out in each layer. `leaving` is what flows out of each well.
    """

    outward: list[Floats]
    leaving: Floats

    def __init__(self, layers: Layers, source: Floats, x: Floats, flow_error: float) -> None:
        self.layers, self.source, self.flow_error = layers, source, flow_error
        self.x, self._rest = x, np.zeros(x.size)
        self.crowding = np.sqrt(flow_error) / UNIT / 32

    @abstractmethod
    def _inflow(self, layer: int, x: Floats, factors: Floats, out: Floats) -> None:
        """out += what x · factors sends to each node in this layer."""

    @abstractmethod
    def _net_inflow(self, layer: int, high: Floats, low: Floats) -> None:
        """(high, low) += inflow less outflow of `x` in this layer, in pairs."""

    @abstractmethod
    def _handled(self, layer: int) -> Floats:
        """The weights on whose flows `_net_inflow` rounds, besides those that flow in."""

    @abstractmethod
    def _rescale(self) -> None:
        """Bring `leaving` up to date."""

    @abstractmethod
    def errors(self) -> Floats: ...

    def linearised(self, rescale: bool) -> tuple[Levelled, Floats]:
        layers, nest, x = self.layers, self.layers.nest, self.x
        if rescale:
            self._rescale()
        per_flux, shares = self._per_flux()
        weights = shares / self.leaving

        def product(e: Floats, out: Floats) -> None:
            out[:] = 0
            amounts = self._add_net_inflow(e, out)
            streamed(_per_node, x.size, x, e, self.outward[0], per_flux, out)
            nest.spread(amounts * -weights, out)

        self._balances = self._balance()
        b = self._balances.nodes * per_flux
        nest.spread(self._balances.wells * weights, b)
        return Levelled(layers.absorbing, product), b

    def _per_flux(self) -> tuple[Floats, Floats]:
        """One over each node's flux, or zero where the walk stops; and each well's `damping`."""
        nest, flux = self.layers.nest, self.x * self._outward_sum
        passing = np.zeros(nest.parents.size)
        _sum_by_well(nest.innermost, flux, passing)
        _sum_by_well(nest.parents, self.leaving, passing)
        np.divide(1, flux, out=flux, where=~self.layers.absorbing)
        return flux, damping(self.leaving, passing)

    @cached_property
    def _outward_sum(self) -> Floats:
        return sum(self.outward[1:], self.outward[0])

    def _add_net_inflow(self, e: Floats, out: Floats) -> Floats:
        """out += inflow less outflow of x·e, but for layer 0's outflow. Returns each well's."""
        x, layers, count = self.x, self.layers, self.leaving.size
        amounts = np.zeros(count)
        for layer in range(layers.nest.rounds, 0, -1):
            self._inflow(layer, x, e, out)
            arguments = x, e, self.outward[layer], out, layers.members[layer - 1], count
            amounts += sum(streamed(_close_layer, x.size, *arguments))
        self._inflow(0, x, e, out)
        return amounts

    def correct(self, change: Floats) -> None:
        streamed(scale_pairs, change.size, self.x, self._rest, change)

    def _balance(self) -> Balances:
        """The balances of x + rest, without their slack."""
        layers, count = self.layers, self.layers.nest.parents.size
        high, low, ones = self.source.copy(), np.zeros(self.x.size), np.ones(self.x.size)
        wells = np.zeros(count)
        for layer in range(layers.nest.rounds, -1, -1):
            self._net_inflow(layer, high, low)
            if self._rest.any():
                self._inflow(layer, self._rest, ones, low)
                low -= self._rest * self.outward[layer]
            if layer:
                wells += _sum_pairs_by_well(layers.members[layer - 1], high, low, count)
        high += low
        return Balances(high, low[:0], wells, low[:0])

    def _errors(self, tree: Tree, flows: Floats) -> Floats:
        """Rounding is relative to all that flows in and out, which is twice the outflow and net."""
        layers, (nodes, _, wells, _) = self.layers, self._balances
        handled, of_wells = np.zeros(nodes.size), np.zeros(wells.size)
        for layer in range(layers.nest.rounds, -1, -1):
            handled += self.x * self._handled(layer)
            if layer:
                _sum_by_well(layers.members[layer - 1], handled, of_wells)
        rate = 8 * self.flow_error
        well_slack = (rate + 16 * nodes.size * UNIT**2) * (of_wells + np.abs(wells))
        well_slack += 2 * UNIT * np.abs(wells) + nodes.size * UNDERFLOW
        handled *= rate
        handled += (rate + 2 * UNIT) * np.abs(nodes) + UNDERFLOW
        balances = Balances(nodes.copy(), handled, wells.copy(), well_slack)
        errors = tree_errors(tree, flows, layers.nest, balances)
        errors[0] += 2 * UNIT  # The answer leaves out `rest`.
        return errors


class _Onward(_Estimate):
    """The walk's visits, over the rows' sums."""

    def __init__(self, layers: Layers, source: Floats, flow_error: float) -> None:
        super().__init__(layers, source, _first_estimate(layers, source), flow_error)
        self.outward = layers.totals
        self._settle()

    def _settle(self) -> None:
        """Multiply each node and each well by about its inflow over its outflow, a few times.

        The first estimate spreads a well's visits evenly, and levelling needs their real shape.
        """
        x, ones, surplus = self.x, np.ones(self.x.size), np.empty(self.x.size)
        for _ in range(_MOST_SETTLING):
            self._rescale()
            (per_flux, shares), surplus[:] = self._per_flux(), self.source
            gains = np.maximum(1 + self._add_net_inflow(ones, surplus) / self.leaving, 1e-3)
            logs = _PACE * shares * np.log(gains)
            furthest = float(np.abs(logs).max(initial=0))
            self.layers.nest.hand_down(logs)
            arguments = x, self.outward[0], per_flux, surplus, self.layers.nest.innermost
            unsettled = sum(streamed(_relax, x.size, *arguments, np.exp(logs)))
            if not unsettled and furthest < _SETTLED:
                return

    @cached_property
    def tree(self) -> Tree:
        """It is grown when x is first near enough to be judged."""
        return heavy_tree(self.layers, self.x)

    def errors(self) -> Floats:
        return self._errors(self.tree, self.x[self.tree.tails] * self.tree.weights)

    def _inflow(self, layer: int, x: Floats, factors: Floats, out: Floats) -> None:
        self.layers.push(layer, x, factors, out)

    def _net_inflow(self, layer: int, high: Floats, low: Floats) -> None:
        self.layers.push_precisely(layer, self.x, high, low)

    def _handled(self, layer: int) -> Floats:
        return self.outward[layer]

    def _rescale(self) -> None:
        self.leaving = np.zeros(self.layers.nest.parents.size)
        for members, leaks in zip(self.layers.members, self.layers.leaks, strict=True):
            _sum_by_well(members, self.x * leaks, self.leaving)


class _Backward(_Estimate):
    """The forward solution h, as the visits of the `Reversal` that z gives. It should be near 1."""

    def __init__(self, onward: _Onward, reward: Floats) -> None:
        layers, self._z, self._tree = onward.layers, onward.x, onward.tree
        source = self._z * reward
        level = float(source.sum() / onward.source.sum())
        super().__init__(layers, source, level * ~layers.absorbing, onward.flow_error)
        self._left_by_z = onward.leaving
        self.outward, self._net_of_z = [], []
        for layer in range(layers.nest.rounds + 1):
            inflow, (high, low) = np.zeros(layers.size), np.zeros((2, layers.size))
            if layer == layers.nest.rounds:
                inflow, high = onward.source.copy(), onward.source.copy()
            layers.push(layer, self._z, np.ones(layers.size), inflow)
            layers.push_precisely(layer, self._z, high, low)
            self.outward.append(inflow)
            self._net_of_z.append((high, low))

    def errors(self) -> Floats:
        tree, stops = self._tree, self.layers.absorbing[self._tree.heads]
        # Turned round, an edge into an absorbing node is a part of the source.
        flows = self._z[tree.tails] * tree.weights * self.x[tree.heads]
        flows[stops] = self.source[tree.tails[stops]]
        return self._errors(tree, flows)

    def _inflow(self, layer: int, x: Floats, factors: Floats, out: Floats) -> None:
        self.layers.pull(layer, x * factors, self._z, out)

    def _net_inflow(self, layer: int, high: Floats, low: Floats) -> None:
        # z·W h - h·Wᵀ z = z·(W h - D h) - h·(Wᵀ z - D z).
        for products, nodes in self.layers.bundles[layer]:
            n, (own, own_low, factors) = products.size, np.zeros((3, products.size))
            products.flow(self.x[:n], own, own_low, False)
            factors[nodes] = self._z[:n][nodes]
            _add_scaled(own, own_low, factors, high, low)
        _add_scaled(*self._net_of_z[layer], -self.x, high, low)

    def _handled(self, layer: int) -> Floats:
        return self.outward[layer] + self._z * self.layers.totals[layer]

    def _rescale(self) -> None:
        self.leaving = self._left_by_z * float(self.x.mean(where=~self.layers.absorbing))


def _first_estimate(layers: Layers, source: Floats) -> Floats:
    """Let the source flow, each outermost well passing on at once all that it is given."""
    labels, count, top = layers.nest.labels, layers.nest.label_count, layers.nest.rounds
    free, passing = ~layers.absorbing, np.zeros(labels.size)
    # A bundle that leads out of a well may also lead back into it.
    returning = layers.shapes * (layers.totals[top] - layers.leaks[-1]) if top else 0
    for _ in range(_MOST_SWEEPS):
        arriving = source - returning * passing
        layers.push(top, layers.shapes, passing, arriving)
        before, passing = passing, np.maximum(np.bincount(labels, arriving, count)[labels], passing)
        if (passing < 4 * before).all(where=free):
            return np.asarray(passing * layers.shapes)
    raise SolverError("its visits span more than a double's range, or its paths are too long")


@kernel
def _sum_by_well(wells: Ints, values: Floats, sums: Floats) -> None:
    for i, well in enumerate(wells):
        if well != NOWHERE:
            sums[well] += values[i]


@kernel
def _sum_pairs_by_well(wells: Ints, high: Floats, low: Floats, count: int) -> Floats:
    sums, rests = np.zeros(count), np.zeros(count)
    for i, well in enumerate(wells):
        if well != NOWHERE:
            total, rest = pair_add(sums[well], rests[well], high[i], low[i])
            sums[well], rests[well] = pair_add(total, 0.0, rest, 0.0)
    return sums


@kernel
def _add_scaled(own: Floats, own_low: Floats, factors: Floats, high: Floats, low: Floats) -> None:
    """(high, low) += (own, own_low) · factors."""
    for i, factor in enumerate(factors):
        part, rest = pair_scale(own[i], own_low[i], factor)
        high[i], low[i] = pair_add(high[i], low[i], part, rest)


@fast_kernel
def _close_layer(
    start: int,
    stop: int,
    x: Floats,
    e: Floats,
    outward: Floats,
    net: Floats,
    wells: Ints,
    count: int,
) -> Floats:
    """Take the outflow of x·e from `net`, and return each well's sum of what is left."""
    sums = np.zeros(count)
    x, e, outward, net = x[start:stop], e[start:stop], outward[start:stop], net[start:stop]
    for i in range(x.size):
        net[i] -= x[i] * e[i] * outward[i]
    for i, well in enumerate(wells[start:stop]):
        if well != NOWHERE:
            sums[np.uint32(well)] += net[i]
    return sums


@fast_kernel
def _relax(
    start: int,
    stop: int,
    x: Floats,
    outward: Floats,
    per_flux: Floats,
    net: Floats,
    innermost: Ints,
    factors: Floats,
) -> int:
    """Move x towards its inflow, and scale it by its well's factor. Returns how many were far."""
    far = 0
    for i in range(start, stop):
        ratio = max(1 + (net[i] - x[i] * outward[i]) * per_flux[i], 1e-12)
        far += not 0.5 < ratio < 2
        x[i] *= min(1 + _PACE * (ratio - 1), 2 * ratio)
        if innermost[i] != NOWHERE:
            x[i] *= factors[innermost[i]]
    return far


@fast_kernel
def _per_node(
    start: int, stop: int, x: Floats, e: Floats, outward: Floats, per_flux: Floats, net: Floats
) -> None:
    """Turn `net` into outflow less inflow, over the flux; or into e, where there is no flux."""
    x, e, outward, net = x[start:stop], e[start:stop], outward[start:stop], net[start:stop]
    per_flux = per_flux[start:stop]
    for i in range(x.size):
        net[i] = (x[i] * e[i] * outward[i] - net[i]) * per_flux[i] if per_flux[i] else e[i]
