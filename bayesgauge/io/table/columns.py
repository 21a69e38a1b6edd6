"""One column of a table, as labels or as numbers."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from bayesgauge.core.numerics.arrays import Array
from bayesgauge.io import names
from bayesgauge.io.formats.cells import (
    MISSING_MARKS,
    NUMBER,
    Text,
    by_chunk,
    flags,
    is_date,
    is_filled,
    kind_of,
    only_between,
    suffix_of,
    whole_number,
)

_SAMPLE = 200
# "NA" and "-" name no unit, but "None" and "." may be somebody's label.
_NO_LABEL = pa.array(
    [
        "",
        "NA",
        "N/A",
        "n/a",
        "#N/A",
        "NaN",
        "nan",
        "<NA>",
        "NULL",
        "null",
        "-",
        "#REF!",
        "#VALUE!",
        "#DIV/0!",
        "#NAME?",
    ]
)
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}


class Levels(NamedTuple):
    """Each row's label as an index into `labels`, which are in order of appearance; -1 if none."""

    codes: Array
    labels: pa.Array

    @property
    def size(self) -> int:
        return len(self.labels)


@dataclass(eq=False)
class Column:
    """The cells under one header.

    Attributes:
        position: Its place in the file, from 1.
        name: Its header, or "".
        group: The header above that, which may span several columns.
        label: What messages and options call it; unique in its table.
        stored: Which cells were stored as numbers, if the format tells.
        aside: Whether it belongs to another table beside the main one.
    """

    text: Text
    position: int
    name: str = ""
    group: str = ""
    label: str = ""
    measured_in: str = ""
    stored: pa.Array | None = None
    aside: bool = False

    def keep(self, rows: Array) -> "Column":
        """The column cut to the rows flagged."""
        stored = None if self.stored is None else self.stored.filter(rows)
        return replace(self, text=self.text.filter(rows), stored=stored)

    @property
    def option(self) -> str:
        """What to call it in a command."""
        return str(self.position) if self.label == f"column {self.position}" else self.label

    @cached_property
    def role(self) -> str:
        return names.role(self.name)

    @cached_property
    def sample(self) -> list[str]:
        """Cells from both ends that are neither blank nor marked as missing."""
        text = self.text
        if len(text) > 2 * _SAMPLE:
            ends = text[:_SAMPLE].to_pylist() + text[-_SAMPLE:].to_pylist()
            if len(cells := [cell for cell in ends if cell not in MISSING_MARKS]) > 20:
                return cells
            text = text.filter(pc.invert(pc.is_in(text, pa.array(MISSING_MARKS))))[: 2 * _SAMPLE]
        return [cell for cell in text.to_pylist() if cell not in MISSING_MARKS]

    @cached_property
    def kind(self) -> str:
        """What most cells are: "empty", "text", "date", "whole" or "real"."""
        if not self.sample:
            return "empty"
        cells = self.sample[:: len(self.sample) // 30 + 1]
        if 2 * sum(kind_of(cell) == NUMBER for cell in cells) < len(cells):
            return "date" if 2 * sum(map(is_date, cells)) > len(cells) else "text"
        if any(whole_number(cell) is None and kind_of(cell) == NUMBER for cell in self.sample):
            return "real"
        return "whole"

    @property
    def numeric(self) -> bool:
        return self.kind in ("whole", "real")

    @cached_property
    def zero_padded(self) -> bool:
        """Whether it holds whole numbers such as 063, which are labels."""
        return self.kind == "whole" and any(re.match(r"0\d", cell) for cell in self.sample)

    @cached_property
    def suffix(self) -> str:
        """The unit of measurement that most of its numbers carry, as in "25.03 mm"."""
        found = Counter(suffix_of(cell) for cell in self.sample[:9] if not cell[-1].isdecimal())
        suffix, count = found.most_common(1)[0] if found else ("", 0)
        return suffix or "" if 2 * count > len(self.sample[:9]) else ""

    @cached_property
    def varies(self) -> bool:
        return len(set(self.sample)) > 1 or self.levels.size > 1

    @cached_property
    def levels(self) -> Levels:
        """The cells as labels. One given once and left blank below counts for those rows too."""
        codes, labels = _encode(self.text)
        whole = pa.chunked_array([labels])
        if only_between(whole, "0", "9") and is_filled(whole).all():
            return Levels(codes, labels)
        tidy = _tidy(labels)
        absent = flags(pc.is_in(tidy, _NO_LABEL))
        if self.role == "operator":  # NA is a person's initials if it is as common as the others
            counts = np.bincount(codes)
            absent = absent & ~(flags(pc.equal(tidy, "NA")) & (counts > counts.max() / 2))
        if absent.any() or tidy is not labels:
            merged = pc.dictionary_encode(pc.if_else(absent, pa.scalar(None, pa.string()), tidy))
            codes, labels = merged.indices.fill_null(-1).to_numpy()[codes], merged.dictionary
        if absent.any():
            codes = _fill_down(codes, is_filled(self.text))
        return Levels(codes, labels)

    @property
    def codes(self) -> Array:
        return self.levels.codes

    @cached_property
    def counts(self) -> Array:
        """Rows per label."""
        codes = self.codes
        return sizes_of(codes, self.levels.size)

    @cached_property
    def integers(self) -> Array | None:
        """The value of each label, if all are whole numbers."""
        try:
            return np.asarray(self.levels.labels.cast(pa.int64()))
        except pa.ArrowInvalid:
            return None

    @cached_property
    def numbers_rows(self) -> bool:
        """Whether its labels are 1, 2, 3, ... or 0, 1, 2, ..., in any order and however often."""
        values = self.integers if self.kind == "whole" else None
        if values is None or values.size < 2:
            return False
        return bool(values.min() in (0, 1) and np.ptp(values) == values.size - 1)


def _encode(text: Text) -> tuple[Array, pa.Array]:
    """Codes in order of appearance, and the distinct cells."""
    if len(text) < 100_000 or len(pc.unique(text[:50_000])) < 2000:
        encoded = pc.dictionary_encode(text).combine_chunks()
        return encoded.indices.to_numpy().astype(np.intp), encoded.dictionary
    # Hashing millions of distinct strings is slow: take each run of one label once, and as a
    # number if it can be. With its length, a number spells its cell.
    changes = np.concatenate([[True], flags(pc.not_equal(text[1:], text[:-1]))])
    heads = text.filter(changes)
    lengths = pc.binary_length(heads).to_numpy()
    if only_between(heads, "0", "9") and lengths.min() > 0 and lengths.max() < 16:
        keys = by_chunk(lambda chunk: np.asarray(chunk.cast(pa.int64())) * 16, heads, np.int64)
        codes = _factorize(np.add(keys, lengths, out=keys))
    else:
        codes = pc.dictionary_encode(heads).combine_chunks().indices.to_numpy()
    labels = heads if codes[-1] == len(codes) - 1 else heads.filter(first_appearances(codes))
    run_of_row = np.cumsum(changes, dtype=np.intp)
    run_of_row -= 1
    of_rows = run_of_row if labels is heads else codes.astype(np.intp, copy=False)[run_of_row]
    return of_rows, labels.combine_chunks()


def _factorize(keys: Array) -> Array:
    if (keys[1:] >= keys[:-1]).all():
        codes = np.zeros(keys.size, np.intp)
        codes[1:] = keys[1:] != keys[:-1]
        return np.cumsum(codes, out=codes)
    return np.asarray(pd.factorize(keys, size_hint=1024)[0])


def sizes_of(codes: Array, size: int = 1) -> Array:
    """Rows per code, not counting -1."""
    return np.bincount(codes if codes.min() >= 0 else codes[codes >= 0], minlength=size)


def first_appearances(codes: Array) -> Array:
    """Which rows bring a new label, given codes that are in order of appearance."""
    highest = np.maximum.accumulate(codes)
    return np.concatenate([codes[:1] >= 0, highest[1:] != highest[:-1]])


def _tidy(labels: pa.Array) -> pa.Array:
    """Undo what saving does to labels: other spaces, split accents, and 12 written as 12.0."""
    if not only_between(pa.chunked_array([labels]), " ", "~"):
        labels = pa.array([_respell(label) for label in labels.to_pylist()], pa.string())
    ends = [label for label in labels[:50].to_pylist() if label not in MISSING_MARKS]
    if all(whole_number(label) is not None for label in ends) and not "".join(ends).isdecimal():
        cells = labels.to_pylist()
        numbers = [whole_number(cell) for cell in cells]
        given = [c for c in cells if c not in MISSING_MARKS]
        # Among labels such as 1.1 and 1.2, the label 1.0 is not another spelling of 1.
        if sum(n is not None for n in numbers) == len(given) and not any(map(str.isdecimal, given)):
            pairs = zip(cells, numbers, strict=True)
            labels = pa.array([c if n is None else str(n) for c, n in pairs], pa.string())
    return labels


def _respell(label: str) -> str:
    return " ".join(unicodedata.normalize("NFC", label).translate(_FULL_WIDTH).split())


def _fill_down(codes: Array, filled: Array) -> Array:
    """Carry labels down if that is how the column is written, and not over a stray gap."""
    followed_by_gap = np.count_nonzero(filled[:-1] & ~filled[1:])
    written_twice = (filled[1:] & (codes[1:] == codes[:-1]) & (codes[1:] >= 0)).any()
    if not filled[0] or written_twice or 2 * followed_by_gap < np.count_nonzero(filled):
        return codes
    return np.asarray(codes[filled][np.cumsum(filled) - 1])


def combine(first: Array, second: Array) -> Array:
    """Codes for the pairs of two codes, in order of appearance."""
    keys = (first.astype(np.int64) + 1) * (int(second.max()) + 2) + second
    return _factorize(keys)


def pairs_ascend(first: Array, second: Array) -> bool:
    """Whether rows are in order and no pair comes twice, which is quicker than to count."""
    same = first[1:] == first[:-1]
    return bool(((first[1:] > first[:-1]) | (same & (second[1:] > second[:-1]))).all())


def pair_counts(first: Array, second: Array) -> Array:
    """How often each pair of codes occurs, for the pairs that do."""
    if pairs_ascend(first, second):
        return np.broadcast_to(np.intp(1), first.size)
    span = int(second.max()) + 2
    if (int(first.max()) + 2) * span > 4 * first.size + 1000:
        return np.bincount(combine(first, second))
    keys = first.astype(np.int64)
    keys *= span  # in place, since there may be many millions
    keys += second
    keys += span + 1
    counts = np.bincount(keys)
    return np.asarray(counts[counts > 0])


def varies_within(units: Array, codes: Array) -> bool:
    """Whether any unit has rows with different labels."""
    if codes.min() < 0:
        units, codes = units[codes >= 0], codes[codes >= 0]
    one = np.zeros(int(units.max(initial=0)) + 2, codes.dtype)
    one[units] = codes
    return bool((one[units] != codes).any())
