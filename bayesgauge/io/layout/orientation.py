"""Whether the units of a wide table run down its side or across its top."""

import numpy as np

from bayesgauge.io import names
from bayesgauge.io.formats.cells import NUMBER, kind_of
from bayesgauge.io.layout.column_sets import ColumnSet, matrix
from bayesgauge.io.layout.roles import Uses, repeats, which_way
from bayesgauge.io.table.columns import Column
from bayesgauge.io.table.table import Table


def columns_are_units(
    table: Table, uses: Uses, sets: list[ColumnSet], values: list[Column], trial: Column | None
) -> bool:
    """Whether the headers or row labels show a column per unit. Raises if they conflict."""
    members = [column for column_set in sets for column in column_set.columns]
    open_ = [c for c, use in uses.items() if not use and c.numeric]
    readings = values or members + [c for c in open_ if c.kind == "real" or len(c.name) == 1]
    readings = readings or open_
    if len(readings) < 2:
        return False
    sides = {c: _row_labels(c) for c, use in uses.items() if c.kind == "text" and use != "note"}
    corner = table.columns[0].name
    if names.mentions(corner, "trial") and names.mentions(corner, "unit", "sample"):
        raise which_way(table)

    unit_labelled = "unit" in sides.values() or any(
        use in ("unit", "sample", "lot") and sides.get(c) != "trial" and c.varies
        for c, use in uses.items()
    )
    headed = [column_set for column_set in sets if _names_units(column_set)]
    if unit_labelled:
        if headed and all(names.role(column_set.name) == "unit" for column_set in headed):
            # "Part" may stand in the corner over trial numbers, but then they are 1, 2, 3.
            raise which_way(table)
        return False
    if headed:
        return True
    if any(column_set.plainly_trials for column_set in sets):
        return False

    trials = [c for c, use in uses.items() if use == "trial" or sides.get(c) == "trial"]
    trials = [column for column in (trial, *trials) if column and column.varies]
    labels = [c for c, use in uses.items() if use in ("", "factor") and c not in trials]
    labelled = any(c.kind != "real" and c not in readings and repeats(c) for c in labels)
    if not trials or labelled:
        return False
    if repeats(trials[0]) and not any(use == "operator" for use in uses.values()):
        return False
    stems = {names.stem_of(column.name)[0] for column in readings}
    if all(len(stem) < 2 or kind_of(stem) == NUMBER for stem in stems):
        return True
    # "Trial, Length, Width" is one unit's characteristics, but "Trial, wood, steel" is two units.
    if len(readings) > 4 and _same_size(table, readings):
        return True
    raise which_way(table)


def _names_units(column_set: ColumnSet) -> bool:
    group = column_set.columns[0].group
    return names.names_units(column_set.name) or any(
        names.names_units(stem)
        for stem in (names.stem_of(column_set.columns[0].name)[0], names.stem_of(group)[0])
    )


def _row_labels(column: Column) -> str:
    """Whether cells such as "Trial 1" and "Part 7" say what the rows are."""
    stems = {names.stem_of(cell)[0].casefold() for cell in column.sample}
    if len(stems) != 1 or len(set(column.sample)) < 2:
        return ""
    stem = stems.pop()
    return "trial" if names.names_trials(stem) else "unit" if names.names_units(stem) else ""


def _same_size(table: Table, columns: list[Column]) -> bool:
    values = np.abs(matrix(table, columns, 1000))
    values = values[~np.isnan(values)]
    return bool(values.size and values.max() < 1.5 * values.min())
