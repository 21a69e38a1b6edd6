import pytest
from known import codes, crossed_readings, gauge

import bayesgauge as bg
from bayesgauge.core.design.parameters import PARAMETERS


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


@pytest.mark.parametrize(
    ("name", "sds"), [("sd_operator", (8, 2, 0, 1)), ("sd_interaction", (8, 0, 0.6, 1))]
)
def test_a_prior_that_denies_what_the_operators_did_gives_no_verdict(name, sds):
    study = bg.Study.from_array(crossed_readings((12, 4, 10), sds))
    tight, fair = (
        bg.compare(study, prior=bg.Prior(**{name: bg.HalfNormal(scale)}), engine="exact")
        for scale in (0.01, 2)
    )
    (conflict,) = (x for x in tight.warnings if x.code == "posterior-conflict")
    assert PARAMETERS[name].label in conflict.message
    assert tight.decision["at_worst"] is None
    assert "posterior-conflict" not in codes(fair)
