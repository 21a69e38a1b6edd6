"""Plots of the estimates: intervals, the posterior, the history's effect, and a ranking."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d

from bayesgauge.analysis.assessment import Assessment, Density
from bayesgauge.core.data.study import design_of
from bayesgauge.core.errors import InputError
from bayesgauge.core.rules import CLASSES
from bayesgauge.report import engineer
from bayesgauge.report.numbers import chance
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
from bayesgauge.report.remarks import remarks_on
from bayesgauge.report.sections import level
from bayesgauge.report.sources import these_in_short

PANELS = {
    "pct_rr": "%R&R",
    "sd_error": "Repeatability,\n$\\sigma_\\epsilon$",
    "sd_unit": "Part to part,\n$\\sigma_u$",
    "sd_total": "Total,\n$\\sigma_t$",
}
_MOST_RANKED = 40


def intervals(found: Assessment, *axes: Axes) -> None:
    """A panel for each of %R&R, σ_ε, σ_u and σ_t, as far as there are axes."""
    for name, ax in zip(PANELS, axes, strict=False):
        row, ci = found.table.side_by_side(name), level(found)
        CLASSICAL.whisker(ax, 1, row.estimate, row.confidence, f"Classical, {ci} confidence")
        if found.table.bayesian:
            BAYESIAN.whisker(ax, 0, row.median, row.credible, f"Bayesian, {ci} credible")
        ax.set(ylim=(-0.8, 1.8), yticks=[], xlim=(0, None))
        unit = found.study.source.measured_in if name != "pct_rr" else ""
        ax.set_ylabel(
            PANELS[name] + (f" ({literal(unit, 8)})" if unit else ""),
            rotation=0,
            ha="right",
            va="center",
        )
        canvas.plain_ticks(ax.xaxis, 5)
        if name == "pct_rr":
            ax.set_xlim(0, min(ax.get_xlim()[1], 100))
            canvas.bands(ax, found.settings.rules["pct_rr"].cuts)
            canvas.legend(ax, 1 if len(axes) == 1 else 2)


def posterior(found: Assessment, ax: Axes) -> None:
    """The question that heads the verdict is filled. With operators, the other is a line."""
    curves = {
        "bayes": remarks_on(found).posterior,
        "these": these_in_short(design_of(found.study)).capitalize(),
    }
    head = "these" if found.whom == "these" and "these" in found.densities else "bayes"
    for name in curves.keys() & found.densities.keys() - {head}:
        _density(ax, found.densities[name], curves[name], filled=False)
    _density(ax, found.densities[head], curves[head], filled=True)
    row = found.table.side_by_side("pct_rr_fixed" if head == "these" else "pct_rr")
    top = ax.get_ylim()[1]
    CLASSICAL.whisker(ax, -top * 0.08, row.estimate, row.confidence, f"{level(found)} confidence")
    BAYESIAN.whisker(ax, -top * 0.18, row.median, row.credible, f"{level(found)} credible")
    decision = found.decision_for("these" if head == "these" else "any")
    chances = decision.outcomes["pct_rr"].probabilities
    _frame_density(found, ax, top, [f"{name}\n{chance(p)}" for name, p in chances.items()])


def history(found: Assessment, ax: Axes) -> None:
    _density(ax, found.densities["bayes"], "With history", filled=True)
    _density(ax, found.densities["bayes-study-only"], "Study alone", filled=False)
    table, top = found.table, ax.get_ylim()[1]
    for depth, name, style in ((0.08, "bayes-study-only", ALONE), (0.18, "bayes", BAYESIAN)):
        median, ends = table.estimate("pct_rr", name), table.interval("pct_rr", name)
        style.whisker(ax, -top * depth, median, ends)
    _frame_density(found, ax, top, CLASSES)


def _density(ax: Axes, density: Density, name: str, filled: bool) -> None:
    """A curve through the bins. A little blurring hides the noise of draws, and keeps the mass."""
    edges = np.linspace(*density.range, len(density.mass) + 1)
    if not edges[-1] > edges[0]:
        return
    mass = np.nan_to_num(density.mass)
    middle_half = np.ptp(np.searchsorted(mass.cumsum(), [0.25, 0.75]))  # in bins
    below = np.cumsum([0, *gaussian_filter1d(mass, max(0.5, middle_half / 7))])
    x = np.linspace(edges[0], edges[-1], 300)
    heights = np.maximum(CubicSpline(edges, below)(x, 1), 0)
    if filled:
        ax.fill_between(x, heights, label=name, zorder=2, color=VERMILION, alpha=0.7, linewidth=0)
    else:
        ax.plot(x, heights, "--", label=name, zorder=3, color="black", linewidth=1)


def _frame_density(found: Assessment, ax: Axes, top: float, names: Sequence[str]) -> None:
    cuts = found.settings.rules["pct_rr"].cuts
    right = min(max(ax.get_xlim()[1], 1.3 * cuts[1]), 100)
    ax.set(xlim=(0, right), ylim=(-0.27 * top, 1.4 * top), yticks=[])
    ax.set(xlabel="%R&R", ylabel="Probability density")
    if not found.misleads:
        canvas.bands(ax, cuts, names)
    canvas.legend(ax, 4 if ax.bbox.width > 5.5 * ax.figure.dpi else 2)


def components(found: Assessment, ax: Axes) -> None:
    """Minitab's chart of the estimates, with the confidence interval of each %Study var."""
    sources = engineer.charted_sources(found)
    measures = {"%Contribution": [(x.estimate / 10) ** 2 for x in sources.values()]}
    measures["%Study var"] = [x.estimate for x in sources.values()]
    if found.limits.given:
        per_cent = found.table.side_by_side("pct_tolerance").estimate / measures["%Study var"][0]
        measures["%Tolerance"] = [per_cent * x for x in measures["%Study var"]]
    width = 0.8 / len(measures)
    places = np.arange(len(sources)) - 0.4 + width / 2
    for i, (name, heights) in enumerate(measures.items()):
        colour, hatch = (canvas.PALETTE[5], BLUE, canvas.PALETTE[4])[i], ("..", "", "//")[i]
        ax.bar(
            places + i * width,
            heights,
            width,
            color=colour,
            hatch=hatch,
            edgecolor="white",
            label=name,
        )
    low, high = np.transpose([x.confidence for x in sources.values()])
    ax.vlines(places + width, low, high, color="black", linewidth=1.2)
    ax.set(xticks=range(len(sources)), xticklabels=list(sources), ylabel="Percent")
    ax.set_ylim(bottom=0)
    canvas.legend(ax)


@canvas.one_at_a_time
def draw_ranking(overview: Overview, ax: AxesLike = None, *, managed: bool = True) -> Figure:
    if not overview.assessed:
        raise InputError("No study could be analysed, so there is nothing to rank.")
    ranked = [name for name in overview.in_order if name not in overview.apart] or overview.apart
    shown, total = ranked[:_MOST_RANKED], len(ranked)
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
    canvas.bands(axes, cuts)
    canvas.legend(axes)
    return canvas.finish([axes])
