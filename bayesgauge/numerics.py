"""Array types and the root finder that the classical and Bayesian code share."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]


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
    low, high, x = (np.array(a, dtype=float) for a in np.broadcast_arrays(lower, upper, start))
    x = np.clip(x, low, high)
    last = before_last = 2 * (high - low)
    done = np.zeros(x.shape, dtype=bool)
    for _ in range(200):
        value, slope = function(x)
        low = np.where(value < 0, x, low)
        high = np.where(value > 0, x, high)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            newton = np.where(value == 0, x, x - value / slope)
        useful = (newton >= low) & (newton <= high) & (2 * np.abs(newton - x) <= before_last)
        moved = np.where(done, x, np.where(useful, newton, (low + high) / 2))
        before_last, last = last, np.abs(moved - x)
        done = ~(last > np.asarray(tolerance))
        x = moved
        if done.all():
            break
    return np.asarray(x)
