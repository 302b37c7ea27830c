"""A random stream for each run, for use inside kernels.

NumPy's generators cannot be seeded inside a kernel, and making one outside costs more than a
whole run of a small game. A stream here is one 64-bit word, advanced by SplitMix64 (Steele, Lea
and Flood). Normal variates come from a ziggurat (Marsaglia and Tsang).
"""

import math
from typing import Any

import numpy as np

from sinkeq.games.dynamics.lanes import inlined
from sinkeq.linsolve.runtime.arrays import Floats
from sinkeq.linsolve.runtime.compiled import kernel

_LAYERS = 256
# The start of the tail at which 256 layers of equal area close at the density's peak.
_TAIL = 3.6541528853610088


def _layer_widths() -> Floats:
    height = math.exp(-(_TAIL**2) / 2)
    area = _TAIL * height + math.sqrt(math.pi / 2) * math.erfc(_TAIL / math.sqrt(2))
    widths = [area / height, _TAIL]
    while len(widths) < _LAYERS:
        height += area / widths[-1]
        widths.append(math.sqrt(-2 * math.log(height)))
    return np.array([*widths, 0.0])


_WIDTHS = _layer_widths()
_HEIGHTS = np.exp(-(_WIDTHS**2) / 2)


@inlined
def _advance(stream: Any) -> tuple[Any, Any]:
    """64 random bits, and the stream after them."""
    stream += np.uint64(0x9E3779B97F4A7C15)
    bits = (stream ^ (stream >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31)), stream


@inlined
def stream_of(key: Any, run: int) -> Any:
    """The stream of run number `run` under a 64-bit `key`."""
    return _advance(key + _advance(np.uint64(run))[0])[0]


@inlined
def uniform(stream: Any) -> tuple[float, Any]:
    """A uniform variate strictly between 0 and 1, and the stream after it."""
    bits, stream = _advance(stream)
    return (float(np.int64(bits >> np.uint64(12))) + 0.5) * 2.0**-52, stream


@inlined
def _point(stream: Any) -> tuple[float, Any, Any]:
    """A uniform abscissa in a random layer, that layer, and the stream after them."""
    bits, stream = _advance(stream)
    layer = bits & np.uint64(_LAYERS - 1)
    return float(np.int64(bits) >> 11) * 2.0**-52 * _WIDTHS[layer], layer, stream


@kernel
def _beyond_core(point: float, layer: Any, stream: Any) -> tuple[float, Any]:
    """Finish a draw whose first point may lie above the density."""
    while abs(point) >= _WIDTHS[layer + np.uint64(1)]:
        a, stream = uniform(stream)
        if layer == 0:
            while True:
                b, stream = uniform(stream)
                excess = -math.log(a) / _TAIL
                if -2 * math.log(b) > excess * excess:
                    return math.copysign(_TAIL + excess, point), stream
                a, stream = uniform(stream)
        low, high = _HEIGHTS[layer], _HEIGHTS[layer + np.uint64(1)]
        if low + a * (high - low) < math.exp(-0.5 * point * point):
            break
        point, layer, stream = _point(stream)
    return point, stream


@inlined
def normal(stream: Any) -> tuple[float, Any]:
    """A standard normal variate, and the stream after it."""
    point, layer, stream = _point(stream)
    if abs(point) < _WIDTHS[layer + np.uint64(1)]:
        return point, stream
    return _beyond_core(point, layer, stream)
