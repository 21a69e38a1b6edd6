"""The course of a command that analyses a file: check the outputs, analyse, and present."""

from pathlib import Path

import click

from bayesgauge.cli.presenting import checked_outputs, present
from bayesgauge.cli.reading import as_commands, ask, take_reader_options
from bayesgauge.core.errors import InputError
from bayesgauge.core.files import starts_as
from bayesgauge.core.options import Options, take


def run(command: str, file: str, values: Options) -> None:
    from bayesgauge.results.commands import analyse
    from bayesgauge.results.questions import Asked

    named = [values[name] for name in ("limits", "claims", "model") if name in values]
    inputs = [file, *named, *values.get("baseline", ()), *values.get("previous", ())]
    outputs, looks = checked_outputs(values, inputs), take(values, "everything", "as_json")
    reading = take_reader_options(values)
    if Path(file).is_file() and starts_as(file, "save"):
        raise InputError(f"{file} is a saved result, not readings. Open it with bayesgauge show.")
    try:
        result, offers = analyse(command, file, reading, values)
    except Asked as question:
        ask(question, click.get_current_context())
    commands = as_commands(offers, click.get_current_context())
    present(result, outputs, in_words=command == "rr", offers=commands, **looks)
