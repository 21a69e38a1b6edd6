"""The reader keeps the operators in every layout."""

import io
import shlex

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from known import crossed_readings

import bayesgauge as bg
from bayesgauge.cli import main
from bayesgauge.core.design.grid import Grid

VALUES = crossed_readings((5, 3, 2)).round(2)
WHO = ["Ann", "Bo", "Cy"]
CELLS = [(i, j) for j in range(3) for i in range(5)]
LONG = ["Part,Operator,Trial,Value"] + [
    f"P{i},{WHO[j]},{k + 1},{VALUES[i, j, k]}" for i, j in CELLS for k in range(2)
]


def joined(values):
    return ",".join(map(str, np.ravel(values)))


def section(j):
    return [f"Operator {WHO[j]}", *(f"P{i},{joined(VALUES[i, j])}" for i in range(5))]


LAYOUTS = {
    "long": LONG,
    "a row a cell": ["Part,Appraiser,Trial 1,Trial 2"]
    + [f"P{i},{WHO[j]},{joined(VALUES[i, j])}" for i, j in CELLS],
    "headers": ["Part," + ",".join(f"Operator {who} Trial {k}" for who in WHO for k in (1, 2))]
    + [f"P{i},{joined(VALUES[i])}" for i in range(5)],
    "units across": ["Operator,Trial," + ",".join(f"Part {i}" for i in range(5))]
    + [f"{WHO[j]},{k + 1},{joined(VALUES[:, j, k])}" for j in range(3) for k in range(2)],
    "sections": ["Part,Trial 1,Trial 2", *section(0), *section(1), *section(2)],
    "sections with headers": [
        line for j in range(3) for line in (section(j)[0], "Part,Trial 1,Trial 2", *section(j)[1:])
    ],
}


def read(lines, **options):
    return bg.read_study(io.StringIO("\n".join(lines)), **options)


def cell_means(study):
    return study.data.origin + Grid.of(study.data.cells).means


@pytest.mark.slow
@pytest.mark.parametrize("name", LAYOUTS)
def test_a_layout(name, tmp_path):
    path = tmp_path / "my study.csv"
    path.write_text("\n".join(LAYOUTS[name]), encoding="utf-8")
    study = bg.read_study(path, design="auto")
    assert (study.design, study.warnings) == ("crossed", ())
    assert list(study.data.operator_labels) == WHO
    assert cell_means(study) == pytest.approx(VALUES.mean(axis=2))
    assert cell_means(bg.read_study(path, **study.source.options)) == pytest.approx(
        cell_means(study)
    )

    pooled = bg.read_study(path)
    assert (pooled.design, pooled.warnings[0].code) == ("one-way", "operators-pooled")
    command = shlex.split(pooled.warnings[0].message.partition("bayesgauge ")[2])
    assert "5 parts × 3 operators × 2 trials" in CliRunner().invoke(main, command).stdout


def across(headers):
    first = ",".join(header.format(k) for header in headers for k in (1, 2))
    return [f"Part,{first}", *LAYOUTS["headers"][1:]]


@pytest.mark.parametrize("who", [["Ann Lee", "Bo Wu", "Cy"], ["A1", "A2", "B1"]])
def test_names_of_several_words_in_headers(who):
    study = read(across(f"Operator {name} trial {{}}" for name in who), design="auto")
    assert list(study.data.operator_labels) == who
    assert cell_means(study) == pytest.approx(VALUES.mean(axis=2))


@pytest.mark.parametrize("form", ["{} {{}}", "{}{{}}", "{} trial {{}}"])
def test_bare_names_in_headers_need_the_design(form):
    lines = across(form.format(name) for name in WHO)
    with pytest.raises(bg.InputError, match="--design crossed, or --design one-way"):
        bg.read_studies(io.StringIO("\n".join(lines)), design="auto")
    study = read(lines, design="crossed")
    assert list(study.data.operator_labels) == WHO
    assert cell_means(study) == pytest.approx(VALUES.mean(axis=2))


def test_a_column_of_any_name_and_numbered_operators():
    i, j, _ = (x.ravel() for x in np.indices(VALUES.shape))
    frame = pd.DataFrame({"who": j + 1, "part": i + 1, "mm": VALUES.ravel()})
    study = bg.Study.from_frame(frame, unit="part", operator="who", value="mm")
    assert cell_means(study) == pytest.approx(VALUES.mean(axis=2))


def test_the_design_follows_the_labels():
    apart = [LONG[0]] + [line.replace("P", line.split(",")[1], 1) for line in LONG[1:]]
    found, stated = read(apart, design="auto"), read(LONG, design="nested")
    assert (found.design, found.units, stated.design, stated.units) == ("nested", 15, "nested", 15)
    assert cell_means(found) == pytest.approx(cell_means(stated))
    assert read(LONG[:11], design="auto").design == "one-way"
    with pytest.raises(bg.InputError, match="not crossed"):
        read(apart, design="crossed")


@pytest.mark.parametrize(
    ("lines", "options", "cause"),
    [
        ([*LONG, "P1,,3,50.1"], {"design": "auto"}, "row 32.*no operator"),
        (LONG, {"operator": "Part", "unit": "Part"}, "named twice"),
        (LONG, {"operator": "Value", "value": "Value"}, "named twice"),
        (LONG, {"operator": "Operator", "design": "one-way"}, "has no operators"),
        (LONG, {"design": "latin"}, "crossed"),
        (
            ["Part,Value", "A,1.1", "A,1.2", "B,2.1", "B,2.3"],
            {"design": "crossed"},
            "Give --operator",
        ),
        ([*LONG, "X,Di,1,50.1", "X,Di,2,50.3"], {"design": "auto"}, "share no units"),
        ([x for x in LONG if ",2," not in x], {"design": "nested"}, "without repeats"),
        (LONG[:13], {"design": "auto"}, "cannot be separated"),
    ],
)
def test_bad_input(lines, options, cause):
    with pytest.raises(bg.InputError, match=cause):
        read(lines, **options)
