"""bayesgauge beside its peers, as ratios from one run. Run: make bench

Give words to run only the rows whose function name has one of them, as in `speed.py exact large`.
A peer that is not installed is skipped.
"""

import compileall
import itertools
import json
import os
import sys
import tempfile
import tracemalloc
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from studies import (
    by_default_terms,
    crossed,
    crossed_study,
    forget_equations,
    frame_of,
    one_way,
    readings_of,
)
from timing import CROSSED, EXPANDED, ONE_WAY, bambi, installed, jags, lme4, process, timed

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
# Three SDs of the parts on either side of their mean, so that most studies need a guard band.
ONE_WAY_LIMITS, CROSSED_LIMITS = {"lsl": 20, "usl": 80}, {"lsl": -3, "usl": 3}
PANDAS = (
    "import pandas as pd; pd.read_csv('large.csv').groupby('part').y.agg(['mean', 'var', 'count'])"
)


def three_factors(units=10, missing=0.0):
    """Two trials of each unit by 3 operators on 2 testers."""
    levels = {"unit": units, "operator": 3, "tester": 2}
    return readings_of(by_default_terms(levels), levels, {}, missing, seed=0)


def days_and_runs(days, missing):
    levels = {"day": days, "run": 2}
    y = readings_of(by_default_terms(levels, nested=True), levels, {}, missing, seed=0)
    return frame_of(y).set_axis(["Day", "Run", "y"], axis=1)


def row(work, ours, theirs, sense, target, ratio=None):
    """By default the ratio is of the times: ours over theirs for ≤, and the reverse for ≥."""
    ratio = ratio or (ours / theirs if sense == "≤" else theirs / ours)
    met = ratio <= target if sense == "≤" else ratio >= target
    numbers = f"{ours:10.4g}{theirs:10.4g}{ratio:10.3g}"
    print(f"{work:44}{numbers}  {sense} {target:<5g}{'' if met else 'MISSED'}", flush=True)


def analyse(y, engine="exact"):
    result = bg.compare(bg.Study.from_array(y), engine=engine, progressbar=False)
    return result.verdict, result.table


def analyse_expanded(y):
    forget_equations()
    result = bg.compare(crossed_study(y, ["unit", "operator", "tester"]), engine="exact")
    return result.verdict, result.table


def analyse_precision(frame):
    forget_equations()
    return bg.precision(frame, value="y", factors=["Day/Run"], engine="exact").summary()


def batch_of(arrays, **limits):
    return bg.compare_many(list(map(bg.Study.from_array, arrays)), progressbar=False, **limits)


def analyse_many(arrays):
    return batch_of(arrays).summary()


def rank_to_csv(arrays, **limits):
    """What a user waits for: the ranking and its CSV. Neither holds the risks, which come later."""
    batch_of(arrays, **limits).to_csv("ranking.csv")


def effective_draws_a_second(make):
    """In fits after the first, each of another study."""
    seeds, found = iter(range(11)), []

    def fit():
        study = bg.Study.from_array(make(next(seeds)))
        found.append(bg.compare(study, progressbar=False).diagnostics["ess_bulk"])

    seconds = timed(fit, 10)
    return np.median(found) / seconds


def exact():
    if not installed("lme4"):
        return
    for name, missing, target in (("Crossed", 0, 15), ("  with gaps", 0.2, 5)):
        y = crossed(0, missing=missing)
        theirs = lme4(frame_of(y), CROSSED, 5, then="confint(m)")
        row(
            f"{name}, exact / lme4 with profiles, s",
            timed(lambda y=y: analyse(y), 15),
            theirs,
            "≥",
            target,
        )
    # These are so brief that the machine's own drift would decide, so they take turns.
    y = one_way(0)
    turns = [(timed(lambda: analyse(y), 99), lme4(frame_of(y), ONE_WAY, 99)) for _ in range(5)]
    row("One-way, exact / lme4's point fit, s", *np.median(turns, axis=0), "≤", 1)


def expanded():
    if not installed("lme4"):
        return
    for name, missing, target in (("10×3×2×2", 0, 20), ("  with gaps", 0.1, 3)):
        y = three_factors(missing=missing)
        theirs = lme4(frame_of(y), EXPANDED, 3, then="confint(m)")
        ours = timed(lambda y=y: analyse_expanded(y), 9)
        row(f"{name}, exact / lme4 with profiles, s", ours, theirs, "≥", target)


def reml():
    if installed("lme4"):
        y = crossed(0, 2000, 10, missing=0.1)
        ours = timed(lambda: analyse(y, engine="none"), 3)
        row("2,000×10×3 with gaps, REML / lme4, s", ours, lme4(frame_of(y), CROSSED, 3), "≥", 4)


def nuts_crossed():
    if installed("bambi"):
        seconds, ess = bambi(frame_of(crossed(0)), CROSSED)
        ours, theirs = effective_draws_a_second(crossed), ess / seconds
        row("Crossed, later fits / Bambi, draws/s", ours, theirs, "≥", 300, ours / theirs)


def nuts_one_way():
    if installed("jags"):
        ours, theirs = effective_draws_a_second(one_way), jags(frame_of(one_way(0)))
        row("One-way, later fits / JAGS, draws/s", ours, theirs, "≥", 1.5, ours / theirs)


def first_run():
    command = [*COMMAND, "compare", "one_way.csv", "--json"]
    flags = f"{os.environ.get('PYTENSOR_FLAGS', '')},base_compiledir={Path('cache').resolve()}"
    env = os.environ | {"PYTENSOR_FLAGS": flags, "NUMBA_CACHE_DIR": str(Path("cache").resolve())}
    process(sys.executable, "-c", "import pymc, nutpie", repeats=1, warm=False)
    cold = process(*command, repeats=1, warm=False, env=env)[0]
    warm, printed = process(*command, repeats=3, env=env)
    row("First PyMC run, cold cache / warm, s", cold, warm, "≤", 3)
    if installed("bambi"):
        seconds, theirs = bambi(frame_of(one_way(0)), ONE_WAY)
        row("  the warm run / Bambi, s", warm, seconds, "≤", 0.5)
        ours = json.loads(printed)["diagnostics"]["ess_bulk"]
        row("  its effective draws", ours, theirs, "≥", 8, ours / theirs)


def start_up():
    def python(code):
        return process(sys.executable, "-c", code, repeats=9)[0]

    ours = process(*COMMAND, "rr", "crossed.csv", repeats=9)[0]
    row(
        "rr / importing xarray and scipy.stats, s",
        ours,
        python("import xarray, scipy.stats"),
        "≤",
        1,
    )
    row(
        "--help / importing NumPy, s",
        process(*COMMAND, "--help", repeats=9)[0],
        python("import numpy"),
        "≤",
        2,
    )


def many_crossed():
    if installed("lme4"):
        arrays = [crossed(seed) for seed in range(1000)]
        frame = pd.concat(frame_of(y).assign(study=i) for i, y in enumerate(arrays))
        theirs = lme4(frame, CROSSED, 1)
        for name, limits in (("1,000 crossed", {}), ("  with limits", CROSSED_LIMITS)):
            ours = timed(lambda limits=limits: rank_to_csv(arrays, **limits), 1, warm=False)
            row(f"{name} / lme4's point fits, s", ours, theirs, "≥", 2)
        ours = timed(lambda: batch_of(arrays, **CROSSED_LIMITS).to_dicts(), 1, warm=False)
        row("  as JSON, with every risk", ours, theirs, "≥", 2)


def many_one_way():
    if not installed("statsmodels"):
        return
    from statsmodels.formula.api import mixedlm

    arrays = [one_way(seed) for seed in range(1000)]
    frames = list(map(frame_of, arrays))

    def loop(frames):
        with warnings.catch_warnings(action="ignore"):
            for frame in frames:
                mixedlm("y ~ 1", frame, groups=frame["part"]).fit()

    # The loop takes so long that the machine's own drift would decide, so they take turns.
    turns = [
        (timed(lambda: analyse_many(arrays), 1), timed(partial(loop, tenth), 1, warm=False))
        for tenth in (frames[start : start + 100] for start in range(0, 1000, 100))
    ]
    ours, theirs = np.transpose(turns)
    row("1,000 one-way / MixedLM, s", ours.mean(), theirs.sum(), "≥", 50)


def many_with_limits():
    """The ranking holds no risks. The other outputs hold those of every study."""
    arrays = [one_way(seed) for seed in range(1000)]

    def seconds(write, repeats, **limits):
        return timed(lambda: write(batch_of(arrays, **limits)), repeats, warm=repeats > 1)

    for name, write, repeats in (
        ("1,000 one-way, limits / none, s", lambda batch: batch.to_csv("ranking.csv"), 5),
        ("  as JSON, with every risk", lambda batch: batch.to_dicts(), 1),
        ("  saved, with every risk", lambda batch: batch.save("batch.nc"), 1),
        ("  as a report, with every risk", lambda batch: batch.report("batch.html"), 1),
    ):
        row(name, seconds(write, repeats, **ONE_WAY_LIMITS), seconds(write, repeats), "≤", 4)


def tables():
    def draw():
        rng = np.random.default_rng(0)
        for a, r in (map(int, plan.split("x")) for plan in PAPER[0] * 6):
            rng.chisquare(a - 1, 500_000), rng.chisquare(a * (r - 1), 500_000)

    def both_levels(function, **options):
        return lambda: [function(*PAPER, ci_prob=p, **options, **TABLES) for p in (0.9, 0.95)]

    theirs, ours = timed(draw, 3), timed(both_levels(bg.simulate, replications=500_000), 2)
    row("Tables 5, 6 by simulate / chi-squares, s", ours, theirs, "≤", 8)
    row(
        "Tables 5, 6 by evaluate / chi-squares, s",
        timed(both_levels(bg.evaluate), 5),
        theirs,
        "≤",
        1,
    )


def large():
    frame_of(one_way(0, 3_333_334)).to_csv("large.csv", index=False)
    command = [*COMMAND, "compare", "large.csv", "--engine", "exact"]
    ours = process(*command, repeats=3)[0]
    row(
        "10 million readings / pandas, s",
        ours,
        process(sys.executable, "-c", PANDAS, repeats=3)[0],
        "≤",
        1.5,
    )
    # A child's peak starts at its parent's size, so a small process stands between.
    peak = (
        "import resource as r, subprocess as s, sys; s.run(sys.argv[1:]); "
        "print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss)"
    )
    size = float(
        process(sys.executable, "-c", peak, *command, repeats=1, warm=False)[1].split()[-1]
    )
    gigabytes = size * (1 if sys.platform == "darwin" else 1024) / 1e9
    row("  its peak memory, GB", gigabytes, np.nan, "≤", 2, gigabytes)


def ten_times(name, work, make):
    """Ten times the data against the data. Memory is the peak of what Python and NumPy hold."""

    def measure(data):
        seconds = timed(lambda: work(data), 3, warm=False)
        tracemalloc.start()
        work(data)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return seconds, peak / 1e6

    large, small = measure(make(10)), measure(make(1))
    row(f"{name} × 10, s", large[0], small[0], "≤", 10)
    row("  MB", large[1], small[1], "≤", 10)


def growth():
    for name, work, make in (
        ("Parts, with gaps", analyse, lambda k: crossed(0, 10 * k, missing=0.2)),
        ("Operators, with gaps", analyse, lambda k: crossed(0, 10, 3 * k, missing=0.2)),
        ("Parts, REML", lambda y: analyse(y, "none"), lambda k: crossed(0, 2000 * k, 10, 0.1)),
        ("Crossed studies", analyse_many, lambda k: [crossed(i) for i in range(100 * k)]),
        ("One-way studies", analyse_many, lambda k: [one_way(i) for i in range(1000 * k)]),
        ("Readings", analyse, lambda k: one_way(0, 333_334 * k)),
    ):
        ten_times(name, work, make)


def parts_and_days():
    """From the usual size, where the posterior's fixed cost hides much, and from far larger."""
    for things, work, make, counts in (
        ("parts", analyse_expanded, three_factors, (10, 100)),
        ("days", analyse_precision, days_and_runs, (20, 2000)),
    ):
        for count, missing in itertools.product(counts, (0, 0.1)):
            name = f"{count:,} {things}, {missing:.0%} missing"
            ten_times(name, work, lambda k, make=make, n=count, m=missing: make(k * n, m))


BENCHMARKS = (exact, expanded, reml, nuts_crossed, nuts_one_way, first_run, start_up)
BENCHMARKS += (many_crossed, many_one_way, many_with_limits, tables, large, growth, parts_and_days)

if __name__ == "__main__":
    compileall.compile_dir(Path(bg.__file__).parent, quiet=1)  # as pip does, and did for the peers
    print(f"Python {sys.version.split()[0]}, {os.cpu_count()} cores")
    print(f"{'':44}{'ours':>10}{'peer':>10}{'ratio':>10}  target")
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        frame_of(one_way(0)).to_csv("one_way.csv", index=False)
        frame_of(crossed(0)).to_csv("crossed.csv", index=False)
        for bench in BENCHMARKS:
            if any(word in bench.__name__ for word in sys.argv[1:] or [""]):
                bench()
