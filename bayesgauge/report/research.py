"""The Datasets of `evaluate`, `simulate` and `plan`, as tables and as lines of JSON."""

import itertools
import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from bayesgauge.core.parameters import PARAMETERS
from bayesgauge.report.numbers import MISSING, chance, significant
from bayesgauge.report.sections import Block, TextTable

_SHOWN = ("var_unit", "var_error", "rho", "pct_rr")
_GRID = ("plan", "var_unit", "var_error")


def lines(results: xr.Dataset) -> Iterator[dict[str, Any]]:
    """A dict for each scenario, design or option. NaN is left for the caller to turn into null."""
    dims = [dim for dim in (*_GRID, "option") if dim in results.dims]
    for index in itertools.product(*(range(results.sizes[dim]) for dim in dims)):
        one = results.isel(dict(zip(dims, index, strict=True)))
        line = {str(name): x.item() for name, x in one.coords.items() if x.ndim == 0}
        if float(line.get("replicates", 0.5)).is_integer():
            line["replicates"] = int(line["replicates"])
        line["ci_prob"] = results.attrs["ci_prob"]
        yield line | {
            str(name): _nested(x.values, [one[d].values.tolist() for d in x.dims])
            for name, x in one.items()
        }


def _nested(values: Any, labels: list[list[str]]) -> Any:
    if not labels:
        return values.item()
    return {label: _nested(x, labels[1:]) for label, x in zip(labels[0], values, strict=True)}


def blocks(results: xr.Dataset) -> list[Block]:
    kind, settings = results.attrs["bayesgauge_kind"], json.loads(results.attrs["settings"])
    if kind == "plan":
        return _designs(results, settings)
    if kind == "plan-more":
        rows = [
            [x["option"], f"{x['amount']:,}", f"{x['cost']:g}", chance(x["assurance"])]
            for x in lines(results)
        ]
        best = (
            "The first is the cheapest with"
            if results["meets"][0]
            else "Even this much does not give"
        )
        note = (
            f"{best} a chance of {settings['target']:.0%}. A gauge near a threshold may never be "
            "decided."
        )
        return [
            TextTable("", ["Further data", "How many", "Cost", "Chance of a verdict"], rows, note)
        ]
    return [block for line in lines(results) for block in _scenario(line, settings)]


def _designs(results: xr.Dataset, settings: dict[str, Any]) -> list[Block]:
    rows = [
        [
            x["plan"],
            f"{x['cost']:g}",
            significant(x["width"]),
            significant(x["se"]),
            chance(x["power"]),
            chance(x["assurance"]),
        ]
        for x in lines(results)
    ]
    order = (
        f"cheapest with {settings['criterion']} {settings['target']:g}"
        if settings["target"]
        else f"best {settings['criterion']}"
    )
    baseline = f" and a baseline of {settings['baseline_n']:,}" if settings["baseline_n"] else ""
    note = (
        f"Width: of the {100 * settings['ci_prob']:g}% interval for %R&R, on average. Power: to "
        f"show that ρ > {settings['min_rho']:.4g}. Assurance: the chance of a verdict."
    )
    title = f"For a %R&R of {settings['pct_rr']:g}{baseline}, {order} first"
    return [
        TextTable(
            title,
            ["Units x readings", "Cost", "Width", "SE of ρ", "Power", "Assurance"],
            rows,
            note,
        )
    ]


def _scenario(line: dict[str, Any], settings: dict[str, Any]) -> list[Block]:
    def cell(measure: str, name: str, column: str) -> str:
        value = line[measure][name][column]
        if measure == "bias" and abs(value) < 1e-5 * line["se"][name][column] < np.inf:
            value = 0.0  # within the error of the quadrature
        text = (
            f"{value:.3f}"
            if measure in ("coverage", "miss_high", "miss_low", "undefined")
            else significant(value)
        )
        error = line.get(f"{measure}_mcse", {}).get(name, {}).get(column, np.nan)
        shown = measure in ("bias", "coverage") and np.isfinite(error)
        return MISSING if np.isnan(value) else f"{text} ±{significant(error, 1)}" if shown else text

    def grid(title: str, header: list[str], measures: tuple[str, ...]) -> list[Block]:
        known = line[measures[-1]]
        rows = [
            [
                f"{PARAMETERS[name].label} {column}",
                *(cell(measure, name, column) for measure in measures),
            ]
            for name in known
            if name in _SHOWN or len(known) < 10
            for column, value in known[name].items()
            if not np.isnan(value)
        ]
        return [TextTable(title, header, rows)] if rows else []

    how = (
        f"{settings['replications']:,} replications, ± Monte Carlo error"
        if "replications" in settings
        else "by quadrature"
    )
    title = f"{line['plan']}, σ²_u = {line['var_unit']:g}, σ²_ε = {line['var_error']:g} ({how})"
    found: list[Block] = [title]
    found += grid("", ["Estimator", "Bias", "SE", "RMSE"], ("bias", "se", "rmse"))
    header = [
        f"{100 * line['ci_prob']:g}% interval",
        "Coverage",
        "Too high",
        "Too low",
        "Width",
        "Undefined",
    ]
    found += grid("", header, ("coverage", "miss_high", "miss_low", "width", "undefined"))
    tests = [
        [name, significant(line["size"][name]), significant(line["power"][name])]
        for name in line["size"]
    ]
    found.append(TextTable("", ["Test", "Size", "Power"], tests))
    failed = {
        name: n
        for key in ("estimate_failed", "failed")
        for name, n in line.get(key, {}).items()
        if n
    }
    return found + (
        [f"Failed fits: {', '.join(f'{name} {n:,}' for name, n in failed.items())}."]
        if failed
        else []
    )
