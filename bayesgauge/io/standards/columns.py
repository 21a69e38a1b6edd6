"""Which columns of a table hold readings of standards, and which way their series run."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from bayesgauge.core.errors import Answer
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.text import quoted
from bayesgauge.io import names
from bayesgauge.io.layout.column_sets import find_column_sets, value_columns
from bayesgauge.io.layout.description import LONG, UNIT_COLUMNS, UNIT_ROWS
from bayesgauge.io.layout.structure import between_and_within, climbs
from bayesgauge.io.layout.uses import Role, Use, Uses, last_resort
from bayesgauge.io.standard_names import stated_named
from bayesgauge.io.table.columns import Column
from bayesgauge.io.table.table import Table

# Series are plainly apart if the variance of their means is so many times that within them.
_APART = 4.0
_MOST_COMPARED = 20  # columns, among which a clock or a deviation is looked for
_DEVIATIONS = {"bias", "deviation", "dev", "error", "diff", "difference", "abweichung"}


def reading_columns(
    table: Table, uses: Uses, wanted: tuple[str | int, ...], taken: Collection[Column]
) -> list[Column]:
    """The columns that are `wanted`, or else all that hold readings and are not `taken`."""
    if wanted:
        return value_columns(table, wanted)
    free = {c: role for c, role in uses.items() if c not in taken}
    in_sets = {
        column
        for column_set in find_column_sets([c for c, role in free.items() if _may_be_read(role)])
        for column in column_set.columns
    }
    columns = [
        column
        for column, role in free.items()
        if (role.use is Use.READINGS or column in in_sets or _holds_readings(column, role))
        and stated_named(column.name) in ("", "reference")
    ]
    # Beside a column called "Measurement", one that never changes is a setting.
    named = [column for column in columns if column.role == "value" or column in in_sets]
    if named:
        columns = [c for c in columns if c in named or (c.varies and not _is_deviation(c))]
    trials = [column for column in columns if column in in_sets]
    if trials and are_trials(trials):
        columns = trials
    elif len(columns) <= _MOST_COMPARED:
        columns = [c for c in columns if not _is_no_series(table, c, columns)] or columns
    if not table.has_header and len(columns) > 1 and _counts_rows(columns[0]):
        columns = columns[1:]
    columns = columns or last_resort(free)
    if not columns and len(free) == 1 and next(iter(free)).numeric:
        columns = list(free)
    if not columns:
        listed = quoted((column.label for column in table.columns), 40)
        raise table.error(
            f"no column plainly holds the readings. Name it with --value. The columns are {listed}."
        )
    return columns


def are_trials(columns: Sequence[Column]) -> bool:
    """Whether the headers say that the columns are repeats: "Trial 1", "Trial 2" or 1, 2, 3."""
    sets = find_column_sets(list(columns))
    if len(sets) != 1 or len(sets[0].columns) < len(columns):
        return False
    return sets[0].plainly_trials or sets[0].perhaps_trials or names.role(sets[0].name) == "value"


def series_layout(table: Table, columns: Sequence[Column], labelled_rows: bool) -> str:
    """Whether each column is one standard's series, each row is, or the whole block is one.

    Repeats of one standard agree, and different standards differ. If the numbers leave it open,
    the headers decide, and if those do too, the user is asked.
    """
    if len(columns) == 1:
        return UNIT_COLUMNS
    if len(table.rows) == 1:
        return UNIT_ROWS
    values = table.glance(list(columns[:200]))
    row_of, column_of = np.indices(values.shape).reshape(2, -1)
    rows_differ, columns_differ = (_differ(values.ravel(), x) for x in (row_of, column_of))
    listed = quoted((column.label for column in columns), 4)
    sets = find_column_sets(list(columns))
    one_set = len(sets) == 1 and len(sets[0].columns) == len(columns)
    if runs_down(columns) and not rows_differ:
        doubt = f"{listed} could be one series, or a characteristic each."
        raise table.question(doubt, [{"layout": LONG}, {"layout": UNIT_COLUMNS}])
    if table.has_header and not one_set:  # each has a name of its own
        if not (rows_differ and labelled_rows):
            return UNIT_COLUMNS
    elif columns_differ:
        return UNIT_COLUMNS
    elif rows_differ or (labelled_rows and are_trials(columns)):
        return UNIT_ROWS
    elif one_set and not labelled_rows and not are_trials(columns):  # "Dim 1", "Dim 2"
        return UNIT_COLUMNS
    answers: list[Answer] = [{"layout": layout} for layout in (UNIT_COLUMNS, UNIT_ROWS, LONG)]
    raise table.question(
        f"{listed} could be a characteristic in each column, one in each row, or all readings of "
        "one.",
        answers,
    )


def _differ(values: Array, groups: Array) -> bool:
    between, within, p_value = between_and_within(values, groups)
    return p_value < 1e-3 and between > _APART * within


def _may_be_read(role: Role) -> bool:
    return role.use not in (Use.COPY, Use.SIDE, Use.EMPTY, Use.SUMMARY)


def _holds_readings(column: Column, role: Role) -> bool:
    """Whether a header such as "Master" or "Gauge A" stands over numbers that vary as readings."""
    if role.use is Use.LABEL:
        return column.kind == "real" and column.role in ("unit", "sample", "factor")
    return role.use is Use.SPEC and column.kind == "real" and stated_named(column.name) != ""


def _is_no_series(table: Table, column: Column, columns: list[Column]) -> bool:
    """Whether it climbs as a clock does, or is an earlier column's deviation from a reference."""
    own = table.glance([column])
    earlier = [other for other in columns if other.position < column.position and other.varies]
    shifts = own - table.glance(earlier) if earlier and column.varies else np.empty((1, 0))
    spread = np.fmax.reduce(shifts, axis=0) - np.fmin.reduce(shifts, axis=0)
    is_shifted = (spread < 1e-9 * np.abs(shifts[0])).any() and np.unique(own).size > 3
    low, high = np.fmin.reduce(own, axis=None), np.fmax.reduce(own, axis=None)
    is_near_zero = abs(low) < 3 * (high - low) < np.abs(shifts[0]).max(initial=0)
    return bool(is_shifted and is_near_zero) or climbs(table, column, evenly=True)


def runs_down(columns: Sequence[Column]) -> bool:
    """Whether the headers say that one series goes on from each column to the next.

    They are then all the same, or are ranges such as "1-10" and "11-20".
    """
    headers = {column.name for column in columns}
    are_ranges = all(re.fullmatch(r"\D*\d+ ?(-|–|to|\.\.+) ?\d+", header) for header in headers)
    are_the_same = len(headers) == 1 and len({column.group for column in columns}) == 1
    return len(columns) > 1 and "" not in headers and (are_ranges or are_the_same)


def _is_deviation(column: Column) -> bool:
    return bool(set(names.words(column.name)) & _DEVIATIONS)


def _counts_rows(column: Column) -> bool:
    return column.numbers_rows and column.levels.size == len(column.codes) > 2
