"""`plan`: which study to run."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np
import xarray as xr

from bayesgauge.analysis.settings import Settings
from bayesgauge.core import defaults
from bayesgauge.core.errors import InputError, choice, number
from bayesgauge.core.numerics.arrays import usual_float_errors
from bayesgauge.core.rules import RULES
from bayesgauge.report.progress import activity
from bayesgauge.research.planning.candidates import candidates_for
from bayesgauge.research.planning.criteria import CRITERIA, Outlook
from bayesgauge.research.planning.search import (
    MOST_UNITS,
    Costs,
    Search,
    Shape,
)
from bayesgauge.research.plans import Plan, plan_coordinates
from bayesgauge.research.population import SimulatedBaseline
from bayesgauge.storage.research import attributes


@usual_float_errors
def plan(
    budget: float | None = None,
    pct_rr: float | None = None,
    *,
    criterion: str = defaults.CRITERION,
    target: float | None = None,
    baseline_n: int | None = None,
    doubt: float = defaults.DOUBT,
    operator_share: float | None = None,
    interaction_share: float | None = None,
    operators: int | None = None,
    fixed_operators: bool = False,
    cost_unit: float = defaults.COST_UNIT,
    cost_reading: float = defaults.COST_READING,
    cost_operator: float = defaults.COST_OPERATOR,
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
        operator_share: The share of the gauge's variance that you expect from the operators'
            biases. With it, the designs are crossed: units × operators × trials.
        interaction_share: The share that you expect from their interaction with the units, which
            needs `operator_share`. What the two shares leave is repeatability.
        operators: The number of operators, if it is settled. For `fixed_operators`, 3 by default.
        fixed_operators: Plan for a verdict on the study's own operators, and not on any.
        cost_unit, cost_reading, cost_operator: The cost of one of each.
        ci_prob, certainty, min_rho: As in `compare`.
        alpha: The level of the test.
        progressbar: By default, shown when standard error is a terminal.

    Returns:
        `cost` and all four criteria for each `plan`, best first. With operators, the best ten
        and 10x3x3, which is marked `usual`, and comes last if it is not among them.

    >>> str(plan(60, pct_rr=20)["plan"][0].values)
    '30x2'
    """
    sign = CRITERIA[choice("The criterion", criterion, CRITERIA)]
    if pct_rr is None or (budget is None and target is None):
        raise InputError("Give the %R&R that you expect (pct_rr), and a budget or a target.")
    rho = float(RULES["pct_rr"].to_base(number("pct_rr", pct_rr, above=0, below=100)))
    costs = Costs.checked(cost_unit, cost_reading, cost_operator)
    settings = Settings(
        ci_prob=ci_prob, certainty=certainty, min_rho=min_rho, fixed_operators=fixed_operators
    ).checked()
    if criterion == "power" and rho <= settings.rho0:
        raise InputError(
            f"A %R&R of {pct_rr:g} means ρ = {rho:.3g}, so ρ ≤ {settings.rho0:.3g} is true and the "
            "test should not reject it. Lower min_rho, or choose another criterion."
        )
    number("doubt", doubt, at_least=0, below=1)
    candidates = candidates_for(operator_share, operators, settings.fixed_operators, costs.operator)
    of_operators, of_interaction = _checked_shares(operator_share, interaction_share)
    outlook = Outlook(
        rho=rho,
        operator_share=of_operators,
        interaction_share=of_interaction,
        baseline=None if baseline_n is None else SimulatedBaseline(baseline_n, doubt=doubt),
        settings=settings,
        alpha=number("alpha", alpha, above=0, below=1),
    )
    shapes = candidates.shapes
    limit = np.inf if budget is None else number("The budget", budget, at_least=0, below=1e12)
    if limit < costs.of_plan(least := shapes[0].with_units(2)):
        raise InputError(
            f"A budget of {limit:g} is too small: the least study, {least}, costs "
            f"{costs.of_plan(least):g}. Raise the budget."
        )
    if target is not None:
        number("The target", target, above=0, below=1 if sign < 0 else None)

    with activity(progressbar) as announce:
        assess = _announcing(outlook, announce)
        search = Search(assess, costs, limit, criterion, target, candidates.most_units)
        if candidates.shortlist:
            rough = replace(search, assess=_announcing(outlook.roughly(), announce))
            best = rough.ranked(shapes, candidates.slack)[: candidates.shortlist]
            shapes = [Shape.of(design) for design in best]
        designs = search.ranked(shapes, candidates.slack)
        if not designs:
            most = min(candidates.most_units, MOST_UNITS)
            within = "within the budget" if budget else f"of up to {most:,} units"
            raise InputError(
                f"No design {within} reaches {criterion} {target:g}. Relax the target."
            )
        if candidates.usual and candidates.usual not in designs:
            designs.append(candidates.usual)
        columns: dict[str, list[float]] = {"cost": list(map(costs.of_plan, designs))}
        columns |= {name: [search.assess(design)[name] for design in designs] for name in CRITERIA}

    record: dict[str, object] = {"pct_rr": pct_rr, "budget": budget, "criterion": criterion}
    record |= {"target": target, "baseline_n": baseline_n, "doubt": doubt}
    record |= {"cost_unit": costs.unit, "cost_reading": costs.reading, "alpha": alpha}
    record |= {"ci_prob": settings.ci_prob, "certainty": certainty, "min_rho": settings.rho0}
    record |= candidates.record
    if interaction_share is not None:
        record["interaction_share"] = of_interaction
    if candidates.usual:
        columns["usual"] = [design == candidates.usual for design in designs]
    variables = {name: ("plan", values) for name, values in columns.items()}
    coordinates = plan_coordinates(designs) | {
        "replicates": ("plan", [Shape.of(x).trials for x in designs])
    }
    return xr.Dataset(variables, coordinates, attributes("plan", record))


def _checked_shares(operators: float | None, interaction: float | None) -> tuple[float, float]:
    """Return the shares of the gauge's variance from the operators and from the interaction."""
    if interaction is not None and operators is None:
        raise InputError(
            "An interaction needs operators. Give --operator-share (operator_share) too, which is "
            "0 if you expect their biases to be alike."
        )
    operators = number("operator_share", operators or 0, at_least=0, below=1)
    interaction = number("interaction_share", interaction or 0, at_least=0, below=1)
    if operators + interaction >= 1:
        raise InputError(
            f"operator_share ({operators:g}) and interaction_share ({interaction:g}) leave no "
            "share of the gauge's variance for repeatability. They must add up to less than 1."
        )
    return operators, interaction


def _announcing(
    outlook: Outlook, announce: Callable[[str], None]
) -> Callable[[Plan], dict[str, float]]:
    @cache
    def assess(design: Plan) -> dict[str, float]:
        announce(f"Trying {design}")
        return outlook.criteria(design)

    return assess
