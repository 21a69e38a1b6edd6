"""Many roots at once."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from bayesgauge.core.numerics.arrays import Array


def solve_increasing(
    function: Callable[[Array], tuple[Array, Array]],
    lower: ArrayLike,
    upper: ArrayLike,
    start: ArrayLike,
    tolerance: ArrayLike = 1e-10,
) -> Array:
    """Find many roots at once by Newton's method, bisecting wherever that is the faster way.

    `function` returns its value and slope, and changes sign from − to + between `lower` and
    `upper`. Where it does not, the result is the nearer end. A root stops moving once found, so
    it does not depend on the others in the array.

    SciPy's elementwise solver takes no slope and spends about a millisecond a call on
    bookkeeping, and a comparison makes dozens of calls.
    """
    low, high = np.asarray(lower, dtype=float), np.asarray(upper, dtype=float)
    x = np.minimum(np.maximum(start, low), high)
    last = before_last = 2 * (high - low)
    moving = np.ones(x.shape, dtype=bool)
    for _ in range(200):
        value, slope = function(x)
        low = np.where(value < 0, x, low)
        high = np.where(value > 0, x, high)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            newton = np.where(value == 0, x, x - value / slope)
        useful = (newton >= low) & (newton <= high) & (2 * np.abs(newton - x) <= before_last)
        moved = np.where(moving, np.where(useful, newton, (low + high) / 2), x)
        before_last, last = last, np.abs(moved - x)
        moving, x = last > tolerance, moved
        if not moving.any():
            break
    return np.asarray(x)


def with_slope(
    function: Callable[[Array], Array], step: ArrayLike = 1e-6
) -> Callable[[Array], tuple[Array, Array]]:
    """Give `function` a finite-difference slope. It must accept an extra leading axis."""

    def both(x: Array) -> tuple[Array, Array]:
        here, ahead = function(np.array([x, x + step]))
        with np.errstate(invalid="ignore"):
            return here, (ahead - here) / step

    return both
