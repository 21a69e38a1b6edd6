"""Sets of columns that share a name: "Trial 1", "Trial 2", "Trial 3"."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from bayesgauge.core.errors import InputError
from bayesgauge.core.numerics import Array
from bayesgauge.io import names
from bayesgauge.io.formats.cells import NUMBER, is_date, is_filled, kind_of
from bayesgauge.io.table.columns import Column
from bayesgauge.io.table.summaries import summary_word
from bayesgauge.io.table.table import Table

_INNER_NUMBER = re.compile(r"(\D*?[^\W\d_])[\W_]*\d+[\W_]+(\D+)")
_LOOSE_STEMS = {"", "m", "t", "r", "x", "y", "v", "value", "val", "result", "data", "wert", "valor"}


@dataclass(eq=False)
class ColumnSet:
    """Columns that may hold the readings of one characteristic."""

    name: str
    columns: list[Column]

    @property
    def plainly_trials(self) -> bool:
        return names.names_trials(self.name)

    @property
    def perhaps_trials(self) -> bool:
        return "".join(names.words(self.name)) in _LOOSE_STEMS

    @property
    def characteristic(self) -> str:
        """The name without its word for trials: "Bore" for "Bore trial"."""
        short = re.sub(r"[\W_]+[^\W_]+$", "", self.name) if self.plainly_trials else self.name
        return short or self.columns[0].label


def find_column_sets(columns: list[Column]) -> list[ColumnSet]:
    """The sets of two or more columns that mostly hold numbers."""
    uses = Counter(column.name for column in columns)
    found: dict[str, ColumnSet] = {}
    for column in columns:
        stem = _stem(column, uses[column.name] > 1)
        if stem is not None and column.kind != "date" and summary_word(stem) != "sure":
            found.setdefault(names.key(stem), ColumnSet(stem, [])).columns.append(column)
    conditions = ("ambient",) if len(found) > 1 else ()
    return [
        column_set
        for column_set in found.values()
        if len(column_set.columns) > 1
        and 2 * sum(c.numeric or c.kind == "empty" for c in column_set.columns)
        >= len(column_set.columns)
        and any(c.numeric for c in column_set.columns)
        and names.role(column_set.name) not in ("date", "note", "order", *conditions)
    ]


def _stem(column: Column, repeated: bool) -> str | None:
    name, group = column.name, names.split_suffix(column.group)[0]
    if not name:
        return None
    if kind_of(name) == NUMBER or is_date(name):
        return group
    stem, _ = names.stem_of(name)
    if stem != names.split_suffix(name)[0]:
        return f"{group} {stem}".strip() if repeated else stem
    inner = _INNER_NUMBER.fullmatch(stem)
    if inner and names.names_trials(inner[1]):
        return f"{inner[2]} {inner[1]}"
    labelling = column.role in ("unit", "sample", "lot", "operator") and column.kind != "real"
    if not repeated or labelling or (column.role == "trial" and column.numbers_rows):
        return None
    # "Trial 1" above "Length" and "Width".
    above = names.stem_of(group)[0]
    return f"{stem} {above}" if names.names_trials(above) else f"{group} {stem}".strip()


def tag(column: Column, role: str) -> str:
    """Whom or what a header such as "Operator B, trial 2" names in that role, or ""."""
    parts = [word for word in names.words(f"{column.group} {column.name}") if word != "no"]
    for word, following in zip(parts, parts[1:], strict=False):  # noqa: RUF007
        if names.mentions(word, role):
            return following
    return ""


def merge_operators(sets: list[ColumnSet]) -> list[ColumnSet]:
    """Join sets that differ only in their operator."""
    merged: dict[object, ColumnSet] = {}
    for column_set in sets:
        who = tag(column_set.columns[0], "operator")
        rest = [
            w
            for w in names.words(column_set.name)
            if w != who and not names.mentions(w, "operator")
        ]
        if who:
            name = " ".join(rest) if rest and not rest[-1].isdecimal() else "trial"
            name = name if names.names_trials(name) else f"{name} trial"
            merged.setdefault(name, ColumnSet(name, [])).columns.extend(column_set.columns)
        else:
            merged[column_set] = column_set
    return list(merged.values())


def copies(table: Table) -> list[Column]:
    """Columns such as "PartMissing" that repeat the column they are named after, with gaps."""
    by_name = {names.key(column.name): column for column in table.columns if column.name}
    found = []
    for name, column in by_name.items():
        for end in range(2, len(name)):
            original = by_name.get(name[:end])
            varied = original is not None and len(set(original.sample)) > 1
            if original and varied and name[end].isalpha() and _is_copy(table, column, original):
                found.append(column)
                break
    return found


def _is_copy(table: Table, column: Column, original: Column) -> bool:
    if column.kind != "real" or original.kind != "real":
        same = pc.equal(column.text, original.text).filter(is_filled(column.text))
        return bool(pc.all(same).as_py())
    try:
        values, originals = matrix(table, [column, original]).T
    except InputError:
        return False
    both = ~np.isnan(values - originals)
    return bool(both.any() and (values == originals)[both].all())


def matrix(table: Table, columns: list[Column], rows: int | None = None) -> Array:
    """The columns' numbers side by side, with NaN for the cells that are missing or bad."""
    return np.column_stack([table.numbers(column).values[:rows] for column in columns])


def alike(table: Table, columns: list[Column]) -> bool:
    """Whether the columns have about the same level and spread, as trials of one thing would."""
    try:
        samples = [x[~np.isnan(x)] for x in matrix(table, columns, 5000).T]
    except InputError:
        return True  # the error is raised again where the columns are read
    samples = [x for x in samples if x.size > 1]
    if len(samples) < 2:
        return True
    quartiles = np.array([np.percentile(x, [0, 50, 100]) for x in samples])
    spans = quartiles[:, 2] - quartiles[:, 0]
    apart, usual = np.ptp(quartiles[:, 1]), np.median(spans)
    # A few readings can lie close together by chance.
    if min(x.size for x in samples) < 8:
        return bool(apart <= 3 * spans.max())
    return bool(apart <= usual <= 8 * spans.min())


def agree_like_repeats(table: Table, columns: list[Column], units: Array) -> bool:
    """Whether the columns differ from each other no more than a unit's rows do."""
    values, units = matrix(table, columns, 5000), units[:5000]
    complete = ~np.isnan(values).any(axis=1) & (units >= 0)
    values, units = values[complete], units[complete]
    order = np.argsort(units, kind="stable")
    down = np.diff(values[order], axis=0)[np.diff(units[order]) == 0]
    if not down.size or np.abs(values).max() > 1e100:
        return False
    return bool(np.mean(np.diff(values, axis=1) ** 2) < 2.5 * np.mean(down**2, axis=0).min())
