"""An account of how a command reads a file, cell by cell, for those who want to see it."""

from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from typing import NamedTuple

import numpy as np

from bayesgauge.core.data.study import Study, design_of
from bayesgauge.core.errors import CellError, InputError
from bayesgauge.core.file_findings import PartsAlike, PartsAssumed
from bayesgauge.core.files import PathLike
from bayesgauge.core.findings import Notice
from bayesgauge.core.numerics.arrays import Array, usual_float_errors
from bayesgauge.core.options import Options
from bayesgauge.core.standards.study import StandardsStudy
from bayesgauge.io.build import limits_near
from bayesgauge.io.formats.cells import CellGrid, Text, as_text
from bayesgauge.io.formats.opening import is_qdas, open_source
from bayesgauge.io.layout.description import Request
from bayesgauge.io.study import several
from bayesgauge.io.table.sheets import FileOptions, numbers_in
from bayesgauge.io.table.table import Table
from bayesgauge.report.precision import wording as precision_wording
from bayesgauge.report.reading import Offer, meaning
from bayesgauge.report.sources import size_of
from bayesgauge.report.standards import verdict as standards_verdict
from bayesgauge.report.typography import of_parts
from bayesgauge.results import sheet_marks
from bayesgauge.results.commands import completed_reading
from bayesgauge.results.doors import read_gauge_studies
from bayesgauge.results.questions import Asked
from bayesgauge.results.reading import read_precision_studies, read_studies
from bayesgauge.results.sheet_marks import LEFT_OUT, Mark, Marks
from bayesgauge.results.standards_reading import studies_in

_UNRANKED = Mark("unranked", "the parts do not differ here")
_OF_FILE = {option.name for option in fields(FileOptions)}


class ColumnAccount(NamedTuple):
    """`position` counts from 1, and `option` is what the reader's options call the column."""

    position: int
    option: str
    name: str
    role: str
    note: str


class Fault(NamedTuple):
    """Why a file, or one `study` in it, cannot be read. `cell` is a row and a column, from 1."""

    message: str
    study: str = ""
    cell: tuple[int, int] | None = None


@dataclass(frozen=True, eq=False)
class Sheet:
    """Every cell of the sheet that was read, and what became of it.

    Attributes:
        names: Those of all of the workbook's sheets. Another file has none.
        cells: By column.
        data_rows: The numbers of the table's rows, rising. It is empty if no table was found.
        row_marks: By number, the rows that were left out, or that give something else.
        layout: The --layout that keeps the columns of readings together, or "".
        narrowed: Whether the user chose some rows, so that any without a mark were not chosen.
        as_saved: Whether these are the file's own cells. Of a Q-DAS file they are the values taken.
    """

    name: str
    names: list[str]
    cells: list[Text]
    columns: list[ColumnAccount] = field(default_factory=list)
    data_rows: Array = field(default_factory=lambda: np.empty(0, int))
    row_marks: dict[int, Mark] = field(default_factory=dict)
    layout: str = ""
    narrowed: bool = False
    as_saved: bool = True

    @property
    def height(self) -> int:
        return len(self.cells[0]) if self.cells else 0


@dataclass(frozen=True, eq=False)
class Account:
    """What was read.

    Attributes:
        sheet: None if the file cannot be opened.
        sizes: The names of the studies, under each size such as "10 parts × 3 trials".
        faults: If there are no `sizes`, the first says why, or asks what the `offers` answer.
        offers: Beside `sizes`, they are the other commands that fit a file which gets no verdict.
        limits: Limits that the file states, which count only if they are given.
        used: What the file states that counts unless something else is given.
    """

    sheet: Sheet | None
    sizes: dict[str, list[str]]
    notes: list[str]
    warnings: list[Notice]
    faults: list[Fault]
    is_question: bool
    offers: list[Offer]
    limits: dict[str, str]
    used: dict[str, float]


@usual_float_errors
def account_of(command: str, source: PathLike, reading: Options) -> Account:
    """Read a file as "rr", "precision", "type1" or "linearity" does with these options."""
    reading, is_question = completed_reading(command, reading), False
    try:
        outcomes, offers = _read(command, source, reading)
    except Asked as question:
        outcomes, is_question = {"": InputError(question.doubt)}, True
        offers = [*question.candidates, *(_as_parts(source, reading) if command == "rr" else [])]
    except InputError as error:
        outcomes, offers = {"": error}, []
    studies = [study for study in outcomes.values() if isinstance(study, Study)]
    faults = [
        Fault(str(error), name if len(outcomes) > 1 else "", _cell_of(error))
        for name, error in outcomes.items()
        if isinstance(error, InputError)
    ]
    sizes = defaultdict(list)
    for study in studies:
        sizes[_size_in_words(study)].append(study.name)
    sheet, table = _sheet(command, source, reading, studies)
    return Account(
        sheet=sheet,
        sizes=dict(sizes),
        notes=[of_parts(note) for note in _shared_notes(studies)],
        warnings=list(dict.fromkeys(notice for study in studies for notice in study.warnings)),
        faults=faults,
        is_question=is_question,
        offers=offers,
        limits=_offered_limits(command, table, studies),
        used=_stated(studies[0]) if len(studies) == 1 else {},
    )


def _read(
    command: str, source: PathLike, reading: Options
) -> tuple[Mapping[str, Study | InputError], list[Offer]]:
    if command == "rr":
        return read_gauge_studies(source, ask_if_unsure=True, **reading)
    if command == "precision":
        return read_precision_studies(source, **reading), []
    return studies_in("type1" if command == "type1" else "linearity", source, reading), []


def _as_parts(source: PathLike, reading: Options) -> list[Offer]:
    """The answer yes, if the question is whether the units are parts at all."""
    try:
        studies = [x for x in read_studies(source, **reading).values() if isinstance(x, Study)]
    except InputError:
        return []
    if not studies or all(notice.code != PartsAssumed.code for notice in studies[0].warnings):
        return []
    settled = studies[0].source.options
    option = "layout" if settled.get("unit", "row") == "row" else "unit"
    return [Offer(f"They are parts. {meaning(studies)}", {option: settled[option]})]


def _cell_of(error: InputError) -> tuple[int, int] | None:
    return (
        (int(error.row), int(error.column)) if isinstance(error, CellError) and error.row else None
    )


def _size_in_words(study: Study) -> str:
    if isinstance(study, StandardsStudy):
        return standards_verdict.size_in_words(study)
    return (
        precision_wording.size_in_words(study) if design_of(study).is_precision else size_of(study)
    )


def _shared_notes(studies: list[Study]) -> list[str]:
    """Those that are true of every study."""
    notes = list(studies[0].source.notes) if studies else []
    for study in studies[1:]:
        notes = [note for note in notes if note in study.source.notes]
    return notes


def _offered_limits(command: str, table: Table | None, studies: list[Study]) -> dict[str, str]:
    if table is None or not studies or command == "precision":
        return {}
    if command == "rr" and not all(limits_near(table, study) for study in studies):
        return {}
    if {"lsl", "usl"} & table.limits.keys():
        return {side: limit for side, limit in table.limits.items() if side != "tolerance"}
    return dict(table.limits)


def _stated(study: Study) -> dict[str, float]:
    if not isinstance(study, StandardsStudy):
        return {}
    stated, limits = study.stated, study.stated.limits
    values = {"lsl": limits.lsl, "usl": limits.usl, "tolerance": limits.tolerance}
    values |= {"reference": stated.reference, "resolution": stated.resolution}
    return {name: value for name, value in values.items() if value is not None}


def _sheet(
    command: str, source: PathLike, reading: Options, studies: list[Study]
) -> tuple[Sheet | None, Table | None]:
    """As much as can be shown: the roles, or else the table, or else the cells alone."""
    if studies and is_qdas(source):
        return _values_taken(studies), None
    saved = FileOptions(**{name: x for name, x in reading.items() if name in _OF_FILE})
    standards = [study for study in studies if isinstance(study, StandardsStudy)]
    marks = None
    with suppress(InputError):
        if standards:
            marks = sheet_marks.standards_marks(source, saved, standards)
            settled = standards[0].source.options
            saved = replace(saved, sep=settled.get("sep"), decimal=settled.get("decimal"))
        elif command == "rr":
            marks = sheet_marks.gauge_marks(source, saved, _request(reading))
        elif command == "precision":
            marks = sheet_marks.precision_marks(source, saved, _request(reading))
    try:
        name, names, grid = _open(source, saved, marks.sheet if marks else saved.sheet)
    except InputError:
        return None, None
    with suppress(InputError):
        marks = marks or sheet_marks.bare_table(source, replace(saved, sheet=name or None))
    if marks is None:
        return Sheet(name, names, grid.columns), None
    table = marks.table
    rows = {number: Mark(LEFT_OUT, why) for number, why in table.left_out.items()}
    rows |= dict.fromkeys(sheet_marks.header_rows(grid, table), Mark("header"))
    rows |= marks.rows | (sheet_marks.reference_rows(grid, marks, standards) if standards else {})
    columns, narrowed = _columns(marks, studies), bool(saved.where or saved.rows)
    sheet = Sheet(name, names, grid.columns, columns, table.rows, rows, marks.layout, narrowed)
    return sheet, table


def _request(reading: Options) -> Request:
    options = {name: value for name, value in reading.items() if name not in _OF_FILE}
    options |= {name: several(options.get(name)) for name in ("value", "by", "factors", "fixed")}
    return Request(**options)


def _open(
    source: PathLike, saved: FileOptions, wanted: str | int | None
) -> tuple[str, list[str], CellGrid]:
    """The name of the sheet that is wanted or is fullest, the names of all, and its cells."""
    decimal = {"point": ".", "comma": ","}.get(saved.decimal or "", saved.decimal)
    grids: dict[str, CellGrid] = {}
    try:
        grids = open_source(source, None, saved.sep, decimal, saved.encoding).grids
    except InputError:
        if not wanted:
            raise
    if wanted and wanted not in grids:
        [(wanted, grid)] = open_source(source, wanted).grids.items()
        grids = grids | {wanted: grid}
    name = str(wanted) if wanted else max(grids, key=lambda name: numbers_in(grids[name]))
    return name, list(filter(None, grids)), grids[name]


def _columns(marks: Marks, studies: list[Study]) -> list[ColumnAccount]:
    labels_read = {label for study in studies for label in study.source.values}
    ranked = [study for study in studies if PartsAlike.code not in study.cautions]
    unranked = labels_read - {label for study in ranked for label in study.source.values}
    accounts = []
    for column in marks.table.columns:
        name = column.name if any(map(str.isalpha, column.name)) else column.label
        mark = _UNRANKED if column.label in unranked else marks.columns.get(column, Mark(""))
        accounts.append(ColumnAccount(column.position, column.option, name, *mark))
    return accounts


def _values_taken(studies: list[Study]) -> Sheet:
    """A Q-DAS file has no cells, so its characteristics are laid side by side."""
    names = [study.source.values[0] for study in studies]
    series = [study.require_data().values.tolist() for study in studies]
    height = max(map(len, series))
    cells = [
        as_text([name, *(f"{value:.12g}" for value in values), *[""] * (height - len(values))])
        for name, values in zip(names, series, strict=True)
    ]
    columns = [ColumnAccount(place, name, name, "value", "") for place, name in enumerate(names, 1)]
    return Sheet("", [], cells, columns, np.arange(2, height + 2), as_saved=False)
