"""Confidence intervals from the exact distributions of the two mean squares."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayesgauge.classical.significance import rho_pivot
from bayesgauge.core.data.limits import OneLimit
from bayesgauge.core.design.stats import Stats
from bayesgauge.core.design.terms import Bounds
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.numerics.distributions import chi2_quantile, f_quantile, tails
from bayesgauge.core.numerics.integration import chi2_nodes, normal_nodes
from bayesgauge.core.numerics.lookup import log_chi2_above
from bayesgauge.core.numerics.roots import solve_increasing, with_slope


def exact(stats: Stats, ci_prob: float) -> Bounds:
    """χ² for σ²_e, F for ρ (Wald's method if unbalanced), and t for μ in a balanced study."""
    low, high = f_quantile(tails(ci_prob), stats.df_unit, stats.df_error)
    bounds = {
        "var_error": chi2_bounds(stats.ss_error, stats.df_error, ci_prob),
        "rho": (_invert_pivot(stats, high), _invert_pivot(stats, low)),
    }
    return bounds | _mean_bounds(stats, ci_prob) if stats.balanced else bounds


def mls(stats: Stats, ci_prob: float) -> Bounds:
    """Modified large-sample limits for σ²_u (Ting et al. 1990) and σ²_t (Graybill, Wang 1980).

    g and h are how far each mean square's exact limits lie below and above it, as fractions of it.
    The cross terms g12 and h12 make a limit 0 just when the F test is on the edge of rejecting.
    """
    r, between = _as_balanced(stats)[:2]
    within, d1, d2 = stats.ms_error, stats.df_unit, stats.df_error
    (low1, high1), (low2, high2) = chi2_bounds(d1, d1, ci_prob), chi2_bounds(d2, d2, ci_prob)
    g1, h1, g2, h2 = 1 - low1, high1 - 1, 1 - low2, high2 - 1
    f2, f1 = f_quantile(tails(ci_prob), d1, d2)
    g12 = ((f1 - 1) ** 2 - (g1 * f1) ** 2 - h2**2) / f1
    h12 = ((1 - f2) ** 2 - (h1 * f2) ** 2 - g2**2) / f2
    below = (g1 * between) ** 2 + (h2 * within) ** 2 + g12 * between * within
    above = (h1 * between) ** 2 + (g2 * within) ** 2 + h12 * between * within
    t1, t2 = between / r, (r - 1) * within / r
    bounds = {
        "var_unit": (
            np.maximum(between - within - np.sqrt(np.maximum(below, 0)), 0) / r,
            np.maximum(between - within + np.sqrt(np.maximum(above, 0)), 0) / r,
        ),
        "var_total": (t1 + t2 - np.hypot(g1 * t1, g2 * t2), t1 + t2 + np.hypot(h1 * t1, h2 * t2)),
    }
    return bounds if stats.balanced else bounds | _mean_bounds(stats, ci_prob)


def satterthwaite(stats: Stats, ci_prob: float) -> Bounds:
    """Treat each sum of mean squares as one χ². Undefined for σ²_u unless it is positive."""
    r, between = _as_balanced(stats)[:2]
    bounds = {}
    for name, share in (("var_unit", -1), ("var_total", r - 1)):
        t1, t2 = between / r, share * stats.ms_error / r
        total = np.where(t1 + t2 > 0, t1 + t2, np.nan)
        df = total**2 / (t1**2 / stats.df_unit + t2**2 / stats.df_error)
        with np.errstate(divide="ignore", over="ignore"):
            bounds[name] = chi2_bounds(df * total, df, ci_prob)
    return bounds


def gpq(stats: Stats, ci_prob: float) -> Bounds:
    """Quantiles of generalised pivotal quantities, by quadrature and so free of simulation noise.

    With V ~ χ²(d2) and U ~ χ²(d1), σ²_e = SS_e/V, and ρ solves Σw_i(ȳ_i − ȳ_w)² = σ²_e U, cut at
    0. For σ²_e, ρ and μ these give the exact limits again.
    """
    return exact(stats, ci_prob) | {
        "var_unit": _gpq_bounds(stats, ci_prob, 0),
        "var_total": _gpq_bounds(stats, ci_prob, 1),
    }


def chi2_bounds(ss: ArrayLike, df: ArrayLike, ci_prob: float) -> tuple[Array, Array]:
    """Limits for v when ss/v is χ²(df)."""
    low, high = (chi2_quantile(p, df) for p in tails(ci_prob))
    return np.asarray(ss) / high, np.asarray(ss) / low


def _as_balanced(stats: Stats) -> tuple[float, Array, Array]:
    """The harmonic mean size, that times the variance of the unit means, and their mean."""
    r = stats.units / float((stats.counts / stats.sizes).sum())
    mean = (stats.counts * stats.means).sum(axis=-1) / stats.units
    squares = stats.ss_means + stats.counts * (stats.means - mean[..., None]) ** 2
    return r, r * squares.sum(axis=-1) / stats.df_unit, stats.origin + mean


def _mean_bounds(stats: Stats, ci_prob: float) -> Bounds:
    r, between, mean = _as_balanced(stats)
    half = special.stdtrit(stats.df_unit, tails(ci_prob)[1]) * np.sqrt(between / r / stats.units)
    return {"mu": (mean - half, mean + half)}


def _invert_pivot(stats: Stats, target: float) -> Array:
    """The ρ at which the F pivot equals `target`, cut at 0."""
    excess = np.maximum(rho_pivot(stats, 0.0) / target - 1, 0)
    smallest, largest = stats.sizes[0], stats.sizes[-1]
    if stats.balanced:
        return np.asarray(excess / largest)

    def shortfall(t: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(target / rho_pivot(stats, np.expm1(t) / largest)))

    # The pivot falls no faster than if all units were the largest, and no slower than the smallest.
    lower, upper = np.log1p(excess), np.log1p(excess * largest / smallest)
    t = solve_increasing(with_slope(shortfall), lower, upper, (lower + upper) / 2)
    return np.asarray(np.expm1(t) / largest)


def _gpq_bounds(stats: Stats, ci_prob: float, errors: int) -> tuple[Array, Array]:
    """Quantiles of σ²_u + errors · σ²_e."""
    d1, d2 = stats.df_unit, stats.df_error
    points = 32 * min(int(max(np.sqrt(d1 / d2), 1) + 6 / d2 + errors * (d2 > 30 * d1)), 8)
    nodes = stats[..., None]
    probabilities = np.reshape(tails(ci_prob), (2, *[1] * len(stats.shape)))

    def miss(log_q: Array) -> Array:
        q = np.exp(log_q) * stats.ms_error
        v, weights = chi2_nodes(d2, points, stats.ss_error / q if errors else 0.0)
        var_error = nodes.ss_error / v
        rho = np.maximum(q[..., None] / var_error - errors, 0)
        chi2 = np.maximum(nodes.weighted(rho).ss_unit / var_error, 1e-300)
        below = (weights * log_chi2_above(d1, np.log(chi2 / d1)).probability).sum(axis=-1)
        return np.asarray(special.ndtri(np.minimum(below, 1)) - special.ndtri(probabilities))

    guess = np.stack(mls(stats, ci_prob)["var_total" if errors else "var_unit"]) / stats.ms_error
    start = np.log(np.maximum(guess, 1e-3 / stats.n0))
    zero = (errors == 0) & (special.fdtrc(d1, d2, rho_pivot(stats, 0.0)) >= probabilities)
    log_q = solve_increasing(
        with_slope(miss), start - 30, start + np.where(zero, -30, 30), start, 1e-5
    )
    low, high = np.where(zero, 0, np.exp(log_q) * stats.ms_error)
    return low, high


def gpq_against_one_limit(stats: Stats, limit: OneLimit, ci_prob: float) -> tuple[Array, Array]:
    """Limits for the variance that would give the true PTR if μ were the study's mean.

    The margin (room inside the limit)/σ_e has the pivot (room − T·se)/√(SS_e/V), with T ~ t(d1)
    and V ~ χ²(d2) independent. The upper limit is infinite if the mean may be beyond the limit.
    """
    r, between, mean = _as_balanced(stats)
    d1, d2, sd = stats.df_unit, stats.df_error, np.sqrt(stats.ms_error)
    room = (limit.room(mean) / sd)[..., None]
    se = np.maximum(np.sqrt(between / r / stats.units) / sd, 1e-12)[..., None]
    scores, weights = normal_nodes()
    t = special.stdtrit(d1, special.ndtr(scores))
    sds = np.sqrt(d2 / chi2_quantile(special.ndtr(scores), d2))
    # Whichever of the two spreads the margin less is summed over, so that the sum is smooth.
    over_t = se * np.sqrt(2 * d2) < room
    probabilities = np.reshape(tails(ci_prob)[::-1], (2, *[1] * len(stats.shape)))

    def miss(log_margin: Array) -> Array:
        margin = np.exp(log_margin)[..., None]
        left = np.maximum(room - t * se, 1e-100)
        given_t = special.chdtr(d2, d2 * (margin / left) ** 2)
        below = np.where(over_t, given_t, special.stdtr(d1, (margin * sds - room) / se)) @ weights
        return np.asarray(
            special.ndtri(np.clip(below, 1e-12, 1 - 1e-12)) - special.ndtri(probabilities)
        )

    start = np.log(np.abs(room) + se)[..., 0] + np.zeros(probabilities.shape)
    log_margin = solve_increasing(with_slope(miss), start - 25, start + 10, start, 1e-7)
    beyond = special.stdtr(d1, -room / se)[..., 0] >= probabilities
    low, high = limit.room(stats.mean) ** 2 * np.where(beyond, np.inf, np.exp(-2 * log_margin))
    return low, high
