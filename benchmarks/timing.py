"""Timing, and the other programs that `speed.py` runs beside ours."""

import importlib.util
import shutil
import subprocess
import sys
import time
from functools import cache
from pathlib import Path

import numpy as np

CROSSED = "y ~ 1 + (1|part) + (1|operator) + (1|part:operator)"
EXPANDED = (
    f"{CROSSED} + (1|tester) + (1|part:tester) + (1|operator:tester) + (1|part:operator:tester)"
)
ONE_WAY = "y ~ 1 + (1|part)"
_BAMBI = """
import arviz as az, bambi, pandas as pd
data = pd.read_csv("peer.csv", dtype=dict(part=str, operator=str))
fit = bambi.Model("{formula}", data).fit(chains=4, random_seed=1, progressbar=False)
ess = az.ess(fit, var_names=["^Intercept$", "sigma$"], filter_vars="regex")
print(min(float(ess[name]) for name in ess.data_vars))
"""
_LME4 = """
suppressMessages(library(lme4))
data <- read.csv("peer.csv")
for (name in setdiff(names(data), c("y", "study"))) data[[name]] <- factor(data[[name]])
studies <- if (is.null(data$study)) list(data) else split(data, data$study)
fit <- function(study) suppressWarnings(suppressMessages({{m <- lmer({formula}, study); {then}}}))
invisible(fit(studies[[1]]))
once <- function() {{
  start <- Sys.time()
  for (study in studies) fit(study)
  as.numeric(Sys.time() - start, units = "secs")
}}
cat(median(replicate({repeats}, once())))
"""
_JAGS = """model {
  for (i in 1:10) { t[i] ~ dnorm(mu, 1 / (su * su)) }
  for (k in 1:30) { y[k] ~ dnorm(t[part[k]], 1 / (se * se)) }
  mu ~ dnorm(0, 1e-6)
  su ~ dunif(0, 1000)
  se ~ dunif(0, 1000)
}"""


def timed(function, repeats, warm=True):
    """The median time, after one run to warm every cache."""
    times = []
    for _ in range(repeats + warm):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return float(np.median(times[warm:]))


def process(*command, repeats=5, warm=True, env=None):
    """The median time of a whole process, and what it printed."""
    printed = []

    def run():
        done = subprocess.run(command, check=True, capture_output=True, text=True, env=env)
        printed.append(done.stdout)

    return timed(run, repeats, warm), printed[-1]


@cache
def installed(name):
    if name == "lme4":
        check = ["Rscript", "-e", "library(lme4)"]
        found = (
            shutil.which("Rscript")
            and not subprocess.run(check, capture_output=True, check=False).returncode
        )
    else:
        found = shutil.which(name) or importlib.util.find_spec(name)
    if not found:
        print(f"Skipped: {name} is not installed.")
    return found


def lme4(frame, formula, repeats, then=""):
    """Seconds inside R to fit each `study` in the frame, and `then` to work on the fit `m`."""
    frame.to_csv("peer.csv", index=False)
    Path("peer.R").write_text(_LME4.format(formula=formula, then=then, repeats=repeats))
    return float(process("Rscript", "peer.R", repeats=1, warm=False)[1])


def bambi(frame, formula):
    """The seconds and the effective draws of a default fit, as a whole process."""
    frame.to_csv("peer.csv", index=False)
    seconds, printed = process(sys.executable, "-c", _BAMBI.format(formula=formula), repeats=1)
    return seconds, float(printed.split()[-1])


def jags(frame, draws=40_000):
    """Effective draws a second of one chain of the centred one-way model, as a whole process."""
    from bayesgauge.bayes.compat import arviz

    Path("model.bug").write_text(_JAGS)
    columns = (f"{name} <- c({', '.join(map(str, frame[name]))})\n" for name in frame)
    Path("data.R").write_text("".join(columns))
    script = ["model in model.bug", "data in data.R", "compile, nchains(1)", "initialize"]
    script += ["update 1000", *(f"monitor {name}" for name in ("mu", "su", "se"))]
    Path("run.cmd").write_text("\n".join([*script, f"update {draws}", "coda *", "exit\n"]))
    seconds = process("jags", "run.cmd")[0]
    chains = np.loadtxt("CODAchain1.txt")[:, 1].reshape(3, 1, -1)
    return min(arviz().ess(chain) for chain in chains) / seconds
