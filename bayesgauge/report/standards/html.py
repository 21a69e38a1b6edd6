"""The report of a Type 1 or linearity study, with a page to sign."""

import itertools
from functools import partial
from typing import NamedTuple

from bayesgauge.analysis.standards.assessment import ACCEPTABLE, UNACCEPTABLE, StandardsAssessment
from bayesgauge.core.findings import Notice
from bayesgauge.io.names import characteristic_of
from bayesgauge.report import html, reproduce
from bayesgauge.report.overview import MOST_IN_FULL
from bayesgauge.report.pages import fitting_fields, fitting_warnings, readings_by_cell
from bayesgauge.report.plots import canvas
from bayesgauge.report.sections import Block, TextTable
from bayesgauge.report.standards import plots, tables, verdict
from bayesgauge.report.standards.overview import Characteristics
from bayesgauge.report.standards.reproduce import code
from bayesgauge.report.wording import word

_WIDE = (7.4, 2.2)  # inches, for page one
_SPARE_LINES = 14  # on page one, for what varies in length. The standards may follow later.
_MOST_READINGS, _ACROSS = 2000, 10


class _Study(NamedTuple):
    """The parts of one study's report. Those that begin with `first` are for its page one."""

    name: str
    style: str
    headline: str
    fitness: str
    by_custom: str
    chances: list[Block]
    next_step: str
    first_fields: list[tuple[str, str]]
    first_figure: html.Illustration | None
    first_tables: list[Block]
    first_warnings: list[Notice]
    more_warnings: list[str]
    figures: dict[str, html.Illustration]
    standards: list[Block]
    history: list[Block]
    warnings: list[Notice]
    checked: str
    methods: list[Block]
    fields: list[tuple[str, str]]
    readings: list[Block]
    facts: dict[str, str]
    code: str


def report(assessment: StandardsAssessment) -> str:
    study, kind = _study(assessment, in_full=True), verdict.TITLES[assessment.study.design]
    return html.render("standards.html", title=study.name, kind=kind, study=study)


def batch_report(overview: Characteristics) -> str:
    assessed = list(overview.in_order.values())
    verdicts = {each.decision.verdict for each in assessed}
    all_good = verdicts == {ACCEPTABLE} and not overview.errors
    return html.render(
        "standards_batch.html",
        title=f"{len(overview.outcomes):,} characteristics",
        kind=verdict.TITLES[assessed[0].study.design] if assessed else "Study of standards",
        info=assessed[0].settings.info or {} if assessed else {},
        overview=overview,
        style=ACCEPTABLE if all_good else UNACCEPTABLE if UNACCEPTABLE in verdicts else "",
        ranking=html.image(partial(plots.draw_ranking, overview, managed=False))
        if assessed
        else "",
        studies=[_study(each, place < MOST_IN_FULL) for place, each in enumerate(assessed)],
        most_plotted=MOST_IN_FULL,
    )


def notebook(assessment: StandardsAssessment) -> str:
    blocks = [*tables.bars(assessment), tables.estimates(assessment), *tables.standards(assessment)]
    said = f"{verdict.sentence(assessment)} {verdict.next_step(assessment)}"
    return html.for_notebook(assessment.study.name, blocks, said, map(word, assessment.findings))


def batch_notebook(overview: Characteristics) -> str:
    errors = itertools.starmap(Notice, overview.errors.items())
    return html.for_notebook("", [overview.text_table()], overview.tally(), errors)


def _study(assessment: StandardsAssessment, in_full: bool) -> _Study:
    warnings, fields = [word(finding) for finding in assessment.findings], _fields(assessment)
    first_warnings, more_warnings = fitting_warnings(warnings)
    lines = assessment.study.standards + len(assessment.decision.criteria) + len(fields) / 2
    on_page_one = lines + 2 * (len(warnings) + len(assessment.evidence)) <= _SPARE_LINES
    standards, leading = tables.standards(assessment), "bias" if assessment.line else "run"

    def figure(which: str) -> html.Illustration:
        size = _WIDE if which == leading else canvas.SIZE
        draw = partial(plots.draw, assessment, which, managed=False, size=size)
        return html.Illustration(html.image(draw), plots.CAPTIONS[which])

    drawn = [which for which in plots.CAPTIONS if in_full and not plots.lacking(assessment, which)]
    figures = {which: figure(which) for which in drawn}
    return _Study(
        name=assessment.study.name,
        style=assessment.decision.verdict,
        headline=verdict.headline(assessment),
        fitness=verdict.fitness(assessment),
        by_custom=verdict.by_custom(assessment),
        chances=tables.bars(assessment),
        next_step=verdict.next_step(assessment),
        first_fields=fitting_fields(fields),
        first_figure=figures.pop(leading, None),
        first_tables=[
            tables.estimates(assessment),
            *(standards if on_page_one else []),
            " ".join(tables.remarks(assessment)),
        ],
        first_warnings=first_warnings,
        more_warnings=more_warnings,
        figures=figures,
        standards=[] if on_page_one else standards,
        history=tables.history(assessment),
        warnings=warnings,
        checked=_checked(assessment),
        methods=tables.details(assessment),
        fields=[] if fields == fitting_fields(fields) else fields,
        readings=[tables.how_read(assessment), *(_readings(assessment) if in_full else [])],
        facts=reproduce.facts(assessment),
        code=code(assessment),
    )


def _fields(assessment: StandardsAssessment) -> list[tuple[str, str]]:
    """What the user said, and then what the study shows of itself."""
    study, given = assessment.study, assessment.settings.info or {}
    known = {
        "Characteristic": characteristic_of(study.source.values),
        "Study": verdict.size_in_words(study),
        **tables.given(assessment),
    }
    said = {name.casefold() for name in given}
    return [*given.items(), *((k, x) for k, x in known.items() if x and k.casefold() not in said)]


def _checked(assessment: StandardsAssessment) -> str:
    if assessment.repeatability.tied:
        return "Readings that tie cannot be checked for drift or outliers."
    more = ", a repeatability that changes with size, lack of fit" if assessment.line else ""
    outcome = "Anything found is above." if assessment.findings else "Nothing was found."
    return (
        f"The readings were checked for outliers, drift{more} and a coarse step. {outcome} A small "
        "study reveals only gross faults."
    )


def _readings(assessment: StandardsAssessment) -> list[Block]:
    """Every reading in the order given: in a row for each standard, or in tens if there is one."""
    study = assessment.study
    if study.readings > _MOST_READINGS:
        return [f"Over {_MOST_READINGS:,} readings are not listed."]
    by_standard = list(readings_by_cell(study.data).values())
    if assessment.line:
        rows = [
            [x, "  ".join(texts)] for x, texts in zip(study.data.labels, by_standard, strict=True)
        ]
        return [TextTable(["Reference", "Readings"], rows, numeric=False, verbatim=True)]
    rows = []
    for start in range(0, study.readings, _ACROSS):
        texts = by_standard[0][start : start + _ACROSS]
        rows.append([f"{start + 1} to {start + len(texts)}", "  ".join(texts)])
    return [TextTable(["Numbers", "Readings"], rows, numeric=False, verbatim=True)]
