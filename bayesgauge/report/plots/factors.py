"""Plots that compare the levels of a factor: the operators, or the testers or fixtures."""

import math

import numpy as np
from matplotlib.axes import Axes

from bayesgauge.analysis import deferred
from bayesgauge.analysis.assessment import Assessment
from bayesgauge.core.design.levels import Levels
from bayesgauge.report.plots import canvas
from bayesgauge.report.plots.canvas import CLASSICAL, GREY, PALETTE, VERMILION, literal
from bayesgauge.report.plots.readings import Charts, dots, label_parts, name_ticks, quantity
from bayesgauge.report.sections import level
from bayesgauge.report.sources import factor_name

_MARKERS = "os^Dv<>"
_MOST_NAMES = 20  # that fit along the axis of the biases


def by_level(assessment: Assessment, charts: Charts, ax: Axes, factor: str = "operator") -> None:
    """A nested factor has a place for each of its levels within each of its parents'."""
    data = assessment.study.require_data()
    outer_first = sorted(
        data.design.term_of(factor).factors, key=lambda x: len(data.design.term_of(x).factors)
    )
    codes = [data.factors[name].codes for name in reversed(outer_first)]
    levels = Levels.of_combinations(codes, data.offsets.size)
    places, whose = np.arange(levels.count), levels.codes[charts["row"]][charts["position"]]
    # Spread sideways, so that readings which tie can be seen.
    dots(ax, whose + 0.3 * (np.arange(whose.size) * 0.618 % 1 - 0.5), charts["value"], "Reading")
    means = data.origin + levels.means(data.offsets)
    ax.plot(places, means, "D-", color=VERMILION, markersize=5, linewidth=1, label="Mean")
    name_ticks(ax, places, data.label_of(outer_first, levels.first_items))
    title = literal(" / ".join(map(factor_name, outer_first)).capitalize())
    ax.set(xlabel=title, ylabel=quantity(assessment), xlim=(-0.5, places[-1] + 0.5))
    canvas.plain_ticks(ax.yaxis)
    canvas.legend(ax)


def interaction(assessment: Assessment, charts: Charts, ax: Axes, factor: str = "operator") -> None:
    """A line for each level, through its mean for each part. Other factors are averaged over."""
    units, place = np.unique(charts["part"], return_inverse=True)
    codes, labels = assessment.study.require_data().factors[factor]
    for j in range(labels.size):
        own, style = codes[charts["row"]] == j, j % len(PALETTE)
        places, cell_place = np.unique(place[own], return_inverse=True)
        means = np.bincount(cell_place, charts["mean"][own]) / np.bincount(cell_place)
        (line,) = ax.plot(places, means, _MARKERS[style] + "-", color=PALETTE[style], label=str(j))
        line.set(markersize=3.5 if units.size < 40 else 0, linewidth=0.9)
    label_parts(assessment, ax, units, quantity(assessment, "Mean"))
    # Matplotlib would drop a label that begins with an underscore, so they are set afterwards.
    for text, label in zip(ax.legend_.get_texts() if ax.legend_ else [], labels, strict=False):
        text.set(text=literal(label, 10), fontfamily=canvas.fonts())
    if ax.legend_ and labels.size > len(PALETTE):
        ax.legend_.remove()


def bias(assessment: Assessment, charts: Charts, ax: Axes) -> None:
    """Draw each level's bias with its confidence interval, the first at the top."""
    biases = deferred.biases(assessment)
    ax.axvline(0, color=GREY, linewidth=0.8)
    for row, each in enumerate(biases):
        legend_entry = f"{level(assessment)} confidence" if row == 0 else ""
        CLASSICAL.whisker(ax, row, each.estimate, each.interval, legend_entry)
    factors = list(dict.fromkeys(factor_name(each.factor).capitalize() for each in biases))
    step = math.ceil(len(biases) / _MOST_NAMES)
    names = [
        literal(f"{factor_name(each.factor)} {each.level}", 22)
        if factors[1:]
        else literal(each.level, 14)
        for each in biases[::step]
    ]
    ax.set_yticks(range(0, len(biases), step), names, fontfamily=canvas.fonts())
    ax.set(ylim=(len(biases) - 0.4, -0.6), xlabel=quantity(assessment, "Bias"))
    ax.set_ylabel("" if factors[1:] else literal(factors[0]))
    canvas.plain_ticks(ax.xaxis, 5)
    canvas.legend(ax)
