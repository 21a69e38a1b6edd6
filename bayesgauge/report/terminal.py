"""Results as text that fits 80 columns."""

import io
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, TextIO, TypeAlias

from rich import box
from rich.console import Console, Group, RenderableType
from rich.segment import Segment, Segments
from rich.table import Table
from rich.text import Text

from bayesgauge.analysis.assessment import Assessment
from bayesgauge.core.findings import Finding, Notice
from bayesgauge.core.text import encodable, for_print, printable
from bayesgauge.report import engineer, sections
from bayesgauge.report.overview import Overview
from bayesgauge.report.sections import Block
from bayesgauge.report.verdict import other_question, sentences, verdict_sentence
from bayesgauge.report.wording import word

WIDTH = 80
_COLOURS = {"acceptable": "green", "marginal": "yellow", "unacceptable": "red"}


class Styled(NamedTuple):
    """Text with a Rich style. With a `rest`, only the start of the line has it."""

    text: str
    style: str
    rest: str = ""


class Verbatim(NamedTuple):
    """A line that is never wrapped, so that it can be copied."""

    text: str


Paragraph: TypeAlias = Sequence[Block | Styled | Verbatim]
"""Printed together, with a blank line before the next."""


def comparison(found: Assessment, everything: bool = False) -> list[Paragraph]:
    """The headline results; with `everything`, each method and test too."""
    settings, words = found.settings, sentences(found)
    blocks = [*sections.anova(found), *sections.headline(found)]
    if everything:
        blocks += [*sections.other_parameters(found), *sections.all_methods(found)]
    if everything or settings.max_sd_error is not None or settings.min_rho is not None:
        blocks += sections.tests(found, words)
    blocks += [*sections.history(found), *sections.sensitivity(found), *sections.risks(found)]
    blocks += [*sections.rules(found, words), *(words.differences if everything else [])]
    return [
        [Styled(found.study.name, "bold"), *sections.understood(found)],
        *([block] for block in blocks),
        sections.inference(found),
        [Styled(sections.verdict(found), f"bold {_COLOURS.get(found.decision.verdict, '')}")],
    ]


def one_screen(found: Assessment) -> list[Paragraph]:
    verdict = Styled(verdict_sentence(found), f"bold {_COLOURS.get(found.decision.verdict, '')}")
    return [
        [
            Styled(found.study.name, "bold", f": {engineer.size_of(found.study)}"),
            " ".join(found.study.source.notes),
        ],
        [*engineer.plain_reading(found), verdict, *other_question(found)],
        [engineer.components(found)],
        engineer.remarks(found),
    ]


def batch(overview: Overview) -> list[Paragraph]:
    blocks: list[Block] = [overview.understood()] if overview.understood() else []
    blocks += [overview.text_table()] if overview.assessed else []
    failed = defaultdict(list)
    for name, why in overview.errors.items():
        failed[why].append(name)
    blocks += [f"Not analysed: {', '.join(names)}. {why}" for why, names in failed.items()]
    return [*([block] for block in blocks), [Styled(overview.tally(), "bold")]]


def warnings(notices: Iterable[Notice]) -> list[Paragraph]:
    found = [[Styled(f"Warning [{x.code}]: ", "bold yellow", x.message)] for x in notices]
    pointer = ["Each warning is explained under its code in docs/warnings.md."]
    return [*found, pointer] if found else []


def batch_warnings(overview: Overview) -> Iterator[Notice]:
    """One notice for each code: its studies, and the message of the worst of them."""
    names: dict[str, list[str]] = defaultdict(list)
    example: dict[str, Finding | Notice] = {}
    for name, found in overview.worst_first.items():
        for finding in found.findings:
            names[finding.code].append(name)
            example.setdefault(finding.code, finding)
    for code, studies in names.items():
        more = f" and {len(studies) - 8:,} more" if len(studies) > 8 else ""
        whose = f" For {studies[0]}:" if len(studies) > 1 else ""
        yield Notice(code, f"{', '.join(studies[:8])}{more}.{whose} {word(example[code]).message}")


def show(paragraphs: Iterable[Paragraph], file: TextIO) -> None:
    """Print in colour if `file` is a terminal."""
    console = Console(file=file, width=WIDTH, force_jupyter=False)
    file.writelines(f"{line}\n" for line in _lines(paragraphs, console, file.encoding))
    file.flush()


def as_text(paragraphs: Iterable[Paragraph]) -> str:
    """Plain text, whatever the environment says of colour, that standard output can take."""
    console = Console(file=io.StringIO(), width=WIDTH, color_system=None, force_jupyter=False)
    return for_print("\n".join(_lines(paragraphs, console, getattr(sys.stdout, "encoding", None))))


def _lines(paragraphs: Iterable[Paragraph], console: Console, encoding: str | None) -> list[str]:
    def text(words: str, style: str = "") -> Text:
        """A `Text` is never read as markup. Symbols are spelled out before columns are sized."""
        return Text(encodable(printable(words), encoding), style=style)

    def render(block: Block | Styled | Verbatim) -> RenderableType:
        if isinstance(block, str):
            return text(block)
        if isinstance(block, Verbatim):
            return Segments([Segment(text(block.text).plain), Segment.line()])
        if isinstance(block, Styled):
            return Text.assemble(text(block.text, block.style), text(block.rest))
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for i, heading in enumerate(block.header):
            table.add_column(
                text(heading), justify="right" if i and block.numeric else "left", overflow="fold"
            )
        for row in block.rows:
            table.add_row(*map(text, row))
        above = [text(block.title, "bold")] if block.title else []
        return Group(*above, table, *([text(block.note)] if block.note else []))

    with console.capture() as captured:
        for i, paragraph in enumerate(filter(None, paragraphs)):
            console.line(bool(i))
            console.print(Group(*map(render, paragraph)), crop=False)
    return [line.rstrip() for line in captured.get().splitlines()]
