"""Drawing one variance under the flat-sd prior, for many balanced studies at once.

The prior is flat in t = asinh(√c σ/σ_e). Given the variances below it, the term's own row of the
ANOVA table has a likelihood in t alone:

    −2 log L = df (log(θ/MS) + MS/θ),    θ = floor + c σ² = floor + σ²_e sinh² t

At each point, t is drawn from a step function that follows this, and weighted for the difference.
"""

from collections.abc import Mapping

import numpy as np

from bayesgauge.core.design.skeleton import Skeleton
from bayesgauge.core.design.terms import Term, combine
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.numerics.distributions import chi2_quantile

_STEPS = 24
_TAIL = 1e-6  # the share of the likelihood that the steps may miss, at either end


def draw_flat_in_sd(
    skeleton: Skeleton, term: Term, ms: Array, earlier: Mapping[str, Array], uniforms: Array
) -> tuple[Array, Array]:
    """Return the variance at each point, and the log of its weight up to a constant for the study.

    `ms` has the shape (study, 1), the `earlier` variances (study, point), and `uniforms` (point,).
    """
    df, var_error = skeleton.df[term.name], earlier["var_error"]
    floor = combine(skeleton.floors[term.name], earlier)
    # With gaps, the c of the prior is not quite the multiplier in θ.
    var_at_sinh_1 = var_error / skeleton.sizes[term.name]
    theta_at_sinh_1 = skeleton.expected[term.name][term.variance] * var_at_sinh_1

    def t_at(theta: Array) -> Array:
        return np.asarray(np.arcsinh(np.sqrt(np.maximum(theta - floor, 0) / theta_at_sinh_1)))

    def log_likelihood(t: Array) -> Array:
        theta = floor + theta_at_sinh_1 * np.sinh(t) ** 2
        return np.asarray(-df / 2 * (np.log(theta) + ms / theta))

    low = t_at(ms * df / chi2_quantile(1 - _TAIL, df))
    high = t_at(np.maximum(ms, floor) * df / chi2_quantile(_TAIL, df))
    width = (high - low) / _STEPS

    # These have the axes (step, study, point).
    log_heights = log_likelihood(low + width * (np.arange(_STEPS) + 0.5)[:, None, None])
    log_peak = log_heights.max(axis=0)
    heights = np.exp(log_heights - log_peak)
    area_so_far = heights.cumsum(axis=0)

    area_wanted = uniforms * area_so_far[-1]
    step = np.minimum((area_so_far < area_wanted).sum(axis=0), _STEPS - 1)
    height, area_to_end = (np.take_along_axis(x, step[None], 0)[0] for x in (heights, area_so_far))
    t = low + width * (step + 1 - (area_to_end - area_wanted) / height)

    log_proposal = np.log(height / (area_so_far[-1] * width))
    return var_at_sinh_1 * np.sinh(t) ** 2, log_likelihood(t) - log_proposal
