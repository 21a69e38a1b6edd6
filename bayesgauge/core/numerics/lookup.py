"""The χ² and t distribution functions from tables, for sums that need millions of their values.

A table is made once from SciPy's function, which is slower, and is within 1e-9 of it. Between its
nodes it is read by cubic Hermite interpolation.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayesgauge.core.numerics.arrays import Array

_CELLS = 4096
_AT_ONCE = 4096  # values, so that the working arrays stay in the processor's cache
# A table ends where asinh(z) reaches this size. The tails of t can be as heavy as Cauchy's.
_CHI2_REACH = 5.0
_T_REACH = 22.0
# From this value of df/2 on, the χ² density at its mode is taken from Stirling's series.
_STIRLING_FROM = 1000


class Tail(NamedTuple):
    """The probability of a tail, and the density at the point where the tail begins."""

    probability: Array
    density: Array


def log_chi2_above(df: ArrayLike, x: Array) -> Tail:
    """Return P(log(χ²/df) > x), and the density of log(χ²/df) at x.

    `df` broadcasts with `x`. Each of its entries costs a table, so it should be small.
    """
    df = np.asarray(df, dtype=float)
    scale = np.sqrt(df / 2)
    probability, slope = _chi2_table(tuple(df.flat)).at(x * scale, df.shape)
    return Tail(probability, -scale * slope)


def t_below(df: ArrayLike, x: Array) -> Tail:
    """Return P(t ≤ x) and the density of t at x, with `df` as in `log_chi2_above`."""
    df = np.asarray(df, dtype=float)
    return Tail(*_t_table(tuple(df.flat)).at(x, df.shape))


def hermite_cubic(start: Array, rise: Array, left: Array, right: Array) -> tuple[Array, ...]:
    """Return the coefficients of 1, t, t² and t³ in the cubic Hermite interpolant on 0 ≤ t ≤ 1.

    The cubic goes from `start` to `start + rise`, with the slopes `left` and `right` at its ends.
    """
    return start, left, 3 * rise - 2 * left - right, left + right - 2 * rise


def evaluate_cubic(coefficients: Sequence[Array], t: Array) -> tuple[Array, Array]:
    """Return the value and the slope at `t` of a cubic from `hermite_cubic`, by Horner's rule."""
    constant, linear, square, cube = coefficients
    value = constant + t * (linear + t * (square + t * cube))
    slope = linear + t * (2 * square + 3 * t * cube)
    return value, slope


class _Table:
    """Probabilities as piecewise cubic functions of z, with a row for each distribution.

    The cells are evenly spaced in asinh(z) from −`reach` to `reach`, so they are narrow in the
    body and wide in the tails. `function` gives the exact values and slopes, shaped (row, z).
    """

    def __init__(self, function: Callable[[Array], tuple[Array, Array]], reach: float) -> None:
        self._reach, self._step = reach, 2 * reach / _CELLS
        nodes = np.linspace(-reach, reach, _CELLS + 1)
        values, slopes = function(np.sinh(nodes))
        slopes = slopes * np.cosh(nodes) * self._step  # per cell, by the chain rule
        cubics = hermite_cubic(values[:, :-1], np.diff(values), slopes[:, :-1], slopes[:, 1:])
        # The rows are laid end to end, so that one index finds any cell of any row.
        self._coefficients = [np.ravel(coefficient) for coefficient in cubics]
        self._row_starts = np.arange(len(values)) * _CELLS

    def at(self, z: Array, row_shape: tuple[int, ...]) -> tuple[Array, Array]:
        """Return the value and the slope at `z`, which broadcasts with rows in `row_shape`."""
        z, row_start = np.broadcast_arrays(z, self._row_starts.reshape(row_shape))
        flat, row_start = z.ravel(), row_start.ravel()
        values, slopes = np.empty((2, z.size))
        for start in range(0, z.size, _AT_ONCE):
            part = slice(start, start + _AT_ONCE)
            values[part], slopes[part] = self._interpolate(flat[part], row_start[part])
        return values.reshape(z.shape), slopes.reshape(z.shape)

    def _interpolate(self, z: Array, row_start: Array) -> tuple[Array, Array]:
        position = (np.arcsinh(z) + self._reach) / self._step
        position = np.minimum(np.maximum(position, 0), _CELLS)
        cell = np.fmin(position, _CELLS - 1).astype(int)  # NaN gets a cell too, and stays NaN
        position -= cell  # now within the cell
        cell += row_start
        cubic = [coefficient.take(cell) for coefficient in self._coefficients]
        value, slope = evaluate_cubic(cubic, position)
        slope /= self._step * np.sqrt(1 + z * z)  # from per cell to per unit of z
        return np.minimum(np.maximum(value, 0), 1), slope


@lru_cache(maxsize=32)
def _chi2_table(dfs: tuple[float, ...]) -> _Table:
    """Tabulate the upper tail of z = √(df/2) log(χ²/df), whose SD is near 1 unless df is tiny."""
    half_df = np.array(dfs)[:, None] / 2

    def above(z: Array) -> tuple[Array, Array]:
        x = z / np.sqrt(half_df)
        # The density at the mode is set apart, since a large df would cancel its digits.
        log_peak = np.where(
            half_df < _STIRLING_FROM,
            half_df * np.log(half_df) - half_df - special.gammaln(half_df) - np.log(half_df) / 2,
            -np.log(2 * np.pi) / 2 - 1 / (12 * half_df),
        )
        density = np.exp(log_peak - half_df * (np.expm1(x) - x))
        return special.gammaincc(half_df, half_df * np.exp(x)), -density

    return _Table(above, _CHI2_REACH)


@lru_cache(maxsize=32)
def _t_table(dfs: tuple[float, ...]) -> _Table:
    """Tabulate the distribution function of Student's t."""
    df = np.array(dfs)[:, None]

    def below(t: Array) -> tuple[Array, Array]:
        log_density = -(df + 1) / 2 * np.log1p(t * t / df) - special.betaln(0.5, df / 2)
        return special.stdtr(df, t), np.exp(log_density) / np.sqrt(df)

    return _Table(below, _T_REACH)
