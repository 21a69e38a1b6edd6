"""`plan_more`: what further data would decide an undecided study."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple, cast

import numpy as np
import pandas as pd
import xarray as xr

from bayesgauge.bayes.exact.engine import ExactPosterior, exact_posterior
from bayesgauge.bayes.posterior import AgainstOneLimit
from bayesgauge.core import defaults
from bayesgauge.core.errors import InputError, number
from bayesgauge.core.history import Evidence
from bayesgauge.core.limits import one_limit
from bayesgauge.core.numerics import Array, chi2_quantile, usual_float_errors
from bayesgauge.core.rules import UNDECIDED
from bayesgauge.core.stats import Stats
from bayesgauge.report.progress import progress
from bayesgauge.report.verdict import verdict_sentence
from bayesgauge.research.contenders import over_posteriors
from bayesgauge.research.planning.designs import check_costs, decisive
from bayesgauge.results.comparison import Comparison
from bayesgauge.storage.research import attributes

_FUTURES = 400
_AMOUNTS = (1, 2, 3, 5, 8, 12, 20, 30, 50, 80, 120, 200, 300, 500, 1000)


class _Option(NamedTuple):
    option: str
    amount: int
    cost: float
    assurance: float
    meets: bool


@usual_float_errors
def plan_more(
    result: Comparison,
    *,
    target: float = 0.8,
    cost_unit: float = defaults.COST_UNIT,
    cost_reading: float = defaults.COST_READING,
    progressbar: bool | None = None,
) -> xr.Dataset:
    """For each way to get more data, the least that gives a verdict with probability `target`.

    Gauges are drawn from the result's posterior, each yields further data, and the study is
    analysed again. The probabilities have a Monte Carlo error of about 0.02.

    Returns:
        For each `option`: its `amount`, `cost` and `assurance`, and whether that `meets` the
        target. The cheapest that does comes first. One that never does shows its largest amount.
    """
    if not isinstance(result, Comparison):
        raise InputError(
            "Further data can be planned for the result of one study only, not a batch."
        )
    found = result._assessment
    if found.by_operators:
        raise InputError(
            "Further data can be planned for a one-way study only, and this one has operators."
        )
    settings, prior, stats, history = found.settings, found.prior, found.study.stats, found.evidence
    if prior is None or not found.integrable:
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
    cost_unit, cost_reading = check_costs(cost_unit, cost_reading)
    factor = found.limits.ptr_factor(float(stats.mean)) or np.nan
    limit = one_limit([found.limits])
    rng = np.random.default_rng(settings.random_seed)
    truth = exact_posterior(stats[None], prior, history).as_draws(0, (1, _FUTURES), rng).values
    luck = (rng.permuted(np.tile(np.arange(_FUTURES), (2, 1)), axis=1) + 0.5) / _FUTURES
    copies = Stats.stack([stats] * _FUTURES)

    def new(c: float, df: int) -> Evidence:
        variance = c * truth["var_unit"][0] + truth["var_error"][0]
        return Evidence(
            "planned", "", c, variance * chi2_quantile(luck[int(c > 0)], df) / df, df, doubt=0
        )

    def assurance(more: list[Evidence]) -> float:
        def decides(posterior: ExactPosterior) -> dict[str, Array]:
            if limit and settings.rule == "ptr":
                against = AgainstOneLimit(posterior, limit, cast(Stats, posterior.stats).mean)
                return {"yes": decisive(against, settings, factor)}
            return {"yes": decisive(posterior, settings, factor)}

        return float(over_posteriors(decides, copies, prior, [*history, *more])["yes"].mean())

    def production(k: int) -> list[Evidence]:
        return [replace(new(1, k - 1), doubt=defaults.DOUBT)] if k > 1 else []

    def units(n: int, k: int) -> list[Evidence]:
        return [new(0, k * (n - 1)), new(n, k)]

    # Each option has a price for one of its amount, and the evidence that an amount brings.
    a, part = stats.units, cost_unit + cost_reading
    options: dict[str, tuple[float, Callable[[int], list[Evidence]]]] = {
        f"more units, each read {n} times": (cost_unit + n * cost_reading, partial(units, n))
        for n in dict.fromkeys((2, max(round(stats.n0), 2)))
    }
    options["more readings of every unit"] = (a * cost_reading, lambda k: [new(0, k * a)])
    options["production parts, each read once"] = (part, production)
    options["production parts, and as many repeats"] = (
        part + cost_reading,
        lambda k: [new(0, k), *production(k)],
    )
    rows = []
    with progress("Planning", len(options), progressbar) as advance:
        for name, (price, data) in options.items():
            low, high = -1, len(_AMOUNTS) - 1
            chance = assurance(data(_AMOUNTS[high]))
            while chance >= target and high - low > 1:
                middle = (low + high) // 2
                tried = assurance(data(_AMOUNTS[middle]))
                if tried >= target:
                    high, chance = middle, tried
                else:
                    low = middle
            rows.append(
                _Option(name, _AMOUNTS[high], price * _AMOUNTS[high], chance, chance >= target)
            )
            advance(1)
    rows.sort(key=lambda row: (0, row.cost) if row.meets else (1, -row.assurance))
    table = pd.DataFrame(rows)
    variables = {name: ("option", table[name].to_numpy()) for name in table.columns[1:]}
    costs = {"cost_unit": cost_unit, "cost_reading": cost_reading}
    described = {"study": result.name, "target": target, **costs, "ci_prob": settings.ci_prob}
    names = [row.option for row in rows]
    return xr.Dataset(variables, {"option": names}, attributes("plan-more", described))
