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
        g, h = _reach_of_exact_limits(df[i], ci_prob)
        estimate = estimate + x[i]
        v_lower, v_upper = v_lower + (g * x[i]) ** 2, v_upper + (h * x[i]) ** 2
    for j in subtracted:
        g, h = _reach_of_exact_limits(df[j], ci_prob)
        estimate = estimate - x[j]
        v_lower, v_upper = v_lower + (h * x[j]) ** 2, v_upper + (g * x[j]) ** 2
    for i, j in itertools.product(added, subtracted):
        g_ij, h_ij = _cross_terms_of_difference(df[i], df[j], ci_prob)
        v_lower, v_upper = v_lower + g_ij * x[i] * x[j], v_upper + h_ij * x[i] * x[j]
    for i, k in itertools.combinations(added if subtracted else [], 2):
        g_star = _cross_term_of_sum(df[i], df[k], ci_prob) / (len(added) - 1)
        v_lower = v_lower + g_star * x[i] * x[k]

    lower = estimate - np.sqrt(np.maximum(v_lower, 0))
    upper = estimate + np.sqrt(np.maximum(v_upper, 0))
    return np.maximum(lower, 0), np.maximum(upper, 0)


@lru_cache(maxsize=256)
def _reach_of_exact_limits(df: int, ci_prob: float) -> tuple[float, float]:
    """G and H."""
    low, high = chi2_bounds(df, df, ci_prob)
    return 1 - float(low), float(high) - 1


def _cross_terms_of_difference(df_i: int, df_j: int, ci_prob: float) -> tuple[float, float]:
    """G_ij and H_ij. They make a limit for x_i − x_j zero just when its F test is on the edge."""
    g_i, h_i = _reach_of_exact_limits(df_i, ci_prob)
    g_j, h_j = _reach_of_exact_limits(df_j, ci_prob)
    f_low, f_high = f_quantile(tails(ci_prob), df_i, df_j)
    g_ij = ((f_high - 1) ** 2 - (g_i * f_high) ** 2 - h_j**2) / f_high
    h_ij = ((1 - f_low) ** 2 - (h_i * f_low) ** 2 - g_j**2) / f_low
    return g_ij, h_ij


def _cross_term_of_sum(df_i: int, df_k: int, ci_prob: float) -> float:
    """G*. It makes the lower limit for x_i + x_k exact when the two add up to a single χ²."""
    g_i, g_k, g_both = (_reach_of_exact_limits(n, ci_prob)[0] for n in (df_i, df_k, df_i + df_k))
    if_pooled = g_both**2 * (df_i + df_k) ** 2 / (df_i * df_k)
    return if_pooled - g_i**2 * df_i / df_k - g_k**2 * df_k / df_i
