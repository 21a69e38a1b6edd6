"""The ways in which laboratories lay a precision study out."""

import re

import numpy as np
import pandas as pd
import pytest
from known import codes, estimate
from precision_cases import classical, levels, results

import bayesgauge as bg


def test_the_ways_to_lay_a_study_out_agree():
    long = results().assign(Rep=[1, 2] * 16)
    by_replicate = long.pivot(index=["Day", "Run"], columns="Rep", values="Result")
    by_run = long.pivot(index="Day", columns=["Run", "Rep"], values="Result")
    by_run.columns = [f"Run {run} Rep {rep}" for run, rep in by_run.columns]
    dates = pd.Timestamp("2025-03-01") + pd.to_timedelta(long["Day"], "D")
    tables = [
        long.sample(frac=1, random_state=0),
        by_replicate.add_prefix("Replicate ").reset_index(),
        by_run.reset_index(),
        long.assign(Run=long["Run"] + 2 * long["Day"]),
        long.assign(Date=dates.dt.strftime("%Y-%m-%d")),
        long.rename(columns={"Day": "A", "Run": "B"}).assign(
            A="Day " + long["Day"].astype(str), B="Run " + long["Run"].astype(str)
        ),
        by_run.set_axis([f"{who} {n}" for who in ("AM", "PM") for n in "12"], axis=1).reset_index(),
        by_run.set_axis(
            [f"Run {x} rep {n}" for x in ("I", "II") for n in "12"], axis=1
        ).reset_index(),
        by_replicate.add_prefix("Rep ").reset_index().drop(columns="Run"),
        long.rename(columns={"Run": "Shift"}).assign(Shift=long["Run"].map({1: "AM", 2: "PM"})),
        long.rename(columns={"Run": "Analytical run"}),
        by_run.assign(**{"Daily mean": by_run.mean(axis=1).round(2)}).reset_index(),
    ]
    stamps = dates + pd.to_timedelta(6 * long["Run"], "h")
    tables += [
        long.drop(columns=["Day", "Run"]).assign(Date=stamps),
        long.drop(columns="Day").assign(Date=stamps + pd.to_timedelta(long["Rep"], "min")),
    ]
    expected = classical(long).table
    for table in tables:
        ours = classical(table).table
        np.testing.assert_allclose(ours["interval"], expected["interval"], rtol=1e-6, atol=1e-9)


def test_a_number_under_a_runs_header_is_the_replicates(tmp_path):
    block = results()["Result"].to_numpy().reshape(8, 4)
    rows = [",".join(map(str, [day, *row])) for day, row in enumerate(block, 1)]
    for first, second in (("First run", "Second run"), ("1st Run", "2nd Run"), ("AM", "PM")):
        (tmp_path / "a.csv").write_text("\n".join([f",{first},,{second},", "Day,1,2,1,2", *rows]))
        pd.testing.assert_frame_equal(
            classical(tmp_path / "a.csv").summary(), classical(results()).summary()
        )


def test_what_else_the_headers_say_tells_samples_apart():
    low, high = (results(mean, Run=5, replicates=5, seed=mean) for mean in (100, 250))
    block = np.hstack([each["Result"].to_numpy().reshape(5, 5).T for each in (low, high)])
    for names in (("Level 1", "Level 2"), ("Low", "High")):
        headers = [f"{name} Run {run}" for name in names for run in range(1, 6)]
        batch = classical(pd.DataFrame(block, columns=headers), claims={"error": "1%"})
        assert list(batch) == list(names)
        pd.testing.assert_frame_equal(batch[names[1]].summary(), classical(high).summary())
        assert batch.to_dicts()[0]["claims"]["error"]["samples"] == 2


@pytest.mark.parametrize("seed", range(8))
def test_whole_numbers_under_days_are_results(seed):
    block = np.random.default_rng(seed).normal(140, 1, (5, 5)).round().astype(int)
    frame = pd.DataFrame(block, columns=[f"Day {day}" for day in range(1, 6)])
    error = block.var(axis=0, ddof=1).mean()
    assert estimate(classical(frame), "var_error", "anova") == pytest.approx(error)


def test_runs_may_be_columns_or_rows():
    long = results(Run=5, replicates=4)
    block, expected = long["Result"].to_numpy().reshape(5, 4), classical(long).summary()
    for table, layout in (
        (pd.DataFrame(block.T, columns=[f"Run {i}" for i in range(1, 6)]), None),
        (pd.DataFrame(block.T, columns=[f"Run {x}" for x in ("I", "II", "III", "IV", "V")]), None),
        (pd.DataFrame(block.T, columns=[f"Date 3/{day}" for day in range(11, 16)]), None),
        (pd.DataFrame(block.T, columns=["Oslo", "Bonn", "Lyon", "Pisa", "Gent"]), "unit-columns"),
        (pd.DataFrame(block, columns=[f"Rep {i}" for i in range(1, 5)]), "unit-rows"),
    ):
        pd.testing.assert_frame_equal(classical(table, layout=layout).summary(), expected)


def test_columns_may_be_levels_of_one_quantity_or_different_quantities():
    frame = results().assign(Other=results(mean=300, seed=2)["Result"])
    for names, samples in ((["Level 1", "Level 2"], 2), (["Na", "K"], 1)):
        batch = classical(frame.set_axis(["Day", "Run", *names], axis=1), claims={"error": "2%"})
        assert list(batch) == names
        assert batch[names[0]].summary().equals(classical(results()).summary())
        assert batch.to_dicts()[0]["claims"]["error"]["samples"] == samples


def offers(run, frame, *options):
    frame.to_csv("study.csv", index=False)
    outcome = run("precision", "study.csv", *options)
    assert outcome.exit_code == 2
    return re.findall(r"bayesgauge precision study.csv (.*)", outcome.stderr)


def test_columns_of_unknown_meaning_raise_a_question(run):
    frame = results().rename(columns={"Day": "A", "Run": "B"})
    assert offers(run, frame) == ["--factor A/B", "--factor A --factor B"]
    assert offers(run, results(Lot=2, Day=4), "--seed", "1") == [
        "--seed 1 --factor Lot",
        "--seed 1 --terms Lot/Day",
        "--seed 1 --terms Day/Lot",
    ]
    by_operator = results(Day=6).assign(Operator=["Ann", "Bo"] * 6)
    assert offers(run, by_operator)[0] == "--factor Operator"


def test_a_column_that_groups_the_days_may_be_the_sites(run):
    frame = results(Ward=3, Day=4, sds=(1, 1, 1))
    frame["Day"] += 4 * frame["Ward"]
    assert offers(run, frame) == ["--site Ward", "--factor Ward", "--terms Day"]


def test_an_operator_for_each_run_of_a_day_is_a_factor():
    frame = results().assign(Operator=lambda table: table["Run"].map({1: "Ann", 2: "Bo"}))
    assert classical(frame, factors="Operator").study.sds == [
        *("sd_operator", "sd_day", "sd_run", "sd_error")
    ]


def test_chosen_levels_are_never_pooled(run):
    frame = levels().rename(columns={"Sample": "PID"})
    assert offers(run, frame)[0] == "--by PID"
    assert offers(run, frame, "--factor", "Day/Run")[0] == "--factor Day/Run --by PID"


def test_sections_and_notes_that_set_results_apart_are_not_pooled(run, tmp_path):
    # With the very same errors, the lower table would be arithmetic on the upper one.
    samples = (results(mean, seed=mean, Run=4, replicates=3) for mean in (100, 250))
    low, high = (sample.to_csv(index=False) for sample in samples)
    (tmp_path / "two.csv").write_text(f"Level 1\n{low}\nLevel 2\n{high}")
    asked = run("precision", "two.csv").stderr
    assert re.findall(r"--rows (\S+)", asked) == ["3-14", "18-29"]
    frame = results().assign(Status="OK")
    frame.loc[28:, ["Result", "Status"]] = [[160.1, "Rejected"], [160.9, "Rejected"]] * 2
    assert '"Status"' in run("precision", "-", stdin=frame.to_csv(index=False)).stderr


def test_a_sample_that_is_spelled_in_two_ways_is_pointed_out():
    frame = levels()
    frame.loc[0, "Sample"] = "LOW"
    assert "labels-similar" in codes(classical(frame)["Sample=Low"])


def test_what_the_terms_leave_out_is_pooled_with_a_warning():
    result = classical(results(), terms="Day")
    assert "--factor Run" in next(x for x in result.warnings if x.code == "groups-pooled").message


def test_the_site_is_outside_the_within_laboratory_sum_whatever_its_name():
    frame = results(Site=3, Day=4, sds=(3, 2, 1))
    expected = estimate(classical(frame), "var_within_lab", "anova")
    by_option = classical(frame.rename(columns={"Site": "Town"}), site="Town", terms="site/Day")
    by_name = classical(frame.rename(columns={"Site": "Lab"}), factors="Lab/Day")
    assert estimate(by_option, "var_site", "anova") == estimate(by_name, "var_lab", "anova") > 0
    for result in (by_option, by_name):
        assert estimate(result, "var_within_lab", "anova") == expected


def test_single_results_in_each_run_are_said_to_hide_the_repeatability():
    result = bg.precision(results(replicates=1))
    assert result.study.sds == ["sd_day", "sd_error"]
    assert "variation of run" in next(x for x in result.warnings if x.code == "no-repeats").message
    with pytest.raises(bg.InputError, match="cannot test the claim for repeatability"):
        classical(results(replicates=1), claims={"error": 1})
    crossed = bg.precision(results(Lot=4, Device=5, replicates=1), terms="Lot + Device")
    assert crossed.prior.name == "flat-sd"
    assert "no-repeats" in codes(crossed)


@pytest.mark.parametrize(
    ("frame", "fault"),
    [
        (results(Run=6, replicates=1).assign(Run=list("abcdef")), "read more than once"),
        (results().assign(Result=5.0), "Every reading is the same"),
        (results().assign(Result=lambda x: x["Day"] * 1.5), "replicates never differ"),
        (results().assign(Run=lambda x: x["Run"].where(x.index != 5)), 'row 6, column "Run"'),
        (results()[["Result"]], "no column names the sites, days or runs"),
    ],
)
def test_a_table_that_is_no_precision_study_is_refused(frame, fault):
    with pytest.raises(bg.InputError, match=fault):
        classical(frame)


def test_each_door_refuses_the_others_study():
    with pytest.raises(bg.InputError, match=r"Analyse it with bayesgauge\.precision"):
        bg.compare(classical(results()).study)
    with pytest.raises(bg.InputError, match="Analyse it with compare"):
        classical(bg.Study.from_array([[1, 2], [4, 6]]))
    with pytest.raises(bg.InputError, match="spread of a process"):
        bg.precision(results(), history=bg.Baseline(n=30, sd=1))
