"""The exact posterior against closed forms, brute force and NUTS."""

import numpy as np
import pytest
from scipy import integrate, stats
from standards_cases import assessed, method, one_standard, several_standards

import bayesgauge as bg
from bayesgauge.analysis.standards.pipeline import assess
from bayesgauge.analysis.standards.problem import pose
from bayesgauge.core.standards.requirement import Requirement
from bayesgauge.core.standards.study import Stated

P = np.array([0.5, 0.025, 0.975])


def posterior_of(assessment, name):
    row = assessment.table.side_by_side(name)
    return np.array([row.median, *row.credible])


def earlier(sd, df, doubt=0.0, weight=1.0):
    return bg.Evidence("previous", "earlier", 0.0, sd**2, df, weight, doubt)


@pytest.mark.parametrize("count", [2, 3, 9, 25, 5000])
def test_one_bias_is_students_t_and_the_variance_inverse_chi_squared(count):
    result, df = assessed(one_standard(count, bias=0.3), tolerance=60), count - 1
    bias = stats.t(df, 0.3, count**-0.5)
    assert bias.cdf(posterior_of(result, "bias")) == pytest.approx(P, abs=2e-5)
    worst = posterior_of(result, "worst_bias")
    assert bias.cdf(worst) - bias.cdf(-worst) == pytest.approx(P, abs=5e-5)
    assert stats.chi2.sf(df / posterior_of(result, "sd_error") ** 2, df) == pytest.approx(
        P, abs=2e-5
    )
    assert stats.chi2.cdf(df * (posterior_of(result, "cg") / 2) ** 2, df) == pytest.approx(
        P, abs=2e-5
    )


@pytest.mark.parametrize(("bias", "tolerance"), [(3, 80), (3, 1000), (30, 100), (3, 30)])
def test_cgk_is_noncentral_t_where_the_sign_of_the_bias_is_sure(bias, tolerance):
    """Cgk ≥ c if (z + 3c√n)/(s/σ) ≤ √n (0.1 T − d)/s, and the left side is noncentral t."""
    result = assessed(one_standard(25, bias), tolerance)
    cgk = posterior_of(result, "cgk")
    above = stats.nct.cdf(5 * (0.1 * tolerance - bias), 24, 3 * cgk * 5)
    assert 1 - above == pytest.approx(P, abs=5e-5)
    reaches = stats.nct.cdf(5 * (0.1 * tolerance - bias), 24, 3 * 1.33 * 5)
    assert result.decision.probability == pytest.approx(np.nan_to_num(reaches), abs=5e-5)


def test_several_standards_with_certificates_agree_with_brute_force():
    biases, sizes, draws = np.array([0.5, -0.1, 0.0, -0.7]), np.array([4, 12, 6, 9]), 400_000
    study = several_standards(biases, sizes)
    result = assessed(study, 55, reference_sd=0.3, requirement=Requirement(max_bias=1.4))
    rng = np.random.default_rng(1)
    sd = np.sqrt(27 / rng.chisquare(27, draws))
    true = biases + sd[:, None] * rng.standard_normal((draws, 4)) / np.sqrt(sizes)
    true += rng.normal(0, 0.3, (draws, 4))
    slope, intercept = np.polyfit(study.references, true.T, 1, w=np.sqrt(sizes))
    worst = np.abs(true).max(axis=1)
    cgk = (5.5 - worst) / (3 * sd)
    error = 4 * 0.5 / np.sqrt(draws)
    drawn = {"slope": slope, "intercept": intercept, "pct_linearity": 100 * np.abs(slope)}
    for name, values in (drawn | {"worst_bias": worst, "cgk": cgk}).items():
        below = (values[:, None] <= posterior_of(result, name)).mean(axis=0)
        assert below == pytest.approx(P, abs=error), name
    for row, values in zip(result.standards, true.T, strict=True):
        assert np.mean(values <= row.bias.credible.high) == pytest.approx(0.975, abs=error)
    criteria = result.decision.criteria
    assert criteria["cgk"].probability == pytest.approx(np.mean(cgk >= 1.33), abs=error)
    assert criteria["worst_bias"].probability == pytest.approx(np.mean(worst <= 1.4), abs=error)
    both = np.mean((cgk >= 1.33) & (worst <= 1.4))
    assert result.decision.probability == pytest.approx(both, abs=error)
    served = (0.1 * result.least_tolerance.certain - worst) / (3 * sd) >= 1.33
    assert served.mean() == pytest.approx(0.95, abs=error)


@pytest.mark.parametrize(("sd", "df"), [(0.8, 40), (1.0, 1e6), (30.0, 5000), (1e-3, 3)])
def test_trusted_history_pools_with_the_study(sd, df):
    result = assessed(one_standard(25, 0.3), 60, history=[earlier(sd, 2 * df, weight=0.5)])
    total = 24 + df
    pooled = (24 + df * sd**2) / total
    quantiles = posterior_of(result, "sd_error")
    assert stats.chi2.sf(total * pooled / quantiles**2, total) == pytest.approx(P, abs=1e-4)
    bias = stats.t(total, 0.3, np.sqrt(pooled / 25))
    assert bias.cdf(posterior_of(result, "bias")) == pytest.approx(P, abs=1e-4)


@pytest.mark.parametrize(("sd", "df"), [(0.9, 30), (0.7, 3000), (0.2, 50)])
def test_doubted_history_gives_the_mixture_of_trusting_it_and_ignoring_it(sd, df):
    """If it holds, log(m/s²) is the log of an F variable. If not, its density is 1/2."""
    study = one_standard(25, 0.3)
    held = 0.8 * stats.f.pdf(sd**2, df, 24) * sd**2
    holds = held / (held + 0.2 / 2)
    doubted, trusted = (assessed(study, 42, history=[earlier(sd, df, x)]) for x in (0.2, 0.0))
    ignored = assessed(study, 42)
    assert doubted.history.holds == pytest.approx([holds], abs=3e-4)
    mixture = holds * trusted.decision.probability + (1 - holds) * ignored.decision.probability
    assert doubted.decision.probability == pytest.approx(mixture, abs=3e-4)
    assert doubted.table.interval("cgk", "bayes-study-only") == ignored.table.interval(
        "cgk", "bayes"
    )


@pytest.mark.parametrize(
    ("prior", "density"),
    [
        (bg.Prior("half-normal"), stats.halfnorm.pdf),
        (bg.Prior(sd_error=bg.LogNormal(1.3, 0.1)), stats.lognorm(0.1, scale=1.3).pdf),
        (bg.Prior(sd_error=stats.uniform(0.9, 0.3)), stats.uniform(0.9, 0.3).pdf),
    ],
)
def test_a_proper_prior_agrees_with_direct_integration(prior, density):
    def mass_below(limit):
        def posterior(sd):
            return density(sd) * sd**-9 * np.exp(-9 / (2 * sd**2))

        return integrate.quad(posterior, 0.1, limit, points=[0.9, min(1.2, limit)])[0]

    quantiles = posterior_of(assessed(one_standard(10), 60, prior=prior), "sd_error")
    assert np.array(list(map(mass_below, quantiles))) / mass_below(12) == pytest.approx(P, abs=5e-4)


def test_a_stack_gives_what_each_study_does_alone():
    cases = [(0.0, 1.0, 40, 0.0), (2e-6, 1e-6, 1e-3, 1e-6), (-50.0, 3.0, 300, 9.0)]
    problems = [
        pose(one_standard(25, bias, sd), Stated(bg.Limits(tolerance=width), reference_sd=u))
        for bias, sd, width, u in cases
    ]
    for problem, together in zip(problems, assess(problems, method())[0], strict=True):
        (alone,), _ = assess([problem], method())
        np.testing.assert_allclose(together.table.intervals, alone.table.intervals, rtol=1e-9)
        assert together.decision.probability == pytest.approx(alone.decision.probability)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("study", "options"),
    [
        (one_standard(25, 0.3), {}),
        (one_standard(6, 0.3), {"prior": bg.Prior("half-t")}),
        (
            several_standards([0.5, -0.1, -0.7], [4, 12, 6]),
            {"reference_sd": 0.3, "history": [earlier(0.8, 40, doubt=0.2)]},
        ),
    ],
)
def test_nuts_agrees_with_the_exact_posterior(study, options):
    exact = assessed(study, 55, **options)
    stated = Stated(bg.Limits(tolerance=55), reference_sd=options.get("reference_sd"))
    problem = pose(study, stated, options.get("history", ()))
    (sampled,), draws = assess([problem], method(options.get("prior"), engine="pymc"))
    assert sampled.diagnostics.meet_standard
    assert sampled.diagnostics.agrees_with_exact
    assert sampled.decision.probability == exact.decision.probability
    error = 4 * np.sqrt(P * (1 - P) / sampled.diagnostics.ess_bulk)
    worst = np.abs(draws.values["bias"]).max(axis=-1)
    for name, values in {
        "worst_bias": worst,
        "cgk": (5.5 - worst) / 3 / draws.values["sd_error"],
    }.items():
        below = (values.reshape(-1, 1) <= posterior_of(exact, name)).mean(axis=0)
        assert (np.abs(below - P) < error).all(), name
        assert sampled.table.estimate(name, "bayes") == pytest.approx(np.median(values))
