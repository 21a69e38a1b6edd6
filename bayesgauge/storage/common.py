"""The reading of what every format stores alike, for gauge studies and precision studies.

The keys, labels and defaults here are those of users' files, and are frozen. Each key is named,
and its value is passed to a keyword. If a field is renamed, change the keyword and never the key.
"""

from dataclasses import replace

import numpy as np
import xarray as xr

from bayesgauge.analysis.assessment import Analysis, HistoryEffect, HypothesisTest
from bayesgauge.analysis.settings import Settings
from bayesgauge.analysis.table import ResultTable
from bayesgauge.bayes.draws import Diagnostics
from bayesgauge.bayes.priors import Prior, prior_with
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
from bayesgauge.core.data.readings import Factor, Readings
from bayesgauge.core.data.study import Source, Study
from bayesgauge.core.design.stats import Stats
from bayesgauge.core.findings import Notice
from bayesgauge.storage import format4
from bayesgauge.storage.fields import Damaged, Fields


def read_table(stored: xr.Dataset) -> ResultTable:
    """Read one study's estimates and intervals, whatever the order of their axes."""
    return ResultTable(
        parameters=stored["parameter"].values.tolist(),
        estimators=stored["estimator"].values.tolist(),
        methods=stored["method"].values.tolist(),
        estimates=stored["estimate"].transpose("parameter", "estimator").values,
        intervals=stored["interval"].transpose("parameter", "method", "ci_bound").values,
    )


def read_analysis(
    record: Fields, table: ResultTable, readings: xr.Dataset | None, settings: Settings
) -> Analysis:
    """Rebuild what every kind has. `readings` is None for a study given as an ANOVA table."""
    history, prior = record.child("history"), record.child_or_none("prior")
    pieces, of_format_4 = history.children("pieces"), record["format"] >= 4
    return Analysis(
        study=_study(record, readings),
        evidence=[read_evidence(piece, of_format_4) for piece in pieces],
        prior=None if prior is None else read_prior(prior, of_format_4),
        resolution=record.child("study")["resolution"],
        settings=settings,
        table=replace(table, wanted=settings.estimator),
        tests={name: read_test(row) for name, row in record.children_by_label("tests").items()},
        history=HistoryEffect(
            holds=[piece.number("holds") for piece in pieces],
            narrowing=history.numbers_by_label("narrowing"),
            worth=history["worth"],
        ),
        diagnostics=read_diagnostics(record.child("diagnostics")),
        findings=[read_notice(notice) for notice in record.children("warnings")],
        versions=record["versions"],
    )


def _study(record: Fields, readings: xr.Dataset | None) -> Study:
    described = record.child("study")
    described.skip("readings", "balanced", "replicates", "mean")
    described.skip_if_written("design")
    stats, data = _stats(record.child("_stats")), None
    if record["format"] >= 4:
        data = format4.read_readings(record, readings, float(stats.origin))
    elif readings is not None:
        data = _readings(readings, stats, described.if_written("operator_labels", []))
    return Study(
        stats=stats,
        data=data,
        name=record["name"],
        source=read_source(record.child("source")),
        warnings=tuple(read_notice(notice) for notice in record.children("_reader_warnings")),
        cautions=tuple(record.if_written("_cautions", ())),
    )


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


def read_source(stored: Fields) -> Source:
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


def read_notice(stored: Fields) -> Notice:
    return Notice(code=stored["code"], message=stored["message"])


def read_evidence(stored: Fields, of_format_4: bool) -> Evidence:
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
        c_further=stored.numbers_by_label("c_further") if of_format_4 else {},
    )


def read_prior(stored: Fields, of_format_4: bool) -> Prior:
    stored.skip("text", "sd_unit", "sd_error")  # Every format writes these, if only as null.
    keys = ["sd_unit", "sd_error", "sd_operator", "sd_interaction"]
    if of_format_4:  # which has one for any term
        keys += [key for key in stored.labels() if key.startswith("sd_")]
    given = [key for key in keys if stored.if_written(key, None) is not None]
    return prior_with(stored["name"], {key: _sd_prior(stored.child(key)) for key in given})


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


def read_test(stored: Fields) -> HypothesisTest:
    stored.skip("null", "posterior_of")
    return HypothesisTest(
        threshold=stored.number("threshold"),
        statistic=stored.number("statistic"),
        p_value=stored.number("p_value"),
        posterior_probability=stored.number("posterior_probability"),
    )


def read_diagnostics(stored: Fields) -> Diagnostics | None:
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
