"""The table of every estimate and interval, for one study or a stack."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from bayesgauge.classical.methods import ESTIMATORS, INTERVALS, joint_profile, joint_reml
from bayesgauge.core.design import ONE_WAY
from bayesgauge.core.history import Evidence
from bayesgauge.core.numerics import Array
from bayesgauge.core.parameters import derive, derive_limits, headline_method, parameter_names
from bayesgauge.core.stats import Stats

Columns = dict[str, Mapping[str, Any]]


@dataclass(frozen=True, eq=False)
class ResultTable:
    """`estimates` has the axes (..., parameter, estimator); `intervals` (..., method, bound)."""

    parameters: list[str]
    estimators: list[str]
    methods: list[str]
    estimates: Array
    intervals: Array

    @classmethod
    def from_columns(cls, studies: int, estimates: Columns, intervals: Columns) -> "ResultTable":
        """A stack of tables, with rows for PTR whether or not there are limits."""
        names = parameter_names(True)
        points = np.full((studies, len(names), len(estimates)), np.nan)
        bounds = np.full((studies, len(names), len(intervals), 2), np.nan)
        for j, column in enumerate(estimates.values()):
            for name, value in column.items():
                points[:, names.index(name), j] = value
        for j, column in enumerate(intervals.values()):
            for name, (low, high) in column.items():
                bounds[:, names.index(name), j, 0], bounds[:, names.index(name), j, 1] = low, high
        return cls(names, list(estimates), list(intervals), points, bounds)

    @classmethod
    def from_dataset(cls, table: xr.Dataset) -> "ResultTable":
        labels = (table[name].values.tolist() for name in ("parameter", "estimator", "method"))
        parameters, estimators, methods = labels
        return cls(
            parameters, estimators, methods, table["estimate"].values, table["interval"].values
        )

    def one(self, study: int, with_limits: bool) -> "ResultTable":
        names = parameter_names(with_limits)
        rows = (study, slice(len(names)))
        return ResultTable(
            names, self.estimators, self.methods, self.estimates[rows], self.intervals[rows]
        )

    def estimate(self, parameter: str, estimator: str) -> float:
        if estimator not in self.estimators:
            return np.nan
        return float(
            self.estimates[self.parameters.index(parameter), self.estimators.index(estimator)]
        )

    def interval(self, parameter: str, method: str) -> tuple[float, float]:
        if method not in self.methods:
            return np.nan, np.nan
        low, high = self.intervals[self.parameters.index(parameter), self.methods.index(method)]
        return float(low), float(high)

    def confidence(self, parameter: str) -> tuple[float, float]:
        """The headline classical interval of any parameter but μ."""
        return self.interval(parameter, headline_method(parameter, balanced=False))

    def to_dataset(self, studies: Sequence[str] | None = None) -> xr.Dataset:
        leading = {} if studies is None else {"study": list(studies)}
        return xr.Dataset(
            {
                "estimate": ((*leading, "parameter", "estimator"), self.estimates),
                "interval": ((*leading, "parameter", "method", "ci_bound"), self.intervals),
            },
            coords={
                **leading,
                "parameter": self.parameters,
                "estimator": self.estimators,
                "method": self.methods,
                "ci_bound": ["lower", "upper"],
            },
        )

    def to_dict(self) -> dict[str, dict[str, dict[str, Any]]]:
        return {
            key: {
                name: dict(zip(columns, row, strict=True))
                for name, row in zip(self.parameters, values.tolist(), strict=True)
            }
            for key, columns, values in (
                ("estimates", self.estimators, self.estimates),
                ("intervals", self.methods, self.intervals),
            )
        }


def classical_columns(
    stats: Stats, history: Sequence[Evidence], ci_prob: float, ptr_factor: Array
) -> tuple[Columns, Columns]:
    """Every registered estimator and interval. All are empty if the repeats never differ."""
    if not stats.ss_error.all():
        return {name: {} for name in ESTIMATORS}, {name: {} for name in INTERVALS}
    estimates = {name: method(stats) for name, method in ESTIMATORS.items()}
    intervals = {name: method(stats, ci_prob) for name, method in INTERVALS.items()}
    if history:
        estimates["joint-reml"] = joint_reml(stats, history)
        intervals["joint-profile"] = joint_profile(stats, ci_prob, history)
    return (
        {name: derive(ONE_WAY.with_bases(found), ptr_factor) for name, found in estimates.items()},
        {name: derive_limits(found, ptr_factor) for name, found in intervals.items()},
    )
