"""Fixed points that stand in for random draws."""

from functools import lru_cache

import numpy as np
from scipy import special

from bayesgauge.core.numerics.arrays import Array


@lru_cache(maxsize=32)
def even_points(count: int, dimensions: int) -> Array:
    """Fixed points that fill the unit cube evenly, shape (dimensions, count).

    They are the lattice sequence of Cools, Kuo and Nuyens (2006), so `count` should be a power of
    2, and each eighth of them is even too. Sobol's points would need the slow `scipy.stats`.
    """
    steps = np.array([1, 182667, 469891, 498753, 110447, 446247, 250185, 118627])[:dimensions, None]
    bits = np.arange(count.bit_length() - 1)
    mirrored = ((np.arange(count)[:, None] >> bits) & 1) @ (1 << bits[::-1])
    points = (steps * mirrored % count + 0.5) / count
    rest = np.random.default_rng(0).random((dimensions - len(points), count))
    return np.concatenate([points, rest])


@lru_cache(maxsize=32)
def even_normals(count: int, dimensions: int) -> Array:
    """`even_points` as standard normal variables."""
    return np.asarray(special.ndtri(even_points(count, dimensions)))
