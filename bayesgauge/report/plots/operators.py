"""Plots that compare the operators."""

import math

import numpy as np
from matplotlib.axes import Axes

from bayesgauge.analysis import deferred
from bayesgauge.analysis.assessment import Assessment
from bayesgauge.report.plots import canvas
from bayesgauge.report.plots.canvas import CLASSICAL, GREY, PALETTE, VERMILION, literal
from bayesgauge.report.plots.readings import Charts, dots, label_parts, name_ticks, quantity
from bayesgauge.report.sections import level

_MARKERS = "os^Dv<>"
_MOST_NAMES = 20  # that fit along the axis of the biases


def by_operator(assessment: Assessment, charts: Charts, ax: Axes) -> None:
    data = assessment.study.require_data()
    places, whose = np.arange(assessment.study.operators), charts["operator"][charts["position"]]
    # Spread sideways, so that readings which tie can be seen.
    dots(ax, whose + 0.3 * (np.arange(whose.size) * 0.618 % 1 - 0.5), charts["value"], "Reading")
    means = [data.values[data.operator == place].mean() for place in places]
    ax.plot(places, means, "D-", color=VERMILION, markersize=5, linewidth=1, label="Mean")
    name_ticks(ax, places, data.operator_labels)
    ax.set(xlabel="Operator", ylabel=quantity(assessment), xlim=(-0.5, places[-1] + 0.5))
    canvas.plain_ticks(ax.yaxis)
    canvas.legend(ax)


def interaction(assessment: Assessment, charts: Charts, ax: Axes) -> None:
    units, place = np.unique(charts["part"], return_inverse=True)
    labels, lines = assessment.study.require_data().operator_labels, []
    for j in range(labels.size):
        own, style = charts["operator"] == j, j % len(PALETTE)
        lines += ax.plot(
            place[own],
            charts["mean"][own],
            _MARKERS[style] + "-",
            color=PALETTE[style],
            label=str(j),
        )
        lines[-1].set(markersize=3.5 if units.size < 40 else 0, linewidth=0.9)
    label_parts(assessment, ax, units, quantity(assessment, "Mean"))
    # Matplotlib would drop a label that begins with an underscore, so they are set afterwards.
    for text, label in zip(ax.legend_.get_texts() if ax.legend_ else [], labels, strict=False):
        text.set(text=literal(label, 10), fontfamily=canvas.fonts())
    if ax.legend_ and labels.size > len(PALETTE):
        ax.legend_.remove()


def bias(assessment: Assessment, charts: Charts, ax: Axes) -> None:
    """Draw each operator's bias with its confidence interval, the first operator at the top."""
    biases = deferred.biases(assessment)
    ax.axvline(0, color=GREY, linewidth=0.8)
    for row, each in enumerate(biases):
        legend_entry = f"{level(assessment)} confidence" if row == 0 else ""
        CLASSICAL.whisker(ax, row, each.estimate, each.interval, legend_entry)
    step = math.ceil(len(biases) / _MOST_NAMES)
    names = [literal(each.operator, 14) for each in biases[::step]]
    ax.set_yticks(range(0, len(biases), step), names, fontfamily=canvas.fonts())
    ax.set(ylim=(len(biases) - 0.4, -0.6), xlabel=quantity(assessment, "Bias"), ylabel="Operator")
    canvas.plain_ticks(ax.xaxis, 5)
    canvas.legend(ax)
