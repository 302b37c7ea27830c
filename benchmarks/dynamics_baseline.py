"""The noisy dynamics in batched NumPy: the benchmarks' baseline, and the tests' second opinion.

It shares no code with the library. All live runs step together, payoffs go through BLAS, and a
run leaves the batch once it is pure or its support lies in one sink.
"""

import numpy as np

# Of the powers of two, this batch was fastest on the benchmarks' games.
BATCH = 4096


def expected_payoffs(matrices, mixes):
    """For each player an array (runs, strategies); `matrices[i]` has player i's axis first."""
    payoffs = []
    for player, matrix in enumerate(matrices):
        others = mixes[:player] + mixes[player + 1 :]
        # Two half products in place of one whole keep the intermediate arrays small.
        early, late = others[: len(others) // 2], others[len(others) // 2 :]
        weights = _joint(late)
        partial = weights @ matrix.reshape(-1, weights.shape[1]).T
        if early:
            partial = partial.reshape(len(weights), len(matrix), -1)
            partial = np.einsum("rsk,rk->rs", partial, _joint(early))
        payoffs.append(partial)
    return payoffs


def _joint(mixes):
    joint = mixes[0]
    for mix in mixes[1:]:
        joint = np.einsum("ra,rb->rab", joint, mix).reshape(len(mix), -1)
    return joint


def project(points, alive):
    """The nearest point of each row's simplex on `alive`, by sorting."""
    points = np.where(alive, points, -np.inf)
    descending = np.sort(points, axis=1)[:, ::-1]
    levels = (np.cumsum(descending, axis=1) - 1) / np.arange(1, points.shape[1] + 1)
    return np.maximum(points - levels.max(axis=1, keepdims=True), 0)


def aim(mix, payoff, rule, eta, spread):
    """Where the rule leads, before noise."""
    payoff = np.where(mix > 0, payoff, -np.inf)
    best = payoff.max(axis=1, keepdims=True)
    if rule == "mwu":
        moved = mix * np.exp(eta * (payoff - best) / spread)
        return moved / moved.sum(axis=1, keepdims=True)
    equals = payoff >= best - 1e-13 * spread
    return mix + eta * equals / equals.sum(axis=1, keepdims=True)


def end_states(payoffs, sinks, runs, rule="best-response", eta=0.05, delta=0.05, seed=0):
    """A state at which each of `runs` runs from the uniform prior ends."""
    random, shape = np.random.default_rng(seed), payoffs.shape[1:]
    matrices = [np.ascontiguousarray(np.moveaxis(own, i, 0)) for i, own in enumerate(payoffs)]
    spreads = [np.ptp(own) or 1.0 for own in payoffs]
    wide = [np.unravel_index(sink, shape) for sink in sinks if len(sink) > 1]
    ends, mixes, waiting = [], [np.empty((0, s)) for s in shape], runs
    while waiting or len(mixes[0]):
        if waiting and len(mixes[0]) < 0.9 * BATCH:
            fresh = min(waiting, BATCH - len(mixes[0]))
            mixes = [np.vstack((m, random.dirichlet(np.ones(m.shape[1]), fresh))) for m in mixes]
            waiting -= fresh
        for player, payoff in enumerate(expected_payoffs(matrices, mixes)):
            mix = mixes[player]
            aimed = aim(mix, payoff, rule, eta, spreads[player])
            mixes[player] = project(aimed + delta * random.standard_normal(mix.shape), mix > 0)
        alive = [mix > 0 for mix in mixes]
        profiles = np.prod([own.sum(axis=1) for own in alive], axis=0)
        done = profiles == 1
        for choices in wide:
            inside = np.all([own[:, k] for own, k in zip(alive, choices, strict=True)], axis=0)
            done |= inside.sum(axis=1) == profiles
        ends.append(np.ravel_multi_index([own[done].argmax(axis=1) for own in alive], shape))
        mixes = [mix[~done] for mix in mixes]
    return np.concatenate(ends)
