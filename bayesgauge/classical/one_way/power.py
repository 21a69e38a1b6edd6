"""The power of the tests of σ²_u = 0, of σ_e ≤ σ0 and of ρ ≤ ρ0, in a one-way normal study.

There are a units with r readings each. F has d1 = a − 1 and d2 = a(r − 1) degrees of freedom, χ²
has d2, and F(p) and χ²(p) are their quantiles. Arguments broadcast, except for `sizes`.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayesgauge.classical.one_way.balanced import Balanced
from bayesgauge.core import defaults
from bayesgauge.core.errors import InputError
from bayesgauge.core.numerics.arrays import Array, usual_float_errors
from bayesgauge.core.numerics.distributions import chi2_quantile, f_quantile
from bayesgauge.core.user_arrays import checked

# Imhof's integral runs this far in log u beyond the scales that the weights set.
_IMHOF_MARGIN = 25


@usual_float_errors
def power_rho(
    units: ArrayLike,
    replicates: ArrayLike,
    rho: ArrayLike,
    rho0: ArrayLike,
    alpha: ArrayLike = defaults.ALPHA,
) -> Array:
    """P(reject ρ ≤ ρ0) = P(F > F(1 − α) (1 + rρ0)/(1 + rρ)).

    >>> round(float(power_rho(10, 3, rho=4.0, rho0=4.0)), 6)
    0.05
    """
    _, r, d1, d2 = Balanced.checked(units, replicates)
    null_inflation = 1 + r * checked("rho0", rho0, at_least=0)
    true_inflation = 1 + r * checked("rho", rho, at_least=0)
    critical = f_quantile(_one_minus(alpha), d1, d2)
    return np.asarray(special.fdtrc(d1, d2, critical * (null_inflation / true_inflation)))


def power_unit_variance(
    units: ArrayLike, replicates: ArrayLike, rho: ArrayLike, alpha: ArrayLike = defaults.ALPHA
) -> Array:
    """P(reject σ²_u = 0), which is `power_rho` with ρ0 = 0."""
    return power_rho(units, replicates, rho, 0.0, alpha)


@usual_float_errors
def power_sd_error(
    units: ArrayLike,
    replicates: ArrayLike,
    sd_error: ArrayLike,
    sd0: ArrayLike,
    alpha: ArrayLike = defaults.ALPHA,
) -> Array:
    """P(reject σ_e ≤ σ0) = P(χ² > χ²(1 − α) σ0²/σ²_e).

    For an unbalanced study, give the mean number of readings per unit as `replicates`.
    """
    df = Balanced.checked(units, 2).a * (checked("replicates", replicates, above=1) - 1)
    ratio = (checked("sd0", sd0, above=0) / checked("sd_error", sd_error, above=0)) ** 2
    return np.asarray(special.chdtrc(df, chi2_quantile(_one_minus(alpha), df) * ratio))


@usual_float_errors
def power_unbalanced(
    sizes: ArrayLike, rho: ArrayLike, rho0: ArrayLike = 0.0, alpha: ArrayLike = defaults.ALPHA
) -> Array:
    """P(reject ρ ≤ ρ0) when unit i is read `sizes[i]` times; ρ0 = 0 tests σ²_u = 0.

    The test rejects when a weighted sum of χ² variables is positive, and Imhof's (1961) integral
    gives that probability.
    """
    n = checked("sizes", sizes, at_least=1)
    if n.ndim != 1 or n.size < 2 or n.max() < 2 or (n % 1).any():
        raise InputError("sizes must list the readings of 2 or more units, with some repeats.")
    d1, d2 = n.size - 1, n.sum() - n.size
    distinct_sizes, counts = np.unique(n, return_counts=True)

    def power(true_rho: float, null_rho: float, level: float) -> float:
        # The test rejects when Q − F(level) (d1/d2) SS_e > 0, and SS_e/σ²_e is χ²(d2).
        weights, df = _between_units_as_chi2(distinct_sizes, counts, true_rho, null_rho)
        error_weight = -f_quantile(level, d1, d2) * d1 / d2
        return _prob_positive(np.append(weights, error_weight), np.append(df, d2))

    truth, null = checked("rho", rho, at_least=0), checked("rho0", rho0, at_least=0)
    return np.asarray(np.vectorize(power, otypes=[float])(truth, null, _one_minus(alpha)))


def _between_units_as_chi2(
    sizes: Array, counts: Array, rho: float, rho0: float
) -> tuple[Array, Array]:
    """Write Q/σ²_e as a weighted sum of independent χ² variables, and return the weights and df.

    Q = Σ w_i (ȳ_i − ȳ_w)², with w_i = n_i/(1 + n_i ρ0), is the numerator of the test's statistic.
    There are `counts` units with each of the distinct `sizes`. Contrasts among the units of one
    size n have the weight (1 + nρ)/(1 + nρ0). Contrasts between sizes have for their weights the
    eigenvalues of that diagonal matrix, once the weighted mean is projected out.
    """
    within_size = (1 + sizes * rho) / (1 + sizes * rho0)
    total_weight = counts * sizes / (1 + sizes * rho0)
    mean_direction = np.sqrt(within_size * total_weight / total_weight.sum())
    projected = np.diag(within_size) - np.outer(mean_direction, mean_direction)
    between_sizes = np.linalg.eigvalsh(projected)[1:]  # the least is the mean's own, which is 0
    weights = np.concatenate([within_size, between_sizes])
    return weights, np.concatenate([counts - 1, np.ones(between_sizes.size)])


def _prob_positive(weights: Array, df: Array) -> float:
    """Return P(Σ λ_k χ²(ν_k) > 0), for the `weights` λ and the `df` ν, by Imhof's (1961) formula.

        P = 1/2 + (1/π) ∫ sin θ(u) / (u γ(u)) du, over u > 0,
        θ(u) = Σ ν_k arctan(λ_k u)/2,   γ(u) = Π (1 + λ_k² u²)^(ν_k/4).

    The integral is taken by the trapezoidal rule in log u.
    """
    magnitudes = np.abs(weights)
    step = min(0.1, 1 / np.sqrt(df.sum()))  # the sine oscillates faster with more df
    first = -_IMHOF_MARGIN - float(np.log(magnitudes @ df))
    last = _IMHOF_MARGIN - float(np.log(magnitudes.min()))
    lambda_u = np.exp(np.arange(first, last, step))[:, None] * weights
    integrand = np.sin(np.arctan(lambda_u) @ df / 2) * np.exp(-np.log1p(lambda_u**2) @ df / 4)
    return float(np.clip(0.5 + step * integrand.sum() / np.pi, 0, 1))


def _one_minus(alpha: ArrayLike) -> Array:
    """Check a significance level, and return the probability below its critical value."""
    return np.asarray(1 - checked("alpha", alpha, above=0, below=1))
