"""Where a result goes: to files, which are checked before any work is done, and to the terminal."""

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from bayesgauge.cli import shared
from bayesgauge.cli.shared import Options, take
from bayesgauge.core.errors import InputError
from bayesgauge.core.files import check_output
from bayesgauge.core.findings import Notice

if TYPE_CHECKING:
    from bayesgauge import Batch, Comparison
    from bayesgauge.report.terminal import Paragraph

_OUTPUTS = ("save", "report", "csv")


def checked_outputs(values: Options, inputs: Sequence[str]) -> dict[str, Path]:
    """Refuse a bad output path before any work is done."""
    if inputs[0] == "-":
        inputs = [*inputs, "/dev/stdin"]
    outputs = {
        kind: check_output(path, inputs, kind) for kind, path in take(values, *_OUTPUTS).items()
    }
    if len({path.resolve() for path in outputs.values()}) < len(outputs):
        raise InputError("Two outputs have the same path. Give each its own.")
    return outputs


def present(
    result: "Comparison | Batch",
    outputs: dict[str, Path],
    everything: bool,
    as_json: bool,
    in_words: bool = False,
    offers: "Sequence[Paragraph]" = (),
) -> None:
    """`offers` are other commands that fit the file, if it gets no verdict."""
    from bayesgauge.analysis.assessment import Assessment
    from bayesgauge.report import terminal
    from bayesgauge.results.batch import Batch
    from bayesgauge.results.commands import as_batch, refuse_empty, write_output

    # Files come first, so that a closed pipe cannot lose them.
    for output, path in outputs.items():
        write_output(result, output, path)
    batch = as_batch(result)
    kind, overview, many = batch._kind, batch._overview, isinstance(result, Batch)
    if as_json:
        shared.print_json(batch.to_dicts())
    else:
        detailed = overview.assessed.values() if everything or not many else []
        shown = [part for each in detailed for part in kind.paragraphs(each, everything, in_words)]
        if many:
            shown += kind.batch_paragraphs(overview.outcomes, everything)
        terminal.show([*shown, *offers], sys.stdout)
    notices: Iterable[Notice] = terminal.batch_warnings(overview, kind.word)
    if not isinstance(result, Batch):
        notices = result.warnings
        if isinstance(result._assessment, Assessment) and not (as_json or everything):
            notices = terminal.beside_the_answer(result._assessment)
    terminal.show([*terminal.warnings(notices), *(offers if as_json else ())], sys.stderr)
    refuse_empty(batch)
