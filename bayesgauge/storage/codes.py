"""The codes under which files store reasons. They are frozen: never change or reuse one."""

from bayesgauge.analysis.assessment import Difference, Withheld

WITHHELD = {
    Withheld.UNDEFINED: "undefined",
    Withheld.NOT_CONVERGED: "not-converged",
    Withheld.ENGINES_DISAGREE: "engines-disagree",
    Withheld.CONTRADICTS_READINGS: "contradicts-readings",
    Withheld.SUSPECT_HISTORY: "suspect-history",
    Withheld.ROUNDING: "rounding",
    Withheld.NESTED_PRIOR: "nested-prior",
    Withheld.MISLEADS: "misleads",
    Withheld.NOT_RECORDED: "not-recorded",
}
DIFFERENCES = {
    Difference.NONE: "none",
    Difference.BOUNDARY: "boundary",
    Difference.MODEL: "model",
    Difference.PRIOR: "prior",
    Difference.MILD_PRIOR: "mild-prior",
    Difference.HISTORY: "history",
    Difference.FEW_UNITS: "few-units",
    Difference.KIND_OF_INTERVAL: "kind-of-interval",
    Difference.FEW_OPERATORS: "few-operators",
    Difference.NESTED: "nested",
    Difference.FEW_LEVELS: "few-levels",  # from format 4
}
# Stands in place of a deferred result that was still pending. Null says that there is none.
NOT_WORKED_OUT = "not-worked-out"
