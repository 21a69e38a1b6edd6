"""The report of a precision study, with a page to sign."""

import itertools
from functools import partial
from typing import NamedTuple

from bayesgauge.analysis.precision.assessment import NOT_VERIFIED, VERIFIED, PrecisionAssessment
from bayesgauge.core.findings import Notice
from bayesgauge.io.names import characteristic_of
from bayesgauge.report import html, reproduce, sections
from bayesgauge.report.overview import MOST_IN_FULL
from bayesgauge.report.pages import fitting_fields, fitting_warnings
from bayesgauge.report.precision import plots, tables
from bayesgauge.report.precision.overview import Samples
from bayesgauge.report.precision.wording import (
    headline,
    sentences,
    size_in_words,
    what_follows,
)
from bayesgauge.report.sections import Block

_MOST_SOURCES_ON_PAGE_ONE = 4
_LINES_FOR_TABLES = 4  # at most, beyond those of a gauge study's page one
_PLOT_SIZE = (4.6, 2.4)  # inches, for which page one has room
_STYLES = {VERIFIED: "acceptable", NOT_VERIFIED: "unacceptable", None: ""}  # classes of the CSS


class _Sample(NamedTuple):
    """The parts of one sample's report. Those that begin with `first` are for its page one."""

    name: str
    style: str
    headline: str
    what_follows: str
    first_fields: list[tuple[str, str]]
    first_tables: list[Block]
    first_warnings: list[Notice]
    more_warnings: list[str]
    figures: dict[str, html.Illustration]
    laboratories: list[Block]
    history: list[Block]
    warnings: list[Notice]
    methods: list[Block]
    fields: list[tuple[str, str]]
    results: list[Block]
    facts: dict[str, str]
    code: str


def report(assessment: PrecisionAssessment) -> str:
    sample = _sample(assessment, in_full=True)
    return html.render("precision.html", title=sample.name, sample=sample)


def batch_report(samples: Samples) -> str:
    assessed = list(samples.assessed.values())
    verdicts = {each.verdict for each in assessed}
    overall = NOT_VERIFIED if NOT_VERIFIED in verdicts else None
    profile = html.image(partial(plots.draw_profile, samples, managed=False)) if assessed else ""
    return html.render(
        "precision_batch.html",
        title=f"{len(samples.outcomes):,} samples",
        info=assessed[0].settings.info or {} if assessed else {},
        overview=samples,
        style=_STYLES[VERIFIED if verdicts == {VERIFIED} and not samples.errors else overall],
        profile=html.Illustration(profile, plots.PROFILE_CAPTION),
        samples=[_sample(each, place < MOST_IN_FULL) for place, each in enumerate(assessed)],
        most_plotted=MOST_IN_FULL,
    )


def notebook(assessment: PrecisionAssessment) -> str:
    blocks = [
        size_in_words(assessment.study),
        *tables.precision(assessment),
        *tables.claims(assessment),
    ]
    words = sentences(assessment)
    return html.for_notebook(assessment.study.name, blocks, words.verdict, words.warnings)


def batch_notebook(samples: Samples) -> str:
    errors = itertools.starmap(Notice, samples.errors.items())
    return html.for_notebook("", [*samples.precision(), *samples.claims()], samples.tally(), errors)


def _sample(assessment: PrecisionAssessment, in_full: bool) -> _Sample:
    warnings, fields = sentences(assessment).warnings, _fields(assessment)
    first_warnings, more_warnings = fitting_warnings(warnings, fields, _LINES_FOR_TABLES)
    components = tables.components(assessment)
    on_page_one = len(components.rows) <= _MOST_SOURCES_ON_PAGE_ONE
    drawn = [which for which in plots.CAPTIONS if in_full and not plots.lacking(assessment, which)]
    return _Sample(
        name=assessment.study.name,
        style=_STYLES[assessment.verdict],
        headline=headline(assessment),
        what_follows=what_follows(assessment),
        first_fields=fitting_fields(fields),
        first_tables=[
            *tables.claims(assessment),
            *tables.precision(assessment),
            *([components] if on_page_one else []),
            *tables.limits_between_results(assessment),
            tables.method(assessment),
        ],
        first_warnings=first_warnings,
        more_warnings=more_warnings,
        figures={
            which: html.Illustration(
                html.image(partial(plots.draw, assessment, which, managed=False, size=_PLOT_SIZE)),
                plots.CAPTIONS[which],
            )
            for which in drawn
        },
        laboratories=tables.laboratories(assessment),
        history=sections.history(assessment),
        warnings=warnings,
        methods=[
            *([] if on_page_one else [components]),
            *tables.details(assessment),
            *sections.inference(assessment),
        ],
        fields=[] if fields == fitting_fields(fields) else fields,
        results=[
            " ".join(assessment.study.source.notes),
            *(tables.results(assessment) if in_full else []),
        ],
        facts=reproduce.facts(assessment),
        code=reproduce.precision_code(assessment),
    )


def _fields(assessment: PrecisionAssessment) -> list[tuple[str, str]]:
    """What the user said, and then what the study shows of itself."""
    source, given = assessment.study.source, assessment.settings.info or {}
    known = {
        "Quantity": characteristic_of(source.values),
        "Study": size_in_words(assessment.study),
        "Mean": f"{tables.mean_in_words(assessment)} {source.measured_in}".rstrip(),
    }
    said = {name.casefold() for name in given}
    return [*given.items(), *((k, x) for k, x in known.items() if x and k.casefold() not in said)]
