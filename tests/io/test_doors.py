"""Made-up files, each after a real one that is no gauge study or is easily taken for another.

The mean squares and other figures come with the files, from pandas on the cells that are readings.
"""

import json
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner

import bayesgauge as bg
from bayesgauge.cli import main

FOLDER = Path(__file__).parents[1] / "fixtures/misread"


def rr(name, *options):
    return run("rr", str(FOLDER / name), "--json", "--engine", "none", *options)


def run(*words):
    return CliRunner().invoke(main, words, catch_exceptions=False)


def records(result):
    return [json.loads(line) for line in result.stdout.splitlines()]


def followed(result):
    """The command of each offer, and the records that it gives. Every one must work."""
    lines = [line for line in result.stderr.splitlines() if line.startswith("   bayesgauge")]
    assert len(lines) <= 3
    results = [(words[1], run(*words[1:])) for words in map(shlex.split, lines)]
    assert [each.exit_code for _, each in results] == [0] * len(lines)
    return [(door, records(each)) for door, each in results]


def judged(results):
    """The records of gauge studies that have a verdict."""
    return [x for x in results if x.get("decision", {}).get("at_worst") is not None]


def mean_squares(record):
    return record["anova"]["ms_unit"], record["anova"]["ms_error"]


def classical(record, parameter):
    estimates = record["estimates"][parameter]
    return estimates.get("classical", estimates.get("anova"))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("equal_last_readings.csv", (0.112483646, 0.0004239623)),
        ("side_table_words.csv", (8.603144, 0.008504167)),
        ("counter_named_like_a_reading.csv", (8.293035556, 0.09519444444)),
        ("pass_flag.csv", (0.02021877, 0.0004378125)),
    ],
)
def test_read_at_once(name, expected):
    (record,) = judged(records(rr(name)))
    assert mean_squares(record) == pytest.approx(expected, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("working_blocks_below.csv", (7.37468, 0.005007778)),
        ("form_with_chart_rows.csv", (24.998331, 0.008988333)),
        ("repeated_headers.csv", (1.084134133, 0.001784711111)),
        ("letter_headers_cell_id.csv", (0.01188298, 0.007157977)),
    ],
)
def test_every_gauge_study_offered_is_the_right_one(name, expected):
    asked = rr(name)
    assert (asked.exit_code, asked.stdout) == (2, "")
    offered = [results for door, results in followed(asked) if door == "rr"]
    assert offered
    for (record,) in offered:
        assert mean_squares(record) == pytest.approx(expected, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options", "door", "studies", "parameter", "expected"),
    [
        ("linearity_bias_column.csv", "", "linearity", 1, "slope", 0.009222),
        ("repeat_number_called_part.csv", "", "linearity", 1, "worst_bias", None),
        ("type1_several_columns.csv", "", "type1", 3, "sd_error", 1.444),
        ("type1_rows_with_text.csv", "", "type1", 16, "sd_error", 0.4307),
        ("type1.dfq", "", "type1", 1, "cgk", 1.071),
        ("ep05_plain_headers.csv", "", "precision", 1, "var_error", 5.475),
        ("precision_levels_approved.csv", "", "precision", 6, "sd_error", None),
        ("precision_levels_approved.csv", "--unit PID", "precision", 6, "sd_error", None),
        ("homogeneity.csv", "", "precision", 2, "sd_bottle", 0.001978),
        ("labs_as_parts_judged.csv", "", "precision", 1, "sd_total", 1.115),
        ("labs_as_parts_judged.csv", "--unit Laboratory", "precision", 1, "sd_error", 0.5249),
    ],
)
def test_another_kind_gets_no_verdict_and_its_own_door(
    name, options, door, studies, parameter, expected
):
    result = rr(name, *options.split())
    assert judged(records(result)) == []
    offers = followed(result)
    assert {offered for offered, _ in offers} == {door}
    estimates = [classical(record, parameter) for record in offers[0][1]]
    assert len(estimates) == studies
    assert expected is None or pytest.approx(expected, rel=1e-3) in estimates


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("features_by_parts_no_repeats.csv", ""),
        ("codes_some_judged.csv", ""),
        ("codes_some_judged.csv", "--value Notch"),
        ("type1_several_columns.csv", "--layout unit-columns"),
    ],
)
def test_what_has_no_parts_gets_no_verdict(name, options):
    result = rr(name, *options.split())
    offered = [record for _, results in followed(result) for record in results]
    assert judged(records(result) + offered) == []


def test_a_bad_cell_is_no_reason_to_offer_another_door(tmp_path):
    text = (FOLDER / "repeated_headers.csv").read_text(encoding="utf-8")
    (tmp_path / "bad.csv").write_text(text.replace("12.149", "#DIV/0!"), encoding="utf-8")
    result = rr(tmp_path / "bad.csv")
    assert result.exit_code == 2
    assert '"#DIV/0!" is not a number' in result.stderr
    assert "type1" not in result.stderr


def test_a_door_keeps_the_options_that_it_has_too():
    asked = rr("type1_several_columns.csv", "--tolerance", "40", "--estimator", "reml")
    ((_, results),) = followed(asked)
    assert [record["limits"]["tolerance"] for record in results] == [40] * 3


def test_stacked_tables_are_offered_one_by_one():
    offers = followed(rr("blocks_with_own_headers.txt"))
    assert [sorted(record["name"] for record in results) for _, results in offers] == [
        ["Area", "Height", "Level"],
        ["Height", "Level"],
        ["Area", "Gap", "Height", "Level"],
    ]
    assert {record["study"]["readings"] for _, results in offers for record in results} == {12}


def test_a_column_that_shows_nothing_is_listed_apart_until_it_is_named():
    path = str(FOLDER / "light_level_judged.csv")
    thickness, light = records(rr("light_level_judged.csv"))
    assert judged([thickness, light]) == [thickness]
    assert thickness["estimates"]["pct_rr"]["aiag"] == pytest.approx(4.53, abs=0.005)
    ranking, apart = run("rr", path).stdout.split("Not ranked:")
    assert "Luminescence" in apart
    assert "Luminescence" not in ranking
    (named,) = records(rr("light_level_judged.csv", "--value", "Luminescence"))
    assert named["decision"]["class"] == "unacceptable"


def test_with_nothing_to_offer_the_cells_are_shown_with_how_to_point_at_them(tmp_path):
    (tmp_path / "anova.csv").write_text("Source,DF,SS,MS\nParts,4,90.1,22.5\nError,38,0.27,0.007\n")
    asked = run("rr", str(tmp_path / "anova.csv"))
    assert (asked.exit_code, followed(asked)) == (2, [])
    for shown in ("90.1", "--range", "--unit", "--value", "worksheet"):
        assert shown in asked.stderr


def test_unnamed_units_that_do_not_differ_stop_rr_alone(tmp_path):
    rows = [f"{vial},{x}" for vial in (4, 19, 33, 58, 71) for x in (0.52, 0.5 + vial / 9e3, 0.53)]
    path = tmp_path / "vials.csv"
    path.write_text("\n".join(["Vial,Zn", *rows]))
    asked = run("rr", str(path), "--json")
    assert (asked.exit_code, [door for door, _ in followed(asked)]) == (2, ["precision"])
    assert run("rr", str(path), "--unit", "Vial").exit_code == 0
    assert run("compare", str(path), "--engine", "none").exit_code == 0


def test_answers_and_candidates_are_for_the_gauge_reader_alone():
    path = FOLDER / "integer_response_taken_for_unit.csv"
    inspection = bg.inspect(path)
    assert [options for _, options in inspection.candidates] == [{"unit": "F1"}]
    assert [each.door for each in inspection.doors] == ["precision"]
    assert inspection.to_dict()["doors"][0]["command"].startswith("bayesgauge precision")


def test_a_door_reads_standard_input_too():
    asked = CliRunner().invoke(main, ["rr", "-"], input=(FOLDER / "type1.csv").read_bytes())
    assert "   bayesgauge type1 -" in asked.stderr.splitlines()
