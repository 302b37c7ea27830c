"""The ranking of a log of matches: a leaderboard, and what the log leaves open."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from sinkeq.games.matches.matches import count_text
from sinkeq.linsolve.runtime.arrays import Ints
from sinkeq.linsolve.runtime.words import counted
from sinkeq.reduction.model import Columns, Escape
from sinkeq.results.matches import MatchRanking
from sinkeq.results.views.tables import Block, Table, interval_text
from sinkeq.results.views.view import View

_ROWS, _GROUPS, _NAMES = 100, 10, 8
_METHODS = {"alpharank": "α-Rank mass", "long-run": "Long-run share"}


class MatchesView(View):
    """Agents stand in the order of their mass, and then of their rating."""

    kind = "match-ranking"

    def __init__(self, result: MatchRanking, top: int | None = None) -> None:
        self.result, self.matches, self.top = result, result.matches, top
        self.places = {agent: k for k, agent in enumerate(result.agents)}

    def subject(self, *, stored: bool = False) -> dict[str, Any]:
        agents = list(self.result.agents)
        return {"kind": "matches", "size": len(agents), "agents": agents}

    def blocks(self) -> list[Block]:
        result, matches, shown = self.result, self.matches, self._order(self.top or _ROWS)
        rows = [
            (
                str(rank),
                result.agents[k],
                *interval_text(result.probabilities[k], result.lower[k], result.upper[k], 3),
                f"{result.ratings[k]:.0f}",
                count_text(matches.played[k].sum()),
            )
            for rank, k in enumerate(shown.tolist(), 1)
        ]
        interval = f"{100 * result.confidence:.10g}% interval"
        header = "rank", "agent", "mass", interval, "rating", "matches"
        title = f"{_METHODS[result.method]}: {matches.text()}"
        blocks: list[Block] = [Table(header, "><>>>>", rows, title, len(result.agents) - len(rows))]
        if cycle := result.cycle:
            links = [(a, b, self._record(a, b)) for a, b in self._links(cycle)]
            blocks.append(
                Table(("agent", "leads", "won-drawn-lost"), "<<>", links, "Strongest cycle")
            )
        if result.next_pairs:
            pairs = [(a, b, self._record(a, b)) for a, b in result.next_pairs]
            title = "Further matches would settle most between"
            blocks.append(Table(("agent", "opponent", "won-drawn-lost"), "<<>", pairs, title))
        if len(groups := result.groups) > 1:
            named = [(str(len(group)), _names_text(group)) for group in groups[:_GROUPS]]
            title = "These groups never met, so ratings compare only within each"
            blocks.append(Table(("size", "agents"), "><", named, title, len(groups) - len(named)))
        total = math.comb(len(result.agents), 2)
        played = f"{matches.pairs_played:,} of {counted(total, 'pair')} met"
        unknown = "; the others are unknown." if matches.pairs_played < total else "."
        return [
            *blocks,
            f"{played}{unknown} {counted(result.samples, 'sample')}, seed {result.seed}.",
            *matches.reading.sentences(),
        ]

    def document(self) -> dict[str, Any]:
        result, reading = self.result, self.matches.reading
        (columns,) = self.records(str)
        rows = zip(*(values.tolist() for _, values in columns), strict=True)
        return self._settings() | {
            "leaderboard": [dict(zip(dict(columns), row, strict=True)) for row in rows],
            "cycle": list(result.cycle),
            "next_pairs": list(map(list, result.next_pairs)),
            "groups": list(map(list, result.groups)),
            "matches": _counts(self.matches.count).item(),
            "pairs_played": self.matches.pairs_played,
            "columns": list(reading.columns),
            "skipped": reading.skipped,
            "self_play": reading.self_play,
        }

    def records(self, escape: Escape) -> Iterator[Columns]:
        result, matches, kept = self.result, self.matches, self._order(self.top)
        drawn = matches.draws.sum(axis=1)
        numbers = {
            "probability": result.probabilities,
            "lower": result.lower,
            "upper": result.upper,
            "rating": result.ratings,
            "matches": _counts(matches.played.sum(axis=1)),
            "won": _counts(matches.wins.sum(axis=1) - drawn / 2),
            "drawn": _counts(drawn),
            "lost": _counts(matches.wins.sum(axis=0) - drawn / 2),
        }
        yield [
            ("rank", np.arange(1, kept.size + 1)),
            ("agent", np.array([escape(result.agents[k]) for k in kept], object)),
            *((name, values[kept]) for name, values in numbers.items()),
        ]

    def arrays(self) -> dict[str, Any]:
        result, matches = self.result, self.matches
        names = "probabilities", "lower", "upper", "ratings"
        pairs = [[self.places[agent] for agent in pair] for pair in result.next_pairs]
        return (
            self._settings()
            | {name: getattr(result, name) for name in names}
            | {
                # A seed may have more digits than any of NumPy's integers.
                "seed": str(result.seed),
                "agents": np.array(result.agents),
                "wins": matches.wins,
                "draws": matches.draws,
                "groups": matches.groups,
                "cycle": np.array([self.places[agent] for agent in result.cycle], np.int64),
                "next_pairs": np.array(pairs, np.int64).reshape(-1, 2),
            }
        )

    def _settings(self) -> dict[str, Any]:
        names = "method", "confidence", "samples", "seed", "sample_error_bound"
        return {name: getattr(self.result, name) for name in names}

    def _order(self, count: int | None) -> Ints:
        return np.lexsort((-self.result.ratings, -self.result.probabilities))[:count]

    def _links(self, cycle: tuple[str, ...]) -> Iterator[tuple[str, str]]:
        return zip(cycle, (*cycle[1:], cycle[0]), strict=True)

    def _record(self, agent: str, opponent: str) -> str:
        i, j = self.places[agent], self.places[opponent]
        if not self.matches.played[i, j]:
            return "never met"
        wins, drawn = self.matches.wins, self.matches.draws[i, j]
        return "-".join(map(count_text, (wins[i, j] - drawn / 2, drawn, wins[j, i] - drawn / 2)))


def _counts(values: Any) -> Any:
    """Counts as integers, unless some are halves."""
    counts = np.asarray(values)
    return counts if (counts % 1).any() else counts.astype(np.int64)


def _names_text(names: tuple[str, ...]) -> str:
    return ", ".join(names[:_NAMES]) + (", …" if len(names) > _NAMES else "")
