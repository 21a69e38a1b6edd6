"""How a file was read, or could be, for `inspect` and for the reader's questions."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from rich.cells import cell_len

from bayesgauge.core.data.study import Keywords, Study, design_of
from bayesgauge.core.errors import Answer
from bayesgauge.core.standards.study import StandardsStudy
from bayesgauge.core.text import one_line, quoted
from bayesgauge.io.table.preview import Preview
from bayesgauge.report.precision.wording import size_in_words
from bayesgauge.report.sections import TextTable
from bayesgauge.report.sources import size_of
from bayesgauge.report.standards import verdict as standards_verdict
from bayesgauge.report.terminal import WIDTH, Paragraph, Verbatim

_CELL = 14  # characters


class Candidate(NamedTuple):
    """One way to read a file: what it would mean, and the options that choose it."""

    meaning: str
    options: Answer


class Offer(NamedTuple):
    """A way to go on from a question.

    With no `door`, the options are added to the command that was given. A door is another command,
    and the options are then all that its reader needs.
    """

    meaning: str
    options: Keywords
    door: str = ""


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
    if isinstance(first, StandardsStudy):
        return _of_standards(first, studies)
    if design_of(first).is_precision:
        return _of_samples(studies)
    units = {"row": "Each row is a part", "column": "Each column is a part"}
    text = units.get(source.unit, f"{quoted([source.unit])} names the parts")
    if "operator" in source.options:
        text += f", {quoted([source.options['operator']])} the operators"
    elif first.operators > 1:
        text += f", with the operators {quoted(first.require_data().operator_labels, 3)}"
    values = dict.fromkeys(name for study in studies for name in study.source.values)
    if len(studies) > 1:
        text += f"; {len(studies):,} studies, of {quoted((study.name for study in studies), 3)}"
    else:
        text += f"; readings in {quoted(values, 4)}"
    text += f": {size_of(first)}."
    if cautions := dict.fromkeys(code for study in studies for code in study.cautions):
        text += f" It gets no verdict ({', '.join(cautions)})."
    return text


def _of_standards(first: StandardsStudy, studies: Sequence[Study]) -> str:
    size = standards_verdict.size_in_words(first)
    if len(studies) == 1:
        return f"{first.source.notes[0]} There are {size}."
    named = quoted((study.name for study in studies), 3)
    return f"There are {len(studies):,} characteristics ({named}), the first with {size}."


def _of_samples(studies: Sequence[Study]) -> str:
    first, (_, factors, *_) = studies[0], studies[0].source.notes
    text = f"{factors} {size_in_words(first)}"
    if len(studies) > 1:
        text += f", for {len(studies):,} samples ({quoted((study.name for study in studies), 3)})"
    return f"{text}."


def offer(offers: Sequence[Offer], spell: Callable[[Offer], str]) -> list[Paragraph]:
    return [
        [f"{number}. {each.meaning}", Verbatim(f"   {spell(each)}")]
        for number, each in enumerate(offers, 1)
    ]
