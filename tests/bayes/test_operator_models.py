"""Both engines on crossed and nested studies."""

import numpy as np
import pytest
from calibration import uniformity
from known import (
    DESIGNS,
    codes,
    crossed_readings,
    dense_covariance,
    dense_deviance,
    estimate,
    with_operators,
)
from operators import ranks
from scipy import stats

import bayesgauge as bg
from bayesgauge.bayes import compat
from bayesgauge.bayes.priors import PRIORS

pytestmark = pytest.mark.slow

CROSSED = pytest.mark.xdist_group("crossed")


def meets_the_standard(result):
    found = result.diagnostics
    return (
        found["agrees_with_exact"]
        and not found["divergences"]
        and found["r_hat"] <= 1.01
        and found["ess_bulk"] >= 1000
    )


@CROSSED
@pytest.mark.parametrize(
    ("shape", "sds", "missing", "prior"),
    [
        ((10, 3, 3), (5, 1, 0.5, 1), 0, "reference"),
        ((5, 2, 2), (1000, 0, 0, 1), 0, "reference"),
        ((8, 6, 2), (0, 3, 0, 1), 0.33, "reference"),
        *(((6, 3, 2), (5, 1, 0.5, 1), 0.2, name) for name in PRIORS[1:]),
    ],
)
def test_nuts_on_a_crossed_study(shape, sds, missing, prior):
    study = bg.Study.from_array(crossed_readings(shape, sds, missing=missing))
    assert meets_the_standard(bg.compare(study, prior=prior))


@pytest.mark.xdist_group("nested")
def test_nuts_on_a_nested_study_with_history():
    history = [bg.Baseline(n=300, sd=6), bg.Datasheet((0.5, 2))]
    assert meets_the_standard(bg.compare(with_operators("nested gaps"), history=history))


@pytest.mark.exhaustive
@pytest.mark.parametrize("nested", [False, True])
def test_calibration_of_the_exact_engine(nested):
    assert uniformity(ranks("exact", 60, nested)).min() > 1e-3


@pytest.mark.parametrize("design", ["gaps", "no repeats", "nested gaps"])
def test_the_exact_engine_against_importance_sampling_from_the_prior(design):
    study, rng = with_operators(design), np.random.default_rng(0)
    medians = {name: 4.0 if name == "sd_unit" else 1.0 for name in study.sds}
    prior = bg.Prior(**{name: bg.LogNormal(x, 0.4) for name, x in medians.items()})
    baseline = bg.Baseline(n=12, sd=5, doubt=0, one_operator=True)
    drawn = {f"var{k[2:]}": (x * rng.lognormal(0, 0.4, 3000)) ** 2 for k, x in medians.items()}
    deviance = np.array(
        [dense_deviance(study, {k: x[i] for k, x in drawn.items()}, True) for i in range(3000)]
    )
    seen = sum(drawn.values()) - drawn["var_operator"]
    weights = np.exp((deviance.min() - deviance) / 2) * stats.chi2.pdf(25, 11, scale=seen / 11)
    weights /= weights.sum()
    result = bg.compare(study, prior=prior, history=baseline, engine="exact")
    for name, values in drawn.items():
        below = weights[values < estimate(result, name, "bayes")].sum()
        assert below == pytest.approx(0.5, abs=2 * (weights @ weights) ** 0.5)


@pytest.mark.parametrize("design", DESIGNS)
def test_the_groups_of_draws(design):
    study = with_operators(design)
    result = bg.compare(study, engine="exact", prior="half-t")
    posterior, data = result.datatree["posterior"].to_dataset(), study.data
    assert list(posterior["operator_bias"]["operator"]) == ["A", "B", "C"]
    assert list(posterior["true_value"]["unit"]) == list(data.labels)
    one, rows = posterior.isel(chain=0, draw=0), data.unit == 1
    variances = {k: float(one[k]) for k in ("var_unit", "var_interaction", "var_error") if k in one}
    means = float(one["mu"]) + one["operator_bias"].values[data.operator[rows]]
    expected = stats.multivariate_normal(means, dense_covariance(study, variances, rows)).logpdf(
        data.values[rows]
    )
    assert result.datatree["log_likelihood"]["y"].values[0, 0, 1] == pytest.approx(expected)
    for group, centre in (("posterior_predictive", data.values), ("prior_predictive", study.mean)):
        predicted = result.datatree[group]["y"].values.reshape(-1, study.readings)
        assert (np.abs(np.median(predicted, axis=0) - centre) < 3 * predicted.std(axis=0)).all()
    assert (
        "operator_bias[B]"
        in compat.arviz().summary(result.idata, var_names=["operator_bias"]).index
    )


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("design", ["gaps", "no repeats", "nested gaps"])
def test_the_textbook_model_is_the_textbooks(design):
    import pytensor

    study, rng = with_operators(design), np.random.default_rng(0)
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        model = bg.build_model(study, model="textbook", prior="half-t")
        pm = compat.pymc()
        sds = dict(zip(study.sds, rng.uniform(0.7, 1.5, 4), strict=False))
        drawn = pm.draw(pm.do(model, sds | {"mu": 0.0})["y"], 3000, random_seed=0)
    expected = dense_covariance(study, {f"var{k[2:]}": x**2 for k, x in sds.items()})
    assert np.cov(drawn.T) == pytest.approx(expected, abs=5 * expected.max() * (2 / 3000) ** 0.5)


@pytest.mark.xdist_group("robust with operators")
def test_student_t_sees_through_an_outlier():
    values = crossed_readings((8, 3, 3))
    clean = bg.compare(bg.Study.from_array(values), engine="exact").summary()
    values[2, 1, 0] += 40
    result = bg.compare(bg.Study.from_array(values), model="student-t")
    assert "readings-discounted" in codes(result)
    assert "sampling-short" not in codes(result)
    for name, row in clean.iterrows():
        assert row["credible_lower"] < result.summary()["median"][name] < row["credible_upper"]


def by_hand(study):
    pm = compat.pymc()
    with pm.Model() as model:
        pm.Normal(
            "y", pm.Flat("mu"), pm.HalfNormal("sd_error") + pm.HalfNormal("sd_unit"), observed=0
        )
    return model


def on_the_scaffold(study):
    with compat.pymc().Model():
        bg.Scaffold(study).variances()


@pytest.mark.parametrize(
    "model", ["one-way", "latent", "rounded", "nested", by_hand, on_the_scaffold]
)
def test_a_model_of_another_design_says_so(model):
    with pytest.raises(bg.InputError, match="studies only, and this one is crossed"):
        bg.compare(with_operators(), model=model)


def test_a_prior_for_a_component_that_is_not_there():
    with pytest.raises(bg.InputError, match="no sd_interaction"):
        bg.compare(with_operators("nested"), prior=bg.Prior(sd_interaction=bg.HalfNormal(1)))


def test_draws_from_elsewhere():
    study = with_operators()
    ours = bg.compare(study, engine="exact")
    theirs = ours.datatree["posterior"].to_dataset()[study.sds]
    given = bg.compare(study, posterior=theirs, usl=80)
    assert estimate(given, "pct_rr", "bayes") == pytest.approx(
        estimate(ours, "pct_rr", "bayes"), rel=0.03
    )
    assert "posterior-conflict" not in codes(given)
    assert "posterior-conflict" in codes(bg.compare(study, posterior=theirs * 10))
    with pytest.raises(bg.InputError, match="operator_bias"):
        bg.compare(study, posterior=theirs, fixed_operators=True)
