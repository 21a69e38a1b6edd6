"""Large-sample intervals about the ML estimates, as in Lashkari and Chenouri (2025).

They cover poorly in studies of ordinary size, and are here to be compared against.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayesgauge.classical.combinations import chi2_bounds
from bayesgauge.classical.estimators import ml
from bayesgauge.core.design.anova import Anova
from bayesgauge.core.design.parameters import Bounds
from bayesgauge.core.design.stats import Stats
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.numerics.distributions import tails


def wald(stats: Stats, ci_prob: float) -> Bounds:
    """Estimate ± z standard errors, cut at 0, for σ²_u and ρ."""
    var_error, rho, (uu, ue, ee) = _fit(stats)
    z = special.ndtri(tails(ci_prob)[1])
    unit, ratio = z * np.sqrt(uu), z * np.sqrt(variance_of_ratio(rho, uu, ue, ee))
    return {
        "var_unit": (var_error * np.maximum(rho - unit, 0), var_error * (rho + unit)),
        "rho": (np.maximum(rho - ratio, 0), rho + ratio),
    }


def log_wald(stats: Stats, ci_prob: float) -> Bounds:
    """The Wald interval for log σ²_u. Undefined when the estimate is 0."""
    var_error, rho, (uu, _, _) = _fit(stats)
    rho = np.where(rho > 0, rho, np.nan)
    with np.errstate(over="ignore"):
        factor = np.exp(special.ndtri(tails(ci_prob)[1]) * np.sqrt(uu) / rho)
        return {"var_unit": (var_error * rho / factor, var_error * rho * factor)}


def chi2(stats: Stats, ci_prob: float) -> Bounds:
    """From a σ̂²_u/σ²_u → χ²(a − 1) as the readings per unit grow."""
    return {
        "var_unit": chi2_bounds(
            stats.units * ml(Anova.of_stats(stats))["var_unit"], stats.df_unit, ci_prob
        )
    }


def inverse_information(
    groups: list[tuple[ArrayLike, ArrayLike]], rho: Array
) -> tuple[Array, Array, Array]:
    """Var σ̂²_u, their covariance and Var σ̂²_e, ÷ σ⁴_e, for groups of (units, readings each)."""
    uu = ue = ee = np.zeros(())
    for count, size in groups:
        n = np.asarray(size, dtype=float)
        share = np.asarray(count) / 2 / (1 + n * rho) ** 2
        uu, ue, ee = uu + n**2 * share, ue + n * share, ee + share + np.asarray(count) * (n - 1) / 2
    determinant = uu * ee - ue**2
    return ee / determinant, -ue / determinant, uu / determinant


def variance_of_ratio(rho: Array, uu: Array, ue: Array, ee: Array) -> Array:
    """The delta method for ρ̂, from `inverse_information`."""
    return np.asarray(uu + rho * (rho * ee - 2 * ue))


def _fit(stats: Stats) -> tuple[Array, Array, tuple[Array, Array, Array]]:
    fit = ml(Anova.of_stats(stats))
    rho = fit["var_unit"] / fit["var_error"]
    return fit["var_error"], rho, inverse_information(list(stats.design), rho)
