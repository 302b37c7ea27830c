"""The short set that ``make bench-compare`` times on two commits: one workload for each path."""

from functools import partial

import sinkeq
from sinkeq import gallery

from .workloads import warmed


class Limit:
    params = (
        [
            "planted 700^2",
            "planted 12^5",
            "planted 2^17",
            "tied 700^2",
            "grid 300",
            "ladder 300000",
        ],
    )
    param_names = ("workload",)
    repeat = 10

    def setup(self, name: str) -> None:
        self.workload = warmed(name)

    def time_limit(self, name: str) -> None:
        self.workload.solve()

    def track_products(self, name: str) -> int:
        return sum(system.iterations for system in self.workload.solve().report.systems)

    track_products.unit = "products"


class Wells:
    """One for each way across wells: on an operator, on listed edges, and by elimination."""

    params = (["scaled", "alpharank", "lattice"],)
    param_names = ("workload",)
    repeat = 10

    def setup(self, name: str) -> None:
        if name == "scaled":
            self.task = partial(sinkeq.long_run, gallery.scaled((40, 40, 40), (1, 1e-10, 1e-30)))
        elif name == "alpharank":
            self.task = partial(sinkeq.alpharank, gallery.potential((15, 15, 15), 0), 100)
        else:
            self.task = partial(sinkeq.long_run, gallery.wells((200, 200)))
        self.time_solve(name)

    def time_solve(self, name: str) -> None:
        result = self.task()
        assert result.error_bound <= 1e-8 and abs(result.probabilities.sum() - 1) <= 1e-8
