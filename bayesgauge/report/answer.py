"""A gauge study's answer: a heading, what to do, the customary word, and a table of chances."""

import math
from typing import NamedTuple

from bayesgauge.analysis.assessment import Assessment, Decision, Withheld
from bayesgauge.analysis.decision.verdict import settled, worse_by_tolerance
from bayesgauge.core import findings
from bayesgauge.core.data.study import design_of
from bayesgauge.core.design.parameters import PARAMETERS
from bayesgauge.core.design.terms import OPERATOR
from bayesgauge.core.findings import Notice
from bayesgauge.core.rules import RULES, Rule
from bayesgauge.report import sections, verdict
from bayesgauge.report.numbers import chance, percent, significant
from bayesgauge.report.sections import Block, TextTable
from bayesgauge.report.sources import factor_name, plural, whom_in_words
from bayesgauge.report.typography import written_out

_COUNTS = dict(enumerate(("two", "three", "four", "five", "six", "seven", "eight", "nine"), 2))
_REMEDIES: dict[Withheld | str, str] = {
    Withheld.NOT_CONVERGED: "Run it again with more --draws, or with --engine exact.",
    Withheld.ENGINES_DISAGREE: "Run it again with --engine exact.",
    Withheld.CONTRADICTS_READINGS: "Run it again without your own prior, model or draws.",
    Withheld.SUSPECT_HISTORY: "Run it again without that --baseline, --previous or --datasheet.",
    Withheld.NESTED_PRIOR: "Run it again with --prior flat-sd.",
    Withheld.ROUNDING: "Record more digits. Without --model, the readings are judged as recorded.",
}


class Answer(NamedTuple):
    """Without a verdict, `what_to_do` says why, and there are no figures."""

    heading: str
    what_to_do: str
    customary: list[str]
    chances: list[Block]


def answer(assessment: Assessment) -> Answer:
    heading = verdict.headline(assessment)
    if assessment.decision.withheld:
        return Answer(heading, _why_not(assessment), [], [])
    customary = [*_customary_word(assessment), *_limits_of_the_study(assessment)]
    return Answer(heading, verdict.fitness(assessment), customary, [_chances(assessment)])


def reasons_in_answer(assessment: Assessment) -> list[Notice]:
    """The reader's warnings that withhold the verdict, and so are given in its place."""
    study = assessment.study
    return (
        [x for x in study.warnings if x.code in study.cautions][:1] if assessment.misleads else []
    )


def _why_not(assessment: Assessment) -> str:
    if reasons := reasons_in_answer(assessment):
        return reasons[0].message
    withheld = assessment.decision.withheld
    remedies = [_REMEDIES[reason] for reason in withheld if reason in _REMEDIES]
    why = verdict.reasons(assessment.decision)
    return " ".join([f"{why[0].upper()}{why[1:]}.", *remedies[:1]])


def _customary_word(assessment: Assessment) -> list[str]:
    """The class of the estimate, which is what a customer asks for."""
    estimate = assessment.table.side_by_side("pct_rr").estimate
    if math.isnan(estimate):
        return []
    shown, word = _classed(RULES["pct_rr"], estimate)
    customary = f"%R&R is {shown}, which AIAG calls {word}."
    return [
        customary,
        *_by_own_rule(assessment),
        *_another_figure(assessment, estimate),
        *_against_the_tolerance(assessment),
    ]


def _against_the_tolerance(assessment: Assessment) -> list[str]:
    worse = worse_by_tolerance(assessment)
    if worse is None:
        return []
    ptr, _ = _classed(
        assessment.settings.rules["ptr"], assessment.table.side_by_side("ptr").estimate
    )
    return [f"Against the tolerance it is {worse}: %Tolerance is {100 * float(ptr):g}."]


def _by_own_rule(assessment: Assessment) -> list[str]:
    """The class of the estimate under the rule that heads the verdict, if that is not AIAG's."""
    rule = assessment.decision.head.rule
    estimate = assessment.table.side_by_side(rule.parameter).estimate
    if rule == RULES["pct_rr"] or not math.isfinite(estimate):
        return []
    shown, word = _classed(rule, estimate)
    if rule.parameter == "pct_rr":
        return [f"By your thresholds it is {word}."]
    return [f"The verdict goes by {PARAMETERS[rule.parameter].label}, which at {shown} is {word}."]


def _classed(rule: Rule, estimate: float) -> tuple[str, str]:
    """The estimate as it is shown, and its class with that class's range."""
    place = rule.classify(estimate)
    # An estimate of 30.04 must not read as 30.0 beside the words "over 30".
    spellings = [significant(estimate, digits) for digits in range(3, 10)]
    shown = next((x for x in spellings if rule.classify(float(x)) == place), spellings[-1])
    name = rule.classes[place]
    return shown, f"{name} ({verdict.band(rule, name)})"


def _another_figure(assessment: Assessment, estimate: float) -> list[str]:
    """The chances make no sense beside the estimate, if the posterior lies elsewhere."""
    if findings.RangesMissInteraction.code in [finding.code for finding in assessment.findings]:
        by_anova = significant(assessment.table.estimate("pct_rr", "aiag"))
        return [f"But average and range misses the interaction: by ANOVA it is {by_anova}."]
    rule, median = RULES["pct_rr"], assessment.table.side_by_side("pct_rr").median
    is_far = abs(median - estimate) > estimate / 3
    if not is_far or rule.classify(median) == rule.classify(estimate):
        return []
    why = "Allowing for what the study leaves open"
    if outer := design_of(assessment.study).above_units:
        why = f"Allowing for {factor_name(outer[0].name)} bias that a nested study cannot see"
    elif assessment.evidence:
        why = "With the history"
    return [f"{why}, it is nearer {significant(median, 2)}."]


def _limits_of_the_study(assessment: Assessment) -> list[str]:
    said = []
    if sections.is_pooled(assessment):
        said.append("Operators are pooled, so this is not a full R&R.")
    if cautions := assessment.study.cautions:
        said.append(f"This verdict was forced, against the warning {cautions[0]}.")
    return [*said, *_what_nesting_hides(assessment)]


def _what_nesting_hides(assessment: Assessment) -> list[str]:
    """Say what a nested study cannot see, and what it does show."""
    outer, table = design_of(assessment.study).above_units, assessment.table
    if not outer:
        return []
    pct_rr = table.side_by_side("pct_rr")
    least = (pct_rr.credible if table.bayesian else pct_rr.confidence).low
    sd = written_out(significant(table.side_by_side("sd_error").estimate))
    owner = factor_name(outer[0].name)
    said = (
        f"Each {owner} had other parts, so the study can hardly see a bias between "
        f"{plural(owner)}. It does show the repeatability, an SD of {sd}, and that %R&R is at "
        f"least about {written_out(significant(least, 2))}."
    )
    if owner == "operator":
        return [said]
    return [
        said,
        f"Any real difference between the {plural(owner)}' parts counts against the gauge.",
    ]


def _chances(assessment: Assessment) -> TextTable:
    """A row for the question that heads the verdict, and one for the other if there is one."""
    settings, rule = assessment.settings, assessment.decision.head.rule
    decisions = sorted(assessment.by_operators.items(), key=lambda x: x[0] != assessment.whom)
    labelled = [(f"  with {_whom(assessment, whom)}", each) for whom, each in decisions]
    labelled = labelled or [("  on this study", assessment.decision)]
    rows = [[label, *_cells(assessment, each)] for label, each in labelled if not each.withheld]
    if assessment.table.bayesian:
        corner = "Chance that it is"
        note = f"Approval needs {percent(settings.certainty)} certainty that it is not "
    else:
        corner = "It could be"
        note = f"Approval needs the {percent(settings.ci_prob)} confidence interval to rule out "
    notes = [f"{note}{rule.classes[-1]}."]
    if rule != RULES["pct_rr"]:
        cuts = " and ".join(f"{cut:g}" for cut in rule.cuts)
        notes.append(
            f"These classes are those of {PARAMETERS[rule.parameter].label}, cut at {cuts}."
        )
    notes += [
        f"There is no verdict {label.strip()}, because {verdict.reasons(each)}."
        for label, each in labelled
        if each.withheld
    ]
    return TextTable([corner, *rule.classes], rows, " ".join(notes))


def _whom(assessment: Assessment, whom: str) -> str:
    design = design_of(assessment.study)
    if whom == "these" and design.fixable == (OPERATOR,) and assessment.whom == "any":
        return f"these {_COUNTS.get(assessment.study.operators, assessment.study.operators)}"
    return whom_in_words(design, whom)


def _cells(assessment: Assessment, decision: Decision) -> list[str]:
    head, classes = decision.head, decision.head.rule.classes
    if assessment.table.bayesian:
        return [chance(head.probabilities[name]) for name in classes]
    best, worst = map(classes.index, settled(head, assessment.settings.certainty))
    return ["yes" if best <= place <= worst else "no" for place in range(len(classes))]
