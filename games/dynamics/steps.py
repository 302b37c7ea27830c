"""The compiled runs.

Only supports are stored: player i's are the slots ``first[i] : first[i] + count[i]``, where
``support[slot]`` is a strategy and ``x[slot]`` its probability. So a step costs what is still
alive. Those four arrays together are a *mix*.

A step takes about a hundred nanoseconds, and counting references to arrays from call to call
would take several times that. So `run_many` hands its helpers bare pointers.
"""

import math
from typing import Any

from numba import types
from numba.extending import intrinsic

from sinkeq.games.dynamics.payoffs import TOP
from sinkeq.games.dynamics.streams import normal, stream_of, uniform
from sinkeq.linsolve.compiled import kernel

#: What a run leaves in place of a state.
UNRESOLVED, UNFINISHED = -1, -2

# Expected payoffs this close are compared again, term by term.
_CLOSE = 1e-9 * 2.0**TOP
# A difference this small beside its own terms is rounding.
_EQUAL = 1e-12
# The others' profiles are the product of two lists; the inner is made at least this long.
_INNER = 12


def _type_pointer(typing: Any, array: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.make_array(array)(context, builder, arguments[0]).data

    return (types.CPointer(array.dtype)(array), generate) if array.layout == "C" else None


_pointer = intrinsic(_type_pointer)


@kernel
def _list_others(
    player: int, players: int, mix: Any, strides: Any, base: int, places: Any, weights: Any
) -> tuple[int, int]:
    """List the others' supported profiles as the product of an inner and an outer list.

    The inner list is ``[0, split)`` and the outer ``[split, stop)`` of `places` and `weights`.
    A profile's place in the table is the sum of two places, and its probability the product of
    two weights. Returns `(split, stop)`.
    """
    x, support, first, count = mix
    places[0], weights[0] = base, 1.0
    split, length = 0, 1
    for other in range(players - 1, -1, -1):
        choices = count[other]
        if other == player or choices == 1:
            continue
        if split == 0 and length >= _INNER:
            split, length = length, 1
            places[split], weights[split] = 0, 1.0
        stride, start = strides[player * players + other], first[other]
        for k in range(split, split + length):
            place, weight = places[k], weights[k]
            for choice in range(choices):
                places[k + choice * length] = place + support[start + choice] * stride
                weights[k + choice * length] = weight * x[start + choice]
        length *= choices
    if split == 0:
        split, length = length, 1
        places[split], weights[split] = 0, 1.0
    return split, split + length


@kernel
def _expect(values: Any, block: int, support: Any, span: Any, others: Any, payoff: Any) -> None:
    """payoff[slot] = Σ weight · values[block · support[slot] + place], for the slots in `span`."""
    places, weights, split, stop = others
    slot, end = span
    # Several strategies share each pass, so that their sums overlap in the processor.
    while slot + 2 < end:
        last = min(slot + 3, end - 1)
        a, b = block * support[slot], block * support[slot + 1]
        c, d = block * support[slot + 2], block * support[last]
        sum_a = sum_b = sum_c = sum_d = 0.0
        for outer in range(split, stop):
            for inner in range(split):
                place, weight = places[outer] + places[inner], weights[outer] * weights[inner]
                sum_a += weight * values[a + place]
                sum_b += weight * values[b + place]
                sum_c += weight * values[c + place]
                sum_d += weight * values[d + place]
        payoff[slot], payoff[slot + 1], payoff[slot + 2], payoff[last] = sum_a, sum_b, sum_c, sum_d
        slot += 4
    if slot < end:
        a, b = block * support[slot], block * support[end - 1]
        sum_a = sum_b = 0.0
        for outer in range(split, stop):
            for inner in range(split):
                place, weight = places[outer] + places[inner], weights[outer] * weights[inner]
                sum_a += weight * values[a + place]
                sum_b += weight * values[b + place]
        payoff[slot], payoff[end - 1] = sum_a, sum_b


@kernel
def _mark_best(
    values: Any, block: int, support: Any, span: Any, others: Any, payoff: Any, best: float
) -> float:
    """Set the payoffs of the truly best slots to `best` and the rest to -inf; count the former.

    Slots close to `best` are compared by Σ weight · (u_slot − u_leader), in which whatever two
    strategies have in common cancels exactly.
    """
    places, weights, split, stop = others
    leader, equals = span[0], 0.0
    for slot in range(span[0], span[1]):
        close = payoff[slot] >= best - _CLOSE
        payoff[slot] = -math.inf
        if not close:
            continue
        a, b = block * support[slot], block * support[leader]
        lead = size = 0.0
        for outer in range(split, stop if equals else split):
            for inner in range(split):
                place, weight = places[outer] + places[inner], weights[outer] * weights[inner]
                term = weight * (values[a + place] - values[b + place])
                lead += term
                size += abs(term)
        if not equals or lead > _EQUAL * size:
            for beaten in range(leader, slot):
                payoff[beaten] = -math.inf
            leader, equals = slot, 0.0
        if lead >= -_EQUAL * size:
            payoff[slot] = best
            equals += 1
    return equals


@kernel
def _aim(player: int, players: int, table: Any, rule: Any, mix: Any, work: Any) -> None:
    """Fill the player's slots of `target` with where the step rule leads, before noise.

    With u the expected payoffs, that is x + η · [u is best] / (number of best), or
    x · exp(η · (u − max u) / range), normalised.
    """
    values, strides, ranges = table
    multiplicative, eta = rule
    x, support, first, count = mix
    target, bases, places, weights = work
    span = start, end = first[player], first[player] + count[player]
    block = strides[player * players + player]
    split, stop = _list_others(player, players, mix, strides, bases[player], places, weights)
    others = places, weights, split, stop
    _expect(values, block, support, span, others, target)
    best = second = -math.inf
    for slot in range(start, end):
        second = max(second, min(best, target[slot]))
        best = max(best, target[slot])
    if multiplicative:
        total = 0.0
        for slot in range(start, end):
            target[slot] = x[slot] * math.exp(eta * ((target[slot] - best) / ranges[player]))
            total += target[slot]
        for slot in range(start, end):
            target[slot] /= total
        return
    if second >= best - _CLOSE:
        eta /= _mark_best(values, block, support, span, others, target, best)
    for slot in range(start, end):
        target[slot] = x[slot] + eta * (target[slot] == best)


@kernel
def _jolt(player: int, mix: Any, target: Any, delta: float, stream: Any) -> Any:
    """x ← the point of the support's simplex nearest to target + N(0, δ²); returns the stream.

    That point is max(y − θ, 0) with θ such that it sums to 1 (Michelot's iteration).
    """
    x, support, first, count = mix
    start, end = first[player], first[player] + count[player]
    total, least = 0.0, math.inf
    for slot in range(start, end):
        noise, stream = normal(stream)
        x[slot] = target[slot] + delta * noise
        total += x[slot]
        least = min(least, x[slot])
    theta = (total - 1) / (end - start)
    while least <= theta:
        kept, total, least = start, 0.0, math.inf
        for slot in range(start, end):
            if x[slot] > theta:
                total += x[slot]
                least = min(least, x[slot])
                x[kept], support[kept] = x[slot], support[slot]
                kept += 1
        end = kept
        theta = (total - 1) / (end - start)
    for slot in range(start, end):
        x[slot] -= theta
    count[player] = end - start
    return stream


@kernel
def _certain_state(players: int, mix: Any, sinks: Any, digits: Any) -> int:
    """A supported state, if it is the only one or all lie in one sink; else UNRESOLVED."""
    _, support, first, count = mix
    membership, sizes, sink_count, strides = sinks
    state, profiles = 0, 1
    for player in range(players):
        state += support[first[player]] * strides[player]
        profiles *= count[player]
        digits[player] = 0
    if profiles == 1:
        return state
    if not sink_count or membership[state] < 0 or sizes[membership[state]] < profiles:
        return UNRESOLVED
    other = state
    for _ in range(profiles - 1):
        for player in range(players - 1, -1, -1):
            other -= support[first[player] + digits[player]] * strides[player]
            digits[player] = digits[player] + 1 if digits[player] + 1 < count[player] else 0
            other += support[first[player] + digits[player]] * strides[player]
            if digits[player]:
                break
        if membership[other] != membership[state]:
            return UNRESOLVED
    return state


@kernel
def _begin(players: int, mix: Any, starts: Any, row: int, stream: Any) -> None:
    """Load a `row` of `starts`, or if `row` is negative a uniform point of each simplex."""
    x, support, first, count = mix
    for player in range(players):
        start, kept, total = first[player], first[player], 0.0
        for slot in range(start, first[player + 1]):
            if row >= 0:
                chance = starts[row * first[players] + slot]
            else:
                chance, stream = uniform(stream)
                chance = -math.log(chance)
            if chance > 0:
                x[kept], support[kept] = chance, slot - start
                total += chance
                kept += 1
        for slot in range(start, kept):
            x[slot] /= total
        count[player] = kept - start


@kernel
def _rebase(players: int, mix: Any, strides: Any, states: int, bases: Any) -> None:
    """bases[i] = the place in player i's payoffs that the pure players' strategies fix."""
    _, support, first, count = mix
    for player in range(players):
        bases[player] = player * states
    for pure in range(players):
        if count[pure] == 1:
            for player in range(players):
                bases[player] += support[first[pure]] * strides[player * players + pure]


@kernel
def _record(players: int, mix: Any, path: Any, step: int) -> None:
    """Write the mix into row `step` of `path`, which holds zeros."""
    x, support, first, count = mix
    for player in range(players):
        offset = step * first[players] + first[player]
        for slot in range(first[player], first[player] + count[player]):
            path[offset + support[slot]] = x[slot] if count[player] > 1 else 1.0


@kernel
def run_many(
    payoffs: Any,
    sinks: Any,
    dynamics: Any,
    runs: Any,
    starts: Any,
    mixture: Any,
    scratch: Any,
    halt: Any,
    path: Any,
    ends: Any,
) -> int:
    """Do ``ends.size`` runs, and return the number of steps in the last.

    Parameters
    ----------
    payoffs
        `(values, strides, ranges)` of a `PayoffTable`.
    sinks
        `(membership (states,), sizes (sinks,), strides of a state (players,))`. With no sizes,
        only a pure profile ends a run.
    dynamics
        `(multiplicative, eta, delta, max_steps)`.
    runs
        `(key, number of the first run, repeats)`. Run n begins at start ``n // repeats``.
    starts
        (starts of these runs, strategies), or no rows for the uniform prior.
    mixture, scratch
        The arrays of a mix, and `(target, bases, places, weights, digits)`, for this thread alone.
    halt
        (1,); another thread sets it to abandon the runs that are left.
    path
        (steps + 1, strategies) of zeros, for as much of a run as fits; usually no rows.
    ends
        Receives the state from which the exact chain takes over, or UNRESOLVED.
    """
    multiplicative, eta, delta, max_steps = dynamics
    key, first_run, repeats = runs
    players = payoffs[2].size
    states = payoffs[0].size // players
    table = _pointer(payoffs[0]), _pointer(payoffs[1]), _pointer(payoffs[2])
    goals = _pointer(sinks[0]), _pointer(sinks[1]), sinks[1].size, _pointer(sinks[2])
    mix = _pointer(mixture[0]), _pointer(mixture[1]), _pointer(mixture[2]), _pointer(mixture[3])
    work = _pointer(scratch[0]), _pointer(scratch[1]), _pointer(scratch[2]), _pointer(scratch[3])
    count, digits = mix[3], _pointer(scratch[4])
    step = 0
    for run in range(first_run, first_run + ends.size):
        row = run // repeats - first_run // repeats if starts.size else -1
        _begin(players, mix, _pointer(starts), row, stream_of(~key, run // repeats))
        stream = stream_of(key, run)
        step, shrunk, end = 0, True, UNRESOLVED
        while True:
            if halt[0]:
                return step
            if step < len(path):
                _record(players, mix, _pointer(path), step)
            if shrunk:
                end, shrunk = _certain_state(players, mix, goals, digits), False
                _rebase(players, mix, table[1], states, work[1])
            if end != UNRESOLVED or step == max_steps:
                break
            step += 1
            # Everyone responds to the same profile, so all aim before any moves.
            for player in range(players):
                if count[player] > 1:
                    _aim(player, players, table, (multiplicative, eta), mix, work)
            for player in range(players):
                before = count[player]
                if before > 1:
                    stream = _jolt(player, mix, work[0], delta, stream)
                    shrunk |= count[player] < before
        ends[run - first_run] = end
    return step
