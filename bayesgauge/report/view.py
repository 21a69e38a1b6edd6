"""Convenient reading of a result's DataTree."""

import json
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesgauge.core.parameters import HEADLINE, PARAMETERS, headline_method


class View:
    """One result.

    Attributes:
        record: All of the result that is not an array. Undefined numbers are None.
    """

    def __init__(self, tree: xr.DataTree) -> None:
        self.tree = tree
        self.record: dict[str, Any] = json.loads(tree.attrs["record"])

    def group(self, name: str) -> xr.Dataset | None:
        return self.tree[name].to_dataset() if name in self.tree.children else None

    @cached_property
    def _table(self) -> dict[str, Any]:
        variables = self.tree["table"].to_dataset().variables
        return {str(name): variable.values.tolist() for name, variable in variables.items()}

    @property
    def parameters(self) -> list[str]:
        return list(self._table["parameter"])

    @property
    def estimators(self) -> list[str]:
        return list(self._table["estimator"])

    @property
    def methods(self) -> list[str]:
        return list(self._table["method"])

    @property
    def bayesian(self) -> bool:
        return "bayes" in self.methods

    @property
    def level(self) -> str:
        return f"{100 * self.record['settings']['ci_prob']:g}%"

    def estimate(self, parameter: str, estimator: str) -> float:
        if estimator not in self.estimators:
            return np.nan
        row = self._table["estimate"][self.parameters.index(parameter)]
        return float(row[self.estimators.index(estimator)])

    def interval(self, parameter: str, method: str) -> tuple[float, float]:
        """`method` may be "classical", for the headline confidence interval."""
        if method == "classical":
            method = headline_method(parameter, self.record["study"]["balanced"])
        if method not in self.methods:
            return np.nan, np.nan
        low, high = self._table["interval"][self.parameters.index(parameter)][
            self.methods.index(method)
        ]
        return low, high

    def headline(self) -> list[str]:
        return [name for name in HEADLINE if name in self.parameters]

    def label(self, parameter: str) -> str:
        """The parameter's name, with the unit of measurement if it carries one."""
        row, unit = PARAMETERS[parameter], self.record["source"]["measured_in"]
        return f"{row.label} ({unit}{'²' * (row.power - 1)})" if unit and row.power else row.label

    def headline_frame(self) -> pd.DataFrame:
        rows = {
            name: [
                self.estimate(name, "reml"),
                *self.interval(name, "classical"),
                headline_method(name, self.record["study"]["balanced"]),
                self.estimate(name, "bayes"),
                *self.interval(name, "bayes"),
            ]
            for name in self.headline()
        }
        columns = [
            "estimate",
            "lower",
            "upper",
            "method",
            "median",
            "credible_lower",
            "credible_upper",
        ]
        return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis(
            "parameter"
        )
