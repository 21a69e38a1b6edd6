"""The importance sampler on designs with many terms, and what follows where it is not sound."""

import numpy as np
import pytest
from designs import gauge_levels, indicators, study_of, usual_terms
from scipy import special

import bayesgauge as bg
from bayesgauge.analysis.assessment import Withheld
from bayesgauge.bayes.exact import sampler
from bayesgauge.bayes.exact.engine import exact_posterior
from bayesgauge.bayes.exact.warping import Warp
from bayesgauge.core.data.study import anova_of
from bayesgauge.core.findings import PointsTooFew
from bayesgauge.core.numerics.points import even_points

pytestmark = pytest.mark.slow

LEVELS = np.array([0.025, 0.5, 0.975])


def gauge_study(factors, units=10, **options):
    levels = gauge_levels(factors, units)
    return study_of(usual_terms(levels), levels, {"unit": 6}, **options)


def by_gibbs_sampling(study, chains, sweeps):
    """Draws under flat-sd, shaped (chain, sweep), from nothing but indicators and the definitions.

    Each sweep draws μ and all effects given the variances, and then moves each variance twice by
    Metropolis's rule: with its effects held, and with its effects over their SD held.
    """
    rng, y, z = np.random.default_rng(0), study.data.values, indicators(study)
    del z["var_error"]
    design, names = study.data.design, list(z)
    sizes = {name: y.size / z[name].shape[1] for name in names}
    in_unit_row = [term.variance for term in design.containing(design.by_name["unit"])[1:]]
    columns = np.column_stack([*z.values(), np.ones(y.size)])
    term_of_column = np.repeat(np.arange(len(names)), [z[name].shape[1] for name in names])

    def log_prior(v):  # of the logs of the variances, in which 1/σ²_e is flat
        theta_of_units = v["var_error"] + sum(sizes[name] * v[name] for name in in_unit_row)
        flat = [name for name in names if name != "var_unit"]
        of_flat = sum(np.log(v[x] / (v[x] + v["var_error"] / sizes[x])) / 2 for x in flat)
        return of_flat + np.log(v["var_unit"] / theta_of_units)

    def move(name, log_ratio_of_likelihoods):
        factor = np.exp(rng.standard_normal(chains) * rng.choice([0.3, 2.0]))
        moved = variances | {name: variances[name] * factor}
        log_ratio = log_ratio_of_likelihoods(factor) + log_prior(moved) - log_prior(variances)
        factor = np.where(np.log(rng.random(chains)) < log_ratio, factor, 1)
        variances[name] = variances[name] * factor
        return factor

    def with_effects_held(name, effects):
        squares = np.square(effects).sum(axis=1) / variances[name]
        move(name, lambda k: -(effects.shape[1] * np.log(k) + squares * (1 / k - 1)) / 2)

    variances, kept = {name: np.ones(chains) for name in design.variances}, []
    for _ in range(sweeps):
        of_effects = np.column_stack([1 / variances[name] for name in names])[:, term_of_column]
        precision = columns.T @ columns / variances["var_error"][:, None, None]
        np.einsum("cii->ci", precision)[:, :-1] += of_effects
        noise = np.linalg.cholesky(precision) @ rng.standard_normal((chains, columns.shape[1], 1))
        right = (columns.T @ y / variances["var_error"][:, None])[..., None] + noise
        drawn = np.linalg.solve(precision, right)[..., 0]
        residuals = y - drawn @ columns.T
        with_effects_held("var_error", residuals)
        for place, name in enumerate(names):
            effects = drawn[:, :-1][:, term_of_column == place]
            with_effects_held(name, effects)
            part = effects @ z[name].T

            def gain(k, part=part, before=residuals):
                after = before - (np.sqrt(k) - 1)[:, None] * part
                return (before**2 - after**2).sum(axis=1) / (2 * variances["var_error"])

            residuals = residuals - (np.sqrt(move(name, gain)) - 1)[:, None] * part
        kept.append(dict(variances))
    return {name: np.column_stack([each[name] for each in kept]) for name in design.variances}


@pytest.mark.exhaustive
def test_four_factors_with_gaps_have_the_posterior_of_a_dense_gibbs_sampler():
    study, chains = gauge_study(4, units=3, missing=0.2), 32
    posterior = exact_posterior(anova_of(study)[None], bg.Prior("flat-sd"))
    precision = posterior.precision(0)
    assert precision.sound
    for name, draws in by_gibbs_sampling(study, chains, sweeps=900).items():
        by_chain = (draws[:, 200:] <= posterior.quantiles(name, LEVELS)[..., None]).mean(axis=-1)
        of_gibbs = by_chain.std(axis=1, ddof=1) / np.sqrt(chains)
        gaps = abs(by_chain.mean(axis=1) - LEVELS) / np.hypot(of_gibbs, precision.error)
        assert gaps.max() < 4, name


@pytest.mark.parametrize("prior", ["flat-sd", "reference", "half-t"])
@pytest.mark.parametrize("with_history", [False, True])
def test_most_of_six_factors_points_count(prior, with_history):
    study, history = gauge_study(6), []
    if with_history:
        earlier = bg.Previous(gauge_study(6, seed=1), other_operators=True)
        history = earlier.evidence(study.data.design)
    precision = exact_posterior(anova_of(study)[None], bg.Prior(prior), history).precision(0)
    assert precision.effective_sample_size > sampler.POINTS / 4


def test_a_warp_finds_a_density_and_keeps_its_integral():
    def density(u):
        return u**2 * (1 - u) ** 9 / special.beta(3, 10)

    uniforms = even_points(4096, 1)[0]
    values, log_density = Warp.fitted(uniforms, density(uniforms) / uniforms.size)(uniforms)
    weights = density(values) / np.exp(log_density)
    assert weights.mean() == pytest.approx(1, abs=2 / np.sqrt(uniforms.size) * weights.std())
    assert weights.std() < density(uniforms).std() / 2


@pytest.fixture
def without_adaptation(monkeypatch):
    """Points that are truly poor: under this prior, only adaptation serves five factors."""
    monkeypatch.setattr(sampler, "MOST_PILOTS", 0)
    return {"study": gauge_study(5), "prior": "inverse-gamma"}


def test_poor_points_say_so_and_withhold_the_verdict(without_adaptation):
    study, prior = without_adaptation.values()
    assessment = bg.compare(study, prior=prior, engine="exact")._assessment
    assert any(isinstance(finding, PointsTooFew) for finding in assessment.findings)
    assert Withheld.NOT_CONVERGED in assessment.decision.withheld


def test_poor_points_neither_judge_nor_replace_the_draws_of_nuts(without_adaptation):
    study, prior = without_adaptation.values()
    result = bg.compare(study, prior=prior, progressbar=False)
    assert result.diagnostics["agrees_with_exact"] is None
    assert not result._assessment.decision.withheld
    share = float((result.datatree["posterior"]["pct_rr"] > 30).mean())
    assert result.verdict["unacceptable"] == pytest.approx(share)
