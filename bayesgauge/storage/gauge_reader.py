"""The reading of what every format stores alike for a gauge study. See `common` on its keys."""

from collections.abc import Sequence
from typing import NamedTuple

import xarray as xr

from bayesgauge.analysis.assessment import (
    Assessment,
    Decision,
    Density,
    Difference,
    Risk,
    Risks,
    RuleOutcome,
    Saved,
    UnderPrior,
    Withheld,
)
from bayesgauge.analysis.settings import Settings
from bayesgauge.analysis.table import ResultTable, SideBySide
from bayesgauge.core.data.limits import Limits
from bayesgauge.core.data.study import Study, design_of
from bayesgauge.core.rules import Rule
from bayesgauge.storage.common import read_analysis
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


def read_assessment(
    record: Fields, table: ResultTable, readings: xr.Dataset | None, reasons: Reasons
) -> Assessment:
    """Rebuild one study's assessment. `readings` is None for a study given as an ANOVA table."""
    record.skip("anova", "verdict")
    analysis = read_analysis(record, table, readings, _settings(record))
    described, decision = record.child("study"), record.child("decision")
    described.skip("units")
    described.skip_if_written("operator_labels")
    if analysis.study.operators != described.if_written("operators", 1):
        raise Damaged("the operators that the record counts are not those of the readings")
    risks = record.child_or_none("risk")
    return Assessment(
        **vars(analysis),
        limits=_limits(record.child("limits")),
        decision=_decision(decision, reasons.withheld),
        by_operators=_by_operators(decision, analysis.study, reasons),
        risks_or_recipe=None if risks is None else _risks(risks),
        sensitivity={
            name: _under_prior(row) for name, row in record.children_by_label("sensitivity").items()
        },
        differences=reasons.differences,
        densities={
            name: Density(range=row.interval("range"), mass=row.number_list("mass"))
            for name, row in record.children_by_label("_densities").items()
        },
        saved=Saved(
            format=record["format"],
            verdict=decision["sentence"],
            disagreement=decision["disagreement"],
            differences=record["differences"],
        ),
    )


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
    if not design_of(study).fixable:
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
