"""The exact engine's risks and guard band, against brute force that shares no code with them.

The posterior is drawn by rejection: under the reference prior each expected mean square of a
balanced study is SS/χ², kept if no component is negative (Box and Tiao 1973). History is a further
rejection step. Each draw's risks are rectangles of the bivariate normal distribution.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from known import crossed_readings, differences, readings, simulated, with_operators
from scipy import special, stats

import bayesgauge as bg
from bayesgauge.analysis.decision.acceptance import AcceptanceTest
from bayesgauge.web.ranking import ranking_html

pytestmark = pytest.mark.slow

DRAWS = 40_000
STUDIES = {"one-way": readings(), "crossed": crossed_readings()}
LIMITS = {"two limits": (-2.2, 2.6), "one limit": (None, 2.0)}  # in SDs of the readings


class Gauges(NamedTuple):
    mean: np.ndarray
    var_unit: np.ndarray
    var_gauge: np.ndarray


def one_way_candidates(y, rng, count):
    units, trials = y.shape
    unit = trials * units * y.mean(axis=1).var() / rng.chisquare(units - 1, count)
    error = trials * y.var(axis=1).sum() / rng.chisquare(units * (trials - 1), count)
    mean = rng.normal(y.mean(), np.sqrt(unit / y.size))
    return Gauges(mean, (unit - error) / trials, error), unit > error


def crossed_candidates(y, rng, count):
    p, o, r = y.shape
    cells = y.mean(axis=2)
    residuals = cells - cells.mean(axis=0) - cells.mean(axis=1, keepdims=True) + y.mean()
    unit = y.size * cells.mean(axis=1).var() / rng.chisquare(p - 1, count)
    operator = y.size * cells.mean(axis=0).var() / rng.chisquare(o - 1, count)
    both = y.size * residuals.var() / rng.chisquare((p - 1) * (o - 1), count)
    error = r * y.var(axis=2).sum() / rng.chisquare(p * o * (r - 1), count)
    mean = rng.normal(y.mean(), np.sqrt(np.abs(unit + operator - both) / y.size))
    var_gauge = error + (both - error) / r + (operator - both) / (p * r)
    possible = (both > error) & (unit > both) & (operator > both)
    return Gauges(mean, (unit - both) / (o * r), var_gauge), possible


def posterior_draws(y, baseline, count, rng):
    candidates = one_way_candidates if y.ndim == 2 else crossed_candidates
    gauges, kept = candidates(y, rng, (30 if baseline else 3) * count)
    if baseline:
        # With z the log of its variance over the total, the likelihood is the density of z if the
        # baseline holds, and 1/2 if it does not. See "History" in docs/methods.md.
        df, total = baseline.n - 1, np.abs(gauges.var_unit + gauges.var_gauge)
        chi2 = df * baseline.sd**2 / total
        likelihood = 0.8 * chi2 * stats.chi2.pdf(chi2, df) + 0.2 / 2
        kept &= rng.random(kept.size) < likelihood / likelihood.max()
        gauges = gauges._replace(mean=rng.normal(baseline.mean, np.sqrt(total / baseline.n)))
    assert kept.sum() >= count
    return Gauges(*(values[kept][:count] for values in gauges))


def both_below(h, k, correlation):
    """The standard bivariate normal distribution function, by Owen's (1956) formula."""
    root = np.sqrt(1 - correlation**2)
    owens = special.owens_t(h, (k / h - correlation) / root)
    owens += special.owens_t(k, (h / k - correlation) / root)
    return (special.ndtr(h) + special.ndtr(k)) / 2 - owens - (h * k < 0) / 2


def risks_of(gauges, lsl, usl, band):
    """Each gauge's four risks, from the chances that a part is good, accepted, and both."""
    sd_true, sd_read = np.sqrt(gauges.var_unit), np.sqrt(gauges.var_unit + gauges.var_gauge)
    lsl = gauges.mean - 40 * sd_read - band if lsl is None else lsl
    true_low, true_high = (lsl - gauges.mean) / sd_true, (usl - gauges.mean) / sd_true
    read_low, read_high = (lsl + band - gauges.mean) / sd_read, (usl - band - gauges.mean) / sd_read
    correlation = sd_true / sd_read
    good_and_accepted = (
        both_below(true_high, read_high, correlation)
        - both_below(true_low, read_high, correlation)
        - both_below(true_high, read_low, correlation)
        + both_below(true_low, read_low, correlation)
    )
    good = special.ndtr(true_high) - special.ndtr(true_low)
    false_accept = special.ndtr(read_high) - special.ndtr(read_low) - good_and_accepted
    with np.errstate(divide="ignore", invalid="ignore"):  # for a few, 1 − good rounds to 0
        return {
            "false_accept": false_accept,
            "false_reject": good - good_and_accepted,
            "false_accept_given_bad": false_accept / (1 - good),
            "false_reject_given_good": 1 - good_and_accepted / good,
        }


def test_the_brute_force_agrees_with_scipy_s_bivariate_normal():
    true_and_read = stats.multivariate_normal([1, 1], [[4, 4], [4, 5]])
    bad_and_accepted = true_and_read.cdf([-2, 2.5], lower_limit=[-50, -1.5])
    bad_and_accepted += true_and_read.cdf([50, 2.5], lower_limit=[3, -1.5])
    risks = risks_of(Gauges(*np.array([1.0, 4.0, 1.0])), lsl=-2, usl=3, band=0.5)
    assert risks["false_accept"] == pytest.approx(bad_and_accepted, abs=2e-5)


def case(design, limits, with_history):
    y = STUDIES[design]
    lsl, usl = (None if z is None else y.mean() + z * y.std() for z in LIMITS[limits])
    baseline = bg.Baseline(n=60, sd=1.1 * y.std(), mean=y.mean() + 0.5) if with_history else None
    return y, lsl, usl, baseline


def risk_record(y, lsl, usl, baseline, **options):
    study = bg.Study.from_array(y)
    result = bg.compare(study, lsl=lsl, usl=usl, history=baseline, engine="exact", **options)
    return result.to_dict()["risk"]


@pytest.mark.parametrize("with_history", [False, True])
@pytest.mark.parametrize("limits", LIMITS)
@pytest.mark.parametrize("design", STUDIES)
def test_risks_and_guard_band_match_brute_force(design, limits, with_history):
    y, lsl, usl, baseline = case(design, limits, with_history)
    record = risk_record(y, lsl, usl, baseline)
    gauges = posterior_draws(y, baseline, DRAWS, np.random.default_rng(0))
    guarded, levels = record["guard_band"], np.array([0.5, 0.025, 0.975])
    # Four standard errors of the draws, and the error that docs/results.md states for the points.
    allowance = 4 * np.sqrt(levels * (1 - levels) / DRAWS) + np.array([0.01, 0.004, 0.004])
    assert guarded["width"] > 0
    for band, reported in ((0.0, record["risks"]), (guarded["width"], guarded["risks"])):
        by_draw = risks_of(gauges, lsl, usl, band)
        for name, summary in reported.items():
            quantiles = [summary["median"], *summary["credible"]]
            below = (by_draw[name][:, None] <= quantiles).mean(axis=0)
            if not band or "reject" in name:  # a guarded false accept can be below Owen's rounding
                assert (np.abs(below - levels) < allowance).all(), (name, band, below)
    assert np.mean(by_draw["false_accept"] <= 0.001) == pytest.approx(0.975, abs=allowance[2])


@pytest.mark.parametrize("with_history", [False, True])
@pytest.mark.parametrize("design", STUDIES)
def test_the_seed_moves_no_risk(design, with_history):
    given = case(design, "two limits", with_history)
    assert risk_record(*given, random_seed=1) == risk_record(*given, random_seed=2)


@pytest.mark.parametrize("engine", ["exact", "none"])
@pytest.mark.parametrize("design", ["one-way", "crossed", "gaps", "nested"])
def test_a_batch_gives_each_study_the_risks_that_it_has_alone(design, engine):
    make = simulated if design == "one-way" else partial(with_operators, design)
    studies = {f"study {seed}": make(seed=seed) for seed in range(2)}
    options = {"lsl": 38, "usl": 62, "engine": engine}
    batch = bg.compare_many(studies, **options)
    for name, study in studies.items():
        alone = bg.compare(study, **options).to_dict()["risk"]
        assert not list(differences(batch[name].to_dict()["risk"], alone))


@pytest.fixture
def guard_bands(monkeypatch):
    """A list that grows by one whenever a study's risks are worked out."""
    bands, find_band = [], AcceptanceTest.guard_band

    def recorded(*args):
        bands.append(find_band(*args))
        return bands[-1]

    monkeypatch.setattr(AcceptanceTest, "guard_band", recorded)
    return bands


@pytest.mark.parametrize("design", ["one-way", "crossed", "gaps"])
def test_a_batch_works_out_the_risks_once_and_not_for_its_ranking(design, guard_bands, tmp_path):
    make = simulated if design == "one-way" else partial(with_operators, design)
    batch = bg.compare_many([make(seed=seed) for seed in range(3)], lsl=38, usl=62)
    batch.to_csv(tmp_path / "ranking.csv")
    assert "%R&R" in repr(batch)
    assert "3 studies" in ranking_html(batch)
    assert not guard_bands
    assert batch.to_dicts() == batch.to_dicts()
    assert len(guard_bands) == 3


@pytest.mark.parametrize(
    ("output", "studies_with_risks"),
    [([], 0), (["--csv", "out.csv"], 0), (["--report", "out.html"], 3), (["--json"], 3)],
)
def test_the_command_works_out_only_the_risks_that_it_shows(
    output, studies_with_risks, guard_bands, run, monkeypatch
):
    monkeypatch.setattr("bayesgauge.report.html.MOST_IN_FULL", 0)  # plots are slow
    columns = {f"Bore {seed}": readings(seed=seed).ravel() for seed in range(3)}
    pd.DataFrame({"Part": np.arange(10).repeat(3), **columns}).to_csv("bores.csv", index=False)
    values = [word for name in columns for word in ("--value", name)]
    assert run("rr", "bores.csv", *values, "--lsl", 38, "--usl", 62, *output).exit_code == 0
    assert len(guard_bands) == studies_with_risks
