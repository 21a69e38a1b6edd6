"""The commands that analyse studies: rr, compare, show and demo."""

from importlib import resources
from typing import Any

import click

from bayesgauge.cli import shared
from bayesgauge.cli.presenting import checked_outputs, present
from bayesgauge.cli.running import run
from bayesgauge.cli.shared import ByTopic, examples, options
from bayesgauge.cli.study_options import engine, info, output, study_options
from bayesgauge.core.errors import InputError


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
    run("compare", file, shared.given(values))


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
    run("rr", file, shared.given(values))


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
        run("compare", str(path), shared.given(values) | {"lsl": 24.93, "usl": 25.07})
