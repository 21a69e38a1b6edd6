"""The chance that more data brings an answer, against really collecting it and analysing again."""

import numpy as np
import pytest
from known import binomial_error, crossed_readings
from scipy import stats

import bayesgauge as bg
from bayesgauge.analysis.decision.further_data import additions
from bayesgauge.analysis.decision.futures import Futures
from bayesgauge.analysis.decision.next_step import more_data

pytestmark = pytest.mark.slow

REPEATS, FUTURES = 80, 600
AXES = {"parts": 0, "operators": 1, "trials": 2}
THESE = {"fixed_operators": True}
CROSSED = crossed_readings((10, 3, 2), sds=(4.5, 0.3, 0.3, 0.9), seed=2)
NESTED = crossed_readings((10, 3, 2), sds=(0, 0.5, 4.5, 0.8), seed=4)
CASES = {
    "operators": (crossed_readings((10, 3, 2), (7, 0.7, 0.3, 1), 1), "operators", 5, {}),
    "parts": (CROSSED, "parts", 80, {}),
    "trials": (CROSSED, "trials", 8, THESE),
    "nested": (NESTED, "parts", 80, THESE),
    "gaps": (crossed_readings((10, 3, 2), (4.5, 0.3, 0.3, 0.9), 2, 0.2), "trials", 8, THESE),
    "no repeats": (CROSSED[..., :1], "parts", 30, THESE),
    "history": (CROSSED, "operators", 3, {"history": [bg.Baseline(n=200, sd=4.6)]}),
    "prior": (CROSSED, "parts", 20, {"prior": bg.Prior(sd_operator=bg.HalfNormal(0.3))}),
    "one-way": (CROSSED[:, :1], "parts", 20, {}),
}


def study_of(values, nested):
    if values.shape[1] == 1:
        return bg.Study.from_array(values[:, 0])
    return bg.Study.from_array(values, design="nested" if nested else "auto")


def extended(values, shape, variances, nested, rng):
    """New readings given the old, from the joint normal distribution of the cells' true values."""
    unit, operator = (x.ravel()[:, None] == x.ravel() for x in np.indices(shape[:2]))
    shared = {"unit": unit & operator if nested else unit, "operator": operator}
    shared["interaction"] = unit & operator
    cells = 1e6 + sum(variances.get(f"var_{name}", 0) * x for name, x in shared.items())
    larger, old = np.full(shape, np.nan), tuple(map(slice, values.shape))
    larger[old] = values - 50
    sizes, sums = np.isfinite(larger).sum(axis=2).ravel(), np.nansum(larger, axis=2).ravel()
    seen, error = sizes > 0, variances["var_error"]

    def effects(name, axes):
        return rng.normal(0, np.sqrt(variances.get(f"var_{name}", 0)), axes)

    true = effects("unit", shape[:2] if nested else (shape[0], 1)) + effects("operator", shape[1])
    true = (true + effects("interaction", shape[:2])).ravel()
    missed = sums[seen] / sizes[seen] - rng.normal(true[seen], np.sqrt(error / sizes[seen]))
    true += cells[:, seen] @ np.linalg.solve(
        cells[seen][:, seen] + np.diag(error / sizes[seen]), missed
    )
    larger = 50 + true.reshape(*shape[:2], 1) + effects("error", shape)
    larger[old] = values
    larger[: len(values), : values.shape[1]][np.isnan(values).all(axis=2)] = np.nan
    return larger


def chances(case, repeats):
    """The chance of settling whether %R&R is under 30: as predicted, and as found."""
    values, kind, amount, options = CASES[case]
    nested, rng = case == "nested", np.random.default_rng(0)
    result = bg.compare(study_of(values, nested), engine="exact", **options)
    (addition,) = (x for x in additions(result._assessment, amount) if x.kind == kind)
    under_30 = Futures(result._assessment, FUTURES, 1024).chances(addition)[1]

    draws, shape = result.datatree["posterior"].to_dataset().isel(chain=0), list(values.shape)
    shape[AXES[kind]] += amount
    truths = (
        {x: draws[x].values[i] for x in draws if x.startswith("var_")} for i in range(repeats)
    )
    larger = [study_of(extended(values, shape, truth, nested, rng), nested) for truth in truths]
    over_30 = bg.compare_many(larger, **options).summary()["p_unacceptable"]
    return [np.mean(np.maximum(p, 1 - p) >= 0.95) for p in (under_30, over_30)]


@pytest.mark.exhaustive
@pytest.mark.parametrize("case", CASES)
def test_the_chance_of_an_answer_is_that_of_analysing_the_larger_study(case):
    predicted, found = chances(case, REPEATS)
    assert predicted == pytest.approx(found, abs=3 * np.sqrt(0.25 / REPEATS + 0.25 / FUTURES))


def one_way_with_more_repeats(values, more, futures, rng):
    """Gauges from the reference posterior, then their units, then further readings of those."""
    (units, trials), means = values.shape, values.mean(axis=1)
    error = values.var(axis=1).sum() * trials / rng.chisquare(units * (trials - 1), futures)
    of_a_mean = means.var() * units / rng.chisquare(units - 1, futures)
    possible = of_a_mean > error / trials
    error, of_a_mean = error[possible, None], of_a_mean[possible, None]
    mu = rng.normal(means.mean(), np.sqrt(of_a_mean / units))
    shrinkage = 1 - error / trials / of_a_mean
    true = rng.normal(mu + shrinkage * (means - mu), np.sqrt(shrinkage * error / trials))
    new = rng.normal(true[..., None], np.sqrt(error[..., None]), (len(true), units, more))
    return np.concatenate([np.broadcast_to(values, (len(true), units, trials)), new], axis=2)


@pytest.mark.parametrize("more", [8, 30])
def test_more_repeats_settle_a_one_way_study_as_often_as_reading_the_units_again(more):
    values = crossed_readings((12, 1, 2), sds=(4.2, 0, 0, 1), seed=5)[:, 0]
    larger = one_way_with_more_repeats(values, more, 40_000, np.random.default_rng(0))
    _, units, trials = larger.shape
    # Under the reference prior, 1 + rρ is the F ratio over an F variable, and is at least 1.
    f = trials * larger.mean(axis=2).var(axis=1, ddof=1) / larger.var(axis=2, ddof=1).mean(axis=1)
    pivot, rho_at_30 = stats.f(units - 1, units * (trials - 1)), 1 / 0.3**2 - 1
    under_30 = pivot.cdf(f / (1 + trials * rho_at_30)) / pivot.cdf(f)

    assessment = bg.compare(bg.Study.from_array(values), engine="exact")._assessment
    (addition,) = (x for x in additions(assessment, more) if x.kind == "trials")
    predicted = Futures(assessment, 10_000, 1024).chances(addition)[1]
    promised, achieved = (np.mean(np.maximum(p, 1 - p) >= 0.95) for p in (predicted, under_30))
    assert 0.05 < achieved < 0.95
    assert promised == pytest.approx(achieved, abs=binomial_error(achieved, 8000))


def test_a_prior_too_sharp_for_the_points_gets_no_promise():
    prior = bg.Prior(sd_operator=bg.LogNormal(1, 0.001))
    result = bg.compare(study_of(CROSSED, nested=False), prior=prior, engine="exact")
    assert result.decision["class"] == "undecided"
    assert more_data(result._assessment) is None
    with pytest.raises(bg.InputError, match="wider prior"):
        bg.plan_more(result)
