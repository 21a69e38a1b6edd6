"""Priors from PyMC, PreliZ and SciPy, against a brute-force grid of SciPy's own densities."""

import re
import warnings

import numpy as np
import pytest
from known import RAGGED, RAIL, brute_posterior, estimate, interval
from scipy import stats

import bayesgauge as bg
from bayesgauge.bayes import compat

pytestmark = pytest.mark.slow

pm = compat.pymc()
P = [0.025, 0.5, 0.975]


@pytest.fixture(scope="module")
def pz():
    with warnings.catch_warnings(action="ignore"):
        import preliz
    return preliz


class Gapped:
    """Uniform on (1, 3) or on (5, 6), with even odds."""

    def logpdf(self, x):
        return np.logaddexp(stats.uniform(1, 2).logpdf(x), stats.uniform(5, 1).logpdf(x))


class RootOf:
    """The distribution of the square root of a SciPy variable."""

    def __init__(self, variance):
        self.variance = variance

    def logpdf(self, x):
        return self.variance.logpdf(x**2) + np.log(2 * x)

    def cdf(self, x):
        return self.variance.cdf(x**2)


PAIRS = {
    "gamma": (lambda pz: pm.Gamma.dist(3, 2), stats.gamma(3, scale=0.5)),
    "wall": (lambda pz: pm.Uniform.dist(0, 3.5), stats.uniform(0, 3.5)),
    "far from the data": (lambda pz: pm.Uniform.dist(20, 30), stats.uniform(20, 10)),
    "truncated": (
        lambda pz: pm.Truncated.dist(pm.Normal.dist(2, 1), lower=0),
        stats.truncnorm(-2, 99, 2),
    ),
    "gap": (
        lambda pz: pm.Mixture.dist([0.5, 0.5], [pm.Uniform.dist(1, 3), pm.Uniform.dist(5, 6)]),
        Gapped(),
    ),
    "root": (
        lambda pz: pm.math.sqrt(pm.InverseGamma.dist(3, 20)),
        RootOf(stats.invgamma(3, scale=20)),
    ),
    "preliz": (lambda pz: pz.Weibull(1.5, 3), stats.weibull_min(1.5, scale=3)),
    "scipy": (lambda pz: stats.expon(scale=0.4), stats.expon(scale=0.4)),
}

# A row of the grid stands for half a step either way, so the last one stops that short of a wall.
ERRORS = {"wall": (2, 3.5**2 / 1.0013), "far from the data": (400, 900), "gap": (1, 36)}


@pytest.mark.parametrize("name", PAIRS)
def test_the_exact_engine_and_a_saved_result(name, pz, tmp_path):
    make, law = PAIRS[name]
    prior = bg.Prior(sd_unit=bg.HalfNormal(30), sd_error=make(pz))
    history = bg.Baseline(n=400, sd=30)

    def density(u, e):
        held = 0.8 * stats.chi2.pdf(900, 399, scale=(u + e) / 399) * 900
        sds = stats.norm(scale=30).logpdf(np.sqrt(u)) + law.logpdf(np.sqrt(e))
        return sds - np.log(u * e) / 2 + np.log(held + 0.1)

    u, e, mass = brute_posterior(RAGGED, density, (1e-2, 3e4), ERRORS.get(name, (1, 1000)))
    study = bg.Study.from_array(RAGGED)
    result = bg.compare(study, prior=prior, history=history, engine="exact")
    for parameter, values in (("sd_unit", np.sqrt(u)), ("sd_error", np.sqrt(e))):
        low, high = interval(result, parameter, "bayes")
        quantiles = [low, estimate(result, parameter, "bayes"), high]
        assert [mass[values < x].sum() for x in quantiles] == pytest.approx(P, abs=0.005)
    result.save(tmp_path / "r.nc")
    result.report(tmp_path / "r.html")
    loaded = bg.load(tmp_path / "r.nc")
    assert (loaded.prior, repr(loaded)) == (prior, repr(result))
    again = bg.compare(study, prior=loaded.prior, history=history, engine="exact")
    assert again.table.equals(result.table)


@pytest.mark.parametrize("name", [name for name in PAIRS if name != "gap"])
def test_the_quantiles_that_nuts_moves_through(name, pz):
    make, law = PAIRS[name]
    scores = np.linspace(-4, 4, 33)
    quantiles = np.exp(bg.Prior(sd_error=make(pz)).sd_error.log_quantiles(scores))
    assert stats.norm.ppf(law.cdf(quantiles)) == pytest.approx(scores, abs=0.01)


@pytest.mark.parametrize(
    ("make", "law"),
    [
        (lambda: 1 / pm.math.sqrt(pm.Gamma.dist(3, 2)), RootOf(stats.invgamma(3, scale=2))),
        (lambda: pm.math.exp(pm.Normal.dist(0, 0.5)), stats.lognorm(0.5)),
        (lambda: abs(pm.Normal.dist(1, 1)), stats.foldnorm(1)),
        (lambda: pm.HalfNormal.dist(3) / 1000, stats.halfnorm(scale=0.003)),
    ],
    ids=["from a precision", "exponential", "folded", "other units"],
)
def test_a_function_of_a_pymc_distribution(make, law):
    scores, prior = np.linspace(-4, 4, 33), bg.Prior(sd_error=make())
    quantiles = np.exp(prior.sd_error.log_quantiles(scores))
    assert stats.norm.ppf(law.cdf(quantiles)) == pytest.approx(scores, abs=0.01)
    assert re.search(r"a function of (Gamma|Normal|HalfNormal) \(about", str(prior))


def test_prior_draws_follow_it():
    prior = bg.Prior(sd_error=pm.Gamma.dist(3, 2))
    draws = bg.compare(bg.Study.from_array(RAIL), prior=prior, engine="exact").datatree["prior"]
    assert stats.kstest(draws["sd_error"].values[0], stats.gamma(3, scale=0.5).cdf).pvalue > 1e-3


def test_batches_simulations_and_plans_take_it():
    ours, theirs = (bg.Prior(sd_error=sd) for sd in (bg.HalfNormal(3), pm.HalfNormal.dist(3)))
    studies = [bg.Study.from_array(np.multiply(RAIL, k)) for k in (1, 0.5)]
    for job in (
        lambda prior: bg.compare_many(studies, prior=prior, usl=150).summary()["ptr_median"],
        lambda prior: bg.simulate("6x3", 9, replications=4, methods=["bayes"], prior=prior)[
            "width"
        ],
        lambda prior: bg.compare(studies[0], prior=prior, engine="exact").summary()["median"],
    ):
        np.testing.assert_allclose(job(theirs), job(ours), rtol=0.02)


@pytest.mark.xdist_group("tabulated")
@pytest.mark.parametrize("name", ["gamma", "wall", "preliz"])
def test_pymc_agrees(name, pz):
    result = bg.compare(bg.Study.from_array(RAGGED), prior=bg.Prior(sd_error=PAIRS[name][0](pz)))
    assert (result.diagnostics["divergences"], result.diagnostics["agrees_with_exact"]) == (0, True)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda pz: pm.Normal.dist(100, 1), "mass below zero"),
        (lambda pz: pm.Uniform.dist(-1e-6, 5), "mass below zero"),
        (lambda pz: pz.Normal(5, 1), "mass below zero"),
        (lambda pz: pm.Poisson.dist(3), "discrete"),
        (lambda pz: pz.Poisson(3), "discrete"),
        (lambda pz: pz.Gamma(), "parameters fixed"),
        (lambda pz: pm.Gamma.dist([1, 2], 1), "several dimensions"),
        (lambda pz: pm.HalfNormal.dist(pm.Exponential.dist(1)), "parameters are random"),
        (lambda pz: pm.HalfFlat.dist(), "must be a HalfT"),
        (lambda pz: pm.Censored.dist(pm.Exponential.dist(1), None, 1), "integrates to 0.63"),
        (lambda pz: pm.HalfNormal.dist() + pm.HalfNormal.dist(), "cannot derive. Use one"),
        (lambda pz: pm.math.sin(pm.HalfNormal.dist()), "cannot derive. Use one"),
        (lambda pz: pm.math.log(pm.Gamma.dist(3, 2)), "mass below zero"),
        (lambda pz: pm.math.sqrt(pm.Normal.dist()), "integrates to 0.5 "),
        # SciPy's invgamma(0.001, scale=0.001).cdf(exp(260)) is 0.234.
        (lambda pz: pm.math.sqrt(pm.InverseGamma.dist(0.001, 0.001)), "integrates to 0.234"),
    ],
)
def test_what_cannot_be_a_prior_is_refused(make, cause, pz):
    with pytest.raises(bg.InputError, match=cause):
        bg.Prior(sd_error=make(pz))


def test_a_pymc_prior_is_printed_with_its_own_quantiles():
    low, middle, high = stats.halfcauchy(scale=0.3).ppf([0.025, 0.5, 0.975])
    printed = str(bg.Prior(sd_error=pm.HalfCauchy.dist(0.3)))
    assert f"about {middle:.2g}; 95% from {low:.2g} to {high:.2g}" in printed
