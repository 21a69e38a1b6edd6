"""Production readings, tables of limits and the matching of names."""

import io

import pandas as pd
import pytest

from bayesgauge import read_limits
from bayesgauge.core.data.limits import Limits
from bayesgauge.core.errors import InputError
from bayesgauge.io.baseline import read_baseline
from bayesgauge.io.names import match_name

# The readings of conftest.py, dealt into numbered subgroups of three.
SUBGROUPS = "1,10.1,11.6,9.0\n2,12.4,10.3,11.2\n3,9.3,12.3,10.2\n4,11.4,9.0,12.8\n"


@pytest.mark.parametrize(
    ("template", "options"),
    [
        ("{y}", {}),
        ("Bore\n{y}\nNA", {}),
        ("Production, week 12\n\nBore (mm)\n{y}", {}),
        ("Serial,Date,Bore\nS{i},2024-01-{i:02},{y}", {}),
        ("Part number,Serial,Bore\nX{t},10{i:02},{y}", {}),
        ("Subgroup,Bore\n{u},{y}", {}),
        ("{i},{y}", {}),
        ("Sample,x1,x2,x3,Mean\n" + SUBGROUPS.replace("\n", ",10.8\n"), {}),
        (SUBGROUPS, {}),
        ("\n".join(line[2:] for line in SUBGROUPS.splitlines()), {}),
        ("Serial,Bore,Depth\n{i},{y},{z}", {"value": "bore"}),
        ("Feature,Value\nBore,{y}\nDepth,1.5", {"value": "bore"}),
        ("Line,Value\n1,{y}\n2,1.5", {"where": {"line": 1}}),
    ],
)
@pytest.mark.parametrize("marks", [",.", ";,"])
def test_baseline_layouts(template, options, marks, fill, readings):
    text = fill(template).translate(str.maketrans(",.", marks))
    if template == "{y}":
        options = {"decimal": marks[1]}  # bare lines such as 10,1 could be two fields
    baseline = read_baseline(io.StringIO(text), **options)
    assert sorted(baseline.origin + baseline.offsets) == sorted(y for row in readings for y in row)
    assert baseline.source.missing == text.count("NA")


@pytest.mark.parametrize(
    ("template", "cause"),
    [
        ("Part,Value\n{u},{y}", "--previous"),
        ("Thing,Trial,Value\n{U},{t},{y}", "--previous"),
        ("Trial 1,Trial 2,Trial 3\n{a},{b},{c}", "--previous"),
        ("Part,M1,M2,M3\n{u},{a},{b},{c}", "--previous"),
        ("{a},{b},{c}", "--previous"),
        ("Serial,Bore,Depth\n{i},{y},{z}", '"Bore", "Depth".*--value'),
        ("Feature,Value\nBore,{y}\nDepth,1.5", '"Bore", "Depth".*--value'),
        ("25,03\n25,10\n24,98", "--decimal"),
        ("Bore\n{y}\noops", 'row 14, column "Bore"'),
        ("Thing,Bore\n{U},{y}", "--previous"),
        ("Rail,Bore\n{u},{y}", "--previous"),
        ("Bore\n{y}\n\nMean\n10.8", "row 15.*--rows"),
        ("Bore\n2.5", "at least 2"),
    ],
)
def test_baseline_refusals(template, cause, fill):
    with pytest.raises(InputError, match=cause):
        read_baseline(io.StringIO(fill(template)))


def test_baseline_keeps_its_varying_digits():
    baseline = read_baseline(io.StringIO("1000000000000.4\n1000000000000.3\n1000000000000.6\n"))
    assert list(baseline.offsets) == [0, -0.1, 0.2]


@pytest.mark.parametrize(
    "header",
    [
        "characteristic;lsl;usl;tolerance",
        "Limits, rev. 3\n\nName;Lower limit;Upper Spec (mm);Tol",
        "Merkmal;USG;OSG;Toleranz",
        "Feature;Min;Max;Width",
    ],
)
def test_limits(header):
    text = f"{header}\nBore;24,5;25,5;\n063;;0,2;\nDepth;;;0,5\n\nFree;;;\n"
    assert read_limits(io.StringIO(text)) == {
        "Bore": Limits(24.5, 25.5),
        "063": Limits(usl=0.2),
        "Depth": Limits(tolerance=0.5),
        "Free": Limits(),
    }


def test_limits_from_a_frame():
    frame = pd.DataFrame({"usl": [2.0, 3.0], "lsl": [1.0, None]}, index=["a", "b"])
    assert read_limits(frame) == {"a": Limits(1, 2), "b": Limits(usl=3)}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name,lsl,usl\nBore,2,1\n", "row 2.*wrong way round"),
        ("name,lsl,usl\nBore,x,1\n", 'row 2, column "lsl": "x"'),
        ("name,lsl,usl\nBore,1,2\nBore,1,3\n", "row 3.*other limits"),
        ("name,lsl,usl\nBore,1,5,2,5\n", "decimal comma"),
        ("name,nominal,tol ±\nBore,25,0.1\n", "distance from the nominal"),
        ("name,nominal,lower,upper\nBore,25,-0.1,0.1\n", "distance"),
        ("name lsl usl\nBore 1 2\nFlat 3\nDepth 1 4\n", "row 3: a limit is missing"),
        ("a,b\n1,2\n", "not a table of limits"),
    ],
)
def test_bad_limits(text, cause):
    with pytest.raises(InputError, match=cause):
        read_limits(io.StringIO(text))


@pytest.mark.parametrize(
    ("name", "candidates", "expected"),
    [
        (" bore DIAMETER", ["BoreDiameter [mm]", "Bore"], "BoreDiameter [mm]"),
        ("Bore (mm)", ["bore"], "bore"),
        ("bore", ["bore_mm"], "bore_mm"),
        ("Bore", ["bore", "Bore"], "Bore"),
        ("Bore", ["Bore (mm)", "Bore (in)"], None),
        ("Bore (mm)", ["Bore (in)"], None),
        ("Bore", ["Bore A"], None),
        ("C23", ["C2_3"], None),
        ("X+", ["X-"], None),
        ("63", ["063"], None),
    ],
)
def test_match_name(name, candidates, expected):
    assert match_name(name, candidates) == expected
