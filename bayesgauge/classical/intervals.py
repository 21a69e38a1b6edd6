"""Confidence intervals for any design, always from the full model.

The methods are those of Burdick, Borror and Montgomery (2005), "Design and Analysis of Gauge R&R
Studies". Each takes a stack and returns limits by base. `pivots` has the method `gpq`.
"""

from collections.abc import Sequence

import numpy as np

from bayesgauge.classical.combinations import chi2_bounds, mls_bounds, satterthwaite_bounds
from bayesgauge.classical.estimators import moments_cut_at_zero
from bayesgauge.core.design.anova import Anova
from bayesgauge.core.design.parameters import Bounds
from bayesgauge.core.design.skeleton import Coefficients
from bayesgauge.core.design.terms import ERROR, UNIT, Term, combine
from bayesgauge.core.numerics.distributions import chi2_quantile, f_quantile, tails


def exact(anova: Anova, ci_prob: float) -> Bounds:
    error = anova.rows["error"]
    return {"var_error": chi2_bounds(error.ss, error.df, ci_prob)}


def mls(anova: Anova, ci_prob: float) -> Bounds:
    """Modified large-sample limits for each variance and each sum, and for ρ where it has them."""
    skeleton = anova.skeleton
    bounds = {name: mls_bounds(anova, each, ci_prob) for name, each in skeleton.sums.items()}
    for name, terms in anova.design.sums.items():
        if could_fall_below_error(terms, skeleton.sums[f"var_{name}"]):
            lower, upper = np.maximum(bounds[f"var_{name}"], bounds["var_error"])
            bounds[f"var_{name}"] = lower, upper
    return bounds | _mls_of_rho(anova, ci_prob)


def satterthwaite(anova: Anova, ci_prob: float) -> Bounds:
    sums = anova.skeleton.sums
    return {name: satterthwaite_bounds(anova, each, ci_prob) for name, each in sums.items()}


def satterthwaite_cut_at_zero(anova: Anova, ci_prob: float) -> Bounds:
    """Satterthwaite's limits about the estimates in which a negative component counts as 0."""
    return satterthwaite(as_if_none_negative(anova), ci_prob)


def as_if_none_negative(anova: Anova) -> Anova:
    """The table whose mean squares are their expectations, once each component is cut at 0.

    It is the study's own table unless a component is negative. The R package VCA takes
    Satterthwaite's degrees of freedom from it, so that they match the estimates.
    """
    variances = moments_cut_at_zero(anova)
    squares = {name: row.df * combine(row.expected, variances) for name, row in anova.rows.items()}
    return Anova(anova.skeleton, squares, anova.mean)


def could_fall_below_error(terms: Sequence[Term], coefficients: Coefficients) -> bool:
    """Whether a sum includes the error, and yet its estimate subtracts a mean square.

    So it is with the gauge of a nested study. Its limits are then raised to the error's, since no
    gauge is better than its repeats.
    """
    return ERROR in terms and min(coefficients.values()) < 0


def _mls_of_rho(anova: Anova, ci_prob: float) -> Bounds:
    """Limits for ρ, which have a closed form only for units crossed with one other factor.

    They are the estimate of σ²_u over that of the gauge's variance, with quantiles put on the
    largest terms. With k = df_u/χ²(t; df_u), and t = 1 − α/2 for the lower limit or α/2 for the
    upper, MS_u − MS_below becomes k (MS_u − F(t; df_u, df_below) MS_below), and the other
    factor's mean square is multiplied by k F(t; df_u, df_other).
    """
    design, skeleton = anova.design, anova.skeleton
    if UNIT not in design.terms or len(design.not_containing(UNIT)) != 1:
        return {}
    if len(skeleton.denominators["unit"]) > 1:  # as when something is nested within the units
        return {}
    (other,), (below,) = design.not_containing(UNIT), skeleton.denominators["unit"]
    df, ms = skeleton.df, anova.ms
    t = np.reshape(tails(ci_prob)[::-1], (2, *[1] * len(anova.shape)))
    k = df["unit"] / chi2_quantile(t, df["unit"])
    excess = k * (ms["unit"] - f_quantile(t, df["unit"], df[below]) * ms[below])
    var_unit = excess / skeleton.expected["unit"]["var_unit"]
    of_other = k * f_quantile(t, df["unit"], df[other.name]) * ms[other.name]
    var_gauge = combine(skeleton.sums["var_gauge"], ms | {other.name: of_other})
    lower, upper = np.maximum(var_unit / var_gauge, 0)
    return {"rho": (lower, upper)}
