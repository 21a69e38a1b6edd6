"""The one place where the exact engine chooses its method.

The importance sampler serves every study. benchmarks/fast_paths.py measures what each fast path
gains, and the tests hold them equal to it.
"""

from collections.abc import Callable, Sequence

import numpy as np

from bayesgauge.bayes.exact import balanced
from bayesgauge.bayes.exact.importance import ImportancePosterior
from bayesgauge.bayes.exact.one_way.quadrature import Quadrature, block_size
from bayesgauge.bayes.posterior import ExactPosterior, Marginals
from bayesgauge.bayes.priors import Prior
from bayesgauge.core.data.evidence import Evidence
from bayesgauge.core.design.anova import Anova
from bayesgauge.core.design.stats import Stats
from bayesgauge.core.numerics.arrays import Array, in_blocks

_MOST_SAMPLED_AT_ONCE = 32  # studies, each of whose points take some megabytes
_POINTS_AT_ONCE = 32_768  # of `BalancedPosteriors`, which then fit the processor's cache


def exact_posterior(anova: Anova, prior: Prior, history: Sequence[Evidence] = ()) -> ExactPosterior:
    """The posteriors of a stack of at most `studies_at_once`."""
    if stats := _for_quadrature(anova, prior):
        return Quadrature(stats, prior, history)
    return ImportancePosterior(anova, prior, history)


def _for_quadrature(anova: Anova, prior: Prior) -> Stats | None:
    """Quadrature needs two dimensions, and the smooth prior that only our own families promise."""
    return None if prior.tabulated else anova.one_way


def studies_at_once(anova: Anova, proper_prior: bool, history: Sequence[Evidence] = ()) -> int:
    """How many studies like this to give `exact_posterior`, so that memory is bounded."""
    if anova.one_way is not None:
        return block_size(anova.one_way, proper_prior, history)
    return _MOST_SAMPLED_AT_ONCE


def over_posteriors(
    function: Callable[[Marginals], dict[str, Array]],
    anova: Anova,
    prior: Prior,
    history: Sequence[Evidence] = (),
    *,
    points: int = balanced.POINTS,
    rough: bool = False,
) -> dict[str, Array]:
    """Apply `function` to the posteriors of a stack of any size, and join its results.

    It is given some of the studies at a time, and its results must end in the axis of studies.

    `BalancedPosteriors` gives each study only so many `points`, and is used in these cases:

        ordinarily      balanced studies under reference or flat-sd, unless quadrature applies
        with `rough`    all studies, as if balanced, unless quadrature applies and is quick

    Ordinarily a study that the points serve badly is repaired by the full sampler. With `rough` it
    is not, and if most are so served the result is quadrature's, or else `TooFewPoints` is raised.
    """
    by_quadrature = _for_quadrature(anova, prior) is not None
    if rough:  # a proper prior slows the quadrature too much for that
        by_few_points = prior.proper or not by_quadrature
    else:
        by_few_points = anova.balanced and prior.follows_table and not by_quadrature

    def posteriors(some: Anova, pieces: Sequence[Evidence]) -> Marginals:
        if by_few_points:
            by_points = balanced.BalancedPosteriors(some, prior, pieces, points, repair=not rough)
            if not rough or np.median(by_points.effective_sample_sizes) >= TooFewPoints.LEAST:
                return by_points
            if not by_quadrature:
                raise TooFewPoints
        return exact_posterior(some, prior, pieces)

    def apply(studies: slice) -> dict[str, Array]:
        return function(posteriors(anova[studies], [piece[studies] for piece in history]))

    at_once = studies_at_once(anova, prior.proper, history)
    if by_few_points:
        at_once = _POINTS_AT_ONCE // points
    return in_blocks(apply, anova.shape[0], at_once)


class TooFewPoints(Exception):
    """The effective sample size is below `LEAST`, at which every posterior would look decided."""

    LEAST = 25
