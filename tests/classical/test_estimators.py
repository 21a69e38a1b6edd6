import numpy as np
import pytest
from known import DYESTUFF, DYESTUFF2, RAGGED, dense_log_likelihood, stack
from scipy import optimize, stats

import bayesgauge as bg
from bayesgauge.classical import estimators
from bayesgauge.classical.methods import ESTIMATORS, methods_of
from bayesgauge.classical.one_way.intervals import joint_profile, profile
from bayesgauge.classical.one_way.profile import Profile
from bayesgauge.core.data.study import anova_of
from bayesgauge.core.design.anova import Anova
from bayesgauge.core.design.terms import ONE_WAY

INTERVALS = methods_of(ONE_WAY).intervals


@pytest.mark.parametrize(
    ("rows", "name", "expected"),
    [  # lme4 1.1-31, and Box and Tiao for the negative value
        (DYESTUFF, "reml", (1764.05, 2451.25)),
        (DYESTUFF, "ml", (1388.33, 2451.25)),
        (DYESTUFF2, "anova", (-1.3219, 14.9459)),
        (DYESTUFF2, "nanova", (0, 13.8063)),
        (DYESTUFF2, "ml", (0, 13.3461)),
    ],
)
def test_textbook_estimates(rows, name, expected):
    found = ESTIMATORS[name](anova_of(bg.Study.from_array(rows)))
    assert (found["var_unit"], found["var_error"]) == pytest.approx(expected, rel=2e-5)


@pytest.mark.parametrize("restricted", [True, False])
def test_the_search_finds_the_balanced_closed_form(restricted):
    studies = stack([3] * 5, 0.3, 1, 200)
    closed = (estimators.reml if restricted else estimators.ml)(Anova.of_stats(studies))
    assert (closed["var_unit"] == 0).any()
    for name, values in Profile(studies, restricted=restricted).estimates().items():
        assert values == pytest.approx(closed[name], rel=1e-6, abs=1e-7)


def test_unbalanced_ml_beats_every_point_of_a_grid():
    # So lopsided a design often has one mode at ρ = 0 and another inside.
    studies = stack([1, 1, 1, 1, 40, 40], 1, 1, 400)
    fit = estimators.ml(Anova.of_stats(studies))
    best = bg.theory.log_likelihood(studies, fit["mu"], fit["var_unit"], fit["var_error"])
    rho = np.append(0, np.geomspace(1e-4, 1e3, 600))[:, None]
    unit = studies.weighted(rho)
    variance = (studies.ss_error + unit.ss_unit) / studies.readings
    grid = bg.theory.log_likelihood(studies, unit.mean, rho * variance, variance)
    assert (np.diff(np.sign(np.diff(grid, axis=0)), axis=0) > 0).any()
    assert (best >= grid.max(axis=0) - 1e-9).all()


def best_of(function, start):
    return optimize.minimize(
        function, start, method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-10}
    )


@pytest.mark.slow
def test_profile_limits_are_where_the_deviance_reaches_chi_squared():
    limits = profile(bg.Study.from_array(RAGGED).stats, 0.9)

    def deviance(mu, var_unit, var_error):
        return -2 * dense_log_likelihood(RAGGED, mu, var_unit, var_error)

    least = best_of(lambda x: deviance(x[0], *np.exp(x[1:])), [66, 6, 2.5]).fun
    fixed = {
        "mu": (lambda c, x: deviance(c, *np.exp(x)), [6, 2.5]),
        "rho": (lambda c, x: deviance(x[0], c * np.exp(x[1]), np.exp(x[1])), [66, 2.5]),
        "var_total": (lambda c, x: deviance(x[0], c - np.exp(x[1]), np.exp(x[1])), [66, 2.5]),
    }
    for name, (function, start) in fixed.items():
        for end in limits[name]:
            rise = (
                best_of(lambda x, end=end, function=function: function(end, x), start).fun - least
            )
            assert rise == pytest.approx(stats.chi2.ppf(0.9, 1), abs=1e-4)


def test_joint_reml_and_its_limits_use_the_weighted_history():
    study, history = (
        bg.Study.from_array(DYESTUFF).stats,
        bg.Baseline(n=61, sd=80, weight=0.5).evidence(),
    )

    def deviance(u, e):
        parts = ((study.ms_unit, 5, e + 5 * u), (study.ms_error, 24, e), (6400, 30, u + e))
        return -2 * sum(stats.gamma.logpdf(m, df / 2, scale=2 * v / df) for m, df, v in parts)

    best = best_of(lambda x: deviance(*np.exp(x)), [8, 8])
    found = estimators.reml(Anova.of_stats(study), history)
    assert [found["var_unit"], found["var_error"]] == pytest.approx(np.exp(best.x), rel=1e-5)
    for end in joint_profile(study, 0.95, history)["var_unit"]:
        rise = best_of(lambda x, end=end: deviance(end, np.exp(x[0])), [8]).fun - best.fun
        assert rise == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-4)


@pytest.mark.parametrize("name", INTERVALS)
@pytest.mark.parametrize("sizes", [[3] * 4, [1, 2, 2, 5]])
def test_a_stack_gives_what_each_study_gives_alone(name, sizes):
    studies = stack(sizes, 0.5, 1, 6)
    together = INTERVALS[name](Anova.of_stats(studies), 0.9)
    for i in range(6):
        for parameter, ends in INTERVALS[name](Anova.of_stats(studies[i]), 0.9).items():
            np.testing.assert_allclose(np.array(together[parameter])[:, i], ends, rtol=1e-6)
