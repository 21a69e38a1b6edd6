"""Sets of columns that share a name: "Trial 1", "Trial 2", "Trial 3"."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from bayesgauge.core.errors import InputError
from bayesgauge.io import names
from bayesgauge.io.formats.cells import NUMBER, is_date, kind_of
from bayesgauge.io.table.columns import Column
from bayesgauge.io.table.summaries import summary_word
from bayesgauge.io.table.table import Table

_INNER_NUMBER = re.compile(r"(\D*?[^\W\d_])[\W_]*\d+[\W_]+(\D+)")
_LOOSE_STEMS = {"", "m", "t", "r", "x", "y", "v", "value", "val", "result", "data", "wert", "valor"}


UNNAMED = "columns"  # the name of a set whose headers have nothing in common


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
    def operators(self) -> set[str]:
        return {tag(column, "operator") for column in self.columns} - {""}

    @property
    def characteristic(self) -> str:
        """The name without its word for trials: "Bore" for "Bore trial"."""
        short = re.sub(r"[\W_]+[^\W_]+$", "", self.name) if self.plainly_trials else self.name
        return short or self.columns[0].label


def find_column_sets(columns: list[Column]) -> list[ColumnSet]:
    """The sets of two or more columns that mostly hold numbers."""
    uses = Counter(names.without_footnote(column.name) for column in columns)
    found: dict[str, ColumnSet] = {}
    for column in columns:
        stem = _stem(column, uses[names.without_footnote(column.name)] > 1)
        if stem is not None and column.kind != "date" and summary_word(stem) != "sure":
            found.setdefault(names.key(stem), ColumnSet(stem, [])).columns.append(column)
    conditions = ("ambient", "setting") if len(found) > 1 else ()
    return [
        column_set
        for column_set in found.values()
        if len(column_set.columns) > 1
        and sum(c.numeric for c in column_set.columns)
        >= max(1, sum(c.kind == "text" for c in column_set.columns))
        and names.role(column_set.name) not in ("date", "note", "order", *conditions)
    ]


def _stem(column: Column, repeated: bool) -> str | None:
    name, group = names.without_footnote(column.name), names.split_suffix(column.group)[0]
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
    for word, following in pairwise(parts):
        if names.mentions(word, role):
            return following
    return ""


def header_blocks(columns: list[Column]) -> list[list[Column]]:
    """The blocks that repeated headers make, as in "Trial 1, Trial 2, Trial 1, Trial 2".

    There are none if each header comes once, or if all are the same.
    """
    seen: Counter[tuple[str, str]] = Counter()
    blocks: dict[int, list[Column]] = {}
    for column in columns:
        header = column.group, names.key(names.without_footnote(column.name))
        blocks.setdefault(seen[header], []).append(column)
        seen[header] += 1
    has_blocks = len(blocks) > 1 and len(blocks[1]) > 1 and all(c.name for c in columns)
    return list(blocks.values()) if has_blocks else []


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
