"""`plan_more`: what further data would decide an undecided study."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from bayesgauge.analysis.assessment import Assessment
from bayesgauge.analysis.decision.further_data import AMOUNTS, Addition, additions, least
from bayesgauge.analysis.decision.futures import Futures
from bayesgauge.core import defaults
from bayesgauge.core.data.study import design_of
from bayesgauge.core.design.grid import MOST_OPERATORS
from bayesgauge.core.design.terms import OPERATOR
from bayesgauge.core.errors import InputError, number
from bayesgauge.core.numerics.arrays import usual_float_errors
from bayesgauge.core.rules import UNDECIDED
from bayesgauge.report.progress import activity
from bayesgauge.report.verdict import verdict_sentence
from bayesgauge.research.planning.search import Costs
from bayesgauge.results.comparison import Comparison
from bayesgauge.storage.research import attributes

_FUTURES, _POINTS = 400, 2048
_OPTIONS = {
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
    assessment = result._assessment
    if not isinstance(assessment, Assessment):
        raise InputError("Further data can be planned for a gauge R&R study only.")
    if assessment.prior is None or not assessment.integrable:
        raise InputError(
            "Planning further data needs a posterior from the normal model. Run compare with its "
            "default model."
        )
    if assessment.decision.verdict != UNDECIDED:
        raise InputError(
            "This study is decided already, so it needs no more data. "
            f"{verdict_sentence(assessment)}"
        )
    if assessment.decision.withheld:
        raise InputError(
            f"{verdict_sentence(assessment)} More data is not the remedy: see the warnings."
        )
    target = number("The target", target, above=0, below=1)
    costs = Costs.checked(cost_unit, cost_reading, cost_operator)
    with activity(progressbar) as announce:
        announce("Planning")
        rows = _least_of_each_option(assessment, costs, target)
    rows.sort(key=lambda row: (0, row.cost) if row.assurance >= target else (1, -row.assurance))
    table = pd.DataFrame(rows)
    table["meets"] = table["assurance"] >= target
    variables = {name: ("option", table[name].to_numpy()) for name in table.columns[1:]}
    record = {"study": result.name, "target": target, "cost_unit": costs.unit}
    record |= {"cost_reading": costs.reading, "ci_prob": assessment.settings.ci_prob}
    if OPERATOR in design_of(assessment.study).terms:
        record["cost_operator"] = costs.operator
    names = [row.option for row in rows]
    return xr.Dataset(variables, {"option": names}, attributes("plan-more", record))


def _least_of_each_option(assessment: Assessment, costs: Costs, target: float) -> list[_Option]:
    futures = Futures(assessment, _FUTURES, _POINTS)

    def assurance(addition: Addition) -> float:
        classes = np.diff(futures.chances(addition), axis=0, prepend=0, append=1)
        return float(np.mean(classes.max(axis=0) >= assessment.settings.certainty))

    rows = []
    for name, rising in _options(assessment).items():
        addition, chance = least(rising, assurance, target)
        cost = costs.of(addition.parts, addition.readings, addition.operators)
        rows.append(_Option(name, addition.amount, cost, chance))
    return rows


def _options(assessment: Assessment) -> dict[str, list[Addition]]:
    """By the name that programs know it by, each option's additions from the least up."""
    study, options = assessment.study, defaultdict(list)
    for amount in AMOUNTS:
        for addition in additions(assessment, amount):
            if study.operators + addition.operators <= MOST_OPERATORS:
                options[_OPTIONS.get(addition.kind, f"more {addition.kind}")].append(addition)
    if design_of(study).reproducibility:
        return options

    # Where the gauge is the error alone, new parts need not be read as the others were, and
    # repeats of production parts tell of the whole gauge.
    del options[_OPTIONS["parts"]]
    more_units = {
        f"more units, each read {n} times": [Addition("parts", k, k, k * n) for k in AMOUNTS]
        for n in (2, max(round(study.stats.n0), 2))
    }
    with_repeats = [Addition("production", k, k, 2 * k) for k in AMOUNTS]
    return more_units | options | {"production parts, and as many repeats": with_repeats}
