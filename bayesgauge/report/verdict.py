"""The words for a decision, for the tests, and for why the two schools differ."""

import math

from bayesgauge.analysis.assessment import Assessment, Decision, Difference, RuleOutcome, Withheld
from bayesgauge.analysis.decision.verdict import at_worst, settled
from bayesgauge.analysis.fitting.hypotheses import NEGLIGIBLE_ICC, NEGLIGIBLE_SHARE
from bayesgauge.analysis.settings import Settings
from bayesgauge.core.data.study import design_of
from bayesgauge.core.design.parameters import PARAMETERS, describe
from bayesgauge.core.design.terms import OPERATOR
from bayesgauge.core.rules import CLASSES, UNDECIDED, Rule
from bayesgauge.core.text import listing
from bayesgauge.report.numbers import chance, percent, significant, span
from bayesgauge.report.sources import factor_name, plural, whom_in_words
from bayesgauge.report.wording import word
from bayesgauge.storage.gauge_records import Sentences

_WITHHELD = {
    Withheld.UNDEFINED: "{parameter} is undefined for this study",
    Withheld.NOT_CONVERGED: "the sampler did not converge",
    Withheld.ENGINES_DISAGREE: "the draws disagree with the exact posterior",
    Withheld.CONTRADICTS_READINGS: "the posterior contradicts the readings",
    Withheld.SUSPECT_HISTORY: "it would rest on history that has a warning against it",
    Withheld.NESTED_PRIOR: (
        "in a nested study the posterior can be too harsh, and here the confidence interval allows "
        "a better class"
    ),
    Withheld.MISLEADS: "%R&R would mislead here, as the first warning explains",
    Withheld.ROUNDING: "rounding puts the recorded readings in a worse class",
    Withheld.NOT_RECORDED: "of a warning against this study",
}
_BOUNDED = {"sd_error", "rho"}  # the tests of a parameter against a bound, and not of a variance
STAND_IN = f"ICC ≤ {NEGLIGIBLE_ICC}"


def sentences(assessment: Assessment) -> Sentences:
    """Word all that a record holds as text. A loaded result keeps the sentences of its file."""
    saved = assessment.saved
    if saved is None:
        verdict = verdict_sentence(assessment)
        other_rules = disagreement(assessment)
        differences = [difference(assessment, cause) for cause in assessment.differences]
    else:
        verdict, other_rules, differences = saved.verdict, saved.disagreement, saved.differences
    return Sentences(
        verdict=verdict,
        disagreement=other_rules,
        differences=differences,
        warnings=[word(finding) for finding in assessment.findings],
        nulls={name: _null(name, test.threshold) for name, test in assessment.tests.items()},
    )


def _null(test: str, threshold: float) -> tuple[str, str]:
    """Word a test's null hypothesis, and the event whose posterior probability stands for it."""
    bound = significant(threshold, 4)
    if test in _BOUNDED:
        null = f"{describe(test).label} ≤ {bound}"
        return null, null
    if test == "unit_variance":
        return f"σ²_u = {bound}", STAND_IN
    variance = describe(f"var_{test}").label
    return f"{variance} = {bound}", f"{variance} ≤ {NEGLIGIBLE_SHARE} σ²_g"


def headline(assessment: Assessment) -> str:
    """Give the answer in two or three words."""
    decision = assessment.decision
    if decision.withheld:
        return "No verdict"
    if decision.verdict != UNDECIDED:
        return decision.verdict.capitalize()
    best, worst = settled(decision.head, assessment.settings.certainty)
    if worst == "marginal":
        return "Marginal or better"
    return "Not yet proven" if best == "acceptable" else "Marginal or worse"


def fitness(assessment: Assessment) -> str:
    """Say whether the gauge can be used, as AIAG's manual reads its classes."""
    decision = assessment.decision
    if decision.withheld:
        return "This study cannot approve the gauge, or reject it."
    best, worst = settled(decision.head, assessment.settings.certainty)
    design = design_of(assessment.study)
    levels, only_people = whom_in_words(design, "these"), design.fixable == (OPERATOR,)
    whom = f" {'by' if only_people else 'with'} {levels}" if assessment.whom == "these" else ""
    if worst == "acceptable":
        return f"The gauge can be used{whom}."
    if worst == "marginal":
        return f"The gauge can be used{whom} if you, and your customer, accept a marginal one."
    if best == "unacceptable":
        return "Do not use the gauge for this job until it is improved."
    these = assessment.by_operators.get("these")
    for_these = these and at_worst(these, assessment.settings.certainty)
    usable = "These operators can use it" if only_people else f"It can be used with {levels}"
    if for_these == "acceptable":
        return f"Do not approve it for general use yet. {usable}."
    if for_these == "marginal":
        return f"Do not approve it for general use yet. {usable}, if a marginal gauge will do."
    return "Do not approve the gauge on this study."


def verdict_sentence(assessment: Assessment) -> str:
    """Word the decision that heads the result."""
    return _verdict(assessment, assessment.decision, assessment.whom)


def other_question(assessment: Assessment) -> list[str]:
    """Answer the question that does not head the verdict: for any operator, or for these."""
    head_withheld = assessment.decision.withheld
    return [
        _verdict(assessment, decision, who, heads=False)
        for who, decision in assessment.by_operators.items()
        if who != assessment.whom and not (decision.withheld and head_withheld)
    ]


def side(rule: Rule, cut: int, better: bool = True) -> str:
    """Name the better or the worse side of one of the rule's cuts, such as "under 30"."""
    lower_is_better = rule.cuts[0] < rule.cuts[1]
    return f"{'under' if better == lower_is_better else 'over'} {rule.cuts[cut]:g}"


def band(rule: Rule, name: str) -> str:
    """Give the range of the class called `name`, such as "10 to 30"."""
    between = f"{min(rule.cuts):g} to {max(rule.cuts):g}"
    return (side(rule, 0), between, side(rule, 1, better=False))[rule.classes.index(name)]


def _verdict(
    assessment: Assessment, decision: Decision, who: str | None, heads: bool = True
) -> str:
    """Say what is settled, and then what is not.

    `who` is "any" or "these", or None if no term is fixable. `heads` is whether this is the
    decision that heads the result, rather than the answer to the other question.
    """
    who = who and whom_in_words(design_of(assessment.study), who)
    if decision.withheld or decision.head.likeliest is None:
        for_whom = f" for {who}" if who and not heads else ""
        return f"No verdict{for_whom}, because {reasons(decision)}."
    text = _what_is_settled(decision.head, assessment.settings)
    if who:
        return f"For {who}, {text}."
    return f"{text[0].upper()}{text[1:]}."


def reasons(decision: Decision) -> str:
    """List the reasons for withholding a verdict. One that is text already is used as it is."""
    label = PARAMETERS[decision.head.rule.parameter].label
    in_words = [
        reason if isinstance(reason, str) else _WITHHELD[reason].format(parameter=label)
        for reason in decision.withheld
    ]
    return listing(in_words)


def _what_is_settled(outcome: RuleOutcome, settings: Settings) -> str:
    rule, verdict = outcome.rule, outcome.verdict
    label = PARAMETERS[rule.parameter].label

    def grounds(*classes: str) -> str:
        total = sum(outcome.probabilities[name] for name in classes)
        if math.isnan(total):
            return f"by the {percent(settings.ci_prob)} confidence interval"
        return f"probability {chance(total)}"

    def better_than(cut: int) -> str:
        total = sum(outcome.probabilities[name] for name in rule.classes[: cut + 1])
        if math.isnan(total):
            return side(rule, cut)
        return f"{side(rule, cut)} (probability {chance(total)})"

    if verdict != UNDECIDED:
        return f"the gauge is {verdict}: {label} is {band(rule, verdict)} ({grounds(verdict)})"
    best, worst = settled(outcome, settings.certainty)
    good, middle, bad = rule.classes
    if worst != bad:
        return (
            f"{label} is shown to be {side(rule, 1)} ({grounds(good, middle)}); whether it is "
            f"{better_than(0)} is open"
        )
    if best != good:
        return (
            f"{label} is shown to be {side(rule, 0, better=False)} ({grounds(middle, bad)}); "
            f"whether it is {better_than(1)} is open"
        )
    return f"the study cannot tell whether {label} is {better_than(1)}, or {better_than(0)}"


def disagreement(assessment: Assessment) -> list[str]:
    """Say what the other rules find, where they differ from the one that heads the verdict."""
    decision = assessment.decision
    if decision.head.likeliest is None or assessment.misleads:
        return []
    clauses = []
    for outcome in decision.outcomes.values():
        comparable = outcome.rule.classes == CLASSES and outcome.likeliest is not None
        if comparable and outcome.likeliest != decision.head.likeliest:
            hedge = "most likely " if outcome.verdict == UNDECIDED else ""
            clauses.append(f"by {outcome.rule.label} it is {hedge}{outcome.likeliest}")
    return [f"Other rules differ: {listing(clauses)}."] if clauses else []


def difference(assessment: Assessment, cause: Difference | str) -> str:
    """Explain one cause of a difference between the schools. Text is returned as it is."""
    table, study = assessment.table, assessment.study
    pct_rr = table.side_by_side("pct_rr")
    prior = assessment.prior.name if assessment.prior else ""
    alone = span(table.interval("pct_rr", "bayes-study-only" if assessment.evidence else "bayes"))
    match cause:
        case Difference.NONE:
            return "The intervals for %R&R agree: the reference prior adds nothing of its own."
        case Difference.BOUNDARY:
            return (
                "The boundary: the data allow σ²_u = 0. The classical results are cut off there, "
                "while the posterior spreads over positive values only, so its σ²_u and ρ are "
                "higher."
            )
        case Difference.MODEL:
            return (
                "The model: the posterior comes from another model or prior, while the classical "
                "results assume normal errors and exact readings."
            )
        case Difference.PRIOR:
            change = f"{alone}, in place of {span(pct_rr.confidence)}"
            return f"The prior: {prior} makes the interval for %R&R {change}."
        case Difference.MILD_PRIOR:
            return f"The prior: {prior} changes little here."
        case Difference.HISTORY:
            return (
                f"The history: with it the credible interval for %R&R is {span(pct_rr.credible)}, "
                f"and without it {alone}. The plain classical columns use the study alone; the "
                "joint ones use the history, without doubting it."
            )
        case Difference.FEW_UNITS:
            unit = table.side_by_side("var_unit")
            return (
                f"Few parts: with {study.units}, the posterior of σ²_u is skewed, and its "
                f"median is {unit.median / unit.estimate - 1:.0%} above the "
                f"{table.estimator.upper()} estimate."
            )
        case Difference.FEW_OPERATORS:
            return (
                f"Few operators: {study.operators} say little about operators in general, so "
                "the intervals for any operator are wide, and the posterior's median for the gauge "
                "lies above the estimate."
            )
        case Difference.FEW_LEVELS:
            return (
                "Few levels: those of a further factor say little about others like them, so the "
                "intervals are wide unless it is fixed (--fixed), and the posterior's median for "
                "the gauge lies above the estimate."
            )
        case Difference.NESTED:
            owners = plural(factor_name(design_of(study).above_units[0].name))
            return (
                f"The study is nested, so the {owners}' bias is barely told from the differences "
                "between their parts. The classical estimate of it is often cut to 0. The "
                "posterior keeps it open, and so can put %R&R far higher."
            )
        case Difference.KIND_OF_INTERVAL:
            return (
                "The kind of interval: credible ones are the shortest, classical ones equal-tailed."
            )
    return cause
