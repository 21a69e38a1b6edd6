import numpy as np
import pytest
from known import binomial_error
from scipy import stats

import bayesgauge as bg

pytestmark = pytest.mark.slow


def test_designs_fit_the_budget_best_first():
    found = bg.plan(100, 20, cost_unit=4, cost_reading=2)
    assert (found["cost"] == found["units"] * (4 + 2 * found["replicates"])).all()
    assert (found["cost"] <= 100).all()
    assert (np.diff(found["width"]) >= 0).all()
    assert found["plan"][0] == "10x3"


@pytest.mark.parametrize(("rho", "best"), [(4, "20x3"), (25, "30x2")])
def test_the_best_design_for_the_se_of_rho(rho, best):
    assert bg.plan(60, 100 / np.sqrt(1 + rho), criterion="se")["plan"][0] == best


def test_the_criteria_match_simulated_f_ratios():
    f = 73 * stats.f.rvs(19, 40, size=200_000, random_state=0)
    high, low = 100 / np.sqrt(
        1 + np.maximum(f / stats.f.ppf([[0.975], [0.025]], 19, 40) - 1, 0) / 3
    )
    classes = np.diff(
        stats.f.cdf(f / np.array([[298], [1 + 91 / 3]]), 19, 40), axis=0, prepend=0, append=1
    )
    found = bg.plan(60, 20).sel(plan="20x3")
    assert found["width"] == pytest.approx((high - low).mean(), abs=0.04)
    assert found["assurance"] == pytest.approx((classes.max(axis=0) >= 0.95).mean(), abs=0.005)
    assert found["power"] == pytest.approx(
        (stats.f.sf(f / (1 + 91 / 3), 19, 40) < 0.05).mean(), abs=0.005
    )


def test_a_baseline_favours_repeats_and_its_width_matches_simulation():
    found = bg.plan(12, 20, baseline_n=100, doubt=0)
    assert found["replicates"][0] > bg.plan(12, 20)["replicates"][0]
    history = [bg.SimulatedBaseline(100, doubt=0)]
    simulated = bg.simulate(
        "4x3",
        24,
        history=history,
        parameters="pct_rr",
        estimators=[],
        methods=["bayes"],
        replications=3000,
    )
    assert found["width"].sel(plan="4x3") == pytest.approx(
        simulated["width"].item(), abs=4 * simulated["width_mcse"].item()
    )


def test_the_smallest_study_that_meets_a_target():
    best = bg.plan(pct_rr=20, criterion="power", target=0.9).isel(plan=0)
    a, r = np.meshgrid(range(2, 200), range(2, 12))
    assert best["cost"] == (a * r)[bg.theory.power_rho(a, r, 24, 91 / 9) >= 0.9].min()


def test_further_data_decides_a_study_as_often_as_promised():
    undecided = bg.compare(bg.Study.from_anova(8, 2, 60, 1), engine="exact")
    found = bg.plan_more(undecided, target=0.7)
    assert found["meets"][0]
    assert (np.diff(found["cost"][found["meets"]]) >= 0).all()
    # Carry the plan out, on gauges drawn from the posterior, and analyse the enlarged studies.
    option = found.sel(option="more units, each read 2 times")
    k, draws, rng = (
        option["amount"].item(),
        undecided.datatree["posterior"],
        np.random.default_rng(1),
    )
    unit, error = draws["var_unit"].values.ravel(), draws["var_error"].values.ravel()
    between = (7 * 60 + (error + 2 * unit) * rng.chisquare(k, unit.size)) / (7 + k)
    f = between / ((8 + error * rng.chisquare(k, unit.size)) / (8 + k))
    classes = np.diff(
        stats.f.cdf(f / np.array([[199], [1 + 182 / 9]]), 7 + k, 8 + k), axis=0, prepend=0, append=1
    )
    assert option["assurance"] == pytest.approx(
        (classes.max(axis=0) >= 0.95).mean(), abs=binomial_error(0.7, 400)
    )


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: bg.plan(3, 20), "budget of 3 is too small"),
        (lambda: bg.plan(60, 40, criterion="power"), "should not reject"),
        (lambda: bg.plan(60, 120), "pct_rr must be"),
        (lambda: bg.plan(pct_rr=20), "a budget or a target"),
        (lambda: bg.plan(60, 20, criterion="cost"), "Choose from"),
        (lambda: bg.plan(20, 20, target=1), "No design within the budget"),
        (
            lambda: bg.plan_more(bg.compare(bg.Study.from_anova(30, 3, 1e5, 1), engine="exact")),
            "decided already",
        ),
        (
            lambda: bg.plan_more(bg.compare(bg.Study.from_anova(5, 3, 70, 1), engine="none")),
            "needs a posterior",
        ),
    ],
)
def test_impossible_plans(make, cause):
    with pytest.raises(bg.InputError, match=cause):
        make()


def test_the_cheapest_design_may_have_many_repeats():
    best = bg.plan(pct_rr=10, criterion="power", target=0.9, cost_unit=100).isel(plan=0)
    a, r = np.meshgrid(range(2, 100), range(2, 51))
    assert best["cost"] == (a * (100 + r))[bg.theory.power_rho(a, r, 99, 91 / 9) >= 0.9].min()


def test_more_data_is_not_offered_for_a_withheld_verdict():
    history = [bg.Baseline(n=100, sd=15, doubt=0)]
    with pytest.raises(bg.InputError, match="not the remedy"):
        bg.plan_more(bg.compare(bg.Study.from_anova(10, 3, 76, 1), history=history, engine="exact"))
