"""What a row looks like: data, a header, a line of units, a summary or a rule."""

import re
from collections import Counter

from bayesgauge.io import names
from bayesgauge.io.formats.cells import EMPTY, NUMBER, WORDS, kind_of
from bayesgauge.io.table.summaries import summary_word

_RULE = re.compile(r"[-=_+:|*~ ]*|```\w*")

Row = tuple[str, ...]


class Pattern:
    """What the rows of data look like: which columns hold numbers, and which labels."""

    def __init__(self, rows: list[Row]) -> None:
        kinds = [tuple(map(kind_of, row)) for row in rows]
        seen = Counter(row for row in kinds if NUMBER in row)
        usual = max(seen, key=lambda row: seen[row] * (row.count(NUMBER) + (WORDS in row) / 2) ** 2)
        always = [j for j, kind in enumerate(usual) if kind == NUMBER]
        core = [
            (row, kind)
            for row, kind in zip(rows, kinds, strict=True)
            if all(kind[j] != WORDS for j in always)
            and 2 * sum(kind[j] == NUMBER for j in always) > len(always)
        ]
        self.rows = [row for row, _ in core]
        tally = [Counter(column) for column in zip(*(kind for _, kind in core), strict=True)]
        self.always = always
        self.numeric = [
            j
            for j, count in enumerate(tally)
            if j in always or count[NUMBER] > max(count[WORDS], len(core) / 4)
        ]
        self.used = [j for j, count in enumerate(tally) if count[EMPTY] < len(core)]
        worded = [j for j, count in enumerate(tally) if count[WORDS] > len(core) / 10]
        self.first = min(self.numeric + worded)
        self.labels = Counter(row[self.first] for row in self.rows)
        self.shape = Counter(shape_of(row[self.first]) for row in self.rows if row[self.first])

    def count(self, row: Row, kind: int) -> int:
        return sum(kind_of(row[j]) == kind for j in self.numeric)

    def is_familiar(self, row: Row) -> bool:
        """Whether the row begins as the rows of data do, and not as "Temperature: 20" does."""
        label = row[self.first]
        if self.labels[label] > 1 or kind_of(label) != WORDS:
            return True
        if self.first in self.numeric or label.endswith((":", "=")) or names.role(label):
            return False
        return self.shape[shape_of(label)] - self.labels[label] >= max(1, len(self.rows) / 10)

    def is_data(self, row: Row) -> bool:
        numbers = self.count(row, NUMBER)
        if self.count(row, WORDS) or 2 * numbers <= len(self.always):
            return False
        if any(cell.endswith(":") or re.match(r"# \D", cell) for cell in row):
            return False
        return (numbers > 1 or self.is_familiar(row)) and not is_summary(row)

    def is_heading(self, row: Row) -> bool:
        worded = [row[j] for j in self.numeric if kind_of(row[j]) == WORDS]
        if not worded or self.count(row, NUMBER) or self.labels[row[self.first]] > 1:
            return False
        # A spreadsheet error or a mistyped number is bad data.
        if all(re.fullmatch(r"#\S+[!?]|-?\d+[.,]\w+|-?inf\w*", cell, re.I) for cell in worded):
            return False
        return cell_count(row) > 1 or (len(self.numeric) == 1 and bool(row[self.numeric[0]]))


def is_rule(row: Row) -> bool:
    """Whether a row is empty, or a line drawn across the table."""
    return all(_RULE.fullmatch(cell) for cell in row)


def is_measures(row: Row) -> bool:
    cells = [cell for cell in row if not _RULE.fullmatch(cell)]
    if cells and names.key(cells[0]) in ("unit", "units", "uom", "einheit"):
        cells = cells[1:]
    if len(cells) == 1 and len(cells[0]) == 1 and cells[0] == next(filter(None, row)) == row[0]:
        return False  # a unit labelled "A" whose reading is missing
    return bool(cells) and all(
        names.is_measure(c) or re.fullmatch(r"[(\[].*[)\]]", c) for c in cells
    )


def is_summary(row: Row) -> bool:
    return summary_word(next(filter(None, row), "")) == "sure"


def known_names(row: Row) -> int:
    return sum(bool(names.role(names.stem_of(cell)[0])) for cell in row)


def cell_count(row: Row) -> int:
    return len(row) - row.count("")


def shape_of(label: str) -> str:
    """A label with its words and numbers blanked out: "P-12" and "Q-7" are alike."""
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d]+", lambda w: "a" * min(len(w[0]), 2), label))
