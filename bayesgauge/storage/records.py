"""An assessment as JSON. Every key is spelled out here, so renaming a field changes no file."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

from bayesgauge.analysis.assessment import Assessment, Decision, Risk, Risks
from bayesgauge.analysis.decision.verdict import at_worst
from bayesgauge.analysis.settings import Settings
from bayesgauge.bayes.draws import Diagnostics
from bayesgauge.bayes.priors import Prior
from bayesgauge.classical.significance import f_test
from bayesgauge.core.data.history import Evidence
from bayesgauge.core.data.study import Study, sufficient
from bayesgauge.core.design.mean_squares import design_of, mean_squares
from bayesgauge.core.findings import Notice

FORMAT = 2
"""The newest. A result that format 1 can hold is saved in that."""
_NEW_SETTINGS = "estimator interaction_alpha fixed_operators"

Json: TypeAlias = dict[str, Any]
"""What the json module reads and writes."""


class Sentences(NamedTuple):
    """The parts of a record that are words. `nulls` has each test's (null, posterior_of)."""

    verdict: str
    disagreement: list[str]
    differences: list[str]
    warnings: list[Notice]
    nulls: dict[str, tuple[str, str]]


def strict(record: Mapping[str, object]) -> Json:
    """A copy made of JSON's types alone, with None for what is undefined or infinite."""
    text = json.dumps(record, default=lambda value: value.tolist())
    return dict(json.loads(text, parse_constant=lambda _: None))


def named(thing: object, keys: str) -> Json:
    """Attributes under their own names. One that is renamed fails here, and not in users' files."""
    return {key: getattr(thing, key) for key in keys.split()}


def public_record(assessment: Assessment, words: Sentences) -> Json:
    """What `--json` prints."""
    table = assessment.table
    public = {key: value for key, value in _record(assessment, words).items() if key[0] != "_"}
    for key, labels, rows in (
        ("estimates", table.estimators, table.estimates),
        ("intervals", table.methods, table.intervals),
    ):
        cells = (dict(zip(labels, row, strict=True)) for row in rows.tolist())
        public[key] = dict(zip(table.parameters, cells, strict=True))
    return strict(public)


def stored_record(assessment: Assessment, words: Sentences) -> Json:
    """What a file holds beside its arrays. Keys with a leading _ are not public."""
    return strict(_record(assessment, words))


def _record(assessment: Assessment, words: Sentences) -> Json:
    study, stats, history = assessment.study, assessment.study.stats, assessment.history
    pieces = zip(assessment.evidence, history.holds, strict=True)
    by_operators = {
        name: _decision(x, assessment.settings, {"withheld": bool(x.withheld)})
        for name, x in assessment.by_operators.items()
    }
    return {
        "format": format_of(assessment),
        "name": study.name,
        "info": assessment.settings.info or {},
        "study": named(study, "units readings balanced")
        | {
            "replicates": stats.sizes[[0, -1]],
            "mean": study.mean,
            "resolution": assessment.resolution,
        }
        | named(study, "design operators")
        | {"operator_labels": study.data.operator_labels if study.data else []},
        "source": named(study.source, "path sha256 unit values measured_in notes missing options"),
        "anova": named(stats, "df_unit df_error ss_unit ss_error ms_unit ms_error n0")
        | {"rows": _anova_rows(study)},
        "versions": assessment.versions,
        "_stats": named(stats, "sizes counts means ss_means ss_error origin"),
        "_reader_warnings": [named(notice, "code message") for notice in study.warnings],
        **({"_cautions": study.cautions} if study.cautions else {}),
        "limits": named(assessment.limits, "lsl usl tolerance kappa"),
        "settings": settings_record(assessment.settings),
        "prior": prior_record(assessment.prior)
        | {"text": assessment.prior.text_for(design_of(sufficient(study)))}
        if assessment.prior
        else None,
        "history": {"pieces": [evidence_record(piece) | {"holds": p} for piece, p in pieces]}
        | named(history, "narrowing worth"),
        "tests": {
            name: {"null": words.nulls[name][0]}
            | named(test, "threshold statistic p_value")
            | {"posterior_of": words.nulls[name][1]}
            | named(test, "posterior_probability")
            for name, test in assessment.tests.items()
        },
        "verdict": assessment.decision.head.probabilities,
        "decision": _decision(
            assessment.decision,
            assessment.settings,
            {"sentence": words.verdict, "disagreement": words.disagreement},
        )
        | ({"operators": by_operators} if by_operators else {}),
        "risk": _risks(assessment, assessment.risks) if assessment.risks else None,
        "sensitivity": {
            name: {"prior": row.prior, "estimates": row.medians, "intervals": row.intervals}
            | {"verdict": row.probabilities, "class": row.verdict}
            for name, row in assessment.sensitivity.items()
        },
        "differences": words.differences,
        "diagnostics": _diagnostics(assessment.diagnostics),
        "warnings": [named(notice, "code message") for notice in words.warnings],
        "_densities": {name: named(x, "range mass") for name, x in assessment.densities.items()},
    }


def settings_record(settings: Settings) -> Json:
    return named(
        settings,
        "model engine ci_prob ci_kind random_seed draws tune chains max_sd_error min_rho rule "
        "thresholds certainty max_false_accept resolution sensitivity",
    ) | _changed(settings)


def _changed(settings: Settings) -> Json:
    """The settings that format 1 lacks, if any of them is not the default."""
    assessment = named(settings, _NEW_SETTINGS)
    forced = {"force_verdict": True} if settings.force_verdict else {}
    return (assessment if assessment != named(Settings(), _NEW_SETTINGS) else {}) | forced


def format_of(assessment: Assessment) -> int:
    split = any(
        piece.c_operator is not None or piece.c_interaction is not None
        for piece in assessment.evidence
    )
    more = assessment.study.cautions or assessment.settings.info or _changed(assessment.settings)
    return 2 if assessment.study.operators > 1 or split or more else 1


def _anova_rows(study: Study) -> list[Json]:
    table, rows = mean_squares(sufficient(study)), []
    for source in reversed(table):
        f, p = f_test(table, source) if table[source].below else (None, None)
        rows.append({"source": source, **named(table[source], "df ss ms"), "f": f, "p": p})
    return rows


def evidence_record(piece: Evidence) -> Json:
    extra = {k: x for k, x in named(piece, "c_operator c_interaction").items() if x is not None}
    return named(piece, "kind label c mean_square df weight doubt mean") | extra


def prior_record(prior: Prior) -> Json:
    stored = {
        key: {"family": sd.family, **vars(sd)} if sd else None for key, sd in prior.sds.items()
    }
    return {"name": prior.name, **stored}


def _decision(decision: Decision, settings: Settings, remarks: Json) -> Json:
    ndc = decision.ndc
    return {
        "rule": decision.rule,
        "class": decision.verdict,
        "at_worst": at_worst(decision, settings.certainty),
        **remarks,
        "rules": {
            name: named(outcome.rule, "label cuts")
            | named(outcome, "probabilities supported likeliest")
            | {"class": outcome.verdict}
            for name, outcome in decision.outcomes.items()
        },
        "ndc": {"estimate": ndc.estimate, "interval": ndc.confidence}
        | named(ndc, "median credible"),
        "probable_error": dict(zip(("estimate", "median"), decision.probable_error, strict=True)),
    }


def _risks(assessment: Assessment, risks: Risks) -> Json:
    def each(by_name: dict[str, Risk]) -> Json:
        return {name: named(risk, "estimate median credible") for name, risk in by_name.items()}

    lower, upper = assessment.limits.narrowed(risks.guard_band)
    band = {"max_false_accept": assessment.settings.max_false_accept, "width": risks.guard_band}
    return {
        "process_mean": risks.process_mean,
        "risks": each(risks.unguarded),
        "guard_band": band | {"lower": lower, "upper": upper, "risks": each(risks.guarded)},
    }


def _diagnostics(assessment: Diagnostics | None) -> Json:
    always = "divergences r_hat ess_bulk agrees_with_exact"
    if assessment is None:
        return dict.fromkeys(always.split())
    gap = "" if assessment.gap_from_exact is None else "gap_from_exact"
    error = "" if assessment.numerical_error is None else "numerical_error"
    return named(assessment, f"{always} chains draws thinned {gap} {error}")
