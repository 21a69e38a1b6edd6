"""The one-way model under NUTS."""

import calibration
import numpy as np
import pytest
from known import ONE_WAY, RAGGED, RAIL, codes, dense_log_likelihood, readings, simulated
from matplotlib import pyplot
from matplotlib.text import Text

import bayesgauge as bg
from bayesgauge.bayes import compat
from bayesgauge.bayes.draws import Draws
from bayesgauge.bayes.exact.one_way.quadrature import Quadrature
from bayesgauge.bayes.posterior import agreement

pytestmark = ONE_WAY


def assert_standard(result):
    diagnostics = result.diagnostics
    assert (diagnostics["divergences"], diagnostics["agrees_with_exact"]) == (0, True)
    assert diagnostics["r_hat"] <= 1.01
    assert diagnostics["ess_bulk"] >= 1000


@pytest.mark.parametrize("units", [3, 10, 1000])
@pytest.mark.parametrize("rho", [0, 1, 1e8])
def test_the_standard_is_met(units, rho):
    assert_standard(bg.compare(simulated(units, 3, rho)))


@pytest.mark.parametrize(("n", "too_large"), [(100, 1.5), (2000, 1.5), (2000, 2)])
def test_the_standard_is_met_with_a_stale_baseline(n, too_large):
    assert_standard(bg.compare(simulated(rho=24), history=[bg.Baseline(n=n, sd=5 * too_large)]))


@pytest.mark.parametrize("prior", ["half-t", "half-normal", "inverse-gamma", "uniform-icc"])
def test_priors_and_mixed_history_on_unbalanced_data(prior):
    history = [
        bg.Datasheet((2, 4), doubt=0),
        bg.Previous(bg.Study.from_array(np.multiply(RAIL, 1.2)), shares="all"),
    ]
    assert_standard(bg.compare(bg.Study.from_array(RAGGED), prior=prior, history=history))


@pytest.mark.parametrize(
    "rows",
    [[[1, 3], [3, 1], [2, 2]], [[1], [4, 6], [8, 9, 11]]],
    ids=["equal means", "no two alike"],
)
def test_degenerate_designs(rows):
    assert_standard(bg.compare(bg.Study.from_array(rows)))


def test_a_short_run_says_so():
    result = bg.compare(simulated(), draws=20)
    assert "sampling-short" in codes(result)
    assert result.decision["class"] == "undecided"


def test_the_check_against_the_exact_posterior_can_fail():
    exact = Quadrature(simulated().stats[None], bg.Prior())
    draws = {k: x.reshape(4, -1) for k, x in exact.draw(0, 6000, np.random.default_rng(0)).items()}
    assert agreement(Draws(draws), exact)[0]
    assert not agreement(Draws(draws | {"var_error": 1.05 * draws["var_error"]}), exact)[0]


def test_units_origin_and_order_change_no_ratio():
    y = readings().round(2)
    changed = [y * 1e-9, y * 1e9, y + 1e6, y[::-1, ::-1]]
    first, *others = (
        bg.compare(bg.Study.from_array(rows)).table.sel(parameter=["rho", "pct_rr"])
        for rows in (y, *changed)
    )
    for other in others:
        for name in ("estimate", "interval"):
            np.testing.assert_allclose(other[name], first[name], rtol=1e-6)


def test_the_seed_decides_the_draws_and_not_the_verdict():
    one, again, other = (bg.compare(simulated(), random_seed=seed) for seed in (1, 1, 2))
    assert one.datatree.identical(again.datatree)
    assert not one.table.equals(other.table)
    assert one.verdict == other.verdict


@pytest.mark.exhaustive
def test_calibration():
    assert calibration.uniformity(calibration.ranks("pymc", 40, True, draws=200)).min() > 1e-3


@pytest.mark.filterwarnings("ignore:.*could not link to a BLAS")
def test_build_model_is_a_plain_model_with_the_right_likelihood():
    model = bg.build_model(bg.Study.from_array(RAGGED))
    assert {rv.name for rv in model.observed_RVs} == {"ss_error", "ss_unit_means", "group_mean"}
    outputs = model.replace_rvs_by_values([model[name] for name in ("mu", "var_unit", "var_error")])
    function = model.compile_fn(
        [model.observedlogp, *outputs], inputs=model.value_vars, mode="FAST_COMPILE"
    )
    ones = {v.name: np.ones([1] * v.ndim) for v in model.value_vars}
    points = [function({k: np.asarray(z * x) for k, x in ones.items()}) for z in (-1.0, 0.3, 2.0)]
    gaps = [logp - dense_log_likelihood(RAGGED, *parameters) for logp, *parameters in points]
    assert np.ptp(gaps) < 1e-4


# ArviZ's own warnings: about Pareto k on six units, and its calls to Matplotlib and NumPy.
@pytest.mark.filterwarnings("ignore:::arviz", "ignore:::arviz_stats", "ignore:::arviz_plots")
@pytest.mark.parametrize("engine", ["pymc", "exact"])
def test_arviz_accepts_the_result_and_its_file(engine, tmp_path):
    az = compat.arviz()
    result = bg.compare(bg.Study.from_array(RAIL, labels=["063", *"abcde"]), engine=engine)
    result.save(tmp_path / "r.nc")
    for idata in (result.idata, az.from_netcdf(tmp_path / "r.nc")):
        assert "true_value[063]" in az.summary(idata).index
        assert az.loo(idata, pointwise=True).pareto_k.size == 6
    az.plot_trace(result.idata, var_names=["rho", "mu"])
    lines = [line.get_ydata() for ax in pyplot.gcf().axes for line in ax.lines]
    assert any(np.array_equal(y, result.datatree["posterior/rho"][0]) for y in lines)
    az.plot_forest(result.idata, var_names=["true_value"])
    texts = [text.get_text() for text in pyplot.gcf().findobj(Text)]
    assert any("063" in text for text in texts)
    pyplot.close("all")


def test_progress_goes_to_standard_error_on_request(capsys, monkeypatch):
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("TERM", "xterm")
    bg.compare(simulated(), draws=50)
    assert tuple(capsys.readouterr()) == ("", "")
    bg.compare(simulated(), draws=50, progressbar=True)
    assert "Sampling 4 chains of 50 draws" in capsys.readouterr().err
