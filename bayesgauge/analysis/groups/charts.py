"""The statistics behind the plots, so that a saved result plots without computing any."""

import math
from typing import NamedTuple, TypeAlias

import numpy as np
import xarray as xr
from scipy import special

from bayesgauge.analysis.assessment import Density
from bayesgauge.analysis.groups.normal_effects import Selection
from bayesgauge.analysis.table import Interval
from bayesgauge.bayes.posterior import Posterior
from bayesgauge.classical.combinations import satterthwaite_df
from bayesgauge.classical.ranges import range_constants
from bayesgauge.core.data.readings import Readings
from bayesgauge.core.data.study import Study, anova_of
from bayesgauge.core.design.levels import Levels
from bayesgauge.core.design.parameters import from_base
from bayesgauge.core.design.terms import Term, combine
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.numerics.distributions import tails
from bayesgauge.core.rules import RULES

_MOST_UNITS, _MOST_READINGS = 1000, 10_000
_MOST_REPLICATES = 400  # of the study, behind the predictive band
_BINS = 48
_MOST_LEVELS = 100  # of a factor, for each to be given its bias

_Variables: TypeAlias = dict[str, tuple[str | tuple[str, ...], Array]]


def pct_rr_densities(posterior: Posterior, base: str = "rho") -> list[Density]:
    """The posterior of %R&R for each study in a stack."""
    ends = from_base("pct_rr", posterior.quantiles(base, [0.9995, 0.0005]))
    edges = ends[0] + (ends[1] - ends[0]) * np.linspace(0, 1, _BINS + 1)[:, None]
    # ρ falls as %R&R rises.
    masses = -np.diff(posterior.cdf(base, RULES["pct_rr"].to_base(edges)), axis=0)
    by_study = zip(ends.T.tolist(), masses.T.tolist(), strict=True)
    return [Density(Interval(*its_ends), mass) for its_ends, mass in by_study]


def chart_group(study: Study, predictive: xr.Dataset | None) -> xr.Dataset:
    """Range and mean charts, residuals and their band, for at most 1,000 cells.

    Its dimension "unit" runs over the cells, which are the units themselves in a one-way study.
    """
    data = study.require_data().by_cell
    kept = Selection.fitting(data, _MOST_UNITS, study.readings)
    variables = _control_charts(study, kept) | _points(data, kept)
    replicates_all = predictive is not None and predictive.sizes["reading"] == study.readings
    small = study.readings <= _MOST_READINGS and (data.sizes[kept.units] > 1).any()
    if predictive is not None and replicates_all and small:
        variables |= _predictive_band(data, predictive["y"].values - float(study.stats.mean))
    return xr.Dataset(variables)


def _control_charts(study: Study, kept: Selection) -> _Variables:
    """Shewhart's charts of each cell's mean and range, with limits at three standard errors.

    The range of n normal readings has the mean d2 σ and the standard deviation d3 σ.
    """
    data = study.require_data().by_cell
    sizes, values = data.sizes[kept.units], data.offsets[kept.rows]
    highest, lowest = np.full(sizes.size, -np.inf), np.full(sizes.size, np.inf)
    np.maximum.at(highest, kept.unit_of_row, values)
    np.minimum.at(lowest, kept.unit_of_row, values)
    ranges = np.where(sizes > 1, highest - lowest, np.nan)
    distinct_sizes, size_of_cell = np.unique(sizes, return_inverse=True)
    d2, d3 = np.array([range_constants(int(n)) for n in distinct_sizes])[size_of_cell].T
    sigma = np.nanmean(ranges / d2) if (sizes > 1).any() else np.sqrt(anova_of(study).ms["error"])

    mean_limits = float(study.stats.mean) + np.outer(3 * sigma / np.sqrt(sizes), [-1, 0, 1])
    range_limits = sigma * np.column_stack([np.maximum(d2 - 3 * d3, 0), d2, d2 + 3 * d3])
    return {
        "label": ("unit", data.labels[kept.units]),
        "mean": ("unit", data.origin + data.unit_means[kept.units]),
        "mean_limits": (("unit", "line"), mean_limits),
        "range": ("unit", ranges),
        "range_limits": (("unit", "line"), range_limits),
    }


def _points(data: Readings, kept: Selection) -> _Variables:
    """Single readings and their residuals, evenly thinned if there are too many to show."""
    shown = slice(None, None, math.ceil(kept.rows.size / _MOST_READINGS))
    rows = kept.rows[shown]
    has_repeats = data.sizes[data.unit[rows]] > 1
    return {
        "value": ("point", data.origin + data.offsets[rows]),
        "position": ("point", kept.unit_of_row[shown]),
        "residual": ("point", np.where(has_repeats, data.residuals[rows], np.nan)),
    }


def _predictive_band(data: Readings, replicated: Array) -> _Variables:
    """The residuals in order, and where those of the replicated studies lie at each rank."""
    replicated = replicated.reshape(-1, data.unit.size)
    replicated = replicated[:: max(1, len(replicated) // _MOST_REPLICATES)]
    cells = Levels(data.unit, len(data.labels))
    has_repeats = data.sizes[data.unit] > 1
    residuals = (replicated - cells.means(replicated)[:, data.unit])[:, has_repeats]
    band = np.quantile(np.sort(residuals, axis=-1), [0.025, 0.5, 0.975], axis=0).T
    return {
        "ordered": ("rank", np.sort(data.residuals[has_repeats])),
        "predicted": (("rank", "line"), band),
    }


class Bias(NamedTuple):
    """How far a level, such as an operator, reads above the mean of all of its factor's levels."""

    factor: str
    level: str
    estimate: float
    interval: Interval


def level_biases(study: Study, ci_prob: float) -> list[Bias]:
    """For each main effect of the gauge that has few enough levels to list."""
    anova = anova_of(study)
    listed = [x for x in anova.design.main_effects if anova.skeleton.levels[x.name] <= _MOST_LEVELS]
    return [bias for term in listed for bias in _biases_of(study, term, ci_prob)]


def _biases_of(study: Study, term: Term, ci_prob: float) -> list[Bias]:
    """t intervals on the mean square that the term is tested against."""
    anova, data = anova_of(study), study.require_data()
    skeleton, denominator = anova.skeleton, anova.skeleton.denominators[term.name]
    # Several mean squares together could be negative, and are raised to their floors first.
    ms = anova.ms if len(denominator) == 1 else anova.raised_ms
    t = special.stdtrit(satterthwaite_df(denominator, ms, skeleton.df), tails(ci_prob)[1])
    of_cell_mean = combine(denominator, ms) / skeleton.replicates
    # Adding 1 throughout makes the information invertible, and centring then takes it out again.
    information = data.cells.decomposition.information(term)
    centring = _centring(len(information))
    variances = (centring @ np.linalg.inv(information + 1) @ centring).diagonal() * of_cell_mean
    estimates, half_widths = anova.effects(term).tolist(), (t * np.sqrt(variances)).tolist()
    return [
        Bias(term.name, label, estimate, Interval(estimate - half_width, estimate + half_width))
        for label, estimate, half_width in zip(
            data.factors[term.name].labels, estimates, half_widths, strict=True
        )
    ]


def _centring(size: int) -> Array:
    return np.eye(size) - 1 / size


def cells_charted(study: Study) -> dict[str, Array]:
    """For each cell in `chart_group`: its "part", its "operator", and the "row" of a reading in it.

    A lone operator is number 0.
    """
    data = study.require_data()
    cells = Selection.fitting(data.by_cell, _MOST_UNITS, study.readings).units
    row_of_cell = np.empty(len(data.by_cell.labels), dtype=int)
    row_of_cell[data.by_cell.unit] = np.arange(study.readings)
    rows = row_of_cell[cells]
    operators = np.zeros_like(rows) if data.operator is None else data.operator[rows]
    return {"part": data.unit[rows], "operator": operators, "row": rows}
