"""The importance sampler: the variances of one study as weighted points.

Points are drawn from a proposal distribution (see `proposals`). Each is weighted by the posterior's
density over the proposal's, where the posterior is the restricted likelihood times the prior times
the likelihood of any history. Both densities are those of the logarithms of the variances.

The proposal adapts to the weights in one of two ways. With units and operators alone, its mixtures
gain components. That fails as the variances grow many, so any other design warps the axes first.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from bayesgauge.bayes.densities import weigh_evidence
from bayesgauge.bayes.exact.flat_sd import Beliefs, draw_flat_in_sd
from bayesgauge.bayes.exact.inversion import draw_above_floors
from bayesgauge.bayes.exact.proposals import LEAST_SHARE, Mixture, Proposal, proposals_of_study
from bayesgauge.bayes.exact.warping import Warp, warped
from bayesgauge.bayes.priors import Prior
from bayesgauge.bayes.sd_priors import HalfCauchy, HalfNormal, HalfT
from bayesgauge.core.data.evidence import Evidence
from bayesgauge.core.design.anova import Anova
from bayesgauge.core.design.grid import fits_grid
from bayesgauge.core.design.likelihood.protocol import Likelihood, restricted_log_likelihood
from bayesgauge.core.design.terms import ERROR, Term, combine
from bayesgauge.core.errors import InputError
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.numerics.points import even_normals, even_points

POINTS = 16_384
_GOOD_ENOUGH = 0.25 * POINTS  # an effective sample size, at which adapting stops
_MOST_ADAPTATIONS = 10
_MOST_TERMS_FOR_MIXTURES = 8  # beyond which their adaptation seldom gets anywhere
_LEAST_TO_LEARN_FROM = 100  # an effective sample size
_DF_SHARE_WITH_GAPS = 0.8  # the table is only approximate then, so the proposals are made wider
_MOST_OFF_THE_TABLE = 2  # wrong points, which then move a probability by 0.0001 at most
_POWER_UNDER_PROPER_PRIOR = 1.5  # see `Mixture.draw`
_POWER_IF_FLAT_IN_SD = 2.0  # which makes the proposal flat in the SD near 0 too

PILOT_POINTS = 4096  # in each round that fits the warps
MOST_PILOTS = 12
_LEAST_GAIN = 1.15  # in the effective sample size of a good pilot, for another to be worth its time
_LEAST_TO_FIT_WARPS = 0.1 * PILOT_POINTS  # an effective sample size
# History with more times the degrees of freedom of a term's row would fall between its nodes.
_SHARPEST_HISTORY_AT_NODES = 4
_NARROWEST_PRIOR_AT_NODES = 0.5  # likewise, for a prior's scale over the SD that the row suggests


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

    @property
    def size(self) -> float:
        return float(effective_sample_size(self.weights))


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
        self._sd_priors = prior.scaled_to(anova).sds
        self._df_share = 1 if anova.balanced else _DF_SHARE_WITH_GAPS
        self._own_proposals = proposals_of_study(anova, self._df_share)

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
        mixtures = [self._first_mixture(term) for term in self._design.terms]
        if fits_grid(self._design):
            points = self._by_mixtures(mixtures)
        else:
            points = self._by_warps(mixtures)
            # A warp cannot reach far into a tail, where a prior in conflict puts the posterior.
            if points.size < _GOOD_ENOUGH and len(mixtures) <= _MOST_TERMS_FOR_MIXTURES:
                points = max(points, self._by_mixtures(mixtures), key=lambda each: each.size)
        return WeightedPoints(points.variances, points.weights, self._normals)

    def _by_mixtures(self, mixtures: Sequence[Mixture]) -> _Round:
        """While few points carry the weight, adapt the proposal to them and draw again."""
        uniforms = even_points(POINTS, self._dimensions)
        latest = best = self._draw(mixtures, uniforms)
        for _ in range(_MOST_ADAPTATIONS):
            if best.size > _GOOD_ENOUGH:
                break
            mixtures = [_adapted(mixture, latest) for mixture in mixtures]
            latest = self._draw(mixtures, uniforms)
            if latest.size > best.size:
                best = latest
        return best

    def _by_warps(self, mixtures: Sequence[Mixture]) -> _Round:
        """Fit the warps to pilot rounds of fewer points, for as long as that gains much."""
        at_nodes = list(filter(self._suits_nodes, self._design.terms[1:]))
        pilot_points = even_points(PILOT_POINTS, self._dimensions)
        warps = best_warps = [Warp()] * len(mixtures)
        best_size = 0.0
        for _ in range(MOST_PILOTS):
            uniforms, log_density = warped(warps, pilot_points)
            pilot = self._draw(mixtures, uniforms, log_density, at_nodes)
            weights = _tempered(pilot, _LEAST_TO_FIT_WARPS, step=1.3)
            warps = [Warp.fitted(of_axis, weights) for of_axis in uniforms]
            size = pilot.size
            settled = size / PILOT_POINTS > _GOOD_ENOUGH / POINTS and size < _LEAST_GAIN * best_size
            if size > best_size:
                best_warps, best_size = warps, size
            if settled or _LEAST_GAIN * size > PILOT_POINTS:
                break
        uniforms, log_density = warped(best_warps, even_points(POINTS, self._dimensions))
        return self._draw(mixtures, uniforms, log_density, at_nodes)

    def _history_of(self, term: Term) -> list[Evidence]:
        """The pieces for which the variance of `term` is the last to be drawn."""
        return [piece for piece in self._history if piece.highest_term(self._design) == term]

    def _suits_nodes(self, term: Term) -> bool:
        """Whether its prior is flat in the SD near 0, and nothing is much sharper than its row."""
        skeleton, sd_prior = self._anova.skeleton, self._sd_priors.get(term.sd)
        most_df = _SHARPEST_HISTORY_AT_NODES * skeleton.df[term.name]
        if any(piece.effective_df > most_df for piece in self._history_of(term)):
            return False
        if isinstance(sd_prior, HalfT | HalfNormal | HalfCauchy):
            sd_of_row = np.sqrt(self._anova.raised_ms[term.name] / skeleton.sizes[term.name])
            return bool(sd_prior.scale > _NARROWEST_PRIOR_AT_NODES * sd_of_row)
        return term in self._flat_in_sd

    def _first_mixture(self, term: Term) -> Mixture:
        """Whatever speaks of this term's variance: its mean square, history, and the prior.

        The mean square gets at least half of the points.
        """
        proposals = [self._own_proposals[term.name]]
        for piece in self._history_of(term):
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

    def _draw(
        self,
        mixtures: Sequence[Mixture],
        uniforms: Array,
        log_density_of_warps: Array | float = 0.0,
        at_nodes: Collection[Term] = (),
    ) -> _Round:
        """`uniforms` has a row for each term. Those `at_nodes` are drawn without their mixtures."""
        variances: dict[str, Array] = {}
        densities: dict[str, Array] = {}
        log_proposal = log_density_of_warps
        with np.errstate(all="ignore"):  # far from the mass, a point is allowed to overflow
            for term, mixture, of_axis in zip(self._design.terms, mixtures, uniforms, strict=False):
                name = term.variance
                if term in at_nodes:
                    variances[name], log_density = self._draw_at_nodes(term, variances, of_axis)
                else:
                    power = self._power(term)
                    variances[name], densities[name] = mixture.draw(variances, of_axis, power)
                    log_density = np.log(densities[name].sum(axis=0))
                log_proposal = log_proposal + log_density
            log_weights = self._log_posterior(variances) - log_proposal
        log_weights = np.where(np.isfinite(log_weights), log_weights, -np.inf)
        if np.isinf(log_weights).all():
            raise InputError("The prior rules out all that the readings allow. Check its units.")
        return _Round(variances, log_weights, special.softmax(log_weights), densities)

    def _draw_at_nodes(
        self, term: Term, earlier: Mapping[str, Array], uniforms: Array
    ) -> tuple[Array, Array]:
        """The variance at each point, and the proposal's log density for its logarithm."""
        skeleton, ms = self._anova.skeleton, self._anova.ms[term.name]
        df = self._df_share * skeleton.df[term.name]
        beliefs = Beliefs(self._sd_priors.get(term.sd), self._history_of(term))
        draws = draw_flat_in_sd(skeleton, term, ms, df, earlier, uniforms, beliefs)
        return draws.variance, draws.log_density

    def _log_posterior(self, variances: dict[str, Array]) -> Array:
        log_density = restricted_log_likelihood(self._likelihood, variances)
        log_density += self._prior.log_density(self._anova, variances)
        for piece in self._history:
            log_density += weigh_evidence(piece, np.log(piece.variance(self._design, variances)))[0]
        return log_density


def _tempered(points: _Round, least_size: float, step: float) -> Array:
    """If a handful of points has all the weight, flatten the weights until enough of them count.

    They are raised to the power 1/temperature, and the temperature rises `step`-fold at a time.
    """
    weights, temperature = points.weights, 1.0
    while effective_sample_size(weights) < least_size and temperature < 1e12:
        temperature *= step
        weights = special.softmax(points.log_weights / temperature)
    return weights


def _adapted(mixture: Mixture, points: _Round) -> Mixture:
    """One step of adaptive importance sampling (population Monte Carlo; Cappé et al. 2008).

    Each proposal's new share is the weight of the points that it accounts for. Two proposals are
    added, fitted to the weighted points: for the expected mean square, and for the variance alone.
    """
    weights = _tempered(points, _LEAST_TO_LEARN_FROM, step=2)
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
