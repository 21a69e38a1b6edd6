"""Options and output that several commands have in common."""

import sys
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, TypeAlias

import click

from bayesgauge.core import defaults
from bayesgauge.core.options import Options as Options
from bayesgauge.core.options import numbers as numbers
from bayesgauge.core.options import pairs as pairs
from bayesgauge.core.options import take as take

if TYPE_CHECKING:
    import xarray as xr

Command: TypeAlias = Callable[..., None]
Decorator: TypeAlias = Callable[[Command], Command]


def option(
    flag: str, metavar: str, text: str, kind: type = str, usual: float | None = None
) -> Decorator:
    """An option with a value. Its `usual` one is only shown: the Python function supplies it."""
    shown = "" if usual is None else f"  [{usual:g}]"
    return click.option(*flag.split(), metavar=metavar, type=kind, help=text + shown)


def repeated(
    flag: str, metavar: str, text: str, kind: type = str, needed: bool = False
) -> Decorator:
    """An option that may be given several times."""
    return click.option(
        *flag.split(), metavar=metavar, type=kind, help=text, multiple=True, required=needed
    )


def switch(flag: str, text: str) -> Decorator:
    return click.option(*flag.split(), is_flag=True, help=text)


as_json = switch("--json as_json", "Print a line of JSON for each result.")
save = option("--save", "OUT.nc", "Save the whole result, which `show` opens.")
ci_prob = option("--ci-prob", "P", "Level of the intervals.", float, defaults.CI_PROB)
seed = option("--seed random_seed", "N", "Random seed.", int, defaults.SEED)
min_rho = option("--min-rho", "X", "Test whether ρ exceeds this.", float)
max_sd_error = option("--max-sd-error", "X", "Test whether σ_ε exceeds this.", float)
certainty = option(
    "--certainty", "P", "Probability that a verdict needs.", float, defaults.CERTAINTY
)
weight = option("--weight", "W", "Share of the history that counts.", float, defaults.WEIGHT)
doubt = option("--doubt", "P", "Chance that the history is stale.", float, defaults.DOUBT)
prior = option(
    "--prior",
    "NAME",
    "reference (default if one-way or crossed), flat-sd (default otherwise), half-t, "
    "half-normal, half-cauchy, inverse-gamma or uniform-icc.",
)
own_priors = [
    option("--prior-sd-unit", "PRIOR", 'Your prior for σ_u, such as "half-normal(0.5)".'),
    option("--prior-sd-error", "PRIOR", 'Your prior for σ_ε, such as "between(0.01, 0.03)".'),
]
model = option(
    "--model",
    "NAME|FILE.py",
    "The design's own (default), textbook, latent, student-t, rounded, or your own.",
)


def options(*decorators: Decorator) -> Decorator:
    def apply(function: Command) -> Command:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def topic(title: str, *decorators: Decorator) -> Decorator:
    """Options that the help of a `ByTopic` command lists under one heading."""

    def apply(function: Command) -> Command:
        before = len(getattr(function, "__click_params__", []))
        function = options(*decorators)(function)
        for parameter in vars(function)["__click_params__"][before:]:
            parameter.topic = title
        return function

    return apply


class ByTopic(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        topics = defaultdict(list)
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                topics[getattr(parameter, "topic", "Output")].append(record)
        for title, records in topics.items():
            with formatter.section(title):
                formatter.write_dl(records)


def examples(*commands: str) -> str:
    """For a command's help. The mark keeps Click from filling the lines."""
    return "\n".join(["\b", "Examples:", *(f"  bayesgauge {command}" for command in commands)])


def given(values: Options) -> Options:
    """The options that were used, so that the defaults live in the Python functions alone."""
    return {name: value for name, value in values.items() if value is not None and value != ()}


def print_json(records: Iterable[Options]) -> None:
    from bayesgauge.storage.records import json_line

    for record in records:
        click.echo(json_line(record))


def print_research(results: "xr.Dataset", as_json: bool) -> None:
    from bayesgauge.report import research, terminal
    from bayesgauge.storage.research import lines

    if as_json:
        print_json(lines(results))
    else:
        terminal.show(([block] for block in research.blocks(results)), sys.stdout)
