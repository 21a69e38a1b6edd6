"""The tables and remarks of a study of standards, before they become terminal text or HTML."""

import math
from dataclasses import replace

from bayesgauge.analysis.standards.assessment import (
    BAYES,
    CLASSICAL,
    STUDY_ONLY,
    Reason,
    StandardsAssessment,
)
from bayesgauge.analysis.table import SideBySide
from bayesgauge.core.standards.requirement import COARSEST_STEP
from bayesgauge.core.text import listing
from bayesgauge.io.build import STATED_LIMITS
from bayesgauge.report import sections
from bayesgauge.report.numbers import (
    MISSING,
    chance,
    half_width,
    p_value,
    percent,
    significant,
    span,
    to_uncertainty,
)
from bayesgauge.report.sections import Block, TextTable
from bayesgauge.report.standards.verdict import NAMES, aiag_rule, beside_bar, unit_of
from bayesgauge.report.standards.wording import p_in_words
from bayesgauge.report.typography import written_out

LABELS = {
    "cg": "Cg",
    "cgk": "Cgk",
    "bias": "Bias",
    "worst_bias": "Worst bias",
    "sd_error": "Repeatability SD",
    "slope": "Slope",
    "intercept": "Intercept",
    "pct_linearity": "%Linearity",
}
NULLS = {
    "bias": "No bias",
    "mean_bias": "No bias on average",
    "slope": "The line is level",
    "intercept": "The line passes through 0",
    "lack_of_fit": "The biases lie on a line",
}
_ANOVA_ROWS = {"line": "Line", "lack_of_fit": "Lack of fit", "error": "Pure error"}


def shown_parameters(assessment: StandardsAssessment) -> list[str]:
    """The worst bias of one standard is only the size of its bias."""
    hidden = () if assessment.line else ("worst_bias",)
    return [name for name in LABELS if name in assessment.table.parameters and name not in hidden]


def given(assessment: StandardsAssessment) -> dict[str, str]:
    """What the gauge was held to, by name. What is not known is left out."""
    study, limits, unit = assessment.study, assessment.limits, unit_of(assessment)
    facts = {}
    if study.has_references:
        ends = dict.fromkeys(f"{x:.12g}" for x in study.references[[0, -1]])
        uncertain = f", SD {assessment.reference_sd:g}" if assessment.reference_sd else ""
        facts["References" if assessment.line else "Reference"] = (
            " to ".join(ends) + unit + uncertain
        )
    if assessment.tolerance:
        both = "" if limits.lsl is None else f" ({limits.lsl:.12g} to {limits.usl:.12g})"
        facts["Tolerance"] = f"{assessment.tolerance:.8g}{unit}{both}"
    if step := assessment.repeatability.step:
        share = assessment.step_share
        of_tolerance = (
            "" if math.isnan(share) else f" ({significant(100 * share, 2)}% of tolerance)"
        )
        assumed = ", assumed" if assessment.repeatability.step_from == "digits" else ""
        facts["Resolution"] = f"{step:g}{unit}{of_tolerance}{assumed}"
    return {name: written_out(text) for name, text in facts.items()}


def how_read(assessment: StandardsAssessment) -> str:
    """The reader's notes. Limits that the file states are no news once limits are given."""
    source = assessment.study.source
    notes = [
        x for x in source.notes if not (assessment.limits.given and x.startswith(STATED_LIMITS))
    ]
    if source.missing:
        readings = "reading" if source.missing == 1 else "readings"
        notes.append(f"Left out {source.missing:,} missing {readings}.")
    return " ".join(notes)


def bars(assessment: StandardsAssessment) -> list[Block]:
    """Each bar, whether the estimate reaches it, and the probability that the truth does."""
    decision, bayesian = assessment.decision, assessment.table.bayesian
    if not decision.criteria or Reason.FAR_FROM_REFERENCE in decision.withheld:
        return []
    rows = []
    for name, criterion in decision.criteria.items():
        bar = f"{NAMES[name]} at {'most' if name == 'worst_bias' else 'least'} {criterion.bar:g}"
        met = "pass" if criterion.met else "fail"
        met = MISSING if assessment.repeatability.step_from == "digits" else met
        rows.append([bar, beside_bar(assessment, name), met, chance(criterion.probability)])
    if {"cgk", "worst_bias"} <= decision.criteria.keys():
        rows.append(
            ["All of them", "", decision.customary or MISSING, chance(decision.probability)]
        )
    sure = f"Chance truly met ({percent(assessment.settings.certainty)} needed)"
    header = ["Requirement", "Estimate", "Usual rule", *[sure] * bayesian]
    by_interval = not bayesian and not assessment.repeatability.tied
    note = "A verdict needs the whole confidence interval." if by_interval else ""
    return [TextTable(header, [list(map(written_out, row[: len(header)])) for row in rows], note)]


def estimates(assessment: StandardsAssessment, brief: bool = False) -> TextTable:
    """Both schools, side by side. A `brief` table leaves out what a reader can best spare."""
    header = ["", "Estimate", *_interval_headers(assessment)]
    rows = [
        [LABELS[name], *cells(assessment.table.side_by_side(name))][: len(header)]
        for name in shown_parameters(assessment)
        if not (brief and assessment.line and name in ("cg", "intercept"))
    ]
    return TextTable(header, rows)


def standards(
    assessment: StandardsAssessment, most: int | None = None, explained: bool = True
) -> list[Block]:
    """The bias at each standard. With at most `most` rows, it is the worst that are shown."""
    if not assessment.standards:
        return []
    worst = sorted(assessment.standards, key=lambda row: -abs(row.bias.estimate))[:most]
    intervals = _interval_headers(assessment)
    header = ["Reference", "n", "SD", "Bias", *intervals[:1], "p", *intervals[2:]]
    scale = half_width(ends for row in worst for ends in (row.bias.confidence, row.bias.credible))
    rows = []
    for row in sorted(worst, key=lambda row: row.reference):
        bias = [to_uncertainty(row.bias.estimate, scale), span(row.bias.confidence, scale)]
        texts = [f"{row.reference:.12g}", f"{row.readings:,}", significant(row.sd, 2), *bias]
        texts += [p_value(row.p_value), span(row.bias.credible, scale)]
        rows.append(list(map(written_out, texts[: len(header)])))
    hidden = len(assessment.standards) - len(rows)
    note = f"--all prints {hidden:,} more, with less bias." if hidden else ""
    key = (
        "The confidence interval and p rest on that standard's own SD, and all else on the pooled."
    )
    return [TextTable(header, rows, note, key=key if explained else "")]


def remarks(assessment: StandardsAssessment, brief: bool = False) -> list[str]:
    """The tests in words, the smallest tolerance, and any history."""
    said = [aiag_rule(assessment)] if assessment.decision.criteria else []
    if assessment.line and assessment.tests and not brief:
        mean_bias, test = assessment.line.mean_bias, assessment.tests["mean_bias"]
        standard_error = abs(mean_bias / test.statistic) if test.statistic else math.nan
        shown = to_uncertainty(mean_bias, standard_error)
        said.append(f"The mean bias is {shown} ({p_in_words(test.p_value)}).")
    if "lack_of_fit" in assessment.tests:
        _, statistic, p, _ = assessment.tests["lack_of_fit"]
        said.append(f"Lack of fit: F = {significant(statistic)}, {p_in_words(p)}.")
    said += [] if brief else [_least_tolerance(assessment)]
    if assessment.line and assessment.table.bayesian:
        said.append("The Bayesian worst bias leans high, which errs against the gauge.")
    return [written_out(text) for text in [*said, _history_used(assessment)] if text]


def percent_of_tolerance(assessment: StandardsAssessment) -> str:
    """The two percentages that Minitab prints: the gauge's allowed share over Cg, and over Cgk."""
    shares = [
        f"%Var({words}) is {assessment.requirement.percent / index:.2f}"
        for name, words in (("cg", "repeatability"), ("cgk", "repeatability and bias"))
        if name in assessment.table.parameters
        and (index := assessment.table.estimate(name, CLASSICAL)) > 0
    ]
    return f"{listing(shares)}." if shares else ""


def history(assessment: StandardsAssessment) -> list[Block]:
    if not assessment.evidence:
        return []
    pieces = []
    for piece, holds in zip(assessment.evidence, assessment.history.holds, strict=True):
        size = [significant(float(piece.mean_square) ** 0.5), significant(piece.df)]
        pieces.append(
            [piece.label, *size, f"{piece.weight:.3g}", f"{piece.doubt:g}", chance(holds)]
        )
    blocks: list[Block] = [
        TextTable(["History", "SD", "df", "Weight", "Doubt", "Still holds"], pieces, verbatim=True)
    ]
    table, credible = assessment.table, f"{percent(assessment.settings.ci_prob)} credible"
    if not table.bayesian:
        return [*blocks, "Only a posterior uses history, and this result has none."]
    rows = []
    for name in shown_parameters(assessment):
        both = [(table.estimate(name, x), table.interval(name, x)) for x in (STUDY_ONLY, BAYES)]
        rows.append([LABELS[name], *cells(SideBySide(*both[0], *both[1]))])
    return [*blocks, TextTable(["", "Study only", credible, "With history", credible], rows)]


def details(assessment: StandardsAssessment) -> list[Block]:
    """The formulas, the ANOVA table of the line, every test, and how the posterior was had."""
    requirement, blocks = assessment.requirement, list[Block]()
    if assessment.tolerance:
        bias, share = "the worst bias" if assessment.line else "|bias|", requirement.room_share
        blocks.append(
            f"With the tolerance T, Cg = {2 * share:g} T/({requirement.kappa:g} SD) and "
            f"Cgk = ({share:g} T − {bias})/({requirement.half_spread:g} SD). "
            f"Their confidence intervals are by χ² and by Bissell's formula. "
            f"{percent_of_tolerance(assessment)}".rstrip()
        )
    if line := assessment.line:
        rows = [
            [_ANOVA_ROWS[name], f"{df:,}", significant(ss, 5), significant(ss / df, 5)]
            for name, (df, ss) in assessment.anova.items()
        ]
        residual_sd = significant(line.residual_sd)
        note = f"R² is {significant(line.r_squared)}, and the residual SD {residual_sd}."
        blocks.append(
            TextTable(["ANOVA of the biases", "df", "Sum of squares", "Mean square"], rows, note)
        )
    if assessment.tests:
        rows = [
            [NULLS[name], significant(test.statistic, 4), p_value(test.p_value)]
            for name, test in assessment.tests.items()
        ]
        blocks.append(TextTable(["Null hypothesis", "t or F", "p-value"], rows))
    return [*blocks, *inference(assessment)]


def prior_in_words(assessment: StandardsAssessment) -> str:
    sd_error = assessment.prior.sd_error if assessment.prior else None
    return f"flat in each bias, and {f'σ_ε ~ {sd_error}' if sd_error else 'p(σ²_ε) ∝ 1/σ²_ε'}"


def cells(row: SideBySide) -> list[str]:
    """An estimate, a median and their intervals, which share their digits."""
    scale = half_width([row.confidence, row.credible])
    if math.isnan(scale):
        return [written_out(significant(row.estimate)), MISSING, MISSING, MISSING]
    texts = [to_uncertainty(row.estimate, scale), span(row.confidence, scale)]
    texts += [to_uncertainty(row.median, scale), span(row.credible, scale)]
    return list(map(written_out, texts))


def inference(assessment: StandardsAssessment) -> list[Block]:
    """The prior, and how the posterior was obtained, if there is one."""
    how = sections.inference(replace(assessment, prior=None))
    return [f"Prior: {prior_in_words(assessment)}. {line}" for line in how]


def _interval_headers(assessment: StandardsAssessment) -> list[str]:
    level = percent(assessment.settings.ci_prob)
    return [f"{level} confidence", *["Bayesian", f"{level} credible"] * assessment.table.bayesian]


def _least_tolerance(assessment: StandardsAssessment) -> str:
    """No tolerance will do of which the gauge's step is over 5%."""
    least = assessment.least_tolerance
    if assessment.repeatability.step_from == "digits":
        return ""
    index, by_index = ("Cg", least.by_cg) if math.isnan(least.by_cgk) else ("Cgk", least.by_cgk)
    said = f"The smallest tolerance that it could serve, by {index}, is {_rounded_up(by_index)}"
    said += unit_of(assessment)
    if not math.isnan(least.certain):
        certainty = percent(assessment.settings.certainty)
        said += f", or {_rounded_up(least.certain)} with {certainty} certainty"
    if least.by_step > by_index:
        said += f". But its step is over {COARSEST_STEP:.0%} of any under {least.by_step:.3g}"
    return f"{said}."


def _rounded_up(tolerance: float) -> str:
    """To three digits, and upwards, so that the tolerance shown would pass."""
    last_digit = 10.0 ** (math.floor(math.log10(tolerance)) - 2)
    return significant(math.ceil(tolerance / last_digit - 1e-9) * last_digit)


def _history_used(assessment: StandardsAssessment) -> str:
    pieces = [
        piece.label + (f" ({chance(holds)} likely still to apply)" if piece.doubt else "")
        for piece, holds in zip(assessment.evidence, assessment.history.holds, strict=True)
    ]
    used = pieces and assessment.table.bayesian
    return f"The Bayesian figures also use: {'; '.join(pieces)}." if used else ""
