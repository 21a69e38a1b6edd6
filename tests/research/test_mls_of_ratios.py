"""MLS for %R&R with further factors: against exact limits where they exist, and by its coverage."""

import numpy as np
import pytest
from known import binomial_error
from scipy import stats

import bayesgauge as bg
from bayesgauge.classical import intervals
from bayesgauge.core.design.anova import Anova
from bayesgauge.research.factors import PlannedFactors
from bayesgauge.research.plans import Plan

TINY = 1e-14


def table(plan, factors, mean_squares, fixed=()):
    """A stack of one balanced study. Mean squares that are not given are all but 0."""
    skeleton = Plan.of_factors(plan, PlannedFactors.checked(factors, None, fixed)).skeleton
    ss = {name: np.array([df * mean_squares.get(name, TINY)]) for name, df in skeleton.df.items()}
    return Anova.of_table(skeleton, ss, np.zeros(1))


@pytest.mark.parametrize("scale", [1e-100, 1, 1e100])
def test_with_one_term_in_the_gauge_the_limits_are_those_of_f(scale):
    # ρ is then (θ_unit/12)/(θ_operator/40), and the mean squares have 9 and 2 degrees of freedom.
    mean_squares = dict.fromkeys(["unit", "operator"], 1.0) | {"unit": 300.0}
    anova = table("10x3x2x2", ["unit", "operator", "tester"], mean_squares)
    scaled = Anova(anova.skeleton, {name: scale * ss for name, ss in anova.ss.items()}, anova.mean)
    exact = 300 * 40 / 12 / stats.f.ppf([0.975, 0.025], 9, 2)
    assert np.ravel(intervals.mls(scaled, 0.95)["rho"]) == pytest.approx(exact, rel=1e-6)


def test_where_the_operators_dwarf_the_rest_their_own_limits_are_students():
    # Their effects have the variance θ_o/40, whose estimate has the SE √(4 θ_o floor/2)/40. The
    # floor is the mean square of unit:operator, which has 18 degrees of freedom.
    mean_squares = {"unit": 1.0, "operator": 2e4, "interaction": 1.0}
    anova = table("10x3x2x2", ["unit", "operator", "tester"], mean_squares)
    lower, upper = np.ravel(intervals.mls(anova, 0.95)["var_gauge_fixed"])
    half_width = stats.t.ppf(0.975, 18) * np.sqrt(4 * 2e4 / 2) / 40
    assert (upper - lower) / 2 == pytest.approx(half_width, rel=0.01)


def test_units_that_do_not_differ_give_a_lower_limit_of_zero():
    mean_squares = {"unit": 1.0, "interaction": 1.0, "error": 1.0}
    bounds = intervals.mls(table("10x3x2x2", ["unit", "operator", "tester"], mean_squares), 0.95)
    assert bounds["rho"][0] == 0 < bounds["rho"][1]


def test_a_gauge_is_no_better_than_its_repeats():
    # The lots' estimate is negative, so ρ's upper limit is that of σ²_u/σ²_ε, all but θ_u/6 θ_ε.
    anova = table("3x5x3x2", ["lot/unit", "operator"], {"unit": 6e4, "error": 1.0})
    upper = intervals.mls(anova, 0.95)["rho"][1]
    assert upper == pytest.approx(1e4 / stats.f.ppf(0.025, 12, 45), rel=1e-6)


@pytest.mark.parametrize("fixed", [(), ("a", "b")])
def test_it_covers_where_many_terms_count_alike(fixed):
    # Here the pivots of `gpq` cover about 0.85.
    factors, count = ["unit", "operator", "a", "b"], 1000
    design = PlannedFactors.checked(factors, None, fixed).design(repeats=True)
    results = bg.simulate(
        "30x3x2x2x2",
        264,
        factors=factors,
        fixed=fixed,
        variances={term.name: 1 for term in design.reproducibility},
        parameters=["pct_rr", "pct_rr_fixed"],
        estimators=[],
        methods=["mls"],
        replications=count,
    )
    assert (results["coverage"] > 0.95 - binomial_error(0.95, count)).all()
    assert (results["coverage"] < 0.99).all()
