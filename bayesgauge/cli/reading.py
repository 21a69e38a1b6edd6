"""The reader on the command line: its options, its questions, and the command `inspect`."""

import shlex
import sys
from typing import TYPE_CHECKING, Any, NoReturn

import click
from click.core import ParameterSource

from bayesgauge.cli import shared
from bayesgauge.cli.shared import ByTopic, Options, examples, option, options, repeated, topic
from bayesgauge.core.errors import Answer
from bayesgauge.core.text import as_flags, printable

if TYPE_CHECKING:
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
    option("--terms", "FORMULA", "Every term, as in 'Part*Operator + Tester'."),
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
    from bayesgauge.report import reading, terminal

    def whole_command(answer: Answer) -> str:
        words = ["bayesgauge", ctx.command.name or ""]
        for parameter in ctx.command.params:
            name = parameter.name or ""
            if name in answer or ctx.get_parameter_source(name) is ParameterSource.DEFAULT:
                continue
            value = ctx.params[name]
            if isinstance(parameter, click.Argument) or value is True:
                words.append(parameter.opts[0] if value is True else value)
            else:
                words += as_flags({parameter.opts[0].removeprefix("--"): value})
        return shlex.join([*words, *as_flags(answer)])

    click.echo(f"Error: {printable(question.doubt)}\n", err=True)
    choices = reading.offer(question.candidates, whole_command)
    terminal.show([[reading.preview_table(question.preview)], *choices], sys.stderr)
    ctx.exit(2)
