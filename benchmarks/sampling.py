"""Sampling: the cost of a step on a network, and the time to the tolerance."""

import time
from unittest import mock

import numpy as np

import sinkeq
from sinkeq.games.sampling import network_runs
from sinkeq.linsolve.runtime.threads import use_threads

from .measure import by_size, current_seed
from .sampling_baseline import seconds_a_step

STAG_HUNT = [[4, 0], [3, 2]]
FEW, MANY = 1000, by_size(5000, 100_000, 100_000)
TOL = by_size(0.2, 0.05, 0.01)


def random_edges(players, degree=4):
    """Nearly everyone has `degree` neighbours, drawn at random."""
    pairs = np.random.default_rng(current_seed()).permutation(np.repeat(np.arange(players), degree))
    return pairs.reshape(-1, 2)[pairs[::2] != pairs[1::2]]


def step_seconds(game, tol):
    """On one thread, the time of a step: in the walk alone, and over the whole of the runs."""
    walk, tally = network_runs.walk, network_runs.NetworkRuns.tally
    steps = walking = running = 0

    def timed_walk(*arguments):
        nonlocal steps, walking
        start = time.perf_counter()
        found = walk(*arguments)
        steps, walking = steps + found[0], walking + time.perf_counter() - start
        return found

    def timed_tally(*arguments):
        nonlocal running
        start = time.perf_counter()
        found = tally(*arguments)
        running += time.perf_counter() - start
        return found

    with (
        mock.patch.object(network_runs, "walk", timed_walk),
        mock.patch.object(network_runs.NetworkRuns, "tally", timed_tally),
        use_threads(1),
    ):
        assert not sinkeq.sample_limit(game, tol=tol, seed=0).unresolved
    return walking / steps, running / steps


class NetworkStep:
    """A stag hunt on a random network, from uniform starts."""

    timeout = 600

    def setup(self):
        self.edges = random_edges(MANY)
        self.few, self.many = (
            sinkeq.GraphicalGame.on_network(edges, STAG_HUNT)
            for edges in (random_edges(FEW), self.edges)
        )
        sinkeq.sample_limit(self.few, tol=0.3, seed=0)

    def track_cost_with_many_players(self):
        pairs = [(step_seconds(self.many, 0.2)[0], step_seconds(self.few, 0.03)[0]) for _ in "abc"]
        many, few = np.min(pairs, axis=0)
        return many / few

    track_cost_with_many_players.unit = "times a step with 1,000"

    def track_speedup(self):
        """Our time includes setting up each run and adding up its end; Python's does not."""
        neighbours = [[] for _ in range(MANY)]
        for i, j in self.edges.tolist():
            neighbours[i].append(j)
            neighbours[j].append(i)
        pairs = [
            (seconds_a_step(neighbours, STAG_HUNT, seed)[0], step_seconds(self.many, 0.2)[1])
            for seed in range(3)
        ]
        theirs, ours = np.min(pairs, axis=0)
        return theirs / ours

    track_speedup.unit = "times plain Python's steps/s"


def named_game(name):
    crowd = by_size(1000, 10**5, 10**6)
    if name == "network":
        return sinkeq.GraphicalGame.on_network(random_edges(MANY), STAG_HUNT)
    if name == "network, no consensus":
        return sinkeq.GraphicalGame.on_network(random_edges(MANY, 3), np.eye(2))
    if name == "network with ties":
        return sinkeq.GraphicalGame.on_network(random_edges(FEW), np.eye(2))
    if name == "pairwise":
        return sinkeq.SymmetricGame.pairwise([[6, 0, 0], [5, 7, 5], [0, 5, 8]], crowd)
    return sinkeq.SymmetricGame(lambda counts: -counts * np.array([1, 2, 3]), crowd // 100, 3)


class ToTolerance:
    """Seconds until every share is within the tolerance."""

    params = (["network", "network, no consensus", "network with ties", "pairwise", "function"],)
    param_names = ("game",)
    timeout = 600

    def setup(self, name):
        self.game = named_game(name)
        sinkeq.sample_limit(self.game, tol=0.3, seed=0)

    def track_seconds(self, name):
        start = time.perf_counter()
        assert sinkeq.sample_limit(self.game, tol=TOL, seed=0).stopped == "tol"
        return time.perf_counter() - start

    track_seconds.unit = "seconds"
