"""Results as text that fits 80 columns."""

import io
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TextIO, TypeAlias

from rich import box
from rich.console import Console, Group, RenderableType
from rich.segment import Segment, Segments
from rich.table import Table
from rich.text import Text

from bayesgauge.analysis.assessment import Analysis, Assessment
from bayesgauge.core.findings import Finding, Notice
from bayesgauge.core.text import encodable, for_print, one_line, printable
from bayesgauge.io.build import STATED_LIMITS
from bayesgauge.report import advice, engineer, sections
from bayesgauge.report.answer import answer, reasons_in_answer
from bayesgauge.report.numbers import rate
from bayesgauge.report.outcomes import Outcomes
from bayesgauge.report.overview import Overview
from bayesgauge.report.sections import Block, Gloss, TextTable
from bayesgauge.report.sources import size_of
from bayesgauge.report.typography import written_out
from bayesgauge.report.verdict import sentences
from bayesgauge.report.wording import word

WIDTH, HEIGHT = 80, 36
MOST_LISTED = 20  # studies of a batch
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


def comparison(
    found: Assessment, everything: bool = False, with_answer: bool = True
) -> list[Paragraph]:
    """The headline results; with `everything`, each method and test too."""
    settings, words = found.settings, sentences(found)
    if found.misleads and not everything:
        return [_what_was_read(found), *_answer(found), [_ways_on(found)]]
    blocks = [*sections.anova(found), *sections.headline(found)]
    if everything:
        blocks += [*sections.other_parameters(found), *sections.all_methods(found)]
    if everything or settings.max_sd_error is not None or settings.min_rho is not None:
        blocks += sections.tests(found, words)
    blocks += [*sections.history(found), *sections.sensitivity(found), *sections.risks(found)]
    blocks += [*sections.rules(found), *(words.differences if everything else [])]
    paragraphs = [*([block] for block in blocks), sections.inference(found)]
    return [
        _what_was_read(found),
        *(paragraphs if everything else map(_unexplained, paragraphs)),
        *(_answer(found) if with_answer else []),
    ]


def _what_was_read(found: Assessment) -> Paragraph:
    return [Styled(found.study.name, "bold"), *info_line(found), *sections.understood(found)]


def _answer(found: Assessment) -> list[Paragraph]:
    heading, what_to_do, customary, chances = answer(found)
    first = Styled(f"{heading}. ", _colour(found), what_to_do)
    return [[first, *filter(None, [" ".join(customary)])], chances]


def _ways_on(found: Assessment) -> str:
    if not found.misleads:
        return "--all prints the figures."
    return (
        "--all prints the figures, and --force-verdict gives a verdict all the same. For more: "
        f"bayesgauge explain {found.study.cautions[0]}"
    )


def _unexplained(blocks: list[Block]) -> list[Block]:
    kept = [block for block in blocks if not isinstance(block, Gloss)]
    return [replace(block, key="") if isinstance(block, TextTable) else block for block in kept]


def _colour(found: Assessment) -> str:
    return f"bold {_COLOURS.get(found.decision.verdict, '')}"


def info_line(found: Analysis) -> list[str]:
    fields = [f"{name}: {value}" for name, value in (found.settings.info or {}).items()]
    return ["; ".join(fields)] if fields else []


def one_screen(found: Assessment) -> list[Paragraph]:
    """What `rr` prints. Lesser remarks give way, last first, until it fits."""
    size, notes = f": {size_of(found.study)}", engineer.notes(found)
    title = Styled(one_line(found.study.name, max(WIDTH - len(size) - 10, 30)), "bold", size)
    limits = [note for note in notes if note.startswith(STATED_LIMITS)]
    read = " ".join(note for note in notes if note not in limits)
    history = [one_line(written_out(text), 3 * WIDTH - 30) for text in engineer.history_used(found)]
    lesser = [*limits, *history, *_risk(found), *sections.steadiness(found)]
    info = [one_line(text, WIDTH) for text in info_line(found)]
    if found.decision.withheld:
        return [[title, *info, *filter(None, [read])], *_answer(found), [_ways_on(found)]]
    first, *steps = map(written_out, advice.next_step(found) or ["See the warnings."])

    def screen(note: str, remarks: list[str]) -> list[Paragraph]:
        return [
            [title, *info, *filter(None, [note])],
            *_answer(found),
            [engineer.components(found), *remarks],
            [Styled("Next: ", "bold", " ".join([first, *steps]))],
        ]

    cut = f"{one_line(read, WIDTH - 28)} (see bayesgauge inspect)"
    ways = [(read, lesser)] if len(read) < 3 * WIDTH else []
    ways += [(cut if len(read) > WIDTH else read, lesser[:n]) for n in range(len(lesser), -1, -1)]
    screens = (screen(*way) for way in ways)
    return next((x for x in screens if as_text(x).count("\n") < HEIGHT), screen("", []))


def _risk(found: Assessment) -> list[str]:
    if found.risks is None:
        return []
    accepted, rejected = (found.risks.unguarded[name] for name in ("false_accept", "false_reject"))
    bad, good = (
        rate(x.median if found.table.bayesian else x.estimate) for x in (accepted, rejected)
    )
    return [f"Of all parts, {bad} would be bad and accepted, {good} good and rejected."]


def batch(overview: Overview, everything: bool = False) -> list[Paragraph]:
    """The counts, and the worst studies; with `everything`, all of them."""
    most = None if everything else MOST_LISTED
    return [
        [Styled(overview.tally(), "bold"), *filter(None, [overview.understood()])],
        [overview.text_table(most)] if len(overview.assessed) > len(overview.apart) else [],
        [overview.apart_in_words()] if overview.apart else [],
        *left_out_of_batch(overview, everything),
    ]


def left_out_of_batch(overview: Outcomes[Any], everything: bool) -> list[Paragraph]:
    """The studies that were not analysed, and how many a table of `MOST_LISTED` does not show."""
    most = None if everything else MOST_LISTED
    failed = defaultdict(list)
    for name, why in overview.errors.items():
        failed[why].append(name)
    errors = [f"Not analysed: {_some(names, most)}. {why}" for why, names in failed.items()]
    unlisted = len(overview.assessed) - len(list(overview.assessed)[:most])
    shown = errors if everything else errors[:5]
    unlisted += sum(map(len, list(failed.values())[len(shown) :]))
    rest = (
        f"{unlisted:,} more are not shown. --all prints them, and --csv OUT.csv or --report "
        "OUT.html saves them."
    )
    return [*([error] for error in shown), [rest] if unlisted else []]


def _some(names: list[str], most: int | None) -> str:
    shown = names[:most]
    return ", ".join(shown) + (f" and {len(names) - len(shown):,} more" if names != shown else "")


def beside_the_answer(found: Assessment) -> list[Notice]:
    """The warnings to print. Where %R&R would mislead, those about its figures are idle."""
    if not found.misleads:
        return list(map(word, found.findings))
    return [x for x in found.study.warnings if x not in reasons_in_answer(found)]


def warnings(notices: Iterable[Notice]) -> list[Paragraph]:
    found = [[Styled(f"Warning [{x.code}]: ", "bold yellow", x.message)] for x in notices]
    return [*found, ["For more on a warning: bayesgauge explain CODE"]] if found else []


def batch_warnings(
    overview: Outcomes[Any], in_words: Callable[[Finding | Notice], Notice]
) -> Iterator[Notice]:
    """One notice for each code: its studies, and the message of the first of them."""
    names: dict[str, list[str]] = defaultdict(list)
    example: dict[str, Finding | Notice] = {}
    for name, found in overview.in_order.items():
        for finding in found.findings:
            if names[finding.code][-1:] != [name]:
                names[finding.code].append(name)
            example.setdefault(finding.code, finding)
    for code, studies in names.items():
        whose = f" For {studies[0]}:" if len(studies) > 1 else ""
        yield Notice(code, f"{_some(studies, 8)}.{whose} {in_words(example[code]).message}")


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
        return Group(*above, table, *map(text, filter(None, [block.note, block.key])))

    with console.capture() as captured:
        for i, paragraph in enumerate(filter(None, paragraphs)):
            console.line(bool(i))
            console.print(Group(*map(render, paragraph)), crop=False)
    return [line.rstrip() for line in captured.get().splitlines()]
