"""Who took each reading: from a column, from the headers, or from the titles of sections."""

import re
from typing import NamedTuple

import numpy as np

from bayesgauge.core import findings
from bayesgauge.core.numerics import Array
from bayesgauge.core.study import Operators
from bayesgauge.core.text import quoted
from bayesgauge.io import names
from bayesgauge.io.layout import roles
from bayesgauge.io.layout.column_sets import ColumnSet, alike, merge_operators, tag
from bayesgauge.io.layout.description import Layout
from bayesgauge.io.table.columns import Column


class Whose(NamedTuple):
    """A label for each row, or else for each column of readings, as codes. −1 is a blank."""

    codes: Array
    labels: Array
    across: bool
    note: str


def choose_operator_column(layout: Layout) -> None:
    """One column names the operators. Any other like it is a grouping, unless it says the same."""
    named = [column for column, use in layout.uses.items() if use == "operator" and column.varies]
    if layout.operator is None and named:
        if any(not roles.same_partition(column, named[0]) for column in named):
            raise layout.table.error(
                f"any of {quoted(c.label for c in named)} could name the operators. Choose with "
                "--operator."
            )
        layout.operator = named[0]
    layout.uses.update(dict.fromkeys(named, "factor"))


def join_operators_sets(layout: Layout, sets: list[ColumnSet], stated: bool) -> list[ColumnSet]:
    """One set in place of several, if each holds one operator's trials: "Ann 1", "Ann 2", "Bo 1".

    Only the user can say so, by a `stated` design, unless the headers have a word for operator.
    """
    table, columns = layout.table, [column for found in sets for column in found.columns]
    in_rows = table.operator_titles or any(
        c.role == "operator" and c not in columns and c.kind != "real" for c in table.columns
    )
    if len(sets) < 2 or in_rows or not alike(table, columns):
        return sets
    named = {
        frozenset(tag(c, "operator") for c in found.columns) for found in merge_operators(sets)
    }
    if len(named) == 1 and len(*named) > 1:  # every characteristic has the same operators
        return sets
    if not stated and any("" in tags for tags in named):
        layout.warnings.append(findings.PerhapsOperators([found.characteristic for found in sets]))
        return sets
    layout.operator_of = {c: _bare(found.characteristic) for found in sets for c in found.columns}
    return [ColumnSet("trial", columns)]


def _bare(title: str) -> str:
    """A name without the word for operator before it."""
    first, *rest = re.split(r"[\s:_=#-]+", title.strip(), maxsplit=1)
    return rest[0] if rest and rest[0] and names.mentions(first, "operator") else title


def find_operators(layout: Layout, columns: list[Column], rows: Array | slice) -> Whose | None:
    if layout.design is None:
        return None
    table, found = layout.table, []
    if column := layout.operator:
        labels = np.array(column.levels.labels.to_pylist(), dtype=object)
        found.append(
            Whose(
                column.levels.codes[rows],
                labels,
                False,
                f"Operators are in {quoted([column.label])}.",
            )
        )
    elif table.operator_titles:
        places = np.searchsorted(list(table.operator_titles), table.rows[rows]) - 1
        codes, labels = _coded([_bare(title) for title in table.operator_titles.values()])
        found.append(
            Whose(
                np.where(places < 0, -1, codes[places]),
                labels,
                False,
                "Operators are in the titles of the sections.",
            )
        )
    codes, labels = _coded(
        [layout.operator_of.get(column) or _as_written(column) for column in columns]
    )
    if len(labels) > 1:
        found.append(Whose(codes, labels, True, "Operators are in the headers."))
    if len(found) > 1:
        raise table.error(
            "both the rows and the headers name operators. Choose one operator's columns with "
            "--value."
        )
    if not found and layout.design != "auto":
        raise table.error(
            f"a {layout.design} study has operators, and nothing names them. Give --operator."
        )
    return found[0] if found else None


def for_each_reading(
    layout: Layout, whose: Whose, columns: list[Column], rows: Array | slice, values: Array
) -> Operators:
    """`values` are the readings row by row. One that is there must have an operator."""
    height = values.size // len(columns)
    codes = np.tile(whose.codes, height) if whose.across else np.repeat(whose.codes, len(columns))
    orphans = (codes < 0) & ~np.isnan(values)
    if orphans.any():
        row, place = divmod(int(orphans.argmax()), len(columns))
        index = int(np.arange(len(layout.table.rows))[rows][row])
        problem = "the reading has no operator. Fill in who took it, or leave it out."
        raise layout.table.cell_error(layout.operator or columns[place], index, problem)
    return Operators(codes, whose.labels, layout.design or "auto")


def _coded(given: list[str]) -> tuple[Array, Array]:
    labels = [label for label in dict.fromkeys(given) if label]
    codes = [labels.index(label) if label else -1 for label in given]
    return np.array(codes), np.array(labels, dtype=object)


def _as_written(column: Column) -> str:
    """The operator that a header names, in the header's own capitals."""
    who = tag(column, "operator")
    written = re.search(
        rf"(?<![^\W\d_]){re.escape(who)}(?![^\W\d_])",
        f"{column.group} {column.name}",
        re.IGNORECASE,
    )
    return written[0] if who and written else who.upper()
