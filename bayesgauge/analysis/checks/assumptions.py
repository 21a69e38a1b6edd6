"""Checks of the normal model's assumptions.

There are seven tests, each at a level of about 1%, so a clean study seldom raises any. Studies
whose readings are arranged alike, as a file's characteristics are, take each test together.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence

import numpy as np
from scipy import special

from bayesgauge.analysis.assessment import Problem
from bayesgauge.analysis.checks.operators import check_operators
from bayesgauge.analysis.checks.repeats import LEVEL, Repeats, drift, shape, size_dependence
from bayesgauge.bayes.models import Model
from bayesgauge.core import findings
from bayesgauge.core.data.readings import Readings
from bayesgauge.core.data.study import stack_of
from bayesgauge.core.design.mean_squares import MeanSquare
from bayesgauge.core.design.squares import table_of
from bayesgauge.core.design.stats import Stats
from bayesgauge.core.findings import Finding
from bayesgauge.core.numerics.arrays import Array

_COARSE = 1.2  # the resolution, in standard deviations of the recorded error


def check_assumptions(problems: Sequence[Problem], model: Model) -> list[list[Finding]]:
    """For each problem of a stack, the assumptions in doubt, of those that `model` makes."""
    alike: dict[Hashable, list[int]] = defaultdict(list)
    for i, problem in enumerate(problems):
        if (data := problem.study.data) is not None:
            alike[_arrangement(data) if len(problems) > 1 else None].append(i)
    found: dict[int, list[Finding]] = {}
    for places in alike.values():
        found.update(zip(places, _check_alike([problems[i] for i in places], model), strict=True))
    return [found.get(i, []) for i in range(len(problems))]


def _arrangement(data: Readings) -> Hashable:
    orders = (data.unit, data.trial, data.operator)
    return *(None if x is None else x.tobytes() for x in orders), *data.operator_labels


def _check_alike(problems: Sequence[Problem], model: Model) -> list[list[Finding]]:
    studies = [problem.study for problem in problems]
    readings = [study.require_data() for study in studies]
    error = table_of(stack_of(studies))["error"]
    sds, steps = np.sqrt(error.ms), np.array([problem.resolution or 0.0 for problem in problems])
    coarse = steps > _COARSE * sds

    found: list[list[Finding]] = [[] for _ in problems]
    for i, unit in _outlying_units(Stats.stack([x.stats for x in studies]), readings).items():
        found[i].append(findings.OutlyingUnit(readings[i].labels[unit]))
    # With operators, it is the readings of a cell that are repeats.
    cells = [data.by_cell for data in readings]
    # Rounding alone makes residuals look lumpy and unequal, and explains up to one step.
    outliers = _outliers(cells, error, steps)
    # One outlier would set off every test of the repeats, so its unit sits them out.
    by_left_out: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for i, data in enumerate(readings):
        if coarse[i] and not model.rounding:
            one_way = data.operator is None
            found[i].append(
                findings.CoarseResolution(float(steps[i]), float(sds[i]), one_way=one_way)
            )
        if sds[i] == 0:
            continue
        wild = outliers.get(i, np.empty(0, dtype=int))
        if wild.size and not model.robust:
            located = [data.locate(index) for index in wild[:5]]
            found[i].append(findings.OutlyingReadings(located, wild.size))
        without = cells[i].unit[wild[:1]]
        found[i] += check_operators(data, without, LEVEL)
        by_left_out[tuple(without.tolist())].append(i)

    for left_out, places in by_left_out.items():
        without = np.array(left_out, dtype=int)
        repeats = Repeats.of(cells, places, without)
        drifts = _drifts(readings, repeats, without)
        shapes, by_size = shape(repeats, model.robust), size_dependence(repeats)
        for i in places:
            found[i] += drifts.get(i, [])
            if coarse[i]:
                continue
            if not any(isinstance(x, findings.OperatorRepeatsBadly) for x in found[i]):
                found[i] += [test[i] for test in shapes if i in test]
            if i in by_size:
                found[i].append(by_size[i])
    return found


def _drifts(
    readings: Sequence[Readings], repeats: Repeats, without: Array
) -> dict[int, list[Finding]]:
    """A slope that any operators share, or else those that are an operator's own."""
    first, cells = readings[0], [data.by_cell for data in readings]
    shared = drift(repeats, LEVEL if first.operator is None else LEVEL / 2)
    found = {i: [finding] for i, finding in shared.items()}
    steady = [i for i in repeats.studies.tolist() if i not in shared]
    for j, label in enumerate(first.operator_labels if steady else ()):
        others = first.by_cell.unit[first.operator != j]
        own = Repeats.of(cells, steady, np.concatenate([without, others]))
        for i, finding in drift(own, LEVEL / 2 / len(first.operator_labels), label).items():
            found.setdefault(i, []).append(finding)
    return found


def _outliers(readings: Sequence[Readings], error: MeanSquare, steps: Array) -> dict[int, Array]:
    """By study, the significant externally studentised residuals (Bonferroni), worst first."""
    first = readings[0]
    if error.df < 3 or first.sizes.max() == 1:
        return {}
    df = error.df - 1
    t = special.stdtrit(df, LEVEL / 2 / first.unit.size)
    # The t statistic is monotone in the share of SS_e that the one reading accounts for.
    full_reach = np.sqrt(error.ss * t**2 / (t**2 + df))
    # The reach is least in a unit that is read twice. That spares most readings a closer look.
    residuals, least = (
        _rows([data.residuals for data in readings]),
        full_reach[:, None] / np.sqrt(2),
    )
    suspect, found = (residuals > least) | (residuals < -least), {}
    for i in np.flatnonzero(suspect.any(axis=1) & (error.ss > 0)).tolist():
        rows = np.flatnonzero(suspect[i])
        reach = full_reach[i] * np.sqrt(1 - 1 / first.sizes[first.unit[rows]])
        excess = np.abs(residuals[i, rows]) / np.maximum(reach, steps[i])
        worst_first = np.argsort(-excess, kind="stable")
        found[i] = rows[worst_first[: np.count_nonzero(excess > 1)]]
    return found


def _outlying_units(stats: Stats, readings: Sequence[Readings]) -> dict[int, int]:
    """By study, the unit that fails Grubbs's test on the means, weighted by their precision."""
    a, varying = stats.units, np.flatnonzero(stats.ss_unit > 0)
    if a < 4 or not varying.size:
        return {}
    ms_unit, ms_error = stats.ms_unit[varying, None], stats.ms_error[varying, None]
    weights = 1 / (np.maximum(ms_unit - ms_error, 0) / stats.n0 + ms_error / readings[0].sizes)
    weights /= weights.sum(axis=1, keepdims=True)
    means = _rows([readings[i].unit_means for i in varying.tolist()])
    squares = weights * (means - (weights * means).sum(axis=1, keepdims=True)) ** 2
    adjusted = squares / (1 - weights)
    share = np.minimum(adjusted.max(axis=1) / squares.sum(axis=1), 1)
    fails = a * special.betaincc(0.5, (a - 2) / 2, share) <= LEVEL
    return dict(zip(varying[fails].tolist(), adjusted[fails].argmax(axis=1).tolist(), strict=True))


def _rows(arrays: Sequence[Array]) -> Array:
    """As a table. A lone study may be huge, and is not copied."""
    return arrays[0][None] if len(arrays) == 1 else np.array(arrays)
