"""The fast path for a balanced study, whose mean squares are independent, each θ χ²(df)/df."""

from collections.abc import Mapping

import numpy as np

from bayesgauge.core.design.anova import Anova
from bayesgauge.core.design.likelihood.contrasts import contrasts_of
from bayesgauge.core.design.likelihood.protocol import Integrated
from bayesgauge.core.design.terms import combine
from bayesgauge.core.numerics.arrays import Array


class BalancedLikelihood:
    """The `Likelihood` of a study's ANOVA table. Its cost does not grow with the study."""

    def __init__(self, anova: Anova) -> None:
        self._anova, self._skeleton = anova, anova.skeleton
        self.readings = anova.skeleton.readings
        self.normals_needed = 1 + sum(self._skeleton.levels[x.name] for x in anova.design.fixable)

    def integrate(self, ratios: Mapping[str, Array]) -> Integrated:
        ss, log_det = np.zeros(()), np.zeros(())
        for row in self._anova.rows.values():
            theta = combine(row.expected, ratios)
            ss, log_det = ss + row.ss / theta, log_det + row.df * np.log(theta)
        mean_variance = combine(self._skeleton.variance_of_mean, ratios)
        return Integrated(ss, log_det, np.broadcast_to(self._anova.mean, ss.shape), mean_variance)

    def draw_effects(self, variances: Mapping[str, Array], normals: Array) -> dict[str, Array]:
        """Each contrast among a fixable term's biases is its estimate, shrunk towards 0.

        With c readings at each level, the shrinkage factor is s = c σ²/θ, and the contrast is
        Normal(s · estimate, variance (1 − s) σ²).
        """
        skeleton, fixable = self._skeleton, self._anova.design.fixable
        of_other_terms = dict(skeleton.variance_of_mean)
        for term in fixable:
            del of_other_terms[term.variance]
        mu = self._anova.mean + np.sqrt(combine(of_other_terms, variances)) * normals[0]

        biases, first = {}, 1
        for term in fixable:
            levels, expected = skeleton.levels[term.name], skeleton.expected[term.name]
            variance, basis = variances[term.variance], contrasts_of(self._anova, term)
            shrinkage = np.minimum(
                expected[term.variance] * variance / combine(expected, variances), 1
            )
            estimates = self._anova.effects(term) @ basis
            noise = np.sqrt(variance * (1 - shrinkage)) * normals[first + 1 : first + levels]
            shared_bias = np.sqrt(variance / levels) * normals[first]
            biases[term.bias] = (basis @ (estimates[:, None] * shrinkage + noise) + shared_bias).T
            mu, first = mu - shared_bias, first + levels
        return {"mu": mu, **biases}
