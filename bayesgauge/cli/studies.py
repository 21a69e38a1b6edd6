"""The commands that analyse studies: rr, compare, show and demo."""

from importlib import resources
from typing import TYPE_CHECKING, Any

import click

from bayesgauge.cli import shared
from bayesgauge.cli.presenting import checked_outputs, present, refuse_saved_result
from bayesgauge.cli.reading import as_commands, ask, take_reader_options
from bayesgauge.cli.shared import ByTopic, Options, examples, options, take
from bayesgauge.cli.study_options import engine, info, output, study_options
from bayesgauge.core import defaults
from bayesgauge.core.errors import InputError

if TYPE_CHECKING:
    from bayesgauge import Batch, Comparison
    from bayesgauge.core.data.history import History


@click.command(
    cls=ByTopic,
    epilog=examples(
        "compare study.csv --operator Appraiser --save result.nc",
        "compare study.csv --baseline production.csv --sensitivity",
    ),
)
@click.argument("file")
@study_options
def compare(file: str, **values: Any) -> None:
    """Every table for FILE, classical beside Bayesian.

    FILE may hold several studies. Give - for standard input.
    """
    _compare(file, shared.given(values))


@click.command(
    cls=ByTopic,
    epilog=examples(
        "rr study.xlsx --lsl 24.85 --usl 25.15",
        "rr study.xlsx --report study.html --info Gauge=M-7 --info By=Ann",
        "rr study.xlsx --baseline production.csv --previous 2025.xlsx",
        "rr cmm.csv --limits limits.csv --csv ranking.csv",
    ),
)
@click.argument("file")
@study_options
def rr(file: str, **values: Any) -> None:
    """The gauge R&R of FILE, in words and on one screen.

    FILE is CSV, text or a workbook, as it was saved. Operators are found in it.
    """
    from bayesgauge.analysis.fitting.engine import usual_engine

    values = shared.given(values)
    usual = usual_engine(values.get("model", defaults.MODEL))
    _compare(file, {"design": "auto", "estimator": "aiag", "engine": usual} | values, in_words=True)


@click.command(epilog=examples("show result.nc --report result.html"))
@click.argument("saved")
@output
def show(saved: str, **values: Any) -> None:
    """Print or report a saved result."""
    import xarray as xr

    from bayesgauge.results.loading import load

    values = shared.given(values)
    outputs = checked_outputs(values, [saved])
    result = load(saved)
    if not isinstance(result, xr.Dataset):
        present(result, outputs, **values)
    elif outputs:
        raise InputError(f"{saved} holds no study's result, so it has no report. Use --json.")
    else:
        shared.print_research(result, values["as_json"])


@click.command()
@options(engine, output, info, shared.save)
def demo(**values: Any) -> None:
    """Analyse a simulated study of bore diameters."""
    with resources.as_file(resources.files("bayesgauge.cli") / "simulated_bore.csv") as path:
        _compare(str(path), shared.given(values) | {"lsl": 24.93, "usl": 25.07})


def _compare(file: str, values: Options, in_words: bool = False) -> None:
    from bayesgauge.results.compare import compare as compare_one
    from bayesgauge.results.compare_many import compare_many, limits_by_study
    from bayesgauge.results.doors import read_gauge_studies
    from bayesgauge.results.questions import Asked

    named = [values[name] for name in ("limits", "model") if name in values]
    outputs = checked_outputs(
        values, [file, *named, *values.get("baseline", ()), *values.get("previous", ())]
    )
    looks = take(values, "everything", "as_json")
    reading = take_reader_options(values)
    if "thresholds" in values:
        cuts = shared.pairs("--thresholds", values["thresholds"])
        values["thresholds"] = {
            name: shared.numbers("--thresholds", text) for name, text in cuts.items()
        }
    if "info" in values:
        values["info"] = shared.pairs("--info", values["info"])
    values["history"] = take_history(values)
    shared.merge_prior(values)

    refuse_saved_result(file)
    try:
        unsure_asks = in_words and not values.get("force_verdict")
        studies, offers = read_gauge_studies(file, ask_if_unsure=unsure_asks, **reading)
    except Asked as question:
        ask(question, click.get_current_context())
    (first, *others) = studies.values()
    result: Comparison | Batch
    if others:
        result = compare_many(studies, **values)
    elif isinstance(first, InputError):
        raise first
    else:
        if "limits" in values:
            if {"lsl", "usl", "tolerance"} & set(values):
                raise InputError("Give --limits, or --lsl, --usl and --tolerance, but not both.")
            (limits,) = limits_by_study(
                values.pop("limits"), studies, values.get("kappa", defaults.KAPPA)
            ).values()
            values |= vars(limits)
        result = compare_one(first, **values)
    commands = as_commands(offers, click.get_current_context())
    present(result, outputs, in_words=in_words, offers=commands, **looks)


def take_history(values: Options) -> "list[History]":
    """Remove the options of history from `values`, and return the pieces that they give."""
    from bayesgauge.core.data.history import Baseline, Datasheet, Previous, positive_range

    discount, shares = take(values, "weight", "doubt"), take(values, "shares")
    one_operator = values.pop("baseline_one_operator", False)
    shares |= {"other_operators": True} if values.pop("other_operators", False) else {}
    summary = {
        k.removeprefix("baseline_"): v
        for k, v in take(values, "baseline_n", "baseline_sd", "baseline_mean").items()
    }
    read, read_previous = (_reader_options(name, values) for name in ("baseline", "previous"))
    if summary and "baseline" in values:
        raise InputError("Give --baseline, or --baseline-n and --baseline-sd, but not both.")
    if ((shares or read_previous) and "previous" not in values) or (
        read and "baseline" not in values
    ):
        raise InputError(
            "--shares, --other-operators and --previous-read need --previous, and "
            "--baseline-read needs --baseline."
        )
    if one_operator and not summary and "baseline" not in values:
        raise InputError("--baseline-one-operator needs a baseline. Give --baseline.")
    history: list[History] = (
        [Baseline(**summary, one_operator=one_operator, **discount)] if summary else []
    )
    history += [
        Baseline(path, read=read, one_operator=one_operator, **discount)
        for path in values.pop("baseline", ())
    ]
    history += [
        Previous(path, read=read_previous, **shares, **discount)
        for path in values.pop("previous", ())
    ]
    for text in values.pop("datasheet", ()):
        ends = positive_range("sd_error", shared.numbers("--datasheet", text))
        history.append(Datasheet(ends, **discount))
    if discount and not history:
        raise InputError(
            "--weight and --doubt apply to history. Give --baseline, --previous or --datasheet."
        )
    return history


def _reader_options(name: str, values: Options) -> Options:
    found: Options = shared.pairs(f"--{name}-read", values.pop(f"{name}_read", ()))
    if found.get("header", "").isdecimal():
        found["header"] = int(found["header"])
    if "where" in found:
        found["where"] = shared.pairs("where", [found["where"]])
    return found
