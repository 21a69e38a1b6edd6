"""`evaluate`: how methods behave in balanced normal studies, without simulation."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from bayesgauge.analysis.settings import Settings
from bayesgauge.bayes.priors import Prior, as_prior
from bayesgauge.classical.one_way.power import power_rho, power_sd_error
from bayesgauge.classical.registered import UserMethod
from bayesgauge.core import defaults
from bayesgauge.core.design.anova import Anova
from bayesgauge.core.design.parameters import PARAMETERS
from bayesgauge.core.design.stats import Stats
from bayesgauge.core.errors import InputError, number
from bayesgauge.core.numerics.arrays import Array, usual_float_errors
from bayesgauge.report.progress import progress
from bayesgauge.research.contenders import Choices, Contenders, Values
from bayesgauge.research.drawing import is_one_way
from bayesgauge.research.plans import Plans
from bayesgauge.research.quadrature import Integrals, studies_at
from bayesgauge.research.scenarios import Measures, Scenario, ScenarioGrid
from bayesgauge.storage.records import prior_record

ESTIMATOR_MEASURES = ("bias", "se", "rmse", "estimate_undefined")
INTERVAL_MEASURES = ("coverage", "miss_high", "miss_low", "width", "undefined")


@usual_float_errors
def evaluate(
    plans: Plans,
    var_unit: ArrayLike,
    var_error: ArrayLike = defaults.VAR_ERROR,
    *,
    ci_prob: float = defaults.CI_PROB,
    parameters: Sequence[str] | None = None,
    estimators: Choices = None,
    methods: Choices = None,
    condition: Mapping[str, float] | None = None,
    prior: str | Prior = defaults.PRIOR,
    alpha: float = defaults.ALPHA,
    min_rho: float | None = None,
    max_sd_error: float | None = None,
    progressbar: bool | None = None,
) -> xr.Dataset:
    """Bias, coverage, width and power over a grid of balanced normal scenarios, by quadrature.

    Args:
        plans: One plan or several, each as "10x3" or (10, 3): units by readings of each.
        var_unit, var_error: One true value or several. Every combination is a scenario.
        ci_prob: The level of the intervals.
        parameters, estimators, methods: Which to evaluate; by default all. Your own function
            can stand in a list beside the names (see `register_estimator`).
        condition: Judge a method only on samples whose ML estimate of σ²_u exceeds a value, as
            the paper does with `{"log-wald": 0.01}`.
        prior: The prior of "bayes": any named one, since their scales follow the data.
        alpha: The level of the tests.
        min_rho, max_sd_error: The null values of the tests, as in `compare`.
        progressbar: By default, shown when standard error is a terminal.

    Returns:
        Over (plan, var_unit, var_error): `bias`, `se`, `rmse` and `estimate_undefined` by
        parameter and estimator; `coverage`, `miss_high` (the interval lies above the truth),
        `miss_low`, `width` and `undefined` by parameter and method; `size` and `power` by test.
        Measures are over the samples in which a method is defined, and infinite where a moment
        does not exist.

    >>> results = evaluate("6x16", 0.5, 1.0, ci_prob=0.9, estimators=[], methods=["wald", "mls"])
    >>> results["coverage"].sel(parameter="var_unit").values.ravel().round(3)
    array([0.688, 0.9  ])
    """
    grid = ScenarioGrid.checked(plans, {"var_unit": var_unit, "var_error": var_error})
    settings = Settings(ci_prob=ci_prob, min_rho=min_rho, max_sd_error=max_sd_error).checked()
    prior = as_prior(prior)
    alpha = number("alpha", alpha, above=0, below=1)
    if not is_one_way(grid.plans[0]):
        raise InputError("evaluate has no form for plans with operators. Use simulate.")
    if any(len(plan.groups) > 1 for plan in grid.plans):
        raise InputError("evaluate takes balanced plans only. Use simulate for an unbalanced one.")
    if prior.has_own_scale:
        raise InputError(
            "A prior with a fixed scale does not respect a change of units. Use simulate."
        )
    contenders = Contenders.choose(
        parameters=parameters,
        estimators=estimators,
        methods=methods,
        condition=condition,
        ci_prob=settings.ci_prob,
    )
    results = []
    with progress("Evaluating", len(grid), progressbar) as advance:
        for scenario in grid:
            results.append(
                _measures(scenario, contenders, prior) | _tests(scenario, settings, alpha)
            )
            advance(1)
    return grid.dataset(
        "evaluate", results, contenders.coords, described(settings, prior, contenders, alpha)
    )


def described(
    settings: Settings, prior: Prior, contenders: Contenders, alpha: float
) -> dict[str, object]:
    return {
        "ci_prob": settings.ci_prob,
        "prior": prior_record(prior),
        "condition": contenders.condition,
        "alpha": alpha,
        "min_rho": settings.rho0,
        "max_sd_error": settings.max_sd_error,
    }


def _measures(scenario: Scenario, contenders: Contenders, prior: Prior) -> Measures:
    @cache  # since "bayes" is both an estimator and an interval method
    def of_posterior(least_estimate: float | None) -> Integrals:
        return Integrals.of(
            _on_stats(partial(contenders.integrate, prior)), scenario, least_estimate
        )

    def integrals(
        name: str, function: object, apply: Callable[..., Values], least_estimate: float | None
    ) -> Integrals:
        if name == "bayes":
            return of_posterior(least_estimate)
        method = _on_stats(partial(apply, name))
        if isinstance(function, UserMethod):
            _require_equivariance(name, method, scenario)
        return Integrals.of(method, scenario, least_estimate)

    names = contenders.parameters
    points = np.full((len(ESTIMATOR_MEASURES), len(names), len(contenders.estimators)), np.nan)
    for column, (name, estimator) in enumerate(contenders.estimators.items()):
        integrated = integrals(name, estimator, contenders.estimate, None)
        for parameter in integrated.values:
            points[:, names.index(parameter), column] = integrated.estimator_measures(parameter)
    bounds = np.full((len(INTERVAL_MEASURES), len(names), len(contenders.methods)), np.nan)
    for column, (name, method) in enumerate(contenders.methods.items()):
        integrated = integrals(name, method, contenders.bound, contenders.condition.get(name))
        for parameter in integrated.values:
            bounds[:, names.index(parameter), column] = integrated.interval_measures(parameter)
    of_estimators = labelled(ESTIMATOR_MEASURES, "estimator", points)
    return of_estimators | labelled(INTERVAL_MEASURES, "method", bounds)


def _on_stats(method: Callable[[Anova], Values]) -> Callable[[Stats], Values]:
    return lambda stats: method(Anova.of_stats(stats))


def labelled(measures: Sequence[str], dim: str, values: Array) -> Measures:
    return {name: (("parameter", dim), x) for name, x in zip(measures, values, strict=True)}


def _tests(scenario: Scenario, settings: Settings, alpha: float) -> Measures:
    """The size of each test, with its null set at the truth, and its power at the one given."""
    ((units, replicates),) = scenario.plan.groups
    rho, sd = scenario.var_unit / scenario.var_error, scenario.var_error**0.5

    def of_rho(true: float, null: float) -> Array:
        return power_rho(units, replicates, true, null, alpha)

    def of_sd_error(null: float | None) -> Array | float:
        return np.nan if null is None else power_sd_error(units, replicates, sd, null, alpha)

    size = [of_rho(0, 0), of_sd_error(sd), of_rho(rho, rho)]
    power = [of_rho(rho, 0), of_sd_error(settings.max_sd_error), of_rho(rho, settings.rho0)]
    return {"size": (("test",), np.array(size)), "power": (("test",), np.array(power))}


def _require_equivariance(name: str, method: Callable[[Stats], Values], scenario: Scenario) -> None:
    """Refuse a method whose results do not follow a change of units or of origin."""
    stats = studies_at(scenario, np.linspace(-5, 5, 41))
    ((units, replicates),) = scenario.plan.groups
    plain, spread = method(stats), float(np.sqrt(scenario.var_unit + scenario.var_error))
    for factor, shift in ((1e-3, 0.0), (0.6, 0.0), (1.7, 3 * spread), (1e3, 0.0)):
        squares = stats.ms_unit * factor**2, stats.ms_error * factor**2
        moved = method(Stats.from_anova(units, replicates, *squares, shift))
        for parameter, values in plain.items():
            power = PARAMETERS[parameter].power
            back = (moved[parameter] - (shift if parameter == "mu" else 0)) / factor**power
            if not np.allclose(back, values, rtol=1e-5, atol=1e-9 * spread**power, equal_nan=True):
                raise InputError(
                    f"{name!r} does not respect a change of units: its {parameter} does not follow "
                    f"when the readings are multiplied by {factor:g}. Use simulate for it."
                )
