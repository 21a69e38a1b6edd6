"""`read_study`, `read_studies` and their like: the reader, with its findings put into words."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

from bayesgauge.core.data.study import Study
from bayesgauge.core.errors import InputError
from bayesgauge.core.numerics.arrays import usual_float_errors
from bayesgauge.io.build import Read
from bayesgauge.io.formats.opening import Readable, rereadable
from bayesgauge.io.layout.description import Request
from bayesgauge.io.precision.build import read_samples
from bayesgauge.io.study import Columns, read_all, read_one, several
from bayesgauge.io.table.sheets import FileOptions
from bayesgauge.io.table.table import Where
from bayesgauge.report.precision.wording import word_for_laboratory
from bayesgauge.results.questions import asking, raise_if_all_ask, worded


@usual_float_errors
def read_study(
    source: Readable,
    *,
    unit: str | int | None = None,
    value: Columns | None = None,
    sheet: str | int | None = None,
    where: Where | None = None,
    layout: str | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: int | None = None,
    rows: str | Sequence[str] | None = None,
    trial: str | int | None = None,
    name: str | None = None,
    operator: str | int | None = None,
    design: str | None = None,
    range: str | None = None,
    factors: Columns | None = None,
    fixed: Columns | None = None,
    terms: str | None = None,
) -> Study:
    r"""Read a gauge study from a file as it was saved. Each option overrides a guess.

    Columns are named by their header or, where no header matches, by their position from 1.
    `Study.source` says what was chosen and what was left out.

    Args:
        source: A path, "-" for standard input, an open file, or a pandas, polars or Arrow table.
        unit: The column that identifies the units, or "row" if each row is its own.
        value: The column of readings, or several that are trials of one characteristic.
        sheet: A workbook's sheet, by name or by number from 1.
        where: Keep only the rows where these columns have these values.
        layout: "long" (a row per reading), "unit-rows" or "unit-columns".
        sep: The separator of a text file: one character, "tab" or "space".
        decimal: The decimal mark, "." or ",".
        encoding: The encoding of a text file.
        header: The header's row number, or 0 if there is none.
        rows: The rows that are data, as "5-34", "5-" or "5-7,10-12". Each is then read, whatever
            it seems to be.
        trial: The column that numbers the trials.
        name: What the output calls the study; by default the file's name.
        operator: The column that names the operators. It implies `design="auto"`.
        design: "auto" finds the operators, and whether they are "crossed" or "nested"; or state
            which. By default the study is "one-way", and any operators are pooled with a warning.
        range: The block of cells that holds the table, as "B18:L33".
        factors: Further columns under which the parts were read, such as testers or fixtures. "A/B"
            is B within A. These three imply `design="auto"`.
        fixed: Further factors whose levels in the study are all that there are.
        terms: Every term, in R's notation over the columns, as in "Part*Operator + Tester".

    Raises:
        InputError: If the file is bad, can be read in several ways, or holds several studies.

    >>> import io
    >>> read_study(io.StringIO("Part;Trial 1;Trial 2\nA;5,1;5,2\nB;6,3;6,1\n"))
    <Study 'study': 2 units, 4 readings, balanced>
    """
    request = Request(
        unit,
        several(value),
        trial=trial,
        layout=layout,
        one=True,
        operator=operator,
        design=design,
        factors=several(factors),
        fixed=several(fixed),
        terms=terms,
    )
    options = FileOptions(
        sheet,
        where,
        sep=sep,
        decimal=decimal,
        encoding=encoding,
        header=header,
        rows=rows,
        range=range,
    )
    source = rereadable(source)
    with asking(source, options, request):
        return worded(read_one(source, options, request, name), request, options)


@usual_float_errors
def read_studies(
    source: Readable,
    *,
    by: Columns | None = None,
    unit: str | int | None = None,
    value: Columns | None = None,
    sheet: str | int | None = None,
    where: Where | None = None,
    layout: str | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: int | None = None,
    rows: str | Sequence[str] | None = None,
    trial: str | int | None = None,
    name: str | None = None,
    operator: str | int | None = None,
    design: str | None = None,
    range: str | None = None,
    factors: Columns | None = None,
    fixed: Columns | None = None,
    terms: str | None = None,
) -> dict[str, Study | InputError]:
    r"""Read a study for each characteristic in a file, and for each group of the columns `by`.

    The options are those of `read_study`, but several `value` columns are separate
    characteristics unless they are plainly trials or `layout` is "unit-rows". With no `value`,
    every numeric characteristic is read. Among several studies, `name` is a prefix.

    Returns:
        The studies by name, in the file's order. One that cannot be read is its `InputError`.

    >>> import io
    >>> list(read_studies(io.StringIO("Part,Bore,Length\nA,5.1,80\nA,5.2,81\nB,6.3,85\nB,6.1,83")))
    ['Bore', 'Length']
    """
    request = Request(
        unit,
        several(value),
        by=several(by),
        trial=trial,
        layout=layout,
        operator=operator,
        design=design,
        factors=several(factors),
        fixed=several(fixed),
        terms=terms,
    )
    options = FileOptions(
        sheet,
        where,
        sep=sep,
        decimal=decimal,
        encoding=encoding,
        header=header,
        rows=rows,
        range=range,
    )
    source = rereadable(source)
    with asking(source, options, request):
        found = read_all(source, options, request, name)
        raise_if_all_ask(found)
    return {
        key: worded(read, request, options) if isinstance(read, Read) else read
        for key, read in found.items()
    }


def read_precision_studies(
    source: Readable, *, name: str | None = None, **options: Any
) -> dict[str, Study | InputError]:
    """Read each sample's study. The options are the reader's among those of `precision`."""
    saved = FileOptions(**{x.name: options.pop(x.name, None) for x in fields(FileOptions)})
    options |= {key: several(options.pop(key, None)) for key in ("value", "by", "factors")}
    request, source = Request(**options), rereadable(source)
    with asking(source, saved, request, read_samples):
        reads = read_samples(source, saved, request, name)
        raise_if_all_ask(reads)
    return {
        key: replace(read.study, warnings=tuple(map(word_for_laboratory, read.findings)))
        if isinstance(read, Read)
        else read
        for key, read in reads.items()
    }
