"""Which columns of a precision study hold results, and which of those belong to one sample."""

from collections import defaultdict
from typing import NamedTuple

from bayesgauge.core import factor_findings
from bayesgauge.core.findings import Finding
from bayesgauge.core.text import quoted
from bayesgauge.io import names
from bayesgauge.io.laboratory_words import STAGES, meaning_of, read_header
from bayesgauge.io.layout import structure
from bayesgauge.io.layout.column_sets import UNNAMED, ColumnSet, find_column_sets
from bayesgauge.io.layout.description import LONG
from bayesgauge.io.layout.uses import Role, Use, Uses, first_uses, last_resort
from bayesgauge.io.table.columns import Column
from bayesgauge.io.table.computed import computed_columns
from bayesgauge.io.table.table import Table

MAY_LABEL = (Use.LABEL, Use.DATE, Use.SETTING, Use.SPEC, Use.ORDER, Use.OTHER)
"""The uses of the columns that could be factors or samples."""


class Results(NamedTuple):
    """Every column of results is in one of the `sets`, each of which is another sample or quantity.

    Attributes:
        uses: Those of all of the table's columns.
        stages: Those whose levels are in the headers.
    """

    uses: Uses
    sets: list[ColumnSet]
    stages: list[str]
    warnings: list[Finding]


def find_results(
    table: Table, layout: str | None, labels: list[Column], values: list[Column]
) -> Results:
    """`labels` and `values` are the columns that the user named as such."""
    uses = _uses(table, layout, labels, values)
    columns = [column for column, role in uses.items() if role.use is Use.READINGS]
    columns = columns or [column for column in last_resort(uses) if column not in labels]
    if not columns:
        raise table.error(
            "no column plainly holds the results. Name it with --value. The columns are "
            f"{quoted((column.label for column in table.columns), 40)}."
        )
    each_alone = [ColumnSet(column.label, [column]) for column in columns]
    if layout == LONG or len(columns) == 1:
        return Results(uses, each_alone, [], [])
    if stages := stages_in_headers(columns):
        by_rest = defaultdict(list)
        for column in columns:
            header = read_header(column)
            by_rest[header.rest if set(stages) <= set(header.stages) else column.label].append(
                column
            )
        sets = [ColumnSet(rest or UNNAMED, alike) for rest, alike in by_rest.items()]
        return Results(uses, sets, stages, _if_alike(table, sets))
    if layout is not None:
        return Results(uses, [ColumnSet(UNNAMED, columns)], [], [])

    sets = [each for each in find_column_sets(columns) if _are_replicates(table, each)]
    assumed = [
        c.label for x in sets if not (x.plainly_trials or x.perhaps_trials) for c in x.columns
    ]
    in_sets = {column for each in sets for column in each.columns}
    sets += [each for each in each_alone if each.columns[0] not in in_sets]
    warnings: list[Finding] = [factor_findings.ReplicatesAssumed(assumed)] if assumed else []
    return Results(uses, sets, [], _if_alike(table, sets) or warnings)


def stages_in_headers(columns: list[Column]) -> list[str]:
    """Those of which the headers name several levels."""
    headers = [read_header(column).stages for column in columns if column.numeric]
    return [stage for stage in STAGES if len({each.get(stage) for each in headers} - {None}) > 1]


def _uses(table: Table, layout: str | None, labels: list[Column], values: list[Column]) -> Uses:
    uses = first_uses(table)
    stages = stages_in_headers(table.columns)
    # Whole numbers under "Day 1" and "Day 2" are results, however few distinct ones there are.
    staged = [c for c in uses if c.numeric and set(read_header(c).stages) & set(stages)]
    for column, role in uses.items():
        if role.use is Use.READINGS and names.mentions(column.name, "summary"):
            uses[column] = Role(Use.SUMMARY, "its header says so")
        elif column in staged:
            if role.use in (Use.LABEL, Use.ORDER, Use.DATE):
                uses[column] = Role(Use.READINGS, "its header names a site, day or run")
        elif role.use in (Use.READINGS, *MAY_LABEL) and _is_named_as_labels(column):
            uses[column] = Role(Use.LABEL, "its header says so")
    uses |= dict.fromkeys(labels, Role(Use.LABEL, "it was named"))
    uses |= dict.fromkeys(values, Role(Use.READINGS, "it was named"))

    numbers = [column for column in uses if uses[column].use is Use.READINGS]
    called_so = [column for column in numbers if column.role == "value"]
    sets = find_column_sets(numbers)
    vouched_for = {*values, *staged, *called_so, *(c for each in sets for c in each.columns)}
    results = values or [c for c in numbers if c in vouched_for or not called_so]
    labelling = [
        column
        for column in numbers
        if column not in vouched_for and column.kind == "whole" and layout in (None, LONG)
        if structure.is_regular(column)
    ]
    uses |= dict.fromkeys(set(numbers) - set(results), Role(Use.OTHER, "not the results"))
    if set(results) - set(labelling):
        uses |= dict.fromkeys(labelling, Role(Use.LABEL, "its numbers fall as labels do"))
    if not values and layout != LONG:
        unsure = [c for c in results if uses[c].use is Use.READINGS]
        for column, what in computed_columns(table, unsure).items():
            if column not in staged:
                uses[column] = Role(Use.COMPUTED, f"the {what} of its neighbours")
    return uses


def _is_named_as_labels(column: Column) -> bool:
    """A "Concentration" in whole numbers may be the results, and a "Day" may not."""
    meaning = meaning_of(column.name)
    if not meaning or column.kind == "real" or not column.varies:
        return False
    return meaning in STAGES or not column.numeric or structure.is_regular(column)


def _are_replicates(table: Table, column_set: ColumnSet) -> bool:
    if column_set.plainly_trials:
        return True
    names_something = meaning_of(column_set.name) or names.role(column_set.name) not in (
        "",
        "value",
    )
    rows_are = any(
        column.role == "trial" and not meaning_of(column.name) for column in table.columns
    )
    return not (names_something or rows_are) and structure.alike(table, column_set.columns)


def _if_alike(table: Table, sets: list[ColumnSet]) -> list[Finding]:
    """A warning if samples lie at one level, as one sample would on several instruments."""
    if len(sets) < 2 or not structure.alike(table, [each.columns[0] for each in sets]):
        return []
    return [factor_findings.SamplesAssumed([each.name for each in sets])]
