"""From the classical fit and the posteriors of a stack to its tables and class probabilities."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayesgauge.analysis.assessment import Decision, Problem, Withheld
from bayesgauge.analysis.decision.verdict import class_probabilities, decide
from bayesgauge.analysis.fitting.classical import ClassicalFit
from bayesgauge.analysis.fitting.engine import Fit
from bayesgauge.analysis.settings import Settings
from bayesgauge.analysis.table import ResultTable
from bayesgauge.bayes.posterior import AgainstOneLimit, for_rule, summarise
from bayesgauge.bayes.priors import Prior
from bayesgauge.core.data.limits import one_limit
from bayesgauge.core.data.study import stack_of
from bayesgauge.core.design.parameters import Bounds, Estimates, Parameters, describe, parameters_of
from bayesgauge.core.numerics.arrays import Array


class _Summary(NamedTuple):
    """One posterior of each study. `classes` has, by rule, probabilities shaped (class, study)."""

    medians: Estimates
    intervals: Bounds
    classes: dict[str, Array]


@dataclass(frozen=True, eq=False)
class Answers:
    """A stack's results for one question: for any operator, say, or for these.

    Attributes:
        summaries: By the posterior's column in the tables.
        leans_on_prior: Our priors, but for flat-sd, put a term's SD on the scale of what the study
            can detect. For one that the units are nested in, that is the scale of the units, which
            would often condemn a good gauge.
    """

    tables: list[ResultTable]
    summaries: dict[str, _Summary]
    settings: Settings
    leans_on_prior: bool

    def decide(
        self, study: int, withheld: list[Withheld], suspect_history: bool = False
    ) -> Decision:
        """A verdict that the study alone does not reach cannot rest on suspect history."""
        settings, chances = self.settings, self._chances("bayes", study)
        if suspect_history and (without_history := self._chances("bayes-study-only", study)):
            with_it, without_it = chances[settings.rule], without_history[settings.rule]
            if with_it.max() >= settings.certainty > without_it[with_it.argmax()]:
                withheld = [*withheld, Withheld.SUSPECT_HISTORY]
        decision = decide(self.tables[study], chances, settings, withheld)
        interval_allows_better = decision.verdict in decision.head.supported[1:]
        if self.leans_on_prior and interval_allows_better:
            return decision._replace(withheld=[Withheld.NESTED_PRIOR])
        return decision

    def _chances(self, column: str, study: int) -> dict[str, Array]:
        """By rule. Empty if there is no such posterior."""
        if column not in self.summaries:
            return {}
        return {rule: each[:, study] for rule, each in self.summaries[column].classes.items()}


class Stack:
    """Problems that share an `Anova.stack_key`, a prior and a kind of limits."""

    def __init__(self, problems: Sequence[Problem], settings: Settings) -> None:
        self._problems, self._settings = problems, settings
        self._one_limit = one_limit([problem.limits for problem in problems])
        self.anova = stack_of([problem.study for problem in problems])
        factors = [x.limits.ptr_factor(float(x.study.stats.mean)) for x in problems]
        self.ptr_factors = np.array(factors, dtype=float)  # NaN without limits

    def answers(
        self, classical: ClassicalFit, fits: Mapping[str, Fit], prior: Prior, fixed: bool
    ) -> Answers:
        """`fits` are under `prior`, and by the column that each gets. See `Parameters.fixed`."""
        design, settings = self.anova.design, self._settings
        parameters = parameters_of(design, fixed)
        columns = classical.columns(parameters, self.ptr_factors)
        summaries = {name: self._summarise(fit, parameters) for name, fit in fits.items()}
        for name, summary in summaries.items():
            columns.estimates[name], columns.intervals[name] = summary.medians, summary.intervals
        with_limits = [problem.limits.given for problem in self._problems]
        leans_on_prior = any(
            term.sd not in prior.sds and term not in prior.terms_flat_in_sd(design)
            for term in design.above_units
        )
        tables = columns.tables(with_limits, settings.estimator)
        return Answers(tables, summaries, settings, leans_on_prior)

    def _summarise(self, fit: Fit, parameters: Parameters) -> _Summary:
        settings, factors, limit = self._settings, self.ptr_factors, self._one_limit
        names, level = parameters.names(with_limits=True), (settings.ci_prob, settings.ci_kind)
        medians, intervals = summarise(fit.posterior, parameters, names, *level, factors)
        if limit:  # then PTR hangs on μ too
            joint = AgainstOneLimit(fit.posterior, limit, self.anova.mean)
            names = [name for name in names if describe(name).needs_limits]
            of_ptr = summarise(joint, parameters, names, *level, factors)
            medians, intervals = medians | of_ptr[0], intervals | of_ptr[1]
        classes = {}
        for name, rule in settings.rules.items():
            posterior = for_rule(fit.for_probabilities, rule, limit, self.anova.mean)
            classes[name] = class_probabilities(posterior, parameters, rule, factors)
        return _Summary(medians, intervals, classes)
