"""Whether a piece of history belongs with a study at all."""

from collections import Counter
from dataclasses import replace

import numpy as np
from scipy import special

from bayesgauge.core import findings
from bayesgauge.core.data.readings import Readings
from bayesgauge.core.data.resolution import infer_resolution
from bayesgauge.core.data.study import Source, Study
from bayesgauge.core.errors import InputError
from bayesgauge.core.findings import Finding
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.io.names import characteristic_of, match_name, same_measure

_MOST_COMPARED = 100_000  # readings


def refuse_other_units(what: str, theirs: str, study: Study) -> None:
    ours = study.source.measured_in
    if ours and theirs and not same_measure(ours, theirs):
        raise InputError(f"{what} is in {theirs}, and the study in {ours}. Convert one of them.")


def check_source(
    what: str, source: Source, study: Study, *, chosen: bool, strict: bool
) -> list[Finding]:
    """Compare the units and the column. `chosen` says that the user named the column."""
    refuse_other_units(f"The {what}", source.measured_in, study)
    ours, theirs = (characteristic_of(s.values) for s in (study.source, source))
    if chosen or not ours or not theirs or match_name(ours, [theirs]):
        return []
    if strict:
        problem = f'The {what} is of "{theirs}", and the study of "{ours}".'
        raise InputError(f"{problem} Give history by name, or a saved batch.")
    return [findings.HistoryOtherColumn(what, theirs, ours)]


def refuse_own_readings(label: str, values: Array, study: Study) -> None:
    data = study.data
    if data is not None and max(values.size, study.readings) <= _MOST_COMPARED:
        ours, theirs = Counter(_spelled(data.values)), Counter(_spelled(values))
        # On a coarse gauge a few production readings may match the study's by chance.
        steps = np.ptp(data.offsets) / (infer_resolution(data) or 1e-9 * np.ptp(data.offsets))
        if theirs <= ours and (len(ours) / (steps + 1)) ** len(theirs) < 1e-6:
            raise InputError(
                f"The readings of the {label} are all in the study itself, which would count them "
                "twice. Give other readings."
            )


def check_baseline(label: str, values: Array, study: Study) -> list[Finding]:
    """Refuse the study's own readings, and point out a stray one that widens the spread."""
    refuse_own_readings(label, values, study)
    n, centred = values.size, values - values.mean()
    if n < 5:
        return []
    # Grubbs's test at 0.1%.
    stray = centred**2 * n / (n - 1) > special.betainccinv(0.5, (n - 2) / 2, 1e-3 / n) * (
        centred @ centred
    )
    whole, rest = centred.std(ddof=1), centred[~stray].std(ddof=1)
    if whole < 1.05 * rest:
        return []
    worst = values[np.abs(centred).argmax()]
    return [findings.BaselineOutlier(label, int(stray.sum()), worst, whole, rest)]


def like_for_like(old: Study, study: Study) -> Study:
    """An earlier study, pooled if today's is. A pooled study's error is not repeatability."""

    def pooled(one: Study) -> bool:
        return any(notice.code in ("operators-pooled", "groups-pooled") for notice in one.warnings)

    if study.operators > 1 and old.operators == 1 and pooled(old):
        raise InputError(
            f'The earlier study "{old.name}" pools operators or groups, so its error is not '
            "repeatability. Give its readings, and name its operators (--previous-read "
            "operator=COL)."
        )
    return (
        replace(old, data=None) if study.operators == 1 < old.operators and pooled(study) else old
    )


def same_study(one: Study, other: Study) -> bool:
    squares = [(study.stats.ms_unit, study.stats.ms_error) for study in (one, other)]
    return one.stats.design == other.stats.design and np.allclose(squares[0], squares[1], 1e-8, 0)


def refuse_overlap(old: Study, other: Study, name: str, remedy: str) -> None:
    """Catch a file that has grown: one study's units turn up, reading for reading, in the other."""
    overlap = same_study(old, other)
    if old.data and other.data and max(old.readings, other.readings) <= _MOST_COMPARED:
        ours, theirs = _by_unit(old.data), _by_unit(other.data)
        smaller, larger = (ours, theirs) if old.readings <= other.readings else (theirs, ours)
        whole = [
            Counter(frozenset(unit.items()) for unit in side.values()) for side in (smaller, larger)
        ]
        overlap |= whole[0] <= whole[1]  # whatever their labels
        overlap |= all(unit <= larger.get(label, Counter()) for label, unit in smaller.items())
    if overlap:
        raise InputError(
            f'The earlier study "{old.name}" has the same readings as {name}, in whole or in '
            f"part, which would count them twice. {remedy}"
        )


def _spelled(values: Array) -> list[str]:
    return [f"{value:.14g}" for value in values.tolist()]


def _by_unit(data: Readings) -> dict[str, Counter[str]]:
    units: dict[str, Counter[str]] = {}
    for label, value in zip(data.labels[data.unit], _spelled(data.values), strict=True):
        units.setdefault(label, Counter())[value] += 1
    return units
