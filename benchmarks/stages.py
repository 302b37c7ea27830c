"""Each stage of a game's limit, and the product that the solve repeats."""

import numpy as np

import sinkeq
from sinkeq.games.response.chain import ResponseChain
from sinkeq.games.response.lines import sort_lines
from sinkeq.games.response.operator import LineOperator
from sinkeq.linsolve.runtime.compiled import fast_kernel
from sinkeq.linsolve.runtime.threads import in_parallel, use_threads
from sinkeq.reduction.absorption import Absorption

from .measure import best_seconds, by_size
from .workloads import warmed

GAMES = by_size(
    ["tied 100^2"],
    ["planted 400^2", "tied 400^2"],
    ["planted 1000^2", "planted 3000^2", "planted 12^5", "planted 2^20", "tied 1000^2"],
)


class Stages:
    """Each starts from the one before it. The reduction includes building the system."""

    params = (GAMES,)
    param_names = ("workload",)

    def setup(self, name: str) -> None:
        self.workload = warmed(name)
        self.expected = self.workload.solve()
        self.chain = ResponseChain(self.workload.model.exact)
        self.absorption = Absorption(self.chain, "auto")
        self.prior = np.full(self.chain.size, 1 / self.chain.size)
        self.time_reduction(name)

    def time_sorting(self, name: str) -> None:
        gaps = sort_lines(self.workload.model.exact).lines.gaps
        assert np.array_equal(gaps[::997], self.chain.lines.gaps[::997])

    def time_sinks(self, name: str) -> None:
        self.workload.check_sinks(self.chain.closed_classes(epsilon=True))

    def time_reduction(self, name: str) -> None:
        vars(self.absorption).pop("_reduced", None)
        assert self.absorption._reduced.report.collapses == self.expected.report.collapses

    def time_solve(self, name: str) -> None:
        probabilities, _ = self.absorption.limit(self.prior)
        assert np.abs(probabilities - self.expected.probabilities).max() <= 2e-8


@fast_kernel
def _triad(start: int, stop: int, a: np.ndarray, b: np.ndarray, c: np.ndarray) -> None:
    a, b, c = a[start:stop], b[start:stop], c[start:stop]
    for i in range(a.size):
        a[i] += b[i] * c[i]


class Machine:
    """How well the product uses the memory and the cores."""

    params = (
        by_size(GAMES, ["planted 1000^2"], ["planted 3000^2", "planted 25^5", "planted 2^22"]),
    )
    param_names = ("workload",)

    def setup(self, name: str) -> None:
        self.workload = warmed(name)

    def track_share_of_bandwidth(self, name: str) -> float:
        """The bytes that a product must move, a second, over those that a += b·c moves."""
        found, size = sort_lines(self.workload.model.exact), self.workload.model.size
        operator, (x, out) = LineOperator(size, found, False), np.ones((2, size))
        a, b, c = np.ones((3, by_size(10**5, 10**7, 4 * 10**7)))
        product, triad = best_seconds(
            lambda: operator.multiply(x, out, True), lambda: in_parallel(_triad, a.size, a, b, c)
        )
        # Every edge's weight arrives somewhere, whichever way the product runs.
        there, back = np.zeros((2, size))
        operator.multiply(x, there, True)
        operator.multiply(x, back, False)
        assert np.isclose(there.sum(), back.sum(), rtol=1e-12) and a.min() == a.max() > 1
        moved = operator.least_traffic
        print(
            f"product {moved / product / 1e9:.1f} GB/s, triad {4 * a.nbytes / triad / 1e9:.1f} GB/s"
        )
        return moved / product / (4 * a.nbytes / triad)

    def track_gain_from_threads(self, name: str) -> float:
        """The whole limit on one thread, over the same on every core."""

        def alone() -> None:
            with use_threads(1):
                self.workload.solve()

        one, every = best_seconds(alone, self.workload.solve, repeats=3)
        return one / every

    track_share_of_bandwidth.unit = "share"
    track_gain_from_threads.unit = "ratio"


class ManySinks:
    """`hitting_probabilities` for 16 sinks at once."""

    params = (by_size(["planted 50^2"], ["planted 400^2"], ["planted 1000^2", "planted 12^5"]),)
    param_names = ("workload",)

    def setup(self, name: str) -> None:
        self.workload = warmed(name, sinks=16)
        self.limit = self.workload.solve().probabilities
        self.hitting([0])

    def hitting(self, sinks: list[int]) -> None:
        table = sinkeq.hitting_probabilities(
            sinkeq.Game(self.workload.payoffs), sinks
        ).probabilities
        assert np.abs(table.mean(axis=0) - self.limit[sinks]).max() <= 2e-8

    def track_share_of_separate_calls(self, name: str) -> float:
        """Its time over that of one call for each sink."""
        sinks = list(range(min(16, self.limit.size)))
        together, apart = best_seconds(
            lambda: self.hitting(sinks), lambda: [self.hitting([sink]) for sink in sinks]
        )
        return together / apart

    track_share_of_separate_calls.unit = "share"
