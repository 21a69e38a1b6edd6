"""Every classical estimate and interval that a stack's design allows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bayesgauge.analysis.assessment import Problem
from bayesgauge.analysis.settings import Settings
from bayesgauge.analysis.table import Columns
from bayesgauge.classical import estimators
from bayesgauge.classical.estimators import with_own_levels
from bayesgauge.classical.methods import methods_of
from bayesgauge.classical.ranges import as_block, from_ranges
from bayesgauge.core.data.limits import one_limit
from bayesgauge.core.design.anova import Anova
from bayesgauge.core.design.parameters import Bounds, Estimates, Parameters, describe
from bayesgauge.core.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class ClassicalFit:
    """By estimator or method, and then by base.

    `one_limit` bounds the gauge's variances, in the form that gives PTR against a lone limit.
    """

    estimates: dict[str, Estimates]
    intervals: dict[str, Bounds]
    one_limit: Bounds | None = None

    def columns(self, parameters: Parameters, ptr_factor: Array) -> Columns:
        """The same by parameter."""
        estimates = {
            estimator: parameters.derive(with_own_levels(parameters.design, bases), ptr_factor)
            for estimator, bases in self.estimates.items()
        }
        intervals = {
            method: parameters.derive_limits(bounds, ptr_factor)
            for method, bounds in self.intervals.items()
        }
        # Against one limit, only `gpq` carries the doubt about the mean. The others would mislead.
        for name, ends in parameters.derive_limits(self.one_limit or {}, ptr_factor).items():
            if describe(name).needs_limits:
                for column in intervals.values():
                    column.pop(name, None)
                intervals["gpq"][name] = ends
        return Columns(parameters, estimates, intervals)


def fit_classical(problems: Sequence[Problem], anova: Anova, settings: Settings) -> ClassicalFit:
    """`anova` is the stack of the problems' studies. Only a stack of one can have history."""
    methods, ci_prob, history = methods_of(anova.design), settings.ci_prob, problems[0].evidence
    if not anova.ss["error"].all():  # the repeats never differ, which only the rounded model takes
        no_estimates: dict[str, Estimates] = {name: {} for name in methods.estimators}
        return ClassicalFit(no_estimates, {name: {} for name in methods.intervals})

    estimates = {name: estimator(anova) for name, estimator in methods.estimators.items()}
    if not anova.design.is_precision:
        estimates["aiag"] = estimators.aiag(anova, settings.interaction_alpha)
        estimates["average-range"] = _average_and_range(problems)
    intervals = {name: method(anova, ci_prob) for name, method in methods.intervals.items()}
    if history:
        estimates["joint-reml"] = estimators.reml(anova, history)
        for name, method in methods.joint_intervals.items():
            intervals[name] = method(anova, ci_prob, history)

    limit = one_limit([problem.limits for problem in problems])
    against_limit = methods.against_one_limit(anova, limit, ci_prob) if limit else None
    return ClassicalFit(estimates, intervals, against_limit)


def _average_and_range(problems: Sequence[Problem]) -> Estimates:
    """NaN for a study that does not allow the method, and empty if none does."""
    blocks = {i: as_block(problem.study) for i, problem in enumerate(problems)}
    allowed = [i for i, block in blocks.items() if block is not None]
    if not allowed:
        return {}
    estimates = from_ranges(np.array([blocks[i] for i in allowed]))
    estimates["mu"] = np.array([problems[i].study.stats.mean for i in allowed])
    padded = np.full((len(estimates), len(problems)), np.nan)
    padded[:, allowed] = list(estimates.values())
    return dict(zip(estimates, padded, strict=True))
