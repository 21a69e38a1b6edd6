"""The table of every estimate and interval of a study."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayesgauge.core import defaults
from bayesgauge.core.design.parameters import (
    Bounds,
    Estimates,
    Parameters,
    describe,
    headline_among,
)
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

    parameters: Parameters
    estimates: dict[str, Estimates]
    intervals: dict[str, Bounds]

    def tables(
        self, with_limits: Sequence[bool], estimator: str = defaults.ESTIMATOR
    ) -> list["ResultTable"]:
        """A table for each study, with rows for PTR if it has limits."""
        names = self.parameters.names(with_limits=True)
        row_of = {name: row for row, name in enumerate(names)}
        shape = (len(with_limits), len(names))
        estimates = np.full((*shape, len(self.estimates)), np.nan)
        for column, by_parameter in enumerate(self.estimates.values()):
            for name, values in by_parameter.items():
                estimates[:, row_of[name], column] = values
        intervals = np.full((*shape, len(self.intervals), 2), np.nan)
        for column, bounds in enumerate(self.intervals.values()):
            for name, (lower, upper) in bounds.items():
                intervals[:, row_of[name], column, 0] = lower
                intervals[:, row_of[name], column, 1] = upper

        # The rows are picked for the whole stack at once, and not for each study.
        picked = {}
        for has_limits in set(with_limits):
            kept = self.parameters.names(has_limits)
            rows = [row_of[name] for name in kept]
            picked[has_limits] = kept, estimates[:, rows], intervals[:, rows]
        estimators, methods, tables = list(self.estimates), list(self.intervals), []
        for study, has_limits in enumerate(with_limits):
            kept, its_estimates, its_intervals = picked[has_limits]
            numbers = its_estimates[study], its_intervals[study]
            tables.append(ResultTable(kept, estimators, methods, *numbers, estimator))
        return tables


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

    @cached_property
    def headline(self) -> list[str]:
        return headline_among(self.parameters)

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
        """The classical interval that heads the table: exact if one exists, else MLS, else GPQ.

        The sums of a precision study have Satterthwaite's in place of MLS, as in CLSI EP05.
        """
        return self._headline_interval(parameter)[0]

    def confidence(self, parameter: str) -> Interval:
        return self._headline_interval(parameter)[1]

    def _headline_interval(self, parameter: str) -> tuple[str, Interval]:
        of_precision = "var_within_lab" in self.parameters
        is_sum = of_precision and describe(parameter).base in ("var_within_lab", "var_total")
        for method in ("exact", "satterthwaite" if is_sum else "mls", "gpq"):
            interval = self.interval(parameter, method)
            if not math.isnan(interval.low):
                return method, interval
        # None is defined here, so name the one that usually would be.
        usual = "mls" if describe(parameter).base in ("var_unit", "var_total") else "exact"
        return usual, self.interval(parameter, usual)

    def side_by_side(self, name: str) -> SideBySide:
        classical = self.estimate(name, self.estimator), self.confidence(name)
        return SideBySide(*classical, self.estimate(name, "bayes"), self.interval(name, "bayes"))


def _take(values: Array, axis: int, labels: list[str], wanted: list[str]) -> Array:
    """The entries along `axis` that have the `wanted` labels, with NaN for any not there."""
    if labels == wanted:
        return values
    taken = values.take([labels.index(name) if name in labels else 0 for name in wanted], axis)
    taken.swapaxes(0, axis)[[name not in labels for name in wanted]] = np.nan
    return taken
