"""The saved record of a study of standards, read back. The keys are frozen: see `common.py`."""

from dataclasses import replace

import numpy as np
import xarray as xr

from bayesgauge.analysis.assessment import HistoryEffect
from bayesgauge.analysis.settings import Settings
from bayesgauge.analysis.standards.assessment import (
    ACCEPTABLE,
    CLASSICAL,
    UNACCEPTABLE,
    Action,
    BiasAtStandard,
    Criterion,
    FittedLine,
    LeastTolerance,
    MoreReadings,
    Reason,
    Repeatability,
    StandardsAssessment,
    StandardsDecision,
    StandardsNextStep,
    StandardsTable,
    SumOfSquares,
)
from bayesgauge.analysis.table import Interval, ResultTable, SideBySide
from bayesgauge.core.data.limits import Limits
from bayesgauge.core.rules import UNDECIDED
from bayesgauge.core.standards.requirement import Requirement
from bayesgauge.core.standards.study import StandardsStudy, Stated, readings_of
from bayesgauge.storage.common import (
    read_diagnostics,
    read_evidence,
    read_notice,
    read_prior,
    read_source,
    read_test,
)
from bayesgauge.storage.fields import Damaged, Fields


def read_standards_record(
    record: Fields, stored_table: ResultTable, readings: xr.Dataset | None
) -> StandardsAssessment:
    """Rebuild one study's assessment."""
    record.skip("format", "verdict")
    described, history = record.child("study"), record.child("history")
    pieces, prior = history.children("pieces"), record.child_or_none("prior")
    line, least = record.child_or_none("line"), record.child("least_tolerance")
    table = StandardsTable(
        parameters=stored_table.parameters,
        estimators=stored_table.estimators,
        methods=stored_table.methods,
        estimates=stored_table.estimates,
        intervals=stored_table.intervals,
    )
    return StandardsAssessment(
        study=_study(record, readings),
        evidence=[read_evidence(piece, of_format_4=True) for piece in pieces],
        prior=None if prior is None else read_prior(prior, of_format_4=True),
        resolution=described["resolution"],
        repeatability=Repeatability(
            recorded_sd=described.number("recorded_sd"),
            sd=table.estimate("sd_error", CLASSICAL),
            step=described["resolution"],
            step_from=described["resolution_from"],
            rounding_sd=described.number("rounding_sd"),
        ),
        settings=_settings(record),
        requirement=_requirement(record.child("requirement")),
        table=table,
        anova=dict(map(_anova_row, record.child("anova").children("rows"))),
        tests={name: read_test(row) for name, row in record.children_by_label("tests").items()},
        standards=[_standard(row) for row in record.children("standards")],
        line=None if line is None else _line(line),
        least_tolerance=LeastTolerance(
            by_cg=least.number("by_cg"),
            by_cgk=least.number("by_cgk"),
            by_step=least.number("by_step"),
            certain=least.number("certain"),
        ),
        history=HistoryEffect(
            holds=[piece.number("holds") for piece in pieces],
            narrowing=history.numbers_by_label("narrowing"),
            worth=history["worth"],
        ),
        decision=_decision(record.child("decision")),
        next_step=_next_step(record.child("next_step")),
        diagnostics=read_diagnostics(record.child("diagnostics")),
        findings=[read_notice(notice) for notice in record.children("warnings")],
        versions=record["versions"],
    )


def _study(record: Fields, readings: xr.Dataset | None) -> StandardsStudy:
    described, limits = record.child("study"), record.child("limits")
    described.skip("design", "mean", "resolution_share")
    references = np.array(described.number_list("references"), dtype=float)
    if readings is None or readings.sizes["reading"] != described["readings"]:
        raise Damaged("the readings are not those that the record counts")
    standard = readings["unit_index"].values
    if not np.array_equal(np.unique(standard), np.arange(described["standards"])):
        raise Damaged("the readings' standards do not match the references")
    data = readings_of(readings["offset"].values, record.number("_origin"), standard, references)
    stated = Stated(
        limits=Limits(lsl=limits["lsl"], usl=limits["usl"], tolerance=limits["tolerance"]),
        reference=described["references"][0] if references.size == 1 else None,
        reference_sd=described.number("reference_sd"),
        resolution=described["resolution"] if described["resolution_from"] == "given" else None,
    )
    return replace(
        StandardsStudy.of(data, references, read_source(record.child("source"))),
        name=record["name"],
        warnings=tuple(read_notice(notice) for notice in record.children("_reader_warnings")),
        stated=stated,
    )


def _settings(record: Fields) -> Settings:
    stored = record.child("settings")
    return Settings(
        model=stored["model"],
        engine=stored["engine"],
        ci_prob=stored["ci_prob"],
        random_seed=stored["random_seed"],
        certainty=stored["certainty"],
        info=record["info"] or None,
    )


def _requirement(stored: Fields) -> Requirement:
    return Requirement(
        percent=stored["percent"],
        kappa=stored["kappa"],
        min_cg=stored["min_cg"],
        max_bias=stored["max_bias"],
    )


def _anova_row(stored: Fields) -> tuple[str, SumOfSquares]:
    stored.skip("ms", "f", "p")
    return stored["source"], SumOfSquares(df=stored["df"], ss=stored.number("ss"))


def _standard(stored: Fields) -> BiasAtStandard:
    return BiasAtStandard(
        reference=stored.number("reference"),
        readings=stored["readings"],
        sd=stored.number("sd"),
        bias=SideBySide(
            estimate=stored.number("bias"),
            confidence=stored.interval("interval"),
            median=stored.number("median"),
            credible=stored.interval("credible"),
        ),
        p_value=stored.number("p_value"),
    )


def _line(stored: Fields) -> FittedLine:
    return FittedLine(
        mean_bias=stored.number("mean_bias"),
        r_squared=stored.number("r_squared"),
        residual_sd=stored.number("residual_sd"),
        band=[Interval(low=low, high=high) for low, high in stored["band"]],
    )


def _decision(stored: Fields) -> StandardsDecision:
    stored.skip("sentence")
    verdict, withheld = stored["class"], [Reason(code) for code in stored["withheld"]]
    if verdict not in ((UNDECIDED,) if withheld else (ACCEPTABLE, UNACCEPTABLE, UNDECIDED)):
        raise Damaged("the saved class is not one that the decision allows")
    return StandardsDecision(
        criteria={
            name: Criterion(
                bar=row.number("bar"),
                met=row["met"],
                confirmed=row["confirmed"],
                probability=row.number("probability"),
            )
            for name, row in stored.children_by_label("criteria").items()
        },
        zero_bias_plausible=stored["zero_bias_plausible"],
        customary=stored["customary"],
        probability=stored.number("probability"),
        verdict=verdict,
        withheld=withheld,
    )


def _next_step(stored: Fields) -> StandardsNextStep:
    stored.skip("sentence")
    more = stored.child_or_none("more_readings")
    return StandardsNextStep(
        action=Action(stored["action"]),
        bias_is_clear=stored["bias_is_clear"],
        bias_left=stored.number("bias_left"),
        cgk_adjusted=stored.number("cgk_adjusted"),
        sd_needed=stored.number("sd_needed"),
        more_readings=None if more is None else _more_readings(more),
    )


def _more_readings(stored: Fields) -> MoreReadings:
    return MoreReadings(
        of_each=stored["of_each"],
        assurance=stored.number("assurance"),
        target=stored.number("target"),
    )
