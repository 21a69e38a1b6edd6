"""Giving each column of a precision study its role: a factor, the samples, or the results.

Sites, days, runs and samples are found by name. Any other column of labels that bears on the
results raises a question, since to pool it would pass its variation off as repeatability.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from bayesgauge.core import factor_findings
from bayesgauge.core.errors import Answer
from bayesgauge.core.findings import Finding
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.text import quoted
from bayesgauge.io import names
from bayesgauge.io.layout import structure
from bayesgauge.io.layout.column_sets import UNNAMED, ColumnSet, find_column_sets, value_columns
from bayesgauge.io.layout.description import LONG, UNIT_COLUMNS, UNIT_ROWS, Layout, Request
from bayesgauge.io.layout.named_factors import NamedFactors, Origin, name_factors
from bayesgauge.io.layout.uses import Role, Use, Uses, first_uses, label_role, last_resort
from bayesgauge.io.precision.words import STAGES, meaning_of, meaning_of_column, stages_in_header
from bayesgauge.io.table.columns import Column, combine, pair_counts, varies_within
from bayesgauge.io.table.computed import computed_columns
from bayesgauge.io.table.table import Table

EACH_ROW, EACH_COLUMN = "row", "column"
"""The origins of a factor that has no labels, but a level for each row or column of results."""

# Chosen levels differ by far more than runs, lots or laboratories do, as a ratio of variances.
_LEVELS_DIFFER = 5**2
_MAY_LABEL = (Use.LABEL, Use.DATE, Use.SETTING, Use.SPEC, Use.OTHER)


class Roles(NamedTuple):
    """A layout, whose `named` has every factor, and the origin of the sites if there are any."""

    layout: Layout
    site: Origin | None


def find_roles(table: Table, request: Request) -> Roles:
    return _Finder(table, request).roles()


class _Finder:
    def __init__(self, table: Table, request: Request) -> None:
        self._table, self._request = table, request
        self._site: Origin | None = None
        if request.site is not None:
            is_a_column = names.matches(str(request.site), [c.label for c in table.columns])
            in_headers = None if is_a_column else self._stand_in(str(request.site))
            self._site = in_headers or self._find(request.site, "site")
        self._named = name_factors(table, request.factors, (), request.terms, self._stand_in)
        self._by = [self._find(name, "by") for name in request.by]
        self._trial = None if request.trial is None else self._find(request.trial, "trial")
        self._values = value_columns(table, request.value)
        self._warnings: list[Finding] = []

        of_factors = dict.fromkeys([*self._named.origins, self._site])
        stated = [*of_factors, *self._by, self._trial, *self._values]
        self._stated = [column for column in stated if isinstance(column, Column)]
        if len(set(self._stated)) < len(self._stated):
            raise table.error(
                "a column is named twice among --value, --by, --trial and the factors."
            )
        self._uses = self._first_uses()

    def _find(self, name: str | int, option: str) -> Column:
        return self._table.find(name, f"--{option}")

    def _stand_in(self, name: str) -> Origin | None:
        """For a name that is no column's: the sites, or a stage that headers such as "Run 1" give."""
        stage = meaning_of(name)
        if stage == "site" and self._site is not None:
            return self._site
        in_headers = any(stage in stages_in_header(column) for column in self._table.columns)
        return stage if in_headers else None

    def _first_uses(self) -> Uses:
        uses = first_uses(self._table)
        for column, role in uses.items():
            by_name = meaning_of(column.name) and column.kind != "real" and column.varies
            if by_name and role.use in (Use.READINGS, Use.ORDER, *_MAY_LABEL):
                uses[column] = Role(Use.LABEL, "its header says so")
        uses |= dict.fromkeys(self._stated, Role(Use.LABEL, "it was named"))
        uses |= dict.fromkeys(self._values, Role(Use.READINGS, "it was named"))

        numbers = [column for column in uses if uses[column].use is Use.READINGS]
        results = self._values or [c for c in numbers if c.role == "value"] or numbers
        in_sets = {column for each in find_column_sets(numbers) for column in each.columns}
        labelling = [
            column
            for column in numbers
            if column not in (*self._values, *in_sets)
            and column.role != "value"
            and column.kind == "whole"
            and structure.is_regular(column)
            and self._request.layout in (None, LONG)
        ]
        uses |= dict.fromkeys(set(numbers) - set(results), Role(Use.OTHER, "not the results"))
        if set(results) - set(labelling):
            uses |= dict.fromkeys(labelling, Role(Use.LABEL, "its numbers fall as labels do"))
        return uses

    def roles(self) -> Roles:
        characteristics, in_headers = self._characteristics()
        factors = self._factors(in_headers)
        self._find_samples_and_replicates(factors, characteristics)
        if self._request.layout == UNIT_COLUMNS and not in_headers:
            factors = replace(factors, chains=[*factors.chains, [*factors.origins, EACH_COLUMN]])
        elif self._request.layout == UNIT_ROWS and not factors.origins:
            factors = replace(factors, chains=[[EACH_ROW]])
        layout = Layout(
            self._table,
            self._request,
            self._uses,
            sets=[],
            shape=UNIT_ROWS if any(each.columns[1:] for each in characteristics) else LONG,
            trial=self._trial,
            by=self._by,
            characteristics=characteristics,
            named=factors,
            warnings=self._warnings,
        )
        return Roles(replace(layout, groupings=self._pooled_or_ask(layout)), self._site)

    # The results

    def _characteristics(self) -> tuple[list[ColumnSet], list[str]]:
        """The columns of each quantity's results, and any stages that their headers name."""
        table, layout = self._table, self._request.layout
        columns = [c for c, role in self._uses.items() if role.use is Use.READINGS]
        if not self._values and layout != LONG:
            for column, what in computed_columns(table, columns).items():
                self._uses[column] = Role(Use.COMPUTED, f"the {what} of its neighbours")
                columns.remove(column)
        columns = columns or [c for c in last_resort(self._uses) if c not in self._stated]
        if not columns:
            raise table.error(
                "no column plainly holds the results. Name it with --value. The columns are "
                f"{quoted((column.label for column in table.columns), 40)}."
            )
        each_alone = [ColumnSet(column.label, [column]) for column in columns]
        if layout == LONG or len(columns) == 1:
            return each_alone, []

        levels = [stages_in_header(column) for column in columns]
        stages = [x for x in STAGES if len({each.get(x) for each in levels} - {None}) > 1]
        if stages:
            staged = [
                c for c, each in zip(columns, levels, strict=True) if set(stages) <= set(each)
            ]
            return [ColumnSet(UNNAMED, staged)], stages
        if layout is not None:
            return [ColumnSet(UNNAMED, columns)], []
        sets = [each for each in find_column_sets(columns) if self._are_replicates(each)]
        in_sets = {column for each in sets for column in each.columns}
        return [*sets, *(each for each in each_alone if each.columns[0] not in in_sets)], []

    def _are_replicates(self, column_set: ColumnSet) -> bool:
        if column_set.plainly_trials:
            return True
        if meaning_of(column_set.name) or not structure.alike(self._table, column_set.columns):
            return False
        if not column_set.perhaps_trials:
            labels = [column.label for column in column_set.columns]
            self._warnings.append(factor_findings.ReplicatesAssumed(labels))
        return True

    # The factors

    def _free_labels(self, taken: Iterable[Origin | None] = ()) -> list[Column]:
        """The columns that could be factors or samples, and have no role yet."""
        not_free = {*self._stated, *self._by, self._trial, *taken}
        return [
            column
            for column, role in self._uses.items()
            if role.use in _MAY_LABEL and column not in not_free and column.varies
            if role.use is not Use.OTHER or structure.is_regular(column)
        ]

    def _factors(self, in_headers: list[str]) -> NamedFactors:
        """Those that were named and, unless the terms were, each stage within those before it."""
        named = self._named
        stages: dict[str, Origin] = {stage: stage for stage in in_headers}
        if self._site is not None:
            stages["site"] = self._site
        for column in named.columns:
            if (stage := meaning_of_column(column)) in STAGES and column is not self._site:
                stages.setdefault(stage, column)
        self._site = stages.get("site")
        if named.terms is not None:
            return replace(named, chains=[*named.chains, *([x] for x in stages.values())])

        for stage in [each for each in STAGES if each not in stages]:
            if by_name := self._column_for(stage):
                stages[stage] = by_name
        self._site = stages.get("site")
        chain = [stages[stage] for stage in STAGES if stage in stages]
        # The user's own nesting of two stages stands, even if it is the other way round.
        chain = [x for place, x in enumerate(chain) if not _stated_outside(named, x, chain[:place])]
        return replace(named, chains=[*named.chains, chain] if chain else named.chains)

    def _column_for(self, stage: str) -> Column | None:
        """Of several, such as "Day" and "Date", the one with the fewest levels."""
        columns = [column for column in self._free_labels() if meaning_of_column(column) == stage]
        # A time stamp for each result is no day, unless a row holds several results.
        is_long = sum(role.use is Use.READINGS for role in self._uses.values()) < 2
        columns = [c for c in columns if not (is_long and c.kind == "date" and self._names_rows(c))]
        return min(columns, key=lambda column: column.levels.size, default=None)

    # The other labels

    def _cells(self, columns: Iterable[Column]) -> Array:
        """A code for each row, shared by those with the same sample and labels in `columns`."""
        codes = [column.codes for column in (*self._by, *columns)]
        return reduce(combine, codes, np.zeros(len(self._table.rows), dtype=int))

    def _find_samples_and_replicates(self, factors: NamedFactors, results: list[ColumnSet]) -> None:
        free = self._free_labels(factors.origins)
        named_so = [column for column in free if label_role(column) == "trial"]
        self._trial = self._trial or next((c for c in named_so if not meaning_of_column(c)), None)
        self._by += [column for column in free if meaning_of_column(column) == "measurand"]
        is_wide = any(each.columns[1:] for each in results)
        for column in [c for c in free if meaning_of_column(c) == "sample"]:
            # It may as well number the replicates, or the bottles of a homogeneity study.
            others = [c for c in self._free_labels([column]) if c in factors.origins]
            could_be_else = not factors.origins or (not is_wide and self._counts(column, others))
            if not could_be_else or self._levels_differ(column, results):
                self._by.append(column)
        for column in self._free_labels(factors.origins) if factors.origins else ():
            unnamed = column.role in ("", "sample")
            counts = (
                unnamed and structure.counts_up(column) and self._counts(column, factors.columns)
            )
            if counts and not self._trial and not self._levels_differ(column, results):
                self._trial = column

    def _counts(self, column: Column, factors: list[Column]) -> bool:
        """Whether each of its labels comes once at most in a cell, as a replicate's number does."""
        return bool(pair_counts(self._cells(factors), column.codes).max() == 1)

    def _names_rows(self, column: Column) -> bool:
        """Whether nearly every row of a sample has a label of its own."""
        return bool(pair_counts(self._cells([]), column.codes).size > 0.8 * len(self._table.rows))

    def _levels_differ(self, column: Column, results: list[ColumnSet]) -> bool:
        """Whether, within any samples known so far, its labels set the results far apart."""
        samples = self._cells([])
        for each in results[:20]:
            values = self._table.glance(each.columns[:1])[:, 0]
            in_first = samples[: values.size] == samples[0]
            labels = column.codes[: values.size][in_first]
            between, within, p = structure.between_and_within(values[in_first], labels)
            if p < 0.001 and between > _LEVELS_DIFFER * within:
                return True
        return False

    def _pooled_or_ask(self, layout: Layout) -> list[Column]:
        """The labels that are left over and that divide the replicates, if they may be pooled."""
        factors, request = layout.named, self._request
        cells, left_over = self._cells(factors.columns), self._free_labels(factors.origins)
        left_over = [c for c in left_over if varies_within(self._cells([]), c.codes)]
        samples = [c for c in left_over if self._levels_differ(c, layout.characteristics)]
        # A label for each row is only its name, unless the row holds replicates of its own.
        by_row = layout.shape == UNIT_ROWS and not factors.origins
        left_over += [c for c in layout.spare_for(Use.ORDER) if by_row and c.name]
        left_over = [c for c in left_over if by_row or not self._names_rows(c)]
        dividing = [column for column in left_over if varies_within(cells, column.codes)]
        has_chosen = bool(
            request.factors or request.terms or request.layout in (UNIT_ROWS, UNIT_COLUMNS)
        )
        if factors.origins and not samples and (has_chosen or not dividing):
            return dividing

        table, unplaced = self._table, list(dict.fromkeys([*samples, *dividing]))
        # Such as the instrument, if each day had one. That is no reason to ask, but is offered.
        coarser = [c for c in left_over if all(_differ(c, other) for other in factors.columns)]
        conditions = [c for c in coarser if c not in samples]
        answers = self._answers(factors, samples, conditions)
        if unplaced:
            doubt = (
                f"it is not clear whether {quoted((c.label for c in unplaced), 6)} "
                f"{'names' if len(unplaced) == 1 else 'name'} the samples (--by), or conditions "
                "under which one sample was measured (--factor)."
            )
        else:
            doubt = (
                "no column names the sites, days or runs. Name what groups the replicates with "
                "--factor, or if each row or each column is a group, give --layout unit-rows or "
                "unit-columns."
            )
            if len(layout.readings) > 1:
                answers = [{"layout": UNIT_ROWS}, {"layout": UNIT_COLUMNS}]
        raise table.question(doubt, answers) if answers else table.error(doubt)

    def _answers(
        self, factors: NamedFactors, samples: list[Column], conditions: list[Column]
    ) -> list[Answer]:
        """Each has all of the user's own factors and samples too, since it takes their place."""
        request, options = self._request, [column.option for column in conditions]
        by: Answer = (
            {"by": [*map(str, request.by), *(c.option for c in samples)]} if samples else {}
        )
        own = list(map(str, request.factors))
        if request.terms is not None or not options:
            as_factors: Answer = {"factors": [*own, *(column.option for column in samples)]}
            return [by, *([] if request.terms else [as_factors])] if samples else []
        answers = [by | {"factors": [*own, *options]}]
        if len(options) > 1 and not factors.origins:
            answers.insert(0, by | {"factors": [*own, "/".join(options)]})
        inner = [column.option for column in factors.columns if column is not self._site]
        if inner and not own and len(factors.columns) == len(factors.origins):
            # Days may be numbered afresh under each of the conditions.
            outer = [*(c.option for c in factors.columns if c is self._site), *options]
            crossed = " + ".join(map(_in_formula, outer))
            nested = "/".join([f"({crossed})" if outer[1:] else crossed, *map(_in_formula, inner)])
            answers.append(by | {"terms": nested})
        return answers


def _stated_outside(named: NamedFactors, origin: Origin, others: list[Origin]) -> bool:
    """Whether the user has nested any of `others` within `origin`."""
    return any(
        origin in chain and any(other in chain[chain.index(origin) :] for other in others)
        for chain in named.chains
    )


def _differ(one: Column, other: Column) -> bool:
    """Whether two columns divide the rows in different ways, as "Day" and "Date" do not."""
    return varies_within(one.codes, other.codes) or varies_within(other.codes, one.codes)


def _in_formula(name: str) -> str:
    return f"`{name}`" if set(name) & set("+-*/:^()~|") else name
