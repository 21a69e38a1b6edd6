"""The small table of a maker's claims for each sample."""

from bayesgauge.core.data.claims import Claim, Claims, checked_claims, sum_named
from bayesgauge.core.errors import InputError, number
from bayesgauge.core.text import quoted
from bayesgauge.io import names
from bayesgauge.io.formats.cells import MISSING_MARKS, CellGrid
from bayesgauge.io.formats.opening import Readable, open_source

_EXAMPLE = (
    'Give it a column "sample", and any of "error", "within_lab" and "total", each with an SD or '
    "with a CV such as 3.4%."
)
_OF_CVS = {"cv", "rsd"}
_OF_KIND = {*_OF_CVS, "sd", "claim", "claimed", "precision", "imprecision"}
_MOST_ROWS = 100_000


def read_claims(source: Readable) -> dict[str, Claims]:
    """Read a table with a row for each sample: its name, and its claims.

    A claim is a CV if its cell has a % sign, or if its header says so. Where that says
    neither CV nor SD, a title above the table may.
    """
    grids = list(open_source(source).grids.values())
    tables = [claims for grid in grids if (claims := _claims_in(grid))]
    if len(tables) != 1:
        fault = "holds several tables of claims" if tables else "holds no table of claims"
        raise InputError(f"{grids[0].place.partition(', sheet ')[0]} {fault}. {_EXAMPLE}")
    return tables[0]


def _sum_in(header: str) -> str | None:
    words = names.words(names.split_suffix(header)[0])
    return sum_named("_".join(word for word in words if word not in _OF_KIND))


def _says_which(text: str) -> set[str]:
    """Which of "cv" and "sd" a header or a title speaks of."""
    words = set(names.words(text))
    return ({"cv"} if "%" in text or words & _OF_CVS else set()) | (words & {"sd"})


def _claims_in(grid: CellGrid) -> dict[str, Claims]:
    rows = grid.block(0, _MOST_ROWS, list(range(min(len(grid.columns), 100))))
    start = next((place for place, row in enumerate(rows) if any(map(_sum_in, row))), None)
    if start is None:
        return {}
    header = rows[start]
    sums = {place: of_sum for place, text in enumerate(header) if (of_sum := _sum_in(text))}
    others = [place for place, text in enumerate(header) if place not in sums]
    if not others or len(set(sums.values())) < len(sums):
        fault = "two columns give the same claim" if others else "no column names the samples"
        raise InputError(f"{grid.place}: {fault}. {_EXAMPLE}")

    # Other columns may hold the samples' means, or single terms, which cannot be claimed.
    unknown = [header[place] for place in others[1:] if _says_which(header[place])]
    if unknown := [text for text in unknown if "between" not in names.words(text)]:
        raise InputError(f"{grid.place}: it is not clear what {quoted(unknown)} is for. {_EXAMPLE}")
    title = " ".join(cell for row in rows[:start] for cell in row)
    headings = {place: header[place] if _says_which(header[place]) else title for place in sums}

    by_sample: dict[str, Claims] = {}
    for index, row in enumerate(rows[start + 1 :], start + 1):
        where = f"{grid.place}, row {index + 1 - grid.header_rows}"
        if any(cell and not title for cell, title in zip(row[1:], header[1:], strict=True)):
            raise InputError(
                f"{where} has more fields than the header. Look for a decimal comma, and save the "
                "table with semicolons."
            )
        sample = row[others[0]]
        try:
            claims = checked_claims(
                {
                    of_sum: _claim(row[place], headings[place], _is_stored(grid, index, place))
                    for place, of_sum in sums.items()
                    if row[place] not in MISSING_MARKS
                }
            )
        except InputError as error:
            raise InputError(f"{where}: {error}") from error
        if claims and not sample:
            raise InputError(f"{where}: these claims name no sample. Fill it in.")
        if claims and by_sample.setdefault(sample, claims) != claims:
            raise InputError(
                f"{where}: {quoted([sample])} has other claims further up. Keep one row."
            )
    return by_sample


def _is_stored(grid: CellGrid, row: int, column: int) -> bool:
    """Whether a workbook holds the cell as a number, and so does not say how it is shown."""
    return column in grid.stored and bool(grid.stored[column][row].as_py())


def _claim(cell: str, header: str, is_stored: bool) -> Claim:
    kinds = _says_which(header)
    if len(kinds) > 1 and not cell.endswith("%"):
        raise InputError(f"{cell} could be an SD or a CV. Say which in its column's header.")
    relative = cell.endswith("%") or "cv" in kinds
    try:
        value = float(cell.removesuffix("%").replace(",", "."))
    except ValueError:
        raise InputError(f"{quoted([cell])} is neither an SD nor a CV in percent.") from None
    if is_stored and value < 1 and "sd" not in kinds:
        raise InputError(
            f"{cell} may be shown as {100 * value:g}%, which a workbook does not tell. Put SD in "
            "its header if it is one. Otherwise save the table as CSV."
        )
    return Claim(number("A claim", value, above=0, below=1e60), relative)
