"""The command `precision`."""

from typing import Any

import click

from bayesgauge.cli import shared, study_options
from bayesgauge.cli.reading import file_options
from bayesgauge.cli.running import run
from bayesgauge.cli.shared import ByTopic, examples, option, options, repeated, topic

_options = options(
    topic("Output", study_options.output, study_options.info, shared.save),
    topic(
        "The study",
        option("--site", "COL", "The column of sites or laboratories."),
        repeated("--factor factors", "COL", "A further condition. A/B is B within A."),
        option("--terms", "FORMULA", 'Every term, as in "(Lot + Device)/Day/Run".'),
        repeated("--by", "COL", "The column that tells the samples apart."),
        repeated(
            "--claim",
            "NAME=X",
            "For repeatability, within_lab or reproducibility: an SD, or a CV as 3.4%.",
        ),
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
    run("precision", file, shared.given(values))
