"""Small problems of every kind, whose solving compiles the kernels that large ones need."""

import math
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import sinkeq
from sinkeq import gallery
from sinkeq.games.response.counts import search
from sinkeq.games.response.ranks import columns
from sinkeq.linsolve import Config
from sinkeq.linsolve.mpi import near, sweeps
from sinkeq.linsolve.runtime.progress import announce, watching
from sinkeq.linsolve.runtime.tiers import kernels_are
from sinkeq.linsolve.runtime.watching import can_watch

_COORDINATION = [[6, 0, 0], [5, 7, 5], [0, 5, 8]]


def rehearse() -> None:
    """Solve them all."""
    with kernels_are("compiled"), warnings.catch_warnings(action="ignore"):
        tasks = [*_exact(), *_others()]
        for done, task in enumerate(tasks):
            announce("compiling", done / len(tasks))
            with watching(lambda _stage, _fraction: None):
                task()


def _games() -> Iterator[Any]:
    for shape in (4, 4), (60, 60), (7, 7, 7), (2,) * 9:
        tied = gallery.tied(shape)
        yield from (gallery.planted(shape), tied, sinkeq.Game(tied.payoffs.astype(np.int64)))
    yield sinkeq.Game(gallery.planted((20, 20)).payoffs, tie_tolerance=0.01)
    yield gallery.zero_sum(30)
    yield gallery.scaled((9, 9, 9), (1, 1, 1e-9))
    yield gallery.scaled((2,) * 9, [100.0**-k for k in range(9)])
    yield sinkeq.SymmetricGame.pairwise(_COORDINATION, 30)
    yield sinkeq.SymmetricGame(lambda counts: -1.5 * counts, 20, 3)
    ring = [(player, (player + 1) % 12) for player in range(12)]
    yield sinkeq.GraphicalGame.on_network(ring, [[1, 0], [0, 1]])
    yield sinkeq.GraphicalGame.on_network([*ring[:5], (5, 0)], _COORDINATION)


def _chains() -> Iterator[Any]:
    yield from (gallery.grid(60), gallery.ladder(100), gallery.metastable(300))
    yield from (gallery.slow_pseudosink(30), gallery.rare_exits(100), gallery.wells((40, 40)))
    yield sinkeq.EpsilonChain.from_terms([0, 1, 1, 2], [1, 0, 2, 1], 1, [0.5, math.pi, 2, 1])
    population = sinkeq.SymmetricGame.pairwise(_COORDINATION, 20)
    for rule in "fermi", "moran", "logit", "best-response":
        yield from (sinkeq.Revision(population, rule, mutation=m) for m in (0.01, "rare"))
    yield from (sinkeq.Revision(gallery.planted((20, 20)), "logit", b) for b in (5, math.inf))


def _exact() -> Iterator[Callable[[], object]]:
    def ask(model: Any) -> None:
        auto = Config()  # The user's own settings might name a backend that fails on some of these.
        sinkeq.orders(model)
        sinkeq.hitting_probabilities(model, 0, solver=auto)
        sinkeq.passage_times(model, solver=auto)
        sinkeq.passage_times(model, 0, solver=auto)
        sinkeq.limit_distribution(model, solver=auto).to_dict()
        _ = sinkeq.long_run(model, np.arange(model.size) == 1, solver=auto).powers
        sinkeq.long_run(model, solver=auto).to_dict()

    for game in _games():
        yield partial(ask, game)
        yield from (partial(sinkeq.alpharank, game, a, solver=Config()) for a in (0.1, math.inf))
        yield partial(sinkeq.sample_limit, game, tol=0.2, seed=0)
    yield from (partial(ask, chain) for chain in _chains())
    # Only games this large have vector products, ranked lines and preconditioners.
    for game in gallery.planted((2,) * 15), gallery.potential((8,) * 5):
        yield partial(sinkeq.limit_distribution, game, solver=Config())
    for game in gallery.distance_coordination(80), gallery.tied((7,) * 5):
        yield partial(sinkeq.alpharank, game, solver=Config())


def _others() -> Iterator[Callable[[], object]]:
    def through_files(game: Any) -> None:
        with TemporaryDirectory() as folder:
            sinkeq.write_game(game, path := Path(folder, "game.nfg"))
            sinkeq.sink_equilibria(sinkeq.read_game(path))
            np.savetxt(path := Path(folder, "game.csv"), game.payoffs[0], "%.17g", ",")
            sinkeq.sink_equilibria(sinkeq.read_game(path, symmetric=True))
            (path := Path(folder, "log.csv")).write_text("winner,loser\na,b\nb,c\nc,a\na,c\n")
            sinkeq.rank_matches(sinkeq.read_matches(path), seed=0)

    yield from (partial(through_files, make((60, 60))) for make in (gallery.planted, gallery.tied))
    yield from (columns.rehearse, search.rehearse, near.rehearse, sweeps.rehearse, can_watch)
    many = sinkeq.SymmetricGame.pairwise(_COORDINATION, 10**10)
    yield partial(sinkeq.long_run, many, {(10**10 - 2, 1, 1): 1}, solver=Config())
    for shape in (3, 3), (3, 3, 3), (20, 20):
        yield partial(sinkeq.estimate_limit, gallery.planted(shape, sinks=2), tol=0.2, seed=0)
