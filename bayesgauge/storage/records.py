"""An analysis as JSON: the parts that the records of gauge studies and precision studies share.

Every key is spelled out, so renaming a field changes no file. docs/saved-files.md describes what a
file holds beyond the public record.
"""

import json
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from bayesgauge.analysis.assessment import Analysis
from bayesgauge.analysis.table import ResultTable
from bayesgauge.bayes.draws import Diagnostics
from bayesgauge.bayes.priors import Prior
from bayesgauge.bayes.sd_priors import SdPrior
from bayesgauge.classical.significance import f_test
from bayesgauge.core.data.evidence import Evidence
from bayesgauge.core.data.study import Study, anova_of, design_of
from bayesgauge.core.design.terms import Design, Term
from bayesgauge.core.findings import Notice

FORMAT = 4
"""The newest format."""

Json: TypeAlias = dict[str, Any]
"""What the json module reads and writes."""

# The public record leaves these keys out when they have nothing to say. A file always has them.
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


def strict(record: Mapping[str, object]) -> Json:
    """Copy a record into JSON's own types, with None for what is undefined or infinite."""
    text = json.dumps(record, default=lambda value: value.tolist())
    return dict(json.loads(text, parse_constant=lambda _: None))


def json_line(record: Mapping[str, object]) -> str:
    """A record as --json prints it."""
    return json.dumps(strict(record), allow_nan=False)


def named(thing: object, keys: str) -> Json:
    """Collect the attributes named in `keys`, which are separated by spaces.

    An attribute that has been renamed fails here, and does not change users' files.
    """
    return {key: getattr(thing, key) for key in keys.split()}


def format_for(analysis: Analysis) -> int:
    """Format 3 if that can hold it, so that more releases can open the file. Otherwise 4."""
    of_further_terms = any(piece.c_further for piece in analysis.evidence)
    return 3 if design_of(analysis.study).is_usual and not of_further_terms else FORMAT


def analysis_record(
    analysis: Analysis, warnings: Sequence[Notice], nulls: Mapping[str, tuple[str, str]]
) -> Json:
    """Build the keys that every kind has. `nulls` words each test, as in `Sentences`."""
    study, prior = analysis.study, analysis.prior
    return {
        "name": study.name,
        "info": analysis.settings.info or {},
        "source": named(study.source, "path sha256 unit values measured_in notes missing options"),
        "versions": analysis.versions,
        "prior": None if prior is None else _prior_with_text(prior, study),
        "history": _history(analysis),
        "tests": _tests(analysis, nulls),
        "diagnostics": _diagnostics(analysis.diagnostics),
        "warnings": [named(notice, "code message") for notice in warnings],
    }


def table_record(table: ResultTable) -> Json:
    """Record every estimate and interval. A file holds these as arrays, and not in its record."""
    estimates = zip(table.parameters, table.estimates.tolist(), strict=True)
    intervals = zip(table.parameters, table.intervals.tolist(), strict=True)
    return {
        "estimates": {name: dict(zip(table.estimators, x, strict=True)) for name, x in estimates},
        "intervals": {name: dict(zip(table.methods, x, strict=True)) for name, x in intervals},
    }


def add_what_files_hold(record: Json, analysis: Analysis) -> None:
    """Add the private keys, which start with _, and those that the public record may leave out.

    A reader can then tell when a key is lost.
    """
    study, of_format_4 = analysis.study, record["format"] >= 4
    for stored, piece in zip(record["history"]["pieces"], analysis.evidence, strict=True):
        stored.update(named(piece, _OPTIONAL_MULTIPLIERS))
        if of_format_4:
            stored["c_further"] = piece.c_further
    if analysis.diagnostics is not None:
        record["diagnostics"] |= named(analysis.diagnostics, _OPTIONAL_DIAGNOSTICS)
    if analysis.prior is not None:
        for key in _OPTIONAL_SDS:
            record["prior"].setdefault(key, None)
    record["_stats"] = named(study.stats, "sizes counts means ss_means ss_error origin")
    record["_reader_warnings"] = [named(notice, "code message") for notice in study.warnings]
    record["_cautions"] = study.cautions
    if of_format_4:
        record["study"] |= factors_record(study)
        record["_design"] = _design(design_of(study))


def factors_record(study: Study) -> Json:
    """Record the labels of each factor, and the factors of each term from the top of the table."""
    design, factors = design_of(study), study.data.factors if study.data else {}
    return {
        "factors": {name: factor.labels for name, factor in factors.items()},
        "terms": {term.name: design.factors_of(term) for term in reversed(design.terms[1:])},
    }


def _design(design: Design) -> Json:
    """What `factors_record` leaves out."""

    def names(terms: Sequence[Term]) -> list[str]:
        return [term.name for term in terms]

    return {
        "fixable": names(design.fixable),
        "in_error": {term.name: sorted(term.factors) for term in design.in_error},
        "site": design.site and design.site.name,
    }


def evidence_record(piece: Evidence) -> Json:
    """Record a piece of history as the public record has it."""
    record = named(piece, "kind label c mean_square df weight doubt mean")
    record |= _those_set(piece, _OPTIONAL_MULTIPLIERS)
    return record | ({"c_further": piece.c_further} if piece.c_further else {})


def prior_record(prior: Prior) -> Json:
    """Record a prior's name, and the family and parameters for each standard deviation."""
    sds = dict.fromkeys(("sd_unit", "sd_error")) | prior.sds  # These two are there even as null.
    return {"name": prior.name} | {key: _sd_prior(sd) for key, sd in sds.items()}


def _those_set(thing: object, keys: str) -> Json:
    return {key: value for key, value in named(thing, keys).items() if value is not None}


def anova_rows(study: Study) -> list[Json]:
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


def _history(analysis: Analysis) -> Json:
    effect = analysis.history
    pieces = [
        evidence_record(piece) | {"holds": holds}
        for piece, holds in zip(analysis.evidence, effect.holds, strict=True)
    ]
    return {"pieces": pieces, "narrowing": effect.narrowing, "worth": effect.worth}


def _tests(analysis: Analysis, nulls: Mapping[str, tuple[str, str]]) -> Json:
    tests = {}
    for name, test in analysis.tests.items():
        null, posterior_of = nulls[name]
        tests[name] = {
            "null": null,
            "threshold": test.threshold,
            "statistic": test.statistic,
            "p_value": test.p_value,
            "posterior_of": posterior_of,
            "posterior_probability": test.posterior_probability,
        }
    return tests


def _diagnostics(diagnostics: Diagnostics | None) -> Json:
    measures = "divergences r_hat ess_bulk agrees_with_exact"
    if diagnostics is None:
        return dict.fromkeys(measures.split())
    always = named(diagnostics, f"{measures} chains draws thinned")
    return always | _those_set(diagnostics, _OPTIONAL_DIAGNOSTICS)
