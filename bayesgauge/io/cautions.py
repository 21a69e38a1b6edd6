"""Studies whose numbers can be computed, but whose %R&R would mislead.

%R&R sets the gauge's error against the spread of parts of one product, as the process makes them.
Each check here finds that the spread, or the error, is something else.
"""

import re
from collections.abc import Iterator

import numpy as np

from bayesgauge.core import file_findings
from bayesgauge.core.data.resolution import infer_resolution
from bayesgauge.core.data.study import Study
from bayesgauge.core.findings import Finding
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.text import quoted
from bayesgauge.io import names
from bayesgauge.io.layout.column_sets import tag
from bayesgauge.io.layout.description import UNIT_ROWS, Layout
from bayesgauge.io.layout.structure import between_and_within
from bayesgauge.io.layout.uses import Use, label_role
from bayesgauge.io.notices import option_for
from bayesgauge.io.table.columns import Column, combine, varies_within

# Ratios of variances. Lots of one product, or operators, seldom differ by so much.
_DWARFS = 3**2
_NOT_REPEATS = 5**2
_CLUSTERED = 20**2
_LEVEL = 0.001


class Sample:
    """A study's first readings, each with its unit, row and column."""

    SIZE = 20_000

    def __init__(
        self,
        layout: Layout,
        columns: list[Column],
        rows: Array | slice,
        units: Array,
        values: Array,
    ) -> None:
        """`units` and `values` run row by row."""
        present, width = np.flatnonzero(~np.isnan(values)), len(columns)
        self.layout, self.columns = layout, columns
        self.values, self.units, self.column = values[present], units[present], present % width
        self.row = present // width if isinstance(rows, slice) else rows[present // width]

    def labels(self, column: Column) -> Array:
        return np.asarray(column.codes[self.row])

    def unit_means(self) -> tuple[Array, Array]:
        """Each unit's mean, and the place of its first reading."""
        _, first, unit = np.unique(self.units, return_index=True, return_inverse=True)
        return np.bincount(unit, self.values) / np.bincount(unit), first


def cautions(sample: Sample, study: Study) -> list[Finding]:
    """The first reason to withhold a verdict, if there is one, and any lesser warnings."""
    if study.readings > 1_000_000 or not sample.values.size or np.ptp(sample.values) == 0:
        return []
    found: list[Finding] = []
    for check in (_scores, _precision, _standards, _groups_of_units, _not_repeats, _sizes):
        for finding in check(sample, study):
            found.append(finding)
            if finding.withholds:
                return found
    return found


def _scores(sample: Sample, study: Study) -> Iterator[Finding]:
    values = sample.values
    low, high = values.min(), values.max()
    if (values != np.round(values)).any() or any(c.measured_in for c in sample.columns):
        return
    named = any(names.names_scores(column.name) for column in sample.columns)
    # Scales run from 0 or 1, and every step of a short one is used many times over.
    short = low in (0, 1) and high <= 5 and values.size >= 3 * (high - low + 1)
    measured = any(names.names_quantity(column.name) for column in sample.columns)
    if (short and not measured) or (named and low >= 0 and high <= 10):
        yield file_findings.Scores(int(low), int(high))


def _occasion(column: Column) -> bool:
    cells = {names.stem_of(cell)[0] for cell in column.sample[:20]}
    dated = column.kind == "date" and not column.role
    return (
        dated
        or names.names_occasions(column.name)
        or (len(cells) == 1 and names.names_occasions(*cells))
    )


def _precision(sample: Sample, study: Study) -> Iterator[Finding]:
    layout = sample.layout
    varying = [
        c for c, role in layout.spare.items() if role.use in (Use.LABEL, Use.DATE) and c.varies
    ]
    samples = any(c.role in ("unit", "sample") for c in (*varying, *filter(None, [layout.trial])))
    if layout.transposed and all(names.names_occasions(c.name) for c in sample.columns):
        yield file_findings.RunsOfOneSample("the headers")
    if (
        layout.unit
        and not samples
        and (_occasion(layout.unit) or label_role(layout.unit) == "trial")
    ):
        yield file_findings.RunsOfOneSample(f'"{layout.unit.label}"')
    occasions = [
        c for c in varying if names.names_occasions(c.name) and 1 < c.levels.size <= len(c.text) / 4
    ]
    occasions = [c for c in occasions if varies_within(sample.units, sample.labels(c))]
    laboratories = any(names.key(c.name).startswith("lab") for c in occasions)
    stages = len(occasions) > 1 and varies_within(*map(sample.labels, occasions[:2]))
    parts = layout.unit is not None and layout.unit.role == "unit"
    if study.operators == 1 and (laboratories or (stages and not parts)):
        yield file_findings.PrecisionStudy([column.label for column in occasions])


def _standards(sample: Sample, study: Study) -> Iterator[Finding]:
    """A column, a row or the units' own labels give each unit's known value."""
    data = study.require_data()
    if len(sample.layout.table.rows) > sample.layout.table.GLANCE or study.units < 3:
        return
    means, first = sample.unit_means()
    for name, known in _known_values(sample, first):
        errors = np.abs(known - means)
        own_mean = not names.role(name) and errors.max() <= 0.51 * (infer_resolution(data) or 0)
        if errors.max() < 0.2 * np.ptp(means) and not own_mean and len(set(known)) == means.size:
            yield file_findings.ReferenceStandards(quoted([name]))
    labelled = np.array([_last_number(label) for label in data.labels])
    errors = np.abs(labelled - data.origin - data.unit_means)
    named = sample.layout.unit is not None and sample.layout.unit.role == "spec"
    if (
        errors.max() < (0.2 if named else 0.05) * np.ptp(means)
        and np.ptp(labelled) != study.units - 1
    ):
        yield file_findings.ReferenceStandards("Its label")


def _known_values(sample: Sample, first: Array) -> Iterator[tuple[str, Array]]:
    """Numbers of which each unit has one. `first` is the place of its first reading."""
    layout, table = sample.layout, sample.layout.table
    for label, cells in table.side_rows.items() if layout.transposed else ():
        own = np.array([_last_number(cells[column.position]) for column in sample.columns])
        yield label, own[sample.column[first]]
    others = [c for c in layout.readings if c not in sample.columns and len(layout.readings) < 4]
    for column in [*layout.spare_for(Use.SPEC, Use.READINGS, Use.OTHER, Use.LABEL), *others]:
        # Beside a row of trials, another column like them may be a trial that was left out.
        unlike = layout.repeated or column.role == "spec" or column.kind != sample.columns[0].kind
        if column.numeric and unlike and not layout.transposed:
            known = table.glance([column])[sample.row, 0]
            if not varies_within(sample.units, np.unique(known, return_inverse=True)[1]):
                yield column.label, known[first]


def _last_number(text: str) -> float:
    found = re.findall(r"(?:(?<!\w)-)?\d{1,15}(?:[.,]\d+)?", text)
    return float(found[-1].replace(",", ".")) if found else np.nan


def _groups_of_units(sample: Sample, study: Study) -> Iterator[Finding]:
    layout = sample.layout
    candidates = [
        c
        for c, role in layout.spare.items()
        if role.use in (Use.LABEL, Use.SPEC, Use.NOTE, Use.SETTING)
    ]
    for column in [c for c in candidates if len(set(c.sample)) > 1 and not layout.transposed]:
        labels = sample.labels(column)
        if labels.min() == labels.max() or varies_within(sample.units, labels):
            continue
        if label_role(column) == "operator" and not layout.operator:
            yield file_findings.NestedPooled(column.label)
        means, first = sample.unit_means()
        between, within, p = between_and_within(means, labels[first])
        if p < _LEVEL and between > _DWARFS * within:
            yield file_findings.ProductsPooled(column.label, option_for(column))
        elif p < 0.05 and layout.design and study.operators == 1 and not label_role(column):
            yield file_findings.UnitsInGroups(column.label, option_for(column))


def _not_repeats(sample: Sample, study: Study) -> Iterator[Finding]:
    """Labels, columns or sections under which a unit's readings are of different things."""
    layout, table = sample.layout, sample.layout.table
    assumed = [c for c in [layout.operator] if c and label_role(c) != "operator"]
    counted = [c for c in [layout.trial] if c and label_role(c) != "trial"]
    for column in (*layout.groupings, *assumed, *counted):
        labels = sample.labels(column)
        if (
            column.role == "unit"
            or _dwarfs_units(sample, labels)
            or (column not in assumed and _splits_error(sample, labels))
        ):
            option = option_for(column)
            remedy = f"--by {option}, or if they are ways to measure one thing, --factor {option}"
            yield file_findings.DifferentQuantities(f'the labels in "{column.label}"', remedy)
    in_headers = layout.operator_of or any(tag(column, "operator") for column in sample.columns)
    if layout.shape == UNIT_ROWS and not in_headers and _dwarfs_units(sample, sample.column):
        yield file_findings.DifferentQuantities("the columns", "--value")
    if (
        layout.transposed
        and not layout.trial
        and not layout.operator
        and not any(label_role(c) == "operator" for c in layout.labels)
        and _dwarfs_units(sample, sample.row)
    ):
        yield file_findings.DifferentQuantities("the rows", "--rows")
    for finding in table.warnings:
        if isinstance(finding, file_findings.GroupsInSections):
            sections = np.searchsorted(finding.title_rows, table.rows[sample.row])
            if _dwarfs_units(sample, sections) or _splits_error(sample, sections):
                yield file_findings.SectionsDiffer(finding.title_rows)


def _dwarfs_units(sample: Sample, labels: Array) -> bool:
    between, rest, p = between_and_within(sample.values, labels)
    units = between_and_within(sample.values, sample.units)[0]
    crossing = varies_within(sample.units, labels)
    return crossing and p < _LEVEL and between > _DWARFS * units and between > rest / 2


def _splits_error(sample: Sample, labels: Array) -> bool:
    cells = combine(sample.units, labels)
    pooled, apart = (between_and_within(sample.values, x)[1] for x in (sample.units, cells))
    return bool(cells.size - cells.max() > 4 and pooled > _NOT_REPEATS * apart > 0)


def _sizes(sample: Sample, study: Study) -> Iterator[Finding]:
    """With no column to say so, the units' labels or their means may show that they are unlike."""
    data = study.require_data()
    if study.units > 1000 or data.design.above_units:
        return
    if sample.layout.unit is None or sample.layout.unit.kind == "text":
        stems = {names.stem_of(label)[0] for label in data.labels[:50]}
        if len(stems) > 1 and 2 * sum(map(names.names_quantity, stems)) > len(stems):
            yield file_findings.UnitsAreQuantities(list(data.labels[:4]))
    means = np.sort(data.origin + data.unit_means)
    if means.var() < 100 * study.stats.ms_error:
        return
    low, high = np.quantile(np.abs(means), [0.25, 0.75])
    # Of parts from one process, even with a spread as large as their mean, the ratio stays under 3.
    if means.size > 2 and high > 6 * low and np.abs(means).max() > 30 * low and means[0] > -low:
        yield file_findings.WideRange(float(means[0]), float(means[-1]))
    gaps = np.argsort(np.diff(means))[::-1]
    for count in range(2, min(means.size // 2, means.size - 4, 6) + 1):
        clusters = np.searchsorted(np.sort(gaps[: count - 1]), np.arange(means.size))
        between, within, _ = between_and_within(means, clusters)
        if np.bincount(clusters).min() > 1 and between > _CLUSTERED * count * within:
            yield file_findings.UnitsInClusters(count)


def stray_label(study: Study) -> list[Finding]:
    """A warning if a balanced study seems to have lost one reading to a mistyped label."""
    data = study.require_data()
    most = data.sizes.max()
    odd = np.flatnonzero(data.sizes != most)
    if study.units < 4 or len(odd) != 2 or sorted(data.sizes[odd]) != [1, most - 1]:
        return []
    # Two units that have only lost readings lie no nearer than any others.
    if np.ptp(data.unit_means[odd]) > 5 * np.sqrt(study.stats.ms_error):
        return []
    return [file_findings.LabelStray(list(data.labels[odd]), int(most))]
