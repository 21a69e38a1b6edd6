"""The reader's findings and questions, put into words."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

from bayesgauge.core import file_findings
from bayesgauge.core.data.study import Keywords, Study
from bayesgauge.core.errors import InputError, Question
from bayesgauge.io.answers import Reader, Tried, try_answers, worth_offering
from bayesgauge.io.build import Read
from bayesgauge.io.formats.opening import Readable, is_qdas
from bayesgauge.io.kinds import POINT_AT_PARTS, POINT_AT_READINGS
from bayesgauge.io.layout.description import Request
from bayesgauge.io.parts import Backing
from bayesgauge.io.study import read_all
from bayesgauge.io.table.preview import Preview, first_rows
from bayesgauge.io.table.sheets import FileOptions
from bayesgauge.report import terminal
from bayesgauge.report.reading import Offer, meaning, offer, preview_table
from bayesgauge.report.reproduce import full_study_advice
from bayesgauge.report.terminal import Paragraph
from bayesgauge.report.wording import word


class Asked(Question):
    """A question whose every offer has been tried, with the rows that raise it.

    Attributes:
        candidates: At most three, and perhaps none. `answers` has those that need no other door.
        advice: How to go on if none of them is right.
        backing: How well the file backs the best of them as a gauge study.
    """

    preview: Preview | None
    candidates: list[Offer]
    advice: str
    backing = Backing.NONE


def asked_with(
    doubt: str,
    offers: list[Offer],
    source: Readable,
    saved: FileOptions,
    advice: str = POINT_AT_PARTS,
) -> Asked:
    asked = Asked(doubt, [each.options for each in offers if not each.door])
    asked.candidates, asked.advice = offers, advice
    asked.preview = None if is_qdas(source) else first_rows(source, saved)
    asked.add_note("\n" + terminal.as_text(question_paragraphs(asked, _as_keywords)))
    return asked


def question_paragraphs(asked: Asked, spell: Callable[[Offer], str]) -> list[Paragraph]:
    """What follows the doubt: the cells, the offers, and how else to go on."""
    choices = offer(asked.candidates, spell)
    if asked.preview is None:
        return choices
    return [[preview_table(asked.preview)], *choices, [asked.advice]]


def _as_keywords(each: Offer) -> str:
    keywords = ", ".join(f"{key}={value!r}" for key, value in each.options.items())
    return f"{each.door}({keywords})" if each.door else keywords


@contextmanager
def asking(
    source: Readable, saved: FileOptions, request: Request, reader: Reader = read_all
) -> Iterator[None]:
    """Turn a `Question` into one that offers only what works, and what the file backs."""
    try:
        yield
    except Question as question:
        working, failure = try_answers(source, saved, request, question.answers, reader)
        if failure and not working:
            raise failure from question
        best = worth_offering(working)
        advice = POINT_AT_PARTS if reader is read_all else POINT_AT_READINGS
        asked = asked_with(question.doubt, offers_of(best), source, saved, advice)
        asked.backing = max((tried.backing for tried in best), default=Backing.NONE)
        raise asked from None


def raise_if_all_ask(reads: Mapping[str, Read | InputError]) -> None:
    """A question that leaves no study is about the whole file."""
    questions = [read for read in reads.values() if isinstance(read, Question)]
    if len(questions) == len(reads):
        raise questions[0]


def offers_of(working: list[Tried]) -> list[Offer]:
    return [Offer(meaning([read.study for read in x.studies]), x.answer) for x in working]


def given_options(saved: FileOptions, request: Request) -> Keywords:
    """What the user gave, as a command would give it."""
    options = vars(request) | vars(saved)
    if options.pop("one") and request.value[1:]:
        options["layout"] = request.layout or "unit-rows"
    return options


def worded(read: Read, request: Request, saved: FileOptions) -> Study:
    notices = list(map(word, read.findings))
    for i, notice in enumerate(notices):
        if notice.code == file_findings.OperatorsInColumn.code:
            options = given_options(saved, request) | {"design": None}
            advice = full_study_advice(read.study.source.path, options)
            notices[i] = replace(notice, message=f"{notice.message} {advice}")
    return replace(read.study, warnings=tuple(notices))
