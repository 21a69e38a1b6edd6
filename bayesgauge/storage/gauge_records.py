"""A gauge study's assessment as JSON: the record that `--json` prints, and the one in a file."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeVar

from bayesgauge.analysis import deferred
from bayesgauge.analysis.assessment import (
    PENDING,
    Assessment,
    Decision,
    MoreData,
    NextStep,
    Pending,
    Risk,
    Risks,
    RuleOutcome,
    UnderPrior,
)
from bayesgauge.analysis.decision.verdict import at_worst
from bayesgauge.analysis.settings import Settings
from bayesgauge.core.data.study import Study, design_of
from bayesgauge.core.findings import Notice
from bayesgauge.storage import codes
from bayesgauge.storage.records import (
    Json,
    add_what_files_hold,
    analysis_record,
    anova_rows,
    factors_record,
    format_for,
    named,
    strict,
    table_record,
)

Cause = TypeVar("Cause")

# The public record leaves these out while they have their defaults. A file always has them.
_OPTIONAL_SETTINGS = "estimator interaction_alpha fixed_operators"
_ORDER_OF_KEYS = (
    *("format", "name", "info", "study", "source", "anova", "versions", "limits", "settings"),
    *("prior", "history", "tests", "verdict", "decision", "risk", "sensitivity", "differences"),
    *("diagnostics", "warnings"),
)


class Sentences(NamedTuple):
    """The parts of a record that are words, which `report` supplies.

    `nulls` gives each test's null hypothesis, and the event whose posterior probability is shown.
    """

    verdict: str
    disagreement: list[str]
    differences: list[str]
    warnings: list[Notice]
    nulls: dict[str, tuple[str, str]]


def public_record(assessment: Assessment, words: Sentences) -> Json:
    """Build what `--json` prints. A loaded result gives the format of the file that it is from."""
    version = format_for(assessment) if assessment.saved is None else assessment.saved.format
    return strict(_record(assessment, words, version) | table_record(assessment.table))


def stored_record(assessment: Assessment, words: Sentences) -> Json:
    """Build what a file holds beside its arrays. Keys that start with _ are not public."""
    record = _record(assessment, words, format_for(assessment))
    add_what_files_hold(record, assessment)
    record["settings"] |= named(assessment.settings, f"{_OPTIONAL_SETTINGS} force_verdict")
    record["_densities"] = {
        name: named(density, "range mass") for name, density in assessment.densities.items()
    }
    record["_withheld"] = {
        "head": _causes(assessment.decision.withheld, codes.WITHHELD),
        "operators": {
            who: _causes(decision.withheld, codes.WITHHELD)
            for who, decision in assessment.by_operators.items()
        },
    }
    record["_differences"] = _causes(assessment.differences, codes.DIFFERENCES)
    return strict(record)


def deferred_record(assessment: Assessment) -> Json:
    """Record the next step and the biases, and the further data if it has been searched for."""
    biases = []
    for bias in deferred.biases(assessment):
        whose: Json = named(bias, "factor level")
        if format_for(assessment) == 3:  # which knows no factor but the operators
            whose = {"operator": bias.level}
        biases.append(whose | named(bias, "estimate interval"))
    record = {
        "next_step": _next_step(deferred.next_step(assessment)),
        "more_data": _more_data(assessment.deferred.more_data),
        "biases": biases,
    }
    return strict(record)


def settings_record(settings: Settings) -> Json:
    """Record the settings as the public record has them."""
    record = named(
        settings,
        "model engine ci_prob ci_kind random_seed draws tune chains max_sd_error min_rho rule "
        "thresholds certainty max_false_accept resolution sensitivity",
    )
    optional = named(settings, _OPTIONAL_SETTINGS)
    if optional != named(Settings(), _OPTIONAL_SETTINGS):
        record |= optional
    if settings.force_verdict:
        record["force_verdict"] = True
    return record


def _record(assessment: Assessment, words: Sentences, version: int) -> Json:
    """Build what the public and the stored record have in common."""
    study, risks = assessment.study, assessment.risks
    pooled_anova = named(study.stats, "df_unit df_error ss_unit ss_error ms_unit ms_error n0")
    record = {
        "format": version,
        **analysis_record(assessment, words.warnings, words.nulls),
        "study": _study(study, assessment.resolution),
        "anova": pooled_anova | {"rows": anova_rows(study)},
        "limits": named(assessment.limits, "lsl usl tolerance kappa"),
        "settings": settings_record(assessment.settings),
        "verdict": assessment.decision.head.probabilities,
        "decision": _decisions(assessment, words),
        "risk": None if risks is None else _risks(assessment, risks),
        "sensitivity": {name: _under_prior(row) for name, row in assessment.sensitivity.items()},
        "differences": words.differences,
    }
    return {key: record[key] for key in _ORDER_OF_KEYS}


def _study(study: Study, resolution: float | None) -> Json:
    return {
        "units": study.units,
        "readings": study.readings,
        "balanced": study.balanced,
        "replicates": study.stats.sizes[[0, -1]],  # The fewest and the most for a unit.
        "mean": study.mean,
        "resolution": resolution,
        "design": study.design,
        "operators": study.operators,
        "operator_labels": study.data.operator_labels if study.data else [],
        **({} if design_of(study).is_usual else factors_record(study)),
    }


def _decisions(assessment: Assessment, words: Sentences) -> Json:
    """Record the decision that heads the result, and within it those for the operators."""
    settings = assessment.settings
    remarks = {"sentence": words.verdict, "disagreement": words.disagreement}
    record = _decision(assessment.decision, settings, remarks)
    if assessment.by_operators:
        record["operators"] = {
            who: _decision(decision, settings, {"withheld": bool(decision.withheld)})
            for who, decision in assessment.by_operators.items()
        }
    return record


def _decision(decision: Decision, settings: Settings, remarks: Json) -> Json:
    ndc = decision.ndc
    estimated_error, median_error = decision.probable_error
    return {
        "rule": decision.rule,
        "class": decision.verdict,
        "at_worst": at_worst(decision, settings.certainty),
        **remarks,
        "rules": {name: _outcome(outcome) for name, outcome in decision.outcomes.items()},
        "ndc": {
            "estimate": ndc.estimate,
            "interval": ndc.confidence,
            "median": ndc.median,
            "credible": ndc.credible,
        },
        "probable_error": {"estimate": estimated_error, "median": median_error},
    }


def _outcome(outcome: RuleOutcome) -> Json:
    return {
        "label": outcome.rule.label,
        "cuts": outcome.rule.cuts,
        "probabilities": outcome.probabilities,
        "supported": outcome.supported,
        "likeliest": outcome.likeliest,
        "class": outcome.verdict,
    }


def _risks(assessment: Assessment, risks: Risks) -> Json:
    def each(by_name: dict[str, Risk]) -> Json:
        return {name: named(risk, "estimate median credible") for name, risk in by_name.items()}

    lower, upper = assessment.limits.narrowed(risks.guard_band)
    return {
        "process_mean": risks.process_mean,
        "risks": each(risks.unguarded),
        "guard_band": {
            "max_false_accept": assessment.settings.max_false_accept,
            "width": risks.guard_band,
            "lower": lower,
            "upper": upper,
            "risks": each(risks.guarded),
        },
    }


def _under_prior(row: UnderPrior) -> Json:
    return {
        "prior": row.prior,
        "estimates": row.medians,
        "intervals": row.intervals,
        "verdict": row.probabilities,
        "class": row.verdict,
    }


def _causes(causes: Sequence[Cause | str], code_of: Mapping[Cause, str]) -> list[Json]:
    """Record each cause by its code. Text is from an older file whose words were not known."""
    return [
        {"text": cause} if isinstance(cause, str) else {"code": code_of[cause]} for cause in causes
    ]


def _next_step(step: NextStep) -> Json:
    record: Json = {"largest": None, "reduction": None, "needs_crossing": step.needs_crossing}
    if step.largest is not None:
        record["largest"] = {
            "term": step.largest.name,
            "share": step.largest.share,
            "pct_rr_without": step.largest.pct_rr_without,
        }
    if step.reduction is not None:
        record["reduction"] = named(step.reduction, "pct_rr share_of_sd")
    return record


def _more_data(more: MoreData | Pending | None) -> Json | str | None:
    if more is PENDING:
        return codes.NOT_WORKED_OUT
    if more is None:
        return None
    addition = named(more.prospect.addition, "kind amount parts readings")
    return {
        "cut": more.cut,
        **addition,
        "assurance": more.prospect.assurance,
        "target": more.target,
    }
