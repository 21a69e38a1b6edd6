"""The Datasets of `evaluate`, `simulate` and `plan`, as tables."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from bayesgauge.core.design.parameters import describe, from_base
from bayesgauge.core.design.terms import EXPANDED, PRECISION
from bayesgauge.report.numbers import MISSING, chance, percent, significant
from bayesgauge.report.sections import Block, TextTable
from bayesgauge.storage.records import Json
from bayesgauge.storage.research import lines, settings_of, variance_names

_SHOWN = ("var_unit", "var_operator", "var_error", "rho", "pct_rr", "pct_rr_fixed")
_SHOWN_BY_DESIGN = {
    EXPANDED: ("sd_error", "sd_gauge", "sd_total", "pct_rr", "pct_rr_fixed"),
    PRECISION: ("sd_error", "sd_within_lab", "sd_total"),
}
_SELDOM = 0.05  # about as often as a study reaches a wrong verdict, at most
_SHARES = ("coverage", "miss_high", "miss_low", "undefined")
_INTERVAL_HEADINGS = {"coverage": "Coverage", "miss_high": "Too high", "miss_low": "Too low"}
_INTERVAL_HEADINGS |= {"width": "Width", "undefined": "Undefined"}


def blocks(results: xr.Dataset) -> list[Block]:
    kind, settings = results.attrs["bayesgauge_kind"], settings_of(results)
    if kind == "plan":
        return [_designs(results, settings)]
    if kind == "plan-more":
        return [_further_data(results, settings)]
    variances = variance_names(results)
    return [block for line in lines(results) for block in _scenario(line, settings, variances)]


def _further_data(results: xr.Dataset, settings: Json) -> TextTable:
    rows = [
        [x["option"], f"{x['amount']:,}", f"{x['cost']:,.10g}", chance(x["assurance"])]
        for x in lines(results)
    ]
    best = (
        "The first is the cheapest with" if results["meets"][0] else "Even this much does not give"
    )
    caveat = "A gauge near a threshold may never be decided."
    note = f"{best} a chance of {settings['target']:.0%}. {caveat}"
    return TextTable(["Further data", "How many", "Cost", "Chance of a verdict"], rows, note)


def _designs(results: xr.Dataset, settings: Json) -> TextTable:
    rows = []
    for x in lines(results):
        sizes = [f"{x['cost']:,.10g}", significant(x["width"]), significant(x["se"])]
        name = f"{x['plan']} (usual)" if x.get("usual") else x["plan"]
        rows.append([name, *sizes, chance(x["power"]), chance(x["assurance"])])
    criterion, target = settings["criterion"], settings["target"]
    order = f"cheapest with {criterion} {target:g}" if target else f"best {criterion}"
    baseline = f" and a baseline of {settings['baseline_n']:,}" if settings["baseline_n"] else ""
    most = float(from_base("pct_rr", settings["min_rho"]))
    note = (
        f"Width: of the {percent(settings['ci_prob'])} interval for %R&R, on average. Power: to "
        f"show that %R&R is under {most:.3g} (ρ > {settings['min_rho']:.4g}). Assurance: the "
        "chance of settling on one class."
    )
    if criterion == "assurance" and results["assurance"].max() < _SELDOM:
        note += " That is so rare here that a verdict may well be a wrong one: do not choose by it."
    title = f"For a %R&R of {settings['pct_rr']:g}{baseline}, {order} first"
    design = "Units x readings"
    if "operator_share" in settings:
        design = "Parts x operators x trials"
        shares = f"biases are {percent(settings['operator_share'])} of the gauge's variance"
        if interaction := settings.get("interaction_share"):
            shares += f", and whose interaction with the parts is {percent(interaction)}"
        note = (
            f"For {'these operators' if settings['fixed_operators'] else 'any operator'}, whose "
            f"{shares}. The usual design is shown whether or not it qualifies. {note}"
        )
    header = [design, "Cost", "Width", "SE of ρ", "Power", "Assurance"]
    return TextTable(header, rows, note, title)


def _scenario(line: Json, settings: Json, variances: Sequence[str]) -> list[Block]:
    shown = _SHOWN_BY_DESIGN.get(settings.get("design", ""), _SHOWN)

    def cell(measure: str, name: str, column: str) -> str:
        value = line[measure][name][column]
        if np.isnan(value):
            return MISSING
        if measure == "bias" and abs(value) < 1e-5 * line["se"][name][column] < np.inf:
            value = 0.0  # within the error of the quadrature
        text = f"{value:.3f}" if measure in _SHARES else significant(value)
        error = line.get(f"{measure}_mcse", {}).get(name, {}).get(column, np.nan)
        with_error = measure in ("bias", "coverage") and np.isfinite(error)
        return f"{text} ±{significant(error, 1)}" if with_error else text

    def table(corner: str, headings: dict[str, str]) -> list[Block]:
        known = line[list(headings)[-1]]
        rows = [
            [f"{describe(name).label} {column}", *(cell(x, name, column) for x in headings)]
            for name in known
            if name in shown or len(known) < 10
            for column, value in known[name].items()
            if not np.isnan(value)
        ]
        return [TextTable([corner, *headings.values()], rows)] if rows else []

    how = "by quadrature"
    if "replications" in settings:
        how = f"{settings['replications']:,} replications, ± Monte Carlo error"
    tests = [[k, significant(x), significant(line["power"][k])] for k, x in line["size"].items()]
    truth = ", ".join(f"{describe(name).label} = {line[name]:g}" for name in variances)
    tables: list[Block] = [
        f"{_plan_in_words(line['plan'], settings)}, {truth} ({how})",
        *table("Estimator", {"bias": "Bias", "se": "SE", "rmse": "RMSE"}),
        *table(f"{percent(line['ci_prob'])} interval", _INTERVAL_HEADINGS),
        TextTable(["Test", "Size", "Power"], tests),
    ]
    failed = failure_counts(line.get("estimate_failed", {}), line.get("failed", {}))
    return [*tables, f"Failed fits: {failed}."] if failed else tables


def _plan_in_words(plan: str, settings: Json) -> str:
    """Such as "10x3x2 crossed", or "3x5x5 precision (site x day x trials)"."""
    words = f"{plan} {settings.get('design', '')}".strip()
    if "factors" not in settings:
        return words
    fixed = f"; fixed: {', '.join(settings['fixed'])}" if settings["fixed"] else ""
    return f"{words} ({' x '.join(settings['factors'])} x trials{fixed})"


def failure_counts(*counts: Mapping[str, int]) -> str:
    failed = {name: n for by_method in counts for name, n in by_method.items() if n}
    return ", ".join(f"{name} {n:,}" for name, n in failed.items())
