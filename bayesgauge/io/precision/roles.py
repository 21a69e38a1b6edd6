"""Giving each column of a precision study its role: a factor, the samples, or the results.

Sites, days, runs and samples are found by name. `left_over` deals with any other labels.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import pyarrow.compute as pc

from bayesgauge.core.numerics.arrays import Array
from bayesgauge.io import names
from bayesgauge.io.laboratory_words import STAGES, meaning_of, meaning_of_column
from bayesgauge.io.layout import structure
from bayesgauge.io.layout.column_sets import value_columns
from bayesgauge.io.layout.description import LONG, UNIT_COLUMNS, UNIT_ROWS, Layout, Request
from bayesgauge.io.layout.named_factors import NamedFactors, Origin, name_factors
from bayesgauge.io.layout.uses import Use, label_role
from bayesgauge.io.precision.left_over import groups_of, pooled_or_ask, sets_levels_apart
from bayesgauge.io.precision.results import MAY_LABEL, find_results, stages_in_headers
from bayesgauge.io.table.columns import Column, pair_counts, varies_within
from bayesgauge.io.table.table import Table

EACH_ROW, EACH_COLUMN = "each row", "each column"
"""The origins of a factor that has no labels, but a level for each row or column of results."""

_TIME_OF_DAY = r"[ T]+\d{1,2}:\d\d.*$"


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
            self._site = in_headers or table.find(request.site, "--site")
        self._named = name_factors(table, request.factors, (), request.terms, self._stand_in)
        self._by = [table.find(name, "--by") for name in request.by]
        self._trial = None if request.trial is None else table.find(request.trial, "--trial")

        of_factors = dict.fromkeys([*self._named.origins, self._site])
        stated = [x for x in (*of_factors, *self._by, self._trial) if isinstance(x, Column)]
        values = value_columns(table, request.value)
        if len({*stated, *values}) < len(stated) + len(values):
            raise table.error(
                "a column is named twice among --value, --by, --trial and the factors."
            )
        self._stated, self._results = stated, find_results(table, request.layout, stated, values)
        self._uses = dict(self._results.uses)

    def _stand_in(self, name: str) -> Origin | None:
        """For a name that is no column's: the sites, or a stage that the headers give."""
        stage = meaning_of(name)
        if stage == "site" and self._site is not None:
            return self._site
        return stage if stage in stages_in_headers(self._table.columns) else None

    def roles(self) -> Roles:
        request, results, factors = self._request, self._results, self._factors()
        self._find_samples(factors)
        self._find_replicates(factors)
        if request.layout == UNIT_COLUMNS and not results.stages:
            factors = _with_innermost(factors, EACH_COLUMN)
        elif request.layout == UNIT_ROWS and not factors.origins:
            factors = _with_innermost(factors, EACH_ROW)
        layout = Layout(
            self._table,
            request,
            self._uses,
            sets=[],
            shape=UNIT_ROWS if any(each.columns[1:] for each in results.sets) else LONG,
            trial=self._trial,
            by=self._by,
            characteristics=results.sets,
            named=factors,
            warnings=results.warnings,
        )
        pooled = pooled_or_ask(layout, self._site, self._free_labels(factors.origins))
        # Where a row holds replicates, another row under the same labels is another run.
        rows_hold_replicates = layout.shape == UNIT_ROWS and factors.origins == factors.columns
        rows_repeat = self._groups(factors.columns).max() + 1 < len(self._table.rows)
        if rows_hold_replicates and rows_repeat and not pooled and factors.terms is None:
            factors = _with_innermost(factors, EACH_ROW)
        return Roles(replace(layout, named=factors, groupings=pooled), self._site)

    def _free_labels(self, taken: Iterable[Origin] = ()) -> list[Column]:
        """The columns that could be factors or samples, and have no role yet."""
        not_free = {*self._stated, *self._by, self._trial, *taken}
        return [
            column
            for column, role in self._uses.items()
            if role.use in MAY_LABEL and column not in not_free and column.varies
            if role.use is not Use.OTHER or structure.is_regular(column)
        ]

    def _groups(self, columns: Iterable[Column]) -> Array:
        """A code for each row, shared by those with the same sample and labels in `columns`."""
        return groups_of(self._table, [*self._by, *columns])

    # The factors

    def _factors(self) -> NamedFactors:
        """Those that were named and, unless the terms were, each stage within those before it."""
        named = self._named
        stages: dict[str, Origin] = {stage: stage for stage in self._results.stages}
        if self._site is not None:
            stages["site"] = self._site
        for column in named.columns:
            if (stage := meaning_of_column(column)) in STAGES and column is not self._site:
                stages.setdefault(stage, column)
        if named.terms is not None:
            self._site = stages.get("site")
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
        """Of several, such as the day of the week and the date, the one with the most levels."""
        columns = [column for column in self._free_labels() if meaning_of_column(column) == stage]
        as_labels = {c: _without_times(c) if stage == "day" else c for c in columns}
        column = max(columns, key=lambda column: as_labels[column].levels.size, default=None)
        if column is None or as_labels[column].levels.size == column.levels.size:
            return column
        days = as_labels[column]
        # The times of day may in turn tell the runs apart, if results share them.
        self._uses[days] = role = self._uses.pop(column)
        if column.levels.size <= len(column.text) / 2 and not self._column_for("run"):
            self._uses[replace(column, name="run", label=f"the time in {column.label}")] = role
        return days

    # The samples and the replicates

    def _find_samples(self, factors: NamedFactors) -> None:
        """A column called "Sample" may as well number replicates, bottles or aliquots."""
        free, sets = self._free_labels(factors.origins), self._results.sets
        self._by += [column for column in free if meaning_of_column(column) == "measurand"]
        is_long = not any(each.columns[1:] for each in sets)
        for column in [each for each in free if meaning_of_column(each) == "sample"]:
            in_headers = len(factors.origins) > len(factors.columns)
            spans_cells = varies_within(self._groups([column]), self._groups(factors.columns))
            could_count = is_long and self._comes_once_in_a_cell(column, factors)
            is_plain = (in_headers or spans_cells) and not could_count
            if is_plain or sets_levels_apart(self._table, column.codes, self._groups([]), sets):
                self._by.append(column)

    def _find_replicates(self, factors: NamedFactors) -> None:
        free, sets = self._free_labels(factors.origins), self._results.sets
        by_name = [c for c in free if label_role(c) == "trial" and not meaning_of_column(c)]
        by_structure = (
            column
            for column in (free if factors.origins else ())
            if column.role in ("", "sample")
            and structure.counts_up(column)
            and self._comes_once_in_a_cell(column, factors)
            and varies_within(self._groups(factors.columns), column.codes)
            and not sets_levels_apart(self._table, column.codes, self._groups([]), sets)
        )
        self._trial = self._trial or next(iter(by_name), None) or next(by_structure, None)

    def _comes_once_in_a_cell(self, column: Column, factors: NamedFactors) -> bool:
        return bool(pair_counts(self._groups(factors.columns), column.codes).max() == 1)


def _without_times(dates: Column) -> Column:
    return replace(dates, text=pc.replace_substring_regex(dates.text, _TIME_OF_DAY, ""))


def _with_innermost(factors: NamedFactors, origin: Origin) -> NamedFactors:
    """With one more factor, which is nested in each of the others."""
    chains = [[outer, origin] for outer in factors.origins] or [[origin]]
    return replace(factors, chains=[*factors.chains, *chains])


def _stated_outside(named: NamedFactors, origin: Origin, others: list[Origin]) -> bool:
    """Whether the user has nested any of `others` within `origin`."""
    return any(
        origin in chain and any(other in chain[chain.index(origin) :] for other in others)
        for chain in named.chains
    )
