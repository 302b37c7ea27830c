"""The wells of an operator, and its edges in layers by the wells that they leave.

An operator comes in *parts*, such as a game's players. A *bundle* is one node's edges in one part,
and it is kept or left out whole, so no edge need be listed. Wells are found in rounds, and a
bundle's *layer* counts the rounds after which it still leads out of its node's well. So the flows
across the rim of a well of round r, counting from 0, are among the layers above r.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from sinkeq.linsolve.runtime.arrays import Floats, Ints, Mask
from sinkeq.linsolve.runtime.compiled import kernel, streamed
from sinkeq.linsolve.runtime.errors import SolverError
from sinkeq.linsolve.runtime.progress import announce
from sinkeq.linsolve.systems.operator import Exits, Part, Products, tiers
from sinkeq.linsolve.systems.weights import Weights
from sinkeq.linsolve.wells.listed_part import ListedPart
from sinkeq.linsolve.wells.nest import Nest, strong_sets

# A bundle is strong if it has this share of the mean of those that leave its node or well.
_STRONG = 0.1
# Within a stage a well may as well take in all that it leaks to at once, and so save rounds.
_STRONG_IN_A_STAGE = 1e-4
# Parts whose strengths differ by this factor are searched one after the other.
_TIER = 10
_MOST_ROUNDS = 60
# With fewer than this share of the nodes, a part's bundles in a layer are listed by number.
_FEW = 0.1


class Bundles(NamedTuple):
    """One part's bundles in one layer. `nodes` numbers them if few, and else marks them."""

    products: Products
    nodes: Ints | Mask


class Layers:
    """The wells of `weights`, whose operator must have parts.

    Attributes
    ----------
    bundles, totals
        For each layer, its bundles; and each node's weight in it.
    members, leaks
        For each round, the well that it put around each node, or `NOWHERE`; and each node's weight
        out of its outermost well after that round.
    shapes
        About each node's part of a solution in which one unit leaves its outermost well.
    """

    def __init__(self, weights: Weights) -> None:
        assert weights.operator is not None
        self.size, self.absorbing, self.nest = weights.size, weights.scale == 0, Nest(weights.size)
        self.shapes = weights.scale.copy()
        self.members: list[Ints] = []
        self.leaks: list[Floats] = []
        self._parts: list[Part] = list(weights.operator.parts())
        stages = tiers(self._parts, _TIER)
        live = ~self.absorbing
        live[weights.replaced] = False
        # Each bundle's layer, plus 1; and 0 where there is no bundle.
        self._layers = [live[: part.size].astype(np.uint8) for part in self._parts]
        if weights.scaled is not None:
            self._parts.append(ListedPart(weights.scaled))
            self._layers.append((~self.absorbing).astype(np.uint8))
        self._search(stages)

        self.bundles: list[list[Bundles]] = []
        self.totals: list[Floats] = []
        for layer in range(self.nest.rounds + 1):
            self.bundles.append(self._bundles_of(layer))
            self.totals.append(np.zeros(self.size))
            self.pull(layer, np.ones(self.size), None, self.totals[-1])
        self._sources = np.zeros(self.size)

    def exits(self, labels: Ints) -> Iterator[Exits]:
        """For each part in turn, its edges between different `labels`. The arrays are reused."""
        total, largest = np.empty(self.size), np.empty(self.size)
        target = np.empty(self.size, np.int32)
        for part, layers in zip(self._parts, self._layers, strict=True):
            own = Exits(total[: part.size], largest[: part.size], target[: part.size])
            part.exits(labels, layers, own)
            yield own

    def push(self, layer: int, x: Floats, factors: Floats, out: Floats) -> None:
        """out += Wᵀ (x · factors), for the W of one layer."""
        for products, nodes in self.bundles[layer]:
            n = products.size
            products.multiply(self._only(nodes, x, factors)[:n], out[:n], True)

    def push_precisely(self, layer: int, x: Floats, high: Floats, low: Floats) -> None:
        """(high, low) += Wᵀ x - D x in pairs, for the W of one layer."""
        for products, nodes in self.bundles[layer]:
            n, own = products.size, np.zeros(products.size)
            own[nodes] = x[:n][nodes]
            products.flow(own, high[:n], low[:n], True)

    def pull(self, layer: int, x: Floats, factors: Floats | None, out: Floats) -> None:
        """out += factors · W x, for the W of one layer."""
        for products, nodes in self.bundles[layer]:
            n, sums = products.size, np.zeros(products.size)
            products.multiply(x[:n], sums, False)
            if factors is not None:
                sums *= factors[:n]
            if nodes.dtype == bool:
                np.add(out[:n], sums, out=out[:n], where=nodes.astype(bool, copy=False))
            else:
                out[nodes] += sums[nodes]

    def _only(self, nodes: Ints | Mask, x: Floats, factors: Floats) -> Floats:
        """x · factors at `nodes`, and zero elsewhere."""
        if nodes.dtype == bool:
            streamed(_masked, nodes.size, nodes, x, factors, self._sources)
        else:
            self._sources[:] = 0
            self._sources[nodes] = x[nodes] * factors[nodes]
        return self._sources

    def _bundles_of(self, layer: int) -> list[Bundles]:
        found = []
        for part, layers in zip(self._parts, self._layers, strict=True):
            marks = layers == layer + 1
            if (count := np.count_nonzero(marks)) > _FEW * marks.size:
                found.append(Bundles(part, marks))
            elif count:
                found.append(Bundles(part.among(nodes := np.flatnonzero(marks)), nodes))
        return found

    def _search(self, stages: list[list[int]]) -> None:
        """Merge all the strong sets of each stage's parts, and then the closed ones of all parts.

        A stage's open sets may be shallow wells. With all parts, one open set holds nearly all.
        """
        shares, everyone = self._exit_shares(), list(range(len(self._parts)))
        for parts in (*stages, everyone):
            while (groups := self._strong_sets(shares, parts, parts is everyone)).max() >= 0:
                announce("finding wells")
                if self.nest.rounds == _MOST_ROUNDS:
                    raise SolverError(f"its wells nest more than {_MOST_ROUNDS} deep")
                self.members.append(self.nest.merge(groups))
                del shares
                shares = self._exit_shares()

    def _exit_shares(self) -> list[Any]:
        """Each bundle's part of what leaves its node or well, over the mean of those that leave.

        It also raises the layer of the bundles that still lead out, and lets one unit leave each.
        """
        labels, count = self.nest.labels, self.nest.label_count
        totals, exits, flows = np.zeros(count), np.zeros(count), []
        if self.nest.rounds:
            self.leaks.append(np.zeros(self.size))
        for layers, found in zip(self._layers, self.exits(labels), strict=True):
            flows.append(found.total * self.shapes[: layers.size])
            _tally(labels, flows[-1], totals, exits)
            if self.nest.rounds:
                layers += found.total > 0
                self.leaks[-1][: layers.size] += found.total
        np.divide(self.shapes, totals[labels], out=self.shapes, where=~self.absorbing)
        per_mean = np.divide(exits, totals, out=exits, where=totals > 0)[labels]
        return [(flow * per_mean[: flow.size]).astype(np.float32) for flow in flows]

    def _strong_sets(self, shares: list[Any], parts: list[int], closed_only: bool) -> Ints:
        labels, count = self.nest.labels, self.nest.label_count
        least: Any = np.float32(_STRONG)
        if not closed_only and self.nest.rounds:
            least = np.where(labels < self.size, least, np.float32(_STRONG_IN_A_STAGE))
        links, nodes = [], count
        for index in parts:
            own = shares[index]
            strong = own > np.broadcast_to(least, self.size)[: own.size]
            *ends, nodes = self._parts[index].links(strong, labels, nodes)
            links.append(ends)
        sources, targets = map(np.concatenate, zip(*links, strict=True))
        del links, ends
        return strong_sets(sources, targets, nodes, np.zeros(count, bool), closed_only)[0]


@kernel
def _masked(start: int, stop: int, marks: Mask, x: Floats, factors: Floats, out: Floats) -> None:
    marks, x, factors, out = marks[start:stop], x[start:stop], factors[start:stop], out[start:stop]
    for i in range(out.size):
        out[i] = x[i] * factors[i] * marks[i]


@kernel
def _tally(labels: Ints, values: Floats, totals: Floats, counts: Floats) -> None:
    for i, value in enumerate(values):
        totals[labels[i]] += value
        counts[labels[i]] += value > 0
