"""bayesgauge beside its peers, as ratios from one run. Run: make bench

Give words to run only the rows whose function name has one of them, as in `speed.py exact help`.
A peer that is not installed is skipped.
"""

import importlib.util
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import bayesgauge as bg

COMMAND = [str(Path(sys.executable).with_name("bayesgauge"))]
PAPER = ["6x16", "8x12", "12x8", "24x4", "32x3", "48x2"], 0.5, [1, 0.5, 0.1]
TABLES = {
    "parameters": ["var_unit"],
    "estimators": [],
    "methods": ["wald", "log-wald", "chi2"],
    "condition": {"log-wald": 0.01},
    "progressbar": False,
}
BAMBI = """
import arviz as az, bambi, pandas as pd
data = pd.read_csv("study.csv", dtype={"part": str})
fit = bambi.Model("y ~ 1 + (1|part)", data).fit(chains=4, random_seed=1, progressbar=False)
ess = az.ess(fit, var_names=["Intercept", "sigma", "1|part_sigma"])
print(min(float(ess[name]) for name in ess.data_vars))
"""
JAGS = """model {
  for (i in 1:10) { t[i] ~ dnorm(mu, 1 / (su * su)) }
  for (k in 1:30) { y[k] ~ dnorm(t[part[k]], 1 / (se * se)) }
  mu ~ dnorm(0, 1e-6)
  su ~ dunif(0, 1000)
  se ~ dunif(0, 1000)
}"""
PANDAS = (
    "import pandas as pd; pd.read_csv('large.csv').groupby('part')['y'].agg(['mean', 'var', "
    "'count'])"
)


def readings(seed, units=10):
    rng = np.random.default_rng(seed)
    y = 50 + 10 * rng.standard_normal((units, 1)) + rng.standard_normal((units, 3))
    return pd.DataFrame({"part": np.repeat(np.arange(1, units + 1), 3), "y": y.ravel().round(3)})


def timed(function, repeats):
    """The median time, after one run to warm every cache."""
    function()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def process(*command, repeats=5):
    """The median time of a whole process, and what it printed."""
    printed = []

    def run():
        printed.append(subprocess.run(command, check=True, capture_output=True, text=True).stdout)

    return timed(run, repeats), printed[-1]


def row(work, ours, theirs, ratio, sense, target):
    met = ratio <= target if sense == "≤" else ratio >= target
    print(
        f"{work:44}{ours:10.4g}{theirs:10.4g}{ratio:10.3g}  {sense} "
        f"{target:<5g}{'' if met else 'MISSED'}",
        flush=True,
    )


def installed(name):
    found = shutil.which(name) or importlib.util.find_spec(name)
    if not found:
        print(f"Skipped: {name} is not installed.")
    return found


def pymc():
    if not installed("bambi"):
        return
    theirs, printed = process(sys.executable, "-c", BAMBI, repeats=3)
    their_ess = float(printed.split()[-1])
    ours, printed = process(*COMMAND, "compare", "study.csv", "--json", repeats=3)
    ess = json.loads(printed)["diagnostics"]["ess_bulk"]
    row("First PyMC comparison / Bambi, s", ours, theirs, ours / theirs, "≤", 0.5)
    row("  its effective draws", ess, their_ess, ess / their_ess, "≥", 8)
    studies = [bg.Study.from_frame(readings(seed)) for seed in range(11)]
    results = []
    each = timed(lambda: results.append(bg.compare(studies.pop(), progressbar=False)), 10)
    rate = np.median([result.diagnostics["ess_bulk"] for result in results]) / each
    row(
        "Later comparisons, effective draws/s",
        rate,
        their_ess / theirs,
        rate * theirs / their_ess,
        "≥",
        300,
    )


def exact_in_process():
    if not installed("jags"):
        return
    from bayesgauge.bayes.compat import arviz

    data = readings(0)
    Path("model.bug").write_text(JAGS)
    Path("data.R").write_text(
        "".join(f"{name} <- c({', '.join(map(str, data[name]))})\n" for name in data)
    )

    def jags(draws):
        monitors = [f"monitor {name}" for name in ("mu", "su", "se")]
        script = [
            "model in model.bug",
            "data in data.R",
            "compile, nchains(1)",
            "initialize",
            "update 1000",
        ]
        Path("run.cmd").write_text(
            "\n".join([*script, *monitors, f"update {draws}", "coda *", "exit\n"])
        )
        return process("jags", "run.cmd")[0]

    jags(40_000)
    chains = np.loadtxt("CODAchain1.txt")[:, 1].reshape(3, 1, -1)
    theirs = jags(round(40_000 * 4000 / min(arviz().ess(chain) for chain in chains)))
    study = bg.Study.from_frame(data)
    ours = timed(lambda: bg.compare(study, engine="exact"), 30)
    row("Exact comparison / JAGS to ESS 4,000, s", ours, theirs, theirs / ours, "≥", 4)


def exact_process():
    ours = process(*COMMAND, "compare", "study.csv", "--engine", "exact", repeats=9)[0]
    theirs = process(sys.executable, "-c", "import xarray, scipy.stats", repeats=9)[0]
    row("Exact command / importing xarray, SciPy, s", ours, theirs, ours / theirs, "≤", 1.3)


def help_process():
    ours, theirs = (
        process(*COMMAND, "--help", repeats=15)[0],
        process(sys.executable, "-c", "import numpy", repeats=15)[0],
    )
    row("--help / importing NumPy, s", ours, theirs, ours / theirs, "≤", 2)


def many():
    if not installed("statsmodels"):
        return
    from statsmodels.formula.api import mixedlm

    frames = [readings(seed) for seed in range(1000)]

    def loop():
        with warnings.catch_warnings(action="ignore"):
            for frame in frames:
                mixedlm("y ~ 1", frame, groups=frame["part"]).fit()

    def batch():
        studies = [bg.Study.from_array(frame["y"].to_numpy().reshape(10, 3)) for frame in frames]
        bg.compare_many(studies, progressbar=False).summary()

    ours, theirs = timed(batch, 3), timed(loop, 1)
    row("1,000 characteristics / MixedLM, s", ours, theirs, theirs / ours, "≥", 10)


@cache
def chi_squares():
    def draw():
        rng = np.random.default_rng(0)
        for a, r in (map(int, plan.split("x")) for plan in PAPER[0] * 6):
            rng.chisquare(a - 1, 500_000), rng.chisquare(a * (r - 1), 500_000)

    return timed(draw, 3)


def tables():
    ours = timed(
        lambda: [
            bg.simulate(*PAPER, ci_prob=p, replications=500_000, **TABLES) for p in (0.9, 0.95)
        ],
        2,
    )
    row(
        "Tables 5, 6 by simulate / chi-squares, s",
        ours,
        chi_squares(),
        ours / chi_squares(),
        "≤",
        8,
    )
    ours = timed(lambda: [bg.evaluate(*PAPER, ci_prob=p, **TABLES) for p in (0.9, 0.95)], 5)
    row(
        "Tables 5, 6 by evaluate / chi-squares, s",
        ours,
        chi_squares(),
        ours / chi_squares(),
        "≤",
        1,
    )


def large():
    readings(0, 3_333_334).to_csv("large.csv", index=False)
    command = [*COMMAND, "compare", "large.csv", "--engine", "exact"]
    ours, theirs = (
        process(*command, repeats=3)[0],
        process(sys.executable, "-c", PANDAS, repeats=3)[0],
    )
    row("10 million readings / pandas, s", ours, theirs, ours / theirs, "≤", 3)
    # A child's peak starts at its parent's size, so a small process stands between.
    peak = (
        "import resource as r, subprocess as s, sys; s.run(sys.argv[1:]); "
        "print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss)"
    )
    size = float(process(sys.executable, "-c", peak, *command, repeats=1)[1].split()[-1])
    gigabytes = size * (1 if sys.platform == "darwin" else 1024) / 1e9
    row("  its peak memory, GB", gigabytes, np.nan, gigabytes, "≤", 2)


if __name__ == "__main__":
    print(f"Python {sys.version.split()[0]}, {os.cpu_count()} cores")
    print(f"{'':44}{'ours':>10}{'peer':>10}{'ratio':>10}  target")
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        readings(0).to_csv("study.csv", index=False)
        for bench in (pymc, exact_in_process, exact_process, help_process, many, tables, large):
            if any(word in bench.__name__ for word in sys.argv[1:] or [""]):
                bench()
