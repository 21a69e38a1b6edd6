"""Real studies against lme4 and brute-force quadrature, and the paper's coverage tables."""

import json

import numpy as np
import pandas as pd
import pytest
from known import ONE_WAY, estimate, interval

import bayesgauge as bg
from bayesgauge.bayes import compat

FILES = {
    "dyestuff": ("dyestuff.csv", {}),
    "dyestuff2": ("dyestuff2.csv", {}),
    "rail": ("rail.csv", {}),
    "kiehl_automated_30x3": ("kiehl_automated_30x3.csv", {}),
    "bland_altman_cardiac, meth RV": ("bland_altman_cardiac.csv", {"where": {"meth": "RV"}}),
    "nist_MPC61, run 1, probe 2362": (
        "nist_MPC61.DAT",
        {"unit": 2, "value": 8, "where": {1: 1, 3: 2362}},
    ),
}
HISTORIES = {
    "posterior": [],
    "posterior with baseline n=60 sd=1.1 doubt=0": [bg.Baseline(n=60, sd=1.1, doubt=0)],
    **{
        f"posterior with baseline n=60 sd={sd} doubt=0.2": [bg.Baseline(n=60, sd=sd)]
        for sd in (0.15, 0.6, 1.1, 3, 15)
    },
    "posterior with previous gauge df=30 ms=0.15 weight=0.5 doubt=0": [
        bg.Previous(bg.Study.from_anova(15, 3, 9, 0.15), weight=0.5, doubt=0)
    ],
}


@pytest.fixture(params=FILES)
def case(request, reference_data):
    name, options = FILES[request.param]
    expected = json.loads((reference_data / "expected.json").read_text())
    for study, doubted in json.loads((reference_data / "doubt.json").read_text()).items():
        expected[study] |= doubted
    assert set(expected) == set(FILES)
    return bg.read_study(reference_data / "studies" / name, **options), expected[request.param]


def posteriors(expected):
    return [
        (HISTORIES[key], points) for key, points in expected.items() if key.startswith("posterior")
    ]


def test_classical_results_match_lme4(case):
    study, expected = case
    result = bg.compare(study, engine="none")
    record = result.to_dict()
    for key in ("units", "readings", "ms_unit", "ms_error", "n0"):
        assert (record["study"] | record["anova"])[key] == pytest.approx(expected[key], rel=1e-9)
    for name in ("var_unit", "var_error"):
        for how in ("reml", "ml"):
            assert estimate(result, name, how) == pytest.approx(
                expected["lme4"][how][name], rel=1e-5
            )
        # The limits are given to four digits.
        assert interval(result, name, "profile") == pytest.approx(
            expected["lme4"]["profile95"][name], rel=5e-4
        )


def test_the_exact_engine_matches_every_posterior_point(case):
    study, expected = case
    for history, points in posteriors(expected):
        result = bg.compare(study, history=history, engine="exact")
        for name, values in points.items():
            low, high = interval(result, name, "bayes")
            assert [low, estimate(result, name, "bayes"), high] == pytest.approx(values, rel=0.005)


@ONE_WAY
def test_pymc_matches_them_within_monte_carlo_error(case):
    study, expected = case
    for history, points in posteriors(expected):
        draws = bg.compare(study, history=history).datatree["posterior"]
        for name, values in points.items():
            for p, value in zip((0.025, 0.5, 0.975), values, strict=True):
                below = (draws[name].values < value).astype(float)
                assert below.mean() == pytest.approx(
                    p, abs=4 * np.sqrt(p * (1 - p) / compat.arviz().ess(below, method="mean"))
                )


def test_the_surface_case_of_the_papers_authors(reference_data):
    batch = bg.compare_many(
        bg.read_studies(
            reference_data / "studies/lashkari_surface_data.csv",
            unit="day",
            by="Location",
            value=["sa", "sz"],
        )
    )
    assert (
        len(batch),
        (batch.table["estimate"].sel(parameter="var_unit", estimator="anova") < 0).sum(),
    ) == (28, 10)
    assert [
        estimate(batch[f"{name}, Location=6"], "snr", "ml") for name in ("sz", "sa")
    ] == pytest.approx([2.0550285, 0.5380285])


def test_constant_characteristics_and_operators(reference_data, run):
    found = [
        json.loads(line)
        for line in run(
            "compare", reference_data / "as-saved/gocator_multichar.csv", "--json"
        ).stdout.splitlines()
    ]
    assert (len(found), sum("error" in line for line in found)) == (31, 7)
    pooled = run("compare", reference_data / "studies/aiag_msa4_crossed.csv", "--engine", "exact")
    assert "not a full R&R" in " ".join(pooled.stdout.split())
    assert pooled.stderr.startswith("Warning [operators-pooled]")


@pytest.mark.parametrize("level", [0.9, 0.95])
def test_the_papers_coverages(reference_data, level):
    path = reference_data.parent / "paper/coverage-tables.csv"
    if not path.exists():
        pytest.skip("the paper's tables are not beside the reference data")
    table = pd.read_csv(path).query("level == @level")
    grid = (["6x16", "8x12", "12x8", "24x4", "32x3", "48x2"], 0.5, [1, 0.5, 0.1])
    options = {
        "ci_prob": level,
        "parameters": "var_unit",
        "estimators": [],
        "methods": ["wald", "log-wald", "chi2"],
        "condition": {"log-wald": 0.01},
    }
    exact, simulated = (
        bg.evaluate(*grid, **options),
        bg.simulate(*grid, replications=20_000, **options),
    )
    found = (
        exact["coverage"].squeeze().transpose("var_error", "plan", "method").values.reshape(18, 3)
    )
    np.testing.assert_allclose(found, table[["cover_wald", "cover_log", "cover_chi"]], atol=0.003)
    assert (abs(simulated["coverage"] - exact["coverage"]) < 4 * simulated["coverage_mcse"]).all()
