"""Point estimators of μ and the variance components, for a stack of studies of any design."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from bayesgauge.classical.maximum_likelihood import search_for_maximum
from bayesgauge.classical.one_way.profile import Profile
from bayesgauge.classical.pooling import pooled_mean_squares
from bayesgauge.classical.significance import f_test
from bayesgauge.core import defaults
from bayesgauge.core.data.evidence import Evidence
from bayesgauge.core.design.anova import Anova
from bayesgauge.core.design.parameters import Estimates
from bayesgauge.core.design.terms import Design, Term, combine
from bayesgauge.core.numerics.arrays import Array


def moments(anova: Anova) -> Estimates:
    """The method "anova": equate the mean squares to their expectations.

    That is unbiased, and a component can come out negative.
    """
    return _estimates(anova, anova.ms)


def moments_cut_at_zero(anova: Anova) -> Estimates:
    """The method "anova" as laboratories use it: a negative component counts as 0."""
    estimates = moments(anova)
    return estimates | {name: np.maximum(estimates[name], 0) for name in anova.design.variances}


def nanova(anova: Anova) -> Estimates:
    """The likeliest variances, none of them negative, if each mean square is θ χ²(df)/df.

    In effect, a mean square that is smaller than the one below it is pooled with that one. In a
    balanced study this is REML.
    """
    if anova.skeleton.row_below is None:
        return reml(Anova.of_table(anova.skeleton, anova.ss, anova.mean))
    return _estimates(anova, pooled_mean_squares(anova, restricted=True))


def reml(anova: Anova, history: Sequence[Evidence] = ()) -> Estimates:
    """Restricted maximum likelihood, with each piece of any `history` taken to hold."""
    return _likeliest(anova, history, restricted=True)


def ml(anova: Anova) -> Estimates:
    """Maximum likelihood."""
    return _likeliest(anova, (), restricted=False)


def _likeliest(anova: Anova, history: Sequence[Evidence], *, restricted: bool) -> Estimates:
    """The one place that chooses how a likelihood is maximised.

    `search_for_maximum` serves every study. Simulations and batches need the two fast paths, which
    work on a whole stack at once: benchmarks/fast_paths.py measures by how much.
    """
    if anova.balanced and anova.skeleton.row_below and not history:
        return _estimates(anova, pooled_mean_squares(anova, restricted=restricted))
    if anova.one_way is not None:
        return Profile(anova.one_way, restricted=restricted, history=history).estimates()
    fits = [
        search_for_maximum(anova[i], [piece[i] for piece in history], restricted=restricted)
        for i in range(anova.shape[0])
    ]
    return {name: np.array([fit[name] for fit in fits]) for name in fits[0]}


def aiag(anova: Anova, alpha: float = defaults.INTERACTION_ALPHA) -> Estimates:
    """As Minitab: pool each interaction whose p is `alpha` or more, and cut each component at 0.

    The other components are not refitted after a cut. Empty unless the studies are balanced.
    """
    if not anova.balanced:
        return {}
    design = anova.design
    interactions = [term for term in design.terms if design.is_interaction(term)]
    table = Anova(anova.skeleton, anova.ss, anova.mean)  # which is cheap to take studies from
    estimates = _with_pooling(table, interactions, alpha)
    return estimates | {name: np.maximum(estimates[name], 0) for name in design.variances}


def _with_pooling(anova: Anova, interactions: Sequence[Term], alpha: float) -> Estimates:
    """Test the first of the `interactions`, and go on with it kept or pooled, as each study needs.

    One that is tested against several mean squares has no row to be pooled with, and is kept.
    """
    if not interactions:
        return moments(anova)
    term, *later = interactions
    pooled = f_test(anova, term.name).p_value >= alpha
    if len(anova.skeleton.denominators[term.name]) > 1 or not pooled.any():
        return _with_pooling(anova, later, alpha)
    # Each study goes down one branch only, or the work would double with every interaction.
    estimates = {name: np.zeros(anova.shape) for name in ("mu", *anova.design.variances)}
    for studies, table in ((pooled, _without(anova, term)), (~pooled, anova)):
        if studies.any():
            for name, values in _with_pooling(table[studies], later, alpha).items():
                estimates[name][studies] = values
    return estimates


def _without(anova: Anova, term: Term) -> Anova:
    """The table of the model without this term, whose row joins the one below it."""
    skeleton, design = anova.skeleton, anova.design
    (below,) = skeleton.denominators[term.name]
    terms = tuple(other for other in design.terms if other != term)
    df, ss = dict(skeleton.df), dict(anova.ss)
    df[below] += df.pop(term.name)
    ss[below] = ss[below] + ss.pop(term.name)
    expected = {
        other.name: {k: c for k, c in skeleton.expected[other.name].items() if k != term.variance}
        for other in terms
    }
    smaller = replace(
        skeleton, design=replace(design, terms=terms, sums={}), df=df, expected=expected
    )
    return Anova(smaller, ss, anova.mean)


def _estimates(anova: Anova, theta: Mapping[str, Array]) -> Estimates:
    """The variances at which the expected mean squares are `theta`."""
    skeleton, estimates = anova.skeleton, {"mu": anova.mean}
    for term in anova.design.terms:
        floor = combine(skeleton.denominators[term.name], theta)
        size = skeleton.expected[term.name][term.variance]
        estimates[term.variance] = (theta[term.name] - floor) / size
    return estimates


def with_own_levels(design: Design, estimates: Estimates) -> Estimates:
    """Add the variance of the study's own levels of each fixable term, unless that is there.

    Its estimate is that for any levels, so that the `_fixed` estimates stay AIAG's.
    """
    estimated = [term for term in design.fixable if term.variance in estimates]
    return {term.fixed_variance: estimates[term.variance] for term in estimated} | estimates
