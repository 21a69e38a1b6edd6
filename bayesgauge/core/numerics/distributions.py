"""Quantiles of the distributions that intervals are made of."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayesgauge.core.numerics.arrays import Array, usual_float_errors
from bayesgauge.core.numerics.roots import solve_increasing, with_slope


def chi2_quantile(p: ArrayLike, df: ArrayLike) -> Array:
    return np.asarray(2 * special.gammaincinv(np.divide(df, 2), p))


def chi2_or_zero(p: Array, df: int) -> Array:
    """`chi2_quantile`, for a sum of squares that may have no degrees of freedom."""
    return chi2_quantile(p, df) if df > 0 else np.zeros(p.shape)


def f_quantile(p: ArrayLike, df1: ArrayLike, df2: ArrayLike) -> Array:
    return np.asarray(special.fdtri(df1, df2, p))


def tails(ci_prob: float) -> tuple[float, float]:
    """The probabilities below the two ends of an equal-tailed interval."""
    return (1 - ci_prob) / 2, (1 + ci_prob) / 2


@usual_float_errors
def equivalent_df(ratio: ArrayLike, ci_prob: float) -> Array:
    """The degrees of freedom at which a χ² interval for a variance has upper/lower = `ratio`."""
    below, above = tails(ci_prob)

    def too_narrow(log_df: Array) -> Array:
        df = np.exp(log_df)
        width = np.log(chi2_quantile(above, df) / chi2_quantile(below, df))
        return np.asarray(np.log(np.log(ratio) / width))

    start = np.full(np.shape(ratio), 2.0)
    return np.asarray(np.exp(solve_increasing(with_slope(too_narrow), -2.0, 25.0, start)))


SCORES = np.linspace(-7, 7, 561)


@lru_cache(maxsize=256)
def log_inverse_chi2(df: float) -> Array:
    """The quantiles of log(df/χ²) at the normal scores `SCORES`, to interpolate in."""
    half = max(df, 0.5) / 2
    upper = special.gammainccinv(half, special.ndtr(SCORES))
    lower = special.gammaincinv(half, special.ndtr(-SCORES))
    return np.asarray(np.log(half / np.where(SCORES < 0, upper, lower)))


def quantile_table(grid: Array, log_density: Array, scores: Array) -> tuple[Array, float]:
    """A tabulated density's quantiles at these normal scores, and the log of its integral."""
    density = np.exp(log_density - log_density.max())
    cells = np.diff(grid) * (density[1:] + density[:-1]) / 2
    # Summing from each end keeps the digits of both tails.
    below = np.concatenate([[0], cells.cumsum()]) / cells.sum()
    above = np.concatenate([cells[::-1].cumsum()[::-1], [0]]) / cells.sum()
    known = np.where(below < 0.5, special.ndtri(below), -special.ndtri(above)).clip(-40, 40)
    return np.interp(scores, known, grid), float(log_density.max() + np.log(cells.sum()))
