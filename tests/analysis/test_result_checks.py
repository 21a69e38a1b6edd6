import pytest
from known import codes, gauge

import bayesgauge as bg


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
