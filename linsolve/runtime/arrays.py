"""Names for the kinds of array that cross module boundaries."""

from collections.abc import Callable
from typing import Any, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]

#: In a kernel, any whole number as the one kind that `int` stands for there.
int64 = cast(Callable[[Any], int], np.int64)
