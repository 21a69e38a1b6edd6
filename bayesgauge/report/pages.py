"""What goes on the pages of one study's report."""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bayesgauge.analysis import deferred
from bayesgauge.analysis.assessment import Assessment
from bayesgauge.core import findings
from bayesgauge.core.data.limits import one_limit
from bayesgauge.core.data.readings import Readings
from bayesgauge.core.data.study import design_of
from bayesgauge.core.findings import Notice
from bayesgauge.core.text import one_line
from bayesgauge.io.names import characteristic_of
from bayesgauge.report import advice, engineer, sections, verdict
from bayesgauge.report.answer import Answer, answer, reasons_in_answer
from bayesgauge.report.numbers import half_width, span, to_uncertainty
from bayesgauge.report.remarks import remarks_on
from bayesgauge.report.sections import Block, TextTable
from bayesgauge.report.sources import factor_name, plural, size_of
from bayesgauge.report.wording import word

# What page one has room for, on A4 and on Letter. The rest follows on later pages.
_FIELD_LINES, _FIELD_WIDTH, _WARNING_LINES, _WARNING_WIDTH = 14, 38, 7, 125
_LINES_FOR_FURTHER_FACTORS = 6
_MOST_READINGS, _MOST_ACROSS = 2000, 12


class FirstPage(NamedTuple):
    """`warnings` may be cut short, and `more_warnings` are the codes that did not fit."""

    fields: list[tuple[str, str]]
    answer: Answer
    tables: list[Block]
    warnings: list[Notice]
    more_warnings: list[str]
    next_step: list[str]


def first_page(found: Assessment, search: bool) -> FirstPage:
    """Without a verdict it has no figures, which would only be quoted."""
    fields, given = fitting_fields(studied(found)), answer(found)
    notices = [x for x in map(word, found.findings) if x not in reasons_in_answer(found)]
    if found.decision.withheld:
        notices = [x for x in notices if x in found.study.warnings or not found.misleads]
        return FirstPage(fields, given, [], *fitting_warnings(notices, fields), next_step=[])
    lines_taken = _LINES_FOR_FURTHER_FACTORS if design_of(found.study).further_factors else 0
    warnings, more_warnings = fitting_warnings(notices, fields, lines_taken)
    history = [one_line(text, 250) for text in engineer.history_used(found)]
    return FirstPage(
        fields=fields,
        answer=given._replace(customary=[*given.customary, *_scope(found)]),
        tables=[
            engineer.full_components(found),
            engineer.other_measures(found),
            " ".join([*_notes(found), *history]),
        ],
        warnings=warnings,
        more_warnings=more_warnings,
        next_step=advice.next_step(found, search),
    )


def _scope(found: Assessment) -> list[str]:
    not_measured = remarks_on(found).not_measured
    return [not_measured] if not_measured and not sections.is_pooled(found) else []


def _notes(found: Assessment) -> list[str]:
    missed = any(x.code == findings.RangesMissInteraction.code for x in found.findings)
    quote = "" if missed else ", and is the figure to quote"
    notes = [
        f"%R&R is the gauge's %Study var by {engineer.method(found)}{quote}. "
        "Confidence intervals use this study alone."
    ]
    if found.table.bayesian:
        notes.append(
            '"Bayesian" is the same quantity at the middle of its likely ("credible") range. The '
            "chances rest on that."
        )
    if remark := remarks_on(found).on_page_one:
        notes.append(remark)
    if one_limit([found.limits]):
        notes.append(
            "With one limit, %Tolerance sets half the spread against the room from the mean to it."
        )
    return notes


def fitting_warnings(
    notices: list[Notice], fields: Sequence[tuple[str, str]] = (), lines_taken: int = 0
) -> tuple[list[Notice], list[str]]:
    """Those that page one has room for, cut short if need be, and the codes of the rest.

    `lines_taken` is how much longer the rest of the page is than a crossed study's. The `fields`
    stand two abreast, and make up for that with any room that they leave.
    """
    left_by_fields = max(_FIELD_LINES - sum(_lines_of(fields)), 0) // 2
    room = _WARNING_LINES - max(lines_taken - left_by_fields, 0)
    if sum(len(x.message) // _WARNING_WIDTH + 1.3 for x in notices) > room + 1:
        notices = [Notice(x.code, _first_sentence(x.message)) for x in notices]
    lines = np.cumsum([len(x.code + x.message) // _WARNING_WIDTH + 1 for x in notices])
    fitting = int(np.count_nonzero(lines <= room))
    return notices[:fitting], [notice.code for notice in notices[fitting:]]


def _first_sentence(message: str) -> str:
    return one_line(re.split(r"(?<=[.!]) (?=[A-Z])", message)[0], 2 * _WARNING_WIDTH - 30)


def studied(found: Assessment) -> list[tuple[str, str]]:
    """What the user said, and then what the study shows of itself."""
    study, limits, given = found.study, found.limits, found.settings.info or {}
    unit = f" {study.source.measured_in}".rstrip()
    ends = {"from": limits.lsl, "up to": limits.usl, "tolerance": limits.tolerance}
    known = {
        "Characteristic": characteristic_of(study.source.values),
        "Study": size_of(study) + remarks_on(found).after_size,
        "Operators": ", ".join(study.data.operator_labels) if study.data else "",
        "Limits": " ".join(f"{side} {x:.12g}" for side, x in ends.items() if x is not None)
        + unit * limits.given,
    }
    said = {name.casefold() for name in given}
    return [*given.items(), *((k, x) for k, x in known.items() if x and k.casefold() not in said)]


def fitting_fields(all_fields: list[tuple[str, str]]) -> list[tuple[str, str]]:
    """Those that page one has room for."""
    fields = [(one_line(k, 28), one_line(x, 2 * _FIELD_WIDTH - 1)) for k, x in all_fields]
    lines = np.cumsum(_lines_of(fields))
    if lines[-1] <= _FIELD_LINES:
        return fields
    return [*fields[: np.count_nonzero(lines < _FIELD_LINES)], ("More", "See The readings")]


def _lines_of(fields: Sequence[tuple[str, str]]) -> list[int]:
    return [max(len(name) // 15, len(value) // _FIELD_WIDTH) + 1 for name, value in fields]


def biases(assessment: Assessment) -> list[Block]:
    """Tabulate the bias of each operator, and of any other level, with its confidence interval."""
    rows = deferred.biases(assessment)
    if not rows:
        return []
    scale = half_width(row.interval for row in rows)
    design, factors = design_of(assessment.study), list(dict.fromkeys(row.factor for row in rows))
    whose = "Level" if factors[1:] else factor_name(factors[0]).capitalize()
    header = [whose, "Bias", f"{sections.level(assessment)} confidence"]
    cells = [
        [
            f"{factor_name(row.factor).capitalize()} {row.level}" if factors[1:] else row.level,
            to_uncertainty(row.estimate, scale),
            span(row.interval, scale),
        ]
        for row in rows
    ]
    note = ""
    if design.above_units:
        owners = plural(factor_name(design.above_units[0].name))
        note = f"In a nested study they include the differences between the {owners}' parts."
    return [TextTable(header, cells, note, verbatim=True)]


def methods(found: Assessment) -> list[Block]:
    words, rules = verdict.sentences(found), [x.rule for x in found.decision.outcomes.values()]
    cuts = [f"{rule.label} at {', '.join(f'{cut:g}' for cut in rule.cuts)}" for rule in rules]
    blocks = [
        f"Classical values are estimates by {engineer.method(found)}, with exact intervals where "
        "there are any, and else modified large-sample or generalised ones. Bayesian values are "
        "posterior medians.",
        *sections.anova(found),
        *([engineer.full_components(found, None)] if engineer.full_components(found).note else []),
        *sections.headline(found),
        *sections.other_parameters(found),
        *words.differences,
        *sections.tests(found, words),
        *sections.rules(found),
        f"The classes change, best first, for {'; '.join(cuts)}.",
        *sections.inference(found),
        *sections.sensitivity(found),
    ]
    return engineer.in_words(found, blocks)


def readings(found: Assessment) -> list[Block]:
    """List every reading, with every digit that was read, in a row for each part if that fits."""
    data = found.study.data
    if data is None or found.study.readings > _MOST_READINGS:
        return [] if data is None else [f"Over {_MOST_READINGS:,} readings are not listed."]
    design, by_cell = data.design, readings_by_cell(data)
    labels = [data.factors[name].labels for name in design.factors]
    trials = max(map(len, by_cell.values()))
    columns = list(itertools.product(*(range(len(of_factor)) for of_factor in labels[1:])))

    def named(cell: tuple[int, ...]) -> list[str]:
        return [of_factor[level] for of_factor, level in zip(labels, cell, strict=True)]

    if trials * len(columns) > _MOST_ACROSS or design.above_units:
        header = [*(factor_name(name).capitalize() for name in design.factors), "Readings"]
        rows = [[*named(cell), "  ".join(texts)] for cell, texts in by_cell.items()]
        return [TextTable(header, rows, numeric=False, verbatim=True)]

    header, rows = ["Part"], [[label] for label in labels[0]]
    for column in columns:
        _, *names = named((0, *column))
        header += [" ".join([*names, str(trial + 1)]) for trial in range(trials)]
        for unit, row in enumerate(rows):
            texts = by_cell.get((unit, *column), [])
            row += texts + [""] * (trials - len(texts))
    return [TextTable(header, rows, verbatim=True)]


def readings_by_cell(data: Readings) -> dict[tuple[int, ...], list[str]]:
    """By the levels of each cell, its readings as text, in the order of their trials."""
    values, factors = data.values, [data.factors[name] for name in data.design.factors]
    digits = next((n for n in range(13) if np.allclose(values.round(n), values, 1e-14, 0)), None)
    trial = np.arange(values.size) if data.trial is None else data.trial
    by_cell: dict[tuple[int, ...], list[str]] = {}
    for i in np.lexsort([trial, *(factor.codes for factor in reversed(factors))]):
        text = f"{values[i]:.15g}" if digits is None else f"{values[i]:.{digits}f}"
        cell = tuple(int(factor.codes[i]) for factor in factors)
        by_cell.setdefault(cell, []).append(text)
    return by_cell
