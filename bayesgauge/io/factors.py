"""Each reading's level of the further factors, and the study that they make."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from bayesgauge.core import factor_findings
from bayesgauge.core.data.assembly import design_of_readings
from bayesgauge.core.data.readings import Factor
from bayesgauge.core.data.study import Study, assemble, design_of
from bayesgauge.core.design.naming import factor_called
from bayesgauge.core.design.specification import Specification
from bayesgauge.core.design.terms import finest
from bayesgauge.core.errors import InputError
from bayesgauge.core.findings import Finding
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.text import listing, quoted
from bayesgauge.io.layout.description import Layout
from bayesgauge.io.layout.named_factors import Origin
from bayesgauge.io.table.columns import Column


def factor_in_column(
    layout: Layout, column: Column, columns: list[Column], rows: Array | slice, values: Array
) -> Factor:
    """`values` are the readings of `columns`, row by row. One that is there must have a level."""
    codes = np.repeat(column.codes[rows], len(columns))
    orphans = (codes < 0) & ~np.isnan(values)
    if orphans.any():
        index = int(np.arange(len(layout.table.rows))[rows][orphans.argmax() // len(columns)])
        problem = "the reading has no level of this factor. Fill it in, or delete the row."
        raise layout.table.cell_error(column, index, problem)
    return Factor(codes, np.array(column.levels.labels.to_pylist(), dtype=object))


def further_factor_names(layout: Layout) -> dict[Column, str]:
    """For a gauge study, the name of each further factor by its column."""
    name_of: dict[Column, str] = {}
    for column in layout.further:
        name_of[column] = factor_called(column.label, ["operator", *name_of.values()])
    return name_of


def gauge_specification(layout: Layout, factors: Collection[str]) -> Specification:
    """What the user says of a gauge study that has these `factors`."""
    name_of: dict[Origin, str] = {"unit": "unit", "operator": "operator"}
    called = {"unit": "Part", "operator": "Operator"}
    for name, column in (("unit", layout.unit), ("operator", layout.operator)):
        if column is not None:
            name_of[column], called[name] = name, column.label
    for column, name in further_factor_names(layout).items():
        name_of[column], called[name] = name, column.label
    named = layout.named
    if "operator" not in factors:
        if "operator" in named.origins:
            raise InputError(
                "The factors include the operators, and nothing names them. Give --operator."
            )
        del called["operator"]
    elif layout.design == "nested":
        named = replace(named, chains=[*named.chains, ["operator", "unit"]])
    return named.specification(name_of, called)


def assemble_with_factors(
    values: Array,
    factors: Mapping[str, Factor],
    stated: Specification,
    origin: float,
    trials: Array | None,
) -> tuple[Study, list[Finding]]:
    """The study, and warnings for whatever had to be left out of its design."""
    design, constant, dropped = design_of_readings(values, factors, stated)
    warnings: list[Finding] = []
    if constant:
        warnings.append(factor_findings.FactorsConstant([stated.columns[x] for x in constant]))
    if dropped:
        warnings.append(factor_findings.InteractionsDropped(dropped))
    return assemble(values, factors, design, origin=origin, trial=trials), warnings


def nesting_in_words(study: Study, called: Mapping[str, str]) -> str:
    """Such as '"Site"; "Day" within "Site"'. `called` gives each factor's column."""
    design, phrases = design_of(study), []
    for factor in design.factors:
        outer = [name for name in design.factors_of(design.term_of(factor)) if name != factor]
        nearest = [term.name for term in finest([design.term_of(name) for name in outer])]
        within = f" within {listing([quoted([called[name]]) for name in nearest])}" if outer else ""
        phrases.append(quoted([called[factor]]) + within)
    return "; ".join(phrases)
