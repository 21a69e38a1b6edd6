"""Every classical estimate and interval that a stack's design allows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bayesgauge.analysis.assessment import Problem
from bayesgauge.analysis.settings import Settings
from bayesgauge.analysis.table import Columns
from bayesgauge.classical import estimators
from bayesgauge.classical.intervals import gpq_against_one_limit
from bayesgauge.classical.methods import ESTIMATORS, INTERVALS, joint_profile, joint_reml
from bayesgauge.classical.operators import estimators as operator_estimators
from bayesgauge.classical.operators import intervals as operator_intervals
from bayesgauge.classical.ranges import as_block, from_ranges
from bayesgauge.core.data.limits import OneLimit, one_limit
from bayesgauge.core.design.parameters import PARAMETERS
from bayesgauge.core.design.squares import MeanSquares, Stack
from bayesgauge.core.design.terms import Bounds, Design
from bayesgauge.core.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class ClassicalFit:
    """By estimator or method, and then by base.

    `one_limit` bounds the gauge's variances, in the form that gives PTR against a lone limit.
    """

    estimates: dict[str, Mapping[str, ArrayLike]]
    intervals: dict[str, Mapping[str, tuple[ArrayLike, ArrayLike]]]
    one_limit: Bounds | None = None

    def columns(self, design: Design, ptr_factor: Array) -> Columns:
        estimates = {name: design.derive(x, ptr_factor) for name, x in self.estimates.items()}
        intervals = {
            name: design.derive_limits(x, ptr_factor) for name, x in self.intervals.items()
        }
        if self.one_limit is not None:
            # Only `gpq` carries the doubt about the mean. The others would mislead.
            for name, ends in design.derive_limits(self.one_limit, ptr_factor).items():
                if PARAMETERS[name].needs_limits:
                    for column in intervals.values():
                        column.pop(name, None)
                    intervals["gpq"][name] = ends
        return Columns(design, estimates, intervals)


def fit_classical(problems: Sequence[Problem], data: Stack, settings: Settings) -> ClassicalFit:
    history, limit = problems[0].evidence, one_limit([problem.limits for problem in problems])
    if isinstance(data, MeanSquares):
        return _with_operators(problems, data, settings, limit)
    if not data.ss_error.all():  # the repeats never differ
        return ClassicalFit({name: {} for name in ESTIMATORS}, {name: {} for name in INTERVALS})
    estimates = {name: method(data) for name, method in ESTIMATORS.items()}
    estimates["aiag"] = estimators.aiag(data)
    estimates["average-range"] = _by_range(problems)
    intervals = {name: method(data, settings.ci_prob) for name, method in INTERVALS.items()}
    if history:
        estimates["joint-reml"] = joint_reml(data, history)
        intervals["joint-profile"] = joint_profile(data, settings.ci_prob, history)
    against = {"var_error": gpq_against_one_limit(data, limit, settings.ci_prob)} if limit else None
    return ClassicalFit(estimates, intervals, against)


def _by_range(problems: Sequence[Problem]) -> dict[str, ArrayLike]:
    """NaN for a study that does not allow the method, and empty if none does."""
    blocks = {
        i: x for i, problem in enumerate(problems) if (x := as_block(problem.study)) is not None
    }
    if not blocks:
        return {}
    found = from_ranges(np.array(list(blocks.values())))
    found["mu"] = np.array([problems[i].study.stats.mean for i in blocks])
    padded = np.full((len(found), len(problems)), np.nan)
    padded[:, list(blocks)] = list(found.values())
    return dict(zip(found, padded, strict=True))


def _with_operators(
    problems: Sequence[Problem], squares: MeanSquares, settings: Settings, limit: OneLimit | None
) -> ClassicalFit:
    history = problems[0].evidence
    estimates: dict[str, dict[str, ArrayLike]] = {}
    estimates |= {
        name: {**method(squares)} for name, method in operator_estimators.ESTIMATORS.items()
    }
    estimates["aiag"] = {**operator_estimators.aiag(squares, settings.interaction_alpha)}
    estimates["average-range"] = _by_range(problems)
    if history:
        estimates["joint-reml"] = {**operator_estimators.reml(squares, history)}
    for found in filter(None, estimates.values()):
        found["var_operator_fixed"] = found["var_operator"]  # so that the estimate stays AIAG's
    methods = operator_intervals.INTERVALS.items()
    return ClassicalFit(
        dict(estimates),
        {name: method(squares, settings.ci_prob) for name, method in methods},
        operator_intervals.gpq_against_one_limit(squares, limit, settings.ci_prob)
        if limit
        else None,
    )
