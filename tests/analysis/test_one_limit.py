"""PTR against one limit, whose interval carries the doubt about the mean."""

import numpy as np
import pytest
from intervals import one_limit_coverage
from known import RAGGED, binomial_error, estimate, interval

import bayesgauge as bg

pytestmark = pytest.mark.slow

P = np.array([0.025, 0.5, 0.975])
DRAWS = 10**6


@pytest.mark.parametrize("room", [0.5, 1, 3, 100])
@pytest.mark.parametrize(("units", "replicates"), [(10, 3), (30, 20), (4, 2)])
def test_both_schools_match_a_simulation_of_the_pivot(room, units, replicates):
    # Far from ρ = 0 the reference posterior is the distribution of the generalised pivot.
    rng, d1, d2 = np.random.default_rng(0), units - 1, units * (replicates - 1)
    sd = 0.02 * np.sqrt(d2 / rng.chisquare(d2, DRAWS))
    left = np.maximum(room - rng.standard_t(d1, DRAWS) / np.sqrt(units), 1e-300)
    study = bg.Study.from_anova(units, replicates, replicates, 0.02**2, mean=10)
    for limit in ({"usl": 10 + room}, {"lsl": 10 - room}):
        result = bg.compare(study, engine="exact", **limit)
        median = estimate(result, "ptr", "bayes")
        for method in ("gpq", "bayes"):
            low, high = interval(result, "ptr", method)
            assert np.isinf(high) == ((left < 1e-200).mean() > 0.025)
            for value, p in zip((low, median, high), P, strict=True):
                if np.isfinite(value):
                    share = (3 * sd / left < value).mean()
                    assert share == pytest.approx(p, abs=binomial_error(p, DRAWS))
    assert estimate(result, "ptr", "reml") == pytest.approx(0.06 / room)
    assert result.summary().loc["ptr", "method"] == "gpq"
    assert np.isnan(interval(result, "ptr", "exact")).all()


@pytest.mark.parametrize("sizes", [[3] * 10, [1, 2, 2, 3, 3, 5, 5, 8]])
def test_the_intervals_cover(sizes):
    for coverage in one_limit_coverage(sizes, rho=24, distance=1, studies=300):
        assert coverage == pytest.approx(0.95, abs=binomial_error(0.95, 300))


def test_an_uncertain_mean_leaves_the_verdict_open():
    study = bg.Study.from_anova(10, 3, 3, 0.024**2, mean=10)
    near, far = (bg.compare(study, usl=usl, rule="ptr", engine="exact") for usl in (11, 30))
    assert (near.decision["class"], far.decision["class"]) == ("undecided", "acceptable")
    assert bg.plan_more(near)["assurance"].size == 5


@pytest.mark.parametrize("names", [["mu", "sd_unit", "sd_error"], ["sd_unit", "sd_error"]])
def test_draws_carry_the_same_doubt(names):
    study, options = bg.Study.from_array(RAGGED), {"usl": 100, "rule": "ptr"}
    exact = bg.compare(study, engine="exact", draws=5000, prior="half-t", **options)
    draws = exact.datatree["posterior"].to_dataset()
    given = bg.compare(study, posterior=draws[names], **options)
    for result in (exact, given):
        below = [(draws["ptr"] < x).mean() for x in interval(result, "ptr", "bayes")]
        assert below == pytest.approx(P[::2], abs=1.5 * binomial_error(0.025, 20_000))
    assert given.verdict == pytest.approx(exact.verdict, abs=binomial_error(0.5, 20_000))


def test_an_endless_interval_is_shown_saved_and_reported(tmp_path):
    options = {"engine": "exact", "usl": 70, "history": [bg.Baseline(n=30, sd=25)]}
    result = bg.compare(bg.Study.from_array(RAGGED), sensitivity=True, **options)
    result.save(tmp_path / "r.nc")
    result.report(tmp_path / "r.html")
    assert "to ∞" in repr(result) == repr(bg.load(tmp_path / "r.nc"))
    assert result.to_dict()["intervals"]["ptr"]["gpq"][1] is None


def test_a_batch_keeps_each_kind_of_limit_apart():
    limits = {"upper": (None, 120), "lower": (20, None), "both": (20, 120)}
    study = bg.Study.from_array(RAGGED)
    batch = bg.compare_many(dict.fromkeys(limits, study), limits=limits)
    for name, (lsl, usl) in limits.items():
        alone = bg.compare(study, lsl=lsl, usl=usl, engine="exact")
        assert interval(batch[name], "ptr", "bayes") == pytest.approx(
            interval(alone, "ptr", "bayes")
        )
