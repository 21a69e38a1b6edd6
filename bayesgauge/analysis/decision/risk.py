"""A study's risks of misclassification and its guard band, by both schools."""

from dataclasses import replace

import numpy as np

from bayesgauge.analysis.assessment import Problem, Risk, Risks
from bayesgauge.analysis.decision.acceptance import AcceptanceTest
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


def assess_risks(
    problem: Problem, engine: Engine, table: ResultTable, fit: Fit | None, study: int
) -> Risks:
    """The risks at the classical estimates, and over the posterior of one `study` of the stack.

    The guard band goes by the upper credible limit or, without a posterior, by the estimate.
    """
    settings, limits, baseline = engine.settings, problem.limits, _baseline_for_mean(problem)
    gauge = parameters_of(problem.design, settings.fixed_operators).base("var_gauge")
    mu, var_unit, var_gauge = (
        np.array([table.estimate(name, table.estimator)]) for name in ("mu", "var_unit", gauge)
    )
    mean = np.array([baseline.mean]) if baseline else mu
    at_estimates = AcceptanceTest.of(limits, mean, var_unit, var_gauge)
    at_points, weights = None, np.ones(1)
    if fit:
        points = _points_of(fit, study, settings)
        at_points, weights = _at_points(problem, engine, points, mean), points.weights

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
    return Risks("baseline" if baseline else "study", unguarded, band, guarded)


def can_fit_again(problem: Problem, engine: Engine) -> bool:
    """Whether the posterior can be had again later, quickly and just the same.

    A sampler is slow, and so is the exact engine with further factors, or with operators and gaps.
    A user's own prior can fail, or change, so what rests on it is not put off.
    """
    anova = anova_of(problem.study)
    quick = anova.one_way is not None or (anova.balanced and fits_grid(anova.design))
    return quick and not engine.samples and engine.given is None and not problem.prior.tabulated


@usual_float_errors
def fit_again_for_risks(problem: Problem, engine: Engine, table: ResultTable) -> Risks:
    """`assess_risks` for a study of a batch, whose posteriors are too large to be kept."""
    fit = engine.fit(problem, stack_of([problem.study])) if engine.normal else None
    return assess_risks(problem, engine, table, fit, study=0)


def _centred(problem: Problem) -> bool:
    """Whether there is only a tolerance, so that the process is taken to be in its middle."""
    return problem.limits.lsl is None and problem.limits.usl is None


def _baseline_for_mean(problem: Problem) -> Evidence | None:
    """Production says more of the process mean than a study does. The largest baseline is used."""
    baselines = [x for x in problem.evidence if x.kind == "baseline" and x.mean is not None]
    return max(baselines, key=lambda piece: (piece.effective_df, piece.mean), default=None)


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
