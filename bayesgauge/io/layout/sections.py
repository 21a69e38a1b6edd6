"""Sections under titles, or under the same header again, in which all the labels come round again.

Each is then a table of its own: another characteristic, another gauge, a form's working, or
another operator's readings. Only the user knows which.
"""

from dataclasses import replace
from functools import reduce

import numpy as np

from bayesgauge.core import file_findings
from bayesgauge.core.errors import Answer
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.text import row_numbers, row_ranges
from bayesgauge.io.layout.description import Layout
from bayesgauge.io.layout.structure import between_and_within
from bayesgauge.io.table.columns import combine

_SHARED = 0.8  # of the labels of two sections, which leaves room for a few lost rows
_LEVEL = 0.001


def with_sections_settled(layout: Layout) -> Layout:
    """Ask which such section is meant, unless the design says that they are pooled or operators."""
    table = layout.table
    pooled = [x for x in table.warnings if isinstance(x, file_findings.GroupsInSections)]
    if not pooled or layout.design is None or len(table.rows) > table.GLANCE:
        return layout
    title_rows = pooled[0].title_rows
    sections = np.unique(np.searchsorted(title_rows, table.rows), return_inverse=True)[1]
    if not _labels_come_round(layout, sections):
        return layout
    rows_by_section = [table.rows[sections == section] for section in range(sections.max() + 1)]
    in_headers = layout.operator_of or any(each.operators for each in layout.characteristics)
    has_operators = bool(layout.operator or in_headers)
    if layout.design != "auto" and not has_operators:
        return _as_operators(layout, rows_by_section, pooled[0])
    if _are_pages(layout, sections, title_rows):
        return layout
    answers: list[Answer] = [] if has_operators else [{"design": "crossed"}]
    answers += [{"rows": row_ranges(rows.tolist())} for rows in rows_by_section]
    doubt = f"after {row_numbers(title_rows)} the same labels come again, as in another table."
    raise table.question(doubt, answers)


def _labels_come_round(layout: Layout, sections: Array) -> bool:
    """Whether no column of labels tells any section from the first."""
    columns = [*filter(None, [layout.unit, layout.operator, layout.trial]), *layout.further]
    columns += [*layout.by, *layout.labels]
    labels = reduce(combine, (column.codes for column in columns), np.zeros_like(sections))
    first, *others = (set(labels[sections == section]) for section in range(sections.max() + 1))
    return bool(others) and all(len(first & x) >= _SHARED * len(first | x) for x in others)


def _are_pages(layout: Layout, sections: Array, title_rows: list[int]) -> bool:
    """Whether one row alone, with no gap, parts sections whose readings agree as repeats do."""
    table = layout.table
    starts = np.flatnonzero(np.diff(sections))
    if (table.rows[starts + 1] - table.rows[starts] > 2).any() or len(title_rows) > starts.size:
        return False
    cells = np.unique(layout.cells, return_inverse=True)[1]
    for values in table.glance(layout.readings[:20]).T:
        present = ~np.isnan(values)
        sums, counts = (np.bincount(cells, x) for x in (np.where(present, values, 0), present))
        residuals = values - (sums / np.maximum(counts, 1))[cells]
        if between_and_within(residuals, sections)[2] < _LEVEL:
            return False
    return True


def _as_operators(
    layout: Layout, rows_by_section: list[Array], pooled: file_findings.GroupsInSections
) -> Layout:
    titles = {int(rows[0]) - 1: f"section {n}" for n, rows in enumerate(rows_by_section, 1)}
    warnings = [warning for warning in layout.table.warnings if warning is not pooled]
    warnings.append(file_findings.SectionsAssumed(pooled.title_rows))
    return replace(layout, table=replace(layout.table, operator_titles=titles, warnings=warnings))
