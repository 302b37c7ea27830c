"""Every backend on the workloads.

``python -m benchmarks.backends`` prints the table of docs/solvers.md; names after it choose others.
"""

import sys

import sinkeq
from sinkeq.linsolve import list_backends

from .measure import best_seconds, by_size, in_child, print_header, print_row
from .workloads import Workload, warmed

NAMED = ("scipy", "krylov", "pyamg", "petsc", "gth")
#: For each workload, the backends that finish within seconds.
ABLE = by_size(
    {"planted 12^2": NAMED},
    {"planted 30^2": NAMED, "grid 100": NAMED},
    {
        "planted 10^2": NAMED,
        "planted 40^2": NAMED,
        "planted 400^2": ("krylov", "petsc"),
        "planted 12^5": ("krylov", "pyamg", "petsc"),
        "planted 2^20": ("krylov", "petsc"),
        "potential 10^6": ("krylov", "petsc"),
        "tied 1000^2": ("krylov", "petsc"),
        "grid 30": NAMED,
        "grid 100": NAMED,
        "grid 300": NAMED[:4],
        "grid 1000": ("scipy", "pyamg", "petsc"),
        "slow_pseudosink 1000": ("scipy", "pyamg", "petsc"),
        "ladder 100000": NAMED,
        "small_pseudosinks 100000": NAMED,
        "metastable 2000": ("gth",),
        "rare_exits 2000": ("gth",),
    },
)
_LIMIT = 45


def _installed(backend: str) -> bool:
    return backend != "petsc" or any(b.available for b in list_backends() if b.name == backend)


class Backends:
    params = (list(ABLE), ["auto", *NAMED])
    param_names = ("workload", "backend")

    def setup(self, name: str, backend: str) -> None:
        if backend not in ("auto", *ABLE[name]) or not _installed(backend):
            raise NotImplementedError  # How asv is told to skip.
        self.workload = warmed(name, backend, reference=False)

    def time_limit(self, name: str, backend: str) -> None:
        self.workload.solve(backend)

    def peakmem_limit(self, name: str, backend: str) -> None:
        self.workload.solve(backend)


class Auto:
    """The target is at most 1.5."""

    params = (list(ABLE),)
    param_names = ("workload",)

    def track_over_best_named(self, name: str) -> float:
        workload, backends = warmed(name), ["auto", *filter(_installed, ABLE[name])]
        tasks = (lambda backend=backend: workload.solve(backend) for backend in backends)
        auto, *named = best_seconds(*tasks, repeats=9, budget=10)
        return auto / min(named)

    track_over_best_named.unit = "ratio"


def _cell(workload: Workload, backend: str) -> tuple[float | str, str]:
    """(seconds, or why there are none; the backends that answered)."""

    def timed() -> tuple[float | str, str]:
        used: set[str] = set()

        def solve() -> None:
            used.update(system.backend for system in workload.solve(backend).report.systems)

        try:
            return best_seconds(solve, repeats=30, budget=6)[0], "+".join(sorted(used))
        except sinkeq.SolverError:
            return "raises", ""

    return in_child(timed, _LIMIT) or (f"> {_LIMIT}", "")


def main() -> None:
    print_header("workload", *NAMED, "auto", "auto ran", "auto / best")
    for name in sys.argv[1:] or ABLE:
        workload = warmed(name)
        named = [_cell(workload, backend)[0] for backend in NAMED]
        auto, ran = _cell(workload, "auto")
        print_row(name, *named, auto, ran, auto / min(t for t in named if isinstance(t, float)))


if __name__ == "__main__":
    main()
