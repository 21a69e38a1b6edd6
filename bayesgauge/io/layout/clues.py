"""What speaks for and against each way to read a table.

The points are set against the lead of 3 that a choice needs. A plain name outweighs all the
structure together. No one fact of structure is enough, so that how well the readings agree, which
is what the study is to find out, never decides alone.
"""

from collections.abc import Iterator
from enum import Enum
from itertools import combinations
from typing import NamedTuple

import numpy as np

from bayesgauge.io import names
from bayesgauge.io.layout import structure
from bayesgauge.io.layout.candidates import like_trials
from bayesgauge.io.layout.column_sets import UNNAMED, ColumnSet
from bayesgauge.io.layout.description import UNIT_ROWS, Layout
from bayesgauge.io.layout.uses import Use, label_role
from bayesgauge.io.table.columns import Column, pair_counts, varies_within

CLEAR = 3
MANY_UNITS = 5  # a study seldom has fewer units, or as many operators or trials


class Clue(Enum):
    STATED = 9, "you said so"
    NAMED_UNIT = 9, "the labels are called parts"
    NAMED_SAMPLE = 6, "the labels are called samples or lots"
    LIKE_LABELS = 3, "the labels are text, or numbers that fall as labels do"
    REPEATS_AGREE = 2, "readings with the same label agree"
    MANY = 1, "there are five labels or more"
    MOST = 1, "no other column has as many"
    NAMED_OTHER = -1, "the labels are called something else"
    COARSER = -2, "another column divides these labels further"
    UNLABELLED = -2, "nothing labels the rows as units"
    UNEXPLAINED = -3, "nothing says why these labels have several rows of trials"
    ROWS_ARE_CELLS = -6, "two other labels cross, as parts and operators do"
    NAMED_TRIAL = -4, "the labels are called trials"
    NAMED_OPERATOR = -8, "the labels are called operators"

    TRIAL_HEADERS = 7, "the headers name trials"
    UNIT_HEADERS = 7, "the headers name parts"
    SHORT_HEADERS = 2, "the headers are bare numbers or letters"
    NUMBERED_HEADERS = 1, "the headers are numbered"
    ALIKE = 2, "the columns lie at one level"
    SUMMED_UP = 2, "a statistic is computed along each row"
    ROW_AN_OPERATOR = 2, "a label that is not a count tells a unit's rows apart"
    TRIAL_ROWS = 2, "the rows are labelled as trials"
    WIDER_THAN_TALL = 2, "many columns of one size outnumber the rows' labels"
    IN_THE_CORNER = -2, "the word for parts stands over the rows' labels"
    HALF_LEFT = -2, "it leaves out half of the numbers"
    LIKE_PARTS = -2, "the characteristics are numbered like parts, and of one size"
    TRIALS_TWICE = -4, "a column numbers the trials already"
    NAMELESS = -4, "the characteristics have no names"
    UNLIKE = -5, "the columns differ as trials would not"
    UNITS_TWICE = -7, "the parts or trials are named the other way round"

    OPERATORS_NAMED = 9, "its header or its cells say so"
    CROSSES = 3, "a few labels cross the units, with repeats under each"
    AGREE_BY_PART = 2, "the sets of columns agree part by part"
    COUNTS_TRIALS = -3, "the labels count 1, 2, 3 as trials would"

    def __init__(self, points: int, reason: str) -> None:
        self.points, self.reason = points, reason


UNIT_CLUES = list(Clue)[: list(Clue).index(Clue.TRIAL_HEADERS)]
_BY_ROLE = {
    "unit": [Clue.NAMED_UNIT],
    "sample": [Clue.NAMED_SAMPLE],
    "lot": [Clue.NAMED_SAMPLE],
    "trial": [Clue.LIKE_LABELS, Clue.NAMED_TRIAL],
    "operator": [Clue.LIKE_LABELS, Clue.NAMED_OPERATOR],
}


class Weighed(NamedTuple):
    layout: Layout
    clues: list[Clue]


def weigh(layout: Layout) -> list[Clue]:
    request = layout.request
    if layout.transposed:
        return list(_for_columns(layout))
    found = [Clue.STATED] if request.unit is not None else list(_for_unit(layout, layout.unit))
    if layout.shape != UNIT_ROWS:
        return found + list(_for_characteristics(layout))
    found += [] if {Clue.STATED, Clue.NAMED_UNIT} & set(found) else _for_rows(layout)
    found += [Clue.STATED] if request.one and request.value else []
    sets = [list(_for_trials(layout, f)) for f in layout.characteristics if len(f.columns) > 1]
    return found + min(sets, key=points)


def points(clues: list[Clue]) -> int:
    return sum(clue.points for clue in clues)


def _for_unit(layout: Layout, unit: Column | None) -> Iterator[Clue]:
    if unit is None:
        yield Clue.UNLABELLED
        return
    role, rows = label_role(unit), layout.table.GLANCE
    # A bare count may be one of trials, with the units across, unless it is long and has a name.
    few, across = unit.levels.size < MANY_UNITS, unit.levels.size < len(layout.readings)
    both = names.mentions(unit.name, "trial") and names.mentions(unit.name, "unit", "sample")
    if layout.repeated:
        vague = few and across and _one_stem(layout.readings)
    else:
        vague = few or across or both or not unit.name
    counted = not role and structure.counts_up(unit)
    if vague and (counted or (unit.numeric and not unit.name and not unit.zero_padded)):
        yield Clue.UNLABELLED
        return
    if role in _BY_ROLE:
        yield from _BY_ROLE[role]
    elif layout.uses[unit].use not in (Use.READINGS, Use.OTHER) or structure.is_regular(unit):
        yield from [Clue.LIKE_LABELS, *([Clue.NAMED_OTHER] if role else [])]
    numbers = [c for c in layout.readings[:5] if c.kind == "whole" and layout.readings[1:]]
    labels = [*layout.labels, *filter(structure.is_regular, numbers)]
    rivals = [column for column in labels if column.levels.size <= len(layout.table.rows) / 2]
    finer = [c for c in rivals if c.levels.size > unit.levels.size]
    if unit.levels.size >= MANY_UNITS and layout.uses[unit].use is not Use.ORDER:
        yield from [Clue.MANY, *([] if finer else [Clue.MOST])]
    if any(not varies_within(c.codes[:rows], unit.codes[:rows]) for c in finer):
        yield Clue.COARSER
    tested = [column for column in layout.readings if column not in labels][:5]
    if layout.repeated and any(
        structure.repeats_agree(layout.table, [column], layout.cells) for column in tested
    ):
        yield Clue.REPEATS_AGREE


def _for_rows(layout: Layout) -> list[Clue]:
    """Whether a row of trials is all of a unit's readings, or one operator's share of them."""
    if layout.repeated:
        return [] if any(_one_row_each(layout, c) for c in layout.labels) else [Clue.UNEXPLAINED]
    labels = [c for c in layout.labels if c.levels.size <= len(layout.table.rows) / 2][:6]
    cells = any(structure.once_each(*pair) for pair in combinations(labels, 2))
    return [Clue.ROWS_ARE_CELLS] if cells else []


def _one_row_each(layout: Layout, label: Column) -> bool:
    """Whether each unit has one row under each of a few labels."""
    few = label.levels.size <= len(layout.table.rows) / 2
    return few and bool(pair_counts(layout.cells, label.codes).max() == 1)


def _for_characteristics(layout: Layout) -> Iterator[Clue]:
    bare = not layout.repeated and all(column.name.isdecimal() for column in layout.readings)
    if len(layout.readings) > 1 and (bare or not layout.table.has_header):
        yield Clue.NAMELESS
    if layout.unit and _one_stem(layout.readings) and _outnumber(layout, [layout.unit]):
        yield Clue.LIKE_PARTS


def _for_trials(layout: Layout, column_set: ColumnSet) -> Iterator[Clue]:
    table, columns, plain = layout.table, column_set.columns, column_set.plainly_trials
    if plain or column_set.perhaps_trials:
        yield Clue.TRIAL_HEADERS if plain else Clue.SHORT_HEADERS
    elif column_set.name != UNNAMED:
        yield Clue.UNITS_TWICE if _names_units(columns[0]) else Clue.NUMBERED_HEADERS
    labels = [*layout.labels, *filter(None, [layout.unit])]
    if layout.trial or "trial" in map(label_role, labels):
        yield Clue.TRIALS_TWICE
    unrelated = column_set.name == UNNAMED and table.has_header
    if plain:
        excused = column_set.operators or not layout.repeated or structure.alike(table, columns)
        yield from [] if excused else [Clue.UNLIKE]
    elif not like_trials(layout, columns) or (layout.repeated and unrelated):
        yield Clue.UNLIKE
    elif layout.repeated:
        apart = (c for c in layout.labels if _one_row_each(layout, c))
        if any(
            label_role(c) == "operator" or not (c.role or structure.counts_up(c)) for c in apart
        ):
            yield Clue.ROW_AN_OPERATOR
    else:
        yield Clue.ALIKE
        if layout.spare_for(Use.COMPUTED) and len(table.rows) >= MANY_UNITS:
            yield Clue.SUMMED_UP
        if len(layout.open) >= len(layout.readings):
            yield Clue.HALF_LEFT


def _for_columns(layout: Layout) -> Iterator[Clue]:
    columns, labels = layout.readings, layout.labels
    stems = {names.stem_of(column.name)[0] for column in columns}
    roles = {label_role(column) for column in labels} | ({"trial"} if layout.trial else set())
    if any(map(_names_units, columns[:50])):
        yield Clue.UNIT_HEADERS
    elif any(names.names_trials(stem) or names.role(stem) == "operator" for stem in stems):
        yield Clue.UNITS_TWICE
    elif layout.table.has_header and all(len(stem) < 2 for stem in stems):
        yield Clue.SHORT_HEADERS
    if roles & {"unit", "sample", "lot"}:
        corner = len(labels) == 1 and stems == {""} and labels[0].counts.max() == 1
        yield Clue.IN_THE_CORNER if corner else Clue.UNITS_TWICE
    # Trials count from 1 for each operator, and there are few of either.
    few = len(labels) == 2 and all(column.levels.size < MANY_UNITS for column in labels)
    restarting = few and structure.counts_up(labels[1]) and structure.once_each(*labels)
    once = all(c.counts.max() == 1 or label_role(c) == "operator" for c in labels)
    if restarting or ("trial" in roles and (once or "operator" in roles)):
        yield Clue.TRIAL_ROWS
    if labels and _outnumber(layout, labels):
        yield Clue.WIDER_THAN_TALL


def _names_units(column: Column) -> bool:
    return any(names.names_units(names.stem_of(text)[0]) for text in (column.name, column.group))


def _one_stem(columns: list[Column]) -> bool:
    return len({names.stem_of(c.name)[0] for c in columns}) == 1 and bool(columns[0].name)


def _outnumber(layout: Layout, labels: list[Column]) -> bool:
    """Whether there are many columns, more than there are labels, and all of about one size."""
    count = len(layout.readings)
    if count < MANY_UNITS or any(column.levels.size >= count for column in labels):
        return False
    sizes = np.abs(layout.table.glance(layout.readings[:50])).ravel()
    return bool(np.fmax.reduce(sizes) < 1.5 * np.fmin.reduce(sizes))
