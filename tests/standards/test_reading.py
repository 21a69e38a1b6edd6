"""Tables of Type 1 and linearity studies, in the shapes that people keep them."""

import io

import numpy as np
import pandas as pd
import pytest

import bayesgauge as bg
from bayesgauge.core.errors import Question
from bayesgauge.io.limits import read_stated
from bayesgauge.io.standards.reading import linearity_of_array, read_standards
from bayesgauge.io.standards.series import Wanted
from bayesgauge.io.table.sheets import FileOptions

BORE = [25.013, 25.011, 25.016, 25.012, 25.014, 25.010, 25.013, 25.015]
GAP = [0.52, 0.55, 0.51, 0.54, 0.53, 0.56, 0.52, 0.53]
REFERENCES = [2.5, 5.0, 10.0]
STANDARDS = [[2.52, 2.55, 2.51, 2.53], [5.03, 5.01, 5.06, 5.02], [9.97, 9.99, 9.94, 9.98]]
TRIALS = list(zip(*STANDARDS, strict=True))
PAIRS = [(x, y) for x, row in zip(REFERENCES, STANDARDS, strict=True) for y in row]


def table(*rows, sep=","):
    return "".join(sep.join(map(str, row)) + "\n" for row in rows)


def read(kind, text, header=None, **wanted):
    source = io.StringIO(text) if isinstance(text, str) else text
    return read_standards(kind, source, FileOptions(header=header), Wanted(**wanted))


def values(studies):
    return {name: study.data.values.round(9).tolist() for name, study in studies.items()}


def numbered(*columns):
    return [(i, *row) for i, row in enumerate(zip(*columns, strict=True), 1)]


@pytest.mark.parametrize(
    "text",
    [
        table(*zip(BORE)),
        table(["Bore (mm)"], *zip(BORE)),
        table(["Master"], *zip(BORE)),
        table(["Part 1"], *zip(BORE)),
        table(*zip(BORE)).replace("25.01", "25,01").replace("25,01\n", "25,010\n"),
        table(["Bore"], *zip(BORE)).replace(".", ","),
        table(BORE),
        table(["Bore", *BORE]),
        table(*numbered(BORE)),
        table(["Part", "Value"], *numbered(BORE)),
        table(["Trial", "Temp", "Reading"], *numbered(np.linspace(20.1, 20.8, 8), BORE)),
        table(["Type 1 study"], [], ["No", "Bore"], *numbered(BORE), ["Mean", 25.013], sep=";"),
        table(["Bore"], *zip(BORE), [25.013], [0.002]),
    ],
)
def test_one_series(text):
    assert values(read("type1", text)) == {"study": BORE}


TRIAL_NAMES = [f"Trial {i}" for i in range(1, 9)]


@pytest.mark.parametrize(
    "text",
    [
        table(["Bore", "Gap"], *zip(BORE, GAP, strict=True)),
        table(["Run", "Bore", "Gap"], *numbered(BORE, GAP)),
        table(["Feature", *TRIAL_NAMES], ["Bore", *BORE], ["Gap", *GAP]),
        table(["Name", *range(1, 9)], ["Bore", *BORE], ["Gap", *GAP]),
        table(["Bore", *BORE], ["Gap", *GAP]),
        table(["Feature", "Value"], *(("Bore", x) for x in BORE), *(("Gap", x) for x in GAP)),
        pd.DataFrame({"Bore": BORE, "Gap": GAP}),
        pd.DataFrame({"Bore": BORE, "Gap": GAP}).T,
    ],
)
def test_several_characteristics(text):
    assert values(read("type1", text)) == {"Bore": BORE, "Gap": GAP}


@pytest.mark.parametrize(
    "text",
    [
        table(["Run", "Bore", "Gap"], ["Reference", 25.012, 0.5], *numbered(BORE, GAP)),
        table(["Feature", "Ref", *TRIAL_NAMES], ["Bore", 25.012, *BORE], ["Gap", 0.5, *GAP]),
        table(
            ["Feature", "Master value", "Value"],
            *(("Bore", 25.012, x) for x in BORE),
            *(("Gap", 0.5, x) for x in GAP),
        ),
    ],
)
def test_references_beside_the_readings(text):
    studies = read("type1", text)
    assert values(studies) == {"Bore": BORE, "Gap": GAP}
    assert [study.stated.reference for study in studies.values()] == [25.012, 0.5]


def test_a_nominal_value_is_no_reference():
    (study,) = read("type1", table(["Nominal", "Value"], *((25, x) for x in BORE))).values()
    assert study.stated.reference is None


def test_numbered_characteristics_of_one_size_are_columns():
    studies = read("type1", table(["Dim 1", "Dim 2"], *zip(BORE, BORE[::-1], strict=True)))
    assert values(studies) == {"Dim 1": BORE, "Dim 2": BORE[::-1]}


def test_a_block_that_could_run_either_way_is_asked_about():
    text = table(BORE[:2], BORE[2:4], BORE[4:6], BORE[6:])
    with pytest.raises(Question, match="--layout long"):
        read("type1", text)
    assert values(read("type1", text, layout="long")) == {"study": BORE}


@pytest.mark.slow
def test_readings_that_tie_are_never_taken_for_statistics():
    rng = np.random.default_rng(0)
    for _ in range(20):
        steps = rng.normal(0.3, 0.4, (25, 6)).round()
        text = table("UVWXYZ", *(10 * np.arange(1, 7) + steps / 100).round(2))
        assert [study.readings for study in read("type1", text).values()] == [25] * 6


@pytest.mark.parametrize("first", ["about 25.012", "２５．０１２"])
def test_a_spoilt_first_reading_is_not_taken_for_the_header(first):
    with pytest.raises(bg.InputError, match="row 2, could be the header or a reading"):
        read("type1", table(["Bore"], [first], *zip(BORE)))


def test_one_bad_characteristic_stops_no_other():
    studies = read("type1", table(["Bore", "Gap"], *zip(BORE, [*GAP[:7], "O.53"], strict=True)))
    assert studies["Bore"].readings == 8
    assert 'row 9, column "Gap": "O.53" is not a number' in str(studies["Gap"])


@pytest.mark.parametrize(
    ("header", "advice"), [("Part", "--by Part.*rr"), ("Reference", "linearity.*--by Reference")]
)
def test_several_parts_are_no_type1_study(header, advice):
    text = table([header, "Value"], *((int(2 * x), y) for x, y in PAIRS))
    with pytest.raises(bg.InputError, match=advice):
        raise read("type1", text)["study"]
    assert list(values(read("type1", text, by=(header,))).values()) == STANDARDS


def test_groups_that_differ_are_pointed_out():
    rows = [("A", x) for x in BORE] + [("B", round(x + 0.02, 3)) for x in BORE]
    (study,) = read("type1", table(["Operator", "Value"], *rows)).values()
    assert [(x.code, x.column) for x in study.doubts] == [("groups-pooled", "Operator")]


@pytest.mark.slow
@pytest.mark.parametrize(
    "text",
    [
        table(["Reference", "Value"], *PAIRS),
        table(["Value", "Master (mm)"], *((y, x) for x, y in reversed(PAIRS))),
        table(
            ["Standard", "Ref value", "Result"],
            *((REFERENCES.index(x) + 1, x, y) for x, y in PAIRS),
        ),
        table(["Sollwert", "Ist", "Abw"], *((x, y, round(y - x, 2)) for x, y in PAIRS)),
        table(["Vzor", "Mereni"], *PAIRS),
        table(*PAIRS),
        table(
            ["Reference", "Value"],
            *((x if i % 4 == 0 else "", y) for i, (x, y) in enumerate(PAIRS)),
        ),
        table(
            ["Reference", *TRIAL_NAMES[:4]],
            *([x, *y] for x, y in zip(REFERENCES, STANDARDS, strict=True)),
        ),
        table(["Trial", *REFERENCES], *numbered(*STANDARDS)),
        table(["Ref 2.5", "Ref 5", "Ref 10"], *TRIALS),
        table(["2.5 mm", "5 mm", "10 mm"], *TRIALS),
        table(
            ["Trial", "Part 1", "Part 2", "Part 3"],
            ["Reference", *REFERENCES],
            *numbered(*STANDARDS),
        ),
        table(["Reference", *REFERENCES], *numbered(*STANDARDS)),
        table(["Reference", "Value"], *PAIRS, sep=";").replace(".", ","),
        pd.DataFrame(TRIALS, columns=REFERENCES),
    ],
)
def test_linearity_tables(text):
    (study,) = read("linearity", text).values()
    assert study.references.tolist() == REFERENCES
    assert study.data.sizes.tolist() == [4, 4, 4]
    assert study.biases == pytest.approx(np.mean(STANDARDS, axis=1) - REFERENCES)


def test_a_first_row_of_bare_numbers_is_taken_for_references_only_if_it_is_unlike_readings():
    assert read("linearity", table(REFERENCES, *TRIALS))["study"].readings == 12
    text = table([2.51, 5.02, 9.99], *TRIALS)
    with pytest.raises(Question, match="--header 1"):
        read("linearity", text)
    assert read("linearity", text, header=1)["study"].references.tolist() == [2.51, 5.02, 9.99]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table(["Part 1", "Part 2", "Part 3"], *TRIALS), "needs each standard's known value"),
        (
            table(["Part", "Value"], *((i // 4 + 1, i // 4 + 1.01 + i / 100) for i in range(12))),
            "known value",
        ),
        (table(["Reference", "Value"], *PAIRS[::4]), "No standard was read more than once"),
        (table(["Reference", "Value"], *PAIRS[:4]), "use type1"),
        (table(["Reference", "Value"], *PAIRS, ("", 7.5)), "row 14.*no reference"),
        (table(["Reference (in)", "Value (mm)"], *PAIRS), "Convert one"),
    ],
)
def test_what_is_no_linearity_study_is_refused(text, message):
    with pytest.raises(bg.InputError, match=message):
        raise read("linearity", text)["study"]


def test_two_gauges_against_the_same_references_are_two_studies():
    text = table(["Reference", "Laser", "Probe"], *((x, y, round(y + 0.1, 2)) for x, y in PAIRS))
    laser, probe = read("linearity", text).values()
    assert probe.biases - laser.biases == pytest.approx([0.1] * 3)


@pytest.mark.parametrize("readings", [STANDARDS, TRIALS, TRIALS[:3], np.transpose(TRIALS[:3])])
def test_an_array_may_have_its_standards_either_way(readings):
    (study,) = linearity_of_array(readings, REFERENCES).values()
    assert np.abs(study.biases).max() < 0.04


def test_a_table_of_limits_may_give_references():
    text = table(
        ["Feature", "Nominal", "Reference value", "Reference SD", "Resolution", "LSL", "USL"],
        ["Bore", 25, 25.012, 0.0004, 0.001, 24.9, 25.1],
        ["Gap", 0.5, "", "", "", "", 0.9],
    )
    stated, _ = read_stated(io.StringIO(text))
    assert stated["Bore"] == (bg.Limits(24.9, 25.1), 25.012, 0.0004, 0.001)
    assert stated["Gap"] == (bg.Limits(usl=0.9), None, None, None)
    assert bg.read_limits(io.StringIO(text))["Bore"] == bg.Limits(24.9, 25.1)


def test_a_forms_particulars_are_no_header_and_give_the_reference():
    block = np.reshape(BORE * 2, (4, 4)).tolist()
    text = table(["Gauge", "M7", "Date", "2024-03-01"], ["Reference", 25.012], [], *block)
    (study,) = read("type1", text, layout="long").values()
    assert (study.readings, study.stated.reference) == (16, 25.012)


def test_decimal_commas_on_both_sides_of_a_whole_number():
    cells = ["10,003", "9,999", "10,004", "9,997", "10,001", "9,998"]
    assert values(read("type1", "\n".join(cells))) == {
        "study": [float(cell.replace(",", ".")) for cell in cells]
    }


@pytest.mark.parametrize("header", [["1-4", "5-8"], ["Value", "Value"]])
def test_one_series_down_several_columns_is_asked_about_and_keeps_its_order(header):
    text = table(header, *zip(BORE[:4], BORE[4:], strict=True))
    with pytest.raises(Question, match="one series"):
        read("type1", text)
    assert values(read("type1", text, layout="long")) == {"study": BORE}


def test_beside_numbered_trials_no_other_column_is_a_reading():
    header = ["Feature", *(f"Run {i + 1}" for i in range(8)), "Cg"]
    text = table(header, ["Bore", *BORE, 3.29], ["Gap", *GAP, 1.51])
    assert values(read("type1", text)) == {"Bore": BORE, "Gap": GAP}


def test_a_deviation_beside_its_readings_is_no_characteristic():
    text = table(["Diameter", "Xyz"], *((x, round(x - 25.012, 3)) for x in BORE))
    assert values(read("type1", text)) == {"study": BORE}


def test_a_nominal_size_is_not_taken_for_the_reference_beside_what_may_be_one():
    text = table(["Nominal", "Actual", "Reading"], *((x, x + 0.02, y) for x, y in PAIRS))
    with pytest.raises(Question, match='"Actual", "Nominal"'):
        read("linearity", text)


def test_one_limit_completes_the_one_that_the_file_states():
    lines = ["K0100 1", "K2002/1 Bore", "K2110/1 24.9", *(f"K0001/1 {x}" for x in BORE), ""]
    result = bg.type1(io.StringIO("\n".join(lines)), usl=25.1)
    assert result.to_dict()["limits"] == {"lsl": 24.9, "usl": 25.1, "tolerance": None}
