"""Answers to the reader's questions, each tried before it is offered."""

from collections.abc import Callable, Iterator
from dataclasses import fields, replace
from typing import Any, NamedTuple, TypeAlias

from bayesgauge.core.data.study import anova_of
from bayesgauge.core.errors import Answer, InputError, Question
from bayesgauge.io.build import Read
from bayesgauge.io.formats.opening import Readable
from bayesgauge.io.layout.description import Request
from bayesgauge.io.study import read_all, several
from bayesgauge.io.table.sheets import FileOptions

_MOST_QUESTIONS = 3  # one after another, such as the sheet, the layout and the operators
_MOST_TRIED = 24

Reader: TypeAlias = Callable[
    [Readable, FileOptions, Request, str | None], dict[str, Read | InputError]
]
"""Reads all the studies of one kind in a file, as `read_all` does those of gauges."""


class Tried(NamedTuple):
    """Options that work, and the studies that they give."""

    answer: Answer
    studies: list[Read]


def try_answers(
    source: Readable,
    saved: FileOptions,
    request: Request,
    answers: list[Answer],
    reader: Reader = read_all,
) -> tuple[list[Tried], InputError | None]:
    """The answers that lead to a study, with any that must follow; and the first failure."""
    working: dict[object, Tried] = {}
    failure = None
    waiting = [(answer, 1) for answer in answers]
    for _ in range(_MOST_TRIED):
        if not waiting:
            break
        answer, depth = waiting.pop(0)
        try:
            outcomes = list(reader(source, *_answered(saved, request, answer), None).values())
            questions = [x for x in outcomes if isinstance(x, Question)]
            studies = [x for x in outcomes if isinstance(x, Read) and _has_error(x)]
            if not studies:
                errors = [x for x in outcomes if isinstance(x, InputError)]
                raise (questions or errors or [InputError(_TIED)])[0]
            working.setdefault(tuple(_fingerprints(studies)), Tried(answer, studies))
        except Question as question:
            more = question.answers if depth < _MOST_QUESTIONS else []
            waiting[:0] = [(answer | further, depth + 1) for further in more]
        except InputError as error:
            failure = failure or error
    return list(working.values()), failure


_TIED = "The repeats never differ, however the file is read. Record more digits."


def _answered(saved: FileOptions, request: Request, answer: Answer) -> tuple[FileOptions, Request]:
    on_file = {field.name for field in fields(FileOptions)}
    for_file: dict[str, Any] = {k: x for k, x in answer.items() if k in on_file}
    others: dict[str, Any] = {k: x for k, x in answer.items() if k not in on_file}
    others |= {key: several(answer[key]) for key in ("value", "by", "factors") if key in answer}
    return replace(saved, **for_file), replace(request, **others)


def _has_error(read: Read) -> bool:
    return bool(anova_of(read.study).ms["error"] > 0)


def _fingerprints(studies: list[Read]) -> Iterator[object]:
    for study, _ in studies:
        squares = ((term, float(ms)) for term, ms in anova_of(study).ms.items())
        yield study.source.options.get("sheet"), study.units, study.readings, *squares
