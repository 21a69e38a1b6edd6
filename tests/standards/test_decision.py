"""The checks, the verdict and the next step. σ is 1 unless said, so Cg is the tolerance over 30."""

import math

import numpy as np
import pytest
from standards_cases import assessed, codes, one_standard, readings, several_standards

import bayesgauge as bg
from bayesgauge.analysis.standards.next_step import assurance
from bayesgauge.core.standards.requirement import Requirement
from bayesgauge.core.standards.study import linearity_study, type1_study


def outcome(result):
    return result.decision.customary, result.decision.verdict, result.next_step.action


@pytest.mark.parametrize(
    ("bias", "tolerance", "expected"),
    [
        (0.1, 70, ("pass", "acceptable", "nothing")),
        (0.1, 50, ("pass", "undecided", "more-readings")),
        (5.0, 70, ("fail", "unacceptable", "adjust-bias")),
        (0.1, 25, ("fail", "unacceptable", "improve-repeatability")),
        (0.3, 41, ("fail", "undecided", "more-readings")),
        (0.1, None, ("pass", "undecided", "give-tolerance")),
        (1.0, None, ("fail", "undecided", "adjust-bias")),
        (500.0, 70, ("fail", "undecided", "see-warnings")),
    ],
)
def test_the_customary_word_the_verdict_and_the_next_step(bias, tolerance, expected):
    assert outcome(assessed(one_standard(25, bias), tolerance)) == expected


def test_the_next_step_says_what_it_would_take():
    assert assessed(one_standard(25, 5.0), 70).next_step.cgk_adjusted == pytest.approx(7 / 3)
    assert assessed(one_standard(25, 0.1), 25).next_step.sd_needed == pytest.approx(2.4 / 3.99)


def test_assurance_matches_simulated_futures_of_a_normal_mean():
    """The margin is N(0.8, 1), and a further observation of it has the variance 1/3."""
    rng = np.random.default_rng(0)
    observed = rng.normal(rng.normal(0.8, 1, 100_000), 3**-0.5)
    decided = np.abs((0.8 + 3 * observed) / 4) / 0.5 >= 1.644854
    assert assurance(0.788145, 0.25, 0.95) == pytest.approx(decided.mean(), abs=4 * 0.5 / 316)


def test_an_uncertain_certificate_calls_for_a_better_standard():
    result = assessed(one_standard(50, 0.1), 65, reference_sd=2.0)
    assert outcome(result) == ("pass", "undecided", "better-standard")
    assert codes(result) == ["uncertain-reference"]


def test_without_a_reference_cg_can_condemn_but_not_approve():
    study = type1_study(readings(25, 100, 1))
    good, bad = assessed(study, 90), assessed(study, 20)
    assert good.table.parameters == ["sd_error", "cg"]
    assert good.table.estimate("cg", "classical") == pytest.approx(3)
    assert outcome(good) == (None, "undecided", "give-reference")
    assert outcome(bad) == ("fail", "unacceptable", "improve-repeatability")


def test_without_a_posterior_the_confidence_interval_decides():
    verdicts = [assessed(one_standard(), x, engine="none").decision.verdict for x in (70, 45, 25)]
    assert verdicts == ["acceptable", "undecided", "unacceptable"]


def test_the_worst_of_many_small_biases_does_not_condemn_a_gauge():
    """The biases scatter as they would by chance if all were 0, when Cgk would be 1.4."""
    result = assessed(several_standards(readings(10, 0, 0.5), each=4), 42)
    assert result.decision.probability < 0.05
    assert (result.decision.verdict, result.decision.withheld) == (
        "undecided",
        ["worst-bias-leans"],
    )


def test_a_limit_on_the_bias_judges_a_line_that_aiags_rule_fails():
    study = several_standards([0.02, 0.03, 0.04], sd=0.01)
    assert assessed(study).decision.customary == "fail"
    loose, tight = (assessed(study, requirement=Requirement(max_bias=x)) for x in (0.1, 0.02))
    assert outcome(loose) == ("pass", "acceptable", "nothing")
    assert outcome(tight) == ("fail", "unacceptable", "adjust-bias")


def test_readings_that_all_tie_get_indices_from_the_step_and_no_interval():
    result = assessed(type1_study(np.full(25, 6.001)), 0.06, 6.002, resolution=0.001)
    sd = 0.001 / math.sqrt(12)
    assert result.table.estimate("cgk", "classical") == pytest.approx(0.005 / (3 * sd))
    assert np.isnan(result.table.intervals).all()
    assert outcome(result) == ("pass", "undecided", "finer-step")
    assert codes(result) == ["readings-tie"]


def test_a_step_that_had_to_be_assumed_passes_nothing():
    result = assessed(type1_study(np.full(25, 6.005)), 0.06, 6.005)
    assert (result.repeatability.step, result.decision.customary) == (0.001, None)
    tied = linearity_study(np.repeat([2.01, 4.01, 6.01], 10), np.repeat([2.0, 4, 6], 10))
    assert assessed(tied, 1).repeatability.step == 0.01


def test_readings_that_nearly_tie_leave_the_bias_uncertain_by_their_rounding():
    result = assessed(type1_study(np.r_[np.full(24, 6.0), 6.001, np.full(25, 6.0)]), 0.06, 6.0)
    assert result.table.estimate("sd_error", "classical") == pytest.approx(0.001 / math.sqrt(12))
    for method in ("classical", "bayes"):
        assert result.table.interval("bias", method).high > 0.0005
    assert codes(result) == ["coarse-resolution"]


@pytest.mark.parametrize(("tolerance", "verdict"), [(20, "acceptable"), (19, "undecided")])
def test_a_step_over_a_twentieth_of_the_tolerance_is_never_approved(tolerance, verdict):
    result = assessed(one_standard(200, sd=0.3), tolerance, resolution=1, certainty=0.9)
    assert (result.decision.probability > 0.9, result.decision.verdict) == (True, verdict)


def test_a_finer_step_is_not_the_advice_for_a_gauge_that_is_noisy_too():
    assert assessed(one_standard(), 10, resolution=1).next_step.action == "improve-repeatability"


def test_history_in_conflict_cannot_decide_the_verdict():
    stale = bg.Evidence("previous", "earlier", 0.0, 0.3**2, 500, doubt=0.0)
    result = assessed(one_standard(), 40, history=[stale])
    assert result.decision.probability > 0.99
    assert (codes(result), result.decision.withheld) == (["history-conflict"], ["suspect-history"])


def test_a_prior_in_other_units_cannot_either():
    result = assessed(one_standard(), 30, prior=bg.Prior(sd_error=bg.HalfNormal(0.001)))
    assert result.decision.withheld == ["contradicts-readings"]


def test_drift_and_a_wild_reading_are_found():
    noise = readings(25, 100, 1)
    (drift,) = assessed(type1_study(noise + np.linspace(0, 6, 25)), 90, 103).findings
    slope = np.polyfit(np.arange(25), noise, 1)[0]
    assert (drift.code, drift.change) == ("drift", pytest.approx(6 + 24 * slope))
    (wild,) = assessed(type1_study(np.insert(noise, 12, 108)), 90, 100).findings
    assert [(x.value, x.trial) for x in wild.worst] == [(108, 13)]


@pytest.mark.parametrize(
    ("sds", "expected"),
    [
        ([1, 1.1, 0.9, 1, 1], []),
        ([1, 1.5, 2, 2.5, 3], ["error-varies-with-size"]),
        ([1, 4], ["error-varies-with-size"]),
        ([1, 3, 1], ["unequal-repeatability"]),
    ],
)
def test_repeatability_that_differs_between_standards(sds, expected):
    assert codes(assessed(several_standards([0.0] * len(sds), 15, sds))) == expected


def test_a_bent_line_is_pointed_out():
    assert "not-linear" in codes(assessed(several_standards([0, 2, 0])))
