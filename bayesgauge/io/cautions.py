"""Studies whose numbers can be computed, but whose %R&R would mislead.

%R&R sets the gauge's error against the spread of parts of one product, as the process makes them.
Each check here finds that the spread, or the error, is something else.
"""

from collections.abc import Iterator

import numpy as np

from bayesgauge.core import file_findings
from bayesgauge.core.data.study import Study
from bayesgauge.core.findings import Finding
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.io import names, not_parts, parts
from bayesgauge.io.layout.column_sets import tag
from bayesgauge.io.layout.description import UNIT_ROWS
from bayesgauge.io.layout.operators import blocks_in
from bayesgauge.io.layout.structure import between_and_within
from bayesgauge.io.layout.uses import Use, label_role
from bayesgauge.io.notices import option_for
from bayesgauge.io.sample import Sample
from bayesgauge.io.table.columns import combine, varies_within

# Ratios of variances. Lots of one product, or operators, seldom differ by so much.
_DWARFS = 3**2
_NOT_REPEATS = 5**2
_LEVEL = 0.001
_MOST_CODES = 8
_JUMP = 5  # steps
_CONDEMNS = 10  # the ρ under which %R&R is over 30


def cautions(sample: Sample, study: Study) -> list[Finding]:
    """The first reason to withhold a verdict, if there is one, and any lesser warnings."""
    if study.readings > 1_000_000 or not sample.values.size or np.ptp(sample.values) == 0:
        return []
    doubts: list[Finding] = []
    checks = (
        _codes,
        not_parts.occasions,
        not_parts.standards,
        _groups_of_units,
        _not_repeats,
        not_parts.unlike_things,
        _no_sign_of_parts,
    )
    for check in checks:
        for finding in check(sample, study):
            doubts.append(finding)
            if finding.withholds:
                return doubts
    return doubts


def _codes(sample: Sample, study: Study) -> Iterator[Finding]:
    """A few whole numbers, each used many times over, that are not a coarse gauge's steps.

    Such a gauge's repeats are at most a step or two apart, and its scale does not start at 0 or 1.
    """
    values, columns = sample.values, sample.columns
    if (values != np.round(values)).any() or any(column.measured_in for column in columns):
        return
    codes, low, high = np.unique(values), values.min(), values.max()
    if any(names.names_scores(column.name) for column in columns) and low >= 0 and high <= 10:
        yield file_findings.Scores(int(low), int(high))
    are_reused = values.size >= 3 * codes.size and high - low < 1e9
    if not are_reused or any(names.names_quantity(column.name) for column in columns):
        return
    step = np.gcd.reduce(np.diff(codes).astype(int))
    if codes.size > _MOST_CODES:
        if _repeats_tie_or_jump(sample, step):
            yield file_findings.Scores(int(low), int(high))
        return
    points = (high - low) / step + 1
    is_short_scale = low in (0, step) and high <= 5 * step and values.size >= 3 * points
    is_unchosen = len(sample.layout.characteristics) > 1 and not sample.layout.request.value
    if (
        is_short_scale
        or _skips_steps(sample, codes, step)
        or (is_unchosen and 0 <= low < high < 10)
    ):
        yield file_findings.Scores(int(low), int(high))


def _repeats_tie_or_jump(sample: Sample, step: int) -> bool:
    """Whether most repeats are the same, and the others are mostly many steps apart."""
    order = np.lexsort((sample.values, sample.units))
    within_unit = np.diff(sample.units[order]) == 0
    differences = np.diff(sample.values[order])[within_unit]
    jumps = differences[differences > 0]
    return bool(1 < jumps.size < differences.size / 2 and np.median(jumps) > _JUMP * step)


def _skips_steps(sample: Sample, codes: Array, step: int) -> bool:
    """Whether some steps never occur, and the units crowd on the others or their repeats jump."""
    before_gaps = codes[:-1][np.diff(codes) > 2 * step]
    if before_gaps.size and np.unique(sample.units).size >= 2 * codes.size:
        return True
    stretch = np.searchsorted(before_gaps, sample.values)
    _, first_in_stretch = np.unique(combine(sample.units, stretch), return_index=True)
    stretches_by_unit = np.bincount(sample.units[first_in_stretch])
    return bool(np.count_nonzero(stretches_by_unit > 1) > 1)


def _no_sign_of_parts(sample: Sample, study: Study) -> Iterator[Finding]:
    """Where the parts hardly differ, nothing but a name shows that this is a gauge study.

    Unnamed units that condemn the gauge may still be runs, and those far apart may be levels.
    """
    layout, request = sample.layout, sample.layout.request
    spread = parts.spread_of_parts(study)
    is_one_of_several = len(layout.characteristics) > 1 and not request.value
    if is_one_of_several and not (spread.is_plain or spread.is_certain):
        yield file_findings.PartsAlike([option_for(column) for column in sample.columns])
    if not layout.design or request.has_factors or parts.are_named(layout):
        return
    is_stated = request.unit is not None or request.layout is not None
    means = sample.unit_means()[0]
    if not (spread.is_plain or is_stated):
        yield file_findings.PartsAssumed(option_for(layout.unit) if layout.unit else None)
    elif spread.ratio < _CONDEMNS or means.max() > 2 * means.min() > 0:
        yield file_findings.PartsUnnamed()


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
    in_headers = in_headers and not blocks_in(layout, sample.columns)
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
        if isinstance(finding, file_findings.GroupsInSections | file_findings.SectionsAssumed):
            sections = np.searchsorted(finding.title_rows, table.rows[sample.row])
            are_pooled = isinstance(finding, file_findings.GroupsInSections)
            if _dwarfs_units(sample, sections) or (are_pooled and _splits_error(sample, sections)):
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
