"""`as_points` against the same posterior's distribution functions, which other tests vouch for."""

import numpy as np
import pytest
from known import readings, with_operators

import bayesgauge as bg
from bayesgauge.bayes.exact.engine import exact_posterior
from bayesgauge.core.data.study import stack_of

LEVELS = np.array([0.025, 0.5, 0.975])
ALLOWANCE = np.array(
    [0.004, 0.01, 0.004]
)  # as "Risks and the guard band" in docs/results.md has it


def study_of(design):
    if design != "one-way":
        return with_operators(design)
    values = readings()
    values[:3, 0] = np.nan
    return bg.Study.from_array(values)


@pytest.mark.parametrize("prior", ["reference", "flat-sd", "half-t"])
@pytest.mark.parametrize("design", ["one-way", "crossed", "gaps", "nested"])
def test_the_points_have_the_posterior_s_margins_and_a_spare_normal(design, prior):
    posterior = exact_posterior(stack_of([study_of(design)]), bg.Prior(prior))
    points = posterior.as_points(0)
    assert points.weights.sum() == pytest.approx(1)
    spare_is_positive = points.spare_normal > 0
    for base in ("mu", "var_unit", "var_error", "rho"):
        below = points.bases[base] <= posterior.quantiles(base, LEVELS)
        assert (np.abs(below @ points.weights - LEVELS) < ALLOWANCE).all(), base
        both = (below & spare_is_positive) @ points.weights
        assert (np.abs(both - LEVELS / 2) < ALLOWANCE).all(), base
