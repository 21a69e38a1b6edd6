"""The χ² and t distribution functions from tables, for sums that need millions of their values.

A table is within 1e-9 of the slower function of SciPy's that it is made from.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayesgauge.core.numerics.arrays import Array

_CELLS = 4096
_AT_ONCE = 4096  # so that the working arrays stay in the processor's cache


class Tail(NamedTuple):
    """A probability, and the density at its bound."""

    probability: Array
    density: Array


def log_chi2_above(df: ArrayLike, x: Array) -> Tail:
    """P(log(χ²/df) > x). `df` broadcasts with `x`, and each of its entries costs a table."""
    df = np.asarray(df, dtype=float)
    scale = np.sqrt(df / 2)
    probability, slope = _chi2_table(tuple(df.flat)).at(x * scale, df.shape)
    return Tail(probability, -scale * slope)


def t_below(df: ArrayLike, x: Array) -> Tail:
    """P(t ≤ x), with `df` as in `log_chi2_above`."""
    df = np.asarray(df, dtype=float)
    return Tail(*_t_table(tuple(df.flat)).at(x, df.shape))


class _Table:
    """Rows of a function of z as Hermite's cubics, on cells that are even in asinh(z) to ±`reach`.

    `function` gives the values and the slopes, with the axes (row, z).
    """

    def __init__(self, function: Callable[[Array], tuple[Array, Array]], reach: float) -> None:
        self._reach, self._step = reach, 2 * reach / _CELLS
        nodes = np.linspace(-reach, reach, _CELLS + 1)
        values, slopes = function(np.sinh(nodes))
        slopes = slopes * np.cosh(nodes) * self._step
        rise, left, right = np.diff(values), slopes[:, :-1], slopes[:, 1:]
        powers = values[:, :-1], left, 3 * rise - 2 * left - right, left + right - 2 * rise
        self._powers = [np.ravel(coefficient) for coefficient in powers]

    def at(self, z: Array, rows: tuple[int, ...]) -> tuple[Array, Array]:
        """The value and the slope. The rows are laid out in the shape `rows`, to broadcast."""
        z, first = np.broadcast_arrays(z, np.arange(0, self._powers[0].size, _CELLS).reshape(rows))
        flat, first, found = z.ravel(), first.ravel(), np.empty((2, z.size))
        for start in range(0, z.size, _AT_ONCE):
            part = slice(start, start + _AT_ONCE)
            found[0, part], found[1, part] = self._interpolate(flat[part], first[part])
        return found[0].reshape(z.shape), found[1].reshape(z.shape)

    def _interpolate(self, z: Array, first_cell: Array) -> tuple[Array, Array]:
        position = (np.arcsinh(z) + self._reach) / self._step
        position = np.minimum(np.maximum(position, 0), _CELLS)
        cell = np.fmin(position, _CELLS - 1).astype(int)  # NaN gets a cell too, and stays NaN
        t, cell = position - cell, cell + first_cell
        constant, linear, square, cube = (power.take(cell) for power in self._powers)
        value = constant + t * (linear + t * (square + t * cube))
        slope = (linear + t * (2 * square + 3 * t * cube)) / (self._step * np.sqrt(1 + z * z))
        return np.minimum(np.maximum(value, 0), 1), slope


@lru_cache(maxsize=32)
def _chi2_table(dfs: tuple[float, ...]) -> _Table:
    half = np.array(dfs)[:, None] / 2

    def above(z: Array) -> tuple[Array, Array]:
        x = z / np.sqrt(half)
        # The density at the mode is set apart, since a large `half` would cancel its digits.
        log_peak = np.where(
            half < 1000,
            half * np.log(half) - half - special.gammaln(half) - np.log(half) / 2,
            -np.log(2 * np.pi) / 2 - 1 / (12 * half),  # Stirling's series
        )
        density = np.exp(log_peak - half * (np.expm1(x) - x))
        return special.gammaincc(half, half * np.exp(x)), -density

    return _Table(above, reach=5.0)


@lru_cache(maxsize=32)
def _t_table(dfs: tuple[float, ...]) -> _Table:
    df = np.array(dfs)[:, None]

    def below(t: Array) -> tuple[Array, Array]:
        log_density = -(df + 1) / 2 * np.log1p(t * t / df) - special.betaln(0.5, df / 2)
        return special.stdtr(df, t), np.exp(log_density) / np.sqrt(df)

    return _Table(below, reach=22.0)
