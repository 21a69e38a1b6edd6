"""Fixed points that stand in for random draws (quasi-Monte Carlo).

They fill the unit cube more evenly than random points do, so averages over them are more precise,
and no result depends on a seed.
"""

from functools import lru_cache

import numpy as np
from scipy import special

from bayesgauge.core.numerics.arrays import Array

# The generating vector, from benchmarks/lattice.py. It is made for 512 to 16,384 points. One that
# is made for millions can leave so few on a handful of planes, and a probability wrong by 0.02.
_LATTICE = np.array(
    [
        *(1, 4981, 6253, 5907, 7795, 2409, 3941, 2625),
        *(701, 1061, 4541, 979, 4063, 7769, 1115, 901),
        *(2765, 2035, 7497, 2071, 255, 1791, 2345, 3423),
        *(195, 2529, 3173, 3403, 3761, 2107, 5947, 5705),
    ]
)
_SOBOL_BITS = 30


@lru_cache(maxsize=32)
def even_points(count: int, dimensions: int) -> Array:
    """Points strictly inside the unit cube, shape (dimensions, count).

    `count` must be a power of 2. Each eighth of the points, in order, is evenly spread too.
    """
    # SciPy's Sobol points would serve throughout, and are as precise. But importing scipy.stats
    # would add half to the time of `rr`, and leave its speed target (docs/speed.md) no room. A
    # lattice covers the studies of up to 27 operators.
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
