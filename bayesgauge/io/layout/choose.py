"""Taking the way to read a table that stands clear of the others, or asking."""

import math
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from bayesgauge.core import file_findings
from bayesgauge.core.errors import Answer, InputError
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.text import quoted
from bayesgauge.io import names
from bayesgauge.io.layout import structure
from bayesgauge.io.layout.candidates import list_layouts
from bayesgauge.io.layout.clues import CLEAR, Clue, Weighed, points, weigh
from bayesgauge.io.layout.column_sets import (
    ColumnSet,
    find_column_sets,
    merge_operators,
    value_columns,
)
from bayesgauge.io.layout.description import LONG, UNIT_COLUMNS, UNIT_ROWS, Layout, Request
from bayesgauge.io.layout.further_factors import gauge_factors
from bayesgauge.io.layout.operators import list_operators
from bayesgauge.io.layout.uses import Role, Use, first_uses, label_role
from bayesgauge.io.table.columns import Column, combine, pair_counts, varies_within
from bayesgauge.io.table.table import Table

_MOST_OFFERED = 6
_FORBIDDING = {Clue.UNITS_TWICE, Clue.NAMED_OPERATOR}


class Choice(NamedTuple):
    """The clues are for the shape and units, and for the operators. `others` choose the rivals."""

    layout: Layout
    clues: list[Clue]
    operator_clues: list[Clue]
    others: list[Answer]


class NoStudy(InputError):
    """No way of reading the table repeats a unit."""


def choose_layout(table: Table, request: Request) -> Choice:
    listed = [Weighed(layout, weigh(layout)) for layout in list_layouts(_as_stated(table, request))]
    if not listed:
        raise NoStudy
    # Where the user gave the shape, or there is one way only, little evidence is needed.
    least = -math.inf if request.layout else CLEAR if listed[1:] else 0
    (layout, clues), others = _clear(listed, least)
    if layout.shape == LONG and len(layout.readings) > 1 and not layout.repeated:
        raise NoStudy
    (layout, operator_clues), more = _clear(list_operators(layout), least=0)
    return Choice(_completed(layout), clues, operator_clues, others + more)


def _as_stated(table: Table, request: Request) -> Layout:
    """A layout with only the columns that the user named."""
    if request.layout == UNIT_COLUMNS and request.unit is not None:
        raise InputError("With --layout unit-columns the headers name the units. Leave out --unit.")
    factors, request = gauge_factors(table, request)
    each_row = request.unit == "row" and not names.matches("row", [c.label for c in table.columns])
    unit = None if each_row else _find(table, request.unit, "--unit")
    trial = _find(table, request.trial, "--trial")
    operator = _find(table, request.operator, "--operator")
    by = dict.fromkeys(_find(table, name, "--by") for name in request.by)
    values = value_columns(table, request.value)
    # The units and the operators may be named again, to nest them or to give their terms.
    again = {operator, None if unit in factors.alone else unit}
    further = [column for column in factors.columns if column not in again]
    named = [column for column in (unit, trial, operator, *by, *values, *further) if column]
    if len(set(named)) < len(named):
        raise table.error(
            "a column is named twice among --unit, --value, --trial, --operator, --by and the "
            "factors."
        )
    uses, taken = first_uses(table), set(named)
    free = [c for c in uses if c not in taken and uses[c].use not in (Use.COPY, Use.SIDE)]
    sets = find_column_sets(values or [c for c in free if not structure.is_count(c)])
    if None not in by:  # which stands for the operators in the headers
        sets = merge_operators(sets)
    elif not request.one and all(len(found.operators) > 1 for found in sets):
        sets = []
    uses |= {c: Role(Use.READINGS, "numbered like its neighbours") for f in sets for c in f.columns}
    unwanted = [column for column in free if values and uses[column].use is Use.READINGS]
    uses |= dict.fromkeys(unwanted, Role(Use.OTHER, "not among --value"))
    uses |= dict.fromkeys(named, Role(Use.LABEL, Clue.STATED.reason))
    uses |= dict.fromkeys(values, Role(Use.READINGS, Clue.STATED.reason))
    base = Layout(
        table, request, uses, sets, unit=unit, trial=trial, operator=operator, named=factors
    )
    features = [column for column in base.labels if column.role == "characteristic"]
    return replace(base, by=list(dict.fromkeys([*filter(None, by), *features])))


def _find(table: Table, name: str | int | None, option: str) -> Column | None:
    """None for "operator" too, if it is the headers that name the operators."""
    if names.role(str(name)) == "operator" and all(c.role != "operator" for c in table.columns):
        name = None if len(ColumnSet("", table.columns).operators) > 1 else name
    return None if name is None else table.find(name, option)


def _clear(listed: list[Weighed], least: float) -> tuple[Weighed, list[Answer]]:
    """The candidate with the `least` points and a clear lead, and the answers for its rivals."""
    ranked: list[Weighed] = []
    for candidate in sorted(listed, key=lambda candidate: -points(candidate.clues)):
        if len(ranked) < _MOST_OFFERED and not any(_same(candidate.layout, x) for x, _ in ranked):
            ranked.append(candidate)
    best, score = ranked[0].layout, points(ranked[0].clues)
    close = [layout for layout, clues in ranked if points(clues) > score - CLEAR]
    # Structure is weak on the shape, so other shapes are offered unless a plain name forbids them.
    possible = [layout for layout, clues in ranked if not _FORBIDDING & set(clues)]
    if close == [best] and score >= least and not best.doubt:
        return ranked[0], [_answer(x, [best, *possible]) for x in possible if x is not best]
    close += {layout.shape: layout for layout in reversed(possible)}.values()
    close = [layout for layout, _ in listed if layout in close]  # in no order of merit
    raise best.table.question(best.doubt or _doubt(close), [_answer(x, close) for x in close])


def _same(one: Layout, other: Layout) -> bool:
    """Whether two layouts give the same studies, as two spellings of the same labels do."""
    columns = [[found.columns for found in layout.characteristics] for layout in (one, other)]
    if (one.shape, columns[0]) != (other.shape, columns[1]):
        return False
    people = [layout.operator.codes if layout.operator else () for layout in (one, other)]
    same_people = np.array_equal(people[0], people[1]) and one.operator_of == other.operator_of
    return np.array_equal(one.cells, other.cells) and same_people


def _answer(layout: Layout, among: list[Layout]) -> Answer:
    """The options that tell this layout from the others."""
    if any(x.operator is not layout.operator or x.operator_of != layout.operator_of for x in among):
        pooled: Answer = {"design": "crossed" if layout.operator_of else "one-way"}
        return {"operator": layout.operator.option} if layout.operator else pooled
    answer: Answer = {} if all(x.shape == LONG for x in among) else {"layout": layout.shape}
    rivals = any(x.shape == layout.shape and x.unit is not layout.unit for x in among)
    if layout.unit and (rivals or layout.shape == LONG):
        answer["unit"] = layout.unit.option
    if layout.doubt:
        answer["value"] = [column.option for column in layout.readings]
    return answer


def _doubt(layouts: list[Layout]) -> str:
    if len({(layout.operator, bool(layout.operator_of)) for layout in layouts}) > 1:
        return "it is not clear who the operators are, or whether there are any."
    if all(layout.shape == LONG for layout in layouts):
        units = " or ".join(quoted([layout.unit.label]) for layout in layouts if layout.unit)
        return f"it is not clear whether {units} identifies the units."
    return "it is not clear which readings are repeats of one unit."


def _completed(layout: Layout) -> Layout:
    """With its column of trial numbers, and the spare columns that divide a unit's readings."""
    factors = [*filter(None, [layout.operator]), *layout.further]
    cells = reduce(combine, (column.codes for column in factors), layout.cells)
    trials = (column for column in layout.labels if _numbers_trials(layout, column, cells))
    layout = replace(layout, trial=layout.trial or next(trials, None))
    (first, *others), warnings = layout.characteristics, list(layout.warnings)
    plain = first.plainly_trials or first.perhaps_trials or not layout.table.has_header
    if layout.shape == UNIT_ROWS and not (others or plain or layout.as_trials):
        warnings.append(file_findings.LayoutAssumed([column.label for column in first.columns]))
    counters = [x for x in (layout.operator, layout.trial) if x and not label_role(x)]
    if counters[1:] and layout.request.trial is None and structure.counts_up(counters[0]):
        warnings.append(file_findings.TrialsAssumed(*(column.label for column in counters)))
    groupings = [column for column in layout.spare if _divides(layout, column, cells)]
    return replace(layout, warnings=warnings, groupings=groupings)


def _numbers_trials(layout: Layout, column: Column, cells: Array) -> bool:
    """A column whose numbers come round again is a grouping, whatever its name."""
    if label_role(column) != "trial":
        has_factors = layout.operator or layout.further
        vague = column.role in ("sample", "value") or not column.name
        vague = vague or (
            not column.role and (bool(has_factors) or names.names_identifiers(column.name))
        )
        counts = vague and layout.shape != UNIT_ROWS and structure.counts_up(column)
        return bool(counts and pair_counts(cells, column.codes).max() == 1)
    for other in layout.labels:
        if label_role(other) != "trial" and other.levels.size <= len(cells) / 2:
            cells = combine(cells, other.codes)
    counts_rows = layout.unit and column.counts.max() == 1
    return not counts_rows and bool(np.mean(pair_counts(cells, column.codes) > 1) <= 0.5)


def _divides(layout: Layout, column: Column, cells: Array) -> bool:
    if layout.uses[column].use in (Use.NOTE, Use.SPEC, Use.AMBIENT, Use.SETTING, Use.OTHER):
        # A description or a nominal size may be all that tells two characteristics apart.
        return structure.crosses(column, cells, least=2)
    if column not in layout.labels or (label_role(column) == "operator" and not layout.operator):
        return False
    return column.levels.size <= len(cells) / 2 and varies_within(cells, column.codes)
