"""The reader of studies of standards, with its findings and questions put into words."""

from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from bayesgauge.core.data.study import Keywords, Study
from bayesgauge.core.errors import Answer, InputError, Question
from bayesgauge.core.standards.study import StandardsDesign, StandardsStudy
from bayesgauge.io.answers import MOST_OFFERS, ON_FILE
from bayesgauge.io.formats.opening import Content, Readable, rereadable
from bayesgauge.io.kinds import POINT_AT_READINGS
from bayesgauge.io.standards.reading import (
    is_listed,
    linearity_of_array,
    read_standards,
    references_of,
    type1_of_array,
)
from bayesgauge.io.standards.series import Studies, Wanted
from bayesgauge.io.study import several
from bayesgauge.io.table.sheets import FileOptions
from bayesgauge.report.reading import Offer, meaning
from bayesgauge.report.wording import word
from bayesgauge.results.questions import asked_with

StandardsSource: TypeAlias = Readable | ArrayLike | Study

_MOST_QUESTIONS = 3  # one after another, such as the sheet, the decimal mark and the layout


def studies_in(
    design: StandardsDesign, source: StandardsSource, options: Keywords, name: str | None = None
) -> Studies:
    """Every study in a file, a frame or an array. `options` are the reader's, by keyword."""
    options = {option: value for option, value in options.items() if value is not None}
    if isinstance(source, Study):
        return _read_already(design, source, options, name)
    if isinstance(source, (np.ndarray, list, tuple, range)) and not isinstance(source, Content):
        return _of_array(design, source, options, name)
    source = rereadable(source)
    try:
        studies = _read(design, source, options, name)
    except Question as question:
        raise _asked(question, design, source, options) from None
    return {
        key: replace(x, warnings=tuple(map(word, x.doubts)), doubts=())
        if isinstance(x, StandardsStudy) and x.doubts
        else x
        for key, x in studies.items()
    }


def _read_already(design: str, study: Study, options: Keywords, name: str | None) -> Studies:
    if not isinstance(study, StandardsStudy) or study.design != design:
        raise InputError(
            f"This is a {study.design} study, and not a {design} study. Give a file, a frame or an "
            "array of readings."
        )
    if options:
        raise InputError(f"This study has been read already. Leave out {', '.join(options)}.")
    return {name or study.name: replace(study, name=name or study.name)}


def _of_array(design: str, readings: ArrayLike, options: Keywords, name: str | None) -> Studies:
    if for_tables := [option for option in options if option != "reference"]:
        raise InputError(f"An array has no columns or sheets. Leave out {', '.join(for_tables)}.")
    if design == "type1":
        return type1_of_array(readings, name)
    return linearity_of_array(readings, options.get("reference"), name)


def _read(
    design: StandardsDesign, source: Readable, options: Keywords, name: str | None
) -> Studies:
    """Raises the reader's question, if it leaves no study."""
    of_table: dict[str, Any] = {k: x for k, x in options.items() if k not in ON_FILE}
    of_table |= {key: several(options[key]) for key in ("value", "by") if key in options}
    if is_listed(options.get("reference")):
        of_table["reference"] = tuple(references_of(options["reference"]).ravel().tolist())
    saved = FileOptions(**{k: x for k, x in options.items() if k in ON_FILE})
    studies = read_standards(design, source, saved, Wanted(**of_table), name)
    questions = [study for study in studies.values() if isinstance(study, Question)]
    if len(questions) == len(studies):
        raise questions[0]
    return studies


def _asked(
    question: Question, design: StandardsDesign, source: Readable, options: Keywords
) -> InputError:
    """The question, with only those answers that lead to a study."""
    candidates, failure = [], None
    waiting: list[tuple[Answer, int]] = [(answer, 1) for answer in question.answers]
    while waiting:
        answer, depth = waiting.pop(0)
        try:
            outcomes = list(_read(design, source, options | answer, None).values())
        except Question as further:
            more = further.answers if depth < _MOST_QUESTIONS else []
            waiting[:0] = [(answer | each, depth + 1) for each in more]
            continue
        except InputError as error:
            outcomes = [error]
        if studies := [each for each in outcomes if isinstance(each, StandardsStudy)]:
            candidates.append(Offer(meaning(studies), answer))
        failure = failure or next((x for x in outcomes if isinstance(x, InputError)), None)
    if not candidates:
        return failure or InputError(question.doubt)
    saved = FileOptions(**{k: x for k, x in options.items() if k in ON_FILE})
    return asked_with(question.doubt, candidates[:MOST_OFFERS], source, saved, POINT_AT_READINGS)
