"""Each default that a user can override. Signatures and `--help` take them from here."""


class _Usual(str):
    """A default that follows the study's design, unlike the same name given by a user."""


KAPPA = 6.0
MODEL, PRIOR = _Usual("one-way"), _Usual("reference")
ENGINE = "pymc"
ESTIMATOR, INTERACTION_ALPHA = "reml", 0.05
CI_PROB, CI_KIND = 0.95, "eti"
SEED, CHAINS = 0, 4
RULE, CERTAINTY, MAX_FALSE_ACCEPT = "pct_rr", 0.95, 0.001

WEIGHT, DOUBT, SHARES = 1.0, 0.2, "gauge"
RANGE_PROB = 0.95  # that a standard deviation lies in a stated range

VAR_ERROR, ALPHA, REPLICATIONS = 1.0, 0.05, 10_000
SHAPE, SD_RATIO = "normal", 1.0
CRITERION = "width"
COST_UNIT, COST_READING, COST_OPERATOR = 0.0, 1.0, 0.0
