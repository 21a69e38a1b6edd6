"""A design with three factors, and one with no units, through every method and both engines.

The package has no line for either: `designs.py` states their terms, and that is all.
"""

import numpy as np
import pytest
from designs import (
    CASES,
    MAIN_EFFECTS,
    NO_UNITS,
    THREE_FACTORS,
    dense_deviance,
    indicators,
    study_of,
    usual_terms,
)
from known import binomial_error, codes, estimate
from scipy import optimize, stats

import bayesgauge as bg
from bayesgauge.analysis.fitting.classical import fit_classical
from bayesgauge.analysis.fitting.engine import Engine
from bayesgauge.analysis.problem import pose
from bayesgauge.analysis.settings import Settings
from bayesgauge.bayes.priors import prior_with
from bayesgauge.classical.significance import f_test
from bayesgauge.core import defaults
from bayesgauge.core.data.study import anova_of, design_of, stack_of
from bayesgauge.core.design.terms import ERROR, INTERACTION, OPERATOR, UNIT, Design, Term
from bayesgauge.report import terminal
from bayesgauge.report.sources import size_of
from bayesgauge.research.chunks import Task
from bayesgauge.research.contenders import Contenders
from bayesgauge.research.noise import Noise
from bayesgauge.research.plans import Plan
from bayesgauge.research.population import Population
from bayesgauge.research.runner import Runner
from bayesgauge.research.scenarios import ScenarioGrid
from bayesgauge.research.simulation import run_task

pytestmark = pytest.mark.slow

BOTH = pytest.mark.parametrize("design", [THREE_FACTORS, NO_UNITS], ids=lambda design: design.name)
WITH_AND_WITHOUT_GAPS = pytest.mark.parametrize("missing", [0, 0.2])
LEVELS = [0.025, 0.5, 0.975]


def fitted(study, engine="exact", history=(), prior="reference"):
    """The classical fit, and the posterior."""
    chosen = Engine.choose(Settings(engine=engine), defaults.MODEL, prior).suited_to(
        design_of(study)
    )
    problem, anova = pose(study, bg.Limits(), history, chosen), stack_of([study])
    return fit_classical([problem], anova, chosen.settings), chosen.fit(problem, anova).of_study(0)


@BOTH
@WITH_AND_WITHOUT_GAPS
@pytest.mark.parametrize("method", ["reml", "ml"])
def test_no_dense_search_finds_a_higher_likelihood(design, missing, method):
    study = study_of(design, missing=missing)
    estimates = fitted(study, "exact")[0].estimates[method]

    def deviance(sds):
        variances = dict(zip(design.variances, sds**2, strict=True))
        return dense_deviance(study, variances, restricted=method == "reml")

    best = optimize.minimize(deviance, np.ones(len(design.terms)), method="BFGS")
    ours = np.sqrt([estimates[name][0] for name in design.variances])
    assert deviance(ours) < best.fun + 1e-6
    assert ours**2 == pytest.approx(best.x**2, abs=2e-3 * (ours**2).sum())


def test_a_main_effect_is_tested_against_three_mean_squares():
    anova = anova_of(study_of(THREE_FACTORS))
    parts = np.array(
        [anova.ms[x] for x in ("unit:fixture", "operator:fixture", "unit:operator:fixture")]
    )
    parts *= [1, 1, -1]
    f, df = anova.ms["fixture"] / parts.sum(), parts.sum() ** 2 / (parts**2 / [8, 4, 16]).sum()
    assert f_test(anova, "fixture") == pytest.approx((f, stats.f.sf(f, 2, df)))


def test_aiag_pools_interactions_from_the_highest_down():
    sds = dict.fromkeys((term.name for term in THREE_FACTORS.terms[1:5]), 0)
    study = study_of(THREE_FACTORS, CASES[THREE_FACTORS][0], sds | {"unit": 5})
    estimates = fitted(study)[0].estimates["aiag"]
    assert [estimates[f"var_{name}"][0] for name in sds] == [0] * 4
    # With every interaction pooled, the error is the residual of the main effects.
    z, y = indicators(study), study.data.values
    columns = np.column_stack([z["var_unit"], z["var_operator"], z["var_fixture"]])
    residuals = y - columns @ np.linalg.lstsq(columns, y)[0]
    assert estimates["var_error"][0] == pytest.approx(residuals @ residuals / (90 - 9))


@pytest.mark.parametrize("design", CASES, ids=lambda design: design.name)
def test_the_exact_engine_gives_the_posterior_that_rejection_does(design):
    # Under the reference prior each expected mean square is SS/χ², given that no variance is < 0.
    study, rng = study_of(design), np.random.default_rng(0)
    rows = anova_of(study).rows.values()
    theta = np.array([row.ss / rng.chisquare(row.df, 1_000_000) for row in rows])
    expected = [[row.expected.get(name, 0) for name in design.variances] for row in rows]
    variances = np.linalg.solve(expected, theta)
    kept = variances[:, (variances >= 0).all(axis=0)]
    fit = fitted(study)[1]
    assert not fit.findings
    for name, draws in zip(
        [*design.variances, "var_total"], [*kept, kept.sum(axis=0)], strict=True
    ):
        shares = (draws <= fit.posterior.quantiles(name, LEVELS)).mean(axis=1)
        effective = min(draws.size, fit.posterior.precision(0).effective_sample_size)
        assert shares == pytest.approx(LEVELS, abs=binomial_error(0.5, effective))


@pytest.mark.xdist_group("any design")
@BOTH
@WITH_AND_WITHOUT_GAPS
def test_nuts_agrees_with_the_exact_engine(design, missing):
    levels = {"unit": 4, "operator": 2, "fixture": 3} if design is THREE_FACTORS else None
    fit = fitted(study_of(design, levels, {"unit": 6}, missing=missing), "pymc")[1]
    assert fit.diagnostics.meet_standard
    assert fit.diagnostics.agrees_with_exact


def test_history_and_a_prior_reach_a_further_term():
    study, prior = study_of(MAIN_EFFECTS), prior_with("", {"sd_fixture": bg.LogNormal(1.5, 0.02)})
    earlier = bg.Previous(study_of(MAIN_EFFECTS, seed=1), other_operators=True)
    history = [*earlier.evidence(MAIN_EFFECTS), *bg.Baseline(n=50, sd=7).evidence()]
    assert [piece.multipliers(MAIN_EFFECTS) for piece in history] == [
        {"var_error": 1},
        {"var_error": 1, "var_operator": 48},
        dict.fromkeys(MAIN_EFFECTS.variances, 1),
    ]
    fit = fitted(study, "pymc", history, prior)[1]
    assert fit.diagnostics.agrees_with_exact
    assert fit.exact.quantiles("var_fixture", [0.5]) == pytest.approx(1.5**2, rel=0.02)


@pytest.mark.parametrize("design", [THREE_FACTORS, MAIN_EFFECTS], ids=lambda design: design.name)
@WITH_AND_WITHOUT_GAPS
def test_a_further_term_counts_in_the_gauge_and_has_its_rows(design, missing, tmp_path):
    result = bg.compare(study_of(design, missing=missing), engine="exact", tolerance=60)
    variances = {name: estimate(result, name, "reml") for name in design.variances}
    total = sum(variances.values())
    assert variances["var_fixture"] > 0.02 * total
    pct_rr = 100 * np.sqrt(1 - variances["var_unit"] / total)
    assert estimate(result, "pct_rr", "reml") == pytest.approx(pct_rr)
    assert "sampling-short" not in codes(result)
    assert "σ²_fixture" in repr(result)
    assert set(result.to_dict()["tests"]) >= {term.name for term in design.reproducibility}
    assert "× 3 operators × " in terminal.as_text(terminal.one_screen(result._assessment))
    result.report(tmp_path / "report.html")
    assert "Fixture" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_factor_within_the_units():
    spot = Term.of("spot", "unit", "spot")
    design = Design.of("with spots", [UNIT, OPERATOR, INTERACTION, spot], fixable=[OPERATOR])
    study = study_of(design, {"unit": 8, "operator": 3, "spot": 2}, {"unit": 6})
    result = bg.compare(study, engine="exact")
    lower, upper = result.table["interval"].sel({"parameter": "pct_rr", "method": "gpq"}).values
    assert lower < estimate(result, "pct_rr", "reml") < upper
    assert size_of(study) == "8 parts × 3 operators (16 spots in all) × 2 trials"


def test_an_error_that_is_only_rounding_is_refused():
    study = study_of(MAIN_EFFECTS, CASES[MAIN_EFFECTS][0], {"error": 0})
    assert anova_of(study).ms["error"] > 0
    with pytest.raises(bg.InputError, match="never differ"):
        bg.compare(study, engine="exact")


def test_the_usual_sums_cannot_be_replaced():
    with pytest.raises(ValueError, match="follow from the terms"):
        Design.of("in batches", [UNIT, Term.of("batch")], sums={"gauge": [ERROR]})


def test_a_design_without_units_gets_no_verdict():
    levels = CASES[NO_UNITS][0]
    with pytest.raises(bg.InputError, match="precision study"):
        bg.compare(study_of(usual_terms(levels, nested=True), levels), engine="exact")


def test_a_further_term_is_saved_and_loaded(tmp_path):
    levels = CASES[MAIN_EFFECTS][0]
    result = bg.compare(study_of(usual_terms(levels), levels), engine="exact")
    result.save(tmp_path / "result.nc")
    assert bg.load(tmp_path / "result.nc").summary().equals(result.summary())


@BOTH
@pytest.mark.parametrize("keep_readings", [False, True])
def test_simulated_studies_are_unbiased_and_covered(design, keep_readings):
    count, (first, *further) = 1000, (CASES[design][0][name] for name in design.factors)
    grid = ScenarioGrid(
        [Plan(design, ((first, 2),), tuple(further))], {x: [1.0] for x in design.variances}
    )
    contenders = Contenders.choose(
        parameters=[*design.variances, "var_total"],
        estimators=["anova"],
        methods=["mls", "gpq"],
        condition=None,
        ci_prob=0.9,
        design=design,
    )
    engine = Engine.choose(Settings(engine="exact"), "components", "reference")
    task = Task(grid, Population(Noise(), (), keep_readings), contenders, engine, 0.05, count)
    results = run_task(task, Runner(None, None, None), None, {"ci_prob": 0.9}, progressbar=False)
    assert (abs(results["bias"]) < 4 * results["bias_mcse"]).all()
    # The pivots of a sum of many variances run high, as docs/methods.md says. MLS heads the table.
    coverage = results["coverage"].squeeze().to_pandas().stack().drop(("var_total", "gpq"))
    assert coverage.between(0.9 - binomial_error(0.9, count), 0.99).all()
