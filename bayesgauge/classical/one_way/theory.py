"""The sampling theory of a balanced normal study, in closed form or by quadrature.

Every function broadcasts over its numeric arguments, and none simulates. The results follow
Lashkari and Chenouri (2025), arXiv:2501.18037, with the corrections in docs/methods.md.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayesgauge.classical.one_way.asymptotic import inverse_information, variance_of_ratio
from bayesgauge.classical.one_way.balanced import Balanced
from bayesgauge.classical.one_way.power import (
    power_rho,
    power_sd_error,
    power_unbalanced,
    power_unit_variance,
)
from bayesgauge.core import defaults
from bayesgauge.core.data.study import Study, anova_of
from bayesgauge.core.design.likelihood import one_way as likelihood
from bayesgauge.core.design.stats import Stats
from bayesgauge.core.errors import InputError, choice
from bayesgauge.core.numerics.arrays import Array, usual_float_errors
from bayesgauge.core.numerics.integration import chi2_nodes
from bayesgauge.core.user_arrays import checked

__all__ = [
    "Moments",
    "limiting_covariance",
    "limiting_distribution",
    "limiting_variance_rho",
    "log_likelihood",
    "moments",
    "power_rho",
    "power_sd_error",
    "power_unbalanced",
    "power_unit_variance",
    "prob_boundary",
    "prob_negative",
    "prob_var_unit_below",
]

_ESTIMATORS = ("anova", "nanova", "reml", "ml")
_PARAMETERS = ("var_unit", "var_error", "rho")


class Moments(NamedTuple):
    """How an estimator behaves. The relative measures are fractions of the true value."""

    expectation: Array
    bias: Array
    variance: Array
    se: Array
    mse: Array
    relative_bias: Array
    relative_se: Array


def prob_negative(units: ArrayLike, replicates: ArrayLike, rho: ArrayLike) -> Array:
    """P(the ANOVA estimate of σ²_u is negative) = P(F < 1/(1 + rρ)).

    >>> round(float(prob_negative(5, 2, 1.0)), 3)
    0.155
    """
    return prob_boundary(units, replicates, rho, "nanova")


@usual_float_errors
def prob_boundary(
    units: ArrayLike, replicates: ArrayLike, rho: ArrayLike, estimator: str = "ml"
) -> Array:
    """P(σ̂²_u ≤ 0) = P(F < β/(1 + rρ)), where β = a/(a − 1) for "ml" and 1 for the others."""
    design = Balanced.checked(units, replicates)
    inflation = 1 + design.r * checked("rho", rho, at_least=0)
    return np.asarray(special.fdtr(design.d1, design.d2, _beta(design, estimator) / inflation))


@usual_float_errors
def prob_var_unit_below(
    c: ArrayLike,
    units: ArrayLike,
    replicates: ArrayLike,
    var_unit: ArrayLike,
    var_error: ArrayLike,
    estimator: str = "ml",
) -> Array:
    """P(σ̂²_u < c) = E[P(MS_u < β(MS_e + rc) | MS_e)]: the paper's Table 4.

    >>> round(float(prob_var_unit_below(0.01, 6, 16, 0.5, 1.0)), 4)
    0.0217
    """
    design = Balanced.checked(units, replicates)
    rho, variance = _truth(var_unit, var_error)
    shift = design.r * checked("c", c) / variance
    scale = design.d1 * _beta(design, estimator) / (1 + design.r * rho)
    v, weights = chi2_nodes(design.d2, 128, -shift * design.d2)
    limit = scale[..., None] * np.maximum(v / design.d2[..., None] + shift[..., None], 0)
    below = (weights * special.chdtr(design.d1[..., None], limit)).sum(axis=-1)
    return np.where((shift > 0) | (estimator == "anova"), below, 0.0)


@usual_float_errors
def moments(
    parameter: str,
    estimator: str,
    units: ArrayLike,
    replicates: ArrayLike,
    var_unit: ArrayLike,
    var_error: ArrayLike = defaults.VAR_ERROR,
) -> Moments:
    """The exact moments of an estimate of "var_unit", "var_error" or "rho".

    With T ~ χ²(d1 + d2) and B ~ Beta(d1/2, d2/2) independent, MS_u = λTB/d1 and
    MS_e = σ²_e T(1 − B)/d2. Each estimate is linear in these, or in their ratio, on either side
    of the boundary, so its moments are incomplete beta functions. The k-th moment of ρ̂ is
    infinite unless d2 > 2k.

    >>> found = moments("rho", "ml", units=6, replicates=10, var_unit=1.0)
    >>> round(float(found.bias), 5), round(float(found.se), 4)
    (-0.14777, 0.6424)
    """
    choice("parameter", parameter, _PARAMETERS)
    design = Balanced.checked(units, replicates)
    rho, variance = _truth(var_unit, var_error)
    _, r, d1, d2 = design
    beta, inflation = _beta(design, estimator), 1 + r * rho
    edge = d1 * beta / (d1 * beta + d2 * inflation) * (estimator != "anova")
    zero = np.zeros(())

    def part(k: int, u: Array, v: Array, *, ratio: bool = False, inside: bool = True) -> Array:
        """E[(uB + v(1 − B))^k], over (1 − B)^k if `ratio`, on one side of the boundary."""
        total = zero
        for i in range(k + 1):
            j = k - i - k * ratio
            p, q = d1 / 2 + i, np.where(d2 / 2 + j > 0, d2 / 2 + j, np.nan)
            whole = special.poch(d1 / 2, i) * special.poch(d2 / 2, j)
            whole = whole / special.poch((d1 + d2) / 2, i + j)
            share = (special.betaincc if inside else special.betainc)(p, q, edge)
            total = total + special.comb(k, i) * u**i * v ** (k - i) * whole * share
        return total

    def raw(k: int) -> Array:
        between, within = inflation / (d1 * beta * r), -1 / (d2 * r)
        if parameter == "rho":
            with np.errstate(invalid="ignore"):
                finite = part(k, between * d2, within * d2, ratio=True)
            return np.where(d2 > 2 * k, finite, np.inf)
        size = (2 * variance) ** k * special.poch((d1 + d2) / 2, k)
        if parameter == "var_unit":
            return np.asarray(size * part(k, between, within))
        pooled = 1 / (d1 * beta + d2)
        boundary = part(k, inflation * pooled, pooled, inside=False)
        return np.asarray(size * (part(k, zero, 1 / d2) + boundary))

    truth = {"rho": rho, "var_unit": rho * variance, "var_error": variance}[parameter]
    first, second = raw(1), raw(2)
    with np.errstate(invalid="ignore", divide="ignore"):
        spread = np.where(np.isfinite(second), second - first**2, np.inf)
        bias, se = first - truth, np.sqrt(spread)
        return Moments(first, bias, spread, se, spread + bias**2, bias / truth, se / truth)


@usual_float_errors
def log_likelihood(
    study: Study | Stats, mu: ArrayLike, var_unit: ArrayLike, var_error: ArrayLike
) -> Array:
    """The log density of all the readings of a study, balanced or not, constants included."""
    rho, variance = _truth(var_unit, var_error)
    if isinstance(study, Study) and anova_of(study).one_way is None:
        raise InputError("This is the one-way likelihood. Give study.stats, to pool the operators.")
    stats = study.stats if isinstance(study, Study) else study
    return likelihood.log_likelihood(stats, checked("mu", mu), rho * variance, variance)


@usual_float_errors
def limiting_covariance(replicates: ArrayLike, var_unit: ArrayLike, var_error: ArrayLike) -> Array:
    """The covariance of √a (σ̂²_e, σ̂²_u) as a → ∞, in the last two axes (Theorem 1)."""
    rho, variance = _truth(var_unit, var_error)
    uu, ue, ee = inverse_information([(1, Balanced.checked(2, replicates).r)], rho)
    matrix = np.stack([np.stack([ee, ue], axis=-1), np.stack([ue, uu], axis=-1)], axis=-1)
    return np.asarray(matrix * (variance**2)[..., None, None])


@usual_float_errors
def limiting_variance_rho(replicates: ArrayLike, rho: ArrayLike) -> Array:
    """The variance of √a (ρ̂ − ρ) as a → ∞: 2(1 + rρ)²/(r(r − 1)), correcting Theorem 2(b).

    >>> round(float(limiting_variance_rho(2, 4.0)), 6)
    81.0
    """
    ratio = checked("rho", rho, at_least=0)
    groups: list[tuple[ArrayLike, ArrayLike]] = [(1, Balanced.checked(2, replicates).r)]
    return variance_of_ratio(ratio, *inverse_information(groups, ratio))


@usual_float_errors
def limiting_distribution(
    parameter: str,
    growing: str,
    units: ArrayLike,
    replicates: ArrayLike,
    var_unit: ArrayLike,
    var_error: ArrayLike = defaults.VAR_ERROR,
) -> Any:
    """The limiting law of an ML estimate, scaled to the design, as a frozen SciPy distribution.

    `growing` is "units" (a → ∞), "replicates" (r → ∞) or "both". All are normal, except that
    a σ̂²_u/σ²_u and a ρ̂/ρ tend to χ²(a − 1) when only r grows. σ²_u must be positive.

    >>> round(float(limiting_distribution("rho", "both", 200, 50, 4.0).std()), 6)
    0.4
    """
    from scipy import stats

    choice("parameter", parameter, _PARAMETERS)
    choice("growing", growing, ("units", "replicates", "both"))
    design = Balanced.checked(units, replicates)
    rho, variance = _truth(checked("var_unit", var_unit, above=0), var_error)
    truth = {"rho": rho, "var_unit": rho * variance, "var_error": variance}[parameter]
    if growing == "units" and parameter == "rho":
        spread = limiting_variance_rho(design.r, rho)
    elif growing == "units":
        i = int(parameter == "var_unit")
        spread = limiting_covariance(design.r, rho * variance, variance)[..., i, i]
    elif parameter == "var_error":
        spread = 2 * truth**2 / design.r
    elif growing == "both":
        spread = 2 * truth**2
    else:
        return stats.chi2(design.d1, scale=truth / design.a)
    return stats.norm(truth, np.sqrt(spread / design.a))


def _beta(design: Balanced, estimator: str) -> Array:
    choice("estimator", estimator, _ESTIMATORS)
    return design.a / design.d1 if estimator == "ml" else np.ones(())


def _truth(var_unit: ArrayLike, var_error: ArrayLike) -> tuple[Array, Array]:
    variance = checked("var_error", var_error, above=0)
    return np.asarray(checked("var_unit", var_unit, at_least=0) / variance), variance
