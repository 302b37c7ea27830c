"""Time, memory and work as each family grows.

``python -m benchmarks.scaling`` prints the exponents and draws docs/figures/scaling.png. Each is a
median over the seeds.
"""

from functools import partial
from pathlib import Path

import numpy as np

from .measure import best_seconds, by_size, over_seeds, print_header, print_row, with_range
from .work import count_work
from .workloads import FAMILIES, member, warmed

DECADES = by_size(1, 2, 3)
NAMES = [member(family, n) for family, sizes in FAMILIES.items() for n in sizes[:DECADES]]
ILL_CONDITIONED = [
    f"{generator} {n}"
    for generator in ("metastable", "rare_exits")
    for n in (200, 2000, 20_000)[:DECADES]
]


def series(family: str) -> tuple[list[int], list[float]]:
    """The family's input sizes, and the seconds that each takes."""
    sizes, seconds = [], []
    for n in FAMILIES[family][: max(DECADES, 2)]:
        workload = warmed(member(family, n))
        sizes.append(workload.input_size)
        seconds += best_seconds(workload.solve, repeats=by_size(1, 2, 7))
    return sizes, seconds


def exponent(sizes: list[int], seconds: list[float]) -> float:
    """The slope of the least-squares line through log time against log size."""
    return float(np.polyfit(np.log(sizes), np.log(seconds), 1)[0])


class Limit:
    """From the payoff array, or the chain, to `limit_distribution`."""

    params = (NAMES + ILL_CONDITIONED,)
    param_names = ("workload",)

    def setup(self, name: str) -> None:
        self.workload = warmed(name, reference=False)

    def time_limit(self, name: str) -> None:
        self.workload.solve()

    def peakmem_limit(self, name: str) -> None:
        self.workload.solve()


class Work:
    """Counts, which do not depend on the machine."""

    params = ([member(family, sizes[DECADES - 1]) for family, sizes in FAMILIES.items()],)
    param_names = ("workload",)

    def track_products(self, name: str) -> int:
        return count_work(warmed(name)).products

    def track_edges_touched(self, name: str) -> int:
        return count_work(warmed(name)).edges

    track_products.unit = "products"
    track_edges_touched.unit = "edges"


class Exponent:
    """The target is at most 1.15, from 1e5 to 1e7."""

    params = (list(FAMILIES)[: by_size(1, 7, None)],)
    param_names = ("family",)

    def track_exponent(self, family: str) -> float:
        return exponent(*series(family))

    track_exponent.unit = "exponent"


def main() -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 4.2), layout="constrained")
    panels = figure.subplots(1, 2, sharex=True, sharey=True)
    print_header("family", "1e5", "1e6", "1e7", "exponent")
    for index, family in enumerate(FAMILIES):
        runs = over_seeds(partial(series, family))
        slopes, (sizes, seconds) = [exponent(*run) for run in runs], np.median(runs, axis=0)
        slope = np.median(slopes)
        print_row(family, *seconds, with_range(slopes))
        style = {"marker": "osD^v"[index % 5], "label": f"{family}: {slope:.2f}"}
        panels[index // 5].loglog(sizes, seconds, **style)
    for panel, unit in zip(panels, ("payoff entries", "edges"), strict=True):
        panel.loglog([1e5, 1e7], [1e-3, 1e-1], "k:", label="linear")
        panel.set_xlabel(unit)
        panel.legend(title="fitted exponent", fontsize="small", loc="upper left")
    panels[0].set(ylabel="seconds to the limit", title="Games", ylim=(5e-4, 300))
    panels[1].set_title("Chains")
    figure.savefig(Path(__file__).parents[1] / "docs" / "figures" / "scaling.png", dpi=110)


if __name__ == "__main__":
    main()
