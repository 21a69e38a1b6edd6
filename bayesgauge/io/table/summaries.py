"""Rows and columns that hold means, ranges or limits, and not readings."""

from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bayesgauge.core.numerics.arrays import Array
from bayesgauge.io import names
from bayesgauge.io.formats.cells import (
    WORDS,
    Text,
    ends_in_digit,
    flags,
    is_filled,
    kind_of,
    only_between,
)
from bayesgauge.io.table.columns import Column

# Each of these is also a fair name for a part or a person.
_DOUBTFUL = {"min", "max", "minimum", "maximum", "nominal", "nom", "target", "reference", "ref"}
_DOUBTFUL |= {"ave", "media", "var", "std", "cv", "sigma", "spec", "limit", "tol"}
_LETTERS = {"r", "s", "n", "σ"}
_PLAIN = {"mean", "average", "avg", "total", "subtotal", "stdev", "stddev", "xbar", "mittelwert"}


def summary_word(label: str) -> str:
    """Whether a label names a statistic or a limit: "sure", "maybe" or ""."""
    if len(label) > 60:
        return ""
    parts = names.words(names.split_suffix(label)[0])
    if "".join(parts) in _DOUBTFUL | _LETTERS:
        return "maybe"
    if names.role(label) in ("summary", "spec") or _PLAIN & set(parts):
        return "sure"
    # "Range A" and "Part 3 SD", but not the serial number "SD-0412".
    rest = [word for word in parts if word not in ("range", "sd", "of")]
    tagged = all(len(word) <= 2 or names.role(word) for word in rest)
    return "maybe" if len(rest) < len(parts) and tagged and " " in label else ""


def summary_rows(columns: list[Column]) -> tuple[Array, list[str]]:
    """Which rows are labelled as statistics or limits, and by which labels.

    A word counts only if no empty column lies between it and the first readings.
    """
    found = np.zeros(len(columns[0].text), bool)
    blank_so_far = np.ones_like(found)
    labels: list[str] = []
    for j, column in enumerate(_up_to_gap(columns)):
        labelling = column.role in ("unit", "sample", "lot", "trial", "operator", "order")
        labelling = labelling or (not column.role and names_trials(column))
        leading = j < 4 and blank_so_far.any()
        if (labelling or leading) and (chosen := _summary_labels(column)):
            hit = flags(pc.is_in(column.text, pa.array(chosen)))
            if column.role in ("characteristic", "note"):
                # "Total" may be what was measured. Then its rows are as complete as any.
                hit &= ~np.all([is_filled(c.text) for c in columns[:4] if c.role != "note"], axis=0)
            hit &= labelling | blank_so_far
            found |= hit
            labels += pc.unique(column.text.filter(hit)).to_pylist()
        if leading:
            blank_so_far &= ~is_filled(column.text)
    return found, labels


def _up_to_gap(columns: list[Column]) -> list[Column]:
    for j, (left, right) in enumerate(pairwise(columns), 1):
        is_gap = right.position > left.position + 1 or right.kind == "empty"
        if is_gap and any(c.kind == "real" or c.role == "value" for c in columns[:j]):
            return columns[:j]
    return columns


def names_trials(column: Column) -> bool:
    """Whether it holds labels such as "Trial 1", whatever its header."""
    if kind_of(column.text[0].as_py()) != WORDS:
        return False
    return names.names_trials(names.stem_of(column.text[0].as_py())[0])


def _summary_labels(column: Column) -> list[str]:
    if only_between(column.text, "+", "9"):
        return []
    # Serial numbers come by the million, and none is a bare word or has a space in it.
    worded = column.text
    if only_between(worded, "!", "^"):
        worded = worded.filter(~ends_in_digit(worded))
    else:
        worded = worded.filter(pc.invert(pc.ascii_is_decimal(worded)))
    worded = worded.filter(pc.match_substring_regex(worded, r"^\D+$|\D[ _]|[ _]\D"))
    distinct = pc.unique(worded)
    if len(distinct) > 2000:
        hints = r"^\D+$|mean|av|total|range|sd|dev|bar|mittel"
        distinct = distinct.filter(pc.match_substring_regex(distinct, hints, ignore_case=True))
    verdicts = {label: summary_word(label) for label in distinct.to_pylist()}
    sure = [label for label, verdict in verdicts.items() if verdict == "sure"]
    maybe = [label for label, verdict in verdicts.items() if verdict == "maybe"]
    if column.role not in ("trial", "order", "operator"):
        # A part called "Reference" or "USL" is read time after time, but a limit is given once.
        twice = set(pc.unique(_repeats_at_once(column.text)).to_pylist()) if sure or maybe else ()
        sure = [x for x in sure if x not in twice or names.role(x) == "summary"]
        maybe = [x for x in maybe if x not in twice]
    others = {cell for cell in column.sample if not verdicts.get(cell)}
    if any(len(cell) == 1 and cell.isalpha() for cell in others):
        # After Q comes the part R. After J, or after "Mean", it is the range.
        lettered = {chr(ord(cell) + 1) for cell in others | set(maybe) if len(cell) == 1}
        maybe = [label for label in maybe if label not in lettered]
    numbered = bool(others) and all(len(c) == 1 or any(map(str.isdigit, c)) for c in others)
    if not sure and maybe:
        # Among numbered units, "Max" once is a statistic and "Ref" time after time is a unit.
        counts = {label: pc.sum(pc.equal(worded, label)).as_py() for label in maybe}
        as_unit = column.role not in ("trial", "order")
        maybe = [
            label
            for label in maybe
            if numbered and (counts[label] == 1 or not as_unit) and names.role(label) != "spec"
        ]
    if column.role == "operator" and not numbered:
        maybe = []
    return sure + maybe


def _repeats_at_once(text: Text) -> Text:
    return text[1:].filter(pc.equal(text[1:], text[:-1]))
