"""Solves in which every entry has a small *relative* error, for right-hand sides of one sign.

A residual bounds the error only through the conditioning, which wells make as bad as one likes.
These solves are judged by their flows instead (see `cuts`). Their errors are bounds on the
logarithm of the ratio between a computed entry and the true one, and so add up.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sinkeq.linsolve.certify.arithmetic import UNIT
from sinkeq.linsolve.certify.cuts import cut_errors
from sinkeq.linsolve.certify.wide import Wide, add_product, row_totals, times, wide_zeros, widened
from sinkeq.linsolve.runtime.arrays import Floats, Mask
from sinkeq.linsolve.runtime.progress import announce
from sinkeq.linsolve.systems.edges import Edges, listed_edges
from sinkeq.linsolve.systems.laplacian import Laplacian


class Relative(ABC):
    """The system (D - W) x = b and its transpose, on the nodes where the walk goes on."""

    #: Whether it needs every entry of a solution to be positive.
    needs_positive = False
    #: What it found out about the system, for the report.
    finding = ""

    def __init__(self, system: Laplacian) -> None:
        self.absorbing = system.absorbing
        #: A bound on the error that `totals` and `multiply` add to a solve.
        self.rounding = 2 * system.weights.depth * UNIT

    @property
    @abstractmethod
    def totals(self) -> Wide:
        """D: each row's sum without its self-loops."""

    @abstractmethod
    def multiply(self, x: Wide, transpose: bool) -> Wide:
        """W x or Wᵀ x, without self-loops."""

    @abstractmethod
    def visits(self, source: Wide, goal: float) -> tuple[Wide, Floats]:
        """The transposed solution, and each node's part of its error, whose sum aims at `goal`."""

    @abstractmethod
    def values(self, reward: Wide, goal: float) -> tuple[Wide, float]:
        """The forward solution, and its error, which aims at `goal`."""


class Reversal(NamedTuple):
    """The walk run backwards, whose visits are the forward solution.

    Let z balance a source of 1 at every node. Multiplying row i of (D - W) h = c by z_i gives
    h_i (1 + Σ_k z_k w_ki) = z_i c_i + Σ_j z_i w_ij h_j. That is a transposed system, with an edge
    of weight z_i w_ij from j to i, and one of weight 1 from every node to an absorbing one.
    """

    edges: Edges
    z: Wide
    error: float


class Listed(Relative):
    """A `Relative` on listed edges. A forward solve is a transposed one of the `Reversal`."""

    def __init__(self, system: Laplacian) -> None:
        super().__init__(system)
        edges = system.weights.edges()
        self.edges = edges.where(edges.targets != edges.sources())
        #: Each row's error from listing an operator, which rounds its weights.
        self.listing = 0.0 if system.listed else 3 * UNIT

    @cached_property
    def totals(self) -> Wide:
        return row_totals(self.edges)

    def multiply(self, x: Wide, transpose: bool) -> Wide:
        out = wide_zeros(self.absorbing.size)
        add_product(self.edges, x, out, transpose)
        return out

    def reversal(self, goal: float) -> Reversal:
        """Its error aims at `goal`."""
        z, errors = self.visits(widened(np.where(self.absorbing, 0.0, 1.0)), goal / 2)
        # z's error counts once for the weights that z balances, and once for turning them round.
        error = 2 * float(errors.sum()) + 4 * UNIT * self.absorbing.size
        return Reversal(_reversed_flows(self.edges, self.absorbing, z), z, error)


class Direct(Listed):
    """Judges the answers of a backend that has ``solve_positive(b, transpose)``."""

    def __init__(self, system: Laplacian, solve_positive: Callable[[Wide, bool], Wide]) -> None:
        super().__init__(system)
        self._solve = solve_positive

    def visits(self, source: Wide, goal: float) -> tuple[Wide, Floats]:
        z = self._solve(source, True)
        announce("certifying")
        return z, cut_errors(self.edges, self.absorbing, source, z, np.empty(0)) + self.listing

    def values(self, reward: Wide, goal: float) -> tuple[Wide, float]:
        h, (edges, z, error) = self._solve(reward, False), self._reversal
        if not math.isfinite(error):
            return h, error
        errors = cut_errors(edges, self.absorbing, times(z, reward), h, np.empty(0))
        return h, error + float(errors.sum())

    @cached_property
    def _reversal(self) -> Reversal:
        return self.reversal(0.0)


def _reversed_flows(edges: Edges, absorbing: Mask, z: Wide) -> Edges:
    sources = edges.sources()
    inner = ~absorbing[sources] & ~absorbing[edges.targets]
    sources, free = sources[inner], np.flatnonzero(~absorbing)
    weights = widened(edges.weights[inner], edges.exponents[inner] if edges.exponents.size else 0)
    return listed_edges(
        absorbing.size,
        np.concatenate((edges.targets[inner], free)),
        np.concatenate((sources, np.full(free.size, np.argmax(absorbing)))),
        np.concatenate((weights.mantissas * z.mantissas[sources], np.ones(free.size))),
        np.concatenate((weights.exponents + z.exponents[sources], np.zeros(free.size, np.int64))),
    )
