"""What the reader tells the user: what it chose, what it left out, and what it doubts."""

from collections import defaultdict
from functools import reduce

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bayesgauge.core import file_findings
from bayesgauge.core.data.readings import Factor
from bayesgauge.core.file_findings import Grouping
from bayesgauge.core.findings import Finding
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.text import quoted
from bayesgauge.io.formats.cells import only_between
from bayesgauge.io.layout.column_sets import ColumnSet, tag
from bayesgauge.io.layout.description import Layout
from bayesgauge.io.layout.operators import blocks_in
from bayesgauge.io.layout.uses import Use, Uses, label_role
from bayesgauge.io.table.columns import Column, combine, pairs_ascend


def left_out(spare: Uses) -> list[str]:
    reasons = defaultdict(list)
    for column, (use, _) in spare.items():
        named = {"operator": "operators", "trial": "trial numbers"}.get(column.role)
        unused = Use.OTHER if use is Use.READINGS else use
        reasons[named if named and use is Use.LABEL else unused.value].append(column.label)
    return [f"Left out {quoted(labels, 6)}: {reason}." for reason, labels in reasons.items()]


def chosen(layout: Layout, column_set: ColumnSet) -> str:
    columns = quoted((column.label for column in column_set.columns), 6)
    if layout.transposed:
        numbered = f", numbered in {quoted([layout.trial.label])}" if layout.trial else ""
        return f"Each of the columns {columns} is a unit, and each row a trial{numbered}."
    units = f"Units are in {quoted([layout.unit.label])}" if layout.unit else "Each row is a unit"
    if len(column_set.columns) > 1:
        return f"{units}, with trials in {columns}."
    trial = f", trial numbers in {quoted([layout.trial.label])}" if layout.trial else ""
    return f"{units}{trial} and readings in {columns}."


def pooled_rows(layout: Layout, rows: Array | slice) -> list[Finding]:
    """Warnings for the operators and groups among these rows."""
    operators = [c for c in layout.labels if label_role(c) == "operator" and not layout.operator]
    found: list[Finding] = [
        file_findings.OperatorsInColumn(x) for x in dividing(operators[:1], rows)
    ]
    if groupings := dividing(layout.groupings, rows):
        found.append(file_findings.GroupsInColumns(groupings))
    return found


def dividing(columns: list[Column], rows: Array | slice) -> list[Grouping]:
    """Those of the columns that have several labels among these rows."""
    groupings = (Grouping(c.label, labels_among(c, rows), option_for(c)) for c in columns)
    return [grouping for grouping in groupings if len(grouping.labels) > 1]


def pooled_columns(layout: Layout, column_set: ColumnSet) -> list[Finding]:
    """Warnings for operators or gauges that are named in the headers of pooled columns."""
    columns = column_set.columns
    if len(columns) < 2:
        return []
    if len(operators := column_set.operators) > 1:
        return [file_findings.OperatorsInHeaders(len(operators))]
    if len({tag(column, "factor") for column in columns} - {""}) > 1:
        return [file_findings.GroupsInHeaders([column.label for column in columns])]
    if not layout.operator_of and (blocks := blocks_in(layout, columns)):
        return [file_findings.BlocksPooled(len(blocks))]
    return []


def similar_labels(unit: Column) -> list[Finding]:
    """A warning if labels such as 063 and 63, or A1 and a1, may be one unit spelled two ways."""
    labels = unit.levels.labels
    if only_between(pa.chunked_array([labels]), "0", "9") and (
        set(labels.filter(pc.starts_with(labels, "0"))[:2].to_pylist()) <= {"0"}
    ):
        return []
    one_case = only_between(pa.chunked_array([labels]), " ", "`")
    plain = pc.utf8_ltrim(labels if one_case else pc.utf8_lower(labels), "0")
    if pc.any(pc.match_substring(plain, " ")).as_py():
        plain = pc.replace_substring(plain, " ", "")
    if pc.any(pc.match_substring(plain, ".0")).as_py():
        plain = pc.replace_substring_regex(plain, r"^(\d+)\.0+$", r"\1")
    changed = pc.not_equal(plain, labels)
    if (pc.sum(changed).as_py() or 0) <= 1000:
        suspects = pc.is_in(plain, plain.filter(changed))
        labels, plain = labels.filter(suspects), plain.filter(suspects)
    codes = pc.dictionary_encode(plain).indices.to_numpy()
    counts = np.bincount(codes, minlength=1)
    if counts.max() < 2:
        return []
    return [file_findings.LabelsSimilar(pc.filter(labels, codes == counts.argmax()).to_pylist())]


def repeated_trials(factors: list[Factor], trials: Array) -> list[Finding]:
    """A warning if a cell has the same trial twice, as after a mistyped label or a double paste.

    The first of the `factors` is the units.
    """
    units, labels = factors[0]
    cells = reduce(combine, (factor.codes for factor in factors[1:]), units)
    span = int(trials.max()) + 1
    if int(cells.max()) * span > 8 * len(units) or pairs_ascend(cells, trials):
        return []
    known = (units >= 0) & (trials >= 0)
    keys = (cells.astype(np.int64) * span + trials)[known]
    twice = np.unique(units[known][np.bincount(keys)[keys] > 1])
    return [file_findings.TrialsRepeated(list(labels[twice]))] if twice.size else []


def labels_among(column: Column, rows: Array | slice) -> list[str]:
    codes = column.codes[rows]
    present = np.flatnonzero(np.bincount(codes[codes >= 0]))
    return list(column.levels.labels.take(present).to_pylist())


def option_for(column: Column) -> str:
    if not column.name:
        return str(column.position)
    return column.label if column.label.isalnum() else quoted([column.label])
