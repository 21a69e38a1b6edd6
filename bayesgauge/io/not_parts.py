"""Units that are not parts of one product: days, laboratories, standards, levels or quantities."""

import re
from collections.abc import Iterator

import numpy as np

from bayesgauge.core import file_findings
from bayesgauge.core.data.resolution import infer_resolution
from bayesgauge.core.data.study import Study
from bayesgauge.core.findings import Finding
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.text import quoted
from bayesgauge.io import names, parts
from bayesgauge.io.laboratory_words import meaning_of_column
from bayesgauge.io.layout.structure import between_and_within
from bayesgauge.io.layout.uses import Use, label_role
from bayesgauge.io.sample import Sample
from bayesgauge.io.table.columns import Column, pair_counts, varies_within

_CLUSTERED = 20**2  # a ratio of variances
# The greatest mean over the least. Parts of one process seldom reach these; chosen things do.
_APART_IF_WORDS, _APART_IF_BOTH_MARKS, _APART_IF_ONE_MARK = 1.5, 2.0, 4.0
_AXES = {"x", "y", "z"}


def _occasion(column: Column) -> bool:
    cells = {names.stem_of(cell)[0] for cell in column.sample[:20]}
    dated = column.kind == "date" and not column.role
    return (
        dated
        or names.names_occasions(column.name)
        or (len(cells) == 1 and names.names_occasions(*cells))
    )


def occasions(sample: Sample, study: Study) -> Iterator[Finding]:
    """The units are days, runs or laboratories; or are samples that were read over several."""
    layout = sample.layout
    varying = [
        c for c, role in layout.spare.items() if role.use in (Use.LABEL, Use.DATE) and c.varies
    ]
    samples = any(c.role in ("unit", "sample") for c in (*varying, *filter(None, [layout.trial])))
    if layout.transposed and all(names.names_occasions(c.name) for c in sample.columns):
        yield file_findings.RunsOfOneSample("the headers")
    if unit := layout.unit:
        # With a sample for each, days may stand for the parts that were made on them.
        is_occasion = not samples and (_occasion(unit) or label_role(unit) == "trial")
        if is_occasion or meaning_of_column(unit) == "site":
            yield file_findings.RunsOfOneSample(f'"{unit.label}"')
    stages = [
        c for c in varying if names.names_occasions(c.name) and 1 < c.levels.size <= len(c.text) / 4
    ]
    stages = [c for c in stages if varies_within(sample.units, sample.labels(c))]
    laboratories = any(names.key(c.name).startswith("lab") for c in stages)
    in_stages = len(stages) > 1 and varies_within(*map(sample.labels, stages[:2]))
    of_parts = layout.unit is not None and layout.unit.role == "unit"
    means = sample.unit_means()[0]
    at_levels = bool(stages) and _ratio(means) > 2 and means.min() > 0
    at_levels = at_levels and pair_counts(sample.units, sample.labels(stages[0])).max() > 1
    if study.operators == 1 and (laboratories or ((in_stages or at_levels) and not of_parts)):
        yield file_findings.PrecisionStudy([column.label for column in stages])


def standards(sample: Sample, study: Study) -> Iterator[Finding]:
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
            elif column.kind == "real" and len(sample.columns) == 1:
                yield from _known_from_bias(sample, column, known, first)


def _known_from_bias(
    sample: Sample, column: Column, biases: Array, first: Array
) -> Iterator[tuple[str, Array]]:
    """The known values, if the column holds each reading less one that is fixed for its unit."""
    known = sample.values - biases
    if np.isnan(known).any():
        return
    of_readings, of_known = (between_and_within(x, sample.units)[1] for x in (sample.values, known))
    if of_known < 0.001 * of_readings:
        yield f"{sample.columns[0].label} less {column.label}", known[first]


def _last_number(text: str) -> float:
    found = re.findall(r"(?:(?<!\w)-)?\d{1,15}(?:[.,]\d+)?", text)
    return float(found[-1].replace(",", ".")) if found else np.nan


def unlike_things(sample: Sample, study: Study) -> Iterator[Finding]:
    """The units' header, their labels or their means show that they were chosen to differ."""
    layout, data = sample.layout, study.require_data()
    if study.units > 1000 or data.design.above_units:
        return
    if layout.unit and _are_called_levels(layout.unit):
        yield file_findings.ChosenLevels(layout.unit.label)
    means = np.sort(data.origin + data.unit_means)
    are_precise = bool(means.var() >= 100 * study.stats.ms_error)
    far_apart = are_precise and _ratio(means) > _APART_IF_WORDS
    if _are_quantities(sample, list(data.labels[:50]), far_apart):
        yield file_findings.UnitsAreQuantities(list(data.labels[:4]))
    if not are_precise:
        return
    if _span_a_wide_range(sample, study, means):
        yield file_findings.WideRange(float(means[0]), float(means[-1]))
    gaps = np.argsort(np.diff(means))[::-1]
    for count in range(2, min(means.size // 2, means.size - 4, 6) + 1):
        clusters = np.searchsorted(np.sort(gaps[: count - 1]), np.arange(means.size))
        between, within, _ = between_and_within(means, clusters)
        if np.bincount(clusters).min() > 1 and between > _CLUSTERED * count * within:
            yield file_findings.UnitsInClusters(count)


def _are_called_levels(unit: Column) -> bool:
    """By the header, or by labels such as "Std 1" and "QC2"."""
    stems = {names.stem_of(label)[0] for label in unit.sample[:50]}
    by_labels = unit.role != "unit" and all(map(names.names_levels, stems))
    return by_labels or names.names_levels(unit.name)


def _ratio(means: Array) -> float:
    """The greatest size over the least."""
    least, greatest = np.abs(means).min(), np.abs(means).max()
    return float(greatest / least) if least else np.inf


def _are_quantities(sample: Sample, labels: list[str], far_apart: bool) -> bool:
    """Parts are numbered. Things that each have a name of their own may be what was measured."""
    layout = sample.layout
    if layout.unit and meaning_of_column(layout.unit) == "measurand":
        return True
    stems = {names.stem_of(label)[0] for label in labels}
    if len(stems) < 2 or (layout.unit and layout.unit.kind != "text"):
        return False
    last_words = {word for label in labels for word in names.words(label)[-1:]}
    if 2 * sum(map(names.names_quantity, stems)) > len(stems) or last_words <= _AXES:
        return True
    are_words = not any(map(str.isdecimal, "".join(labels))) and min(map(len, labels)) > 1
    return far_apart and are_words and not parts.are_named(layout)


def _span_a_wide_range(sample: Sample, study: Study, means: Array) -> bool:
    """Whether the means are too far apart for parts of one product.

    Parts whose runout or roughness starts at 0 can be far apart too. So a lesser range counts only
    if nothing calls the units parts, and with a laboratory's marks: an error that grows with the
    level, or a few units that are each read many times.
    """
    low, high = np.quantile(np.abs(means), [0.25, 0.75])
    # Of parts from one process, even with a spread as large as their mean, the ratio stays under 3.
    if means.size > 2 and high > 6 * low and np.abs(means).max() > 30 * low and means[0] > -low:
        return True
    layout = sample.layout
    if means[0] <= 0 or (layout.unit and label_role(layout.unit) == "unit"):
        return False
    people = study.operators if parts.operators_are_named(layout) else 1
    are_few = study.readings / (study.units * people) > study.units
    error_grows = _error_grows(study)
    if are_few and error_grows:
        return _ratio(means) > _APART_IF_BOTH_MARKS
    has_a_mark = (are_few and not parts.are_named(layout)) or (
        error_grows and layout.request.unit is None
    )
    return has_a_mark and _ratio(means) > _APART_IF_ONE_MARK


def _error_grows(study: Study) -> bool:
    """Whether the higher half of the units have over twice the SD of the lower."""
    data = study.require_data()
    is_high = data.unit_means > np.median(data.unit_means)
    of_high, of_low = (
        data.squares[units].sum() / max((data.sizes[units] - 1).sum(), 1)
        for units in (is_high, ~is_high)
    )
    return bool(of_high > 4 * of_low)
