"""Checks of a study of standards: its size, its references, its step and the normal model.

Each test has a level of about 1%. A stack's studies take each test together.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special

from bayesgauge.analysis.checks.assumptions import outlying_readings
from bayesgauge.analysis.checks.repeats import LEVEL, Repeats, drift, size_dependence
from bayesgauge.analysis.standards.assessment import StandardsProblem
from bayesgauge.core import findings as general
from bayesgauge.core.design.anova import MeanSquare
from bayesgauge.core.findings import Finding, Reading
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.standards import findings
from bayesgauge.core.standards.requirement import COARSEST_STEP, Requirement
from bayesgauge.core.standards.summaries import Summaries

_MOST_OUTLIERS_NAMED = 5
# VDA 5 asks for 25 readings for Cg. AIAG asks for 10 for a bias, and 10 of each of 5 standards.
_USUAL_FOR_CG, _USUAL_FOR_BIAS, _FEWEST_DF_FOR_LINE = 25, 10, 20
_MOST_ROOM_FOR_CERTIFICATE = 0.5
_LEAST_SD_RATIO = 1.25  # of the worst standard's SD to the best one's, to be worth a warning
_FAR_IN_SDS = 100


def check_stack(
    problems: Sequence[StandardsProblem], summaries: Summaries, requirement: Requirement
) -> list[list[Finding]]:
    """The findings of each of the problems, which share a `stack_key`."""
    doubts = [[*_step(x), *_certificate(x, requirement), *_size(x)] for x in problems]
    for i, finding in _far_from_reference(problems, summaries).items():
        doubts[i].insert(0, finding)
    if problems[0].repeatability.tied:
        return doubts

    readings = [problem.study.data for problem in problems]
    steps = np.array([problem.repeatability.step or 0.0 for problem in problems])
    recorded = np.array([problem.repeatability.recorded_sd for problem in problems])
    error = MeanSquare(summaries.df, summaries.df * recorded**2, {})
    # One step is no outlier, though it is a hair more than one step from the mean after rounding.
    outliers = outlying_readings(readings, error, steps * (1 + 1e-6))
    # One outlier would set off the other tests, so among several its standard sits out those
    # for a trend.
    studies_by_left_out: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for i, problem in enumerate(problems):
        wild = outliers.get(i, np.empty(0, dtype=int))
        if wild.size:
            located = [_locate(problem, index) for index in wild[:_MOST_OUTLIERS_NAMED]]
            doubts[i].append(findings.WildReadings(located, wild.size))
        left_out = readings[i].unit[wild[:1]].tolist() if summaries.standards > 1 else []
        studies_by_left_out[tuple(left_out)].append(i)

    for left_out_standards, places in studies_by_left_out.items():
        without = np.array(left_out_standards, dtype=int)
        repeats = _in_order_of_reading(Repeats.of(readings, places, without))
        for i, trend in drift(repeats, LEVEL).items():
            assert isinstance(trend, general.Drift)
            change = trend.slope * (repeats.sizes.max() - 1)
            doubts[i].append(findings.StandardDrifts(float(change), float(trend.share_of_variance)))
        if summaries.standards > 1:
            trends = size_dependence(repeats)
            for i in places:
                worst_outlier = outliers.get(i, np.empty(0, dtype=int))[:1]
                doubts[i] += _unequal_repeatability(problems[i], worst_outlier, trends.get(i))
    return doubts


def check_history(problem: StandardsProblem, holds: Sequence[float]) -> Iterator[Finding]:
    """Test each piece against the study's own SD, by the two-sided F test at twice `LEVEL`.

    The posterior objects too, if it has cut the piece's chance by a third, and to under a half.
    """
    for piece, chance in zip(problem.evidence, holds, strict=True):
        ratio = float(piece.mean_square) / problem.repeatability.sd**2
        below = special.fdtr(piece.df, problem.study.df_error, ratio)
        if min(below, 1 - below) <= LEVEL or chance < min(0.5, (1 - piece.doubt) / 1.5):
            still_holds = chance if piece.doubt else np.nan
            yield general.HistoryConflict(piece.label, False, ratio**0.5, still_holds)


def _step(problem: StandardsProblem) -> Iterator[Finding]:
    recorded, sd, step, step_from, rounding_sd = problem.repeatability
    if step is None:
        return
    # A step of exactly 5% must not fail by the rounding of usl − lsl.
    share = step / problem.tolerance if problem.tolerance else 0.0
    if share > COARSEST_STEP * (1 + 1e-6) and step_from != "digits":
        yield findings.StepTooCoarse(step, share)
    if problem.repeatability.tied:
        yield findings.ReadingsTie(step, step_assumed=step_from == "digits")
    elif rounding_sd:
        yield findings.StepHidesError(step, recorded, sd)


def _certificate(problem: StandardsProblem, requirement: Requirement) -> Iterator[Finding]:
    if problem.tolerance and problem.study.has_references:
        share = 2 * problem.reference_sd / (requirement.room_share * problem.tolerance)
        if share > _MOST_ROOM_FOR_CERTIFICATE:
            yield findings.UncertainReference(problem.reference_sd, share)


def _size(problem: StandardsProblem) -> Iterator[Finding]:
    study = problem.study
    if study.standards > 1:
        if study.df_error < _FEWEST_DF_FOR_LINE:
            yield findings.FewReadings(study.readings, _USUAL_FOR_BIAS, of_each=True)
        return
    usual = _USUAL_FOR_CG if problem.tolerance else _USUAL_FOR_BIAS
    if study.readings < usual:
        yield findings.FewReadings(study.readings, usual, of_each=False)


def _far_from_reference(
    problems: Sequence[StandardsProblem], summaries: Summaries
) -> dict[int, Finding]:
    """By study, a bias so great that a wrong reference, column or unit is its likelier cause.

    That is one beyond the whole tolerance and the gauge's noise or, without a tolerance, beyond
    100 SDs. Among several standards it is also one of over half their range.
    """
    tolerances = np.array([problem.tolerance or np.nan for problem in problems])
    noise = np.hypot(summaries.sd, summaries.shared_sd)
    bound = np.where(np.isnan(tolerances), _FAR_IN_SDS * noise, tolerances)
    if summaries.standards > 1:
        half_range = np.ptp(summaries.references, axis=0) / 2
        bound = np.fmin(tolerances, half_range)
    far: dict[int, Finding] = {}
    for i in np.flatnonzero(summaries.worst_bias > np.maximum(bound, 6 * noise)).tolist():
        worst = np.abs(summaries.biases[:, i]).argmax()
        reference = float(summaries.references[worst, i])
        far[i] = findings.FarFromReference(reference + float(summaries.biases[worst, i]), reference)
    return far


def _locate(problem: StandardsProblem, index: int) -> Reading:
    reading = problem.study.data.locate(index)
    return reading if problem.study.standards > 1 else reading._replace(unit="")


def _in_order_of_reading(repeats: Repeats) -> Repeats:
    """Number each standard's readings from 0, in the order given."""
    trial = np.arange(repeats.trial.size) - np.repeat(repeats.starts, repeats.sizes)
    return Repeats(repeats.studies, repeats.sizes, trial, repeats.means, repeats.residuals)


def _unequal_repeatability(
    problem: StandardsProblem, left_out: Array, trend: Finding | None
) -> list[Finding]:
    """A repeatability that follows size, or else one standard that repeats badly.

    `trend` is the result of the score test, which needs four standards. With fewer, variances that
    fail Bartlett's test follow size if they are in the order of the standards. That test does
    without the reading at the index `left_out`, if there is one.
    """
    study = problem.study
    sizes, squares = study.data.sizes.copy(), study.data.squares.copy()
    standard = study.data.unit[left_out]
    squares[standard] -= (
        study.data.residuals[left_out] ** 2 * sizes[standard] / (sizes[standard] - 1)
    )
    sizes[standard] -= 1
    tested = sizes > 1
    if np.count_nonzero(tested) < 2:
        return []
    df = sizes[tested] - 1
    # Readings that tie at one standard show its step, and not a variance of 0.
    least = max((problem.repeatability.step or 0) ** 2 / 12, 1e-6 * problem.repeatability.sd**2)
    variances = np.maximum(squares[tested] / df, least)
    worst = np.flatnonzero(tested)[variances.argmax()]
    worst_sd = float(np.sqrt(study.data.squares[worst] / (study.data.sizes[worst] - 1)))
    pooled_sd, reference = problem.repeatability.sd, float(study.references[worst])
    if variances.max() < _LEAST_SD_RATIO**2 * variances.min():
        return []
    if isinstance(trend, general.ErrorVariesWithSize):
        return [findings.RepeatabilityFollowsSize(trend.grows, reference, worst_sd, pooled_sd)]
    if _bartlett_p_value(variances, df) > LEVEL:
        return []
    rises = np.diff(variances) > 0
    if rises.all() or not rises.any():
        return [findings.RepeatabilityFollowsSize(bool(rises[0]), reference, worst_sd, pooled_sd)]
    return [findings.StandardRepeatsBadly(reference, worst_sd, pooled_sd)]


def _bartlett_p_value(variances: Array, df: Array) -> float:
    """Bartlett's (1937) test that k variances are equal, whose statistic is about χ²(k − 1).

    It is written out because importing `scipy.stats` would double the start-up time.
    """
    total, groups = df.sum(), df.size
    log_ratio = total * np.log(df @ variances / total) - df @ np.log(variances)
    correction = 1 + ((1 / df).sum() - 1 / total) / (3 * (groups - 1))
    return float(special.chdtrc(groups - 1, max(log_ratio, 0) / correction))
