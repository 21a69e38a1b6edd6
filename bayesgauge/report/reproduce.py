"""What it takes to get a result again."""

from typing import Any

from bayesgauge.report.view import View

_EVIDENCE = ("kind", "label", "c", "mean_square", "df", "weight", "doubt", "mean")


def recipe(view: View) -> tuple[list[tuple[str, str]], str]:
    """The facts to check, and Python that repeats the analysis."""
    record = view.record
    source, settings = record["source"], record["settings"]
    facts = [
        ("Input", source["path"] or "Not from a named file"),
        ("SHA-256", source["sha256"] or "None"),
        ("Seed", str(settings["random_seed"])),
        (
            "Versions",
            ", ".join(f"{name} {version}" for name, version in record["versions"].items()),
        ),
    ]
    if source["path"] and source["sha256"]:
        study = f"bg.read_study({', '.join([repr(source['path']), *_keywords(source['options'])])})"
    else:
        study = 'bg.load("result.nc").study  # or the data as first given'
    given = settings["engine"] == "given"
    arguments = _keywords(
        {**record["limits"], **settings} | (dict.fromkeys(("engine", "model")) if given else {})
    )
    if given:
        arguments.append("posterior=draws")
    if prior := record["prior"]:
        sds = [
            f"{name}={_sd_prior(prior[name])}" for name in ("sd_unit", "sd_error") if prior[name]
        ]
        arguments.append(f"prior=bg.Prior({', '.join([repr(prior['name']), *sds])})")
    pieces = [
        ", ".join(_keywords({key: piece[key] for key in _EVIDENCE}))
        for piece in record["history"]["pieces"]
    ]
    if pieces:
        arguments.append(f"history=[{', '.join(f'bg.Evidence({piece})' for piece in pieces)}]")
    call = f"result = bg.compare(study, {', '.join(arguments)})"
    return facts, f"import bayesgauge as bg\nstudy = {study}\n{call}"


def _keywords(values: dict[str, Any]) -> list[str]:
    return [
        f"{name}={value!r}" for name, value in values.items() if value is not None and value != {}
    ]


def _sd_prior(stored: dict[str, Any]) -> str:
    name = stored["family"].title().replace("-", "")
    return f"bg.{name}({', '.join(_keywords(stored | {'family': None}))})"
