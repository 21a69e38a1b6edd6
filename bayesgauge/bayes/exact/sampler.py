"""The importance sampler: the variances of one study as weighted points.

Points are drawn from a proposal distribution (see `proposals`). Each is weighted by the posterior's
density over the proposal's, where the posterior is the restricted likelihood times the prior times
the likelihood of any history. Both densities are those of the logarithms of the variances.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from bayesgauge.bayes.densities import weigh_evidence
from bayesgauge.bayes.exact.inversion import draw_above_floors
from bayesgauge.bayes.exact.proposals import LEAST_SHARE, Mixture, Proposal, proposals_of_study
from bayesgauge.bayes.priors import Prior
from bayesgauge.core.data.evidence import Evidence
from bayesgauge.core.design.anova import Anova
from bayesgauge.core.design.likelihood.protocol import Likelihood, restricted_log_likelihood
from bayesgauge.core.design.terms import ERROR, Term, combine
from bayesgauge.core.errors import InputError
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.numerics.points import even_normals, even_points

POINTS = 16_384
_GOOD_ENOUGH = 0.25 * POINTS  # an effective sample size, at which adapting stops
_MOST_ADAPTATIONS = 10
_LEAST_TO_LEARN_FROM = 100  # an effective sample size
_DF_SHARE_WITH_GAPS = 0.8  # the table is only approximate then, so the proposals are made wider
_MOST_OFF_THE_TABLE = 2  # wrong points, which then move a probability by 0.0001 at most
_POWER_UNDER_PROPER_PRIOR = 1.5  # see `Mixture.draw`
_POWER_IF_FLAT_IN_SD = 2.0  # which makes the proposal flat in the SD near 0 too


class WeightedPoints(NamedTuple):
    """The points of one study.

    Attributes:
        variances: By name.
        weights: They sum to 1. None stands for equal weights.
        normals: The dimensions that the variances did not use, as normals for drawing the effects.
    """

    variances: dict[str, Array]
    weights: Array | None
    normals: Array


class _Round(NamedTuple):
    """One set of points, with what is needed to learn from it. See `Mixture.draw`."""

    variances: dict[str, Array]
    log_weights: Array
    weights: Array
    proposal_densities: dict[str, Array]


def effective_sample_size(weights: Array) -> Array:
    """How many independent draws weights are as good as (Kish). They sum to 1 on the last axis."""
    return np.asarray(1 / np.square(weights).sum(axis=-1))


class ImportanceSampler:
    """For one study. Its points have a dimension for each term, and then some for the effects."""

    def __init__(
        self, anova: Anova, likelihood: Likelihood, prior: Prior, history: Sequence[Evidence]
    ) -> None:
        self._anova, self._design, self._likelihood = anova, anova.design, likelihood
        self._prior, self._history = prior, history
        self._dimensions = len(anova.design.terms) + likelihood.normals_needed
        self._normals = even_normals(POINTS, self._dimensions)[len(anova.design.terms) :]
        self._flat_in_sd = prior.terms_flat_in_sd(anova.design)
        self._own_proposals = proposals_of_study(
            anova, 1 if anova.balanced else _DF_SHARE_WITH_GAPS
        )

    def sample(self) -> WeightedPoints:
        return self.try_without_weights() or self.with_weights()

    def try_without_weights(self) -> WeightedPoints | None:
        """The fast path, where the proposal is the posterior itself. None where it is not."""
        anova = self._anova
        plain = anova.balanced and self._prior == Prior() and not self._history
        if not plain or anova.skeleton.row_below is None:
            return None
        # The proposal raises a mean square that is far below its floor, and so is not exact then.
        if any(anova.ms[name] < LEAST_SHARE * raised for name, raised in anova.raised_ms.items()):
            return None
        quantiles = {name: proposal.quantiles for name, proposal in self._own_proposals.items()}
        unscaled = dict.fromkeys(quantiles, 0.0)
        draws = draw_above_floors(anova.skeleton, quantiles, unscaled, POINTS, self._dimensions)
        if np.count_nonzero(draws.off_the_table) > _MOST_OFF_THE_TABLE:
            return None
        return WeightedPoints(draws.variances, None, self._normals)

    def with_weights(self) -> WeightedPoints:
        """While few points carry the weight, adapt the proposal to them and draw again."""
        mixtures = [self._first_mixture(term) for term in self._design.terms]
        latest = best = self._draw(mixtures)
        for _ in range(_MOST_ADAPTATIONS):
            if effective_sample_size(best.weights) > _GOOD_ENOUGH:
                break
            mixtures = [_adapted(mixture, latest) for mixture in mixtures]
            latest = self._draw(mixtures)
            if effective_sample_size(latest.weights) > effective_sample_size(best.weights):
                best = latest
        return WeightedPoints(best.variances, best.weights, self._normals)

    def _first_mixture(self, term: Term) -> Mixture:
        """Whatever speaks of this term's variance: its mean square, history, and the prior.

        The mean square gets at least half of the points.
        """
        proposals = [self._own_proposals[term.name]]
        for piece in self._history:
            if piece.highest_term(self._design) == term:
                multipliers, ms = piece.multipliers(self._design), float(piece.mean_square)
                proposals.append(Proposal.of_mean_square(multipliers, ms, piece.effective_df))
        if own_prior := self._prior.sds.get(term.sd):
            sds = own_prior.draw(np.random.default_rng(0), (500,))
            low, median, high = 2 * np.log(np.quantile(sds, [0.2, 0.5, 0.8]))
            proposals.append(Proposal.logistic({term.variance: 1}, median, (high - low) / 2))
        if term in self._flat_in_sd:
            proposals.append(self._between_error_and_mean_square(term))
        shares = np.ones(len(proposals))
        shares[0] = len(proposals)
        return Mixture(term.variance, proposals, shares / shares.sum())

    def _between_error_and_mean_square(self, term: Term) -> Proposal:
        """Under flat-sd, c σ² + σ²_e may have any order of magnitude from σ²_e up to θ.

        The mean square's own proposal hardly ever draws a c σ² that is far below the floor of θ.
        """
        lowest, highest = (np.log(self._anova.raised_ms[x.name]) for x in (ERROR, term))
        multipliers = {term.variance: self._anova.skeleton.sizes[term.name], "var_error": 1.0}
        return Proposal.logistic(multipliers, (lowest + highest) / 2, 0.5 + (highest - lowest) / 4)

    def _power(self, term: Term) -> float:
        if term in self._flat_in_sd:
            return _POWER_IF_FLAT_IN_SD
        return _POWER_UNDER_PROPER_PRIOR if self._prior.proper else 1.0

    def _draw(self, mixtures: Sequence[Mixture]) -> _Round:
        variances: dict[str, Array] = {}
        densities: dict[str, Array] = {}
        uniforms = even_points(POINTS, self._dimensions)
        with np.errstate(all="ignore"):  # far from the mass, a point is allowed to overflow
            for term, mixture, its_uniforms in zip(
                self._design.terms, mixtures, uniforms, strict=False
            ):
                name, power = term.variance, self._power(term)
                variances[name], densities[name] = mixture.draw(variances, its_uniforms, power)
            log_proposal = sum(np.log(density.sum(axis=0)) for density in densities.values())
            log_weights = self._log_posterior(variances) - log_proposal
        log_weights = np.where(np.isfinite(log_weights), log_weights, -np.inf)
        if np.isinf(log_weights).all():
            raise InputError("The prior rules out all that the readings allow. Check its units.")
        return _Round(variances, log_weights, special.softmax(log_weights), densities)

    def _log_posterior(self, variances: dict[str, Array]) -> Array:
        log_density = restricted_log_likelihood(self._likelihood, variances)
        log_density += self._prior.log_density(self._anova, variances)
        for piece in self._history:
            log_density += weigh_evidence(piece, np.log(piece.variance(self._design, variances)))[0]
        return log_density


def _adapted(mixture: Mixture, points: _Round) -> Mixture:
    """One step of adaptive importance sampling (population Monte Carlo; Cappé et al. 2008).

    Each proposal's new share is the weight of the points that it accounts for. Two proposals are
    added, fitted to the weighted points: for the expected mean square, and for the variance alone.
    """
    # If a handful of points has all the weight, temper the weights until enough of them count.
    weights, temperature = points.weights, 1.0
    while effective_sample_size(weights) < _LEAST_TO_LEARN_FROM and temperature < 1e12:
        temperature *= 2
        weights = special.softmax(points.log_weights / temperature)
    counted = weights > 0
    weights, densities = weights[counted], points.proposal_densities[mixture.variance][:, counted]

    fitted = []
    for multipliers in (mixture.proposals[0].multipliers, {mixture.variance: 1.0}):
        log_sum = np.log(combine(multipliers, points.variances)[counted])
        mean = float(weights @ log_sum)
        sd = float(weights @ (log_sum - mean) ** 2) ** 0.5
        # A logistic distribution's SD is 1.81 times its scale, so this is a little wider.
        fitted.append(Proposal.logistic(multipliers, mean, 0.6 * sd + 1e-9))

    accounted_for = densities / densities.sum(axis=0) @ weights
    never_dropped = 0.05 / accounted_for.size
    shares = np.concatenate([accounted_for + never_dropped, [0.25, 0.25]])
    return Mixture(mixture.variance, [*mixture.proposals, *fitted], shares / shares.sum())
