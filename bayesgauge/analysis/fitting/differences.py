"""Where the two schools part, and why."""

from bayesgauge.analysis.assessment import Difference, Problem
from bayesgauge.analysis.checks.results import FEW_UNITS
from bayesgauge.analysis.fitting.engine import Engine
from bayesgauge.analysis.table import ResultTable
from bayesgauge.bayes.priors import Prior
from bayesgauge.core.design.terms import NESTED

_REFERENCE = Prior()


def differences(
    problem: Problem, engine: Engine, table: ResultTable, prior: Prior | None
) -> list[Difference]:
    """Each cause present. `prior` is None if the posterior brought its own."""
    stats, history, shortest = (
        problem.study.stats,
        problem.evidence,
        engine.settings.ci_kind == "hdi",
    )
    if not table.bayesian or stats.ms_error == 0:
        return []
    alone = table.interval("pct_rr", "bayes-study-only" if history else "bayes")
    gap = max(abs(a - b) for a, b in zip(table.confidence("pct_rr"), alone, strict=True))
    apart = gap > 0.06 * (alone.high - alone.low)
    other_model = prior is None or not engine.normal
    other_prior = not other_model and prior != _REFERENCE
    estimate, median = (table.estimate("var_unit", name) for name in (table.estimator, "bayes"))
    skewed = median > 1.05 * estimate > 0
    present = {
        Difference.NONE: not (
            other_model
            or other_prior
            or history
            or shortest
            or apart
            or problem.design.has_operators
        ),
        Difference.BOUNDARY: table.confidence("rho").low == 0,
        Difference.MODEL: other_model,
        Difference.PRIOR: other_prior and apart,
        Difference.MILD_PRIOR: other_prior and not apart,
        Difference.HISTORY: bool(history),
        Difference.FEW_UNITS: stats.units < FEW_UNITS and not history and skewed,
        Difference.KIND_OF_INTERVAL: shortest,
        Difference.FEW_OPERATORS: 1 < problem.study.operators < FEW_UNITS,
        Difference.NESTED: problem.design == NESTED,
    }
    return [cause for cause, applies in present.items() if applies]
