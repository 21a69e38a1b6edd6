"""Root finding for whole arrays of equations at once."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from bayesgauge.core.numerics.arrays import Array

_MOST_ITERATIONS = 200  # far more than bisection alone would need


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
    last_step = step_before = 2 * (high - low)
    moving = np.ones(x.shape, dtype=bool)
    for _ in range(_MOST_ITERATIONS):
        value, slope = function(x)
        low = np.where(value < 0, x, low)
        high = np.where(value > 0, x, high)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            newton = np.where(value == 0, x, x - value / slope)
        # Newton's step must stay in the bracket, and be at most half the step before the last.
        useful = (newton >= low) & (newton <= high) & (2 * np.abs(newton - x) <= step_before)
        moved = np.where(moving, np.where(useful, newton, (low + high) / 2), x)
        step_before, last_step = last_step, np.abs(moved - x)
        moving, x = last_step > tolerance, moved
        if not moving.any():
            break
    return np.asarray(x)


def with_slope(
    function: Callable[[Array], Array], step: ArrayLike = 1e-6
) -> Callable[[Array], tuple[Array, Array]]:
    """Wrap `function` for `solve_increasing`, giving it a slope by a forward difference.

    Both points are evaluated in one call, so `function` must accept an extra leading axis.
    """

    def value_and_slope(x: Array) -> tuple[Array, Array]:
        here, ahead = function(np.array([x, x + step]))
        with np.errstate(invalid="ignore"):
            return here, (ahead - here) / step

    return value_and_slope
