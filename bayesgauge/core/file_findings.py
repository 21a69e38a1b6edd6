"""What the reader finds in a file. See `findings`."""

from typing import NamedTuple

from bayesgauge.core.findings import Finding


class Grouping(NamedTuple):
    """A column of labels. `option` is what `--by` calls it."""

    column: str
    labels: list[str]
    option: str


POOLING = ("operators-pooled", "groups-pooled")
"""The codes which say that a unit's readings were not all taken under the same conditions."""

# How the table was read


class OperatorsInColumn(Finding, code="operators-pooled"):
    operators: Grouping


class OperatorsInHeaders(Finding, code="operators-pooled"):
    count: int


class OperatorsInSections(Finding, code="operators-pooled"):
    titles: list[str]


class GroupsInColumns(Finding, code="groups-pooled"):
    groupings: list[Grouping]


class GroupsInHeaders(Finding, code="groups-pooled"):
    columns: list[str]


class GroupsInSections(Finding, code="groups-pooled"):
    title_rows: list[int]


class LayoutAssumed(Finding, code="layout-assumed"):
    columns: list[str]


class PerhapsOperators(Finding, code="layout-assumed"):
    names: list[str]


class OperatorsAssumed(Finding, code="layout-assumed"):
    column: str
    labels: list[str]


class TrialsAssumed(Finding, code="layout-assumed"):
    operators: str
    trials: str


class UnitsInGroups(Finding, code="layout-assumed"):
    column: str
    option: str


class PartsAssumed(Finding, code="parts-assumed"):
    """Nothing calls the units parts, and they hardly differ. `option` names their column."""

    option: str | None


class PartsUnnamed(Finding, code="layout-assumed"):
    pass


class BlocksPooled(Finding, code="groups-pooled"):
    count: int


class BlocksAssumed(Finding, code="layout-assumed"):
    count: int


class SectionsAssumed(Finding, code="layout-assumed"):
    title_rows: list[int]


class RowsLeftOut(Finding, code="rows-left-out"):
    """`with_them` is the value of --rows that reads these rows too."""

    rows: list[int]
    reason: str
    with_them: str


class StatisticsRead(Finding, code="statistics-read"):
    """`without_them` is the value of --rows that leaves these rows out."""

    rows: list[int]
    without_them: str


class StatisticColumnRead(Finding, code="statistics-read"):
    column: str
    statistic: str


class HiddenCells(Finding, code="hidden-cells"):
    """`visible` is the value of --rows that leaves the hidden rows out."""

    rows: list[int]
    columns: list[str]
    visible: str


class DecimalAssumed(Finding, code="decimal-assumed"):
    """The `mark` in a cell such as `example` was taken as decimal, or else as `thousands`."""

    example: str
    column: str
    mark: str
    thousands: bool


class TrialsRepeated(Finding, code="trials-repeated"):
    units: list[str]


class LabelsSimilar(Finding, code="labels-similar"):
    labels: list[str]


class LabelStray(Finding, code="labels-similar"):
    labels: list[str]
    usual_rows: int


# Studies that have no meaningful %R&R


class NestedPooled(Finding, code="operators-pooled", withholds=True):
    column: str


class SectionsDiffer(Finding, code="groups-pooled", withholds=True):
    title_rows: list[int]


class ProductsPooled(Finding, code="products-pooled", withholds=True):
    column: str
    option: str


class UnitsInClusters(Finding, code="products-pooled", withholds=True):
    count: int


class DifferentQuantities(Finding, code="different-quantities", withholds=True):
    """A unit's readings differ `by` something, which `remedy` separates."""

    by: str
    remedy: str


class UnitsAreQuantities(Finding, code="different-quantities", withholds=True):
    labels: list[str]


class WideRange(Finding, code="different-quantities", withholds=True):
    least: float
    greatest: float


class ChosenLevels(Finding, code="different-quantities", withholds=True):
    column: str


class PartsAlike(Finding, code="parts-alike", withholds=True):
    """One of several columns that the reader found. `options` are what `--value` calls it."""

    options: list[str]


class ReferenceStandards(Finding, code="linearity-study", withholds=True):
    given_by: str


class RunsOfOneSample(Finding, code="precision-study", withholds=True):
    named_by: str


class PrecisionStudy(Finding, code="precision-study", withholds=True):
    columns: list[str]


class Scores(Finding, code="attribute-study", withholds=True):
    least: int
    greatest: int
