"""What `rr` prints: a result in the words of the field, on one screen."""

import math

from bayesgauge.analysis.assessment import Assessment, Difference
from bayesgauge.analysis.table import Interval, SideBySide
from bayesgauge.core.rules import RULES
from bayesgauge.core.study import Study, sufficient
from bayesgauge.report import sections
from bayesgauge.report.numbers import half_width, significant, span, to_uncertainty
from bayesgauge.report.sections import Block, TextTable
from bayesgauge.report.verdict import difference

_SOURCES = {
    "Gauge R&R": ("sd_gauge", "pct_rr"),
    "  Repeatability": ("sd_error", "pct_repeatability"),
    "  Reproducibility": ("sd_reproducibility", "pct_reproducibility"),
    "Part to part": ("sd_unit", "icc"),
    "R&R, just these": ("sd_gauge_fixed", "pct_rr_fixed"),
}
_METHODS = {"aiag": "AIAG's ANOVA method", "average-range": "average and range"}


def size_of(study: Study) -> str:
    cells = sufficient(study)
    sizes = cells.sizes[cells.sizes > 0]
    trials = (
        f"{sizes.max():,}" if sizes.min() == sizes.max() else f"{sizes.min():,} to {sizes.max():,}"
    )
    who = {
        "one-way": "",
        "crossed": f" × {study.operators} operators",
        "nested": f" among {study.operators} operators",
    }
    return f"{study.units:,} parts{who[study.design]} × {trials} trial{'s' * (trials != '1')}"


def plain_reading(found: Assessment) -> list[Block]:
    """The class of the estimate, which is what a customer asks for."""
    rule, estimate = RULES["pct_rr"], found.table.side_by_side("pct_rr").estimate
    if math.isnan(estimate) or found.misleads:
        return []
    best, worst = rule.cuts
    bands, place = (
        (f"under {best:g}", f"{best:g} to {worst:g}", f"over {worst:g}"),
        rule.classify(estimate),
    )
    return [
        f"%R&R is {significant(estimate)}, which AIAG calls {rule.classes[place]} ({bands[place]})."
    ]


def components(found: Assessment) -> TextTable:
    table, level = found.table, sections.level(found)
    header = ["", "SD", "%Study var", f"{level} confidence"]
    header += ["Bayesian", f"{level} credible"] if table.bayesian else []
    rows = []
    for label, (sd, share) in _SOURCES.items():
        if share in table.parameters:
            # A result saved without sd_gauge is one-way, where the gauge is the error.
            size = table.side_by_side(sd if sd in table.parameters else "sd_error").estimate
            row = table.side_by_side(share)
            rows.append(
                [
                    label,
                    significant(size),
                    *_cells(_as_percent(row, 0.5) if share == "icc" else row),
                ]
            )
    for label, name in (("%Tolerance", "ptr"), ("  just these", "ptr_fixed")):
        if name in table.parameters:
            rows.append([label, "", *_cells(_as_percent(table.side_by_side(name), 1))])
    ndc = found.by_operators.get("any", found.decision).ndc.estimate
    note = f"Distinct categories: {ndc:.0f}. " if math.isfinite(ndc) else ""
    note += f"Estimates are by {_METHODS.get(table.estimator, table.estimator.upper())}."
    note += (
        ' "Just these" leaves out the doubt about other operators.' if found.by_operators else ""
    )
    return TextTable(header, [row[: len(header)] for row in rows], note)


def _as_percent(row: SideBySide, power: float) -> SideBySide:
    estimate, *ends, median, low, high = (
        100 * x**power for x in (row.estimate, *row.confidence, row.median, *row.credible)
    )
    return SideBySide(estimate, Interval(*ends), median, Interval(low, high))


def _cells(row: SideBySide) -> list[str]:
    """Percentages, which need no more digits however near they are to 100."""
    scale = max(half_width([row.confidence, row.credible]), 1.0)
    ends = [span(x, max(scale, half_width([x]) / 5)) for x in (row.confidence, row.credible)]
    return [significant(row.estimate), ends[0], to_uncertainty(row.median, scale), ends[1]]


def largest_source(found: Assessment) -> list[Block]:
    """Which part of the gauge's variation to work on, and what removing it would leave."""
    data, table = found.study.data, found.table
    if data is None or data.cells is None:
        return []
    variances = {
        name: table.estimate(name, table.estimator) for name in data.cells.design.components
    }
    largest = max(data.cells.design.gauge, key=variances.__getitem__)
    left = significant(float(data.cells.design.derive(variances | {largest: 0.0})["pct_rr"]), 2)
    if not any(variances[name] for name in data.cells.design.gauge[1:]):
        return ["The estimate puts all of the gauge's variation down to repeatability."]
    if largest == "var_error":
        return [f"Repeatability is the largest part. With none of it, %R&R would be about {left}."]
    if largest == "var_interaction":
        return [
            "The largest part is that operators differ on some parts and not on others. Without "
            f"that, %R&R would be about {left}."
        ]
    effects = data.cells.operator_effects
    low, high = data.operator_labels[[effects.argmin(), effects.argmax()]]
    gap = significant(float(effects.max() - effects.min()), 2)
    return [
        f'Operators are the largest part: "{low}" reads {gap} below "{high}". Bringing them into '
        f"line would leave a %R&R of about {left}."
    ]


def remarks(found: Assessment) -> list[Block]:
    nested = found.study.design == "nested" and found.table.bayesian
    blocks = [*largest_source(found), *([difference(found, Difference.NESTED)] if nested else [])]
    if found.evidence:
        blocks.append(f"History used: {'; '.join(piece.label for piece in found.evidence)}.")
    if found.risks:
        blocks.append(sections.guard_band(found, found.risks))
    return [*blocks, *sections.sensitivity(found)]
