"""Points of equal weight, and stacks of them, against weighting by the true posterior."""

import pickle

import numpy as np
import pytest
from known import crossed_readings

import bayesgauge as bg
from bayesgauge.bayes.exact import sampler
from bayesgauge.bayes.exact.balanced import BalancedPosteriors
from bayesgauge.bayes.exact.importance import ImportancePosterior
from bayesgauge.core.data.study import stack_of

LEVELS = [0.025, 0.5, 0.975]


def rough_cells(seed):
    """Cell means that vary far less than their repeats imply, so that the strata conflict."""
    values = crossed_readings((200, 4, 2), (3, 0, 0, 1), seed)
    means = values.mean(axis=2, keepdims=True)
    return means + 3 * (values - means)


STUDIES = {
    "usual": (crossed_readings((10, 3, 3)), "crossed"),
    "tiny": (crossed_readings((2, 2, 2)), "crossed"),
    "nothing but error": (crossed_readings((30, 8, 2), (0, 0, 0, 1)), "crossed"),
    "no repeats": (crossed_readings((6, 3, 1)), "crossed"),
    "nested": (crossed_readings((4, 3, 2)), "nested"),
    "conflict": (rough_cells(0), "crossed"),
}


@pytest.mark.parametrize("name", STUDIES)
def test_both_short_cuts_give_the_weighted_posterior(name, monkeypatch):
    values, design = STUDIES[name]
    stack = stack_of([bg.Study.from_array(values, design=design)])
    equal, stacked = ImportancePosterior(stack, bg.Prior()), BalancedPosteriors(stack, bg.Prior())
    assert (equal.precision(0).effective_sample_size == pytest.approx(sampler.POINTS)) == (
        name != "conflict"
    )
    monkeypatch.setattr(sampler.ImportanceSampler, "try_without_weights", lambda *_: None)
    full = ImportancePosterior(stack, bg.Prior())
    for base in ("var_error", "var_operator", "var_unit", "rho", "rho_fixed", "mu"):
        ends = full.quantiles(base, LEVELS)
        assert equal.cdf(base, ends).ravel() == pytest.approx(LEVELS, abs=0.001)
        # Three times the error of 2,048 independent points, at the median.
        assert [stacked.cdf(base, x)[0] for x in ends] == pytest.approx(LEVELS, abs=0.033)


@pytest.mark.slow
@pytest.mark.parametrize("limits", [{}, {"usl": 60}], ids=["no limits", "one limit"])
@pytest.mark.parametrize("design", ["crossed", "nested"])
def test_a_study_in_a_stack_is_as_it_is_alone(design, limits):
    arrays = [crossed_readings((5, 3, 2), seed=i) * k for i, k in enumerate([1e-9, -1e9, 1])]
    arrays.append(crossed_readings((5, 3, 2), missing=0.1))
    studies = {str(i): bg.Study.from_array(x, design=design) for i, x in enumerate(arrays)}
    batch = bg.compare_many(studies, **limits)
    for name, study in studies.items():
        alone = bg.compare(study, engine="exact", **limits)
        for kind in ("estimate", "interval"):
            np.testing.assert_allclose(batch[name].table[kind], alone.table[kind], rtol=1e-6)
        assert batch[name].warnings == alone.warnings
        assert batch[name].to_dict()["tests"]["rho"] == pytest.approx(
            alone.to_dict()["tests"]["rho"]
        )


def test_draws_that_are_put_off_are_the_same_whenever_they_are_made():
    study = bg.Study.from_array(STUDIES["usual"][0])
    early, late = (bg.compare(study, engine="exact") for _ in range(2))
    tree, table = early.datatree, late.table
    assert pickle.loads(pickle.dumps(late)).datatree.equals(tree)
    assert late.table.identical(table)
