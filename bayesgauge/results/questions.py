"""The reader's findings and questions, put into words."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

from bayesgauge.core import file_findings
from bayesgauge.core.data.study import Keywords, Study
from bayesgauge.core.errors import InputError, Question
from bayesgauge.io.answers import Reader, Tried, try_answers
from bayesgauge.io.build import Read
from bayesgauge.io.formats.opening import Readable
from bayesgauge.io.layout.description import Request
from bayesgauge.io.study import read_all
from bayesgauge.io.table.preview import Preview, first_rows
from bayesgauge.io.table.sheets import FileOptions
from bayesgauge.report import terminal
from bayesgauge.report.reading import Candidate, meaning, offer, preview_table
from bayesgauge.report.reproduce import full_study_advice
from bayesgauge.report.wording import word


class Asked(Question):
    """A question whose every answer has been tried, with the rows that raise it."""

    preview: Preview
    candidates: list[Candidate]


@contextmanager
def asking(
    source: Readable, saved: FileOptions, request: Request, reader: Reader = read_all
) -> Iterator[None]:
    """Turn a `Question` into one that offers only what works."""
    try:
        yield
    except Question as question:
        tried, failure = try_answers(source, saved, request, question.answers, reader)
        if not tried:
            raise failure or InputError(question.doubt) from None
        asked = Asked(question.doubt, [answer for answer, _ in tried])
        asked.preview, asked.candidates = first_rows(source, saved), candidates(tried)
        choices = offer(
            asked.candidates, lambda options: ", ".join(f"{k}={x!r}" for k, x in options.items())
        )
        asked.add_note("\n" + terminal.as_text([[preview_table(asked.preview)], *choices]))
        raise asked from None


def raise_if_all_ask(reads: Mapping[str, Read | InputError]) -> None:
    """A question that leaves no study is about the whole file."""
    questions = [read for read in reads.values() if isinstance(read, Question)]
    if len(questions) == len(reads):
        raise questions[0]


def candidates(tried: list[Tried]) -> list[Candidate]:
    return [Candidate(meaning([read.study for read in reads]), answer) for answer, reads in tried]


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
