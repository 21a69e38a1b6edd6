"""Every layout gives the mean squares worked by hand in conftest.py, or a question."""

import io
import json

import pytest

from bayesgauge import read_studies
from bayesgauge.core.errors import InputError

LONG = [
    "Part,Value\n{u},{y}",
    "value,PART \n{y},{U}",
    "Serial No.,Trial,Bore (mm)\n0{u},{t},{y}",
    "Rail,travel\n{u},{y}",
    "travel,Rail\n{y},{u}",
    "Thing,Size\nthing {U},{y}",
    "RunOrder,StdOrder,Parts,Operators,Bore\n{i},{i},{u},Ann,{y}",
    ",part,bore\n{i},{u},{y}",
    "foo,part,k,bore\n{i},{u},{t},{y}",
    "ID,Batch,Yield\n{i},{U},{y}",
    "Date,Time,Part,Bore\n2024-03-{i:02},10:{i:02},{u},{y}",
    "Date,Part,Bore\n453{i:02}.5,{u},{y}",
    "Time,Part,Bore\n{i}.25,{u},{y}",
    "Part,Time (s)\n{u},{y}",
    "Part,Temperature\n{u},{y}",
    "Part,Temp,Bore\n{u},20.{i},{y}",
    "Part,Max force\n{u},{y}",
    "Part,Position\n{u},{y}",
    "Part Number,Serial,Value,Unit\nX-100,{u},{y},mm",
    "Part,Nominal,LSL,USL,Actual,Deviation,Result\n{u},10,5,15,{y},{z},PASS",
    "Part,Measurement No,Measurement\n{u},{t},{y}",
    "Part,Value,Remarks\n{u},{y},average",
    "Part,Value,,Mean\n{u},{y},,10.8",
    "Part,Bore,Bore mean\n{u},{y},{u}.2",
    "Part,stamp,Bore\n{u},17000{i:02}{t}11,{y}",
    "Sample,Value\n{u}.1,{y}",
    "Part,Stat,Value\n{u},Trial {t},{y}\n1,Mean,10.2\n2,Mean,11.4",
    "Rail,travel\n{u}E+00,{y}",
    "Teil;Messwert\n{u};{y}",
    "{u},{y}",
    "{U}\t{y}",
    "10{u} {y}",
    "Gauge study\n\nDate:,2024-01-05\nLSL,5\nUSL,15\n\nPart,Value\n{u},{y}\n\nSigned,Ann",
    "Revision,3\nHumidity,45\nBatch,Yield\n{U},{y}",
    "Part number,4711,\nPart,Trial,Value\n{u},{t},{y}",
    "Operator,Ann\nGauge,12\nThing,Size\n{U},{y}",
    "Part,Value\n{U},{y}\nTemperature,20.5",
    "Part,Value\n{u},{y}\n\nRoom,20.5\nMeasured by Ann on the old gauge",
    "Part,Value\n{u},{y}\nMean,10.8\nStd. dev.,1.3\nMin,9\nMax,12.8\nn,12",
    "Part,Value\n,mm\n{u},{y}",
    "# made by the CMM\n# part value\n{u} {y}\n# end",
    "Part No   Bore (mm)\n-------   ------\n   {u}    {y}",
    '"part" "value"\n"{i}" "unit {U}" {y}',
    "| Part | Value |\n|---|---|\n| {u} | {y} |",
    'Part, Note, Value\n{u}, "fine, 3", {y}',
    "Part,Value\n{u},{y} mm",
]
UNIT_ROWS = [
    "Part,Trial 1,Trial 2,Trial 3\n{u},{a},{b},{c}",
    "Trial 3,Trial 2,Trial 1,Part\n{c},{b},{a},{u}",
    "Trial1,Trial2,Trial3\n{a},{b},{c}",
    "Rail,Rep 1,Rep 2,Rep 3\n1{u},{a},{b},{c}",
    "Part,1,2,3\n{u},{a},{b},{c}",
    "Part,1,2,3,Mean,Range\n{U},{a},{b},{c},{mean},{range}",
    "Part,M1,M2,M3,Xbar,R\n{u},{a},{b},{c},{mean},{range}",
    "Part,x1,x2,x3,R\n{u},{a},{b},{c},{range}",
    "Part,1st,2nd,3rd\n{u},{a},{b},{c}",
    "Part,First reading,Second reading,Third reading\n{u},{a},{b},{c}",
    "Part,Trial A,Trial B,Trial C\n{u},{a},{b},{c}",
    "Part,Reading,Reading,Reading\n{u},{a},{b},{c}",
    "Part,Readings,,\n{u},{a},{b},{c}",
    "Part,Trial,,,Average\n,1,2,3,\n{u},{a},{b},{c},{mean}",
    ",Bore (mm),,\nPart,Trial 1,Trial 2,Trial 3\n{u},{a},{b},{c}",
    "Part,Trial 1,Trial 2,Trial 3\n,[mm],[mm],[mm]\n{u},{a},{b},{c}",
    "Part,Trial 1,Trial 2,Trial 3,Mean bore,Weight\n{u},{a},{b},{c},{mean},7{u}.5",
    "Part,Trial 1,Trial 2,Trial 3,\n{u},{a},{b},{c},{mean}",
    "Part,Trial 1,Trial 2,Trial 3,Trial 4\n{u},{a},{b},{c},",
    "Part,T1,T2,T3\nNominal,10,10,10\nUSL,15,15,15\n{u},{a},{b},{c}\nAverage,10.8,10.8,10.9",
    "Part,T1,T2,T3\n{U},{a},{b},{c}\n\nMean,10.8,10.8,10.9\nR,3.4,3,3.8\nNote: all fine",
    "No.,Run 1,Run 2,Run 3\n{u},{a},{b},{c}",
    "Part  Trial 1  Trial 2  Trial 3\n{u} {a} {b} {c}",
    "Part Trial 1 Trial 2 Trial 3\n{u} {a} {b} {c}",
    "Trial1 Trial2 Trial3\n{U} {a} {b} {c}",
    "Part,2024-01-01,2024-01-02,2024-01-03\n{u},{a},{b},{c}",
    "{U},{a},{b},{c}",
    "{U},{a},{b},{c},{mean},{range}",
    "Part,T1,T2,T3\n{u},{a},{b},{c}\nX-bar,10.8,10.8,10.9\nSkew,1.2,1.3,1.1",
    "Part,T1,T2,T3\n{u},{a},{b},{c}\n\nSource,DF,SS,MS\nParts,3,19.5,6.5\nError,8,0.3,0.0375",
    "Part,Run 1,Temp 1,Run 2,Temp 2,Run 3\n{u},{a},20.{u},{b},21.{u},{c}",
    ",1,2,3\nPart {u},{a},{b},{c}",
]
UNIT_COLUMNS = [
    "Trial,Part 1,Part 2,Part 3,Part 4\n{t},{p},{q},{r},{s}",
    "Part 1,Part 2,Part 3,Part 4\n{p},{q},{r},{s}",
    "Sample A,Sample B,Sample C,Sample D\n{p},{q},{r},{s}",
    "Trial,1,2,3,4\n{t},{p},{q},{r},{s}",
    "Trial,063,064,075,197\n{t},{p},{q},{r},{s}",
    "Rep,A,B,C,D,Mean\n{t},{p},{q},{r},{s},10.8",
    "Part,1,2,3,4\nTrial {t},{p},{q},{r},{s}",
    ",A,B,C,D\nRun {t},{p},{q},{r},{s}",
    ",Part,,,\nTrial,1,2,3,4\n{t},{p},{q},{r},{s}\nAverage,10.2,11.4,9.1,12.5\nRange,.2,.4,.3,.5",
    "Trial,P1,P2,P3,P4\n{t},{p},{q},{r},{s}\nR,.2,.4,.3,.5",
    "SN1,SN2,SN3,SN4\n{p},{q},{r},{s}\n10.2,11.4,9.1,12.5\n0.2,0.4,0.3,0.5",
    "Appraiser/Trial #,,Part,,,,Average\n,,1,2,3,4,\nA,{t},{p},{q},{r},{s},10.8",
    "Date,Part 1,Part 2,Part 3,Part 4\n2024-01-0{t},{p},{q},{r},{s}",
]


@pytest.mark.slow
@pytest.mark.parametrize("template", LONG + UNIT_ROWS + UNIT_COLUMNS)
def test_layout_is_found(template, fill, read, check):
    text = fill(template)
    study = read(text)
    check(study)
    [same] = read_studies(io.StringIO(text)).values()
    check(same)
    assert same.source == study.source
    check(read(text, **json.loads(json.dumps(study.source.options))))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("template", "asked", "answer"),
    [
        ("{a},{b},{c}", "--layout", {"layout": "unit-rows"}),
        ("{p};{q};{r};{s}", "--layout", {"layout": "unit-columns"}),
        ("{u},{a},{b},{c}", "--layout", {"layout": "unit-rows"}),
        ("70{u},{a},{b},{c},{mean}", "--layout", {"layout": "unit-rows"}),
        ("{t},{p},{q},{r},{s}", "--layout", {"layout": "unit-columns"}),
        ("101,205,330,412\n{p},{q},{r},{s}", "--layout", {"layout": "unit-columns"}),
        ("A,B,C,D\n{p},{q},{r},{s}", "--layout", {"layout": "unit-columns"}),
        (",1,2,3\n{u},{a},{b},{c}", "--layout", {"layout": "unit-rows"}),
        ("Run,dim1,dim2,dim3,dim4\n{t},{p},{q},{r},{s}", "--layout", {"layout": "unit-columns"}),
        ("Part,Value\n{U},{y}\n\nMeans\nA,10.2\nB,11.4", "--rows", {"rows": "2-13"}),
        ("Part,Value\n{U},{y}\nRoom 2,20.5", "--rows 2-13", {"rows": "2-13"}),
        ("V1,V2,V3\n{a},{b},{c}", "--layout", {"layout": "unit-rows"}),
        ("Part,Length,Width,Height\n{u},{a},{b},{c}", "--layout", {"layout": "unit-rows"}),
        ("Trial/Part,1,2,3,4\n{t},{p},{q},{r},{s}", "--layout", {"layout": "unit-columns"}),
        ("Trial,wood,red,steel,blue\n{t},{p},{q},{r},{s}", "--layout", {"layout": "unit-columns"}),
        ("{u},{t},{y}", "--unit", {"unit": 1, "value": "3"}),
        ("foo,bar,size\n{u},{t},{y}", "--unit", {"unit": "FOO"}),
        ("Part,Serial,size\n{t},{u},{y}", "--unit", {"unit": "serial"}),
        ("Part,Bore,Length\n{u},{y},{z}", '"Bore", "Length"', {"value": "bore"}),
        ("Part,Temp,Mean,SD\n{u},{z},{y},0.1", "--value", {"value": "Mean"}),
        ("Part,Value,,Part,Value\n{u},{y},,1{u},{z}", "side by side", {"unit": 1, "value": 2}),
        ("Part,Bore\n{u},{y}\n\nPart,Length\n{u},{y:.0f}", "row 15", {"rows": "2-13"}),
    ],
)
def test_two_plausible_readings_get_a_question(template, asked, answer, fill, read, check):
    with pytest.raises(InputError, match=asked):
        read(fill(template))
    check(read(fill(template), **answer))


def test_rows_with_no_header_are_all_data(read):
    text = "1,2,3\n2,3,2\n4,4,5\n"
    with pytest.raises(InputError, match="--header 0"):
        read(text, layout="unit-rows")
    assert read(text, layout="unit-rows", header=0).readings == 9
    assert read(text, layout="unit-rows", header=1).readings == 6


def test_label_given_once_counts_for_the_rows_below(readings, read, check):
    lines = ["Part,Trial,Value"]
    for label, row in zip("ABCD", readings, strict=True):
        lines += [f"{'' if t else label},{t + 1},{y}" for t, y in enumerate(row)]
        lines += [f",Mean,{sum(row) / 3}", ",,"]
    study = read("\n".join(lines))
    check(study)
    assert list(study.data.labels) == list("ABCD")


@pytest.mark.parametrize("labels", [["A", "A", "", "B", "B", "B"], ["A", "B", "", "A", "B", "C"]])
def test_stray_blank_label_is_not_filled_in(labels, read):
    text = "Part,Value\n" + "".join(f"{label},1.{i}\n" for i, label in enumerate(labels))
    with pytest.raises(InputError, match='row 4, column "Part": the reading has no unit'):
        read(text)


def test_several_rows_of_trials_per_unit(read):
    study = read("Part,Trial 1,Trial 2\nA,1,2\n,3,4\nB,11,12\n,13,14\n")
    # Each unit has a variance of 5/3, and their means are 10 apart.
    assert (study.stats.ms_unit, study.stats.ms_error) == pytest.approx((200, 5 / 3))


def test_labels_stay_text(read):
    study = read("Part,Value\n063,1\n063,2\n63,5\n63,7\n1E3,8\n1E3,9\n1000,3\n1000,4\n")
    assert list(study.data.labels) == ["063", "63", "1E3", "1000"]
    assert [notice.code for notice in study.warnings] == ["labels-similar"]


@pytest.mark.parametrize(
    "labels",
    [
        "MNOPQRS",
        ["Min", "Nominal", "Max"],
        ["1", "2", "Ref"],
        ["LSL", "Target", "USL"],
        ["# 1", "# 2"],
    ],
)
def test_units_with_the_names_of_statistics_are_kept(labels, read):
    rows = [f"{label},{i}.{t}\n" for i, label in enumerate(labels) for t in (1, 2)]
    assert list(read("Part,Value\n" + "".join(rows)).data.labels) == list(labels)


def test_last_unit_read_once_is_kept(read):
    assert read("Part,Value\nwood,1\nwood,2\nred,4\nred,6\nblue,9\n").units == 3


def test_rows_overrides_what_is_taken_for_a_summary(read):
    text = "Part,T1,T2\nA,1,2\nB,4,6\nMean,8,9\n"
    (left_out,) = read(text).warnings
    assert left_out.code == "rows-left-out"
    assert 'Left out row 4: labelled "Mean".' in left_out.message
    assert "--rows 2-4." in left_out.message
    obeyed = read(text, rows="2-4")
    assert (obeyed.units, [warning.code for warning in obeyed.warnings]) == (3, ["statistics-read"])


def test_coarse_trial_that_equals_the_mean_is_kept(read):
    assert read("A,5,5,5\nB,7,7,7\nC,6,8,7\nD,9,9,9\n").readings == 12


def test_unit_that_lies_at_the_mean_of_the_others_is_kept(read):
    assert read("1,9,2,8,5\n1,9,3,8,5\n2,9,2,8,5\n", layout="unit-columns").units == 5


def test_first_row_with_a_missing_reading_is_not_a_header(read):
    assert read(",25,26,24\n25,28,27,25\n27,23,23,25\n", layout="unit-columns").readings == 11


def test_first_column_that_could_be_labels_gets_a_question(read):
    with pytest.raises(InputError, match="could label the rows"):
        read("1,2,3\n2,1,1\n3,4,2\n", layout="unit-rows", header=0)


def test_row_with_few_readings_is_not_a_note(read):
    assert read("Part;Trial1;Trial2\nP-1;6,52;7,54\nP-2;;1,58\n").readings == 3


def test_two_numbered_trials_beside_statistics(read):
    assert read("Part;1;2;Mean;R\n4711;3;1;2;2\n4724;5;9;7;4\n").readings == 4


def test_trials_are_kept(read):
    study = read("Part,Trial,Value\nA,10,1\nA,2,2\nB,2,5\nB,10,7\n")
    assert list(study.data.trial) == [1, 0, 0, 1]


def test_source_says_what_was_chosen_and_left_out(fill, read):
    source = read(fill("Title\nPart,Date,Bore [mm]\n{u},2024-01-01,{y}\n4,,NA\n4,,")).source
    assert (source.unit, source.values) == ("Part", ("Bore [mm]",))
    assert (source.measured_in, source.missing) == ("mm", 2)
    assert source.notes == (
        'Units are in "Part" and readings in "Bore [mm]".',
        "Left out row 1, above the table.",
        'Left out "Date": dates or times.',
    )


@pytest.mark.parametrize(
    ("template", "code"),
    [
        ("Part,Appraiser,Value\n{u},{t},{y}", "operators-pooled"),
        ("Part,Operator 1,Operator 2,Operator 3\n{u},{a},{b},{c}", "operators-pooled"),
        ("Operator,Part 1,Part 2,Part 3,Part 4\nop{t},{p},{q},{r},{s}", "operators-pooled"),
        ("Part,Gauge,Value\n{u},{t},{y}", "groups-pooled"),
        ("Part,foo,Value\n{u},side{t},{y}", "groups-pooled"),
        ("Part,foo,size\n{u},{t}00,{y}", "groups-pooled"),
        ("Part,Point,Value\n{u},{t},{y}", "groups-pooled"),
        ("Part,Description,Value\n{u},face {t},{y}", "groups-pooled"),
        ("Part,Nominal,Value\n{u},{t}.5,{y}", "groups-pooled"),
        ("Part,Bore 1,Bore 2,Bore 3\n{u},{a},{b},{c}", "layout-assumed"),
        ("Part,Operator,Value\n{u},Ann,{y}", None),
        ("Part,Batch,Value\n{u},b{u},{y}", None),
    ],
)
def test_pooling_is_never_silent(template, code, fill, read, check):
    study = read(fill(template))
    check(study)
    assert [notice.code for notice in study.warnings] == ([code] if code else [])


def test_section_title_among_text_labels_is_noticed(fill, read):
    study = read(fill("Bore\nPart,Value\n{U},{y}\n\nLength\n{U},-{y}"))
    assert [notice.code for notice in study.warnings] == ["groups-pooled"]


def test_mistyped_label_is_noticed(fill, read):
    study = read(fill("Part,Value\n{u},{y}").replace("\n1,", "\nl,", 1))
    assert [notice.code for notice in study.warnings] == ["labels-similar"]


def test_operator_called_max_is_not_a_summary(read):
    study = read("Operator,Part,Value\nMax,1,1\nMax,2,5\nAnn,1,2\nAnn,2,7\nTotal,,15\n")
    assert study.readings == 4


def test_sections_for_operators_are_noticed(fill, read):
    block = "Part,Trial 1,Trial 2,Trial 3\n{u},{a},{b},{c}"
    study = read(fill(f"Operator A\n{block}\n\nOperator B\n{block}"))
    assert (study.units, study.readings) == (4, 24)
    assert [notice.code for notice in study.warnings] == ["operators-pooled"]
