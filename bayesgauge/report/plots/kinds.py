"""The kinds of plot that a comparison has, and what each needs."""

from collections.abc import Callable
from functools import partial

import xarray as xr
from matplotlib.figure import Figure

from bayesgauge.analysis import deferred
from bayesgauge.analysis.assessment import Assessment
from bayesgauge.analysis.groups.charts import cells_charted
from bayesgauge.core.data.study import design_of
from bayesgauge.core.design.terms import Design
from bayesgauge.core.errors import InputError, choice
from bayesgauge.report.plots import canvas, estimates, factors, readings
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
    "bias": "How far each operator, or level of a factor, reads above the average of them all.",
    "factors": "Readings by each further factor. If its levels agree, the line of their means is "
    "level, and their lines across the parts are parallel.",
    "residuals": "Residuals against the part's mean. Look for a funnel or stray points.",
    "predictive": "Posterior predictive check. If the model fits, few points leave the band.",
}
_OF_ESTIMATES: dict[str, Callable[..., None]] = {
    "intervals": estimates.intervals,
    "posterior": estimates.posterior,
    "history": estimates.history,
    "components": estimates.components,
}
_OF_READINGS: dict[str, Callable[..., None]] = {
    "readings": readings.by_unit,
    "range": readings.range_chart,
    "mean": readings.mean_chart,
    "residuals": readings.residuals,
    "predictive": readings.predictive,
    "operators": factors.by_level,
    "interaction": factors.interaction,
    "bias": factors.bias,
}


def lacking(found: Assessment, charts: xr.Dataset | None, kind: str) -> str:
    """What a plot needs that this result does not have, if anything."""
    if kind == "posterior" and not found.table.bayesian:
        return "a posterior; use another engine than none"
    if kind == "history" and "bayes-study-only" not in found.table.methods:
        return "history and a posterior"
    if kind in (*_OF_READINGS, "factors") and charts is None:
        return "the readings, not just an ANOVA table"
    if kind in ("range", "residuals") and design_of(found.study).in_error:
        return "repeated readings"
    design = design_of(found.study)
    if kind in ("operators", "interaction") and "operator" not in design.factors:
        return "a study with operators"
    if kind == "interaction" and not _crosses_parts(design, "operator"):
        return "operators who read the same parts"
    if kind == "bias" and not deferred.biases(found):
        return "a study with operators"
    if kind == "factors" and not design.further_factors:
        return "further factors (--factor)"
    if kind == "predictive" and (charts is None or "predicted" not in charts):
        return "posterior predictive draws, and at most 10,000 readings"
    return ""


def _crosses_parts(design: Design, factor: str) -> bool:
    term = design.term_of(factor)
    return term in design.main_effects and term not in design.above_units


def _panels_of_factors(design: Design) -> list[Callable[..., None]]:
    """For each further factor, the readings by its levels, and any interaction with the parts."""
    panels: list[Callable[..., None]] = []
    for factor in design.further_factors:
        panels.append(partial(factors.by_level, factor=factor))
        if _crosses_parts(design, factor):
            panels.append(partial(factors.interaction, factor=factor))
    return panels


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
    if kind in _OF_ESTIMATES or charts is None:
        count = len(estimates.PANELS) if kind == "intervals" else 1
        axes = canvas.axes_for(ax, count, size, managed=managed)[:count]
        _OF_ESTIMATES[kind](found, *axes)
        return canvas.finish(axes)
    panels = (
        _panels_of_factors(design_of(found.study)) if kind == "factors" else [_OF_READINGS[kind]]
    )
    axes = canvas.grid_for(ax, len(panels), size, managed=managed)
    arrays = cells_charted(found.study) | {str(name): x.values for name, x in charts.items()}
    for draw_panel, its_axes in zip(panels, axes, strict=False):
        draw_panel(found, arrays, its_axes)
    return canvas.finish(axes)
