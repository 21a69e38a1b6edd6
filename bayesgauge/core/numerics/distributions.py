"""Quantiles of the distributions that intervals are made of."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayesgauge.core.numerics.arrays import Array, usual_float_errors
from bayesgauge.core.numerics.roots import solve_increasing, with_slope

SCORES = np.linspace(-7, 7, 561)
"""Normal scores z, 0.025 apart. A table of quantiles at Φ(z) interpolates well in both tails."""

_LOG_DF_RANGE = (-2.0, 25.0)  # from 0.14 degrees of freedom to 7e10
_LARGEST_SCORE = 40  # stands for an infinite one; no float is as small as Φ(−40)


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

    def log_wanted_over_actual(log_df: Array) -> Array:
        # The log of an interval's width in log σ² is nearly linear in log df.
        df = np.exp(log_df)
        width = np.log(chi2_quantile(above, df) / chi2_quantile(below, df))
        return np.asarray(np.log(np.log(ratio) / width))

    start = np.full(np.shape(ratio), 2.0)
    log_df = solve_increasing(with_slope(log_wanted_over_actual), *_LOG_DF_RANGE, start)
    return np.asarray(np.exp(log_df))


@lru_cache(maxsize=256)
def log_inverse_chi2(df: float) -> Array:
    """Return the quantiles of log(df/χ²) at the normal scores `SCORES`, to interpolate in."""
    half_df = max(df, 0.5) / 2  # with far fewer, the lowest quantiles of χ² underflow
    # Each quantile of χ²/2 is taken from the nearer tail, which keeps its digits.
    from_upper_tail = special.gammainccinv(half_df, special.ndtr(SCORES))
    from_lower_tail = special.gammaincinv(half_df, special.ndtr(-SCORES))
    return np.asarray(np.log(half_df / np.where(SCORES < 0, from_upper_tail, from_lower_tail)))


def quantile_table(grid: Array, log_density: Array, scores: Array) -> tuple[Array, float]:
    """Return a tabulated density's quantiles at some normal `scores`, and the log of its integral.

    The density need not be normalised. It is integrated over `grid` by the trapezoidal rule.
    """
    density = np.exp(log_density - log_density.max())
    areas = np.diff(grid) * (density[1:] + density[:-1]) / 2
    # Summing from each end keeps the digits of both tails.
    below = np.concatenate([[0], areas.cumsum()]) / areas.sum()
    above = np.concatenate([areas[::-1].cumsum()[::-1], [0]]) / areas.sum()
    grid_scores = np.where(below < 0.5, special.ndtri(below), -special.ndtri(above))
    quantiles = np.interp(scores, grid_scores.clip(-_LARGEST_SCORE, _LARGEST_SCORE), grid)
    return quantiles, float(log_density.max() + np.log(areas.sum()))
