"""A bound on the steps to a stop, from the chance of reaching one in a few. It takes no solve.

Let h_k hold each node's chance to stop within k steps, and t = Σ_{k<m} (1 - h_k). Then A t = h_m.
If that is at least c > 0 everywhere, no node is more than max(t) / c steps from a stop. For
example, a chance of 1/100 in 5 steps from anywhere means 500 steps at most.
"""

import math

import numpy as np

from sinkeq.linsolve.certify.arithmetic import SAFETY
from sinkeq.linsolve.certify.refinement import Residual
from sinkeq.linsolve.dispatch.attempts import Attempts
from sinkeq.linsolve.runtime.arrays import Floats
from sinkeq.linsolve.runtime.compiled import kernel
from sinkeq.linsolve.runtime.threads import streamed

# The search ends if some node has no chance after `_FARTHEST` steps, and anyhow after `_MOST`.
_FARTHEST, _MOST = 16, 40
# A step is worth its cost while it lowers the bound by this factor.
_WORTHWHILE = 1.2


def steps_to_stop(attempts: Attempts, enough: float, useless: float) -> float:
    """A verified bound on the expected steps from any node, which need not be below `enough`.

    It is infinite if a few products find none below `useless`.
    """
    system, span = attempts.system, attempts.system.span
    weights, chances = system.weights, system.absorbing.astype(np.float64)
    times, sums, bound = np.zeros(system.size), np.zeros(system.size), math.inf
    for taken in range(1, _MOST + 1):
        weights.multiply(chances, sums, False)
        least = span.joined(streamed(_step, system.size, weights.scale, sums, chances, times)).min()
        before, bound = bound, taken / least if least > 0 else math.inf
        if bound <= enough or before < _WORTHWHILE * bound or (taken >= _FARTHEST and not least):
            break
    if not bound < useless:
        return math.inf
    left, longest = Residual(attempts, sums, transpose=False, keep=False), span.max(times)
    left.push(times, longest)
    # `left.high` is now -A t, times each row's sum.
    least = -span.max(np.where(system.absorbing, -np.inf, left.high * weights.scale))
    least = least / SAFETY - left.slack
    return SAFETY * longest / least if least > 0 else math.inf


@kernel
def _step(
    start: int, stop: int, scale: Floats, sums: Floats, chances: Floats, times: Floats
) -> float:
    """Go from h_k to h_{k+1}, given `sums` = W h_k, which are cleared. Returns the least chance."""
    least = 1.0
    for i in range(np.uint64(start), np.uint64(stop)):
        times[i] += 1 - chances[i]
        chances[i], sums[i] = sums[i] * scale[i] if scale[i] != 0.0 else 1.0, 0.0
        least = min(least, chances[i])
    return least
