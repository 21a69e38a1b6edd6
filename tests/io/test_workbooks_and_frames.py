"""Workbooks and DataFrames follow the rules of text. Expected values are in conftest.py."""

import datetime
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xlwt

from bayesgauge import read_study
from bayesgauge.core.data.study import Study
from bayesgauge.core.errors import InputError
from bayesgauge.io.formats import archive


def save(sheets, kind="xlsx"):
    file = io.BytesIO()
    if kind == "xls":
        book = xlwt.Workbook()
        for name, rows in sheets.items():
            sheet = book.add_sheet(name)
            for i, row in enumerate(rows):
                for j, cell in enumerate(row):
                    sheet.write(i, j, cell)
        book.save(file)
    else:
        with pd.ExcelWriter(file, engine={"xlsx": "openpyxl", "ods": "odf"}[kind]) as writer:
            for name, rows in sheets.items():
                frame = pd.DataFrame([dict(enumerate(row)) for row in rows], dtype=object)
                frame.to_excel(writer, sheet_name=name, header=False, index=False)
    return file.getvalue()


def rewrite(content, part, old, new):
    file = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(content)) as source,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as target,
    ):
        assert old in source.read(part)
        for name in source.namelist():
            data = source.read(name)
            target.writestr(name, data.replace(old, new) if name == part else data)
    return file.getvalue()


@pytest.fixture
def rows(readings):
    return [["Part", "Value"], *([u + 1, y] for u, row in enumerate(readings) for y in row)]


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_data_on_a_later_sheet_with_numbers_as_text(kind, rows, read, check):
    rows[1][1], rows[5][1] = "10,1", " 11,2 "
    study = read(save({"Notes": [["Revision", 3]], "Data": [["Title"], [], *rows]}, kind))
    check(study)
    assert list(study.data.labels) == ["1", "2", "3", "4"]
    assert study.source.options["sheet"] == "Data"


def test_two_sheets_of_data_get_a_question(rows, read, check):
    content = save({"Old": [*rows, [5, 1.0]], "New": rows})
    with pytest.raises(InputError, match=r'"Old", "New".*--sheet'):
        read(content)
    check(read(content, sheet="new"))
    check(read(content, sheet=2))


def test_merged_headers_labels_and_dates(readings, read, check):
    book = openpyxl.Workbook()
    sheet = book.active
    sheet.append(["Part", "Date", "Bore (mm)"])
    sheet.append([None, None, 1, 2, 3])
    for u, row in enumerate(readings):
        sheet.append([f"0{u}", datetime.date(2024, 1, u + 1), *row])
    for span in ("A1:A2", "B1:B2", "C1:E1"):
        sheet.merge_cells(span)
    book.save(file := io.BytesIO())
    study = read(file.getvalue())
    check(study)
    assert (study.data.labels[0], study.source.measured_in) == ("00", "mm")


@pytest.mark.parametrize("cell", ["#DIV/0!", True, datetime.date(2024, 10, 3)])
def test_cell_that_is_no_number_is_named(cell, rows, read):
    rows[4][1] = cell
    with pytest.raises(InputError, match=f'row 5, column "Value": "{cell}"'):
        read(save({"Data": rows}))


def test_error_cell_of_an_xls_file_is_named(rows, read):
    book = xlwt.Workbook()
    book.add_sheet("Notes").write(0, 0, "none")
    sheet = book.add_sheet("Data")
    for i, (part, value) in enumerate(rows):
        sheet.write(i, 0, part)
        sheet.row(i).set_cell_error(1, "#DIV/0!") if i == 4 else sheet.write(i, 1, value)
    book.save(file := io.BytesIO())
    with pytest.raises(InputError, match='row 5, column "Value": "#DIV/0!"'):
        read(file.getvalue())


def test_error_cell_of_an_ods_file_is_named(rows, read):
    rows[4][1] = "oops"
    stored = b'office:value-type="string" office:string-value="oops"'
    error = b'xmlns:e="e" office:value-type="string" office:string-value="" e:value-type="error"'
    with pytest.raises(InputError, match='row 5, column "Value": "#ERROR!"'):
        read(rewrite(save({"Data": rows}, "ods"), "content.xml", stored, error))


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_truncated_workbook(kind, rows, read):
    content = save({"Data": rows}, kind)
    with pytest.raises(InputError, match="truncated"):
        read(content[: len(content) // 2])


def test_workbook_that_unpacks_to_something_huge(rows, read, monkeypatch):
    sheet = "xl/worksheets/sheet1.xml"
    with pytest.raises(InputError, match="too large"):
        read(rewrite(save({"Data": rows}), sheet, b'r="B13"', b'r="XFD1048576"'))
    repeated = b'<table:table-row table:number-rows-repeated="9000000">'
    with pytest.raises(InputError, match="too large"):
        read(rewrite(save({"Data": rows}, "ods"), "content.xml", b"<table:table-row>", repeated))
    monkeypatch.setattr(archive, "MAX_UNPACKED", 10**6)
    with pytest.raises(InputError, match="unpacks"):
        read(rewrite(save({"Data": rows}), sheet, b"<sheetData>", b"<sheetData>" + b" " * 10**6))


def test_frames_in_every_layout(readings, rows, check):
    long = pd.DataFrame(rows[1:], columns=rows[0])
    wide = pd.DataFrame(readings, index=list("ABCD"), columns=["Trial 1", "Trial 2", "Trial 3"])
    numbered = long.assign(trial=[1, 2, 3] * 4)
    for frame in (
        long,
        long.sample(frac=1, random_state=0),
        long.set_index("Part"),
        long.astype({"Part": "category", "Value": "Float64"}),
        long.astype({"Part": float, "Value": np.float32}),
        long.astype(str),
        long.astype(object),
        long.assign(when=pd.date_range("2024-01-01", periods=12), ok=True),
        pd.DataFrame(rows),
        numbered.pivot(index="Part", columns="trial", values="Value"),
        numbered.pivot(index="trial", columns="Part", values="Value"),
        numbered.pivot(index="Part", columns="trial"),
        wide,
        wide.T,
    ):
        check(read_study(frame))
    check(Study.from_frame(long, unit="part", value="value"))
    check(read_study(pd.DataFrame(readings), layout="unit-rows"))


def test_frame_with_missing_and_bad_cells():
    frame = pd.DataFrame({"part": list("AABBB"), "mm": [1.0, 2.0, None, 4.0, 6.0]})
    assert read_study(frame).source.missing == 1
    frame.loc[3, "mm"] = np.inf
    with pytest.raises(InputError, match=r'row 4, column "mm".*infinite'):
        read_study(frame)


def test_default_names_of_a_frame_come_before_positions():
    frame = pd.DataFrame({0: list("AABB"), 1: [1.5, 2, 4, 6], 2: [3.5, 1, 2, 9]})
    assert list(read_study(frame, unit=0, value=2).data.values) == [3.5, 1, 2, 9]


def test_last_row_of_a_frame_is_kept_whatever_its_label():
    frame = pd.DataFrame({"unit": ["u1", "u1", "u2", "u2", "the spare"], "y": [1, 2, 4, 6, 7]})
    assert read_study(frame).units == 3


def test_stored_numbers_are_never_thousands():
    frame = pd.DataFrame({"part": list("AABB"), "y": [1.001, 987, 1.002, 990]})
    assert list(read_study(frame, decimal=",").data.values) == [1.001, 987, 1.002, 990]


def test_polars_and_arrow_tables(rows, check):
    columns = {"Part": [f"P{part}" for part, _ in rows[1:]], "mm": [y for _, y in rows[1:]]}
    frame = pl.DataFrame(columns)
    for table in (
        frame,
        frame.lazy(),
        frame.cast({"Part": pl.Categorical, "mm": pl.Float32}),
        frame.cast({"mm": pl.Decimal(scale=1)}),
        pa.table(columns),
        pa.record_batch(columns),
    ):
        check(read_study(table))
    gap = pl.concat([frame, pl.DataFrame({"Part": ["P1"], "mm": [None]})], how="vertical_relaxed")
    assert read_study(gap).source.missing == 1


@pytest.mark.parametrize("kind", [">f8", ">f4", np.longdouble, np.float16])
def test_numbers_of_any_width_and_byte_order(kind, rows, check):
    parts, values = np.array(rows[1:]).T
    check(read_study(pd.DataFrame({"Part": parts.astype(">i4"), "y": values.astype(kind)})))


def test_durations_are_read_in_seconds(rows, check):
    frame = pd.DataFrame(rows[1:], columns=["Part", "Lap"])
    study = read_study(frame.assign(Lap=pd.to_timedelta((frame.Lap * 10).round() * 100, "ms")))
    check(study)
    assert study.source.measured_in == "s"
