"""Results as text that fits 80 columns."""

import io
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import TextIO

from rich import box
from rich.console import Console, Group, RenderableType
from rich.table import Table
from rich.text import Text

from bayesgauge.analysis.assessment import Assessment
from bayesgauge.core.findings import Finding, Notice
from bayesgauge.core.text import printable
from bayesgauge.report import sections
from bayesgauge.report.overview import Overview
from bayesgauge.report.sections import Block, TextTable
from bayesgauge.report.verdict import sentences
from bayesgauge.report.wording import word

WIDTH = 80
_COLOURS = {"acceptable": "green", "marginal": "yellow", "unacceptable": "red"}


def comparison(found: Assessment, everything: bool = False) -> list[RenderableType]:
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
        Group(_text(found.study.name, "bold"), *map(render, sections.understood(found))),
        *map(render, blocks),
        *([Group(*map(render, sections.inference(found)))] if found.table.bayesian else []),
        _text(sections.verdict(found), f"bold {_COLOURS.get(found.decision.verdict, '')}"),
    ]


def batch(overview: Overview) -> list[RenderableType]:
    notes = Counter(note for x in overview.assessed.values() for note in x.study.source.notes)
    shared = [note for note, count in notes.items() if count == len(overview.assessed)]
    blocks: list[Block] = [" ".join(shared)] if shared else []
    blocks += [overview.text_table()] if overview.assessed else []
    failed = defaultdict(list)
    for name, why in overview.errors.items():
        failed[why].append(name)
    blocks += [f"Not analysed: {', '.join(names)}. {why}" for why, names in failed.items()]
    return [*map(render, blocks), _text(overview.tally(), "bold")]


def warnings(notices: Iterable[Notice]) -> list[RenderableType]:
    found: list[RenderableType] = [
        Text.assemble(_text(f"Warning [{notice.code}]: ", "bold yellow"), _text(notice.message))
        for notice in notices
    ]
    pointer = _text("Each warning is explained under its code in docs/warnings.md.")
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


def render(block: Block) -> RenderableType:
    if not isinstance(block, TextTable):
        return _text(block)
    table = Table(
        box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1), collapse_padding=True
    )
    for i, heading in enumerate(block.header):
        table.add_column(_text(heading), justify="right" if i else "left", overflow="fold")
    for row in block.rows:
        table.add_row(*map(_text, row))
    above = [_text(block.title, "bold")] if block.title else []
    return Group(*above, table, *([_text(block.note)] if block.note else []))


def show(items: Iterable[RenderableType], file: TextIO) -> None:
    """Print items with a blank line between them, in colour if `file` is a terminal."""
    console = Console(file=file, width=WIDTH, force_jupyter=False)
    with console.capture() as captured:
        for i, item in enumerate(items):
            console.line(bool(i))
            console.print(item)
    file.writelines(f"{line.rstrip()}\n" for line in captured.get().splitlines())
    file.flush()


def as_text(items: Iterable[RenderableType]) -> str:
    buffer = io.StringIO()
    show(items, buffer)
    return buffer.getvalue().rstrip("\n")


def _text(text: str, style: str = "") -> Text:
    """A `Text` is never read as markup."""
    return Text(printable(text), style=style)
