"""The estimators of designs with many terms, against other routes to the same numbers."""

import numpy as np
import pytest
from designs import gauge_levels, study_of, usual_terms
from scipy import optimize

from bayesgauge.classical import estimators
from bayesgauge.core.data.study import anova_of, stack_of
from bayesgauge.core.design.terms import Design, Term, as_matrix

TEN_FACTORS = gauge_levels(10, units=3)
BRANCHING = Design.of(
    "branching",
    [Term.of(factors[-1], *factors) for factors in ("a", "ab", "abc", "d", "de", "f")],
)


def table_deviance(anova, variances, restricted):
    """−2 log L of a balanced study, from the χ² densities of its rows, and its gradient."""
    rows, names = anova.rows.values(), anova.design.variances
    expected = as_matrix([row.expected for row in rows], names)
    df, ss = np.array([(row.df, row.ss) for row in rows]).T
    if not restricted:  # the mean is one more row, with nothing left about its estimate
        expected = np.vstack([expected, as_matrix([anova.skeleton.variance_of_mean], names)])
        df, ss = np.append(df, 1), np.append(ss, 0)
    theta = expected @ variances
    return df @ np.log(theta) + (ss / theta).sum(), (df / theta - ss / theta**2) @ expected


@pytest.mark.slow
@pytest.mark.parametrize(
    ("design", "levels"),
    [
        (usual_terms(TEN_FACTORS), TEN_FACTORS),
        (Design.of("main effects", [Term.of(name) for name in TEN_FACTORS]), TEN_FACTORS),
        (BRANCHING, dict.fromkeys("abcdef", 3)),
    ],
    ids=["searched", "pooled", "pooled along branches"],
)
@pytest.mark.parametrize("method", ["reml", "ml"])
def test_a_search_in_the_variances_finds_no_higher_likelihood(design, levels, method):
    every_other_at_0 = dict.fromkeys((term.name for term in design.terms[1::2]), 0)
    anova = anova_of(study_of(design, levels, every_other_at_0))
    estimates = getattr(estimators, method)(anova[None])
    ours = np.array([estimates[name][0] for name in design.variances])
    assert ours.min() == 0

    def deviance(sds):
        value, gradient = table_deviance(anova, sds**2, restricted=method == "reml")
        return value, 2 * sds * gradient

    best = optimize.minimize(deviance, np.ones(ours.size), jac=True, method="BFGS")
    assert deviance(np.sqrt(ours))[0] < best.fun + 1e-6


def test_aiag_pools_each_study_of_a_stack_as_it_would_alone():
    levels = gauge_levels(7, units=3)  # whose 22 interactions can be pooled in millions of ways
    design = usual_terms(levels)
    weak = dict.fromkeys((term.name for term in design.terms[1:]), 0.1)
    studies = [study_of(design, levels, weak, seed=seed) for seed in range(6)]
    together = estimators.aiag(stack_of(studies))
    for place, study in enumerate(studies):
        alone = estimators.aiag(stack_of([study]))
        assert {name: values[place] for name, values in together.items()} == pytest.approx(
            {name: values[0] for name, values in alone.items()}
        )
