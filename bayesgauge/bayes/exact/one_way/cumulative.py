"""Distribution functions of densities tabulated on even grids."""

import numpy as np

from bayesgauge.core.numerics.arrays import Array


class Cumulative:
    """One distribution for each row of a table whose last axis runs over the grid.

    Positions count grid steps from the first node. The running integral is the trapezoidal rule
    with its Euler–Maclaurin correction, interpolated by cubics, so errors fall as the fourth power
    of the step.
    """

    def __init__(self, density: Array) -> None:
        self.nodes = density.shape[-1]
        self.density = density / density.sum(axis=-1, keepdims=True)
        running = self.density.cumsum(axis=-1) - self.density / 2
        running[..., 1:-1] -= (self.density[..., 2:] - self.density[..., :-2]) / 24
        self._running = np.maximum.accumulate(np.clip(running, 0, 1), axis=-1)
        self.rows = np.arange(density.size // self.nodes).reshape(density.shape[:-1])

    def at(self, position: Array, rows: Array) -> tuple[Array, Array]:
        """The distribution function, and the density per step, of the given entries of `rows`."""
        inside = np.minimum(np.maximum(position, 0), self.nodes - 1)
        node = np.minimum(inside.astype(int), self.nodes - 2)
        t, flat = inside - node, rows * self.nodes + node
        below, rise = self._running.take(flat), self._running.take(flat + 1)
        rise -= below
        left, right = self.density.take(flat), self.density.take(flat + 1)
        square, cube = 3 * rise - 2 * left - right, left + right - 2 * rise
        slope = (left + t * (2 * square + 3 * t * cube)) * (inside == position)
        return (below + t * (left + t * (square + t * cube))).clip(0, 1), slope

    def invert(self, probability: Array, rows: Array) -> Array:
        """The positions at which the given entries of `rows` reach `probability`."""
        ladder = (self._running + 2 * self.rows[..., None]).ravel()
        above = np.searchsorted(ladder, probability + 2 * rows) - rows * self.nodes
        node = np.clip(above - 1, 0, self.nodes - 2)
        position = node + 0.5
        for _ in range(2):
            value, slope = self.at(position, rows)
            step = (value - probability) / np.maximum(slope, 1e-300)
            position = np.clip(position - step, node, node + 1)
        return np.asarray(position)
