"""An assessment as JSON: the record that `--json` prints, and the one that a file holds.

Every key is spelled out here, so renaming a field changes no file. docs/saved-files.md describes
what a file holds beyond the public record.
"""

import json
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias, TypeVar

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
from bayesgauge.bayes.draws import Diagnostics
from bayesgauge.bayes.priors import Prior
from bayesgauge.bayes.sd_priors import SdPrior
from bayesgauge.classical.significance import f_test
from bayesgauge.core.data.evidence import Evidence
from bayesgauge.core.data.study import Study, anova_of, design_of
from bayesgauge.core.findings import Notice
from bayesgauge.storage import codes

FORMAT = 3
"""The newest format, in which every comparison and batch is saved."""

Json: TypeAlias = dict[str, Any]
"""What the json module reads and writes."""

Cause = TypeVar("Cause")

# The public record leaves these keys out when they have nothing to say. A file always has them.
_OPTIONAL_SETTINGS = "estimator interaction_alpha fixed_operators"
_OPTIONAL_MULTIPLIERS = "c_operator c_interaction"
_OPTIONAL_DIAGNOSTICS = "gap_from_exact numerical_error"
_OPTIONAL_SDS = ("sd_operator", "sd_interaction")

_KEYS_BY_FAMILY = {
    "half-normal": "scale",
    "half-t": "scale nu",
    "half-cauchy": "scale",
    "inverse-gamma": "scale nu",
    "log-normal": "median sigma",
    "tabulated": "text knots heights",
}


class Sentences(NamedTuple):
    """The parts of a record that are words, which `report` supplies.

    `nulls` gives each test's null hypothesis, and the event whose posterior probability is shown.
    """

    verdict: str
    disagreement: list[str]
    differences: list[str]
    warnings: list[Notice]
    nulls: dict[str, tuple[str, str]]


def strict(record: Mapping[str, object]) -> Json:
    """Copy a record into JSON's own types, with None for what is undefined or infinite."""
    text = json.dumps(record, default=lambda value: value.tolist())
    return dict(json.loads(text, parse_constant=lambda _: None))


def named(thing: object, keys: str) -> Json:
    """Collect the attributes named in `keys`, which are separated by spaces.

    An attribute that has been renamed fails here, and does not change users' files.
    """
    return {key: getattr(thing, key) for key in keys.split()}


def public_record(assessment: Assessment, words: Sentences) -> Json:
    """Build what `--json` prints. A loaded result gives the format of the file that it is from."""
    version = FORMAT if assessment.saved is None else assessment.saved.format
    record = _record(assessment, words, version)
    table = assessment.table
    record["estimates"] = {
        parameter: dict(zip(table.estimators, row, strict=True))
        for parameter, row in zip(table.parameters, table.estimates.tolist(), strict=True)
    }
    record["intervals"] = {
        parameter: dict(zip(table.methods, row, strict=True))
        for parameter, row in zip(table.parameters, table.intervals.tolist(), strict=True)
    }
    return strict(record)


def stored_record(assessment: Assessment, words: Sentences) -> Json:
    """Build what a file holds beside its arrays. Keys that start with _ are not public."""
    record = _record(assessment, words, FORMAT)
    _write_optional_keys(record, assessment)
    study = assessment.study
    record["_stats"] = named(study.stats, "sizes counts means ss_means ss_error origin")
    record["_reader_warnings"] = [named(notice, "code message") for notice in study.warnings]
    record["_cautions"] = study.cautions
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
    biases = [named(bias, "operator estimate interval") for bias in deferred.biases(assessment)]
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


def evidence_record(piece: Evidence) -> Json:
    """Record a piece of history as the public record has it."""
    always = named(piece, "kind label c mean_square df weight doubt mean")
    return always | _those_set(piece, _OPTIONAL_MULTIPLIERS)


def prior_record(prior: Prior) -> Json:
    """Record a prior's name, and the family and parameters for each standard deviation."""
    sds = dict.fromkeys(("sd_unit", "sd_error")) | prior.sds  # These two are there even as null.
    return {"name": prior.name} | {key: _sd_prior(sd) for key, sd in sds.items()}


def _record(assessment: Assessment, words: Sentences, version: int) -> Json:
    """Build what the public and the stored record have in common."""
    study, prior, risks = assessment.study, assessment.prior, assessment.risks
    pooled_anova = named(study.stats, "df_unit df_error ss_unit ss_error ms_unit ms_error n0")
    return {
        "format": version,
        "name": study.name,
        "info": assessment.settings.info or {},
        "study": _study(study, assessment.resolution),
        "source": named(study.source, "path sha256 unit values measured_in notes missing options"),
        "anova": pooled_anova | {"rows": _anova_rows(study)},
        "versions": assessment.versions,
        "limits": named(assessment.limits, "lsl usl tolerance kappa"),
        "settings": settings_record(assessment.settings),
        "prior": None if prior is None else _prior_with_text(prior, study),
        "history": _history(assessment),
        "tests": _tests(assessment, words),
        "verdict": assessment.decision.head.probabilities,
        "decision": _decisions(assessment, words),
        "risk": None if risks is None else _risks(assessment, risks),
        "sensitivity": {name: _under_prior(row) for name, row in assessment.sensitivity.items()},
        "differences": words.differences,
        "diagnostics": _diagnostics(assessment.diagnostics),
        "warnings": [named(notice, "code message") for notice in words.warnings],
    }


def _write_optional_keys(record: Json, assessment: Assessment) -> None:
    """Add what the public record may leave out, so that a reader can tell when a key is lost."""
    record["settings"] |= named(assessment.settings, f"{_OPTIONAL_SETTINGS} force_verdict")
    for stored, piece in zip(record["history"]["pieces"], assessment.evidence, strict=True):
        stored.update(named(piece, _OPTIONAL_MULTIPLIERS))
    if assessment.diagnostics is not None:
        record["diagnostics"] |= named(assessment.diagnostics, _OPTIONAL_DIAGNOSTICS)
    if assessment.prior is not None:
        for key in _OPTIONAL_SDS:
            record["prior"].setdefault(key, None)


def _those_set(thing: object, keys: str) -> Json:
    return {key: value for key, value in named(thing, keys).items() if value is not None}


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
    }


def _anova_rows(study: Study) -> list[Json]:
    anova, rows = anova_of(study), []
    for name, row in reversed(anova.rows.items()):
        f, p = (None, None) if name == "error" else f_test(anova, name)
        rows.append({"source": name, **named(row, "df ss ms"), "f": f, "p": p})
    return rows


def _sd_prior(prior: SdPrior | None) -> Json | None:
    if prior is None:
        return None
    return {"family": prior.family} | named(prior, _KEYS_BY_FAMILY[prior.family])


def _prior_with_text(prior: Prior, study: Study) -> Json:
    return prior_record(prior) | {"text": prior.text_for(design_of(study))}


def _history(assessment: Assessment) -> Json:
    effect = assessment.history
    pieces = [
        evidence_record(piece) | {"holds": holds}
        for piece, holds in zip(assessment.evidence, effect.holds, strict=True)
    ]
    return {"pieces": pieces, "narrowing": effect.narrowing, "worth": effect.worth}


def _tests(assessment: Assessment, words: Sentences) -> Json:
    tests = {}
    for name, test in assessment.tests.items():
        null, posterior_of = words.nulls[name]
        tests[name] = {
            "null": null,
            "threshold": test.threshold,
            "statistic": test.statistic,
            "p_value": test.p_value,
            "posterior_of": posterior_of,
            "posterior_probability": test.posterior_probability,
        }
    return tests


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


def _diagnostics(diagnostics: Diagnostics | None) -> Json:
    measures = "divergences r_hat ess_bulk agrees_with_exact"
    if diagnostics is None:
        return dict.fromkeys(measures.split())
    always = named(diagnostics, f"{measures} chains draws thinned")
    return always | _those_set(diagnostics, _OPTIONAL_DIAGNOSTICS)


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
