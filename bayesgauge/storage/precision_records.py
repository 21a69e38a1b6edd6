"""A precision study's assessment as JSON, and back. The keys are frozen: see `common.py`."""

from typing import NamedTuple

import xarray as xr

from bayesgauge.analysis.precision.assessment import (
    Interlaboratory,
    Laboratory,
    PrecisionAssessment,
    Verification,
)
from bayesgauge.analysis.settings import Settings
from bayesgauge.analysis.table import ResultTable
from bayesgauge.core.data.claims import Claim
from bayesgauge.core.data.study import anova_of
from bayesgauge.core.findings import Notice
from bayesgauge.storage.common import read_analysis
from bayesgauge.storage.fields import Damaged, Fields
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


class PrecisionSentences(NamedTuple):
    """The parts of a record that are words, which `report` supplies. `nulls` words each test."""

    verdict: str
    warnings: list[Notice]
    nulls: dict[str, tuple[str, str]]


def public_precision_record(assessment: PrecisionAssessment, words: PrecisionSentences) -> Json:
    """Build what `--json` prints."""
    return strict(_record(assessment, words) | table_record(assessment.table))


def stored_precision_record(assessment: PrecisionAssessment, words: PrecisionSentences) -> Json:
    """Build what a file holds beside its arrays."""
    record = _record(assessment, words)
    add_what_files_hold(record, assessment)
    return strict(record)


def _record(assessment: PrecisionAssessment, words: PrecisionSentences) -> Json:
    study, counts = assessment.study, anova_of(assessment.study).cell_counts
    return {
        "format": format_for(assessment),
        **analysis_record(assessment, words.warnings, words.nulls),
        "study": {
            **named(study, "design readings balanced mean"),
            "replicates": [counts.fewest_readings, counts.most_readings],
            "resolution": assessment.resolution,
            **factors_record(study),
        },
        "anova": {"rows": anova_rows(study)},
        "df": assessment.df,
        "settings": named(assessment.settings, "model engine estimator ci_prob random_seed"),
        "claims": {name: _verification(each) for name, each in assessment.claims.items()},
        "verdict": {name: each.probability for name, each in assessment.claims.items()},
        "decision": {"class": assessment.verdict, "sentence": words.verdict},
        "interlaboratory": _interlaboratory(assessment.interlaboratory),
    }


def _verification(verification: Verification) -> Json:
    return {
        "claim": verification.claim.value,
        "relative": verification.claim.relative,
        **named(verification, "estimate limit df df_from_data samples verified probability"),
    }


def _interlaboratory(study: Interlaboratory | None) -> Json | None:
    if study is None:
        return None
    return {
        "r": study.repeatability_limit,
        "R": study.reproducibility_limit,
        "h_critical": study.h_critical,
        "laboratories": [
            named(each, "label mean sd h k k_critical") for each in study.laboratories
        ],
    }


def read_precision(
    record: Fields, table: ResultTable, readings: xr.Dataset | None
) -> PrecisionAssessment:
    """Rebuild one sample's assessment."""
    record.skip("anova", "verdict")
    stored, decision = record.child("settings"), record.child("decision")
    settings = Settings(
        model=stored["model"],
        engine=stored["engine"],
        estimator=stored["estimator"],
        ci_prob=stored["ci_prob"],
        random_seed=stored["random_seed"],
        info=record["info"] or None,
    )
    laboratories = record.child_or_none("interlaboratory")
    assessment = PrecisionAssessment(
        **vars(read_analysis(record, table, readings, settings)),
        df=record.numbers_by_label("df"),
        claims={
            name: _read_verification(row)
            for name, row in record.children_by_label("claims").items()
        },
        interlaboratory=None if laboratories is None else _read_interlaboratory(laboratories),
    )
    decision.skip("sentence")
    if assessment.verdict != decision["class"]:
        raise Damaged("the saved class is not the one that the claims give")
    return assessment


def _read_verification(stored: Fields) -> Verification:
    stored.skip("verified")
    return Verification(
        claim=Claim(value=stored.number("claim"), relative=stored["relative"]),
        estimate=stored.number("estimate"),
        limit=stored.number("limit"),
        df=stored.number("df"),
        df_from_data=stored["df_from_data"],
        samples=stored["samples"],
        probability=stored.number("probability"),
    )


def _read_interlaboratory(stored: Fields) -> Interlaboratory:
    return Interlaboratory(
        repeatability_limit=stored.number("r"),
        reproducibility_limit=stored.number("R"),
        h_critical=stored.number("h_critical"),
        laboratories=[
            Laboratory(
                label=row["label"],
                mean=row.number("mean"),
                sd=row.number("sd"),
                h=row.number("h"),
                k=row.number("k"),
                k_critical=row.number("k_critical"),
            )
            for row in stored.children("laboratories")
        ],
    )
