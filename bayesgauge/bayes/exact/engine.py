"""The exact engine's choice of method."""

from collections.abc import Sequence
from typing import TypeAlias

from bayesgauge.bayes.exact.one_way.quadrature import Quadrature
from bayesgauge.bayes.exact.weighted import WeightedPosterior
from bayesgauge.bayes.priors import Prior
from bayesgauge.core.data.history import Evidence
from bayesgauge.core.design.squares import MeanSquares, Stack

ExactPosterior: TypeAlias = Quadrature | WeightedPosterior


def exact_posterior(stats: Stack, prior: Prior, history: Sequence[Evidence] = ()) -> ExactPosterior:
    """Quadrature needs two dimensions, and the smooth prior that only our own families promise."""
    if isinstance(stats, MeanSquares) or prior.tabulated:
        return WeightedPosterior(stats, prior, history)
    return Quadrature(stats, prior, history)
