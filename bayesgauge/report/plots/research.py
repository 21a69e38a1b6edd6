"""Plots of the Datasets of `evaluate`, `simulate` and `plan`."""

import itertools

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayesgauge.core.design.parameters import describe
from bayesgauge.core.design.terms import PRECISION
from bayesgauge.core.errors import choice
from bayesgauge.report.plots import canvas
from bayesgauge.report.plots.canvas import AxesLike, literal
from bayesgauge.report.typography import as_mathtext
from bayesgauge.storage.research import scenario_dims, settings_of


@canvas.one_at_a_time
def draw(results: xr.Dataset, measure: str | None, parameter: str | None, ax: AxesLike) -> Figure:
    comparison = results.attrs["bayesgauge_kind"] in ("evaluate", "simulate")
    usual = "coverage" if comparison else settings_of(results).get("criterion", "cost")
    values = results[choice("The measure", measure or usual, list(map(str, results)))]
    if "parameter" in values.dims:
        names = values["parameter"].values.tolist()
        main = "sd_total" if settings_of(results).get("design") == PRECISION else "var_unit"
        parameter = choice(
            "The parameter", parameter or (main if main in names else names[0]), names
        )
        results = results.sel(parameter=parameter)
    axes = canvas.axes_for(ax, 1, (6.4, 4.0))[0]
    (_methods if comparison else _designs)(results, str(values.name), axes)
    return canvas.finish([axes])


def _symbol(name: str) -> str:
    return "" if name == "plan" else as_mathtext(literal(describe(name).label))


def _designs(results: xr.Dataset, measure: str, ax: Axes) -> None:
    values = results[measure]
    finite = np.isfinite(values.values)
    bars = ax.barh(values[values.dims[0]].values, np.where(finite, values, 0), color=canvas.BLUE)
    ax.bar_label(bars, [f"{x:.3g}" for x in values.values], padding=3, fontsize=8)
    ax.invert_yaxis()
    ax.set_xlabel(measure)


def _methods(results: xr.Dataset, measure: str, ax: Axes) -> None:
    """A marker for each method in each scenario, with two Monte Carlo errors either side."""
    if "plan" not in results.dims:
        results = results.expand_dims("plan")
    dims = scenario_dims(results)
    varying = [dim for dim in dims if results.sizes[dim] > 1] or ["plan"]
    labels = [
        ", ".join(f"{_symbol(dim)} {x}".strip() for dim, x in zip(varying, values, strict=True))
        for values in itertools.product(*(results[dim].values for dim in varying))
    ]
    values = results[measure].transpose(*dims, ...)
    errors = results.get(f"{measure}_mcse", xr.full_like(values, np.nan, float)).transpose(
        *values.dims
    )
    names = values[values.dims[-1]].values if values.ndim > len(dims) else [measure]
    columns = zip(
        names, *(x.values.reshape(len(labels), -1).T for x in (values, errors)), strict=True
    )
    series = [column for column in columns if np.isfinite(column[1]).any()]
    for i, (name, y, error) in enumerate(series):
        x = np.arange(len(labels)) + 0.6 * (i - (len(series) - 1) / 2) / len(series)
        colour, marker = canvas.PALETTE[i % len(canvas.PALETTE)], "osD^vPX<>*"[i % 10]
        ax.plot(x, y, marker, color=colour, markersize=4, label=literal(name))
        ax.vlines(x, y - 2 * error, y + 2 * error, color=colour, linewidth=0.8)
    if measure in ("coverage", "bias"):
        ax.axhline(
            results.attrs["ci_prob"] * (measure == "coverage"),
            color=canvas.GREY,
            linewidth=0.8,
            zorder=0,
        )
    ax.set_xticks(range(len(labels)), labels, rotation=90 * (sum(map(len, labels)) > 60))
    of = f" for {_symbol(str(values['parameter'].values))}" if "parameter" in values.coords else ""
    ax.set_ylabel(measure + of)
    if series:
        canvas.legend(ax, 5)
