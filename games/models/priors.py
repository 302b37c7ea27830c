"""Priors over states, as users give them."""

import numbers
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from sinkeq.linsolve.certify.arithmetic import wide_sum
from sinkeq.linsolve.runtime.arrays import Floats
from sinkeq.linsolve.runtime.errors import InputError
from sinkeq.linsolve.systems.edges import NO_EXPONENTS
from sinkeq.reduction.model import Model


def pure_prior(model: Model, prior: Any) -> Floats:
    """A flat array that sums to 1, from an array, a mapping to weights, or None for the default."""
    if prior is None:
        return model.default_prior()
    if isinstance(prior, Mapping):
        for name, weight in prior.items():
            if not isinstance(weight, numbers.Real | Decimal):
                raise InputError(f"the prior's weight for {name!r} is {weight!r}, not a number")
        states = [model.state(name) for name in prior]
        weights = _normalised(_as_floats(list(prior.values())), lambda k: model.label(states[k]))
        return np.bincount(states, weights, model.size).astype(np.float64, copy=False)
    weights = _as_floats(prior)
    grid = model.outline().grid()
    shapes = [(model.size,), *([grid.shape] if grid else [])]
    if weights.shape not in shapes:
        raise InputError(
            f"the prior has shape {weights.shape}, but there are {model.size:,} states: give an "
            f"array of shape {' or '.join(map(str, shapes))}, or a mapping to weights"
        )
    return _normalised(weights.ravel(), model.label)


def _as_floats(given: Any) -> Floats:
    try:
        if np.ma.is_masked(given) or np.asarray(given).dtype.kind not in "biufO":
            raise TypeError
        return np.array(given, np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            "the prior must be an array of real numbers over the states, or a mapping to weights"
        ) from None


def _normalised(weights: Floats, label: Any) -> Floats:
    valid = (weights >= 0) & (weights < np.inf)
    if not valid.all():
        k = int(np.argmin(valid))
        fault = "negative" if weights[k] < 0 else "NaN or infinite"
        raise InputError(f"the prior has a {fault} weight, {weights[k]}, at {label(k)}")
    if not weights.any():
        raise InputError("the prior has no mass: give some state a positive weight")
    total, exponent = wide_sum(weights, NO_EXPONENTS, 0, weights.size)
    with np.errstate(under="ignore"):
        np.ldexp(weights, -exponent, out=weights)
        weights /= total
    return weights
