"""Plots of the estimates: intervals, the posterior, the history's effect, and a ranking."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayesgauge.analysis.assessment import Assessment, Density
from bayesgauge.core.errors import InputError
from bayesgauge.report.overview import Overview
from bayesgauge.report.plots import canvas
from bayesgauge.report.plots.canvas import (
    ALONE,
    BAYESIAN,
    BLUE,
    CLASSICAL,
    GREY,
    VERMILION,
    AxesLike,
    literal,
)
from bayesgauge.report.sections import label, level

PANELS = ("pct_rr", "sd_error", "sd_unit", "sd_total")
_MOST_RANKED = 40


def intervals(found: Assessment, *axes: Axes) -> None:
    """A panel for each of %R&R, σ_ε, σ_u and σ_t, as far as there are axes."""
    for name, ax in zip(PANELS, axes, strict=False):
        row, ci = found.table.side_by_side(name), level(found)
        CLASSICAL.whisker(ax, 1, row.estimate, row.confidence, f"Classical, {ci} confidence")
        if found.table.bayesian:
            BAYESIAN.whisker(ax, 0, row.median, row.credible, f"Bayesian, {ci} credible")
        ax.set(ylim=(-0.8, 1.8), yticks=[], xlim=(0, None))
        ax.set_ylabel(literal(label(found, name), 16), rotation=0, ha="right", va="center")
        canvas.plain_ticks(ax.xaxis, 5)
        if name == "pct_rr":
            ax.set_xlim(0, min(ax.get_xlim()[1], 100))
            canvas.bands(ax, found.settings.rules["pct_rr"].cuts, named=False)
            canvas.legend(ax, 1 if len(axes) == 1 else 2)


def posterior(found: Assessment, ax: Axes) -> None:
    _density(ax, found.densities["bayes"], "Posterior", filled=True)
    row, top = found.table.side_by_side("pct_rr"), ax.get_ylim()[1]
    CLASSICAL.whisker(ax, -top * 0.07, row.estimate, row.confidence, f"{level(found)} confidence")
    BAYESIAN.whisker(ax, -top * 0.14, row.median, row.credible, f"{level(found)} credible")
    _frame_density(found, ax, top)


def history(found: Assessment, ax: Axes) -> None:
    _density(ax, found.densities["bayes"], "With history", filled=True)
    _density(ax, found.densities["bayes-study-only"], "Study alone", filled=False)
    table, top = found.table, ax.get_ylim()[1]
    for depth, name, style in ((0.07, "bayes-study-only", ALONE), (0.14, "bayes", BAYESIAN)):
        median, ends = table.estimate("pct_rr", name), table.interval("pct_rr", name)
        style.whisker(ax, -top * depth, median, ends)
    _frame_density(found, ax, top)


def _density(ax: Axes, density: Density, name: str, filled: bool) -> None:
    edges = np.linspace(*density.range, len(density.mass) + 1)
    heights = density.mass / np.diff(edges)
    if filled:
        ax.stairs(heights, edges, label=name, zorder=2, color=VERMILION, fill=True, alpha=0.75)
    else:
        ax.stairs(heights, edges, label=name, zorder=2, color="black", linestyle="--")


def _frame_density(found: Assessment, ax: Axes, top: float) -> None:
    cuts = found.settings.rules["pct_rr"].cuts
    right = min(max(ax.get_xlim()[1], 1.3 * cuts[0]), 100)
    ax.set(xlim=(0, right), ylim=(-0.21 * top, 1.15 * top), yticks=[])
    ax.set(xlabel="%R&R", ylabel="Probability density")
    canvas.bands(ax, cuts, named=True)
    canvas.legend(ax)


def components(found: Assessment, ax: Axes) -> None:
    names = {"pct_contribution": "Gauge,\n% of variance", "icc": "Units,\n% of variance"}
    names["pct_rr"] = "Gauge,\n% of SD"
    if found.limits.given:
        names["pct_tolerance"] = "Gauge,\n% of tolerance"
    rows = [found.table.side_by_side(name) for name in names]
    scale = np.array([100 if name == "icc" else 1 for name in names])

    def bars(shift: float, school: str, colour: str, values: list[tuple[float, ...]]) -> None:
        heights, low, high = scale * np.transpose(values)
        places = np.arange(len(rows)) + shift
        hatch, key = ("//", "") if shift > 0 else ("", f"{level(found)} interval")
        ax.bar(places, heights, 0.34, color=colour, hatch=hatch, edgecolor="white", label=school)
        ax.vlines(places, low, high, color="black", linewidth=1.2, label=key)

    shift = 0.18 if found.table.bayesian else 0
    bars(-shift, "Classical", BLUE, [(row.estimate, *row.confidence) for row in rows])
    if found.table.bayesian:
        bars(shift, "Bayesian", VERMILION, [(row.median, *row.credible) for row in rows])
    ax.set(xticks=range(len(rows)), xticklabels=list(names.values()), ylabel="Percent")
    ax.set_ylim(bottom=0)
    canvas.legend(ax)


@canvas.one_at_a_time
def draw_ranking(overview: Overview, ax: AxesLike = None, *, managed: bool = True) -> Figure:
    if not overview.assessed:
        raise InputError("No study could be analysed, so there is nothing to rank.")
    shown, total = list(overview.worst_first)[:_MOST_RANKED], len(overview.assessed)
    axes = canvas.axes_for(ax, 1, (canvas.SIZE[0], 1.2 + 0.21 * len(shown)), managed=managed)[0]
    for i, name in enumerate(shown):
        row = overview.assessed[name].table.side_by_side("pct_rr")
        CLASSICAL.whisker(axes, i - 0.18, row.estimate, row.confidence, "" if i else "Classical")
        if not np.isnan(row.median):
            BAYESIAN.whisker(axes, i + 0.18, row.median, row.credible, "" if i else "Bayesian")
    cuts = overview.settings.rules["pct_rr"].cuts
    axes.set_yticks(range(len(shown)), [literal(x, 22) for x in shown], fontfamily=canvas.fonts())
    right = min(max(axes.get_xlim()[1], 1.15 * cuts[1]), 100)
    axes.set(ylim=(len(shown) - 0.4, -0.6), xlim=(0, right))
    part = f"; the worst {len(shown)} of {total:,}" if len(shown) < total else ""
    axes.set_xlabel(f"%R&R, with classes at {cuts[0]:g} and {cuts[1]:g}{part}")
    axes.grid(axis="y", color=GREY, alpha=0.15)
    canvas.bands(axes, cuts, named=False)
    canvas.legend(axes)
    return canvas.finish([axes])
