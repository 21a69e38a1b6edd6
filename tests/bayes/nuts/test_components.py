"""The `components` model: its density against dense matrices, and NUTS on it."""

import numpy as np
import pytest
from designs import dense_deviance, gauge_levels, study_of, usual_terms
from known import with_operators
from scipy import stats

import bayesgauge as bg
from bayesgauge.analysis.fitting.engine import Engine
from bayesgauge.analysis.problem import pose
from bayesgauge.analysis.settings import Settings
from bayesgauge.bayes.densities import NUMPY
from bayesgauge.bayes.nuts.elimination import is_affordable, log_density_of_cell_means
from bayesgauge.core.data.study import stack_of


def study_with(levels, nested=False, sds=None, missing=0.0):
    return study_of(usual_terms(levels, nested), levels, {"unit": 6} | (sds or {}), missing=missing)


def diagnostics_of(study):
    engine = Engine.choose(Settings(), "components", "flat-sd")
    return engine.fit(pose(study, bg.Limits(), [], engine), stack_of([study])).diagnostics


WITH_GAPS = {
    "crossed": with_operators("gaps"),
    "one term": study_with({"lab": 8}, missing=0.2),
    "four factors": study_with(gauge_levels(4, units=4), missing=0.2),
    "many days": study_with({"site": 2, "day": 40, "run": 2}, nested=True, missing=0.1),
}


@pytest.mark.parametrize("name", WITH_GAPS)
def test_both_forms_of_the_cell_means_give_the_density_of_the_readings(name):
    study, rng = WITH_GAPS[name], np.random.default_rng(0)
    cells, scaffold = study.data.cells, bg.Scaffold(study)
    contrasts, matrices = scaffold.contrasts
    dense, by_elimination, by_contrasts = [], [], []
    for _ in range(4):
        variances = {name: np.exp(rng.normal(0, 3)) for name in study.data.design.variances}
        var_error, df_within = variances["var_error"], study.readings - cells.arrangement.cells
        within = df_within * np.log(var_error) + cells.ss_within / var_error
        dense.append(dense_deviance(study, variances, restricted=True) - within)
        by_elimination.append(-2 * log_density_of_cell_means(cells, variances, NUMPY))
        covariance = sum(matrices[name] * variances[name] for name in variances) / scaffold.scale**2
        by_contrasts.append(-2 * stats.multivariate_normal(cov=covariance).logpdf(contrasts))
    assert np.diff(by_elimination) == pytest.approx(np.diff(dense), rel=1e-7)
    assert np.diff(by_contrasts) == pytest.approx(np.diff(dense), rel=1e-7)


# benchmarks/sampler.py has every term at 0 in turn, for each design.
@pytest.mark.xdist_group("any design")
@pytest.mark.parametrize(
    ("levels", "nested", "at_zero", "missing"),
    [
        ({"lab": 8}, True, "lab", 0.1),
        ({"site": 3, "day": 5}, True, "site", 0.1),
        ({"site": 3, "day": 5}, True, "day", 0),
        ({"day": 20, "run": 2}, True, "day", 0),
        ({"day": 500, "run": 2}, True, "run", 0.1),
        (gauge_levels(3), False, "interaction", 0),
        (gauge_levels(6), False, "operator", 0),
    ],
)
def test_nuts_agrees_with_the_exact_engine_with_a_component_at_0(levels, nested, at_zero, missing):
    diagnostics = diagnostics_of(study_with(levels, nested, {at_zero: 0}, missing))
    assert diagnostics.meet_standard
    assert diagnostics.agrees_with_exact


def test_a_study_with_gaps_that_would_take_too_long_is_sent_to_the_exact_engine():
    assert is_affordable(study_with(gauge_levels(5), missing=0.1).data.cells.arrangement)
    study = study_with(gauge_levels(6), missing=0.1)
    assert not is_affordable(study.data.cells.arrangement)
    with pytest.raises(bg.InputError, match="--engine exact"):
        bg.build_model(study)
