"""The reader on the command line: its options, its questions, and the command `inspect`."""

import sys
from functools import partial
from typing import TYPE_CHECKING, Any, NoReturn

import click
from click.core import ParameterSource

from bayesgauge.cli import shared
from bayesgauge.cli.shared import ByTopic, Options, examples, option, options, repeated, topic
from bayesgauge.core.shell import command_line
from bayesgauge.core.text import as_flags, printable

if TYPE_CHECKING:
    from bayesgauge.report.reading import Offer
    from bayesgauge.report.terminal import Paragraph
    from bayesgauge.results.questions import Asked

_NAMES = ("unit", "value", "by", "trial", "layout", "operator", "design")
_NAMES_OF_FACTORS = ("factors", "fixed", "terms", "site")
_NAMES_FOR_FILE = ("where", "sheet", "sep", "decimal", "encoding", "header", "rows", "range")

file_options = options(
    repeated("--where", "COL=VALUE", "Keep only these rows."),
    option("--sheet", "S", "A workbook's sheet, by name or number."),
    option("--sep", "CHAR", "The separator: a character, tab or space."),
    option("--decimal", "CHAR", "The decimal mark."),
    option("--encoding", "NAME", "The encoding of a text file."),
    option("--header", "ROW", "The header's row number, or 0 for none.", int),
    repeated("--rows", "A-B,C-D", "The rows that hold data."),
    option("--range", "B18:L33", "The block of cells that holds the table."),
)
reader_options = topic(
    "Reading the file",
    option("--unit", "COL", "The column that identifies the parts."),
    option("--operator", "COL", "The column that names the operators."),
    option("--design", "D", "one-way (default for compare), crossed, nested or auto (for rr)."),
    repeated("--factor factors", "COL", "A further factor, such as a tester. A/B is B within A."),
    repeated("--fixed", "COL", "A factor whose levels are all that there are."),
    option("--terms", "FORMULA", 'Every term, as in "Part*Operator + Tester".'),
    repeated("--value", "COL", "A column of readings. Repeat for several."),
    repeated("--by", "COL", "A study for each level of this column."),
    option("--layout", "L", "long, unit-rows or unit-columns."),
    option("--trial", "COL", "The column that numbers the trials."),
    file_options,
)


def take_reader_options(values: Options) -> Options:
    found = shared.take(values, *_NAMES, *_NAMES_OF_FACTORS, *_NAMES_FOR_FILE)
    if "where" in found:
        found["where"] = shared.pairs("--where", found["where"])
    if "rows" in found:
        found["rows"] = ",".join(found["rows"])
    return found


@click.command(
    cls=ByTopic, epilog=examples("inspect form.xlsx", "inspect form.xlsx --range B18:L33")
)
@click.argument("file")
@options(reader_options, shared.as_json)
def inspect(file: str, as_json: bool, **values: Any) -> None:
    """Show how FILE would be read, and why."""
    from bayesgauge.results import inspection

    found = inspection.inspect(file, **take_reader_options(shared.given(values)))
    if as_json:
        shared.print_json([found.to_dict()])
    else:
        click.echo(found)
    if found.problem and not found.candidates:
        raise click.exceptions.Exit(2)


def ask(question: "Asked", ctx: click.Context) -> NoReturn:
    """Print the first rows, and for each way to read them the user's own command, completed."""
    from bayesgauge.report import terminal
    from bayesgauge.results.questions import question_paragraphs

    click.echo(f"Error: {printable(question.doubt)}\n", err=True)
    terminal.show(question_paragraphs(question, partial(_whole_command, ctx)), sys.stderr)
    ctx.exit(2)


def as_commands(offers: "list[Offer]", ctx: click.Context) -> "list[Paragraph]":
    """The other commands that fit a file which got no verdict."""
    from bayesgauge.report import reading

    choices = reading.offer(offers, partial(_whole_command, ctx))
    return [["The file can be read as another kind of study."], *choices] if offers else []


def _whole_command(ctx: click.Context, offer: "Offer") -> str:
    """Another door keeps those of the user's options that it has too, but for the reader's."""
    name = offer.door or ctx.command.name or ""
    wanted = {parameter.name for parameter in ctx.command.params} - offer.options.keys()
    if offer.door:
        commands = ctx.find_root().command
        assert isinstance(commands, click.Group)
        wanted &= {parameter.name for parameter in commands.commands[name].params}
        wanted -= {*_NAMES, *_NAMES_OF_FACTORS, *_NAMES_FOR_FILE}
    words = ["bayesgauge", name]
    for parameter in ctx.command.params:
        key = parameter.name or ""
        if key not in wanted or ctx.get_parameter_source(key) is ParameterSource.DEFAULT:
            continue
        value = ctx.params[key]
        if isinstance(parameter, click.Argument) or value is True:
            words.append(parameter.opts[0] if value is True else value)
        else:
            words += as_flags({parameter.opts[0].removeprefix("--"): value})
    return command_line([*words, *as_flags(offer.options)])
