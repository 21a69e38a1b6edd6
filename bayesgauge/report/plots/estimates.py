"""Plots of the estimates: intervals, the posterior, the history's effect, and a ranking."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayesgauge.core.errors import InputError, choice
from bayesgauge.report.overview import Overview
from bayesgauge.report.plots import canvas
from bayesgauge.report.plots import readings as data_plots
from bayesgauge.report.plots.canvas import BAYESIAN, CLASSICAL, GREY, VERMILION, literal, whisker
from bayesgauge.report.view import View

_PANELS = ("pct_rr", "sd_error", "sd_unit", "sd_total")
_MOST_RANKED = 40


def intervals(view: View, *axes: Axes) -> None:
    """A panel for each of %R&R, σ_ε, σ_u and σ_t, as far as there are axes."""
    for i, (name, ax) in enumerate(zip(_PANELS, axes, strict=False)):
        whisker(
            ax,
            1,
            view.estimate(name, "reml"),
            view.interval(name, "classical"),
            CLASSICAL,
            f"Classical, {view.level} confidence",
        )
        if view.bayesian:
            whisker(
                ax,
                0,
                view.estimate(name, "bayes"),
                view.interval(name, "bayes"),
                BAYESIAN,
                f"Bayesian, {view.level} credible",
            )
        ax.set(ylim=(-0.8, 1.8), yticks=[], xlim=(0, None))
        ax.set_ylabel(literal(view.label(name), 16), rotation=0, ha="right", va="center")
        canvas.plain_ticks(ax.xaxis, 5)
        if i == 0:
            ax.set_xlim(0, min(ax.get_xlim()[1], 100))
            canvas.bands(ax, _cuts(view.record), named=False)
            canvas.legend(ax, 1 if len(axes) == 1 else 2)


def posterior(view: View, ax: Axes) -> None:
    _density(view, ax, "bayes", "Posterior", color=VERMILION, fill=True, alpha=0.75)
    _frame_density(
        view,
        ax,
        [
            ("reml", "classical", CLASSICAL, f"{view.level} confidence"),
            ("bayes", "bayes", BAYESIAN, f"{view.level} credible"),
        ],
    )


def history(view: View, ax: Axes) -> None:
    _density(view, ax, "bayes", "With history", color=VERMILION, fill=True, alpha=0.75)
    _density(view, ax, "bayes-study-only", "Study alone", color="black", linestyle="--")
    alone = {"color": "black", "marker": "D"}
    _frame_density(
        view,
        ax,
        [("bayes-study-only", "bayes-study-only", alone, ""), ("bayes", "bayes", BAYESIAN, "")],
    )


def _density(view: View, ax: Axes, name: str, label: str, **style: Any) -> None:
    stored = view.record["_densities"][name]
    low, high = stored["range"]
    edges = np.linspace(low, high, len(stored["mass"]) + 1)
    ax.stairs(
        np.array(stored["mass"], dtype=float) / np.diff(edges),
        edges,
        label=label,
        zorder=2,
        **style,
    )


def _frame_density(
    view: View, ax: Axes, whiskers: list[tuple[str, str, dict[str, str], str]]
) -> None:
    top = ax.get_ylim()[1]
    for i, (estimator, method, style, label) in enumerate(whiskers):
        whisker(
            ax,
            -top * 0.07 * (i + 1),
            view.estimate("pct_rr", estimator),
            view.interval("pct_rr", method),
            style,
            label,
        )
    cuts = _cuts(view.record)
    ax.set(
        xlim=(0, min(max(ax.get_xlim()[1], 1.3 * cuts[0]), 100)),
        ylim=(-0.21 * top, 1.15 * top),
        yticks=[],
    )
    ax.set(xlabel="%R&R", ylabel="Probability density")
    canvas.bands(ax, cuts, named=True)
    canvas.legend(ax)


def components(view: View, ax: Axes) -> None:
    rows = [
        ("pct_contribution", 1, "Gauge,\n% of variance"),
        ("icc", 100, "Units,\n% of variance"),
        ("pct_rr", 1, "Gauge,\n% of SD"),
    ]
    rows += [("pct_tolerance", 1, "Gauge,\n% of tolerance")] * ("pct_tolerance" in view.parameters)
    schools = [("reml", "classical", CLASSICAL, "Classical")] + [
        ("bayes", "bayes", BAYESIAN, "Bayesian")
    ] * view.bayesian
    for j, (estimator, method, style, label) in enumerate(schools):
        places = np.arange(len(rows)) + 0.36 * (j - (len(schools) - 1) / 2)
        heights = [factor * view.estimate(name, estimator) for name, factor, _ in rows]
        ends = np.array(
            [np.multiply(factor, view.interval(name, method)) for name, factor, _ in rows]
        )
        ax.bar(
            places,
            heights,
            0.34,
            color=style["color"],
            hatch="//" * j,
            edgecolor="white",
            label=label,
        )
        ax.vlines(
            places,
            ends[:, 0],
            ends[:, 1],
            color="black",
            linewidth=1.2,
            label=f"{view.level} interval" * (j == 0),
        )
    ax.set(
        xticks=range(len(rows)),
        xticklabels=[label for _, _, label in rows],
        ylabel="Percent",
        ylim=(0, None),
    )
    canvas.legend(ax)


def _cuts(record: dict[str, Any]) -> list[float]:
    return list(record["decision"]["rules"]["pct_rr"]["cuts"])


PLOTS: dict[str, tuple[Callable[..., None], str]] = {
    "intervals": (intervals, "Confidence and credible intervals, side by side."),
    "posterior": (posterior, "The posterior of %R&R over the classes."),
    "history": (
        history,
        "The posterior of %R&R and its credible interval, with and without history.",
    ),
    "components": (components, "Components of variation."),
    "readings": (data_plots.readings, "Readings by unit."),
    "range": (
        data_plots.range_chart,
        "Range chart. A point above the limit is a unit that repeats badly.",
    ),
    "mean": (
        data_plots.mean_chart,
        "Mean chart. The limits show the gauge's error, so with a good gauge most units fall "
        "outside.",
    ),
    "residuals": (
        data_plots.residuals,
        "Residuals against the unit's mean. Look for a funnel or stray points.",
    ),
    "predictive": (
        data_plots.predictive,
        "Posterior predictive check. If the model fits, few points leave the band.",
    ),
}


def lacking(view: View, kind: str) -> str:
    """What a plot needs that this result does not have, if anything."""
    charts = view.group("charts")
    if kind == "posterior" and not view.bayesian:
        return "a posterior; use another engine than none"
    if kind == "history" and "bayes-study-only" not in view.methods:
        return "history and a posterior"
    if PLOTS[kind][0].__module__ == data_plots.__name__ and charts is None:
        return "the readings, not just an ANOVA table"
    if kind == "predictive" and (charts is None or "predicted" not in charts):
        return "posterior predictive draws, and at most 10,000 readings"
    return ""


def draw(view: View, kind: str, ax: Any = None, *, managed: bool = True) -> Figure:
    if missing := lacking(view, choice("The plot", kind, PLOTS)):
        raise InputError(f"The {kind} plot needs {missing}.")
    panels = len(_PANELS) if kind == "intervals" else 1
    axes = canvas.axes_for(ax, panels, managed=managed)[:panels]
    PLOTS[kind][0](view, *axes)
    return canvas.finish(axes)


def draw_ranking(overview: Overview, ax: Any = None, *, managed: bool = True) -> Figure:
    if not overview.records:
        raise InputError("No study could be analysed, so there is nothing to rank.")
    ranked = overview.results("pct_rr")
    shown = ranked.head(_MOST_RANKED)
    axes = canvas.axes_for(ax, 1, (canvas.SIZE[0], 1.2 + 0.21 * len(shown)), managed=managed)[0]
    for i, (_, *values) in enumerate(shown.itertuples()):
        whisker(axes, i - 0.18, values[0], values[1:3], CLASSICAL, "Classical" * (i == 0))
        if not np.isnan(values[3]):
            whisker(axes, i + 0.18, values[3], values[4:], BAYESIAN, "Bayesian" * (i == 0))
    cuts = _cuts(overview.first)
    axes.set_yticks(
        range(len(shown)), [literal(name, 22) for name in shown.index], fontfamily=canvas.fonts()
    )
    axes.set(
        ylim=(len(shown) - 0.4, -0.6), xlim=(0, min(max(axes.get_xlim()[1], 1.15 * cuts[1]), 100))
    )
    part = f"; the worst {len(shown)} of {len(ranked):,}" if len(shown) < len(ranked) else ""
    axes.set_xlabel(f"%R&R, with classes at {cuts[0]:g} and {cuts[1]:g}{part}")
    axes.grid(axis="y", color=GREY, alpha=0.15)
    canvas.bands(axes, cuts, named=False)
    canvas.legend(axes)
    return canvas.finish([axes])
