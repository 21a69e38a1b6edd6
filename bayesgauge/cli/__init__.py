"""The command line. Commands import what they need only when they run, so `--help` is instant."""

import io
import sys

import click

from bayesgauge.cli.explain import explain
from bayesgauge.cli.precision import precision
from bayesgauge.cli.reading import inspect
from bayesgauge.cli.research import evaluate, plan, simulate, worksheet
from bayesgauge.cli.shared import examples
from bayesgauge.cli.standards import linearity, type1
from bayesgauge.cli.studies import compare, demo, rr, show
from bayesgauge.cli.ui import ui
from bayesgauge.core.errors import InputError
from bayesgauge.core.text import printable
from bayesgauge.version import __version__

_TOPICS: dict[str, list[click.Command]] = {
    "Judge a gauge": [ui, rr, type1, linearity, precision, inspect, explain, show, demo],
    "Plan a study": [plan, worksheet],
    "Compare methods": [compare, evaluate, simulate],
}


class _Commands(click.Group):
    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, commands in _TOPICS.items():
            with formatter.section(title):
                formatter.write_dl([(f"{c.name:9}", c.get_short_help_str(66)) for c in commands])

    def invoke(self, ctx: click.Context) -> object:
        for stream in (sys.stdout, sys.stderr):
            # Legacy code pages have no σ or ρ.
            if isinstance(stream, io.TextIOWrapper) and "utf" not in stream.encoding.lower():
                stream.reconfigure(encoding="utf-8", errors="backslashreplace")
        try:
            return super().invoke(ctx)
        except InputError as error:
            click.echo(f"Error: {printable(error)}", err=True)
            ctx.exit(2)


@click.group(
    cls=_Commands,
    commands=[command for commands in _TOPICS.values() for command in commands],
    epilog=examples("rr study.xlsx --lsl 24.85 --usl 25.15 --report study.html", "rr --help"),
)
@click.version_option(__version__, prog_name="bayesgauge")
@click.help_option("-h", "--help")
def main() -> None:
    """Judge a measurement system both ways: classical intervals beside Bayesian posteriors."""
