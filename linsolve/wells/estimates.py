"""Estimates of a solution on an operator, with their balances at every node and every well."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from sinkeq.linsolve.certify.arithmetic import UNDERFLOW, UNIT, pair_add, pair_scale, scale_pairs
from sinkeq.linsolve.runtime.arrays import Floats
from sinkeq.linsolve.runtime.compiled import fast_kernel, kernel
from sinkeq.linsolve.runtime.errors import SolverError
from sinkeq.linsolve.runtime.threads import streamed
from sinkeq.linsolve.wells.layers import Layers
from sinkeq.linsolve.wells.levelled import Linearised
from sinkeq.linsolve.wells.outflows import Outflows
from sinkeq.linsolve.wells.tree import Balances, Tree, heavy_tree, tree_errors

_MOST_SWEEPS = 200
_NOTHING = np.empty(0)


class _Estimate(ABC):
    """x + rest, for a transposed system on the operator's edges or on their reversal."""

    _balances: Balances

    def __init__(self, layers: Layers, source: Floats, x: Floats) -> None:
        self.layers, self.source, self.x, self._rest = layers, source, x, np.zeros(x.size)
        self._weights, self._nest = layers.weights, layers.nest
        self.crowding = layers.weights.depth / 50

    @abstractmethod
    def _flux(self) -> Floats:
        """What flows out of each node."""

    @abstractmethod
    def _net(self, x: Floats, e: Floats, v: Floats, out: Floats) -> Floats:
        """out = each node's inflow less its outflow, for v = x·e. Returns each well's."""

    @abstractmethod
    def _precise_net(self) -> tuple[Floats, Floats]:
        """The same for x with the source, good to pairs: the nodes', and the wells' table."""

    @abstractmethod
    def _per_node(self, net: Floats, per_flux: Floats) -> None:
        """Turn the nodes' balances into the relative changes that they call for."""

    @abstractmethod
    def _outflows(self) -> Outflows:
        """What flows out of each well."""

    @abstractmethod
    def errors(self) -> Floats: ...

    def linearised(self) -> Linearised:
        per_flux, outflows = self._flux(), self._outflows()
        np.divide(1, per_flux, out=per_flux, where=~self.layers.absorbing)
        self._units, v = (per_flux, outflows.totals), np.empty(self.x.size)

        def surplus(e: Floats, out: Floats) -> Floats:
            wells = self._net(self.x, e, v, out)
            self._per_node(out, per_flux)
            return np.asarray(wells / outflows.totals)

        return Linearised(surplus, outflows, self.layers.absorbing)

    def surplus(self, precise: bool) -> tuple[Floats, Floats]:
        per_flux, leaving = self._units
        del self._units
        if precise:
            nodes, (high, low, sizes) = self._precise_net()
            own = np.empty(nodes.size)
            if self._rest.any():
                low += self._net(self._rest, v := np.ones(nodes.size), v, own)
                nodes += own
            own[:], wells = nodes, high + low
            self._balances = Balances(nodes, _NOTHING, wells, sizes)
        else:
            own, wells = self.source.copy(), self._nest.summed(self.source)
        self._per_node(own, per_flux)
        return own, wells / leaving

    def regroup(self) -> None:  # noqa: B027
        """The layers stay as they are."""

    def scale(self, e: Floats) -> None:
        self.x *= e
        self._rest[:] = 0

    def correct(self, change: Floats) -> None:
        del self._balances
        streamed(scale_pairs, change.size, self.x, self._rest, change)

    def _errors(self, tree: Tree, flows: Floats) -> Floats:
        """Rounding is relative to all that flows in and out: twice the outflow, and the net."""
        nodes, _, wells, sizes = self._balances
        rate, terms = 16 * self._weights.flow_error, nodes.size * self._weights.depth
        slack = rate * self._flux()
        slack += (rate + 4 * UNIT) * np.abs(nodes) + UNDERFLOW
        well_slack = (rate + terms * UNIT**2) * sizes + 4 * UNIT * np.abs(wells) + terms * UNDERFLOW
        balances = Balances(nodes.copy(), slack, wells.copy(), well_slack)
        errors = tree_errors(tree, flows, self._nest, balances)
        errors[0] += 2 * UNIT  # The answer leaves out `rest`.
        return errors


class Onward(_Estimate):
    """The walk's visits, over the rows' sums."""

    def __init__(self, layers: Layers, source: Floats) -> None:
        super().__init__(layers, source, layers.shapes.copy())
        self._totals = layers.totals()
        self._flood()

    @cached_property
    def tree(self) -> Tree:
        """It is grown when x is first near enough to be judged."""
        return heavy_tree(self.layers, self.x)

    def errors(self) -> Floats:
        return self._errors(self.tree, self.x[self.tree.tails] * self.tree.weights)

    def _flood(self) -> None:
        """Let the source flow, each outermost well passing on at once all that it is given."""
        nest, shapes, free = self._nest, self.layers.shapes, ~self.layers.absorbing
        passing, into_wells = np.zeros(nest.label_count), nest.summed(self.source)
        arriving = np.concatenate((self.source, into_wells))
        used = np.zeros(passing.size, bool)
        used[nest.labels] = free
        for _ in range(_MOST_SWEEPS):
            settled = (arriving < 4 * passing).all(where=used)
            np.maximum(passing, arriving, out=passing)
            np.multiply(shapes, passing[nest.labels], out=self.x)
            if settled:
                return
            arriving[: nest.size] = self.source
            self._weights.multiply(self.x, arriving[: nest.size], True)
            net = self.layers.net_inflows(self.x)
            arriving[nest.size :] = into_wells + net + passing[nest.size :]
        raise SolverError("its visits span more than a double's range, or its paths are too long")

    def _flux(self) -> Floats:
        return self.x * self._totals

    def _net(self, x: Floats, e: Floats, v: Floats, out: Floats) -> Floats:
        streamed(_start_net, v.size, x, e, self._totals, v, out)
        self._weights.multiply(v, out, True)
        return self.layers.net_inflows(v)

    def _precise_net(self) -> tuple[Floats, Floats]:
        high, low = self.source.copy(), np.zeros(self.x.size)
        self._weights.flow(self.x, high, low, True)
        high += low
        return high, self.layers.precise_net_inflows(self.x, _NOTHING, [self.source])

    def _per_node(self, net: Floats, per_flux: Floats) -> None:
        self.layers.sweep(net, True)
        streamed(_multiply_by, net.size, net, per_flux)

    def _outflows(self) -> Outflows:
        return Outflows(self._nest, self.layers.leaks, self.x)


class Backward(_Estimate):
    """A forward solution h that is nearly level in each well, as
    the visits of the `Reversal` that z gives.

    With a source of 1 for z, node i's balance is z_i (W h)_i + z_i c_i - h_i ((Wᵀ z)_i + 1).
    """

    def __init__(self, onward: Onward, reward: Floats) -> None:
        layers, self._z, self._tree = onward.layers, onward.x, onward.tree
        self._free = onward.source
        source = self._z * reward
        super().__init__(layers, source, self._free * (source.sum() / self._free.sum()))
        self._outward = self._free.copy()
        self._weights.multiply(self._z, self._outward, True)
        self._net_of_z = self._free.copy(), np.zeros(source.size)
        self._weights.flow(self._z, *self._net_of_z, True)

    def errors(self) -> Floats:
        tree, stops = self._tree, self.layers.absorbing[self._tree.heads]
        flows = self._z[tree.tails] * tree.weights * self.x[tree.heads]
        # Turned round, the edges into absorbing nodes are the source.
        flows[stops] = self.source[tree.tails[stops]]
        # Every node also has an edge to the root. It serves where h falls steeply along the tree.
        steep = (own := self.x[tree.order]) > 4 * self._weights.depth * flows
        above = np.where(steep, np.int32(self.x.size), tree.above)
        return self._errors(tree._replace(above=above), np.where(steep, own, flows))

    def _flux(self) -> Floats:
        return self.x * self._outward

    def _net(self, x: Floats, e: Floats, v: Floats, out: Floats) -> Floats:
        v[:], out[:] = x * e, 0
        self._weights.multiply(v, out, False)
        out *= self._z
        out -= v * self._outward
        return -self.layers.net_inflows(self._z, v) - self._nest.summed(v)

    def _precise_net(self) -> tuple[Floats, Floats]:
        # z·W h - h·Wᵀ z = z·(W h - D h) - h·(Wᵀ z - D z).
        gain, high, low = np.zeros((2, self.x.size)), self.source.copy(), np.zeros(self.x.size)
        self._weights.flow(self.x, gain[0], gain[1], False)
        _add_scaled(gain[0], gain[1], self._z, high, low)
        _add_scaled(*self._net_of_z, -self.x, high, low)
        wells = self.layers.precise_net_inflows(self._z, self.x, [-self.source, self.x])
        wells[:2] *= -1
        return high + low, wells

    def _per_node(self, net: Floats, per_flux: Floats) -> None:
        streamed(_multiply_by, net.size, net, per_flux)
        self.layers.sweep(net, False)

    def _outflows(self) -> Outflows:
        # Turned round, a well is left where z enters it. Within a well h is nearly level, so the
        # nodes by which z leaves will do as well.
        return Outflows(self._nest, self.layers.leaks, self._z * self.x)


@kernel
def _add_scaled(own: Floats, own_low: Floats, factors: Floats, high: Floats, low: Floats) -> None:
    """(high, low) += (own, own_low) · factors."""
    for i, factor in enumerate(factors):
        part, rest = pair_scale(own[i], own_low[i], factor)
        high[i], low[i] = pair_add(high[i], low[i], part, rest)


@fast_kernel
def _start_net(
    start: int, stop: int, x: Floats, e: Floats, totals: Floats, v: Floats, out: Floats
) -> None:
    """v = x·e, and out = minus what leaves each node."""
    for i in range(np.uint64(start), np.uint64(stop)):
        v[i] = x[i] * e[i]
        out[i] = -v[i] * totals[i]


@fast_kernel
def _multiply_by(start: int, stop: int, values: Floats, factors: Floats) -> None:
    for i in range(np.uint64(start), np.uint64(stop)):
        values[i] *= factors[i]
