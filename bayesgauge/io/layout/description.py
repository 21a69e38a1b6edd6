"""What the user asks of the reader, and the layout that it settles on."""

from dataclasses import dataclass, field

from bayesgauge.core.findings import Finding
from bayesgauge.core.numerics import Array
from bayesgauge.io.layout import roles
from bayesgauge.io.layout.column_sets import ColumnSet
from bayesgauge.io.table.columns import Column, combine
from bayesgauge.io.table.table import Table

LAYOUTS = ("long", "unit-rows", "unit-columns")


@dataclass(frozen=True)
class Request:
    """What the user has said. With `one`, several value columns are trials of one study."""

    unit: str | int | None = None
    values: tuple[str | int, ...] = ()
    by: tuple[str | int, ...] = ()
    trial: str | int | None = None
    layout: str | None = None
    one: bool = False
    operator: str | int | None = None
    design: str | None = None

    @property
    def wants_operators(self) -> bool:
        return self.operator is not None or self.design not in (None, "one-way")


@dataclass(eq=False)
class Layout:
    """How to make studies of a table: one for each characteristic and each group of `by`.

    Attributes:
        transposed: Whether the units are the columns.
        height: How many rows are readings, if the last ones are not.
        unit: The column of unit labels. Without one, each row (or column) is a unit.
        operator: The column of operators' labels. Headers or section titles can name them instead.
        operator_of: Whose each column is, if each set of trials is one operator's.
        design: As stated, or None if any operators are to be pooled.
        uses: What each of the other columns was taken to be.
    """

    table: Table
    transposed: bool = False
    height: int | None = None
    unit: Column | None = None
    trial: Column | None = None
    operator: Column | None = None
    design: str | None = None
    operator_of: dict[Column, str] = field(default_factory=dict)
    by: list[Column] = field(default_factory=list)
    characteristics: list[ColumnSet] = field(default_factory=list)
    uses: roles.Uses = field(default_factory=dict)
    groupings: list[Column] = field(default_factory=list)
    warnings: list[Finding] = field(default_factory=list)

    def cells(self) -> Array | None:
        """Each row's unit within its group, or None if the rows are not labelled by unit."""
        if self.unit is None:
            return None
        codes = self.unit.levels.codes
        for column in self.by:
            codes = combine(codes, column.levels.codes)
        return codes
