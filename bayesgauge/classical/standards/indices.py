"""Bias, repeatability, Cg and Cgk, with their confidence intervals.

Every array ends in the axis of the studies. See "Studies of standards" in docs/methods.md.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.numerics.distributions import chi2_quantile, tails
from bayesgauge.core.standards.requirement import Requirement
from bayesgauge.core.standards.summaries import Summaries


class Estimate(NamedTuple):
    """A point estimate or a posterior median, and the ends of its interval."""

    value: Array
    low: Array
    high: Array


class TEstimate(NamedTuple):
    """An estimate whose error, over its standard error, has Student's t distribution."""

    value: Array
    standard_error: Array
    df: Array | int

    @property
    def statistic(self) -> Array:
        return np.asarray(self.value / self.standard_error)

    @property
    def p_value(self) -> Array:
        """That of the two-sided test that the true value is 0."""
        return np.asarray(2 * special.stdtr(self.df, -np.abs(self.statistic)))

    def margin(self, one_tail: float) -> Array:
        """The distance that the error exceeds, in a given direction, with that probability."""
        return np.asarray(-special.stdtrit(self.df, one_tail) * self.standard_error)

    def with_interval(self, ci_prob: float) -> Estimate:
        margin = self.margin(tails(ci_prob)[0])
        return Estimate(self.value, self.value - margin, self.value + margin)


def bias(summaries: Summaries, sd: Array, df: Array | int) -> TEstimate:
    """The bias at each standard, given an estimate `sd` of σ on `df` degrees of freedom.

    Its variance is σ²/n + u², where u is the known SD of the error that its readings share. The
    degrees of freedom are Welch and Satterthwaite's, as in the GUM, and are `df` if u is 0.
    """
    from_repeats = sd**2 / summaries.sizes
    variance = from_repeats + summaries.shared_sd**2
    return TEstimate(summaries.biases, np.sqrt(variance), df * (variance / from_repeats) ** 2)


def sd_error(summaries: Summaries, ci_prob: float) -> Estimate:
    """σ, with the exact interval that follows from df · s²/σ² ~ χ²(df)."""
    for_high, for_low = np.sqrt(summaries.df / chi2_quantile(tails(ci_prob), summaries.df))
    return Estimate(summaries.sd, summaries.sd * for_low, summaries.sd * for_high)


def cg(sd: Estimate, tolerance: Array, requirement: Requirement) -> Estimate:
    """Cg falls as σ rises, so the ends of σ's interval change places."""
    return Estimate(*(requirement.cgk(tolerance, 0.0, x) for x in (sd.value, sd.high, sd.low)))


def worst_bias(summaries: Summaries, ci_prob: float) -> Estimate:
    """The largest size of any of the k biases.

    The upper limit is the largest of the standards' own upper limits. It needs no correction,
    since it fails only if the limit of the truly worst standard does. The lower limit fails if
    any standard's does, so each is taken at 1/k of the error rate (Bonferroni). For one standard
    this is the t interval, folded at 0.
    """
    each, one_tail = bias(summaries, summaries.sd, summaries.df), tails(ci_prob)[0]
    sizes = np.abs(each.value)
    low = (sizes - each.margin(one_tail / summaries.standards)).max(axis=0)
    high = (sizes + each.margin(one_tail)).max(axis=0)
    return Estimate(summaries.worst_bias, np.maximum(low, 0), high)


def cgk(
    summaries: Summaries, tolerance: Array, requirement: Requirement, ci_prob: float
) -> Estimate:
    """The least of the standards' Cgk, with Bissell's (1990) normal interval.

    By the delta method, one standard's Cgk has the variance 1/(9n) + Cgk²/(2 df), where 3 is the
    half spread in SDs. A shared error with the SD u adds u²/(9σ²). The standards' limits are
    joined as in `worst_bias`.
    """
    sd, one_tail = summaries.sd, tails(ci_prob)[0]
    each = requirement.cgk(tolerance, np.abs(summaries.biases), sd)
    from_bias = (1 / summaries.sizes + (summaries.shared_sd / sd) ** 2) / requirement.half_spread**2
    standard_error = np.sqrt(from_bias + each**2 / (2 * summaries.df))
    low = each + special.ndtri(one_tail) * standard_error
    high = each - special.ndtri(one_tail / summaries.standards) * standard_error
    return Estimate(each.min(axis=0), low.min(axis=0), high.min(axis=0))
