"""Which method of gauge R&R passes a bad gauge, or fails a good one, least often?

The studies are simulated and normal. A gauge passes if its %R&R is at most 30, so one of 40 is
bad and one of 20 is good. Operators are 30% of its variance, and their interaction with parts 10%.
Give a number of replications to change the 4,000, which take about a minute.
"""

import sys

import pandas as pd

import bayesgauge as bg

PLANS = ["5x2x2", "10x2x2", "10x3x2", "10x3x3"]
GAUGE = {"var_error": 0.6, "var_operator": 0.3, "var_interaction": 0.1}
BY_ESTIMATE = {
    "aiag": "ANOVA",
    "average-range": "Average and range",
    "reml": "REML",
    "bayes-study-only": "Posterior median",
    "bayes": "Posterior median, with a baseline",
}
BY_INTERVAL = {
    "mls": "95% sure, by MLS limits",
    "bayes-study-only": "95% sure, by the posterior",
    "bayes": "95% sure, with a baseline",
}


def decisions(pct_rr, replications):
    """How often each method passes such a gauge, and how often it fails it, by plan."""
    found = bg.simulate(
        PLANS,
        var_unit=(100 / pct_rr) ** 2 - 1,
        **GAUGE,
        history=[bg.SimulatedBaseline(100)],
        parameters=["pct_rr"],
        estimators=list(BY_ESTIMATE),
        methods=list(BY_INTERVAL),
        ci_prob=0.9,  # so that each limit is 95% sure
        replications=replications,
    ).squeeze()
    estimates = found["estimate_passes"].to_pandas().T.rename(BY_ESTIMATE)
    passes, fails = (found[x].to_pandas().T.rename(BY_INTERVAL) for x in ("passes", "fails"))
    return pd.concat([estimates, passes]), pd.concat([1 - estimates, fails])


replications = int(sys.argv[1]) if sys.argv[1:] else 4000
bad_passes, bad_fails = decisions(40, replications)
good_passes, good_fails = decisions(20, replications)
for title, shares in (
    ("A bad gauge passes", bad_passes),
    ("A good gauge fails", good_fails),
    ("A bad gauge fails", bad_fails),
    ("A good gauge passes", good_passes),
):
    print(f"{title}, % of studies", (100 * shares).round(1), sep="\n", end="\n\n")
print(f"The Monte Carlo error is at most {50 / replications**0.5:.1f} points.")
