"""Under the normal model: the effects, the log likelihood and new readings, for each draw."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from bayesgauge.core.data.readings import Readings
from bayesgauge.core.data.study import Study
from bayesgauge.core.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class Selection:
    """The units, and the readings of those units, that the groups cover."""

    units: Array
    rows: Array
    unit_of_row: Array

    @classmethod
    def fitting(cls, data: Readings, most_units: int, most_rows: int) -> "Selection":
        """Everything if it fits; else evenly spaced units, and their first readings."""
        count = len(data.labels)
        if count <= most_units and data.unit.size <= most_rows:
            return cls(np.arange(count), np.arange(data.unit.size), data.unit)
        units = np.linspace(0, count - 1, min(count, most_units)).round().astype(int)
        chosen = np.zeros(count, dtype=bool)
        chosen[units] = True
        rows = np.flatnonzero(chosen[data.unit])[:most_rows]
        return cls(units, rows, np.searchsorted(units, data.unit[rows]))


class NormalEffects:
    """For the `kept` units. `values` are the draws, and results start with their two axes."""

    def __init__(self, data: Readings, kept: Selection, values: Mapping[str, Array]) -> None:
        self._data, self._kept, self._values = data, kept, values
        mu, self._var_unit, self._var_error = (
            values[k][..., None] for k in ("mu", "var_unit", "var_error")
        )
        if data.cells is None:
            # Each unit's mean less μ, and the variance with which that reads the unit's effect.
            self._deviation = data.unit_means[kept.units] - (mu - data.origin)
            self._noise = self._var_error / data.sizes[kept.units]
            return
        self._sizes = data.cells.sizes[kept.units]
        self._left = (
            data.cells.means[kept.units]
            - (mu - data.origin + values["operator_bias"])[..., None, :]
        )
        self._var_interaction = values.get("var_interaction", 0 * values["mu"])[..., None, None]
        self._weights = self._sizes / (
            self._sizes * self._var_interaction + self._var_error[..., None]
        )
        self._noise = 1 / self._weights.sum(axis=-1)
        self._deviation = (self._weights * self._left).sum(axis=-1) * self._noise

    def true_values(self, rng: np.random.Generator) -> Array:
        """The model's own draws, or else draws from each unit's normal conditional."""
        if "true_value" in self._values:
            return self._values["true_value"][..., self._kept.units]
        trust = self._var_unit / (self._var_unit + self._noise)
        effects = trust * self._deviation + np.sqrt(trust * self._noise) * rng.standard_normal(
            trust.shape
        )
        return np.asarray(self._values["mu"][..., None] + effects)

    def log_likelihood(self) -> Array:
        """The log density of each unit's readings with its own effects integrated out, for LOO."""
        data, units, var_error = self._data, self._kept.units, self._var_error
        if data.cells is None:
            n = data.sizes[units]
            within = (
                (n - 1) * np.log(2 * np.pi * var_error)
                + data.squares[units] / var_error
                + np.log(n)
            )
        else:
            squares = np.bincount(data.unit, data.by_cell.residuals**2)[units]
            inflation = np.log1p(self._sizes * self._var_interaction / var_error[..., None])
            scatter = self._weights * (self._left - self._deviation[..., None]) ** 2 + inflation
            within = data.sizes[units] * np.log(2 * np.pi * var_error) + squares / var_error
            within += scatter.sum(axis=-1) - np.log(2 * np.pi * self._noise)
        variance = self._var_unit + self._noise
        return np.asarray(
            -(within + np.log(2 * np.pi * variance) + self._deviation**2 / variance) / 2
        )

    def replicate(self, true_value: Array, few: int, rng: np.random.Generator) -> Array:
        """New readings of the same units by the same operators, for the first `few` draws."""
        drawn = {name: x[:, :few] for name, x in self._values.items()} | {
            "true_value": true_value[:, :few]
        }
        if self._data.cells:
            trust = (self._var_interaction * self._weights)[:, :few]
            left = self._left[:, :few] - (drawn["true_value"] - drawn["mu"][..., None])[..., None]
            spread = np.sqrt(self._var_interaction[:, :few] * (1 - trust).clip(0))
            drawn["interaction"] = trust * left + spread * rng.standard_normal(left.shape)
        return _readings(self._data, self._kept, drawn, rng)


def prior_readings(
    study: Study, kept: Selection, variances: Mapping[str, Array], rng: np.random.Generator
) -> Array:
    """The prior on μ is flat, so predictions are made at the mean of the study."""
    axes = {
        "unit": [kept.units.size],
        "operator": [study.operators],
        "interaction": [kept.units.size, study.operators],
    }
    drawn = dict(variances)
    for source, name in (
        ("unit", "true_value"),
        ("operator", "operator_bias"),
        ("interaction", "interaction"),
    ):
        if (variance := variances.get(f"var_{source}")) is not None:
            sd = np.sqrt(variance).reshape(*variance.shape, *[1] * len(axes[source]))
            drawn[name] = sd * rng.standard_normal((*variance.shape, *axes[source]))
    drawn["true_value"] = study.stats.mean + drawn["true_value"]
    return _readings(study.require_data(), kept, drawn, rng)


def _readings(
    data: Readings, kept: Selection, drawn: Mapping[str, Array], rng: np.random.Generator
) -> Array:
    operator = None if data.operator is None else data.operator[kept.rows]
    values = rng.standard_normal((*drawn["var_error"].shape, kept.rows.size))
    values *= np.sqrt(drawn["var_error"])[..., None]
    values += replace(data, unit=kept.unit_of_row, operator=operator).expected(drawn)
    return values
