"""What the user asks of the reader, and one way to read a table."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce

import numpy as np

from bayesgauge.core.findings import Finding
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.io.layout.column_sets import ColumnSet
from bayesgauge.io.layout.named_factors import NamedFactors
from bayesgauge.io.layout.uses import Use, Uses
from bayesgauge.io.table.columns import Column, combine, sizes_of
from bayesgauge.io.table.table import Table

LONG, UNIT_ROWS, UNIT_COLUMNS = LAYOUTS = ("long", "unit-rows", "unit-columns")


@dataclass(frozen=True)
class Request:
    """What the user has said. With `one`, several value columns are trials of one study."""

    unit: str | int | None = None
    value: tuple[str | int, ...] = ()
    by: tuple[str | int, ...] = ()
    trial: str | int | None = None
    layout: str | None = None
    one: bool = False
    operator: str | int | None = None
    design: str | None = None
    factors: tuple[str | int, ...] = ()
    fixed: tuple[str | int, ...] = ()
    terms: str | None = None
    site: str | int | None = None

    @property
    def has_factors(self) -> bool:
        return bool(self.factors or self.fixed) or self.terms is not None


@dataclass(frozen=True, eq=False)
class Layout:
    """How to make studies of a table: one for each characteristic and each group of `by`.

    Attributes:
        uses: What each column is taken to be, unless another attribute names it.
        sets: The numbered sets among the columns.
        unit: The column of unit labels. Without one, each row (or column) is a unit.
        operator: The column of operators' labels. Headers or section titles can name them instead.
        operator_of: Whose each column is, if each set of trials is one operator's.
        named: The further factors, and how all factors are nested or which terms they have.
        doubt: A reason to ask, whatever the clues say.
    """

    table: Table
    request: Request
    uses: Uses
    sets: list[ColumnSet]
    shape: str = LONG
    unit: Column | None = None
    trial: Column | None = None
    operator: Column | None = None
    operator_of: dict[Column, str] = field(default_factory=dict)
    named: NamedFactors = field(default_factory=NamedFactors)
    by: list[Column] = field(default_factory=list)
    characteristics: list[ColumnSet] = field(default_factory=list)
    groupings: list[Column] = field(default_factory=list)
    warnings: Sequence[Finding] = ()
    doubt: str = ""

    @property
    def transposed(self) -> bool:
        return self.shape == UNIT_COLUMNS

    @property
    def design(self) -> str | None:
        """As stated, or None if any operators are to be pooled."""
        implied = self.request.operator is not None or self.request.has_factors
        design = self.request.design or ("auto" if implied else "one-way")
        return None if design == "one-way" else design

    @property
    def as_trials(self) -> bool:
        """Whether the user says that the columns are trials."""
        return self.request.layout == UNIT_ROWS or (self.request.one and bool(self.request.value))

    @cached_property
    def readings(self) -> list[Column]:
        return [column for column_set in self.characteristics for column in column_set.columns]

    @property
    def further(self) -> list[Column]:
        """The columns of a gauge study's factors, other than its units and its operators."""
        return [column for column in self.named.columns if column not in (self.unit, self.operator)]

    @cached_property
    def spare(self) -> Uses:
        """The columns that have no part in the study."""
        taken = {
            self.unit,
            self.trial,
            self.operator,
            *self.by,
            *self.readings,
            *self.named.columns,
        }
        return {column: role for column, role in self.uses.items() if column not in taken}

    def spare_for(self, *uses: Use) -> list[Column]:
        return [column for column, role in self.spare.items() if role.use in uses]

    @cached_property
    def labels(self) -> list[Column]:
        return [column for column in self.spare_for(Use.LABEL) if column.varies]

    @cached_property
    def open(self) -> list[Column]:
        """The spare columns that may be readings."""
        return self.spare_for(Use.READINGS)

    @cached_property
    def loose(self) -> list[Column]:
        """Those of them that neither the user nor a set vouches for."""
        members = {column for column_set in self.sets for column in column_set.columns}
        return [column for column in self.open if column not in members and not self.request.value]

    @cached_property
    def cells(self) -> Array:
        """A code for each row, shared by the rows of one study that hold the same units."""
        rows = len(self.table.rows)
        own = (
            self.unit.codes
            if self.unit
            else np.zeros(rows, int)
            if self.transposed
            else np.arange(rows)
        )
        return reduce(combine, (column.codes for column in self.by), own)

    @cached_property
    def repeated(self) -> bool:
        """Whether units have several rows. One label written twice by accident does not count."""
        sizes = self.unit.counts if self.unit and not self.by else sizes_of(self.cells)
        return self.unit is not None and bool((sizes > 1).sum() > len(sizes) / 5)
