"""Answers to the reader's questions. Each is tried, and offered only if the file backs it."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import fields, replace
from itertools import zip_longest
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from bayesgauge.core.data.study import anova_of
from bayesgauge.core.errors import Answer, InputError, Question
from bayesgauge.core.file_findings import StatisticsRead
from bayesgauge.io.build import Read
from bayesgauge.io.formats.opening import Readable
from bayesgauge.io.layout.clues import MANY_UNITS
from bayesgauge.io.layout.description import Request
from bayesgauge.io.parts import Backing, backing
from bayesgauge.io.study import read_all, several
from bayesgauge.io.table.sheets import FileOptions

MOST_OFFERS = 3
ON_FILE = frozenset(field.name for field in fields(FileOptions))
"""The options that lead from a file to a table, and are the same for every kind of study."""

_MOST_QUESTIONS = 3  # one after another, such as the sheet, the layout and the operators
_MOST_TRIED = 40
_TIED = "The repeats never differ, however the file is read. Record more digits."

Reader: TypeAlias = Callable[
    [Readable, FileOptions, Request, str | None], dict[str, Read | InputError]
]
"""Reads all the studies of one kind in a file, as `read_all` does those of gauges."""


class Tried(NamedTuple):
    """Options that work, the studies that they give, and how well the file backs the best one."""

    answer: Answer
    studies: list[Read]
    backing: Backing

    @property
    def table(self) -> tuple[tuple[str, str], ...]:
        """What tells the answer's table from others in the file."""
        return tuple((key, str(x)) for key, x in sorted(self.answer.items()) if key in ON_FILE)

    @property
    def cells(self) -> object:
        """The part of a sheet that the answer chooses, if it chooses one."""
        return self.answer.get("range") or self.answer.get("rows")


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
            if rows := _without_statistics(studies[0]):
                waiting.insert(0, (answer | {"rows": rows}, depth))
                continue
            backings = sorted(map(_backing, studies[:50]))  # one column in many may fit by chance
            tried = Tried(answer, studies, backings[len(backings) // 2])
            working.setdefault(tuple(_fingerprints(studies)), tried)
        except Question as question:
            more = question.answers if depth < _MOST_QUESTIONS else []
            waiting[:0] = [(answer | further, depth + 1) for further in more]
        except InputError as error:
            failure = failure or error
    return list(working.values()), failure


def worth_offering(working: list[Tried]) -> list[Tried]:
    """The best few that the file backs, with one for each of its tables before any second."""
    by_table: dict[object, list[Tried]] = defaultdict(list)
    for tried in working:
        if tried.backing and not (_joins_tables(tried, working) or _is_working(tried, working)):
            by_table[tried.table].append(tried)
    in_turn = zip_longest(*map(_unrivalled, by_table.values()))
    return [tried for each in in_turn for tried in each if tried][:MOST_OFFERS]


def _unrivalled(of_one_table: list[Tried]) -> list[Tried]:
    """Those with the most backing. Two or three labels beside five or more are not the parts."""
    most = max(tried.backing for tried in of_one_table)
    best = [tried for tried in of_one_table if tried.backing == most]
    best.sort(key=lambda tried: -min(tried.studies[0].study.units, MANY_UNITS))
    with_many = [tried for tried in best if tried.studies[0].study.units >= MANY_UNITS]
    return with_many if with_many and most == Backing.READINGS else best


def _joins_tables(tried: Tried, working: list[Tried]) -> bool:
    """Whether the whole shows no parts, though some of its rows alone do."""
    in_a_piece = any(x.cells and x.backing >= Backing.READINGS for x in working)
    return in_a_piece and not tried.cells and tried.backing < Backing.READINGS


def _is_working(tried: Tried, working: list[Tried]) -> bool:
    """Whether a lower table is a form's arithmetic on an upper one: its deviations or squares.

    Then its parts do not differ, or else a parabola leads from each upper reading to its own.
    """
    earlier = working[: working.index(tried)]
    above = [x for x in earlier if x.backing and x.cells and x.cells != tried.cells]
    if above and tried.backing < Backing.READINGS:
        return True
    ours = tried.studies[0].study.require_data().offsets
    for other in above:
        theirs = other.studies[0].study.require_data().offsets
        if theirs.size == ours.size > 6:
            powers = np.vander((theirs - theirs.mean()) / theirs.std(), 3)
            left = ours - powers @ np.linalg.lstsq(powers, ours, rcond=None)[0]
            if left.var() < 0.01 * tried.studies[0].study.stats.ms_error:
                return True
    return False


def _without_statistics(read: Read) -> str:
    """The rows of readings, if those that were read hold statistics too. No offer does."""
    suspect = (each for each in read.findings if isinstance(each, StatisticsRead))
    return next((finding.without_them for finding in suspect), "")


def _backing(read: Read) -> Backing:
    """Only a gauge study has to show that it has parts."""
    return backing(read.layout, read.study) if read.layout else Backing.BOTH


def _answered(saved: FileOptions, request: Request, answer: Answer) -> tuple[FileOptions, Request]:
    for_file: dict[str, Any] = {k: x for k, x in answer.items() if k in ON_FILE}
    others: dict[str, Any] = {k: x for k, x in answer.items() if k not in ON_FILE}
    others |= {key: several(answer[key]) for key in ("value", "by", "factors") if key in answer}
    return replace(saved, **for_file), replace(request, **others)


def _has_error(read: Read) -> bool:
    return bool(anova_of(read.study).ms["error"] > 0)


def _fingerprints(studies: list[Read]) -> Iterator[object]:
    for study, *_ in studies:
        squares = ((term, float(ms)) for term, ms in anova_of(study).ms.items())
        yield study.source.options.get("sheet"), study.units, study.readings, *squares
