"""Checks that a piece of history belongs with a study.

It must measure the same thing in the same units, and must not be the study's own readings, which
would then count twice.
"""

from collections import Counter
from dataclasses import replace

import numpy as np
from scipy import special

from bayesgauge.core import findings
from bayesgauge.core.data.readings import Readings
from bayesgauge.core.data.resolution import infer_resolution
from bayesgauge.core.data.study import Source, Study, design_of
from bayesgauge.core.design.terms import ONE_WAY
from bayesgauge.core.errors import InputError
from bayesgauge.core.file_findings import POOLING
from bayesgauge.core.findings import Finding
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.standards.study import StandardsStudy
from bayesgauge.io.names import characteristic_of, match_name, same_measure

_MOST_COMPARED = 100_000  # readings; larger studies are not compared value by value
_COINCIDENCE = 1e-6  # a match of readings that is less likely than this is not put down to chance
_FEWEST_FOR_OUTLIERS = 5
_GRUBBS_LEVEL = 1e-3
_LEAST_INFLATION = 1.05  # of a baseline's SD, for its outliers to be worth a warning


def refuse_other_units(what: str, theirs: str, study: Study) -> None:
    """Refuse history whose units, `theirs`, are known to differ from the study's."""
    ours = study.source.measured_in
    if ours and theirs and not same_measure(ours, theirs):
        raise InputError(f"{what} is in {theirs}, and the study in {ours}. Convert one of them.")


def check_source(
    what: str, source: Source, study: Study, *, chosen: bool, strict: bool
) -> list[Finding]:
    """Check that history has the study's units, and is of the same characteristic.

    A column with another name is accepted if the user has `chosen` it. Otherwise it is an error if
    `strict`, and else a finding. `what` names the history in messages.
    """
    refuse_other_units(f"The {what}", source.measured_in, study)
    ours, theirs = (characteristic_of(s.values) for s in (study.source, source))
    if chosen or not ours or not theirs or match_name(ours, [theirs]):
        return []
    if strict:
        problem = f'The {what} is of "{theirs}", and the study of "{ours}".'
        raise InputError(f"{problem} Give history by name, or a saved batch.")
    return [findings.HistoryOtherColumn(what, theirs, ours)]


def refuse_own_readings(label: str, values: Array, study: Study) -> None:
    """Refuse `values` that are all among the study's readings, unless that could be chance."""
    data = study.data
    if data is None or max(values.size, study.readings) > _MOST_COMPARED:
        return
    ours, theirs = Counter(_as_text(data.values)), Counter(_as_text(values))
    # On a coarse gauge a few production readings may match the study's by chance. For each distinct
    # value, that chance is about the share of the gauge's steps that the study's readings occupy.
    spread = np.ptp(data.offsets)
    steps = spread / (infer_resolution(data) or 1e-9 * spread)
    if theirs <= ours and (len(ours) / (steps + 1)) ** len(theirs) < _COINCIDENCE:
        raise InputError(
            f"The readings of the {label} are all in the study itself, which would count them "
            "twice. Give other readings."
        )


def check_baseline(label: str, values: Array, study: Study) -> list[Finding]:
    """Refuse the study's own readings, and point out outliers that widen the baseline's spread."""
    refuse_own_readings(label, values, study)
    centred = values - values.mean()
    if values.size < _FEWEST_FOR_OUTLIERS:
        return []
    outliers = _grubbs_outliers(centred)
    sd_with, sd_without = centred.std(ddof=1), centred[~outliers].std(ddof=1)
    if sd_with < _LEAST_INFLATION * sd_without:
        return []
    worst = values[np.abs(centred).argmax()]
    return [findings.BaselineOutlier(label, int(outliers.sum()), worst, sd_with, sd_without)]


def _grubbs_outliers(centred: Array) -> Array:
    """Return which of n deviations from their mean fail Grubbs's two-sided test.

    For normal data, n/(n − 1) times a deviation's share of the sum of squares is
    Beta(1/2, (n − 2)/2). Each is tested at the level divided by n.
    """
    n = centred.size
    critical_share = special.betainccinv(0.5, (n - 2) / 2, _GRUBBS_LEVEL / n)
    return np.asarray(centred**2 * n / (n - 1) > critical_share * (centred @ centred))


def like_for_like(old: Study, study: Study) -> Study:
    """An earlier study, pooled if today's is. A pooled study's error is not repeatability."""

    def pooled(one: Study) -> bool:
        return any(notice.code in POOLING for notice in one.warnings)

    def has_factors(one: Study) -> bool:
        return one.design != ONE_WAY.name

    if has_factors(study) and not has_factors(old) and pooled(old):
        raise InputError(
            f'The earlier study "{old.name}" pools operators or groups, so its error is not '
            "repeatability. Give its readings, and name its operators (--previous-read "
            "operator=COL)."
        )
    if has_factors(study) and pooled(old) and not pooled(study):
        raise InputError(
            f'The earlier study "{old.name}" pools groups of readings, so its error is not '
            "repeatability. Give its readings, and name those groups (--previous-read "
            "factors=COL), or choose one (--previous-read where=COL=VALUE)."
        )
    to_pool = pooled(study) and not has_factors(study) and not design_of(old).is_precision
    return replace(old, data=None) if to_pool and has_factors(old) else old


def same_study(one: Study, other: Study) -> bool:
    """Return whether two studies have the same design and, but for rounding, sums of squares."""
    ours, theirs = ((study.stats.ss_unit, study.stats.ss_error) for study in (one, other))
    return one.stats.design == other.stats.design and np.allclose(ours, theirs, rtol=1e-8, atol=0)


def refuse_overlap(old: Study, other: Study, name: str, remedy: str) -> None:
    """Refuse an earlier study that repeats `other`, or is part of it, or has it as a part.

    That happens when a file has grown. `name` and `remedy` are for the message.
    """
    overlap = same_study(old, other)
    if isinstance(old, StandardsStudy) and isinstance(other, StandardsStudy):
        overlap = _one_continues_the_other(old.data, other.data)
    elif old.data and other.data and max(old.readings, other.readings) <= _MOST_COMPARED:
        if old.readings <= other.readings:
            overlap |= _is_part_of(old.data, other.data)
        else:
            overlap |= _is_part_of(other.data, old.data)
    if overlap:
        raise InputError(
            f'The earlier study "{old.name}" has the same readings as {name}, in whole or in '
            f"part, which would count them twice. {remedy}"
        )


def _one_continues_the_other(one: Readings, other: Readings) -> bool:
    """Return whether one series of readings is found within the other, in the same order.

    Readings of a standard take few values, so that in another order they may well match by chance.
    """
    shorter, longer = sorted((f" {' '.join(_as_text(x.values))} " for x in (one, other)), key=len)
    return shorter in longer


def _is_part_of(smaller: Readings, larger: Readings) -> bool:
    """Return whether `larger` is `smaller` with more units, or with more readings of its units.

    Whole units match whatever their labels. Units that have gained readings must keep theirs.
    """

    def unlabelled(units: dict[str, Counter[str]]) -> Counter[frozenset[tuple[str, int]]]:
        return Counter(frozenset(readings.items()) for readings in units.values())

    few, many = _by_unit(smaller), _by_unit(larger)
    if unlabelled(few) <= unlabelled(many):
        return True
    return all(readings <= many.get(label, Counter()) for label, readings in few.items())


def _as_text(values: Array) -> list[str]:
    """Write values to 14 digits, so that they compare equal in spite of rounding error."""
    return [f"{value:.14g}" for value in values.tolist()]


def _by_unit(data: Readings) -> dict[str, Counter[str]]:
    """Return, for each unit's label, how often each value was read."""
    units: dict[str, Counter[str]] = {}
    for label, value in zip(data.labels[data.unit], _as_text(data.values), strict=True):
        units.setdefault(label, Counter())[value] += 1
    return units
