"""The ways in which a table could be a study."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile

from bayesgauge.core import file_findings
from bayesgauge.core.text import quoted
from bayesgauge.io import names
from bayesgauge.io.layout import structure
from bayesgauge.io.layout.column_sets import UNNAMED, ColumnSet
from bayesgauge.io.layout.description import LONG, UNIT_COLUMNS, UNIT_ROWS, Layout
from bayesgauge.io.layout.uses import Role, Use, given_units, last_resort
from bayesgauge.io.table.columns import Column, varies_within
from bayesgauge.io.table.computed import computed_columns
from bayesgauge.io.table.summaries import summary_word

_COUNTING = Role(Use.LABEL, "its whole numbers are unlike the readings")


def list_layouts(base: Layout) -> list[Layout]:
    """Each choice of shape and unit that the request allows. `base` has what the user named."""
    found, request = [], base.request
    for wide in _side_by_side(base) if request.layout != LONG and len(base.open) > 1 else ():
        for layout in _with_each_unit(wide) if request.layout != UNIT_COLUMNS else ():
            found += _unit_rows(layout) if len(layout.open) > 1 else []
        if request.layout != UNIT_ROWS and request.unit is None and len(wide.open) > 1:
            across = [ColumnSet(UNNAMED, wide.open)]
            found.append(replace(wide, shape=UNIT_COLUMNS, characteristics=across))
    if request.layout == LONG or not (request.layout or (base.as_trials and len(base.open) > 1)):
        for layout in _with_each_unit(base):
            readings = layout.open or last_resort(layout.spare)
            if not base.sets and not request.value:
                readings = _plainly_readings(layout, readings)
            each = [ColumnSet(column.label, [column]) for column in readings]
            found += [replace(layout, characteristics=each)] if each and layout.unit else []
    return found


def _plainly_readings(layout: Layout, columns: list[Column]) -> list[Column]:
    """Beside a column called "Measurement", others hold conditions and not characteristics.

    But the name does not settle it if that column shows no parts, and another's repeats do.
    """
    named = [column for column in columns if column.role == "value"]
    if not named or named == columns or not layout.repeated:
        return named or columns
    table, units = layout.table, layout.cells
    if any(structure.units_differ(table, column, units) for column in named):
        return named
    measured = [c for c in columns[:20] if c.kind == "real" and varies_within(units, c.codes)]
    shows_parts = any(structure.repeats_agree(table, [column], units) for column in measured)
    return columns if shows_parts else named


def _side_by_side(base: Layout) -> list[Layout]:
    """Where readings stand side by side, what labels them or is computed from them is none."""
    table, uses, wide, unsure = base.table, dict(base.uses), replace(base, shape=UNIT_ROWS), None
    lettered = sum(len(column.name) == 1 and column.name.isalpha() for column in base.open) > 2
    members = [column for found in base.sets for column in found.columns]
    for column in base.loose:
        word = summary_word(column.name) and not (lettered and len(column.name) == 1)
        if word or names.mentions(column.name, "summary", "spec"):
            uses[column] = Role(Use.SUMMARY, "its header says so")
    for column in takewhile(lambda c: c in base.loose and c.kind == "whole", base.open[:-1]):
        others = members or base.open[base.open.index(column) + 1 :]
        apart = structure.stands_apart(table, column, others)
        if members and column.role != "value":
            apart = (
                apart or others[0].kind == "real" or not structure.alike(table, [column, *others])
            )
        if not apart:
            unsure = column if apart is None else None
            break
        uses[column] = _COUNTING
    computed = computed_columns(table, [c for c in base.open if uses[c].use is Use.READINGS])
    if base.request.value:  # The user's columns are read, whatever they seem to be.
        doubts = [file_findings.StatisticColumnRead(c.label, x) for c, x in computed.items()]
        return [replace(wide, uses=uses, warnings=doubts)]
    uses |= {c: Role(Use.COMPUTED, f"the {x} of its neighbours") for c, x in computed.items()}
    if unsure:
        doubt = f"column {unsure.position} could label the rows, or hold readings."
        return [replace(wide, uses=x, doubt=doubt) for x in (uses, uses | {unsure: _COUNTING})]
    return [replace(wide, uses=uses)]


def _with_each_unit(base: Layout) -> Iterator[Layout]:
    for unit in _possible_units(base) if base.request.unit is None else [base.unit]:
        layout = replace(base, unit=unit)
        # Where the unit of measurement changes, the label that it changes with separates studies.
        for measure in [c for c in layout.spare_for(Use.MEASURE) if c.varies and not base.by]:
            fixed = [c for c in layout.labels if not varies_within(c.codes, measure.codes)]
            layout = replace(layout, by=fixed[:1])
        if (
            layout.loose
            and len(base.open) + (layout.loose[0].kind == "whole") > 1
            and layout.repeated
        ):
            layout = replace(
                layout, uses=given_units(layout.table, layout.uses, layout.loose, layout.cells)
            )
        yield layout


def _possible_units(base: Layout) -> list[Column | None]:
    """Columns of labels.

    Whole numbers that fall irregularly serve only if no other column does, and only if they are not
    written as the readings are.
    """
    labels = base.spare_for(Use.LABEL, Use.ORDER, Use.DATE, Use.SPEC)
    numbers = base.spare_for(Use.OTHER) + (
        base.loose if base.shape == LONG and base.open[1:] else []
    )
    numbers = [column for column in numbers if column.kind == "whole" and column.role != "value"]

    def possible(column: Column) -> bool:
        if not column.varies or 2 * column.counts.sum() <= len(column.text):
            return False
        # Labels that never repeat can be units only of a row of trials, or show that none is.
        serial = column.role == "unit" or (column not in numbers and base.open[1:])
        return bool(serial) or column.levels.size <= 0.8 * len(column.text)

    regular = list(filter(possible, labels + list(filter(structure.is_regular, numbers))))
    lone = numbers if sum(column.kind == "whole" for column in base.open) < 2 else []
    return [*(regular or filter(possible, lone)), None]


def _unit_rows(layout: Layout) -> list[Layout]:
    """The sets of columns that could be trials, or else all of the columns as one set."""
    readings, stated, kept = layout.open, layout.as_trials, set(layout.open)
    sets = [ColumnSet(f.name, [c for c in f.columns if c in kept]) for f in layout.sets]
    sets = [column_set for column_set in sets if len(column_set.columns) > 1]
    named = [f for f in sets if f.plainly_trials or (stated and f.perhaps_trials)]

    def made_of(characteristics: list[ColumnSet], doubt: str = layout.doubt) -> Layout:
        return replace(layout, characteristics=characteristics, doubt=doubt)

    if layout.request.value and layout.repeated and not stated and not named:
        return []
    if not sets or (stated and layout.request.value):
        name = sets[0].name if len(sets) == 1 and sets[0].columns == readings else UNNAMED
        return [made_of([ColumnSet(name, readings)])]
    likely = [found for found in sets if found in named or like_trials(layout, found.columns)]
    chosen = named if stated and named else likely or sets
    inside = [column for column_set in chosen for column in column_set.columns]
    rest = sorted(kept - set(inside), key=lambda column: column.position)
    # Another trial is written as the others are, and about as often.
    kinds, least = {column.kind for column in inside}, 0.6 * min(len(c.sample) for c in inside)
    unnamed = [c for c in rest[:20] if c.role in ("", "value") and not chosen[1:]]
    unnamed = [column for column in unnamed if column.kind in kinds and len(column.sample) > least]
    if strays := [c for c in unnamed if structure.alike(layout.table, [*inside, c])]:
        wider = [ColumnSet(chosen[0].name, [c for c in readings if c in inside or c in strays])]
        odd, usual = (quoted(column.label for column in x) for x in (strays, inside))
        doubt = f"{odd} looks like another trial beside {usual}."
        return (
            [made_of(wider)]
            if stated and not named
            else [made_of(x, doubt) for x in (chosen, wider)]
        )
    alone = [ColumnSet(c.label, [c]) for c in rest if layout.repeated and not stated]
    return [made_of(sorted(chosen + alone, key=lambda found: found.columns[0].position))]


def like_trials(layout: Layout, columns: list[Column]) -> bool:
    if layout.repeated:
        return structure.agree_like_repeats(layout.table, columns, layout.cells)
    return structure.alike(layout.table, columns)
