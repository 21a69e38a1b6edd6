"""Deciding how a table is laid out: which cells are readings, and of which units."""

from dataclasses import dataclass, field

import numpy as np

from bayesgauge.core.errors import InputError, Notice
from bayesgauge.core.numerics import Array
from bayesgauge.io import names, roles
from bayesgauge.io.columns import Column, combine, sizes_of
from bayesgauge.io.families import (
    Family,
    agree_like_repeats,
    alike,
    copies,
    find_families,
    matrix,
    merge_operators,
    tag,
)
from bayesgauge.io.names import quoted
from bayesgauge.io.orientation import columns_are_units
from bayesgauge.io.summaries import summary_word, trailing_statistics
from bayesgauge.io.table import Table

LAYOUTS = ("long", "unit-rows", "unit-columns")


@dataclass(frozen=True)
class Request:
    """What the user has said. With `one`, several value columns are trials of one study."""

    unit: str | int | None = None
    values: tuple[str | int, ...] = ()
    by: tuple[str | int, ...] = ()
    trial: str | int | None = None
    layout: str | None = None
    one: bool = False


@dataclass(eq=False)
class Plan:
    """How to make studies of a table: one for each characteristic and each group of `by`.

    Attributes:
        transposed: Whether the units are the columns.
        height: How many rows are readings, if the last ones are not.
        unit: The column of unit labels. Without one, each row (or column) is a unit.
        uses: What each of the other columns was taken to be.
    """

    table: Table
    transposed: bool = False
    height: int | None = None
    unit: Column | None = None
    trial: Column | None = None
    by: list[Column] = field(default_factory=list)
    characteristics: list[Family] = field(default_factory=list)
    uses: roles.Uses = field(default_factory=dict)
    groupings: list[Column] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)

    def cells(self) -> Array | None:
        """Each row's unit within its group, or None if the rows are not labelled by unit."""
        if self.unit is None:
            return None
        codes = self.unit.levels.codes
        for column in self.by:
            codes = combine(codes, column.levels.codes)
        return codes


def make_plan(table: Table, request: Request) -> Plan:
    plan = Plan(table)
    labels = [column.label for column in table.columns]
    by_rows = request.unit == "row" and not names.matches("row", labels)
    if request.unit is not None and not by_rows:
        plan.unit = table.find(request.unit, "--unit")
    if request.trial is not None:
        plan.trial = table.find(request.trial, "--trial")
    by_header = [name for name in request.by if _operators_in_header(table, name)]
    plan.by = list(dict.fromkeys(table.find(n, "--by") for n in request.by if n not in by_header))
    stated = [column for column in (plan.unit, plan.trial, *plan.by) if column]
    values = value_columns(table, request.values)
    if len({*stated, *values}) < len(stated) + len(values):
        raise table.error("a column is named twice among --unit, --value, --trial and --by.")

    free = [column for column in table.columns if column not in {*stated, *values}]
    duplicates = [column for column in copies(table) if column in free]
    free = [column for column in free if column not in duplicates]
    families = find_families(values or free)
    if not by_header:
        families = merge_operators(families)
    elif not request.one and all(
        len({tag(c, "operator") for c in f.columns}) > 1 for f in families
    ):
        families = []
    members = {column for family in families for column in family.columns}
    wide = request.layout != "long" and any(f.plainly_trials or f.perhaps_trials for f in families)
    plan.uses = roles.first_uses(table, [c for c in free if c not in members], wide)
    plan.uses.update(dict.fromkeys(duplicates, "copy"))

    plan.transposed = request.layout == "unit-columns"
    if plan.transposed and request.unit is not None:
        raise InputError("With --layout unit-columns the headers name the units. Leave out --unit.")
    if request.layout is None and request.unit is None and len(values) != 1:
        plan.transposed = columns_are_units(table, plan.uses, families, values, plan.trial)
    if plan.transposed:
        _plan_columns(plan, values, members)
    else:
        _plan_rows(plan, request, values, families, by_rows)

    plan.by += [c for c, use in plan.uses.items() if use == "characteristic" and c.varies]
    cells = plan.cells()
    plan.trial = plan.trial or roles.find_trial(plan.uses, cells)
    for column in (plan.unit, plan.trial, *plan.by):
        plan.uses.pop(column, None)  # type: ignore[arg-type]
    for family in plan.characteristics:
        for column in family.columns:
            plan.uses.pop(column, None)
    if plan.unit or plan.transposed:
        plan.groupings = [c for c, use in plan.uses.items() if roles.groups_rows(c, use, cells)]
    return plan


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
            families = find_families(table.columns)
            found = names.matches(str(name), [f.characteristic for f in families])
            if len(found) != 1:
                raise
            columns += families[found[0]].columns
    return list(dict.fromkeys(columns))


def _plan_columns(plan: Plan, values: list[Column], members: set[Column]) -> None:
    table, uses = plan.table, plan.uses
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
        values = _without_statistics(plan, values)
    uses.update({column: "label" for column, use in uses.items() if not use})
    if not values:
        raise _no_readings(table)
    plan.characteristics = [Family("readings", values)]


def _plan_rows(
    plan: Plan, request: Request, values: list[Column], families: list[Family], by_rows: bool
) -> None:
    table, uses = plan.table, plan.uses
    as_trials = request.layout == "unit-rows" or by_rows
    as_trials |= request.layout is None and request.one and len(values) > 1
    members = [column for family in families for column in family.columns]
    if plan.unit is None and not by_rows:
        plan.unit = _find_unit(plan, request, values, families, as_trials)
    uses.pop(plan.unit, None)  # type: ignore[arg-type]
    cells = plan.cells()
    if values:
        uses.update({c: "other" for c, use in uses.items() if not use and c.kind == "real"})
    roles.settle(table, uses, cells)
    singles = [c for c in values if c not in members] if values else _open_columns(plan, members)
    uses.update({c: "other" for c, use in uses.items() if not use})
    readings = sorted({*singles, *members}, key=lambda column: column.position)
    if not readings:
        raise _no_readings(table)

    sizes = None if cells is None or (len(readings) == 1 and table.has_header) else sizes_of(cells)
    # One label written twice by accident does not make a long table.
    repeated = sizes is not None and int(np.count_nonzero(sizes > 1)) > len(sizes) / 5
    if not table.has_header and not values and not as_trials and request.layout is None:
        as_trials = _headerless_rows(plan, readings, repeated, request.unit is not None)
    if as_trials:
        trials = [f for f in families if f.plainly_trials or f.perhaps_trials] or families
        if values or not trials or (len(trials) == 1 and not trials[0].plainly_trials):
            readings = readings if values else _without_statistics(plan, readings)
            named = len(families) == 1 and families[0].columns == readings
            trials = [Family(families[0].name if named else "readings", readings)]
        plan.characteristics = trials
    elif request.layout == "long" or len(readings) == 1:
        plan.characteristics = [Family(column.label, [column]) for column in readings]
    elif repeated and cells is not None:
        joined = [f for f in families if _are_trials(plan, f, cells, bool(values))]
        inside = {column for family in joined for column in family.columns}
        apart = [Family(column.label, [column]) for column in readings if column not in inside]
        plan.characteristics = sorted(joined + apart, key=lambda f: f.columns[0].position)
    else:
        plan.characteristics = _one_row_each(plan, families, readings, bool(values))
    if plan.unit is None and not as_trials and len(plan.characteristics[0].columns) == 1:
        raise _no_unit(table)


def _find_unit(
    plan: Plan, request: Request, values: list[Column], families: list[Family], as_trials: bool
) -> Column | None:
    table, uses = plan.table, plan.uses
    trials = [c for f in families if f.plainly_trials or f.perhaps_trials for c in f.columns]
    readings = values or trials or [c for family in families for c in family.columns]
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


def _open_columns(plan: Plan, members: list[Column]) -> list[Column]:
    """The columns outside any family that hold readings."""
    found = [column for column, use in plan.uses.items() if not use]
    named = [column for column in found if column.role == "value"]
    # Beside a column called "Measurement", others hold conditions and not characteristics.
    return named if named and not members else found


def _headerless_rows(plan: Plan, readings: list[Column], repeated: bool, stated: bool) -> bool:
    """Whether a table with no header has a row of trials per unit. If that is unclear, ask."""
    table, unit = plan.table, plan.unit
    if len(readings) == 1:
        plain = unit is None or stated or unit.kind == "text" or unit.numbers_rows
        if plain or (unit and roles.stands_apart(table, unit, readings)):
            return False
    elif unit and (stated or unit.kind == "text") and not repeated:
        trials = _without_statistics(plan, readings)
        if alike(table, trials):
            return True
    raise roles.which_way(table)


def _are_trials(plan: Plan, family: Family, cells: Array, stated: bool) -> bool:
    """Whether numbered columns are trials, in a table whose rows already repeat each unit."""
    numbered = plan.trial or any(use == "trial" and c.varies for c, use in plan.uses.items())
    if family.plainly_trials and not numbered:
        return True
    if not family.plainly_trials:
        if stated or numbered or len(family.columns) > 10:
            return False
        try:
            if not agree_like_repeats(plan.table, family.columns, cells):
                return False
        except InputError:
            return False
    raise plan.table.error(
        f"{quoted(c.label for c in family.columns)} could be trials of one characteristic, or "
        "separate characteristics. Give --layout unit-rows for the first, or --layout long."
    )


def _one_row_each(
    plan: Plan, families: list[Family], readings: list[Column], stated: bool
) -> list[Family]:
    """The characteristics of a table with a row per unit, where only columns can be repeats."""
    table = plan.table
    plain = [family for family in families if family.plainly_trials]
    bare = plan.unit is not None and not plan.unit.name and plan.unit.kind == "whole"
    if not plain and (plan.unit is None or (bare and not any(f.name for f in families))):
        raise roles.which_way(table)
    chosen = [f for f in families if f.plainly_trials or alike(table, f.columns)]
    inside = sum(len(family.columns) for family in chosen)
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
        message = (
            f"{quoted(c.label for c in chosen[0].columns)} were taken for repeat readings of one "
            "characteristic. If they are different features, the result means nothing. "
            "--layout unit-rows confirms that they are repeats."
        )
        plan.warnings.append(Notice("layout-assumed", message))
    used = {column for family in chosen for column in family.columns}
    for column in readings if len(chosen) == 1 else ():
        stem, number = names.stem_of(column.name)
        unknown = number is not None and not names.role(stem)
        if column not in used and unknown and alike(table, [*chosen[0].columns, column]):
            raise table.error(
                f"{quoted([column.label])} looks like another trial beside "
                f"{quoted(c.label for c in chosen[0].columns)}. Correct its header, or give "
                "--value for each trial with --layout unit-rows."
            )
    plan.uses.update({column: "other" for column in readings if column not in used})
    return [Family(f.name, _without_statistics(plan, f.columns)) for f in chosen]


def _without_statistics(plan: Plan, columns: list[Column]) -> list[Column]:
    """The columns, less any last ones with no telling name that hold the mean or range."""
    if len(columns) < 3 or names.stem_of(columns[-1].name)[1] is not None:
        return columns
    count = trailing_statistics(matrix(plan.table, columns, 2000), of_units=plan.transposed)
    plan.uses.update(dict.fromkeys(columns[len(columns) - count :], "summary"))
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
