"""Fixed points that stand in for random draws (quasi-Monte Carlo).

They fill the unit cube more evenly than random points do, so averages over them are more precise,
and no result depends on a seed.
"""

from functools import lru_cache

import numpy as np
from scipy import special

from bayesgauge.core.numerics.arrays import Array

# The start of the generating vector of the lattice sequence of Cools, Kuo and Nuyens (2006).
# Its fifth entry is 110745 there. Ours spreads the points as evenly, and users' results rest on it.
_LATTICE = np.array(
    [
        *(1, 182667, 469891, 498753, 110447, 446247, 250185, 118627),
        *(245333, 283199, 408519, 391023, 246327, 126539, 399185, 461527),
        *(300343, 69681, 516695, 436179, 106383, 238523, 413283, 70841),
        *(47719, 300129, 113029, 123925, 410745, 211325, 17489, 511893),
    ]
)
_SOBOL_BITS = 30


@lru_cache(maxsize=32)
def even_points(count: int, dimensions: int) -> Array:
    """Points strictly inside the unit cube, shape (dimensions, count).

    `count` must be a power of 2. Each eighth of the points, in order, is evenly spread too.
    """
    # SciPy's Sobol points would serve throughout. But `rr` is to finish in the time that it takes
    # to import xarray and scipy.stats (docs/speed.md), and so cannot import both. A lattice covers
    # the studies of up to 27 operators.
    if dimensions <= _LATTICE.size:
        return _lattice_points(count, dimensions)
    from scipy.stats import qmc

    sobol = qmc.Sobol(dimensions, bits=_SOBOL_BITS, rng=np.random.default_rng(0))
    return np.ascontiguousarray(sobol.random(count).T + 0.5**_SOBOL_BITS / 2)


@lru_cache(maxsize=32)
def even_normals(count: int, dimensions: int) -> Array:
    """`even_points` as standard normal variables."""
    return np.asarray(special.ndtri(even_points(count, dimensions)))


def _lattice_points(count: int, dimensions: int) -> Array:
    """Point k is the fractional part of (k with its bits reversed) · vector/count."""
    bits = np.arange(count.bit_length() - 1)
    bits_reversed = ((np.arange(count)[:, None] >> bits) & 1) @ (1 << bits[::-1])
    return np.asarray((_LATTICE[:dimensions, None] * bits_reversed % count + 0.5) / count)
