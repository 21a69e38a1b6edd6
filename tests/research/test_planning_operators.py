"""Planning with operators, against simulated studies; and the run sheet, filled in."""

import io

import numpy as np
import pandas as pd
import pytest
from known import binomial_error, crossed_readings

import bayesgauge as bg

pytestmark = pytest.mark.slow

SHARED = {"pct_rr": 18, "operator_share": 0.5}
VAR_UNIT = 100**2 / 18**2 - 1


def test_operators_are_worth_more_than_trials_when_they_are_half_the_gauge():
    found = bg.plan(90, **SHARED)
    assert found["operators"][0] > 3
    assert found["replicates"][0] == 2
    assert found["plan"][found["usual"]].values.tolist() == ["10x3x3"]
    assert (np.diff(found["width"]) >= 0).all()
    assert (found["cost"] <= 90).all()


def test_dear_operators_are_fewer_and_the_usual_design_is_shown_beyond_the_budget():
    found = bg.plan(100, **SHARED, cost_operator=20, cost_unit=1)
    units, operators = found["units"], found["operators"]
    assert (found["cost"] == units * (1 + operators * found["replicates"]) + 20 * operators).all()
    assert found["operators"][0] <= 3
    assert (found["cost"] <= 100).values.tolist() == (~found["usual"]).values.tolist()


def test_the_criteria_for_any_operator_match_simulation():
    planned = bg.plan(120, **SHARED, operators=6).sel(plan="10x6x2")
    found = bg.simulate(
        "10x6x2",
        VAR_UNIT,
        0.5,
        var_operator=0.5,
        parameters=["pct_rr", "rho"],
        estimators=["ml"],
        methods=["bayes"],
        ci_prob=0.9,
        replications=2000,
    ).squeeze()
    at_90 = bg.plan(120, **SHARED, operators=6, ci_prob=0.9).sel(plan="10x6x2")
    pct_rr = found.sel(parameter="pct_rr")
    assert at_90["width"] == pytest.approx(
        pct_rr["width"].item(), abs=4 * pct_rr["width_mcse"].item()
    )
    assert planned["power"] == pytest.approx(pct_rr["passes"].item(), abs=binomial_error(0.5, 2000))
    rho = found.sel(parameter="rho")
    assert planned["se"] == pytest.approx(rho["se"].item(), abs=4 * rho["se_mcse"].item())


def test_the_criteria_for_these_operators_match_studies_of_three_people():
    planned = bg.plan(90, **SHARED, fixed_operators=True).sel(plan="10x3x3")
    biases = np.sqrt(0.5) * np.array([[-1], [0], [1]])
    sds = (np.sqrt(VAR_UNIT), 0, 0, np.sqrt(0.5))
    studies = [
        bg.Study.from_array(crossed_readings((10, 3, 3), sds, i) + biases) for i in range(120)
    ]
    found = bg.compare_many(studies, fixed_operators=True).summary()
    widths = found["pct_rr_fixed_credible_upper"] - found["pct_rr_fixed_credible_lower"]
    assert planned["width"] == pytest.approx(widths.mean(), abs=4 * widths.sem())
    decided = (found["verdict"] != "undecided").mean()
    assert planned["assurance"] == pytest.approx(decided, abs=binomial_error(0.5, 120))


def test_the_criteria_with_an_interaction_match_simulation():
    shares = {"operator_share": 0.1, "interaction_share": 0.7}
    planned = bg.plan(120, 18, **shares, operators=6).sel(plan="10x6x2")
    simulated = bg.simulate(
        "10x6x2",
        VAR_UNIT,
        0.2,
        var_operator=0.1,
        var_interaction=0.7,
        parameters=["pct_rr"],
        estimators=["ml"],
        methods=["bayes"],
        replications=2000,
    ).squeeze()
    allowance = 4 * simulated["width_mcse"].item()
    assert planned["width"] == pytest.approx(simulated["width"].item(), abs=allowance)


def test_an_interaction_counts_for_these_operators_too():
    shares = {"operator_share": 0.1, "interaction_share": 0.7}
    planned = bg.plan(90, 18, **shares, fixed_operators=True).sel(plan="10x3x3")
    biases = np.sqrt(0.1) * np.array([[-1], [0], [1]])
    sds = np.sqrt([VAR_UNIT, 0, 0.7, 0.2])
    studies = [
        bg.Study.from_array(crossed_readings((10, 3, 3), sds, i) + biases) for i in range(120)
    ]
    summary = bg.compare_many(studies, fixed_operators=True).summary()
    widths = summary["pct_rr_fixed_credible_upper"] - summary["pct_rr_fixed_credible_lower"]
    assert planned["width"] == pytest.approx(widths.mean(), abs=4 * widths.sem())


def test_the_command_takes_an_interaction_and_none_is_the_default(run):
    words = ["plan", "--budget", "24", "--pct-rr", "18", "--operator-share", "0.3", "--json"]
    words += ["--operators", "3"]
    usual = run(*words).stdout
    assert run(*words, "--interaction-share", "0").stdout == usual
    with_interaction = run(*words, "--interaction-share", "0.5")
    assert with_interaction.exit_code == 0
    assert with_interaction.stdout != usual


def test_a_target_is_met_and_one_unit_fewer_would_miss_it():
    best = bg.plan(**SHARED, operators=5, target=25).isel(plan=0)
    fewer = bg.plan(best["cost"].item() - 1, **SHARED, operators=5)
    assert best["width"] <= 25 < fewer["width"].min()


def test_more_operators_decide_what_more_parts_cannot():
    values = crossed_readings((10, 3, 2), sds=(7, 0.7, 0.3, 1), seed=1)
    result = bg.compare(bg.Study.from_array(values), engine="exact")
    found = bg.plan_more(result, target=0.4, cost_operator=7)
    more = found.sel(option="more operators")
    assert more["cost"] == more["amount"] * (7 + 20)
    assert more["assurance"] > found["assurance"].sel(option="more readings of every unit")
    these = bg.compare(result.study, engine="exact", fixed_operators=True, certainty=0.999)
    assert "more operators" not in bg.plan_more(these)["option"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"operators": 3}, "operator-share"),
        ({"fixed_operators": True}, "operator-share"),
        ({"interaction_share": 0.2}, "operator-share"),
        ({"operator_share": 0.5, "interaction_share": -0.1}, "interaction_share"),
        ({"operator_share": 0.5, "interaction_share": 0.5}, "less than 1"),
        ({"doubt": 7}, "doubt"),
        ({"operator_share": 50}, "below 1"),
        ({"operator_share": 0.5, "operators": 101}, "at most 100"),
        ({"operator_share": 0.5, "cost_operator": 50}, "2x2x2, costs 108"),
    ],
)
def test_impossible_plans(options, cause):
    with pytest.raises(bg.InputError, match=cause):
        bg.plan(90, 20, **options)


@pytest.mark.parametrize(
    ("words", "design", "units", "operators"),
    [
        ("10x3x3", "crossed", 10, 3),
        ("2x2x2", "crossed", 2, 2),
        ("5x28x1", "crossed", 5, 28),
        ("4x3x2 --design nested", "nested", 12, 3),
        ("8x3+2x1", "one-way", 10, 1),
    ],
)
def test_a_filled_worksheet_reads_back_with_no_options(run, words, design, units, operators):
    sheet = pd.read_csv(
        io.StringIO(run("worksheet", "--plan", *words.split(), "--seed", "1").stdout)
    )
    assert sheet["Reading"].isna().all()
    rng = np.random.default_rng(0)
    sheet["Reading"] = (
        rng.normal(25, 1, 13)[sheet["Part"]] + rng.normal(0, 0.1, len(sheet))
    ).round(3)
    sheet.to_csv("runs.csv", index=False)
    study = bg.read_study("runs.csv", design="auto")
    assert (study.design, study.units, study.operators) == (design, units, operators)
    assert study.data.values.tolist() == sheet["Reading"].tolist()
    assert run("rr", "runs.csv").exit_code == 0


def test_every_run_comes_once_in_an_order_that_only_a_seed_repeats():
    sheet = bg.worksheet("10x3x3", random_seed=1)
    assert len(sheet) == len(sheet.drop_duplicates(["Operator", "Part", "Trial"])) == 90
    assert len({tuple(x) for x in sheet["Part"].to_numpy().reshape(9, 10)}) == 9
    assert sheet.equals(bg.worksheet("10x3x3", random_seed=1))
    assert not bg.worksheet("10x3x3").equals(bg.worksheet("10x3x3"))


def test_a_worksheet_never_replaces_a_file_and_an_empty_one_is_no_study(run):
    assert run("worksheet", "--plan", "5x2x2", "--csv", "runs.csv").exit_code == 0
    before = pd.read_csv("runs.csv")
    assert "may hold readings" in run("worksheet", "--plan", "9x2x2", "--csv", "runs.csv").stderr
    assert pd.read_csv("runs.csv").equals(before)
    outcome = run("rr", "runs.csv")
    assert outcome.exit_code == 2
    assert "empty" in outcome.stderr


def test_a_ranking_by_verdicts_that_are_all_flukes_says_so(run):
    words = ["plan", "--pct-rr", "20", "--criterion", "assurance", "--budget"]
    assert "wrong" in run(*words, "40", "--operator-share", "0.5").stdout
    assert "wrong" not in run(*words, "90").stdout


def test_a_worksheet_that_was_not_finished_says_how_much_is_blank(run):
    sheet = bg.worksheet("10x3x3", random_seed=1)
    sheet["Reading"] = (sheet["Part"] + np.random.default_rng(0).normal(0, 0.1, 90)).round(2)
    sheet.loc[60:, "Reading"] = np.nan
    sheet.to_csv("runs.csv", index=False)
    assert "2 trials (30 readings missing)" in run("rr", "runs.csv").stdout
    said = " ".join(run("compare", "runs.csv", "--engine", "none").stdout.split())
    assert "30 missing readings were left out" in said
