"""What laboratories call their sites, days, runs and samples."""

from itertools import pairwise

from bayesgauge.core.data.study import Study
from bayesgauge.io import names
from bayesgauge.io.table.columns import Column

STAGES = ("site", "day", "run")
"""Each is nested in those before it."""

# As `names.words` gives them: in lower case, and without accents.
_MEANINGS = {
    "site": "site lab laboratory laboratories labor laboratorio laboratoire standort centre center "
    "participant",
    "day": "day date tag datum dia fecha jour giorno",
    "run": "run serie series lauf corrida",
    "sample": "sample level material specimen control qc pool panel concentration probe niveau "
    "muestra nivel amostra echantillon campione",
    "measurand": "analyte measurand assay element compound parameter analyt analito",
}
_MEANING = {word: meaning for meaning, text in _MEANINGS.items() for word in text.split()}
_QUALIFIERS = {"no", "nr", "num", "number", "nummer", "id", "name", "code", "test", "testing"}


def meaning_of(name: str) -> str:
    """One of `STAGES`, "sample", "measurand", or "" if the name is none of those."""
    if names.role(name) == "characteristic":
        return "measurand"
    words = [word for word in names.words(name) if word not in _QUALIFIERS]
    meanings = {_of_word(word) for word in words}
    if meanings == {"day", "run"}:  # "Run date"
        return "day"
    return meanings.pop() if len(meanings) == 1 else ""


def meaning_of_column(column: Column) -> str:
    """By its header, or else by cells such as "Day 1" and "Day 2"."""
    stems = {names.stem_of(cell)[0] for cell in column.sample[:40]}
    by_cells = meaning_of(stems.pop()) if len(stems) == 1 and column.kind == "text" else ""
    return meaning_of(column.name) or by_cells


def stages_in_header(column: Column) -> dict[str, str]:
    """The level of each stage that a header names: "Day 2, run 1" has two."""
    words = [x for x in names.words(f"{column.group} {column.name}") if x not in _QUALIFIERS]
    return {
        stage: level.upper()
        for word, level in pairwise(words)
        if (stage := _of_word(word)) in STAGES and (level.isdecimal() or len(level) == 1)
    }


def measurand_of(study: Study) -> tuple[str, ...]:
    """What a sample was measured for. It is equal for the samples, or levels, of one quantity."""
    source = study.source
    columns = [name for name in source.values if meaning_of(names.stem_of(name)[0]) != "sample"]
    where = source.options.get("where") or {}
    return *columns, *(label for name, label in where.items() if meaning_of(name) == "measurand")


def _of_word(word: str) -> str:
    return _MEANING.get(word) or _MEANING.get(word.removesuffix("s"), "")
