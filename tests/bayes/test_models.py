"""The shelf of models, users' own, and draws from elsewhere."""

from pathlib import Path

import bayesgauge_models
import numpy as np
import pytest
from known import RAGGED, RAIL, codes, estimate, interval, readings, simulated
from scipy import integrate, stats

import bayesgauge as bg
from bayesgauge.bayes.models import find_model

LATENT, STUDENT, ROUNDED = (
    pytest.mark.xdist_group(name) for name in ("latent", "student-t", "rounded")
)


@LATENT
@pytest.mark.parametrize(
    "study", [bg.Study.from_array(RAGGED), simulated(rho=0), simulated(rho=1e6)]
)
def test_latent_agrees_with_the_exact_posterior(study):
    result = bg.compare(study, model="latent")
    assert result.diagnostics["agrees_with_exact"]
    assert "sampling-short" not in codes(result)
    ours, exact = (
        r.datatree["posterior/true_value"] for r in (result, bg.compare(study, engine="exact"))
    )
    spread = exact.std(("chain", "draw"))
    assert (abs(ours.mean(("chain", "draw")) - exact.mean(("chain", "draw"))) < 0.15 * spread).all()


@pytest.mark.exhaustive
@LATENT
def test_a_copied_file_and_a_callable_give_the_full_comparison(tmp_path, monkeypatch):
    # A user's model is compiled, and only the same machine code gives the very same draws.
    monkeypatch.setattr("bayesgauge.bayes.nuts.compiled.write_tape", lambda *_: None)
    mine = tmp_path / "mine.py"
    mine.write_bytes(Path(bayesgauge_models.__file__).with_name("latent.py").read_bytes())
    study = bg.Study.from_array(RAIL)
    built_in = bg.compare(study, model="latent", usl=200)

    def build(study):
        from bayesgauge_models import latent

        return latent.build(study, bg.Prior(), [])

    for model in (mine, build):
        assert bg.compare(study, model=model, usl=200).table.equals(built_in.table)
    with pytest.raises(bg.InputError, match="would ignore the history"):
        bg.compare(study, model=build, history=[bg.Baseline(n=9, sd=20)])


@pytest.mark.xdist_group("plain")
def test_a_plain_pymc_model_with_standard_deviations():
    def build(study):
        import pymc as pm

        with pm.Model() as model:
            sd_unit, sd_error = pm.HalfNormal("sd_unit", 50), pm.HalfNormal("sd_error", 10)
            true = pm.Normal(
                "true_value",
                pm.Normal("mu", 66, 1000),
                sd_unit,
                shape=study.units,
                initval=np.mean(RAIL, axis=1),
            )
            pm.Normal("y", true[study.data.unit], sd_error, observed=study.data.values)
        return model

    study = bg.Study.from_array(RAIL)
    result = bg.compare(study, model=build)
    exact = bg.compare(
        study, prior=bg.Prior(sd_unit=bg.HalfNormal(50), sd_error=bg.HalfNormal(10)), engine="exact"
    )
    assert estimate(result, "pct_rr", "bayes") == pytest.approx(
        estimate(exact, "pct_rr", "bayes"), rel=0.05
    )
    assert result.datatree["posterior/true_value"].dims == ("chain", "draw", "unit")
    assert result.prior is None


@STUDENT
def test_student_t_recovers_the_error_despite_a_gross_outlier():
    y = readings(30, 3)
    clean = bg.Study.from_array(y).stats.ms_error ** 0.5
    y[4, 1] += 40
    result = bg.compare(
        bg.Study.from_array(y), model="student-t", history=[bg.Baseline(n=50, sd=5)]
    )
    assert estimate(result, "sd_error", "reml") > 4
    assert estimate(result, "sd_error", "bayes") == pytest.approx(clean, rel=0.15)
    (notice,) = (n for n in result.warnings if n.code == "readings-discounted")
    assert 'part "5", trial 2' in notice.message
    assert "sampling-short" not in codes(result)
    assert result.datatree["log_likelihood/y"].mean(("chain", "draw")).values.argmin() == 13


@pytest.mark.parametrize("nu", [2, 5, 50])
def test_student_t_sd_error_holds_68_percent(nu):
    from bayesgauge_models.student_t import t_scale

    assert stats.t.cdf(1 / t_scale(1.0, nu), nu) == pytest.approx(stats.norm.cdf(1), abs=3e-4)


@pytest.mark.exhaustive
@ROUNDED
def test_rounded_recovers_the_error_where_the_normal_model_is_biased():
    result = bg.compare(
        bg.Study.from_array(2 * np.round(readings(100, 5) / 2)), model="rounded", draws=500
    )
    low, high = interval(result, "sd_error", "bayes")
    assert low < 1 < high
    assert interval(result, "sd_error", "exact")[0] > 1
    assert result.to_dict()["study"]["resolution"] == 2
    assert not (result.datatree["posterior_predictive/y"].values % 2).any()


@ROUNDED
def test_rounded_bounds_the_error_when_every_repeat_ties():
    values = np.array([3, 11, 7, 20, 14, 1, 9, 16, 5, 12])
    result = bg.compare(bg.Study.from_array(np.column_stack([values] * 3)), model="rounded")
    assert {"prior-replaced", "rounding-excluded"} <= set(codes(result))
    assert "sampling-short" not in codes(result)
    assert np.isnan(estimate(result, "rho", "reml"))
    # With σ_u far above the step, a unit's likelihood is the chance that three readings tie.
    sd, t = np.linspace(1e-3, 0.6, 600), np.linspace(-3, 3, 6001)[:, None]
    tie = integrate.trapezoid(
        (stats.norm.cdf((0.5 - t) / sd) - stats.norm.cdf((-0.5 - t) / sd)) ** 3, t, axis=0
    )
    mass = np.cumsum(tie**10 * stats.norm.pdf(sd))
    assert estimate(result, "sd_error", "bayes") == pytest.approx(
        np.interp(0.5, mass / mass[-1], sd), rel=0.1
    )


@ROUNDED
def test_rounding_alone_can_withhold_a_pass():
    values = np.array([3, 4, 6, 5, 2, 5, 4, 7, 3, 4] * 3)
    result = bg.compare(
        bg.Study.from_array(np.column_stack([values] * 3)), model="rounded", draws=500
    )
    assert result.verdict["acceptable"] > 0.95
    assert result.decision["class"] == "undecided"


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("x = 1", "no function `build"),
        ("def build(study) pass", "SyntaxError"),
        ("def build(study): return 1 / 0", "ZeroDivisionError"),
        ("def build(study): return 3", "must return a pm.Model"),
        (
            "import pymc as pm\ndef build(study):\n with pm.Model() as m: pm.Normal('mu'); "
            "pm.HalfNormal('tau')\n return m",
            "no scalar variable var_unit or sd_unit; it has mu, tau",
        ),
    ],
)
def test_a_bad_model_file(source, cause, tmp_path):
    (tmp_path / "mine.py").write_text(source)
    with pytest.raises(bg.InputError, match=cause):
        bg.compare(simulated(), model=tmp_path / "mine.py")


@pytest.mark.parametrize(
    ("study", "options", "cause"),
    [
        (simulated(), {"model": "robust"}, "Choose from: one-way"),
        (simulated(), {"model": "absent.py"}, "does not exist"),
        (simulated(), {"model": "rounded"}, "--resolution"),
        (simulated(), {"model": "student-t", "engine": "exact"}, "only the normal model"),
        (simulated(2000), {"model": "latent"}, "at most 5,000 readings"),
        (bg.Study.from_anova(5, 2, 9, 1), {"model": "latent"}, "only an ANOVA table"),
        (
            bg.Study.from_array([[1, 1, 1], [4, 4, 5], [7, 7, 7]]),
            {"model": "student-t"},
            "repeats tie",
        ),
    ],
)
def test_what_a_model_cannot_do_is_refused(study, options, cause):
    with pytest.raises(bg.InputError, match=cause):
        bg.compare(study, **options)


def test_draws_from_elsewhere_give_the_full_comparison():
    study = bg.Study.from_array(RAIL)
    ours = bg.compare(study, engine="exact", usl=200)
    draws = ours.datatree["posterior"].to_dataset()[["mu", "sd_unit", "sd_error"]]
    names = {"mu": "Intercept", "sd_unit": "1|part_sigma", "sd_error": "sigma"}
    for posterior, var_names in ((ours.idata, None), (draws.rename(names), names)):
        result = bg.compare(study, posterior=posterior, var_names=var_names, usl=200)
        rho = (draws["sd_unit"] / draws["sd_error"]).values ** 2
        assert interval(result, "rho", "bayes") == pytest.approx(np.quantile(rho, [0.025, 0.975]))
        assert result.verdict["acceptable"] == pytest.approx((rho > 99).mean())
        assert "Given: 4 × 1,000 draws" in repr(result)
    with pytest.raises(
        bg.InputError, match=r"neither var_unit nor sd_unit; it has Intercept, 1\|part_sigma"
    ):
        bg.compare(study, posterior=draws.rename(names))
    swapped = bg.compare(
        study, posterior=draws, var_names={"sd_unit": "sd_error", "sd_error": "sd_unit"}
    )
    assert ("posterior-conflict" in codes(swapped), swapped.decision["class"]) == (
        True,
        "undecided",
    )
    with pytest.raises(bg.InputError, match="built in"):
        bg.compare(study, posterior=draws, prior="half-t")


def test_a_model_is_not_taken_for_the_built_in_one_of_its_name():
    def rounded(study): ...

    assert (find_model("rounded").rounding, find_model(rounded).rounding) == (True, False)


def test_rounded_and_student_t_compare_the_same_in_any_unit():
    from bayesgauge_models import rounded, student_t

    gaps = []
    for unit in (1, 1000):
        study = bg.Study.from_array(unit * np.array(RAIL))
        draws = {"true_value": unit * np.mean(RAIL, axis=1)[None, None], "nu": np.array([[1e9]])}
        draws["var_error"] = np.array([[16.0 * unit**2]])
        gaps.append(
            rounded.log_likelihood(study, draws, unit) - student_t.log_likelihood(study, draws)
        )
    np.testing.assert_allclose(*gaps, atol=1e-5)
    assert np.abs(gaps[0]).max() < 0.01  # with a fine step and normal tails, they are one model
