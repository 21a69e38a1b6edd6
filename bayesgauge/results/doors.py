"""The other commands that fit a file which was given as a gauge study.

Only the user knows what a study is for, and says so by the command: its *door*. A file that shows
no parts is tried at the other doors, and each that it has something to back is offered.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from bayesgauge.core import file_findings
from bayesgauge.core.data.study import Keywords, Study, anova_of
from bayesgauge.core.errors import CellError, InputError, Question
from bayesgauge.core.standards.findings import StandardInGroups
from bayesgauge.core.standards.study import StandardsStudy
from bayesgauge.io.answers import MOST_OFFERS, ON_FILE
from bayesgauge.io.formats.opening import Readable, is_qdas, rereadable
from bayesgauge.io.kinds import NoGaugeStudy, rows_are_repeats
from bayesgauge.io.layout.description import LONG
from bayesgauge.io.parts import Backing
from bayesgauge.io.table.sheets import FileOptions, find_table
from bayesgauge.report.reading import Offer, meaning
from bayesgauge.results.questions import Asked, asked_with
from bayesgauge.results.reading import read_precision_studies, read_studies
from bayesgauge.results.standards_reading import studies_in

S = TypeVar("S", bound=Study)

_OTHER_KIND = "It may be another kind of study than a gauge R&R."
_FEWEST_IN_A_SERIES = 5
_ALIKE = 10.0  # the results on one sample seldom have a variance of more times the error's
_MOST_CV = 0.25  # of the results on one sample
_LEVELS_APART = 2.0  # the greatest mean over the least
_DOORS_BY_CAUTION = {
    file_findings.ReferenceStandards.code: {"linearity"},
    file_findings.PrecisionStudy.code: {"precision", "type1"},
    file_findings.DifferentQuantities.code: {"linearity", "precision", "type1"},
    file_findings.PartsAlike.code: {"linearity", "precision"},
}


class GaugeReading(NamedTuple):
    """The studies by name and, if none gets a verdict, any other commands that fit the file."""

    studies: dict[str, Study | InputError]
    offers: list[Offer]


def read_gauge_studies(source: Readable, *, ask_if_unsure: bool, **options: Any) -> GaugeReading:
    """As `read_studies`, but a question offers the other doors too.

    With `ask_if_unsure`, units that are neither called parts nor differ as parts do raise one.
    """
    source = rereadable(source)
    try:
        studies = read_studies(source, **options)
        errors = [study for study in studies.values() if isinstance(study, NoGaugeStudy)]
        if len(errors) == len(studies):
            raise errors[0]
    except InputError as error:
        raise with_doors(error, source, options) from None
    read = [study for study in studies.values() if isinstance(study, Study)]
    doubts = [x for s in read for x in s.warnings if x.code == file_findings.PartsAssumed.code]
    if ask_if_unsure and read and len(doubts) == len(read):
        offers = other_doors(source, options, {"linearity", "precision"})
        raise asked_with(doubts[0].message, offers, source, _of_file(options))
    return GaugeReading(studies, doors_for(read, source, options))


def doors_for(studies: list[Study], source: Readable, options: Keywords) -> list[Offer]:
    """The doors for a file that was read, if none of its studies gets a verdict."""
    if not all(study.cautions for study in studies):
        return []
    cautions = {code for study in studies for code in study.cautions}
    doors = {door for code in cautions for door in _DOORS_BY_CAUTION.get(code, ())}
    if not doors:
        return []
    how_read = studies[0].source.options
    are_unlike = file_findings.ChosenLevels.code in cautions and how_read.get("layout") == LONG
    return other_doors(source, options, doors, series_by=how_read["unit"] if are_unlike else None)


def with_doors(error: InputError, source: Readable, options: Keywords) -> InputError:
    """The error as a question that offers other doors, if its cause may be the kind of study.

    Where another door fits, a way to read parts that only the table's shape backs is not offered.
    """
    if isinstance(error, CellError):
        return error  # Another door would only pass over the study that holds the bad cell.
    about_the_kind = isinstance(error, (Question, NoGaugeStudy)) or is_qdas(source)
    if not about_the_kind and not isinstance(error.__cause__, Question):
        return error
    is_backed = isinstance(error, Asked) and error.backing > Backing.SHAPE
    own = error.candidates if isinstance(error, Asked) and is_backed else []
    if isinstance(error, Asked) and error.backing == Backing.BOTH:
        return error
    if any(ON_FILE.intersection(offer.options) for offer in own):
        return error
    doors = other_doors(source, options, {"linearity", "precision", "type1"}, has_rival=is_backed)
    if not doors:
        return error
    offers = [*own[: MOST_OFFERS - 1], *doors[:1]] if own else doors
    doubt = f"{error.doubt} {_OTHER_KIND}" if isinstance(error, Question) else str(error)
    return asked_with(doubt, offers, source, _of_file(options))


def other_doors(
    source: Readable,
    options: Keywords,
    doors: set[str],
    has_rival: bool = False,
    series_by: str | None = None,
) -> list[Offer]:
    """Those of the `doors` that the file backs, from the most telling evidence down.

    `has_rival` says that the file can be read as parts too, which leaves less room for a guess.
    `series_by` is a column that is known to name unlike things, which no one series may pool.
    """
    given = {key: x for key, x in options.items() if key in (*ON_FILE, "value") and x}
    given |= {"header": 0} if options.get("header") == 0 else {}
    offers = list(_linearity(source, given)) if "linearity" in doors else []
    if offers:
        return offers[:MOST_OFFERS]
    of_runs = list(_precision(source, given)) if "precision" in doors else []
    by_labels = [offer for offer in of_runs if "layout" not in offer.options]
    given |= {"by": [series_by]} if series_by else {}
    of_series = list(_type1(source, given)) if "type1" in doors and not by_labels else []
    return (by_labels or of_series or ([] if has_rival else of_runs))[:MOST_OFFERS]


def _linearity(source: Readable, given: Keywords) -> Iterator[Offer]:
    """The readings lie near known values, and nothing else divides a standard's readings."""
    for options, studies in _ways(partial(studies_in, "linearity", source), given, StandardsStudy):
        first = studies[0]
        are_near = np.abs(first.biases).max() < np.ptp(first.references) / 4
        is_guessed = "header" in options.keys() - given.keys()
        if are_near and not is_guessed and not _pools_groups(first):
            yield Offer(f"A linearity study. {meaning(studies)}", options, "linearity")


def _precision(source: Readable, given: Keywords) -> Iterator[Offer]:
    """The file names sites, days or runs, or else its groups differ as little as runs do."""

    def read(options: Keywords) -> Mapping[str, object]:
        return read_precision_studies(source, **options)

    for options, studies in _ways(read, given, Study):
        anova, means = anova_of(studies[0]), np.abs([study.stats.mean for study in studies])
        are_named = bool({"site", "day", "run"}.intersection(anova.design.factors))
        are_alike = float(anova.ms_total) < _ALIKE * float(anova.ms["error"])
        are_levels = "by" not in options or means.max() > _LEVELS_APART * means.min()
        are_of_one_sample = any(
            study.stats.ms_total < (_MOST_CV * study.stats.mean) ** 2 for study in studies
        )
        are_runs = are_alike and are_levels and not anova.design.in_error
        if are_of_one_sample and (are_named or are_runs):
            yield Offer(f"A precision study. {meaning(studies)}", options, "precision")


def _type1(source: Readable, given: Keywords) -> Iterator[Offer]:
    """There are series long enough, whose readings nothing tells apart but their order."""
    for options, studies in _ways(partial(studies_in, "type1", source), given, StandardsStudy):
        first = studies[0]
        if first.readings < _FEWEST_IN_A_SERIES or _pools_groups(first):
            continue
        in_rows = first.source.options.get("layout") == "unit-rows"
        by_label = bool(first.source.options.get("where"))
        is_plain = in_rows or by_label or is_qdas(source)
        if is_plain or find_table(source, _of_file(options), rows_are_repeats)[0]:
            yield Offer(f"A Type 1 study. {meaning(studies)}", options, "type1")


def _ways(
    read: Callable[[Keywords], Mapping[str, object]], given: Keywords, kind: type[S]
) -> Iterator[tuple[Keywords, list[S]]]:
    """The options with which a door reads the file, and the studies that it then finds."""
    ways = [given]
    while ways:
        options = ways.pop(0)
        with suppress(InputError):
            try:
                outcomes = read(options)
            except Asked as asked:
                ways += [given | answer for answer in asked.answers if options is given]
                continue
            if studies := [each for each in outcomes.values() if isinstance(each, kind)]:
                yield options, studies


def _pools_groups(study: StandardsStudy) -> bool:
    return any(warning.code == StandardInGroups.code for warning in study.warnings)


def _of_file(options: Keywords) -> FileOptions:
    return FileOptions(**{key: x for key, x in options.items() if key in ON_FILE})
