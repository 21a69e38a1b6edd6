"""The labels of a precision study that have no role. They raise a question, or else a warning.

To pool such a column would pass its variation off as repeatability, or a site's as that of days.
"""

from collections.abc import Iterable, Sequence
from functools import reduce

import numpy as np

from bayesgauge.core.errors import Answer, InputError
from bayesgauge.core.file_findings import GroupsInSections
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.text import quoted, row_ranges
from bayesgauge.io.layout import structure
from bayesgauge.io.layout.column_sets import ColumnSet
from bayesgauge.io.layout.description import UNIT_COLUMNS, UNIT_ROWS, Layout
from bayesgauge.io.layout.named_factors import Origin
from bayesgauge.io.layout.uses import Use
from bayesgauge.io.table.columns import Column, combine, pair_counts, varies_within
from bayesgauge.io.table.table import Table

# Chosen levels differ by far more than runs, lots or laboratories do, as a ratio of variances.
_LEVELS_DIFFER = 5**2
_MOST_OFFERED = 3


def groups_of(table: Table, columns: Iterable[Column]) -> Array:
    """A code for each row, shared by the rows that have the same labels in these columns."""
    codes = [column.codes for column in columns]
    return reduce(combine, codes, np.zeros(len(table.rows), dtype=int))


def names_rows(column: Column, samples: Array) -> bool:
    """Whether nearly every row of a sample has a label of its own."""
    return bool(pair_counts(samples, column.codes).size > 0.8 * samples.size)


def sets_levels_apart(
    table: Table, codes: Array, samples: Array, results: Sequence[ColumnSet]
) -> bool:
    """Whether, within the first of the samples known so far, these labels set results far apart."""
    for each in results[:20]:
        values = table.glance(each.columns[:1])[:, 0]
        in_first = samples[: values.size] == samples[0]
        labels = codes[: values.size][in_first]
        between, within, p = structure.between_and_within(values[in_first], labels)
        if p < 0.001 and between > _LEVELS_DIFFER * within:
            return True
    return False


def pooled_or_ask(layout: Layout, site: Origin | None, labels: list[Column]) -> list[Column]:
    """Those of the `labels` that divide the replicates, if the user has chosen the factors.

    If the user has not, any label that could be a factor raises a question. One that could tell
    samples apart always does.
    """
    table, factors, request = layout.table, layout.named, layout.request
    samples, cells = (groups_of(table, x) for x in (layout.by, [*layout.by, *factors.columns]))
    _refuse_sections_apart(layout, samples)
    labels = [column for column in labels if varies_within(samples, column.codes)]
    # A label for each row is only its name, unless the row holds replicates and nothing groups it.
    if layout.shape != UNIT_ROWS or factors.origins:
        labels = [column for column in labels if not names_rows(column, samples)]
    of_samples = [
        c
        for c in (*labels, *layout.spare_for(Use.NOTE))
        if sets_levels_apart(table, c.codes, samples, layout.characteristics)
    ]
    # One that only spells a factor's levels in another way, as dates do days, adds nothing.
    spellings = [groups_of(table, [*layout.by, *factors.columns[:n]]) for n in range(1, 4)]
    spellings += [cells, *(combine(samples, column.codes) for column in factors.columns)]
    conditions = [
        column
        for column in labels
        if column not in of_samples
        and not any(_same_groups(combine(samples, column.codes), x) for x in spellings)
    ]
    dividing = [column for column in conditions if varies_within(cells, column.codes)]
    has_chosen = bool(request.factors or request.terms) or request.layout in (
        UNIT_ROWS,
        UNIT_COLUMNS,
    )
    if factors.origins and not of_samples and (has_chosen or not conditions):
        return dividing
    raise _question(layout, site, of_samples, conditions, bool(dividing))


def _refuse_sections_apart(layout: Layout, samples: Array) -> None:
    table = layout.table
    for warning in (each for each in table.warnings if isinstance(each, GroupsInSections)):
        sections = np.searchsorted(warning.title_rows, table.rows)
        if sets_levels_apart(table, sections, samples, layout.characteristics):
            each_section = (table.rows[sections == section] for section in np.unique(sections))
            raise table.question(
                "titles or headers divide the table into sections, which seem to be different "
                "samples. To analyse them together, add a column that names them.",
                [{"rows": row_ranges(rows.tolist())} for rows in each_section],
            )


def _same_groups(one: Array, other: Array) -> bool:
    return not (varies_within(one, other) or varies_within(other, one))


def _question(
    layout: Layout,
    site: Origin | None,
    samples: list[Column],
    conditions: list[Column],
    divide: bool,
) -> InputError:
    table, unplaced = layout.table, [*samples, *conditions]
    if unplaced:
        doubt = (
            f"it is not clear whether {quoted((c.label for c in unplaced), 6)} "
            f"{'names' if len(unplaced) == 1 else 'name'} the samples (--by), the sites (--site), "
            "or other conditions under which one sample was measured (--factor)."
        )
        answers = _answers(layout, site, samples, conditions, divide)[:_MOST_OFFERED]
    else:
        doubt = (
            "no column names the sites, days or runs. Name what groups the replicates with "
            "--factor, or if each row or each column is a group, give --layout unit-rows or "
            "unit-columns."
        )
        # Rows that are numbered as replicates are no groups.
        ways = [UNIT_COLUMNS] if layout.trial else [UNIT_ROWS, UNIT_COLUMNS]
        answers = [{"layout": way} for way in ways] if len(layout.readings) > 1 else []
    return table.question(doubt, answers) if answers else table.error(doubt)


def _answers(
    layout: Layout,
    site: Origin | None,
    samples: list[Column],
    conditions: list[Column],
    divide: bool,
) -> list[Answer]:
    """Each has all of the user's own factors and samples too, since it takes their place.

    `divide` says that some of the `conditions` vary among the replicates.
    """
    request, factors = layout.request, layout.named
    if not factors.origins and conditions[1:] and _counts_replicates(layout, samples, conditions):
        conditions = conditions[:-1]
    own, options = list(map(str, request.factors)), [column.option for column in conditions]
    by: Answer = {"by": [*map(str, request.by), *(c.option for c in samples)]} if samples else {}
    if request.terms is not None:
        return [by] if samples else []
    if not options:
        return [by, {"factors": [*own, *(column.option for column in samples)]}]
    crossed = by | {"factors": [*own, *options]}
    if not factors.origins:
        return [by | {"factors": ["/".join(options)]}, crossed] if options[1:] else [crossed]
    if own:
        return [crossed]

    of_site = [_written(origin) for origin in factors.origins if origin == site]
    inner = [_written(origin) for origin in factors.origins if origin != site]
    if not divide:  # Each day had one instrument, say, or each site its own days.
        may_be_site = site is None and len(conditions) == 1 and not conditions[0].role
        as_site = [by | {"site": options[0]}] if may_be_site else []
        return [*as_site, crossed, by | {"terms": "/".join([*of_site, *inner])}]
    named = list(map(_written, conditions))
    outer = " + ".join([*of_site, *named])
    if len(of_site) + len(named) > 1:
        outer = f"({outer})"
    # Days may be numbered afresh under each condition, or a condition afresh on each day.
    cells = groups_of(layout.table, factors.columns)
    spans_days = inner and all(varies_within(column.codes, cells) for column in conditions)
    days_within = [by | {"terms": "/".join([outer, *inner])}] if spans_days else []
    within_days = by | {"terms": "/".join([*of_site, *inner, *named])}
    return [crossed, *days_within, within_days]


def _counts_replicates(layout: Layout, samples: list[Column], conditions: list[Column]) -> bool:
    """Whether the last of the conditions only numbers the results under the others."""
    is_long = layout.shape != UNIT_ROWS
    last_is_counter = is_long and structure.counts_up(conditions[-1])
    return last_is_counter and structure.once_each(*layout.by, *samples, *conditions)


def _written(origin: Origin) -> str:
    """As a formula has it."""
    name = origin.option if isinstance(origin, Column) else origin
    return f"`{name}`" if set(name) & set("+-*/:^()~|") else name
