"""Carrying out a layout: one study for each characteristic and each group."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from bayesgauge.core.data.readings import Factor
from bayesgauge.core.data.study import Keywords, Source, Study, assemble, design_of
from bayesgauge.core.errors import CellError, InputError
from bayesgauge.core.findings import Finding
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.text import as_flags, quoted
from bayesgauge.io import names, notices
from bayesgauge.io.cautions import cautions, stray_label
from bayesgauge.io.factors import (
    assemble_with_factors,
    factor_in_column,
    further_factor_names,
    gauge_specification,
    nesting_in_words,
)
from bayesgauge.io.formats.cells import Text, column_letters
from bayesgauge.io.groups import Group
from bayesgauge.io.kinds import ONE_PART, NoGaugeStudy
from bayesgauge.io.layout.column_sets import ColumnSet
from bayesgauge.io.layout.description import Layout
from bayesgauge.io.layout.uses import Use
from bayesgauge.io.sample import Sample
from bayesgauge.io.table.columns import Column
from bayesgauge.io.table.numbers import exact_offsets, shares_leading_digits
from bayesgauge.io.table.table import Table
from bayesgauge.io.whose import find_operators, for_each_reading

STATED_LIMITS = "The file states limits"


class Read(NamedTuple):
    """A study, and what the reader had to assume. A gauge study has the `layout` that gave it."""

    study: Study
    findings: list[Finding]
    layout: Layout | None = None


def read_numbers(table: Table, columns: list[Column], rows: Array | slice) -> tuple[float, Array]:
    """An origin, and the columns' numbers less that, row by row, with NaN where missing."""
    _check_calculated(table, columns, rows)
    parsed = [table.numbers(column) for column in columns]
    for column, numbers in zip(columns, parsed, strict=True):
        if (bad := numbers.bad[rows]).any():
            raise table.bad_cell(column, int(np.arange(len(table.rows))[rows][bad.argmax()]))
    parts = [numbers.values[rows] for numbers in parsed]
    values = parts[0] if len(parts) == 1 else np.concatenate(parts)
    origin = 0.0
    if shares_leading_digits(values):
        texts = [n.plain if isinstance(rows, slice) else _take(n.plain, rows) for n in parsed]
        plain = pa.chunked_array([chunk for text in texts for chunk in text.chunks])
        origin, values = exact_offsets(values, plain)
    return origin, values.reshape(len(parts), -1).T.ravel()


def read_results(layout: Layout, columns: list[Column], rows: Array | slice) -> tuple[float, Array]:
    """As `read_numbers`, once it is sure that each row's labels are known and in their places."""
    _check_short(layout)
    labels = [*filter(None, [layout.unit, layout.operator]), *layout.named.columns]
    _check_calculated(layout.table, labels, rows)
    return read_numbers(layout.table, columns, rows)


def _take(text: Text, rows: Array) -> Text:
    """The cells of ascending rows, without the copy of the whole column that Arrow would make."""
    ends = np.cumsum([len(chunk) for chunk in text.chunks])
    parts = np.split(rows, np.searchsorted(rows, ends[:-1]))
    return pa.chunked_array(
        [c.take(part - end + len(c)) for c, part, end in zip(text.chunks, parts, ends, strict=True)]
    )


def build(layout: Layout, column_set: ColumnSet, group: Group, name: str, base: Source) -> Read:
    """The study of one characteristic in one group. `base` holds what the whole file shares."""
    table, columns = layout.table, column_set.columns
    origin, values = read_results(layout, columns, group.rows)
    units, labels, trials = group.units, group.labels, group.trials
    height, width = len(units), len(columns)
    missing = int(np.isnan(values).sum())
    if layout.unit and units.min() < 0:
        orphans = (units < 0) & ~np.isnan(values).reshape(height, width).all(axis=1)
        if orphans.any():
            index = int(np.arange(len(table.rows))[group.rows][orphans.argmax()])
            advice = "Fill it in or delete the row, or choose the rows of data with --rows."
            raise table.cell_error(layout.unit, index, f"the reading has no unit. {advice}")
        missing -= width * int(np.count_nonzero(units < 0))
    whose = find_operators(layout, columns, group.rows)
    operators = for_each_reading(layout, whose, columns, group.rows, values) if whose else None
    if layout.transposed:
        codes, labels = _column_units(columns)
        trials = np.repeat(np.arange(height) if trials is None else trials, width)
        units = np.tile(codes, height)
    elif width > 1:
        units, trials = np.repeat(units, width), np.tile(np.arange(width), height)
        if whose and whose.across:  # each operator's trials count from the start
            trials = np.tile(np.tril(whose.codes == whose.codes[:, None], -1).sum(axis=1), height)

    remarks = [table.decimal_notes[c.label] for c in columns if c.label in table.decimal_notes][:1]
    warnings = [
        *table.warnings,
        *group.warnings,
        *notices.pooled_columns(layout, column_set),
        *layout.warnings,
    ]
    warnings += [remark for remark in remarks if isinstance(remark, Finding)]
    if whose:
        warnings = [notice for notice in warnings if notice.code != "operators-pooled"]
    factors = {"unit": Factor(units, np.asarray(labels, dtype=object))}
    if operators:
        factors["operator"] = operators
    for column, factor in further_factor_names(layout).items():
        factors[factor] = factor_in_column(layout, column, columns, group.rows, values)
    if layout.trial and trials is not None and width == 1 and not layout.transposed:
        pooled = any(notice.code == "operators-pooled" for notice in warnings)
        if not pooled and all(column is layout.trial for column in layout.groupings):
            warnings += notices.repeated_trials(list(factors.values()), trials)
    notes = [notices.chosen(layout, column_set), *([whose.note] if whose else []), *base.notes]
    notes += [
        f"Only the rows where {quoted([c.label])} is {quoted([v])}." for c, v in group.where.items()
    ]
    notes += [remark for remark in remarks if isinstance(remark, str)]
    source = replace(
        base,
        unit="column" if layout.transposed else layout.unit.label if layout.unit else "row",
        values=tuple(column.label for column in columns),
        measured_in=measured_in(layout, columns, group),
        notes=tuple(notes),
        missing=missing,
        options=_options(layout, column_set, group, base.options),
    )
    sample = Sample(layout, columns, group.rows, units, origin + values[: Sample.SIZE])
    if values.size > 1_000_000 and not layout.by and len(layout.characteristics) == 1:
        table.release()
    try:
        study, about_design = _assemble(layout, values, factors, origin, trials, source)
    except InputError as error:
        how_read = f"({notes[0].rstrip('.')}.)"
        if len(labels) == 1 and height * width > 1:
            raise NoGaugeStudy(f"{table.place}: {error} {ONE_PART} {how_read}") from error
        raise table.error(f"{error} {how_read}") from error
    warnings += about_design
    if layout.unit and not any(notice.code == "labels-similar" for notice in warnings):
        warnings += stray_label(study)
    serious = cautions(sample, study)
    withheld = tuple(finding.code for finding in serious if finding.withholds)
    warnings = serious + [finding for finding in warnings if finding.code not in withheld]
    source = replace(study.source, notes=(*study.source.notes, *_limits_note(table, study)))
    return Read(replace(study, name=name, source=source, cautions=withheld), warnings, layout)


def _assemble(
    layout: Layout,
    values: Array,
    factors: dict[str, Factor],
    origin: float,
    trials: Array | None,
    source: Source,
) -> tuple[Study, list[Finding]]:
    """The study, and any warnings about its design."""
    if not layout.request.has_factors:
        design = layout.design or "auto"
        return assemble(values, factors, design, origin=origin, trial=trials, source=source), []
    stated = gauge_specification(layout, factors)
    study, warnings = assemble_with_factors(values, factors, stated, origin, trials)
    if layout.design == "crossed" and "operator" in design_of(study).term_of("unit").factors:
        raise InputError(
            "The parts are nested in the operators, and not crossed. Leave out --design."
        )
    note = f"Factors: {nesting_in_words(study, stated.columns)}."
    return replace(study, source=replace(source, notes=(*source.notes, note))), warnings


def _check_calculated(table: Table, columns: list[Column], rows: Array | slice) -> None:
    positions = {column.position for column in columns}
    used = set(table.rows[rows].tolist()) if table.uncalculated else set()
    for row, position in table.uncalculated:
        if position in positions and row in used:
            raise CellError(
                f"{table.place}: {column_letters(position - 1)}{row} holds a formula that was "
                "never calculated, so its value is unknown. Open the file in a spreadsheet program "
                "and save it, or type the value in.",
                row,
                position,
            )


def limits_near(table: Table, study: Study) -> dict[str, str]:
    """The limits that a file states, if the readings lie near them, as deviations would not."""
    low, high, width = (
        float(table.limits.get(side, "nan")) for side in ("lsl", "usl", "tolerance")
    )
    mean = float(study.stats.mean)
    ends = {side: limit for side, limit in table.limits.items() if side != "tolerance"}
    if not ends:
        return table.limits if width > 0 else {}
    return {} if low >= high or mean < 2 * low - high or mean > 2 * high - low else ends


def _limits_note(table: Table, study: Study) -> list[str]:
    flags = " ".join(as_flags(limits_near(table, study)))
    return [f"{STATED_LIMITS}, which count only if given: {flags}."] if flags else []


def _check_short(layout: Layout) -> None:
    """A short line is safe only in a row of trials, where it does not matter which is missing."""
    table = layout.table
    if not table.short:
        return
    columns = layout.characteristics[0].columns
    last = len(layout.characteristics) == 1 and columns[-1] is table.columns[-1]
    if layout.transposed or not last:
        unsafe = table.short
    else:
        unit = layout.unit
        indices = np.flatnonzero(np.isin(table.rows, table.short))
        # A line that lacks its label begins with a reading, which no other line has as its label.
        stray = [
            i
            for i in indices
            if unit and unit.kind != "real" and re.search(r"\d[.,]\d", unit.text[i].as_py())
        ]
        plain = len(columns) > 1 or (unit and len(table.columns) == 2 and unit.kind == "text")
        unsafe = list(table.rows[stray]) if plain else table.short
    if unsafe:
        raise InputError(
            f"{table.place}, row {unsafe[0]}: a field is missing, and spaces do not show which. "
            "Write NA for a missing reading, and the unit on every line."
        )


def _column_units(columns: list[Column]) -> tuple[Array, Array]:
    """Each column's unit, and the units' labels. Columns of the same name are one unit."""
    given = [
        c.group
        if names.stem_of(c.group)[0] != c.group and names.names_units(names.stem_of(c.group)[0])
        else names.split_suffix(c.name)[0]
        if c.measured_in
        else c.name or str(c.position)
        for c in columns
    ]
    codes = {label: code for code, label in enumerate(dict.fromkeys(given))}
    return np.array([codes[label] for label in given]), np.array(list(codes), dtype=object)


def measured_in(layout: Layout, columns: list[Column], group: Group) -> str:
    stated = {column.measured_in or column.suffix for column in columns} - {""}
    for column in [c for c, role in layout.spare.items() if role.use is Use.MEASURE]:
        stated |= set(notices.labels_among(column, group.rows))
    if len({unit.casefold() for unit in stated}) > 1:
        raise layout.table.error(
            f"the readings are in different units ({quoted(sorted(stated))}). Convert them, or "
            "choose among them with --value or --by."
        )
    return min(stated, default="")


def _options(layout: Layout, column_set: ColumnSet, group: Group, given: Keywords) -> Keywords:
    labels = [column.label for column in column_set.columns]
    wide = len(labels) > 1 or layout.unit is None
    options = given | {
        "layout": "unit-columns" if layout.transposed else "unit-rows" if wide else "long",
        "value": labels if wide else labels[0],
    }
    if not layout.transposed:
        options["unit"] = layout.unit.label if layout.unit else "row"
    if layout.trial:
        options["trial"] = layout.trial.label
    if layout.design:
        options |= {"design": layout.design} | (
            {"operator": layout.operator.label} if layout.operator else {}
        )
    request = layout.request
    stated = {
        "factors": list(request.factors),
        "fixed": list(request.fixed),
        "terms": request.terms,
    }
    options |= {name: value for name, value in stated.items() if value}
    if group.where:
        options["where"] = given.get("where", {}) | {c.label: v for c, v in group.where.items()}
    return options
