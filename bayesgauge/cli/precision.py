"""The command `precision`."""

from typing import Any

import click

from bayesgauge.cli import shared, study_options
from bayesgauge.cli.presenting import checked_outputs, present, refuse_saved_result
from bayesgauge.cli.reading import ask, file_options, take_reader_options
from bayesgauge.cli.shared import ByTopic, examples, option, options, repeated, take, topic
from bayesgauge.cli.studies import take_history
from bayesgauge.core.errors import InputError

_options = options(
    topic("Output", study_options.output, study_options.info, shared.save),
    topic(
        "The study",
        option("--site", "COL", "The column of sites or laboratories."),
        repeated("--factor factors", "COL", "A further condition. A/B is B within A."),
        option("--terms", "FORMULA", 'Every term, as in "(Lot + Device)/Day/Run".'),
        repeated("--by", "COL", "The column that tells the samples apart."),
        repeated("--claim", "NAME=X", "For error, within_lab or total: an SD, or a CV as 3.4%."),
        option("--claims", "FILE", "A table of claims for each sample."),
    ),
    topic(
        "Reading the file",
        repeated("--value", "COL", "A column of results. Repeat for several."),
        option("--trial", "COL", "The column that numbers the replicates."),
        option("--layout", "L", "long; or replicates are in unit-rows or unit-columns."),
        file_options,
    ),
    topic(
        "History and methods",
        study_options.previous,
        study_options.datasheet,
        shared.weight,
        shared.doubt,
        option("--prior", "NAME", "flat-sd (default), reference, half-t, half-normal, ..."),
        option("--engine", "E", "exact (default), pymc or none."),
        shared.ci_prob,
        shared.seed,
    ),
)


@click.command(
    cls=ByTopic,
    epilog=examples(
        "precision glucose.csv --report glucose.html",
        "precision ferritin.csv --claim error=2% --claim within_lab=3.4%",
        'precision lots.csv --by Level --terms "(Lot + Device)/Day/Run"',
    ),
)
@click.argument("file")
@_options
def precision(file: str, **values: Any) -> None:
    """A laboratory's precision study: repeatability and beyond.

    FILE holds results on one or more samples, by site, day, run or any other condition.
    """
    from bayesgauge.results.precision import precision as analyse
    from bayesgauge.results.questions import Asked

    values = shared.given(values)
    inputs = [file, *values.get("previous", ()), *filter(None, [values.get("claims")])]
    outputs, looks = checked_outputs(values, inputs), take(values, "everything", "as_json")
    if "claim" in values:
        if "claims" in values:
            raise InputError("Give --claim or --claims, but not both.")
        values["claims"] = shared.pairs("--claim", values.pop("claim"))
    if "info" in values:
        values["info"] = shared.pairs("--info", values["info"])
    reading, history = take_reader_options(values), take_history(values)
    refuse_saved_result(file)
    try:
        result = analyse(file, history=history, **reading, **values)
    except Asked as question:
        ask(question, click.get_current_context())
    present(result, outputs, **looks)
