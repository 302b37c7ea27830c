"""Estimates, sweeps, traces and trajectories."""

import math
from collections.abc import Iterator
from dataclasses import fields
from typing import Any, Generic, TypeVar

import numpy as np

from sinkeq.linsolve.runtime.arrays import Ints
from sinkeq.linsolve.runtime.words import counted
from sinkeq.reduction.model import Columns, Escape
from sinkeq.results.simulated import Estimate, Simulated, Sweep, Trace, Trajectory
from sinkeq.results.views.largest import largest
from sinkeq.results.views.states import members_text, sink_arrays, sink_columns, sink_documents
from sinkeq.results.views.tables import Block, Table, interval_text
from sinkeq.results.views.view import ModelView

R = TypeVar("R", bound=Simulated)

_ROWS, _SWEPT_SINKS, _SAMPLED_ROWS, _NAMED_STRATEGIES = 20, 4, 10, 4
_STOPS = {
    "unresolved": "Unresolved runs keep the intervals wider than asked.",
    "time": "Time ran out, so the intervals are wider than asked.",
    "interrupt": "Interrupted, so the intervals are wider than asked.",
}


class _SimulationView(ModelView, Generic[R]):
    """Data has the result's own fields under their own names."""

    def __init__(self, result: R, top: int | None = None) -> None:
        super().__init__(result.model, top)
        self.result = result

    def arrays(self) -> dict[str, Any]:
        own = _fields(self.result, np.ndarray) | _settings(self.result)
        # A seed may have more digits than any of NumPy's integers.
        return own | {"seed": str(self.result.seed)} | sink_arrays(self.result.sinks)

    def _sinks(self, kept: Ints, **more: Any) -> dict[str, Any]:
        listed = sink_documents(self.model, self.result.sinks, kept, **more)
        return {**_settings(self.result), "sink_count": len(self.result.sinks), "sinks": listed}

    def _title(self, subject: str) -> str:
        return f"{subject}: {self.outline.text()}, {counted(len(self.result.sinks), 'sink')}"


class EstimateView(_SimulationView[Estimate]):
    """Tables put the likeliest sink first; data keeps the sinks' own order."""

    kind = "estimate"

    def blocks(self) -> list[Block]:
        result = self.result
        rows = [
            (
                str(k + 1),
                *_interval_text(result, k),
                f"{result.sinks[k].size:,}",
                members_text(self.model, result.sinks[k]),
            )
            for k in largest(result.probabilities, self.top or _ROWS).tolist()
        ]
        header = "sink", "probability", "interval", "size", "profiles"
        title = self._title("Where the noisy dynamics end")
        table = Table(header, ">>>><", rows, title, len(result.sinks) - len(rows))
        if result.stopped == "exact":
            why = "there is only one sink" if len(result.sinks) == 1 else "every start is pure"
            return [table, f"Exact, with no run: {why}."]
        promise = f"All intervals hold together with {100 * result.confidence:.10g}% confidence."
        stop = [_STOPS[result.stopped]] if result.stopped in _STOPS else []
        return [table, promise, f"{_runs_text(result)}; {_rule_text(result)}.", *stop]

    def document(self) -> dict[str, Any]:
        return self._sinks(self._kept(), **self._numbers())

    def records(self, escape: Escape) -> Iterator[Columns]:
        kept = self._kept()
        numbers = [(name, values[kept]) for name, values in self._numbers().items()]
        yield [*sink_columns(self.model, self.result.sinks, kept, escape), *numbers]

    def _numbers(self) -> dict[str, Any]:
        result = self.result
        return {"probability": result.probabilities, "lower": result.lower, "upper": result.upper}

    def _kept(self) -> Ints:
        return np.sort(largest(self.result.probabilities, self.top))


class SweepView(_SimulationView[Sweep]):
    """The table has a row for each pair of η and δ, and a column for each likely sink."""

    kind = "sweep"

    def blocks(self) -> list[Block]:
        result, cells = self.result, self._cells()
        shown = np.sort(largest(result.probabilities.max(axis=(0, 1)), self.top or _SWEPT_SINKS))
        rows = [
            (
                f"{cell.eta:g}",
                f"{cell.delta:g}",
                *(" ".join(_interval_text(cell, k)) for k in shown),
                f"{cell.runs:,}",
                f"{cell.unresolved:,}",
            )
            for cell in cells
        ]
        header = "η", "δ", *(f"sink {k + 1}" for k in shown), "runs", "unresolved"
        table = Table(header, ">" * len(header), rows, self._title("Where the noisy dynamics end"))
        return [
            table,
            *(f"Sink {k + 1}: {members_text(self.model, result.sinks[k])}" for k in shown),
            f"Each row's intervals hold together with {100 * cells[0].confidence:.10g}% "
            f"confidence; {result.rule}, seed {result.seed}.",
            *dict.fromkeys(_STOPS[cell.stopped] for cell in cells if cell.stopped in _STOPS),
        ]

    def document(self) -> dict[str, Any]:
        cells = [EstimateView(cell, self.top).document() for cell in self._cells()]
        axes = {"etas": self.result.etas.tolist(), "deltas": self.result.deltas.tolist()}
        return {**_settings(self.result), **axes, "estimates": cells}

    def records(self, escape: Escape) -> Iterator[Columns]:
        for cell in self._cells():
            for columns in EstimateView(cell, self.top).records(escape):
                names = "eta", "delta", "runs", "unresolved"
                same = [(name, np.full(columns[0][1].size, getattr(cell, name))) for name in names]
                yield [*same[:2], *columns, *same[2:]]

    def arrays(self) -> dict[str, Any]:
        return super().arrays() | {
            name: np.array([[getattr(cell, name) for cell in row] for row in self.result.estimates])
            for name in ("runs", "unresolved", "stopped", "confidence")
        }

    def _cells(self) -> list[Estimate]:
        return [cell for row in self.result.estimates for cell in row]


class TraceView(_SimulationView[Trace]):
    """The table samples the trace evenly."""

    kind = "trace"

    def blocks(self) -> list[Block]:
        result = self.result
        rows = [
            (f"{result.starts[k]:,}", f"{result.distances[k]:.4f}")
            for k in _evenly(result.starts.size, self.top or _SAMPLED_ROWS)
        ]
        title = self._title("Distance to the final average")
        each = f"{_runs_text(result)}, {result.repeats:,} from each start; {_rule_text(result)}."
        note = each if len(result.sinks) > 1 else "No run was needed: there is only one sink."
        return [Table(("starts", "total variation"), ">>", rows, title), note]

    def document(self) -> dict[str, Any]:
        result, kept = self.result, _evenly(self.result.starts.size, self.top)
        sinks = self._sinks(np.arange(len(result.sinks)), probability=result.probabilities)
        starts, distances = result.starts[kept].tolist(), result.distances[kept].tolist()
        return sinks | {"starts": starts, "distances": distances}

    def records(self, escape: Escape) -> Iterator[Columns]:
        kept = _evenly(self.result.starts.size, self.top)
        yield [("starts", self.result.starts[kept]), ("distance", self.result.distances[kept])]


class TrajectoryView(_SimulationView[Trajectory]):
    """The table samples the steps evenly, and names each player's likeliest strategies."""

    kind = "trajectory"

    def blocks(self) -> list[Block]:
        result, game = self.result, self.result.model
        rows = [
            (f"{step:,}", *(self._mixture(player, step) for player in range(len(game.shape))))
            for step in _evenly(result.steps + 1, self.top or _SAMPLED_ROWS)
        ]
        table = Table(
            ("step", *game.players), ">" + "<" * len(game.shape), rows, self._title("Run")
        )
        where = "No pure profile" if result.end is None else f"At {game.label(result.end)}"
        return [table, f"{where} after {counted(result.steps, 'step')}; {_rule_text(result)}."]

    def document(self) -> dict[str, Any]:
        result, steps = self.result, _evenly(self.result.steps + 1, self.top)
        return self._sinks(np.arange(len(result.sinks)), probability=result.probabilities) | {
            "end": None if result.end is None else list(result.model.profile(result.end)),
            "steps": steps.tolist(),
            "strategies": [own[steps].tolist() for own in result.strategies],
        }

    def records(self, escape: Escape) -> Iterator[Columns]:
        game, steps = self.result.model, _evenly(self.result.steps + 1, self.top)
        each = zip(game.players, game.shown_strategies, self.result.strategies, strict=True)
        columns: Columns = [("step", steps)]
        for player, names, own in each:
            columns += [(f"{player}: {name}", own[steps, k]) for k, name in enumerate(names)]
        yield columns

    def arrays(self) -> dict[str, Any]:
        end = -1 if self.result.end is None else self.result.end
        each = {f"strategies_{i}": own for i, own in enumerate(self.result.strategies)}
        return super().arrays() | each | {"end": end}

    def _mixture(self, player: int, step: int) -> str:
        chances, names = (
            self.result.strategies[player][step],
            self.result.model.shown_strategies[player],
        )
        shown = np.sort(largest(chances, _NAMED_STRATEGIES))
        more = ", …" if np.count_nonzero(chances) > shown.size else ""
        return ", ".join(f"{names[k]}: {chances[k]:.2f}" for k in shown if chances[k]) + more


def _fields(result: Simulated, kinds: Any) -> dict[str, Any]:
    values = {field.name: getattr(result, field.name) for field in fields(result)}
    return {name: value for name, value in values.items() if isinstance(value, kinds)}


def _settings(result: Simulated) -> dict[str, Any]:
    return _fields(result, str | int | float)


def _evenly(size: int, count: int | None) -> Ints:
    """Up to `count` evenly spaced indices below `size`, the last among them."""
    spaced = np.linspace(size - 1, 0, min(size, count or size))
    return np.unique(np.rint(spaced).astype(np.int64))


def _interval_text(result: Estimate, sink: int) -> tuple[str, str]:
    widest = max(float(np.max(result.upper - result.lower)), 1e-4)
    digits = max(4, 2 - math.floor(math.log10(widest)))
    return interval_text(result.probabilities[sink], result.lower[sink], result.upper[sink], digits)


def _runs_text(result: Estimate | Trace) -> str:
    return f"{counted(result.runs, 'run')}, {result.unresolved:,} unresolved"


def _rule_text(result: Estimate | Trace | Trajectory) -> str:
    return f"{result.rule}, η = {result.eta:g}, δ = {result.delta:g}, seed {result.seed}"
