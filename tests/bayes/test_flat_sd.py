"""The flat-sd prior: its posterior in every engine, where it is the default, and what it is for."""

import numpy as np
import pytest
from designs import MAIN_EFFECTS, study_of
from known import RAIL, binomial_error, crossed_readings, with_operators

import bayesgauge as bg
from bayesgauge.bayes.exact.balanced import BalancedPosteriors
from bayesgauge.bayes.exact.importance import ImportancePosterior
from bayesgauge.core.data.study import anova_of

pytestmark = pytest.mark.slow

LEVELS = np.array([0.025, 0.5, 0.975])


def nested(sd_operator, sd_unit, seed=0, shape=(5, 3, 2)):
    readings = crossed_readings(shape, (0, sd_operator, sd_unit, 1), seed)
    return bg.Study.from_array(readings, design="nested")


def on_a_grid(study):
    """The posterior of a balanced nested study, on a grid in which the prior is flat.

    Its axes are log σ²_e, log θ_u, and t = asinh(√c σ_o/σ_e).
    """
    error, unit, operator = (anova_of(study).rows[name] for name in ("error", "unit", "operator"))
    steps = (np.arange(160) + 0.5) / 160
    var_error = error.ms * np.exp(12 * (steps - 0.5) * np.sqrt(2 / error.df))[:, None, None]
    theta_unit = unit.ms * np.exp(12 * (steps - 0.5) * np.sqrt(2 / unit.df))[:, None]
    of_operators = var_error * np.sinh(20 * steps) ** 2
    log_density = sum(
        -(row.df * np.log(theta) + row.ss / theta) / 2
        for row, theta in (
            (error, var_error),
            (unit, theta_unit),
            (operator, theta_unit + of_operators),
        )
    )
    weights = np.exp(log_density - log_density.max()) * (theta_unit > var_error)
    var_gauge = var_error + of_operators / operator.expected["var_operator"]
    rho = (theta_unit - var_error) / unit.expected["var_unit"] / var_gauge
    return rho, weights / weights.sum()


@pytest.mark.parametrize("sampler", [ImportancePosterior, BalancedPosteriors])
@pytest.mark.parametrize(("sd_operator", "sd_unit"), [(0, 5), (0, 300), (20, 5), (1, 1)])
def test_both_samplers_give_the_posterior_of_a_grid(sampler, sd_operator, sd_unit):
    study = nested(sd_operator, sd_unit)
    rho, weights = on_a_grid(study)
    options = {"repair": False} if sampler is BalancedPosteriors else {}
    posterior = sampler(anova_of(study)[None], bg.Prior("flat-sd"), **options)
    below = [weights[rho <= point].sum() for point in posterior.quantiles("rho", LEVELS)[:, 0]]
    assert below == pytest.approx(LEVELS, abs=0.01)


@pytest.mark.xdist_group("flat-sd")
@pytest.mark.parametrize(
    "study",
    [nested(0, 300), nested(20, 5), with_operators("nested gaps"), with_operators("gaps")],
    ids=["good gauge", "operators differ", "nested gaps", "crossed gaps"],
)
@pytest.mark.parametrize("history", [[], [bg.Datasheet((0.5, 2))]], ids=["", "history"])
def test_nuts_agrees_with_the_exact_engine(study, history):
    diagnostics = bg.compare(study, prior="flat-sd", history=history).diagnostics
    assert diagnostics["divergences"] == 0
    assert diagnostics["agrees_with_exact"]


def test_in_a_one_way_study_it_is_the_reference_prior():
    study = bg.Study.from_array(RAIL)
    flat, reference = (bg.compare(study, prior=x, engine="exact") for x in ("flat-sd", "reference"))
    assert flat.table.equals(reference.table)


def test_it_is_the_default_unless_the_study_is_one_way_or_crossed():
    studies = {
        "one-way": bg.Study.from_array(RAIL),
        "crossed": with_operators("crossed"),
        "nested": with_operators("nested"),
        "further": study_of(MAIN_EFFECTS),
    }
    usual = {
        "one-way": "reference",
        "crossed": "reference",
        "nested": "flat-sd",
        "further": "flat-sd",
    }
    batch = bg.compare_many(studies)
    for name, study in studies.items():
        assert bg.compare(study, engine="exact").prior.name == batch[name].prior.name == usual[name]
        assert bg.compare(study, engine="exact", prior="reference").prior.name == "reference"


def test_the_table_of_sensitivity_has_it_beside_the_reference_prior():
    result = bg.compare(nested(0, 30), engine="exact", sensitivity=True)
    medians = result.sensitivity()["pct_rr"]
    assert medians["flat-sd"] == pytest.approx(result.summary().loc["pct_rr", "median"])
    assert medians["reference"] > 2 * medians["flat-sd"]


def test_a_model_with_a_prior_of_its_own_is_not_refused_for_ignoring_the_default():
    def build(study):
        return bg.build_model(study, prior="half-t")

    assert "var_operator" in bg.build_model(with_operators("nested"), model=build).named_vars


@pytest.mark.exhaustive
@pytest.mark.parametrize(("pct_rr", "wrong"), [(3, "p_acceptable"), (35, "p_unacceptable")])
def test_a_nested_study_seldom_rules_out_the_true_class(pct_rr, wrong):
    sd_unit, count = np.sqrt(1e4 / pct_rr**2 - 1), 200
    table = bg.compare_many([nested(0, sd_unit, seed) for seed in range(count)]).summary()
    assert (table[wrong] < 0.05).mean() < 0.05 + binomial_error(0.05, count)


def test_a_nested_answer_says_what_the_study_cannot_see_and_what_it_shows(tmp_path):
    result = bg.compare(nested(0, 30), engine="exact")
    result.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    least = result.summary().loc["pct_rr", "credible_lower"]
    assert "can hardly see a bias between operators" in page
    assert f"is at least about {least:.2g}." in page
