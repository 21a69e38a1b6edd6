"""What each column could be, by its name and its cells."""

import re
from collections import Counter
from enum import Enum
from typing import NamedTuple, TypeAlias

import numpy as np

from bayesgauge.core.numerics.arrays import Array
from bayesgauge.io import names
from bayesgauge.io.formats.cells import NUMBER, kind_of
from bayesgauge.io.layout.structure import (
    cell_labels,
    climbs,
    counts_in_cycles,
    counts_within,
    crosses,
    is_count,
    is_flag,
    is_regular,
)
from bayesgauge.io.table.columns import Column, varies_within
from bayesgauge.io.table.table import Table


class Use(Enum):
    READINGS = "readings"
    LABEL = "labels or notes"
    NOTE = "notes"
    SUMMARY = "statistics, not readings"
    COMPUTED = "computed from other columns"
    SPEC = "limits or nominal values"
    ORDER = "row numbers"
    DATE = "dates or times"
    AMBIENT = "conditions"
    SETTING = "settings"
    MEASURE = "units of measurement"
    FLAG = "pass or fail flags"
    CELL = "labels made of two others"
    COPY = "copies of other columns"
    SIDE = "a side table"
    EMPTY = "empty"
    OTHER = "other numbers"


class Role(NamedTuple):
    use: Use
    why: str


Uses: TypeAlias = dict[Column, Role]

_BY_NAME = {
    use.name.lower(): use
    for use in (Use.SUMMARY, Use.SPEC, Use.AMBIENT, Use.SETTING, Use.NOTE, Use.DATE)
}
_STAMP = r"20\d\d(0[1-9]|1[0-2])[0-3]\d(\d{4}|\d{6})?|1[4-9]\d{8}(\d{3})?"  # a date, or Unix time
_COUNTS = "it counts 1, 2, 3"
_NAMED = "its header says so"


def first_uses(table: Table) -> Uses:
    """Each column's use, as far as it shows without the units."""
    headers = {names.words(column.name) for column in table.columns} - {()}
    uses = {column: _use(table, column) for column in table.columns}
    for column in [c for c in uses if uses[c].use is Use.READINGS]:
        parts = names.words(column.name)
        rest = tuple(word for word in parts if not names.mentions(word, "summary", "spec"))
        if rest != parts and rest in headers:  # "Bore mean" beside "Bore"
            uses[column] = Role(Use.SUMMARY, _NAMED)
    uses |= _derived_labels(table, uses)
    return uses | dict.fromkeys(
        copies(table), Role(Use.COPY, "it repeats the column it is named after")
    )


def _use(table: Table, column: Column) -> Role:
    role, kind = column.role, column.kind
    if column.aside or kind == "empty":
        return Role(Use.SIDE, "it stands apart") if column.aside else Role(Use.EMPTY, "no cells")
    stamped = not role and all(re.fullmatch(_STAMP, cell) for cell in column.sample)
    if kind == "date" or ((stamped or role == "time") and _never_falls(table, column)):
        return Role(Use.DATE, "its cells are dates, or rising times")
    if kind == "text" and all(map(names.is_measure, column.sample)):
        spelled = any(len(cell) > 1 for cell in column.sample) or not column.varies
        if spelled and (role == "unit" or names.key(column.name) in ("uom", "einheit")):
            return Role(Use.MEASURE, "its cells are such as mm or g/L")
    if role in _BY_NAME:
        return Role(_BY_NAME[role], _NAMED)
    if kind == "text" or column.zero_padded:
        return Role(Use.LABEL, "it holds text")
    always = ("unit", "sample", "lot", "trial", "operator") if kind == "whole" else ("unit",)
    perhaps = ("factor", "characteristic") if kind == "whole" else ("sample", "lot")
    if role in always or (role in perhaps and is_regular(column)):
        return Role(Use.LABEL, _NAMED)
    if role == "order" or (kind == "whole" and climbs(table, column, evenly=False)):
        return Role(Use.ORDER, _NAMED if role == "order" else "it counts the rows")
    if is_count(column) and (role != "value" or counts_in_cycles(column)):
        return Role(Use.LABEL if column.counts.max() > 1 else Use.ORDER, _COUNTS)
    if kind == "whole" and names.names_identifiers(column.name):
        return Role(Use.LABEL, "its header is that of an identifier")
    return Role(Use.READINGS, _NAMED if role == "value" else "numbers that are nothing else")


def _derived_labels(table: Table, uses: Uses) -> Uses:
    """Columns that only repeat what others say, and so put the readings into no groups."""
    readings = [c for c, role in uses.items() if role.use is Use.READINGS and c.kind == "real"]
    spare = [
        column
        for column, role in uses.items()
        if role.use is Use.LABEL or (role.use is Use.READINGS and column.kind == "whole")
    ]
    derived = {
        c: Role(Use.CELL, "it combines the two it is named after") for c in cell_labels(spare)
    }
    if readings:
        flags = [c for c in spare if c.role in ("", "factor") and is_flag(table, c, readings)]
        derived |= dict.fromkeys(flags, Role(Use.FLAG, "it follows from the readings"))
    return derived


def _never_falls(table: Table, column: Column) -> bool:
    values = table.glance([column])
    return bool((np.diff(values[~np.isnan(values)]) >= 0).all())


def copies(table: Table) -> list[Column]:
    """Columns such as "PartMissing" that repeat the column they are named after, with gaps."""
    by_name = {names.key(column.name): column for column in table.columns if column.name}

    def same(*pair: Column) -> bool:
        cells = zip(*(column.text[: table.GLANCE].to_pylist() for column in pair), strict=True)
        equal = all(a == b or not a for a, b in cells)
        apart = np.abs(np.diff(table.glance(list(pair)))) if pair[0].kind == "real" else np.ones(1)
        return len(set(pair[1].sample)) > 1 and (equal or np.fmax.reduce(apart.ravel()) == 0)

    return [
        column
        for name, column in by_name.items()
        for end in range(2, len(name))
        if name[end].isalpha() and name[:end] in by_name and same(column, by_name[name[:end]])
    ]


def given_units(table: Table, uses: Uses, open_columns: list[Column], units: Array) -> Uses:
    """Numbers that turn out to be no readings, once each unit is known to have several rows."""
    found = {
        c: Role(Use.LABEL, "every unit has the same ones")
        for c in open_columns
        if (c.role != "value" and crosses(c, units))
        or (open_columns[1:] and counts_within(c, units))
    }
    clocks = [column for column in open_columns if climbs(table, column, evenly=True)]
    if len(clocks) < len(open_columns) - len(found):
        found |= dict.fromkeys(clocks, Role(Use.ORDER, "it climbs evenly, as a clock does"))
    others = [column for column in open_columns if column not in found]
    whole = [c for c in others if c.kind == "whole" and c.role != "value" and len(others) > 1]
    fixed = [c for c in whole if c.varies and not varies_within(units, c.codes)]
    if len(fixed) < len(others):
        found |= dict.fromkeys(fixed, Role(Use.LABEL, "it is the same throughout each unit"))
    return uses | found


def last_resort(uses: Uses) -> list[Column]:
    """With no other readings in sight, those that were set aside on weak grounds."""
    summarised = any(role.use is Use.SUMMARY for role in uses.values())
    for column, role in uses.items():
        numbers = any(kind_of(cell) == NUMBER for cell in column.sample)
        bad_cells = role.use is Use.LABEL and column.kind == "text" and numbers and not column.role
        # Scores from 1 to 5 are such as could count trials, but for coming unequally often.
        scores = role.why == _COUNTS and not column.role and np.ptp(column.counts) > 0
        if (bad_cells or scores or column.role == "value") and numbers and not column.aside:
            return [column]
    return [
        c for c, role in uses.items() if role.use is Use.AMBIENT and c.numeric and not summarised
    ]


def label_role(column: Column) -> str:
    """What cells such as "Trial 1" and "Part 7" say that the rows are, or else the header."""
    stems = Counter(names.stem_of(cell)[0].casefold() for cell in set(column.sample[:40]))
    stem, count = stems.most_common(1)[0] if stems and column.kind == "text" else ("", 0)
    stem = stem if count > max(1, stems.total() / 2 - 1) else ""
    if names.names_trials(stem) or names.role(stem) == "operator":
        return "trial" if names.names_trials(stem) else "operator"
    return column.role or (names.role(stem) if names.names_units(stem) else "")
