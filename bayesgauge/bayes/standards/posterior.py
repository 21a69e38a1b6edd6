"""The exact posterior of the biases, Cgk and the line, for a stack of studies of standards.

Each bias has a flat prior. Given σ the biases are then independent, and b_i is normal about the
observed bias d_i with the variance σ²/n_i + u², where u is the SD of the error that a standard's
readings share. So every probability is one integral over the posterior of σ.

Arrays end in the axis of the studies. See "Studies of standards" in docs/methods.md.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from bayesgauge.bayes.standards.error_sd import ErrorSd
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.numerics.integration import gauss_legendre
from bayesgauge.core.numerics.roots import solve_increasing, with_slope
from bayesgauge.core.standards.summaries import Summaries

_REACH = 5.5  # standard deviations, beyond which a normal variable lies with probability 4e-8
# Quantiles are sought in units of a posterior SD. The last step of Newton's method is at most this
# long, and leaves an error of about its square.
_TOLERANCE = 0.002


@dataclass(frozen=True, eq=False)
class StandardsPosterior:
    """W below is the worst bias, max |b_i|."""

    summaries: Summaries
    error_sd: ErrorSd

    def chance_within(
        self,
        room: Array | float,
        per_sd: Array | float,
        sd_from: Array | float = 0.0,
        sd_to: Array | float = np.inf,
    ) -> Array:
        """Return P(W + `per_sd` · σ ≤ `room`, and σ lies from `sd_from` to `sd_to`).

        With a `per_sd` of 0 that is the distribution function of W, and with 3c it is the
        probability that Cgk reaches c.

        Given σ, the probability is a product over the standards. For a precise gauge it falls from
        1 to 0 within a sliver of σ's range, which fixed nodes would miss. W is all but certain to
        lie within `_REACH` · (σ/√n + u) of the worst observed bias, and those bounds are linear in
        σ. So the range in which the outcome is open can be solved for, and gets all the nodes.
        """
        summaries = self.summaries
        slack = room - summaries.worst_bias
        reach_per_sd = _REACH / np.sqrt(summaries.sizes.min(axis=0))
        reach = _REACH * summaries.shared_sd
        wanted = np.asarray(sd_from), np.asarray(sd_to)
        certain = _where_positive(slack - reach, -per_sd - reach_per_sd)
        not_certain = _where_positive(reach - slack, per_sd + reach_per_sd)
        possible = _where_positive(slack + reach, reach_per_sd - per_sd)
        any_room = _where_positive(room, -per_sd)

        start, stop = self._scores_of_all(wanted, certain)
        chance_of_certain = special.ndtr(stop) - special.ndtr(start)
        sd, weights = self._nodes(*self._scores_of_all(wanted, not_certain, possible, any_room))
        limit = np.maximum(room - per_sd * sd, 0)
        for bias, size in zip(summaries.biases, summaries.sizes, strict=True):
            spread = np.sqrt(sd**2 / size + summaries.shared_sd**2)
            weights = weights * _chance_of_size(limit, bias, spread)
        return np.asarray(np.clip(chance_of_certain + weights.sum(axis=0), 0, 1))

    def worst_bias(self, probabilities: Array, per_sd: float = 0.0) -> Array:
        """The quantiles of W + `per_sd` · σ, shaped (probability, study)."""
        worst, bias_sd = self.summaries.worst_bias, self._bias_sd(self._median_sd)
        spread = np.hypot(bias_sd, per_sd * self._sd_of_sd)
        greatest = worst + _REACH * self._bias_sd(self._greatest_sd) + per_sd * self._greatest_sd
        start = _folded_guess(worst, bias_sd, spread, probabilities, per_sd * self._median_sd)
        return _invert(
            lambda x: self.chance_within(x, per_sd), probabilities, start, spread, 0.0, greatest
        )

    def room_in_sds(self, probabilities: Array, room: Array) -> Array:
        """The quantiles of (`room` − W)/σ, which is Cgk times the half spread."""
        worst, sd = self.summaries.worst_bias, self._median_sd
        centre = (room - np.hypot(worst, 0.67 * self._bias_sd(sd))) / sd
        spread = np.hypot(self._bias_sd(sd), centre * self._sd_of_sd) / sd
        least_sd = self.error_sd.at_score(-_REACH)
        bound = (room + worst + _REACH * self._bias_sd(least_sd)) / least_sd
        start = centre + special.ndtri(probabilities)[:, None] * spread
        return _invert(
            lambda x: 1 - self.chance_within(room, x), probabilities, start, spread, -bound, bound
        )

    def combination(self, weights: Array, probabilities: Array) -> Array:
        """The quantiles of Σ w_i b_i: one bias, the slope or the intercept."""
        centre, (spreads, node_weights) = self.summaries.combine(weights), self._spreads(weights)

        def cdf(error: Array) -> Array:
            return np.asarray((node_weights * special.ndtr(error[..., None, :] / spreads)).sum(-2))

        typical, bound = spreads[len(spreads) // 2], _REACH * spreads[-1]
        start = special.ndtri(probabilities)[:, None] * typical
        return np.asarray(centre + _invert(cdf, probabilities, start, typical, -bound, bound))

    def size_of_combination(self, weights: Array, probabilities: Array) -> Array:
        """The quantiles of |Σ w_i b_i|."""
        centre, (spreads, node_weights) = self.summaries.combine(weights), self._spreads(weights)

        def cdf(size: Array) -> Array:
            given_sd = _chance_of_size(size[..., None, :], centre, spreads)
            return np.asarray((node_weights * given_sd).sum(axis=-2))

        typical, bound = spreads[len(spreads) // 2], np.abs(centre) + _REACH * spreads[-1]
        start = _folded_guess(np.abs(centre), typical, typical, probabilities)
        return _invert(cdf, probabilities, start, typical, 0.0, bound)

    def draw(
        self, study: int, shape: tuple[int, int], rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """Independent draws of σ, shaped (chain, draw), and of the biases, with one more axis."""
        summaries, table = self.summaries, self.error_sd
        log_ratio = np.interp(rng.standard_normal(shape), table.scores, table.log_ratios)
        sd = table.scale[study] * np.exp(log_ratio / 2)
        variance = sd[..., None] ** 2 / summaries.sizes[:, study] + summaries.shared_sd[study] ** 2
        return sd, rng.normal(summaries.biases[:, study], np.sqrt(variance))

    @cached_property
    def _median_sd(self) -> Array:
        return self.error_sd.at_score(0.0)

    @cached_property
    def _greatest_sd(self) -> Array:
        return self.error_sd.at_score(_REACH)

    @cached_property
    def _sd_of_sd(self) -> Array:
        return np.asarray((self.error_sd.at_score(1.0) - self.error_sd.at_score(-1.0)) / 2)

    def _bias_sd(self, sd: Array) -> Array:
        """The posterior SD, given σ, of the bias at the standard with the fewest readings."""
        summaries = self.summaries
        return np.asarray(np.sqrt(sd**2 / summaries.sizes.min(axis=0) + summaries.shared_sd**2))

    def _spreads(self, weights: Array) -> tuple[Array, Array]:
        """The SD of Σ w_i b_i at each node of σ, and the nodes' weights."""
        sd, node_weights = self._nodes(np.array([-_REACH]), np.array([_REACH]))
        per_variance, shared = self.summaries.covariance(weights, weights)
        return np.sqrt(per_variance * sd**2 + shared), node_weights / node_weights.sum()

    def _scores_of_all(self, *ranges: tuple[Array, Array]) -> tuple[Array, Array]:
        """The normal scores at the ends of what some ranges of σ share. They are equal if none."""
        low, high = ranges[0]
        for other_low, other_high in ranges[1:]:
            low, high = np.maximum(low, other_low), np.minimum(high, other_high)
        start, stop = (self.error_sd.score_of(end).clip(-_REACH, _REACH) for end in (low, high))
        return start, np.maximum(start, stop)

    def _nodes(self, start: Array, stop: Array) -> tuple[Array, Array]:
        """Values of σ between two scores, along a new first axis, and the probability of each."""
        shape = (-1, *[1] * start.ndim)
        nodes, weights = (x.reshape(shape) for x in gauss_legendre(self.error_sd.nodes))
        scores = start + (stop - start) * nodes
        density = np.exp(-(scores**2) / 2) / np.sqrt(2 * np.pi)
        return self.error_sd.at_score(scores), (stop - start) * weights * density


def _chance_of_size(limit: Array, mean: Array, sd: Array) -> Array:
    """P(|X| ≤ `limit`) for a normal X."""
    return np.asarray(special.ndtr((limit - mean) / sd) - special.ndtr((-limit - mean) / sd))


def _where_positive(intercept: Array | float, slope: Array | float) -> tuple[Array, Array]:
    """The ends of the range of σ > 0 in which intercept + slope · σ is positive."""
    with np.errstate(divide="ignore", invalid="ignore"):
        root = np.maximum(-np.divide(intercept, slope), 0)
    if_level = np.where(np.greater(intercept, 0), np.inf, 0.0)
    low = np.where(np.greater(slope, 0), root, 0.0)
    high = np.where(np.greater(slope, 0), np.inf, np.where(np.less(slope, 0), root, if_level))
    return low, high


def _folded_guess(
    size: Array, sd: Array, spread: Array, probabilities: Array, shift: Array | float = 0.0
) -> Array:
    """Rough quantiles of `shift` + |X|, for X normal about `size`, to start a search from."""
    if_far_from_zero = size + special.ndtri(probabilities)[:, None] * spread
    if_at_zero = special.ndtri((1 + probabilities) / 2)[:, None] * sd
    return np.asarray(shift + np.maximum(if_far_from_zero, if_at_zero))


def _invert(
    cdf: Callable[[Array], Array],
    probabilities: Array,
    start: Array,
    spread: Array,
    lowest: Array | float,
    highest: Array,
) -> Array:
    """The quantiles of a distribution for each study, shaped (probability, study).

    The search is in normal scores of the probability, in which it is nearly linear, and in units
    of `spread` from `start`, so that it does not depend on the units of the readings.
    """
    wanted = special.ndtri(probabilities)[:, None]

    def miss(distance: Array) -> Array:
        below = cdf(start + distance * spread).clip(1e-15, 1 - 1e-15)
        return np.asarray(special.ndtri(below) - wanted)

    low, high = ((end - start) / spread for end in (lowest, highest))
    distance = solve_increasing(
        with_slope(miss, 1e-4), low, high, np.zeros(start.shape), _TOLERANCE
    )
    return np.asarray(start + distance * spread)
