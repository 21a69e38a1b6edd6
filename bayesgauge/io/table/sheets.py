"""Options on how a file was saved, and finding the sheet that holds the data."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from bayesgauge.core.data.study import Keywords, Source
from bayesgauge.core.errors import InputError, Question, choice, integer
from bayesgauge.core.text import quoted
from bayesgauge.io.formats.cells import NUMBER, CellGrid, column_letters, kind_of
from bayesgauge.io.formats.opening import Readable, open_source
from bayesgauge.io.formats.workbook import spell
from bayesgauge.io.table.extract import extract
from bayesgauge.io.table.selection import crop, parse_rows
from bayesgauge.io.table.table import Table, Where

T = TypeVar("T")

_DECIMALS = {".": ".", ",": ",", "point": ".", "comma": ","}


@dataclass(frozen=True)
class FileOptions:
    """The options that lead from a file to a table."""

    sheet: str | int | None = None
    where: Where | None = None
    sep: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: int | None = None
    rows: str | Sequence[str] | None = None
    range: str | None = None


def find_table(
    source: Readable,
    saved: FileOptions,
    understand: Callable[[Table], T],
) -> tuple[T, Source]:
    """What `understand` makes of the one table in `source`, and where that came from."""
    header = None if saved.header is None else integer("--header", saved.header, at_least=0)
    decimal = saved.decimal and _DECIMALS[choice("--decimal", saved.decimal, _DECIMALS)]
    rows = parse_rows(saved.rows)
    if not isinstance(saved.where or {}, Mapping):
        raise InputError('where must map columns to values, as in where={"probe": 2362}.')
    opened = open_source(source, saved.sheet, saved.sep, decimal, saved.encoding)

    found: dict[str, tuple[T, Table]] = {}
    failed: dict[str, InputError] = {}
    for name, grid in opened.grids.items():
        try:
            grid = grid if saved.range is None else crop(grid, saved.range)
            table = extract(grid, header, rows, decimal or None).where(saved.where or {})
            found[name] = understand(table), table
        except InputError as error:
            failed[name] = _with_formulas(error, grid)
    name = _only_sheet(opened.grids, list(found), failed)
    result, table = found[name]

    notes = list(table.notes)
    if others := [other for other in opened.grids if other != name]:
        notes.insert(0, f"Read the sheet {quoted([name])}, and not {quoted(others, 4)}.")
    options: Keywords = {
        "sheet": name or None,
        "where": {spell(k): spell(v) for k, v in (saved.where or {}).items()} or None,
        "sep": saved.sep,
        "decimal": decimal,
        "encoding": saved.encoding,
        "header": header,
        "rows": saved.rows,
        "range": saved.range,
    }
    options = {option: value for option, value in options.items() if value is not None}
    return result, Source(opened.path, opened.sha256, notes=tuple(notes), options=options)


def _with_formulas(error: InputError, grid: CellGrid) -> InputError:
    """A sheet may make no sense because its formulas are empty."""
    if isinstance(error, Question) or not grid.unseen.uncalculated:
        return error
    row, column = grid.unseen.uncalculated[0]
    return InputError(
        f"{error} Formulas such as that in {column_letters(column)}{row + 1} were never "
        "calculated: open the file in a spreadsheet program, and save it."
    )


def _only_sheet(grids: dict[str, CellGrid], found: list[str], failed: dict[str, InputError]) -> str:
    if len(grids) == 1 and found:
        return found[0]
    sizes = {name: numbers_in(grid) for name, grid in grids.items()} if len(grids) > 1 else {}
    if not found:
        raise failed[max(failed, key=lambda name: sizes.get(name, 0))]
    # A sheet that failed may still be the data, if it is as full of numbers as one that did not.
    largest = max(sizes[name] for name in found)
    rivals = [name for name in grids if name in found or sizes[name] > 0.75 * largest]
    if len(rivals) > 1:
        place = grids[rivals[0]].place.rpartition(", sheet ")[0]
        doubt = f"{place} has data on the sheets {quoted(rivals)}."
        raise Question(doubt, [{"sheet": name} for name in rivals])
    return rivals[0]


def numbers_in(grid: CellGrid) -> int:
    cells = (cell for column in grid.columns[:100] for cell in column[:1000].to_pylist())
    return sum(kind_of(cell) == NUMBER for cell in cells)
