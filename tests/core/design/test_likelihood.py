"""Every implementation of the likelihood, against dense matrices."""

import numpy as np
import pytest
from designs import (
    CASES,
    dense_covariance,
    dense_deviance,
    gauge_levels,
    indicators,
    study_of,
    usual_terms,
)
from known import DESIGNS, RAGGED, RAIL, with_operators

import bayesgauge as bg
from bayesgauge.core.data.study import anova_of
from bayesgauge.core.design.anova import Anova
from bayesgauge.core.design.likelihood.blocks import BlockLikelihood
from bayesgauge.core.design.likelihood.choice import likelihood_of
from bayesgauge.core.design.likelihood.protocol import ratios_to_error, restricted_log_likelihood

STUDIES = {name: with_operators(name) for name in DESIGNS}
STUDIES |= {"one-way": bg.Study.from_array(RAIL), "ragged": bg.Study.from_array(RAGGED)}
STUDIES |= {design.name: study_of(design) for design in CASES}
STUDIES |= {f"{design.name}, gaps": study_of(design, missing=0.3) for design in CASES}
# A unit then has far more cells than effects, and many days are arranged alike.
FIVE_FACTORS, MANY_DAYS = gauge_levels(5, units=3), {"site": 2, "day": 30, "run": 2}
STUDIES["five factors, gaps"] = study_of(usual_terms(FIVE_FACTORS), FIVE_FACTORS, missing=0.2)
STUDIES["many days, gaps"] = study_of(usual_terms(MANY_DAYS, nested=True), MANY_DAYS, missing=0.1)


@pytest.fixture(params=STUDIES)
def study(request):
    return STUDIES[request.param]


@pytest.fixture(params=["as chosen", "general"])
def likelihood(request, study):
    if request.param == "as chosen":
        return likelihood_of(anova_of(study))
    return BlockLikelihood(Anova.of_cells(study.data.cells), study.data.cells)


def test_every_fast_path_is_among_those_tested():
    chosen = {type(likelihood_of(anova_of(study))).__name__ for study in STUDIES.values()}
    assert chosen == {f"{x}Likelihood" for x in ("OneWay", "Balanced", "UnitByOperator", "Block")}


def test_it_is_the_density_of_the_readings(study, likelihood):
    rng = np.random.default_rng(0)
    variances = {name: np.exp(rng.normal(0, 3, 6)) for name in study.data.design.variances}
    points = [{name: values[i] for name, values in variances.items()} for i in range(6)]
    dense = np.array([dense_deviance(study, point, restricted=True) for point in points])
    ours = -2 * restricted_log_likelihood(likelihood, variances)
    assert ours - ours[0] == pytest.approx(dense - dense[0], rel=1e-7)

    integrated = likelihood.integrate(ratios_to_error(variances))
    for i, point in enumerate(points):
        weights = np.linalg.solve(dense_covariance(study, point), np.ones(study.readings))
        assert integrated.mean[i] == pytest.approx(weights @ study.data.values / weights.sum())
        assert integrated.mean_variance[i] * point["var_error"] == pytest.approx(1 / weights.sum())


def test_effects_are_drawn_from_their_normal_conditional(study, likelihood):
    design, y, z = study.data.design, study.data.values, indicators(study)
    point = dict(zip(design.variances, np.linspace(0.5, 3, len(design.variances)), strict=True))
    # μ and the biases are the coefficients of a regression, with every other term as its noise.
    fixable = [term.variance for term in design.fixable]
    noise = dense_covariance(study, point | dict.fromkeys(fixable, 0))
    columns = np.column_stack([np.ones(y.size), *(z[name] for name in fixable)])
    prior = np.concatenate([[0], *(np.full(z[name].shape[1], 1 / point[name]) for name in fixable)])
    covariance = np.linalg.inv(columns.T @ np.linalg.solve(noise, columns) + np.diag(prior))
    mean = covariance @ columns.T @ np.linalg.solve(noise, y)

    # The draws are linear in the normals: zeros give their mean, and each 1 a column of its root.
    count = likelihood.normals_needed
    normals = np.column_stack([np.zeros(count), np.eye(count)])
    variances = {name: np.full(count + 1, value) for name, value in point.items()}
    effects = likelihood.draw_effects(variances, normals)
    drawn = np.column_stack([effects["mu"], *(effects[term.bias] for term in design.fixable)])
    root = drawn[1:] - drawn[0]
    assert drawn[0] == pytest.approx(mean)
    assert root.T @ root == pytest.approx(covariance)


def test_the_general_path_keeps_its_digits_for_a_very_good_gauge():
    study = with_operators("gaps")
    anova = anova_of(study)
    variances = {name: np.ones(3) for name in anova.design.variances}
    variances["var_unit"] = np.array([1e4, 1e8, 1e10])
    general, fast = BlockLikelihood(anova, anova.cells), likelihood_of(anova)
    assert restricted_log_likelihood(general, variances) == pytest.approx(
        restricted_log_likelihood(fast, variances), abs=1e-3
    )
