"""The reader of format 1. It is frozen: the keys and labels here are those of the files.

It finds everything by label and passes it on by keyword, so a new parameter, method or field with
a default needs no change here. If a field is renamed, change the keyword and never the key.
"""

import json
from typing import Any

import numpy as np
import xarray as xr

from bayesgauge.analysis.assessment import (
    Assessment,
    Decision,
    Density,
    HistoryEffect,
    HypothesisTest,
    Risk,
    Risks,
    RuleOutcome,
    UnderPrior,
)
from bayesgauge.analysis.settings import Settings
from bayesgauge.analysis.table import Interval, ResultTable, SideBySide
from bayesgauge.bayes.draws import Diagnostics
from bayesgauge.bayes.priors import Prior, prior_with
from bayesgauge.bayes.sd_priors import FAMILIES, SdPrior
from bayesgauge.bayes.tabulated_prior import TabulatedPrior
from bayesgauge.core.data.evidence import Evidence
from bayesgauge.core.data.limits import Limits
from bayesgauge.core.data.readings import Factor, Readings
from bayesgauge.core.data.study import Source, Study
from bayesgauge.core.design.stats import Stats
from bayesgauge.core.findings import Notice
from bayesgauge.core.rules import Rule
from bayesgauge.storage.records import Json

_NO_VERDICT = "No verdict, because "  # format 1 records a withheld verdict by these words alone
_WITH_LIMITS_ONLY = ("ptr", "pct_tolerance")


def read_comparison(tree: xr.DataTree) -> Assessment:
    data = tree["constant_data"].to_dataset() if "constant_data" in tree.children else None
    return _assessment(json.loads(tree.attrs["record"]), _table(tree["table"].to_dataset()), data)


def read_batch(tree: xr.DataTree) -> dict[str, Assessment | str]:
    """Each study's assessment, or why it has none."""
    tables, texts = tree["table"].to_dataset(), tree["records"].to_dataset()["json"].values
    outcomes: dict[str, Assessment | str] = {}
    reading = unit = 0
    for name, text in zip(tables["study"].values.tolist(), texts, strict=True):
        entry = json.loads(text)
        if "error" in entry:
            outcomes[name] = entry["error"]
            continue
        record, data = entry["record"], None
        if entry["data"]:
            rows = slice(reading, reading := reading + record["study"]["readings"])
            units = slice(unit, unit := unit + record["study"]["units"])
            data = tree["constant_data"].to_dataset().isel(reading=rows, unit_number=units)
        table = _table(tables.sel(study=name))
        kept = [p for p in table.parameters if record["risk"] or p not in _WITH_LIMITS_ONLY]
        outcomes[name] = _assessment(record, table.select(kept, *entry["columns"]), data)
    return outcomes


def _table(stored: xr.Dataset) -> ResultTable:
    return ResultTable(
        parameters=stored["parameter"].values.tolist(),
        estimators=stored["estimator"].values.tolist(),
        methods=stored["method"].values.tolist(),
        estimates=stored["estimate"].transpose("parameter", "estimator").values,
        intervals=stored["interval"].transpose("parameter", "method", "ci_bound").values,
    )


def _assessment(record: Json, table: ResultTable, data: xr.Dataset | None) -> Assessment:
    history, measures = record["history"], record["diagnostics"]
    return Assessment(
        study=_study(record, data),
        limits=Limits(**record["limits"]),
        evidence=[
            Evidence(**{key: x for key, x in piece.items() if key != "holds"})
            for piece in history["pieces"]
        ],
        prior=_prior(record["prior"]) if record["prior"] else None,
        resolution=record["study"]["resolution"],
        settings=Settings(**record["settings"]),
        table=table,
        tests={
            name: HypothesisTest(
                **_numbers(test, "threshold statistic p_value posterior_probability")
            )
            for name, test in record["tests"].items()
        },
        decision=decision(record["decision"]),
        risks=_risks(record["risk"]) if record["risk"] else None,
        history=HistoryEffect(
            holds=[_number(piece["holds"]) for piece in history["pieces"]],
            narrowing=_numbers(history["narrowing"]),
            worth=history["worth"],
        ),
        sensitivity={name: _under_prior(row) for name, row in record["sensitivity"].items()},
        differences=record["differences"],
        diagnostics=Diagnostics(**measures) if "chains" in measures else None,
        findings=[Notice(**notice) for notice in record["warnings"]],
        densities={
            name: Density(_interval(density["range"]), [_number(x) for x in density["mass"]])
            for name, density in record["_densities"].items()
        },
        versions=record["versions"],
    )


def _study(record: Json, stored: xr.Dataset | None) -> Study:
    stats = Stats(**{key: np.asarray(value) for key, value in record["_stats"].items()})
    data = None
    if stored is not None:
        data = Readings(
            origin=float(stats.origin),
            offsets=stored["offset"].values,
            factors={
                "unit": Factor(
                    stored["unit_index"].values, stored["unit_label"].values.astype(object)
                )
            },
            trial=None if stored["trial"].values[0] < 0 else stored["trial"].values,
        )
    source = record["source"] | {key: tuple(record["source"][key]) for key in ("values", "notes")}
    warnings = tuple(Notice(**notice) for notice in record["_reader_warnings"])
    return Study(stats, data, name=record["name"], source=Source(**source), warnings=warnings)


def sd_prior(family: str, **values: Any) -> SdPrior:
    if family == "tabulated":
        return TabulatedPrior(values["text"], tuple(values["knots"]), tuple(values["heights"]))
    return FAMILIES[family](**values)


def _prior(stored: Json) -> Prior:
    sds = {key: sd_prior(**stored[key]) for key in ("sd_unit", "sd_error") if stored[key]}
    return prior_with(stored["name"], sds)


def decision(stored: Json) -> Decision:
    outcomes = {
        name: RuleOutcome(
            rule=Rule(name, row["label"], tuple(row["cuts"]), tuple(row["probabilities"])),
            probabilities=_numbers(row["probabilities"]),
            supported=row["supported"],
            likeliest=row["likeliest"],
            verdict=row["class"],
        )
        for name, row in stored["rules"].items()
    }
    sentence, ndc, error = stored["sentence"], stored["ndc"], _numbers(stored["probable_error"])
    return Decision(
        rule=stored["rule"],
        outcomes=outcomes,
        withheld=[sentence[len(_NO_VERDICT) : -1]] if sentence.startswith(_NO_VERDICT) else [],
        ndc=SideBySide(
            _number(ndc["estimate"]),
            _interval(ndc["interval"]),
            _number(ndc["median"]),
            _interval(ndc["credible"]),
        ),
        probable_error=(error["estimate"], error["median"]),
    )


def _risks(stored: Json) -> Risks:
    def each(rows: Json) -> dict[str, Risk]:
        return {
            name: Risk(**_numbers(row, "estimate median"), credible=_interval(row["credible"]))
            for name, row in rows.items()
        }

    band = stored["guard_band"]
    return Risks(stored["process_mean"], each(stored["risks"]), band["width"], each(band["risks"]))


def _under_prior(row: Json) -> UnderPrior:
    intervals = {name: _interval(ends) for name, ends in row["intervals"].items()}
    medians, probabilities = _numbers(row["estimates"]), _numbers(row["verdict"])
    return UnderPrior(row["prior"], medians, intervals, probabilities, verdict=row["class"])


def _number(value: float | None) -> float:
    return np.nan if value is None else value


def _numbers(stored: Json, keys: str = "") -> dict[str, float]:
    return {key: _number(stored[key]) for key in keys.split() or stored}


def _interval(ends: list[float | None]) -> Interval:
    return Interval(*map(_number, ends))
