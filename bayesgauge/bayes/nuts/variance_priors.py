"""The variances of a PyMC model, under their prior and history, in coordinates that suit NUTS."""

from collections.abc import Mapping, Sequence
from typing import cast

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesgauge.bayes.compat import Tensor
from bayesgauge.bayes.densities import LogDensity
from bayesgauge.bayes.nuts.level import Level
from bayesgauge.bayes.nuts.pieces import history_log_likelihoods
from bayesgauge.bayes.nuts.steps import Steps
from bayesgauge.bayes.priors import Prior
from bayesgauge.bayes.sd_priors import Parametric
from bayesgauge.core.data.evidence import Evidence
from bayesgauge.core.design.anova import Anova
from bayesgauge.core.design.terms import as_matrix
from bayesgauge.core.numerics.arrays import Array


def variances_under_prior(
    anova: Anova, ms: Mapping[str, Array], prior: Prior, history: Sequence[Evidence], scale: float
) -> dict[str, Tensor]:
    """Each term's variance, by name. Call it inside a `pm.Model` block.

    The result, `history` and the mean squares `ms` are all in units of `scale`².
    """
    design, df = anova.design, anova.skeleton.df

    def sharpness(piece: Evidence) -> float:
        return piece.effective_df / df[piece.highest_term(design).name]

    level_sum = max(history, key=sharpness).multipliers(design) if history else {"var_error": 1.0}
    steps = Steps(anova.skeleton, ms, level_sum)
    about_level = [piece.multipliers(design) == level_sum for piece in history]
    level = Level(steps.level_estimate, steps.level_standard_error, history, about_level)
    log_variances = steps.log_variances(level)
    stacked = pt.exp(log_variances)

    pm.Potential("prior", _log_prior(anova, prior, log_variances, stacked, scale))
    if history:
        of_each_piece = history_log_likelihoods(history, design.terms, stacked)
        pm.Potential("history", level.log_likelihood_and_jacobian(of_each_piece))
    return {name: stacked[i] for i, name in enumerate(design.variances)}


def _log_prior(
    anova: Anova, prior: Prior, log_variances: Tensor, variances: Tensor, scale: float
) -> Tensor:
    """`Prior.log_density`, with every number as data, so that one graph serves every prior.

    That graph is a `LogDensity` of each log variance, plus powers of sums of the variances.
    """
    terms = anova.design.terms
    sums, powers = np.ones((len(terms), len(terms))), np.zeros(len(terms))
    if prior.proper:
        sds = prior.scaled_to(anova).sds
        densities = [cast(Parametric, sds[term.sd]).density_form() for term in terms]
        # The centres are rounded for the reason that `Scaffold.squares` gives.
        densities = [
            x._replace(centre=np.round(x.centre - 2 * np.log(scale), 6)) for x in densities
        ]
    else:
        slopes = dict.fromkeys(anova.design.variances, 1.0)  # the Jacobian of the logarithm
        factors = []
        for factor in prior.scale_free_factors(anova.skeleton):
            variance, *others = factor.multipliers
            if others:
                factors.append(factor)
            else:  # a power of one variance is a slope in its log, which cannot underflow
                slopes[variance] -= factor.power
        densities = [LogDensity(linear=slope) for slope in slopes.values()]
        for row, (multipliers, power) in enumerate(factors):
            sums[row], powers[row] = as_matrix([multipliers], anova.design.variances)[0], power

    by_field = zip(LogDensity._fields, np.array(densities, dtype=float).T, strict=True)
    of_each = LogDensity(*(pm.Data(f"prior_{name}", values) for name, values in by_field))
    log_sums = pt.log((pm.Data("prior_sums", sums) * variances).sum(axis=1))
    return of_each(log_variances, pt).sum() - (pm.Data("prior_powers", powers) * log_sums).sum()
