"""The commands `type1` and `linearity`."""

from typing import Any

import click

from bayesgauge.cli import shared, study_options
from bayesgauge.cli.reading import file_options
from bayesgauge.cli.running import run
from bayesgauge.cli.shared import ByTopic, examples, option, options, repeated, topic
from bayesgauge.core import defaults
from bayesgauge.core.standards.defaults import MIN_CG, PERCENT

_output = topic("Output", study_options.output, study_options.info, shared.save)
_standard = options(
    option("--reference-sd", "U", "The reference's standard uncertainty: U/2, if k = 2.", float),
    option("--resolution", "STEP", "The gauge's step, if not to be inferred.", float),
)
_requirement = options(
    option("--lsl", "X", "Lower limit.", float),
    option("--usl", "X", "Upper limit.", float),
    option("--tolerance", "W", "The width between the limits.", float),
    option("--limits", "FILE", "A table of limits and references for each characteristic."),
    option("--percent", "P", "The gauge's share of the tolerance.", float, PERCENT),
    option("--kappa", "K", "SDs in the gauge's spread.", float, defaults.KAPPA),
    option("--min-cg", "X", "The bar for Cg and Cgk.", float, MIN_CG),
    shared.certainty,
)
_columns = options(
    repeated("--value", "COL", "A column of readings. Repeat for several."),
    repeated("--by", "COL", "A study for each level of this column."),
)
_methods = topic(
    "History and methods",
    study_options.previous,
    study_options.datasheet,
    shared.weight,
    shared.doubt,
    option("--prior", "NAME", "reference (default), half-t, half-normal, half-cauchy, ..."),
    option("--engine", "E", "exact (default), pymc or none."),
    shared.ci_prob,
    shared.seed,
)


@click.command(
    cls=ByTopic,
    epilog=examples(
        "type1 master.csv --reference 6.002 --lsl 5.97 --usl 6.03",
        "type1 master.dfq --report master.html --save master.nc",
        "type1 cmm.csv --limits limits.csv --csv ranking.csv",
    ),
)
@click.argument("file")
@options(
    _output,
    topic("The standard", option("--reference", "X", "Its certified value.", float), _standard),
    topic("What the gauge must reach", _requirement),
    topic(
        "Reading the file",
        _columns,
        option("--layout", "L", "Characteristics in unit-columns or unit-rows; long for one."),
        file_options,
    ),
    _methods,
)
def type1(file: str, **values: Any) -> None:
    """Cg, Cgk and bias, from repeat readings of one standard.

    FILE is CSV, text, a workbook or a Q-DAS file. It may hold many characteristics.
    """
    run("type1", file, shared.given(values))


@click.command(
    cls=ByTopic,
    epilog=examples(
        "linearity standards.csv --tolerance 0.3 --report standards.html",
        "linearity standards.csv --reference Master --max-bias 0.01",
    ),
)
@click.argument("file")
@options(
    _output,
    topic(
        "The standards",
        option("--reference", "COL", "The column of their values, or a list: 2.001,4.003."),
        _standard,
    ),
    topic(
        "What the gauge must reach",
        option("--max-bias", "X", "The most that any standard's bias may be.", float),
        _requirement,
    ),
    topic("Reading the file", _columns, file_options),
    _methods,
)
def linearity(file: str, **values: Any) -> None:
    """The bias across the range, from readings of several standards.

    FILE has the standards' values in a column, in a row called Reference, or as its headers.
    """
    run("linearity", file, shared.given(values))
