"""What a study might show with more data: a preposterior analysis.

Draws from today's posterior stand in for the true gauge. Each yields a *future*: an ANOVA table for
the larger study, drawn given the table that it has now. That is then analysed anew. A study with
gaps is followed as a balanced one with as many levels and readings.

Every addition uses the same random numbers (common random numbers), so that their chances differ
by the additions and not by luck.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from bayesgauge.analysis.assessment import Assessment
from bayesgauge.analysis.decision.further_data import Addition, extended_factor, levels_after
from bayesgauge.analysis.decision.verdict import class_probabilities
from bayesgauge.bayes.exact.engine import TooFewPoints, exact_posterior, over_posteriors
from bayesgauge.bayes.posterior import Marginals, for_rule
from bayesgauge.core import defaults
from bayesgauge.core.data.evidence import Evidence
from bayesgauge.core.data.limits import one_limit
from bayesgauge.core.data.study import anova_of
from bayesgauge.core.design.anova import Anova
from bayesgauge.core.design.parameters import parameters_of
from bayesgauge.core.design.skeleton import Skeleton
from bayesgauge.core.design.terms import Term, combine
from bayesgauge.core.errors import InputError
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.numerics.distributions import chi2_or_zero, chi2_quantile

_MORE_POINTS = 4  # times as many, where history or a prior leaves some of them little weight


class TooSharp(InputError):
    """Too few of a future's points carry any weight."""


class _Uniforms(NamedTuple):
    """The random numbers of one term, each with a value for every future. See `_table_after`."""

    along: Array
    across: Array
    fresh: Array


class Futures:
    """So many `futures`, each with a posterior of so many `points`. They depend on no seed."""

    def __init__(self, assessment: Assessment, futures: int, points: int) -> None:
        if assessment.prior is None:
            raise ValueError("Futures need the normal model's posterior")
        self._assessment, self._prior, self._points = assessment, assessment.prior, points
        self._anova = anova_of(assessment.study)
        self._design = self._anova.design

        rng = np.random.default_rng(0)
        today = exact_posterior(self._anova[None], self._prior, assessment.evidence)
        draws = today.as_draws(0, (1, futures), rng).values
        self._truth = {name: values[0] for name, values in draws.items()}

        def stratified() -> Array:
            return np.asarray((rng.permutation(futures) + 0.5) / futures)

        self._uniforms = {
            name: _Uniforms(stratified(), stratified(), stratified())
            for name in self._design.by_name
        }
        self._uniforms_of_mean, self._uniforms_of_baseline = stratified(), stratified()

    def chances(self, addition: Addition) -> Array:
        """In each future, the probability of being better than each cut: axes (cut, future)."""
        factor = extended_factor(self._design, addition)
        if factor is None:
            return self._analyse(self._copies_of_today(), self._production(addition))
        return self._analyse(self._table_after(factor, addition), [])

    def _copies_of_today(self) -> Anova:
        first = np.zeros(self._truth["var_error"].size, dtype=int)
        return self._anova.without_cells()[None][first]

    def _production(self, addition: Addition) -> list[Evidence]:
        """Production parts are a baseline, and repeats of them a mean square for the error."""
        pieces = []
        if (df := addition.parts - 1) > 0:
            total = combine(self._design.multipliers("total"), self._truth)
            mean_square = total * chi2_quantile(self._uniforms_of_baseline, df) / df
            pieces.append(Evidence("baseline", "", 1.0, mean_square, df, doubt=defaults.DOUBT))
        if (df := addition.readings - addition.parts) > 0:
            chi2 = chi2_quantile(self._uniforms["error"].fresh, df)
            pieces.append(
                Evidence("previous", "", 0, self._truth["var_error"] * chi2 / df, df, doubt=0)
            )
        return pieces

    def _table_after(self, factor: str, addition: Addition) -> Anova:
        """Each sum of squares is followed as a χ²: the squared length of standard normal contrasts.

        A term that has the factor only gains contrasts, which are fresh. In any other, each level's
        mean takes in more readings. Its contrasts are then a rotation of the old ones and of fresh
        noise, where cos² is the share of their variance that is left. What the rotation turns out
        is the difference between the old readings and the new. That belongs to the term which has
        the factor as well:

            new contrasts = cos · old + sin · noise,    turned out = sin · old − cos · noise

        Of the noise, only the part along the old contrasts and the squared length of the rest
        matter: a normal variable, and a χ².
        """
        design, today = self._design, self._anova.unweighted
        levels, replicates = today.skeleton.levels, today.skeleton.replicates
        before = Skeleton.of_balanced(design, levels, replicates)
        after = Skeleton.of_balanced(design, levels_after(before, factor, addition), replicates)
        chi2 = {
            name: row.ss / combine(row.expected, self._truth) for name, row in today.rows.items()
        }
        df = dict(today.skeleton.df)
        for term in design.not_containing(design.term_of(factor)):
            uniforms, contrasts = self._uniforms[term.name], today.skeleton.df[term.name]
            left = self._variance_of_level_mean(after, term) / self._variance_of_level_mean(
                before, term
            )
            cos, sin = np.sqrt(np.minimum(left, 1)), np.sqrt(np.maximum(1 - left, 0))
            length, along = np.sqrt(chi2[term.name]), special.ndtri(uniforms.along)
            across = chi2_or_zero(uniforms.across, contrasts - 1)
            chi2[term.name] = (cos * length + sin * along) ** 2 + sin**2 * across
            lower = design.smallest_containing({*term.factors, factor}).name
            chi2[lower] = chi2[lower] + (sin * length - cos * along) ** 2 + cos**2 * across
            df[lower] += contrasts

        ss = {}
        for name, expected in after.expected.items():
            fresh = chi2_or_zero(self._uniforms[name].fresh, after.df[name] - df[name])
            ss[name] = (chi2[name] + fresh) * combine(expected, self._truth)
        return Anova.of_table(after, ss, self._mean_after(before, after))

    def _variance_of_level_mean(self, skeleton: Skeleton, term: Term) -> Array:
        theta = combine(skeleton.expected[term.name], self._truth)
        return np.asarray(theta / skeleton.sizes[term.name])

    def _mean_after(self, before: Skeleton, after: Skeleton) -> Array:
        """The study's mean moves towards μ, by the share of its variance that goes."""
        old, new = (combine(x.variance_of_mean, self._truth) for x in (before, after))
        left, mu = np.minimum(new / old, 1), self._truth["mu"]
        noise = np.sqrt(new * (1 - left)) * special.ndtri(self._uniforms_of_mean)
        return np.asarray(mu + left * (self._anova.mean - mu) + noise)

    def _analyse(self, futures: Anova, new_evidence: list[Evidence]) -> Array:
        assessment, mean = self._assessment, self._anova.mean
        parameters = parameters_of(self._design, assessment.settings.fixed_operators)
        rule, limit = assessment.decision.head.rule, one_limit([assessment.limits])
        ptr_factor = np.array(assessment.limits.ptr_factor(float(mean)), dtype=float)

        def better_than_each_cut(posteriors: Marginals) -> dict[str, Array]:
            posterior = for_rule(posteriors, rule, limit, mean)
            classes = class_probabilities(posterior, parameters, rule, ptr_factor)
            return {"chances": classes.cumsum(axis=0)[:-1]}

        history = [*assessment.evidence, *new_evidence]
        plain = self._prior.follows_table and not history
        points = self._points if plain else _MORE_POINTS * self._points
        try:
            return over_posteriors(
                better_than_each_cut, futures, self._prior, history, points=points, rough=True
            )["chances"]
        except TooFewPoints as error:
            raise TooSharp(
                "The prior or the history is so sharp that the chances cannot be worked out. Plan "
                "from the result of a wider prior, or of a smaller --weight."
            ) from error
