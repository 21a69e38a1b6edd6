"""A result in the words of the field: the tables and sentences of `rr` and of the report."""

import math
from dataclasses import replace
from typing import NamedTuple

from bayesgauge.analysis.assessment import Assessment
from bayesgauge.analysis.table import Interval, SideBySide
from bayesgauge.core.data.study import design_of
from bayesgauge.io.build import STATED_LIMITS
from bayesgauge.report import sections
from bayesgauge.report.numbers import MISSING, chance, half_width, significant, span, to_uncertainty
from bayesgauge.report.sections import Block, TextTable
from bayesgauge.report.sources import source_name, these_in_short
from bayesgauge.report.typography import of_parts, written_out
from bayesgauge.report.verdict import sentences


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
}
_MOST_TERMS_ON_PAGE_ONE, _MOST_TERMS_ON_SCREEN = 4, 3
_LABEL_WIDTH = 30  # that page one has room for


def _sources(assessment: Assessment, most_terms: int | None = None) -> dict[str, _Source]:
    """By its label, which is indented under the sum that it is part of.

    Of the terms of reproducibility, only the `most_terms` largest are listed.
    """
    design = design_of(assessment.study)
    repeatability = "pct_repeatability" if design.reproducibility else "pct_rr"
    sources = {
        "Gauge R&R": _Source("sd_gauge", "pct_rr"),
        "  Repeatability": _Source("sd_error", repeatability),
        "  Reproducibility": _Source("sd_reproducibility", "pct_reproducibility"),
    }
    terms = list(reversed(design.reproducibility))
    largest = sorted(terms, key=lambda term: -_sd(assessment, term.sd))
    if most_terms is not None and len(terms) > most_terms:
        largest = [term for term in largest[:most_terms] if _sd(assessment, term.sd) > 0]
    sources |= {f"    {source_name(x)}": _Source(x.sd) for x in terms if x in largest}
    sources |= {"Part to part": _Source("sd_unit", "icc"), "Total variation": _Source("sd_total")}
    if design.fixable:
        sources[f"R&R, {these_in_short(design)}"] = _Source("sd_gauge_fixed", "pct_rr_fixed")
    return sources


def notes(found: Assessment) -> list[str]:
    """How the file was read. Limits that it states are no news once limits are given."""
    said = found.study.source.notes
    return [of_parts(x) for x in said if not (found.limits.given and x.startswith(STATED_LIMITS))]


def method(found: Assessment) -> str:
    return _METHODS.get(found.table.estimator, found.table.estimator.upper())


def components(found: Assessment) -> TextTable:
    """The short table, for a terminal."""
    shares = _shares(found)
    rows = [
        [
            "R&R, just these" if sd == "sd_gauge_fixed" else label,
            written_out(significant(_sd(found, sd))),
            *_cells(shares[label]),
        ]
        for label, (sd, _) in _sources(found).items()
        if label in shares
    ]
    rows += [[label, "", *cells] for label, *cells in _tolerance(found)]
    header = ["", "SD", "%Study var", *_interval_headers(found)]
    ndc = found.decision_for("any").ndc.estimate
    note = f"Distinct categories: {ndc:.0f}{' (AIAG asks for 5)' if ndc < 5 else ''}. "
    note = _largest_terms(found) + (note if math.isfinite(ndc) else "")
    return TextTable(
        header, [row[: len(header)] for row in rows], f"{note}Estimates are by {method(found)}."
    )


def _largest_terms(assessment: Assessment) -> str:
    """With further factors, where the reproducibility comes from."""
    design, total = design_of(assessment.study), _sd(assessment, "sd_total")
    shares = {term: 100 * _sd(assessment, term.sd) / total for term in design.reproducibility}
    largest = sorted(shares, key=lambda term: -shares[term])[:_MOST_TERMS_ON_SCREEN]
    named = [f"{source_name(x).lower()} {_percent(shares[x])}" for x in largest if shares[x] > 0]
    if not design.further_factors or not named:
        return ""
    return f"Largest terms of reproducibility, in %Study var: {', '.join(named)}. "


def full_components(
    found: Assessment, most_terms: int | None = _MOST_TERMS_ON_PAGE_ONE
) -> TextTable:
    """The table of AIAG's manual and of Minitab, with both kinds of interval."""
    table, kappa, unit = found.table, found.limits.kappa, found.study.source.measured_in
    total, gauge = _sd(found, "sd_total"), _sd(found, "sd_gauge")
    tolerance = table.side_by_side("pct_tolerance").estimate if found.limits.given else math.nan
    rows = []
    for label, (name, _) in _sources(found, most_terms).items():
        if name in table.parameters or name == "sd_gauge":
            sd, row = _sd(found, name), _shares(found).get(label)
            cells = _cells(row) if row else [_percent(100 * sd / total), "", "", ""]
            shares = [
                100 * (sd / total) ** 2,
                *([tolerance * sd / gauge] if found.limits.given else []),
            ]
            sizes = [significant(sd), significant(kappa * sd)]
            too_long = most_terms is not None and len(label) > _LABEL_WIDTH
            shown = f"{label[: _LABEL_WIDTH - 1]}…" if too_long else label
            rows.append([shown, *sizes, *map(_percent, shares), *cells])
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
    terms = len(design_of(found.study).reproducibility)
    note = ""
    if most_terms is not None and terms > most_terms:
        note = (
            f"Of the {terms} terms of reproducibility, the largest are here and all under Methods."
        )
    return TextTable(header, [row[: len(header)] for row in rows], note)


def charted_sources(found: Assessment) -> dict[str, SideBySide]:
    """%Study var, by source."""
    shares = _shares(found).items()
    return {label.strip(): row for label, row in shares if not label.startswith("R&R, ")}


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
    names = _OF_SUMS | {term.name: source_name(term) for term in design.terms}
    these = these_in_short(design)
    by_parameter = _WORDS | {
        "var_gauge_fixed": f"Gauge variance, {these}",
        "sd_gauge_fixed": f"Gauge SD, {these}",
        "pct_rr_fixed": these.capitalize(),
        "ptr_fixed": f"Precision to tolerance, {these}",
    }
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
        for label, source in _sources(found).items()
        if source.share and source.share in found.table.parameters
    }
    return rows | {"Part to part": _as_percent(rows["Part to part"], 0.5)}


def _tolerance(found: Assessment) -> list[list[str]]:
    labels = {"ptr": "%Tolerance", "ptr_fixed": f"  {these_in_short(design_of(found.study))}"}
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
