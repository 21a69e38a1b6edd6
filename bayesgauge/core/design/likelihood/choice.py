"""The one place where an implementation of the likelihood is chosen."""

from bayesgauge.core.design.anova import Anova
from bayesgauge.core.design.grid import fits_grid
from bayesgauge.core.design.likelihood.balanced import BalancedLikelihood
from bayesgauge.core.design.likelihood.blocks import BlockLikelihood
from bayesgauge.core.design.likelihood.one_way import OneWayLikelihood
from bayesgauge.core.design.likelihood.protocol import Likelihood
from bayesgauge.core.design.likelihood.unit_by_operator import UnitByOperatorLikelihood


def likelihood_of(anova: Anova) -> Likelihood:
    """That of one study. benchmarks/fast_paths.py measures what each fast path gains."""
    if anova.one_way is not None:
        return OneWayLikelihood(anova.one_way)
    if anova.balanced or anova.cells is None:
        return BalancedLikelihood(anova)
    if fits_grid(anova.design) and anova.design.fixable:
        return UnitByOperatorLikelihood(anova, anova.cells)
    return BlockLikelihood(anova, anova.cells)
