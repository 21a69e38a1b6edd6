"""A study's risks of misclassification and its guard band, by both schools."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from bayesgauge.analysis.assessment import Problem, Risk, Risks
from bayesgauge.analysis.decision.acceptance import NODES_AT_EACH_POINT, AcceptanceTest
from bayesgauge.analysis.fitting.engine import Engine, Fit
from bayesgauge.analysis.settings import Settings, Stream
from bayesgauge.analysis.table import Interval, ResultTable
from bayesgauge.bayes.posterior import PosteriorPoints
from bayesgauge.core.data.evidence import Evidence
from bayesgauge.core.data.study import anova_of, stack_of
from bayesgauge.core.design.grid import fits_grid
from bayesgauge.core.design.parameters import parameters_of
from bayesgauge.core.numerics.arrays import Array, usual_float_errors
from bayesgauge.core.numerics.distributions import tails

_DRAWS = 2000  # to which a sampler's draws are thinned, or up to twice as many
_UNDEFINED = np.array([np.nan])


class _OverPosterior(NamedTuple):
    """All that the risks need of a posterior: the test at each of its points, and their weights."""

    test: AcceptanceTest
    weights: Array


def assess_risks(
    problem: Problem, engine: Engine, table: ResultTable, fit: Fit | None, study: int
) -> Risks:
    """The risks at the classical estimates, and over the posterior of one `study` of the stack."""
    posterior = _over_posterior(problem, engine, table, fit, study) if fit else None
    return _integrate(problem, engine.settings, table, posterior)


def put_off_risks(
    problem: Problem, engine: Engine, table: ResultTable, fit: Fit | None, study: int
) -> Callable[[], Risks]:
    """Return a function that gives what `assess_risks` would, and that does not hold on to `fit`.

    A posterior can take megabytes, and a batch can have thousands. So one that is quick is fitted
    again, and of any other only the points that the risks need are kept.
    """
    if fit and _can_fit_again(problem, engine):
        return partial(_fit_again_for_risks, problem, engine, table)
    posterior = _over_posterior(problem, engine, table, fit, study) if fit else None
    return partial(_integrate, problem, engine.settings, table, posterior)


def _can_fit_again(problem: Problem, engine: Engine) -> bool:
    """Whether the posterior can be had again later, quickly and just the same.

    A sampler is slow, and so is the exact engine with further factors, or with operators and gaps.
    A user's own prior can fail, or change in the meantime.
    """
    anova = anova_of(problem.study)
    quick = anova.one_way is not None or (anova.balanced and fits_grid(anova.design))
    return quick and not engine.samples and engine.given is None and not problem.prior.tabulated


@usual_float_errors
def _fit_again_for_risks(problem: Problem, engine: Engine, table: ResultTable) -> Risks:
    fit = engine.fit(problem, stack_of([problem.study]))
    return assess_risks(problem, engine, table, fit, study=0)


@usual_float_errors
def _integrate(
    problem: Problem, settings: Settings, table: ResultTable, posterior: _OverPosterior | None
) -> Risks:
    """Work out the risks, without a guard band and with one.

    The guard band goes by the upper credible limit or, without a posterior, by the estimate.
    """
    gauge = parameters_of(problem.design, settings.fixed_operators).base("var_gauge")
    var_unit, var_gauge = (
        np.array([table.estimate(name, table.estimator)]) for name in ("var_unit", gauge)
    )
    mean = _estimated_mean(problem, table)
    at_estimates = AcceptanceTest.of(problem.limits, mean, var_unit, var_gauge)
    at_points, weights = posterior or (None, np.ones(1))

    def summary(band: float) -> dict[str, Risk]:
        estimates = {name: float(x) for name, (x,) in at_estimates.risks(band).items()}
        by_point = at_points.risks(band) if at_points else dict.fromkeys(estimates, _UNDEFINED)
        return {
            name: _risk(estimate, by_point[name], weights, settings.ci_prob)
            for name, estimate in estimates.items()
        }

    upper_level = tails(settings.ci_prob)[1]
    band = (at_points or at_estimates).guard_band(upper_level, settings.max_false_accept, weights)
    unguarded = summary(0.0)
    guarded = summary(band) if band else unguarded
    if _centred(problem):
        return Risks("centred", unguarded, band, guarded)
    return Risks("baseline" if _baseline_for_mean(problem) else "study", unguarded, band, guarded)


def _centred(problem: Problem) -> bool:
    """Whether there is only a tolerance, so that the process is taken to be in its middle."""
    return problem.limits.lsl is None and problem.limits.usl is None


def _baseline_for_mean(problem: Problem) -> Evidence | None:
    """Production says more of the process mean than a study does. The largest baseline is used."""
    baselines = [x for x in problem.evidence if x.kind == "baseline" and x.mean is not None]
    return max(baselines, key=lambda piece: (piece.effective_df, piece.mean), default=None)


def _estimated_mean(problem: Problem, table: ResultTable) -> Array:
    """Return the estimate of the process mean, as an array of one point."""
    baseline = _baseline_for_mean(problem)
    return np.array([baseline.mean if baseline else table.estimate("mu", table.estimator)])


def _over_posterior(
    problem: Problem, engine: Engine, table: ResultTable, fit: Fit, study: int
) -> _OverPosterior:
    points = _points_of(fit, study, engine.settings)
    test = _at_points(problem, engine, points, _estimated_mean(problem, table))
    return _OverPosterior(replace(test, nodes=NODES_AT_EACH_POINT), points.weights)


def _points_of(fit: Fit, study: int, settings: Settings) -> PosteriorPoints:
    """Return the exact engine's fixed points, or else some of the sampler's draws."""
    if fit.exact is not None and fit.exact is fit.posterior:
        return fit.exact.as_points(study)
    rng = np.random.default_rng(settings.seed(Stream.RISKS))
    bases = fit.posterior.as_draws(study, (1, _DRAWS), rng).bases
    thinned = {name: x.ravel()[:: max(1, x.size // _DRAWS)] for name, x in bases.items()}
    count = thinned["var_unit"].size
    # Skipping the first normal keeps users' seeded results as they were released.
    return PosteriorPoints(thinned, np.full(count, 1 / count), rng.standard_normal(1 + count)[1:])


def _at_points(
    problem: Problem, engine: Engine, points: PosteriorPoints, estimated_mean: Array
) -> AcceptanceTest:
    """Return the test of parts against the limits, at each point of the posterior."""
    gauge = parameters_of(problem.design, engine.settings.fixed_operators).base("var_gauge")
    var_unit, var_gauge = points.bases["var_unit"], points.bases[gauge]
    if baseline := _baseline_for_mean(problem):
        standard_error = np.sqrt(points.bases["var_total"] / (baseline.df + 1))
        mean = estimated_mean + standard_error * points.spare_normal
    else:
        mean = points.bases.get("mu", estimated_mean + np.zeros(var_unit.shape))

    # The rounded model leaves rounding out of the gauge's variance, but parts are judged with it.
    step = problem.resolution if engine.model.rounding else None
    if not step:
        return AcceptanceTest.of(problem.limits, mean, var_unit, var_gauge)
    if _centred(problem):  # the limits' places among the steps are unknown, so it acts as noise
        return AcceptanceTest.of(problem.limits, mean, var_unit, var_gauge + step**2 / 12)
    a_reading = float(problem.study.require_data().values[0])
    unrounded = AcceptanceTest.of(problem.limits, mean, var_unit, var_gauge)
    return replace(unrounded, grid=(a_reading, step))


def _risk(estimate: float, by_point: Array, weights: Array, ci_prob: float) -> Risk:
    """Summarise a risk over the points at which it is defined."""
    defined = ~np.isnan(by_point)
    if not defined.any():
        return Risk(estimate, np.nan, Interval(np.nan, np.nan))
    levels = np.array([0.5, *tails(ci_prob)])
    median, low, high = _weighted_quantiles(by_point[defined], weights[defined], levels).tolist()
    return Risk(estimate, median, Interval(low, high))


def _weighted_quantiles(values: Array, weights: Array, levels: Array) -> Array:
    """Interpolate between the sorted values, each of which stands at the middle of its weight.

    The levels run from the first value to the last, so equal weights give `numpy.quantile`.
    """
    order = np.argsort(values)
    middles = weights[order].cumsum() - weights[order] / 2
    wanted = middles[0] + levels * (middles[-1] - middles[0])
    return np.asarray(np.interp(wanted, middles, values[order]))
