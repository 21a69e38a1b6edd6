"""What laboratories call their sites, days, runs and samples."""

import re
from typing import NamedTuple

from bayesgauge.core.data.study import Study
from bayesgauge.core.design.naming import DAYS, RUNS
from bayesgauge.io import names
from bayesgauge.io.table.columns import Column

STAGES = ("site", "day", "run")
"""Each is nested in those before it."""

# As `names.words` gives them: in lower case, and without accents.
_MEANINGS = {
    "site": "site lab laboratory laboratories labor laboratorio laboratoire standort centre center "
    "participant hospital clinic",
    "day": " ".join(DAYS),
    "run": " ".join(RUNS),
    "sample": "sample level material specimen control qc pool panel concentration probe niveau "
    "muestra nivel amostra echantillon campione",
    "measurand": "analyte measurand assay element compound parameter analyt analito",
}
_MEANING = {word: meaning for meaning, text in _MEANINGS.items() for word in text.split()}
_QUALIFIERS = {"no", "nr", "num", "number", "nummer", "id", "name", "code", "test", "testing"}
_TIMES_OF_DAY = {"am", "pm", "morning", "afternoon", "evening", "night"}
_LINKS = {"of", "per", "in", "at", "within", "between"}


def meaning_of(name: str) -> str:
    """One of `STAGES`, "sample", "measurand", or "" if the name is none of those."""
    if names.role(name) == "characteristic":
        return "measurand"
    words = [word for word in names.words(name) if word not in _QUALIFIERS]
    meanings = [_of_word(word) for word in words]
    # "Clinical site" is a site, and "Run date" a day. "Time of day" is neither.
    if meanings and meanings[-1] in STAGES and not _LINKS.intersection(words):
        return meanings[-1]
    return meanings[0] if len(set(meanings)) == 1 else ""


def meaning_of_column(column: Column) -> str:
    """By its header, or else by cells such as "Day 1" and "Day 2", or "AM" and "PM"."""
    if by_header := meaning_of(column.name):
        return by_header
    stems = {names.key(names.stem_of(cell)[0]) for cell in column.sample[:40]}
    if column.kind != "text" or not stems:
        return ""
    if stems <= _TIMES_OF_DAY:
        return "run"
    return meaning_of(stems.pop()) if len(stems) == 1 else ""


class Header(NamedTuple):
    """What the header of a column of results says.

    Attributes:
        stages: The level of each stage that it names. "Day 2, run 1" names two.
        rest: All else but the replicate's number. Columns that differ in it are other samples.
    """

    stages: dict[str, str]
    rest: str


def read_header(column: Column) -> Header:
    """Each row of a header is read alone, so that a "1" under "First run" is not the run's."""
    stages: dict[str, str] = {}
    rest: list[str] = []
    for text in (column.group, column.name):
        words = [x for x in names.words(names.split_suffix(text)[0]) if x not in _QUALIFIERS]
        others = _take_stages(words, stages, has_date=bool(re.search(r"\d[/.-]\d", text)))
        # Numbers that stand alone count the replicates.
        rest += [] if all(word.isdecimal() for word in others) else others
    return Header(stages, " ".join(rest).capitalize())


def _take_stages(words: list[str], stages: dict[str, str], has_date: bool) -> list[str]:
    """Put each stage's level into `stages`, and return the words that are left."""
    others: list[str] = []
    while words:
        word = words.pop(0)
        stage = _of_word(word)
        if stage in STAGES:
            # The level follows, as in "Run II", or else goes before, as in "2nd run".
            if level := _take_label(words) or _take_ordinal(others):
                while has_date and words and words[0].isdecimal():
                    level += f"/{words.pop(0)}"
                stages[stage] = level.upper()
        elif word in _TIMES_OF_DAY:
            stages.setdefault("run", word.upper())
        elif names.mentions(word, "trial", "value"):
            _take_label(words)
        else:
            others.append(word)
    return others


def _take_label(words: list[str]) -> str:
    """Remove and return the first word, with any digits that follow a name, as in "Lab A1"."""
    if not words or _of_word(words[0]) or names.mentions(words[0], "trial", "value"):
        return ""
    label = words.pop(0)
    if not label.isdecimal() and words and words[0].isdecimal():
        label += words.pop(0)
    return label


def _take_ordinal(words: list[str]) -> str:
    """Remove and return the last word, or the digits before it if it is the "st" of 1st."""
    label = words.pop() if words else ""
    if words and words[-1].isdecimal() and re.fullmatch("st|nd|rd|th", label):
        return words.pop()
    return label


def measurand_of(study: Study) -> tuple[str, ...]:
    """What a sample was measured for. It is equal for the samples, or levels, of one quantity."""
    source = study.source
    # Replicates side by side, or columns such as "Level 1", do not name a quantity.
    column = source.values[0] if len(source.values) == 1 else ""
    names_a_level = any(_of_word(word) == "sample" for word in names.words(column))
    where = source.options.get("where") or {}
    analytes = [label for name, label in where.items() if meaning_of(name) == "measurand"]
    return "" if names_a_level else column, *analytes


def _of_word(word: str) -> str:
    return _MEANING.get(word) or _MEANING.get(word.removesuffix("s"), "")
