"""What the history did to the result."""

import numpy as np

from bayesgauge.analysis.assessment import HistoryEffect, Problem
from bayesgauge.analysis.table import ResultTable
from bayesgauge.core.data.study import anova_of
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.numerics.distributions import equivalent_df


def history_effect(
    problem: Problem, table: ResultTable, holds: Array | None, ci_prob: float
) -> HistoryEffect:
    """`holds` is the posterior probability of each piece, if there is a posterior."""
    if not problem.evidence:
        return HistoryEffect([], {}, {})
    methods = ("bayes-study-only", "bayes") if table.bayesian else ("profile", "joint-profile")

    def without_and_with(parameter: str) -> tuple[Array, Array]:
        """The two lower limits, and the two upper ones."""
        lower, upper = np.array([table.interval(parameter, method) for method in methods]).T
        return lower, upper

    narrowing = {}
    for name in table.headline:
        lower, upper = without_and_with(name)
        with np.errstate(invalid="ignore"):
            before, after = upper - lower
        narrowing[name] = float(1 - after / before) if 0 < before < np.inf else np.nan

    # History is worth as many more units, or readings, as would narrow a χ² interval as much. The
    # total shows the units' worth best, unless other terms blur it.
    df = anova_of(problem.study).skeleton.df
    of_units = "var_unit" if problem.design.reproducibility else "var_total"
    worth = {}
    for what, name, term in (("units", of_units, "unit"), ("readings", "var_error", "error")):
        lower, upper = without_and_with(name)
        if term not in df or np.isnan(lower).any():
            continue
        with np.errstate(divide="ignore", invalid="ignore"):
            df_before, df_after = equivalent_df(upper / lower, ci_prob)
        worth[what] = max(round(df[term] * (df_after / df_before - 1)), 0)
    chances = [np.nan] * len(problem.evidence) if holds is None else holds.tolist()
    return HistoryEffect(chances, narrowing, worth)
