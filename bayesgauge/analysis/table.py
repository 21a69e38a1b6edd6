"""The table of every estimate and interval of a study."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayesgauge.classical.intervals import Bounds
from bayesgauge.classical.methods import ESTIMATORS, INTERVALS, joint_profile, joint_reml
from bayesgauge.core.design import Design
from bayesgauge.core.history import Evidence
from bayesgauge.core.numerics import Array
from bayesgauge.core.parameters import (
    HEADLINE,
    OF_LIMITS,
    PARAMETERS,
    derive,
    derive_limits,
    parameter_names,
)
from bayesgauge.core.stats import Stats


class Interval(NamedTuple):
    low: float
    high: float


class SideBySide(NamedTuple):
    """The headline of each school for one quantity."""

    estimate: float
    confidence: Interval
    median: float
    credible: Interval


class Columns(NamedTuple):
    """By estimator or method and then by parameter, arrays over a stack of studies."""

    estimates: dict[str, dict[str, Array]]
    intervals: dict[str, Bounds]

    def tables(self, with_limits: Sequence[bool]) -> list["ResultTable"]:
        """A table for each study, with rows for PTR if it has limits."""
        names = parameter_names(with_limits=True)
        shape = (len(with_limits), len(names))
        points = np.full((*shape, len(self.estimates)), np.nan)
        bounds = np.full((*shape, len(self.intervals), 2), np.nan)
        for j, column in enumerate(self.estimates.values()):
            for name, value in column.items():
                points[:, names.index(name), j] = value
        for j, limits in enumerate(self.intervals.values()):
            for name, (low, high) in limits.items():
                bounds[:, names.index(name), j, 0], bounds[:, names.index(name), j, 1] = low, high
        labels = names, list(self.estimates), list(self.intervals)
        return [
            ResultTable(*labels, points[i], bounds[i]).select(parameter_names(given), *labels[1:])
            for i, given in enumerate(with_limits)
        ]


@dataclass(frozen=True, eq=False)
class ResultTable:
    """`estimates` has the axes (parameter, estimator); `intervals` (parameter, method, bound)."""

    parameters: list[str]
    estimators: list[str]
    methods: list[str]
    estimates: Array
    intervals: Array

    def select(
        self, parameters: list[str], estimators: list[str], methods: list[str]
    ) -> "ResultTable":
        """The rows and columns with these labels. Any that this table lacks are NaN."""
        estimates = _take(self.estimates, 1, self.estimators, estimators)
        intervals = _take(self.intervals, 1, self.methods, methods)
        rows = (_take(x, 0, self.parameters, parameters) for x in (estimates, intervals))
        return ResultTable(parameters, estimators, methods, *rows)

    @property
    def bayesian(self) -> bool:
        return "bayes" in self.methods

    @property
    def headline(self) -> list[str]:
        return [name for name in HEADLINE if name in self.parameters]

    def estimate(self, parameter: str, estimator: str) -> float:
        if estimator not in self.estimators:
            return math.nan
        row = self.estimates[self.parameters.index(parameter)]
        return float(row[self.estimators.index(estimator)])

    def interval(self, parameter: str, method: str) -> Interval:
        if method not in self.methods:
            return Interval(math.nan, math.nan)
        row = self.intervals[self.parameters.index(parameter)]
        return Interval(*row[self.methods.index(method)].tolist())

    def headline_method(self, parameter: str) -> str:
        """The classical interval that heads the table: exact if one exists, else MLS, else GPQ."""
        for method in ("exact", "mls", "gpq"):
            if not math.isnan(self.interval(parameter, method).low):
                return method
        return "mls" if PARAMETERS[parameter].base in ("var_unit", "var_total") else "exact"

    def confidence(self, parameter: str) -> Interval:
        return self.interval(parameter, self.headline_method(parameter))

    def side_by_side(self, name: str) -> SideBySide:
        classical = self.estimate(name, "reml"), self.confidence(name)
        return SideBySide(*classical, self.estimate(name, "bayes"), self.interval(name, "bayes"))


def _take(values: Array, axis: int, labels: list[str], wanted: list[str]) -> Array:
    if labels == wanted:
        return values
    taken = values.take([labels.index(name) if name in labels else 0 for name in wanted], axis)
    taken.swapaxes(0, axis)[[name not in labels for name in wanted]] = np.nan
    return taken


def classical_columns(
    design: Design, stats: Stats, history: Sequence[Evidence], ci_prob: float, ptr_factor: Array
) -> Columns:
    """Every registered estimator and interval. All are empty if the repeats never differ."""
    if not stats.ss_error.all():
        return Columns({name: {} for name in ESTIMATORS}, {name: {} for name in INTERVALS})
    estimates = {name: method(stats) for name, method in ESTIMATORS.items()}
    intervals = {name: method(stats, ci_prob) for name, method in INTERVALS.items()}
    if history:
        estimates["joint-reml"] = joint_reml(stats, history)
        intervals["joint-profile"] = joint_profile(stats, ci_prob, history)
    return Columns(
        {name: derive(design.with_bases(found), ptr_factor) for name, found in estimates.items()},
        {name: derive_limits(found, ptr_factor) for name, found in intervals.items()},
    )


def replace_ptr_intervals(columns: Columns, bounds: tuple[Array, Array], ptr_factor: Array) -> None:
    """Against one limit, only `gpq` carries the doubt about the mean. The others would mislead."""
    derived = derive_limits({"var_error": bounds}, ptr_factor)
    for name in OF_LIMITS:
        for column in columns.intervals.values():
            column.pop(name, None)
        columns.intervals["gpq"][name] = derived[name]
