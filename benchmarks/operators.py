"""Operators, as in docs/accuracy.md. Run: python benchmarks/operators.py [table ...]"""

import itertools
import sys

import numpy as np
from calibration import uniformity
from sampler import report

import bayesgauge as bg

SOURCES = ("unit", "operator", "interaction", "error")


def draw(rng, shape, variances, *, nested=False, missing=0.0):
    """A study with the axes (unit, operator, trial), its operators' biases and its true values."""
    p, o, _ = shape
    unit, operator, interaction, error = np.sqrt(variances)
    while True:
        true, bias = (
            10 + unit * rng.standard_normal((p, o if nested else 1)),
            operator * rng.standard_normal(o),
        )
        cells = true + bias + (0 if nested else interaction * rng.standard_normal((p, o)))
        readings = cells[..., None] + error * rng.standard_normal(shape)
        lost = rng.permutation(readings.size) < missing * readings.size
        readings[lost.reshape(shape)] = np.nan
        design = "nested" if nested else "crossed"
        try:
            study = bg.Study.from_array(readings, design=design)
        except bg.InputError:  # the gaps left too little
            continue
        if study.operators == o and not np.isnan(readings[0, 0]).all():
            return study, bias, true


def sampler():
    mixes = [(0.3, 0.2, 0.5), (0, 0.5, 0.5), (0.5, 0, 0.5), (0, 0, 1), (0.98, 0.01, 0.01)]
    sizes = [(5, 2, 2), (10, 3, 3), (5, 10, 2), (30, 2, 3)]
    rng, seeds = np.random.default_rng(0), itertools.count()
    for title, grid in {
        "Crossed": itertools.product(sizes, mixes, (0, 25, 1e6), (0, 1 / 3), [False]),
        "Crossed, 500 units": [
            ((500, o, 2), mix, rho, 1 / 3, False)
            for o, mix, rho in zip((2, 10, 3, 2), mixes, (1e6, 25, 0, 25), strict=False)
        ],
        "Nested": itertools.product(
            [(3, 2, 2), (5, 3, 3), (50, 10, 2)], mixes[1:3], (0, 25, 1e6), (0, 1 / 3), [True]
        ),
    }.items():
        studies = (
            draw(rng, n, (rho, *mix), nested=nested, missing=gaps)[0]
            for n, mix, rho, gaps, nested in grid
        )
        report(title, (bg.compare(study, random_seed=next(seeds)) for study in studies))
    results = (
        bg.compare(draw(rng, (10, 3, 3), (24, *mix))[0], history=[bg.Baseline(n=n, sd=5 * k)])
        for mix, n, k in itertools.product(mixes[:2], (100, 50_000), (0.5, 1, 1.5, 2))
    )
    report("10x3x3 with a baseline", results)


def ranks(engine, studies, nested, draws=250):
    """The share of draws below the truth, for each SD, μ, a bias, a true value and fixed %R&R."""
    rng, found = np.random.default_rng([studies, nested]), []
    scales = {"unit": 3.0, "operator": 1.0, "interaction": 0.7}
    if nested:
        del scales["interaction"]
    prior = bg.Prior(
        sd_error=bg.LogNormal(1.0, 0.5), **{f"sd_{k}": bg.HalfNormal(x) for k, x in scales.items()}
    )
    while len(found) < studies:
        sds = {k: x * abs(rng.standard_normal()) for k, x in scales.items()}
        sds["error"] = np.exp(0.5 * rng.standard_normal())
        variances = [sds.get(source, 0) ** 2 for source in SOURCES]
        study, bias, true = draw(rng, (5, 3, 2), variances, nested=nested, missing=0.2)
        result = bg.compare(study, prior=prior, engine=engine, draws=draws, random_seed=len(found))
        posterior = result.datatree["posterior"].to_dataset().isel(unit=0, operator=0)
        gauge = bias.var(ddof=1) + sum(variances[2:])
        truth = {f"sd_{k}": x for k, x in sds.items()} | {
            "mu": 10,
            "operator_bias": bias[0],
            "true_value": true[0, 0],
        }
        truth["pct_rr_fixed"] = 100 * np.sqrt(gauge / (gauge + variances[0]))
        found.append([(posterior[name].values < x).mean() for name, x in truth.items()])
    return np.array(found)


def calibration():
    for engine, nested in itertools.product(("exact", "pymc"), (False, True)):
        p = uniformity(ranks(engine, 1000, nested))
        print(engine, "nested" if nested else "crossed", *(f"{x:.3f}" for x in p), flush=True)


def coverage(studies=300):
    """Of 95% intervals for %R&R at a true value of 20, and the share called unacceptable."""
    mixes = {"no": (0, 0, 1), "some": (0.3, 0.1, 0.6), "most": (0.8, 0.1, 0.1)}
    plans = {
        "10×3×3": ((10, 3, 3), False, 0),
        "10×3×3, a third missing": ((10, 3, 3), False, 1 / 3),
        "10×2×2": ((10, 2, 2), False, 0),
        "Nested, 3×5×2": ((5, 3, 2), True, 0),
    }
    for (plan, (shape, nested, missing)), (name, mix) in itertools.product(
        plans.items(), mixes.items()
    ):
        rng, hits, condemned = np.random.default_rng(0), [], 0
        mix = (mix[0], 0, 1 - mix[0]) if nested else mix
        for _ in range(studies):
            study, bias, _ = draw(rng, shape, (24, *mix), nested=nested, missing=missing)
            result = bg.compare_many([study])["study"]
            these = bias.var(ddof=1) + sum(mix[1:])
            truths = {"pct_rr": 20, "pct_rr_fixed": 100 * np.sqrt(these / (these + 24))}
            table = result.summary()
            hits.append(
                [
                    table[f"{kind}lower"][k] <= x <= table[f"{kind}upper"][k]
                    for k, x in truths.items()
                    for kind in ("", "credible_")
                ]
            )
            condemned += result.decision["class"] == "unacceptable"
        shares = (f"{x:.2f}" for x in np.mean(hits, axis=0))
        print(f"| {plan}", name, *shares, f"{condemned / studies:.2f} |", sep=" | ", flush=True)


if __name__ == "__main__":
    for table in (sampler, calibration, coverage):
        if table.__name__ in sys.argv[1:] or not sys.argv[1:]:
            table()
