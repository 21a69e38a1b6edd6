"""The sampling theory of a balanced normal study, in closed form or by quadrature.

Every function broadcasts over its numeric arguments, and none simulates. The results follow
Lashkari and Chenouri (2025), arXiv:2501.18037, with the corrections in docs/methods.md.

There are a units with r readings each, and ρ = σ²_u/σ²_e. The mean squares MS_u and MS_e have
d1 = a − 1 and d2 = a(r − 1) degrees of freedom, and the expectations λ = σ²_e (1 + rρ) and σ²_e.
F is a variable on those degrees of freedom. Every estimator of σ²_u is (MS_u/β − MS_e)/r, with
β = a/(a − 1) for "ml" and 1 for the others. All but "anova" are cut at the boundary, 0.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayesgauge.classical.one_way.asymptotic import (
    Covariance,
    inverse_information,
    variance_of_ratio,
)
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
_NODES = 128  # for an integral over MS_e


class Moments(NamedTuple):
    """The sampling moments of an estimator. The relative ones are fractions of the true value."""

    expectation: Array
    bias: Array
    variance: Array
    se: Array
    mse: Array
    relative_bias: Array
    relative_se: Array


class _Truth(NamedTuple):
    """The true values of the parameters."""

    rho: Array
    var_error: Array

    @classmethod
    def checked(cls, var_unit: ArrayLike, var_error: ArrayLike) -> "_Truth":
        error = checked("var_error", var_error, above=0)
        return cls(np.asarray(checked("var_unit", var_unit, at_least=0) / error), error)

    @property
    def var_unit(self) -> Array:
        return np.asarray(self.rho * self.var_error)

    def of(self, parameter: str) -> Array:
        return {"rho": self.rho, "var_unit": self.var_unit, "var_error": self.var_error}[parameter]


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
    truth = _Truth.checked(var_unit, var_error)
    shift = design.r * checked("c", c) / truth.var_error
    scale = design.d1 * _beta(design, estimator) / (1 + design.r * truth.rho)
    # The nodes are values of SS_e/σ²_e. Only those at which MS_e + rc is positive contribute.
    ss_error, weights = chi2_nodes(design.d2, _NODES, above=-shift * design.d2)
    # This is the bound on SS_u/λ, which is χ²(d1).
    bound = scale[..., None] * np.maximum(ss_error / design.d2[..., None] + shift[..., None], 0)
    below = (weights * special.chdtr(design.d1[..., None], bound)).sum(axis=-1)
    # An estimate that is cut at 0 is never below a c that is not positive.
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

    >>> ml = moments("rho", "ml", units=6, replicates=10, var_unit=1.0)
    >>> round(float(ml.bias), 5), round(float(ml.se), 4)
    (-0.14777, 0.6424)
    """
    choice("parameter", parameter, _PARAMETERS)
    design = Balanced.checked(units, replicates)
    truth = _Truth.checked(var_unit, var_error)
    true_value = truth.of(parameter)
    mean = _raw_moment(1, parameter, estimator, design, truth)
    mean_square = _raw_moment(2, parameter, estimator, design, truth)
    with np.errstate(invalid="ignore", divide="ignore"):
        variance = np.where(np.isfinite(mean_square), mean_square - mean**2, np.inf)
        bias, se = mean - true_value, np.sqrt(variance)
        return Moments(
            expectation=mean,
            bias=bias,
            variance=variance,
            se=se,
            mse=variance + bias**2,
            relative_bias=bias / true_value,
            relative_se=se / true_value,
        )


def _raw_moment(k: int, parameter: str, estimator: str, design: Balanced, truth: _Truth) -> Array:
    """Return the expectation of the k-th power of an estimate, with T and B as in `moments`.

    Where B exceeds a cut, σ̂²_u = σ²_e T (uB + v(1 − B)) for constants u and v, and σ̂²_e = MS_e.
    Below the cut σ̂²_u is 0, and σ̂²_e pools both sums of squares.
    """
    _, r, d1, d2 = design
    beta, inflation = _beta(design, estimator), 1 + r * truth.rho
    cut = d1 * beta / (d1 * beta + d2 * inflation)
    if estimator == "anova":
        cut = np.zeros_like(cut)
    u, v = inflation / (d1 * beta * r), -1 / (d2 * r)

    if parameter == "rho":  # T cancels from the ratio
        with np.errstate(invalid="ignore"):
            moment = _partial_moment(k, u * d2, v * d2, design, cut, ratio=True)
        return np.where(d2 > 2 * k, moment, np.inf)
    scale = (2 * truth.var_error) ** k * special.poch((d1 + d2) / 2, k)  # E[(σ²_e T)^k]
    if parameter == "var_unit":
        return np.asarray(scale * _partial_moment(k, u, v, design, cut))
    pooled = 1 / (d1 * beta + d2)
    above_cut = _partial_moment(k, np.zeros(()), 1 / d2, design, cut)
    below_cut = _partial_moment(k, inflation * pooled, pooled, design, cut, above=False)
    return np.asarray(scale * (above_cut + below_cut))


def _partial_moment(
    k: int,
    u: Array,
    v: Array,
    design: Balanced,
    cut: Array,
    *,
    ratio: bool = False,
    above: bool = True,
) -> Array:
    """Return E[(uB + v(1 − B))^k; B > cut], for B ~ Beta(d1/2, d2/2).

    With `ratio`, the power is divided by (1 − B)^k. Without `above`, the event is B < cut.

    The binomial theorem gives terms in B^i (1 − B)^j. The expectation of each is its full moment
    times the probability of the event under Beta(d1/2 + i, d2/2 + j), or NaN if it diverges.
    """
    d1, d2 = design.d1, design.d2
    tail = special.betaincc if above else special.betainc
    total = np.zeros(())
    for i in range(k + 1):
        j = -i if ratio else k - i
        full_moment = special.poch(d1 / 2, i) * special.poch(d2 / 2, j)
        full_moment = full_moment / special.poch((d1 + d2) / 2, i + j)
        probability = tail(d1 / 2 + i, np.where(d2 / 2 + j > 0, d2 / 2 + j, np.nan), cut)
        total = total + special.comb(k, i) * u**i * v ** (k - i) * full_moment * probability
    return total


@usual_float_errors
def log_likelihood(
    study: Study | Stats, mu: ArrayLike, var_unit: ArrayLike, var_error: ArrayLike
) -> Array:
    """The log density of all the readings of a study, balanced or not, constants included."""
    truth = _Truth.checked(var_unit, var_error)
    if isinstance(study, Study) and anova_of(study).one_way is None:
        raise InputError("This is the one-way likelihood. Give study.stats, to pool the operators.")
    stats = study.stats if isinstance(study, Study) else study
    return likelihood.log_likelihood(stats, checked("mu", mu), truth.var_unit, truth.var_error)


@usual_float_errors
def limiting_covariance(replicates: ArrayLike, var_unit: ArrayLike, var_error: ArrayLike) -> Array:
    """The covariance of √a (σ̂²_e, σ̂²_u) as a → ∞, in the last two axes (Theorem 1)."""
    truth = _Truth.checked(var_unit, var_error)
    unit, cross, error = _covariance_per_unit(replicates, truth.rho)
    rows = [np.stack([error, cross], axis=-1), np.stack([cross, unit], axis=-1)]
    return np.asarray(np.stack(rows, axis=-1) * (truth.var_error**2)[..., None, None])


@usual_float_errors
def limiting_variance_rho(replicates: ArrayLike, rho: ArrayLike) -> Array:
    """The variance of √a (ρ̂ − ρ) as a → ∞: 2(1 + rρ)²/(r(r − 1)), correcting Theorem 2(b).

    >>> round(float(limiting_variance_rho(2, 4.0)), 6)
    81.0
    """
    ratio = checked("rho", rho, at_least=0)
    return variance_of_ratio(ratio, _covariance_per_unit(replicates, ratio))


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
    truth = _Truth.checked(checked("var_unit", var_unit, above=0), var_error)
    true_value = truth.of(parameter)
    # Each variance is that of √a times the estimate.
    if growing == "units" and parameter == "rho":
        variance = limiting_variance_rho(design.r, truth.rho)
    elif growing == "units":
        i = ("var_error", "var_unit").index(parameter)
        variance = limiting_covariance(design.r, truth.var_unit, truth.var_error)[..., i, i]
    elif parameter == "var_error":
        variance = 2 * true_value**2 / design.r
    elif growing == "both":
        variance = 2 * true_value**2
    else:
        return stats.chi2(design.d1, scale=true_value / design.a)
    return stats.norm(true_value, np.sqrt(variance / design.a))


def _beta(design: Balanced, estimator: str) -> Array:
    """Return β, by which the estimator divides MS_u."""
    choice("estimator", estimator, _ESTIMATORS)
    return design.a / design.d1 if estimator == "ml" else np.ones(())


def _covariance_per_unit(replicates: ArrayLike, rho: Array) -> Covariance:
    """Return the inverse of the Fisher information in one unit."""
    r = Balanced.checked(units=2, replicates=replicates).r  # any valid number of units will do
    return inverse_information([(1, r)], rho)
