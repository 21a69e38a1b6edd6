"""Large-sample intervals about the ML estimates, as in Lashkari and Chenouri (2025).

They cover poorly in studies of ordinary size, and are here to be compared against.
"""

from typing import NamedTuple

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


class Covariance(NamedTuple):
    """The large-sample covariance matrix of the ML estimates of the variances, divided by σ⁴_e."""

    unit: Array
    """Var σ̂²_u"""
    cross: Array
    """Cov(σ̂²_u, σ̂²_e)"""
    error: Array
    """Var σ̂²_e"""


def wald(stats: Stats, ci_prob: float) -> Bounds:
    """Return the Wald intervals for σ²_u and ρ: the estimate ± z standard errors, cut at 0."""
    var_error, rho, covariance = _fit(stats)
    z = special.ndtri(tails(ci_prob)[1])
    unit_margin = z * np.sqrt(covariance.unit)  # in units of σ²_e, in which σ²_u is ρ
    rho_margin = z * np.sqrt(variance_of_ratio(rho, covariance))
    return {
        "var_unit": (var_error * np.maximum(rho - unit_margin, 0), var_error * (rho + unit_margin)),
        "rho": (np.maximum(rho - rho_margin, 0), rho + rho_margin),
    }


def log_wald(stats: Stats, ci_prob: float) -> Bounds:
    """Return the interval for σ²_u from Wald's for its log. It is NaN when the estimate is 0."""
    var_error, rho, covariance = _fit(stats)
    rho = np.where(rho > 0, rho, np.nan)
    z = special.ndtri(tails(ci_prob)[1])
    with np.errstate(over="ignore"):
        factor = np.exp(z * np.sqrt(covariance.unit) / rho)
        return {"var_unit": (var_error * rho / factor, var_error * rho * factor)}


def chi2(stats: Stats, ci_prob: float) -> Bounds:
    """Return the interval for σ²_u that takes a σ̂²_u/σ²_u as χ²(a − 1), its limit as r grows."""
    var_unit = ml(Anova.of_stats(stats))["var_unit"]
    return {"var_unit": chi2_bounds(stats.units * var_unit, stats.df_unit, ci_prob)}


def inverse_information(groups: list[tuple[ArrayLike, ArrayLike]], rho: Array) -> Covariance:
    """Invert the Fisher information for (σ²_u, σ²_e), in groups of (units, readings of each).

    With σ²_e = 1 and k = 1/(2(1 + nρ)²), a unit with n readings contributes

        I_uu = n²k,   I_ue = nk,   I_ee = k + (n − 1)/2.
    """
    info_unit = info_cross = info_error = np.zeros(())
    for units, readings in groups:
        n = np.asarray(readings, dtype=float)
        k = np.asarray(units) / 2 / (1 + n * rho) ** 2
        info_unit = info_unit + n**2 * k
        info_cross = info_cross + n * k
        info_error = info_error + k + np.asarray(units) * (n - 1) / 2
    determinant = info_unit * info_error - info_cross**2
    return Covariance(
        unit=info_error / determinant,
        cross=-info_cross / determinant,
        error=info_unit / determinant,
    )


def variance_of_ratio(rho: Array, covariance: Covariance) -> Array:
    """Return the variance of ρ̂ = σ̂²_u/σ̂²_e by the delta method."""
    return np.asarray(covariance.unit + rho * (rho * covariance.error - 2 * covariance.cross))


def _fit(stats: Stats) -> tuple[Array, Array, Covariance]:
    """Return the ML estimates of σ²_e and ρ, and the covariance matrix at those estimates."""
    estimates = ml(Anova.of_stats(stats))
    rho = estimates["var_unit"] / estimates["var_error"]
    return estimates["var_error"], rho, inverse_information(list(stats.design), rho)
