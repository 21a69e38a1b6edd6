"""Made-up files, each after a real one that is easy to misread.

The mean squares come with the files, from pandas on the rows and columns that are readings.
"""

import io
import json
import shlex
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from known import crossed_readings

import bayesgauge as bg
from bayesgauge.cli import main

FOLDER = Path(__file__).parents[1] / "fixtures/misread"


def invoke(command, name, *options):
    return CliRunner().invoke(main, [command, str(FOLDER / name), *options])


def records(result):
    assert result.exit_code == 0, result.output
    return [json.loads(line) for line in result.stdout.splitlines()]


def mean_squares(result):
    return sorted((r["anova"]["ms_unit"], r["anova"]["ms_error"]) for r in records(result))


def codes(record):
    return [warning["code"] for warning in record["warnings"]]


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("counter_and_conditions_judged.csv", "", [(4.6880375, 0.002108333333)]),
        (
            "blank_header_two_features.csv",
            "--layout unit-rows",
            [(0.8197733333, 0.002266666667), (1.307908333, 0.001591666667)],
        ),
        ("footnote_on_first_trial.csv", "", [(3.965488889, 0.00225)]),
        ("form_with_summary_rows.csv", "", [(3.5430325, 0.001776666667)]),
        ("form_with_summary_rows.csv", "--layout unit-columns", [(3.5430325, 0.001776666667)]),
        ("spanish_plural_headers.csv", "", [(13.07667667, 0.004488888889)]),
        ("integer_response_taken_for_unit.csv", "--unit F1 --value y", [(5.322222222, 1)]),
    ],
)
def test_read_rightly(name, options, expected):
    found = mean_squares(invoke("rr", name, "--json", *options.split()))
    assert np.array(found) == pytest.approx(np.array(expected))


@pytest.mark.slow
@pytest.mark.parametrize("command", [["rr"], ["compare", "--engine", "none"]], ids=lambda c: c[0])
@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("unit_means_unit_of_measure.csv", "", [(3.280223333, 0.00436)] * 2),
        ("integer_response_taken_for_unit.csv", "", [(5.322222222, 1)]),
        ("korean_parts_in_columns.csv", "", [(1.385041667, 0.002454166667)]),
    ],
)
def test_every_command_offered_works_and_the_first_is_right(command, name, options, expected):
    asked = invoke(command[0], name, *command[1:], *options.split(), "--json", "--tolerance", "9")
    assert (asked.exit_code, asked.stdout) == (2, "")
    lines = [line for line in asked.stderr.splitlines() if line.startswith("   bayesgauge")]
    assert not any("--unit y" in line for line in lines)
    results = [CliRunner().invoke(main, shlex.split(line)[1:]) for line in lines]
    for line, result in zip(lines, results, strict=True):
        record = records(result)[0]
        assert "bayesgauge precision" in line or record["limits"]["tolerance"] == 9
    assert np.array(mean_squares(results[0])) == pytest.approx(np.array(expected))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options", "code"),
    [
        ("parts_of_several_sizes.csv", "", "products-pooled"),
        ("part_number_restarts.csv", "", "different-quantities"),
        ("rows_are_characteristics.csv", "--rows 2-31 --layout unit-rows", "different-quantities"),
        ("rows_are_characteristics.csv", "--rows 2-31 --layout long", "different-quantities"),
        (
            "rows_are_characteristics.csv",
            "--rows 2-31 --layout long --operator Check",
            "different-quantities",
        ),
        ("nested.csv", "--design one-way", "operators-pooled"),
        ("linearity.csv", "", "linearity-study"),
        ("linearity.csv", "--unit Reference --value Measurement", "linearity-study"),
        ("runs_of_one_sample.csv", "", "precision-study"),
        ("ordinal_scores.csv", "", "attribute-study"),
    ],
)
def test_numbers_without_a_verdict_unless_overruled(name, options, code):
    for record in records(invoke("rr", name, "--json", *options.split())):
        assert codes(record)[0] == code
        assert record["source"]["values"][0] not in ("Pad Id", "target")
        assert record["estimates"]["var_error"]["reml"] > 0
        assert record["decision"]["sentence"].startswith("No verdict")
        assert {rule["class"] for rule in record["decision"]["rules"].values()} == {"undecided"}
    assert "acceptable" not in invoke("rr", name, "--all", *options.split()).stdout
    for record in records(invoke("rr", name, "--json", "--force-verdict", *options.split())):
        assert code in codes(record)
        assert "mislead" not in record["decision"]["sentence"]


def test_each_product_gets_its_verdict():
    found = records(invoke("rr", "parts_of_several_sizes.csv", "--json", "--by", "Size"))
    assert len(found) == 3
    assert not any("products-pooled" in codes(record) for record in found)


@pytest.mark.parametrize("forced", [False, True])
def test_a_saved_study_keeps_its_caution(forced, tmp_path):
    study = bg.read_study(FOLDER / "linearity.csv")
    bg.compare(study, engine="exact", force_verdict=forced).save(tmp_path / "saved.nc")
    loaded = bg.load(tmp_path / "saved.nc")
    assert loaded.decision["class"] == ("acceptable" if forced else "undecided")
    assert bg.compare(loaded.study, engine="exact").decision["class"] == "undecided"


@pytest.mark.parametrize(
    ("name", "options", "named"),
    [
        ("type1.csv", "", "Type 1"),
        ("attribute.csv", "", "attribute study"),
        ("qdas_control_bytes.dfq", "", "Q-DAS"),
        ("uncalculated_formula.xlsx", "", "B5 holds a formula"),
        ("one_column_decimal_comma.txt", "--layout unit-columns", "decimal comma"),
        ("one_column_decimal_comma.txt", "--layout unit-rows", "decimal comma"),
        ("one_column_decimal_comma.txt", "--unit 1 --value 2", "decimal comma"),
    ],
)
def test_refused_by_name(name, options, named):
    result = invoke("rr", name, *options.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert named in result.stderr


def test_a_hidden_row_is_named_and_can_be_left_out():
    study = bg.read_study(FOLDER / "hidden_row.xlsx")
    (notice,) = study.warnings
    assert (notice.code, study.readings) == ("hidden-cells", 19)
    assert "row 20" in notice.message
    assert "--rows 2-19." in notice.message
    assert bg.read_study(FOLDER / "hidden_row.xlsx", rows="2-19").warnings == ()


def test_units_that_only_lost_readings_are_not_called_one():
    assert bg.read_study(FOLDER / "lost_readings_far_apart.csv").warnings == ()


def test_a_type_1_file_is_evidence_on_repeatability():
    values = np.loadtxt(FOLDER / "type1.csv", delimiter=",", skiprows=1)[:, 1]
    study = bg.Study.from_array(crossed_readings((5, 3, 2)))
    result = bg.compare(study, history=[bg.Previous(FOLDER / "type1.csv")], engine="exact")
    (piece,) = result.to_dict()["history"]["pieces"]
    assert (piece["c"], piece["df"]) == (0, 11)
    assert piece["mean_square"] == pytest.approx(values.var(ddof=1))
    with pytest.raises(bg.InputError, match="no process to share"):
        bg.compare(study, history=[bg.Previous(FOLDER / "type1.csv", shares="all")])


def test_production_readings_are_no_type_1_study(tmp_path):
    (tmp_path / "line.csv").write_text("Serial,gap\nA1,5.1\nA2,5.4\nA3,4.9\n")
    study = bg.Study.from_array(crossed_readings((5, 3, 2)))
    with pytest.raises(bg.InputError, match="--baseline"):
        bg.compare(study, history=[bg.Previous(tmp_path / "line.csv")], engine="exact")


def table(header, rows):
    return io.StringIO("\n".join([header, *(",".join(map(str, row)) for row in rows)]))


NOISE = np.random.default_rng(0).normal(0, 0.01, (12, 3)).round(3)


@pytest.mark.parametrize(
    ("labels", "means", "code"),
    [
        (["Length", "Width", "Height", "Gap"], [50, 31, 22, 17], "different-quantities"),
        ("abcdef", [0.4, 900, 4.7, 0.15, 25, 310], "different-quantities"),
        ("abcdefghi", [10, 10.1, 9.9, 20, 20.2, 19.9, 30.1, 30, 29.8], "products-pooled"),
        ([f"Day {n}" for n in range(1, 6)], [5, 5.1, 4.9, 5, 5.05], "precision-study"),
        ("abcdef", [5.1, 5.9, 4.2, 5.5, 4.8, 6.4], None),
    ],
)
def test_rows_that_are_not_parts_of_one_product(labels, means, code):
    rows = [
        [label, *(mean + noise).round(3)]
        for label, mean, noise in zip(labels, means, NOISE, strict=False)
    ]
    study = bg.read_study(table("Xyz,Trial 1,Trial 2,Trial 3", rows))
    assert study.cautions == ((code,) if code else ())


def test_columns_of_different_things_are_no_trials_even_if_told():
    rows = [[i, *(np.array([5, 40, 90]) + i / 9 + noise).round(3)] for i, noise in enumerate(NOISE)]
    study = bg.read_study(table("Part,a,b,c", rows), layout="unit-rows")
    assert study.cautions == ("different-quantities",)
