"""The short set that ``make bench-compare`` times on two commits: one workload for each path."""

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
