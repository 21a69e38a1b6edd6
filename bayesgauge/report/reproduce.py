"""What it takes to get a result again."""

import shlex
from collections.abc import Mapping
from dataclasses import asdict

from bayesgauge.analysis.assessment import Assessment
from bayesgauge.core.data.study import Keywords
from bayesgauge.core.text import as_flags
from bayesgauge.storage.records import evidence_record, settings_record, strict


def facts(found: Assessment) -> dict[str, str]:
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
        study = _call("read_study", repr(source.path), *_keywords(source.options))
    if found.settings.engine == "given":
        arguments = [*_keywords(options | {"engine": None, "model": None}), "posterior=draws"]
    else:
        arguments = _keywords(options)
    if found.prior and found.prior.tabulated:
        arguments.append('prior=bg.load("result.nc").prior')
    elif found.prior:
        own = [f"{name}=bg.{sd!r}" for name, sd in found.prior.sds.items() if sd]
        arguments.append(f"prior={_call('Prior', repr(found.prior.name), *own)}")
    if found.evidence:
        pieces = [_call("Evidence", *_keywords(strict(evidence_record(p)))) for p in found.evidence]
        arguments.append(f"history=[{', '.join(pieces)}]")
    call = _call("compare", "study", *arguments)
    return f"import bayesgauge as bg\nstudy = {study}\nresult = {call}"


def _call(name: str, *arguments: str) -> str:
    return f"bg.{name}({', '.join(arguments)})"


def _keywords(values: Mapping[str, object]) -> list[str]:
    return [f"{name}={value!r}" for name, value in values.items() if value not in (None, {})]


def full_study_advice(path: str, options: Keywords) -> str:
    """How to read the same data with its operators. `options` are those that the user gave."""
    if not path:
        return 'For the full study, read it with design="auto" (bayesgauge rr does).'
    return f"For the full study: {command(path, options)}"


def command(path: str, options: Keywords) -> str:
    return shlex.join(["bayesgauge", "rr", path or "-", *as_flags(options)])
