"""The answer of a study of standards, and its next step, in words."""

import math

from bayesgauge.analysis.standards.assessment import (
    ACCEPTABLE,
    CLASSICAL,
    UNACCEPTABLE,
    Action,
    Criterion,
    Reason,
    StandardsAssessment,
)
from bayesgauge.core.standards.study import StandardsStudy
from bayesgauge.core.text import listing
from bayesgauge.report.numbers import chance, half_width, percent, significant, to_uncertainty
from bayesgauge.report.standards.wording import p_in_words

TITLES = {"type1": "Type 1 study", "linearity": "Linearity study"}
NAMES = {"cg": "Cg", "cgk": "Cgk", "worst_bias": "Worst bias"}
HEADLINES = (
    *("Capable", "Not yet proven", "Not capable"),
    *("No clear bias", "Biased", "No verdict"),
)
_REASONS = {
    Reason.NO_REQUIREMENT: "there is no tolerance to judge it by",
    Reason.NO_REFERENCE: "no reference was given",
    Reason.READINGS_TIE: "its readings tie",
    Reason.STEP_TOO_COARSE: "its step is too coarse for this tolerance",
    Reason.FAR_FROM_REFERENCE: "the readings are too far from the reference to be believed",
    Reason.WORST_BIAS_LEANS: (
        "the worst of several biases leans high, and the confidence interval still reaches the bar"
    ),
    Reason.SUSPECT_HISTORY: "a verdict would rest on history that has a warning against it",
    Reason.CONTRADICTS_READINGS: "the posterior contradicts the readings",
    Reason.NOT_CONVERGED: "the sampler did not converge",
    Reason.ENGINES_DISAGREE: "the draws disagree with the exact posterior",
}


def size_in_words(study: StandardsStudy) -> str:
    if study.standards > 1:
        return f"{study.readings:,} readings of {study.standards} standards"
    return f"{study.readings:,} readings of one standard"


def unit_of(assessment: StandardsAssessment) -> str:
    """The unit of measurement, to go after a number."""
    return f" {assessment.study.source.measured_in}".rstrip()


def is_bias_study(assessment: StandardsAssessment) -> bool:
    """Whether nothing is asked of the gauge but AIAG's rule, that its bias may be 0."""
    decision = assessment.decision
    return list(decision.withheld) == [Reason.NO_REQUIREMENT] and decision.customary is not None


def headline(assessment: StandardsAssessment) -> str:
    """One of `HEADLINES`."""
    decision = assessment.decision
    if is_bias_study(assessment):
        return "No clear bias" if decision.customary == "pass" else "Biased"
    if decision.withheld:
        return "No verdict"
    return {ACCEPTABLE: "Capable", UNACCEPTABLE: "Not capable"}.get(
        decision.verdict, "Not yet proven"
    )


def fitness(assessment: StandardsAssessment) -> str:
    """Say whether the gauge can be used."""
    decision = assessment.decision
    if is_bias_study(assessment):
        if decision.customary == "pass":
            return "Whether a bias too small to show here would matter depends on the tolerance."
        return "Whether the bias matters depends on the tolerance."
    if decision.withheld:
        reasons = listing([_REASONS[reason] for reason in decision.withheld])
        return f"This study cannot approve the gauge: {reasons}."
    if decision.verdict == ACCEPTABLE:
        return f"The gauge reads {_standards(assessment)} well enough."
    if decision.verdict == UNACCEPTABLE:
        return "Do not use the gauge for this job until it is improved."
    return "Do not approve the gauge on this study alone."


def by_custom(assessment: StandardsAssessment) -> str:
    """The estimates, and the pass or fail that a customer's form asks for."""
    decision = assessment.decision
    if Reason.FAR_FROM_REFERENCE in decision.withheld:
        return ""
    if not decision.criteria:
        return aiag_rule(assessment)
    said = [
        f"{NAMES[name].replace('Worst', 'the worst')} is {beside_bar(assessment, name)}"
        for name in decision.criteria
    ]
    estimates = listing(said)
    estimates = estimates[0].upper() + estimates[1:]
    if decision.customary is None:
        return f"{estimates}."
    outcome = "passes" if decision.customary == "pass" else "fails"
    return f"{estimates}, so by the usual rule the gauge {outcome}."


def aiag_rule(assessment: StandardsAssessment) -> str:
    """The test of the bias, or of the line."""
    plausible = assessment.decision.zero_bias_plausible
    if plausible is None:
        return ""
    if assessment.line:
        where = "lies within" if plausible else "leaves"
        rule = f"A bias of 0 {where} the line's confidence band"
    else:
        test = assessment.tests["bias"]
        rule = (
            f"The bias of {bias_in_words(assessment)} is {'not ' if plausible else ''}significant "
            f"(t = {test.statistic:.2f}, {p_in_words(test.p_value)})"
        )
    if not assessment.decision.criteria:
        return f"{rule}, so by AIAG's rule the gauge {'passes' if plausible else 'fails'}."
    if assessment.line and not plausible:
        return f"{rule}, which fails AIAG's rule."
    return f"{rule}."


def bias_in_words(assessment: StandardsAssessment) -> str:
    row = assessment.table.side_by_side("bias")
    return to_uncertainty(row.estimate, half_width([row.confidence])) + unit_of(assessment)


def beside_bar(assessment: StandardsAssessment, name: str) -> str:
    """An estimate, with the digits to show its side of the bar: 1.3296 must not read as 1.33."""
    criterion, value = (
        assessment.decision.criteria[name],
        assessment.table.estimate(name, CLASSICAL),
    )
    for digits in range(2, 10):
        text = significant(value, digits) if name == "worst_bias" else f"{value:.{digits}f}"
        if _seems_met(name, criterion, float(text)) == criterion.met:
            break
    return text if abs(value) < 1000 else significant(value)


def sentence(assessment: StandardsAssessment) -> str:
    """The whole answer, for a record."""
    probability = assessment.decision.probability
    sure = f"The chance that it truly reaches the bar is {chance(probability)}."
    parts = [f"{headline(assessment)}.", fitness(assessment), by_custom(assessment)]
    return " ".join(filter(None, [*parts, "" if math.isnan(probability) else sure]))


def next_step(assessment: StandardsAssessment) -> str:
    first = {
        Action.NOTHING: _go_on,
        Action.ADJUST_BIAS: _adjust,
        Action.IMPROVE_REPEATABILITY: _steady,
        Action.MORE_READINGS: _read_more,
    }.get(assessment.next_step.action)
    if first:
        return first(assessment)
    return {
        Action.SEE_WARNINGS: "Settle the warnings first.",
        Action.GIVE_REFERENCE: "Give the standard's certified value, with --reference.",
        Action.GIVE_TOLERANCE: (
            "For a verdict, give the limits (--lsl and --usl, or --tolerance)"
            f"{', or --max-bias' if assessment.line else ''}."
        ),
        Action.FINER_STEP: "Record more digits, or use a gauge with a finer step.",
        Action.BETTER_STANDARD: (
            "Use a standard with a smaller uncertainty. Its certificate is most of the doubt, and "
            "more readings would not lessen that."
        ),
    }[assessment.next_step.action]


def _seems_met(name: str, criterion: Criterion, shown: float) -> bool:
    return shown <= criterion.bar if name == "worst_bias" else shown >= criterion.bar


def _standards(assessment: StandardsAssessment) -> str:
    return "these standards" if assessment.line else "this standard"


def _go_on(assessment: StandardsAssessment) -> str:
    return (
        "Go on to an R&R study, with real parts and operators. Save this result (--save), and give "
        "it to rr as --previous."
    )


def _adjust(assessment: StandardsAssessment) -> str:
    step = assessment.next_step
    if assessment.line:
        left = significant(step.bias_left, 2) + unit_of(assessment)
        said = "Adjust the gauge's zero and span, and repeat the study. "
        said += f"That would leave a worst bias of about {left}"
        gain = "" if math.isnan(step.cgk_adjusted) else f", and Cgk near {step.cgk_adjusted:.2f}"
        said += f"{gain}."
        max_bias = assessment.requirement.max_bias or math.inf
        if step.cgk_adjusted < assessment.requirement.min_cg or step.bias_left > max_bias:
            said += " That is not enough: the gauge needs a correction at each size, or a repair."
    else:
        bias = bias_in_words(assessment)
        side = "low" if bias.startswith("-") else "high"
        said = f"Adjust the gauge, which reads {bias.lstrip('-')} {side}, and repeat the study."
        if not math.isnan(step.cgk_adjusted):
            said += f" Without the bias, Cgk would be about {step.cgk_adjusted:.2f}."
    return " ".join(filter(None, [said, _or_read_more(assessment)]))


def _steady(assessment: StandardsAssessment) -> str:
    step, sd = assessment.next_step, assessment.repeatability.sd
    said = "Improve the repeatability: look at the fixture, the contact force and vibration."
    if step.sd_needed < sd:
        said += (
            f" Its SD must fall from {significant(sd)} to under {significant(step.sd_needed)}"
            f"{unit_of(assessment)}{', with the bias removed too' if step.bias_is_clear else ''}."
        )
    elif step.bias_is_clear:
        said += " The bias must be removed too."
    return " ".join(filter(None, [said, _or_read_more(assessment)]))


def _read_more(assessment: StandardsAssessment) -> str:
    more = assessment.next_step.more_readings
    if more is None:
        return f"Take more readings of {_standards(assessment)}."
    readings = _more_readings(assessment, more.of_each)
    if more.assurance >= more.target:
        return (
            f"Take {readings}. That has {_about(more.assurance)} chance of {_settling(assessment)}."
        )
    return (
        f"The gauge is close to the bar: even {readings} would have only {_about(more.assurance)} "
        f"chance of settling it with {percent(assessment.settings.certainty)} certainty. Improving "
        "the repeatability is the surer way."
    )


def _or_read_more(assessment: StandardsAssessment) -> str:
    more = assessment.next_step.more_readings
    if more is None or more.assurance < more.target:
        return ""
    return (
        f"As it is, {_more_readings(assessment, more.of_each)} would have "
        f"{_about(more.assurance)} chance of {_settling(assessment)}."
    )


def _settling(assessment: StandardsAssessment) -> str:
    leans_against = assessment.decision.probability < 0.5
    return "settling it, most likely against the gauge" if leans_against else "settling it"


def _more_readings(assessment: StandardsAssessment, count: int) -> str:
    return f"{count:,} more readings{' of each standard' if assessment.line else ''}"


def _about(assurance: float) -> str:
    """The assurance is an approximation, so it is given to the nearest 5%."""
    rounded = min(max(5 * round(20 * assurance), 5), 95)
    return f"about {'an' if rounded in (80, 85) else 'a'} {rounded}%"
