"""Confidence intervals for any design, always from the full model.

The methods are those of Burdick, Borror and Montgomery (2005), "Design and Analysis of Gauge R&R
Studies". Each takes a stack and returns limits by base. `pivots` has the method `gpq`.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

from bayesgauge.classical.combinations import (
    MlsOfAnySum,
    chi2_bounds,
    mls_bounds,
    satterthwaite_bounds,
    satterthwaite_df,
)
from bayesgauge.classical.estimators import moments_cut_at_zero
from bayesgauge.core.design.anova import Anova
from bayesgauge.core.design.grid import fits_grid
from bayesgauge.core.design.parameters import Bounds
from bayesgauge.core.design.skeleton import Coefficients
from bayesgauge.core.design.terms import ERROR, UNIT, Term, as_matrix, combine
from bayesgauge.core.numerics.arrays import Array, in_blocks
from bayesgauge.core.numerics.distributions import chi2_quantile, f_quantile, tails

_MOST_RHO = 1e130  # above the ratio of any two variances that a study may have
_MOST_DF = 1e6  # a mean square with so many is as good as known
_MOST_CROSS_TERMS_AT_ONCE = 1_000_000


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
    if anova.design.reproducibility and not fits_grid(anova.design):
        bounds |= _mls_with_further_factors(anova, ci_prob)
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


def _mls_with_further_factors(anova: Anova, ci_prob: float) -> Bounds:
    """Limits for ρ, and for the `_fixed` bases, in a gauge study with further factors.

    The gauge's variance is then a sum of many mean squares, for which `gpq` runs high. Given
    the study's own levels that sum has the same coefficients, and other degrees of freedom.
    """
    design, skeleton = anova.design, anova.skeleton
    of_unit, of_gauge, of_error = as_matrix(
        (skeleton.sums[name] for name in ("var_unit", "var_gauge", "var_error")),
        list(design.by_name),
    )
    df = np.array([skeleton.df[name] for name in design.by_name])
    raised_to_error = could_fall_below_error(design.sums["gauge"], skeleton.sums["var_gauge"])

    def limits(studies: slice) -> dict[str, Array]:
        some = anova[studies]
        # In units of the largest, so that no square of a product overflows.
        scale = np.max(list(some.ms.values()), axis=0)
        ms = np.column_stack([some.ms[name] / scale for name in design.by_name])
        for_any_levels = MlsOfAnySum(ms, df, ci_prob)
        most = np.array(_MOST_RHO)
        if raised_to_error:  # so ρ is at most σ²_u/σ²_ε
            most = for_any_levels.ratio_bounds(of_unit, of_error, most)
        ends = {"rho": for_any_levels.ratio_bounds(of_unit, of_gauge, most)}
        if design.fixable:
            own_df = np.column_stack([_df_given_own_levels(some, x, ci_prob) for x in design.terms])
            for_own_levels = MlsOfAnySum(ms, own_df, ci_prob)
            ends["rho_fixed"] = for_own_levels.ratio_bounds(of_unit, of_gauge, most)
            gauge = np.array([for_own_levels.lower(of_gauge), for_own_levels.upper(of_gauge)])
            least = exact(some, ci_prob)["var_error"] if raised_to_error else 0.0
            ends["var_gauge_fixed"] = np.maximum(scale * gauge, least)
        return ends

    at_once = _MOST_CROSS_TERMS_AT_ONCE // len(design.terms) ** 2
    by_base = in_blocks(limits, anova.shape[0], at_once)
    return {base: (lower, upper) for base, (lower, upper) in by_base.items()}


def _df_given_own_levels(anova: Anova, term: Term, ci_prob: float) -> Array:
    """The degrees of freedom of a term's mean square, if the fixable terms' effects are constants.

    A fixable term's is then its floor f times a noncentral χ²(n)/n, with a mean θ that holds the
    sample variance of the effects. The scaled χ² with the same mean and variance has
    n θ²/(f (2θ − f)) degrees of freedom (Patnaik 1949). The floor is itself estimated, so it is
    raised by (t/z)². Where the effects dwarf it, their limits are then those of Student's t.
    """
    skeleton = anova.skeleton
    df = np.full(anova.shape, float(skeleton.df[term.name]))
    if term not in anova.design.fixable:
        return df
    below, upper_tail = skeleton.denominators[term.name], tails(ci_prob)[1]
    df_of_floor = np.maximum(satterthwaite_df(below, anova.raised_ms, skeleton.df), 1)
    t_over_z = special.stdtrit(df_of_floor, upper_tail) / special.ndtri(upper_tail)
    floor = t_over_z**2 * combine(below, anova.raised_ms)
    share = floor / np.maximum(anova.ms[term.name], floor)  # f/θ
    return np.asarray(np.minimum(df / (share * (2 - share)), _MOST_DF))
