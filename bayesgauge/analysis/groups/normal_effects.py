"""Under the normal model: the effects, the log likelihood and new readings, for each draw.

This is the closed form for units and operators alone. `block_effects` serves any design.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bayesgauge.core.data.readings import Factor, Readings
from bayesgauge.core.data.study import Study, design_of
from bayesgauge.core.design.grid import Grid
from bayesgauge.core.design.terms import Term
from bayesgauge.core.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class Selection:
    """The units, and the readings of those units, that the groups cover.

    Attributes:
        units, rows: Indices into the study's units, and into its readings.
        unit_of_row: For each of those readings, an index into `units`.
    """

    units: Array
    rows: Array
    unit_of_row: Array

    @classmethod
    def fitting(cls, data: Readings, most_units: int, most_rows: int) -> "Selection":
        """Everything if it fits; else evenly spaced units, and their first readings."""
        return cls.of_factor(Factor(data.unit, data.labels), most_units, most_rows)

    @classmethod
    def of_factor(cls, factor: Factor, most_units: int, most_rows: int) -> "Selection":
        """The same, with the levels of any factor as the units."""
        count, codes = len(factor.labels), factor.codes
        if count <= most_units and codes.size <= most_rows:
            return cls(np.arange(count), np.arange(codes.size), codes)
        units = np.linspace(0, count - 1, min(count, most_units)).round().astype(int)
        chosen = np.zeros(count, dtype=bool)
        chosen[units] = True
        rows = np.flatnonzero(chosen[codes])[:most_rows]
        return cls(units, rows, np.searchsorted(units, codes[rows]))


class NormalEffects:
    """For the `kept` units of a study that `fits_grid`. A one-way study is a grid of one column.

    Given μ, the operators' biases and the variances, the units are independent. Each cell mean,
    less μ and its bias, then reads the unit's effect with the variance σ²_uo + σ²_e/n. Results
    start with the axes (chain, draw) of `draws`.
    """

    def __init__(self, data: Readings, kept: Selection, draws: Mapping[str, Array]) -> None:
        self._data, self._kept, self._draws = data, kept, draws
        grid = Grid.of(data.cells)
        self._sizes, no_effect = grid.sizes[kept.units], np.zeros_like(draws["mu"])
        self._var_unit, self._var_error = (
            draws["var_unit"][..., None],
            draws["var_error"][..., None],
        )
        self._var_interaction = draws.get("var_interaction", no_effect)[..., None, None]

        # These two have the axes (..., unit, operator), and an empty cell has no precision.
        expected = (draws["mu"] - data.origin)[..., None] + draws.get("operator_bias", 0)
        self._cell_deviation = grid.means[kept.units] - expected[..., None, :]
        self._cell_precision = self._sizes / (
            self._sizes * self._var_interaction + self._var_error[..., None]
        )
        # What all of a unit's cells make of its effect, and the variance with which they read it.
        self._var_estimate = 1 / self._cell_precision.sum(axis=-1)
        weighted_sum = (self._cell_precision * self._cell_deviation).sum(axis=-1)
        self._estimate = weighted_sum * self._var_estimate

    def true_values(self, rng: np.random.Generator) -> Array:
        """The model's own draws, or else draws from each unit's normal conditional."""
        if "true_value" in self._draws:
            return self._draws["true_value"][..., self._kept.units]
        shrinkage = self._var_unit / (self._var_unit + self._var_estimate)
        noise = np.sqrt(shrinkage * self._var_estimate) * rng.standard_normal(shrinkage.shape)
        return np.asarray(self._draws["mu"][..., None] + shrinkage * self._estimate + noise)

    def log_likelihood(self) -> Array:
        """The log density of each unit's readings with its own effects integrated out, for LOO.

        It has three parts: the readings about their cell means, the cell means about the unit's
        estimate, and that estimate about 0.
        """
        data, units, var_error = self._data, self._kept.units, self._var_error
        unit_of_cell = data.cells.arrangement.codes["unit"]
        ss_within = np.bincount(unit_of_cell, data.by_cell.squares)[units]
        of_readings = data.sizes[units] * np.log(2 * np.pi * var_error) + ss_within / var_error

        scatter = self._cell_precision * (self._cell_deviation - self._estimate[..., None]) ** 2
        log_inflation = np.log1p(self._sizes * self._var_interaction / var_error[..., None])
        of_cells = (scatter + log_inflation).sum(axis=-1) - np.log(self._var_estimate)

        variance = self._var_unit + self._var_estimate
        of_estimate = np.log(variance) + self._estimate**2 / variance
        return np.asarray(-(of_readings + of_cells + of_estimate) / 2)

    def replicate(self, true_value: Array, draws: int, rng: np.random.Generator) -> Array:
        """New readings of the same units by the same operators, for the first so many `draws`."""
        effects = {name: values[:, :draws] for name, values in self._draws.items()}
        effects["true_value"] = true_value[:, :draws]
        if "var_interaction" in effects:
            var_interaction = self._var_interaction[:, :draws]
            shrinkage = var_interaction * self._cell_precision[:, :draws]
            unit_effects = effects["true_value"] - effects["mu"][..., None]
            estimate = self._cell_deviation[:, :draws] - unit_effects[..., None]
            sd = np.sqrt(var_interaction * (1 - shrinkage).clip(0))
            effects["interaction"] = shrinkage * estimate + sd * rng.standard_normal(estimate.shape)
        return _readings(self._data, self._kept, effects, rng)


def prior_readings(
    study: Study, kept: Selection, variances: Mapping[str, Array], rng: np.random.Generator
) -> Array:
    """Readings from the prior. That on μ is flat, so they are made about the mean of the study."""
    data, design = study.require_data(), design_of(study)
    counts = {name: len(factor.labels) for name, factor in data.factors.items()}
    counts["unit"] = kept.units.size

    def effects_of(term: Term, factors: Sequence[str]) -> Array:
        sd, levels = np.sqrt(variances[term.variance]), [counts[name] for name in factors]
        normals = rng.standard_normal((*sd.shape, *levels))
        return np.asarray(sd.reshape(*sd.shape, *[1] * len(levels)) * normals)

    effects = {"true_value": study.stats.mean + effects_of(design.by_name["unit"], ["unit"])}
    for term in reversed(design.reproducibility):
        name = term.bias if term in design.fixable else term.name
        effects[name] = effects_of(term, design.factors_of(term))
    return _readings(data, kept, {**variances, **effects}, rng)


def _readings(
    data: Readings, kept: Selection, draws: Mapping[str, Array], rng: np.random.Generator
) -> Array:
    """The `kept` readings anew: each draw's effects, plus fresh errors."""
    factors = {name: factor.of_rows(kept.rows) for name, factor in data.factors.items()}
    factors["unit"] = Factor(kept.unit_of_row, data.labels[kept.units])
    values = rng.standard_normal((*draws["var_error"].shape, kept.rows.size))
    values *= np.sqrt(draws["var_error"])[..., None]
    values += replace(data, factors=factors, stated_design=data.design).expected(draws)
    return values
