"""Array types. Shapes and units are in the docstrings."""

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]


def starts_of(counts: Integers) -> Integers:
    """Where each of consecutive runs of the given lengths starts, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)
