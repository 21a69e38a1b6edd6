"""DataFrames of any library as grids, so that they follow the same rules as files."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from bayesgauge.core.errors import InputError
from bayesgauge.io.formats.cells import CellGrid, Text, as_text, check_size
from bayesgauge.io.formats.workbook import spell
from bayesgauge.io.names import mentions, role

_PLACE = "The DataFrame"


def as_pandas(source: object) -> pd.DataFrame | None:
    """A table or a column from pandas, polars, Arrow or the like. None for anything else."""
    if isinstance(source, (pd.DataFrame, pd.Series)):
        return pd.DataFrame(source)
    if isinstance(source, pa.RecordBatch):
        source = pa.table(source)
    if not isinstance(source, pa.Table):
        import narwhals

        found = narwhals.from_native(source, pass_through=True, allow_series=True)
        if isinstance(found, narwhals.Series):
            found = found.to_frame()
        if not isinstance(found, (narwhals.DataFrame, narwhals.LazyFrame)):
            return None
        source = found.lazy().collect().to_arrow()
    table = pa.table(source)
    for i, field in enumerate(table.schema):
        if pa.types.is_dictionary(field.type):  # older Arrows cannot convert polars' categories
            table = table.set_column(i, field.name, table.column(i).cast(field.type.value_type))
    return table.to_pandas(integer_object_nulls=True)


def read_frame(frame: pd.DataFrame) -> CellGrid:
    if frame.empty:
        raise InputError(f"{_PLACE} is empty. Give one that holds readings.")
    check_size(_PLACE, *frame.shape)
    depth = frame.columns.nlevels
    names = [name if depth > 1 else (name,) for name in frame.columns]
    series = [column for _, column in frame.items()]
    # The default names 0, 1, 2, ... are no header.
    bare = frame.columns.name is None and list(frame.columns) == list(range(len(names)))
    if frame.columns.names[-1] is not None and depth == 1:
        # After a pivot, the name of the axis says what the columns are.
        names, depth = [(frame.columns.name, name) for name in frame.columns], 2
    elif depth > 2:
        names = [(_upper_levels(frame.columns.names, name), name[-1]) for name in names]
    if _index_holds_labels(frame):
        levels = range(frame.index.nlevels)
        names = [(*[None] * (depth - 1), name) for name in frame.index.names] + names
        series = [pd.Series(frame.index.get_level_values(level)) for level in levels] + series
    grid = CellGrid(_PLACE, [])
    if bare:
        grid.aliases = {len(series) - frame.shape[1] + j: str(j) for j in range(frame.shape[1])}
    for j, (name, column) in enumerate(zip(names, series, strict=True)):
        heading = [] if bare else [_heading(part) for part in name[-2:]]
        if heading and column.dtype.kind == "m":
            heading[-1] += " (s)"
        cells, stored = _cells(column)
        grid.columns.append(pa.chunked_array([*as_text(heading).chunks, *cells.chunks]))
        if stored is not None:
            grid.stored[j] = pa.chunked_array([[False] * len(heading), stored], pa.bool_())
    # A title that pandas took for the header leaves most columns unnamed.
    titled = depth == 1 and len(names) > 1 and not any(_heading(name[0]) for name in names[1:])
    grid.header_rows = 0 if bare or titled else min(depth, 2)
    return grid


def _upper_levels(axes: Sequence[object], name: Sequence[object]) -> str:
    """All but the last level as one heading, with the word that says which is the operator."""
    parts = []
    for axis, label in zip(axes[:-1], map(_heading, name[:-1]), strict=True):
        unsaid = label and role(str(axis)) == "operator" and not mentions(label, "operator")
        parts.append(f"{axis} {label}" if unsaid else label)
    return " ".join(filter(None, parts))


def _index_holds_labels(frame: pd.DataFrame) -> bool:
    index = frame.index
    if any(name is not None for name in index.names) or not pd.api.types.is_integer_dtype(index):
        return True
    return not index.is_unique and not any(role(str(name)) == "unit" for name in frame.columns)


def _heading(name: object) -> str:
    text = "" if pd.isna(name) is True else spell(name)
    return "" if re.fullmatch(r"Unnamed: \d+(_level_\d+)?", text) else text


def _cells(column: pd.Series) -> tuple[Text, pa.Array | None]:
    """A column as text, and which of its cells were numbers."""
    if isinstance(column.dtype, np.dtype) and not column.dtype.isnative:
        column = pd.Series(column.to_numpy().astype(column.dtype.newbyteorder("=")))
    if column.dtype.kind == "m":
        column = column / pd.Timedelta(seconds=1)
    # Arrow spells floats of 4 and 8 bytes only. On Windows and Apple's chips a long double has 8.
    if column.dtype.kind == "f" and getattr(column.dtype, "itemsize", 8) not in (4, 8):
        spelled = ["" if np.isnan(value) else str(value) for value in column.to_numpy()]
        return as_text(spelled), pa.repeat(True, len(spelled))
    if column.dtype.type is np.longdouble:
        column = column.astype(np.float64)
    numeric = column.dtype.kind in "iuf" and not isinstance(column.dtype, pd.SparseDtype)
    if numeric or isinstance(column.dtype, pd.StringDtype):
        cells = pc.cast(pa.array(column, from_pandas=True), pa.string()).fill_null("")
        cells = cells if isinstance(cells, pa.ChunkedArray) else pa.chunked_array([cells])
        return pc.utf8_trim_whitespace(cells), pa.repeat(True, len(cells)) if numeric else None
    values = column.astype(object).where(column.notna(), "").tolist()
    stored = pa.array([not isinstance(value, str) for value in values])
    return as_text([spell(value) for value in values]), stored
