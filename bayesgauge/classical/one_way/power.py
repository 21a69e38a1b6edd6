"""The power of the three tests."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayesgauge.classical.one_way.balanced import Balanced
from bayesgauge.core import defaults
from bayesgauge.core.errors import InputError
from bayesgauge.core.numerics.arrays import Array, usual_float_errors
from bayesgauge.core.numerics.distributions import chi2_quantile, f_quantile
from bayesgauge.core.user_arrays import checked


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
    ratio = (1 + r * checked("rho0", rho0, at_least=0)) / (1 + r * checked("rho", rho, at_least=0))
    return np.asarray(special.fdtrc(d1, d2, f_quantile(_level(alpha), d1, d2) * ratio))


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
    return np.asarray(special.chdtrc(df, chi2_quantile(_level(alpha), df) * ratio))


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
    n, counts = np.unique(n, return_counts=True)

    def one(true: float, null: float, level: float) -> float:
        gain = (1 + n * true) / (1 + n * null)
        share = counts * n / (1 + n * null)
        direction = np.sqrt(gain * share / share.sum())
        between = np.linalg.eigvalsh(np.diag(gain) - np.outer(direction, direction))[1:]
        weights = np.concatenate([gain, between, [-f_quantile(level, d1, d2) * d1 / d2]])
        return _prob_positive(weights, np.concatenate([counts - 1, np.ones(between.size), [d2]]))

    truth, null = checked("rho", rho, at_least=0), checked("rho0", rho0, at_least=0)
    return np.asarray(np.vectorize(one, otypes=[float])(truth, null, _level(alpha)))


def _prob_positive(weights: Array, df: Array) -> float:
    """P(Σ weights · χ²(df) > 0), by the trapezoidal rule in the logarithm of Imhof's variable."""
    size = np.abs(weights)
    step = min(0.1, 1 / np.sqrt(df.sum()))
    log_u = np.arange(-25 - float(np.log(size @ df)), 25 - float(np.log(size.min())), step)
    x = np.exp(log_u)[:, None] * weights
    integrand = np.sin(np.arctan(x) @ df / 2) * np.exp(-np.log1p(x**2) @ df / 4)
    return float(np.clip(0.5 + step * integrand.sum() / np.pi, 0, 1))


def _level(alpha: ArrayLike) -> Array:
    return np.asarray(1 - checked("alpha", alpha, above=0, below=1))
