"""The reading of all that formats 1, 2 and 3 store alike.

The keys, labels and defaults here are those of users' files, and are frozen. Each key is named,
and its value is passed to a keyword. If a field is renamed, change the keyword and never the key.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from bayesgauge.analysis.assessment import (
    Assessment,
    Decision,
    Density,
    Difference,
    HistoryEffect,
    HypothesisTest,
    Risk,
    Risks,
    RuleOutcome,
    Saved,
    UnderPrior,
    Withheld,
)
from bayesgauge.analysis.settings import Settings
from bayesgauge.analysis.table import ResultTable, SideBySide
from bayesgauge.bayes.draws import Diagnostics
from bayesgauge.bayes.priors import Prior
from bayesgauge.bayes.sd_priors import (
    HalfCauchy,
    HalfNormal,
    HalfT,
    InverseGamma,
    LogNormal,
    SdPrior,
)
from bayesgauge.bayes.tabulated_prior import TabulatedPrior
from bayesgauge.core.data.evidence import Evidence
from bayesgauge.core.data.limits import Limits
from bayesgauge.core.data.readings import Factor, Readings
from bayesgauge.core.data.study import Source, Study
from bayesgauge.core.design.stats import Stats
from bayesgauge.core.findings import Notice
from bayesgauge.core.rules import Rule
from bayesgauge.storage.fields import Damaged, Fields


class Reasons(NamedTuple):
    """The codes of a result, which each format stores in its own way.

    Attributes:
        withheld: Why the decision that heads the result gives no verdict.
        withheld_by_operators: The same for "any" and for "these", if there are operators.
        differences: Why the two schools differ.
    """

    withheld: Sequence[Withheld | str]
    withheld_by_operators: dict[str, Sequence[Withheld | str]]
    differences: Sequence[Difference | str]


def read_table(stored: xr.Dataset) -> ResultTable:
    """Read one study's estimates and intervals, whatever the order of their axes."""
    return ResultTable(
        parameters=stored["parameter"].values.tolist(),
        estimators=stored["estimator"].values.tolist(),
        methods=stored["method"].values.tolist(),
        estimates=stored["estimate"].transpose("parameter", "estimator").values,
        intervals=stored["interval"].transpose("parameter", "method", "ci_bound").values,
    )


def read_assessment(
    record: Fields, table: ResultTable, readings: xr.Dataset | None, reasons: Reasons
) -> Assessment:
    """Rebuild one study's assessment. `readings` is None for a study given as an ANOVA table."""
    record.skip("anova", "verdict")
    settings = _settings(record)
    history, decision = record.child("history"), record.child("decision")
    pieces = history.children("pieces")
    prior, risks = record.child_or_none("prior"), record.child_or_none("risk")
    study = _study(record, readings)
    return Assessment(
        study=study,
        limits=_limits(record.child("limits")),
        evidence=[_evidence(piece) for piece in pieces],
        prior=None if prior is None else _prior(prior),
        resolution=record.child("study")["resolution"],
        settings=settings,
        table=ResultTable(
            parameters=table.parameters,
            estimators=table.estimators,
            methods=table.methods,
            estimates=table.estimates,
            intervals=table.intervals,
            wanted=settings.estimator,
        ),
        tests={name: _test(row) for name, row in record.children_by_label("tests").items()},
        decision=_decision(decision, reasons.withheld),
        by_operators=_by_operators(decision, study, reasons),
        risks=None if risks is None else _risks(risks),
        history=HistoryEffect(
            holds=[piece.number("holds") for piece in pieces],
            narrowing=history.numbers_by_label("narrowing"),
            worth=history["worth"],
        ),
        sensitivity={
            name: _under_prior(row) for name, row in record.children_by_label("sensitivity").items()
        },
        differences=reasons.differences,
        diagnostics=_diagnostics(record.child("diagnostics")),
        findings=[_notice(notice) for notice in record.children("warnings")],
        densities={
            name: Density(range=row.interval("range"), mass=row.number_list("mass"))
            for name, row in record.children_by_label("_densities").items()
        },
        versions=record["versions"],
        saved=Saved(
            format=record["format"],
            verdict=decision["sentence"],
            disagreement=decision["disagreement"],
            differences=record["differences"],
        ),
    )


def _study(record: Fields, readings: xr.Dataset | None) -> Study:
    described = record.child("study")
    described.skip("units", "readings", "balanced", "replicates", "mean")
    described.skip_if_written("design")
    stats = _stats(record.child("_stats"))
    operator_labels: list[str] = described.if_written("operator_labels", [])
    study = Study(
        stats=stats,
        data=None if readings is None else _readings(readings, stats, operator_labels),
        name=record["name"],
        source=_source(record.child("source")),
        warnings=tuple(_notice(notice) for notice in record.children("_reader_warnings")),
        cautions=tuple(record.if_written("_cautions", ())),
    )
    if study.operators != described.if_written("operators", 1):
        raise Damaged("the operators that the record counts are not those of the readings")
    return study


def _stats(stored: Fields) -> Stats:
    return Stats(
        sizes=np.asarray(stored["sizes"]),
        counts=np.asarray(stored["counts"]),
        means=np.asarray(stored["means"]),
        ss_means=np.asarray(stored["ss_means"]),
        ss_error=np.asarray(stored["ss_error"]),
        origin=np.asarray(stored["origin"]),
    )


def _readings(stored: xr.Dataset, stats: Stats, operator_labels: list[str]) -> Readings:
    trial = stored["trial"].values
    factors = {
        "unit": Factor(stored["unit_index"].values, stored["unit_label"].values.astype(object))
    }
    if operator_labels:
        labels = np.array(operator_labels, dtype=object)
        factors["operator"] = Factor(stored["operator_index"].values, labels)
    return Readings(
        origin=float(stats.origin),
        offsets=stored["offset"].values,
        factors=factors,
        trial=None if trial[0] < 0 else trial,  # -1 means that no trials were stated.
    )


def _source(stored: Fields) -> Source:
    return Source(
        path=stored["path"],
        sha256=stored["sha256"],
        unit=stored["unit"],
        values=tuple(stored["values"]),
        measured_in=stored["measured_in"],
        notes=tuple(stored["notes"]),
        missing=stored["missing"],
        options=stored["options"],
    )


def _notice(stored: Fields) -> Notice:
    return Notice(code=stored["code"], message=stored["message"])


def _limits(stored: Fields) -> Limits:
    return Limits(
        lsl=stored["lsl"], usl=stored["usl"], tolerance=stored["tolerance"], kappa=stored["kappa"]
    )


def _settings(record: Fields) -> Settings:
    stored = record.child("settings")
    # Format 2 writes these three together, or leaves them all out.
    together = ("estimator", "interaction_alpha", "fixed_operators")
    if any(key in stored for key in together):
        stored.skip(*together)
    return Settings(
        model=stored["model"],
        engine=stored["engine"],
        ci_prob=stored["ci_prob"],
        ci_kind=stored["ci_kind"],
        random_seed=stored["random_seed"],
        draws=stored["draws"],
        tune=stored["tune"],
        chains=stored["chains"],
        max_sd_error=stored["max_sd_error"],
        min_rho=stored["min_rho"],
        rule=stored["rule"],
        thresholds=stored["thresholds"],
        certainty=stored["certainty"],
        max_false_accept=stored["max_false_accept"],
        resolution=stored["resolution"],
        sensitivity=stored["sensitivity"],
        estimator=stored.if_written("estimator", "reml"),
        interaction_alpha=stored.if_written("interaction_alpha", 0.05),
        fixed_operators=stored.if_written("fixed_operators", False),
        force_verdict=stored.if_written("force_verdict", False),
        info=record.if_written("info", None) or None,
    )


def _evidence(stored: Fields) -> Evidence:
    return Evidence(
        kind=stored["kind"],
        label=stored["label"],
        c=stored["c"],
        mean_square=stored["mean_square"],
        df=stored["df"],
        weight=stored["weight"],
        doubt=stored["doubt"],
        mean=stored["mean"],
        c_operator=stored.if_written("c_operator", None),
        c_interaction=stored.if_written("c_interaction", None),
    )


def _prior(stored: Fields) -> Prior:
    def sd_prior(key: str) -> SdPrior | None:
        return None if stored.if_written(key, None) is None else _sd_prior(stored.child(key))

    stored.skip("text", "sd_unit", "sd_error")  # Every format writes these, if only as null.
    return Prior(
        name=stored["name"],
        sd_unit=sd_prior("sd_unit"),
        sd_error=sd_prior("sd_error"),
        sd_operator=sd_prior("sd_operator"),
        sd_interaction=sd_prior("sd_interaction"),
    )


def _sd_prior(stored: Fields) -> SdPrior:
    match stored["family"]:
        case "half-normal":
            return HalfNormal(scale=stored["scale"])
        case "half-t":
            return HalfT(scale=stored["scale"], nu=stored["nu"])
        case "half-cauchy":
            return HalfCauchy(scale=stored["scale"])
        case "inverse-gamma":
            return InverseGamma(scale=stored["scale"], nu=stored["nu"])
        case "log-normal":
            return LogNormal(median=stored["median"], sigma=stored["sigma"])
        case "tabulated":
            return TabulatedPrior(
                text=stored["text"], knots=tuple(stored["knots"]), heights=tuple(stored["heights"])
            )
    raise Damaged(f"{stored['family']!r} is not a family of priors")


def _test(stored: Fields) -> HypothesisTest:
    stored.skip("null", "posterior_of")
    return HypothesisTest(
        threshold=stored.number("threshold"),
        statistic=stored.number("statistic"),
        p_value=stored.number("p_value"),
        posterior_probability=stored.number("posterior_probability"),
    )


def _decision(stored: Fields, withheld: Sequence[Withheld | str]) -> Decision:
    """Rebuild a decision, and refuse it if it would give a verdict that was not saved."""
    stored.skip_if_written("at_worst")
    rules = stored.children_by_label("rules")
    ndc, probable_error = stored.child("ndc"), stored.child("probable_error")
    decision = Decision(
        rule=stored["rule"],
        outcomes={parameter: _outcome(parameter, row) for parameter, row in rules.items()},
        withheld=withheld,
        ndc=SideBySide(
            estimate=ndc.number("estimate"),
            confidence=ndc.interval("interval"),
            median=ndc.number("median"),
            credible=ndc.interval("credible"),
        ),
        probable_error=(probable_error.number("estimate"), probable_error.number("median")),
    )
    if decision.rule not in rules:
        raise Damaged("the rule that heads the verdict has no outcome")
    if decision.verdict not in ("undecided", stored["class"]):
        raise Damaged("the saved class is not the one that the rule and the reasons give")
    return decision


def _outcome(parameter: str, stored: Fields) -> RuleOutcome:
    cuts, probabilities = tuple(stored["cuts"]), stored.numbers_by_label("probabilities")
    if len(probabilities) != len(cuts) + 1:
        raise Damaged(f"the classes of the {parameter} rule do not match its cuts")
    return RuleOutcome(
        rule=Rule(
            parameter=parameter, label=stored["label"], cuts=cuts, classes=tuple(probabilities)
        ),
        probabilities=probabilities,
        supported=stored["supported"],
        likeliest=stored["likeliest"],
        verdict=stored["class"],
    )


def _by_operators(head: Fields, study: Study, reasons: Reasons) -> dict[str, Decision]:
    if study.operators == 1:
        return {}
    decisions = {}
    for who in ("any", "these"):
        stored = head.child("operators").child(who)
        stored.skip("withheld")
        decisions[who] = _decision(stored, reasons.withheld_by_operators[who])
    return decisions


def _risks(stored: Fields) -> Risks:
    guard_band = stored.child("guard_band")
    guard_band.skip("max_false_accept", "lower", "upper")
    return Risks(
        process_mean=stored["process_mean"],
        unguarded=_each_risk(stored),
        guard_band=guard_band.number("width"),
        guarded=_each_risk(guard_band),
    )


def _each_risk(stored: Fields) -> dict[str, Risk]:
    return {
        name: Risk(
            estimate=row.number("estimate"),
            median=row.number("median"),
            credible=row.interval("credible"),
        )
        for name, row in stored.children_by_label("risks").items()
    }


def _under_prior(stored: Fields) -> UnderPrior:
    intervals = stored.child("intervals")
    return UnderPrior(
        prior=stored["prior"],
        medians=stored.numbers_by_label("estimates"),
        intervals={name: intervals.interval(name) for name in intervals.labels()},
        probabilities=stored.numbers_by_label("verdict"),
        verdict=stored["class"],
    )


def _diagnostics(stored: Fields) -> Diagnostics | None:
    """Return None for a result without a posterior, which has four null measures and no more."""
    if "chains" not in stored:
        stored.skip("divergences", "r_hat", "ess_bulk", "agrees_with_exact")
        return None
    return Diagnostics(
        chains=stored["chains"],
        draws=stored["draws"],
        thinned=stored["thinned"],
        divergences=stored["divergences"],
        r_hat=stored["r_hat"],
        ess_bulk=stored["ess_bulk"],
        agrees_with_exact=stored["agrees_with_exact"],
        gap_from_exact=stored.if_written("gap_from_exact", None),
        numerical_error=stored.if_written("numerical_error", None),
    )
