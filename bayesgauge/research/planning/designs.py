"""`plan`: which study to run."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import special

from bayesgauge.analysis.decision import class_probabilities
from bayesgauge.analysis.settings import Settings
from bayesgauge.bayes.exact.engine import ExactPosterior
from bayesgauge.bayes.posterior import Marginals
from bayesgauge.bayes.priors import Prior
from bayesgauge.classical import intervals
from bayesgauge.classical.methods import joint_reml
from bayesgauge.classical.one_way import theory
from bayesgauge.core import defaults
from bayesgauge.core.design import ONE_WAY
from bayesgauge.core.errors import InputError, choice, number
from bayesgauge.core.numerics import Array, f_quantile, tails, usual_float_errors
from bayesgauge.core.parameters import from_base
from bayesgauge.core.rules import RULES
from bayesgauge.report.progress import progress
from bayesgauge.research.contenders import over_posteriors
from bayesgauge.research.population import SimulatedBaseline
from bayesgauge.research.quadrature import studies_at
from bayesgauge.research.scenarios import Plan, Scenario
from bayesgauge.storage.research import attributes

CRITERIA = {"width": 1, "se": 1, "power": -1, "assurance": -1}
"""The sign that makes less better."""
_MOST_REPLICATES, _MOST_UNITS = 50, 100_000


@usual_float_errors
def plan(
    budget: float | None = None,
    pct_rr: float | None = None,
    *,
    criterion: str = defaults.CRITERION,
    target: float | None = None,
    baseline_n: int | None = None,
    doubt: float = defaults.DOUBT,
    cost_unit: float = defaults.COST_UNIT,
    cost_reading: float = defaults.COST_READING,
    ci_prob: float = defaults.CI_PROB,
    certainty: float = defaults.CERTAINTY,
    alpha: float = defaults.ALPHA,
    min_rho: float | None = None,
    progressbar: bool | None = None,
) -> xr.Dataset:
    """Rank the balanced designs that a budget allows, or find the cheapest that meets a target.

    Args:
        budget: The most to spend. With the default costs, a number of readings.
        pct_rr: The %R&R that you expect the gauge to have.
        criterion: "width", the expected width of the %R&R interval; "se", the standard error of
            ρ̂; "power" of the test of ρ ≤ `min_rho`; or "assurance", the chance of a verdict.
        target: A value of the criterion to meet. Designs that do are ranked by cost.
        baseline_n: The size of a fresh baseline that the analysis will use, with `doubt`.
        cost_unit, cost_reading: A design costs units × (cost_unit + replicates × cost_reading).
        ci_prob, certainty, min_rho: As in `compare`.
        alpha: The level of the test.
        progressbar: By default, shown when standard error is a terminal.

    Returns:
        `cost` and all four criteria for each `plan`, best first.

    >>> str(plan(60, pct_rr=20)["plan"][0].values)
    '30x2'
    """
    sign = CRITERIA[choice("The criterion", criterion, CRITERIA)]
    if pct_rr is None or (budget is None and target is None):
        raise InputError("Give the %R&R that you expect (pct_rr), and a budget or a target.")
    rho = float(RULES["pct_rr"].to_base(number("pct_rr", pct_rr, above=0, below=100)))
    cost_unit, cost_reading = check_costs(cost_unit, cost_reading)
    settings = Settings(ci_prob=ci_prob, certainty=certainty, min_rho=min_rho).checked()
    if criterion == "power" and rho <= settings.rho0:
        raise InputError(
            f"A %R&R of {pct_rr:g} means ρ = {rho:.3g}, so ρ ≤ {settings.rho0:.3g} is true and the "
            "test should not reject it. Lower min_rho, or choose another criterion."
        )
    baseline = None if baseline_n is None else SimulatedBaseline(baseline_n, doubt=doubt)
    assess = cache(
        partial(_assess, rho, baseline, settings, number("alpha", alpha, above=0, below=1))
    )

    def cost(units: int, replicates: int) -> float:
        return units * (cost_unit + replicates * cost_reading)

    limit = np.inf if budget is None else number("The budget", budget, at_least=0, below=1e12)
    if limit < cost(2, 2):
        raise InputError(
            f"A budget of {limit:g} is too small: the least study, 2 units read twice each, costs "
            f"{cost(2, 2):g}. Raise the budget."
        )
    if target is None:
        affordable = ((int(limit / cost(1, r) + 1e-9), r) for r in range(2, _MOST_REPLICATES + 1))
        designs = [(a, r) for a, r in dict(affordable).items() if a >= 2]
    else:
        goal = number("The target", target, above=0, below=1 if sign < 0 else None)
        designs = _smallest(lambda a, r: sign * assess(a, r)[criterion] <= sign * goal, cost, limit)
        if not designs:
            within = "within the budget" if budget else f"of up to {_MOST_UNITS:,} units"
            raise InputError(f"No design {within} reaches {criterion} {goal:g}. Relax the target.")
    with progress("Planning", len(designs), progressbar) as advance:
        for design in designs:
            assess(*design)
            advance(1)

    def merit(design: tuple[int, int]) -> tuple[float, float, float]:
        measures = assess(*design)
        return (
            cost(*design) if target else 0,
            round(sign * measures[criterion], 9),
            measures["width"],
        )

    designs.sort(key=merit)
    record: dict[str, object] = {"pct_rr": pct_rr, "budget": budget, "criterion": criterion}
    record |= {"target": target, "baseline_n": baseline_n}
    record |= {"doubt": doubt, "cost_unit": cost_unit, "cost_reading": cost_reading, "alpha": alpha}
    record |= {"ci_prob": settings.ci_prob, "certainty": certainty, "min_rho": settings.rho0}
    return xr.Dataset(
        {"cost": ("plan", [cost(*design) for design in designs])}
        | {name: ("plan", [assess(*design)[name] for design in designs]) for name in CRITERIA},
        {
            "plan": [f"{a}x{r}" for a, r in designs],
            "units": ("plan", [a for a, _ in designs]),
            "replicates": ("plan", [r for _, r in designs]),
        },
        attributes("plan", record),
    )


def check_costs(cost_unit: float, cost_reading: float) -> tuple[float, float]:
    return number("cost_unit", cost_unit, at_least=0), number("cost_reading", cost_reading, above=0)


def decisive(posterior: Marginals, settings: Settings, ptr_factor: float = np.nan) -> Array:
    """Whether each study gets a verdict."""
    rule = settings.rules[settings.rule]
    chances = class_probabilities(posterior, ONE_WAY, rule, np.array(ptr_factor))
    return np.asarray(chances.max(axis=0) >= settings.certainty)


def _assess(
    rho: float,
    baseline: SimulatedBaseline | None,
    settings: Settings,
    alpha: float,
    units: int,
    replicates: int,
) -> dict[str, float]:
    """The criteria, averaged over a Fibonacci lattice of possible studies.

    Only two things vary that matter: the study's F ratio, and the baseline's variance against the
    study's overall scale. They are independent, and both have F distributions.
    """
    points, stride = (377, 233) if baseline else (987, 610)
    index = np.arange(points)
    stats = studies_at(
        Scenario(Plan(((units, replicates),)), rho, 1.0), special.ndtri((index + 0.5) / points)
    )
    history = []
    if baseline:
        ratio = f_quantile(
            (index * stride % points + 0.5) / points, baseline.n - 1, stats.readings - 1
        )
        history.append(baseline.evidence((1 + rho) * ratio))

    def outcomes(posterior: ExactPosterior) -> dict[str, Array]:
        return {
            "limits": posterior.quantiles("rho", tails(settings.ci_prob)),
            "rejects": posterior.cdf("rho", settings.rho0) <= alpha,
            "decisive": decisive(posterior, settings),
        }

    found = over_posteriors(outcomes, stats, Prior(), history)
    limits: ArrayLike = found["limits"]
    se = float(theory.moments("rho", "ml", units, replicates, rho).se)
    if baseline:
        fit = joint_reml(stats, history)
        se = float(np.std(fit["var_unit"] / fit["var_error"])) if np.isfinite(se) else se
        power = float(found["rejects"].mean())
    else:
        limits = intervals.exact(stats, settings.ci_prob)["rho"]
        power = float(theory.power_rho(units, replicates, rho, settings.rho0, alpha))
    high, low = from_base("pct_rr", limits)
    return {
        "width": float((high - low).mean()),
        "se": se,
        "power": power,
        "assurance": float(found["decisive"].mean()),
    }


def _smallest(
    meets: Callable[[int, int], bool], cost: Callable[[int, int], float], budget: float
) -> list[tuple[int, int]]:
    """For each number of replicates, the fewest units that do, unless a cheaper design is known."""
    designs: list[tuple[int, int]] = []
    for r in range(2, _MOST_REPLICATES + 1):
        most = int(min(budget / cost(1, r) + 1e-9, _MOST_UNITS))
        if most < 2 or not meets(most, r):
            continue
        low, high = 1, most
        while high - low > 1:
            middle = min(max(round((low * high) ** 0.5), low + 1), high - 1)
            low, high = (low, middle) if meets(middle, r) else (middle, high)
        designs.append((high, r))
        budget = cost(high, r)
    return designs
