"""ArviZ's groups for any design, against dense matrices."""

import numpy as np
import pytest
from designs import dense_covariance, gauge_levels, indicators, study_of, usual_terms
from scipy import stats

import bayesgauge as bg
from bayesgauge.analysis.fitting.engine import Engine
from bayesgauge.analysis.groups import draw_groups
from bayesgauge.analysis.groups.block_effects import BlockEffects, block_factor, blocks_of
from bayesgauge.analysis.groups.normal_effects import Selection
from bayesgauge.analysis.problem import pose
from bayesgauge.analysis.settings import Settings
from bayesgauge.core import defaults
from bayesgauge.core.data.study import stack_of
from bayesgauge.core.findings import DrawsTrimmed

# Each factor's levels, whether they are nested, and the factor of the blocks.
PLANS = {
    "three factors": (gauge_levels(3, units=4), False, "unit"),
    "units in lots": ({"lot": 3, "unit": 2, "side": 2}, True, "unit"),
    "site/day": ({"site": 3, "day": 5}, True, "day"),
    "day/run": ({"day": 10, "run": 2}, True, "day"),
    "laboratories": ({"lab": 6}, False, "lab"),
    "lot by device": ({"lot": 3, "device": 4}, False, "device"),
}
DRAWS = 20_000


def study_called(plan, missing=0.2):
    levels, nested, _ = PLANS[plan]
    return study_of(usual_terms(levels, nested), levels, trials=3, missing=missing)


def groups_of(study, prior="half-t"):
    engine = Engine.choose(Settings(engine="exact"), defaults.MODEL, prior)
    engine = engine.suited_to(study.data.design)
    problem = pose(study, bg.Limits(), [], engine)
    fit = engine.fit(problem, stack_of([study]))
    warnings = draw_groups.check_size(problem, engine, fit.diagnostics)
    return draw_groups.draw_groups(problem, engine, fit.posterior), warnings


def assert_normal(draws, mean, covariance):
    """Whitened, their means and covariances must be within 5 standard errors of 0 and I."""
    whitened = np.linalg.solve(np.linalg.cholesky(covariance), (draws - mean).T)
    assert abs(whitened.mean(axis=1)).max() < 5 / np.sqrt(len(draws))
    assert abs(np.cov(whitened) - np.eye(len(mean))).max() < 5 * np.sqrt(2 / len(draws))


class AtOnePoint:
    """Many draws that all have the same variances, μ and biases. Every other block is kept."""

    def __init__(self, study):
        data, design = study.data, study.data.design
        self.z, self.factor = indicators(study), block_factor(data)
        self.point = dict(zip(design.variances, np.linspace(0.5, 3, len(self.z)), strict=True))
        values, self.known = {"mu": 49.5, **self.point}, np.full(study.readings, 49.5)
        for term in design.fixable:
            values[term.bias] = np.linspace(-1, 0.5, self.z[term.variance].shape[1])
            self.known += self.z[term.variance] @ values[term.bias]
        self.unknown = self.point | {term.variance: 0 for term in design.fixable}

        self.blocks = blocks_of(data)
        self.kept = Selection.of_factor(self.blocks, len(self.blocks.labels) // 2, study.readings)
        draws = {name: np.broadcast_to(x, (1, DRAWS, *np.shape(x))) for name, x in values.items()}
        effects = BlockEffects(data, self.kept)
        self.drawn = effects.draw(draws, DRAWS, np.random.default_rng(0))


@pytest.mark.slow
@pytest.mark.parametrize("plan", PLANS)
@pytest.mark.parametrize("missing", [0, 0.2])
def test_the_draws_are_those_of_the_dense_normal_model(plan, missing):
    study = study_called(plan, missing)
    at, design, y = AtOnePoint(study), study.data.design, study.data.values
    assert at.factor == PLANS[plan][2]
    covariance = dense_covariance(study, at.unknown)

    def given_readings(own_covariance, with_readings):
        gain = np.linalg.solve(covariance, with_readings.T).T
        return gain @ (y - at.known), own_covariance - gain @ with_readings.T

    own_term = design.term_of(at.factor)
    of_own_term = at.z[own_term.variance]
    assert ((at.blocks.codes[:, None] == at.blocks.codes) == of_own_term @ of_own_term.T).all()
    in_block, variance = at.blocks.codes == at.kept.units[:, None], at.point[own_term.variance]
    mean, spread = given_readings(variance * np.eye(len(in_block)), variance * in_block)
    assert_normal(at.drawn.true_value[0], 49.5 + mean, spread)

    rows, of_effects = at.kept.rows, dense_covariance(study, at.unknown | {"var_error": 0})
    mean, spread = given_readings(of_effects[rows][:, rows], of_effects[rows])
    of_errors = at.point["var_error"] * np.eye(rows.size)
    assert_normal(at.drawn.replicated[0], at.known[rows] + mean, spread + of_errors)

    # The log likelihood is quadratic in the shared effects, so its mean has a closed form. Where
    # there are none it has no scatter, and must match to rounding.
    local = {term.variance for term in design.containing(own_term)}
    of_local = dense_covariance(study, {x: v * (x in local) for x, v in at.unknown.items()})
    mean, spread = given_readings(covariance - of_local, covariance - of_local)
    for block, log_likelihood in zip(in_block, at.drawn.log_likelihood[0].T, strict=True):
        within, doubt = of_local[block][:, block], spread[block][:, block]
        expected = stats.multivariate_normal((at.known + mean)[block], within).logpdf(y[block])
        expected -= np.trace(np.linalg.solve(within, doubt)) / 2
        error = log_likelihood.std() / np.sqrt(DRAWS)
        assert log_likelihood.mean() == pytest.approx(expected, abs=4 * error + 1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("plan", "labels"),
    [
        ("three factors", [f"u{unit}" for unit in range(4)]),
        ("site/day", [f"site s{site}, day d{day}" for site in range(3) for day in range(5)]),
    ],
    ids=["gauge", "precision"],
)
def test_a_result_has_every_group_that_applies(plan, labels):
    study, factor = study_called(plan), PLANS[plan][2]
    groups, warnings = groups_of(study)
    assert not warnings
    assert list(groups["log_likelihood"][factor]) == labels
    assert ("true_value" in groups["posterior"]) == (factor == "unit")
    assert groups["posterior_predictive"]["y"].shape == (4, 1000, study.readings)

    # Whitened by its own draw's covariance, a study from the prior is standard normal.
    prior, whitened = groups["prior"].isel(chain=0), []
    for draw, readings in enumerate(groups["prior_predictive"]["y"].values[0, :200]):
        variances = {name: float(prior[name][draw]) for name in study.data.design.variances}
        root = np.linalg.cholesky(dense_covariance(study, variances))
        whitened.append(np.linalg.solve(root, readings - study.mean))
    assert stats.kstest(np.ravel(whitened), "norm").pvalue > 1e-3


def test_a_long_precision_study_stays_within_the_budget(monkeypatch):
    monkeypatch.setattr(draw_groups, "MOST_CELLS", 100_000)
    levels = {"day": 500, "run": 2}
    groups, warnings = groups_of(study_of(usual_terms(levels, nested=True), levels, missing=0.1))
    assert max(x.size for group in groups.values() for x in group.data_vars.values()) <= 100_000
    assert warnings == [DrawsTrimmed(groups["log_likelihood"].sizes["day"], 500, "levels of day")]


def test_too_many_shared_effects_leave_those_groups_out_with_a_warning():
    levels = {"unit": 3, "operator": 25, "side": 25}
    groups, warnings = groups_of(study_of(usual_terms(levels), levels), prior="flat-sd")
    assert set(groups) == {"posterior", "sample_stats"}
    assert warnings == [DrawsTrimmed(0, 3)]
