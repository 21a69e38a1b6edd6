"""A user's model is compiled by PyTensor, and its code is checked without false alarms."""

import numpy as np
import pytest
from known import RAIL, codes
from scipy import special

import bayesgauge as bg
from bayesgauge.bayes import compat

pm = compat.pymc()
import pytensor.tensor as pt  # noqa: E402

from bayesgauge.bayes.nuts import cache, compiled  # noqa: E402
from bayesgauge.bayes.nuts.graphs import Graphs  # noqa: E402
from bayesgauge.bayes.nuts.self_check import Evaluation, Reference  # noqa: E402

pytestmark = [
    pytest.mark.xdist_group("user models"),
    pytest.mark.filterwarnings("ignore:.*could not link to a BLAS"),
]
STUDY = bg.Study.from_array(RAIL)


def awkward(study):
    """One model with everything that is hard to compute or to store, since each costs a compile."""
    with pm.Model(coords={"pair": [(i, "a") for i in range(study.units)]}) as model:
        sd_unit, sd_error = pm.Uniform("sd_unit", 0, 200), pm.HalfNormal("sd_error", 10)
        mu = pm.Normal("mu", 66, 1000)
        true = pm.Normal("true_value", mu, sd_unit, dims="pair", initval=np.mean(RAIL, axis=1))
        pm.Normal("y", true[study.data.unit], sd_error, observed=study.data.values)

        pm.Deterministic("largest", pm.math.logsumexp(true / 0.01))
        cube = true.reshape((3, 2))[:, :, None] * np.array([100.0, 200.0])
        pm.Deterministic("by_hand", pt.log(pt.exp(cube).sum(axis=0)))
        pm.Deterministic("cancels", (true - true.mean()).sum())
        pm.Deterministic("root", pt.sqrt(mu - 66))
        pm.Deterministic("rho", sd_unit / sd_error)
        pm.Deterministic("effect", true - mu, dims="pair")

        # Beyond 0.71 the exponential overflows, unless the logarithm is cancelled.
        free = pm.Normal("free")
        pm.Potential("zero", pt.log(1 + pt.exp(1000 * free)) - pm.math.log1pexp(1000 * free))
    return model


@pytest.fixture(scope="module")
def result():
    return bg.compare(STUDY, model=awkward, draws=1000)


@pytest.fixture(scope="module")
def posterior(result):
    return result.datatree["posterior"]


def test_recorded_variables_do_not_overflow(posterior):
    true = posterior["true_value"].values
    np.testing.assert_allclose(posterior["largest"], special.logsumexp(true / 0.01, axis=-1))
    cube = true.reshape(4, -1, 3, 2, 1) * [100, 200]
    np.testing.assert_allclose(posterior["by_hand"], special.logsumexp(cube, axis=2))


def test_the_density_does_not_overflow(result, posterior):
    assert result.diagnostics["divergences"] == 0
    assert (posterior["free"] > 1).mean() == pytest.approx(0.159, abs=0.04)


def test_a_variable_that_is_not_finite_is_named(result):
    (notice,) = (each for each in result.warnings if each.code == "variable-not-finite")
    assert 'values for "root" in some draws' in notice.message


def test_its_rho_and_its_tuples_are_kept_and_saved(result, tmp_path):
    result.save(tmp_path / "r.nc")
    loaded = bg.load(tmp_path / "r.nc")
    posterior = loaded.datatree["posterior"]
    ratio = posterior["sd_unit"] / posterior["sd_error"]
    np.testing.assert_allclose(posterior["model_rho"], ratio)
    np.testing.assert_allclose(posterior["rho"], ratio**2)
    assert posterior["effect"]["pair"].values.tolist() == [f"{i}, a" for i in range(6)]
    assert "variable-renamed" in codes(loaded)


def test_a_mean_that_is_not_finite_is_refused(result, monkeypatch):
    evaluate = compiled.CompiledModel.evaluate

    def with_one_overflow(self, points):
        variables = evaluate(self, points)
        variables["mu"][:, 5:6] = np.inf
        return variables

    monkeypatch.setattr(compiled.CompiledModel, "evaluate", with_one_overflow)
    with pytest.raises(bg.InputError, match="mu is infinite or NaN"):
        bg.compare(STUDY, model=awkward, draws=20)


def in_metres(with_prior, noise=1e-5):
    """Readings near 25 mm, so the log density at the start is about −(0.025/noise)²."""
    readings = 0.025 + noise * np.array([-1.0, 0.2, 1.3])
    with pm.Model() as model:
        mu, sd = pm.Flat("mu"), pm.Data("noise", noise)
        for name in ("sd_unit", "sd_error"):
            pm.Deterministic(name, sd)
        pm.Normal("y", mu, sd, observed=pm.Data("readings", readings))
        other = pm.Normal("other")
        if with_prior:
            pm.Potential("prior", -(other**2))
    return model


def test_code_that_lacks_a_prior_is_caught_in_metres(monkeypatch):
    wrong = compiled.CompiledModel(in_metres(with_prior=False), list).code
    monkeypatch.setattr(cache, "load", lambda *_, **__: wrong)
    with pytest.raises(bg.InputError, match="cannot be trusted"):
        compiled.CompiledModel(in_metres(with_prior=True), list)


def test_what_rounding_hides_at_the_start_is_caught_at_the_draws(monkeypatch):
    wrong = compiled.CompiledModel(in_metres(with_prior=False, noise=1e-9), list).code
    monkeypatch.setattr(cache, "load", lambda *_, **__: wrong)
    model = in_metres(with_prior=True, noise=1e-9)
    compiled.CompiledModel(model, list)  # which passes the check at the start
    with pytest.raises(bg.InputError, match="cannot be trusted"):
        bg.compare(STUDY, model=lambda study: model, draws=50)


def test_even_the_simplest_model_of_a_user_is_not_taped():
    assert not compiled.CompiledModel(in_metres(with_prior=False), list).taped
    assert compiled.CompiledModel(in_metres(with_prior=False), list, built_in=True).taped


@pytest.mark.parametrize(
    ("spoil", "confirmed"),
    [
        (lambda right, x: right, True),
        (lambda right, x: right._replace(log_density=right.log_density + 7), True),
        (lambda right, x: right._replace(log_density=right.log_density + x / 100), False),
        (lambda right, x: right._replace(log_density=np.nan), False),
        (lambda right, x: right._replace(log_density=max(right.log_density, -9)), False),
        (lambda right, x: right._replace(gradient=1.01 * right.gradient), False),
        (lambda right, x: right._replace(variables=right.variables | {"var_error": 0 * x}), False),
        (lambda right, x: right._replace(variables=right.variables | {"x": x + np.inf}), False),
        (lambda right, x: right._replace(variables={}), False),
    ],
    ids=[
        *("right", "a constant", "a slope", "NaN", "no wall", "gradient"),
        *("a tiny variance", "overflow", "no variables"),
    ],
)
def test_what_the_check_lets_pass(spoil, confirmed):
    with pm.Model() as model:
        x = pm.Flat("x")
        variance = pm.Deterministic("var_error", 1e-18 * pt.exp(x))
        pm.Potential("density", pt.switch(x < 3, -(x**2) / 2, -np.inf))

    def by_hand(x):
        variables = {"x": x, "var_error": 1e-18 * np.exp(x)}
        return Evaluation(-(x**2) / 2 if x < 3 else -np.inf, np.array([-x]), variables)

    reference = Reference(Graphs.of(model, [x, variance]), [np.zeros(())], ["x", "var_error"])
    points = np.array([[-1.0], [0.5], [2.0], [4.0]])
    evaluations = [spoil(by_hand(value), value) for value in points[:, 0]]
    assert reference.confirms(points, evaluations) == confirmed
