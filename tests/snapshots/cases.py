"""The commands and studies whose whole output is kept in `expected/`."""

import io

import numpy as np
from known import DYESTUFF2, RAGGED, RAIL, readings, with_operators

import bayesgauge as bg

BORE = "compare data/bore.csv --engine exact"
LIMITS = "--lsl 24.93 --usl 25.07"
HISTORY = "--baseline data/production.csv --previous data/bore_last_year.csv"
SCENARIO = "--var-unit 4 --parameter rho --parameter var_unit"
OPERATORS = (
    "--var-unit 9 --var-operator 0.5 --parameter pct_rr --parameter pct_rr_fixed --parameter mu"
)

COMMANDS = {
    "rr": "rr data/operators.csv --tolerance 0.3",
    "expanded": "rr data/fixtures.csv --fixed Fixture",
    "precision": "precision data/glucose.csv --where Sample=Low --claim within_lab=2%",
    "precision_batch": "precision data/glucose.csv",
    "type1": "type1 data/master.csv --reference 25.002 --tolerance 0.3",
    "linearity": "linearity data/standards.csv --tolerance 0.3",
    "crossed": "compare data/operators.csv --design auto --engine exact --usl 25.2 --all",
    "plain": BORE,
    "everything": f"{BORE} {LIMITS} {HISTORY} --datasheet 0.004,0.009 --sensitivity --all",
    "trusted_history": f"{BORE} {HISTORY} --shares all --doubt 0 --weight 0.5 --tolerance 0.3",
    "classical_only": f"compare data/bore.csv --engine none {LIMITS} {HISTORY} --all",
    "own_prior": f"{BORE} --prior-sd-error between(0.003,0.012) --ci-kind hdi --ci-prob 0.9 --all",
    "one_limit": f"{BORE} --usl 25.06 --rule ptr --kappa 5.15",
    "own_thresholds": f"{BORE} --rule snr --thresholds snr=4,9 --certainty 0.8 --min-rho 20",
    "batch": "compare data/cmm.csv --limits data/limits.csv",
    "batch_classical": "compare data/cmm.csv --engine none --rule discrimination",
    "evaluate": f"evaluate --plan 6x3 {SCENARIO} --condition log-wald=0.01",
    "simulate": f"simulate --plan 6x3 4x3+2x1 {SCENARIO} --replications 60 --seed 3",
    "simulate_readings": f"simulate --plan 8x2 {SCENARIO} --replications 40 --errors skewed "
    "--outliers 0.05,6 --resolution 0.5 --max-sd-error 0.8",
    "simulate_history": f"simulate --plan 8x2 {SCENARIO} --replications 30 --baseline-n 40 "
    "--previous-df 20 --sd-ratio 1.3",
    "simulate_two_blocks": "simulate --plan 10x3 --var-unit 0 1e-7 24.5 --var-error 0.25 "
    "--parameter rho --estimator ml --method exact --replications 20500",
    "plan": "plan --budget 24 --pct-rr 20",
    "plan_target": "plan --pct-rr 15 --criterion assurance --target 0.5 --cost-unit 3",
    "plan_baseline": "plan --budget 8 --pct-rr 20 --baseline-n 50",
    "simulate_crossed": f"simulate --plan 6x3x2 {OPERATORS} --var-interaction 0.3 "
    "--replications 40",
    "simulate_no_repeats": f"simulate --plan 6x3x1 {OPERATORS} --var-interaction 0.3 "
    "--replications 20 --errors skewed",
    "simulate_nested": f"simulate --plan 4x3x2 --design nested {OPERATORS} --replications 20 "
    "--effects uniform --baseline-n 40",
    "simulate_gaps": f"simulate --plan 6x3x2 {OPERATORS} --missing 0.2 --replications 4",
    "plan_operators": "plan --budget 36 --pct-rr 20 --operator-share 0.4 --operators 3",
    "plan_these_operators": "plan --budget 24 --pct-rr 15 --operator-share 0.4 --fixed-operators "
    "--baseline-n 50",
}


def exact(rows, **options):
    study = rows if isinstance(rows, bg.Study) else bg.Study.from_array(rows)
    return bg.compare(study, **{"engine": "exact", "draws": 10} | options)


def given(sd_error, draws=1000):
    rng = np.random.default_rng(0)
    centres = {"mu": 66, "sd_unit": 25, "sd_error": sd_error}
    posterior = {name: x * rng.lognormal(0, 0.2, (2, draws)) for name, x in centres.items()}
    return bg.compare(bg.Study.from_array(RAIL), posterior=posterior, lsl=0, usl=130)


RESULTS = {
    "unbalanced": lambda: exact(RAGGED, lsl=0, usl=150, prior="half-t"),
    "boundary": lambda: exact(DYESTUFF2, usl=5),
    "anova_table": lambda: exact(bg.Study.from_anova(10, 3, 73, 1), lsl=30, usl=70),
    "given_draws": lambda: given(4),
    "given_draws_wrong": lambda: given(40, draws=20),
    "stale_history": lambda: exact(readings(), history=bg.Baseline(n=500, sd=20, mean=9, doubt=0)),
    "undefined_ptr": lambda: exact(RAIL, lsl=70, rule="ptr"),
    "crossed_gaps": lambda: exact(with_operators("gaps"), lsl=30, usl=70),
    "no_repeats": lambda: exact(with_operators("no repeats"), fixed_operators=True),
    "nested": lambda: exact(with_operators("nested"), estimator="aiag", usl=75),
    "nested_gaps": lambda: exact(with_operators("nested gaps"), prior="half-t"),
    "crossed_history": lambda: exact(
        with_operators(),
        history=[
            bg.Baseline(n=100, sd=5, one_operator=True),
            bg.Previous(with_operators(seed=1), shares="all", other_operators=True),
        ],
    ),
}


def changed(y, row, column, by):
    y[row, column] += by
    return y


def from_text(text, **options):
    return exact(bg.read_study(io.StringIO(text), **options))


def long_table(header, row):
    y = readings(10, 4).round(2)
    return "\n".join([header, *(row(i, j, y[i, j]) for i in range(10) for j in range(4)), ""])


def skewed():
    return readings(60, 1) + np.random.default_rng(0).exponential(1, (60, 5))


def uneven():
    y = readings(30, 5)
    return y + np.random.default_rng(1).normal(0, 1, y.shape) * np.exp((y[:, :1] - 50) / 8)


WARNED = {
    "outlier": lambda: exact(changed(readings(), 3, 2, 30).round(2)),
    "outlying unit": lambda: exact(changed(readings(), 3, slice(None), 80)),
    "drift": lambda: exact(readings() - 2 * np.arange(3)),
    "coarse": lambda: exact(3 * np.round(readings() / 3)),
    "skewed": lambda: exact(skewed()),
    "uneven": lambda: exact(uneven()),
    "equal means": lambda: exact([[1, 3], [3, 1], [2, 2.01]]),
    "wide baseline": lambda: exact(readings(), history=bg.Baseline(n=200, sd=15)),
    "tight datasheet": lambda: exact(readings(), history=bg.Datasheet((0.2, 0.3))),
    "tight baseline": lambda: exact(readings(), history=bg.Baseline(n=200, sd=0.4)),
    "baseline typo": lambda: exact(readings(), history=bg.Baseline([*readings(90, 1).flat, 120])),
    "history twice": lambda: exact(readings(), history=[bg.Baseline(n=50, sd=4)] * 2),
    "own prior": lambda: exact(readings(), prior=bg.Prior(sd_error=bg.HalfNormal(0.01))),
    "other column": lambda: exact(
        bg.read_study("data/cmm.csv", value="Depth"), history=bg.Baseline("data/production.csv")
    ),
    "no limits": lambda: bg.compare_many(bg.read_studies("data/cmm.csv"), limits={"Bore": (1, 99)})[
        "Depth (mm)"
    ],
    "many units": lambda: exact(readings(2100, 2), draws=1000),
    "operators": lambda: from_text(
        long_table("Part,Operator,Value", lambda i, j, y: f"P{i},{'AB'[j % 2]},{y}")
    ),
    "operators across": lambda: from_text(
        "Part,Operator A 1,Operator A 2,Operator B 1,Operator B 2\n1,5,6,5,7\n2,20,21,19,20\n"
    ),
    "operator sections": lambda: from_text(
        "Part,Value\nOperator A\nP1,5.1\nP2,9.2\nOperator B\nP1,5.3\nP2,9.1\n"
    ),
    "sections": lambda: from_text("Part,Value\nP1,5.1\nP2,9.2\nPart,Value\nP1,5.3\nP2,9.1\n"),
    "groups": lambda: from_text(
        long_table("Part,Fixture,Value", lambda i, j, y: f"P{i},{'LR'[j % 2]},{y}")
    ),
    "gauges across": lambda: from_text(
        "Part,Gauge A,Gauge B\n1,5,6\n2,20,21\n3,9,8\n", value=["Gauge A", "Gauge B"]
    ),
    "numbered features": lambda: from_text("Part,Bore 1,Bore 2\nA,5.1,5.2\nB,9.3,9.1\nC,7,7.1\n"),
    "decimal mark": lambda: from_text("Part;Value\nA;1.234\nA;1.236\nB;1.534\nB;1.531\n"),
    "thousands": lambda: from_text(
        "Part;Value;Other\nA;1.234;1,5\nA;1.236;1,6\nB;1.534;2,5\nB;1.531;2,7\n", value="Value"
    ),
    "similar labels": lambda: from_text("Part,Value\nA1,5\nA1,6\na1,9\na1,8\nB,3\nB,2\n"),
    "stray label": lambda: from_text(
        long_table("Part,Value", lambda i, j, y: f"{'Q' if i + j == 0 else 'P'}{i},{y}")
    ),
    "trial twice": lambda: from_text(
        long_table("Part,Trial,Value", lambda i, j, y: f"P{i},{j + 1 if i else 1},{y}")
    ),
}
