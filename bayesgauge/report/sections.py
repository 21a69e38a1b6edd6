"""The tables and sentences of a result, before they become terminal text or HTML."""

import itertools
import math
from dataclasses import dataclass, replace

from bayesgauge.analysis.assessment import Analysis, Assessment, Risks
from bayesgauge.analysis.table import Interval
from bayesgauge.core import file_findings
from bayesgauge.core.data.study import anova_of, design_of
from bayesgauge.core.design.parameters import describe
from bayesgauge.core.rules import CLASSES
from bayesgauge.core.text import listing
from bayesgauge.report.numbers import (
    MISSING,
    chance,
    half_width,
    p_value,
    percent,
    rate,
    significant,
    span,
    to_uncertainty,
)
from bayesgauge.report.remarks import remarks_on
from bayesgauge.report.sources import anova_name, levels_in_words, readings_in_a_cell
from bayesgauge.report.typography import of_parts
from bayesgauge.report.verdict import STAND_IN, disagreement, other_question, verdict_sentence
from bayesgauge.storage.gauge_records import Sentences

_RISKS = {
    "false_accept": "Bad and accepted",
    "false_reject": "Good and rejected",
    "false_accept_given_bad": "Accepted, if bad",
    "false_reject_given_good": "Rejected, if good",
}
_PROCESS_MEANS = {
    "study": "the study's mean",
    "baseline": "the baseline's mean",
    "centred": "a mean in the middle of the tolerance",
}


@dataclass(frozen=True)
class TextTable:
    """The first column holds labels. A `verbatim` table has users' text in its cells."""

    header: list[str]
    rows: list[list[str]]
    note: str = ""
    title: str = ""
    numeric: bool = True
    key: str = ""
    verbatim: bool = False


class Gloss(str):
    """A paragraph that explains, and is the same on every run. So is a table's `key`."""


Block = TextTable | str


def label(found: Analysis, parameter: str) -> str:
    """The parameter's name, with the unit of measurement if it carries one."""
    row, unit = describe(parameter), found.study.source.measured_in
    if not unit or not row.power:
        return row.label
    return f"{row.label} ({unit}{'²' if row.power == 2 else ''})"


def level(found: Analysis) -> str:
    return percent(found.settings.ci_prob)


def understood(found: Assessment) -> list[Block]:
    """The study as it was read."""
    study, source = found.study, found.study.source
    levels, each = listing(list(levels_in_words(study).values())), readings_in_a_cell(study)
    readings = f"{each} reading" if each == "1" else f"{each} readings"
    text = remarks_on(found).size.format(levels=levels, readings=readings)
    if empty := anova_of(study).cell_counts.empty:
        text += f" and {empty:,} empty"
    text += f", {study.readings:,} in all"
    text += f", in {source.measured_in}." if source.measured_in else "."
    if study.data is None:
        text += " Given as an ANOVA table."
    if source.missing:
        plural = "readings were" if source.missing > 1 else "reading was"
        text += f" {source.missing:,} missing {plural} left out."
    return [" ".join([text, *map(of_parts, source.notes)])]


def anova(found: Analysis) -> list[Block]:
    table, rows = anova_of(found.study), []
    for term in reversed(table.design.terms):
        row = table.rows[term.name]
        test = found.tests.get("unit_variance" if term.name == "unit" else term.name)
        tested = [significant(test.statistic, 4), p_value(test.p_value)] if test else ["", ""]
        squares = [significant(float(row.ss), 5), significant(float(row.ms), 5)]
        rows.append([anova_name(table.design, term), f"{row.df:,}", *squares, *tested])
    return [TextTable(["ANOVA", "df", "Sum of squares", "Mean square", "F", "p"], rows)]


def _cells(*schools: tuple[float, Interval]) -> list[str]:
    """Estimates and their intervals, which share their digits unless one is far less sure."""
    finest, cells = half_width(ends for _, ends in schools), []
    for point, ends in schools:
        scale = max(finest, half_width([ends]) / 5)
        cells += [to_uncertainty(point, scale), span(ends, scale)]
    return cells


def side_by_side(found: Analysis, names: list[str]) -> TextTable:
    header, rows = ["", "Classical", f"{level(found)} confidence"], []
    header += ["Bayesian", f"{level(found)} credible"] if found.table.bayesian else []
    for name in names:
        row = found.table.side_by_side(name)
        cells = _cells((row.estimate, row.confidence), (row.median, row.credible))
        rows.append([label(found, name), *cells][: len(header)])
    return TextTable(header, rows)


def headline(found: Assessment) -> list[Block]:
    estimator = found.table.estimator
    note = "" if estimator == "reml" else f"Classical estimates are by {estimator}."
    table = side_by_side(found, found.table.headline)
    blocks: list[Block] = [replace(table, note=note, key=remarks_on(found).on_headline)]
    if (negative := found.table.estimate("var_unit", "anova")) < 0:
        blocks.append(f"The ANOVA estimate of σ²_u is negative: {significant(negative)}.")
    return blocks


def other_parameters(found: Analysis) -> list[Block]:
    table = found.table
    return [side_by_side(found, [name for name in table.parameters if name not in table.headline])]


def all_methods(found: Analysis) -> list[Block]:
    table = found.table
    blocks: list[Block] = []
    for name in ["mu", *table.headline]:
        scale = half_width([table.confidence(name), table.interval(name, "bayes")])
        points = {how: table.estimate(name, how) for how in table.estimators}
        limits = {how: table.interval(name, how) for how in table.methods}
        left = [[how, to_uncertainty(x, scale)] for how, x in points.items() if not math.isnan(x)]
        right = [[how, span(x, scale)] for how, x in limits.items() if not math.isnan(x.low)]
        rows = [a + b for a, b in itertools.zip_longest(left, right, fillvalue=["", ""])]
        header = [label(found, name), "Estimate", "Method", f"{level(found)} interval"]
        blocks.append(TextTable(header, rows))
    return blocks


def tests(found: Assessment, words: Sentences) -> list[Block]:
    rows = [
        [words.nulls[name][0], significant(statistic, 4), p_value(p), chance(probability)]
        for name, (_, statistic, p, probability) in found.tests.items()
    ]
    note = (
        f"No continuous prior gives σ²_u = 0 any probability, so that of {STAND_IN} stands in its "
        f"place. {remarks_on(found).on_tests}"
    ).rstrip()
    header = ["Null hypothesis", "Statistic", "p-value", "Posterior probability"]
    return [TextTable(header, rows, key=note if found.table.bayesian else "")]


def rules(found: Assessment) -> list[Block]:
    if found.misleads:
        return []
    bayesian, ndc = found.table.bayesian, found.decision.ndc
    rows, others = [], []
    for rule, chances, supported, likeliest, _ in found.decision.outcomes.values():
        ends = list(dict.fromkeys(supported[:1] + supported[-1:])) or [MISSING]
        if rule.classes == CLASSES:
            shown = [chance(p) for p in chances.values()] if bayesian else []
            allowed = "any" if len(supported) == len(CLASSES) else "/".join(ends)
            rows.append([rule.label.partition(" (")[0], *shown, allowed])
        elif likeliest:
            p = f" with probability {chance(chances[likeliest])}" if bayesian else ""
            allows = f"the confidence interval allows {' to '.join(ends)}"
            others.append(f"{rule.label}: {likeliest}{p}; {allows}.")
    schools = {"classical": (ndc.estimate, ndc.confidence), "Bayesian": (ndc.median, ndc.credible)}
    counts = [
        f"{point:.0f} ({low:.0f} to {f'{high:.0f}' if math.isfinite(high) else '∞'}) {school}"
        for school, (point, (low, high)) in schools.items()
        if math.isfinite(point)
    ]
    header = ["Rule", *(kind.capitalize() for kind in CLASSES if bayesian), "Classical"]
    key = "The last column, Classical, is what the confidence interval allows."
    notes = [f"Distinct categories (ndc): {', '.join(counts)}.", *others, *disagreement(found)]
    why = Gloss(
        "PTR sets the gauge's error against the tolerance, which matters for accepting parts. The "
        "other rules set it against the spread of the parts, which matters for controlling the "
        "process, and differ only in where they draw their lines."
    )
    return [TextTable(header, rows, key=key), " ".join(notes), why]


def history(found: Analysis) -> list[Block]:
    if not found.evidence:
        return []
    table, effect = found.table, found.history
    pieces = []
    for piece, holds in zip(found.evidence, effect.holds, strict=True):
        size = [significant(float(piece.mean_square) ** 0.5), significant(piece.df)]
        pieces.append(
            [piece.label, *size, f"{piece.weight:.3g}", f"{piece.doubt:g}", chance(holds)]
        )
    header, rows = ["", "Joint REML", f"{level(found)} profile"], []
    columns = [("joint-reml", "joint-profile")]
    if table.bayesian:
        header += ["Study only", f"{level(found)} credible"]
        columns.append(("bayes-study-only", "bayes-study-only"))
    for name, change in effect.narrowing.items():
        cells = _cells(*((table.estimate(name, e), table.interval(name, m)) for e, m in columns))
        narrowed = f"{round(100 * change)}%" if math.isfinite(change) else MISSING
        rows.append([label(found, name), *cells, narrowed])
    key = (
        "Joint REML takes all the history as true. Narrowed is how much the history shortened the "
        f"{'credible' if table.bayesian else 'profile'} interval; below 0, it widened it."
    )
    gains = [
        f"{significant(n, min(2, len(str(n))))} more {of_parts(x)}"
        for x, n in effect.worth.items()
        if n
    ]
    worth = f"The history {f'is worth about {listing(gains)}' if gains else 'adds no precision'}."
    return [
        TextTable(["History", "SD", "df", "Weight", "Doubt", "Still holds"], pieces),
        TextTable([*header, "Narrowed"], rows, key=key),
        *([worth] if effect.worth else []),
    ]


def sensitivity(found: Assessment) -> list[Block]:
    if not found.sensitivity:
        return []
    scale = half_width(row.intervals["pct_rr"] for row in found.sensitivity.values())
    rows = []
    for name, row in found.sensitivity.items():
        sds = [significant(row.medians[variance] ** 0.5) for variance in ("var_unit", "var_error")]
        pct_rr = [
            to_uncertainty(row.medians["pct_rr"], scale),
            span(row.intervals["pct_rr"], scale),
        ]
        rows.append([name, *sds, *pct_rr, row.verdict])
    sds = [label(found, "sd_unit"), label(found, "sd_error")]
    header = ["Prior", *sds, "%R&R", f"{level(found)} credible", "Verdict"]
    return [TextTable(header, rows, steadiness(found)[0])]


def steadiness(found: Assessment) -> list[str]:
    verdicts = {row.verdict for row in found.sensitivity.values()}
    depends = "depends" if len(verdicts) > 1 else "does not depend"
    return [f"The verdict {depends} on the prior."] if verdicts else []


def risks(found: Assessment) -> list[Block]:
    if found.risks is None:
        return []
    header = ["Risk for a part", "Classical"]
    header += ["Bayesian", f"{level(found)} credible"] if found.table.bayesian else []
    rows = [
        [_RISKS[name], rate(estimate), rate(median), " to ".join(map(rate, credible))][
            : len(header)
        ]
        for name, (estimate, median, credible) in found.risks.unguarded.items()
    ]
    assumed = (
        f"These assume normal parts and errors, and {_PROCESS_MEANS[found.risks.process_mean]}. "
        f"{remarks_on(found).on_risks}"
    ).rstrip()
    return [TextTable(header, rows, key=assumed), guard_band(found, found.risks)]


def guard_band(found: Assessment, risks: Risks) -> str:
    band, rejected = risks.guard_band, risks.guarded["false_reject"]
    basis = "the upper credible limit" if found.table.bayesian else "the estimate"
    goal = f"hold {basis} of bad-and-accepted to {rate(found.settings.max_false_accept)}"
    if not band:
        return f"No guard band is needed to {goal}."
    limits = zip(("from", "up to"), found.limits.narrowed(band), strict=True)
    ends = [f"{side} {to_uncertainty(limit, band)}" for side, limit in limits if limit is not None]
    accept = f" (accept {' '.join(ends)})" if ends else ""
    cost = rate(rejected.median if found.table.bayesian else rejected.estimate)
    width = significant(band, 2)
    return f"A guard band of {width}{accept} would {goal}, with {cost} good and rejected."


def inference(found: Analysis) -> list[Block]:
    """The prior, and a line on how the posterior was obtained."""
    settings, run = found.settings, found.diagnostics
    if run is None:
        return []
    line: str = Gloss("Posterior by quadrature, so there is no sampling error.")
    if run.numerical_error is not None:
        error = significant(max(run.numerical_error, 0.001), 1)
        line = Gloss(
            f"Posterior from fixed, weighted points. A probability is good to about {error}."
        )
    if settings.engine != "exact":
        how = "Given" if settings.engine == "given" else f"NUTS, {settings.model} model"
        thinned = f" (1 in {run.thinned} kept)" if run.thinned > 1 else ""
        line = (
            f"{how}: {run.chains} × {run.draws:,} draws{thinned}, "
            f"{'unknown' if run.divergences is None else run.divergences} divergences, "
            f"R-hat {significant(run.r_hat, 4)}, bulk ESS {run.ess_bulk or 0:,.0f}"
        )
        agrees = "agrees" if run.agrees_with_exact else "DISAGREES"
        line += "." if run.agrees_with_exact is None else f"; {agrees} with the exact posterior."
    design = design_of(found.study)
    return [f"Prior {found.prior.text_for(design)}.", line] if found.prior else [line]


def is_pooled(found: Assessment) -> bool:
    return any(finding.code == file_findings.OperatorsInColumn.code for finding in found.findings)


def verdict(found: Assessment) -> str:
    caveat = " Operators are pooled, so this is not a full R&R." if is_pooled(found) else ""
    return " ".join([verdict_sentence(found) + caveat, *other_question(found)])
