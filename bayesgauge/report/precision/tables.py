"""The tables of one sample's precision study, before they become terminal text or HTML."""

import math
from dataclasses import replace

from bayesgauge.analysis.precision.assessment import PrecisionAssessment, Verification
from bayesgauge.classical.laboratory import CONSISTENCY_LEVEL
from bayesgauge.core.data.study import anova_of, design_of
from bayesgauge.core.design.terms import combine
from bayesgauge.core.text import listing
from bayesgauge.report import sections
from bayesgauge.report.numbers import (
    MISSING,
    chance,
    p_value,
    percent,
    significant,
    to_uncertainty,
)
from bayesgauge.report.pages import readings_by_cell
from bayesgauge.report.precision.wording import (
    CLAIMED,
    in_claims_units,
    sentences,
    source_in_words,
    sums_in_words,
)
from bayesgauge.report.sections import Block, TextTable
from bayesgauge.report.sources import term_in_words

CLAIM_HEADER = ["Claim", "Estimate", "Limit", "Result", "Truly within"]
_MOST_READINGS = 2000


def mean_in_words(assessment: PrecisionAssessment) -> str:
    """To a digit more than the repeatability would call for."""
    return to_uncertainty(assessment.mean, assessment.table.estimate("sd_error", "anova"))


def precision(assessment: PrecisionAssessment) -> list[Block]:
    """The SD of each sum by both schools, and then its CV if it has one."""
    unit, sums = assessment.study.source.measured_in, sums_in_words(design_of(assessment.study))
    tables: list[Block] = []
    for kind, heading in (("sd", f"SD ({unit})" if unit else "SD"), ("cv", "CV (%)")):
        if math.isnan(assessment.table.estimate(f"{kind}_error", "anova")):
            continue
        table = sections.side_by_side(assessment, [f"{kind}_{name}" for name in sums])
        rows = [[words, *row[1:]] for words, row in zip(sums.values(), table.rows, strict=True)]
        tables.append(TextTable([heading, *table.header[1:]], rows))
    return tables


def components(assessment: PrecisionAssessment) -> TextTable:
    """Each source's classical SD and CV, and its share of the total variance."""
    design, table, anova = design_of(assessment.study), assessment.table, anova_of(assessment.study)
    total, rows, negative = table.estimate("var_total", "anova"), [], []
    for term in reversed(design.terms):
        sd, cv = (table.estimate(f"{kind}_{term.name}", "anova") for kind in ("sd", "cv"))
        words = source_in_words(design, term)
        rows.append([words, significant(sd), significant(cv), f"{sd**2 / total:.0%}"])
        if combine(anova.skeleton.sums[term.variance], anova.ms) < 0:
            negative.append(words.lower())
    note = f"A negative estimate counts as 0: {listing(negative)}." if negative else ""
    return TextTable(["Source", "SD", "CV (%)", "Share of variance"], rows, note)


def claim_cells(verification: Verification) -> list[str]:
    values = (verification.claim.value, verification.estimate, verification.limit)
    return [
        *(in_claims_units(verification, value) for value in values),
        "verified" if verification.verified else "NOT verified",
        chance(verification.probability),
    ]


def claims_note(verifications: list[Verification]) -> str:
    """How the limits were set."""
    samples = max(each.samples for each in verifications)
    shared = f", with up to {samples} samples sharing the risk" if samples > 1 else ""
    note = (
        f"A claim is verified if the estimate is within the limit of CLSI EP15{shared}. "
        '"Truly within" is the Bayesian probability that the claim itself is met.'
    )
    if any(each.df_from_data for each in verifications):
        note += " Degrees of freedom that the claims do not fix were estimated from the data."
    return note


def claims(assessment: PrecisionAssessment) -> list[Block]:
    if not assessment.claims:
        return []
    rows = [[CLAIMED[name], *claim_cells(each)] for name, each in assessment.claims.items()]
    return [TextTable(["", *CLAIM_HEADER], rows, claims_note(list(assessment.claims.values())))]


def limits_between_results(assessment: PrecisionAssessment) -> list[Block]:
    if (study := assessment.interlaboratory) is None:
        return []
    r, big_r = map(significant, (study.repeatability_limit, study.reproducibility_limit))
    return [
        f"19 times in 20, two results differ by less than r = {r} within a set of replicates, and "
        f"R = {big_r} between laboratories."
    ]


def laboratories(assessment: PrecisionAssessment, most: int | None = None) -> list[Block]:
    """Mandel's statistics. If there are over `most` laboratories, only of those that stand out."""
    study = assessment.interlaboratory
    if study is None or not study.laboratories:
        return []
    scale, rows = assessment.table.estimate("sd_error", "anova"), []
    shows_all = most is None or len(study.laboratories) <= most
    for each in study.laboratories:
        apart, scattered = abs(each.h) > study.h_critical, each.k > each.k_critical
        if shows_all or apart or scattered:
            marked = [_marked(each.h, apart), _marked(each.k, scattered)]
            numbers = [to_uncertainty(each.mean, scale), significant(each.sd), *marked]
            rows.append([each.label, *numbers, _two_places(each.k_critical)])
    note = (
        "Mandel's h compares a laboratory's mean with the others', and k its SD. A * marks one "
        f"beyond its critical value at {percent(CONSISTENCY_LEVEL)}"
    )
    note += "." if math.isnan(study.h_critical) else f", which for h is ±{study.h_critical:.2f}."
    if not shows_all:
        note += f" {len(study.laboratories) - len(rows):,} laboratories have no mark."
    header = ["Laboratory", "Mean", "SD", "h", "k", "Critical k"]
    return [TextTable(header, rows, note, verbatim=True)] if rows else [note]


def _two_places(value: float) -> str:
    return MISSING if math.isnan(value) else f"{value:.2f}"


def _marked(value: float, beyond: bool) -> str:
    return "* " * beyond + _two_places(value)


def method(assessment: PrecisionAssessment) -> str:
    text = "Classical values are by ANOVA, with Satterthwaite's intervals, as in CLSI EP05."
    if not assessment.study.balanced:
        text += " The sums of squares are sequential (Type I)."
    if assessment.table.bayesian:
        with_history = ", and use the history too" if assessment.evidence else ""
        text += f" Bayesian values are posterior medians{with_history}."
    return text


def details(assessment: PrecisionAssessment) -> list[Block]:
    """The ANOVA table, the degrees of freedom, every term by both schools, and the tests."""
    design = design_of(assessment.study)
    sums = sums_in_words(design)
    df = [f"{significant(assessment.df[name])} for {words.lower()}" for name, words in sums.items()]
    terms = list(reversed(design.terms))
    of_terms = sections.side_by_side(assessment, [term.sd for term in terms])
    named_rows = [
        [source_in_words(design, term), *row[1:]]
        for term, row in zip(terms, of_terms.rows, strict=True)
    ]
    nulls = sentences(assessment).nulls
    tests = [
        [nulls[name][0], significant(statistic, 4), p_value(p), chance(probability)]
        for name, (_, statistic, p, probability) in assessment.tests.items()
    ]
    return [
        *sections.anova(assessment),
        f"Degrees of freedom: {listing(df)}.",
        replace(
            of_terms,
            header=["SD", *of_terms.header[1:]],
            rows=named_rows,
            note="A single source's confidence interval is the modified large-sample one.",
        ),
        TextTable(
            ["Null hypothesis", "F", "p-value", "Posterior probability"],
            tests,
            "The probability is that of being at most 1% of the total variance.",
        ),
    ]


def results(assessment: PrecisionAssessment) -> list[Block]:
    """Every result, with every digit that was read."""
    if assessment.study.readings > _MOST_READINGS:
        return [f"Over {_MOST_READINGS:,} results are not listed."]
    data = assessment.study.require_data()
    labels = [data.factors[name].labels for name in data.design.factors]
    rows = [
        [
            *(of_factor[level] for of_factor, level in zip(labels, cell, strict=True)),
            "  ".join(texts),
        ]
        for cell, texts in readings_by_cell(data).items()
    ]
    header = [*(term_in_words(name).capitalize() for name in data.design.factors), "Results"]
    return [TextTable(header, rows, numeric=False, verbatim=True)]
