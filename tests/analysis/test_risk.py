from dataclasses import replace

import numpy as np
import pytest
from known import binomial_error, gauge
from scipy import stats

import bayesgauge as bg
from bayesgauge.analysis.decision.acceptance import (
    NODES_AT_EACH_POINT,
    AcceptanceTest,
    misclassification,
)


@pytest.mark.parametrize(
    ("lsl", "usl", "sd_unit", "guard"),
    [
        (-4, 5, 3, 0),
        (-4, 5, 3, 1.5),
        (-np.inf, 2, 5, 0.5),
        (1, np.inf, 0.4, 0),
        (-0.5, 0.5, 0.5, 0.2),
    ],
)
def test_risks_match_simulated_inspection(lsl, usl, sd_unit, guard):
    rng = np.random.default_rng(0)
    true = sd_unit * rng.standard_normal(10**6)
    read = true + rng.standard_normal(10**6)
    good, passed = (lsl < true) & (true < usl), (lsl + guard < read) & (read < usl - guard)
    events = {
        "false_accept": ~good & passed,
        "false_reject": good & ~passed,
        "false_accept_given_bad": passed[~good],
        "false_reject_given_good": ~passed[good],
    }
    found = misclassification(*np.array([[lsl], [usl], [sd_unit], [1.0]]), (guard, guard))
    for name, hits in events.items():
        assert found[name][0] == pytest.approx(
            hits.mean(), abs=binomial_error(hits.mean(), hits.size)
        )


@pytest.mark.parametrize("guard_in_sds", [0, 1, 3])
def test_the_few_nodes_of_a_posterior_give_each_risk_to_a_thousandth(guard_in_sds):
    rng = np.random.default_rng(1)
    sd_error, half_width = 10 ** rng.uniform([-3, -0.5], [1.5, 1.1], (2000, 2)).T
    middle, guard = rng.uniform(-3, 3, 2000), guard_in_sds * sd_error
    gauges = middle - half_width, middle + half_width, np.ones(2000), sd_error, (guard, guard)
    few, many = (misclassification(*gauges, nodes) for nodes in (NODES_AT_EACH_POINT, 96))
    for name, risk in many.items():
        assert few[name] == pytest.approx(risk, rel=1e-3, abs=1e-9, nan_ok=True)


def test_the_conditional_risk_keeps_its_digits_when_bad_parts_are_rare():
    expected = stats.truncnorm(20, np.inf).expect(lambda t: stats.norm.cdf((20 - t) / 0.2), ub=22)
    found = misclassification(*np.array([[-np.inf], [20], [1], [0.2]]))
    assert found["false_accept_given_bad"][0] == pytest.approx(expected, rel=1e-5)


def test_the_guard_band_holds_false_accepts_to_the_level():
    risk = gauge(20, lsl=2, usl=19, max_false_accept=0.002).to_dict()["risk"]
    band = risk["guard_band"]
    assert risk["risks"]["false_accept"]["credible"][1] > 0.01
    assert band["risks"]["false_accept"]["credible"][1] == pytest.approx(0.002, rel=0.02)
    assert [band["lower"], band["upper"]] == pytest.approx([2 + band["width"], 19 - band["width"]])
    assert gauge(20, lsl=-90, usl=90).to_dict()["risk"]["guard_band"]["width"] == 0


def test_a_baseline_gives_the_process_mean_for_the_risks():
    risk = gauge(20, usl=20, history=[bg.Baseline(n=50, sd=5, mean=20)]).to_dict()["risk"]
    # With the mean on the limit, Sheppard's orthant probability applies.
    assert risk["risks"]["false_accept"]["estimate"] == pytest.approx(np.arcsin(0.2) / (2 * np.pi))


@pytest.mark.parametrize("limit", [10, 1e3, 1e5])
def test_with_no_unit_variance_a_bad_part_sits_on_the_limit(limit):
    found = misclassification(*np.array([[-limit], [limit], [0.0], [1.0]]))
    assert found["false_accept_given_bad"][0] == pytest.approx(0.5, abs=1e-6)


def test_risks_and_guard_band_count_the_rounding():
    limits, rng = bg.Limits(34.8, 65.3), np.random.default_rng(0)
    rounded = replace(AcceptanceTest.of(limits, *np.array([[50], [64], [0.04]])), grid=(50.0, 1.0))
    true = rng.normal(50, 8, 2 * 10**6)
    read = np.round(true + rng.normal(0, 0.2, true.size))
    shares = []
    for band in (0.0, rounded.guard_band(0.975, 0.001)):
        passed = (34.8 + band <= read) & (read <= 65.3 - band)
        shares.append((((true < 34.8) | (true > 65.3)) & passed).mean())
        assert rounded.risks(band)["false_accept"][0] == pytest.approx(
            shares[-1], abs=binomial_error(shares[-1], true.size) + 1e-6
        )
    assert shares[1] < 0.001 < shares[0]
