"""A table: named columns, the rows they came from, and how its numbers are written."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal, InvalidOperation
from functools import cached_property
from typing import ClassVar, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bayesgauge.core import file_findings
from bayesgauge.core.errors import Answer, CellError, InputError, Question
from bayesgauge.core.findings import Finding
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.text import quoted, row_numbers, row_ranges
from bayesgauge.io.formats.cells import NUMBER, WORDS, Text, kind_of, only_between
from bayesgauge.io.formats.workbook import spell
from bayesgauge.io.names import matches, mentions
from bayesgauge.io.table import numbers
from bayesgauge.io.table.columns import Column
from bayesgauge.io.table.numbers import OTHER_MARK, Numbers

Where: TypeAlias = Mapping[str, object] | Mapping[int, object] | Mapping[str | int, object]
NO_LABEL = "(blank)"
_MARK_NAMES = {".": "point", ",": "comma"}


@dataclass(eq=False)
class Table:
    """The data of a grid, without its titles, notes and summary rows.

    Attributes:
        rows: Each row's number in the file.
        short: Numbers of the rows of whitespace-separated text that lack a field.
        uncalculated: The row and column numbers of formulas that have no stored result.
        left_out: By number, why each row in or around the table is no part of it. A row that the
            user left out is not among them.
        side_rows: Rows left out that are no statistics, by label: their cells, by position.
        limits: Specification limits that the file states, by keyword.
        reference: Likewise a standard's value, or "".
        decimal_notes: By column label, a note or warning on how its numbers were read.
    """

    GLANCE: ClassVar[int] = 5000  # rows, on which the layout is judged

    place: str
    columns: list[Column]
    rows: Array
    sep: str = ""
    decimal: str | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[Finding] = field(default_factory=list)
    operator_titles: dict[int, str] = field(default_factory=dict)  # by row number
    short: list[int] = field(default_factory=list)
    uncalculated: list[tuple[int, int]] = field(default_factory=list)
    left_out: dict[int, str] = field(default_factory=dict)
    side_rows: dict[str, dict[int, str]] = field(default_factory=dict)
    limits: dict[str, str] = field(default_factory=dict)
    reference: str = ""
    decimal_notes: dict[str, str | Finding] = field(default_factory=dict)
    _numbers: dict[Column, Numbers] = field(default_factory=dict, init=False)
    _glanced: dict[Column, Array] = field(default_factory=dict, init=False)

    @property
    def has_header(self) -> bool:
        return any(column.name for column in self.columns)

    @cached_property
    def _labels(self) -> list[str]:
        return [column.label for column in self.columns]

    def error(self, message: str) -> InputError:
        return InputError(f"{self.place}: {message}")

    def question(self, doubt: str, answers: list[Answer]) -> Question:
        return Question(f"{self.place}: {doubt}", answers)

    def cell_error(self, column: Column, index: int, message: str) -> CellError:
        called, row = quoted([column.label]) if column.name else column.position, self.rows[index]
        located = f"{self.place}, row {row}, column {called}: {message}"
        return CellError(located, int(row), column.position)

    def keep(self, rows: Array) -> "Table":
        return replace(self, columns=[c.keep(rows) for c in self.columns], rows=self.rows[rows])

    def leave_out(
        self, rows: Array, reason: str, among: Array | None = None, any_label: bool = False
    ) -> None:
        """Record why these rows are no readings, and warn of those that hold numbers.

        The caller then keeps the others. `among` flags the rows that were still in, if not all.
        """
        self._remember_known_values(rows, any_label)
        numbers = self.rows[rows].tolist()
        self.left_out.update(dict.fromkeys(numbers, reason))
        cells = (c.text.filter(rows)[:200].to_pylist() for c in self.columns if not c.aside)
        if not any(kind_of(cell) == NUMBER for column in cells for cell in column):
            self.notes.append(f"Left out {row_numbers(numbers)}: {reason}.")
            return
        with_them = row_ranges((self.rows if among is None else self.rows[among]).tolist())
        self.warnings.append(file_findings.RowsLeftOut(numbers, reason, with_them))

    def _remember_known_values(self, rows: Array, any_label: bool) -> None:
        """Keep the rows whose labels say that they give a reference or a limit."""
        for i in np.flatnonzero(rows)[:20].tolist():
            cells = {column.position: column.text[i].as_py() for column in self.columns}
            label = " ".join(cell for cell in list(cells.values())[:4] if kind_of(cell) == WORDS)
            if mentions(label, "spec") or (any_label and not mentions(label, "summary")):
                self.side_rows[label] = cells

    def find(self, wanted: object, option: str) -> Column:
        """The column with this header or, if none has it, at this position."""
        text = spell(wanted)
        found = matches(text, self._labels) or matches(text, [c.name for c in self.columns])
        if len(found) > 1:
            raise self.error(
                f"{option} {quoted([text])} could be {quoted(self._labels[i] for i in found)}. "
                "Give the whole name, or the column's number."
            )
        if found:
            return self.columns[found[0]]
        for column in self.columns:
            if text == str(column.position):
                return column
        raise self.error(
            f"there is no column {quoted([text])} for {option}. "
            f"The columns are {quoted(self._labels, 40)}."
        )

    def where(self, conditions: Where) -> "Table":
        """The rows that meet every condition."""
        if not conditions:
            return self
        wanted, notes = np.ones(len(self.rows), bool), []
        for name, value in conditions.items():
            column = self.find(name, "--where")
            code = self.level(column, value, "--where")
            wanted &= column.codes == code
            label = column.levels.labels[code].as_py() if code >= 0 else NO_LABEL
            notes.append(f"{quoted([column.label])} is {quoted([label])}")
        if not wanted.any():
            raise self.error(f"in no row is it so that {' and '.join(notes)}. Check --where.")
        columns = [_written_out(column).keep(wanted) for column in self.columns]
        note = f"Kept the {wanted.sum()} of {wanted.size} rows where {' and '.join(notes)}."
        kept = replace(self, columns=columns, rows=self.rows[wanted], notes=[*self.notes, note])
        # The rows left out still show how the file writes its numbers.
        kept.__dict__["_shown_mark"] = self._shown_mark
        return kept

    def level(self, column: Column, value: object, option: str) -> int:
        """The code of the one label in `column` that `value` means."""
        text, labels = spell(value), column.levels.labels.to_pylist()
        if text in ("", NO_LABEL) and text not in labels and column.codes.min() < 0:
            return -1
        number = _decimal(text)
        if text in labels or number is None:
            found = matches(text, labels)
        else:
            found = [i for i, label in enumerate(labels) if _decimal(label) == number]
        if len(found) == 1:
            return found[0]
        raise self.error(
            f"column {quoted([column.label])} has no label {quoted([text])}. Give {option} one of "
            f"{quoted([labels[i] for i in found] or labels)}."
        )

    def numbers(self, column: Column) -> Numbers:
        if column not in self._numbers:
            self._numbers[column] = self._parse(column)
        return self._numbers[column]

    def glance(self, columns: list[Column]) -> Array:
        """The first numbers of these columns side by side, with NaN for any that is not plain."""
        for column in columns:
            if column not in self._glanced:
                self._glanced[column] = self._first_numbers(column)
        return np.column_stack([self._glanced[column] for column in columns])

    def _first_numbers(self, column: Column) -> Array:
        try:
            if len(self.rows) <= self.GLANCE:
                return self.numbers(column).values
            stored = None if column.stored is None else column.stored[: self.GLANCE]
            head = replace(column, text=column.text[: self.GLANCE], stored=stored, label="")
            return self._parse(head).values
        except Question:  # which is asked again if the column is read
            return numbers.parse(column.text[: self.GLANCE], ".", column.suffix).values

    def release(self) -> None:
        """Give up the cells, whose memory a large study needs. Only messages can be made after."""
        self._numbers.clear()
        self.rows = self.rows[:0].copy()
        for column in self.columns:
            column.text = column.stored = None
        pa.default_memory_pool().release_unused()

    def bad_cell(self, column: Column, index: int) -> InputError:
        text = column.text[index].as_py()
        if text.lower().lstrip("+-−") in ("inf", "infinity", "∞"):
            problem = "is infinite, and not a number that can be used"
        elif kind_of(text) == NUMBER:
            problem = "is not a number as the rest of the column writes them (see --decimal)"
        else:
            problem = "is not a number"
        advice = "Correct it, or leave the cell empty."
        return self.cell_error(column, index, f"{quoted([text])} {problem}. {advice}")

    def _parse(self, column: Column) -> Numbers:
        if column.stored is None:
            mark = self.decimal or self._mark(column, column.text, column.sample)
            return numbers.parse(column.text, mark, column.suffix)
        typed = pc.if_else(column.stored, "", column.text)
        sample = typed.filter(pc.not_equal(typed, ""))[:400].to_pylist()
        mark = self.decimal or self._mark(column, typed, sample) if sample else "."
        if mark == ",":
            typed = pc.if_else(column.stored, pc.replace_substring(column.text, ".", ","), typed)
        return numbers.parse(column.text if mark == "." else typed, mark, column.suffix)

    def _mark(self, column: Column, text: Text, sample: list[str]) -> str:
        """The column's decimal mark, from its own cells, the other columns or the separator."""
        if mark := _vote(sample):
            return mark
        # Three decimals throughout are common, and need no search when nothing speaks against them.
        pointed = len(sample) >= 400 and all("." in cell for cell in sample)
        if pointed and self.sep != ";" and self._shown_mark != ",":
            return "."
        if only_between(text, "0", "9"):
            return "."
        marked = text.filter(pc.or_(pc.match_substring(text, "."), pc.match_substring(text, ",")))
        either = pc.match_substring_regex(marked, numbers.EITHER)
        if mark := _vote(marked.filter(pc.invert(either))[:400].to_pylist()):
            return mark
        doubtful = marked.filter(either)
        if not len(doubtful):
            return "."
        commas = pc.match_substring(doubtful, ",")
        mark = "," if 2 * pc.sum(commas).as_py() > len(doubtful) else "."
        example = doubtful.filter(commas if mark == "," else pc.invert(commas))[0].as_py()
        said = f"{quoted([example])} in {quoted([column.label])}"
        grouped = numbers.looks_grouped(text, doubtful)
        if self._shown_mark == mark and not grouped:
            return mark
        if self._shown_mark == OTHER_MARK[mark] and (grouped or mark == "," or self.sep != ","):
            self.decimal_notes[column.label] = file_findings.DecimalAssumed(
                example, column.label, mark, thousands=True
            )
            return OTHER_MARK[mark]
        if not grouped and (mark == "." or self.sep == ";"):
            if self.sep == ";" and mark == ".":
                self.decimal_notes[column.label] = file_findings.DecimalAssumed(
                    example, column.label, mark, thousands=False
                )
            elif self.sep == ";":
                self.decimal_notes[column.label] = (
                    f"The mark of {said} was taken to be decimal. If it separates thousands, give "
                    '--decimal ".".'
                )
            return mark
        raise self.question(
            f"{said} could be {example.replace(',', '.')} or {example.replace(mark, '')}.",
            [{"decimal": _MARK_NAMES[mark]}, {"decimal": _MARK_NAMES[OTHER_MARK[mark]]}],
        )

    @cached_property
    def _shown_mark(self) -> str:
        """The decimal mark of the columns of readings that leave no doubt, if they agree."""
        typed = (c for c in self.columns if c.stored is None and c.kind == "real")
        marks = {_vote(c.sample) for c in typed if c.role in ("", "value", "summary", "ambient")}
        marks.discard("")
        return marks.pop() if len(marks) == 1 else ""


def _vote(cells: list[str]) -> str:
    votes: Counter[str] = Counter()
    for cell in cells:
        if (mark := numbers.shown_mark(cell)) and kind_of(cell) == NUMBER:
            votes[mark] += 1
            if votes[mark] > 5:
                return mark
    # One slip such as 25,01 among many such as 25.012 does not make the others thousands.
    for mark, count in votes.most_common(1):
        other = OTHER_MARK[mark]
        against = sum(
            other in cell and mark not in cell and cell.count(other) == 1 for cell in cells
        )
        both = any(mark in cell and other in cell for cell in cells)
        return other if against > 3 * count and not both and _small(cells, mark) else mark
    return ""


def _small(cells: list[str], mark: str) -> bool:
    """Whether the cells that hold `mark` are too small to lie among thousands."""
    whole_parts = [cell.partition(mark)[0].lstrip("+-−") for cell in cells if mark in cell]
    others = {
        cell.partition(OTHER_MARK[mark])[0].lstrip("+-−") for cell in cells if mark not in cell
    }
    return bool(whole_parts) and all(len(part) < 3 or part in others for part in whole_parts)


def _decimal(text: str) -> Decimal | None:
    try:
        number = Decimal(text.replace(",", "."))
    except InvalidOperation:
        return None
    return number if number.is_finite() else None


def _written_out(column: Column) -> Column:
    """A column of labels with those given once written in every row, so that rows can be cut."""
    named = column.role in ("unit", "sample", "lot", "operator", "characteristic", "factor")
    if not (named or column.kind == "text" or column.position == 1):
        return column
    if pc.min(pc.binary_length(column.text)).as_py() or (column.kind == "real" and not named):
        return column
    codes, labels = column.levels
    text = labels.take(pa.array(codes, mask=codes < 0)).fill_null("")
    return replace(column, text=pa.chunked_array([text]))
