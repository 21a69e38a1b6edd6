"""What lies around the readings, or among them. The study is the one in conftest.py."""

import io
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from click.testing import CliRunner
from known import crossed_readings
from odf import opendocument, table, text

import bayesgauge as bg
from bayesgauge.cli import main


@pytest.mark.parametrize("rows", ["2-3,5,7-", ["2-3", "5", "7-7"], "7,2-3,5"])
def test_several_ranges_of_rows(rows, readings, read, check):
    a, b, c, d = (",".join(map(str, row)) for row in readings)
    check(read(f"Part,T1,T2,T3\nA,{a}\nB,{b}\nX,1,7,2\nC,{c}\nY,9,9,1\nD,{d}\n", rows=rows))


@pytest.mark.parametrize("block", ["C3:F7", "$c$3:$F$7", "F7:C3"])
def test_a_block_of_cells(block, readings, read, check):
    book = openpyxl.Workbook()
    for row in [[1.5] * 8] * 2 + [[7, 7.5, "Part", "T1", "T2", "T3", 4.4]]:
        book.active.append(row)
    for label, row in zip("ABCDE", [*readings, [1.1, 2.2, 9.9]], strict=True):
        book.active.append([3.3, 1, label, *row, 8.8])
    book.save(file := io.BytesIO())
    study = read(file.getvalue(), range=block)
    check(study)
    check(read(file.getvalue(), **study.source.options))
    lines = (",".join("" if x is None else str(x) for x in row) for row in book.active.values)
    check(read("\n".join(lines), range=block))


@pytest.mark.parametrize("block", ["B18", "18:33", "B0:C4", "K90:L99", 3])
def test_a_bad_block_is_named(block, fill, read):
    with pytest.raises(bg.InputError, match="--range"):
        read(fill("Part,Value\n{u},{y}"), range=block)


@pytest.mark.parametrize(
    "side",
    [
        ["Part,Result", "Mean,10.8", "Total,129.6", "Range,3.8"],
        ["Operator,n", "Average,3", "Max,4"],
        [",", ",", "Mean,10.8", "Sigma,high"],
    ],
)
def test_a_side_table_takes_no_rows(side, fill, read, check):
    lines = fill("Part,Value\n{u},{y}").splitlines()
    lines = [f"{line},,{more}" for line, more in zip(lines, side + [","] * 13, strict=False)]
    check(read("\n".join(lines)))


@pytest.mark.parametrize("options", [{}, {"layout": "unit-rows"}])
@pytest.mark.parametrize(
    "template",
    [
        "Part,1,2,3,Ortalama,Aralık\n{u},{a},{b},{c},{mean:.2f},{range}",
        "Part,Ortalama,Ölçüm 1,Ölçüm 2,Ölçüm 3\n{u},{mean:.2f},{a},{b},{c}",
        "Part,Trial 1,Trial 2,Trial 3,Speed setting,Pad Id\n{u},{a},{b},{c},1{u}.5,7{u}",
    ],
)
def test_what_is_computed_or_set_is_no_trial(template, options, fill, read, check):
    check(read(fill(template), **options))


def test_value_is_obeyed_even_for_a_mean_and_says_so(fill, read):
    text = fill("Part,a,b,c,Ortalama\n{u},{a},{b},{c},{mean}")
    study = read(text, value=["a", "b", "c", "Ortalama"])
    (warning,) = study.warnings
    assert (study.readings, warning.code) == (16, "statistics-read")
    assert '"Ortalama" counted as readings, though it is the mean' in warning.message
    assert read(fill("Part,Mean\n{u},{y}"), value="Mean").readings == 12


def test_means_among_the_rows_of_a_long_table(read):
    values = crossed_readings((8, 1, 3))[:, 0].round(3)
    lines = ["Part,Deneme,Value"]
    for i, row in enumerate(values):
        lines += [
            *(f"P{i},{k + 1},{y}" for k, y in enumerate(row)),
            f"P{i},Ortalama,{row.mean():.4f}",
        ]
    assert read("\n".join(lines)).data.values == pytest.approx(values.ravel())


@pytest.mark.parametrize(
    ("template", "flags"),
    [
        ("Lower limit,8.5,,Upper limit,13\n\nPart,Value\n{u},{y}", "--lsl 8.5 --usl 13"),
        ("LSL: 8.5\nUSL = 13 mm\nPart,Value\n{u},{y}", "--lsl 8.5 --usl 13"),
        ("Part,LSL,USL,Value\n{u},5,15,{y}", "--lsl 5 --usl 15"),
        ("Part,T1,T2,T3\nUSL,15,15,15\n{u},{a},{b},{c}", "--usl 15"),
        ("Tolerance,6\n\nPart,Value\n{u},{y}", "--tolerance 6"),
        ("Lower limit,-0.1,,Upper limit,0.1\n\nPart,Value\n{u},{y}", None),
        ("Part,Value\n{u},{y}\nMin,9\nMax,12.8", None),
    ],
)
def test_stated_limits_are_pointed_out(template, flags, fill, read, check):
    check(study := read(fill(template)))
    notes = [note for note in study.source.notes if "states limits" in note]
    assert [note.partition(": ")[2] for note in notes] == ([f"{flags}."] if flags else [])


def hidden_xlsx(rows, file):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.active.row_dimensions[3].hidden = book.active.column_dimensions["C"].hidden = True
    book.save(file)


def hidden_xls(rows, file):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for (i, j), cell in np.ndenumerate(np.array(rows, dtype=object)):
        sheet.write(i, j, cell)
    sheet.row(2).hidden = sheet.col(2).hidden = True
    book.save(file)


def hidden_ods(rows, file):
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Data")
    sheet.addElement(table.TableColumn(numbercolumnsrepeated=2))
    sheet.addElement(table.TableColumn(visibility="collapse"))
    for i, row in enumerate(rows):
        sheet.addElement(line := table.TableRow(visibility="filter" if i == 2 else "visible"))
        for value in row:
            line.addElement(cell := table.TableCell(valuetype="string"))
            cell.addElement(text.P(text=str(value)))
    book.spreadsheet.addElement(sheet)
    book.write(file)


@pytest.mark.parametrize("write", [hidden_xlsx, hidden_xls, hidden_ods])
def test_hidden_rows_and_columns_are_named(write, readings, read, check):
    rows = [["Part", "T1", "T2", "T3"], *([u + 1, *row] for u, row in enumerate(readings))]
    write(rows, file := io.BytesIO())
    check(study := read(file.getvalue()))
    (notice,) = study.warnings
    assert "hides row 3." in notice.message
    assert 'columns "T2"' in notice.message


def test_formulas_without_results_matter_only_among_the_readings(readings, read, check):
    book = openpyxl.Workbook()
    book.active.append(["Part", "T1", "T2", "T3", "Mean"])
    for u, row in enumerate(readings, 2):
        book.active.append([u, *row, f"=AVERAGE(B{u}:D{u})"])
    book.save(file := io.BytesIO())
    check(read(file.getvalue()))
    book.active["C3"] = "=11.2"
    book.save(file := io.BytesIO())
    with pytest.raises(bg.InputError, match="C3 holds a formula"):
        read(file.getvalue())


@pytest.mark.parametrize("saved", [False, True])
def test_three_levels_of_columns_keep_characteristics_apart(saved):
    bore = crossed_readings((6, 2, 2)).round(3)
    levels = [["Bore", "Depth"], ["Ann", "Bo"], [1, 2]]
    columns = pd.MultiIndex.from_product(levels, names=["feature", "operator", "trial"])
    values = np.hstack([bore.reshape(6, 4), 3 * bore.reshape(6, 4)])
    source = pd.DataFrame(values, pd.Index(list("ABCDEF"), name="Part"), columns)
    if saved:
        source.to_excel(file := io.BytesIO())
        source = io.BytesIO(file.getvalue())
    found = bg.read_studies(source, design="auto")
    assert [name.casefold() for name in found] == ["bore", "depth"]
    for study, scale in zip(found.values(), (1, 3), strict=True):
        assert list(study.data.operator_labels) == ["Ann", "Bo"]
        assert study.data.values == pytest.approx(scale * bore.ravel())


def test_an_operator_whose_initials_are_na(read):
    values = crossed_readings((5, 2, 2)).round(3)
    lines = [f"{i},{['NA', 'JB'][j]},{y}" for (i, j, _), y in np.ndenumerate(values)]
    study = read("\n".join(["Part,Operator,Value", *lines]), design="auto")
    assert list(study.data.operator_labels) == ["NA", "JB"]


def test_a_batch_names_its_units(fill):
    text = fill("Teil,Bore,Length\n{u},{y},{z}")
    assert 'Parts are in "Teil".' in CliRunner().invoke(main, ["rr", "-"], input=text).stdout


def test_inspect_gives_each_role_and_the_rows_left_out(fill):
    text = fill("Title\nNo.,Who,Part,Temp,Bore\n{i},op{t},{u},2{t}.5,{y}\nMean,,,,10.8")
    found = bg.inspect(io.StringIO(text))
    assert [column.role for column in found.columns] == [
        "left out",
        "operator",
        "unit",
        "left out",
        "readings",
    ]
    assert all(column.why for column in found.columns)
    assert (found.problem, found.studies["study"].design) == ("", "crossed")
    printed = CliRunner().invoke(main, ["inspect", "-"], input=text)
    assert (printed.exit_code, printed.stdout) == (0, f"{found}\n")
    for said in ("row 1, above", "Left out row 15", "crossed, 4 parts × 3 operators"):
        assert said in printed.stdout


def test_inspect_lists_the_candidates_of_an_unclear_file(fill, read, check):
    text = fill("{a},{b},{c}")
    found = json.loads(CliRunner().invoke(main, ["inspect", "-", "--json"], input=text).stdout)
    assert "not clear" in found["problem"]
    assert [candidate["command"] for candidate in found["candidates"]] == [
        "bayesgauge rr - --layout unit-rows"
    ]
    check(read(text, **found["candidates"][0]["options"]))


def test_inspect_names_a_file_that_is_no_study(fill):
    result = CliRunner().invoke(main, ["inspect", "-"], input=fill("Bore\n{y}"))
    assert result.exit_code == 2
    assert "Type 1" in result.stdout


@pytest.mark.parametrize("options", [{}, {"layout": "unit-columns"}])
@pytest.mark.parametrize(
    "row", ["Cavity,1,2,1,2", "Nominal,10,10,10,10", "Průměr,10.2,11.4,9.1,12.5"]
)
def test_among_numbered_trials_another_row_is_no_trial(row, options, fill, read, check):
    text = fill(f"Part,1,2,3,4\nTrial {{t}},{{p}},{{q}},{{r}},{{s}}\n{row}")
    check(read(text, **options))


def test_a_coarse_mean_with_a_name_of_its_own_is_no_trial(read):
    assert (
        read("Díl,Měření 1,Měření 2,Průměr\nA,5,7,6\nB,9,9,9\nC,14,12,13\nD,20,21,20\n").readings
        == 8
    )


@pytest.mark.parametrize(
    ("template", "code"),
    [
        ("Trial,A,B,C,D\n{t},{p},{q},{r},{s}\nReference,10,11.5,9,12.5", "linearity-study"),
        ("Trial,A,B,C,D\nReference value,10,11.5,9,12.5\n{t},{p},{q},{r},{s}", "linearity-study"),
        ("Block,T1,T2,T3\nStd {mean} g,{a},{b},{c}", "linearity-study"),
        ("Day,Trial 1,Trial 2,Trial 3\n{u},{a},{b},{c}", "precision-study"),
    ],
)
def test_other_kinds_of_study_in_wide_tables(template, code, fill, read, check):
    check(study := read(fill(template)))
    assert study.cautions == (code,)
