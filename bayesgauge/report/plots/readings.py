"""Plots of the readings, from the `charts` group of a result."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from bayesgauge.report.plots import canvas
from bayesgauge.report.plots.canvas import BLUE, GREY, VERMILION, literal
from bayesgauge.report.view import View


def readings(view: View, ax: Axes) -> None:
    charts = _charts(view)
    _dots(ax, charts["position"], charts["value"], label="Reading")
    width = float(np.clip(220 / charts["mean"].size, 1.5, 12))
    ax.plot(charts["mean"], "_", color=VERMILION, markersize=width, label="Unit mean")
    limits = [view.record["limits"][end] for end in ("lsl", "usl")]
    low, high = ax.get_ylim()
    # Far limits would squash the readings into a line.
    near = [x for x in limits if x is not None and 2 * low - high < x < 2 * high - low]
    for i, limit in enumerate(near):
        ax.axhline(limit, color="black", linestyle="--", linewidth=0.9, label="Limit" * (i == 0))
    _by_unit(view, ax, _quantity(view))


def range_chart(view: View, ax: Axes) -> None:
    _control_chart(view, ax, "range", "Range")
    ax.set_ylim(bottom=0)


def mean_chart(view: View, ax: Axes) -> None:
    _control_chart(view, ax, "mean", "Unit mean")


def residuals(view: View, ax: Axes) -> None:
    charts = _charts(view)
    ax.axhline(0, color=GREY, linewidth=0.8)
    _dots(ax, charts["mean"][charts["position"]], charts["residual"])
    ax.set(xlabel=_quantity(view, "Unit mean"), ylabel=_quantity(view, "Residual"))
    canvas.plain_ticks(ax.xaxis, 4)
    canvas.plain_ticks(ax.yaxis)


def predictive(view: View, ax: Axes) -> None:
    charts = _charts(view)
    low, middle, high = charts["predicted"].T
    place = 100 * (np.arange(middle.size) + 0.5) / middle.size
    ax.fill_between(
        place,
        low,
        high,
        color=VERMILION,
        alpha=0.25,
        linewidth=0,
        label="95% of replicated studies",
    )
    ax.plot(place, middle, color=VERMILION, linewidth=1)
    _dots(ax, place, charts["ordered"], label="This study")
    ax.set(xlabel="Percentile of the residuals", ylabel=_quantity(view, "Residual"))
    canvas.plain_ticks(ax.yaxis)
    canvas.legend(ax)


def _control_chart(view: View, ax: Axes, name: str, label: str) -> None:
    charts = _charts(view)
    # Limits depend on the number of readings. Sorting by it turns a thicket into a few steps.
    order = np.argsort(charts["mean_limits"][:, 0], kind="stable")
    values, limits = charts[name][order], charts[f"{name}_limits"][order]
    edges = np.arange(values.size + 1) - 0.5
    for j, title in enumerate(("Control limits", "Centre", "")):
        style = "-" if j == 1 else "--"
        ax.stairs(
            limits[:, j],
            edges,
            baseline=None,
            color="black",
            linestyle=style,
            linewidth=0.8,
            label=title,
            zorder=3,
        )
    units = np.arange(values.size)
    beyond = (values > limits[:, 2]) & (name == "range")
    _dots(ax, units[~beyond], values[~beyond])
    if beyond.any():
        ax.plot(
            units[beyond],
            values[beyond],
            "^",
            color=VERMILION,
            markersize=5,
            label="Above the limit",
        )
    _by_unit(view, ax, _quantity(view, label), order)


def _by_unit(view: View, ax: Axes, quantity: str, order: Any = None) -> None:
    labels = _charts(view)["label"]
    moved = order is not None and (np.diff(order) < 0).any()
    labels = labels[order] if moved else labels
    ticks = np.arange(0, labels.size, -(-labels.size // 15))
    texts = [literal(label, 14) for label in labels[ticks]]
    crowded = max(map(len, texts)) * len(texts) > 40 or not "".join(texts).isascii()
    ax.set_xticks(ticks, texts, rotation=90 * crowded, fontfamily=canvas.fonts())
    units = view.record["study"]["units"]
    part = f" ({labels.size:,} of {units:,}, evenly spaced)" if labels.size < units else ""
    ax.set(xlabel=f"Unit{', by number of readings' * int(moved)}{part}", ylabel=quantity)
    canvas.plain_ticks(ax.yaxis)
    canvas.legend(ax)


def _dots(ax: Axes, x: Any, y: Any, label: str = "") -> None:
    many = len(x) > 150
    ax.plot(
        x,
        y,
        "o",
        color=BLUE,
        markersize=2.5 if many else 4.5,
        alpha=0.75,
        markeredgewidth=0,
        label=label,
        rasterized=len(x) > 1500,
        clip_on=False,
    )


def _quantity(view: View, name: str = "") -> str:
    source = view.record["source"]
    name = name or (source["values"][0] if len(source["values"]) == 1 else "Reading")
    unit = source["measured_in"]
    return literal(f"{name} ({unit})" if unit and unit not in name.partition(" ")[2] else name, 32)


def _charts(view: View) -> dict[str, Any]:
    variables = view.tree["charts"].to_dataset().variables
    return {str(name): variable.values for name, variable in variables.items()}
