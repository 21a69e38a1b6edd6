"""`simulate` with operators, against closed forms and against `compare` on the same readings."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from known import ONE_WAY, binomial_error
from scipy import stats

import bayesgauge as bg
from bayesgauge.research import drawing

pytestmark = pytest.mark.slow

TRUTH = {"var_unit": 9, "var_operator": 0.6, "var_interaction": 0.3}
LIGHT = {"estimators": ["anova"], "methods": ["exact"]}


def within_error(found, measure, expected):
    return bool((abs(found[measure] - expected) < 4 * found[f"{measure}_mcse"]).all())


def gaussian(rng, size):
    return rng.standard_normal(size)


@pytest.mark.parametrize("effects", ["normal", gaussian], ids=["mean squares", "readings"])
def test_anova_has_the_moments_of_its_chi_squares(effects):
    found = bg.simulate("6x4x2", **TRUTH, effects=effects, replications=20_000, **LIGHT).squeeze()
    assert within_error(found.sel(parameter=[*TRUTH, "var_error", "mu"]), "bias", 0)
    interaction = 1 + 2 * 0.3
    variance = 2 * (interaction + 12 * 0.6) ** 2 / 3 + 2 * interaction**2 / 15
    assert within_error(found.sel(parameter="var_operator"), "se", np.sqrt(variance) / 12)
    assert within_error(found.sel(parameter="var_error"), "coverage", 0.95)
    power = stats.f.sf(stats.f.ppf(0.95, 15, 24) / interaction, 15, 24)
    assert within_error(found.sel(test="interaction"), "power", power)


@pytest.mark.parametrize("effects", ["normal", "skewed"])
@pytest.mark.parametrize(("plan", "design"), [("4x3x2", "nested"), ("6x3x1", "crossed")])
def test_anova_is_unbiased_in_the_other_designs(plan, design, effects):
    found = bg.simulate(plan, 4, var_operator=2, design=design, effects=effects, **LIGHT)
    names = ["var_unit", "var_operator", "var_error", "var_gauge_fixed"]
    assert within_error(found.sel(parameter=names), "bias", 0)


def test_balanced_normal_studies_draw_no_readings(monkeypatch):
    monkeypatch.delattr(drawing, "_readings")
    found = bg.simulate("100000x10x3", **TRUTH, replications=200, **LIGHT)
    assert within_error(found.sel(parameter="var_unit"), "bias", 0)


@pytest.mark.parametrize(
    "options",
    [{}, {"missing": 0.2}, {"design": "nested", "var_interaction": 0}],
    ids=["balanced", "gaps", "nested"],
)
def test_every_method_gives_what_compare_does_on_the_same_readings(options):
    seen = []

    def spy(squares):
        seen.append(squares.values)
        return {"var_error": squares.ms_error}

    names = ["var_unit", "var_gauge", "pct_rr"]
    estimators, methods = ["reml", "ml", "bayes"], ["mls", "gpq", "bayes"]
    found = bg.simulate(
        "6x3x2",
        **TRUTH | options,
        effects=gaussian,
        replications=4,
        estimators=[*estimators, spy],
        methods=methods,
    ).squeeze()
    design = options.get("design", "crossed")
    studies = [bg.Study.from_array(x, design=design) for x in np.concatenate(seen)[-4:]]
    tables = [bg.compare(x, engine="exact").table.sel(parameter=names) for x in studies]
    mean = sum(tables) / 4
    gauge = 1.6 + 0.3 * (design == "crossed")
    truth = np.array([[9], [gauge], [100 * np.sqrt(gauge / (gauge + 9))]])
    ours = found.loc[{"parameter": names, "estimator": estimators, "method": methods}]
    np.testing.assert_allclose(
        ours["bias"] + truth, mean["estimate"].sel(estimator=estimators), 0.01
    )
    widths = mean["interval"].sel({"method": methods}).diff("ci_bound").squeeze()
    np.testing.assert_allclose(ours["width"], widths, 0.06)


def test_a_users_method_gets_mean_squares_that_broadcast():
    def mine(squares):
        assert isinstance(squares, bg.MeanSquares)
        assert (squares.design, squares.units, squares.operators) == ("crossed", 6, 4)
        assert squares.df == {"unit": 5, "operator": 3, "interaction": 15, "error": 24}
        assert squares.expected["operator"]["var_operator"] == 12
        return {"var_operator": (squares.ms_operator - squares.ms["interaction"]) / 12}

    found = bg.simulate("6x4x2", **TRUTH, estimators=["anova", mine], methods=[], replications=500)
    theirs, ours = found["rmse"].sel(parameter="var_operator").squeeze()
    assert ours.item() == pytest.approx(theirs.item())


def test_a_users_method_that_needs_the_readings_gets_them():
    def within_cells(squares):
        return {"var_error": squares.values.var(axis=3, ddof=1).mean(axis=(1, 2))}

    options = {"parameters": ["var_error"], "methods": [], "replications": 50}
    found = bg.simulate("5x3x2", 9, estimators=["anova", within_cells], **options)
    anova, own = found["rmse"].squeeze().values
    assert own == pytest.approx(anova)


def test_passing_and_failing_follow_the_estimate_and_the_interval():
    # The true %R&R is 30, so an interval passes or fails the gauge just when it misses.
    found = bg.simulate(
        "10x3x2", 91 / 9 * 1.5, var_operator=0.5, methods=["mls"], estimators=["aiag"]
    )
    found = found.sel(parameter="pct_rr").squeeze()
    assert found["passes"].item() == pytest.approx(found["miss_low"].item())
    assert found["fails"].item() == pytest.approx(found["miss_high"].item())
    assert 0.4 < found["estimate_passes"] < 0.6


def test_a_baseline_narrows_the_posterior_and_it_still_covers():
    history = [bg.SimulatedBaseline(100, doubt=0)]
    found = bg.simulate(
        "6x3x2",
        **TRUTH,
        history=history,
        estimators=[],
        methods=["bayes", "bayes-study-only"],
        replications=200,
    )
    found = found.sel(parameter="var_unit").squeeze()
    assert (
        found["width"].sel({"method": "bayes"})
        < found["width"].sel({"method": "bayes-study-only"}) / 2
    )
    assert found["coverage"].sel({"method": "bayes"}) > 0.95 - binomial_error(0.95, 200)


def test_runners_and_checkpoints_change_no_number(tmp_path):
    options = {"plans": ["5x2x2", "3x3x3+2x3x1"], **TRUTH, "replications": 50, **LIGHT}
    serial = bg.simulate(**options)
    with ThreadPoolExecutor(2) as pool:
        assert bg.simulate(**options, executor=pool, checkpoint=tmp_path / "work").identical(serial)
    assert bg.simulate(**options, checkpoint=tmp_path / "work").identical(serial)
    assert bg.simulate(**options, workers=2).identical(serial)
    with pytest.raises(bg.InputError):
        bg.simulate(**options | {"var_operator": 1}, checkpoint=tmp_path / "work")


def test_results_are_saved_shown_and_plotted(run):
    words = "simulate --plan 5x2x2 --var-unit 9 --var-operator 0 1 --replications 20 --save s.nc"
    printed = run(*words.split()).stdout
    assert "σ²_o = 1" in printed
    assert run("show", "s.nc").stdout == printed
    assert '"operators": 2' in run("show", "s.nc", "--json").stdout
    labels = bg.plot(bg.load("s.nc"), "passes", "pct_rr").axes[0].get_xticklabels()
    assert [label.get_text()[-3:] for label in labels] == ["0.0", "1.0"]


@ONE_WAY
def test_a_model_for_another_design_is_refused():
    with pytest.raises(bg.InputError, match="one-way"):
        bg.simulate("5x2x2", 9, model="rounded", resolution=0.1, replications=2)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: bg.evaluate("10x3x2", 1), "Use simulate"),
        (lambda: bg.simulate("10x3", 1, var_operator=1), "has no var_operator"),
        (
            lambda: bg.simulate("10x3x2", 1, var_interaction=1, design="nested"),
            "no var_interaction",
        ),
        (lambda: bg.simulate(["10x3", "10x3x2"], 1), "each kind alone"),
        (lambda: bg.simulate("10x101x2", 1), "at most 100"),
        (lambda: bg.simulate("10x3", 1, missing=0.1), "8x3"),
        (lambda: bg.simulate("10x3x2x2", 1), "not a plan"),
        (lambda: bg.simulate("10x3x2", 1, model="one-way"), "this one is crossed"),
        (lambda: bg.simulate("10x3x2", 1, model="crossed", design="nested"), "this one is nested"),
        (lambda: bg.simulate("10x3", 1, model="crossed"), "this one is one-way"),
        (lambda: bg.simulate("10x3x2", 1, min_rho=3), "one-way plans"),
        (lambda: bg.simulate("10x3x2", 1, estimators=[lambda s: 1 / 0]), "ZeroDivisionError"),
    ],
)
def test_impossible_scenarios(make, cause):
    with pytest.raises(bg.InputError, match=cause):
        make()
