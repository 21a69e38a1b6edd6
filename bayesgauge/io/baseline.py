"""Production readings, in which each part is read once."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bayesgauge.core.data.study import Source
from bayesgauge.core.errors import InputError
from bayesgauge.core.findings import Finding
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.text import quoted
from bayesgauge.io import names, notices
from bayesgauge.io.build import read_numbers
from bayesgauge.io.formats.cells import NUMBER, kind_of
from bayesgauge.io.formats.opening import OpenedQdas, Readable, open_qdas, rereadable
from bayesgauge.io.layout.column_sets import find_column_sets, value_columns
from bayesgauge.io.layout.structure import alike, between_and_within, stands_apart
from bayesgauge.io.layout.uses import Role, Use, Uses, first_uses, last_resort
from bayesgauge.io.qdas_series import choose_characteristics, series_of
from bayesgauge.io.study import Columns, several
from bayesgauge.io.table.columns import Column
from bayesgauge.io.table.computed import computed_columns
from bayesgauge.io.table.sheets import FileOptions, find_table
from bayesgauge.io.table.summaries import summary_word
from bayesgauge.io.table.table import Table, Where


@dataclass(frozen=True, eq=False)
class BaselineReadings:
    """Production readings, each being `origin` plus one of `offsets`. Missing ones are dropped."""

    origin: float
    offsets: Array
    source: Source
    warnings: Sequence[Finding] = ()


def read_baseline(
    source: Readable,
    *,
    value: Columns | None = None,
    sheet: str | int | None = None,
    where: Where | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: int | None = None,
    rows: str | None = None,
    range: str | None = None,
    one_part: bool = False,
) -> BaselineReadings:
    r"""Read one column of production readings, subgroups in rows, or a Q-DAS file.

    `value` names the column or columns, or a characteristic in a column of their names. The other
    options are those of `read_study`. With `one_part`, the readings are repeats of one part.

    >>> import io
    >>> read_baseline(io.StringIO("Serial,Bore\nA1,5.1\nA2,5.4\nA3,4.9\n")).offsets
    array([5.1, 5.4, 4.9])
    """
    saved = FileOptions(
        sheet,
        where,
        sep=sep,
        decimal=decimal,
        encoding=encoding,
        header=header,
        rows=rows,
        range=range,
    )
    wanted, source = several(value), rereadable(source)
    if qdas := open_qdas(source, encoding):
        return _from_qdas(qdas, wanted, saved, one_part)
    (table, columns, uses), base = find_table(
        source, saved, lambda table: _choose(table, wanted, saved, one_part)
    )
    origin, values = read_numbers(table, columns, slice(None))
    offsets = values[~np.isnan(values)]
    if offsets.size < 2:
        raise table.error("a baseline needs at least 2 readings. Check the column (--value).")
    labels = [column.label for column in columns]
    remarks = [table.decimal_notes[label] for label in labels if label in table.decimal_notes][:1]
    notes = [
        f"Readings are in {quoted(labels, 6)}, each of a different part.",
        *dict.fromkeys([*base.notes, *table.notes]),
        *notices.left_out(uses),
        *(remark for remark in remarks if isinstance(remark, str)),
    ]
    told = replace(
        base,
        unit="row" if len(columns) == 1 else "cell",
        values=tuple(labels),
        measured_in=columns[0].measured_in or columns[0].suffix,
        notes=tuple(notes),
        missing=values.size - offsets.size,
        options=base.options | ({"value": list(map(str, wanted))} if wanted else {}),
    )
    doubts = [remark for remark in remarks if isinstance(remark, Finding)]
    return BaselineReadings(origin, offsets, told, [*table.warnings, *doubts])


def _from_qdas(
    file: OpenedQdas, wanted: tuple[str | int, ...], saved: FileOptions, one_part: bool
) -> BaselineReadings:
    characteristic, *others = choose_characteristics(file, wanted, saved)
    if others:
        listed = quoted((each.name for each in (characteristic, *others)), 40)
        raise InputError(f"{file.place} has the characteristics {listed}. Choose one with --value.")
    if characteristic.is_type1 and not one_part:
        raise InputError(
            f"{file.place} is a Type 1 study, but in a baseline each part is read once. Give an "
            "earlier gauge study with --previous."
        )
    series = series_of(file, characteristic, saved)
    if series.offsets.size < 2:
        raise InputError(
            f"{file.place}: {quoted([characteristic.name])} has fewer than 2 valid values. Export "
            "more of them."
        )
    return BaselineReadings(*series)


def _choose(
    table: Table, wanted: tuple[str | int, ...], saved: FileOptions, one_part: bool
) -> tuple[Table, list[Column], Uses]:
    table, wanted = _one_characteristic(table, wanted)
    columns = value_columns(table, wanted)
    bare_pair = not table.has_header and table.sep in (",", " ") and len(table.columns) == 2
    if bare_pair and not (wanted or saved.sep or (saved.decimal and table.sep == ",")):
        _check_not_one_number(table)
    uses = first_uses(table)
    free = [
        c for c, role in uses.items() if c not in columns and role.use not in (Use.COPY, Use.SIDE)
    ]
    sets = [] if columns else find_column_sets(free)
    members = [column for column_set in sets for column in column_set.columns]
    uses = {column: role for column, role in uses.items() if column not in (*members, *columns)}
    serials = [
        c for c, role in uses.items() if role.use is Use.LABEL and c.role == "unit" and c.varies
    ]
    if one_part and serials:
        raise table.error(f"{quoted([serials[0].label])} names several parts.")
    if not one_part:
        _refuse_repeated_rows(table, uses, serials)
    columns = columns or _readings(table, uses, members, len(sets))
    if len(columns) == 1 and not serials:
        _refuse_close_groups(table, uses, columns[0])
    if len(columns) > 1:
        _refuse_repeated_columns(table, columns, bool(serials), bool(wanted))
    if table.short and len(columns) < len(table.columns):
        raise InputError(
            f"{table.place}, row {table.short[0]}: a field is missing, and spaces do not show "
            "which. Write NA for a missing reading."
        )
    return table, columns, {c: role for c, role in uses.items() if c not in columns}


def _one_characteristic(
    table: Table, wanted: tuple[str | int, ...]
) -> tuple[Table, tuple[str | int, ...]]:
    """The rows of one characteristic, where a column names several."""
    for column in table.columns:
        if column.role == "characteristic" and column.kind != "real" and column.varies:
            labels = column.levels.labels.to_pylist()
            if column.kind == "whole" and 2 * len(labels) > len(table.rows):
                continue
            if len(wanted) == 1 and (label := names.match_name(str(wanted[0]), labels)):
                return table.where({column.label: label}), ()
            raise table.error(
                f"{quoted([column.label])} names several characteristics: {quoted(labels, 40)}. "
                "Choose one with --value or --where."
            )
    return table, wanted


def _check_not_one_number(table: Table) -> None:
    """Ask about bare lines such as 25,03 or 1 250,5, unless they begin with their row's number."""
    first, second = table.columns
    lines = [table.sep.join(pair) for pair in zip(first.sample, second.sample, strict=False)]
    counted = first.numbers_rows and not first.counts.max() > 1
    split = first.kind == "whole" and (table.sep == " " or second.kind == "whole")
    if lines and split and not counted and all(kind_of(line) == NUMBER for line in lines):
        raise table.error(
            f"{quoted(lines[:1])} could be one number or two. Put a header above the readings, or "
            f'give --sep "{table.sep}" for two, or --sep ";" (with --decimal if needed) for one.'
        )


def _readings(table: Table, uses: Uses, members: list[Column], sets: int) -> list[Column]:
    found = [column for column, role in uses.items() if role.use is Use.READINGS]
    if members:
        found = [column for column in found if not summary_word(column.name)]
    found = found or ([] if members else last_resort(uses))
    found = [column for column in found if column.role == "value"] or found
    if sets == 1 and len(found) < len(members):
        found = members
    elif members:
        found = sorted(found + members, key=lambda column: column.position)
    elif not table.has_header and len(found) > 1:
        found = found[bool(stands_apart(table, found[0], found[1:])) :]
    subgroups = found is members or not table.has_header
    if subgroups:
        computed = computed_columns(table, found)
        uses |= dict.fromkeys(computed, Role(Use.SUMMARY, "computed"))
        found = [column for column in found if column not in computed]
    if not found and len(table.columns) == 1 and table.columns[0].role != "summary":
        return table.columns
    if len(found) == 2 and found[1].kind == "real" and found[0].numbers_rows:
        found = found[1:]
    if len(found) == 1 or (found and subgroups and alike(table, found)):
        return found
    listed = quoted((column.label for column in found or table.columns), 40)
    raise table.error(
        f"it is not clear which of {listed} holds the baseline. Name it with --value "
        "(each of them, if they are the readings of subgroups)."
    )


def _refuse_repeated_rows(table: Table, uses: Uses, serials: list[Column]) -> None:
    # Beside a serial number that never repeats, a part number that does is only the part's type.
    once = [c for c in serials if c.counts[c.counts > 1].sum() <= 0.5 * len(table.rows)]
    if serials and not once:
        raise _repeated(table, f"{quoted([serials[0].label])} names each part several times")
    for column, role in uses.items():
        counts_trials = (
            role.use is Use.LABEL
            and column.role == "trial"
            and "run" not in names.words(column.name)
        )
        if counts_trials and not once and column.varies and column.counts.max() > 1:
            raise _repeated(table, f"{quoted([column.label])} numbers repeat readings")


def _refuse_close_groups(table: Table, uses: Uses, column: Column) -> None:
    """Refuse labels that are not called parts, but under which readings agree as repeats do."""
    for labels, (use, _) in uses.items():
        named = labels.role in ("lot", "trial", "operator", "factor", "characteristic")
        possible = use is Use.LABEL or (use is Use.READINGS and labels.kind == "whole")
        if not possible or labels is column or named:
            continue
        values = table.glance([column])[:, 0]
        codes = labels.codes[: len(values)]
        between, within, _ = between_and_within(values, codes)
        if 3 <= np.unique(codes).size <= len(values) / 2 and within < between / 9:
            called = quoted([labels.label])
            raise _repeated(table, f"readings with the same {called} agree as repeats do")


def _refuse_repeated_columns(
    table: Table, columns: list[Column], by_part: bool, stated: bool
) -> None:
    listed = quoted((column.label for column in columns), 4)
    if by_part or all(names.mentions(f"{c.group} {c.name}", "trial", "unit") for c in columns):
        raise _repeated(table, f"{listed} hold repeat readings")
    values = table.glance(columns)
    values = values[~np.isnan(values).any(axis=1)]
    if stated or len(values) < 4 or np.abs(values).max() > 1e100:
        return
    if values.var(axis=1, ddof=1).mean() < 0.1 * values.var(ddof=1):
        raise _repeated(
            table,
            f"{listed} agree along each row as repeat readings do (if they are subgroups, name "
            "each with --value)",
        )


def _repeated(table: Table, evidence: str) -> InputError:
    return table.error(
        f"{evidence}, but in a baseline each part is read once. Give an earlier gauge study with "
        "--previous."
    )
