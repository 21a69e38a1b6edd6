"""The classical methods with operators, against dense matrices and by their invariances."""

import numpy as np
import pytest
from known import (
    DESIGNS,
    RAIL,
    binomial_error,
    codes,
    crossed_readings,
    dense_deviance,
    estimate,
    interval,
    with_operators,
)
from scipy import optimize, stats

import bayesgauge as bg
from bayesgauge.classical.estimators import moments
from bayesgauge.classical.pivots import gpq
from bayesgauge.core.data.study import stack_of


@pytest.mark.slow
@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("method", ["reml", "ml"])
def test_no_dense_search_finds_a_higher_likelihood(design, method):
    study = with_operators(design, seed=3)
    names = [name.replace("sd", "var") for name in study.sds]
    result = bg.compare(study, engine="none")

    def deviance(sds):
        return dense_deviance(study, dict(zip(names, sds**2, strict=True)), method == "reml")

    best = optimize.minimize(deviance, np.full(len(names), 2.0), method="BFGS")
    ours = np.sqrt([estimate(result, name, method) for name in names])
    assert deviance(ours) < best.fun + 1e-6
    assert ours**2 == pytest.approx(best.x**2, abs=2e-3 * (ours**2).sum())


@pytest.mark.slow
def test_anova_is_unbiased_with_empty_cells():
    gaps = np.isnan(crossed_readings((6, 3, 2), seed=1, missing=0.35))
    gaps[0, 1] = gaps[3, 2] = True
    found = []
    for seed in range(1500):
        values = np.where(gaps, np.nan, crossed_readings((6, 3, 2), (1, 1, 1, 1), seed))
        found.append(list(moments(stack_of([bg.Study.from_array(values)])).values())[1:])
    assert (np.abs(np.mean(found, axis=0) - 1) < 4 * np.std(found, axis=0) / 1500**0.5).all()


@pytest.mark.parametrize("missing", [0, 0.25])
@pytest.mark.parametrize("design", ["crossed", "nested"])
def test_relabelling_reordering_and_rescaling_change_no_ratio(design, missing):
    values = crossed_readings((7, 3, 3), missing=missing)
    moved = (
        1e6 - 1e-3 * values[::-1, [2, 0, 1], ::-1]
        if design == "crossed"
        else 1e3 * values[::-1, [2, 0, 1]]
    )
    one, other = (
        bg.compare(bg.Study.from_array(x, design=design), engine="exact").table.sel(
            parameter=["pct_rr", "pct_rr_fixed", "pct_repeatability"]
        )
        for x in (values, moved)
    )
    np.testing.assert_allclose(other["estimate"], one["estimate"], rtol=1e-3)
    np.testing.assert_allclose(other["interval"], one["interval"], rtol=1e-3)


def test_the_methods_of_the_field_on_a_one_way_study():
    result = bg.compare(bg.Study.from_array(RAIL), engine="none", estimator="average-range")
    ranges, means = np.ptp(RAIL, axis=1), np.mean(RAIL, axis=1)
    # d2(3) and d2*(6), from AIAG's table.
    assert result.summary()["estimate"]["var_error"] ** 0.5 == pytest.approx(
        ranges.mean() / 1.69257, rel=1e-5
    )
    assert estimate(result, "sd_unit", "average-range") == pytest.approx(
        np.ptp(means) / 2.67253, rel=1e-5
    )
    assert estimate(result, "var_error", "aiag") == pytest.approx(
        np.var(RAIL, axis=1, ddof=1).mean()
    )


def test_an_unbalanced_study_is_headed_by_reml_and_says_so():
    result = bg.compare(with_operators("gaps"), engine="none", estimator="aiag")
    assert "estimator-replaced" in codes(result)
    assert result.summary()["estimate"]["pct_rr"] == estimate(result, "pct_rr", "reml")


def test_satterthwaite_for_the_gauge():
    result = bg.compare(with_operators(), engine="none")
    ms = np.array([row["ms"] for row in result.to_dict()["anova"]["rows"][1:]])
    terms = ms * [1 / 12, 5 / 12, 1 / 2]
    df = terms.sum() ** 2 / (terms**2 / [2, 10, 18]).sum()
    expected = df * terms.sum() / stats.chi2.ppf([0.975, 0.025], df)
    assert interval(result, "var_gauge", "satterthwaite") == pytest.approx(expected)


def test_a_registered_method_is_left_out_and_named():
    bg.register_estimator("mine", lambda s: {"rho": s.ms_unit})
    try:
        result = bg.compare(with_operators(), engine="none")
    finally:
        bg.unregister("mine")
    assert '"mine"' in result.warnings[codes(result).index("one-way-only")].message


@pytest.mark.slow
@pytest.mark.parametrize(("shape", "design"), [((5, 20, 2), "crossed"), ((5, 3, 2), "nested")])
def test_the_interval_for_these_operators_covers_when_they_do_not_differ(shape, design):
    sds = (10, 0, 0, 1) if design == "crossed" else (0, 0, 10, 1)
    studies = (
        bg.Study.from_array(crossed_readings(shape, sds, seed), design=design)
        for seed in range(200)
    )
    ends = np.array([gpq(stack_of([study]), 0.95)["var_gauge_fixed"] for study in studies])
    assert np.mean((ends[:, 0] <= 1) & (ends[:, 1] >= 1)) > 0.95 - binomial_error(0.95, 200)


def test_a_nested_study_of_a_very_good_gauge():
    for seed in range(6):
        values = crossed_readings((3, 2, 3), (0, 1, 1000, 1), seed, missing=0.2)
        study = bg.Study.from_array(values, design="nested")
        result = bg.compare(study, engine="exact")
        assert estimate(result, "var_error", "reml") == pytest.approx(
            study.stats.ms_error, rel=1e-3
        )
        assert interval(result, "var_gauge", "mls")[0] > 0
