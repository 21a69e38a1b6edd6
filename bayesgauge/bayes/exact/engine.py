"""The exact engine's choice of method."""

from collections.abc import Sequence
from typing import TypeAlias

from bayesgauge.bayes.exact.quadrature import Quadrature
from bayesgauge.bayes.exact.weighted import WeightedPosterior
from bayesgauge.bayes.priors import Prior
from bayesgauge.core.cells import Cells
from bayesgauge.core.history import Evidence
from bayesgauge.core.mean_squares import Sufficient

ExactPosterior: TypeAlias = Quadrature | WeightedPosterior


def exact_posterior(
    stats: Sufficient, prior: Prior, history: Sequence[Evidence] = ()
) -> ExactPosterior:
    """Quadrature needs two dimensions, and the smooth prior that only our own families promise."""
    if isinstance(stats, Cells) or prior.tabulated:
        return WeightedPosterior(stats, prior, history)
    return Quadrature(stats, prior, history)
