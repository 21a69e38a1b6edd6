"""The sentences of a precision study: its verdict, its warnings, and the names of its rows."""

from bayesgauge.analysis.fitting.hypotheses import NEGLIGIBLE_SHARE
from bayesgauge.analysis.precision.assessment import PrecisionAssessment, Verification
from bayesgauge.core import file_findings, findings
from bayesgauge.core.data.study import Study, anova_of, design_of
from bayesgauge.core.design.parameters import describe
from bayesgauge.core.design.terms import ERROR, Design, Term
from bayesgauge.core.findings import Finding, Notice
from bayesgauge.core.text import listing, quoted
from bayesgauge.report.numbers import significant
from bayesgauge.report.sources import plural, readings_in_a_cell, term_in_words
from bayesgauge.report.wording import word
from bayesgauge.storage.precision_records import PrecisionSentences

CLAIMED = {"error": "Repeatability", "within_lab": "Within-laboratory", "total": "Total"}
_USUAL_DIGITS, _MOST_DIGITS = 3, 9
_PROOF = 0.95  # the probability above which a verified claim needs no caution


def sums_in_words(design: Design) -> dict[str, str]:
    """The sums that are shown, by name. One that must equal the sum before it shares that row."""
    if design.site is None:
        return {"error": "Repeatability", "within_lab": "Within-laboratory (total)"}
    if design.sums["within_lab"] == (ERROR,):
        return {"error": "Repeatability (within-lab)", "total": "Reproducibility (total)"}
    return CLAIMED | {"total": "Reproducibility (total)"}


def source_in_words(design: Design, term: Term) -> str:
    if term == ERROR:
        return "Between replicates"
    if design.is_interaction(term):
        return term_in_words(term.name).capitalize()
    return f"Between {plural(term_in_words(term.name))}"


def size_in_words(study: Study) -> str:
    """Such as "3 sites × 5 days × 5 replicates". A nested factor is counted within each parent."""
    design, arrangement = design_of(study), study.require_data().cells.arrangement
    counts = []
    for factor in design.factors:
        factors = design.term_of(factor).factors
        own, parents = arrangement.levels(factors), arrangement.levels(factors - {factor})
        in_each = parents.count_within(own)
        ends = dict.fromkeys(f"{count:,}" for count in (in_each.min(), in_each.max()))
        noun = term_in_words(factor)
        counts.append(f"{' to '.join(ends)} {plural(noun) if in_each.max() > 1 else noun}")
    replicates = readings_in_a_cell(study)
    size = " × ".join([*counts, f"{replicates} replicate{'s' * (replicates != '1')}"])
    return size if anova_of(study).balanced else f"{size} ({study.readings:,} results)"


def in_claims_units(verification: Verification, value: float) -> str:
    """With as many digits as it takes to show that an estimate is over its limit."""
    digits = _USUAL_DIGITS
    while not verification.verified and digits < _MOST_DIGITS:
        if significant(verification.estimate, digits) != significant(verification.limit, digits):
            break
        digits += 1
    number = significant(value, digits)
    return f"CV {number}%" if verification.claim.relative else f"SD {number}"


def headline(assessment: PrecisionAssessment) -> str:
    """The answer in two or three words."""
    if assessment.verdict is None:
        return "No claim, so no verdict"
    return f"{'Claims' if len(assessment.claims) > 1 else 'Claim'} {assessment.verdict}"


def what_follows(assessment: PrecisionAssessment) -> str:
    """What the verdict means, and what to do about it."""
    claims = assessment.claims
    if not claims:
        return "To verify one, give it as --claim within_lab=3.4% or --claim error=0.5."
    failed = [CLAIMED[name].lower() for name, each in claims.items() if not each.verified]
    if failed:
        return (
            f"The {listing(failed)} imprecision is too far above the claim to be chance. Look for "
            "outliers and for the largest source, and then repeat the study or ask the maker."
        )
    text = f"The study does not refute {'them' if len(claims) > 1 else 'it'}."
    if doubtful := likely_unmet(assessment):
        words = listing([CLAIMED[name].lower() for name in doubtful])
        return f"{text} But the true {words} imprecision is more likely above its claim than not."
    if any(each.probability < _PROOF for each in claims.values()):
        return f"{text} That is less than proof."
    return text


def likely_unmet(assessment: PrecisionAssessment) -> list[str]:
    """The claims that pass EP15's rule, though the posterior is against them."""
    claims = assessment.claims.items()
    return [name for name, each in claims if each.verified and each.probability < 0.5]


def sentences(assessment: PrecisionAssessment) -> PrecisionSentences:
    """Word all that a record holds as text."""
    variances = {name: describe(f"var_{name}").label for name in assessment.tests}
    return PrecisionSentences(
        verdict=f"{headline(assessment)}. {what_follows(assessment)}",
        warnings=[word_for_laboratory(finding) for finding in assessment.findings],
        nulls={
            name: (f"{variance} = 0", f"{variance} ≤ {NEGLIGIBLE_SHARE} σ²_t")
            for name, variance in variances.items()
        },
    )


def word_for_laboratory(finding: Finding | Notice) -> Notice:
    """As `word`, but for those findings whose usual words speak of parts or operators."""
    match finding:
        case findings.OutlyingReadings(worst, count):
            named = [f"{each.value:.15g} ({each.unit}, replicate {each.trial})" for each in worst]
            more = f", and {count - len(worst)} more" if count > len(worst) else ""
            message = (
                f"Far from the other replicates: {'; '.join(named)}{more}. It is counted, and "
                "inflates the repeatability. Check the record."
            )
        case findings.UnequalRepeatability(ratio):
            message = (
                f"Some sets of replicates agree much less well than others (the worst has "
                f"{ratio:.1f} times the usual SD). Find them on the plot of the results."
            )
        case findings.NonNormalErrors(skewed):
            message = (
                f"The replicates' errors are {'skewed' if skewed else 'heavy-tailed'}, so the "
                "intervals for repeatability may be too narrow. Look at the plot of the results."
            )
        case findings.Drift(slope, share):
            message = (
                f"Results {'rise' if slope > 0 else 'fall'} by about {significant(abs(slope), 2)} "
                f"from one replicate to the next, which is {share:.0%} of their variance. Look for "
                "carry-over, evaporation or warm-up."
            )
        case findings.HistoryLacksInteraction(label):
            message = (
                f"The {label} is of replicates, and this study has none: its repeatability holds "
                "further variation. Using the two together assumes that to be nil. Leave it out, "
                "unless you know that."
            )
        case file_findings.LabelsSimilar(labels):
            message = (
                f"The labels {quoted(labels, 4)} were kept apart. If they mean the same, spell "
                "them alike."
            )
        case _:
            return word(finding)
    return Notice(finding.code, message)
