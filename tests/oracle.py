"""The definitions, computed the slow way: state elimination at one tiny ε, with no collapse.

The computation shares no code with sinkeq. Small chains use rationals. Larger ones use
60-digit decimals, which lose nothing that matters because elimination never subtracts.
"""

import itertools
from decimal import Context, Decimal, localcontext
from fractions import Fraction

import numpy as np

import sinkeq

_MOST_RATIONAL_STATES = 12
_DECIMALS = Context(prec=60, Emin=-(10**17), Emax=10**17)


class Oracle:
    """`regular` and `epsilon` map each state to ``{target: exact weight}``."""

    def __init__(self, regular, epsilon, *, normalised=True):
        self.size, self.regular, self.epsilon = len(regular), regular, epsilon
        self._normalised = normalised
        reach = [self._reach(state) for state in range(self.size)]
        closed = [i for i in range(self.size) if all(i in reach[j] for j in reach[i])]
        self.sinks = [sorted(reach[i]) for i in closed if i == min(reach[i])]

    def _reach(self, state):
        seen, waiting = {state}, [state]
        while waiting:
            at = waiting.pop()
            new = {*self.regular[at], *self.epsilon[at]} - seen
            seen |= new
            waiting += new
        return seen

    def _rates(self):
        """The chance of each step to another state."""
        weights = [w for row in self.regular + self.epsilon for w in row.values()] or [1]
        tame = max(weights) < 2**12 * min(weights) and not isinstance(weights[0], Decimal)
        if self.size <= _MOST_RATIONAL_STATES and tame:
            number, tiny = Fraction, Fraction(1, 2**250)
        else:
            number, tiny = _decimal, Decimal("1e-1000000000")
        rates = []
        for i, (regular, epsilon) in enumerate(zip(self.regular, self.epsilon, strict=True)):
            total = sum(regular.values()) if self._normalised else 1
            row = {j: number(weight) / number(total) for j, weight in regular.items()}
            for j, weight in epsilon.items():
                row[j] = row.get(j, 0) + tiny * number(weight)
            rates.append({j: rate for j, rate in row.items() if j != i})
        return rates

    def orders(self):
        orders = np.full(self.size, self.size)
        orders[list(itertools.chain(*self.sinks))] = 0
        for _, i in itertools.product(range(self.size), repeat=2):
            steps = [orders[j] for j in self.regular[i]] + [orders[j] + 1 for j in self.epsilon[i]]
            orders[i] = min([orders[i], *steps])
        return orders

    def hitting(self):
        with localcontext(_DECIMALS):
            rates, count = self._rates(), len(self.sinks)
            table = {i: np.eye(count, dtype=int)[k].astype(object) for k in range(count)
                     for i in self.sinks[k]}  # fmt: skip
            transient = [i for i in range(self.size) if i not in table]
            _eliminate(rates, transient)
            for i in reversed(transient):
                table[i] = sum(w * table[j] for j, w in rates[i].items()) / sum(rates[i].values())
        return np.array([table[i] for i in range(self.size)], float)

    def within_sinks(self):
        shares = np.zeros(self.size)
        with localcontext(_DECIMALS):
            rates = self._rates()
            for sink in self.sinks:
                entering, masses = _eliminate(rates, sink), {sink[-1]: 1}
                for i in reversed(sink[:-1]):
                    arriving = sum(masses[j] * rate for j, rate in entering[i].items())
                    masses[i] = arriving / sum(rates[i].values())
                shares[sink] = [masses[i] / sum(masses.values()) for i in sink]
        return shares

    def long_run(self, prior):
        shares = self.within_sinks()
        for sink, probability in zip(self.sinks, prior @ self.hitting(), strict=True):
            shares[sink] *= probability
        return shares


def _decimal(number):
    if isinstance(number, Decimal):
        return number
    return Decimal(Fraction(number).numerator) / Fraction(number).denominator


def _eliminate(rates, states):
    """Route each state's arrivals past it, in turn; return the rates into each at its turn."""
    entering = {}
    for turn, i in enumerate(states):
        total = sum(rates[i].values())
        entering[i] = {k: rates[k].pop(i) for k in states[turn + 1 :] if i in rates[k]}
        for k, rate in entering[i].items():
            for j, onward in rates[i].items():
                if j != k:
                    rates[k][j] = rates[k].get(j, 0) + rate * onward / total
    return entering


def of_chain(regular, epsilon):
    """The oracle of two dense matrices."""
    rows = [
        [{j: Fraction(w) for j, w in enumerate(row) if w} for row in np.asarray(part).tolist()]
        for part in (regular, epsilon)
    ]
    return Oracle(*rows)


def _gains(payoffs, tolerance):
    """For each state, ``{target: the mover's gain}``, which is 0 for a tie."""
    payoffs = np.asarray(payoffs).astype(object)
    index = np.arange(payoffs[0].size).reshape(payoffs.shape[1:])
    gains = [{} for _ in range(index.size)]
    for player, own in enumerate(payoffs):
        for line in np.moveaxis(index, player, -1).reshape(-1, index.shape[player]).tolist():
            value = {state: Fraction(own.flat[state]) for state in line}
            line.sort(key=value.get)
            breaks = [value[b] - value[a] > tolerance for a, b in itertools.pairwise(line)]
            group = dict(zip(line, itertools.accumulate([0, *breaks]), strict=True))
            for a, b in itertools.permutations(line, 2):
                gains[a][b] = (value[b] - value[a]) * (group[a] != group[b])
    return gains


def of_game(payoffs, tolerance=0):
    """The oracle of a game's response chain."""
    gains = _gains(payoffs, tolerance)
    better = [{j: gain for j, gain in row.items() if gain > 0} for row in gains]
    return Oracle(better, [{j: 1 for j, gain in row.items() if gain == 0} for row in gains])


def alpharank(payoffs, alpha=None, m=50):
    """The α-Rank masses; `alpha` None is infinite."""
    gains = _gains(payoffs, 0)
    if alpha is None:
        half = Fraction(1, 2)
        regular = [{j: 1 if d else half for j, d in row.items() if d >= 0} for row in gains]
        worse = [{j: 1 for j, d in row.items() if d < 0} for row in gains]
        return Oracle(regular, worse, normalised=False).within_sinks()

    def fixation(gain):
        x = _decimal(Fraction(alpha) * gain)
        return (1 - (-x).exp()) / (1 - (-m * x).exp()) if x else 1 / Decimal(m)

    with localcontext(_DECIMALS):
        rates = [{j: fixation(gain) for j, gain in row.items()} for row in gains]
        return Oracle(rates, [{} for _ in gains], normalised=False).within_sinks()


def assert_within_bound(result, truth, tol=1e-8):
    """The bound is met and is honest; `truth` has itself been rounded a few times."""
    assert result.probabilities.shape == np.shape(truth)
    assert result.probabilities.min() >= 0
    assert result.error_bound <= tol
    assert np.abs(result.probabilities - truth).max() <= result.error_bound + 1e-15


def assert_agrees(model, oracle, random, **options):
    """Every exact function gives the oracle's answer on `model`."""
    assert [sink.tolist() for sink in sinkeq.sink_equilibria(model)] == oracle.sinks
    assert sinkeq.orders(model).tolist() == oracle.orders().tolist()
    prior = random.random(oracle.size) * (random.random(oracle.size) < 0.7)
    prior[random.integers(oracle.size)] = 1
    prior /= prior.sum()
    hitting = oracle.hitting()
    assert_within_bound(sinkeq.hitting_probabilities(model, **options), hitting)
    assert_within_bound(sinkeq.limit_distribution(model, prior=prior, **options), prior @ hitting)
    assert_within_bound(sinkeq.long_run(model, prior=prior, **options), oracle.long_run(prior))
