"""Confidence limits for a weighted sum of expected mean squares, Σ c θ.

Any sum of variance components is one: `Skeleton.coefficients` gives its weights. In an unbalanced
study the limits are as approximate as the mean squares' χ² distributions.
"""

import itertools
from collections.abc import Mapping
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from bayesgauge.core.design.anova import Anova
from bayesgauge.core.design.skeleton import Coefficients
from bayesgauge.core.design.terms import combine
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.numerics.distributions import chi2_quantile, f_quantile, tails
from bayesgauge.core.numerics.roots import solve_increasing, with_slope

_LEAST_RATIO = 1e-20  # a limit below it counts as 0


def chi2_bounds(ss: ArrayLike, df: ArrayLike, ci_prob: float) -> tuple[Array, Array]:
    """Limits for v when ss/v is χ²(df)."""
    low, high = (chi2_quantile(p, df) for p in tails(ci_prob))
    return np.asarray(ss) / high, np.asarray(ss) / low


def satterthwaite_df(
    coefficients: Coefficients, ms: Mapping[str, Array], df: Mapping[str, int]
) -> Array:
    """The degrees of freedom of the χ² that has the mean and the variance of Σ c MS.

    That is (Σ c MS)²/Σ ((c MS)²/df), unrounded (Satterthwaite 1946).
    """
    if len(coefficients) == 1:  # and so it holds even for a mean square of 0
        return np.asarray(float(df[next(iter(coefficients))]))
    variance = sum((c * ms[name]) ** 2 / df[name] for name, c in coefficients.items())
    return np.asarray(combine(coefficients, ms) ** 2 / variance)


def satterthwaite_bounds(
    anova: Anova, coefficients: Coefficients, ci_prob: float
) -> tuple[Array, Array]:
    """Treat the sum as one scaled χ². NaN unless it is positive."""
    estimate = combine(coefficients, anova.ms)
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        df = satterthwaite_df(coefficients, anova.ms, anova.skeleton.df)
        return chi2_bounds(df * np.where(estimate > 0, estimate, np.nan), df, ci_prob)


def mls_bounds(anova: Anova, coefficients: Coefficients, ci_prob: float) -> tuple[Array, Array]:
    """Modified large-sample limits (Ting et al. 1990), cut at 0.

    Write the estimate as Σ x_i − Σ x_j, where each x is |c| MS. Its limits are the estimate less
    √V_L and plus √V_U, with

        V_L = Σ G_i² x_i² + Σ H_j² x_j² + ΣΣ G_ij x_i x_j + ΣΣ G*_ii' x_i x_i'
        V_U = Σ H_i² x_i² + Σ G_j² x_j² + ΣΣ H_ij x_i x_j

    G and H are how far a mean square's exact limits lie below and above it, as fractions of it. So
    the limits are exact when one term dwarfs the rest. The cross terms make them exact in some
    cases where two terms count. With no negative term there are none (Graybill and Wang 1980).
    """
    df = anova.skeleton.df
    x = {name: abs(c) * anova.ms[name] for name, c in coefficients.items()}
    added = [name for name, c in coefficients.items() if c > 0]
    subtracted = [name for name, c in coefficients.items() if c < 0]

    estimate, v_lower, v_upper = np.zeros(()), np.zeros(()), np.zeros(())
    for i in added:
        g, h = _cached_reach(df[i], ci_prob)
        estimate = estimate + x[i]
        v_lower, v_upper = v_lower + (g * x[i]) ** 2, v_upper + (h * x[i]) ** 2
    for j in subtracted:
        g, h = _cached_reach(df[j], ci_prob)
        estimate = estimate - x[j]
        v_lower, v_upper = v_lower + (h * x[j]) ** 2, v_upper + (g * x[j]) ** 2
    for i, j in itertools.product(added, subtracted):
        g_ij, h_ij = _cached_terms_of_difference(df[i], df[j], ci_prob)
        v_lower, v_upper = v_lower + g_ij * x[i] * x[j], v_upper + h_ij * x[i] * x[j]
    for i, k in itertools.combinations(added if subtracted else [], 2):
        g_star = _cached_term_of_sum(df[i], df[k], ci_prob) / (len(added) - 1)
        v_lower = v_lower + g_star * x[i] * x[k]

    lower = estimate - np.sqrt(np.maximum(v_lower, 0))
    upper = estimate + np.sqrt(np.maximum(v_upper, 0))
    return np.maximum(lower, 0), np.maximum(upper, 0)


def _reach_of_exact_limits(df: int | Array, ci_prob: float) -> tuple[Array, Array]:
    """G and H."""
    low, high = chi2_bounds(df, df, ci_prob)
    return 1 - low, high - 1


def _cross_terms_of_difference(
    df_i: int | Array, df_j: int | Array, ci_prob: float
) -> tuple[Array, Array]:
    """G_ij and H_ij. They make a limit for x_i − x_j zero just when its F test is on the edge."""
    g_i, h_i = _reach_of_exact_limits(df_i, ci_prob)
    g_j, h_j = _reach_of_exact_limits(df_j, ci_prob)
    f_low, f_high = (f_quantile(p, df_i, df_j) for p in tails(ci_prob))
    g_ij = ((f_high - 1) ** 2 - (g_i * f_high) ** 2 - h_j**2) / f_high
    h_ij = ((1 - f_low) ** 2 - (h_i * f_low) ** 2 - g_j**2) / f_low
    return g_ij, h_ij


def _cross_term_of_sum(df_i: int | Array, df_k: int | Array, ci_prob: float) -> Array:
    """G*. It makes the lower limit for x_i + x_k exact when the two add up to a single χ²."""
    g_i, g_k, g_both = (_reach_of_exact_limits(n, ci_prob)[0] for n in (df_i, df_k, df_i + df_k))
    if_pooled = g_both**2 * (df_i + df_k) ** 2 / (df_i * df_k)
    return np.asarray(if_pooled - g_i**2 * df_i / df_k - g_k**2 * df_k / df_i)


# For whole numbers of degrees of freedom, which recur in every sum of a study.
_cached_reach = lru_cache(maxsize=256)(_reach_of_exact_limits)
_cached_terms_of_difference = lru_cache(maxsize=256)(_cross_terms_of_difference)
_cached_term_of_sum = lru_cache(maxsize=256)(_cross_term_of_sum)


class MlsOfAnySum:
    """The limits of `mls_bounds`, where coefficients and degrees of freedom differ by study.

    A coefficient may then have either sign, so both limits have the cross terms G*, and neither is
    cut at 0. `ms` has the axes (study, mean square), and `df` and coefficients broadcast with it.
    """

    def __init__(self, ms: Array, df: Array, ci_prob: float) -> None:
        self._ms = ms
        self._g, self._h = _reach_of_exact_limits(df, ci_prob)
        by_row, by_column = df[..., :, None], df[..., None, :]
        self._g_ij, _ = _cross_terms_of_difference(by_row, by_column, ci_prob)
        self._g_star = np.triu(_cross_term_of_sum(by_row, by_column, ci_prob), k=1)

    def lower(self, coefficients: Array) -> Array:
        x = coefficients * self._ms
        added, subtracted = np.maximum(x, 0), np.maximum(-x, 0)
        v_lower = (np.square(self._g * added) + np.square(self._h * subtracted)).sum(axis=-1)
        v_lower += _bilinear(added, self._g_ij, subtracted)
        other_added = np.maximum(np.count_nonzero(coefficients > 0, axis=-1) - 1, 1)
        is_difference = (coefficients < 0).any(axis=-1)
        v_lower += is_difference * _bilinear(added, self._g_star, added) / other_added
        return np.asarray(x.sum(axis=-1) - np.sqrt(np.maximum(v_lower, 0)))

    def upper(self, coefficients: Array) -> Array:
        return -self.lower(-coefficients)

    def ratio_bounds(self, numerator: Array, denominator: Array, most: Array) -> Array:
        """The limits of the ratio of two sums, shaped (2, study), between 0 and `most`.

        The ratio is r just when numerator − r · denominator is 0, and that is a sum too. So the
        limits are the r at which that sum's limits are 0, as in Fieller's method.
        `most` is one number, or has the shape of the result.
        """
        side = np.reshape([1.0, -1.0], (2, 1))  # an upper limit is minus the lower of the negative

        def excess_of_ratio(log_ratio: Array) -> Array:
            """Minus the limits of that sum, scaled to be near 1 in size. Each rises through 0."""
            difference = numerator - np.exp(log_ratio)[..., None] * denominator
            size = np.abs(difference * self._ms).sum(axis=-1)
            return np.asarray(-side * self.lower(side[..., None] * difference) / size)

        with np.errstate(divide="ignore", invalid="ignore"):
            highest = np.log(np.maximum(most, _LEAST_RATIO)) * np.ones((2, len(self._ms)))
            lowest = np.full_like(highest, np.log(_LEAST_RATIO))
            roots = solve_increasing(with_slope(excess_of_ratio), lowest, highest, highest)
            ratios = np.where(excess_of_ratio(highest) <= 0, most, np.exp(roots))
            return np.where(excess_of_ratio(lowest) >= 0, 0.0, ratios)


def _bilinear(left: Array, matrix: Array, right: Array) -> Array:
    """ΣΣ left_i matrix_ij right_j."""
    return np.asarray((left[..., None, :] @ matrix @ right[..., :, None])[..., 0, 0])
