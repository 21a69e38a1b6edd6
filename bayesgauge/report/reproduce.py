"""What it takes to get a result again."""

from collections.abc import Mapping
from dataclasses import asdict

from bayesgauge.analysis.assessment import Analysis, Assessment
from bayesgauge.analysis.precision.assessment import PrecisionAssessment
from bayesgauge.bayes.priors import Prior
from bayesgauge.core.data.evidence import Evidence
from bayesgauge.core.data.study import Keywords, anova_of
from bayesgauge.core.shell import command_line
from bayesgauge.core.text import as_flags
from bayesgauge.storage.gauge_records import settings_record
from bayesgauge.storage.records import evidence_record, named, strict


def facts(found: Analysis) -> dict[str, str]:
    return {
        "Input": found.study.source.path or "Not from a named file",
        "SHA-256": found.study.source.sha256 or "None",
        "Seed": str(found.settings.random_seed),
        "Versions": ", ".join(f"{name} {version}" for name, version in found.versions.items()),
    }


def code(found: Assessment) -> str:
    """Python that repeats the analysis."""
    source, options = found.study.source, asdict(found.limits) | settings_record(found.settings)
    options["info"] = found.settings.info
    study = 'bg.load("result.nc").study  # or the data as first given'
    if source.path and source.sha256:
        study = call_of("read_study", repr(source.path), *as_keywords(source.options))
    if found.settings.engine == "given":
        arguments = [*as_keywords(options | {"engine": None, "model": None}), "posterior=draws"]
    else:
        arguments = as_keywords(options)
    call = call_of("compare", "study", *arguments, *prior_and_history(found))
    return f"import bayesgauge as bg\nstudy = {study}\nresult = {call}"


def precision_code(assessment: PrecisionAssessment) -> str:
    """Python that repeats the analysis of one sample."""
    source, settings = assessment.study.source, assessment.settings
    data = ['bg.load("result.nc").study']
    if source.path and source.sha256:
        data = [repr(source.path), *as_keywords(source.options)]
    claims = {
        name: f"{each.claim.value!r}%" if each.claim.relative else each.claim.value
        for name, each in assessment.claims.items()
    }
    options = as_keywords({"claims": claims} | named(settings, "engine ci_prob random_seed info"))
    call = call_of("precision", *data, *options, *prior_and_history(assessment))
    remark = ""
    if any(each.samples > 1 for each in assessment.claims.values()):
        remark = "\n# The limits for the claims are those of one sample, unless all are analysed."
    return f"import bayesgauge as bg\nresult = {call}{remark}"


def prior_and_history(analysis: Analysis) -> list[str]:
    prior, arguments = analysis.prior, []
    if prior and prior.tabulated:
        arguments.append('prior=bg.load("result.nc").prior')
    elif prior and prior == Prior(prior.name).scaled_to(anova_of(analysis.study)):
        arguments.append(f"prior={call_of('Prior', repr(prior.name))}")
    elif prior:
        # Any other term's prior is of the named family, and gets the same scale from the data.
        own = [f"{name}=bg.{sd!r}" for name, sd in prior.sds.items() if hasattr(prior, name)]
        arguments.append(f"prior={call_of('Prior', repr(prior.name), *own)}")
    if analysis.evidence:
        arguments.append(f"history=[{', '.join(map(_evidence, analysis.evidence))}]")
    return arguments


def _evidence(piece: Evidence) -> str:
    return call_of("Evidence", *as_keywords(strict(evidence_record(piece))))


def call_of(name: str, *arguments: str) -> str:
    return f"bg.{name}({', '.join(arguments)})"


def as_keywords(values: Mapping[str, object]) -> list[str]:
    return [f"{name}={value!r}" for name, value in values.items() if value not in (None, {})]


def full_study_advice(path: str, options: Keywords) -> str:
    """How to read the same data with its operators. `options` are those that the user gave."""
    if not path:
        return 'For the full study, read it with design="auto" (bayesgauge rr does).'
    return f"For the full study: {command(path, options)}"


def command(path: str, options: Keywords, door: str = "rr") -> str:
    return command_line(["bayesgauge", door, path or "-", *as_flags(options)])
