"""Distribution functions of densities tabulated on even grids."""

import numpy as np

from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.numerics.lookup import evaluate_cubic, hermite_cubic

_NEWTON_STEPS = 2  # from the middle of the right cell, in which the function is nearly straight


class Cumulative:
    """A distribution function for each row of a table of densities, whose last axis is the grid.

    The integral of a density f up to node k is the trapezoidal rule with its Euler–Maclaurin
    correction, −(f[k + 1] − f[k − 1])/24. Between nodes it is a cubic Hermite interpolant, so
    errors fall as the fourth power of the step. The density must be negligible at both ends.

    A position is a point of the grid's range, counted in steps from the first node.

    Attributes:
        nodes: The number of nodes in a row.
        density: The table, scaled so that each row sums to 1.
        rows: The number of each row, shaped as the table's leading axes. Index it to choose the
            distributions for `at` and `invert`.
    """

    def __init__(self, density: Array) -> None:
        self.nodes = density.shape[-1]
        self.density = density / density.sum(axis=-1, keepdims=True)
        cdf = self.density.cumsum(axis=-1) - self.density / 2
        cdf[..., 1:-1] -= (self.density[..., 2:] - self.density[..., :-2]) / 24
        # The correction can overshoot in a steep tail, and `invert` needs sorted values.
        self._cdf = np.maximum.accumulate(np.clip(cdf, 0, 1), axis=-1)
        self.rows = np.arange(density.size // self.nodes).reshape(density.shape[:-1])

    def at(self, position: Array, rows: Array) -> tuple[Array, Array]:
        """Return the distribution function, and the density per step, of `rows` at `position`.

        The arguments broadcast. Beyond the grid the density is 0.
        """
        clipped = np.minimum(np.maximum(position, 0), self.nodes - 1)
        node = np.minimum(clipped.astype(int), self.nodes - 2)
        left = rows * self.nodes + node  # an index into the flattened table
        right = left + 1
        start, rise = self._cdf.take(left), self._cdf.take(right)
        rise -= start
        cubic = hermite_cubic(start, rise, self.density.take(left), self.density.take(right))
        below, density = evaluate_cubic(cubic, clipped - node)
        density *= clipped == position
        return below.clip(0, 1), density

    def invert(self, probability: Array, rows: Array) -> Array:
        """Return the positions at which the distribution functions of `rows` reach `probability`.

        A binary search finds the cell, and Newton's method the position within it.
        """
        # Raising each row by twice its number sorts the whole table, so one search serves all rows.
        stacked = (self._cdf + 2 * self.rows[..., None]).ravel()
        next_node = np.searchsorted(stacked, probability + 2 * rows) - rows * self.nodes
        node = np.clip(next_node - 1, 0, self.nodes - 2)
        position = node + 0.5
        for _ in range(_NEWTON_STEPS):
            below, density = self.at(position, rows)
            step = (below - probability) / np.maximum(density, 1e-300)
            position = np.clip(position - step, node, node + 1)
        return np.asarray(position)
