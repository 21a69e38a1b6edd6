"""What the commands that analyse a file do with their options, in a terminal or on the page."""

import re
from typing import NamedTuple

from bayesgauge.analysis.fitting.engine import usual_engine
from bayesgauge.bayes.priors import prior_with
from bayesgauge.bayes.sd_priors import parse_sd_prior
from bayesgauge.core import defaults
from bayesgauge.core.data.history import Baseline, Datasheet, History, Previous, positive_range
from bayesgauge.core.errors import InputError
from bayesgauge.core.files import PathLike
from bayesgauge.core.options import Options, numbers, pairs, take
from bayesgauge.report.reading import Offer
from bayesgauge.results.batch import Batch
from bayesgauge.results.compare import compare
from bayesgauge.results.compare_many import compare_many, limits_by_study
from bayesgauge.results.comparison import Comparison
from bayesgauge.results.doors import read_gauge_studies
from bayesgauge.results.matching import StudiesByName
from bayesgauge.results.precision import precision
from bayesgauge.results.standards import linearity, type1

_LIST_OF_NUMBERS = re.compile(r"[-+.\d]+(, ?[-+.\d]+)+")


class Analysed(NamedTuple):
    """`offers` are the other commands that fit a file which got no verdict."""

    result: Comparison | Batch
    offers: list[Offer]


def analyse(command: str, file: str, reading: Options, options: Options) -> Analysed:
    """Carry out "rr", "compare", "precision", "type1" or "linearity" on a file.

    `reading` holds the options of the reader, and `options` all others but those of the output.
    """
    values = dict(options)
    if command == "linearity":  # whose --reference is one of the reader's options
        reading = reading | take(values, "reference")
    reading = completed_reading(command, reading)
    if "info" in values:
        values["info"] = pairs("--info", values["info"])
    values["history"] = _take_history(values)
    if command == "rr":
        engine = usual_engine(values.get("model", defaults.MODEL))
        usual = {"estimator": "aiag", "engine": engine}
        ask_if_unsure = not values.get("force_verdict")
        return _gauge_studies(file, reading, usual | values, ask_if_unsure)
    if command == "compare":
        return _gauge_studies(file, reading, values, ask_if_unsure=False)
    if command == "precision":
        return Analysed(_precision_study(file, reading, values), [])
    return Analysed((type1 if command == "type1" else linearity)(file, **reading, **values), [])


def completed_reading(command: str, reading: Options) -> Options:
    """The options that a command's reader is given, when the user has given these."""
    if command == "rr":
        return {"design": "auto"} | reading
    if command == "linearity" and _LIST_OF_NUMBERS.fullmatch(reading.get("reference", "")):
        return reading | {"reference": numbers("--reference", reading["reference"])}
    return reading


def as_batch(result: Comparison | Batch) -> Batch:
    """One study's result as a batch of one, which has a row of CSV and a line of JSON."""
    if isinstance(result, Batch):
        return result
    return Batch({result.name: result._assessment}, result._inputs, result._kind)


def write_output(result: Comparison | Batch, output: str, path: PathLike) -> None:
    """Write the file of --save, --report or --csv."""
    writers = {"save": result.save, "report": result.report, "csv": as_batch(result).to_csv}
    writers[output](path)


def refuse_empty(batch: Batch) -> None:
    if not batch:
        raise InputError(f"No study could be analysed. {next(iter(batch.errors.values()))}")


def _gauge_studies(file: str, reading: Options, values: Options, ask_if_unsure: bool) -> Analysed:
    if "thresholds" in values:
        cuts = pairs("--thresholds", values["thresholds"])
        values["thresholds"] = {name: numbers("--thresholds", text) for name, text in cuts.items()}
    merge_prior(values)
    studies, offers = read_gauge_studies(file, ask_if_unsure=ask_if_unsure, **reading)
    return Analysed(_compared(studies, values), offers)


def _compared(studies: StudiesByName, values: Options) -> Comparison | Batch:
    (first, *others) = studies.values()
    if others:
        return compare_many(studies, **values)
    if isinstance(first, InputError):
        raise first
    if "limits" in values:
        if {"lsl", "usl", "tolerance"} & set(values):
            raise InputError("Give --limits, or --lsl, --usl and --tolerance, but not both.")
        (limits,) = limits_by_study(
            values.pop("limits"), studies, values.get("kappa", defaults.KAPPA)
        ).values()
        values |= vars(limits)
    return compare(first, **values)


def _precision_study(file: str, reading: Options, values: Options) -> Comparison | Batch:
    if "claim" in values:
        if "claims" in values:
            raise InputError("Give --claim or --claims, but not both.")
        values["claims"] = pairs("--claim", values.pop("claim"))
    return precision(file, **reading, **values)


def merge_prior(values: Options) -> None:
    """Turn the prior options into one `prior`."""
    own = take(
        values, "prior_sd_unit", "prior_sd_error", "prior_sd_operator", "prior_sd_interaction"
    )
    if own:
        sds = {name.removeprefix("prior_"): parse_sd_prior(text) for name, text in own.items()}
        values["prior"] = prior_with(values.get("prior", ""), sds)


def _take_history(values: Options) -> list[History]:
    """Remove the options of history from `values`, and return the pieces that they give."""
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
        ends = positive_range("sd_error", numbers("--datasheet", text))
        history.append(Datasheet(ends, **discount))
    if discount and not history:
        raise InputError(
            "--weight and --doubt apply to history. Give --baseline, --previous or --datasheet."
        )
    return history


def _reader_options(name: str, values: Options) -> Options:
    options: Options = pairs(f"--{name}-read", values.pop(f"{name}_read", ()))
    if options.get("header", "").isdecimal():
        options["header"] = int(options["header"])
    if "where" in options:
        options["where"] = pairs("where", [options["where"]])
    return options
