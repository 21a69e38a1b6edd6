"""Gauge studies with further factors, from the table to the report."""

import html
import json
import re

import numpy as np
import pandas as pd
import pytest
from known import codes, estimate

import bayesgauge as bg

pytestmark = pytest.mark.slow


def readings(seed=0, trials=2, tester_bias=1.5, sd_unit=10.0, **levels):
    """Only the parts, the testers and the error have any effect."""
    levels = {"Part": 10, "Operator": 3, "Tester": 2} | levels
    levels = {name: count for name, count in levels.items() if count}
    rng, shape = np.random.default_rng(seed), (*levels.values(), trials)
    codes = dict(zip([*levels, "Trial"], np.indices(shape).reshape(len(shape), -1), strict=True))
    values = 100 + rng.normal(0, sd_unit, levels["Part"])[codes["Part"]]
    values += tester_bias * codes["Tester"] + rng.normal(0, 0.5, values.size)
    labels = {name: [f"{name[0]}{code + 1}" for code in each] for name, each in codes.items()}
    return pd.DataFrame(labels | {"Trial": codes["Trial"] + 1, "Width": values.round(3)})


def study_of(frame=None, **options):
    frame = readings() if frame is None else frame
    return bg.read_study(frame, **(options or {"factors": ["Tester"]}))


def classical(study, **options):
    return bg.compare(study, engine="none", **options)


def test_a_further_factor_has_its_terms_and_counts_in_the_gauge():
    frame = readings()
    result = bg.compare(study_of(frame), engine="exact", estimator="aiag")
    assert (result.study.design, result.prior.name) == ("expanded", "flat-sd")
    assert " ".join(result.study.sds) == (
        "sd_unit sd_operator sd_tester sd_interaction sd_unit:tester sd_operator:tester "
        "sd_unit:operator:tester sd_error"
    )
    rows = {row["source"]: row for row in result.to_dict()["anova"]["rows"]}
    assert rows["tester"]["ms"] == pytest.approx(60 * frame.groupby("Tester")["Width"].mean().var())
    below = rows["unit:tester"]["ms"] + rows["operator:tester"]["ms"]
    below -= rows["unit:operator:tester"]["ms"]
    assert estimate(result, "var_tester", "anova") == pytest.approx(
        (rows["tester"]["ms"] - below) / 60
    )
    of_gauge = [estimate(result, sd, "aiag") ** 2 for sd in result.study.sds[1:]]
    assert estimate(result, "var_gauge", "aiag") == pytest.approx(sum(of_gauge))


def test_the_ways_to_lay_a_study_out_and_to_name_its_factors_agree():
    long = readings()
    keys = ["Part", "Operator", "Tester"]
    by_trial = long.pivot(index=keys, columns="Trial", values="Width").add_prefix("Trial ")
    by_operator = long.pivot(
        index=["Part", "Tester"], columns=["Operator", "Trial"], values="Width"
    )
    by_operator.columns = [f"Operator {who[1]} trial {n}" for who, n in by_operator.columns]
    expected = classical(study_of(long)).summary()
    for table, options in (
        (long.sample(frac=1, random_state=0), {"factors": "tester"}),
        (long, {"terms": "Part*Operator*Tester"}),
        (long, {"terms": "Tester*Operator*Part", "factors": ["Tester"]}),
        (long, {"factors": ["Operator", 3]}),
        (by_trial.reset_index(), {"factors": ["Tester"]}),
        (by_operator.reset_index(), {"factors": ["Tester"]}),
        (by_operator.reset_index(), {"terms": "part*operator*Tester", "factors": "Tester"}),
    ):
        ours = classical(study_of(table, **options)).summary().loc[expected.index]
        np.testing.assert_allclose(ours["estimate"], expected["estimate"], rtol=1e-5, atol=1e-7)


def test_a_column_called_gauge_does_not_replace_the_gauges_variance():
    study = study_of(readings().rename(columns={"Tester": "Gauge"}), factors="Gauge")
    ours, theirs = classical(study), classical(study_of())
    assert estimate(ours, "var_gauge", "reml") == estimate(theirs, "var_gauge", "reml")
    assert estimate(ours, "var_gauge_factor", "reml") == estimate(theirs, "var_tester", "reml")


def test_a_fixed_factor_counts_by_its_own_levels():
    study = study_of(fixed="Tester")
    result, any_tester = bg.compare(study, engine="exact"), bg.compare(study_of(), engine="exact")
    assert (
        result.summary().loc["pct_rr", "estimate"] == any_tester.summary().loc["pct_rr", "estimate"]
    )
    upper = [x.summary().loc["pct_rr_fixed", "credible_upper"] for x in (result, any_tester)]
    assert upper[0] < 30 < upper[1]
    biases = result.datatree["posterior"]["tester_bias"]
    gap = biases.sel({"tester": "T2"}) - biases.sel({"tester": "T1"})
    assert float(gap.median()) == pytest.approx(1.5, abs=3 * 0.5 * (2 / 60) ** 0.5)
    assert result.decision["at_worst"] == "unacceptable"
    judged = bg.compare(study, engine="exact", fixed_operators=True)
    assert judged.decision["at_worst"] == "marginal"
    assert "these operators and testers" in judged.decision["sentence"]


def one_screen(run, frame, *options):
    frame.to_csv("study.csv", index=False)
    outcome = run("rr", "study.csv", *options)
    assert outcome.exit_code == 0, outcome.stderr
    assert len(outcome.stdout.splitlines()) <= 36
    return " ".join(outcome.stdout.split()), " ".join(outcome.stderr.split())


def test_the_warning_on_a_pooled_column_offers_it_as_a_factor(run):
    frame = readings().rename(columns={"Tester": "Fixture"})
    assert "--factor Fixture" in one_screen(run, frame)[1]
    printed, warned = one_screen(run, frame, "--factor", "Fixture")
    assert "pooled" not in warned
    assert '[level-biased]: With fixture "T' in warned
    assert re.search(r'Bring the fixtures into line: "T1" reads 1\.\d below "T2"', printed)
    assert "say so with --fixed" in printed
    assert "more fixture" not in one_screen(run, frame, "--fixed", "Fixture")[0]


def test_the_next_step_names_an_interaction_or_a_nested_factor(run):
    frame = readings(tester_bias=0, Operator=0, Slot=3)
    by_part = frame.groupby(["Part", "Tester"]).ngroup()
    twisted = frame.assign(
        Width=frame["Width"] + np.random.default_rng(0).normal(0, 2, 20)[by_part]
    )
    printed = one_screen(run, twisted, "--factor", "Tester/Slot")[0]
    assert "Look into the interaction part × tester" in printed
    assert "10 parts × 2 testers (6 slots in all) × 2 trials" in printed
    slots = frame.assign(Width=frame["Width"] + 2 * (frame["Slot"] == "S2"))
    assert "why the slots differ" in one_screen(run, slots, "--factor", "Tester/Slot")[0]


def test_parts_that_are_nested_in_a_factor_are_said_to_be(run):
    frame = readings(Operator=0, Tester=3)
    frame["Width"] += np.random.default_rng(1).normal(0, 10, 30)[
        frame.groupby(["Part", "Tester"]).ngroup()
    ]
    printed = one_screen(run, frame, "--factor", "Tester/Part")[0]
    assert "30 parts among 3 testers" in printed
    assert "Each tester had other parts" in printed
    assert "operator" not in printed.partition("Factors")[2]


def test_without_repeats_the_highest_interaction_is_the_error():
    result = bg.compare(study_of(readings(trials=1)), engine="exact")
    assert "sd_unit:operator:tester" not in result.study.sds
    warning = next(x for x in result.warnings if x.code == "no-repeats")
    assert "part × operator × tester" in warning.message


def test_a_factor_with_one_level_is_left_out_and_said_to_be():
    frame = readings(Tester=1)
    study = study_of(frame)
    assert [warning.code for warning in study.warnings] == ["terms-dropped"]
    crossed = bg.read_study(frame.drop(columns="Tester"), design="auto")
    assert classical(study).table.identical(classical(crossed).table)


@pytest.mark.parametrize(
    ("options", "fault"),
    [
        ({"factors": "Fixture"}, 'no column "Fixture" for --factor'),
        ({"factors": "Tester", "design": "one-way"}, "no further factors"),
        ({"factors": "Width", "value": "Width"}, "named twice"),
        ({"factors": "Part", "unit": "Part"}, "named twice"),
        ({"terms": "Part*Tester", "factors": "Tester"}, 'The terms leave out "Operator"'),
        ({"terms": "Part*Operator*"}, "lacks a name"),
        ({"factors": ["Tester", "Cell"]}, '"Tester" and "Cell" are confounded'),
        ({"factors": "Operator/Part", "design": "crossed"}, "nested in the operators"),
    ],
)
def test_factors_that_make_no_design_are_refused(options, fault):
    frame = readings().assign(Cell=lambda table: table["Tester"].map({"T1": "x", "T2": "y"}))
    with pytest.raises(bg.InputError, match=fault):
        study_of(frame, **options)


def test_operators_who_are_nested_cannot_be_fixed():
    study = study_of(factors="Tester/Operator")
    assert study.operators == 6
    with pytest.raises(bg.InputError, match="no operators who are crossed"):
        classical(study, fixed_operators=True)


def test_inspect_shows_the_factors():
    roles = [column.role for column in bg.inspect(readings(), factors=["Tester"]).columns]
    assert roles == ["unit", "operator", "factor", "trial", "readings"]


def test_an_earlier_study_speaks_of_the_error_and_of_what_involves_the_parts(run):
    readings().to_csv("now.csv", index=False)
    readings(seed=1).to_csv("last.csv", index=False)
    readings(seed=2, Tester=1).drop(columns="Tester").to_csv("crossed.csv", index=False)

    def pieces(earlier):
        options = ["--factor", "Tester", "--previous", earlier, "--engine", "none", "--json"]
        return json.loads(run("rr", "now.csv", *options).stdout)["history"]["pieces"]

    assert [piece["kind"].removeprefix("previous") for piece in pieces("last.csv")] == [
        "",
        "-unit:operator:tester",
        "-unit:tester",
        "-interaction",
    ]
    # With one tester, its interaction with part and operator was part of theirs.
    _, interaction = pieces("crossed.csv")
    assert (interaction["c_interaction"], interaction["c_further"]) == (
        2,
        {"var_unit:operator:tester": 2},
    )


def test_a_study_with_gaps_has_its_history_risks_report_and_saved_file(run, tmp_path):
    readings(seed=1).to_csv("last.csv", index=False)
    readings().drop(index=[3, 10, 11, 50]).to_csv("now.csv", index=False)
    options = (
        "--fixed Tester --lsl 60 --usl 140 --previous last.csv --baseline-n 50 --baseline-sd 9"
    )
    outputs = "--prior half-t --json --report r.html --save r.nc"
    record = json.loads(run("rr", "now.csv", *options.split(), *outputs.split()).stdout)
    assert record["format"] == 4
    assert record["study"]["factors"]["tester"] == ["T1", "T2"]
    assert record["history"]["narrowing"]["var_unit"] > 0.2
    assert 0 < record["risk"]["risks"]["false_reject"]["median"] < 0.05

    loaded = bg.load("r.nc")
    assert loaded.to_dict() == record
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    loaded.report("again.html")
    assert (tmp_path / "again.html").read_text(encoding="utf-8") == page
    assert "Tester T2" in page
    assert "Readings by each further factor" in page

    namespace = {}
    exec(html.unescape(re.search("<pre>(.*)</pre>", page, re.S)[1]), namespace)
    assert namespace["result"].to_dict()["intervals"] == record["intervals"]


def test_the_charts_by_factor_show_each_levels_mean():
    frame = readings()
    by_level, by_part = classical(study_of(frame)).plot("factors").axes
    np.testing.assert_allclose(
        by_level.lines[1].get_ydata(), frame.groupby("Tester")["Width"].mean()
    )
    of_second = frame[frame["Tester"] == "T2"].groupby("Part", sort=False)["Width"].mean()
    np.testing.assert_allclose(by_part.lines[1].get_ydata(), of_second)


def test_a_batch_may_mix_designs_and_is_saved_whole(tmp_path):
    frame = readings().assign(Height=readings(seed=1, tester_bias=0)["Width"])
    studies = bg.read_studies(frame, factors=["Tester"])
    studies["Plain"] = bg.Study.from_array([[1, 1.2], [4, 4.1], [7, 7.3]])
    batch = bg.compare_many(studies)
    alone = bg.compare(studies["Height"], engine="exact")
    pd.testing.assert_frame_equal(batch["Height"].summary(), alone.summary(), rtol=1e-6)
    assert "level-biased" in codes(batch["Width"])
    batch.save(tmp_path / "batch.nc")
    loaded = bg.load(tmp_path / "batch.nc")
    assert loaded.to_dicts() == batch.to_dicts()
    assert sorted(line["format"] for line in loaded.to_dicts()) == [3, 4, 4]
    np.testing.assert_array_equal(loaded["Height"].study.data.values, frame["Height"])


def test_pymc_agrees_with_the_exact_engine():
    result = bg.compare(study_of())
    assert result.diagnostics["divergences"] == 0
    assert result.diagnostics["agrees_with_exact"]


def test_an_earlier_study_that_pools_its_testers_is_no_evidence_on_repeatability():
    pooled = bg.read_study(readings(seed=1).rename(columns={"Tester": "Fixture"}), design="auto")
    assert "groups-pooled" in [warning.code for warning in pooled.warnings]
    with pytest.raises(bg.InputError, match="pools groups"):
        bg.compare(study_of(), history=bg.Previous(pooled), engine="exact")


def test_the_order_of_a_formula_does_not_change_the_design():
    assert study_of(readings(Tester=1), terms="Operator*Part").design == "crossed"
