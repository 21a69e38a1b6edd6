"""Plots of the readings, from the `charts` group of a result."""

from typing import TypeAlias

import numpy as np
from matplotlib.axes import Axes

from bayesgauge.analysis.assessment import Analysis, Assessment
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.report.plots import canvas
from bayesgauge.report.plots.canvas import BLUE, GREY, VERMILION, literal

Charts: TypeAlias = dict[str, Array]


def by_unit(found: Assessment, charts: Charts, ax: Axes) -> None:
    units, cells = np.unique(charts["part"], return_inverse=True)
    data = found.study.require_data()
    dots(ax, cells[charts["position"]], charts["value"], label="Reading")
    means, width = data.origin + data.unit_means[units], float(np.clip(220 / units.size, 1.5, 12))
    ax.plot(means, "_", color=VERMILION, markersize=width, label="Part mean")
    limits = [found.limits.lsl, found.limits.usl]
    low, high = ax.get_ylim()
    # Far limits would squash the readings into a line.
    near = [x for x in limits if x is not None and 2 * low - high < x < 2 * high - low]
    for i, limit in enumerate(near):
        ax.axhline(limit, color="black", linestyle="--", linewidth=0.9, label="" if i else "Limit")
    label_parts(found, ax, units, quantity(found))


def range_chart(found: Assessment, charts: Charts, ax: Axes) -> None:
    _control_chart(found, charts, ax, "range", "Range")
    ax.set_ylim(bottom=0)


def mean_chart(found: Assessment, charts: Charts, ax: Axes) -> None:
    _control_chart(found, charts, ax, "mean", "Mean")


def residuals(found: Assessment, charts: Charts, ax: Axes) -> None:
    ax.axhline(0, color=GREY, linewidth=0.8)
    dots(ax, charts["mean"][charts["position"]], charts["residual"])
    ax.set(xlabel=quantity(found, "Mean"), ylabel=quantity(found, "Residual"))
    canvas.plain_ticks(ax.xaxis, 4)
    canvas.plain_ticks(ax.yaxis)


def predictive(found: Assessment, charts: Charts, ax: Axes) -> None:
    low, middle, high = charts["predicted"].T
    place = 100 * (np.arange(middle.size) + 0.5) / middle.size
    key = "95% of replicated studies"
    ax.fill_between(place, low, high, color=VERMILION, alpha=0.25, linewidth=0, label=key)
    ax.plot(place, middle, color=VERMILION, linewidth=1)
    dots(ax, place, charts["ordered"], label="This study")
    ax.set(xlabel="Percentile of the residuals", ylabel=quantity(found, "Residual"))
    canvas.plain_ticks(ax.yaxis)
    canvas.legend(ax)


def _control_chart(found: Assessment, charts: Charts, ax: Axes, name: str, label: str) -> None:
    # Limits depend on the number of readings. Sorting by it turns a thicket into a few steps.
    order = np.lexsort([charts["mean_limits"][:, 0], charts["operator"]])
    values, limits = charts[name][order], charts[f"{name}_limits"][order]
    edges = np.arange(values.size + 1) - 0.5
    for j, title in enumerate(("Control limits", "Centre", "")):
        line = ax.stairs(limits[:, j], edges, baseline=None, color="black", label=title, zorder=3)
        line.set(linestyle="-" if j == 1 else "--", linewidth=0.8)
    places = np.arange(values.size)
    beyond = (values > limits[:, 2]) & (name == "range")
    dots(ax, places[~beyond], values[~beyond])
    if beyond.any():
        key = "Above the limit"
        ax.plot(places[beyond], values[beyond], "^", color=VERMILION, markersize=5, label=key)
    by_operator = np.argsort(charts["operator"], kind="stable")
    moved = ", by number of readings" if (order != by_operator).any() else ""
    label_parts(found, ax, charts["part"][order], quantity(found, label), moved)
    if found.study.operators > 1:
        operators, starts = np.unique(charts["operator"][order], return_index=True)
        for each, its in zip(
            np.split(places, starts[1:]), np.split(values, starts[1:]), strict=True
        ):
            ax.plot(each, its, color=BLUE, linewidth=0.6, alpha=0.6)
        for start in starts[1:]:
            ax.axvline(start - 0.5, color=GREY, linewidth=0.6)
        middles = (starts + np.append(starts[1:], places.size) - 1) / 2
        name_ticks(ax, middles, found.study.require_data().operator_labels[operators])
        ax.set_xlabel(f"Each operator's parts{moved}")


def label_parts(found: Assessment, ax: Axes, units: Array, ylabel: str, more: str = "") -> None:
    name_ticks(ax, np.arange(units.size), found.study.require_data().labels[units])
    total = found.study.units
    part = f" ({units.size:,} of {total:,}, evenly spaced)" if units.size < total else ""
    ax.set(xlabel=f"Part{more}{part}", ylabel=ylabel)
    canvas.plain_ticks(ax.yaxis)
    canvas.legend(ax, 4)


def name_ticks(ax: Axes, places: Array, labels: Array) -> None:
    shown = slice(None, None, -(-labels.size // 15))
    texts = [literal(label, 14) for label in labels[shown]]
    crowded = max(map(len, texts)) * len(texts) > (40 if "".join(texts).isascii() else 20)
    ax.set_xticks(places[shown], texts, rotation=90 if crowded else 0, fontfamily=canvas.fonts())


def dots(ax: Axes, x: Array, y: Array, label: str = "") -> None:
    (dots,) = ax.plot(x, y, "o", color=BLUE, alpha=0.75, markeredgewidth=0, label=label)
    dots.set(markersize=2.5 if len(x) > 150 else 4.5, rasterized=len(x) > 1500, clip_on=False)


def quantity(found: Analysis, name: str = "") -> str:
    source = found.study.source
    name = name or (source.values[0] if len(source.values) == 1 else "Reading")
    unit = source.measured_in
    return literal(f"{name} ({unit})" if unit and unit not in name.partition(" ")[2] else name, 32)
