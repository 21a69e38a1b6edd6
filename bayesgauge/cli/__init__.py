"""The command line. Commands import what they need only when they run, so `--help` is instant."""

import io
import sys

import click

from bayesgauge.cli.reading import inspect
from bayesgauge.cli.research import evaluate, plan, simulate
from bayesgauge.cli.studies import compare, demo, rr, show
from bayesgauge.core.errors import InputError
from bayesgauge.core.text import printable
from bayesgauge.version import __version__


class _Commands(click.Group):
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


@click.group(cls=_Commands, commands=[rr, compare, inspect, show, demo, evaluate, simulate, plan])
@click.version_option(__version__, prog_name="bayesgauge")
@click.help_option("-h", "--help")
def main() -> None:
    """Judge a measurement system both ways: classical intervals beside Bayesian posteriors."""
