"""`plan_more`: what further data would decide an undecided study."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple, cast

import numpy as np
import pandas as pd
import xarray as xr

from bayesgauge.analysis.assessment import Assessment
from bayesgauge.analysis.decision.further_data import AMOUNTS, Addition, least, least_of_each
from bayesgauge.analysis.decision.futures import Futures
from bayesgauge.bayes.exact.engine import ExactPosterior, exact_posterior
from bayesgauge.bayes.posterior import AgainstOneLimit
from bayesgauge.bayes.priors import Prior
from bayesgauge.core import defaults
from bayesgauge.core.data.history import Evidence
from bayesgauge.core.data.limits import one_limit
from bayesgauge.core.design.cells import MOST_OPERATORS
from bayesgauge.core.design.stats import Stats
from bayesgauge.core.design.terms import ONE_WAY
from bayesgauge.core.errors import InputError, number
from bayesgauge.core.numerics.arrays import Array, usual_float_errors
from bayesgauge.core.numerics.distributions import chi2_quantile
from bayesgauge.core.rules import UNDECIDED
from bayesgauge.report.progress import activity
from bayesgauge.report.verdict import verdict_sentence
from bayesgauge.research.contenders import over_posteriors
from bayesgauge.research.planning.criteria import decisive
from bayesgauge.research.planning.search import Costs
from bayesgauge.results.comparison import Comparison
from bayesgauge.storage.research import attributes

_FUTURES, _POINTS = 400, 2048
_WITH_OPERATORS = {
    "parts": "more units",
    "operators": "more operators",
    "trials": "more readings of every unit",
    "production": "production parts, each read once",
}


class _Option(NamedTuple):
    option: str
    amount: int
    cost: float
    assurance: float


@usual_float_errors
def plan_more(
    result: Comparison,
    *,
    target: float = 0.8,
    cost_unit: float = defaults.COST_UNIT,
    cost_reading: float = defaults.COST_READING,
    cost_operator: float = defaults.COST_OPERATOR,
    progressbar: bool | None = None,
) -> xr.Dataset:
    """For each way to get more data, the least that gives a verdict with probability `target`.

    Gauges are drawn from the result's posterior, each yields further data, and the study is
    analysed again. The probabilities have a Monte Carlo error of about 0.03. More operators are
    tried too, if the study has some and its verdict is for any operator.

    Returns:
        For each `option`: its `amount`, `cost` and `assurance`, and whether that `meets` the
        target. The cheapest that does comes first. One that never does shows its largest amount.
    """
    if not isinstance(result, Comparison):
        raise InputError(
            "Further data can be planned for the result of one study only, not a batch."
        )
    found = result._assessment
    if found.prior is None or not found.integrable:
        raise InputError(
            "Planning further data needs a posterior from the normal model. Run compare with its "
            "default model."
        )
    if found.decision.verdict != UNDECIDED:
        raise InputError(
            f"This study is decided already, so it needs no more data. {verdict_sentence(found)}"
        )
    if found.decision.withheld:
        raise InputError(
            f"{verdict_sentence(found)} More data is not the remedy: see the warnings."
        )
    target = number("The target", target, above=0, below=1)
    costs = Costs.checked(cost_unit, cost_reading, cost_operator)
    with activity(progressbar) as announce:
        announce("Planning")
        if found.by_operators:
            rows = _with_operators(found, costs, target)
        else:
            rows = _one_way(found, found.prior, costs, target)
    rows.sort(key=lambda row: (0, row.cost) if row.assurance >= target else (1, -row.assurance))
    table = pd.DataFrame(rows)
    table["meets"] = table["assurance"] >= target
    variables = {name: ("option", table[name].to_numpy()) for name in table.columns[1:]}
    record = {"study": result.name, "target": target, "cost_unit": costs.unit}
    record |= {"cost_reading": costs.reading, "ci_prob": found.settings.ci_prob}
    record |= {"cost_operator": costs.operator} if found.by_operators else {}
    names = [row.option for row in rows]
    return xr.Dataset(variables, {"option": names}, attributes("plan-more", record))


def _with_operators(found: Assessment, costs: Costs, target: float) -> list[_Option]:
    futures, study = Futures(found, _FUTURES, _POINTS), found.study

    def assurance(addition: Addition) -> float:
        classes = np.diff(futures.chances(addition), axis=0, prepend=0, append=1)
        return float(np.mean(classes.max(axis=0) >= found.settings.certainty))

    def allowed(addition: Addition) -> bool:
        return study.operators + addition.operators <= MOST_OPERATORS

    return [
        _Option(
            _WITH_OPERATORS[x.kind], x.amount, costs.of(x.parts, x.readings, x.operators), chance
        )
        for x, chance in least_of_each(found, assurance, target, allowed)
    ]


def _one_way(found: Assessment, prior: Prior, costs: Costs, target: float) -> list[_Option]:
    """Each future is analysed anew, which the quadrature is quick enough for."""
    settings, stats, history = found.settings, found.study.stats, found.evidence
    factor = found.limits.ptr_factor(float(stats.mean)) or np.nan
    limit = one_limit([found.limits])
    rng = np.random.default_rng(settings.random_seed)
    truth = exact_posterior(stats[None], prior, history).as_draws(0, (1, _FUTURES), rng).values
    luck = (rng.permuted(np.tile(np.arange(_FUTURES), (2, 1)), axis=1) + 0.5) / _FUTURES
    copies = Stats.stack([stats] * _FUTURES)

    def new(c: float, df: int) -> Evidence:
        variance = c * truth["var_unit"][0] + truth["var_error"][0]
        seen = variance * chi2_quantile(luck[int(c > 0)], df) / df
        return Evidence("planned", "", c, seen, df, doubt=0)

    def decides(posterior: ExactPosterior) -> dict[str, Array]:
        if limit and settings.rule == "ptr":
            against = AgainstOneLimit(posterior, limit, cast(Stats, posterior.stats).mean)
            return {"yes": decisive(against, ONE_WAY, settings, factor)}
        return {"yes": decisive(posterior, ONE_WAY, settings, factor)}

    def assurance(data: Callable[[int], list[Evidence]], amount: int) -> float:
        more = [*history, *data(amount)]
        return float(over_posteriors(decides, copies, prior, more)["yes"].mean())

    def production(k: int) -> list[Evidence]:
        return [replace(new(1, k - 1), doubt=defaults.DOUBT)] if k > 1 else []

    def units(n: int, k: int) -> list[Evidence]:
        return [new(0, k * (n - 1)), new(n, k)]

    # Each option has a price for one of its amount, and the evidence that an amount brings.
    a = stats.units
    options: dict[str, tuple[float, Callable[[int], list[Evidence]]]] = {
        f"more units, each read {n} times": (costs.of(1, n), partial(units, n))
        for n in dict.fromkeys((2, max(round(stats.n0), 2)))
    }
    options["more readings of every unit"] = (costs.of(0, a), lambda k: [new(0, k * a)])
    options["production parts, each read once"] = (costs.of(1, 1), production)
    options["production parts, and as many repeats"] = (
        costs.of(1, 2),
        lambda k: [new(0, k), *production(k)],
    )
    rows = []
    for name, (price, data) in options.items():
        amount, chance = least(AMOUNTS, partial(assurance, data), target)
        rows.append(_Option(name, amount, price * amount, chance))
    return rows
