"""Carrying out the roles of a precision study: one study for each quantity and each sample."""

from dataclasses import replace

import numpy as np

from bayesgauge.core import factor_findings
from bayesgauge.core.data.readings import Factor
from bayesgauge.core.data.study import Keywords, Source
from bayesgauge.core.design.naming import DAYS, RUNS, factor_called
from bayesgauge.core.errors import InputError, choice
from bayesgauge.core.file_findings import LabelsSimilar
from bayesgauge.core.findings import Finding
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.text import quoted
from bayesgauge.io import kinds, notices
from bayesgauge.io.build import Read, measured_in, read_results
from bayesgauge.io.factors import assemble_with_factors, factor_in_column, nesting_in_words
from bayesgauge.io.formats.opening import Readable
from bayesgauge.io.groups import Group
from bayesgauge.io.laboratory_words import meaning_of_column, read_header
from bayesgauge.io.layout.column_sets import ColumnSet
from bayesgauge.io.layout.description import LAYOUTS, Layout, Request
from bayesgauge.io.layout.named_factors import Origin
from bayesgauge.io.precision.roles import EACH_COLUMN, EACH_ROW, Roles, find_roles
from bayesgauge.io.study import build_all
from bayesgauge.io.table.columns import Column
from bayesgauge.io.table.sheets import FileOptions, find_table
from bayesgauge.io.table.table import Table
from bayesgauge.io.whose import coded


def read_samples(
    source: Readable, saved: FileOptions, request: Request, name: str | None
) -> dict[str, Read | InputError]:
    """Each sample's study by name, or why it cannot be read."""
    if request.layout is not None:
        choice("--layout", request.layout, LAYOUTS)

    def understand(table: Table) -> Roles:
        if saved.sep is None:
            kinds.refuse_split_numbers(table)
        return find_roles(table, request)

    (layout, site), base = find_table(source, saved, understand)
    base = replace(base, notes=(*base.notes, *notices.left_out(layout.spare)))
    misspelt = [warning for column in layout.by for warning in notices.similar_labels(column)]
    layout = replace(layout, warnings=[*layout.warnings, *misspelt])

    def build(layout: Layout, results: ColumnSet, group: Group, name: str, base: Source) -> Read:
        return _build(Roles(layout, site), results, group, name, base)

    return build_all(layout, base, name, build)


def _build(roles: Roles, results: ColumnSet, group: Group, name: str, base: Source) -> Read:
    layout, columns, table = roles.layout, results.columns, roles.layout.table
    origin, values = read_results(layout, columns, group.rows)
    name_of = _factor_names(roles)
    factors = {
        factor: _levels(layout, where, columns, group.rows, values)
        for where, factor in name_of.items()
    }
    called = {name: x.label if isinstance(x, Column) else x for x, name in name_of.items()}
    site = None if roles.site is None else name_of[roles.site]
    trials = group.trials if len(columns) == 1 else None  # Otherwise they are in the file's order.
    try:
        stated = layout.named.specification(name_of, called, site)
        study, dropped = assemble_with_factors(values, factors, stated, origin, trials)
    except InputError as error:
        hint = ""
        if len(layout.characteristics) > 1 and len(columns) == 1:
            hint = " If the columns of results are replicates, give --layout unit-rows."
        raise table.error(f"{error}{hint} (The factors are {quoted(called.values())}.)") from error

    remarks = [table.decimal_notes[c.label] for c in columns if c.label in table.decimal_notes][:1]
    warnings: list[Finding] = [*table.warnings, *layout.warnings, *dropped]
    warnings += [each for each in group.warnings if isinstance(each, LabelsSimilar)]
    warnings += [remark for remark in remarks if isinstance(remark, Finding)]
    if groupings := notices.dividing(layout.groupings, group.rows):
        warnings.append(factor_findings.ConditionsPooled(groupings))
    replicates = f", replicates numbered in {quoted([layout.trial.label])}" if layout.trial else ""
    notes = [
        f"Results are in {quoted((column.label for column in columns), 6)}{replicates}.",
        f"Factors: {nesting_in_words(study, called)}.",
        *base.notes,
        *(
            f"Only the rows where {quoted([c.label])} is {quoted([x])}."
            for c, x in group.where.items()
        ),
        *(remark for remark in remarks if isinstance(remark, str)),
    ]
    source = replace(
        base,
        values=tuple(column.label for column in columns),
        measured_in=measured_in(layout, columns, group),
        notes=tuple(notes),
        missing=int(np.isnan(values).sum()),
        options=_options(layout, columns, group, base.options),
    )
    return Read(replace(study, name=name, source=source), warnings)


def _factor_names(roles: Roles) -> dict[Origin, str]:
    """The sites come first, and then the others in the order of any formula.

    A factor that the user named is called after its column. One that was found is called "site", or
    by its column's word for a day or a run.
    """
    named, request = roles.layout.named, roles.layout.request
    origins = named.origins
    if named.terms is None and roles.site is not None:
        origins = list(dict.fromkeys([roles.site, *origins]))
    by_user = {x for chain in named.chains[: len(request.factors)] for x in chain}
    by_user |= {x for term in named.terms or [] for x in term}
    name_of: dict[Origin, str] = {}
    for origin in origins:
        if origin == roles.site and (request.site is not None or origin not in by_user):
            word = "site"
        elif origin in (EACH_ROW, EACH_COLUMN):
            within_days = bool(name_of) and list(name_of.values())[-1] in DAYS
            word = "run" if within_days else "group"
        elif not isinstance(origin, Column):
            word = origin
        elif origin in by_user or factor_called(origin.label) in (*DAYS, *RUNS):
            word = origin.label
        else:
            word = meaning_of_column(origin)
        name_of[origin] = factor_called(word, name_of.values())
    return name_of


def _levels(
    layout: Layout, origin: Origin, columns: list[Column], rows: Array | slice, values: Array
) -> Factor:
    """Each result's level. `values` are the results, row by row."""
    if isinstance(origin, Column):
        return factor_in_column(layout, origin, columns, rows, values)
    height = values.size // len(columns)
    if origin == EACH_ROW:
        labels = layout.table.rows[rows].astype(str).astype(object)
        return Factor(np.repeat(np.arange(height), len(columns)), labels)
    in_headers = [
        column.label if origin == EACH_COLUMN else read_header(column).stages.get(origin, "")
        for column in columns
    ]
    if not all(in_headers):
        raise layout.table.error(
            f"not every column of results has its {origin} in its header. Choose those that do "
            "with --value."
        )
    codes, labels = coded(in_headers)
    return Factor(np.tile(codes, height), labels)


def _options(layout: Layout, columns: list[Column], group: Group, given: Keywords) -> Keywords:
    """Those that select this sample from the file again."""
    request, labels = layout.request, [column.label for column in columns]
    stated = {
        "site": request.site,
        "factors": list(request.factors),
        "terms": request.terms,
        "trial": request.trial,
        "layout": request.layout,
    }
    options = given | {name: value for name, value in stated.items() if value}
    options["value"] = labels if labels[1:] else labels[0]
    if group.where:
        options["where"] = given.get("where", {}) | {c.label: x for c, x in group.where.items()}
    return options
