"""Plots of the readings, from the `charts` group of a result."""

from typing import TypeAlias

import numpy as np
from matplotlib.axes import Axes

from bayesgauge.analysis.assessment import Assessment
from bayesgauge.core.numerics import Array
from bayesgauge.report.plots import canvas
from bayesgauge.report.plots.canvas import BLUE, GREY, VERMILION, literal

Charts: TypeAlias = dict[str, Array]


def by_unit(found: Assessment, charts: Charts, ax: Axes) -> None:
    _dots(ax, charts["position"], charts["value"], label="Reading")
    width = float(np.clip(220 / charts["mean"].size, 1.5, 12))
    ax.plot(charts["mean"], "_", color=VERMILION, markersize=width, label="Unit mean")
    limits = [found.limits.lsl, found.limits.usl]
    low, high = ax.get_ylim()
    # Far limits would squash the readings into a line.
    near = [x for x in limits if x is not None and 2 * low - high < x < 2 * high - low]
    for i, limit in enumerate(near):
        ax.axhline(limit, color="black", linestyle="--", linewidth=0.9, label="" if i else "Limit")
    _label_units(found, charts, ax, _quantity(found))


def range_chart(found: Assessment, charts: Charts, ax: Axes) -> None:
    _control_chart(found, charts, ax, "range", "Range")
    ax.set_ylim(bottom=0)


def mean_chart(found: Assessment, charts: Charts, ax: Axes) -> None:
    _control_chart(found, charts, ax, "mean", "Unit mean")


def residuals(found: Assessment, charts: Charts, ax: Axes) -> None:
    ax.axhline(0, color=GREY, linewidth=0.8)
    _dots(ax, charts["mean"][charts["position"]], charts["residual"])
    ax.set(xlabel=_quantity(found, "Unit mean"), ylabel=_quantity(found, "Residual"))
    canvas.plain_ticks(ax.xaxis, 4)
    canvas.plain_ticks(ax.yaxis)


def predictive(found: Assessment, charts: Charts, ax: Axes) -> None:
    low, middle, high = charts["predicted"].T
    place = 100 * (np.arange(middle.size) + 0.5) / middle.size
    key = "95% of replicated studies"
    ax.fill_between(place, low, high, color=VERMILION, alpha=0.25, linewidth=0, label=key)
    ax.plot(place, middle, color=VERMILION, linewidth=1)
    _dots(ax, place, charts["ordered"], label="This study")
    ax.set(xlabel="Percentile of the residuals", ylabel=_quantity(found, "Residual"))
    canvas.plain_ticks(ax.yaxis)
    canvas.legend(ax)


def _control_chart(found: Assessment, charts: Charts, ax: Axes, name: str, label: str) -> None:
    # Limits depend on the number of readings. Sorting by it turns a thicket into a few steps.
    order = np.argsort(charts["mean_limits"][:, 0], kind="stable")
    values, limits = charts[name][order], charts[f"{name}_limits"][order]
    edges = np.arange(values.size + 1) - 0.5
    for j, title in enumerate(("Control limits", "Centre", "")):
        line = ax.stairs(limits[:, j], edges, baseline=None, color="black", label=title, zorder=3)
        line.set(linestyle="-" if j == 1 else "--", linewidth=0.8)
    units = np.arange(values.size)
    beyond = (values > limits[:, 2]) & (name == "range")
    _dots(ax, units[~beyond], values[~beyond])
    if beyond.any():
        key = "Above the limit"
        ax.plot(units[beyond], values[beyond], "^", color=VERMILION, markersize=5, label=key)
    _label_units(found, charts, ax, _quantity(found, label), order)


def _label_units(
    found: Assessment, charts: Charts, ax: Axes, quantity: str, order: Array | None = None
) -> None:
    labels = charts["label"]
    moved = order is not None and (np.diff(order) < 0).any()
    labels = labels[order] if moved else labels
    ticks = np.arange(0, labels.size, -(-labels.size // 15))
    texts = [literal(label, 14) for label in labels[ticks]]
    crowded = max(map(len, texts)) * len(texts) > 40 or not "".join(texts).isascii()
    ax.set_xticks(ticks, texts, rotation=90 if crowded else 0, fontfamily=canvas.fonts())
    units, name = found.study.units, "Unit / operator" if found.by_operators else "Unit"
    part = f" ({labels.size:,} of {units:,}, evenly spaced)" if labels.size < units else ""
    ax.set(xlabel=f"{name}{', by number of readings' if moved else ''}{part}", ylabel=quantity)
    canvas.plain_ticks(ax.yaxis)
    canvas.legend(ax)


def _dots(ax: Axes, x: Array, y: Array, label: str = "") -> None:
    (dots,) = ax.plot(x, y, "o", color=BLUE, alpha=0.75, markeredgewidth=0, label=label)
    dots.set(markersize=2.5 if len(x) > 150 else 4.5, rasterized=len(x) > 1500, clip_on=False)


def _quantity(found: Assessment, name: str = "") -> str:
    source = found.study.source
    name = name or (source.values[0] if len(source.values) == 1 else "Reading")
    unit = source.measured_in
    return literal(f"{name} ({unit})" if unit and unit not in name.partition(" ")[2] else name, 32)
