"""Checks of the normal model's assumptions.

There are seven tests, each at a level of about 1%, so a clean study seldom raises any. Studies
whose readings are arranged alike, as a file's characteristics are, take each test together.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from bayesgauge.analysis.assessment import Problem
from bayesgauge.analysis.checks.factors import check_factors
from bayesgauge.analysis.checks.repeats import LEVEL, Repeats, drift, shape, size_dependence
from bayesgauge.bayes.models import MODELS, Model
from bayesgauge.core import factor_findings, findings
from bayesgauge.core.data.readings import Readings
from bayesgauge.core.data.study import Study, stack_of
from bayesgauge.core.design.anova import MeanSquare
from bayesgauge.core.design.stats import Stats
from bayesgauge.core.file_findings import POOLING
from bayesgauge.core.findings import Finding
from bayesgauge.core.numerics.arrays import Array

_COARSE = 1.2  # the resolution, in standard deviations of the recorded error
_MOST_OUTLIERS_NAMED = 5
# A level that repeats badly explains errors that are heavy-tailed or unequal.
_EXPLAIN_THE_SHAPE = (findings.OperatorRepeatsBadly, factor_findings.LevelRepeatsBadly)
_FOR_STUDENT_T = (
    findings.OutlyingReadings,
    findings.NonNormalErrors,
    findings.UnequalRepeatability,
)


def check_assumptions(problems: Sequence[Problem], model: Model) -> list[list[Finding]]:
    """For each problem of a stack, the assumptions in doubt, of those that `model` makes."""
    alike: dict[Hashable, list[int]] = defaultdict(list)
    for i, problem in enumerate(problems):
        if (data := problem.study.data) is not None:
            alike[_order_of_readings(data) if len(problems) > 1 else None].append(i)
    by_study: dict[int, list[Finding]] = {}
    for places in alike.values():
        doubts = _check_alike([problems[i] for i in places], model)
        by_study.update(zip(places, doubts, strict=True))
    return [by_study.get(i, []) for i in range(len(problems))]


def _order_of_readings(data: Readings) -> Hashable:
    """What studies must share for their readings to be tested side by side."""
    orders = [factor.codes.tobytes() for factor in data.factors.values()]
    return *orders, None if data.trial is None else data.trial.tobytes(), *data.operator_labels


def _check_alike(problems: Sequence[Problem], model: Model) -> list[list[Finding]]:
    studies = [problem.study for problem in problems]
    readings = [study.require_data() for study in studies]
    error = stack_of(studies).rows["error"]
    sds, steps = np.sqrt(error.ms), np.array([problem.resolution or 0.0 for problem in problems])
    coarse = steps > _COARSE * sds

    doubts: list[list[Finding]] = [[] for _ in problems]
    of_parts = not problems[0].design.is_precision
    if of_parts:
        pooled = Stats.stack([study.stats for study in studies])
        for i, unit in _outlying_units(pooled, readings).items():
            doubts[i].append(findings.OutlyingUnit(readings[i].labels[unit]))

    # It is the readings of a cell that are repeats.
    cells = [data.by_cell for data in readings]
    # Rounding alone makes residuals look lumpy and unequal, and explains up to one step.
    outliers = outlying_readings(cells, error, steps)
    can_model_rounding = MODELS["rounded"].takes_design(studies[0].design)
    # One outlier would set off every test of the repeats, so the worst one's cell sits them out.
    studies_by_cell_left_out: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for i, study in enumerate(studies):
        if coarse[i] and not model.rounding:
            doubts[i].append(
                findings.CoarseResolution(float(steps[i]), float(sds[i]), can_model_rounding)
            )
        if sds[i] == 0:
            continue
        wild = outliers.get(i, np.empty(0, dtype=int))
        if wild.size and not model.robust:
            located = [readings[i].locate(index) for index in wild[:_MOST_OUTLIERS_NAMED]]
            doubts[i].append(findings.OutlyingReadings(located, wild.size))
        left_out = cells[i].unit[wild[:1]]
        doubts[i] += check_factors(study, left_out, LEVEL)
        studies_by_cell_left_out[tuple(left_out.tolist())].append(i)

    for cells_left_out, places in studies_by_cell_left_out.items():
        left_out = np.array(cells_left_out, dtype=int)
        repeats = Repeats.of(cells, places, left_out)
        drifts = _drifts(readings, repeats, left_out)
        shapes = shape(repeats, model.robust)
        by_size = size_dependence(repeats) if of_parts else {}  # One sample has one size.
        for i in places:
            doubts[i] += [] if _order_follows_groups(studies[i]) else drifts.get(i, [])
            if coarse[i]:
                continue
            if not any(isinstance(doubt, _EXPLAIN_THE_SHAPE) for doubt in doubts[i]):
                doubts[i] += [failed[i] for failed in shapes if i in failed]
            if i in by_size:
                doubts[i].append(by_size[i])
    if MODELS["student-t"].takes_design(studies[0].design):
        return doubts
    return [
        [replace(x, can_be_modelled=False) if isinstance(x, _FOR_STUDENT_T) else x for x in each]
        for each in doubts
    ]


def _order_follows_groups(study: Study) -> bool:
    """Whether a difference between pooled gauges or operators would pass for a drift.

    It would not if each of them numbers its own trials from the start.
    """
    if not any(notice.code in POOLING for notice in study.warnings):
        return False
    cells = study.require_data().by_cell
    if cells.trial is None:
        return True
    places = cells.unit.astype(np.int64) * (cells.trial.max() + 1) + cells.trial
    return bool(np.unique(places).size == places.size)


def _drifts(
    readings: Sequence[Readings], repeats: Repeats, left_out: Array
) -> dict[int, list[Finding]]:
    """By study, a slope that any operators share, or else those that are an operator's own.

    With operators, each of those two questions gets half of the level.
    """
    first, cells = readings[0], [data.by_cell for data in readings]
    operators, cell_of_reading = first.operator_labels, cells[0].unit
    shared = drift(repeats, LEVEL / 2 if operators.size else LEVEL)
    drifts = {i: [finding] for i, finding in shared.items()}
    steady = [i for i in repeats.studies.tolist() if i not in shared]
    for operator, label in enumerate(operators if steady else ()):
        cells_of_others = cell_of_reading[first.operator != operator]
        own = Repeats.of(cells, steady, np.concatenate([left_out, cells_of_others]))
        for i, finding in drift(own, LEVEL / 2 / operators.size, label).items():
            drifts.setdefault(i, []).append(finding)
    return drifts


def outlying_readings(
    readings: Sequence[Readings], error: MeanSquare, steps: Array
) -> dict[int, Array]:
    """By study, the significant externally studentised residuals (Bonferroni), worst first."""
    first = readings[0]
    if error.df < 3 or first.sizes.max() == 1:
        return {}
    df = error.df - 1
    t = special.stdtrit(df, LEVEL / 2 / first.unit.size)
    # The t statistic is monotone in the share of SS_e that the one reading accounts for. So the
    # test is a bound on the residual: this, times √(1 − 1/n) in a cell of n readings.
    bound_in_large_cell = np.sqrt(error.ss * t**2 / (t**2 + df))
    # It is least in a cell of two. That spares most readings a closer look.
    least_bound = bound_in_large_cell[:, None] / np.sqrt(2)
    residuals = _rows([data.residuals for data in readings])
    suspect = (residuals > least_bound) | (residuals < -least_bound)
    outliers = {}
    for i in np.flatnonzero(suspect.any(axis=1) & (error.ss > 0)).tolist():
        rows = np.flatnonzero(suspect[i])
        bounds = bound_in_large_cell[i] * np.sqrt(1 - 1 / first.sizes[first.unit[rows]])
        times_bound = np.abs(residuals[i, rows]) / np.maximum(bounds, steps[i])
        worst_first = np.argsort(-times_bound, kind="stable")
        outliers[i] = rows[worst_first[: np.count_nonzero(times_bound > 1)]]
    return outliers


def _outlying_units(stats: Stats, readings: Sequence[Readings]) -> dict[int, int]:
    """By study, the unit that fails Grubbs's test on the means, weighted by their precision.

    With a units, the share of the sum of squares that one accounts for is Beta(1/2, (a − 2)/2).
    """
    units, varying = stats.units, np.flatnonzero(stats.ss_unit > 0)
    if units < 4 or not varying.size:
        return {}
    ms_unit, ms_error = stats.ms_unit[varying, None], stats.ms_error[varying, None]
    var_unit = np.maximum(ms_unit - ms_error, 0) / stats.n0
    weights = 1 / (var_unit + ms_error / readings[0].sizes)
    weights /= weights.sum(axis=1, keepdims=True)
    means = _rows([readings[i].unit_means for i in varying.tolist()])
    squares = weights * (means - (weights * means).sum(axis=1, keepdims=True)) ** 2
    accounted_for = squares / (1 - weights)
    share = np.minimum(accounted_for.max(axis=1) / squares.sum(axis=1), 1)
    fails = units * special.betaincc(0.5, (units - 2) / 2, share) <= LEVEL
    worst_units = accounted_for[fails].argmax(axis=1)
    return dict(zip(varying[fails].tolist(), worst_units.tolist(), strict=True))


def _rows(arrays: Sequence[Array]) -> Array:
    """As a table. A lone study may be huge, and is not copied."""
    return arrays[0][None] if len(arrays) == 1 else np.array(arrays)
