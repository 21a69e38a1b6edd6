"""The plots of a precision study: of one sample, and the profile across samples."""

import math
from collections import defaultdict
from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from bayesgauge.analysis.precision.assessment import PrecisionAssessment
from bayesgauge.core.data.study import design_of
from bayesgauge.core.errors import InputError, choice
from bayesgauge.io.laboratory_words import measurand_of
from bayesgauge.report.plots import canvas
from bayesgauge.report.plots.canvas import (
    BAYESIAN,
    BLUE,
    CLASSICAL,
    GREY,
    PALETTE,
    VERMILION,
    AxesLike,
    literal,
)
from bayesgauge.report.plots.readings import dots, name_ticks, quantity
from bayesgauge.report.precision.overview import Samples
from bayesgauge.report.precision.wording import source_in_words, sums_in_words
from bayesgauge.report.sections import level
from bayesgauge.report.sources import term_in_words

CAPTIONS = {
    "readings": "Every result, and the mean of each set of replicates.",
    "intervals": "Each SD by both schools, with any claim.",
    "components": "Each source's share of the total variance.",
    "mandel": "Mandel's h and k for each laboratory, with their critical values.",
}
PROFILE_CAPTION = (
    "The precision profile: the imprecision of each sample against its mean, with confidence "
    "intervals. Lines join the samples of one quantity."
)
_MOST_POINTS = 10_000
_MARKERS = "os^"


def lacking(assessment: PrecisionAssessment, which: str) -> str:
    """What a plot needs that this result does not have, if anything."""
    study = assessment.interlaboratory
    return "laboratories" if which == "mandel" and not (study and study.laboratories) else ""


@canvas.one_at_a_time
def draw(
    assessment: PrecisionAssessment,
    which: str,
    ax: AxesLike = None,
    managed: bool = True,
    size: tuple[float, float] = canvas.SIZE,
) -> Figure:
    if missing := lacking(assessment, choice("The plot", which, CAPTIONS)):
        raise InputError(f"The {which} plot needs {missing}. Name their column with --site.")
    axes = canvas.axes_for(ax, 1, size, managed=managed)[0]
    _PLOTS[which](assessment, axes)
    return canvas.finish([axes])


def _readings(assessment: PrecisionAssessment, ax: Axes) -> None:
    """The sets of replicates go from left to right, by the first factor and then by the next."""
    data = assessment.study.require_data()
    cells, outermost = data.cells, data.design.factors[0]
    order = np.lexsort([cells.arrangement.codes[name] for name in reversed(data.design.factors)])
    place_of_cell = np.argsort(order)
    shown = slice(None, None, math.ceil(data.offsets.size / _MOST_POINTS))
    dots(ax, place_of_cell[data.by_cell.unit[shown]], data.values[shown], "Result")
    means = cells.origin + cells.means[order]
    ax.plot(means, color=VERMILION, linewidth=0.8, label="Mean of the replicates")
    ax.axhline(assessment.mean, color=GREY, linestyle="--", linewidth=0.8, label="Mean of all")

    levels = cells.arrangement.codes[outermost][order]
    middles = np.bincount(levels, np.arange(levels.size)) / np.bincount(levels)
    name_ticks(ax, middles, data.factors[outermost].labels)
    ax.set(xlabel=literal(term_in_words(outermost).capitalize()), ylabel=quantity(assessment))
    canvas.plain_ticks(ax.yaxis)
    canvas.legend(ax)


def _intervals(assessment: PrecisionAssessment, ax: Axes) -> None:
    sums, ci = sums_in_words(design_of(assessment.study)), level(assessment)
    for place, name in enumerate(sums):
        row = assessment.table.side_by_side(f"sd_{name}")
        keys = ("", "") if place else (f"{ci} confidence", f"{ci} credible")
        CLASSICAL.whisker(ax, place - 0.12, row.estimate, row.confidence, keys[0])
        if assessment.table.bayesian:
            BAYESIAN.whisker(ax, place + 0.12, row.median, row.credible, keys[1])
    for count, (name, verification) in enumerate(assessment.claims.items()):
        # A sum that is not shown equals the one before it, which is.
        place = list(sums).index(name) if name in sums else 0 if name == "within_lab" else 1
        claimed = verification.claim.sd(assessment.mean)
        ends = [place - 0.3, place + 0.3]
        ax.plot([claimed] * 2, ends, "k--", linewidth=1, label="" if count else "Claim")
    ax.set_yticks(range(len(sums)), [words.replace(" (", "\n(") for words in sums.values()])
    ax.set(ylim=(len(sums) - 0.5, -0.5), xlim=(0, None), xlabel=quantity(assessment, "SD"))
    canvas.plain_ticks(ax.xaxis, 5)
    canvas.legend(ax, 2)


def _components(assessment: PrecisionAssessment, ax: Axes) -> None:
    design, table = design_of(assessment.study), assessment.table
    terms, total = list(reversed(design.terms)), table.estimate("var_total", "anova")
    shares = [100 * table.estimate(term.variance, "anova") / total for term in terms]
    ax.barh(range(len(terms)), shares, 0.6, color=BLUE)
    names = [literal(source_in_words(design, term), 26) for term in terms]
    ax.set_yticks(range(len(terms)), names, fontfamily=canvas.fonts())
    ax.set(xlim=(0, 100), ylim=(len(terms) - 0.5, -0.5), xlabel="Percent of the total variance")


def _mandel(assessment: PrecisionAssessment, ax: Axes) -> None:
    study = assessment.interlaboratory
    assert study is not None
    places, labs = np.arange(len(study.laboratories)), study.laboratories
    ax.bar(places - 0.2, [each.h for each in labs], 0.4, color=BLUE, label="h")
    ks = [each.k for each in labs]
    ax.bar(places + 0.2, ks, 0.4, color=VERMILION, hatch="//", edgecolor="white", label="k")
    ax.axhline(0, color="black", linewidth=0.6)
    if not math.isnan(study.h_critical):
        for sign, key in ((1, "Critical h"), (-1, "")):
            ax.axhline(
                sign * study.h_critical, color=BLUE, linestyle="--", linewidth=0.9, label=key
            )
    edges, critical = np.arange(places.size + 1) - 0.5, [each.k_critical for each in labs]
    ax.stairs(critical, edges, baseline=None, color=VERMILION, linestyle=":", label="Critical k")
    name_ticks(ax, places, np.array([each.label for each in labs], dtype=object))
    ax.set(xlabel="Laboratory", ylabel="Mandel's statistic")
    canvas.legend(ax, 4)


_PLOTS: dict[str, Callable[[PrecisionAssessment, Axes], None]] = {
    "readings": _readings,
    "intervals": _intervals,
    "components": _components,
    "mandel": _mandel,
}


@canvas.one_at_a_time
def draw_profile(samples: Samples, ax: AxesLike = None, *, managed: bool = True) -> Figure:
    """The CV against the mean, and beneath it the SD. With one pair of axes, the first of those."""
    if not samples.assessed:
        raise InputError("No sample could be analysed, so there is no profile.")
    assessed = sorted(samples.assessed.values(), key=lambda each: each.mean)
    has_cv = any(not math.isnan(each.table.estimate("cv_error", "anova")) for each in assessed)
    kinds = {"cv": "CV (%)", "sd": "SD"} if has_cv else {"sd": "SD"}
    axes = canvas.axes_for(ax, len(kinds), (6.4, 4.2), managed=managed)[: len(kinds)]
    by_measurand = defaultdict(list)
    for each in assessed:
        by_measurand[measurand_of(each.study)].append(each)

    lowest, highest = assessed[0].mean, assessed[-1].mean
    for panel, (kind, label) in zip(axes, kinds.items(), strict=False):
        for style, (name, words) in enumerate(samples.sums.items()):
            for count, alike in enumerate(by_measurand.values()):
                _profile_of(panel, alike, f"{kind}_{name}", style, "" if count else words)
        panel.set(ylabel=label, ylim=(0, None))
        if 0 < 20 * lowest < highest:
            panel.set_xscale("log")
            panel.xaxis.set_major_formatter("{x:g}")
            panel.xaxis.set_minor_formatter(NullFormatter())
    axes[-1].set_xlabel("Mean of the sample")
    canvas.legend(axes[0])
    return canvas.finish(axes)


def _profile_of(
    ax: Axes, samples: list[PrecisionAssessment], parameter: str, style: int, key: str
) -> None:
    means = [each.mean for each in samples]
    rows = [each.table.side_by_side(parameter) for each in samples]
    colour, estimates = PALETTE[style], [row.estimate for row in rows]
    ax.plot(means, estimates, _MARKERS[style] + "-", color=colour, linewidth=1, label=key)
    lower, upper = np.transpose([row.confidence for row in rows])
    ax.vlines(means, lower, upper, color=colour, linewidth=3 - style, alpha=0.5)
