"""The kinds of plot that a comparison has, and what each needs."""

from collections.abc import Callable

import xarray as xr
from matplotlib.figure import Figure

from bayesgauge.analysis.assessment import Assessment
from bayesgauge.analysis.groups.charts import cells_charted
from bayesgauge.core.data.study import design_of
from bayesgauge.core.design.terms import INTERACTION, OPERATOR
from bayesgauge.core.errors import InputError, choice
from bayesgauge.report.plots import canvas, estimates, operators, readings
from bayesgauge.report.plots.canvas import AxesLike

CAPTIONS = {
    "intervals": "Confidence and credible intervals, side by side.",
    "posterior": "The posterior of %R&R over the classes.",
    "history": "The posterior of %R&R and its credible interval, with and without history.",
    "components": "Components of variation. The lines are confidence intervals for %Study var.",
    "range": "Range chart. A point above the limit is a part that repeated badly.",
    "mean": "Mean chart. The limits show the repeatability, so with a good gauge most points fall "
    "outside.",
    "readings": "Readings by part. With a good gauge, each part's readings lie close together.",
    "operators": "Readings by operator. If they agree, the line of their means is level.",
    "interaction": "Operator × part interaction. If there is none, the lines are parallel.",
    "bias": "How far each operator reads above the average of all of them.",
    "residuals": "Residuals against the part's mean. Look for a funnel or stray points.",
    "predictive": "Posterior predictive check. If the model fits, few points leave the band.",
}
_OF_ESTIMATES: dict[str, Callable[..., None]] = {
    "intervals": estimates.intervals,
    "posterior": estimates.posterior,
    "history": estimates.history,
    "components": estimates.components,
}
_OF_READINGS = {
    "readings": readings.by_unit,
    "range": readings.range_chart,
    "mean": readings.mean_chart,
    "residuals": readings.residuals,
    "predictive": readings.predictive,
    "operators": operators.by_operator,
    "interaction": operators.interaction,
    "bias": operators.bias,
}
_OPERATORS = (OPERATOR, "a study with operators")
_TERMS_NEEDED = {
    "operators": [_OPERATORS],
    "bias": [_OPERATORS],
    "interaction": [_OPERATORS, (INTERACTION, "operators who read the same parts")],
}


def lacking(found: Assessment, charts: xr.Dataset | None, kind: str) -> str:
    """What a plot needs that this result does not have, if anything."""
    if kind == "posterior" and not found.table.bayesian:
        return "a posterior; use another engine than none"
    if kind == "history" and "bayes-study-only" not in found.table.methods:
        return "history and a posterior"
    if kind in _OF_READINGS and charts is None:
        return "the readings, not just an ANOVA table"
    if kind in ("range", "residuals") and design_of(found.study).in_error:
        return "repeated readings"
    for term, in_words in _TERMS_NEEDED.get(kind, ()):
        if not design_of(found.study).is_subject_to(term):
            return in_words
    if kind == "predictive" and (charts is None or "predicted" not in charts):
        return "posterior predictive draws, and at most 10,000 readings"
    return ""


@canvas.one_at_a_time
def draw(
    found: Assessment,
    charts: xr.Dataset | None,
    kind: str,
    ax: AxesLike = None,
    managed: bool = True,
    size: tuple[float, float] = canvas.SIZE,
) -> Figure:
    if missing := lacking(found, charts, choice("The plot", kind, CAPTIONS)):
        raise InputError(f"The {kind} plot needs {missing}.")
    panels = len(estimates.PANELS) if kind == "intervals" else 1
    axes = canvas.axes_for(ax, panels, size, managed=managed)[:panels]
    if kind in _OF_READINGS and charts is not None:
        arrays = dict(zip(("part", "operator"), cells_charted(found.study), strict=True))
        _OF_READINGS[kind](found, arrays | {str(k): x.values for k, x in charts.items()}, axes[0])
    else:
        _OF_ESTIMATES[kind](found, *axes)
    return canvas.finish(axes)
