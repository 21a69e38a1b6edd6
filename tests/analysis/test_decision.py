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
    assert ("is open" in decision["sentence"]) == (found == "undecided")


def test_rule_thresholds_and_certainty_can_be_changed():
    assert gauge(17, thresholds={"pct_rr": (50, 25)}).decision["class"] == "acceptable"
    assert gauge(9, certainty=0.6).decision["class"] == "acceptable"
    by_ptr = gauge(5, rule="ptr", tolerance=10).decision
    assert by_ptr["class"] == "unacceptable"
    assert "PTR is over 0.3" in by_ptr["sentence"]
    assert "by AIAG %R&R it is acceptable" in by_ptr["disagreement"][0]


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


@pytest.mark.parametrize("engine", ["exact", "none"])
@pytest.mark.parametrize(
    ("pct_rr", "units", "at_worst", "first_said"),
    [
        (5, 30, "acceptable", "under 10"),
        (9, 30, "marginal", "under 30"),
        (17, 30, "marginal", "10 to 30"),
        (29, 30, "unacceptable", "over 10"),
        (60, 30, "unacceptable", "over 30"),
        (20, 3, "unacceptable", "cannot tell"),
    ],
)
def test_what_is_settled_comes_first(pct_rr, units, at_worst, first_said, engine):
    study = bg.Study.from_anova(units, 3, 1 + 3 * ((100 / pct_rr) ** 2 - 1), 1)
    decision = bg.compare(study, engine=engine).decision
    assert decision["at_worst"] == at_worst
    assert first_said in decision["sentence"].split(";")[0]


def test_at_worst_follows_the_certainty_and_the_rule():
    under_30 = 1 - gauge(26).verdict["unacceptable"]
    assert gauge(26, certainty=under_30 - 0.001).decision["at_worst"] == "marginal"
    assert gauge(26, certainty=under_30 + 0.001).decision["at_worst"] == "unacceptable"
    by_snr = gauge(32, rule="snr").decision  # SNR 2.96, where more is better
    assert (by_snr["class"], by_snr["at_worst"]) == ("undecided", "marginal")
    assert "shown to be over 2" in by_snr["sentence"]


def test_a_withheld_verdict_has_no_worst_class():
    assert gauge(17, lsl=70, rule="ptr").decision["at_worst"] is None
