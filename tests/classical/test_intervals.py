import numpy as np
import pytest
from known import DYESTUFF, DYESTUFF2, RAGGED, RAIL, binomial_error, estimate, interval, stack
from scipy import optimize, stats

import bayesgauge as bg
from bayesgauge.classical.one_way import asymptotic, intervals
from bayesgauge.classical.one_way.intervals import rho_test
from bayesgauge.classical.significance import sd_error_test
from bayesgauge.core.design.anova import Anova

COUNT = 40_000
DESIGNS = [[3] * 10, [2, 2], [1, 1, 2, 3, 8, 20]]


@pytest.mark.slow
@pytest.mark.parametrize("sizes", DESIGNS)
@pytest.mark.parametrize("rho", [0.1, 4, 1e6])
def test_exact_intervals_miss_as_often_as_they_say_on_each_side(sizes, rho):
    found = intervals.exact(stack(sizes, 2 * rho, 2, COUNT), 0.9)
    assert ("mu" in found) == (len(set(sizes)) == 1)
    for name, (low, high) in found.items():
        truth = {"mu": 0, "var_error": 2, "rho": rho}[name]
        assert [(low > truth).mean(), (high < truth).mean()] == pytest.approx(
            [0.05] * 2, abs=binomial_error(0.05, COUNT)
        )


@pytest.mark.parametrize("sizes", DESIGNS)
def test_each_test_holds_its_size(sizes):
    # With sums of squares in place of mean squares, as the paper prints it, 10x3 rejects 0.09%.
    outcomes = [
        rho_test(stack(sizes, 0, 2, COUNT), 0),
        rho_test(stack(sizes, 8, 2, COUNT), 4),
        sd_error_test(Anova.of_stats(stack(sizes, 8, 2, COUNT)), 2**0.5),
    ]
    assert [(o.p_value < 0.05).mean() for o in outcomes] == pytest.approx(
        [0.05] * 3, abs=binomial_error(0.05, COUNT)
    )


@pytest.mark.parametrize("sizes", [[3] * 10, [3] * 8 + [2, 1], [1] * 5 + [5] * 5])
def test_mls_covers_near_nominal(sizes):
    for name, (low, high) in intervals.mls(stack(sizes, 4, 1, COUNT), 0.95).items():
        truth = {"mu": 0, "var_unit": 4, "var_total": 5}[name]
        assert ((low <= truth) & (truth <= high)).mean() == pytest.approx(0.95, abs=0.01)


@pytest.mark.parametrize(
    "design", [(6, 5, 4.6), (6, 5, 0.56), (2, 2, 9), (3, 400, 1.5), (200, 2, 1.3)]
)
def test_gpq_gives_the_quantiles_of_its_pivots(design):
    a, r, f = design
    rng = np.random.default_rng(0)
    error = a * (r - 1) / rng.chisquare(a * (r - 1), 400_000)
    unit = np.maximum((a - 1) * f / rng.chisquare(a - 1, 400_000) - error, 0) / r
    found = intervals.gpq(bg.Stats.from_anova(a, r, f, 1), 0.9)
    for name, draws in (("var_unit", unit), ("var_total", unit + error)):
        for end, p in zip(found[name], (0.05, 0.95), strict=True):
            assert (draws < end).mean() - binomial_error(p, 400_000) <= p
            assert (draws <= end).mean() + binomial_error(p, 400_000) >= p


def test_unbalanced_exact_limits_invert_walds_statistic():
    n, means = np.array([len(row) for row in RAGGED]), np.array([np.mean(row) for row in RAGGED])
    ms_error = sum(len(row) * np.var(row) for row in RAGGED) / 9

    def tail(rho, p):
        w = n / (1 + n * rho)
        return stats.f.sf(w @ (means - w @ means / w.sum()) ** 2 / 5 / ms_error, 5, 9) - p

    expected = [optimize.brentq(tail, 0, 1e5, args=(p,)) for p in (0.025, 0.975)]
    assert intervals.exact(bg.Study.from_array(RAGGED).stats, 0.95)["rho"] == pytest.approx(
        expected
    )


def test_satterthwaite_by_hand():
    df = 1764.05**2 / ((11271.5 / 5) ** 2 / 5 + (2451.25 / 5) ** 2 / 24)
    found = intervals.satterthwaite(bg.Study.from_array(DYESTUFF).stats, 0.95)["var_unit"]
    assert found == pytest.approx(df * 1764.05 / stats.chi2.ppf([0.975, 0.025], df))
    assert np.isnan(
        intervals.satterthwaite(bg.Study.from_array(DYESTUFF2).stats, 0.95)["var_unit"]
    ).all()


@pytest.mark.parametrize("sizes", [[2] * 600, [1] * 200 + [2] * 300 + [6] * 100])
def test_wald_intervals_cover_in_a_large_study(sizes):
    # The paper's limiting variance of ρ̂ is half the right one here, and would cover 84%.
    for low, high in asymptotic.wald(stack(sizes, 4, 1, 3000), 0.95).values():
        assert ((low <= 4) & (high >= 4)).mean() == pytest.approx(
            0.95, abs=binomial_error(0.95, 3000)
        )


def test_limits_of_the_rho_family_and_ptr_follow_from_the_pivots():
    result = bg.compare(bg.Study.from_array(RAIL), lsl=0, usl=200, kappa=5.15, engine="none")
    rho = (1862.1 / (97 / 6) / stats.f.ppf([0.975, 0.025], 5, 12) - 1) / 3
    sd = np.sqrt(194 / stats.chi2.ppf([0.975, 0.025], 12))
    expected = {
        "icc": rho / (1 + rho),
        "snr": rho**0.5,
        "discrimination": (2 * rho) ** 0.5,
        "pct_rr": 100 / (1 + rho[::-1]) ** 0.5,
        "pct_contribution": 100 / (1 + rho[::-1]),
        "ptr": 5.15 * sd / 200,
        "pct_tolerance": 515 * sd / 200,
    }
    for name, ends in expected.items():
        assert interval(result, name, "exact") == pytest.approx(ends)


def test_registered_methods_appear_like_built_in_ones():
    bg.register_estimator("mine", lambda s: {"var_unit": s.ms_unit / 3, "var_error": 1.0})
    bg.register_interval("mine", lambda s, ci_prob: {"rho": (3.0, 100 * ci_prob + 4)})
    try:
        result = bg.compare(bg.Study.from_array(RAIL), engine="none")
    finally:
        bg.unregister("mine")
    assert estimate(result, "rho", "mine") == pytest.approx(620.7)
    assert interval(result, "pct_rr", "mine") == pytest.approx([10, 50])
    assert np.isnan(interval(result, "var_unit", "mine")).all()
    assert "mine" not in bg.compare(bg.Study.from_array(RAIL), engine="none").table["method"]


@pytest.mark.parametrize(
    ("function", "cause"),
    [(lambda s: 3.0, "must return a dict"), (lambda s: s.nope, "AttributeError")],
)
def test_a_broken_method_is_named(function, cause):
    bg.register_estimator("broken", function)
    try:
        with pytest.raises(bg.InputError, match=f"'broken'.*{cause}"):
            bg.compare(bg.Study.from_array(RAIL), engine="none")
    finally:
        bg.unregister("broken")


def test_a_built_in_cannot_be_replaced_or_removed():
    with pytest.raises(bg.InputError, match="built-in"):
        bg.register_interval("mls", print)
    with pytest.raises(bg.InputError, match="not known"):
        bg.unregister("mls")
