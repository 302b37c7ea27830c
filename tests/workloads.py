"""Models and solver names that several test files use."""

import numpy as np
import pytest

import sinkeq

BACKENDS = ["scipy", "krylov", "pyamg", "gth", pytest.param("petsc", marks=pytest.mark.petsc)]


def leaky_cycle(leak):
    """A 2-cycle whose regular exits weigh `leak` and three times that."""
    regular = np.zeros((4, 4))
    regular[0, 1] = regular[1, 0] = 1
    regular[0, 2], regular[1, 3] = leak, 3 * leak
    return sinkeq.EpsilonChain(regular)
