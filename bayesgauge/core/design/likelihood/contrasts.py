"""A term's effects as contrasts, which the readings speak of, and their mean, which they do not.

The L effects of a term are independent, with variance σ². So are any L − 1 orthonormal contrasts
among them. What is left is their mean, with variance σ²/L. It moves every reading alike, and so
cannot be told from μ.
"""

import numpy as np

from bayesgauge.core.design.anova import Anova
from bayesgauge.core.design.terms import Term
from bayesgauge.core.numerics.arrays import Array


def helmert_contrasts(levels: int) -> Array:
    """Shape (level, contrast). Contrast k sets level k against the mean of those before it."""
    later = np.arange(1, levels)
    level = np.arange(levels)[:, None]
    return np.asarray(((level < later) - later * (level == later)) / np.sqrt(later * (later + 1)))


def contrasts_of(anova: Anova, term: Term) -> Array:
    """Orthonormal contrasts among the levels of a term in one study, shape (level, contrast).

    Biases are drawn at fixed points, so the choice of contrasts shows in their last digits. For a
    fixable term they therefore follow the levels' order of size, in the direction of the readings'
    skew. Neither the labels nor the sign of the scale then play any part.
    """
    contrasts = helmert_contrasts(anova.skeleton.levels[term.name])
    if term not in anova.design.fixable:
        return contrasts
    sign = np.copysign(1, anova.skew)
    ranks = np.argsort(np.argsort(sign * anova.effects(term), kind="stable"))
    return np.asarray(sign * contrasts[ranks])
