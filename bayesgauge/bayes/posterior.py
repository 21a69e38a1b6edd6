"""What every posterior can answer, and its medians and credible intervals."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayesgauge.bayes.draws import Draws
from bayesgauge.core import defaults
from bayesgauge.core.data.limits import OneLimit
from bayesgauge.core.design.parameters import Bounds, Estimates, Parameters, describe
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.numerics.distributions import tails
from bayesgauge.core.numerics.roots import solve_increasing, with_slope
from bayesgauge.core.rules import Rule

_MOST_MONTE_CARLO_ERRORS = 4.5  # in the worst of a dozen or two comparisons, seldom independent
_CANDIDATE_INTERVALS = 81  # among which the shortest is sought
_BATCHES_A_CHAIN = 10


class BaseDistributions(Protocol):
    """The posteriors of a stack of studies. Results end in the axis of studies."""

    def cdf(self, base: str, value: ArrayLike) -> Array:
        """P(base ≤ value), for any base of the design."""

    def quantiles(self, base: str, probabilities: ArrayLike) -> Array:
        """With the axes (probability, study)."""


class Marginals(BaseDistributions, Protocol):
    def margin_cdf(self, base: str, limit: OneLimit, margin: Array) -> Array:
        """P(the room between μ and the limit, over the root of `base`, is at most `margin`)."""


class Posterior(Marginals, Protocol):
    def holds(self) -> Array:
        """The probability that each piece of history still holds."""

    def as_draws(self, study: int, shape: tuple[int, int], rng: np.random.Generator) -> Draws:
        """Draws for one study: those that it has, or else so many (chains, draws)."""


class Precision(NamedTuple):
    """That of weighted points: their effective sample size, and the error of a probability.

    Unless they are `sound`, not even that error can be trusted, and nothing may rest on them.
    """

    effective_sample_size: float
    error: float
    sound: bool


class PosteriorPoints(NamedTuple):
    """The joint posterior of one study as weighted points, for any function of several bases.

    Attributes:
        bases: By name, the value at each point.
        weights: They are positive, and sum to 1.
        spare_normal: A standard normal variable at each point, independent of the bases.
    """

    bases: dict[str, Array]
    weights: Array
    spare_normal: Array


class ExactPosterior(Posterior, Protocol):
    def as_points(self, study: int) -> PosteriorPoints:
        """Some thousands of quasi-Monte Carlo points for one study, which need no seed."""

    def precision(self, study: int) -> Precision | None:
        """None if its error is too small to speak of."""


class AgainstOneLimit:
    """The posterior of PTR when it hangs on μ too, in the form that two limits give it.

    Its bases are the variances that would give the same PTR if μ were the study's mean: the square
    of the study's room inside the limit, over that of the margin. That is infinite where μ is
    beyond the limit, and NaN if the study's mean is.
    """

    def __init__(self, posterior: Marginals, limit: OneLimit, mean: Array) -> None:
        self._posterior, self._limit = posterior, limit
        self._room = np.where(limit.room(mean) > 0, limit.room(mean), np.nan)

    def cdf(self, base: str, value: ArrayLike) -> Array:
        margin = self._room / np.sqrt(value)
        above = 1 - self._posterior.margin_cdf(base, self._limit, np.nan_to_num(margin))
        return np.where(np.isnan(margin), np.nan, above)

    def quantiles(self, base: str, probabilities: ArrayLike) -> Array:
        """A variance's quantile at p is the margin's at 1 − p, which is sought in its logarithm."""
        below_margin = 1 - np.asarray(probabilities, dtype=float)[:, None]
        wanted_score = special.ndtri(np.clip(below_margin, 1e-9, 1 - 1e-9))

        def miss(log_margin: Array) -> Array:
            below = self._posterior.margin_cdf(base, self._limit, np.exp(log_margin))
            return np.asarray(special.ndtri(np.clip(below, 1e-12, 1 - 1e-12)) - wanted_score)

        median_sd = np.sqrt(self._posterior.quantiles(base, [0.5]))
        start = np.log(np.nan_to_num(self._room, nan=1) / median_sd) + 0.2 * wanted_score
        # Where that quantile of the margin is negative there is nothing to seek.
        chance_beyond = self._posterior.margin_cdf(base, self._limit, np.zeros(self._room.shape))
        beyond = chance_beyond >= below_margin
        lowest, highest = np.where(beyond, start, start - 20), np.where(beyond, start, start + 10)
        log_margin = solve_increasing(with_slope(miss), lowest, highest, start, 1e-3)
        return np.asarray(self._room**2 * np.where(beyond, np.inf, np.exp(-2 * log_margin)))


def for_rule(
    posterior: Marginals, rule: Rule, limit: OneLimit | None, mean: Array
) -> BaseDistributions:
    """The posterior that a rule is judged by. `limit` is any lone limit of the studies."""
    if limit and describe(rule.parameter).needs_limits:
        return AgainstOneLimit(posterior, limit, mean)
    return posterior


def summarise(
    posterior: BaseDistributions,
    parameters: Parameters,
    names: Sequence[str],
    ci_prob: float,
    ci_kind: str = defaults.CI_KIND,
    ptr_factor: ArrayLike | None = None,
) -> tuple[Estimates, Bounds]:
    """The median and the interval of each parameter in `names`, as arrays over the studies.

    A highest-density interval does not survive a transformation, so it is found for each parameter
    as the shortest of the intervals that hold `ci_prob`.
    """
    lower_tails = np.array(tails(ci_prob)[:1])
    if ci_kind == "hdi":  # the candidates lie closest at both ends, where quantiles move fastest
        lower_tails = (1 - ci_prob) * np.sin(np.linspace(0, np.pi / 2, _CANDIDATE_INTERVALS)) ** 2
    probabilities = np.concatenate([[0.5], lower_tails, np.minimum(lower_tails + ci_prob, 1)])
    bases = dict.fromkeys(map(parameters.base, names))
    of_bases = {base: posterior.quantiles(base, probabilities) for base in bases}
    quantiles = parameters.from_bases(of_bases, ptr_factor)

    medians, intervals = {}, {}
    for name in filter(quantiles.__contains__, names):
        candidates = quantiles[name][1:].reshape(2, lower_tails.size, -1)
        if not describe(name).increasing:
            candidates = candidates[::-1]
        lower, upper = _shortest(candidates) if ci_kind == "hdi" else candidates[:, 0]
        medians[name], intervals[name] = quantiles[name][0], (lower, upper)
    return medians, intervals


def _shortest(candidates: Array) -> Array:
    """From the axes (bound, candidate, study) to (bound, study)."""
    with np.errstate(invalid="ignore"):
        best = np.nan_to_num(candidates[1] - candidates[0], nan=np.inf).argmin(axis=0)
    return candidates[:, best, np.arange(best.size)]


def agreement(draws: Draws, exact: ExactPosterior) -> tuple[bool, float]:
    """Whether draws match the exact posterior, and the largest gap in Monte Carlo errors.

    The share of draws below each exact 2.5%, 50% and 97.5% point is compared with what it should
    be. Its error comes from batch means, or from the bulk ESS if that gives more. Any error of the
    exact posterior's own is added, scaled from the median to each of those points.
    """
    p = np.array([0.025, 0.5, 0.975])
    binomial_sd, precision = np.sqrt(p * (1 - p)), exact.precision(0)
    by_ess = binomial_sd / np.sqrt(draws.diagnostics.ess_bulk or 1)
    of_exact = 2 * binomial_sd * (precision.error if precision else 0.0)
    gap = 0.0
    for base in {"mu", *draws.design.variances, "rho", "rho_fixed"}.intersection(draws.bases):
        below = draws.bases[base] <= exact.quantiles(base, p)[..., None]  # (p, chain, draw)
        batches = np.array_split(below, min(_BATCHES_A_CHAIN, below.shape[-1]), axis=-1)
        shares = np.concatenate([batch.mean(axis=-1) for batch in batches], axis=-1)
        by_batches = shares.std(axis=-1, ddof=1) / np.sqrt(shares.shape[-1])
        error = np.hypot(np.maximum(by_batches, by_ess), of_exact)
        gap = max(gap, float((np.abs(below.mean(axis=(1, 2)) - p) / error).max()))
    return gap <= _MOST_MONTE_CARLO_ERRORS, gap
