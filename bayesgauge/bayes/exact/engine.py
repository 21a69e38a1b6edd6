"""The exact engine's choice of method."""

from collections.abc import Sequence
from typing import TypeAlias

from bayesgauge.bayes.exact.quadrature import Quadrature
from bayesgauge.bayes.exact.weighted import WeightedPosterior
from bayesgauge.bayes.priors import Prior
from bayesgauge.core.history import Evidence
from bayesgauge.core.stats import Stats

ExactPosterior: TypeAlias = Quadrature | WeightedPosterior


def exact_posterior(stats: Stats, prior: Prior, history: Sequence[Evidence] = ()) -> ExactPosterior:
    """Quadrature needs a smooth prior with one mode, which only our own families promise."""
    return (WeightedPosterior if prior.tabulated else Quadrature)(stats, prior, history)
