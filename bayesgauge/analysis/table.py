"""The table of every estimate and interval of a study."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayesgauge.core import defaults
from bayesgauge.core.design.parameters import HEADLINE, HEADLINE_WITH_OPERATORS, PARAMETERS
from bayesgauge.core.design.terms import Bounds, Design
from bayesgauge.core.numerics.arrays import Array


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

    design: Design
    estimates: dict[str, dict[str, Array]]
    intervals: dict[str, Bounds]

    def tables(
        self, with_limits: Sequence[bool], estimator: str = defaults.ESTIMATOR
    ) -> list["ResultTable"]:
        """A table for each study, with rows for PTR if it has limits."""
        rows = {given: self.design.parameters(given) for given in (False, True)}
        names = rows[True]
        shape = (len(with_limits), len(names))
        points = np.full((*shape, len(self.estimates)), np.nan)
        bounds = np.full((*shape, len(self.intervals), 2), np.nan)
        for j, column in enumerate(self.estimates.values()):
            for name, value in column.items():
                points[:, names.index(name), j] = value
        for j, limits in enumerate(self.intervals.values()):
            for name, (low, high) in limits.items():
                bounds[:, names.index(name), j, 0], bounds[:, names.index(name), j, 1] = low, high
        labels = list(self.estimates), list(self.intervals)
        kept = {given: [names.index(name) for name in some] for given, some in rows.items()}
        points_if = {given: points[:, kept[given]] for given in set(with_limits)}
        bounds_if = {given: bounds[:, kept[given]] for given in set(with_limits)}
        return [
            ResultTable(rows[given], *labels, points_if[given][i], bounds_if[given][i], estimator)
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
    wanted: str = defaults.ESTIMATOR

    def select(
        self, parameters: list[str], estimators: list[str], methods: list[str]
    ) -> "ResultTable":
        """The rows and columns with these labels. Any that this table lacks are NaN."""
        estimates = _take(self.estimates, 1, self.estimators, estimators)
        intervals = _take(self.intervals, 1, self.methods, methods)
        estimates, intervals = (
            _take(x, 0, self.parameters, parameters) for x in (estimates, intervals)
        )
        return ResultTable(parameters, estimators, methods, estimates, intervals, self.wanted)

    @property
    def bayesian(self) -> bool:
        return "bayes" in self.methods

    @property
    def headline(self) -> list[str]:
        names = HEADLINE_WITH_OPERATORS if "var_operator" in self.parameters else HEADLINE
        return [name for name in names if name in self.parameters]

    @cached_property
    def estimator(self) -> str:
        """The one that heads the table: that which is `wanted`, if the study allows it."""
        return "reml" if math.isnan(self.estimate("var_error", self.wanted)) else self.wanted

    def estimate(self, parameter: str, estimator: str) -> float:
        if estimator not in self.estimators:
            return math.nan
        place = self.parameters.index(parameter), self.estimators.index(estimator)
        return float(self.estimates.item(place))

    def interval(self, parameter: str, method: str) -> Interval:
        if method not in self.methods:
            return Interval(math.nan, math.nan)
        row, column = self.parameters.index(parameter), self.methods.index(method)
        return Interval(self.intervals.item(row, column, 0), self.intervals.item(row, column, 1))

    def headline_method(self, parameter: str) -> str:
        """The classical interval that heads the table: exact if one exists, else MLS, else GPQ."""
        row, methods = self.parameters.index(parameter), self.methods
        for method in ("exact", "mls", "gpq"):
            if method in methods and not math.isnan(
                self.intervals.item(row, methods.index(method), 0)
            ):
                return method
        return "mls" if PARAMETERS[parameter].base in ("var_unit", "var_total") else "exact"

    def confidence(self, parameter: str) -> Interval:
        return self.interval(parameter, self.headline_method(parameter))

    def side_by_side(self, name: str) -> SideBySide:
        classical = self.estimate(name, self.estimator), self.confidence(name)
        return SideBySide(*classical, self.estimate(name, "bayes"), self.interval(name, "bayes"))


def _take(values: Array, axis: int, labels: list[str], wanted: list[str]) -> Array:
    if labels == wanted:
        return values
    taken = values.take([labels.index(name) if name in labels else 0 for name in wanted], axis)
    taken.swapaxes(0, axis)[[name not in labels for name in wanted]] = np.nan
    return taken
