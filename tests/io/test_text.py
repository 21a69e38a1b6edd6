"""Text as it is saved, good and bad. The study is the one worked by hand in conftest.py."""

import hashlib
import io
import sys
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bayesgauge import read_limits, read_studies, read_study
from bayesgauge.core.errors import InputError
from bayesgauge.io.baseline import read_baseline
from bayesgauge.io.formats import cells, opening

PLAIN = "Part;Größe\n{u};{y}"


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(encoding, end, fill, read, check):
    study = read(fill(PLAIN).replace("\n", end).encode(encoding))
    check(study)
    assert study.source.values == ("Größe",)


def test_code_page_is_a_stated_guess(fill, read):
    content = fill("Деталь;Размер\n{u};{y}").encode("cp1251")
    assert any("--encoding" in note for note in read(content).source.notes)
    assert read(content, encoding="cp1251").source.values == ("Размер",)


@pytest.mark.parametrize("sep", [";", "\t", "|", " ", "   ", " ; "])
@pytest.mark.parametrize("mark", ".,")
@pytest.mark.parametrize("header", ["Part;Value\n", ""])
def test_separators_and_decimal_marks(sep, mark, header, fill, read, check):
    check(read(fill(header + "{u};{y}").replace(";", sep).replace(".", mark)))


def test_declared_and_given_separators(fill, read, check):
    check(read(fill("sep=:\nPart:Value\n{u}:{y}")))
    check(read(fill("Part~Value\n{u}~{y}"), sep="~"))


def test_quoted_decimal_commas(fill, read, check):
    check(read(fill('Part,Value\n{u},"{y}"').replace(".", ",")))


@pytest.mark.parametrize(
    ("group", "mark"), [(",", "."), (".", ","), (" ", ","), ("\u202f", ","), ("'", ".")]
)
def test_thousands_separators(group, mark, readings, read, check):
    spell = str.maketrans({",": group, ".": mark})
    rows = [f"{u};{y * 100:,.1f}\n" for u, row in enumerate(readings) for y in row]
    check(read("Part;Value\n" + "".join(rows).translate(spell)), scale=100)


def test_unicode_minus_and_exponents(fill, read, check):
    check(read(fill("Part,Value\n{u},−{y}")))
    check(read(fill("Part;Value\n{u};{y:.3E}").replace(".", ",")))


@pytest.mark.parametrize(
    ("text", "mark", "mean"),
    [
        ('P,Value\nA,"1,545"\nA,"1,440"\nB,"1,520"\nB,"1,495"\n', ".", 1500),
        ("P\tValue\nA\t1,545\nA\t1,440\nB\t1,520\nB\t1,495\n", ",", 1.5),
        ("P;Value\nA;990\nA;1.010\nB;980\nB;1.020\n", ",", 1000),
    ],
)
def test_a_mark_that_could_be_either_gets_a_question(text, mark, mean, read):
    with pytest.raises(InputError, match="--decimal"):
        read(text)
    assert read(text, decimal=mark).data.values.mean() == pytest.approx(mean)


def test_three_decimals_between_semicolons(read):
    text = "P;Value\nA;1,545\nA;1,440\nB;1,520\nB;1,495\n"
    assert read(text).data.values.mean() == pytest.approx(1.5)
    pointed = read(text.replace(",", "."))
    assert pointed.data.values.mean() == pytest.approx(1.5)
    assert [notice.code for notice in pointed.warnings] == ["decimal-assumed"]


@pytest.mark.parametrize("cell", ["25,O3", "#DIV/0!", "<0.1", "about 3", "inf", "1e999", "10,25"])
@pytest.mark.parametrize("row", [2, 7, 13])
@pytest.mark.parametrize("label", "uU")
def test_bad_cell_is_named(cell, row, label, fill, tmp_path):
    lines = fill(f"Part;Diameter\n{{{label}}};{{y}}").splitlines()
    lines[row - 1] = f"{lines[row - 1][0]};{cell}"
    (tmp_path / "bore.csv").write_text("\n".join(lines))
    with pytest.raises(InputError) as caught:
        read_study(tmp_path / "bore.csv")
    assert str(caught.value).startswith(f'bore.csv, row {row}, column "Diameter": "{cell}" is ')


@pytest.mark.parametrize("row", [2, 3, 5])
@pytest.mark.parametrize("cells", ["broken,1,2", "broken,broken,broken"])
def test_bad_cell_in_a_row_of_trials_is_named(row, cells, fill, read):
    lines = fill("Part,Trial 1,Trial 2,Trial 3\n{U},{a},{b},{c}").splitlines()
    lines[row - 1] = f"{lines[row - 1][0]},{cells}"
    with pytest.raises(InputError, match=f'row {row}, column "Trial 1": "broken"'):
        read("\n".join(lines))


@pytest.mark.parametrize(
    ("usual", "slip"), [("25,01", "25.012"), ("25,011", "25.012"), ("25.011", "25,01")]
)
def test_one_slip_of_the_decimal_mark_is_not_thousands(usual, slip, read):
    with pytest.raises(InputError, match=f'row 8, column "Value": "{slip}"'):
        read("Part;Value\n" + f"A;{usual}\nB;{usual}\n" * 3 + f"B;{slip}\n")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b" \n\n", "is empty"),
        (b"Part,Value\n", "no rows of numbers"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary"),
        (b"<html><table><tr><td>1", "HTML"),
        (b"PK\x03\x04 and no more", "truncated"),
        ("Part,Value\n1,2\n".encode("utf-16")[:-1], "truncated"),
        (b"Part,Trial,Value\n1,1,2.5\n1,2,2.6\n2,1,3.5\n2,2", "truncated"),
        (b'Part,Value\n1,2.5\n1,2.6\n2,3.5\n2,"3.', "not closed"),
        (b'Part,Value,Note\n1,2.5,\n1,2.6,"a\n2,3.5,\n2,3.6,b"\n3,1,\n3,2,\n', "not closed"),
        (b"Part,Value\n1,25,03\n1,25,04\n2,26,01\n2,26,05\n", "decimal comma"),
        (b"Part,Value\n1,25.03\n1,25,04\n2,26.01\n2,26.05\n", "row 3.*decimal comma"),
        (b"Part,Value,Note\n1,25.03,\n1,25,04,\n2,26.01,\n2,26.05,\n", "row 3.*decimal comma"),
        (b"Part Trial Value\n1 1 2.5\n1 2.6\n2 1 3.5\n2 2 3.7\n", "row 3: a field is missing"),
        (b"Part,Value\n1,2.5\n1,2.6\n", "only one unit"),
        (b"Part,Value\n1,2.5\n2,2.6\n3,2.8\n", "more than once"),
        (b"Part,Trial\n1,1\n1,2\n2,1\n2,2\n", '--value.*"Part", "Trial"'),
        (b"Part,Value,Unit\n1,1,mm\n1,2,mm\n2,3,in\n2,5,in\n", "different units"),
    ],
)
def test_bad_file_gets_one_line(content, cause, read):
    with pytest.raises(InputError, match=cause) as caught:
        read(content)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"value": "Bore"}, 'no column "Bore".*"Part", "Größe"'),
        ({"unit": 1, "value": 1}, "named twice"),
        ({"layout": "wide"}, "unit-rows"),
        ({"sep": "ab"}, "--sep"),
        ({"decimal": ";"}, "--decimal"),
        ({"encoding": "klingon"}, "--encoding"),
        ({"header": 99}, "--header"),
        ({"rows": "9-3"}, "--rows"),
        ({"sheet": 2}, "not a workbook"),
        ({"where": {"Part": 9}}, '"1", "2", "3", "4"'),
    ],
)
def test_bad_option_is_named(options, cause, fill, read):
    with pytest.raises(InputError, match=cause):
        read(fill(PLAIN), **options)


def test_path_and_standard_input(fill, check, tmp_path, monkeypatch):
    content = fill(PLAIN).encode()
    (tmp_path / "bore.xlsx").write_bytes(content)
    study = read_study(tmp_path / "bore.xlsx")
    assert (study.name, study.source.sha256) == ("bore", hashlib.sha256(content).hexdigest())
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    check(read_study("-"))
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(InputError, match="Cannot read"):
            read_study(path)


def test_size_limits(fill, read, monkeypatch):
    with pytest.raises(InputError, match="too large"):
        read("1," * 30_000 + "1\n")
    monkeypatch.setattr(cells, "MAX_ROWS", 10)
    with pytest.raises(InputError, match="too large"):
        read(fill(PLAIN))
    monkeypatch.setattr(opening, "MAX_BYTES", 10)
    with pytest.raises(InputError, match="over the limit"):
        read(fill(PLAIN))


@pytest.mark.parametrize("lead", ["1000000", "1000000000", "-1000000000", "9" * 25])
@pytest.mark.parametrize("mark", ".,")
def test_constant_leading_digits_cost_nothing(lead, mark, fill, read, check):
    study = read(fill(f"Part;Value\n{{u}};{lead}{{y:04.1f}}\n4;NA").replace(".", mark))
    check(study)
    assert study.data.origin == pytest.approx(float(lead + "10"))


@pytest.mark.parametrize("shuffled", [False, True])
def test_large_file_obeys_the_same_rules(shuffled, read):
    rng = np.random.default_rng(1)
    cents = rng.integers(1000, 9000, (5000, 1)) + rng.integers(0, 50, (5000, 3))
    rows = [f"{u};{y // 100},{y % 100:02}" for u, row in enumerate(cents) for y in row]
    rows[:3] = [f"01;{row[2:]}" for row in rows[:3]]
    if shuffled:
        rng.shuffle(rows)
    rows[7000:7000] = ["Mean;50,0", ""] + ["# checked"] * 2
    for i in range(100, 14_000, 100):
        rows[i] += ";" * bool(rows[i])
    study = read("\n".join(["Title", "Part;Value", *rows, "", "Signed: Ann"]))
    assert (study.units, study.readings) == (5000, 15_000)
    assert study.stats.ms_error == pytest.approx((cents / 100).var(axis=1, ddof=1).mean())
    rows[9001] = "17;x"
    with pytest.raises(InputError, match="row 9003"):
        read("\n".join(["Part;Value", *rows]))


@pytest.mark.slow
@settings(derandomize=True, deadline=None, max_examples=60, database=None)
@given(
    st.lists(
        st.lists(st.integers(-(10**6), 10**6), min_size=2, max_size=4), min_size=2, max_size=5
    ),
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), (" ", ".")]),
    st.randoms(use_true_random=False),
)
def test_error_sum_of_squares_matches_exact_arithmetic(units, style, random):
    rows = [f"u{u}{style[0]}{y / 100:.2f}" for u, row in enumerate(units) for y in row]
    random.shuffle(rows)
    text = "\n".join([f"Part{style[0]}Value", *rows]).replace(".", style[1])
    exact = sum((y - Fraction(sum(row), len(row))) ** 2 for row in units for y in row) / 10**4
    assert read_study(io.StringIO(text)).stats.ss_error == pytest.approx(float(exact), rel=1e-8)


CELLS = ["", "1", "2", "3", "2.5", "1,234", "Part", "Trial 1", "Trial 2", "Mean", "NA", '"', "LSL"]


@pytest.mark.slow
@settings(derandomize=True, deadline=None, max_examples=150, database=None)
@given(st.lists(st.lists(st.sampled_from(CELLS), max_size=4), max_size=7), st.sampled_from(",; "))
def test_any_text_gives_a_result_or_one_line(rows, sep):
    for reader in (read_studies, read_baseline, read_limits):
        try:
            outcome = str(type(reader(io.StringIO("\n".join(map(sep.join, rows))))))
        except InputError as error:
            outcome = str(error)
        assert len(outcome.splitlines()) == 1


@pytest.mark.slow
@pytest.mark.parametrize("label", ["{}", "P{}", "0{}"])
@pytest.mark.parametrize("in_rounds", [False, True])
def test_very_many_units_keep_their_labels(label, in_rounds, read):
    # Unit u reads u and u + 2, so MS_e is 2. Labels fall, so that order of appearance shows.
    units = range(51_000, 0, -1)
    pairs = [(u, t) for u in units for t in (0, 2)]
    if in_rounds:
        pairs.sort(key=lambda pair: pair[1])
    study = read("Part,Value\n" + "".join(f"{label.format(u)},{u + t}\n" for u, t in pairs))
    assert list(study.data.labels) == [label.format(u) for u in units]
    assert study.stats.ms_error == pytest.approx(2)


@pytest.mark.parametrize(
    ("page", "header"),
    [
        ("cp949", "품번,두께"),
        ("cp949", "번호,외경"),
        ("cp932", "サンプル,寸法"),
        ("cp932", "番号,長さ"),
        ("euc_jp", "部品,測定値"),
        ("gbk", "编号,外径"),
        ("gbk", "样品,长度"),
        ("big5", "編號,外徑"),
        ("cp1251", "Номер,Вес"),
        ("koi8_r", "Деталь,Размер"),
        ("cp866", "Деталь,Размер"),
        ("cp1252", "Pièce,Répété"),
        ("cp1252", "Peça,Medição"),
        ("cp1252", "Part,Ø"),
    ],
)
def test_code_pages_are_detected_and_noted(page, header, fill, read, check):
    study = read(fill(header + "\n{u},{y}").encode(page))
    check(study)
    assert f"{study.source.unit},{study.source.values[0]}" == header
    assert any("Not UTF-8" in note for note in study.source.notes)


def test_a_qdas_file_is_named(read):
    with pytest.raises(InputError, match=r"Q-DAS.*export"):
        read(b"K0100 1\r\nK2002/1 gap\r\n3.01\x140\x1401.02.2020/08:00:00\r\n")
