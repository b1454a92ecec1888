"""For the types whose sweeps calculate many variants in one array."""

from collections.abc import Iterator

import numpy as np


def columns_of(values: np.ndarray, at_once: int = 16) -> Iterator[np.ndarray]:
    """Each as an array of its own. Neighbours are copied together, which suits the cache."""
    for start in range(0, values.shape[1], at_once):
        yield from np.ascontiguousarray(values[:, start : start + at_once].copy().T)
