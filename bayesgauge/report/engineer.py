"""A result in the words of the field: the tables and sentences of `rr` and of the report."""

import math
from dataclasses import replace
from typing import NamedTuple

from bayesgauge.analysis.assessment import Assessment
from bayesgauge.analysis.table import Interval, SideBySide
from bayesgauge.core.data.study import design_of
from bayesgauge.core.design.terms import Design
from bayesgauge.core.rules import RULES
from bayesgauge.io.build import STATED_LIMITS
from bayesgauge.report import sections
from bayesgauge.report.numbers import MISSING, chance, half_width, significant, span, to_uncertainty
from bayesgauge.report.sections import Block, TextTable
from bayesgauge.report.sources import source_name
from bayesgauge.report.typography import of_parts, written_out
from bayesgauge.report.verdict import band, other_question, sentences, verdict_sentence


class _Source(NamedTuple):
    """A row of the table of components: its SD, and the parameter with intervals for its share."""

    sd: str
    share: str | None = None


_METHODS = {"aiag": "AIAG's ANOVA method", "average-range": "average and range"}
_OF_SUMS = {"total": "Total", "gauge": "Gauge R&R", "reproducibility": "Reproducibility"}
_NULLS = {
    "unit_variance": "Parts do not differ",
    "sd_error": "Repeatability is small enough",
    "rho": "The gauge is not good enough",
    "operator": "Operators do not differ",
    "interaction": "No interaction",
}
_WORDS = {
    "mu": "Mean",
    "rho": "Part variance ÷ gauge variance",
    "icc": "Intraclass correlation",
    "snr": "Signal to noise",
    "ptr": "Precision to tolerance",
    "var_gauge_fixed": "Gauge variance, these operators",
    "sd_gauge_fixed": "Gauge SD, these operators",
    "pct_rr_fixed": "These operators",
    "ptr_fixed": "Precision to tolerance, these operators",
}


def _sources(design: Design) -> dict[str, _Source]:
    """By its label, which is indented under the sum that it is part of."""
    repeatability = "pct_repeatability" if design.reproducibility else "pct_rr"
    sources = {
        "Gauge R&R": _Source("sd_gauge", "pct_rr"),
        "  Repeatability": _Source("sd_error", repeatability),
        "  Reproducibility": _Source("sd_reproducibility", "pct_reproducibility"),
    }
    for term in reversed(design.reproducibility):
        sources[f"    {source_name(design, term)}"] = _Source(term.sd)
    return sources | {
        "Part to part": _Source("sd_unit", "icc"),
        "Total variation": _Source("sd_total"),
        "R&R, these operators": _Source("sd_gauge_fixed", "pct_rr_fixed"),
    }


def notes(found: Assessment) -> list[str]:
    """How the file was read. Limits that it states are no news once limits are given."""
    said = found.study.source.notes
    return [of_parts(x) for x in said if not (found.limits.given and x.startswith(STATED_LIMITS))]


def answer(found: Assessment) -> list[str]:
    """The class of the estimate, which is what a customer asks for; then how sure that is."""
    rule, estimate = RULES["pct_rr"], found.table.side_by_side("pct_rr").estimate
    said = [verdict_sentence(found), *other_question(found)]
    if sections.is_pooled(found):
        said.append("Operators are pooled, so this is not a full R&R.")
    if found.study.cautions and not found.misleads:
        said.append(f"This verdict was forced, against the warning {found.study.cautions[0]}.")
    if math.isnan(estimate) or found.misleads:
        return said
    name = rule.classes[rule.classify(estimate)]
    # An estimate of 30.04 must not read as 30.0 beside the words "over 30".
    digits = next(
        (
            n
            for n in range(3, 9)
            if rule.classify(float(significant(estimate, n))) == rule.classify(estimate)
        ),
        9,
    )
    plain = (
        f"%R&R is {significant(estimate, digits)}, which AIAG calls {name} ({band(rule, name)})."
    )
    return [plain, *_median_if_far(found, estimate), *said, *_what_nesting_hides(found)]


def _what_nesting_hides(found: Assessment) -> list[str]:
    """Say what a nested study cannot see, and what it does show."""
    if not design_of(found.study).above_units:
        return []
    pct_rr = found.table.side_by_side("pct_rr")
    least = (pct_rr.credible if found.table.bayesian else pct_rr.confidence).low
    sd = written_out(significant(_sd(found, "sd_error")))
    return [
        "Each operator had other parts, so the study can hardly see a bias between operators. It "
        f"does show the repeatability, an SD of {sd}, and that %R&R is at least about "
        f"{written_out(significant(least, 2))}."
    ]


def _median_if_far(found: Assessment, estimate: float) -> list[str]:
    """The probabilities make no sense beside the estimate, if the posterior lies elsewhere."""
    rule, median = RULES["pct_rr"], found.table.side_by_side("pct_rr").median
    if not abs(median - estimate) > estimate / 3 or rule.classify(median) == rule.classify(
        estimate
    ):
        return []
    why = "Allowing for what the study leaves open"
    if design_of(found.study).above_units:
        why = "Allowing for operator bias that a nested study cannot see"
    elif found.evidence:
        why = "With the history"
    return [f"{why}, it is nearer {significant(median, 2)}."]


def method(found: Assessment) -> str:
    return _METHODS.get(found.table.estimator, found.table.estimator.upper())


def components(found: Assessment) -> TextTable:
    """The short table, for a terminal."""
    rows = [
        [
            label.replace("these operators", "just these"),
            written_out(significant(_sd(found, sd))),
            *_cells(row),
        ]
        for label, (sd, _) in _sources(design_of(found.study)).items()
        if (row := _shares(found).get(label))
    ]
    rows += [[label, "", *cells] for label, *cells in _tolerance(found)]
    header = ["", "SD", "%Study var", *_interval_headers(found)]
    ndc = found.decision_for("any").ndc.estimate
    note = f"Distinct categories: {ndc:.0f}{' (AIAG asks for 5)' if ndc < 5 else ''}. "
    note = note if math.isfinite(ndc) else ""
    return TextTable(
        header, [row[: len(header)] for row in rows], f"{note}Estimates are by {method(found)}."
    )


def full_components(found: Assessment) -> TextTable:
    """The table of AIAG's manual and of Minitab, with both kinds of interval."""
    table, kappa, unit = found.table, found.limits.kappa, found.study.source.measured_in
    total, gauge = _sd(found, "sd_total"), _sd(found, "sd_gauge")
    tolerance = table.side_by_side("pct_tolerance").estimate if found.limits.given else math.nan
    rows = []
    for label, (name, _) in _sources(design_of(found.study)).items():
        if name in table.parameters or name == "sd_gauge":
            sd, row = _sd(found, name), _shares(found).get(label)
            cells = _cells(row) if row else [_percent(100 * sd / total), "", "", ""]
            shares = [
                100 * (sd / total) ** 2,
                *([tolerance * sd / gauge] if found.limits.given else []),
            ]
            rows.append(
                [label, significant(sd), significant(kappa * sd), *map(_percent, shares), *cells]
            )
    header = [
        "Source",
        f"SD ({unit})" if unit else "SD",
        f"Study\N{NO-BREAK SPACE}var ({kappa:g}\N{NO-BREAK SPACE}SD)",
        "%Contribution",
    ]
    header += [
        *(["%Tolerance"] if found.limits.given else []),
        "%Study var",
        *_interval_headers(found),
    ]
    return TextTable(header, [row[: len(header)] for row in rows])


def charted_sources(found: Assessment) -> dict[str, SideBySide]:
    """%Study var, by source."""
    return {label.strip(): row for label, row in _shares(found).items() if "these" not in label}


def other_measures(found: Assessment) -> TextTable:
    ndc = found.decision_for("any").ndc
    counts = [_count(ndc.estimate), " to ".join(map(_count, ndc.confidence))]
    counts += [_count(ndc.median), " to ".join(map(_count, ndc.credible))]
    header = ["", "Estimate", *_interval_headers(found)]
    rows = [["Distinct categories (AIAG asks for 5)", *counts], *_tolerance(found)]
    return TextTable(header, [row[: len(header)] for row in rows])


def history_used(found: Assessment) -> list[str]:
    pieces = [
        piece.label.partition(" (")[0]
        + (
            f" ({chance(holds)} likely still to apply)"
            if piece.doubt and not math.isnan(holds)
            else ""
        )
        for piece, holds in zip(found.evidence, found.history.holds, strict=True)
    ]
    return (
        [f"The Bayesian figures also use: {'; '.join(pieces)}."]
        if pieces and found.table.bayesian
        else []
    )


def in_words(found: Assessment, blocks: list[Block]) -> list[Block]:
    """The statistician's tables, with words before each symbol."""
    design = design_of(found.study)
    names = _OF_SUMS | {term.name: source_name(design, term) for term in design.terms}
    by_parameter = dict(_WORDS)
    for name, words in names.items():
        by_parameter |= {f"var_{name}": f"{words} variance", f"sd_{name}": f"{words} SD"}
    known = {sections.label(found, name): words for name, words in by_parameter.items()}
    for name, (null, _) in sentences(found).nulls.items():
        known[null] = _NULLS.get(name) or f"No effect of {names[name].lower()}"

    def worded(cells: list[str]) -> list[str]:
        return [f"{known[cell]}, {cell}" if cell in known else cell for cell in cells]

    return [
        replace(block, header=worded(block.header), rows=list(map(worded, block.rows)))
        if isinstance(block, TextTable)
        else block
        for block in blocks
    ]


def _interval_headers(found: Assessment) -> list[str]:
    level = sections.level(found)
    return [
        f"{level} confidence",
        *(["Bayesian", f"{level} credible"] if found.table.bayesian else []),
    ]


def _sd(found: Assessment, name: str) -> float:
    """A result saved without sd_gauge is one-way, where the gauge is the error."""
    return found.table.side_by_side(name if name in found.table.parameters else "sd_error").estimate


def _shares(found: Assessment) -> dict[str, SideBySide]:
    """%Study var for the sources that have intervals."""
    rows = {
        label: found.table.side_by_side(source.share)
        for label, source in _sources(design_of(found.study)).items()
        if source.share and source.share in found.table.parameters
    }
    return rows | {"Part to part": _as_percent(rows["Part to part"], 0.5)}


def _tolerance(found: Assessment) -> list[list[str]]:
    labels = {"ptr": "%Tolerance", "ptr_fixed": "  these operators"}
    return [
        [label, *_cells(_as_percent(found.table.side_by_side(name), 1))]
        for name, label in labels.items()
        if name in found.table.parameters
    ]


def _as_percent(row: SideBySide, power: float) -> SideBySide:
    estimate, *ends, median, low, high = (
        100 * x**power for x in (row.estimate, *row.confidence, row.median, *row.credible)
    )
    return SideBySide(estimate, Interval(*ends), median, Interval(low, high))


def _cells(row: SideBySide) -> list[str]:
    """Percentages, to the digits that their intervals deserve, and to tenths at most."""
    scale = max(half_width([row.confidence, row.credible]), 1.0)
    ends = [span(x, max(scale, half_width([x]) / 5)) for x in (row.confidence, row.credible)]
    return [_percent(row.estimate), ends[0], to_uncertainty(row.median, scale), ends[1]]


def _percent(value: float) -> str:
    return (
        significant(value, 3 if value >= 1 else 2)
        if not value >= 10
        else f"{value:.1f}".replace("inf", "∞")
    )


def _count(value: float) -> str:
    return MISSING if math.isnan(value) else f"{value:.0f}".replace("inf", "∞")
