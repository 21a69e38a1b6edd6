"""The Bayesian results of a stack of studies of standards, from either engine."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from bayesgauge.bayes.standards.posterior import StandardsPosterior
from bayesgauge.classical.standards.indices import Estimate
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.numerics.distributions import tails
from bayesgauge.core.standards.requirement import Requirement
from bayesgauge.core.standards.summaries import Summaries

STANDARD_BIAS = "standard_bias"
"""The name of the bias at each of several standards, which is no row of the table."""


class Chances(NamedTuple):
    """Posterior probabilities of reaching the bars, as arrays over the studies.

    `of_all` is NaN if there is no bar.
    """

    by_parameter: dict[str, Array]
    of_all: Array


def exact_estimates(
    posterior: StandardsPosterior, tolerance: Array | None, requirement: Requirement, ci_prob: float
) -> dict[str, Estimate]:
    """The median and the equal-tailed credible interval of each parameter that is defined."""
    summaries, p = posterior.summaries, _median_and_ends(ci_prob)
    has_references = _has_references(summaries)
    quantiles = {"sd_error": posterior.error_sd.quantiles(p)}
    if tolerance is not None:
        quantiles["cg"] = requirement.cgk(tolerance, 0.0, posterior.error_sd.quantiles(1 - p))
        if has_references:
            in_sds = posterior.room_in_sds(p, requirement.room_share * tolerance)
            quantiles["cgk"] = in_sds / requirement.half_spread
    if has_references:
        quantiles["worst_bias"] = posterior.worst_bias(p)
    if has_references and summaries.standards == 1:
        quantiles["bias"] = posterior.combination(summaries.mean_weights, p)
    elif has_references:
        quantiles["slope"] = posterior.combination(summaries.slope_weights, p)
        quantiles["intercept"] = posterior.combination(summaries.intercept_weights, p)
        quantiles["pct_linearity"] = 100 * posterior.size_of_combination(summaries.slope_weights, p)
        standard = np.arange(summaries.standards)[:, None]
        each = [posterior.combination(1.0 * (standard == i), p) for i in range(len(standard))]
        quantiles[STANDARD_BIAS] = np.stack(each, axis=1)
    return {name: Estimate(*values) for name, values in quantiles.items()}


def parameters_of_draws(
    sd: Array,
    biases: Array | None,
    summaries: Summaries,
    tolerance: float | None,
    requirement: Requirement,
) -> dict[str, Array]:
    """Every parameter, for draws of σ and of the biases from a stack of one.

    The last axis of `biases` is that of the standards.
    """
    drawn = {"sd_error": sd}
    if tolerance is not None:
        drawn["cg"] = requirement.cgk(tolerance, 0.0, sd)
    if biases is None:
        return drawn
    drawn["worst_bias"] = np.abs(biases).max(axis=-1)
    if tolerance is not None:
        drawn["cgk"] = requirement.cgk(tolerance, drawn["worst_bias"], sd)
    if summaries.standards == 1:
        return drawn | {"bias": biases[..., 0]}
    slope = biases @ summaries.slope_weights[:, 0]
    return drawn | {
        "slope": slope,
        "intercept": biases @ summaries.intercept_weights[:, 0],
        "pct_linearity": 100 * np.abs(slope),
        STANDARD_BIAS: biases,
    }


def estimates_of_draws(drawn: Mapping[str, Array], ci_prob: float) -> dict[str, Estimate]:
    """`exact_estimates` for a stack of one, from draws with the axes (chain, draw, ...)."""
    p = _median_and_ends(ci_prob)
    return {name: Estimate(*np.quantile(x, p, axis=(0, 1))[..., None]) for name, x in drawn.items()}


def chances(
    posterior: StandardsPosterior, tolerance: Array | None, requirement: Requirement
) -> Chances:
    """The probability of reaching each bar, and all of them.

    Cgk is never more than Cg, so if it reaches the bar both do. Cgk reaches it where the worst bias
    is at most room − per_sd · σ. That is stricter than a limit on the bias where σ is large.
    """
    has_references, max_bias = _has_references(posterior.summaries), requirement.max_bias
    by_parameter: dict[str, Array] = {}
    of_all = np.full(posterior.summaries.sd.shape, np.nan)
    per_sd = requirement.min_cg * requirement.half_spread
    room = None if tolerance is None else requirement.room_share * tolerance
    if room is not None:
        of_all = by_parameter["cg"] = posterior.error_sd.cdf(room / per_sd)
        if has_references:
            of_all = by_parameter["cgk"] = posterior.chance_within(room, per_sd)
    if max_bias is not None and has_references:
        of_all = by_parameter["worst_bias"] = posterior.chance_within(max_bias, 0.0)
        if room is not None:
            crossing = np.maximum(room - max_bias, 0) / per_sd
            of_all = posterior.chance_within(max_bias, 0.0, sd_to=crossing)
            of_all = of_all + posterior.chance_within(room, per_sd, sd_from=crossing)
    return Chances(by_parameter, of_all)


def certain_tolerance(
    posterior: StandardsPosterior, requirement: Requirement, certainty: float
) -> Array:
    """The tolerance at which Cgk, or without a reference Cg, reaches the bar with `certainty`."""
    p, per_sd = np.array([certainty]), requirement.min_cg * requirement.half_spread
    if _has_references(posterior.summaries):
        return np.asarray(posterior.worst_bias(p, per_sd)[0] / requirement.room_share)
    return np.asarray(per_sd * posterior.error_sd.quantiles(p)[0] / requirement.room_share)


def _has_references(summaries: Summaries) -> bool:
    return not np.isnan(summaries.references).any()


def _median_and_ends(ci_prob: float) -> Array:
    return np.array([0.5, *tails(ci_prob)])
