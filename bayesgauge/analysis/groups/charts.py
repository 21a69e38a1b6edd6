"""The statistics behind the plots, so that a saved result plots without computing any."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy import special

from bayesgauge.analysis.assessment import Density
from bayesgauge.analysis.groups.normal_effects import Selection
from bayesgauge.analysis.table import Interval
from bayesgauge.bayes.posterior import Posterior
from bayesgauge.classical.ranges import range_constants
from bayesgauge.core.data.study import Study, sufficient
from bayesgauge.core.design.mean_squares import mean_squares
from bayesgauge.core.design.parameters import from_base
from bayesgauge.core.design.terms import NESTED
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.rules import RULES

_MOST_UNITS, _MOST_READINGS = 1000, 10_000
_BINS = 48


def pct_rr_densities(posterior: Posterior, base: str = "rho") -> list[Density]:
    """The posterior of %R&R for each study in a stack."""
    ends = from_base("pct_rr", posterior.quantiles(base, [0.9995, 0.0005]))
    edges = ends[0] + (ends[1] - ends[0]) * np.linspace(0, 1, _BINS + 1)[:, None]
    mass = -np.diff(posterior.cdf(base, RULES["pct_rr"].to_base(edges)), axis=0)
    return [Density(Interval(*r), m) for r, m in zip(ends.T.tolist(), mass.T.tolist(), strict=True)]


def chart_group(study: Study, predictive: xr.Dataset | None) -> xr.Dataset:
    """Range and mean charts, residuals and their band, for at most 1,000 units or cells."""
    data = study.require_data().by_cell
    kept = Selection.fitting(data, _MOST_UNITS, study.readings)
    sizes, values = data.sizes[kept.units], data.offsets[kept.rows]
    high, low = np.full(sizes.size, -np.inf), np.full(sizes.size, np.inf)
    np.maximum.at(high, kept.unit_of_row, values)
    np.minimum.at(low, kept.unit_of_row, values)
    ranges = np.where(sizes > 1, high - low, np.nan)
    distinct, which = np.unique(sizes, return_inverse=True)
    d2, d3 = np.array([range_constants(int(n)) for n in distinct])[which].T
    sigma = (
        np.nanmean(ranges / d2)
        if (sizes > 1).any()
        else np.sqrt(mean_squares(sufficient(study))["error"].ms)
    )
    mean, half = float(study.stats.mean), 3 * sigma / np.sqrt(sizes)

    shown = slice(None, None, -(-kept.rows.size // _MOST_READINGS))
    rows, unit = kept.rows[shown], kept.unit_of_row[shown]
    variables = {
        "label": ("unit", data.labels[kept.units]),
        "mean": ("unit", data.origin + data.unit_means[kept.units]),
        "mean_limits": (
            ("unit", "line"),
            np.column_stack([mean - half, mean + 0 * half, mean + half]),
        ),
        "range": ("unit", ranges),
        "range_limits": (
            ("unit", "line"),
            sigma * np.column_stack([np.maximum(d2 - 3 * d3, 0), d2, d2 + 3 * d3]),
        ),
        "value": ("point", data.origin + data.offsets[rows]),
        "position": ("point", unit),
        "residual": ("point", np.where(sizes[unit] > 1, data.residuals[rows], np.nan)),
    }
    small = study.readings <= _MOST_READINGS and (sizes > 1).any()
    if predictive is not None and predictive.sizes["reading"] == study.readings and small:
        replicated = predictive["y"].values.reshape(-1, study.readings)
        replicated = replicated[:: max(1, len(replicated) // 400)][:, np.argsort(data.unit)] - mean
        means = np.add.reduceat(replicated, data.sizes.cumsum() - data.sizes, axis=-1) / data.sizes
        residuals = replicated - np.repeat(means, data.sizes, axis=-1)
        ordered = np.sort(residuals[:, np.repeat(data.sizes > 1, data.sizes)], axis=-1)
        variables["ordered"] = ("rank", np.sort(data.residuals[data.sizes[data.unit] > 1]))
        variables["predicted"] = (
            ("rank", "line"),
            np.quantile(ordered, [0.025, 0.5, 0.975], axis=0).T,
        )
    return xr.Dataset(variables)


class Bias(NamedTuple):
    """How far an operator reads above the mean of all of them, with a confidence interval."""

    operator: str
    estimate: float
    interval: Interval


def operator_biases(study: Study, ci_prob: float) -> list[Bias]:
    """t intervals on the mean square that the operators are tested against."""
    data = study.require_data()
    if data.cells is None:
        return []
    cells, table = data.cells, mean_squares(data.cells)
    below = table[table["operator"].below or "error"]
    centring = np.eye(cells.operators) - 1 / cells.operators
    if cells.design == NESTED:
        covariance = centring / cells.filled.sum(axis=0) @ centring
    else:
        covariance = centring @ np.linalg.inv(cells.information + 1) @ centring
    of_cell_mean = below.ms * np.mean(1 / cells.sizes[cells.filled])
    halves = special.stdtrit(below.df, (1 + ci_prob) / 2) * np.sqrt(
        covariance.diagonal() * of_cell_mean
    )
    rows = zip(data.operator_labels, cells.operator_effects.tolist(), halves.tolist(), strict=True)
    return [Bias(who, x, Interval(x - half, x + half)) for who, x, half in rows]


def cells_charted(study: Study) -> tuple[Array, Array]:
    """The unit and the operator of each cell in `chart_group`."""
    data = study.require_data()
    first = np.unique(data.by_cell.unit, return_index=True)[1]
    first = first[Selection.fitting(data.by_cell, _MOST_UNITS, study.readings).units]
    return data.unit[first], np.zeros_like(first) if data.operator is None else data.operator[first]
