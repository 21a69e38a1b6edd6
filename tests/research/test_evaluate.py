import numpy as np
import pytest
from matplotlib import pyplot
from scipy import stats

import bayesgauge as bg
from bayesgauge.core.design.parameters import PARAMETERS

PAPER = ["6x16", "8x12", "12x8", "24x4", "32x3", "48x2"]


def pick(found, measure, **where):
    return found[measure].sel(where).squeeze().values


@pytest.mark.parametrize("estimator", ["anova", "nanova", "ml"])
def test_moments_match_the_closed_forms_infinite_ones_too(estimator):
    plans, var_unit = [(2, 2), (3, 2), (4, 2), (5, 2), (6, 10), (3, 500)], np.array([0, 0.5, 50])
    found = bg.evaluate(plans, var_unit, 2, estimators=[estimator], methods=[])
    a, r = np.array(plans).T[..., None]
    for name in ("var_unit", "var_error", "rho"):
        expected = bg.theory.moments(name, estimator, a, r, var_unit, 2)
        for measure, values in (
            ("bias", expected.bias),
            ("se", expected.se),
            ("rmse", expected.mse**0.5),
        ):
            np.testing.assert_allclose(
                pick(found, measure, parameter=name), values, rtol=1e-3, atol=1e-4
            )


def test_exact_intervals_miss_equally_on_each_side():
    names = [
        name
        for name, row in PARAMETERS.items()
        if row.base in ("mu", "var_error", "rho") and not row.needs_limits
    ]
    found = bg.evaluate(
        ["2x2", "10x3", "3x1000"],
        [0.1, 1e6],
        ci_prob=0.9,
        parameters=names,
        estimators=[],
        methods=["exact"],
    )
    for measure in ("miss_high", "miss_low"):
        np.testing.assert_allclose(found[measure], 0.05, atol=1e-4)
    width = 20 / stats.chi2.ppf(0.05, 20) - 20 / stats.chi2.ppf(0.95, 20)
    np.testing.assert_allclose(
        pick(found, "width", parameter="var_error", plan="10x3"), width, rtol=1e-5
    )


@pytest.mark.parametrize("level", [0.9, 0.95])
@pytest.mark.parametrize(
    "grid", [(PAPER, 0.5, [1, 0.5, 0.1]), (["10x3", "5x6"], [1, 3, 10, 100, 1000], 1)]
)
def test_the_headline_intervals_cover_within_a_point(grid, level):
    headline = {"var_unit": "mls", "var_total": "mls", "var_error": "exact", "rho": "exact"}
    found = bg.evaluate(
        *grid, ci_prob=level, parameters=list(headline), estimators=[], methods=["mls", "exact"]
    )
    for name, method in headline.items():
        np.testing.assert_allclose(
            pick(found, "coverage", parameter=name, method=method), level, atol=0.01
        )


def test_how_often_a_method_is_undefined():
    options = {"parameters": ["var_unit"], "estimators": [], "methods": ["log-wald"]}
    plain = bg.evaluate("6x16", 0.5, **options)
    assert plain["undefined"].item() == pytest.approx(bg.theory.prob_boundary(6, 16, 0.5), abs=1e-5)
    assert plain["width"].item() == np.inf
    paper = bg.evaluate("6x16", 0.5, ci_prob=0.9, condition={"log-wald": 0.01}, **options)
    assert paper["undefined"].item() == pytest.approx(
        bg.theory.prob_var_unit_below(0.01, 6, 16, 0.5, 1), abs=1e-5
    )
    assert paper["coverage"].item() == pytest.approx(0.903, abs=0.003)  # the paper's Table 5
    # The width is heavy-tailed, so its reference is a simulation whose error is known.
    rng = np.random.default_rng(0)
    error = rng.chisquare(90, 2_000_000) / 90
    unit = (9 * rng.chisquare(5, error.size) / 6 - error) / 16
    unit, error = unit[unit > 0.01], error[unit > 0.01]
    se = np.sqrt((2 * (unit + error / 16) ** 2 + 2 * error**2 / (256 * 15)) / 6)
    widths = 2 * unit * np.sinh(stats.norm.ppf(0.95) * se / unit)
    assert paper["width"].item() == pytest.approx(widths.mean(), abs=4 * stats.sem(widths))


@pytest.mark.slow
def test_simulate_agrees_within_its_monte_carlo_error():
    grid, options = (
        (["8x4"], [0.3, 5], 2),
        {"max_sd_error": 1.2, "min_rho": 0.5, "condition": {"log-wald": 0.3}},
    )
    exact, found = bg.evaluate(*grid, **options), bg.simulate(*grid, replications=2000, **options)
    compared = 0
    for measure in (
        "bias",
        "coverage",
        "miss_high",
        "miss_low",
        "width",
        "se",
        "rmse",
        "size",
        "power",
    ):
        error = found[f"{measure}_mcse"]
        if measure in ("coverage", "miss_high", "miss_low", "size", "power"):
            error = np.sqrt(exact[measure] * (1 - exact[measure]).clip(0) / 2000) + 2e-4
        z = ((found[measure] - exact[measure]) / error).where(np.isfinite(exact[measure])).values
        compared += np.isfinite(z).sum()
        assert np.nanmax(np.abs(z)) < 4.5, measure
    assert compared > 900


def test_a_users_method_is_evaluated_if_it_respects_units():
    def shrunk(s):
        return {"var_error": s.ss_error / (s.df_error + 2)}

    found = bg.evaluate("10x3", 1, 3, parameters="var_error", estimators=[shrunk], methods=[])
    assert [found["bias"].item(), found["rmse"].item()] == pytest.approx(
        [-3 * 2 / 22, 3 * (2 / 22) ** 0.5], rel=1e-5
    )
    with pytest.raises(bg.InputError, match="'floored' does not respect a change of units"):
        bg.evaluate(
            "10x3", 1, estimators={"floored": lambda s: {"var_error": np.maximum(s.ms_error, 0.01)}}
        )


@pytest.mark.parametrize(
    ("arguments", "options", "cause"),
    [
        (("1x5", 1), {}, "at least 2 units"),
        (("5x1", 1), {}, "more than once"),
        (("ten", 1), {}, "not a plan"),
        (("5x2", -1), {}, "var_unit must be at least 0"),
        (("5x2", 1, 0), {}, "var_error must be above"),
        (([], 1), {}, "plan"),
        (("5x2", 1), {"methods": {"backwards": lambda s, p: {"rho": (2, 1)}}}, "Swap them"),
        (("5x2+1x1", 1), {}, "Use simulate"),
        (("5x2", 1), {"methods": ["bootstrap"]}, "Choose from: exact"),
        (("5x2", 1), {"prior": bg.Prior(sd_unit=bg.HalfT(1))}, "fixed scale"),
    ],
)
def test_impossible_scenarios(arguments, options, cause):
    with pytest.raises(bg.InputError, match=cause):
        bg.evaluate(*arguments, **options)


@pytest.mark.slow
@pytest.mark.parametrize(
    "make",
    [
        lambda: bg.evaluate(["5x2", "9x3"], [1, 2], estimators=[], methods=["mls", "wald"]),
        lambda: bg.simulate("5x2+1x1", 1, replications=50, methods=["mls"]),
        lambda: bg.plan(12, 20),
    ],
)
def test_results_save_load_and_plot(make, tmp_path):
    found = make()
    bg.save(found, tmp_path / "r.nc")
    loaded = bg.load(tmp_path / "r.nc")
    assert loaded.identical(found)
    figure = bg.plot(loaded)
    figure.canvas.draw()
    assert figure.axes[0].has_data()
    pyplot.close(figure)
