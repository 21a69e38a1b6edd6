"""Plots of a study of standards: the run chart, the bias plot, the intervals and a ranking."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayesgauge.analysis.standards.assessment import CLASSICAL as CLASSICAL_COLUMN
from bayesgauge.analysis.standards.assessment import StandardsAssessment
from bayesgauge.core.errors import InputError, choice
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.report.numbers import percent
from bayesgauge.report.plots import canvas
from bayesgauge.report.plots.canvas import BAYESIAN, BLUE, CLASSICAL, GREY, VERMILION, AxesLike
from bayesgauge.report.standards import tables

if TYPE_CHECKING:
    from bayesgauge.report.standards.overview import Characteristics

CAPTIONS = {
    "run": "Run chart. The readings should lie well within any dashed lines, with no trend.",
    "bias": "Each reading's bias against its reference, with the line and its confidence band.",
    "intervals": "Confidence and credible intervals, side by side. A dashed line is the bar, or 0.",
}
_MOST_DRAWN = 5000  # readings; of more, every so many are drawn, and the two extremes
_MOST_RANKED = 40
_PANELS = ("cg", "cgk", "bias", "worst_bias", "sd_error")


def lacking(assessment: StandardsAssessment, which: str) -> str:
    """What a plot needs that this result does not have, if anything."""
    return "several standards" if which == "bias" and not assessment.line else ""


@canvas.one_at_a_time
def draw(
    assessment: StandardsAssessment,
    which: str,
    ax: AxesLike = None,
    *,
    managed: bool = True,
    size: tuple[float, float] = canvas.SIZE,
) -> Figure:
    if missing := lacking(assessment, choice("The plot", which, CAPTIONS)):
        raise InputError(f"The {which} plot needs {missing}.")
    panels = [name for name in tables.shown_parameters(assessment) if name in _PANELS]
    count = len(panels) if which == "intervals" else 1
    axes = canvas.axes_for(ax, count, size, managed=managed)[:count]
    if which == "intervals":
        for name, panel in zip(panels, axes, strict=False):
            _interval(assessment, name, panel)
        canvas.legend(axes[0], 2)
    else:
        (_run_chart if which == "run" else _bias_plot)(assessment, axes[0])
        # Readings that tie get a wide range, and lines drawn within it do not narrow it.
        axes[0].autoscale_view(scalex=False)
        canvas.plain_ticks(axes[0].yaxis)
        canvas.legend(axes[0], 5 if axes[0].bbox.width > 5.5 * axes[0].figure.dpi else 2)
    return canvas.finish(axes)


@canvas.one_at_a_time
def draw_ranking(
    overview: "Characteristics", ax: AxesLike = None, *, managed: bool = True
) -> Figure:
    name = overview.ranked_by
    having = {label: x for label, x in overview.in_order.items() if name in x.table.parameters}
    if not having:
        raise InputError("No study could be analysed, so there is nothing to rank.")
    shown = list(having)[:_MOST_RANKED]
    axes = canvas.axes_for(ax, 1, (canvas.SIZE[0], 1.2 + 0.21 * len(shown)), managed=managed)[0]
    for i, label in enumerate(shown):
        row = having[label].table.side_by_side(name)
        CLASSICAL.whisker(axes, i - 0.18, row.estimate, row.confidence, "" if i else "Classical")
        if having[label].table.bayesian:
            BAYESIAN.whisker(axes, i + 0.18, row.median, row.credible, "" if i else "Bayesian")
    labels = [canvas.literal(label, 22) for label in shown]
    axes.set_yticks(range(len(shown)), labels, fontfamily=canvas.fonts())
    _mark_bar(having[shown[0]], name, axes)
    part = f"; the first {len(shown)} of {len(having):,}" if len(shown) < len(having) else ""
    axes.set(ylim=(len(shown) - 0.4, -0.6), xlabel=tables.LABELS[name] + part)
    axes.grid(axis="y", color=GREY, alpha=0.15)
    canvas.plain_ticks(axes.xaxis, 5)
    canvas.legend(axes)
    return canvas.finish([axes])


def _run_chart(assessment: StandardsAssessment, ax: Axes) -> None:
    """The readings in their order. Those of several standards are drawn less their references."""
    study = assessment.study
    values = _biases(assessment) if assessment.line else study.data.values
    drawn = _thinned(values)
    size = 3 if drawn.size <= 200 else 1
    ax.plot(
        drawn + 1, values[drawn], "o-", color=BLUE, markersize=size, linewidth=0.7, label="Readings"
    )
    centre = (
        0.0 if assessment.line else study.references.item(0) if study.has_references else study.mean
    )
    if study.has_references:
        ax.axhline(centre, color="black", linewidth=1, label="Reference")
    if not assessment.line:
        ax.axhline(study.mean, color=BLUE, linewidth=1, linestyle=":", label="Mean")
    _mark_room(assessment, centre, ax)
    ax.set(xlabel="Reading, in the order given", xlim=(0, study.readings + 1))
    ax.set_ylabel(_with_unit(assessment, "Bias" if assessment.line else "Value"))
    ax.locator_params(axis="x", integer=True)


def _bias_plot(assessment: StandardsAssessment, ax: Axes) -> None:
    study, table, line = assessment.study, assessment.table, assessment.line
    assert line is not None
    biases = _biases(assessment)
    drawn = _thinned(biases)
    references = study.references[study.data.unit[drawn]]
    ax.plot(references, biases[drawn], "o", color=GREY, markersize=3, alpha=0.5, label="Readings")
    ax.plot(study.references, study.biases, "s", color=BLUE, markersize=5, label="Mean bias")
    ends = study.references[[0, -1]]
    intercept, slope = (table.estimate(x, CLASSICAL_COLUMN) for x in ("intercept", "slope"))
    label = f"Line, {percent(assessment.settings.ci_prob)} band" if line.band else "Line"
    ax.plot(ends, intercept + slope * ends, color=BLUE, linewidth=1.2, label=label)
    if line.band:
        low, high = np.transpose(line.band)
        across = np.linspace(ends[0], ends[1], low.size)
        ax.fill_between(across, low, high, color=BLUE, alpha=0.18, linewidth=0)
    ax.axhline(0, color="black", linewidth=1)
    _mark_room(assessment, 0.0, ax)
    if max_bias := assessment.requirement.max_bias:
        ax.axhline(max_bias, color="black", linestyle="-.", linewidth=1, label="Most bias allowed")
        ax.axhline(-max_bias, color="black", linestyle="-.", linewidth=1)
    ax.set(xlabel=_with_unit(assessment, "Reference"), ylabel=_with_unit(assessment, "Bias"))
    canvas.plain_ticks(ax.xaxis)


def _interval(assessment: StandardsAssessment, name: str, ax: Axes) -> None:
    row, level = assessment.table.side_by_side(name), percent(assessment.settings.ci_prob)
    CLASSICAL.whisker(ax, 1, row.estimate, row.confidence, f"Classical, {level} confidence")
    if assessment.table.bayesian:
        BAYESIAN.whisker(ax, 0, row.median, row.credible, f"Bayesian, {level} credible")
    _mark_bar(assessment, name, ax)
    ax.set(ylim=(-0.8, 1.8), yticks=[])
    ax.set_ylabel(tables.LABELS[name].replace(" ", "\n"), rotation=0, ha="right", va="center")
    canvas.plain_ticks(ax.xaxis, 4)


def _mark_bar(assessment: StandardsAssessment, name: str, ax: Axes) -> None:
    criterion = assessment.decision.criteria.get(name)
    if criterion or name == "bias":
        ax.axvline(criterion.bar if criterion else 0, color="black", linestyle="--", linewidth=1)


def _mark_room(assessment: StandardsAssessment, centre: float, ax: Axes) -> None:
    """The lines at the gauge's share of the tolerance, usually 10% on each side."""
    if assessment.tolerance:
        share = assessment.requirement.room_share
        room, label = share * assessment.tolerance, f"±{percent(share)} of tolerance"
        ax.axhline(centre + room, color=VERMILION, linestyle="--", linewidth=1.2, label=label)
        ax.axhline(centre - room, color=VERMILION, linestyle="--", linewidth=1.2)


def _biases(assessment: StandardsAssessment) -> Array:
    data = assessment.study.data
    return np.asarray((data.origin - assessment.study.references)[data.unit] + data.offsets)


def _thinned(values: Array) -> Array:
    evenly = np.arange(0, values.size, values.size // _MOST_DRAWN + 1)
    return np.union1d(evenly, [values.argmin(), values.argmax()])


def _with_unit(assessment: StandardsAssessment, label: str) -> str:
    unit = assessment.study.source.measured_in
    return f"{label} ({canvas.literal(unit, 8)})" if unit else label
