import numpy as np
import pytest
from known import RAIL
from scipy import stats

import bayesgauge as bg
from bayesgauge.bayes.priors import PRIORS
from bayesgauge.bayes.sd_priors import parse_sd_prior

LAWS = [
    (bg.HalfNormal(2), stats.halfnorm(scale=2).cdf),
    (bg.HalfCauchy(2), stats.halfcauchy(scale=2).cdf),
    (bg.HalfT(2, 5), lambda x: 2 * stats.t.cdf(x / 2, 5) - 1),
    (bg.InverseGamma(2, 4), lambda x: stats.invgamma.cdf(x**2, 2, scale=8)),
    (bg.LogNormal(2, 0.5), stats.lognorm(0.5, scale=2).cdf),
]


@pytest.mark.slow
@pytest.mark.parametrize(("prior", "cdf"), LAWS, ids=[prior.family for prior, _ in LAWS])
def test_prior_draws_follow_the_prior_and_it_survives_saving(prior, cdf, tmp_path):
    whole = bg.Prior(sd_error=prior)
    bg.compare(bg.Study.from_array(RAIL), prior=whole, engine="exact", draws=10).save(
        tmp_path / "r.nc"
    )
    loaded = bg.load(tmp_path / "r.nc")
    assert stats.kstest(loaded.datatree["prior/sd_error"].values[0], cdf).pvalue > 1e-3
    assert loaded.datatree["prior_predictive/y"].shape == (1, 1000, 18)
    assert loaded.prior.sd_error == prior == parse_sd_prior(str(prior))
    assert loaded.prior.sd_unit.scale == pytest.approx(2.5 * np.std(RAIL, ddof=1))
    assert "half-t(scale=59.11, nu=3)" in repr(loaded)


def test_a_range_gets_the_probability_asked_for():
    prior = bg.LogNormal.between(1, 3, 0.8)
    assert stats.lognorm(prior.sigma, scale=prior.median).cdf([1, 3]) == pytest.approx([0.1, 0.9])


def test_an_improper_prior_has_no_draws():
    assert "prior" not in bg.compare(bg.Study.from_array(RAIL), engine="exact").datatree.children


def test_sensitivity_repeats_the_analysis_under_each_prior():
    study, options = (
        bg.Study.from_array(RAIL),
        {"engine": "exact", "history": [bg.Baseline(n=20, sd=30)]},
    )
    table = bg.compare(study, sensitivity=True, **options).sensitivity()
    assert (*table.index, "flat-sd") == PRIORS  # which is the reference prior here
    for name in table.index:
        alone = bg.compare(study, prior=name, **options)
        assert table.loc[name, "pct_rr"] == pytest.approx(alone.summary().loc["pct_rr", "median"])
        assert table.loc[name, "marginal"] == pytest.approx(alone.verdict["marginal"])


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: bg.HalfNormal(-1), "scale must be above"),
        (lambda: bg.Prior("flat"), "Choose from: reference"),
        (lambda: bg.Prior("reference", sd_unit=bg.HalfT(1)), "neither can be"),
        (lambda: bg.Prior(sd_unit=0.5), "must be a HalfT"),
        (lambda: parse_sd_prior("gamma(1)"), "not a prior"),
        (lambda: parse_sd_prior("half-t(size=1)"), "not a prior"),
    ],
)
def test_bad_priors(make, cause):
    with pytest.raises(bg.InputError, match=cause):
        make()
