"""Deciding how a table is laid out: which cells are readings, and of which units."""

import numpy as np

from bayesgauge.core import findings
from bayesgauge.core.errors import InputError
from bayesgauge.core.numerics import Array
from bayesgauge.core.text import quoted
from bayesgauge.io import names
from bayesgauge.io.layout import roles
from bayesgauge.io.layout.column_sets import (
    ColumnSet,
    agree_like_repeats,
    alike,
    copies,
    find_column_sets,
    matrix,
    merge_operators,
    tag,
)
from bayesgauge.io.layout.description import Layout, Request
from bayesgauge.io.layout.operators import choose_operator_column, join_operators_sets
from bayesgauge.io.layout.orientation import columns_are_units
from bayesgauge.io.table.columns import Column, combine, sizes_of
from bayesgauge.io.table.summaries import summary_word, trailing_statistics
from bayesgauge.io.table.table import Table


def choose_layout(table: Table, request: Request) -> Layout:
    layout = Layout(table)
    labels = [column.label for column in table.columns]
    by_rows = request.unit == "row" and not names.matches("row", labels)
    if request.unit is not None and not by_rows:
        layout.unit = table.find(request.unit, "--unit")
    if request.trial is not None:
        layout.trial = table.find(request.trial, "--trial")
    by_header = [name for name in request.by if _operators_in_header(table, name)]
    layout.by = list(dict.fromkeys(table.find(n, "--by") for n in request.by if n not in by_header))
    stated = [column for column in (layout.unit, layout.trial, *layout.by) if column]
    values = value_columns(table, request.values)
    if request.operator is not None and not _operators_in_header(table, request.operator):
        layout.operator = table.find(request.operator, "--operator")
    if len({*stated, *values}) < len(stated) + len(values) or layout.operator in (*stated, *values):
        raise table.error(
            "a column is named twice among --unit, --value, --trial, --operator and --by."
        )

    free = [column for column in table.columns if column not in {*stated, *values}]
    duplicates = [column for column in copies(table) if column in free]
    free = [column for column in free if column not in duplicates]
    sets = find_column_sets(values or [column for column in free if column is not layout.operator])
    if request.wants_operators and not by_header and layout.operator is None:
        sets = join_operators_sets(layout, sets, stated=request.design in ("crossed", "nested"))
    if not by_header:
        sets = sets if layout.operator_of else merge_operators(sets)
    elif not request.one and all(len({tag(c, "operator") for c in f.columns}) > 1 for f in sets):
        sets = []
    members = {column for column_set in sets for column in column_set.columns}
    wide = request.layout != "long" and any(f.plainly_trials or f.perhaps_trials for f in sets)
    layout.uses = roles.first_uses(table, [c for c in free if c not in members], wide)
    layout.uses.update(dict.fromkeys(duplicates, "copy"))
    if layout.operator:
        layout.uses[layout.operator] = "operator"

    layout.transposed = request.layout == "unit-columns"
    if layout.transposed and request.unit is not None:
        raise InputError("With --layout unit-columns the headers name the units. Leave out --unit.")
    if request.layout is None and request.unit is None and len(values) != 1:
        layout.transposed = columns_are_units(table, layout.uses, sets, values, layout.trial)
    if layout.transposed:
        _choose_for_columns(layout, values, members)
    else:
        _choose_for_rows(layout, request, values, sets, by_rows)

    layout.by += [c for c, use in layout.uses.items() if use == "characteristic" and c.varies]
    cells = layout.cells()
    layout.trial = layout.trial or roles.find_trial(layout.uses, cells)
    if request.wants_operators:
        layout.design = request.design or "auto"
        choose_operator_column(layout)
        if layout.operator:
            cells = (
                layout.operator.levels.codes
                if cells is None
                else combine(cells, layout.operator.levels.codes)
            )
    for column in (layout.unit, layout.trial, layout.operator, *layout.by):
        layout.uses.pop(column, None)  # type: ignore[arg-type]
    for column_set in layout.characteristics:
        for column in column_set.columns:
            layout.uses.pop(column, None)
    if layout.unit or layout.transposed:
        layout.groupings = [c for c, use in layout.uses.items() if roles.groups_rows(c, use, cells)]
    return layout


def _operators_in_header(table: Table, name: str | int) -> bool:
    if names.role(str(name)) != "operator" or any(c.role == "operator" for c in table.columns):
        return False
    return len({tag(column, "operator") for column in table.columns} - {""}) > 1


def value_columns(table: Table, wanted: tuple[str | int, ...]) -> list[Column]:
    """The columns named. A name such as "Length" may stand for "Length 1" to "Length 3"."""
    columns = []
    for name in wanted:
        try:
            columns.append(table.find(name, "--value"))
        except InputError:
            sets = find_column_sets(table.columns)
            found = names.matches(str(name), [f.characteristic for f in sets])
            if len(found) != 1:
                raise
            columns += sets[found[0]].columns
    return list(dict.fromkeys(columns))


def _choose_for_columns(layout: Layout, values: list[Column], members: set[Column]) -> None:
    table, uses = layout.table, layout.uses
    if not values:
        for j, column in enumerate(table.columns[:3]):
            if uses.get(column) in ("", "unit", "sample") and column.numbers_rows:
                others = [c for c in table.columns[j + 1 :] if c.numeric]
                unnamed = table.has_header and not column.name
                first = j == 0 and len(column.name) != 1
                if unnamed or (first and roles.stands_apart(table, column, others)):
                    uses[column] = "trial"
        lettered = sum(len(column.name) == 1 for column in table.columns) > 1
        for column, use in uses.items():
            if not use and summary_word(column.name) and not (lettered and len(column.name) == 1):
                uses[column] = "summary"
        open_ = ("", "unit", "sample", "lot")
        values = [c for c in table.columns if c in members or (uses.get(c) in open_ and c.numeric)]
        values = _without_statistics(layout, values)
    uses.update({column: "label" for column, use in uses.items() if not use})
    if not values:
        raise _no_readings(table)
    layout.characteristics = [ColumnSet("readings", values)]


def _choose_for_rows(
    layout: Layout, request: Request, values: list[Column], sets: list[ColumnSet], by_rows: bool
) -> None:
    table, uses = layout.table, layout.uses
    as_trials = request.layout == "unit-rows" or by_rows
    as_trials |= request.layout is None and request.one and len(values) > 1
    members = [column for column_set in sets for column in column_set.columns]
    if layout.unit is None and not by_rows:
        layout.unit = _find_unit(layout, request, values, sets, as_trials)
    uses.pop(layout.unit, None)  # type: ignore[arg-type]
    cells = layout.cells()
    if values:
        uses.update({c: "other" for c, use in uses.items() if not use and c.kind == "real"})
    roles.settle(table, uses, cells)
    singles = [c for c in values if c not in members] if values else _open_columns(layout, members)
    uses.update({c: "other" for c, use in uses.items() if not use})
    readings = sorted({*singles, *members}, key=lambda column: column.position)
    if not readings:
        raise _no_readings(table)

    sizes = None if cells is None or (len(readings) == 1 and table.has_header) else sizes_of(cells)
    # One label written twice by accident does not make a long table.
    repeated = sizes is not None and int(np.count_nonzero(sizes > 1)) > len(sizes) / 5
    if not table.has_header and not values and not as_trials and request.layout is None:
        as_trials = _headerless_rows(layout, readings, repeated, request.unit is not None)
    if as_trials:
        trials = [f for f in sets if f.plainly_trials or f.perhaps_trials] or sets
        if values or not trials or (len(trials) == 1 and not trials[0].plainly_trials):
            readings = readings if values else _without_statistics(layout, readings)
            named = len(sets) == 1 and sets[0].columns == readings
            trials = [ColumnSet(sets[0].name if named else "readings", readings)]
        layout.characteristics = trials
    elif request.layout == "long" or len(readings) == 1:
        layout.characteristics = [ColumnSet(column.label, [column]) for column in readings]
    elif repeated and cells is not None:
        joined = [f for f in sets if _are_trials(layout, f, cells, bool(values))]
        inside = {column for column_set in joined for column in column_set.columns}
        apart = [ColumnSet(column.label, [column]) for column in readings if column not in inside]
        layout.characteristics = sorted(joined + apart, key=lambda f: f.columns[0].position)
    else:
        layout.characteristics = _one_row_each(layout, sets, readings, bool(values))
    if layout.unit is None and not as_trials and len(layout.characteristics[0].columns) == 1:
        raise _no_unit(table)


def _find_unit(
    layout: Layout, request: Request, values: list[Column], sets: list[ColumnSet], as_trials: bool
) -> Column | None:
    table, uses = layout.table, layout.uses
    trials = [c for f in sets if f.plainly_trials or f.perhaps_trials for c in f.columns]
    readings = values or trials or [c for column_set in sets for c in column_set.columns]
    wide = request.layout != "long" and (as_trials or len(readings) > 1)
    if unit := roles.named_unit(table, uses, wide):
        return unit
    if as_trials and not readings:
        numeric = [c for c, use in uses.items() if not use and c.numeric]
        labelled = len(numeric) > 1 and roles.stands_apart(table, numeric[0], numeric[1:])
        readings = numeric[labelled:]
    others = {column: use for column, use in uses.items() if column not in readings}
    unit = roles.unnamed_unit(table, others, readings if wide else readings[:1])
    if unit is None and not wide:
        labels = [c for c, use in uses.items() if use in ("unit", "sample", "lot")]
        labels += [c for c, use in uses.items() if not use and c.kind == "text" and c.varies]
        return labels[0] if labels else None
    operators = any(
        use in ("operator", "trial") and roles.repeats(c) and c.varies for c, use in uses.items()
    )
    if unit is None and operators and not as_trials:
        raise _no_unit(table)
    return unit


def _open_columns(layout: Layout, members: list[Column]) -> list[Column]:
    """The columns outside any set that hold readings."""
    found = [column for column, use in layout.uses.items() if not use]
    named = [column for column in found if column.role == "value"]
    # Beside a column called "Measurement", others hold conditions and not characteristics.
    return named if named and not members else found


def _headerless_rows(layout: Layout, readings: list[Column], repeated: bool, stated: bool) -> bool:
    """Whether a table with no header has a row of trials per unit. If that is unclear, ask."""
    table, unit = layout.table, layout.unit
    if len(readings) == 1:
        plain = unit is None or stated or unit.kind == "text" or unit.numbers_rows
        if plain or (unit and roles.stands_apart(table, unit, readings)):
            return False
    elif unit and (stated or unit.kind == "text") and not repeated:
        trials = _without_statistics(layout, readings)
        if alike(table, trials):
            return True
    raise roles.which_way(table)


def _are_trials(layout: Layout, column_set: ColumnSet, cells: Array, stated: bool) -> bool:
    """Whether numbered columns are trials, in a table whose rows already repeat each unit."""
    numbered = layout.trial or any(use == "trial" and c.varies for c, use in layout.uses.items())
    if column_set.plainly_trials and not numbered:
        return True
    if not column_set.plainly_trials:
        if stated or numbered or len(column_set.columns) > 10:
            return False
        try:
            if not agree_like_repeats(layout.table, column_set.columns, cells):
                return False
        except InputError:
            return False
    raise layout.table.error(
        f"{quoted(c.label for c in column_set.columns)} could be trials of one characteristic, or "
        "separate characteristics. Give --layout unit-rows for the first, or --layout long."
    )


def _one_row_each(
    layout: Layout, sets: list[ColumnSet], readings: list[Column], stated: bool
) -> list[ColumnSet]:
    """The characteristics of a table with a row per unit, where only columns can be repeats."""
    table = layout.table
    plain = [column_set for column_set in sets if column_set.plainly_trials]
    bare = layout.unit is not None and not layout.unit.name and layout.unit.kind == "whole"
    if not plain and (layout.unit is None or (bare and not any(f.name for f in sets))):
        raise roles.which_way(table)
    chosen = [f for f in sets if f.plainly_trials or alike(table, f.columns)]
    inside = sum(len(column_set.columns) for column_set in chosen)
    listed = quoted(column.label for column in readings)
    if not chosen or (
        inside < len(readings) and (stated or (not plain and 2 * inside <= len(readings)))
    ):
        raise table.error(
            f"each unit has one row, so there are repeats only if {listed} "
            "are trials of one characteristic. If they are, give --layout unit-rows (with --value "
            "for each); if the columns are the units, --layout unit-columns."
        )
    if len(chosen) == 1 and not (chosen[0].plainly_trials or chosen[0].perhaps_trials):
        layout.warnings.append(findings.LayoutAssumed([c.label for c in chosen[0].columns]))
    used = {column for column_set in chosen for column in column_set.columns}
    for column in readings if len(chosen) == 1 else ():
        stem, number = names.stem_of(column.name)
        unknown = number is not None and not names.role(stem)
        if column not in used and unknown and alike(table, [*chosen[0].columns, column]):
            raise table.error(
                f"{quoted([column.label])} looks like another trial beside "
                f"{quoted(c.label for c in chosen[0].columns)}. Correct its header, or give "
                "--value for each trial with --layout unit-rows."
            )
    layout.uses.update({column: "other" for column in readings if column not in used})
    return [ColumnSet(f.name, _without_statistics(layout, f.columns)) for f in chosen]


def _without_statistics(layout: Layout, columns: list[Column]) -> list[Column]:
    """The columns, less any last ones with no telling name that hold the mean or range."""
    if len(columns) < 3 or names.stem_of(columns[-1].name)[1] is not None:
        return columns
    count = trailing_statistics(matrix(layout.table, columns, 2000), of_units=layout.transposed)
    layout.uses.update(dict.fromkeys(columns[len(columns) - count :], "summary"))
    return columns[: len(columns) - count]


def _no_unit(table: Table) -> InputError:
    return table.error(
        "no column identifies the units. Name it with --unit, and the readings with --value, or "
        f"give --layout. The columns are {quoted((c.label for c in table.columns), 40)}."
    )


def _no_readings(table: Table) -> InputError:
    return table.error(
        "no column plainly holds the readings. Name it with --value. "
        f"The columns are {quoted((c.label for c in table.columns), 40)}."
    )
