import numpy as np
import pytest
from known import RAIL, codes, estimate, gauge
from scipy import stats

import bayesgauge as bg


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
