"""The assessment of a study of standards as JSON. `standards_reader.py` reads it back."""

from typing import NamedTuple

from bayesgauge.analysis.standards.assessment import (
    ACCEPTABLE,
    UNACCEPTABLE,
    BiasAtStandard,
    StandardsAssessment,
)
from bayesgauge.core.findings import Notice
from bayesgauge.storage.records import (
    FORMAT,
    Json,
    add_what_files_hold,
    analysis_record,
    named,
    strict,
    table_record,
)


class StandardsSentences(NamedTuple):
    """The parts of a record that are words, which `report` supplies. `nulls` words each test."""

    verdict: str
    next_step: str
    prior: str
    warnings: list[Notice]
    nulls: dict[str, tuple[str, str]]


def public_standards_record(assessment: StandardsAssessment, words: StandardsSentences) -> Json:
    """Build what `--json` prints."""
    return strict(_record(assessment, words) | table_record(assessment.table))


def stored_standards_record(assessment: StandardsAssessment, words: StandardsSentences) -> Json:
    """Build what a file holds beside its arrays."""
    record = _record(assessment, words)
    add_what_files_hold(record, assessment)
    # Those describe variance components, and the references say all that there is to say here.
    del record["_design"], record["_stats"], record["_cautions"]
    del record["study"]["factors"], record["study"]["terms"]
    record["_origin"] = assessment.study.data.origin
    return strict(record)


def _record(assessment: StandardsAssessment, words: StandardsSentences) -> Json:
    study, repeatability = assessment.study, assessment.repeatability
    probability, line = assessment.decision.probability, assessment.line
    record = {
        "format": FORMAT,
        **analysis_record(assessment, words.warnings, words.nulls),
        "study": {
            **named(study, "design standards readings mean references"),
            "reference_sd": assessment.reference_sd,
            "resolution": repeatability.step,
            "resolution_from": repeatability.step_from,
            "resolution_share": assessment.step_share,
            **named(repeatability, "recorded_sd rounding_sd"),
        },
        "limits": named(assessment.limits, "lsl usl tolerance"),
        "requirement": named(assessment.requirement, "percent kappa min_cg max_bias"),
        "settings": named(assessment.settings, "model engine ci_prob random_seed certainty"),
        "anova": {"rows": _anova_rows(assessment)},
        "standards": [_standard(row) for row in assessment.standards],
        "line": line and named(line, "mean_bias r_squared residual_sd band"),
        "least_tolerance": named(assessment.least_tolerance, "by_cg by_cgk by_step certain"),
        "verdict": {ACCEPTABLE: probability, UNACCEPTABLE: 1 - probability},
        "decision": _decision(assessment, words),
        "next_step": _next_step(assessment, words),
    }
    if assessment.prior is not None:
        record["prior"]["text"] = words.prior
    return record


def _anova_rows(assessment: StandardsAssessment) -> list[Json]:
    """The F test of the line is the t test of its slope."""
    tests = assessment.tests
    tested = {}
    if "slope" in tests:
        tested["line"] = {"f": tests["slope"].statistic ** 2, "p": tests["slope"].p_value}
    if "lack_of_fit" in tests:
        tested["lack_of_fit"] = {
            "f": tests["lack_of_fit"].statistic,
            "p": tests["lack_of_fit"].p_value,
        }
    return [
        {"source": name, "df": df, "ss": ss, "ms": ss / df}
        | tested.get(name, {"f": None, "p": None})
        for name, (df, ss) in assessment.anova.items()
    ]


def _standard(row: BiasAtStandard) -> Json:
    bias = row.bias
    return named(row, "reference readings sd p_value") | {
        "bias": bias.estimate,
        "interval": bias.confidence,
        "median": bias.median,
        "credible": bias.credible,
    }


def _decision(assessment: StandardsAssessment, words: StandardsSentences) -> Json:
    decision = assessment.decision
    return {
        "class": decision.verdict,
        **named(decision, "customary probability zero_bias_plausible withheld"),
        "criteria": {
            name: named(criterion, "bar met confirmed probability")
            for name, criterion in decision.criteria.items()
        },
        "sentence": words.verdict,
    }


def _next_step(assessment: StandardsAssessment, words: StandardsSentences) -> Json:
    step = assessment.next_step
    more = step.more_readings
    return named(step, "action bias_is_clear bias_left cgk_adjusted sd_needed") | {
        "more_readings": more and named(more, "of_each assurance target"),
        "sentence": words.next_step,
    }
