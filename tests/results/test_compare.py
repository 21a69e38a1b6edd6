import json

import numpy as np
import pytest
from hypothesis import given, strategies
from known import (
    DYESTUFF,
    DYESTUFF2,
    RAGGED,
    RAIL,
    codes,
    dense_log_likelihood,
    estimate,
    interval,
    readings,
    simulated,
)
from scipy import optimize, stats

import bayesgauge as bg
from bayesgauge.analysis.groups import draw_groups


def exact(study, **options):
    return bg.compare(
        bg.Study.from_array(study) if isinstance(study, list) else study, engine="exact", **options
    )


@pytest.mark.slow
@given(
    seed=strategies.integers(0, 999),
    rho=strategies.sampled_from([0, 0.5, 30, 1e6]),
    change=strategies.sampled_from([(1e-9, 0), (1e9, 0), (1, 1e6), (-1, 0)]),
    prior=strategies.sampled_from(["reference", "half-t", "inverse-gamma"]),
)
def test_units_origin_and_order_change_no_ratio(seed, rho, change, prior):
    y = readings(6, 3, rho, seed)
    y[0, 1:] = y[seed % 6, 2] = np.nan
    tables = [
        exact(bg.Study.from_array(rows), prior=prior, draws=10).table.sel(
            parameter=["rho", "pct_rr", "icc"]
        )
        for rows in (y, y[::-1] * change[0] + change[1])
    ]
    for name in ("estimate", "interval"):
        np.testing.assert_allclose(tables[0][name], tables[1][name], rtol=1e-5, atol=1e-7)


def test_a_zero_estimate_is_a_result_and_the_negative_value_stays_visible():
    result = exact(DYESTUFF2)
    assert "boundary" in codes(result)
    assert estimate(result, "var_unit", "reml") == 0 < estimate(result, "var_unit", "bayes")
    assert "negative: -1.32" in repr(result)
    assert any(reason.startswith("The boundary") for reason in result.to_dict()["differences"])


def test_two_zero_limits_are_flagged():
    assert "empty-interval" in codes(exact(bg.Study.from_anova(10, 3, 0.05, 1)))


def test_the_reference_posterior_repeats_the_exact_results_away_from_zero():
    result = exact(RAIL, max_sd_error=3, min_rho=20)
    for name in ("mu", "var_error", "pct_rr"):
        assert interval(result, name, "bayes") == pytest.approx(
            interval(result, name, "exact"), rel=1e-4
        )
    tests = result.to_dict()["tests"]
    expected = {
        "rho": stats.f.sf(1862.1 / (97 / 6) / 61, 5, 12),
        "sd_error": stats.chi2.sf(194 / 9, 12),
    }
    for name, p in expected.items():
        assert [tests[name]["p_value"], tests[name]["posterior_probability"]] == pytest.approx(
            [p, p], abs=1e-4
        )
    assert tests["unit_variance"]["p_value"] == pytest.approx(stats.f_oneway(*RAIL).pvalue)
    assert tests["unit_variance"]["posterior_of"] == "ICC ≤ 0.01"


def test_hdi_is_the_shortest_interval():
    law = stats.invgamma(6, scale=97)
    tail = optimize.minimize_scalar(lambda p: law.ppf(p + 0.9) - law.ppf(p), bounds=(0, 0.1)).x
    assert interval(exact(RAIL, ci_kind="hdi", ci_prob=0.9), "var_error", "bayes") == pytest.approx(
        law.ppf([tail, tail + 0.9]), rel=0.01
    )
    assert interval(exact(DYESTUFF2, ci_kind="hdi"), "var_unit", "bayes")[0] == 0


def test_the_groups_hold_what_the_model_says():
    tree = exact(bg.Study.from_array(RAGGED, labels=["063", *"abcde"]), draws=4000).datatree
    draws = tree["posterior"].to_dataset()
    first = [draws[name].values[0, 0] for name in ("mu", "var_unit", "var_error")]
    assert tree["log_likelihood/y"].values[0, 0] == pytest.approx(
        [dense_log_likelihood([row], *first) for row in RAGGED]
    )
    assert tree["observed_data/y"].values == pytest.approx(np.concatenate(RAGGED))
    precision = 1 / draws["var_unit"] + 2 / draws["var_error"]
    centre = (draws["mu"] / draws["var_unit"] + 108 / draws["var_error"]) / precision
    true = draws["true_value"].sel(unit="063")
    noise = (tree["posterior_predictive/y"].sel(reading=1) - true) / draws["sd_error"]
    for z in ((true - centre) * precision**0.5, noise):
        assert stats.kstest(z.values.ravel(), "norm").pvalue > 1e-3


@pytest.mark.parametrize("shape", [(5000, 2), (2, 20_000)])
def test_groups_stay_within_their_budget(shape, monkeypatch):
    monkeypatch.setattr(draw_groups, "MOST_CELLS", 100_000)
    result = exact(simulated(*shape), prior="half-t")
    for name in ("posterior", "log_likelihood", "posterior_predictive", "prior_predictive"):
        assert max(x.size for x in result.datatree[name].data_vars.values()) <= 100_000
    assert ("draws-trimmed" in codes(result)) == (shape[0] == 5000)


def test_json_is_strict_and_the_summary_is_the_headline():
    result = exact(DYESTUFF, tolerance=900)
    record = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert record["intervals"]["var_unit"]["exact"] == [None, None]
    row = result.summary().loc["var_unit"]
    assert [row["estimate"], row["method"]] == [pytest.approx(1764.05), "mls"]
    assert [row["credible_lower"], row["credible_upper"]] == record["intervals"]["var_unit"][
        "bayes"
    ]


def test_engine_none_has_no_posterior():
    result = bg.compare(bg.Study.from_array(DYESTUFF), engine="none")
    assert "bayes" not in result.table["method"]
    assert set(result.verdict.values()) == {None}
    assert result.decision["class"] == "unacceptable"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"lsl": 5, "usl": 1}, "wrong way round"),
        ({"lsl": 1, "usl": 5, "tolerance": 3}, "not usl − lsl"),
        ({"tolerance": -1}, "tolerance must be above 0"),
        ({"usl": np.inf}, "finite"),
        ({"ci_prob": 95}, "such as 0.95"),
        ({"ci_kind": "hpd"}, "eti, hdi"),
        ({"engine": "stan"}, "pymc, exact, none"),
        ({"draws": 0}, "draws"),
        ({"random_seed": -1}, "seed"),
        ({"rule": "ptr"}, "needs limits"),
        ({"thresholds": {"pct_rr": (10,)}}, "thresholds of pct_rr"),
        ({"history": [3]}, "list of Baseline"),
    ],
)
def test_bad_options_name_their_cause(options, cause):
    with pytest.raises(bg.InputError, match=cause):
        bg.compare(simulated(), **{"engine": "exact"} | options)
