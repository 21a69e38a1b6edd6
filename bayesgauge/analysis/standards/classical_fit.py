"""The classical results of a stack of studies of standards, gathered for each study."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bayesgauge.analysis.assessment import HypothesisTest
from bayesgauge.analysis.standards.assessment import FittedLine, StandardsProblem, SumOfSquares
from bayesgauge.analysis.table import Interval
from bayesgauge.classical.standards import indices
from bayesgauge.classical.standards.indices import Estimate, TEstimate
from bayesgauge.classical.standards.line import FTest, Line
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.standards.requirement import Requirement
from bayesgauge.core.standards.summaries import Summaries

_BAND_POINTS = 21


class OwnBiases(NamedTuple):
    """Each standard by itself, as Minitab tabulates it. The arrays are shaped (standard, study)."""

    sd: Array
    bias: Estimate
    p_value: Array


class ClassicalFit(NamedTuple):
    """Lists have an entry for each study.

    Attributes:
        estimates: By parameter, in the order of the table's rows.
        zero_bias_plausible: AIAG's rule.
        bias_left: The worst bias that a change of zero and span would leave.
        own_biases, lines: None for studies of one standard.
    """

    estimates: dict[str, Estimate]
    anova: list[dict[str, SumOfSquares]]
    tests: list[dict[str, HypothesisTest]]
    zero_bias_plausible: list[bool | None]
    bias_left: list[float]
    own_biases: OwnBiases | None
    lines: list[FittedLine] | None


def fit_classical(
    problems: Sequence[StandardsProblem],
    summaries: Summaries,
    tolerance: Array | None,
    requirement: Requirement,
    ci_prob: float,
) -> ClassicalFit:
    """Readings that all tie give estimates, from the gauge's step, but no interval and no test."""
    has_references, count = problems[0].study.has_references, len(problems)
    sd = indices.sd_error(summaries, ci_prob)
    estimates = {"sd_error": sd}
    if tolerance is not None:
        estimates["cg"] = indices.cg(sd, tolerance, requirement)
        if has_references:
            estimates["cgk"] = indices.cgk(summaries, tolerance, requirement, ci_prob)
    if has_references:
        estimates["worst_bias"] = indices.worst_bias(summaries, ci_prob)
    anova = [
        {"error": SumOfSquares(summaries.df, summaries.df * problem.repeatability.recorded_sd**2)}
        for problem in problems
    ]
    fit = ClassicalFit(
        estimates, anova, _by_study({}, count), [None] * count, [0.0] * count, None, None
    )

    if summaries.standards > 1:
        fit = _with_line(fit, problems, summaries, ci_prob)
    elif has_references:
        only = TEstimate(
            *(np.asarray(x)[0] for x in indices.bias(summaries, sd.value, summaries.df))
        )
        fit = fit._replace(
            estimates=estimates | {"bias": only.with_interval(ci_prob)},
            tests=_by_study({"bias": only}, count),
            zero_bias_plausible=(only.p_value >= 1 - ci_prob).tolist(),
        )
    return _without_intervals(fit) if problems[0].repeatability.tied else fit


def _with_line(
    fit: ClassicalFit, problems: Sequence[StandardsProblem], summaries: Summaries, ci_prob: float
) -> ClassicalFit:
    line = Line(summaries)
    estimates = {
        "slope": line.slope.with_interval(ci_prob),
        "intercept": line.intercept.with_interval(ci_prob),
        "pct_linearity": line.pct_linearity(ci_prob),
    }
    tests: dict[str, TEstimate | FTest] = {
        "mean_bias": line.mean_bias,
        "slope": line.slope,
        "intercept": line.intercept,
    }
    if line.df_lack_of_fit:
        tests["lack_of_fit"] = line.lack_of_fit()

    across = np.linspace(summaries.references[0], summaries.references[-1], _BAND_POINTS)
    band = line.at(across).with_interval(ci_prob)
    residual_sd = np.sqrt(line.ss_residual / line.df_residual)
    lines, anova = [], []
    for i, error_row in enumerate(fit.anova):
        ends = list(map(Interval, band.low[:, i].tolist(), band.high[:, i].tolist()))
        numbers = line.mean_bias.value[i], line.r_squared[i], residual_sd[i]
        lines.append(FittedLine(float(numbers[0]), float(numbers[1]), float(numbers[2]), ends))
        rows = {"line": SumOfSquares(1, float(line.ss_line[i]))}
        if line.df_lack_of_fit:
            rows["lack_of_fit"] = SumOfSquares(line.df_lack_of_fit, float(line.ss_lack_of_fit[i]))
        anova.append(rows | error_row)
    off_the_line = summaries.biases - line.at(summaries.references).value
    return ClassicalFit(
        estimates=fit.estimates | estimates,
        anova=anova,
        tests=_by_study(tests, len(problems)),
        zero_bias_plausible=line.zero_within_band(ci_prob).tolist(),
        bias_left=np.abs(off_the_line).max(axis=0).tolist(),
        own_biases=_own_biases(problems, summaries, ci_prob),
        lines=lines,
    )


def _own_biases(
    problems: Sequence[StandardsProblem], summaries: Summaries, ci_prob: float
) -> OwnBiases:
    """A standard that was read once, or whose readings tie, has no interval of its own."""
    squares = np.array([problem.study.data.squares for problem in problems]).T
    df = np.where(summaries.sizes > 1, summaries.sizes - 1, np.nan)
    sd = np.sqrt(squares / df)
    steps = np.array([problem.repeatability.step or 0.0 for problem in problems])
    usable_sd = np.where(sd > 0, np.maximum(sd, steps / math.sqrt(12)), np.nan)
    each = indices.bias(summaries, usable_sd, df)
    return OwnBiases(sd, each.with_interval(ci_prob), each.p_value)


def _by_study(tests: dict[str, TEstimate | FTest], count: int) -> list[dict[str, HypothesisTest]]:
    """Each null is that something is exactly 0, to which a flat prior gives no probability."""
    by_study: list[dict[str, HypothesisTest]] = [{} for _ in range(count)]
    for name, test in tests.items():
        results = zip(by_study, test.statistic.tolist(), test.p_value.tolist(), strict=True)
        for of_study, statistic, p_value in results:
            of_study[name] = HypothesisTest(0.0, statistic, p_value, math.nan)
    return by_study


def _without_intervals(fit: ClassicalFit) -> ClassicalFit:
    count = len(fit.tests)
    undefined = np.full(count, np.nan)
    lines = fit.lines and [line._replace(band=[]) for line in fit.lines]
    return fit._replace(
        estimates={
            name: Estimate(x.value, undefined, undefined) for name, x in fit.estimates.items()
        },
        tests=_by_study({}, count),
        zero_bias_plausible=[None] * count,
        lines=lines,
    )
