"""Results as text that fits 80 columns."""

import io
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, TextIO

from rich import box
from rich.console import Console, Group, RenderableType
from rich.table import Table
from rich.text import Text

from bayesgauge.core.text import printable
from bayesgauge.report import sections
from bayesgauge.report.overview import Overview
from bayesgauge.report.sections import Block, TextTable
from bayesgauge.report.view import View

WIDTH = 80
_COLOURS = {"acceptable": "green", "marginal": "yellow", "unacceptable": "red"}


def comparison(view: View, everything: bool = False) -> list[RenderableType]:
    """The headline results; with `everything`, each method and test too."""
    settings = view.record["settings"]
    blocks = [*sections.anova(view), *sections.headline(view)]
    if everything:
        blocks += [*sections.other_parameters(view), *sections.all_methods(view)]
    if everything or settings["max_sd_error"] is not None or settings["min_rho"] is not None:
        blocks += sections.tests(view)
    blocks += [
        *sections.history(view),
        *sections.sensitivity(view),
        *sections.risks(view),
        *sections.rules(view),
    ]
    if everything:
        blocks += view.record["differences"]
    style = f"bold {_COLOURS.get(view.record['decision']['class'], '')}"
    return [
        Group(_text(view.record["name"], "bold"), *map(render, sections.understood(view))),
        *map(render, blocks),
        *([Group(*map(render, sections.inference(view)))] if view.bayesian else []),
        _text(sections.verdict(view), style),
    ]


def batch(overview: Overview) -> list[RenderableType]:
    notes: dict[str, int] = defaultdict(int)
    for record in overview.records.values():
        for note in record["source"]["notes"]:
            notes[note] += 1
    shared = [note for note, count in notes.items() if count == len(overview.records)]
    blocks: list[Block] = [" ".join(shared)] if shared else []
    blocks += [overview.grid()] if overview.records else []
    for why, names in _grouped(overview.errors.items()).items():
        blocks.append(f"Not analysed: {', '.join(names)}. {why}")
    return [*map(render, blocks), _text(overview.tally(), "bold")]


def warnings(record: Mapping[str, Any]) -> list[RenderableType]:
    return _with_pointer(
        [_warning(notice["code"], notice["message"]) for notice in record["warnings"]]
    )


def batch_warnings(overview: Overview) -> list[RenderableType]:
    """One entry for each code: its studies, and the message of the worst of them."""
    names: dict[str, list[str]] = defaultdict(list)
    example: dict[str, str] = {}
    for name in overview.frame.index:
        for notice in overview.records.get(name, {}).get("warnings", []):
            names[notice["code"]].append(name)
            example.setdefault(notice["code"], notice["message"])
    found: list[RenderableType] = []
    for code, studies in names.items():
        more = f" and {len(studies) - 8:,} more" if len(studies) > 8 else ""
        whose = f" For {studies[0]}:" if len(studies) > 1 else ""
        found.append(_warning(code, f"{', '.join(studies[:8])}{more}.{whose} {example[code]}"))
    return _with_pointer(found)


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


def _warning(code: str, message: str) -> Text:
    return Text.assemble(_text(f"Warning [{code}]: ", "bold yellow"), _text(message))


def _with_pointer(found: list[RenderableType]) -> list[RenderableType]:
    return (
        [*found, _text("Each warning is explained under its code in docs/warnings.md.")]
        if found
        else []
    )


def _grouped(pairs: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    groups = defaultdict(list)
    for name, why in pairs:
        groups[why].append(name)
    return groups
