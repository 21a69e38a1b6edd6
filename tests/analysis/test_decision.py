from dataclasses import replace

import alarms
import numpy as np
import pytest
from known import RAIL, binomial_error, codes, estimate, readings
from scipy import stats

import bayesgauge as bg
from bayesgauge.analysis.charts import range_constants
from bayesgauge.analysis.risk import Inspection, misclassification


def gauge(pct_rr, units=30, **options):
    rho = (100 / pct_rr) ** 2 - 1
    return bg.compare(bg.Study.from_anova(units, 3, 1 + 3 * rho, 1, 10), engine="exact", **options)


def test_class_probabilities_come_from_the_f_distribution():
    f = 1 + 3 * 24
    rules = gauge(20, 8, tolerance=30).decision["rules"]

    def above(*rhos):
        return np.diff([0, *stats.f.cdf(f / (1 + 3 * np.array(rhos)), 7, 16), 1])

    expected = {
        "pct_rr": above(99, 91 / 9),
        "snr": above(9, 4),
        "discrimination": above(12.5, 2),
        "icc": above(4, 1, 0.25),
        "ptr": np.diff([0, *stats.chi2.sf(16 / np.array([0.5, 1.5]) ** 2, 16), 1]),
    }
    for name, chances in expected.items():
        assert list(rules[name]["probabilities"].values()) == pytest.approx(chances, abs=1e-4)


@pytest.mark.parametrize(
    ("pct_rr", "found"),
    [
        (5, "acceptable"),
        (9, "undecided"),
        (17, "marginal"),
        (29, "undecided"),
        (60, "unacceptable"),
    ],
)
def test_a_verdict_needs_certainty(pct_rr, found):
    decision = gauge(pct_rr).decision
    assert decision["class"] == found
    assert ("cannot tell" in decision["sentence"]) == (found == "undecided")


def test_rule_thresholds_and_certainty_can_be_changed():
    assert gauge(17, thresholds={"pct_rr": (50, 25)}).decision["class"] == "acceptable"
    assert gauge(9, certainty=0.6).decision["class"] == "acceptable"
    by_ptr = gauge(5, rule="ptr", tolerance=10).decision
    assert (by_ptr["class"], by_ptr["sentence"][:6]) == ("unacceptable", "By PTR")
    assert "against the tolerance" in by_ptr["disagreement"][0]


def test_ndc_and_what_the_confidence_interval_supports():
    decision = bg.compare(bg.Study.from_array(RAIL), engine="exact").decision
    # ρ is 38.06, with exact limits 9.53 and 250.2.
    assert (decision["ndc"]["estimate"], decision["ndc"]["interval"]) == (8, [4, 22])
    assert decision["rules"]["pct_rr"]["supported"] == ["acceptable", "marginal", "unacceptable"]
    assert decision["rules"]["snr"]["supported"] == ["acceptable"]


def test_one_sided_ptr():
    assert estimate(gauge(20, usl=22), "ptr", "reml") == pytest.approx(3 / 12)
    assert estimate(gauge(20, lsl=4), "ptr", "reml") == pytest.approx(3 / 6)
    beyond = gauge(20, lsl=11, rule="ptr")
    assert np.isnan(estimate(beyond, "ptr", "bayes"))
    assert "mean-outside-limits" in codes(beyond)
    assert "undefined" in repr(beyond)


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


@pytest.mark.parametrize("design", [(5, 2), (10, 3), (10, 9), (300, 3)])
@pytest.mark.parametrize("kind", ["clean", "missing"])
def test_clean_studies_seldom_raise_a_warning(design, kind):
    assert (
        np.mean(
            [bool(found) for found in alarms.codes(kind, *design, 300 if design[0] < 100 else 100)]
        )
        <= 0.1
    )


@pytest.mark.parametrize("fault", alarms.ASSUMPTION_CODES)
def test_planted_faults_are_caught(fault):
    assert np.mean([fault in found for found in alarms.codes(fault, 30, 5, 50)]) >= 0.85


def test_one_outlier_is_named_and_raises_one_warning():
    y = readings()
    y[3, 2] = 999
    (notice,) = (
        n
        for n in bg.compare(bg.Study.from_array(y), engine="none").warnings
        if n.code.endswith(("readings", "errors", "ility"))
    )
    assert '999 for unit "4", trial 3' in notice.message


def test_range_constants_match_the_tables():
    # d2 and d3, as in Montgomery's Introduction to Statistical Quality Control.
    found = [range_constants(n) for n in (2, 3, 5, 25)]
    np.testing.assert_allclose(
        found, [(1.128, 0.853), (1.693, 0.888), (2.326, 0.864), (3.931, 0.708)], atol=6e-4
    )


@pytest.mark.parametrize("limit", [10, 1e3, 1e5])
def test_with_no_unit_variance_a_bad_part_sits_on_the_limit(limit):
    found = misclassification(*np.array([[-limit], [limit], [0.0], [1.0]]))
    assert found["false_accept_given_bad"][0] == pytest.approx(0.5, abs=1e-6)


def test_risks_and_guard_band_count_the_rounding():
    limits, rng = bg.Limits(34.8, 65.3), np.random.default_rng(0)
    rounded = replace(Inspection.of(limits, *np.array([[50], [64], [0.04]])), grid=(50.0, 1.0))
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


def test_one_sided_ptr_gets_no_verdict_from_an_uncertain_mean():
    study = bg.Study.from_anova(10, 3, 3, 0.024**2, mean=10)
    near, far = (bg.compare(study, usl=usl, rule="ptr", engine="exact") for usl in (11, 30))
    assert near.verdict["acceptable"] > 0.95
    assert (near.decision["class"], codes(near)) == ("undecided", ["ptr-mean-uncertain"])
    assert (far.decision["class"], codes(far)) == ("acceptable", [])


@pytest.mark.parametrize(
    "own", [{"sd_error": bg.HalfNormal(0.01)}, {"sd_unit": bg.LogNormal(1000, 0.1)}]
)
def test_a_prior_that_contradicts_the_readings_gives_no_verdict(own):
    result = gauge(20, 10, prior=bg.Prior(**own))
    assert result.verdict["acceptable"] > 0.95
    assert (result.decision["class"], codes(result)) == ("undecided", ["posterior-conflict"])


@pytest.mark.parametrize("f_ratio", [0.01, 1, 70])
def test_a_reasonable_prior_raises_no_conflict(f_ratio):
    prior = bg.Prior(sd_error=bg.LogNormal.between(0.3, 3))
    assert "posterior-conflict" not in codes(
        bg.compare(bg.Study.from_anova(30, 2, f_ratio, 1), prior=prior, engine="exact")
    )
