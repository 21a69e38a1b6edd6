"""Where the two schools part, and why."""

from bayesgauge.analysis.assessment import Difference, Problem
from bayesgauge.analysis.checks.results import FEW_UNITS
from bayesgauge.analysis.fitting.engine import Engine
from bayesgauge.analysis.table import ResultTable
from bayesgauge.bayes.priors import Prior, usual_prior
from bayesgauge.core.data.study import anova_of

_APART = 0.06  # a gap between the schools' limits for %R&R, as a share of the interval's width
_SKEWED = 1.05  # the posterior median of σ²_u over its estimate


def differences(
    problem: Problem, engine: Engine, table: ResultTable, prior: Prior | None
) -> list[Difference]:
    """Each cause present. `prior` is None if the posterior brought its own."""
    study, design, history = problem.study, problem.design, bool(problem.evidence)
    if not table.bayesian or anova_of(study).ss["error"] == 0:
        return []
    confidence = table.confidence("pct_rr")
    credible = table.interval("pct_rr", "bayes-study-only" if history else "bayes")
    gap = max(abs(confidence.low - credible.low), abs(confidence.high - credible.high))
    apart = gap > _APART * (credible.high - credible.low)

    other_model = prior is None or not engine.normal
    other_prior = not other_model and prior != usual_prior(design)
    shortest = engine.settings.ci_kind == "hdi"
    estimate, median = (table.estimate("var_unit", name) for name in (table.estimator, "bayes"))
    skewed = median > _SKEWED * estimate > 0
    levels = anova_of(study).skeleton.levels
    # Only where the gauge is the error alone does the reference posterior give the exact interval.
    may_differ = (
        other_model or other_prior or history or shortest or apart or design.reproducibility
    )
    present = {
        Difference.NONE: not may_differ,
        Difference.BOUNDARY: table.confidence("rho").low == 0,
        Difference.MODEL: other_model,
        Difference.PRIOR: other_prior and apart,
        Difference.MILD_PRIOR: other_prior and not apart,
        Difference.HISTORY: history,
        Difference.FEW_UNITS: study.units < FEW_UNITS and not history and skewed,
        Difference.KIND_OF_INTERVAL: shortest,
        Difference.FEW_OPERATORS: levels.get("operator", FEW_UNITS) < FEW_UNITS,
        Difference.NESTED: bool(design.above_units),
        Difference.FEW_LEVELS: any(
            levels[design.term_of(name).name] < FEW_UNITS for name in design.further_factors
        ),
    }
    return [cause for cause, applies in present.items() if applies]
