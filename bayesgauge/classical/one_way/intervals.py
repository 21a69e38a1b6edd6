"""The intervals and the test that only a one-way study has, in which ρ has an exact pivot.

With w_i = n_i/(1 + n_i ρ), the pivot is Σ w_i (ȳ_i − ȳ_w)²/(d1 MS_e), where d1 and d2 are the
degrees of freedom between and within units. It is F(d1, d2) at the true ρ, balanced or not.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayesgauge.classical.combinations import chi2_bounds, mls_bounds, satterthwaite_bounds
from bayesgauge.classical.one_way.profile import Profile
from bayesgauge.classical.significance import Outcome
from bayesgauge.core.data.evidence import Evidence
from bayesgauge.core.data.limits import OneLimit
from bayesgauge.core.design.anova import Anova
from bayesgauge.core.design.parameters import Bounds
from bayesgauge.core.design.stats import Stats
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.numerics.distributions import chi2_quantile, f_quantile, tails
from bayesgauge.core.numerics.integration import chi2_nodes, normal_nodes
from bayesgauge.core.numerics.lookup import log_chi2_above
from bayesgauge.core.numerics.roots import solve_increasing, with_slope

_SUMS = ("var_unit", "var_total")  # the variances that have no exact interval


def rho_pivot(stats: Stats, rho: ArrayLike) -> Array:
    """It falls as `rho` rises. In a balanced study it is MS_u/MS_e/(1 + rρ)."""
    return np.asarray(stats.weighted(rho).ss_unit / stats.df_unit / stats.ms_error)


def rho_test(stats: Stats, rho0: ArrayLike) -> Outcome:
    """H0: ρ ≤ ρ0. With ρ0 = 0 this is the ANOVA test of σ²_u = 0."""
    statistic = rho_pivot(stats, rho0)
    return Outcome(statistic, special.fdtrc(stats.df_unit, stats.df_error, statistic))


def confidence_above(stats: Stats, rho: float) -> float:
    """For a stack of one, the confidence that ρ is above `rho`.

    Readings that would put ρ below 0, where no posterior can follow them, count as putting it at 0.
    """
    pivot = max(float(rho_pivot(stats, rho)[0]), 1 / (1 + stats.n0 * rho))
    return float(special.fdtr(stats.df_unit, stats.df_error, pivot))


def exact(stats: Stats, ci_prob: float) -> Bounds:
    """χ² for σ²_e, F for ρ (Wald's method if unbalanced), and t for μ in a balanced study."""
    low, high = f_quantile(tails(ci_prob), stats.df_unit, stats.df_error)
    bounds = {
        "var_error": chi2_bounds(stats.ss_error, stats.df_error, ci_prob),
        "rho": (_invert_pivot(stats, high), _invert_pivot(stats, low)),
    }
    return bounds | _mean_bounds(stats, ci_prob) if stats.balanced else bounds


def mls(stats: Stats, ci_prob: float) -> Bounds:
    """`mls_bounds` for σ²_u and σ²_t. If unbalanced, also the approximate t interval for μ."""
    anova = Anova.of_stats(stats).unweighted
    bounds = {name: mls_bounds(anova, anova.skeleton.sums[name], ci_prob) for name in _SUMS}
    return bounds if stats.balanced else bounds | _mean_bounds(stats, ci_prob)


def satterthwaite(stats: Stats, ci_prob: float) -> Bounds:
    """`satterthwaite_bounds` for σ²_u and σ²_t."""
    anova = Anova.of_stats(stats).unweighted
    return {name: satterthwaite_bounds(anova, anova.skeleton.sums[name], ci_prob) for name in _SUMS}


def gpq(stats: Stats, ci_prob: float) -> Bounds:
    """Quantiles of generalised pivotal quantities, by quadrature and so free of simulation noise.

    With V ~ χ²(d2) and U ~ χ²(d1), σ²_e = SS_e/V, and ρ solves Σw_i(ȳ_i − ȳ_w)² = σ²_e U, cut at
    0. For σ²_e, ρ and μ these give the exact limits again.
    """
    starts = mls(stats, ci_prob)
    return exact(stats, ci_prob) | {
        "var_unit": _gpq_bounds(stats, ci_prob, starts["var_unit"], with_error=False),
        "var_total": _gpq_bounds(stats, ci_prob, starts["var_total"], with_error=True),
    }


def profile(stats: Stats, ci_prob: float) -> Bounds:
    """Profile limits from the ML likelihood, as lme4's `confint` gives."""
    return Profile(stats, restricted=False).limits(ci_prob)


def joint_profile(stats: Stats, ci_prob: float, history: Sequence[Evidence]) -> Bounds:
    """Profile limits from the restricted likelihood, with each piece of history taken to hold."""
    return Profile(stats, restricted=True, history=history).limits(ci_prob)


def _mean_of_unit_means(stats: Stats) -> tuple[Array, Array]:
    """The unweighted mean of the unit means, and its standard error."""
    anova = Anova.of_stats(stats).unweighted
    return anova.mean, np.sqrt(anova.ms["unit"] / anova.skeleton.replicates / stats.units)


def _mean_bounds(stats: Stats, ci_prob: float) -> Bounds:
    mean, standard_error = _mean_of_unit_means(stats)
    half_width = special.stdtrit(stats.df_unit, tails(ci_prob)[1]) * standard_error
    return {"mu": (mean - half_width, mean + half_width)}


def _invert_pivot(stats: Stats, target: float) -> Array:
    """The ρ at which the F pivot equals `target`, cut at 0."""
    excess = np.maximum(rho_pivot(stats, 0.0) / target - 1, 0)
    smallest, largest = stats.sizes[0], stats.sizes[-1]
    if stats.balanced:
        return np.asarray(excess / largest)

    def shortfall(t: Array) -> Array:
        """In t = log(1 + n_max ρ), the log of the pivot is nearly a straight line."""
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(target / rho_pivot(stats, np.expm1(t) / largest)))

    # The pivot falls no faster than if all units were the largest, and no slower than the smallest.
    lower, upper = np.log1p(excess), np.log1p(excess * largest / smallest)
    t = solve_increasing(with_slope(shortfall), lower, upper, (lower + upper) / 2)
    return np.asarray(np.expm1(t) / largest)


def _gpq_bounds(
    stats: Stats, ci_prob: float, start: tuple[Array, Array], *, with_error: bool
) -> tuple[Array, Array]:
    """The quantiles of the pivot of σ²_u, or `with_error` of σ²_u + σ²_e, sought from `start`.

    Given V, the pivot is at most q just when U is at least Σw_i(ȳ_i − ȳ_w)²/σ²_e, with the weights
    at the ρ that q implies. That is a χ² tail, which is then integrated over V.
    """
    d1, d2 = stats.df_unit, stats.df_error
    # The tail turns sharply in V where d1 dwarfs d2, where d2 is tiny, or where σ²_e is all but
    # known and is most of the total. Each calls for more nodes.
    sharpness = max(np.sqrt(d1 / d2), 1) + 6 / d2 + (1 if with_error and d2 > 30 * d1 else 0)
    nodes = 32 * min(int(sharpness), 8)
    by_node = stats[..., None]
    probabilities = np.reshape(tails(ci_prob), (2, *[1] * len(stats.shape)))

    def miss(log_q: Array) -> Array:
        """On the normal scale, how far P(pivot ≤ q) is above what is wanted. q is over MS_e."""
        q = np.exp(log_q) * stats.ms_error
        v, weights = chi2_nodes(d2, nodes, stats.ss_error / q if with_error else 0.0)
        var_error = by_node.ss_error / v
        rho = np.maximum(q[..., None] / var_error - (1 if with_error else 0), 0)
        least_u = np.maximum(by_node.weighted(rho).ss_unit / var_error, 1e-300)
        below = (weights * log_chi2_above(d1, np.log(least_u / d1)).probability).sum(axis=-1)
        return np.asarray(special.ndtri(np.minimum(below, 1)) - special.ndtri(probabilities))

    log_start = np.log(np.maximum(np.stack(start) / stats.ms_error, 1e-3 / stats.n0))
    # The pivot of σ²_u is 0 with a probability equal to the F test's p-value. A quantile below
    # that is 0, and its search is given no room.
    is_zero = (not with_error) & (rho_test(stats, 0.0).p_value >= probabilities)
    lowest = log_start - 30
    highest = np.where(is_zero, lowest, log_start + 30)
    log_q = solve_increasing(with_slope(miss), lowest, highest, log_start, 1e-5)
    lower, upper = np.where(is_zero, 0, np.exp(log_q) * stats.ms_error)
    return lower, upper


def gpq_against_one_limit(stats: Stats, limit: OneLimit, ci_prob: float) -> Bounds:
    """Limits for the variance that would give the true PTR if μ were the study's mean.

    The margin (room inside the limit)/σ_e has the pivot (room − T·se)/√(SS_e/V), with T ~ t(d1)
    and V ~ χ²(d2) independent. The upper limit is infinite if the mean may be beyond the limit.
    """
    d1, d2, sd = stats.df_unit, stats.df_error, np.sqrt(stats.ms_error)
    mean, standard_error = _mean_of_unit_means(stats)
    room = (limit.room(mean) / sd)[..., None]  # this and `se` are in units of √MS_e
    se = np.maximum(standard_error / sd, 1e-12)[..., None]
    scores, weights = normal_nodes()
    t_nodes = special.stdtrit(d1, special.ndtr(scores))
    sd_nodes = np.sqrt(d2 / chi2_quantile(special.ndtr(scores), d2))
    # Whichever of the two spreads the margin less is summed over, so that the sum is smooth.
    sum_over_t = se * np.sqrt(2 * d2) < room
    probabilities = np.reshape(tails(ci_prob)[::-1], (2, *[1] * len(stats.shape)))

    def miss(log_margin: Array) -> Array:
        """On the normal scale, how far P(pivot ≤ margin) is above what is wanted."""
        margin = np.exp(log_margin)[..., None]
        room_given_t = np.maximum(room - t_nodes * se, 1e-100)
        given_t = special.chdtr(d2, d2 * (margin / room_given_t) ** 2)
        given_sd = special.stdtr(d1, (margin * sd_nodes - room) / se)
        below = np.clip(np.where(sum_over_t, given_t, given_sd) @ weights, 1e-12, 1 - 1e-12)
        return np.asarray(special.ndtri(below) - special.ndtri(probabilities))

    start = np.log(np.abs(room) + se)[..., 0] + np.zeros(probabilities.shape)
    log_margin = solve_increasing(with_slope(miss), start - 25, start + 10, start, 1e-7)
    mean_beyond_limit = special.stdtr(d1, -room / se)[..., 0] >= probabilities
    inverse_square = np.where(mean_beyond_limit, np.inf, np.exp(-2 * log_margin))
    lower, upper = limit.room(stats.mean) ** 2 * inverse_square
    return {"var_error": (lower, upper)}
