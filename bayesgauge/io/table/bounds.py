"""Where in a grid the header and the data lie, judged from the rows at its two ends."""

import re
from collections import Counter
from dataclasses import dataclass

from bayesgauge.core.errors import InputError, Question
from bayesgauge.io import names
from bayesgauge.io.formats.cells import (
    NUMBER,
    WORDS,
    CellGrid,
    is_date,
    is_filled,
    kind_of,
    whole_number,
)
from bayesgauge.io.table.rows import (
    Pattern,
    Row,
    cell_count,
    is_measures,
    is_rule,
    is_summary,
    known_names,
)
from bayesgauge.io.table.selection import Rows

_DEPTH = 1000
_BREADTH = 48
_JUDGEMENTS = {"go", "no", "nogo", "no-go", "pass", "fail", "ok", "nok", "ng", "good", "bad", "yes"}
_JUDGEMENTS |= {"accept", "reject", "p", "f"}
ATTRIBUTE = (
    "That is an attribute study, which has no %R&R: it is judged by agreement (kappa), and "
    "bayesgauge does not do that."
)


@dataclass
class Bounds:
    """Row indices: the data are `start:stop`, under `header`, which may have a row on each side."""

    start: int
    stop: int
    header: int | None = None
    groups: int | None = None
    measures: int | None = None
    corner: int | None = None  # a row that names only the columns of labels, as pandas writes it


def find_bounds(grid: CellGrid, header: int | None, rows: Rows | None, aside: set[int]) -> Bounds:
    """Find the table. `header` and `rows` are the user's row numbers, and are obeyed."""
    shift = grid.header_rows
    if header is not None and header + shift > grid.height:
        raise InputError(f"{grid.place} has no row {header}. Check --header.")
    if rows is not None and rows.first + shift > grid.height:
        raise InputError(f"{grid.place} has no row {rows.first}. Check --rows.")
    stop = min(grid.height, rows.last + shift) if rows else grid.height
    known = header + shift if header else shift if header is None else 0
    first = rows.first - 1 + shift if rows else max(known, shift)
    if first < known:
        raise InputError("--rows must begin below the header. Check --rows and --header.")
    top = max(0, first - 20)
    columns = [j for j in _columns_in_use(grid, first) if j not in aside]
    head = grid.block(top, min(stop, first + _DEPTH), columns)
    if not any(kind_of(cell) == NUMBER for row in head[first - top :] for cell in row):
        if len({cell.casefold() for row in head[1:] for cell in row} & _JUDGEMENTS) > 1:
            raise InputError(f"{grid.place} holds judgements, and no numbers. {ATTRIBUTE}")
        raise InputError(
            f"{grid.place} holds no rows of numbers. Check that it is the right file, and that it "
            "is complete" + (", or give --sep." if grid.sep else ".")
        )
    pattern = Pattern(head[first - top :])
    finder = _Finder(grid, head, top, pattern)
    if known:
        bounds = finder.under(known - 1 - top)
    elif header == 0:
        bounds = Bounds(first - top if rows else finder.first_loose(first - top), 0)
    else:
        bounds = finder.search(first - top)
    for name in ("start", "header", "groups", "measures", "corner"):
        if getattr(bounds, name) is not None:
            setattr(bounds, name, getattr(bounds, name) + top)
    if rows:
        bounds.start, bounds.stop = max(first, bounds.start if not known else 0), stop
    else:
        bottom = max(bounds.start, stop - _DEPTH)
        tail = grid.block(bottom, stop, columns)
        end = _end(tail, pattern)
        bounds.stop = bottom + end
        if 0 < end < len(tail) and _may_be_a_unit(tail[end - 1], tail[end], pattern):
            if not shift:
                raise Question(
                    f"{grid.place}: row {bounds.stop + 1} could be a unit or a note.",
                    [{"rows": f"{bounds.start + 1}-{bounds.stop + k}"} for k in (1, 0)],
                )
            bounds.stop = stop
    return bounds


def _columns_in_use(grid: CellGrid, first: int) -> list[int]:
    used = []
    for j, column in enumerate(grid.columns):
        if is_filled(column[max(0, first - 20) : first + _DEPTH]).any():
            used.append(j)
            if len(used) == _BREADTH:
                break
    return used


@dataclass
class _Finder:
    """The search for the header among `head`, the rows from index `top` on."""

    grid: CellGrid
    head: list[Row]
    top: int
    pattern: Pattern

    def search(self, first: int) -> Bounds:
        head, pattern = self.head, self.pattern
        data = [i for i in range(first, len(head)) if pattern.is_data(head[i]) and self._fits(i)]
        if not data:
            data = [next(i for i in range(first, len(head)) if pattern.count(head[i], NUMBER))]
        start = data[0]
        header = self._above(start)
        # Lines such as "Revision, 3" above the real header can pass for data.
        if header is None or known_names(head[header]) < 2:
            for i in range(start + 1, min(data[-1], start + 40)):
                before = [head[k] for k in data if k < i]
                labels = {row[pattern.first] for row in before}
                keyed = len(pattern.always) == 1 and pattern.first not in pattern.numeric
                few = len(before) < 2 or (keyed and len(labels) == len(before))
                few = few and not is_summary(head[i])
                titled = pattern.is_heading(head[i]) and self._fits(i) and known_names(head[i])
                if (
                    few
                    and titled
                    and (header is None or known_names(head[i]) >= known_names(head[header]))
                ):
                    header = i
        return Bounds(self.first_loose(first, start), 0) if header is None else self.under(header)

    def first_loose(self, first: int, start: int | None = None) -> int:
        """The first row of a table with no header, even if that row has a bad cell."""
        head, pattern = self.head, self.pattern
        if start is None:
            start = next((i for i in range(first, len(head)) if pattern.is_data(head[i])), first)
        for i in range(start - 1, first - 1, -1):
            if not self._is_loose(i) and any(head[i]):
                break
            start = i if any(head[i]) else start
        return start

    def under(self, header: int) -> Bounds:
        """The bounds, given any one row of the header."""
        head, pattern = self.head, self.pattern
        below = head[header + 1] if header + 1 < len(head) else None
        if below and self._has_gaps(head[header]) and not is_measures(below):
            second = pattern.is_heading(below) or self._is_numbered(header + 1)
            header += second and not self._has_gaps(below, labels_too=False)
        bounds = Bounds(header + 1, 0, header)
        above = head[header - 1] if header else ()
        if any(above[pattern.first + 1 :]) and not any(cell.endswith(":") for cell in above):
            spans = self.grid.sep != " " and not any(kind_of(c) == NUMBER for c in above)
            bounds.groups = header - 1 if spans or self.grid.header_rows == 2 else None
        while bounds.start < len(head):
            row = head[bounds.start]
            if bounds.measures is None and is_measures(row):
                bounds.measures = bounds.start
            elif bounds.groups is not None and bounds.start == header + 1 and self._is_corner(row):
                bounds.corner = bounds.start
            elif not is_rule(row):
                break
            bounds.start += 1
        return bounds

    def _is_corner(self, row: Row) -> bool:
        leading = row[: cell_count(row)]
        return 0 < len(leading) < len(row) - 1 and all(map(names.role, leading))

    def _above(self, start: int) -> int | None:
        """The header of the data that begin at `start`."""
        if self._is_numbered(start):
            return start
        found, strays = None, 0
        for i in range(start - 1, -1, -1):
            row = self.head[i]
            if is_rule(row):
                continue
            if self._is_particulars(i, start):
                break
            is_heading = self.pattern.is_heading(row) or self._opens_with_names(i)
            if self._is_numbered(i) or (is_heading and self._fits(i)):
                # A row of units, or of one word such as "broken", may have the header above it.
                same = len({row[j] for j in self.pattern.numeric}) == 1 < len(self.pattern.numeric)
                if found is not None or not (is_measures(row) or (same and not known_names(row))):
                    return i
                found = i
            elif found is not None:
                break
            elif not (self._is_loose(i) or is_summary(row) or is_measures(row)):
                strays += 1
                if strays > 2 or self.grid.sep == " ":
                    break
        return found

    def _opens_with_names(self, i: int) -> bool:
        """Whether the first row is all different words, though the first may be a label too."""
        row = self.head[i]
        are_names = set(map(kind_of, row)) == {WORDS} and len(set(row)) == len(row)
        return self.top + i == 0 and are_names and len(self.pattern.numeric) > 1

    def _is_particulars(self, i: int, start: int) -> bool:
        """Whether a row such as "Gauge, M7, , Date, 2024-03-01" stands apart above the data."""
        row, between = self.head[i], self.head[i + 1 : start]
        if all(map(any, between)) or self._is_numbered(i):
            return False
        more_of_them = not all(map(is_rule, between)) and not any(map(is_measures, between))
        has_gaps = "" in (row[j] for j in self.pattern.numeric[1:])
        return (has_gaps and more_of_them) or sum(map(is_date, row)) == 1

    def _fits(self, i: int) -> bool:
        """Whether a line of whitespace-separated text is no longer than the table is wide."""
        return self.grid.sep != " " or self.grid.fields(self.top + i) <= self.grid.width

    def _is_loose(self, i: int) -> bool:
        """Whether a row could be data with blank or bad cells."""
        row, pattern = self.head[i], self.pattern
        numbers = pattern.count(row, NUMBER)
        if len(pattern.used) == 1:
            return bool(re.match(r"[-+]?\d\S*$|#\S+[!?]$", row[pattern.first]))
        known = pattern.labels[row[pattern.first]] > 1 and bool(row[pattern.first])
        return self._fits(i) and (
            known or numbers > 1 or (numbers > 0 and pattern.is_familiar(row))
        )

    def _has_gaps(self, row: Row, labels_too: bool = True) -> bool:
        cells = [row[j] for j in self.pattern.numeric if j != self.pattern.first]
        return "" in cells or (labels_too and len(set(cells)) < len(cells))

    def _is_numbered(self, i: int) -> bool:
        """Whether a row with numbers in it is a header, as in "Part, 1, 2, 3"."""
        row, pattern = self.head[i], self.pattern
        places = [j for j in pattern.numeric if kind_of(row[j]) == NUMBER]
        if len(places) < 2 or len({row[j] for j in places}) < 2 or is_summary(row):
            return False
        above = self.head[i - 1] if i else None
        headed = above is not None and pattern.is_heading(above)
        if above and headed and not self._has_gaps(above):
            return False
        corner = row[pattern.first]
        rest = [other for other in self.head[i + 1 :] if pattern.is_data(other)]
        if not rest or (corner and any(other[pattern.first] == corner for other in rest[:1])):
            return False
        if kind_of(corner) == WORDS and not re.search(r"\d", corner):
            named = names.mentions(corner, "unit", "sample", "lot", "trial", "operator", "value")
            complete = len(places) + pattern.count(row, WORDS) > len(pattern.always) / 2
            plain = names.role(corner) != "" or "/" in corner or "\\" in corner
            counted = [row[j] for j in places] == [str(k + 1) for k in range(len(places))]
            if named and complete and not corner.endswith(":"):
                return plain or counted
        values = [value for j in places if (value := whole_number(row[j])) is not None]
        if len(values) < len(places):
            return False
        # An empty corner marks a header, unless it is a missing reading among others.
        below = [other[pattern.first] for other in rest[:2]]
        labelled = pattern.first not in pattern.numeric or below in (["1", "2"], ["0", "1"])
        if not corner and below[0] and (labelled or headed):
            return True
        return self._stands_out(i, places, values, rest, headed)

    def _stands_out(
        self, i: int, places: list[int], values: list[int], rest: list[Row], headed: bool
    ) -> bool:
        """Whether a first row of whole numbers is unlike the readings below it."""
        cells = [row[j] for row in rest for j in places if kind_of(row[j]) == NUMBER]
        real = sum(whole_number(cell) is None for cell in cells) > len(cells) / 2
        counting = values == list(range(values[0], values[0] + len(values)))
        leading = [int(found[0]) for cell in cells if (found := re.match(r"-?\d{1,30}", cell))]
        low, high = min(leading, default=0), max(leading, default=0)
        gap = min(max(low - value, value - high) for value in values)
        distinct = len(set(values)) == len(values)
        from_one = values[0] in (0, 1) and (counting or (headed and max(values) < len(values)))
        if (from_one and (real or headed or gap > 1)) or (real and distinct and gap > 1):
            return True
        if len(values) > 2 and distinct and (from_one or gap > (1 if counting else high - low)):
            number = self.top + i + 1
            raise Question(
                f"{self.grid.place}: row {number} could be a header or readings.",
                [{"header": number}, {"header": 0}],
            )
        return False


def _end(tail: list[Row], pattern: Pattern) -> int:
    """How many rows of `tail` come before the notes under the table."""
    labels = Counter(row[pattern.first] for row in tail)
    solid = [i for i, row in enumerate(tail) if pattern.is_data(row)]
    gaps = [i for i, row in enumerate(tail) if not any(row) and solid and solid[0] < i < solid[-1]]
    stop = len(tail)
    for i in range(len(tail) - 1, -1, -1):
        row, label = tail[i], tail[i][pattern.first]
        numbers = pattern.count(row, NUMBER)
        apart = i > 0 and not any(tail[i - 1])
        if is_rule(row) or re.match(r"# \D", label):
            note = True
        elif is_summary(row):
            continue  # these are named where they are left out
        elif kind_of(label) != WORDS or (labels[label] > 1 or pattern.labels[label] > 1):
            note = not label and not numbers and (apart or stop < len(tail))
        elif len(pattern.used) == 1:
            note = apart or " " in label
        elif numbers > 1 and 2 * numbers > len(pattern.always):
            note = label.endswith(":") or pattern.count(row, WORDS) > numbers
            note = note or _follows_the_end(tail, i, pattern)
        else:
            alone = len(gaps) == 1 and gaps[0] < i and len(pattern.always) == 1
            note = not pattern.is_familiar(row) or (alone and max(labels.values()) > 1)
            note = note or (not numbers and (apart or cell_count(row) == 1))
        if not note:
            break
        if all(is_rule(r) or not is_summary(r) for r in tail[i:stop]):
            stop = i
        else:
            return i
    return stop


def _may_be_a_unit(above: Row, row: Row, pattern: Pattern) -> bool:
    """Whether a row with a reading and a label unlike the others follows straight on the data."""
    label = row[pattern.first]
    plain = not (label.endswith((":", "=")) or label.startswith("#") or names.role(label))
    reading = pattern.count(row, NUMBER) > 0 and pattern.count(row, WORDS) <= (
        pattern.first in pattern.numeric
    )
    return plain and reading and pattern.is_data(above)


def _follows_the_end(tail: list[Row], i: int, pattern: Pattern) -> bool:
    """Whether only strange labels lie between row `i` and a blank or summary row above it."""
    for k in range(i, 0, -1):
        if k < i and (not any(tail[k]) or is_summary(tail[k])):
            return any(map(pattern.is_data, tail[:k]))
        if pattern.is_familiar(tail[k]):
            break
    return False
