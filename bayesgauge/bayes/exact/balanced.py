"""The fast path for thousands of balanced studies at once, as research and planning need.

It is the importance sampler with fewer points and no adaptation. Each expected mean square is drawn
from SS/χ², truncated at its floor. Under the reference prior, a point's weight is then simply the
probability of being above the floors. History and any other prior multiply that, except that under
flat-sd some terms are drawn in another way: see `flat_sd`.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayesgauge.bayes.densities import weigh_evidence
from bayesgauge.bayes.exact.importance import ImportancePosterior
from bayesgauge.bayes.exact.inversion import draw_above_floors
from bayesgauge.bayes.exact.sampler import effective_sample_size
from bayesgauge.bayes.priors import Prior
from bayesgauge.core.data.evidence import Evidence
from bayesgauge.core.data.limits import OneLimit
from bayesgauge.core.design.anova import Anova
from bayesgauge.core.design.parameters import parameters_of
from bayesgauge.core.design.terms import combine
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.numerics.distributions import chi2_or_zero, log_inverse_chi2
from bayesgauge.core.numerics.points import even_normals, even_points

POINTS = 2048
_LEAST_EFFECTIVE_SHARE = 0.1  # of the points
_MOST_WEIGHT_OFF_THE_TABLE = 1e-3


class BalancedPosteriors:
    """`Marginals` for a stack. Arrays have the axes (study, point).

    With `repair`, a study that these points serve badly gets draws from the full sampler in their
    place. Without it, the caller must look at `effective_sample_sizes`.
    """

    def __init__(
        self,
        anova: Anova,
        prior: Prior,
        history: Sequence[Evidence] = (),
        points: int = POINTS,
        *,
        repair: bool = True,
    ) -> None:
        design, skeleton = anova.design, anova.skeleton
        # There is a dimension for each mean square, one for μ, and two for each fixable term.
        dimensions = len(design.terms) + 1 + 2 * len(design.fixable)
        quantiles = {name: log_inverse_chi2(df) for name, df in skeleton.df.items()}
        log_scales = {
            name: np.log(np.maximum(ms, 1e-300))[:, None] for name, ms in anova.ms.items()
        }
        variances, log_weights, off_the_table = draw_above_floors(
            skeleton, quantiles, log_scales, points, dimensions, prior.terms_flat_in_sd(design)
        )
        if not prior.follows_table:
            log_weights = log_weights + _log_prior_over_reference(anova, prior, variances)
        for piece in history:
            log_variance = np.log(piece.variance(design, variances))
            log_weights = log_weights + weigh_evidence(piece[:, None], log_variance)[0]
        self._weights = special.softmax(log_weights, axis=1)
        self.effective_sample_sizes = effective_sample_size(self._weights)

        values = variances | _mean_and_own_levels(anova, variances, dimensions)
        badly_served = (self.effective_sample_sizes <= _LEAST_EFFECTIVE_SHARE * points) | (
            (self._weights * off_the_table).sum(axis=1) >= _MOST_WEIGHT_OFF_THE_TABLE
        )
        for i in np.flatnonzero(badly_served & repair).tolist():
            study = slice(i, i + 1)
            full = ImportancePosterior(anova[study], prior, [piece[study] for piece in history])
            draws = full.as_draws(0, (1, points), np.random.default_rng(0)).bases
            for name, by_study in values.items():
                by_study[i] = draws[name][0]
            self._weights[i] = 1 / points
        self._bases = parameters_of(design).with_bases(values)

    def cdf(self, base: str, value: ArrayLike) -> Array:
        return self._weight_below(self._bases[base], value)

    def margin_cdf(self, base: str, limit: OneLimit, margin: Array) -> Array:
        room = limit.room(self._bases["mu"].T).T
        return self._weight_below(room / np.sqrt(self._bases[base]), margin)

    def quantiles(self, base: str, probabilities: ArrayLike) -> Array:
        order = np.argsort(self._bases[base], axis=1)
        values = np.take_along_axis(self._bases[base], order, axis=1)
        weights = np.take_along_axis(self._weights, order, axis=1)
        below, wanted = weights.cumsum(axis=1) - weights / 2, np.asarray(probabilities, dtype=float)
        return np.column_stack([np.interp(wanted, *row) for row in zip(below, values, strict=True)])

    def _weight_below(self, values: Array, bound: ArrayLike) -> Array:
        return np.asarray((self._weights * (values <= np.asarray(bound)[..., None])).sum(axis=-1))


def _log_prior_over_reference(anova: Anova, prior: Prior, variances: Mapping[str, Array]) -> Array:
    """The points come with the reference prior, Π 1/θ, which this takes out again.

    A proper `prior` must have its scales filled in, since each study would have its own.
    """
    log_reference = sum(np.log(variance) for variance in variances.values()) - sum(
        np.log(combine(expected, variances)) for expected in anova.skeleton.expected.values()
    )
    return np.asarray(prior.log_density(anova[0], variances) - log_reference)


def _mean_and_own_levels(
    anova: Anova, variances: Mapping[str, Array], dimensions: int
) -> dict[str, Array]:
    """At each point, μ, and the sample variance of each fixable term's biases.

    The contrasts among the biases are independent normals about their shrunk estimates (see
    `BalancedLikelihood.draw_effects`). Turned so that one lies along those estimates, the others
    have mean 0, and their squares add up to a χ².
    """
    design, points = anova.design, variances["var_error"].shape[-1]
    normals, first = even_normals(points, dimensions), len(design.terms)
    sd_of_mean = np.sqrt(combine(anova.skeleton.variance_of_mean, variances))
    values = {"mu": anova.mean[:, None] + sd_of_mean * normals[first]}
    for place, term in enumerate(design.fixable):
        row, variance, dimension = (
            anova.rows[term.name],
            variances[term.variance],
            first + 1 + 2 * place,
        )
        size = row.expected[term.variance]
        shrinkage = np.minimum(size * variance / combine(row.expected, variances), 1)
        of_contrast = variance * (1 - shrinkage)
        shrunk_length = shrinkage * np.sqrt(row.ss / size)[:, None]
        along = shrunk_length + np.sqrt(of_contrast) * normals[dimension]
        across = of_contrast * _chi2_points(row.df - 1, points, dimensions, dimension + 1)
        values[term.fixed_variance] = (along**2 + across) / row.df
    return values


@lru_cache(maxsize=32)
def _chi2_points(df: int, points: int, dimensions: int, dimension: int) -> Array:
    return chi2_or_zero(even_points(points, dimensions)[dimension], df)
