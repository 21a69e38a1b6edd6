"""How a file was read, or could be, for `inspect` and for the reader's questions."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from rich.cells import cell_len

from bayesgauge.core.data.study import Study, design_of
from bayesgauge.core.errors import Answer
from bayesgauge.core.text import one_line, quoted
from bayesgauge.io.table.preview import Preview
from bayesgauge.report.precision.wording import size_in_words
from bayesgauge.report.sections import TextTable
from bayesgauge.report.sources import size_of
from bayesgauge.report.terminal import WIDTH, Paragraph, Verbatim

_CELL = 14  # characters


class Candidate(NamedTuple):
    """One way to read a file: what it would mean, and the options that choose it."""

    meaning: str
    options: Answer


def preview_table(preview: Preview) -> TextTable:
    """As many columns as fit."""
    lines = [["Row", *preview.header], *([str(n), *row] for n, row in preview.rows.items())]
    columns, room = [], WIDTH
    for column in zip(*lines, strict=True):
        cells = [one_line(cell, _CELL) for cell in column]
        room -= max(map(cell_len, cells)) + 2
        if room < 0:
            break
        columns.append(cells)
    header, *rows = map(list, zip(*columns, strict=True))
    rest = {"row": preview.height - len(rows), "column": len(lines[0]) - len(header)}
    more = [
        f"{count:,} more {what}{'s' * (count > 1)}" for what, count in rest.items() if count > 0
    ]
    return TextTable(header, rows, f"And {' and '.join(more)}." if more else "")


def meaning(studies: Sequence[Study]) -> str:
    first, source = studies[0], studies[0].source
    if design_of(first).is_precision:
        return _of_samples(studies)
    units = {"row": "Each row is a part", "column": "Each column is a part"}
    text = units.get(source.unit, f"{quoted([source.unit])} names the parts")
    if "operator" in source.options:
        text += f", {quoted([source.options['operator']])} the operators"
    values = dict.fromkeys(name for study in studies for name in study.source.values)
    if len(studies) > 1:
        text += f"; {len(studies):,} studies, of {quoted((study.name for study in studies), 3)}"
    else:
        text += f"; readings in {quoted(values, 4)}"
    text += f": {size_of(first)}."
    if cautions := dict.fromkeys(code for study in studies for code in study.cautions):
        text += f" It gets no verdict ({', '.join(cautions)})."
    return text


def _of_samples(studies: Sequence[Study]) -> str:
    first, (_, factors, *_) = studies[0], studies[0].source.notes
    text = f"{factors} {size_in_words(first)}"
    if len(studies) > 1:
        text += f", for {len(studies):,} samples ({quoted((study.name for study in studies), 3)})"
    return f"{text}."


def offer(candidates: Sequence[Candidate], spell: Callable[[Answer], str]) -> list[Paragraph]:
    return [
        [f"{number}. {candidate.meaning}", Verbatim(f"   {spell(candidate.options)}")]
        for number, candidate in enumerate(candidates, 1)
    ]
